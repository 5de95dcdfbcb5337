//! Partition refinement in O(m log n) steps, for m branches and n states.
//!
//! States are in *blocks* and transitions in *bundles*. A new block splits the bundles by the mass
//! that they give it. A new bundle splits the blocks by whether a state has a transition in it, and
//! in the rest of the bundle that it left. Both take turns, so after round k the blocks are the
//! classes of states that agree for k steps.

use prefetch_index::prefetch_index;
use ptss_core::Rational;

use super::partition::{AHEAD, Partition};
use crate::Set;
use crate::pts::Pts;

/// The transitions from which the preparations run side by side.
const WORTH_A_THREAD: usize = 1 << 14;

/// The classes of each round.
pub(crate) struct Classes(Partition);

impl Classes {
    pub(super) fn new(blocks: Partition) -> Self {
        Self(blocks)
    }

    pub(crate) fn of(&self, state: u32) -> u32 {
        self.0.set_of(state)
    }

    /// The number of each state's class, counting in the order of their first states; and those states.
    pub(crate) fn numbered(&self, pts: &Pts) -> (Vec<u32>, Vec<u32>) {
        let mut numbers = vec![None; self.0.sets.len()];
        let mut firsts = Vec::new();
        let number = |state| {
            *numbers[self.of(state) as usize].get_or_insert_with(|| {
                firsts.push(state);
                firsts.len() as u32 - 1
            })
        };
        (pts.states().map(number).collect(), firsts)
    }

    /// The blocks that have held a state, latest first, each with its first round.
    fn history(&self, state: u32) -> impl Iterator<Item = (u32, u32)> {
        let earlier = |&block: &u32| (block != 0).then(|| self.0.sets[block as usize].parent);
        std::iter::successors(Some(self.of(state)), earlier)
            .map(|block| (block, self.0.sets[block as usize].round))
    }

    pub(crate) fn after(&self, round: u32, state: u32) -> u32 {
        self.history(state).find(|split| split.1 <= round).map_or(0, |split| split.0)
    }

    /// The round that parts two states, if any does.
    pub(crate) fn parting(&self, left: u32, right: u32) -> Option<u32> {
        let rounds = self.history(left).chain(self.history(right)).map(|split| split.1);
        rounds.filter(|&round| self.after(round, left) != self.after(round, right)).min()
    }
}

/// For each state, the transitions that can reach it, each with the probability.
struct Arrivals {
    first: Vec<u32>,
    entries: Vec<(u32, u32)>,
    spans: Vec<[u32; 2]>,
}

impl Arrivals {
    fn new(pts: &Pts) -> Self {
        let mut first = vec![0; pts.states().len() + 2];
        for branch in pts.branches.iter() {
            first[branch.state as usize + 2] += 1;
        }
        for state in 1..first.len() {
            first[state] += first[state - 1];
        }
        let mut entries = vec![(0, 0); pts.branches.len()];
        for transition in 0..pts.label_of.len() as u32 {
            for branch in pts.target(transition) {
                let next = &mut first[branch.state as usize + 1];
                entries[*next as usize] = (transition, branch.probability);
                *next += 1;
            }
        }
        Self { first, entries, spans: Vec::new() }
    }

