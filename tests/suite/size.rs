//! Inputs that are deep, wide or endless. None may overflow the stack or hang.

use crate::support::{assert_refused, run, summary};

const DEEP: usize = 100_000;
const PRELUDE: &str = "import \"std/ccs\" label a, b, n[int], in[label] op f(x) op P[i: int] var x: term var mu: dist var l: label\n";

#[track_caller]
fn has_size(text: &str, flags: &str, states: usize, transitions: usize, branches: usize) {
    let ran = run(&format!("{PRELUDE}{text}"), &format!("--format summary {flags}"));
    assert_eq!(
        (ran.out, ran.code),
        (summary(states, transitions, branches), 0),
        "{:.2000}",
        ran.err
    );
}

fn nest(open: &str, inside: &str, close: &str) -> String {
    [&open.repeat(DEEP), inside, &close.repeat(DEEP)].concat()
}

#[test]
fn a_hundred_thousand_nested_prefixes() {
    has_size(&format!("init {}", nest("a.", "nil", "")), "", DEEP + 1, DEEP, DEEP);
    has_size(&format!("def D(y) = {} init D(nil)", nest("a.", "y", "")), "", DEEP + 1, DEEP, DEEP);
    has_size(
        "let many[i: int] = if i == 0 then nil else a.many[i - 1] init many[100000]",
        "",
        DEEP + 1,
        DEEP,
        DEEP,
    );
    has_size(
        &format!("init {}", nest("a.{1/2: P[0], 1/2: ", "nil", "}")),
        "",
        DEEP + 2,
        DEEP,
        2 * DEEP,
    );
}

#[test]
fn deep_terms_print_and_are_looked_into() {
    let before = nest("f(", "a.nil", ")");
    let after = nest("f(", "nil", ")");
    let ran = run(&format!("{PRELUDE} rule r: x -l-> mu => f(x) -l-> f(mu) init {before}"), "");
    assert!(ran.out == format!("{before} -a-> {after}\n"), "{:.2000}", ran.err);
    let label = nest("in[", "a", "]");
    assert!(
        run(&format!("{PRELUDE} init {label}.nil"), "").out
            == format!("{label}.nil -{label}-> nil\n")
    );
}

#[test]
fn deep_patterns_brackets_and_data() {
    has_size(
        &format!("rule r: {} -a-> x init {}", nest("f(", "x", ")"), nest("f(", "nil", ")")),
        "",
        2,
        1,
        1,
    );
    has_size(&format!("init {}", nest("(", "a.nil", ")")), "", 2, 1, 1);
    has_size(
        &format!("init P[{}], P[{}], P[{DEEP}]", nest("1 + (", "0", ")"), nest("", "0", " + 1")),
        "",
        1,
        0,
        0,
    );
    has_size(&format!("init {}", nest("if false then nil else ", "a.nil", "")), "", 2, 1, 1);
    has_size(&format!("init {}", nest("fold + for i in 1..1: ", "a.nil", "")), "", 2, 1, 1);
    let constants: String = (0..20_000).map(|i| format!("const C{i} = C{} + 1\n", i + 1)).collect();
    has_size(&format!("{constants} const C20000 = 0 init P[C0], P[20000]"), "", 1, 0, 0);
}

#[test]
fn deep_mistakes_are_reported() {
    assert_refused(
        &run(&format!("{PRELUDE} init {}", nest("f(", "nil", "")), ""),
        2,
        &["expected `,` or `)`"],
    );
    assert_refused(
        &run(&format!("{PRELUDE} init {}", nest("f(", "nul", ")")), ""),
        2,
        &["did you mean `nil`"],
    );
    assert_refused(
        &run(&format!("{PRELUDE} rule r: {} => nil -a-> nil", nest("all x in Y { ", "", "}")), ""),
        2,
        &["blocks nest"],
    );
    assert_refused(
        &run(
            &format!("{PRELUDE} rule r: {} => nil -a-> nil", nest("", "x -a-> _", ", x -a-> _")),
            "",
        ),
        2,
        &["premises"],
    );
}

#[test]
fn the_longest_rule_fits_the_stack() {
    let premises = vec!["P[0] -a-> _"; 499].join(", ");
    for way in ["", "--general"] {
        has_size(
            &format!("rule p: P[0] -a-> nil rule r: {premises} => f(x) -b-> nil init f(nil)"),
            way,
            2,
            1,
            1,
        );
    }
}

#[test]
fn a_choice_of_ten_thousand_alternatives() {
    let written: Vec<_> = (0..10_000).map(|i| format!("n[{i}].nil")).collect();
    for way in ["", "--general"] {
        has_size(&format!("init {}", written.join(" + ")), way, 2, 10_000, 10_000);
        has_size(&format!("def U = U + {} init U", written.join(" + ")), way, 2, 10_000, 10_000);
        has_size("init fold + for i in 1..10000: a.P[i]", way, 10_001, 10_000, 10_000);
    }
}

