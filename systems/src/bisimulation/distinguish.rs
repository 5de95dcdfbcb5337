//! A formula of least modal depth that holds of one state and not of another.
//!
//! If round k parts them, one has a transition that the other cannot match on the classes of round
//! k - 1. Against each rival, that transition gives some class more mass, and formulas of smaller
//! depth tell that class from the others that the rival reaches.

use foldhash::HashMap;
use ptss_core::Rational;

use super::refine::Classes;
use crate::logic::{Bound, Formula, Id, Node};
use crate::pts::{Branch, Pts};
use crate::{Map, Set};

/// For each class that a transition reaches, one of its states and its mass.
type Lifted = Map<u32, (u32, Rational)>;

/// Why two states differ.
struct Reason {
    /// Whether it is the second state that has the transition.
    is_negated: bool,
    label: u32,
    /// A state, the mass of its class, and states of the classes to exclude.
    bounds: Vec<(u32, Rational, Vec<u32>)>,
}

fn reason(pts: &Pts, classes: &Classes, round: u32, states: [u32; 2]) -> Reason {
    let lift = |target: &[Branch]| {
        let mut lifted = Lifted::default();
        for branch in target {
            let entry = lifted
                .entry(classes.after(round - 1, branch.state))
                .or_insert((branch.state, Rational::ZERO));
            entry.1 = &entry.1 + pts.probability(branch);
        }
        lifted
    };
    let key = |label: u32, lifted: &Lifted| {
        let mut masses: Vec<_> =
            lifted.iter().map(|(&class, mass)| (class, mass.1.clone())).collect();
        masses.sort_unstable();
        (label, masses)
    };
    let sides = states.map(|state| {
        Map::from_iter(
            pts.steps(state)
                .map(|step| (step.label, lift(step.target)))
                .map(|(label, lifted)| (key(label, &lifted), lifted)),
        )
    });
    let mut counts = HashMap::<_, usize>::default();
    for (side, steps) in sides.iter().enumerate() {
        for key in steps.keys() {
            *counts.entry((side, key.0)).or_default() += 1;
        }
    }
    let unmatched = [0, 1]
        .into_iter()
        .flat_map(|side| sides[side].iter().map(move |step| (side, step)))
        .filter(|(side, step)| !sides[1 - side].contains_key(step.0));
    let fewest_rivals = unmatched.min_by_key(|(side, step)| counts.get(&(1 - side, step.0.0)));
    let (side, (&(label, _), ours)) =
        fewest_rivals.expect("the round found a transition without a match");
    let mut bounds = Map::<u32, Map<u32, u32>>::default();
    for rival in sides[1 - side].iter().filter(|step| step.0.0 == label).map(|step| step.1) {
        let is_heavier =
            |class: &&u32| rival.get(*class).is_none_or(|theirs| theirs.1 < ours[*class].1);
        let class = *bounds
            .keys()
            .chain(ours.keys())
            .find(is_heavier)
            .expect("two distributions that differ each have a heavier class");
        bounds.entry(class).or_default().extend(
            rival.iter().filter(|entry| *entry.0 != class).map(|(&other, mass)| (other, mass.0)),
        );
    }
    let bound = |(class, others): (u32, Map<u32, u32>)| {
        (ours[&class].0, ours[&class].1.clone(), others.into_values().collect())
    };
    Reason { is_negated: side == 1, label, bounds: bounds.into_iter().map(bound).collect() }
}

/// `None` if the states are in one class. Its labels are written so as to differ from all `labels`.
pub(crate) fn distinguish(
    pts: &Pts,
    classes: &Classes,
    [left, right]: [u32; 2],
    labels: &[String],
) -> Option<Formula> {
    // A formula of depth k cannot tell apart the states of one class of round k, so it serves them all.
    let key = |[left, right]: [u32; 2]| {
        classes
            .parting(left, right)
            .map(|round| (round, classes.after(round, left), classes.after(round, right)))
    };
    let mut formula = Formula::new();
    let mut done = HashMap::<_, Id>::default();
    let mut stack = vec![([left, right], None)];
    while let Some((pair, found)) = stack.pop() {
        let own = key(pair)?;
        let Some(Reason { is_negated, label, bounds }) = found else {
            if !done.contains_key(&own) {
                let reason = reason(pts, classes, own.0, pair);
                let needed: Vec<_> = reason
                    .bounds
                    .iter()
                    .flat_map(|bound| bound.2.iter().map(|&other| ([bound.0, other], None)))
                    .collect();
                stack.push((pair, Some(reason)));
                stack.extend(needed);
            }
            continue;
        };
        let mut all = Set::default();
        for (state, mass, others) in bounds {
            let parts = others
                .into_iter()
                .map(|other| Some(done[&key([state, other])?]))
                .collect::<Option<Set<Id>>>()?;
            let body = parts
                .into_iter()
                .reduce(|left, right| formula.add(Node::And(left, right)))
                .unwrap_or(Formula::TRUE);
            all.insert(Bound { is_strict: false, mass, body });
        }
        let label = formula.label(&pts.labels[label as usize], labels);
        let can = formula.add(Node::Can(label, all.into_iter().collect()));
        done.insert(own, if is_negated { formula.not(can) } else { can });
    }
    Some(formula.with_root(done[&key([left, right])?]))
}
