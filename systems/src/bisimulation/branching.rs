//! Branching bisimilarity, with probabilities, by refining on signatures.
//!
//! The signature of a state is the set of steps that are not inert and that it may come to by inert
//! ones. If all states of a block have one signature, each can come to each step with probability 1: inert
//! steps stay in the block, so it can try for ever. That leaves only graph search, and no equations.
//!
//! A round looks only at the states that can come to a step into a new block. The largest piece of a
//! split keeps its number, as for strong bisimilarity.

use foldhash::HashMap;
use ptss_core::{Limit, Monitor, Outcome, Rational, components};
use ptss_markov::Mdp;

use super::partition::Partition;
use super::refine::Classes;
use crate::Set;
use crate::pts::{Branch, Pts};

const CLEAN: u32 = u32::MAX;

/// A label above a block, or above a mark and the number of a distribution over blocks.
type Key = u64;

const DISTRIBUTION: u64 = 1 << 31;

/// In place of a label: an inert step to the state with a signature, or to one that the round leaves
/// alone; and divergence.
const INERT: u64 = (u32::MAX as u64) << 32;
const TO_CLEAN: Key = INERT - 1;
const DIVERGES: Key = INERT - 2;

/// How a signature is kept.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Signatures {
    /// It names those of its inert successors, so it is short, and one round may do the work of many.
    Nested,
    /// It lists every step, so each split has a step for its reason. It ends once two states are parted.
    Flat([u32; 2]),
}

/// The most steps that flat signatures may list in all, beyond some for each transition.
const FLAT_WORK: usize = 1 << 24;

pub(crate) struct Branching<'a> {
    pub(crate) pts: &'a Pts,
    /// For each state, whether it can take silent steps for ever and come back. Empty if that does not count.
    pub(crate) diverges: Vec<bool>,
    pub(crate) monitor: &'a Monitor,
}

/// The mass that a target gives each block, in the order of the blocks.
pub(crate) fn lift(
    pts: &Pts,
    target: &[Branch],
    block: impl Fn(u32) -> u32,
) -> Vec<(u32, Rational)> {
    let mut masses = Vec::from_iter(
        target.iter().map(|branch| (block(branch.state), pts.probability(branch).clone())),
    );
    masses.sort_unstable_by_key(|mass| mass.0);
    masses.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        if is_same {
            kept.1 = &kept.1 + &later.1;
        }
        is_same
    });
    masses
}

/// For each state, the source of each branch to it, with the transition if that is silent and otherwise [`CLEAN`].
struct Sources {
    first: Vec<u32>,
    entries: Vec<(u32, u32)>,
}

impl Sources {
    fn new(pts: &Pts) -> Self {
        let mut first = vec![0; pts.states().len() + 2];
        for branch in &pts.branches {
            first[branch.state as usize + 2] += 1;
        }
        for state in 1..first.len() {
            first[state] += first[state - 1];
        }
        let mut entries = vec![(0, 0); pts.branches.len()];
        let tau = pts.tau();
        for state in pts.states() {
            for transition in pts.transitions(state) {
                let silent =
                    if Some(pts.label_of[transition as usize]) == tau { transition } else { CLEAN };
                for branch in pts.target(transition) {
                    let next = &mut first[branch.state as usize + 1];
                    entries[*next as usize] = (state, silent);
                    *next += 1;
                }
            }
        }
        Self { first, entries }
    }

    fn of(&self, state: u32) -> &[(u32, u32)] {
        &self.entries[self.first[state as usize] as usize..self.first[state as usize + 1] as usize]
    }
}

impl<'a> Branching<'a> {
    pub(crate) fn new(
        pts: &'a Pts,
        counts_divergence: bool,
        monitor: &'a Monitor,
    ) -> Outcome<Self> {
        let mut diverges = Vec::new();
        if counts_divergence {
            let mut silent = Mdp::default();
            for state in pts.states() {
                for step in
                    pts.steps(state).filter(|step| Some(step.label) == pts.tau() && !step.undefined)
                {
                    // Only which branches there are matters.
                    let branches = step
                        .target
                        .iter()
                        .map(|branch| ptss_markov::Branch::certain(branch.state + 2));
                    silent.add_choice(Mdp::ZERO, branches);
                }
                silent.end_state();
            }
            diverges = silent.in_end_components(monitor)?.split_off(2);
        }
        Ok(Self { pts, diverges, monitor })
    }

    pub(crate) fn diverges(&self, state: u32) -> bool {
        self.diverges.get(state as usize).is_some_and(|&diverges| diverges)
    }

