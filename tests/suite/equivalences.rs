//! `--equivalence`, `--hide`, `--reachable` and `--mcrl2`.

use std::collections::BTreeSet;
use std::path::Path;

use ptss_frontend::{Settings, Specification, Text};
use ptss_systems::Equivalence::{Branching, DivergenceBranching, Strong, Trace, Weak, WeakTrace};
use ptss_systems::{
    Checker, Comparer, Equivalence, Evidence, Pts, Question, Truth, Verdict, formats, union,
};

use crate::reference::{ACTIONS, Automaton};
use crate::support::{Ran, ask, assert_refused, folder, ptss, seeds, summary};

fn read(automaton: &Automaton) -> Pts {
    formats::read("random.aut", automaton.aut().into(), None).unwrap().0
}

/// The pairs that are equivalent, each checked against the definition, as is the evidence for the others.
fn equivalent_pairs(automaton: &Automaton, equivalence: Equivalence) -> BTreeSet<[usize; 2]> {
    let specification = &Specification::empty(&Text::Given(String::new()), Settings::new(&[]));
    let (comparer, pts) = (Comparer { equivalence, specification }, read(automaton));
    let (is_trace, is_weak) = (matches!(equivalence, Trace | WeakTrace), equivalence == WeakTrace);
    let bisimilar = (!is_trace).then(|| automaton.bisimilar(equivalence));
    let mut pairs = BTreeSet::new();
    for pair in (0..automaton.0.len()).flat_map(|left| (0..left).map(move |right| [left, right])) {
        let context = format!("{equivalence:?} of {pair:?}\n{}", automaton.aut());
        let states = pair.map(|state| state as u32);
        let verdict = comparer
            .compare(&pts, states)
            .unwrap_or_else(|report| panic!("{context}{}", report.text()));
        let expected = match &bisimilar {
            Some(bisimilar) => bisimilar.contains(&pair),
            None => automaton.shortest_difference(pair, is_weak).is_none(),
        };
        assert_eq!(matches!(verdict, Verdict::Yes), expected, "{context}");
        match verdict {
            Verdict::Yes => _ = pairs.insert(pair),
            Verdict::No(Evidence::Formula(formula)) => {
                let question = Question::parse(&formula.to_string()).unwrap();
                let truth = |state| {
                    Checker::new(&pts, state, specification, None).answer(&question).unwrap().truth
                };
                assert_eq!(states.map(truth), [Truth::Yes, Truth::No], "{formula} in {context}");
            }
            Verdict::No(Evidence::Trace(word)) => {
                let number =
                    |label: &String| ACTIONS.iter().position(|action| action == label).unwrap();
                let trace = Vec::from_iter(word.labels.iter().map(number));
                let has = pair.map(|state| !automaton.follow(state, &trace, is_weak).is_empty());
                assert_eq!(has, [word.is_of_first, !word.is_of_first], "{context}");
                assert_eq!(
                    Some(trace.len()),
                    automaton.shortest_difference(pair, is_weak),
                    "{context}"
                );
            }
            Verdict::No(Evidence::Mismatch(mismatch)) => {
                assert!(
                    automaton.0.iter().flatten().any(|step| step.1[0] != step.1[1]),
                    "{context}"
                );
                assert_paths_replay(
                    automaton,
                    pair,
                    &mismatch.describe(&pts, &|state| Ok(state.to_string())).unwrap(),
                );
            }
            Verdict::Unknown => panic!("{context}"),
        }
    }
    let quotient = comparer.minimize(&pts).unwrap().pts;
    let (both, roots) = union([&pts, &quotient]).unwrap();
    assert!(
        matches!(comparer.compare(&both, roots), Ok(Verdict::Yes)),
        "{equivalence:?}\n{}",
        automaton.aut()
    );
    if !is_trace {
        let merged = BTreeSet::from_iter(pairs.iter().map(|pair| pair[0]));
        assert_eq!(
            quotient.states().len(),
            automaton.0.len() - merged.len(),
            "{equivalence:?}\n{}",
            automaton.aut()
        );
    }
    pairs
}

/// Both paths are in the system, with the same visible labels, and end in states that differ.
fn assert_paths_replay(automaton: &Automaton, mut pair: [usize; 2], text: &str) {
    let (mut side, mut visible) = (0, [Vec::new(), Vec::new()]);
    for line in text.lines() {
        side += usize::from(line.starts_with("second: "));
        let Some((label, next)) = line.strip_prefix("  -").and_then(|step| step.split_once("-> "))
        else {
            continue;
        };
        let next = next.parse().unwrap();
        let fits = |step: &(usize, [usize; 2])| ACTIONS[step.0] == label && step.1.contains(&next);
        assert!(automaton.0[pair[side]].iter().any(fits), "{text}{}", automaton.aut());
        pair[side] = next;
        visible[side].extend((label != "tau").then_some(label));
    }
    assert!(visible[0] == visible[1] && pair[0] != pair[1], "{text}{}", automaton.aut());
}

