//! Structured data and functions on terms, in the language and in every command.

use std::path::Path;

use ptss_frontend::Text;
use ptss_theory::Explanation;
use serde_json::json;

use crate::cases::Case;
use crate::proofs::{explain, is_accepted, session};
use crate::reference::data::{Generator, SORTS};
use crate::support::{
    Dialogue, ask, assert_refused, evaluate, folder, gives, lines, load, options, ptss, run, seeds,
    summary,
};

const PRELUDE: &str = r#"import "std/ccs"
    sort Colour = red | green | blue
    sort Message = frame[number: int, colour: Colour] | ack[number: int] | stop
    label a, b, send[Message], put[list[int]], say[text], s[int]
    op Host[place: int, clock: int]
    var x, y: term  var mu: dist  var n: int  var m: Message  var q: list[int]  var c: Colour
"#;

#[test]
fn random_expressions_have_their_naive_values_which_read_back_and_are_proved() {
    for seed in seeds(600) {
        let mut generator =
            Generator { rng: &mut fastrand::Rng::with_seed(seed), scope: Vec::new() };
        let sort = generator.sort(2);
        let expr = generator.expr(&sort, 3);
        let value = (expr.value)(&Default::default());
        let text = format!(
            "{SORTS}  label a, b, s[int]  op P  op Is[v: {sort}]  init P\nrule r: P -a-> Is[{}]",
            expr.text
        );
        let transition = format!("P -a-> Is[{value}]");
        assert_eq!(
            evaluate(&text, options(1, false)),
            Ok(format!("{transition}\n")),
            "seed {seed}\n{text}"
        );
        if seed.is_multiple_of(3) {
            let Explanation::Proof(proof) =
                explain(&mut session(&Text::Given(text.clone())), &transition)
            else {
                panic!("seed {seed}\n{text}")
            };
            assert!(is_accepted(&mut load(Text::Given(text)), &proof.json()), "seed {seed}");
        }
    }
}

