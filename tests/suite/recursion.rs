//! Large cycles of premises, under edits and from scratch.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use ptss_fixpoints::View;

use crate::follower::{Follower, VIEWS};
use crate::reference::{Graph, Link, Shape};
use crate::support::{assert_refused, lines, options, ptss, run, seeds, summary};

/// How often each shape of rule comes, in the order of [`Shape`].
type Mix = [u32; 5];

const GAME: Mix = [0, 0, 1, 0, 0];
const REACH: Mix = [1, 150, 0, 0, 0];
const THRESHOLDS: Mix = [4, 20, 0, 0, 30];
const MIXED: Mix = [1, 20, 20, 10, 10];
/// With few positive premises, since the closure grows exponentially in them.
const SHALLOW: Mix = [1, 4, 30, 3, 2];

fn random_link(rng: &mut Rng, mix: Mix, size: u32) -> Link {
    let [position, first, second] = [(); 3].map(|()| rng.u32(..size));
    let three = [first, first + rng.u32(1..size / 2), first + rng.u32(size / 2..size)];
    let mut three = three.map(|other| other % size);
    three.sort_unstable();
    let shapes = [
        Shape::Always,
        Shape::When(first),
        Shape::Unless(first),
        Shape::Both(first, second),
        Shape::Most(three),
    ];
    let weighted =
        shapes.into_iter().zip(mix).flat_map(|(shape, weight)| vec![shape; weight as usize]);
    let shape = rng.choice(Vec::from_iter(weighted)).unwrap();
    Link { position, shape, is_rule: rng.u8(..8) == 0 }
}

/// With over two links from each position, most positions lie in one component.
fn random_graph(rng: &mut Rng, mix: Mix, size: u32) -> Graph {
    let links = (0..size * 9 / 4).map(|_| random_link(rng, mix, size)).collect();
    Graph { links, roots: (0..size).filter(|_| rng.bool()).collect() }
}

/// Adds or removes some links and roots, and gives the statements to add and to remove.
fn random_edit(rng: &mut Rng, graph: &mut Graph, mix: Mix, size: u32) -> [Vec<String>; 2] {
    let [mut add, mut remove] = [Vec::new(), Vec::new()];
    let count = if rng.u8(..10) == 0 { 40 } else { 1 };
    let pick = |_| match rng.bool() {
        true => random_link(rng, mix, size),
        false => *rng.choice(&graph.links).unwrap(),
    };
    for link in BTreeSet::from_iter((0..count).map(pick)) {
        if graph.links.remove(&link) {
            remove.push(link.removal());
        } else {
            graph.links.insert(link);
            add.push(link.statement());
        }
    }
    if rng.u8(..4) == 0 {
        let root = rng.u32(..size);
        let is_new = !graph.roots.remove(&root) && graph.roots.insert(root);
        if is_new { &mut add } else { &mut remove }.push(format!("init At[{root}]"));
    }
    [add, remove]
}

fn follow_random_graphs(view: Option<View>, mixes: &[Mix], steps: usize) {
    let mut changes = 0;
    for (seed, &mix) in seeds(1).flat_map(|seed| mixes.iter().map(move |mix| (seed, mix))) {
        let mut rng = Rng::with_seed(seed);
        let mut graph = random_graph(&mut rng, mix, 300);
        let mut followers =
            [1, 2].map(|workers| Follower::new(&graph.text(), options(workers, false), view));
        for step in 0..steps {
            let expected = graph.lines(view);
            let [add, remove] = random_edit(&mut rng, &mut graph, mix, 300);
            for follower in &mut followers {
                let wrong = &follower.rows ^ &expected;
                assert!(wrong.is_empty(), "seed {seed}, {mix:?}, before edit {step}: {wrong:?}");
                follower
                    .attempt(&add, &remove)
                    .unwrap_or_else(|report| panic!("{}", report.text()));
                changes += usize::from(follower.rows != expected);
            }
        }
    }
    assert!(changes > steps * mixes.len() / 4, "the edits have gone dull: {changes}");
}

#[test]
fn random_edits_of_transitions() {
    follow_random_graphs(None, &[GAME, REACH, THRESHOLDS, MIXED], 100);
}

#[test]
fn random_edits_of_instances() {
    follow_random_graphs(Some(View::Instances), &[GAME, REACH, THRESHOLDS, MIXED], 40);
}

#[test]
fn random_edits_of_strata() {
    follow_random_graphs(Some(View::Strata), &[GAME, [10, 200, 1, 0, 20], MIXED], 30);
}

#[test]
fn random_edits_of_the_closure() {
    follow_random_graphs(Some(View::Closure), &[GAME, REACH, THRESHOLDS, SHALLOW], 40);
}

#[test]
fn random_edits_of_rows() {
    follow_random_graphs(Some(View::Facts), &[MIXED], 30);
}

#[test]
fn each_command_agrees_with_the_naive_evaluator() {
    for (seed, mix) in seeds(1).flat_map(|seed| [REACH, THRESHOLDS, SHALLOW].map(|mix| (seed, mix)))
    {
        let graph = random_graph(&mut Rng::with_seed(seed), mix, 300);
        for (command, view) in ["run", "instances", "strata", "closure"].into_iter().zip(VIEWS) {
            let expected = graph.lines(view);
            for workers in ["1", "2"] {
                let ran = ptss(Path::new("."), [command, "-", "--workers", workers], &graph.text());
                if expected.iter().any(|line| line.starts_with("none")) {
                    assert!(ran.out.starts_with("cycle through"), "seed {seed}: {}", ran.out);
                } else {
                    assert_eq!(lines(&ran.out), expected, "seed {seed}, {command}: {}", ran.err);
                }
            }
        }
    }
}

