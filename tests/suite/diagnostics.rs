//! What the user reads after a mistake.

use crate::support::run;

const PRELUDE: &str = r#"import "std/ccs" label a, send[int] op f(x) op P[n: int] rel r(int)
var x, y: term var mu: dist var l: label var n: int var Y: set
"#;

/// Runs each line after the prelude, and keeps all that is said.
fn transcript(code: i32, mistakes: &str) -> String {
    let said = |line: &str| {
        let ran = run(&format!("{PRELUDE}{line}"), "");
        assert_eq!(ran.code, code, "{line}\n{}", ran.err);
        ran.err
    };
    mistakes.lines().map(|line| said(line.trim())).collect::<Vec<_>>().join("\n")
}

#[test]
fn syntax() {
    insta::assert_snapshot!(transcript(
        2,
        r#"rule s: x -a-> mu y -a-> _ => f(x) -a-> mu
           rule s: x -a-> mu, n > 0 => P[n] -a-> mu
           rule s: x -/a->
           rule x -a-> x
           rule s: x →a x
           rule s: x –a-> x
           rul s: x -a-> x
           init a.nil nil
           init a.(nil
           label prob
           var z: trem
           op g[int]
           op g(n: int)
           op g(x, y) infix "-" left 1
           op g(x, y) infix "&" 10
           import "std/ccs
           /* open"#
    ));
}

#[test]
fn names() {
    insta::assert_snapshot!(transcript(
        2,
        r#"init restrct[{a}](nil)
           rule s: z -a-> mu => f(x) -a-> mu
           init a
           def D = a.x
           init nil & nil
           init nil ||[{a}] nil
           label a[int]
           op g var g: term
           def D = nil rule D: nil -a-> nil
           op pre[l: label](x) prefix
           op g(x) infix "&" left 1
           let g(x, x) = x
           const A = B const B = A
           fact s(1)
           import "std/css"
           op Q"#
    ));
}

#[test]
fn sorts() {
    insta::assert_snapshot!(transcript(
        2,
        r#"init {1/2: nil, 1/2: a.nil}
           def D = {1/2: nil, 1/2: D}
           init P[1/2], P, send.nil
           init restrict[a](nil)
           init P[nil]
           init P[1..2]
           op g(x, y) infix "&" right 10 init nil + nil & nil
           rule s: f(x) -a-> _
           rule s: P[_ + 1] -a-> nil
           rule s: f(x) -a-> y where x == y
           rule s: P[n] -a-> nil where n + 1 = 2
           rule s: P[n] -a-> nil where r(n) or n > 0
           rule s: all l where true { x -l-> _ } => f(x) -a-> x"#
    ));
}

#[test]
fn binding() {
    insta::assert_snapshot!(transcript(
        2,
        "rule s: f(x) -send[n]-> mu
         rule s: all y in Y { y -a-> _ } => f(x) -a-> x
         rule s: prob(x, Y) > 0, all y in Y { y -a-> _ }, all y in Y { y -/a-> } => f(x) -a-> x
         rule s: prob(x, Y) > 0, all y in Y { y -l-> _ } or { y -a-> _ } => f(x) -l-> x
         fact r(n) where not r(n)"
    ));
}

#[test]
fn warnings() {
    insta::assert_snapshot!(transcript(
        0,
        "rule s: x -a-> y => f(x) -a-> y init f(a.{1/2: nil, 1/2: P[0]}), f(a.{1/2: nil, 1/2: P[1]})
         rule s: f(a.y) -a-> y init f(a.{1/2: nil, 1/2: P[0]})
         rule s: prob(x, Y) < 1 => f(x) -a-> x init nil
         rule s: prob(x, Y) > 0, all y in Y { y -l-> _ } => f(x) -a-> x where l != a init nil
         rule s: f(x) -a-> y universe nil init nil"
    ));
}

#[test]
fn a_broken_declaration_does_not_make_its_uses_errors() {
    let ran = run(
        &format!("{PRELUDE}def D = a. \nvar z, w: trm\nrule s: z -a-> w => f(z) -a-> D\ninit D, E"),
        "",
    );
    assert_eq!(ran.err.matches("error").count(), 3, "{}", ran.err);
}