    /// The classes. With `is_cautious`, a state whose transitions are in doubt is like no other. Flat
    /// signatures that grow too long are [`Limit::Capacity`].
    pub(crate) fn refine(&self, is_cautious: bool, signatures: Signatures) -> Outcome<Classes> {
        let pts = self.pts;
        let sources = Sources::new(pts);
        let mut blocks = Partition::new(pts.states().end);
        for state in pts.states().filter(|&state| is_cautious && pts.is_doubtful(state)) {
            blocks.touch(state, state, u32::max);
        }
        blocks.split(0);
        let mut round = Round {
            branching: self,
            tau: pts.tau(),
            signatures,
            block: Vec::from_iter(pts.states().map(|state| blocks.set_of(state))),
            dirty: pts.states().collect(),
            positions: pts.states().collect(),
            work: FLAT_WORK + 64 * pts.label_of.len(),
        };
        let mut keyed = Vec::new();
        for number in 1.. {
            self.monitor.check()?;
            round.sign(&mut keyed)?;
            let before = blocks.sets.len();
            blocks.touch_all(&mut keyed, u32::max);
            blocks.split(number);
            let is_parted = matches!(signatures, Signatures::Flat([left, right]) if blocks.set_of(left) != blocks.set_of(right));
            if before == blocks.sets.len() || is_parted {
                break;
            }
            round.follow(&blocks, before, &sources);
        }
        Ok(Classes::new(blocks))
    }
}

struct Round<'a> {
    branching: &'a Branching<'a>,
    tau: Option<u32>,
    signatures: Signatures,
    /// The block of each state.
    block: Vec<u32>,
    /// The states whose signatures may have changed, and for each state its position there or [`CLEAN`].
    dirty: Vec<u32>,
    positions: Vec<u32>,
    work: usize,
}

impl Round<'_> {
    #[inline]
    fn is_inert(&self, state: u32, transition: u32) -> bool {
        let pts = self.branching.pts;
        Some(pts.label_of[transition as usize]) == self.tau
            && pts
                .target(transition)
                .iter()
                .all(|branch| self.block[branch.state as usize] == self.block[state as usize])
    }

    #[inline]
    fn mark(&mut self, state: u32) {
        if self.positions[state as usize] == CLEAN {
            self.positions[state as usize] = self.dirty.len() as u32;
            self.dirty.push(state);
        }
    }

    /// Takes in the blocks from `first` on, and finds the states for the next round.
    fn follow(&mut self, blocks: &Partition, first: usize, sources: &Sources) {
        for state in self.dirty.drain(..) {
            self.positions[state as usize] = CLEAN;
        }
        let moved = || {
            (first..blocks.sets.len())
                .flat_map(|block| blocks.members(block).map(move |state| (state, block)))
        };
        for (state, block) in moved() {
            self.block[state as usize] = block as u32;
        }
        for (state, _) in moved() {
            for source in [state].into_iter().chain(sources.of(state).iter().map(|source| source.0))
            {
                if self.positions[source as usize] == CLEAN
                    && !blocks.is_single(self.block[source as usize])
                {
                    self.mark(source);
                }
            }
        }
        let mut next = 0;
        while let Some(&state) = self.dirty.get(next) {
            next += 1;
            // All of a new block is marked already.
            if (self.block[state as usize] as usize) < first {
                for &(source, transition) in sources.of(state) {
                    if transition != CLEAN
                        && self.positions[source as usize] == CLEAN
                        && self.is_inert(source, transition)
                    {
                        self.mark(source);
                    }
                }
            }
        }
        // In the order of memory.
        self.dirty.sort_unstable();
        for (position, &state) in (0..).zip(&self.dirty) {
            self.positions[state as usize] = position;
        }
    }

    /// Gives each dirty state with the number of its signature.
    fn sign(&mut self, keyed: &mut Vec<(u32, u32)>) -> Outcome {
        let marked = self.dirty.len();
        let mut distributions = Set::default();
        // The keys of each state's own steps, and the positions of its inert successors.
        let (mut keys, mut successors, mut starts) = (Vec::new(), Vec::new(), vec![(0, 0)]);
        while let Some(&state) = self.dirty.get(starts.len() - 1) {
            self.list_steps(state, &mut distributions, &mut keys, &mut successors);
            starts.push((keys.len(), successors.len()));
        }
        let inert = |at: u32| &successors[starts[at as usize].1..starts[at as usize + 1].1];
        let mut numbers = vec![CLEAN; self.dirty.len()];
        let mut known = Set::<Box<[Key]>>::default();
        let mut signature = Vec::new();
        let mut sign = |component: &[u32]| {
            signature.clear();
            for &at in component {
                signature.extend(&keys[starts[at as usize].0..starts[at as usize + 1].0]);
                for number in inert(at)
                    .iter()
                    .map(|&next| numbers[next as usize])
                    .filter(|&number| number != CLEAN)
                {
                    match self.signatures {
                        Signatures::Nested => signature.push(INERT | u64::from(number)),
                        Signatures::Flat(_) => signature.extend(&known[number as usize][..]),
                    }
                }
            }
            if self.signatures != Signatures::Nested {
                self.work = self.work.checked_sub(signature.len()).ok_or(Limit::Capacity)?;
            }
            signature.sort_unstable();
            signature.dedup();
            let number =
                inherited(&signature, &known).or_else(|| known.get_index_of(&signature[..]));
            let number = number.unwrap_or_else(|| known.insert_full(signature[..].into()).0);
            component.iter().for_each(|&at| numbers[at as usize] = number as u32);
            Outcome::Ok(())
        };
        let all = 0..starts.len() as u32 - 1;
        if successors.is_empty() {
            all.into_iter().try_for_each(|at| sign(&[at]))?;
        } else {
            components(all.rev(), |at, out| out.extend(inert(at)), sign)?;
        }
        keyed.extend(self.dirty[..marked].iter().copied().zip(numbers));
        Ok(())
    }

    #[inline]
    fn list_steps(
        &mut self,
        state: u32,
        distributions: &mut Set<Vec<(u32, Rational)>>,
        keys: &mut Vec<Key>,
        successors: &mut Vec<u32>,
    ) {
        let pts = self.branching.pts;
        keys.extend(self.branching.diverges(state).then_some(DIVERGES));
        for transition in pts.transitions(state) {
            let (label, target) = (pts.label_of[transition as usize], pts.target(transition));
            let first = self.block[target[0].state as usize];
            if target[1..].iter().any(|branch| self.block[branch.state as usize] != first) {
                let number = distributions
                    .insert_full(lift(pts, target, |state| self.block[state as usize]))
                    .0;
                keys.push(u64::from(label) << 32 | DISTRIBUTION | number as u64);
            } else if Some(label) != self.tau || first != self.block[state as usize] {
                keys.push(u64::from(label) << 32 | u64::from(first));
            } else {
                for branch in target {
                    if self.signatures != Signatures::Nested {
                        self.mark(branch.state);
                    }
                    match self.positions[branch.state as usize] {
                        CLEAN => keys.push(TO_CLEAN),
                        position => successors.push(position),
                    }
                }
            }
        }
    }
}