#[test]
fn values_are_computed_and_printed_as_the_manual_says() {
    for (sort, expression, value) in [
        (
            "set[Message]",
            "{stop, ack[2], frame[1, blue], ack[-1], frame[1, red]}",
            "{frame[1, red], frame[1, blue], ack[-1], ack[2], stop}",
        ),
        ("set[list[int]]", "{[2], [1, 5], [], [1]}", "{[], [1], [1, 5], [2]}"),
        ("set[rat]", "{1, 1/2, 1e-3, 1.0}", "{1/1000, 1/2, 1}"),
        (
            "list[bool]",
            "[t for t in bool] ++ [\"a\" < \"a b\", {1} < {1}, red in Colour]",
            "[false, true, true, false, true]",
        ),
        (
            "list[int]",
            "[1..3, ..[7], len(\"Zürich\"), sum([1, 2]), 1e3]",
            "[1, 2, 3, 7, 6, 3, 1000]",
        ),
        (
            "list[int]",
            "[div(-7, 2), div(7, -2), ceil(-7/2), pow(-2, 3), pow(-1, 101), pow(0, 0)]",
            "[-4, -4, -3, -8, -1, 1]",
        ),
        (
            "list[rat]",
            "[pow(2, -2), pow(2/3, 2), 1 / pow(2, 64)]",
            "[1/4, 4/9, 1/18446744073709551616]",
        ),
        (
            "map[Colour, list[int]]",
            "{k: [] for k in Colour} + {green: [1]} - {red}",
            "{green: [1], blue: []}",
        ),
        ("Message", "frame[number = ack[3].number, ..frame[0, blue]]", "frame[3, blue]"),
        ("labels", "({s, a} * {s[1], b, a}) + {b} - {a}", "{b, s[1]}"),
        ("text", r#""a\"\n" ++ "e" ++ "\u0301""#, r#""a\"\ne\u0301""#),
        ("int", "match ~s[2] { s[k] => k, ~s[k] where k > 1, k < 5 => -k, _ => 0, }", "-2"),
        ("int", "match [[1, 1], [2]] { [[k, k], [j, ..]] => k + j, _ => 0 }", "3"),
        ("int", "match a.(b.nil + nil) { l.(u + nil) where l == a, u != nil => 1, _ => 0 }", "1"),
        (
            "bool",
            "a.nil || nil == (a.nil || nil) and Host[1, 2] != Host[clock = 1, place = 2]",
            "true",
        ),
        ("list[rat]", "[w for w: t in {1/3: b.nil, 2/3: a.nil}]", "[2/3, 1/3]"),
    ] {
        let text = format!("{PRELUDE} op Is[v: {sort}]  init a.Is[{expression}], a.Is[{value}]");
        let ran = run(&text, "");
        assert_eq!(
            (ran.out.trim_end(), &*ran.err),
            (&*format!("a.Is[{value}] -a-> Is[{value}]"), ""),
            "{expression}"
        );
    }
}

#[test]
fn patterns_take_values_apart_in_sources_premises_rows_and_denials() {
    gives(
        &format!(
            "{PRELUDE} op f(x)  op P  rel known(Message, list[int])
            fact known(frame[1, red], [1, 2])  fact known(ack[2], [])
            rule p: P -send[m]-> nil where known(m, _)
            rule q: P -put[q]-> nil where known(frame[_, red], [_, ..q])
            rule r: x -send[frame[n, c]]-> _, x -/send[frame[_, green]]->, x -/put[[_, _, .._]]-> => f(x) -s[n]-> nil
            rule t: x -/send[ack[_]]-> => f(x) -a-> nil
            rule u: x -/put[[_]]-> => f(x) -a-> nil
            rule v: f(x) -send[ack[n]]-> nil where n in {{1, 2, 3}}, not known(frame[n, _], [n, .._]), not known(ack[n], _)
            init f(P)"
        ),
        "f(P) -s[1]-> nil\nf(P) -send[ack[3]]-> nil",
    );
    gives(
        &format!(
            "{PRELUDE} def C[i: int, j: int] = fold + for k in 1..2 where i < 1: s[k].C[i = k, ..]  init C[0, 5]"
        ),
        "C[0, 5] -s[1]-> C[1, 5]\nC[0, 5] -s[2]-> C[2, 5]",
    );
}

#[test]
fn mistakes_get_a_message_that_says_what_to_write() {
    let mistakes = [
        "const A = {1: 2}[1 := 3]",
        "fun f(r: list[int]): list[int] = 1 :: r",
        "fun f(r: list[int]): int = match r { k :: _ => k }",
        "fun f(r: list[int]): int = head(r)",
        "const A = any(k > 1 for k in [1, 2])",
        "const A = forall(k > 1 for k in [1, 2])",
        "const A = 2 ^ 3",
        "const A = min(N ^ N, 1)  const N = 1",
        "def P = if true then a.nil",
        "fun f(k: int): int = let j = k + 1 in j * j",
        "const A = [1] + [2]",
        "const A = {1} + 2",
        "const A = [1, true]",
        "const A = {1: 2, 3}",
        "const A = red.number",
        "const A = stop.numbr",
        "op P[v: Color]",
        "op P[v: list]",
        "sort Queue = list[int]  init nil",
        "sort Other = red",
        "init Host[clok = 1, ..]",
        "init Host[place = 1]",
        "rule r: nil -a-> Host[place = 1, ..]",
        "const A = [v for v in Message]",
        "const A = match [1] { [..r, k] => k }",
        "const A = match frame[1, red] { frame[k, k] => k }",
        "rule r: x -a-> mu => x || y -a-> match mu { nil => x }",
        "const A = match red { red => 1, gren => 2, blue => 3 }  init nil",
        "const A = match [true] { [] => 0, [true, ..] => 1, [false, ..] => 2, [_] => 3 }  init nil",
        "const A = match red { blue => 1 }",
        "const A = [1, 2][2]",
        "const A = {red: 1}[blue]",
        "const A = ack[1].colour",
        "const A = {s} - {s[1]}",
        "const A = \"\\x\"",
        "fun f(k: int): int = k  const A = f(a.nil + nil)",
    ];
    let files = folder(&[("prelude.ptss", PRELUDE)]);
    let said = mistakes.map(|mistake| {
        let text = format!("import \"prelude.ptss\"  var x, y: term  var mu: dist\n{mistake}");
        ptss(files.path(), ["run", "-"], &text).err
    });
    assert!(said.iter().all(|message| !message.is_empty()), "{said:#?}");
    insta::assert_snapshot!(said.join("\n"));
}

#[test]
fn huge_values_evaluate_and_print_and_endless_ones_reach_their_limit() {
    let text = "sort Nat = zero | next[Nat]  label a  op P  op Is[q: list[int], n: Nat]  init P
        fun deep(k: int): Nat = if k == 0 then zero else next[deep(k - 1)]
        fun count(q: list[int]): int = match q { [] => 0, [_, ..rest] => 1 + count(rest) }
        rule r: P -a-> Is[[i % 7 for i in 1..1000000], deep(count([1..999000]))]";
    let ran = run(text, "");
    assert_eq!(
        (ran.out.matches("next[").count(), ran.out.matches(", ").count()),
        (999_000, 1_000_000),
        "{}",
        ran.err
    );
    for (sort, start, step) in [
        ("list[int]", "[1]", "v ++ v"),
        ("list[int]", "[]", "v ++ [len(v)]"),
        ("set[int]", "{}", "v + {-len(v)}"),
        ("text", "\"\"", "v ++ \"a\""),
        ("T", "leaf", "fork[{v}, v]"),
    ] {
        let text = format!(
            "sort T = leaf | fork[set[T], T]  label a  op P[v: {sort}]  var v: {sort}  rule grow: P[v] -a-> P[{step}]  init P[{start}]"
        );
        assert_refused(
            &run(&text, "--max-value-size 20000"),
            3,
            &["rule `grow`", "--max-value-size"],
        );
    }
    let nested = |open: &str, inner: &str, close: &str| {
        [open.repeat(30_000), inner.to_owned(), close.repeat(30_000)].concat()
    };
    let deep = format!(
        "sort T = leaf | n[set[T]]  label a  op nil  op Is[k: int, t: T]  fun f(k: int): int = k  rule r: nil -a-> Is[{}, {}]  init nil",
        nested("f(", "1", ")"),
        nested("n[{leaf, ", "leaf", "}]")
    );
    assert_eq!(run(&deep, "").out.matches("n[{leaf").count(), 30_000);
    assert_refused(
        &run(&format!("const A = {}", nested("[", "1", "]")), ""),
        2,
        &["nest more than 32"],
    );
}

#[test]
fn a_sort_can_be_replaced_and_all_that_it_reaches_follows() {
    let text = "sort Bit = zero | one  sort Box = box[Bit]  label put[Box]  op P  var v: Box  rule r: P -put[v]-> P where v in Box  init P";
    let files = folder(&[("bits.ptss", text)]);
    let mut stream = Dialogue::start(files.path(), "stream bits.ptss");
    assert_eq!(stream.reply()["transitions"], 2);
    let reply = stream.ask(json!({"add": ["sort Bit = two | one | zero"]}));
    assert_eq!(
        (&reply["added"][0]["label"], &reply["added"][1], &reply["removed"]),
        (&json!("put[box[two]]"), &json!(null), &json!([])),
        "{reply}"
    );
    for (edit, error) in [
        (json!({"remove": ["sort Bit"]}), "no sort named `Bit`"),
        (json!({"add": ["sort Other = one"]}), "declared twice"),
        (json!({"add": ["sort Bit = bit[int]"]}), "infinitely many"),
    ] {
        assert!(stream.ask(&edit)["error"].as_str().unwrap().contains(error), "{edit}");
    }
    assert_eq!(
        stream.ask(json!({"add": ["sort Box = box[bool, bool]"], "remove": ["sort Bit"]}))["transitions"],
        4
    );
}

#[test]
fn tables_and_constants_hold_any_data_and_a_csv_reads_back() {
    let texts = [
        r#""""#,
        r#""=1+1""#,
        r#"" a, \"b\"; ""#,
        r#""Zürich""#,
        r#""two\nlines""#,
        r#""'\"q\"""#,
        r#""12""#,
    ];
    let facts = texts.map(|text| format!("fact r({text}, [{text}], {{red: 1}})\n")).concat();
    let declaration = "sort Colour = red  rel r(text, list[text], map[Colour, int])";
    let files = folder(&[
        ("facts.ptss", format!("{declaration}\n{facts}")),
        ("table.ptss", format!("{declaration} from \"r.csv\"")),
        (
            "towns.ptss",
            "rel town(text) from \"towns.csv\"  rel size(text, int) from \"sizes.csv\"".to_owned(),
        ),
        ("towns.csv", "name\nChur\n".to_owned()),
        ("sizes.csv", "town;people\nSt. Gallen;76\n".to_owned()),
    ]);
    let command = |line: &str| ptss(files.path(), line.split(' '), "");
    assert_eq!(command("facts facts.ptss -o r.csv").code, 0);
    assert_eq!(command("facts table.ptss"), command("facts facts.ptss"));
    let ran = command("facts towns.ptss");
    assert!(
        ran.out == "size(\"St. Gallen\", 76)\ntown(\"Chur\")\ntown(\"name\")\n"
            && ran.err.contains("skip 1"),
        "{ran:?}"
    );
    let text =
        format!("{PRELUDE} const Q: list[Message] = []  init fold + for v in Q: send[v].nil");
    assert_eq!(run(&text, "-D Q=[ack[1]]").out, "send[ack[1]].nil -send[ack[1]]-> nil\n");
}

#[test]
fn formulas_select_labels_by_their_values_in_specifications_and_in_files() {
    let text = format!(r#"{PRELUDE} init send[frame[1, red]].put[[1, 2]].say["a]>, b"].nil"#);
    let files = folder(&[("s.ptss", text)]);
    for format in ["pts", "aut", "drn", "umb", "dot", "html"] {
        assert_eq!(ptss(files.path(), ["run", "s.ptss", "-o", &format!("s.{format}")], "").code, 0);
    }
    for (formula, code) in [
        (r#"<send[frame[_, red]]><put[[1,2]]><say["a]>, b"]>true"#, 0),
        ("<send><put[[1, .._]]><say[_]>true", 0),
        ("<send[frame[_, blue]]>true", 1),
        ("<send><put[[_]]>true", 1),
    ] {
        for file in ["s.ptss", "s.pts", "s.aut"] {
            let ran = ptss(files.path(), ["ask", file, formula], "");
            assert_eq!(ran.code, code, "{file} {formula}\n{}", ran.err);
        }
    }
}

#[test]
fn looking_at_how_a_process_is_written_is_outside_the_format() {
    let declarations = "label a  op f(x)  var x: term  var mu: dist
        let peek(t) = match t { nil => nil, _ => t }  let via(t, u) = peek(t) || u  fun size(t: term): int = 1";
    for (rule, place) in [
        ("f(x) -a-> via(nil, x)", None),
        ("f(x) -a-> match size(nil) { 1 => x, _ => nil }", None),
        ("f(x) -a-> match f(x) { y => y }", Some("this `match` looks at how `x`")),
        ("x -a-> mu => f(x) -a-> via(mu, x)", Some("this call looks at how `mu`")),
        ("f(x) -a-> x where x != nil", Some("this comparison")),
        ("f(x) -a-> x where size(x) > 0", Some("this call")),
        ("x -a-> mu => f(x) -a-> {w: y for w: y in mu}", Some("this generator")),
    ] {
        let ran = ask("check", &format!("{declarations}  rule r: {rule}"), &[]);
        let said = ran.out + &ran.err;
        assert!(
            said.contains("congruence: yes") == place.is_none()
                && said.contains(place.unwrap_or_default()),
            "{rule}\n{said}"
        );
    }
}

fn here(line: &str) -> crate::support::Ran {
    ptss(Path::new("."), line.split(' '), "")
}

#[test]
fn the_theory_and_a_cluster_agree_with_a_run() {
    let studies =
        ["while", "lambda", "pi", "generative", "ij"].map(|name| format!("specs/{name}.ptss"));
    let cases =
        Case::all("tests/cases/data").into_iter().map(|case| case.path.display().to_string());
    for path in cases.chain(studies) {
        let path = if path.contains("/ij") { path + " -D N=4" } else { path };
        let transitions = here(&format!("run {path}")).out;
        assert_eq!(here(&format!("run {path} --processes 2")).out, transitions, "{path}");
        for transition in transitions.lines().step_by(3).take(4) {
            let proof = {
                let arguments = path.split(' ').chain([transition, "--format", "json"]);
                ptss(Path::new("."), ["explain"].into_iter().chain(arguments), "")
            };
            let files = folder(&[("proof.json", &proof.out)]);
            let proof_path = files.path().join("proof.json");
            let verdict = here(&format!("verify {path} --proof {}", proof_path.display()));
            assert_eq!(verdict.code, 0, "{path}: {transition}\n{}{}", proof.err, verdict.err);
        }
        assert!(
            here(&format!("check {path}")).code < 2
                && here(&format!("latex {path} --all")).code == 0,
            "{path}"
        );
    }
    for path in [
        "tests/cases/data/queue.ptss",
        "tests/cases/data/named.ptss",
        "tests/cases/data/roads.ptss",
        "specs/zeroconf.ptss",
        "specs/swp.ptss -D W=1",
    ] {
        let reduct = here(&format!("reduce {path} --to ntmuft"));
        assert_eq!(
            lines(&run(&reduct.out, "").out),
            lines(&here(&format!("run {path}")).out),
            "{path}\n{}{}",
            reduct.out,
            reduct.err
        );
    }
}

#[test]
fn the_natural_models_have_the_sizes_of_the_packed_ones() {
    for (model, [states, transitions, branches]) in [
        ("zeroconf.ptss -D RESET=false", [89_586, 164_169, 207_825]),
        ("ij.ptss", [1023, 5120, 8960]),
    ] {
        for folder in ["specs", "tests/cases/models"] {
            assert_eq!(
                here(&format!("run {folder}/{model} --format summary")).out,
                summary(states, transitions, branches),
                "{folder}"
            );
        }
    }
}

#[test]
fn patterns_that_give_the_same_number_differ_by_their_length() {
    for n in [3, 300, 70_000] {
        gives(
            &format!(
                "sort Box = box[int]  label p[int, int], m[list[int]], k[Box], a, b, c, d
                op S  op T  op f(x)  var x: term  init f(S)
                rule list: S -m[[{n}]]-> T  rule box: S -k[box[{n}]]-> T  rule pair: S -p[{n}, 1]-> T
                rule a: x -m[[{n}, .._]]-> _ => f(x) -a-> T
                rule b: x -/m[[{n}, _, .._]]-> => f(x) -b-> T
                rule c: x -/m[[{n}, .._]]-> => f(x) -c-> T
                rule d: x -p[{n}, _]-> _, x -k[box[{n}]]-> _ => f(x) -d-> T"
            ),
            "f(S) -a-> T \n f(S) -b-> T \n f(S) -d-> T",
        );
    }
}
