//! Minimising the parts of a system before composing them.

use std::path::Path;

use ptss_dataflow::Options;
use ptss_frontend::{Settings, Specification, Text};
use ptss_systems::{Comparison, Exploration, Inquiry, Names, Question, Theorem, compare_systems};

use crate::reference::{self, Generator};
use crate::support::{Dialogue, ask, folder, options, ptss, seeds, summary};

const THEOREM: Theorem = ptss_theory::obstacle_to_congruence;

/// Operators that last. `twin` and `peek` tell bisimilar arguments apart.
const OPERATORS: &str = "label a, b, c, hit  op nil  op mix(x, y)  op both(x, y)  op first(x)  op sure(x)  op twin(x, y)  op peek(x)
    op Q[part: int, state: int]  var x, y, z: term  var mu, nu: dist  var l: label  var Y: set  var n: int
    rule left: x -l-> mu => mix(x, y) -l-> mix(mu, y)
    rule right: y -l-> mu => mix(x, y) -l-> mix(x, mu)
    rule both: x -l-> mu, y -l-> nu => both(x, y) -l-> both(mu, nu)
    rule alone: x -c-> mu, y -/c-> => both(x, y) -hit-> both(mu, y)
    rule high: x -a-> mu => first(x) -a-> first(mu)
    rule low: x -l-> mu, x -/a-> => first(x) -l-> first(mu)
    rule sure: x -l-> mu, prob(mu, Y) >= 1/2, all z in Y { z -a-> _ } => sure(x) -l-> sure(mu)
    rule unsure: x -b-> mu => sure(x) -hit-> sure(mu)
    rule twin_left: x -l-> mu => twin(x, y) -l-> twin(mu, y)
    rule twin: twin(x, x) -hit-> nil
    rule peek_on: x -l-> mu => peek(x) -l-> peek(mu)
    rule peek: peek(Q[n, 1]) -hit-> nil
";

/// Two automata in which states 2k and 2k + 1 are bisimilar, and a term over them.
fn composition(seed: u64) -> String {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let mut text = OPERATORS.to_owned();
    for rule in 0..rng.usize(6..12) {
        let (part, kind, label) =
            (rule % 2, rule / 2 % 2, rng.choice(["a", "a", "b", "c"]).unwrap());
        let kinds = [rng.usize(..2), rng.usize(..3)];
        for copy in 0..2 {
            let [s, t] = kinds.map(|kind| format!("Q[{part}, {}]", 2 * kind + rng.usize(..2)));
            text += &format!(
                "rule r{rule}_{copy}: Q[{part}, {}] -{label}-> {{1/3: {s}, 2/3: {t}}}\n",
                2 * kind + copy
            );
        }
    }
    let mut terms = vec!["Q[0, 0]".to_owned(), "Q[1, 1]".to_owned()];
    for _ in 0..rng.usize(1..4) {
        let (last, other) = (&terms[terms.len() - 1], &terms[rng.usize(..2)]);
        terms.push(
            match rng
                .choice(["mix", "mix", "both", "both", "first", "sure", "twin", "peek"])
                .unwrap()
            {
                unary @ ("first" | "sure" | "peek") => format!("{unary}({last})"),
                binary => format!("{binary}({last}, {other})"),
            },
        );
    }
    text + &format!("init {}\n", terms[terms.len() - 1])
}

/// The answers as printed, and whether any part was minimised.
fn answers(
    text: &str,
    questions: &[&str],
    options: Options,
    theorem: Option<Theorem>,
) -> (Vec<String>, ptss_systems::Pts, bool) {
    let loaded = Specification::load(&Text::Given(text.to_owned()), Settings::new(&[]));
    let (mut specification, inputs) =
        loaded.unwrap_or_else(|report| panic!("{text}{}", report.text()));
    let mut questions = Vec::from_iter(questions.iter().map(|text| Question::parse(text).unwrap()));
    questions
        .iter_mut()
        .for_each(|question| question.formula.declare_labels(&mut specification).unwrap());
    let root = Vec::from_iter(specification.roots().take(1));
    let mut exploration =
        Exploration::new(&mut specification, inputs, root, options, theorem).unwrap();
    exploration.finish().unwrap();
    let (system, has_shrunk) =
        (exploration.numbered().unwrap().0, !exploration.shrunk().is_empty());
    let (answers, pts, terms) =
        Inquiry { questions: &questions, ..Inquiry::default() }.answer(&mut exploration).unwrap();
    let names = Names::Terms(exploration.specification(), terms);
    (answers.iter().map(|answer| answer.lines(&pts, &names).unwrap()).collect(), system, has_shrunk)
}

/// Says whether a part was minimised.
fn assert_same_as_whole(text: &str, questions: &[&str], seed: u64) -> bool {
    let options = options(1 + seed as usize % 2, seed.is_multiple_of(5));
    let (whole, written, _) = answers(text, questions, options, None);
    let (found, reduced, has_shrunk) = answers(text, questions, options, Some(THEOREM));
    assert_eq!(found, whole, "seed {seed}\n{text}");
    let is_bisimilar = matches!(compare_systems([&written, &reduced]), Ok(Comparison::Bisimilar));
    assert!(is_bisimilar || !written.is_certain() && written == reduced, "seed {seed}\n{text}");
    has_shrunk
}

