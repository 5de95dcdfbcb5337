//! `ptss check`: the formats, and stratification for all terms.

use std::path::Path;

use ptss_frontend::Text;
use ptss_theory::{Answer, Property};
use serde_json::Value;

use crate::cases::Case;
use crate::support::{Ran, ask, assert_refused, lines, load, ptss, seeds};

const SIGNATURE: &str = "label a, b  op f(x)  op g(x, y)  var x, y, z, u: term  var mu, nu: dist  var Y, Z: set  var l: label\n";

fn check(rules: &str, arguments: &[&str]) -> Ran {
    ask("check", &format!("{SIGNATURE}{rules}"), arguments)
}

#[track_caller]
fn assert_says(ran: &Ran, line: &str) {
    assert!(lines(&ran.out).contains(line), "no `{line}` in:\n{}{}", ran.out, ran.err);
}

#[test]
fn the_format_cases_get_their_verdicts() {
    for case in Case::all("tests/cases/format") {
        for (key, answer, code) in [("holds", "yes", 0), ("fails", "no", 1)] {
            for property in case.words(key) {
                let ran = ptss(
                    Path::new("."),
                    ["check", case.path.to_str().unwrap(), "--require", property],
                    "",
                );
                assert_says(&ran, &format!("{property}: {answer}"));
                assert_eq!(ran.code, code, "{:?} {property}", case.path);
            }
        }
    }
}

/// The premises and conclusion of a rule that meets a condition, those of one that breaks only it, and the complaint.
const CONDITIONS: [[&str; 3]; 16] = [
    ["g(x, y) -a-> x", "g(x, x) -a-> x", "an argument of the source already"],
    ["f(x) -a-> x", "f(f(x)) -a-> x", "looks at the shape"],
    [
        "x -a-> mu, y -a-> nu => g(x, y) -a-> mu",
        "x -a-> mu, y -a-> mu => g(x, y) -a-> mu",
        "the target of a premise already",
    ],
    ["x -a-> mu => f(x) -a-> mu", "x -a-> nil => f(x) -a-> nil", "must be a fresh variable"],
    [
        "x -a-> mu => f(x) -a-> f(mu)",
        "x -a-> y => f(x) -a-> f(y)",
        "tests that a distribution is Dirac",
    ],
    [
        "x -a-> mu, prob(mu, Y) > 0 => f(x) -a-> x",
        "x -a-> mu, prob(mu, Y) < 1 => f(x) -a-> x",
        "an upper bound",
    ],
    [
        "x -a-> mu, prob(mu, Y) >= 1, y in Y => f(x) -a-> y",
        "x -a-> mu, prob(mu, {y}) >= 1 => f(x) -a-> y",
        "a finite set",
    ],
    [
        "x -a-> mu, prob(mu, Y) >= 1, y in Y => f(x) -a-> x",
        "x -a-> mu, prob(mu, Y) >= 1, x in Y => f(x) -a-> x",
        "an argument of the source already",
    ],
    [
        "x -a-> mu, prob(mu, Y) >= 1, prob(mu, Z) > 0, y in Y, z in Z => f(x) -a-> g(y, z)",
        "x -a-> mu, prob(mu, Y) >= 1, prob(mu, Z) > 0, y in Y, y in Z => f(x) -a-> y",
        "a member of a set already",
    ],
    [
        "x -a-> mu, prob(mu, Y) > 0, prob(mu, Y) >= 1/2 => f(x) -a-> x",
        "x -a-> mu, x -b-> nu, prob(mu, Y) > 0, prob(nu, Y) >= 1/2 => f(x) -a-> x",
        "two distributions",
    ],
    [
        "x -a-> mu, prob(mu, Y) > 0, y in Y, prob(f(mu), Z) > 0 => f(x) -a-> y",
        "x -a-> mu, prob(mu, Y) > 0, y in Y, prob(f(y), Z) > 0 => f(x) -a-> y",
        "may not occur in the distribution",
    ],
    [
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> nu } => f(x) -a-> mu",
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> nu } => f(x) -a-> nu",
        "used outside its block",
    ],
    [
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> _ } or { y -/b-> } => f(x) -a-> x",
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> nu, prob(nu, Z) > 0, all z in Z { z -a-> _ } } => f(x) -a-> x",
        "blocks may not nest",
    ],
    [
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> _ }, z in Y, z -a-> nu => f(x) -a-> nu",
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> _ }, z in Y, z -b-> nu => f(x) -a-> nu",
        "must be an instance",
    ],
    [
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> _ }, z in Y, u in Y, z -a-> nu => f(x) -a-> g(nu, u)",
        "x -a-> mu, prob(mu, Y) > 0, all y in Y { y -a-> _ }, z in Y, u in Y, z -a-> nu, u -a-> _ => f(x) -a-> nu",
        "only one chosen member",
    ],
    [
        "x -a-> mu, a.x -a-> nu => f(x) -a-> nu",
        "x -a-> mu, a.mu -a-> nu => f(x) -a-> nu",
        "holds the distribution",
    ],
];

