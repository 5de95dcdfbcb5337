//! Answers on random systems, against trying every scheduler.

use fastrand::Rng;
use num_rational::BigRational;
use ptss_dataflow::Options;
use ptss_frontend::{Settings, Specification, Text};
use ptss_systems::{Answer, Checker, Inquiry, Precision, Question, Truth, explore, formats};

use crate::follower::Follower;
use crate::reference::{Choice, Process, Target};
use crate::support::{options, seeds};

/// Most transitions cost nothing, and a third are certain, so end components and free cycles are common.
fn random_choice(rng: &mut Rng, size: usize) -> Choice {
    let label = char::from(rng.choice(*b"aaaaaaaabbbbcgx").unwrap());
    Choice { label, states: (0..rng.usize(1..4)).map(|_| rng.usize(..size)).collect() }
}

fn small_process(rng: &mut Rng) -> Process {
    let size = rng.usize(3..8);
    let state =
        |_| (0..[1, 1, 2, 2, 2, 3][rng.usize(..6)]).map(|_| random_choice(rng, size)).collect();
    let mut states: Vec<Vec<Choice>> = (0..size - 2).map(state).collect();
    // One state is stuck, or in half of the systems a second goal, so that expectations are finite.
    let goal = |state| vec![Choice { label: 'g', states: vec![state] }];
    states.extend([goal(size - 2), if rng.bool() { goal(0) } else { Vec::new() }]);
    Process(states)
}

/// One component that is too large for elimination in rationals, with a few choices.
fn large_process(rng: &mut Rng) -> Process {
    let size = rng.usize(16..22);
    let mut choice = |state: usize| {
        let exit = if state % 6 == 5 { size + rng.usize(..2) } else { rng.usize(..size) };
        Choice {
            label: rng.choice(['a', 'b', 'c']).unwrap(),
            states: vec![(state + 1) % size, rng.usize(..size), exit],
        }
    };
    let mut states = Vec::from_iter(
        (0..size)
            .map(|state| (0..1 + usize::from(state % 7 == 1)).map(|_| choice(state)).collect()),
    );
    let last = if rng.bool() { 'g' } else { 'a' };
    states.extend(
        [('g', size), (last, size + 1)]
            .map(|(label, state)| vec![Choice { label, states: vec![state] }]),
    );
    Process(states)
}

fn rule(state: usize, number: usize, choice: &Choice) -> String {
    let branches = choice.states.iter().map(|next| format!("1/{}: S[{next}]", choice.states.len()));
    format!(
        "rule r{state}_{number}: S[{state}] -{}-> {{{}}}\n",
        choice.label,
        Vec::from_iter(branches).join(", ")
    )
}

fn text(process: &Process) -> String {
    let states = process.0.iter().enumerate();
    let rules = states.flat_map(|(state, choices)| {
        choices.iter().enumerate().map(move |(at, choice)| rule(state, at, choice))
    });
    "label a, b, c, g, x, z  op S[i: int]  init S[0]\n".to_owned() + &rules.collect::<String>()
}

/// Each answer, with the labels and the states of its trace.
fn ask(
    text: &str,
    questions: &[String],
    depth: Option<u64>,
    precision: Option<&str>,
) -> Vec<(Answer, Vec<(String, String)>)> {
    let (mut specification, inputs) =
        Specification::load(&Text::Given(text.to_owned()), Settings::new(&[])).unwrap();
    let mut questions = Vec::from_iter(questions.iter().map(|text| Question::parse(text).unwrap()));
    questions
        .iter_mut()
        .for_each(|question| question.formula.declare_labels(&mut specification).unwrap());
    let precision: Option<Precision> = precision.map(|text| text.parse().unwrap());
    let root = specification.roots().next().unwrap();
    let options = Options { depth, ..options(1, false) };
    let explored = explore(
        &mut specification,
        inputs,
        root,
        options,
        Inquiry { questions: &questions, precision: precision.as_ref(), ..Inquiry::default() },
    )
    .unwrap();
    let steps = |answer: &Answer| {
        answer.trace.as_ref().map(|trace| trace.describe(&explored.pts, &explored.names).unwrap().1)
    };
    explored
        .answers
        .iter()
        .map(|answer| (answer.clone(), steps(answer).unwrap_or_default()))
        .collect()
}

/// `None` is infinity.
pub(crate) fn number(text: &str) -> Option<BigRational> {
    let decimal =
        |(whole, places): (&str, &str)| format!("{whole}{places}/1{}", "0".repeat(places.len()));
    (text != "infinity")
        .then(|| text.split_once('.').map_or(text.to_owned(), decimal).parse().unwrap())
}

fn key(value: &Option<BigRational>) -> (bool, Option<BigRational>) {
    (value.is_none(), value.clone())
}

#[track_caller]
fn assert_encloses(answer: &Answer, value: &Option<BigRational>, context: &str) {
    let [low, high] = answer.bounds.as_ref().unwrap().each_ref().map(|bound| key(&number(bound)));
    assert!(low <= key(value) && key(value) <= high, "{answer} for {value:?}: {context}");
}

