//! Builds deferred targets.
//!
//! Each step up from the premise's target is a look-up that is likely to miss the cache. The
//! entries of one answer are therefore built side by side, a step at a time, so that their misses
//! overlap.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use smallvec::SmallVec;

use super::branches::Branch;
use super::terms::{BATCH, Shape};
use super::{Entry, Lazy, Store, Target, Writer};
use crate::value::{Distribution, Term};

/// So many branches keep the cache busy without those of further entries.
const WIDE: usize = 256;

/// A term in which an argument is to be replaced.
#[derive(Clone, Copy)]
struct Context {
    shape: Shape,
    position: u32,
    /// The stored entry that is to learn the result, or 0.
    address: u32,
}

/// A target that is being built from the inside out: what there is so far, and the contexts still to
/// be put round it.
#[derive(Clone)]
struct PendingTarget<T> {
    entry: usize,
    target: T,
    contexts: Range<usize>,
}

#[derive(Default)]
pub(super) struct PendingTargets {
    contexts: Vec<Context>,
    sure: Vec<PendingTarget<Term>>,
    /// Those that are not Dirac, each with its part of `branches`.
    mixed: Vec<PendingTarget<Range<usize>>>,
    branches: Vec<Branch>,
}

impl<T> PendingTarget<T> {
    #[inline(always)]
    fn context(&self, contexts: &[Context]) -> Context {
        contexts[self.contexts.end - 1]
    }
}

impl Context {
    /// It selects, since a store at a computed index would stall the wider load that follows.
    #[inline(always)]
    fn around(self, argument: Term) -> Shape {
        let [head, first, second] = self.shape;
        let is_first = self.position == 0;
        [head, select(is_first, argument.0, first), select(is_first, second, argument.0)]
    }

    #[inline(always)]
    fn record(self, store: &Store, target: Distribution) {
        if self.address != 0 {
            store.record(self.address, Target::Built(target));
        }
    }
}