#[test]
fn each_condition_of_the_format_can_pass_and_fail() {
    for [good, bad, complaint] in CONDITIONS {
        let [good, bad] = [good, bad]
            .map(|rule| check(&format!("rule r: {rule}"), &["--require", "ntmuft-ntmuxt"]));
        assert_eq!(
            (good.code, bad.code),
            (0, 1),
            "{complaint}\n{}{}{}",
            good.out,
            good.err,
            bad.err
        );
        assert!(
            bad.out.contains(complaint) && !bad.err.contains("note"),
            "no `{complaint}` in:\n{}",
            bad.out
        );
    }
}

#[test]
fn a_violation_has_its_place_in_text_and_in_json() {
    let rule =
        "rule r: prob(mu, Y) > 0, all y in Y { y -a-> _ }, y in Y, y -a-> mu => g(x, x) -b-> nil";
    let text = check(rule, &[]);
    insta::assert_snapshot!(text.out + &text.err);
    let json: Value = serde_json::from_str(&check(rule, &["--format", "json"]).out).unwrap();
    assert_eq!(json["properties"]["well-founded"]["answer"], "no");
    let violation = json["violations"]
        .as_array()
        .unwrap()
        .iter()
        .find(|violation| violation["property"] == "ntmuft-ntmuxt")
        .unwrap();
    assert_eq!(
        (&violation["rule"], &violation["place"]["line"], &violation["place"]["column"]),
        (&"r".into(), &3.into(), &77.into())
    );
}

#[test]
fn the_built_in_calculi_are_stratified_and_congruent() {
    for case in Case::all("specs/std") {
        let import = format!("import \"std/{}\"", case.path.file_stem().unwrap().display());
        let ran =
            ptss(Path::new("."), ["check", "-", "--require", "stratified,congruence"], &import);
        assert_eq!(ran.code, 0, "{import}\n{}{}", ran.out, ran.err);
    }
}

#[test]
fn stratification_holds_for_all_terms_or_has_a_cycle() {
    for (rules, weak, strict) in [
        (
            "rule r: x -a-> mu, x -/b-> => f(x) -a-> f(mu)  rule s: x -/a-> => f(x) -b-> nil",
            "yes",
            "yes",
        ),
        (
            "rule r: x -l-> mu, x -/b-> => f(x) -l-> f(mu)  def P = f(f(a.P) + b.Q)  def Q = f(P)",
            "yes",
            "yes",
        ),
        ("rule r: x -l-> mu, x -/b-> => f(x) -l-> f(mu)  def P = f(P)", "no", "no"),
        ("rule r: f(x) -a-> mu => f(x) -a-> mu", "yes", "no"),
        ("rule r: f(x) -/a-> => f(x) -b-> nil", "yes", "yes"),
        // No root reaches this cycle.
        ("rule r: g(y, x) -/a-> => g(x, y) -a-> nil  init nil", "no", "no"),
        ("rule r: f(f(x)) -/a-> => f(x) -a-> nil", "unknown", "unknown"),
    ] {
        let ran = check(rules, &[]);
        assert_says(&ran, &format!("stratified: {weak}"));
        assert_says(&ran, &format!("strictly-stratified: {strict}"));
    }
    let nested = ptss(Path::new("."), ["check", "tests/cases/run/priority.ptss"], "");
    insta::assert_snapshot!(nested.out.split_once("\nstratified").unwrap().1);
}

#[test]
fn bad_input_is_refused() {
    assert_refused(&check("rule r: f(x) -c-> x", &[]), 2, &["`c`"]);
    assert_refused(&check("", &["--require", "tyft"]), 2, &["pntree"]);
}

