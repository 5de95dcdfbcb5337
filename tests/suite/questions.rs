//! `ptss ask`, and questions in a live session.

use std::path::Path;

use serde_json::{Value, json};

use crate::follower::Follower;
use crate::schedulers::number;
use crate::support::{Dialogue, Ran, assert_refused, folder, options, ptss};

const DIE: &str = "specs/die.ptss";

fn ask(input: &str, flags: &str, questions: &[&str]) -> Ran {
    let (path, text) = if input.ends_with(".ptss") { (input, "") } else { ("-", input) };
    let arguments = ["ask", path].into_iter().chain(flags.split_whitespace());
    ptss(Path::new("."), arguments.chain(questions.iter().copied()), text)
}

/// Asserts each answer, less its decimal and its trace.
#[track_caller]
fn assert_answers(input: &str, flags: &str, code: i32, expected: &[(&str, &str)]) {
    let (questions, answers): (Vec<_>, Vec<_>) = expected.iter().copied().unzip();
    let ran = ask(input, flags, &questions);
    let lines = ran.out.lines().filter(|line| !line.starts_with(' '));
    let lines = Vec::from_iter(lines.map(|line| line.split(" (").next().unwrap()));
    assert_eq!((lines, ran.code), (answers, code), "{}", ran.err);
}

#[test]
fn consensus_has_its_published_values() {
    let consensus = |flags: &str, expected: &[(&str, &str)]| {
        assert_answers("specs/consensus.ptss", flags, 0, expected)
    };
    let [most, fewest] = ["R{flip}max=? [F <done>true]", "R{flip}min=? [F <done>true]"];
    let heads = "Pmin=? [F <done[N]>true]";
    consensus(
        "",
        &[(heads, "49/128"), ("Pmax=? [F <done[1]>true]", "13/120"), (most, "25"), (fewest, "16")],
    );
    consensus("-D N=4", &[(heads, "325/1024")]);
    consensus("-D N=6", &[(heads, "462973/1572864"), (most, "289"), (fewest, "144")]);
}

#[test]
fn the_other_models_have_theirs() {
    let zeroconf = [
        ("Pmax=? [F <use[1]>true]", "65341/64089341"),
        ("Pmin=? [F <use[1]>true]", "6859/64030859"),
    ];
    assert_answers("tests/cases/models/zeroconf.ptss", "", 0, &zeroconf);
    let ran = ask(
        DIE,
        "",
        &[
            "P=? [F do face[3]]",
            "R{flip}=? [F <face>true]",
            "P=? [F do face]",
            "R{_}=? [F deadlock]",
        ],
    );
    assert_eq!(ran.out, "1/6 (0.1666666667)\n11/3 (3.666666667)\n1\ninfinity\n");
    let forks = ask("tests/cases/models/forks.ptss", "", &["A [G not deadlock]"]);
    let lines = Vec::from_iter(forks.out.lines());
    assert_eq!((&lines[..2], lines.len(), forks.code), (&["no", "  Table"][..], 5, 1));
    assert!(lines[2..].iter().all(|line| line.starts_with("  -tau-> restrict[")), "{}", forks.out);
    assert_answers("tests/cases/models/peterson.ptss", "", 1, &[("E [F do violation]", "no")]);
    assert_answers(
        "tests/cases/models/peterson.ptss",
        "-D BUG=true",
        0,
        &[("E [F do violation]", "yes")],
    );
}

const WALK: &str = "label step, home, far  op At[n: int]  var n: int  init At[1]
    rule step: At[n] -step-> {1/3: At[n - 1], 2/3: At[n + 1]} where n > 0
    rule home: At[0] -home-> At[0]
    rule far: At[500] -far-> At[500]";

#[test]
fn an_infinite_system_has_traces_and_bounds() {
    assert_eq!(ask(WALK, "", &["E [F do far]"]).out.lines().count(), 2 + 500);
    assert_answers(
        WALK,
        "--max-states 520",
        1,
        &[("A [G not <far>true]", "no"), ("E [F <home>true]", "yes")],
    );
    assert_answers(WALK, "", 0, &[("P=? [F<=3 <home>true]", "11/27")]);
    assert_answers(
        WALK,
        "--depth 4",
        4,
        &[("P=? [F <home>true]", "[15/31, 1]"), ("A [G not deadlock]", "unknown")],
    );
    assert_refused(&ask(WALK, "--max-states 999", &["E [F deadlock]"]), 3, &["--max-states"]);
    // A search that stops first never meets a fault.
    let faulty = format!("{WALK} rule fault: At[n] -step-> At[1 % (n - 5)] where n == 5");
    assert_answers(&faulty, "", 0, &[("E [F do home]", "yes")]);
    assert_refused(&ask(&faulty, "", &["E [F do far]"]), 2, &["division by zero"]);
}

