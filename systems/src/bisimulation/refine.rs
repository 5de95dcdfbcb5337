//! Partition refinement in O(m log n) steps, for m branches and n states.
//!
//! States are in *blocks* and transitions in *bundles*. A new block splits the bundles by the mass
//! that they give it. A new bundle splits the blocks by whether a state has a transition in it, and
//! in the rest of the bundle that it left. Both take turns, so after round k the blocks are the
//! classes of states that agree for k steps.

use ptss_engine::Rational;

use super::partition::Partition;
use crate::Set;
use crate::pts::Pts;

/// The classes of each round.
pub(crate) struct Classes(Partition);

impl Classes {
    pub(crate) fn of(&self, state: u32) -> u32 {
        self.0.set_of(state)
    }

    pub(super) fn count(&self) -> usize {
        self.0.sets.len()
    }

    /// The blocks that have held a state, latest first, each with its first round.
    fn history(&self, state: u32) -> impl Iterator<Item = (u32, u32)> {
        let earlier = |&block: &u32| (block != 0).then(|| self.0.sets[block as usize].parent);
        std::iter::successors(Some(self.of(state)), earlier)
            .map(|block| (block, self.0.sets[block as usize].round))
    }

    pub(super) fn after(&self, round: u32, state: u32) -> u32 {
        self.history(state).find(|it| it.1 <= round).map_or(0, |it| it.0)
    }

    /// The round that parts two states, if any does.
    pub(super) fn parting(&self, left: u32, right: u32) -> Option<u32> {
        let rounds = self.history(left).chain(self.history(right)).map(|it| it.1);
        rounds.filter(|&round| self.after(round, left) != self.after(round, right)).min()
    }
}

/// For each state, the transitions that can reach it, each with the probability.
struct Arrivals {
    first: Vec<u32>,
    entries: Vec<(u32, u32)>,
}

impl Arrivals {
    fn new(pts: &Pts) -> Self {
        let mut first = vec![0; pts.states().len() + 2];
        pts.branches.iter().for_each(|branch| first[branch.state as usize + 2] += 1);
        (1..first.len()).for_each(|state| first[state] += first[state - 1]);
        let mut entries = vec![(0, 0); pts.branches.len()];
        for transition in 0..pts.label_of.len() as u32 {
            for branch in pts.target(transition) {
                let next = &mut first[branch.state as usize + 1];
                entries[*next as usize] = (transition, branch.probability);
                *next += 1;
            }
        }
        Self { first, entries }
    }

    fn at(&self, state: u32) -> &[(u32, u32)] {
        &self.entries[self.first[state as usize] as usize..self.first[state as usize + 1] as usize]
    }
}

/// The transitions of one state that no bundle taken so far tells apart.
#[derive(Clone, Copy)]
struct Tally {
    state: u32,
    count: u32,
    /// How many of them are in the bundle being taken, and then the tally that they move to.
    leaving: u32,
}

/// Strong bisimilarity. With `is_cautious`, a state whose transitions are in doubt is like no other;
/// without, undefined transitions count as true and the frontier as stuck.
pub(crate) fn refine(pts: &Pts, is_cautious: bool) -> Classes {
    let (mut blocks, mut bundles) =
        (Partition::new(pts.states().end), Partition::new(pts.label_of.len() as u32));
    let (mut tallies, mut tally_of) = (Vec::new(), Vec::with_capacity(pts.label_of.len()));
    for state in pts.states() {
        let count = pts.transitions(state).len();
        tally_of.extend(std::iter::repeat_n(state, count));
        tallies.push(Tally { state, count: count as u32, leaving: 0 });
        if is_cautious && pts.is_doubtful(state) {
            blocks.touch(state, state + 1, u32::max);
        } else if count == 0 {
            blocks.touch(state, 0, u32::max);
        }
    }
    blocks.split(1);
    pts.label_of
        .iter()
        .zip(0..)
        .for_each(|(&label, transition)| bundles.touch(transition, label, u32::max));
    bundles.split(0);

    let (arrivals, mut masses) =
        (Arrivals::new(pts), Set::<Rational>::from_iter(pts.probabilities.iter().cloned()));
    let (mut next_block, mut next_bundle, mut met) = (1, 1, Vec::new());
    for round in 1.. {
        for bundle in std::mem::replace(&mut next_bundle, bundles.sets.len())..next_bundle {
            for transition in bundles.members(bundle) {
                let tally = tally_of[transition as usize] as usize;
                met.extend((tallies[tally].leaving == 0).then_some(tally));
                tallies[tally].leaving += 1;
            }
            let before = tallies.len();
            for &tally in &met {
                let Tally { state, count, leaving } = tallies[tally];
                blocks.touch(state, (leaving < count).into(), u32::max);
                tallies[tally].leaving = tally as u32;
                if leaving < count {
                    tallies[tally] =
                        Tally { state, count: count - leaving, leaving: tallies.len() as u32 };
                    tallies.push(Tally { state, count: leaving, leaving: 0 });
                }
            }
            if tallies.len() > before {
                bundles.members(bundle).for_each(|it| {
                    tally_of[it as usize] = tallies[tally_of[it as usize] as usize].leaving
                });
            }
            met.drain(..).for_each(|tally| tallies[tally].leaving = 0);
            blocks.split(round);
        }
        if next_block == blocks.sets.len() {
            break;
        }
        for block in std::mem::replace(&mut next_block, blocks.sets.len())..next_block {
            for &(transition, probability) in
                blocks.members(block).flat_map(|state| arrivals.at(state))
            {
                let add = |old: u32, new: u32| {
                    masses.insert_full(&masses[old as usize] + &masses[new as usize]).0 as u32
                };
                bundles.touch(transition, probability, add);
            }
            bundles.split(round);
        }
    }
    Classes(blocks)
}
