//! `ptss explain`, `ptss prove` and `ptss verify`.

use std::path::Path;

use ptss_frontend::{Settings, Specification, Text};
use ptss_session::Session;
use ptss_theory::{Explanation, verify_proof};
use serde_json::{Value, json};

use crate::cases::Case;
use crate::support::{Ran, ask, assert_refused, load, options, ptss};

const EXAMPLE: &str = "specs/paper/proof_structure.ptss";

fn command(arguments: &[&str], input: &str) -> Ran {
    ptss(Path::new("."), arguments.iter().copied(), input)
}

/// A session in which no state is expanded.
pub(crate) fn session(text: &Text) -> Session {
    let options = ptss_dataflow::Options { depth: Some(0), ..options(1, false) };
    let mut session = Session::new(text, Settings::new(&[]), options, None);
    session.reload(|_| Ok(())).unwrap();
    session
}

pub(crate) fn explain(session: &mut Session, literal: &str) -> Explanation {
    let (specification, engine) = session.parts().unwrap();
    ptss_theory::explain(specification, engine, literal)
        .unwrap_or_else(|report| panic!("{literal}\n{}", report.text()))
}

pub(crate) fn is_accepted(specification: &mut Specification, proof: &str) -> bool {
    matches!(verify_proof(specification, "proof", proof), Ok(Ok(_)))
}

/// Each way to change one field of one node.
fn alterations(proof: &str) -> Vec<Value> {
    let (proof, mut all): (Value, _) = (serde_json::from_str(proof).unwrap(), Vec::new());
    let nodes = proof["nodes"].as_array().unwrap();
    for (position, node) in nodes.iter().enumerate() {
        let premises = node["premises"].as_array().unwrap();
        let changes = [
            ("literal", nodes[(position + 1) % nodes.len()]["literal"].clone()),
            ("by", json!("hypothesis")),
            ("rule", json!("another")),
            ("premises", json!(premises.get(1..).unwrap_or(&[json!(position)]))),
            ("substitution", json!({"nothing": "0"})),
            ("quantitative", json!([])),
            ("failed", json!([])),
            ("except", json!([])),
        ];
        for (field, value) in changes
            .into_iter()
            .filter(|(field, value)| node.get(field).is_some_and(|old| old != value))
        {
            all.push(proof.clone());
            all.last_mut().unwrap()["nodes"][position][field] = value;
        }
    }
    all
}

#[test]
fn every_transition_of_the_cases_has_a_proof_that_bears_no_change() {
    for case in Case::all("tests/cases/run") {
        let text = Text::File(case.path.clone());
        let mut session = session(&text);
        let mut specification = load(text);
        for line in std::fs::read_to_string(case.path.with_extension("out")).unwrap().lines() {
            match (explain(&mut session, line.trim_start_matches("? ")), line.starts_with('?')) {
                (Explanation::Proof(proof), false) => {
                    assert!(
                        is_accepted(&mut specification, &proof.json()),
                        "{:?}: {line}",
                        case.path
                    );
                    for altered in alterations(&proof.json()) {
                        assert!(
                            !is_accepted(&mut specification, &altered.to_string()),
                            "{:?}: {altered:#}",
                            case.path
                        );
                    }
                }
                (Explanation::Undefined(_, cycle), true) => {
                    assert!(cycle.iter().any(|step| step.contains("-/")), "{cycle:?}")
                }
                _ => panic!("{:?}: {line}", case.path),
            }
        }
    }
}

#[test]
fn a_premise_that_is_false_only_in_the_end_is_passed_over() {
    let text = Text::Given(
        "label a, b, c, d  op f  op g  var y: term
         rule a: f -/b-> => f -a-> f
         rule b: f -d-> y, y -/c-> => f -b-> f
         rule c: g -c-> g
         rule d: f -/a-> => f -d-> g"
            .to_owned(),
    );
    let Explanation::Proof(proof) = explain(&mut session(&text), "f -/d->") else {
        panic!("it holds")
    };
    assert!(proof.text(false).contains("f -/d-> except f -d-> g"), "{}", proof.text(false));
    assert!(is_accepted(&mut load(text), &proof.json()));
}