impl Writer<'_> {
    /// Gives every entry of `term` a target that is no longer deferred.
    #[inline]
    pub fn build(&mut self, term: Term, entries: &mut [Entry]) {
        let store = self.store;
        let mut scratch = std::mem::take(&mut self.cursors.pending_targets);
        let shape = store.shape(term);
        for entries in entries.chunks_mut(BATCH) {
            for entry in 0..entries.len() {
                let PendingTargets { contexts, sure, mixed, branches } = &mut scratch;
                let (position, address) = match entries[entry].target() {
                    Target::Deferred { position, address } => (position, address),
                    Target::Described { address } => {
                        entries[entry] = entries[entry].built(self.build_described(term, address));
                        continue;
                    }
                    _ => continue,
                };
                let [start, first] = [contexts.len(), branches.len()];
                contexts.push(Context { shape, position: position as u32, address: 0 });
                let argument = Term(select(position == 0, shape[1], shape[2]));
                if let Some(target) = self.descend(argument, address, contexts, branches) {
                    if let Some(target) = target.as_dirac() {
                        store.prefetch_target(target.into());
                        sure.push(PendingTarget { entry, target, contexts: start..contexts.len() });
                        continue;
                    }
                    branches.extend(store.packed(target));
                }
                let target = first..branches.len();
                mixed.push(PendingTarget { entry, target, contexts: start..contexts.len() });
                if branches.len() > WIDE {
                    self.finish_mixed(&mut scratch, entries);
                }
            }
            self.finish_sure(&mut scratch, entries);
            if !scratch.mixed.is_empty() {
                self.finish_mixed(&mut scratch, entries);
            }
            scratch.contexts.clear();
        }
        self.cursors.pending_targets = scratch;
    }

    #[inline(always)]
    fn finish_sure(&mut self, scratch: &mut PendingTargets, entries: &mut [Entry]) {
        let PendingTargets { contexts, sure, .. } = scratch;
        while !sure.is_empty() {
            let mut shapes = [[0; 3]; BATCH];
            let shapes = &mut shapes[..sure.len()];
            for (shape, pending) in shapes.iter_mut().zip(&*sure) {
                *shape = pending.context(contexts).around(pending.target);
            }
            self.prefetch_terms(shapes.iter().copied());
            let mut kept = 0;
            for (at, &shape) in shapes.iter().enumerate() {
                let mut pending = sure[at].clone();
                pending.target = self.intern(shape);
                pending.context(contexts).record(self.store, pending.target.into());
                pending.contexts.end -= 1;
                let goes_on = !pending.contexts.is_empty();
                if !goes_on {
                    entries[pending.entry] = entries[pending.entry].built(pending.target.into());
                }
                sure[kept] = pending;
                kept += usize::from(goes_on);
            }
            sure.truncate(kept);
        }
    }

    /// Only the outermost distributions are interned.
    #[inline(never)]
    fn finish_mixed(&mut self, scratch: &mut PendingTargets, entries: &mut [Entry]) {
        let (store, PendingTargets { contexts, mixed, branches, .. }) = (self.store, scratch);
        for branch in branches.iter().take(BATCH) {
            store.prefetch_target(branch.term().into());
        }
        let (mut shapes, mut places) = ([[0; 3]; BATCH], [0; BATCH]);
        for height in
            (1..=mixed.iter().map(|pending| pending.contexts.len()).max().unwrap_or(0)).rev()
        {
            let mut count = 0;
            for pending in mixed.iter().filter(|pending| pending.contexts.len() == height) {
                for place in pending.target.clone() {
                    shapes[count] = pending.context(contexts).around(branches[place].term());
                    places[count] = place;
                    count = (count + 1) % BATCH;
                    if count == 0 {
                        self.move_branches(&shapes, &places, branches);
                    }
                }
            }
            self.move_branches(&shapes[..count], &places, branches);
            for pending in mixed.iter_mut().filter(|pending| pending.contexts.len() == height) {
                let address = pending.context(contexts).address;
                if address != 0 && !self.cursors.passing.is_before(address) {
                    self.describe_branches(address, &branches[pending.target.clone()]);
                }
                pending.contexts.end -= 1;
            }
        }
        for pending in &*mixed {
            branches[pending.target.clone()].sort_unstable();
        }
        self.prefetch_distributions(mixed.iter().map(|pending| &branches[pending.target.clone()]));
        for PendingTarget { entry, target, .. } in mixed.drain(..) {
            entries[entry] = entries[entry].built(self.sorted_branches(&branches[target]));
        }
        branches.clear();
    }

    /// Moves the branch at each place to the term of the shape beside it.
    #[inline]
    fn move_branches(&mut self, shapes: &[Shape], places: &[usize], branches: &mut [Branch]) {
        self.terms(shapes, |at, term| branches[places[at]] = branches[places[at]].moved(term));
    }

    /// The same for one entry.
    pub fn built(&mut self, term: Term, mut entry: Entry) -> Entry {
        self.build(term, std::slice::from_mut(&mut entry));
        entry
    }

    /// Builds, side by side, the targets in the arguments' answers that these entries of `term` defer to.
    pub fn build_arguments(&mut self, term: Term, entries: &[Entry]) {
        let store = self.store;
        for side in 0..2 {
            let addresses = entries.iter().filter_map(|entry| match entry.target() {
                Target::Deferred { position, address } if position == side => Some(address),
                _ => None,
            });
            let addresses: SmallVec<[u32; BATCH]> = addresses
                .filter(|&address| !matches!(store.entry_at(address).target(), Target::Built(_)))
                .collect();
            if addresses.len() > 1 {
                let mut below: SmallVec<[Entry; BATCH]> =
                    addresses.iter().map(|&address| store.entry_at(address)).collect();
                self.build(Term(store.shape(term)[1 + side]), &mut below);
                addresses
                    .iter()
                    .zip(below)
                    .for_each(|(&address, entry)| store.record(address, entry.target()));
            }
        }
    }

    /// The distribution that a lazy target stands for, built now if need be.
    #[inline]
    pub fn force(&mut self, target: Lazy) -> Distribution {
        let Some((owner, address)) = target.as_entry() else { return target.0.distribution() };
        match self.store.entry_at(address).target() {
            Target::Built(target) => target,
            _ => self.force_deferred(owner, address),
        }
    }

    fn force_deferred(&mut self, owner: Term, address: u32) -> Distribution {
        let mut contexts = std::mem::take(&mut self.cursors.pending_targets.contexts);
        let mut branches = Vec::new();
        let mut target =
            self.descend(owner, address, &mut contexts, &mut branches).unwrap_or_else(|| {
                let target = self.collect_branches(|_, all| all.append(&mut branches));
                if contexts.is_empty() {
                    self.store.record(address, Target::Built(target));
                }
                target
            });
        while let Some(context) = contexts.pop() {
            target = self.fill(context, target);
            context.record(self.store, target);
        }
        self.cursors.pending_targets.contexts = contexts;
        target
    }

    /// Follows deferred entries down to a target that is built, or to `branches` that are not interned.
    #[inline(always)]
    fn descend(
        &mut self,
        mut owner: Term,
        mut address: u32,
        stack: &mut Vec<Context>,
        branches: &mut Vec<Branch>,
    ) -> Option<Distribution> {
        loop {
            match self.store.entry_at(address).target() {
                Target::Built(target) => return Some(target),
                Target::Deferred { position, address: below } => {
                    let shape = self.store.shape(owner);
                    stack.push(Context { shape, position: position as u32, address });
                    (owner, address) = (Term(select(position == 0, shape[1], shape[2])), below);
                }
                Target::Described { address: words } => {
                    if let Some(described) = self.store.described_branches(words) {
                        branches.extend(described);
                        return None;
                    }
                    let target = self.build_described(owner, words);
                    self.store.record(address, Target::Built(target));
                    return Some(target);
                }
                Target::Fault(_) => unreachable!("no premise matches a fault"),
            }
        }
    }

    /// `term`, of one or two arguments, with each outcome of `argument` in place of one of them.
    pub fn replace(&mut self, term: Term, position: usize, argument: Distribution) -> Distribution {
        let shape = self.store.shape(term);
        self.fill(Context { shape, position: position as u32, address: 0 }, argument)
    }

    #[inline(always)]
    fn fill(&mut self, context: Context, argument: Distribution) -> Distribution {
        match argument.as_dirac() {
            Some(only) => self.intern(context.around(only)).into(),
            None => self.fill_each(context, argument),
        }
    }

    #[inline(never)]
    fn fill_each(&mut self, context: Context, argument: Distribution) -> Distribution {
        let store = self.store;
        self.collect_branches(|writer, branches| {
            branches.extend(store.packed(argument));
            for branches in branches.chunks_mut(BATCH) {
                for branch in branches.iter() {
                    store.prefetch_target(branch.term().into());
                }
                writer.prefetch_terms(branches.iter().map(|branch| context.around(branch.term())));
                for branch in branches {
                    *branch = branch.moved(writer.intern(context.around(branch.term())));
                }
            }
        })
    }
}
