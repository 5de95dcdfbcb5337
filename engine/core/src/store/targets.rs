//! Builds deferred targets.
//!
//! Each step up from the premise's target is a look-up that is likely to miss the cache. The
//! entries of one answer are therefore built side by side, a step at a time, so that their misses
//! overlap.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use smallvec::SmallVec;

use super::distributions::{Branch, words};
use super::terms::Shape;
use super::{Entry, Lazy, Store, Target, Writer};
use crate::value::{Distribution, Term};

/// The most entries that are built side by side.
const BATCH: usize = 32;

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
struct PendingTarget {
    entry: usize,
    target: Distribution,
    contexts: Range<usize>,
}

#[derive(Default)]
pub(super) struct PendingTargets {
    contexts: Vec<Context>,
    /// The entries whose targets are Dirac, and the others.
    sure: Vec<PendingTarget>,
    mixed: Vec<PendingTarget>,
    branches: Vec<Branch>,
    shapes: Vec<Shape>,
}

impl PendingTarget {
    #[inline(always)]
    fn context(&self, contexts: &[Context]) -> Context {
        contexts[self.contexts.end - 1]
    }

    /// Takes the target for its innermost context, and says whether any is left.
    #[inline(always)]
    fn step(
        &mut self,
        store: &Store,
        contexts: &[Context],
        target: Distribution,
        entries: &mut [Entry],
    ) -> bool {
        self.context(contexts).record(store, target);
        self.target = target;
        self.contexts.end -= 1;
        if self.contexts.is_empty() {
            entries[self.entry] = entries[self.entry].built(target);
        }
        !self.contexts.is_empty()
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
            store.record(self.address, target);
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
            let PendingTargets { contexts, sure, mixed, .. } = &mut scratch;
            for entry in entries.iter_mut() {
                if let Target::Joined { address } = entry.target() {
                    *entry = entry.built(self.build_join(term, address).into());
                }
            }
            for (entry, target) in entries.iter().map(|entry| entry.target()).enumerate() {
                let Target::Deferred { position, address } = target else { continue };
                let start = contexts.len();
                contexts.push(Context { shape, position: position as u32, address: 0 });
                let argument = Term(select(position == 0, shape[1], shape[2]));
                let target = self.descend(argument, address, contexts);
                store.prefetch_target(target);
                let pending_targets =
                    if target.as_dirac().is_some() { &mut *sure } else { &mut *mixed };
                pending_targets.push(PendingTarget {
                    entry,
                    target,
                    contexts: start..contexts.len(),
                });
            }
            while !sure.is_empty() {
                let mut shapes = [[0; 3]; BATCH];
                let shapes = &mut shapes[..sure.len()];
                for (shape, pending) in shapes.iter_mut().zip(&*sure) {
                    *shape = pending.context(contexts).around(Term(pending.target.0));
                }
                self.prefetch_terms(shapes.iter().copied());
                let mut kept = 0;
                for (at, &shape) in shapes.iter().enumerate() {
                    let mut pending = sure[at].clone();
                    let goes_on = pending.step(store, contexts, self.intern(shape).into(), entries);
                    sure[kept] = pending;
                    kept += usize::from(goes_on);
                }
                sure.truncate(kept);
            }
            while !scratch.mixed.is_empty() {
                self.step_mixed(&mut scratch, entries);
            }
            scratch.contexts.clear();
        }
        self.cursors.pending_targets = scratch;
    }

    /// Takes the proper distributions one step up.
    #[inline(never)]
    fn step_mixed(&mut self, scratch: &mut PendingTargets, entries: &mut [Entry]) {
        let (store, PendingTargets { contexts, mixed, branches, shapes, .. }) =
            (self.store, scratch);
        mixed.retain_mut(|pending| {
            store.support_len(pending.target) <= BATCH || {
                // A wide one has enough branches of its own to keep the cache busy.
                let mut goes_on = true;
                while goes_on {
                    let target = self.fill_each(pending.context(contexts), pending.target);
                    goes_on = pending.step(store, contexts, target, entries);
                }
                false
            }
        });
        let mut parts = SmallVec::<[Range<usize>; BATCH]>::new();
        for pending in &*mixed {
            let start = branches.len();
            for branch in store.packed(pending.target) {
                store.prefetch_target(branch.term().into());
                branches.push(branch);
                shapes.push(pending.context(contexts).around(branch.term()));
            }
            parts.push(start..branches.len());
        }
        for (branches, shapes) in branches.chunks_mut(BATCH).zip(shapes.chunks(BATCH)) {
            self.prefetch_terms(shapes.iter().copied());
            for (branch, &shape) in branches.iter_mut().zip(shapes) {
                *branch = branch.moved(self.intern(shape));
            }
        }
        for part in parts.iter() {
            branches[part.clone()].sort_unstable();
        }
        store.distributions.prefetch_lists(
            &self.cursors.distributions,
            0,
            parts.iter().map(|part| words(&branches[part.clone()])),
        );
        let mut parts = parts.into_iter();
        mixed.retain_mut(|pending| {
            let target = self.sorted_branches(&branches[parts.next().unwrap_or_default()]);
            pending.step(store, contexts, target, entries)
        });
        branches.clear();
        shapes.clear();
    }

    /// The same for one entry.
    pub fn built(&mut self, term: Term, mut entry: Entry) -> Entry {
        self.build(term, std::slice::from_mut(&mut entry));
        entry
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
        let mut target = self.descend(owner, address, &mut contexts);
        while let Some(context) = contexts.pop() {
            target = self.fill(context, target);
            context.record(self.store, target);
        }
        self.cursors.pending_targets.contexts = contexts;
        target
    }

    /// Follows deferred entries down to a target that is built.
    #[inline(always)]
    fn descend(
        &mut self,
        mut owner: Term,
        mut address: u32,
        stack: &mut Vec<Context>,
    ) -> Distribution {
        loop {
            match self.store.entry_at(address).target() {
                Target::Built(target) => return target,
                Target::Deferred { position, address: below } => {
                    let shape = self.store.shape(owner);
                    stack.push(Context { shape, position: position as u32, address });
                    (owner, address) = (Term(select(position == 0, shape[1], shape[2])), below);
                }
                Target::Joined { address: operands } => {
                    let target = self.build_join(owner, operands).into();
                    self.store.record(address, target);
                    return target;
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