#[test]
fn answers_and_traces_are_those_of_the_whole_system_in_and_out_of_format() {
    let questions = [
        "Pmax=? [F do hit]",
        "Pmin=? [F do b]",
        "R{a}min=? [F do c]",
        "E [F do hit]",
        "A [G not deadlock]",
    ];
    let shrunk = seeds(150)
        .filter(|&seed| assert_same_as_whole(&composition(seed), &questions, seed))
        .count();
    assert!(shrunk > 50, "the generator has gone dull: {shrunk}");
    for seed in seeds(150) {
        let roots = vec![reference::domain().swap_remove(4 + seed as usize % 20)];
        let text =
            reference::Specification { roots, ..Generator::new(seed).specification() }.to_string();
        assert_same_as_whole(
            &text,
            &["Pmax=? [F do b]", "Pmin=? [G <a>true]", "E [F deadlock]"],
            seed,
        );
    }
}

#[test]
fn an_operator_that_sees_how_a_process_is_written_is_explored_whole() {
    // Even and Odd are bisimilar. With one for both, `hit` would be possible always or never.
    let text = "label a, hit  def Even = a.Odd  def Odd = a.Even  op watch(x)  var x: term  var mu: dist
        rule on: x -a-> mu => watch(x) -a-> watch(mu)  rule see: watch(Odd) -hit-> nil  init watch(Even)";
    assert_eq!(ask("ask", text, &["R{a}min=? [F do hit]"]).out, "1\n");
    let ran = ask("minimize", text, &["--compositional", "--format", "summary"]);
    assert!(
        ran.out == summary(3, 3, 3) && ran.err.contains("may not apply: in rule see"),
        "{ran:?}"
    );
    // A rule that the root cannot come to use is no obstacle.
    let ran = ask("minimize", text, &["Even || Even", "--compositional", "--format", "summary"]);
    assert!(ran.err.contains("`Even` has 2 states, and 1 once minimised"), "{ran:?}");
}

#[test]
fn a_part_that_is_infinite_or_faulty_by_itself_does_no_harm() {
    let text = "label up, down, tick  op gate(x, y)  var x, y: term  var mu, nu: dist  var l: label
        rule gate: x -l-> mu, y -l-> nu => gate(x, y) -l-> gate(mu, nu)
        def Count[n: int] = up.Count[n + 1] + (if n > 0 then down.Count[n - 1] else nil)
        def Share[n: int] = up.Share[n + 1 + floor(0 / (5 - n))] + down.Share[0]
        def Guard = up.up.down.down.Guard";
    for root in ["gate(Count[0], Guard)", "gate(Share[0], Guard)"] {
        let ran = ask("ask", text, &["R{up}=? [F do down]", "--from", root]);
        assert_eq!((ran.out.as_str(), ran.code), ("2\n", 0), "{}", ran.err);
    }
}

#[test]
fn ten_processes_reach_consensus_in_a_system_that_could_not_be_held_whole() {
    let line = ["ask", "tests/cases/models/consensus.ptss", "-D", "N=10", "--max-states", "400000"];
    let questions =
        ["Pmin=? [F <done[10]>true]", "R{flip}max=? [F <done>true]", "R{flip}min=? [F <done>true]"];
    let ran = ptss(Path::new("."), line.into_iter().chain(questions), "");
    let values = Vec::from_iter(ran.out.lines().filter_map(|line| line.split(' ').next()));
    assert_eq!(values, ["2962247563/10737418240", "841", "400"], "{}", ran.err);
}

#[test]
fn a_compositional_quotient_is_the_quotient() {
    let minimize = |flags: &str| {
        let line = format!("minimize specs/consensus.ptss -D N=3 --format summary{flags}");
        ptss(Path::new("."), line.split(' '), "")
    };
    let ran = minimize(" --compositional");
    assert!(ran.out == minimize("").out && ran.err.contains("once minimised"), "{ran:?}");
}

#[test]
fn watch_answers_on_the_parts_when_the_whole_is_too_large() {
    let text = |count: u32, coin: &str| {
        format!(
            "import \"std/ccs\"  label flip, won  def Coin = flip.{{{coin}: won.Coin, 1 - {coin}: Coin}}
            init fold || for i in 1..{count}: Coin"
        )
    };
    let files = folder(&[("coins.ptss", text(40, "1/2"))]);
    let mut watch =
        Dialogue::start(files.path(), "watch coins.ptss --summary --ask R{flip}min=?[F<won>true]");
    let mut answer = |expected: &str| while !watch.line().ends_with(expected) {};
    answer("true]: 2");
    for (count, coin, expected) in [(40, "1/3", "true]: 3"), (2, "1/4", "true]: 4")] {
        std::fs::write(files.path().join("coins.ptss"), text(count, coin)).unwrap();
        answer(expected);
    }
}
