//! What the user reads after a mistake.

use crate::support::{assert_refused, folder, ptss, run};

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

#[test]
fn a_character_from_a_paper_is_named_with_its_replacement() {
    for (text, character, plain) in [
        ("rule s: x −a-> mu => f(x) -a-> mu", '−', "`-`"),
        ("rule s: x -a-> mu ⇒ f(x) -a-> mu", '⇒', "`=>`"),
        ("rule s: x -a-> mu ──── f(x) -a-> mu", '─', "`-`"),
        ("rule s: x -a-> mu ———— f(x) -a-> mu", '—', "`-`"),
        ("rule s: x ↛ => f(x) -a-> x", '↛', "an arrow as in `x -/a->`"),
        ("rule s: x → mu => f(x) -a-> mu", '→', "an arrow as in `x -a-> mu`"),
        ("rule s: P[n] -a-> nil where n > 0 ∧ n < 3", '∧', "`and`"),
        ("init P[2 × 3]", '×', "`*`"),
        ("init a.{½: nil}", '½', "`1/2`"),
        ("init nil，nil", '，', "`,`"),
        ("init y’", '’', "`'`"),
    ] {
        let ran = run(&format!("{PRELUDE}{text}"), "");
        assert_refused(&ran, 2, &[&format!("in place of `{character}`, write {plain}")]);
        assert_eq!(ran.err.matches("error").count(), 1, "{}", ran.err);
    }
}

#[test]
fn the_mistakes_of_the_first_hour_are_told_what_to_write() {
    let files = folder(&[("lib.ptss", "import \"a.ptss\"")]);
    for (text, flags, words) in [
        ("label a init a.nil", "", "write `import \"std/core\"`"),
        ("import \"std/ccs\" init nil ; nil", "", "write `import \"std/sequence\"`"),
        ("import \"ccs\"", "", "write `import \"std/ccs\"`"),
        ("import \"lib\"", "", "write the whole name, `\"lib.ptss\"`"),
        ("import \"lib.ptss\"", "", "move what the files share"),
        ("op P", "", "add a statement `init TERM`"),
        ("const SIZE = 1 op P init P", "-D SIEZ=2", "did you mean `SIZE`?"),
        ("import \"std/core\" init tau.{0,5: nil, 0,5: nil}", "", "as in `0.5`"),
        ("op P init Ρ", "", "did you mean `P`? This has `Ρ` (U+03A1)"),
        ("op P init P # the root", "", "a comment starts with `//`"),
        ("op P\n% the root\ninit P", "", "a comment starts with `//`"),
        ("label a\nP = a.P", "", "`def NAME = …`"),
        ("op P; init P", "", "no `;`"),
        ("op P init P;", "", "no `;`"),
        ("const N := 2", "", "write `=`"),
        ("import \"std/ccs\" init nil | nil", "", "did you mean `||`?"),
        ("import \"std/ccs\" init tau.0", "", "is `nil`"),
        ("import \"std/ccs\" init nil \\ {tau}", "", "`restrict[{a}](P)`"),
        ("import \"std/ccs\" init tau.{nil: 1/2}", "", "its probability first"),
        ("op P init\u{200b} P", "", "U+200B is invisible"),
    ] {
        std::fs::write(files.path().join("a.ptss"), text).unwrap();
        assert_refused(
            &ptss(files.path(), ["run", "a.ptss"].into_iter().chain(flags.split_whitespace()), ""),
            2,
            &[words],
        );
    }
}

#[test]
fn a_column_counts_characters_and_the_mark_stands_under_wide_ones() {
    let said = run("op 漢字 init 漢字, e\u{301}x", "").err;
    assert!(
        said.contains("<stdin>:1:16\n") && said.contains(&format!("  | {}^^\n", " ".repeat(19))),
        "{said}"
    );
}

#[test]
fn a_distribution_is_passed_over_only_if_nothing_else_excludes_the_step() {
    for (rule, warns) in [
        ("x -l-> y => f[n](x) -l-> y where l != coin", false),
        ("x -l-> y => f[n](x) -l-> y where l != a", true),
        ("x -l-> y => f[n](x) -l-> y where quiet(l)", false),
        ("x -l-> y => f[n](x) -l-> y where not quiet(l)", true),
        ("x -l-> coin.y => f[n](x) -l-> y", false),
        ("x -l-> a.y => f[n](x) -l-> y", true),
        ("f[n](a.nil + coin.y) -a-> y where n > 0", false),
        ("f[n](a.nil + coin.y) -a-> y where 1 / n > 0", false),
        ("f[n](a.nil + coin.y) -a-> y where n == 0", true),
    ] {
        let text = format!(
            "import \"std/core\"  label coin, a  op f[n: int](x)  rel quiet(label)  fact quiet(a)
             var x, y: term  var l: label  var n: int  rule r: {rule}
             init f[0](a.nil + coin.{{1/2: nil, 1/2: a.nil}})"
        );
        let ran = run(&text, "");
        assert_eq!((ran.code, ran.err.contains("passed over")), (0, warns), "{rule}\n{}", ran.err);
    }
}