/// Haddad and Monmege's chain: each try succeeds once in 2^N, so iterates stall far from the value.
const SLOW: &str = "label step, win  op At[n: int]  var n: int  const N = 200  init At[0]
    rule start: At[0] -step-> {7/10: At[1], 3/10: At[-1]}
    rule up: At[n] -step-> {1/2: At[n + 1], 1/2: At[0]} where n > 0, n < N
    rule down: At[n] -step-> {1/2: At[n - 1], 1/2: At[0]} where n < 0, n > -N
    rule win: At[N] -win-> At[N]";

#[test]
fn bounds_enclose_the_value_of_a_chain_that_converges_very_slowly() {
    for size in [5, 25, 200, 2000] {
        assert_answers(SLOW, &format!("-D N={size}"), 0, &[("P=? [F do win]", "7/10")]);
        let ran = ask(SLOW, &format!("-D N={size} --precision 1e-6"), &["P=? [F do win]"]);
        let (low, high) = ran.out.trim_matches(['[', ']', '\n']).split_once(", ").unwrap();
        let [low, high, value, most] =
            [low, high, "0.7", "0.000001"].map(|text| number(text).unwrap());
        assert!(
            low <= value && value <= high && high - low <= most && ran.code == 0,
            "{}",
            ran.out
        );
    }
}

#[test]
fn a_long_value_is_exact_or_refused() {
    let chain = |flags: &str| {
        ask(
            "specs/chain.ptss",
            flags,
            &["Pmax=? [F<=1000000000000 do tick]", "R{_}=? [F deadlock]"],
        )
    };
    assert_refused(&chain("-D N=3000 --max-digits 100"), 3, &["--precision", "--max-digits"]);
    assert!(chain("-D N=3000").out.lines().nth(1).unwrap().len() > 1000);
    assert_eq!(chain("-D N=3000 --max-digits 100 --precision 1e-6").code, 0);
    assert_refused(
        &ask(SLOW, "--timeout 0.2 --max-digits 1000000000", &["P=? [F<=1000000000 do win]"]),
        3,
        &["--timeout"],
    );
}

#[test]
fn a_value_that_depends_on_the_scheduler_is_refused_with_both() {
    let ran = ask("specs/consensus.ptss", "", &["P=? [F <done[2]>true]"]);
    assert_refused(&ran, 2, &["49/128", "5/9"]);
}

#[test]
fn a_malformed_question_has_its_place_and_the_form_to_write() {
    for (question, words) in [
        ("Pmin=? [F \"can_face\"]", ["1:11", "`<face>true`"]),
        ("E [F \"deadlock\"]", ["1:6", "without quotes"]),
        ("[true*]<true>true", ["1:2", "`A [G φ]`"]),
        ("A [G !deadlock]", ["1:6", "`not`"]),
        ("E [<flip>true]", ["1:14", "`U`"]),
        ("P=? [F do flip] and true", ["1:17", "the end"]),
        ("not P=? [F do flip]", ["1:5", "whole question"]),
        ("R=? [F deadlock]", ["1:1", "R{_}"]),
        ("R{flip: -1}=? [F deadlock]", ["1:9", "weight"]),
        ("R{flip}=? [G true]", ["1:12", "`F`"]),
        ("R{flip}=? [F<=3 true]", ["1:13", "no step bound"]),
        ("P>=3/2 [F true]", ["1:4", "probability"]),
        ("E [F<=x true]", ["1:7", "steps"]),
        ("E [F do flop]", ["1:9", "flip"]),
        ("E [F true", ["1:10", "`]`"]),
    ] {
        assert_refused(&ask(DIE, "", &[question]), 2, &words);
    }
    assert_refused(
        &ptss(Path::new("."), ["sat", DIE, "Start", "P=? [F true]"], ""),
        2,
        &["ptss ask"],
    );
    assert_refused(&ask(DIE, "--precision 0", &["true"]), 2, &["1e-6"]);
}