#[test]
fn each_equivalence_is_the_naive_one_with_sound_evidence_and_they_are_in_order() {
    let order = [Strong, DivergenceBranching, Branching, Weak, WeakTrace];
    let mut gaps = [0; 4];
    for seed in seeds(400) {
        let automaton = Automaton::random(seed, false);
        let pairs = order.map(|equivalence| equivalent_pairs(&automaton, equivalence));
        for (gap, pairs) in gaps.iter_mut().zip(pairs.windows(2)) {
            assert!(pairs[0].is_subset(&pairs[1]), "seed {seed}");
            *gap += usize::from(pairs[0] != pairs[1]);
        }
        let traces = equivalent_pairs(&automaton, Trace);
        assert!(pairs[0].is_subset(&traces) && traces.is_subset(&pairs[4]), "seed {seed}");
    }
    assert!(gaps.iter().all(|&gap| gap > 0), "the generator has gone dull: {gaps:?}");
}

#[test]
fn branching_bisimilarity_is_the_naive_one_with_probabilities_too() {
    let mut coarser = 0;
    for seed in seeds(400) {
        let automaton = Automaton::random(seed, true);
        let [strong, divergent, branching] =
            [Strong, DivergenceBranching, Branching].map(|kind| equivalent_pairs(&automaton, kind));
        assert!(strong.is_subset(&divergent) && divergent.is_subset(&branching), "seed {seed}");
        coarser += usize::from(strong != branching);
    }
    assert!(coarser > 50, "the generator has gone dull: {coarser}");
}

const LABELS: &str = "label a, b, c, i, tau, s[int]  op Up[n: int]  op Liar  var n: int  def Spin = tau.Spin
    def Retry = tau.{1/2: Retry, 1/2: a.nil}
    rule up: Up[n] -tau-> Up[n + 1]  rule liar: Liar -/b-> => Liar -b-> nil  rule honest: Liar -a-> nil";

#[test]
fn the_textbook_examples_come_out_as_they_should() {
    let (early, late) = ("a.(tau.b.nil + c.nil) + a.b.nil", "a.(tau.b.nil + c.nil)");
    for (left, right, flags, expected, code) in [
        ("a.tau.b.nil", "a.b.nil", "branching", "bisimilar\n", 0),
        ("a.i.s[1].s[2].b.nil", "a.b.nil", "branching --hide i,s", "bisimilar\n", 0),
        ("s[1].s[2].nil", "s[2].nil", "branching --hide s[1]", "bisimilar\n", 0),
        ("i.nil", "tau.nil", "strong --hide i", "bisimilar\n", 0),
        (early, late, "branching", "not bisimilar\nformula: ", 1),
        (early, late, "weak", "bisimilar\n", 0),
        ("Spin", "nil", "branching", "bisimilar\n", 0),
        ("Spin", "nil", "divergence-branching", "not bisimilar\nformula: ", 1),
        ("Retry", "a.nil", "divergence-branching", "bisimilar\n", 0),
        (
            "tau.{1/2: a.nil, 1/2: b.nil}",
            "tau.{1/3: a.nil, 2/3: b.nil}",
            "branching",
            "not bisimilar\nfirst: ",
            1,
        ),
        ("a.b.nil + a.c.nil", "a.(b.nil + c.nil)", "trace", "equivalent\n", 0),
        ("a.tau.b.nil", "a.b.nil", "weak-trace", "equivalent\n", 0),
        (
            "a.b.nil",
            "a.(b.nil + c.a.nil)",
            "trace",
            "not equivalent\ntrace: a . c\nonly the second has it\n",
            1,
        ),
        ("Up[0]", "a.nil", "branching --depth 5", "unknown", 4),
        ("Up[0]", "a.nil", "weak-trace --depth 5", "unknown", 4),
        ("Liar", "tau.a.nil", "branching", "unknown", 4),
        ("Liar", "tau.c.nil", "branching", "not bisimilar\nformula: ", 1),
        ("tau.Liar", "Liar + Liar", "weak-trace", "unknown", 4),
    ] {
        let arguments =
            Vec::from_iter([left, right, "--equivalence"].into_iter().chain(flags.split(' ')));
        let ran = ask("bisim", LABELS, &arguments);
        assert!(
            ran.out.starts_with(expected) && ran.code == code,
            "{arguments:?}\n{}{}",
            ran.out,
            ran.err
        );
        if let Some((_, formula)) = ran.out.split_once("formula: ") {
            assert_eq!(
                [left, right].map(|term| ask("sat", LABELS, &[term, formula]).code),
                [0, 1],
                "{formula}"
            );
        }
    }
    for kind in ["weak", "trace", "weak-trace"] {
        assert_refused(
            &ask("bisim", LABELS, &["Retry", "nil", "--equivalence", kind]),
            2,
            &["proper distribution", "branching"],
        );
    }
    assert_refused(&ask("bisim", LABELS, &["nil", "nil", "--hide", "j"]), 2, &["`j`"]);
}

