//! One strongly connected component with its states numbered from 0, and the schedulers on it.

use std::ops::Range;

use ptss_core::Monitor;

use crate::graph::NEVER;
use crate::{Aim, Branch, Mdp, Task};

/// The choice that each state takes.
pub(crate) type Policy = Vec<u32>;

pub(crate) struct Component<'t> {
    pub(crate) aim: Aim,
    pub(crate) monitor: &'t Monitor,
    first_choice: Vec<u32>,
    choices: Vec<Choice>,
    branches: Vec<Branch>,
}

/// Its branches that stay in the component come first. The others keep the numbers of their states.
struct Choice {
    inside: Range<u32>,
    end: u32,
    reward: u32,
}

impl<'t> Component<'t> {
    /// Sorts `states` so that most branches lead to an earlier one. `positions` is [`NEVER`] for every
    /// state of the process, before and after.
    pub(crate) fn sort(mdp: &Mdp, states: &mut Vec<u32>, positions: &mut [u32]) {
        states.iter().for_each(|&state| positions[state as usize] = 0);
        let visit = |state: u32, positions: &mut [u32]| {
            (std::mem::replace(&mut positions[state as usize], NEVER) == 0)
                .then(|| (state, mdp.successors(state).iter()))
        };
        let mut stack = Vec::from_iter(visit(states[0], positions));
        states.clear();
        while let Some((state, successors)) = stack.last_mut() {
            match successors.find_map(|branch| visit(branch.state, positions)) {
                Some(next) => stack.push(next),
                None => {
                    states.push(*state);
                    stack.pop();
                }
            }
        }
    }

    /// `positions` is as for [`Self::sort`].
    pub(crate) fn new(mdp: &Mdp, states: &[u32], positions: &mut [u32], task: &Task<'t>) -> Self {
        (0..).zip(states).for_each(|(position, &state)| positions[state as usize] = position);
        let (mut first_choice, mut choices, mut branches) = (vec![0], Vec::new(), Vec::new());
        for &state in states {
            for choice in mdp.choices(state) {
                let all = mdp.branches(choice).iter();
                let is_inside = |branch: &&Branch| positions[branch.state as usize] != NEVER;
                let start = branches.len() as u32;
                branches.extend(
                    all.clone().filter(is_inside).map(|&branch| Branch {
                        state: positions[branch.state as usize],
                        ..branch
                    }),
                );
                let inside = start..branches.len() as u32;
                branches.extend(all.filter(|branch| !is_inside(branch)));
                choices.push(Choice {
                    inside,
                    end: branches.len() as u32,
                    reward: mdp.reward(choice),
                });
            }
            first_choice.push(choices.len() as u32);
        }
        states.iter().for_each(|&state| positions[state as usize] = NEVER);
        Self { aim: task.aim, monitor: task.monitor, first_choice, choices, branches }
    }

    pub(crate) fn len(&self) -> usize {
        self.first_choice.len() - 1
    }

    /// The work of looking at it once.
    pub(crate) fn size(&self) -> usize {
        self.branches.len()
    }

    pub(crate) fn is_chain(&self) -> bool {
        self.choices.len() == self.len()
    }

    pub(crate) fn all_choices(&self) -> Range<u32> {
        0..self.choices.len() as u32
    }

    #[inline]
    pub(crate) fn choices(&self, state: usize) -> Range<u32> {
        self.first_choice[state]..self.first_choice[state + 1]
    }

    #[inline]
    pub(crate) fn inside(&self, choice: u32) -> &[Branch] {
        let Range { start, end } = self.choices[choice as usize].inside;
        &self.branches[start as usize..end as usize]
    }

    #[inline]
    pub(crate) fn exits(&self, choice: u32) -> &[Branch] {
        let choice = &self.choices[choice as usize];
        &self.branches[choice.inside.end as usize..choice.end as usize]
    }

    pub(crate) fn reward(&self, choice: u32) -> u32 {
        self.choices[choice as usize].reward
    }

    /// The first choice of each state, or another where that is needed to leave.
    pub(crate) fn some_policy(&self) -> Policy {
        let mut policy = self.first_choice[..self.len()].to_vec();
        self.make_leave(&mut policy);
        policy
    }

    /// Changes a policy where it would stay in the component for ever. Only a search for the least reward
    /// can meet such a one, and its equations have no solution.
    pub(crate) fn make_leave(&self, policy: &mut Policy) {
        if self.aim == Aim::Max || self.is_chain() {
            return;
        }
        let mut edges = Vec::new();
        let mut due = [Vec::new(), Vec::new()];
        for (state, &chosen) in policy.iter().enumerate() {
            for choice in self.choices(state) {
                edges.extend(
                    self.inside(choice).iter().map(|branch| (branch.state, state as u32, choice)),
                );
                if !self.exits(choice).is_empty() {
                    due[usize::from(choice != chosen)].push((state as u32, choice));
                }
            }
        }
        edges.sort_unstable();
        let mut leaves = vec![false; self.len()];
        // A choice of the policy is taken before any other.
        while let Some((state, choice)) = due.iter_mut().find_map(Vec::pop) {
            if !std::mem::replace(&mut leaves[state as usize], true) {
                policy[state as usize] = choice;
                let rest = &edges[edges.partition_point(|edge| edge.0 < state)..];
                for &(_, source, choice) in rest.iter().take_while(|edge| edge.0 == state) {
                    due[usize::from(choice != policy[source as usize])].push((source, choice));
                }
            }
        }
    }
}
