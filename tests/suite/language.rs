//! Corners of the language that the cases and the random specifications do not reach.

use crate::support::{WAYS, assert_refused, folder, gives, lines, ptss, run};

const PRELUDE: &str = r#"import "std/ccs"
    label a, b, c, n[int], q[rat], t[bool], of[label], set[labels], two[int, int]
    op P[i: int]  op Q[p: rat]  op f(x)  op g(x, y)  op h
    var x, y, z: term  var mu, nu: dist  var Y, Z: set  var i, j: int  var p: rat  var l, k: label
"#;

#[track_caller]
fn check(text: &str, expected: &str) {
    gives(&format!("{PRELUDE}{text}"), expected);
}

#[track_caller]
fn fails(text: &str, words: &[&str]) {
    for way in WAYS {
        assert_refused(&run(&format!("{PRELUDE}{text}"), way), 2, words);
    }
}

#[test]
fn data_expressions() {
    for (label, value) in [
        ("n[1 + 2 * 3 - 4 - -1]", "n[4]"),
        ("two[-7 % 3, 7 % -3]", "two[2, 1]"),
        ("n[-9223372036854775808 % -1]", "n[0]"),
        ("q[1 / 2 / 4 + 0.25]", "q[3/8]"),
        ("two[floor(-1/2), abs(-3)]", "two[-1, 3]"),
        ("q[max(1, 3/2, min(7, 2/3))]", "q[3/2]"),
        ("t[not 1 == 2 and 1/2 ≤ 0.5 and 2 ≠ 3 and 2 == 4/2]", "t[true]"),
        ("t[true or 1 / 0 > 0]", "t[true]"),
        ("t[false and 1 % 0 == 0 or 3 in 1..2]", "t[false]"),
        (
            "t[n[4] ∈ {n} and ~n[4] ∉ {n} and ~n[4] in {~n} and ~~a == a and {a, b} == {b, a, b}]",
            "t[true]",
        ),
        ("set[{two[i, j] for i in 1..2 for j in i..2}]", "set[{two[1, 1], two[1, 2], two[2, 2]}]"),
        ("set[{~l for l in alphabet}]", "set[{~a, ~b, ~c, ~tau}]"),
        ("(if 1 > 2 then a else of[~b])", "of[~b]"),
    ] {
        assert_eq!(
            run(&format!("{PRELUDE} rule r: h -{label}-> nil init h"), "").out,
            format!("h -{value}-> nil\n")
        );
    }
}

#[test]
fn statements_come_in_any_order() {
    check(
        "init P[B]  const B = twice(A) + 1  fun twice(A: int): int = A * TWO  const A = 3  const TWO = 2
         rule r: P[i] -n[min(i)]-> nil  fun min(i: int): int = -i",
        "P[7] -n[-7]-> nil",
    );
}

#[test]
fn folds_nest_as_their_operator_associates() {
    check(
        r#"op then'(x, y) infix ";" right 5
           rule r: h -a-> g(fold ; for i in 1..3: P[i], fold +[1/2] for l in {c, ~a, b}: l.nil)
           rule d: h -b-> fold ; for i in 1..2: {1/2: P[i], 1/2: nil}
           init h"#,
        "h -a-> g(P[1] ; P[2] ; P[3], b.nil +[1/2] c.nil +[1/2] ~a.nil)
         h -b-> {1/4: P[1] ; P[2], 1/4: P[1] ; nil, 1/4: nil ; P[2], 1/4: nil ; nil}",
    );
    fails("init fold +[1/2] for i in 1..0: nil", &["empty"]);
}

#[test]
fn lets_give_distributions_and_sample_their_arguments_once() {
    check(
        "let spread[i: int] = if i == 0 then P[0] else {1/2: P[i], 1/2: again[i]}  let again[i: int] = spread[i - 1]
         let forget(x, y) = x  let both(mu: dist) = g(mu, mu)
         rule r: h -a-> forget(spread[2], spread[1])  rule s: h -b-> both(spread[1])  rule zero: h -c-> {0: P[1 % 0], 1: nil}
         init h",
        "h -a-> {1/4: P[0], 1/4: P[1], 1/2: P[2]}
         h -b-> {1/4: g(P[0], P[0]), 1/4: g(P[0], P[1]), 1/4: g(P[1], P[0]), 1/4: g(P[1], P[1])}
         h -c-> nil",
    );
    fails("rule r: h -a-> {3/2: h, -1/2: nil} init h", &["-1/2", "negative", "`r`"]);
}

#[test]
fn patterns() {
    check(
        "let pair(x) = g(x, x)  let boxed(x) = f(pair(x))
         rule lets: boxed(y) -a-> y
         rule later: g(P[i + 1], P[i]) -n[i]-> nil
         rule whole: Q[i] -n[i]-> nil
         rule nested: f(of[~l]._) -l-> nil
         rule listed: P[2 * i] -n[i]-> nil where i in 2..3
         init f(g(h, h)), f(g(h, nil)), g(P[5], P[4]), g(P[4], P[5]), Q[6/2], Q[1/2], f(of[b].nil), P[6], P[8]",
        "f(g(h, h)) -a-> h\n g(P[5], P[4]) -n[4]-> nil\n Q[3] -n[3]-> nil\n f(of[b].nil) -~b-> nil\n P[6] -n[3]-> nil",
    );
}