#[test]
fn a_formula_about_hidden_steps_is_confirmed_under_the_same_hiding() {
    let (text, terms) = ("label a, b, i", ["i.a.nil + b.nil", "a.nil + b.nil"]);
    let ran = ask("bisim", text, &[terms[0], terms[1], "--hide", "i", "--equivalence", "weak"]);
    let formula = ran.out.split_once("formula: ").unwrap().1;
    assert_eq!(
        terms.map(|term| ask("sat", text, &[term, formula, "--hide", "i"]).code),
        [0, 1],
        "{formula}"
    );
}

fn here(line: &str) -> Ran {
    ptss(Path::new("."), line.split(' '), "")
}

#[test]
fn protocols_behave_as_their_specifications() {
    for (line, code) in [
        ("buffer.ptss Impl S0 --equivalence branching", 0),
        ("buffer.ptss Impl S0", 1),
        ("swp.ptss Hidden Fifo[0,0] --equivalence branching", 0),
        ("swp.ptss SWP Fifo[0,0] --equivalence branching --hide c2,c3,c5,c6,i", 0),
        ("swp.ptss Hidden Fifo[0,0] --equivalence divergence-branching", 1),
        ("swp.ptss Hidden Fifo[1,0] --equivalence weak-trace", 1),
    ] {
        let ran = here(&format!("bisim tests/cases/models/{line}"));
        assert_eq!(ran.code, code, "{line}\n{}{}", ran.out, ran.err);
    }
    assert_eq!(
        here("minimize specs/abp.ptss --equivalence branching --format summary").out,
        summary(3, 4, 4)
    );
}

#[test]
fn labels_of_other_tools_are_hidden_by_name_and_converted() {
    let files = folder(&[
        (
            "one.aut",
            "des (0,5,6)\n(0,\"r1(d1)\",1)\n(1,\"c2(d1, true)\",2)\n(2,\"c2 !1\",3)\n(3,\"b|a\",0)\n(4,\"c22\",5)\n",
        ),
        ("two.aut", "des (0,2,2)\n(0,\"r1(d1)\",1)\n(1,\"a|b\",0)\n"),
        ("put.ptss", "import \"std/core\"  label d1, put[label, int]  init put[d1, 2].nil"),
    ]);
    let run = |line: &str| ptss(files.path(), line.split(' '), "");
    let compare = "bisim one.aut two.aut --equivalence branching --hide c2";
    assert_eq!([run(compare).code, run(&format!("{compare} --mcrl2")).code], [1, 0]);
    let minimize = "minimize one.aut --equivalence branching --hide c2 --format aut";
    assert!(run(minimize).out.contains("c22"));
    assert_eq!(
        run(&format!("{minimize} --reachable --mcrl2")).out,
        "des (0,2,2)\n(0,\"r1(d1)\",1)\n(1,\"a|b\",0)\n"
    );
    assert!(run("minimize two.aut --hide a,r1(d1) --mcrl2").out.contains("0 -tau-> 1\n1 -b-> 0"));
    assert!(run("minimize two.aut --hide typo").err.contains("`typo`"));
    assert!(run("run put.ptss --format aut --mcrl2").out.contains("\"put(d1, 2)\""));
}

#[test]
fn a_long_silent_run_needs_no_stack_and_exponential_traces_stop_at_their_limit() {
    let line =
        "label tau, a  def Age[n: int] = if n < 100000 then tau.Age[n + 1] else a.nil  init Age[0]";
    let flags = ["--equivalence", "divergence-branching", "--format", "summary"];
    assert_eq!(ask("minimize", line, &flags).out, summary(2, 1, 1));
    let last = "label a, b  def Any = a.Any + b.Any + a.Last[20]  init Any
        def Last[n: int] = if n > 0 then a.Last[n - 1] + b.Last[n - 1] else nil";
    let ran = ask("minimize", last, &["--equivalence", "trace", "--max-states", "1000"]);
    assert_refused(&ran, 3, &["1000 sets of states"]);
}
