//! `ptss reduce` and `ptss diff`.

use std::path::Path;

use crate::cases::Case;
use crate::support::{Ran, ask, assert_refused, folder, lines, ptss};

const SIGNATURE: &str = "label a, b, s[int]  op f(x)  op g(x, y)  var x, y, z: term  var mu, nu: dist  var Y: set  var l: label  var n: int\n";

/// Runs a command on a text in an empty folder, so the text can import nothing.
fn alone(arguments: &[&str], text: &str) -> Ran {
    ptss(tempfile::tempdir().unwrap().path(), arguments.iter().copied(), text)
}

#[track_caller]
fn assert_equivalent(reduced: &Ran, format: &str, arguments: &[&str], expected: &str) {
    assert_eq!(reduced.code, 0, "{}", reduced.err);
    assert_eq!(
        alone(&["check", "-", "--require", format], &reduced.out).code,
        0,
        "{}",
        reduced.out
    );
    let ran = alone(&[&["run", "-"], arguments].concat(), &reduced.out);
    assert_eq!(lines(&ran.out), lines(expected), "{}{}", reduced.out, ran.err);
}

#[test]
fn a_case_reduces_to_the_same_transitions_or_says_why_not() {
    let required =
        ["die", "diagonal", "any_source", "free_variable", "priority", "not_well_founded"];
    for case in Case::all("tests/cases/run") {
        let path = case.path.to_str().unwrap();
        let arguments = case.words("args");
        // A reduct has the values of constants in their place.
        let (arguments, constants) = arguments.split_at(
            arguments.iter().position(|&argument| argument == "-D").unwrap_or(arguments.len()),
        );
        for format in ["ntmuft", "nxmuft", "pntree"] {
            let reduced =
                ptss(Path::new("."), [&["reduce", path, "--to", format], constants].concat(), "");
            match reduced.code {
                code if code == 0
                    || required.iter().any(|name| case.path.file_stem().unwrap() == *name) =>
                {
                    assert_equivalent(
                        &reduced,
                        format,
                        arguments,
                        &std::fs::read_to_string(case.path.with_extension("out")).unwrap(),
                    );
                }
                2 => assert_refused(&reduced, 2, &["is not ntmuft-ntmuxt"]),
                _ => assert_refused(&reduced, 4, &["does not close"]),
            }
        }
    }
}

#[test]
fn each_kind_of_premise_unfolds() {
    for rules in [
        "rule r: x + y -a-> mu, prob(mu || mu, Y) > 1/4, all z in Y { z || x -tau-> _ } => g(x, y) -b-> f(mu)
         init g(~b.nil, a.{1/2: b.nil, 1/2: nil}), g(a.nil, nil)",
        "rule r: x -a-> mu, prob(mu, Y) >= 1, all y in Y { y + x -l-> _ }, z in Y, z + x -l-> nu => f(x) -l-> nu
         init f(a.{1/2: b.nil, 1/2: b.b.nil + tau.nil})",
        "def C[n: int] = (if n < 2 then a.C[n + 1] else nil) + (if n > 0 then s[n].C[n - 1] else nil)  init C[0]",
        "fun next(n: int): int = if n > 2 then 0 else n + 1  let pair(x) = a.{1/2: x, 1/2: x || x}
         def C[n: int] = s[n].C[next(n)] + pair(nil)  def D = fold + for i in 1..3: s[i].C[i]  init D",
        "rule r: f(x) -l-> x where l in {s[1], s[2], b}  rule t: f(x) -s[n]-> mu => g(x, y) -s[n + 1]-> mu  init g(nil, nil)",
        "universe nil, a.nil, b.nil  rule r: x -a-> mu, prob(mu, Y) >= 1, all y in Y { y -l-> _, z -l-> _ } => f(x) -b-> x
         init f(a.{1/2: a.nil, 1/2: b.nil}), f(a.tau.nil)",
        "rule f: x -a-> mu, prob(mu, Y) >= 1, all y in Y { y -l-> _ } => f(x) -l-> nil  rule g: f(x) -l-> mu => g(x, y) -b-> mu
         init g(a.{1/2: a.nil, 1/2: b.nil}, nil), g(a.b.nil, nil)",
        "var Z: set
         rule shared: x -a-> mu, prob(mu, Y) >= 1, all y in Y { y -l-> _ }, x -a-> nu, prob(nu, Z) >= 1, all z in Z { z -l-> _ } => f(x) -b-> nil
         rule local: x -a-> mu, prob(mu, Y) >= 1, all y in Y { y -l-> _ } => f(x) -b-> nil  init f(a.{1/2: a.nil, 1/2: b.nil})",
        "op T[p: rat]  rule t: T[n] -s[n]-> nil  rule u: T[1/2] + T[2] -l-> mu => f(x) -l-> mu  init f(nil)",
        "def P = P + a.Q  def Q = Q + P + b.nil  init P",
    ] {
        let text = format!("{SIGNATURE}{rules}");
        let expected = ask("run", &text, &[]);
        assert!(expected.code == 0 && !expected.out.is_empty(), "{rules}\n{}", expected.err);
        assert_equivalent(&ask("reduce", &text, &[]), "pntree", &[], &expected.out);
    }
}