fn path(target: Target, bound: &str) -> String {
    let goal = if target.is_taken {
        format!("do {}", target.label)
    } else {
        format!("<{}>true", target.label)
    };
    if target.avoid == 'z' {
        format!("[F{bound} {goal}]")
    } else {
        format!("[not <x>true U{bound} {goal}]")
    }
}

const TARGETS: [Target; 4] = [
    Target { avoid: 'z', label: 'g', is_taken: false },
    Target { avoid: 'z', label: 'c', is_taken: true },
    Target { avoid: 'x', label: 'g', is_taken: true },
    Target { avoid: 'x', label: 'c', is_taken: false },
];

/// Questions for numbers, with their right answers.
fn numbers(process: &Process, targets: &[Target]) -> (Vec<String>, Vec<Option<BigRational>>) {
    let mut all = Vec::new();
    for &target in targets {
        let mut extremes = |head: &str, tail: String, values: Vec<Option<BigRational>>| {
            all.push((
                format!("{head}min=? {tail}"),
                values.iter().min_by_key(|value| key(value)).unwrap().clone(),
            ));
            all.push((
                format!("{head}max=? {tail}"),
                values.iter().max_by_key(|value| key(value)).unwrap().clone(),
            ));
        };
        let probabilities = process.values(target, None);
        extremes("P", path(target, ""), probabilities.clone());
        extremes(
            "P",
            path(target, "<=3"),
            [false, true].map(|is_max| Some(process.within(0, 3, target, is_max))).to_vec(),
        );
        if target.avoid == 'z' {
            let weight = |label| "abbccc".matches(label).count() - usize::from(label == 'a');
            extremes("R{b: 2, c, {c}: 2}", path(target, ""), process.values(target, Some(weight)));
        }
        if target.avoid == 'z' && !target.is_taken {
            let others = probabilities.into_iter().map(|value| Some(number("1")? - value?));
            extremes("P", format!("[G not <{}>true]", target.label), others.collect());
        }
    }
    all.into_iter().unzip()
}

fn check_numbers(process: &Process, targets: &[Target], seed: u64) -> usize {
    let text = text(process);
    let (questions, values) = numbers(process, targets);
    let exact = ask(&text, &questions, None, None);
    let cut = ask(&text, &questions, Some(1 + seed % 3), None);
    let precision = ["0.000001", "0.0000000000000000000000000000000000000001"][seed as usize % 2];
    let rounded = ask(&text, &questions, None, Some(precision));
    for (position, (question, value)) in questions.iter().zip(&values).enumerate() {
        let context = format!("seed {seed}, {question}\n{text}");
        assert_eq!(number(&exact[position].0.text), *value, "{context}");
        assert_encloses(&cut[position].0, value, &context);
        assert_encloses(&rounded[position].0, value, &context);
        if let [Some(low), Some(high)] =
            rounded[position].0.bounds.as_ref().unwrap().each_ref().map(|bound| number(bound))
        {
            let scale = if question.starts_with('R') { value.clone() } else { number("1") };
            assert!(high - low <= number(precision).unwrap() * scale.unwrap(), "{context}");
        }
    }
    values.iter().flatten().filter(|value| !value.is_integer()).count()
}

#[test]
fn numbers_are_the_extremes_over_all_schedulers() {
    let proper: usize = seeds(150)
        .map(|seed| check_numbers(&small_process(&mut Rng::with_seed(seed)), &TARGETS, seed))
        .sum();
    assert!(proper > 300, "the systems have gone dull: {proper}");
}

#[test]
fn so_they_are_in_a_large_component() {
    let proper: usize = seeds(8)
        .map(|seed| check_numbers(&large_process(&mut Rng::with_seed(seed)), &TARGETS[..1], seed))
        .sum();
    assert!(proper > 16, "the systems have gone dull: {proper}");
}