#[test]
fn wildcards_in_negative_premises() {
    check(
        "rule row: x -/two[1, _]-> => f(x) -a-> nil  rule deep: x -/of[~n[_]]-> => f(x) -b-> nil
         init f(two[1, 5].nil + of[n[1]].nil), f(two[5, 1].nil + of[~n[1]].nil)",
        "f(two[1, 5].nil + of[n[1]].nil) -b-> nil\n f(two[5, 1].nil + of[~n[1]].nil) -a-> nil",
    );
}

#[test]
fn conditions_test_what_a_premise_binds_and_enumerate_the_rest() {
    check(
        "rule test: x -l-> _ => f(x) -of[l]-> nil where l in {n}
         rule list: h -two[i, j]-> nil where j = i * i, i in 1..3, j != 4
         rule unblock: P[i] -l-> _, x -l-> _ => f(x) -n[i]-> nil where k = l, i in 7..8, k != b
         rule p: P[8] -a-> nil
         init h, f(n[1].nil + a.nil)",
        "h -two[1, 1]-> nil\n h -two[3, 9]-> nil\n f(n[1].nil + a.nil) -of[n[1]]-> nil\n f(n[1].nil + a.nil) -n[8]-> nil",
    );
    fails("rule r: h -l-> nil where l in {n} init h", &["whole family"]);
}

#[test]
fn datalog_with_recursion_and_two_strata_of_negation() {
    check(
        "rel edge(int, int)  rel path(int, int)  rel sink(int)  rel safe(int)  rel says(label)  rel on
         fact edge(i, i + 1) where i in 0..2  fact edge(5, 5)  fact on  fact says(n[4])  fact says(a)
         fact path(i, j) where edge(i, j)
         var m: int  fact path(i, j) where path(i, m), edge(m, j)
         fact sink(i) where i in 0..5, not edge(i, _)
         rel doomed(int)  fact doomed(i) where path(i, j), sink(j)
         fact safe(i) where edge(i, _), not doomed(i), on
         rule safe: h -n[i]-> nil where safe(i)
         rule sink: h -two[i, i]-> nil where sink(i), not says(n[i]), not says(of[_])
         rule loop: h -q[i]-> nil where path(i, i), says(n[i - 1])
         init h",
        "h -n[5]-> nil\n h -two[3, 3]-> nil\n h -q[5]-> nil",
    );
    fails("rel r(int) fact r(1 % i) where i in 0..1 init h", &["division by zero", "`r`"]);
}

#[test]
fn a_negative_premise_guards_what_would_not_end() {
    let seq = r#"import "std/sequence""#;
    check(&format!("{seq} def E[i: int] = a.h ; f(E[i + 1]) init E[0]"), "E[0] -a-> h ; f(E[1])");
    // The guard lies on a cycle, and is refuted only by the least fixpoint of that cycle.
    check(
        "def U = U + a.nil  rule r: U -/a->, P[i + 1] -l-> mu => P[i] -l-> mu  rule s: P[0] -b-> _ => U -b-> nil
         rule done: P[0] -/_-> => h -c-> nil  init h",
        "h -c-> nil",
    );
}

#[test]
fn a_fault_counts_only_if_its_label_was_asked_for() {
    let faulty = "rule good: P[0] -n[1]-> nil  rule bad: P[0] -n[2]-> {1/2: nil}  rule worse: P[0] -b-> P[1 % 0]";
    check(
        &format!("{faulty} rule r: x || x -n[1]-> _ => f(x) -a-> nil init f(P[0])"),
        "f(P[0]) -a-> nil",
    );
    check(
        &format!("{faulty} rule r: x -/a->, x -c-> _, x -b-> _ => f(x) -a-> nil init f(P[0])"),
        "",
    );
    fails(
        &format!("{faulty} rule r: x -/n[_]-> => f(x) -a-> nil init f(P[0])"),
        &["1/2", "`bad`", "P[0]"],
    );
    // Both negative premises are released, and the fault is derived and then found to be unfounded.
    let cycle = "rule one: h -/b-> => h -a-> h  rule two: h -/a->, h -c-> _ => h -b-> h  rule loop: h -c-> _ => h -c-> h";
    check(&format!("{faulty} {cycle} rule r: h -/a->, P[0] -b-> _ => h -b-> h init h"), "h -a-> h");
    fails(
        &format!("{faulty} {cycle} rule r: h -/b->, P[0] -b-> _ => h -b-> h init h"),
        &["division by zero", "`worse`"],
    );
}

#[test]
fn of_several_faults_the_nearest_is_reported_even_in_an_endless_system() {
    fails(
        "rule r: P[i] -a-> {1/2: P[2 * i], 1/2: P[2 * i + 1]}  rule s: P[i] -b-> Q[1 / (i % 1000)] init P[1]",
        &["`P[1000]`"],
    );
}