#[test]
fn a_reduct_is_readable_and_has_no_subsumed_rule() {
    let text = "label a, b  op nil  op pre(x)  op plus(x, y) infix \"+\" left 1  op twice(x)  var x, y, x': term
        rule pre: pre(x) -a-> x
        rule left: x -a-> x' => x + y -a-> x'
        rule right: y -a-> x' => x + y -a-> x'
        rule twice: x + x -a-> y, pre(y) -a-> x' => twice(x) -b-> x'
        rule fussy: x -a-> y, x -/b-> => twice(x) -b-> y
        rule idle: x -/a-> => x -b-> x
        init twice(pre(nil))";
    let reduced = alone(&["reduce", "-"], text);
    assert_equivalent(&reduced, "pntree", &[], &alone(&["run", "-"], text).out);
    insta::assert_snapshot!(reduced.out);
}

#[test]
fn a_reduct_holds_the_rows_of_its_tables() {
    let text = "label go[int]  op At[n: int]  rel link(int, int) from \"links.csv\"  var i, j: int
        rule go: At[i] -go[j]-> At[j] where link(i, j)  def Start = At[1]  init Start";
    let files = folder(&[("main.ptss", text), ("links.csv", "1,2\n2,-3\n")]);
    let reduced = ptss(files.path(), ["reduce", "main.ptss"], "");
    assert_equivalent(&reduced, "pntree", &[], "Start -go[2]-> At[2]\nAt[2] -go[-3]-> At[-3]");
}

#[test]
fn an_infinite_reduct_is_never_printed() {
    for (rules, name) in [
        ("def P = a.nil || P", "`P`"),
        ("def P = a.nil + (P || P)", "`P`"),
        ("def C[n: int] = if n == 0 then a.nil else C[n - 1]", "`C`"),
        ("def C[n: int] = fold + for i in 0..n: s[i].nil", "`C`"),
        (
            "let many[n: int] = if n == 0 then nil else a.nil + many[n - 1]  def C[n: int] = many[n]",
            "`C`",
        ),
        (
            "rule deep: x -a-> mu, prob(mu, Y) > 0, all y in Y { f(y) -b-> _ } or { y -b-> _ } => f(x) -b-> x",
            "`deep`",
        ),
    ] {
        assert_refused(
            &ask("reduce", &format!("{SIGNATURE}{rules}"), &[]),
            4,
            &[name, "does not close"],
        );
    }
}

#[test]
fn a_rule_outside_the_format_is_refused_with_its_violation() {
    assert_refused(
        &ask("reduce", &format!("{SIGNATURE}rule same: g(x, x) -a-> x"), &[]),
        2,
        &["`same`", "compares"],
    );
}

#[test]
fn diff_lists_what_differs_from_the_first_roots() {
    let first = "import \"std/ccs\"  label a, b  const N = 1  def P = a.Q  def Q = b.P  init P";
    let files = folder(&[
        ("first.ptss", first),
        (
            "same.ptss",
            "label a, b  op P  op Q  op R  rule p: P -a-> Q  rule q: Q -b-> P  rule r: R -a-> R  init R",
        ),
        ("other.ptss", &first.replace("b.P", "b.{1/2: P, 1/2: Q}")),
        ("alien.ptss", "op R"),
    ]);
    let diff = |arguments: &str| {
        ptss(files.path(), ["diff", "first.ptss"].into_iter().chain(arguments.split(' ')), "")
    };
    for (arguments, expected, code) in [
        ("same.ptss -D N=2", "equivalent\n", 0),
        (
            "other.ptss",
            "- Q -b-> P\n+ Q -b-> {1/2: P, 1/2: Q}\nnot equivalent: 1 only in the first, 1 only in the second\n",
            1,
        ),
        ("other.ptss a.nil", "equivalent\n", 0),
        ("other.ptss --depth 1", "no difference within the depth\n", 4),
    ] {
        let ran = diff(arguments);
        assert_eq!((ran.out.as_str(), ran.code), (expected, code), "{arguments}\n{}", ran.err);
    }
    assert_refused(&diff("alien.ptss"), 2, &["`P`"]);
}
