//! Shortest paths to a goal.

use ptss_core::Rational;
use ptss_markov::Quantifier;

use super::Evaluation;
use crate::logic::{Claim, Formula, Goal, Node, Path};
use crate::pts::Builder;
use crate::{Names, Outcome, Pts, Set};

/// A path through a system.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub(crate) root: u32,
    /// Each transition, with the state that it comes to.
    pub(crate) steps: Vec<(u32, u32)>,
    /// Whether no way for what is in doubt to turn out gives a shorter one.
    pub(super) is_shortest: bool,
}

impl Trace {
    /// The name of its root, and the label and the name for each step.
    pub fn describe(&self, pts: &Pts, names: &Names) -> Outcome<(String, Vec<(String, String)>)> {
        let step = |&(transition, state): &(u32, u32)| {
            Ok((pts.labels[pts.label_of[transition as usize] as usize].clone(), names.of(state)?))
        };
        Ok((names.of(self.root)?, self.steps.iter().map(step).collect::<Outcome<_>>()?))
    }

    /// The first `most` states of a system, and those of the trace, with their successors as the frontier;
    /// the trace there; and the numbers that those states had.
    pub fn excerpt(&self, pts: &Pts, most: u32) -> Outcome<(Pts, Self, Vec<u32>)> {
        let own = [self.root].into_iter().chain(self.steps.iter().map(|step| step.1));
        let mut states = Set::from_iter(own.chain(0..most.min(pts.states().end)));
        let expanded = states.len();
        for position in 0..expanded {
            states.extend(pts.successors(states[position]).iter().map(|branch| branch.state));
        }
        // In their old order, so that the transitions of a state keep theirs.
        let mut kept = Vec::from_iter(states.iter().copied());
        kept.sort_unstable();
        let rename = |state| kept.partition_point(|&other| other < state) as u32;
        let mut builder = Builder::new();
        builder.branch(rename(self.root), &Rational::ONE);
        builder.root();
        for &state in &kept {
            match states.get_index_of(&state) < Some(expanded) {
                true => builder.copy_state(pts, state, rename, |_| true)?,
                false => builder.state(true)?,
            }
        }
        let excerpt = builder.finish();
        let mut source = self.root;
        let step = |&(transition, target): &(u32, u32)| {
            let from = std::mem::replace(&mut source, target);
            (
                excerpt.transitions(rename(from)).start + transition - pts.transitions(from).start,
                rename(target),
            )
        };
        let steps = self.steps.iter().map(step).collect();
        Ok((excerpt, Self { root: rename(self.root), steps, ..*self }, kept))
    }
}

/// The path of a formula that is `E […]` or its negation, as `A [G …]` is.
pub(super) fn witnessed(formula: &Formula) -> Option<&Path> {
    let id = if let Node::Not(inner) = formula.nodes[formula.root] { inner } else { formula.root };
    match &formula.nodes[id] {
        Node::Until(Claim::Paths(Quantifier::Some), path) => Some(path),
        _ => None,
    }
}

impl Evaluation<'_> {
    /// The first of the shortest paths that are sure to reach the goal in time.
    pub(super) fn trace(&self, path: &Path) -> Option<Trace> {
        let steps = self
            .search(path)
            .filter(|steps| path.steps.is_none_or(|most| steps.len() as u64 <= most))?;
        let is_shortest = self.pts.is_certain()
            || self.steps_to_goal(path, &[self.state], true, Quantifier::Some)
                == [Some(steps.len() as u32)];
        Some(Trace { root: self.state, steps, is_shortest })
    }

    fn search(&self, path: &Path) -> Option<Vec<(u32, u32)>> {
        let pts = self.pts;
        // Each state that has been met, after the position of the one before it and the transition from there.
        let mut met = vec![(0, 0, self.state)];
        let mut is_met = vec![false; pts.states().len()];
        is_met[self.state as usize] = true;
        let mut next = 0;
        'search: while let Some(&(_, _, state)) = met.get(next) {
            if matches!(path.goal, Goal::State(goal) if self.accepts(goal, state, false)) {
                break;
            }
            let steps = pts.transitions(state).zip(pts.steps(state));
            for (transition, step) in steps.filter(|(_, step)| {
                !step.undefined
                    && self.is_along(path, step)
                    && self.accepts(path.hold, state, false)
            }) {
                if matches!(path.goal, Goal::Do(labels) if self.labels[labels].has(step.label)) {
                    met.push((next, transition, step.target[0].state));
                    next = met.len() - 1;
                    break 'search;
                }
                let new = step
                    .target
                    .iter()
                    .filter(|branch| !std::mem::replace(&mut is_met[branch.state as usize], true));
                met.extend(new.map(|branch| (next, transition, branch.state)));
            }
            next += 1;
        }
        met.get(next)?;
        let back =
            std::iter::successors(Some(next), |&at| Some(met[at].0)).take_while(|&at| at != 0);
        let mut steps = Vec::from_iter(back.map(|at| (met[at].1, met[at].2)));
        steps.reverse();
        Some(steps)
    }
}