#[test]
fn formulas_about_paths_hold_as_defined_and_each_trace_replays() {
    let mut replayed = 0;
    for seed in seeds(100) {
        let process = small_process(&mut Rng::with_seed(seed));
        let target = TARGETS[seed as usize % 4];
        let values = process.values(target, None);
        let [least, greatest] =
            [values.iter().min(), values.iter().max()].map(|value| value.unwrap().clone().unwrap());
        let bound =
            [least.clone(), greatest.clone(), number("1/2").unwrap()][seed as usize % 3].clone();
        let [free, bounded] = ["", "<=2"].map(|steps| path(target, steps));
        let (questions, expected): (Vec<_>, Vec<_>) = [
            (format!("E {free}"), process.reaches(9, target, false)),
            (format!("A {free}"), process.reaches(9, target, true)),
            (format!("E {bounded}"), process.reaches(2, target, false)),
            (format!("A {bounded}"), process.reaches(2, target, true)),
            (format!("P>={bound} {free}"), least >= bound),
            (format!("P>{bound} {free}"), least > bound),
            (format!("P<={bound} {free}"), greatest <= bound),
            (format!("P<{bound} {free}"), greatest < bound),
            (format!("E [F<=0 P>={bound} {free}]"), least >= bound),
        ]
        .into_iter()
        .unzip();
        let text = text(&process);
        let [whole, cut] =
            [None, Some(1 + seed % 2)].map(|depth| ask(&text, &questions, depth, None));
        for (position, &holds) in expected.iter().enumerate() {
            let truth = if holds { Truth::Yes } else { Truth::No };
            assert_eq!(
                whole[position].0.truth, truth,
                "seed {seed}, {}\n{text}",
                questions[position]
            );
            assert!(
                [truth, Truth::Unknown].contains(&cut[position].0.truth),
                "seed {seed}, {}",
                questions[position]
            );
        }
        let (answer, steps) = &whole[0];
        let shortest = (0..9).find(|&steps| process.reaches(steps, target, false));
        assert_eq!(answer.trace.as_ref().map(|_| steps.len()), shortest, "seed {seed}");
        let mut state = 0;
        for (label, term) in steps {
            let next = term[2..term.len() - 1].parse().unwrap();
            let choices = &process.0[std::mem::replace(&mut state, next)];
            assert!(choices.iter().all(|choice| choice.label != target.avoid), "seed {seed}");
            assert!(
                choices
                    .iter()
                    .any(|choice| *label == choice.label.to_string()
                        && choice.states.contains(&next)),
                "seed {seed}"
            );
            replayed += 1;
        }
        let is_offered = process.0[state].iter().any(|choice| choice.label == target.label);
        let is_reached = if target.is_taken {
            steps.last().is_some_and(|step| step.0 == target.label.to_string())
        } else {
            is_offered
        };
        assert_eq!(is_reached, shortest.is_some(), "seed {seed}");
    }
    assert!(replayed > 30, "the systems have gone dull: {replayed}");
}

#[test]
fn an_answer_holds_however_undefined_transitions_turn_out() {
    let nothing = Specification::empty(&Text::Given(String::new()), Settings::new(&[]));
    let mut settled = 0;
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let process = small_process(&mut rng);
        let is_undefined = |state: usize, at: usize| {
            (state + 2 * at + seed as usize) % 4 < 1 + usize::from(state == 1) * 3
        };
        let mut lines = Vec::new();
        for (state, choices) in process.0.iter().enumerate() {
            for (at, Choice { label, states }) in choices.iter().enumerate() {
                let target = Vec::from_iter(states.iter().map(usize::to_string))
                    .join(&format!(" 1/{} ", states.len()));
                lines.push(format!(
                    "({state},\"{}{label}\",{target})\n",
                    if is_undefined(state, at) { "? " } else { "" }
                ));
            }
        }
        let file = format!("des (0,{},{})\n{}", lines.len(), process.0.len(), lines.concat());
        let (pts, _) = formats::read("random.aut", file.clone().into(), None).unwrap();
        let checker = Checker::new(&pts, 0, &nothing, None);
        for _ in 0..4 {
            let mut outcome = process.clone();
            for (state, choices) in outcome.0.iter_mut().enumerate() {
                let mut positions = 0..;
                choices.retain(|_| !is_undefined(state, positions.next().unwrap()) || rng.bool());
            }
            let (questions, values) = numbers(&outcome, &TARGETS);
            for (question, value) in questions.iter().zip(&values) {
                let answer = checker.answer(&Question::parse(question).unwrap()).unwrap();
                assert_encloses(&answer, value, &format!("seed {seed}, {question}\n{file}"));
                settled += usize::from(answer.truth == Truth::Yes);
            }
        }
    }
    assert!(settled > 2000, "too much is left open: {settled}");
}

#[test]
fn live_answers_are_those_from_scratch() {
    for seed in seeds(12) {
        let mut rng = Rng::with_seed(seed);
        let mut process = small_process(&mut rng);
        let depth = (seed % 3 == 0).then_some(2);
        let mut follower =
            Follower::new(&text(&process), Options { depth, ..options(2, false) }, None);
        let mut questions = numbers(&process, &TARGETS).0;
        questions.push("E [F deadlock]".to_owned());
        for _ in 0..12 {
            let live = follower
                .session
                .ask(&questions)
                .into_iter()
                .map(|reply| reply.unwrap().answer.text);
            let fresh = ask(&text(&process), &questions, depth, None)
                .into_iter()
                .map(|(answer, _)| answer.text);
            assert_eq!(
                Vec::from_iter(live),
                Vec::from_iter(fresh),
                "seed {seed}\n{}",
                text(&process)
            );
            let size = process.0.len();
            let state = rng.usize(..size);
            let choices = &mut process.0[state];
            if rng.bool() && choices.pop().is_some() {
                follower.edit(&format!("-rule r{state}_{}", choices.len()));
            } else {
                choices.push(random_choice(&mut rng, size));
                follower.edit(&rule(state, choices.len() - 1, &choices[choices.len() - 1]));
            }
        }
    }
}
