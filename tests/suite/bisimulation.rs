//! `ptss bisim`, `ptss sat`, `ptss minimize` and `ptss congruence`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use ptss_dataflow::Options;
use ptss_frontend::{Settings, Specification, Text};
use ptss_systems::{
    Comparison, Formula, Pts, Search, Truth, compare, compare_systems, formats, minimize,
};
use ptss_theory::Property;

use crate::support::{Ran, ask, assert_refused, options, ptss, seeds, summary};
use crate::theorems::generate_with;

/// For each state, its transitions: a label, and four states that each have a quarter of the mass.
type System = Vec<Vec<(u8, [usize; 4])>>;

/// Copies of a few kinds of state, so that many are bisimilar, with a few changes that part some.
fn random_system(seed: u64) -> System {
    let mut rng = fastrand::Rng::with_seed(seed);
    let kinds = rng.usize(1..9);
    let copies = rng.usize(1..4);
    let mut step = || {
        let first = rng.usize(..kinds);
        let spread = rng.usize(..5);
        (
            rng.u8(..5) / 4,
            [0, 1, 2, 3].map(|at| if at < spread { rng.usize(..kinds) } else { first }),
            rng.u8(..3),
        )
    };
    let shapes: Vec<Vec<_>> =
        (0..kinds).map(|_| (0..3).map(|_| step()).filter(|step| step.2 > 0).collect()).collect();
    let copy = |state: usize| {
        shapes[state % kinds]
            .iter()
            .map(|step| (step.0, step.1.map(|kind| kind + kinds * rng.usize(..copies))))
            .collect()
    };
    let mut system: System = (0..kinds * copies).map(copy).collect();
    for _ in 0..rng.usize(..3) {
        for step in system[rng.usize(..kinds * copies)].iter_mut().take(1) {
            step.1[0] = rng.usize(..kinds * copies);
        }
    }
    system
}

pub(crate) fn random_pts(seed: u64) -> Pts {
    let system = random_system(seed);
    let line = |(state, (label, [s, t, u, v])): (usize, &(u8, [usize; 4]))| {
        format!("({state},\"l{label}\",{s} 1/4 {t} 1/4 {u} 1/4 {v})\n")
    };
    let lines: Vec<_> = system
        .iter()
        .enumerate()
        .flat_map(|(state, steps)| steps.iter().map(move |step| (state, step)))
        .map(line)
        .collect();
    formats::read(
        "random.aut",
        format!("des (0,{},{})\n{}", lines.len(), system.len(), lines.concat()).into(),
        None,
    )
    .unwrap()
    .0
}

/// The classes after each round, straight from the definition.
fn naive_rounds(system: &System) -> Vec<Vec<usize>> {
    let mut rounds = vec![vec![0; system.len()]];
    for round in 0..system.len() {
        let lifted = |&(label, target): &(u8, [usize; 4])| {
            let mut classes = target.map(|state| rounds[round][state]);
            classes.sort_unstable();
            (label, classes)
        };
        let signatures: Vec<BTreeSet<_>> =
            system.iter().map(|steps| steps.iter().map(lifted).collect()).collect();
        rounds.push(
            signatures
                .iter()
                .map(|signature| signatures.iter().position(|other| other == signature).unwrap())
                .collect(),
        );
    }
    rounds
}

#[test]
fn bisimilarity_is_the_naive_one_and_each_formula_is_least_deep_and_holds_on_one_side() {
    let (mut alike, mut deep) = (0, 0);
    for seed in seeds(300) {
        let rounds = naive_rounds(&random_system(seed));
        let pts = random_pts(seed);
        for (left, right) in pts.states().flat_map(|left| (0..left).map(move |right| (left, right)))
        {
            let parting =
                rounds.iter().position(|classes| classes[left as usize] != classes[right as usize]);
            match (compare(&pts, left, right).unwrap(), parting) {
                (Comparison::Bisimilar, None) => alike += 1,
                (Comparison::Different(formula), Some(round)) => {
                    let read = Formula::parse(&formula.to_string()).unwrap();
                    assert_eq!(
                        (read.holds(&pts, left), read.holds(&pts, right), read.depth()),
                        (Truth::Yes, Truth::No, round as u64),
                        "seed {seed}: {formula}"
                    );
                    deep += usize::from(round > 2);
                }
                _ => panic!("seed {seed}: {left} and {right}"),
            }
        }
        let quotient = minimize(&pts).unwrap().0;
        assert_eq!(
            quotient.states().len(),
            BTreeSet::from_iter(rounds.last().unwrap()).len(),
            "seed {seed}"
        );
        assert!(
            matches!(compare_systems([&pts, &quotient]), Ok(Comparison::Bisimilar)),
            "seed {seed}"
        );
        assert_eq!(minimize(&quotient).unwrap().0, quotient, "seed {seed}");
    }
    assert!(alike > 500 && deep > 500, "the generator has gone dull: {alike}, {deep}");
}