#[test]
fn a_defined_name_keeps_its_meaning_and_sat_has_the_new_formulas() {
    let names = "A = <flip>true; E = A; P = E; F = P; G = F; do = G; deadlock = do; U = deadlock;";
    let formulas = [
        "A and E and P and deadlock",
        "E [F U not G]",
        "E [F do]",
        "A [G F or <face>true]",
        "P>=1 [F not U]",
    ];
    for formula in formulas.map(|formula| format!("{names} {formula}")) {
        assert_eq!(
            ptss(Path::new("."), ["sat", DIE, "Start", &formula], "").out,
            "yes\n",
            "{formula}"
        );
    }
    let deep = format!("{}true{}", "E [F ".repeat(50_000), "]".repeat(50_000));
    assert_eq!(ptss(Path::new("."), ["sat", DIE, "Start", "-"], &deep).out, "yes\n");
}

#[test]
fn a_saved_system_and_another_root_can_be_asked() {
    let file = "des (0,3,3)\n(0,\"a\",1 1/3 2)\n(1,\"b\",1)\n(2,\"? b\",2)\n";
    assert_answers(file, "", 4, &[("P=? [F do b]", "[1/3, 1]"), ("E [F do b]", "yes")]);
    assert_answers(file, "--from 1", 0, &[("P=? [F do b]", "1")]);
    let ran =
        ask(DIE, "--from High1 --format json", &["P=? [F do face[4]]", "E [F <face[5]>true]"]);
    let expected = json!({"answers": [
        {"question": "P=? [F do face[4]]", "answer": "1/2", "open": false, "low": "1/2", "high": "1/2"},
        {"question": "E [F <face[5]>true]", "answer": "yes", "open": false,
         "trace": {"root": "High1", "steps": [{"label": "flip", "term": "Done[5]"}]}},
    ]});
    assert_eq!(serde_json::from_str::<Value>(&ran.out).unwrap(), expected);
}

const COIN: &str =
    "label toss, side[int]  op Coin  op Side[n: int]  var n: int  const P = 1/3  const UP = 1
    rule toss: Coin -toss-> {P: Side[1], 1 - P: Side[0]}
    rule side: Side[n] -side[n]-> Side[n]
    init Coin";

#[test]
fn an_edit_that_changes_no_transition_solves_nothing_again() {
    let mut follower = Follower::new(COIN, options(1, false), None);
    let question = ["P=? [F do side[UP]]".to_owned()];
    for (edit, answer, solved) in [
        ("label unused", "1/3", 1),
        ("rule twin: Side[0] -side[0]-> Side[0]", "1/3", 1),
        ("const P = 1/4", "1/4", 2),
        ("const UP = 0", "3/4", 3),
        ("init Side[1]", "3/4", 3),
        ("-init Coin", "0", 4),
    ] {
        follower.edit(edit);
        let reply = follower.session.ask(&question).swap_remove(0).unwrap();
        assert_eq!(
            (reply.answer.text.as_str(), follower.session.solved()),
            (answer, solved),
            "{edit}"
        );
    }
}

#[test]
fn answers_follow_edits_in_stream_watch_and_repl() {
    let files = folder(&[("s.ptss", COIN)]);
    let mut stream = Dialogue::start(
        files.path(),
        "stream s.ptss --ask P=?[F<side[1]>true] --ask E[F(deadlock)]",
    );
    assert_eq!(stream.reply()["answers"], json!(["1/3", "no"]));
    assert_eq!(stream.ask(json!({"add": ["const P = 0.9"]}))["answers"], json!(["9/10", "no"]));
    let reply = stream.ask(json!({"add": ["op Stop", "rule quit: Coin -toss-> Stop"]}));
    assert!(reply["answers"][0].as_str().unwrap().starts_with("error: "), "{reply}");
    assert_eq!((&reply["answers"][1], &reply["epoch"]), (&json!("yes"), &json!(2)));
    for wrong in ["E [F do nothing]", "E [F"] {
        assert_refused(
            &ptss(files.path(), ["stream", "s.ptss", "--ask", wrong], ""),
            2,
            &["<formula>:1:"],
        );
    }

    let repl = ptss(
        files.path(),
        ["repl", "s.ptss"],
        ":ask E [F do side[0]]\nconst P = 1\n:ask E [F do side[0]]\n",
    );
    assert!(
        repl.out.contains("yes\n  Coin\n  -toss-> Side[0]\n  -side[0]-> Side[0]\n")
            && repl.out.ends_with("\nno\n"),
        "{}",
        repl.out
    );

    let mut watch =
        Dialogue::start(files.path(), "watch s.ptss --summary --ask P=?[F<side[1]>true]");
    while watch.line() != "P=?[F<side[1]>true]: 1/3 (0.3333333333)" {}
    std::fs::write(files.path().join("s.ptss"), COIN.replace("1/3", "1/8")).unwrap();
    while watch.line() != "P=?[F<side[1]>true]: 1/8 (0.125)" {}
}