/// The signature of an inert successor that has all else in this one. Only the latest can.
fn inherited(signature: &[Key], known: &Set<Box<[Key]>>) -> Option<usize> {
    let (&last, rest) = signature.split_last().filter(|(last, _)| **last >= INERT)?;
    let number = last as u32 as usize;
    rest.iter().all(|key| known[number].binary_search(key).is_ok()).then_some(number)
}

/// For each class, by its first state, the steps of its states that are not inert.
pub(crate) fn merge(branching: &Branching, classes: &Classes) -> crate::Outcome<super::Quotient> {
    let pts = branching.pts;
    let (numbers, firsts) = classes.numbered(pts);
    let tau = pts.tau();
    let mut steps = vec![Vec::new(); firsts.len()];
    let mut seen = foldhash::HashSet::default();
    let mut distributions = HashMap::default();
    for state in pts.states() {
        let class = numbers[state as usize];
        for transition in pts.transitions(state) {
            let (label, target) = (pts.label_of[transition as usize], pts.target(transition));
            let mut key = u64::from(numbers[target[0].state as usize]);
            if target.iter().any(|branch| u64::from(numbers[branch.state as usize]) != key) {
                let count = distributions.len() as u64;
                key = DISTRIBUTION
                    | *distributions
                        .entry(lift(pts, target, |state| numbers[state as usize]))
                        .or_insert(count);
            }
            let is_inert = Some(label) == tau && key == u64::from(class);
            if (!is_inert || branching.diverges(state)) && seen.insert((class, label, key)) {
                steps[class as usize].push(transition);
            }
        }
    }
    let mut builder = crate::pts::Builder::new();
    let rename = |state: u32| numbers[state as usize];
    builder.copy_roots(pts, rename);
    let labels = builder.labels_of(pts);
    for (&first, steps) in firsts.iter().zip(steps) {
        if pts.is_doubtful(first) {
            builder.copy_state(pts, first, rename, |_| true)?;
            continue;
        }
        for transition in steps {
            builder.copy(pts, pts.target(transition), rename);
            builder.step(labels[pts.label_of[transition as usize] as usize], false);
        }
        builder.state(false)?;
    }
    Ok(super::Quotient { pts: builder.finish(), firsts, classes: numbers })
}