/// Adds a link to a ring of 200 positions and takes it away, twice. Gives the first transition each time.
fn toggle_on_a_ring(shape: fn(u32) -> Shape, link: Link) -> Vec<Option<String>> {
    let ring = (0..200).map(|position| Link {
        position,
        shape: shape((position + 1) % 200),
        is_rule: false,
    });
    let mut graph = Graph { links: ring.collect(), roots: (0..200).collect() };
    let mut firsts = Vec::new();
    for (view, workers) in VIEWS.into_iter().flat_map(|view| [(view, 1), (view, 2)]) {
        let mut follower = Follower::new(&graph.text(), options(workers, false), view);
        for _ in 0..4 {
            let is_new = !graph.links.remove(&link) && graph.links.insert(link);
            follower.edit(&if is_new { link.statement() } else { format!("-{}", link.removal()) });
            assert_eq!(follower.rows, graph.lines(view), "{view:?}");
            if view.is_none() && workers == 1 {
                // A positive cycle has no instances until it first has a support.
                assert!(firsts.is_empty() || follower.evaluated <= 2, "{}", follower.evaluated);
                firsts.push(follower.rows.first().cloned());
            }
        }
    }
    firsts
}

#[test]
fn a_long_positive_cycle_loses_its_last_support() {
    let firsts =
        toggle_on_a_ring(Shape::When, Link { position: 77, shape: Shape::Always, is_rule: true });
    let holds = Some("At[0] -ok-> At[0]".to_owned());
    assert_eq!(firsts, [holds.clone(), None, holds, None]);
}

#[test]
fn a_draw_becomes_a_win_and_a_draw_again() {
    let firsts = toggle_on_a_ring(
        Shape::Unless,
        Link { position: 0, shape: Shape::Unless(200), is_rule: false },
    );
    let [win, draw] = ["", "? "].map(|mark| Some(format!("{mark}At[0] -ok-> At[0]")));
    assert_eq!(firsts, [win.clone(), draw.clone(), win, draw]);
}

#[test]
fn an_edit_in_a_large_component_evaluates_little_of_it() {
    for (mix, view) in [(GAME, None), (REACH, None), (THRESHOLDS, None), (MIXED, None)]
        .into_iter()
        .chain(VIEWS[1..].iter().map(|&view| (GAME, view)))
    {
        let mut rng = Rng::with_seed(0);
        let mut graph = random_graph(&mut rng, mix, 3000);
        let mut follower = Follower::new(&graph.text(), options(2, false), view);
        let all = follower.evaluated;
        let mut counts = Vec::new();
        while counts.len() < 40 {
            let [add, remove] = random_edit(&mut rng, &mut graph, mix, 3000);
            follower.attempt(&add, &remove).unwrap();
            counts.extend((add.len() + remove.len() == 1).then_some(follower.evaluated));
        }
        counts.sort_unstable();
        assert!(
            counts[20] <= 10 && counts[39] < all / 10,
            "{mix:?}, {view:?}: {counts:?} of {all}"
        );
    }
}

#[test]
fn an_answer_that_comes_out_the_same_stops_an_edit() {
    let text = "label a  op Leaf  op Box[n: int](x)  var x: term  var n: int  var mu: dist
        rule leaf: Leaf -a-> Leaf
        rule box: x -a-> mu => Box[n](x) -a-> Box[n + 1](mu) where n < 2000
        init Box[0](Leaf)";
    for view in VIEWS {
        let mut follower = Follower::new(text, options(2, false), view);
        assert!(follower.evaluated > 2000);
        for edit in ["rule again: Leaf -a-> Leaf", "-rule leaf"] {
            follower.edit(edit);
            assert!(follower.evaluated < 10, "{view:?}: `{edit}` evaluated {}", follower.evaluated);
        }
    }
}

#[test]
fn memory_follows_the_live_system() {
    let mut rng = Rng::with_seed(0);
    let graph = random_graph(&mut rng, GAME, 100);
    let mut follower = Follower::new(&graph.text(), options(1, false), None);
    let mut largest = 0;
    // Each edit brings 500 positions into the component that were never there before.
    for round in 1..60 {
        let (first, last) = (500 * round, 500 * round + 499);
        follower.edit(&format!(
            "fact unless(0, {first})  fact unless(i, i + 1) where i in {first}..{last}  fact unless({last} + 1, 0)
             init At[0]"
        ));
        follower.undo();
        largest = largest.max(follower.session.parts().unwrap().1.size());
    }
    assert_eq!(follower.rows, graph.lines(None));
    assert!(largest < 8 << 20, "{largest}");
}

const PATH: &str = "label ok  op At[i: int]  rel edge(int, int)  var i, j: int
    fact edge(i, i + 1) where i in 0..99999  init At[0]";

#[test]
fn long_recursions_are_within_the_default_limits() {
    for rules in [
        "rel reach(int)  fact reach(0)  fact reach(j) where reach(i), edge(i, j)
         rule end: At[0] -ok-> At[0] where reach(100000)",
        "rule end: At[100000] -ok-> At[0]  rule step: At[j] -ok-> _ => At[i] -ok-> At[i] where edge(i, j)",
        "fact edge(100000, 100001)  rule win: At[j] -/ok-> => At[i] -ok-> At[i] where edge(i, j)",
    ] {
        let ran = run(&format!("{PATH} {rules}"), "--format summary");
        assert_eq!(ran.out, summary(1, 1, 1), "{rules}\n{}", ran.err);
    }
}

#[test]
fn a_relation_that_grows_without_end_is_stopped() {
    let text = "rel n(int)  var i: int  fact n(0)  fact n(i + 1) where n(i)  op P  init P";
    for command in ["run", "facts"] {
        assert_refused(&ptss(Path::new("."), [command, "-"], text), 3, &["--max-premise-depth"]);
    }
}