    /// Lists the arrivals at all of `states`.
    fn list(&mut self, states: impl Iterator<Item = u32>, keyed: &mut Vec<(u32, u32)>) {
        let Self { first, entries, spans } = self;
        spans.clear();
        spans.extend(states.map(|state| [first[state as usize], first[state as usize + 1]]));
        for (at, &[start, end]) in spans.iter().enumerate() {
            if let Some(&[later, _]) = spans.get(at + AHEAD) {
                prefetch_index(entries.as_slice(), later as usize);
            }
            keyed.extend((start..end).map(|entry| entries[entry as usize]));
        }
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

/// The tallies of all states, which tell how a new bundle splits the blocks.
struct Tallies {
    all: Vec<Tally>,
    of_transition: Vec<u32>,
    /// The tally of each transition in the bundle being taken, and each of those once.
    gathered: Vec<u32>,
    met: Vec<u32>,
}

impl Tallies {
    fn new(pts: &Pts) -> Self {
        let mut of_transition = Vec::with_capacity(pts.label_of.len());
        let all = Vec::from_iter(pts.states().map(|state| {
            let count = pts.transitions(state).len();
            of_transition.extend(std::iter::repeat_n(state, count));
            Tally { state, count: count as u32, leaving: 0 }
        }));
        Self { all, of_transition, gathered: Vec::new(), met: Vec::new() }
    }

    /// Lists the states with a transition in `bundle`, and whether each has one in the rest too.
    fn take(&mut self, bundle: impl Iterator<Item = u32> + Clone, keyed: &mut Vec<(u32, u32)>) {
        let Self { all, of_transition, gathered, met } = self;
        gathered.clear();
        gathered.extend(bundle.clone().map(|transition| of_transition[transition as usize]));
        for (at, &tally) in gathered.iter().enumerate() {
            if let Some(&later) = gathered.get(at + AHEAD) {
                prefetch_index(all.as_slice(), later as usize);
            }
            met.extend((all[tally as usize].leaving == 0).then_some(tally));
            all[tally as usize].leaving += 1;
        }
        let before = all.len();
        for &tally in &*met {
            let Tally { state, count, leaving } = all[tally as usize];
            keyed.push((state, (leaving < count).into()));
            all[tally as usize].leaving = tally;
            if leaving < count {
                all[tally as usize] =
                    Tally { state, count: count - leaving, leaving: all.len() as u32 };
                all.push(Tally { state, count: leaving, leaving: 0 });
            }
        }
        if all.len() > before {
            for (transition, &tally) in bundle.zip(&*gathered) {
                of_transition[transition as usize] = all[tally as usize].leaving;
            }
        }
        for tally in met.drain(..) {
            all[tally as usize].leaving = 0;
        }
    }
}

/// Strong bisimilarity. With `is_cautious`, a state whose transitions are in doubt is like no other;
/// without, undefined transitions count as true and the frontier as stuck.
pub(crate) fn refine(pts: &Pts, is_cautious: bool) -> Classes {
    let by_label = || {
        let mut bundles = Partition::new(pts.label_of.len() as u32);
        for (transition, &label) in (0..).zip(&pts.label_of) {
            bundles.touch(transition, label, u32::max);
        }
        bundles.split(0);
        bundles
    };
    let (mut bundles, mut arrivals, mut tallies) = std::thread::scope(|scope| {
        let bundling = (pts.label_of.len() > WORTH_A_THREAD).then(|| scope.spawn(by_label));
        let arrivals = Arrivals::new(pts);
        let tallies = Tallies::new(pts);
        let bundles = bundling.map_or_else(by_label, |thread| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        (bundles, arrivals, tallies)
    });
    let mut blocks = Partition::new(pts.states().end);
    for state in pts.states() {
        if is_cautious && pts.is_doubtful(state) {
            blocks.touch(state, state + 1, u32::max);
        } else if pts.transitions(state).is_empty() {
            blocks.touch(state, 0, u32::max);
        }
    }
    blocks.split(1);

    let mut masses = Set::<Rational>::from_iter(pts.probabilities.iter().cloned());
    let mut next_block = 1;
    let mut next_bundle = 1;
    let mut keyed = Vec::new();
    for round in 1.. {
        for bundle in std::mem::replace(&mut next_bundle, bundles.sets.len())..next_bundle {
            tallies.take(bundles.members(bundle), &mut keyed);
            blocks.touch_all(&mut keyed, u32::max);
            blocks.split(round);
        }
        if next_block == blocks.sets.len() {
            break;
        }
        for block in std::mem::replace(&mut next_block, blocks.sets.len())..next_block {
            arrivals.list(blocks.members(block), &mut keyed);
            bundles.touch_all(&mut keyed, |old, new| {
                masses.insert_full(&masses[old as usize] + &masses[new as usize]).0 as u32
            });
            bundles.split(round);
        }
    }
    Classes(blocks)
}
