//! After every edit, the differences so far add up to what evaluation from scratch gives.

use std::collections::BTreeSet;

use ptss_dataflow::Options;
use ptss_fixpoints::View;

use crate::follower::{Follower, VIEWS};
use crate::reference::{self, Generator};
use crate::support::{evaluate, lines, options, seeds};

const CALCULUS: &str = include_str!("../cases/lib/calculus.ptss");

fn follow_random_edits(view: Option<View>, count: u64) {
    let mut changes = 0;
    for seed in seeds(count) {
        let mut generator = Generator::new(seed);
        let mut specification = generator.specification();
        let depth = (seed % 5 == 0).then_some(1 + seed / 5 % 2);
        let ways = [options(1, false), options(2, seed % 4 == 0)];
        let mut followers = ways
            .map(|way| Follower::new(&specification.to_string(), Options { depth, ..way }, view));
        for step in 0..9 {
            let expected = reference::lines(&specification, depth, view);
            let (add, remove) = generator.edit(&mut specification);
            for follower in &mut followers {
                assert_eq!(
                    follower.rows, expected,
                    "seed {seed}, before edit {step}, which leads to\n{specification}"
                );
                if step % 4 == 1 {
                    let fault = ["rule fault: x0 -a-> {1/2: x0}", "init P0"];
                    assert!(
                        follower
                            .attempt(&[&add[..], &fault.map(str::to_owned)].concat(), &remove)
                            .is_err()
                    );
                }
                follower
                    .attempt(&add, &remove)
                    .unwrap_or_else(|report| panic!("seed {seed}: {}", report.text()));
                changes += usize::from(follower.rows != expected);
            }
        }
    }
    assert!(changes as u64 > 4 * count, "the edits have gone dull: {changes}");
}

#[test]
fn random_edits_of_transitions() {
    follow_random_edits(None, 24);
}

#[test]
fn random_edits_of_instances() {
    follow_random_edits(Some(View::Instances), 16);
}

#[test]
fn random_edits_of_strata() {
    follow_random_edits(Some(View::Strata), 16);
}

#[test]
fn random_edits_of_the_closure() {
    follow_random_edits(Some(View::Closure), 16);
}

/// Makes the edits, each of which must lead to its transitions, and then undoes them. Each view
/// must agree with a fresh evaluation throughout.
#[track_caller]
fn script(base: &str, start: &str, steps: &[(&str, &str)]) {
    let base = format!(
        "label a, b, c  op P  op Q  op R  var x, y: term  var mu: dist  var Y: set\n{base}"
    );
    for (view, workers) in VIEWS.into_iter().flat_map(|view| [(view, 1), (view, 2)]) {
        let mut follower = Follower::new(&base, options(workers, false), view);
        let mut seen = vec![follower.rows.clone()];
        for (position, (edit, expected)) in steps.iter().enumerate() {
            follower.edit(edit);
            // A second session takes all the edits so far before it has any state.
            let mut fresh = Follower::new(&base, options(1, true), view);
            fresh.edit(&format!("-{start}"));
            for (edit, _) in steps[..=position].iter() {
                fresh.edit(edit);
            }
            fresh.edit(start);
            assert_eq!(follower.rows, fresh.rows, "{view:?} after {edit}");
            assert!(
                view.is_some() || follower.rows == lines(expected),
                "after {edit}: {:?}",
                follower.rows
            );
            seen.push(follower.rows.clone());
        }
        seen.pop();
        while let Some(before) = seen.pop() {
            follower.undo();
            assert_eq!(follower.rows, before);
        }
    }
}

#[test]
fn flipping_a_negative_premise() {
    script(
        "rule r: Q -/a-> => P -b-> R  rule s: R -c-> R  init P",
        "init P",
        &[("rule q: Q -a-> Q", ""), ("rule q: Q -b-> Q", "P -b-> R\n R -c-> R")],
    );
}

#[test]
fn moving_a_mass_across_a_threshold() {
    script(
        "const M = 1/2  rule q: Q -a-> {M: R, 1 - M: Q}  rule r: R -b-> R  init P
         rule p: Q -a-> mu, prob(mu, Y) >= 1/2, all y in Y { y -b-> _ } => P -c-> P",
        "init P",
        &[
            ("const M = 0.4999", ""),
            ("rule also: Q -b-> Q", "P -c-> P"),
            ("-rule r", "P -c-> P"),
            ("const M = 0.6", ""),
        ],
    );
}

#[test]
fn making_and_breaking_a_negative_cycle() {
    script(
        "rule one: P -/b-> => P -a-> P  init P",
        "init P",
        &[
            ("rule two: P -/a-> => P -b-> P", "? P -a-> P\n ? P -b-> P"),
            ("rule sure: P -b-> P", "P -b-> P"),
            ("-rule two, sure", "P -a-> P"),
        ],
    );
}

#[test]
fn removing_the_last_support_of_a_positive_cycle() {
    script(
        "rule pq: Q -a-> mu => P -a-> mu  rule qp: P -a-> mu => Q -a-> mu  rule one: Q -a-> R  rule two: P -a-> R  init P",
        "init P",
        &[("-rule two", "P -a-> R"), ("-rule one", "")],
    );
}

#[test]
fn removing_the_last_path_to_a_cycle_of_states() {
    script(
        "rule q: Q -c-> R  rule r: R -c-> Q  rule one: P -a-> Q  rule two: P -b-> R  init P",
        "init P",
        &[("-rule one", "P -b-> R\n Q -c-> R\n R -c-> Q"), ("-rule two", "")],
    );
}

