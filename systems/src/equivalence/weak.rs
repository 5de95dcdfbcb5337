//! Weak bisimilarity, as strong bisimilarity of the system whose steps take silent ones in.
//!
//! That system may be quadratically larger, so it is made from the quotient by branching bisimilarity.

use ptss_core::Rational;
use ptss_markov::Quantifier;

use super::Comparer;
use crate::bisimulation::distinguish::distinguish;
use crate::bisimulation::{Quotient, refine};
use crate::logic::{Formula, Node};
use crate::pts::{Builder, Pts, TAU};
use crate::{Outcome, Set};

/// Adds all that silent steps lead to.
pub(super) fn close(pts: &Pts, states: &mut Set<u32>, accepts_undefined: bool) {
    let (tau, mut next) = (pts.tau(), 0);
    while let Some(&state) = states.get_index(next) {
        next += 1;
        let silent = pts
            .steps(state)
            .filter(|step| Some(step.label) == tau && (accepts_undefined || !step.undefined));
        states.extend(silent.map(|step| step.target[0].state));
    }
}

/// Each label with the states that its transitions lead to from these, in the order of the labels.
pub(super) fn successors(
    pts: &Pts,
    states: impl Iterator<Item = u32>,
    accepts_undefined: bool,
) -> Vec<(u32, Set<u32>)> {
    let steps = states
        .flat_map(|state| pts.steps(state))
        .filter(|step| accepts_undefined || !step.undefined);
    let mut steps = Vec::from_iter(steps.map(|step| (step.label, step.target[0].state)));
    steps.sort_unstable();
    let by_label = steps.chunk_by(|left, right| left.0 == right.0);
    by_label.map(|steps| (steps[0].0, steps.iter().map(|step| step.1).collect())).collect()
}

fn saturate(comparer: &Comparer, pts: &Pts) -> Outcome<Pts> {
    let mut builder = Builder::new();
    let (labels, tau) = (builder.labels_of(pts), builder.label(TAU));
    for state in pts.states() {
        comparer.check()?;
        let mut before = Set::from_iter([state]);
        close(pts, &mut before, true);
        let visible = successors(pts, before.iter().copied(), true).into_iter();
        let visible = visible
            .map(|(label, after)| (labels[label as usize], after))
            .filter(|step| step.0 != tau);
        for (label, mut after) in visible.chain([(tau, before)]) {
            close(pts, &mut after, true);
            for target in after {
                builder.branch(target, &Rational::ONE);
                builder.step(label, false);
            }
        }
        builder.state(false)?;
    }
    Ok(builder.finish())
}

/// Each class has the transitions of all its states, but for silent ones to itself.
pub(super) fn quotient(comparer: &Comparer, pts: &Pts) -> Outcome<Quotient> {
    let (classes, firsts) = refine(&saturate(comparer, pts)?, false).numbered(pts);
    let mut members = Vec::from_iter(pts.states());
    let rename = |state: u32| classes[state as usize];
    members.sort_by_key(|&state| rename(state));
    let mut builder = Builder::new();
    builder.copy_roots(pts, rename);
    let labels = builder.labels_of(pts);
    for class in members.chunk_by(|&left, &right| rename(left) == rename(right)) {
        for step in class.iter().flat_map(|&state| pts.steps(state)) {
            if Some(step.label) != pts.tau() || rename(step.target[0].state) != rename(class[0]) {
                builder.copy(pts, step.target, rename);
                builder.step(labels[step.label as usize], false);
            }
        }
        builder.state(false)?;
    }
    Ok(Quotient { pts: builder.finish(), firsts, classes })
}

/// A formula that holds of the first state only, unless they are weakly bisimilar.
pub(super) fn formula(
    comparer: &Comparer,
    pts: &Pts,
    states: [u32; 2],
    labels: &[String],
) -> Outcome<Option<Formula>> {
    let saturated = saturate(comparer, pts)?;
    let Some(strong) =
        distinguish(&saturated, &refine(&saturated, false), states, &saturated.labels)
    else {
        return Ok(None);
    };
    let selected = strong.select(&saturated);
    let mut weak = Formula::new();
    let mut ids = Vec::new();
    let eventually = |weak: &mut Formula, goal| {
        if goal == Formula::TRUE {
            goal
        } else {
            weak.silently(Quantifier::Some, Formula::TRUE, goal, labels)
        }
    };
    for node in &strong.nodes {
        ids.push(match *node {
            Node::Not(only) => weak.not(ids[only]),
            Node::And(left, right) => weak.add(Node::And(ids[left], ids[right])),
            Node::Can(label, ref bounds) => {
                // Each target is one state, so all the bounds are about that.
                let body = bounds
                    .iter()
                    .map(|bound| ids[bound.body])
                    .reduce(|left, right| weak.add(Node::And(left, right)));
                let after = eventually(&mut weak, body.unwrap_or(Formula::TRUE));
                let mut texts = (0..)
                    .zip(&saturated.labels)
                    .filter(|&(position, _)| selected[label].has(position));
                match texts.next().map(|(_, text)| text).filter(|&text| text != TAU) {
                    Some(text) => {
                        let step = weak.can(text, labels, after);
                        eventually(&mut weak, step)
                    }
                    None => after,
                }
            }
            Node::True | Node::Until(..) => Formula::TRUE,
        });
    }
    Ok(Some(weak.with_root(ids[strong.root])))
}