const LABELS: &str = "label a, b, c, s[int]  op Up[n: int]  op Liar  var n: int
    rule up: Up[n] -a-> Up[n + 1]  rule liar: Liar -/b-> => Liar -b-> nil  rule honest: Liar -a-> nil";

#[test]
fn terms_are_compared_as_far_as_that_is_certain() {
    for (arguments, expected, code) in [
        (&["a.nil + a.nil", "a.(nil || nil)"][..], "bisimilar\n", 0),
        (&["a.nil", "a.nil"], "bisimilar\n", 0),
        (&["a.{1/3: b.nil, 2/3: b.nil + b.nil}", "a.b.nil"], "bisimilar\n", 0),
        (
            &["a.{1/3: b.nil, 2/3: nil}", "a.{1/4: b.nil, 3/4: nil}"],
            "not bisimilar\nformula: <a>{>= 1/3: <b>true}\n",
            1,
        ),
        // The paper's bisimilarity does not combine transitions.
        (
            &["a.b.nil + a.c.nil + a.{1/2: b.nil, 1/2: c.nil}", "a.b.nil + a.c.nil"],
            "not bisimilar\nformula: <a>{>= 1/2: ",
            1,
        ),
        (&["Up[0]", "a.a.nil", "--depth", "3"], "not bisimilar\nformula: <a><a><a>true\n", 1),
        (&["Up[0]", "a.a.nil", "--depth", "2"], "unknown", 4),
        (&["Up[0]", "a.Up[1]", "--depth", "1"], "bisimilar\n", 0),
        (&["Liar", "a.nil"], "unknown", 4),
        (&["Liar", "b.nil"], "not bisimilar\nformula: <a>true\n", 1),
        (&["c.Liar", "c.Liar + c.Liar"], "bisimilar\n", 0),
    ] {
        let ran = ask("bisim", LABELS, arguments);
        assert!(
            ran.out.starts_with(expected) && ran.code == code,
            "{arguments:?}\n{}{}",
            ran.out,
            ran.err
        );
    }
}

#[test]
fn formulas_mean_what_the_manual_says() {
    let coin = "a.{1/3: b.nil, 2/3: s[1].nil} + a.b.nil";
    for (term, formula, code) in [
        (coin, "<a><b>true", 0),
        (coin, "[a]<b>true", 1),
        (coin, "[a](<b>true or <s[ 1 ]>true)", 0),
        (coin, "[s[1]]false and not <b>true", 0),
        (coin, "<a>{>= 1/3: <b>true, > 0.5: <\"s[1]\">true}", 0),
        (coin, "<a>{> 1/3: <b>true, > 0: <s[1]>true}", 1),
        (coin, "true or false and false", 0),
        (coin, "Stuck = not <_>true; <a><b>Stuck and not Stuck", 0),
        ("Up[0]", "<a><a><a>true", 0),
        ("Liar", "<b>true", 4),
        ("Liar", "<b>false or not <a>true", 1),
    ] {
        let ran = ask("sat", LABELS, &[term, formula]);
        assert_eq!(ran.code, code, "{formula}\n{}", ran.err);
    }
    for (formula, place) in [
        ("<a>", "1:4"),
        ("<a>{>= 3/2: true}", "1:8"),
        ("(true", "1:6"),
        ("true true", "1:6"),
        ("<a", "1:2"),
        ("X", "1:1"),
        ("<a>{>= 1/0: true}", "1:8"),
    ] {
        assert_refused(&ask("sat", LABELS, &["nil", formula]), 2, &[place, "expected"]);
    }
}

