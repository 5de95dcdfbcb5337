//! A system and a path as a Markov decision process, with all that is in doubt settled one way.

use std::cell::LazyCell;

use ptss_core::Rational;
use ptss_markov::{Branch, Fraction, Mdp, Quantifier};

use super::Evaluation;
use crate::Truth;
use crate::logic::{Goal, Path};
use crate::pts::Step;

const UNSEEN: u32 = u32::MAX;

/// Who is for reaching the goal, and who against.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// Whether what is in doubt turns out for it.
    pub(super) is_optimistic: bool,
    /// Whether the scheduler is for it.
    pub(super) is_helped: bool,
}

pub(super) fn fraction(number: &Rational) -> Fraction {
    Fraction::parse(&number.to_string()).expect("probabilities and weights are not negative")
}

impl Evaluation<'_> {
    /// Whether a node holds of a state in this reading.
    pub(super) fn accepts(&self, id: usize, state: u32, is_optimistic: bool) -> bool {
        self.truths[id][state as usize] >= if is_optimistic { Truth::Unknown } else { Truth::Yes }
    }

    pub(super) fn is_along(&self, path: &Path, step: &Step) -> bool {
        path.along.is_none_or(|labels| self.labels[labels].has(step.label))
    }

    /// The part of the process that `starts` lead to, and their numbers there. `rewards` has one for
    /// each label, or none.
    pub(super) fn process(
        &self,
        path: &Path,
        starts: &[u32],
        reading: Reading,
        rewards: &[Rational],
    ) -> (Mdp, Vec<u32>) {
        let Reading { is_optimistic, is_helped } = reading;
        let pts = self.pts;
        let mut mdp = Mdp::default();
        // The system's first probability is 1, so each lies one further on.
        mdp.numbers.extend(pts.probabilities[1..].iter().map(fraction));
        let mut add = |reward: &Rational| {
            if *reward == Rational::ZERO { Mdp::ZERO } else { mdp.add_number(fraction(reward)) }
        };
        let rewards = Vec::from_iter(rewards.iter().map(&mut add));

        let mut numbers = vec![UNSEEN; pts.states().len()];
        let mut number = |state: u32, queue: &mut Vec<u32>| {
            let number = &mut numbers[state as usize];
            if *number == UNSEEN {
                *number = match path.goal {
                    Goal::State(goal) if self.accepts(goal, state, is_optimistic) => Mdp::GOAL,
                    _ if !self.accepts(path.hold, state, is_optimistic) => Mdp::FAILURE,
                    _ => {
                        queue.push(state);
                        queue.len() as u32 + 1
                    }
                };
            }
            *number
        };
        let mut queue = Vec::new();
        let starts = starts.iter().map(|&state| number(state, &mut queue)).collect();
        let is_hopeful = LazyCell::new(|| {
            self.steps_to_goal(path, &Vec::from_iter(pts.states()), true, Quantifier::Some)
        });
        let mut next = 0;
        while let Some(&state) = queue.get(next) {
            next += 1;
            let steps = pts.steps(state).filter(|step| self.is_along(path, step));
            let mut takes_undefined = is_optimistic == is_helped;
            let mut shortcut = pts.is_frontier(state).then_some(if is_optimistic {
                Mdp::GOAL
            } else {
                Mdp::FAILURE
            });
            // With no sure transition it may be stuck, or be forced to take any one of the others.
            if !is_helped
                && steps.clone().next().is_some()
                && steps.clone().all(|step| step.undefined)
            {
                match (is_optimistic, steps.clone().count()) {
                    (true, 1) => takes_undefined = true,
                    (true, _) if is_hopeful[state as usize].is_some() => shortcut = Some(Mdp::GOAL),
                    _ => shortcut = Some(Mdp::FAILURE),
                }
            }
            if let Some(end) = shortcut {
                mdp.add_choice(Mdp::ZERO, [Branch::certain(end)]);
            }
            let is_taken = |step: &Step| shortcut.is_none() && (takes_undefined || !step.undefined);
            for step in steps.filter(is_taken) {
                let reward = rewards.get(step.label as usize).copied().unwrap_or(Mdp::ZERO);
                if matches!(path.goal, Goal::Do(labels) if self.labels[labels].has(step.label)) {
                    mdp.add_choice(reward, [Branch::certain(Mdp::GOAL)]);
                    continue;
                }
                let branch = |branch: &crate::pts::Branch| Branch {
                    state: number(branch.state, &mut queue),
                    probability: Mdp::ONE + branch.probability,
                };
                mdp.add_choice(reward, step.target.iter().map(branch));
            }
            mdp.end_state();
        }
        (mdp, starts)
    }

    /// For each start, the steps within which some or all paths reach the goal, if they do.
    pub(super) fn steps_to_goal(
        &self,
        path: &Path,
        starts: &[u32],
        is_optimistic: bool,
        paths: Quantifier,
    ) -> Vec<Option<u32>> {
        let reading = Reading { is_optimistic, is_helped: paths == Quantifier::Some };
        let (mdp, starts) = self.process(path, starts, reading, &[]);
        let steps = mdp.steps_to_goal([paths; 2]);
        starts.into_iter().map(|start| steps[start as usize]).collect()
    }

    /// What `work` gives in the pessimistic and in the optimistic reading. They are one if nothing is in doubt.
    pub(super) fn both<T: Clone, Error>(
        &self,
        work: impl Fn(bool) -> Result<T, Error>,
    ) -> Result<[T; 2], Error> {
        let first = work(false)?;
        let second = if self.pts.is_certain() { first.clone() } else { work(true)? };
        Ok([first, second])
    }
}