#[test]
fn reachability_in_a_changing_graph() {
    for seed in seeds(12) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut edge = move || (rng.u32(0..150), rng.u32(0..150));
        let mut edges: BTreeSet<_> = (0..220).map(|_| edge()).chain([(0, 1), (0, 2)]).collect();
        let fact = |(from, to): &(u32, u32)| format!("fact edge({from}, {to})\n");
        let text = "label a op P[i: int] rel edge(int, int) var i, j: int rule r: P[i] -a-> P[j] where edge(i, j) init P[0]\n";
        let depth = (seed % 3 == 0).then_some(6);
        let mut follower = Follower::new(
            &(text.to_owned() + &edges.iter().map(fact).collect::<String>()),
            Options { depth, ..options(2, false) },
            None,
        );
        for step in 0..100 {
            // Every tenth edit is large, so that both ways of updating the states meet each other.
            let size = if step % 10 == 9 { 120 } else { 2 };
            let gone: BTreeSet<_> =
                (0..size).filter_map(|_| edges.range(edge()..).next().copied()).collect();
            let come: BTreeSet<_> =
                (0..gone.len()).map(|_| edge()).filter(|edge| !edges.contains(edge)).collect();
            edges = &(&edges - &gone) | &come;
            follower
                .attempt(
                    &Vec::from_iter(come.iter().map(fact)),
                    &Vec::from_iter(gone.iter().map(fact)),
                )
                .unwrap();
            let mut states = BTreeSet::from([0]);
            for _ in 1..depth.unwrap_or(150) {
                states.extend(Vec::from_iter(
                    edges.iter().filter(|edge| states.contains(&edge.0)).map(|edge| edge.1),
                ));
            }
            let expected: BTreeSet<_> = edges
                .iter()
                .filter(|edge| states.contains(&edge.0))
                .map(|(i, j)| format!("P[{i}] -a-> P[{j}]"))
                .collect();
            assert_eq!(
                (&follower.rows, follower.transitions),
                (&expected, expected.len() as i64),
                "seed {seed}, step {step}"
            );
        }
    }
}

#[test]
fn every_kind_of_statement_can_be_replaced() {
    let mut statements = vec![
        "const N = 3",
        "fun next(i: int): int = (i + 1) % N",
        "let go[i: int] = step[i].C[next(i)]",
        "def C[i: int] = go[i] + rest.C[i]",
        "label step[int]",
        "op pair(x, y) infix \"&\" left 5",
        "rel loud(label)",
        "var k: label",
        "rule pair: x -k-> mu => x & y -k-> mu & y where loud(k)",
    ];
    let rest = format!(
        "{CALCULUS} label rest  fact loud(l) where l in alphabet  var l: label  init C[0] || C[1], C[0] & nil"
    );
    let text = |statements: &[&str]| format!("{rest}\n{}", statements.join("\n"));
    let mut follower = Follower::new(&text(&statements), options(2, false), None);
    for (position, statement) in [
        (0, "const N = 9"),
        (1, "fun next(i: int): int = (i + N - 2) % N"),
        (2, "let go[i: int] = step[i].{1/2: C[next(i)], 1/2: C[0]}"),
        (3, "def C[i: int] = go[i] + (if i == 0 then C[i] + rest.nil else nil)"),
        (4, "label step[rat]"),
        (5, "op pair(x, y) infix \"&\" right 30"),
        (6, "rel loud(label)"),
        (7, "var k: label"),
        (8, "rule pair: x -k-> mu => x & y -k-> y & mu where not loud(k)"),
        (0, "const N = 2"),
    ] {
        statements[position] = statement;
        follower.edit(statement);
        assert_eq!(
            follower.rows,
            lines(&evaluate(&text(&statements), options(1, false)).unwrap()),
            "{statement}"
        );
    }
}

#[test]
fn an_edit_evaluates_only_what_it_touches() {
    let systems: String = (0..50).map(|k| format!("def S{k}[i: int] = n[i].{{1/2: S{k}[i], 1/2: m.S{k}[i]}}  init fold || for i in 1..5: S{k}[i]\n")).collect();
    let text = format!(
        "{CALCULUS} label n[int], m  op P[i: int]  rel r(int)  var i: int  rule p: P[i] -m-> P[i + 1] where i < 300, not r(i)  init P[0]\n{systems}"
    );
    for view in VIEWS {
        let mut follower = Follower::new(&text, options(1, false), view);
        let all = follower.evaluated;
        assert!(all > 3000);
        // A view has a group for each label beside each query.
        let factor = if view.is_some() { 30 } else { 1 };
        for (edit, most) in [
            ("label unused", 0),
            ("rule idle: restrict[{m}](x) -m-> x", 0),
            ("init P[7]", 0),
            ("rule shortcut: P[1] -n[0]-> P[250]", 1),
            ("fact r(100)", 1),
            ("-fact r(100)", 1),
            ("-init fold || for i in 1..5: S3[i]", 0),
            ("def S7[i: int] = n[i].m.S7[i]", 80),
        ] {
            follower.edit(edit);
            assert!(
                follower.evaluated <= most * factor,
                "{view:?}: `{edit}` evaluated {} of {all} queries",
                follower.evaluated
            );
        }
    }
}

#[test]
fn garbage_is_reclaimed_without_a_trace() {
    let mut follower = Follower::new(
        &format!(
            "{CALCULUS} label b  def C[n: int] = if n % 500 == 499 then nil else b.C[n + 1]  init C[0]"
        ),
        options(1, false),
        None,
    );
    let start = follower.rows.clone();
    let mut largest = 0;
    for round in 1..400 {
        follower.edit(&format!("init C[{}]", 500 * round));
        follower.undo();
        largest = largest.max(follower.session.specification().runtime().size());
    }
    assert_eq!(follower.rows, start);
    // The terms of all rounds take over 20 MB.
    assert!(largest < 6 << 20, "{largest}");
}