fn chain(command: &str, rest: &[&str], input: &str) -> Ran {
    ptss(Path::new("."), [&[command, "specs/chain.ptss", "-D", "N=30000"], rest].concat(), input)
}

#[test]
fn a_long_chain_needs_no_stack() {
    assert_eq!(
        chain("minimize", &["--format", "summary"], "").out,
        summary(30_001, 30_000, 60_000)
    );
    let formula = "<tick>{> 0: ".repeat(30_000) + "[_]false" + &"}".repeat(30_000);
    let line = "import \"std/core\"  label tick  def Age[n: int] = if n < 30000 then tick.Age[n + 1] else nil";
    let files = crate::support::folder(&[("line.ptss", line)]);
    let sat =
        |term, formula: &str| ptss(files.path(), ["sat", "line.ptss", term, "-"], formula).code;
    assert_eq!([sat("Age[0]", &formula), sat("Age[1]", &formula)], [0, 1]);
    let found = ptss(files.path(), ["bisim", "line.ptss", "Age[0]", "Age[1]"], "").out;
    assert_eq!(
        ["Age[0]", "Age[1]"].map(|term| sat(term, found.split_once("formula: ").unwrap().1)),
        [0, 1]
    );
}

#[test]
fn a_quotient_in_doubt_is_written_but_is_no_answer() {
    let ran = ask("minimize", LABELS, &["Up[0] + b.Up[5]", "--depth", "1", "--format", "summary"]);
    assert_eq!((ran.out, ran.code), (summary(3, 2, 2), 4));
}

#[test]
fn each_broken_condition_of_the_format_has_a_witness() {
    for case in [
        "repeated_argument",
        "nested_source",
        "repeated_target",
        "finite_set",
        "upper_bound",
        "shared_set",
    ] {
        let path = format!("tests/cases/format/{case}.ptss");
        let command = |arguments: &[&str]| {
            ptss(Path::new("."), [&[arguments[0], &path], &arguments[1..]].concat(), "")
        };
        let ran = command(&["congruence"]);
        assert_eq!(ran.code, 1, "{case}\n{}{}", ran.out, ran.err);
        let witness: BTreeMap<_, _> =
            ran.out.lines().filter_map(|line| line.split_once(": ")).collect();
        assert_eq!(command(&["bisim", witness["s"], witness["t"]]).code, 0, "{}", ran.out);
        for (term, result, code) in [("s", "holds of", 0), ("t", "not of", 1)] {
            assert_eq!(witness["context"].replace('_', witness[term]), witness[result]);
            assert_eq!(
                command(&["sat", witness[result], witness["formula"]]).code,
                code,
                "{}",
                ran.out
            );
        }
    }
}

#[test]
fn congruence_uses_the_theorem_or_the_declared_universe() {
    let rule = "label a  op g(x, y)  var x: term  rule same: g(x, x) -a-> nil";
    assert_eq!(ask("congruence", "", &[]).code, 0);
    let found = ask("congruence", &format!("{rule}  universe a.nil, a.nil + a.nil"), &[]);
    assert!(found.code == 1 && found.out.contains("s: a.nil\nt: a.nil + a.nil\n"), "{}", found.out);
    let open = ask("congruence", &format!("{rule}  universe nil, a.nil"), &[]);
    assert!(open.code == 4 && open.out.contains("no witness"), "{}", open.out);
}

#[test]
fn what_the_theorem_covers_has_no_witness() {
    let has_witness = |text: String| {
        let (mut specification, inputs) =
            Specification::load(&Text::Given(text), Settings::new(&[])).unwrap();
        let search = ptss_systems::find_witness(
            &mut specification,
            inputs,
            Options { depth: Some(4), ..options(1, false) },
        )
        .unwrap();
        matches!(search, Search::Found(_))
    };
    let mut outside = 0;
    let universe = format!("universe {}", crate::reference::CONSTANTS.join(", "));
    for seed in seeds(40) {
        let [covered, any] = [Property::Congruence, Property::Stratified]
            .map(|property| generate_with(seed, property).to_string() + &universe);
        assert!(!has_witness(covered.clone()), "seed {seed}\n{covered}");
        outside += usize::from(has_witness(any));
    }
    assert!(outside > 2, "the search finds nothing even outside the format: {outside}");
}