#[test]
fn long_chains_of_cycles() {
    has_size(
        "def G[i: int] = G[i] + (if i < 20000 then a.G[i + 1] else nil) init G[0]",
        "",
        20_001,
        20_000,
        20_000,
    );
    let game = "var i: int rule on: P[i + 1] -/a-> => P[i] -a-> nil where i < 3001
                rule back: P[i - 1] -/a->, P[i] -b-> _ => P[i] -a-> nil where i % 2 == 1";
    has_size(&format!("{game} init P[0], P[1]"), "", 3, 1, 1);
}

#[test]
fn large_supports_under_quantitative_premises() {
    let wide = "var Y: set var y: term var i: int rule p: P[i] -n[i]-> nil def W = a.{1/20000: P[i] for i in 1..20000}";
    has_size(
        &format!("{wide} rule r: W -a-> mu, prob(mu, Y) > 1/2, y in Y => f(x) -b-> y init f(nil)"),
        "",
        20_002,
        40_000,
        40_000,
    );
    let shared = "rule r: W -a-> mu, prob(mu, Y) > 0, all y in Y { y -l-> _ } => f(x) -l-> nil";
    has_size(&format!("{wide} {shared} init f(nil)"), "", 2, 20_000, 20_000);
}

#[test]
fn shared_subterms_are_not_unfolded() {
    has_size(
        "let twice(z) = z + z let tree[i: int] = if i == 0 then a.nil else twice(tree[i - 1]) init tree[200]",
        "",
        2,
        1,
        1,
    );
    let repeats = "rule one: x -l-> mu => f(x) -l-> f(mu) rule two: x -l-> mu => f(x) -l-> f(mu)";
    has_size(
        &format!(
            "{repeats} let tower[i: int] = if i == 0 then a.nil else f(tower[i - 1]) init tower[200]"
        ),
        "",
        2,
        1,
        1,
    );
}

#[test]
fn a_term_that_grows_by_steps_stays_within_the_depth_of_premises() {
    // Each state's premise rests on the last one's, whose answer may have been evicted.
    let growing = "op g(x)  op c  rule c: c -a-> f(c)  rule f: x -a-> mu => f(x) -a-> f(mu)
        rule g: x -a-> mu, x -/b-> => g(x) -a-> g(mu)  init g(c)";
    let ran =
        run(&format!("{PRELUDE}{growing}"), "--depth 3000 --max-premise-depth 8 --format summary");
    assert!(ran.out.starts_with("states: 3001\n"), "{ran:?}");
}

#[test]
fn each_limit_names_its_flag_and_can_be_raised() {
    let wide = "a.{1/8: P[i] for i in 1..8}";
    for (text, flag, enough) in [
        ("init a.a.a.nil", "--max-states", 4),
        ("fun d(i: int): int = if i == 1 then 0 else d(i - 1) init P[d(9)]", "--max-call-depth", 9),
        ("rule r: x -l-> mu => f(x) -l-> f(mu) init f(f(f(f(nil))))", "--max-premise-depth", 4),
        ("init fold + for i in 1..7: n[i].nil", "--max-branching", 7),
        (&format!("init {wide}"), "--max-branching", 8),
        (
            &format!(
                "var Y: set rule r: x -a-> mu, prob(mu, Y) < 1/2 => f(x) -b-> nil init f({wide})"
            ),
            "--max-subset-support",
            8,
        ),
        ("const C = 1/10000000000 * 1/10000000000 init nil", "--max-digits", 20),
    ] {
        let text = format!("{PRELUDE}{text}");
        assert_refused(&run(&text, &format!("{flag} {}", enough - 1)), 3, &["limit", flag]);
        assert_eq!(run(&text, &format!("{flag} {enough}")).code, 0, "{flag}");
    }
}

#[test]
fn endless_work_is_stopped() {
    let count = "var i: int rule count: P[i] -a-> P[i + 1] init P[0]";
    let huge_text = "let twice(z) = z || z let tree[i: int] = if i == 0 then nil else twice(tree[i - 1]) init a.tree[80]";
    for (text, flags, words) in [
        (count, "--timeout 0.2", &["--timeout"][..]),
        (count, "--max-memory 100M", &["--max-memory"]),
        (huge_text, "--max-memory 100M", &["--max-memory"]),
        (
            "fun slow(i: int): int = if i > pow(2, 60) then 0 else slow(2 * i) + slow(2 * i + 1) init P[slow(1)]",
            "--timeout 0.2",
            &["--timeout"],
        ),
        (
            "rel r(int) var i: int fact r(0) fact r(i + 1) where r(i) init nil",
            "--max-premise-depth 2000",
            &["--max-premise-depth", "`r`"],
        ),
        (
            "op Q[p: rat] var p: rat rule square: Q[p] -a-> Q[p * p] init Q[1/3]",
            "",
            &["--max-digits", "square"],
        ),
        ("init fold + for i in 0..9223372036854775807: nil", "", &["range"]),
        (
            "universe size 31: nil, _ + _",
            "--universe --max-states 1000",
            &["universe", "--max-states"],
        ),
    ] {
        assert_refused(&run(&format!("{PRELUDE}{text}"), flags), 3, words);
    }
}