#[test]
fn a_proof_may_use_a_wildcard_of_its_claim() {
    let rule = "x -a-> _, y -b-> mu => g(x, y) -b-> mu";
    let text = "label a, b  op g(x, y)  var x, y: term  var mu, nu: dist  rule r: x -a-> nu, y -b-> mu => g(x, y) -b-> mu";
    let mut specification = load(Text::Given(text.to_owned()));
    let proof = ptss_theory::prove(&mut specification, rule).unwrap().unwrap();
    assert!(is_accepted(&mut specification, &proof.json()), "{}", proof.json());
}

#[test]
fn explanations_read_well() {
    let mut transcript = String::new();
    for (case, literal, code) in [
        (EXAMPLE, "(a + Stop) || (Send + Stop) -ok-> _", 0),
        ("tests/cases/run/two_models.ptss", "f -b-> f", 0),
        ("tests/cases/run/two_models.ptss", "f -/a->", 0),
        ("tests/cases/run/two_models.ptss", "f -/b->", 1),
        ("tests/cases/run/priority.ptss", "first(low.nil + high.nil) -low-> _", 1),
        ("tests/cases/format/liar.ptss", "f(nil) -a-> _", 1),
    ] {
        let ran = command(&["explain", case, literal], "");
        assert_eq!(ran.code, code, "{literal}\n{}", ran.err);
        transcript += &format!("> {literal}\n{}\n", ran.out);
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn other_formats_escape_the_users_names() {
    let text = "label my_α  op odd_one(x, y) infix \"%&\\\" left 5  var x, y: term  var mu: dist
        rule first_1: x -my_α-> mu => x %&\\ y -my_α-> mu";
    let [latex, dot] = ["latex", "dot"]
        .map(|format| ask("explain", text, &["my_α.nil %&\\ nil -my_α-> _", "--format", format]));
    assert_eq!((latex.code, dot.code), (0, 0), "{}", latex.err);
    insta::assert_snapshot!(latex.out + &dot.out);
}

#[test]
fn the_repl_explains() {
    let ran = command(
        &["repl", "tests/cases/run/two_models.ptss"],
        ":explain f -b-> _\n:remove rule otherwise\n:explain f -b-> _\n",
    );
    assert!(
        ran.out.contains("f -b-> f  [otherwise]") && ran.out.contains("does not hold"),
        "{}{}",
        ran.out,
        ran.err
    );
}

const PREMISES: [&str; 7] = [
    "u -~a-> mu",
    "prob(a || mu, Y2) >= 0.5",
    "all y2 in Y2 { y2 -b-> _ }",
    "prob(a || mu, Y3) >= 0.2",
    "all y3 in Y3 { y3 -ok-> _ }",
    "y3 in Y3",
    "y3 -ok-> nu",
];

fn example_rule(premises: &[&str]) -> String {
    format!("{} => (a + t) || (u + v) -ok-> nu", premises.join(", "))
}

#[test]
fn the_papers_open_rule_is_provable_with_the_figures_structure() {
    let rule = example_rule(&PREMISES);
    let ran = command(&["prove", EXAMPLE, &rule], "");
    assert_eq!(ran.code, 0, "{}{}", ran.out, ran.err);
    insta::assert_snapshot!(ran.out);
    let proof = command(&["prove", EXAMPLE, &rule, "--format", "json"], "").out;
    let mut specification = load(Text::File(EXAMPLE.into()));
    assert!(is_accepted(&mut specification, &proof));
    assert!(
        alterations(&proof)
            .iter()
            .all(|altered| !is_accepted(&mut specification, &altered.to_string()))
    );
}

#[test]
fn it_is_not_provable_with_a_premise_missing_or_weakened() {
    let without_block = example_rule(&[&PREMISES[..2], &PREMISES[3..]].concat());
    for rule in [
        without_block,
        example_rule(&PREMISES).replace("0.5", "0.4"),
        example_rule(&PREMISES).replace("u -~a", "u -a"),
    ] {
        let ran = command(&["prove", EXAMPLE, &rule], "");
        assert!(
            ran.code == 1 && ran.out.contains("not provable"),
            "{rule}\n{}{}",
            ran.out,
            ran.err
        );
    }
}

#[test]
fn a_rule_is_provable_only_if_all_its_instances_are() {
    let text = "label a, b, s[int]  op f(x)  op g(x, y)  op h[H: labels](x)  op E[i: int]  rel above(label, label)  fact above(b, a)
        var x, y, z: term  var mu, nu: dist  var Y: set  var i, j: int  var l: label  var H: labels  universe nil
        rule same: x -s[i]-> _, y -s[i]-> _ => g(x, y) -a-> nil
        rule none: all l where l in H { x -/l-> } => h[H](x) -a-> nil
        rule top: all l where above(l, a) { x -/l-> } => f(x) -a-> nil
        rule sure: x -a-> mu, prob(mu, Y) >= 1, all y in Y { y -b-> _ } => f(x) -b-> nil
        rule free: z -a-> _ => f(x) -tau-> nil
        rule next: E[i] -s[j]-> nil where j = i + 1";
    for (rule, code) in [
        ("x -s[j]-> mu, y -s[j]-> nu => g(x, y) -a-> nil", 0),
        ("x -s[_]-> mu, y -s[_]-> nu => g(x, y) -a-> nil", 1),
        ("h[{s}](s[1].nil) -a-> nil", 2),
        ("all l where above(l, a) { x -/l-> } => f(x) -a-> nil", 0),
        ("x -b-> mu => f(a.x) -b-> nil", 0),
        ("x -a-> mu => f(a.x) -b-> nil", 1),
        ("f(a.nil) -tau-> nil", 1),
        ("E[i] -s[j]-> nil where j = i + 1", 0),
        ("E[i] -s[j]-> nil where j = i + 2", 1),
        ("x -a-> mu, y -a-> nu => x +[2] y -a-> {2: mu, -1: nu}", 2),
    ] {
        let ran = ask("prove", text, &[rule]);
        assert_eq!(ran.code, code, "{rule}\n{}{}", ran.out, ran.err);
    }
    assert_refused(&ask("explain", text, &["a.nil -a-> {1/2: nil}"]), 2, &["sum to 1/2"]);
}

#[test]
fn proofs_of_version_1_verify() {
    for fixture in ["tests/fixtures/proof-1-closed.json", "tests/fixtures/proof-1-open.json"] {
        let ran = command(&["verify", "tests/fixtures/proof-1.ptss", "--proof", fixture], "");
        assert!(ran.code == 0 && ran.out.starts_with("valid: "), "{}{}", ran.out, ran.err);
    }
}

#[test]
fn a_malformed_proof_is_bad_input_and_a_wrong_one_is_a_no() {
    let verify =
        |proof: &str| command(&["verify", "tests/fixtures/proof-1.ptss", "--proof", "-"], proof);
    let good = std::fs::read_to_string("tests/fixtures/proof-1-closed.json").unwrap();
    assert_refused(&verify(&good[..good.len() / 2]), 2, &["not a proof", "line"]);
    assert_refused(&verify("[]"), 2, &["ptss-proof"]);
    assert_refused(&verify(&"[".repeat(100_000)), 2, &["not a proof"]);
    assert_refused(&verify(&good.replace("\"version\": 1", "\"version\": 3")), 2, &["newer"]);
    assert_refused(&verify(&good.replace("\"premises\"", "\"premisses\"")), 2, &["premises"]);
    let wrong = verify(&good.replace("\"mass\": \"2/3\"", "\"mass\": \"1\""));
    assert!(wrong.code == 1 && wrong.out.starts_with("invalid: node 0"), "{}", wrong.out);
}

#[test]
fn both_supported_models_pass_and_their_union_fails() {
    for (relation, expected, code) in [
        ("f -a-> f", "model: yes\nsupported: yes\n", 0),
        ("f -b-> f", "model: yes\nsupported: yes\n", 0),
        ("f -a-> f\nf -b-> f", "model: yes\nsupported: no\n  no rule gives f -b-> f\n", 1),
        ("", "model: no\n  it lacks f -b-> f, by rule otherwise\nsupported: yes\n", 1),
    ] {
        let ran = command(&["verify", "tests/cases/run/two_models.ptss", "--model", "-"], relation);
        assert_eq!((ran.out.as_str(), ran.code), (expected, code), "{}", ran.err);
    }
    assert_refused(
        &command(
            &["verify", "tests/cases/run/two_models.ptss", "--model", "-"],
            "f -a-> f\nf -a-> _",
        ),
        2,
        &[":2"],
    );
}

#[test]
fn a_deep_proof_needs_no_stack() {
    let text = "label a  op P[n: int]  var n: int  var mu: dist
        rule base: P[0] -a-> nil  rule step: P[n - 1] -a-> mu => P[n] -a-> mu where n > 0";
    for format in ["text", "latex", "json"] {
        let ran = ask("explain", text, &["P[10000] -a-> _", "--format", format]);
        assert!(ran.code == 0 && ran.out.contains("base"), "{}", ran.err);
    }
}

#[test]
fn a_refusal_names_the_condition_that_fails() {
    let rules = "label a, b, s[int]  op f[n: int](x)  var x, y: term  var mu: dist  var l: label
        var n, i: int  var Y: set";
    for (rule, literal, cause) in [
        (
            "x -a-> mu => f[n](x) -a-> mu where n > 1",
            "f[0](a.nil) -a-> _",
            "its condition n > 1, with n = 0",
        ),
        (
            "x -l-> mu => f[n](x) -l-> mu where l != a",
            "f[0](a.nil) -a-> _",
            "its condition l != a, with l = a",
        ),
        (
            "x -l-> mu => f[n](x) -l-> mu where l != a",
            "f[0](b.nil) -a-> _",
            "its condition l != a, with l = a",
        ),
        ("x -l-> mu => f[n](x) -l-> mu where l != b", "f[0](b.nil) -a-> _", "b.nil -a-> mu"),
        (
            "x -s[i]-> mu => f[n](x) -s[i + 1]-> mu",
            "f[0](s[1].nil) -s[7]-> _",
            "its label, which is s[2]",
        ),
        (
            "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -s[i]-> _ where i > 5 } => f[n](x) -a-> mu",
            "f[0](a.s[1].nil) -a-> _",
            "its condition i > 5, with i = 1",
        ),
    ] {
        let ran = crate::support::ask("explain", &format!("{rules}  rule r: {rule}"), &[literal]);
        assert!(
            ran.out.contains(&format!("rule r fails at {cause}\n")),
            "{rule}\n{}{}",
            ran.out,
            ran.err
        );
        assert!(rule.contains("all") || ran.out.lines().count() == 2, "{}", ran.out);
    }
}

#[test]
fn a_stored_proof_may_list_a_failed_condition_as_false() {
    let arguments = "verify proof-1-condition.ptss --proof proof-1-condition.json".split(' ');
    let ran = crate::support::ptss("tests/fixtures".as_ref(), arguments, "");
    assert_eq!(ran.out, "valid: P -/a->\n");
}

#[test]
fn a_short_proof_asks_nothing_about_the_rules_that_fail() {
    let text = "label put[int]  op nil  op Put[i: int]  op plus(x, y) infix \"+\" left 1
        var x, y: term  var mu: dist  var a: label  var i: int
        rule put: Put[i] -put[i]-> nil
        rule left: x -a-> mu => x + y -a-> mu  rule right: y -a-> mu => x + y -a-> mu
        def In = fold + for i in 1..2000: Put[i]";
    let mut session = session(&Text::Given(text.to_owned()));
    assert!(matches!(explain(&mut session, "In -put[2000]-> _"), Explanation::Proof(_)));
    // One for each summand, and a few sums. Following the rule `left` would add one for each sum.
    let evaluated = session.parts().unwrap().1.evaluated();
    assert!(evaluated < 2100, "{evaluated}");
}