#[test]
fn blocks() {
    let roots = "init f(a.{1/3: b.nil, 2/3: c.nil})";
    let expect = |steps: &[&str]| {
        steps
            .iter()
            .map(|step| format!("f(a.{{1/3: b.nil, 2/3: c.nil}}) {step}\n"))
            .collect::<String>()
    };
    // A chosen member that the block uses, and a threshold that the block determines.
    check(
        &format!(
            "rule r: x -a-> mu, prob(mu, Y) > 1/2, all y in Y {{ y -l-> _, z -l-> _ }}, z in Y => f(x) -a-> f(z) {roots}"
        ),
        &expect(&["-a-> f(c.nil)"]),
    );
    check(
        &format!(
            "rule r: x -a-> mu, prob(mu, Y) >= (if l == b then 1/3 else 1), all y in Y {{ y -l-> _ }} => f(x) -l-> nil {roots}"
        ),
        &expect(&["-b-> nil"]),
    );
    check(
        &format!(
            "rule r: x -a-> mu, prob(mu, Y) >= p, all y in Y {{ y -l-> _ }} => f(x) -l-> nil where p = if l == b then 1/2 else 2/3 {roots}"
        ),
        &expect(&["-c-> nil"]),
    );
    // A condition in the block binds what it shares.
    check(
        &format!(
            "rule r: x -a-> mu, prob(mu, Y) >= 1, all y in Y {{ y -/l-> where l in {{a, b}} }} => f(x) -l-> nil {roots}"
        ),
        &expect(&["-a-> nil"]),
    );
    // One set inside another.
    let subset = "x -a-> mu, prob(mu, Z) < 1/2, prob(mu, Y) > 0, all y in Y { y in Z }, z in Y";
    check(&format!("rule r: {subset} => f(x) -a-> f(z) {roots}"), &expect(&["-a-> f(b.nil)"]));
}

#[test]
fn every_variable_on_a_cycle_of_premises_ranges_over_the_universe() {
    check(
        "rule flip: P[i] -a-> P[-i]  universe P[1], P[-1], P[2]
         rule r: y -a-> z, z -a-> y => h -b-> g(y, z)  init h",
        "h -b-> g(P[1], P[-1])\n h -b-> g(P[-1], P[1])",
    );
    gives(
        "label a op B[b: bool] op c var y: term rule r: c -a-> y init c",
        "c -a-> c\n c -a-> B[true]\n c -a-> B[false]",
    );
}

#[test]
fn files_see_what_they_import_and_keep_their_variables() {
    let files = folder(&[
        ("main.ptss", "import \"lib/left.ptss\" import \"lib/right.ptss\" label x, a init L, R"),
        (
            "lib/left.ptss",
            "import \"base.ptss\" label a op L var x: label rule l: L -x-> B[N] where x in alphabet",
        ),
        ("lib/right.ptss", "import \"../lib/base.ptss\" label a op R rule r: R -a-> B[N]"),
        ("lib/base.ptss", "const N = 1 op B[n: int]"),
        ("blind.ptss", "import \"lib/needs.ptss\" op Mine"),
        ("lib/needs.ptss", "init Mine"),
        ("loop.ptss", "import \"lib/back.ptss\""),
        ("lib/back.ptss", "import \"../loop.ptss\""),
    ]);
    let ran = ptss(files.path(), ["run", "main.ptss", "-D", "N=2 * 4"], "");
    assert_eq!(lines(&ran.out), lines("L -a-> B[8]\n L -x-> B[8]\n R -a-> B[8]"), "{}", ran.err);
    assert_refused(
        &ptss(files.path(), ["run", "blind.ptss"], ""),
        2,
        &["needs.ptss:1:6", "import that file"],
    );
    assert_refused(&ptss(files.path(), ["run", "loop.ptss"], ""), 2, &["back.ptss:1:8", "cycle"]);
}

#[test]
fn membership_is_a_test_where_a_premise_on_a_free_variable_binds_it() {
    for (rule, label) in [
        ("v -l-> mu => c -l-> mu where l in {s}", "s[1]"),
        ("v -s[i]-> mu => c -s[i + 1]-> mu where i in 0..9000000000", "s[2]"),
        ("v -l-> w, w -/l->, w -t-> v => c -l-> w where l in {s, ~s}", "s[1]"),
    ] {
        let text = format!(
            "label s[int], t  op c  op d  op nil  universe d, nil
             var v, w: term  var mu: dist  var l: label  var i: int
             rule d: d -s[1]-> nil  rule back: nil -t-> d  rule r: {rule}  init c"
        );
        let transition = format!("c -{label}-> nil");
        gives(&text, &format!("{transition}\nnil -t-> d\nd -s[1]-> nil"));
        let proof = crate::support::ptss(".".as_ref(), ["explain", "-", &transition], &text);
        assert_eq!(proof.code, 0, "{rule}\n{}", proof.err);
    }
}