#[test]
fn an_index_that_moves_one_way_is_a_measure() {
    let signature =
        "op P[n: int]  op Q[m: int, n: int]  label s[int]  var m, n, k: int  rel move(int, int)";
    for (rules, expected) in [
        ("rule r: P[n - 1] -/a-> => P[n] -a-> nil where n > 0", "yes"),
        ("rule r: P[n + 1] -/a-> => P[n] -a-> nil where n < 9", "yes"),
        ("rule r: P[n - k] -/a-> => P[n] -a-> nil where k in 1..3, k <= n", "yes"),
        ("rule r: P[n - k] -/a-> => P[n] -a-> nil where k in 0..3, k <= n", "no"),
        ("rule r: all k where k in 0..n - 1 { P[k] -/a-> } => P[n] -a-> nil", "yes"),
        ("rule r: P[floor(n / 2)] -/a-> => P[n] -a-> nil where n > 0", "yes"),
        ("rule r: P[floor(n / 2)] -/a-> => P[n] -a-> nil where n >= 0", "no"),
        ("rule r: P[(n + 1) % 3] -/a-> => P[n] -a-> nil", "no"),
        ("rule r: P[n - 1] -/a-> => P[n] -a-> nil  rule s: P[n + 1] -a-> mu => P[n] -a-> mu", "no"),
        ("rule r: Q[n, m % n] -/a-> => Q[m, n] -a-> nil where n > 0", "yes"),
        (
            "rule r: Q[m - 1, 9] -/a->, Q[m, n - 1] -/a-> => Q[m, n] -a-> nil where m > 0, n > 0",
            "yes",
        ),
        ("rule r: nil -/s[n - 1]-> => nil -s[n]-> nil where n in 1..9", "yes"),
        ("def D[n: int] = if n > 0 then a.D[n + 1] +[1/2] D[n - 1] else nil", "yes"),
        ("def D[n: int] = if n > 0 then a.nil +[1/2] D[n - 1] else D[1]", "no"),
        (
            "rule r: P[n] -/a-> => P[m] -a-> nil where move(m, n)  fact move(1, 3)  fact move(3, 2)",
            "yes",
        ),
        (
            "rule r: P[n] -/a-> => P[m] -a-> nil where move(m, n)  fact move(7, 9)  fact move(9, 7)",
            "no",
        ),
    ] {
        let ran = check(&format!("{signature}  {rules}"), &[]);
        assert!(
            ran.out.contains(&format!("\nstratified: {expected}\n")),
            "{rules}\n{}{}",
            ran.out,
            ran.err
        );
        assert_says(&ran, &format!("strictly-stratified: {expected}"));
    }
}

#[test]
fn a_member_may_be_a_term_that_renames_a_label() {
    let ran = ptss(Path::new("."), ["check", "specs/jobs.ptss"], "");
    assert_says(&ran, "stratified: no");
    assert_says(&ran, "strictly-stratified: no");
    assert!(ran.out.contains("needs rename[") && ran.out.contains(" -/"), "{}", ran.out);
}

/// A source, a label and a target. In a premise, the last two may be `_`, which is 2.
type Literal = [usize; 3];

#[test]
fn rules_without_variables_are_always_decided() {
    let show = |[source, label, target]: Literal, is_negative: bool| {
        let label = ["a", "b", "_"][label];
        let target = ["c0", "{1/2: c0, 1/2: c1}", "_"][target];
        match is_negative {
            true => format!("c{source} -/{label}->"),
            false => format!("c{source} -{label}-> {target}"),
        }
    };
    let mut answers = std::collections::BTreeMap::<_, usize>::new();
    for seed in seeds(400) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut text = "label a, b  op c0  op c1  op c2  op c3\n".to_owned();
        let mut needs: Vec<(Literal, Literal, bool)> = Vec::new();
        for number in 0..rng.usize(2..7) {
            let conclusion = [rng.usize(..4), rng.usize(..2), rng.usize(..2)];
            let (condition, exists) =
                [("", true), ("where 1 < 2", true), ("where 2 < 1", false)][rng.usize(..3)];
            let mut premises = Vec::new();
            for _ in 0..rng.usize(1..3) {
                let premise = [rng.usize(..4), rng.usize(..3), rng.usize(..3)];
                let is_negative = rng.bool();
                premises.push(show(premise, is_negative));
                needs.extend(exists.then_some((conclusion, premise, is_negative)));
            }
            let premises = premises.join(", ");
            let conclusion = show(conclusion, false);
            text += &format!("rule r{number}: {premises} => {conclusion} {condition}\n");
        }
        // Warshall's closure of "the premise of this one can be the conclusion of that one".
        let follows = |&(_, premise, is_negative): &(Literal, Literal, bool), next: Literal| {
            premise[0] == next[0]
                && [2, next[1]].contains(&premise[1])
                && (is_negative || [2, next[2]].contains(&premise[2]))
        };
        let row = |need| needs.iter().map(|next| follows(need, next.0)).collect();
        let mut leads: Vec<Vec<bool>> = needs.iter().map(row).collect();
        for via in 0..needs.len() {
            let onward = leads[via].clone();
            for row in leads.iter_mut().filter(|row| row[via]) {
                for (cell, more) in row.iter_mut().zip(&onward) {
                    *cell |= more;
                }
            }
        }
        let on_cycle = || (0..needs.len()).filter(|&at| leads[at][at]);
        let expected = [on_cycle().all(|at| !needs[at].2), on_cycle().count() == 0]
            .map(|holds| if holds { Answer::Yes } else { Answer::No });
        let checked = ptss_theory::check(&mut load(Text::Given(text.clone()))).unwrap();
        let found = [Property::Stratified, Property::StrictlyStratified].map(|property| {
            checked.verdicts.iter().find(|verdict| verdict.property == property).unwrap().answer
        });
        assert_eq!(found, expected, "seed {seed}\n{text}");
        *answers.entry(found).or_default() += 1;
    }
    assert!(answers.len() == 3 && answers.values().all(|&count| count > 20), "{answers:?}");
}
