//! Targets that are described beside their entries, and not interned.
//!
//! Where processes agree on a value, each part offers all values and the whole takes one. So most
//! joins `f(mu, nu)` of the parts are never needed. And the distributions of the parts are only steps
//! on the way to that of the whole, so nothing compares them.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::branches::Branch;
use super::{Lazy, Store, Target, Writer};
use crate::value::{Distribution, Term};

impl Store {
    /// The branches that are described at `address`, unless a join is. The first word of a join has the
    /// addresses of two entries, and that of branches has only their number.
    #[inline(always)]
    pub(super) fn described_branches(&self, address: u32) -> Option<impl Iterator<Item = Branch>> {
        let words = self.answers.from(address);
        let count = u32::try_from(words[0].load(Relaxed)).ok()?;
        Some(words[1..=count as usize].iter().map(|word: &AtomicU64| Branch(word.load(Relaxed))))
    }

    /// The two entries of the join that is described at `address`.
    #[inline(always)]
    pub(super) fn operands(&self, address: u32) -> [u32; 2] {
        let word = self.answers.get(address).load(Relaxed);
        [(word >> 32) as u32, word as u32]
    }
}

impl Writer<'_> {
    /// The unbuilt target for these targets of the two arguments, if it is sure to be one term.
    #[inline]
    pub fn defer_join(&mut self, targets: [Lazy; 2]) -> Option<Target> {
        let mut operands = [0; 2];
        for (operand, target) in operands.iter_mut().zip(targets) {
            let (_, address) = target.as_entry()?;
            match self.store.entry_at(address).target() {
                Target::Described { address }
                    if self.store.described_branches(address).is_none() => {}
                _ => _ = self.force(target).as_dirac()?,
            }
            *operand = address;
        }
        Some(self.describe_join(operands, true))
    }

    #[inline]
    pub(super) fn describe_join(&mut self, [left, right]: [u32; 2], is_transient: bool) -> Target {
        let address = self.allocate(1, is_transient);
        self.store.answers.get(address).store(u64::from(left) << 32 | u64::from(right), Relaxed);
        Target::Described { address }
    }

    /// Gives the stored entry at `entry` a target with these branches, which may come in any order.
    #[inline]
    pub(super) fn describe_branches(&mut self, entry: u32, branches: &[Branch]) {
        let address = self.allocate(branches.len() + 1, self.store.is_transient(entry));
        let words =
            std::iter::once(branches.len() as u64).chain(branches.iter().map(|branch| branch.0));
        for (cell, word) in self.store.answers.from(address).iter().zip(words) {
            cell.store(word, Relaxed);
        }
        self.store.record(entry, Target::Described { address });
    }

    /// Interns the described target of a transition of `owner`.
    #[inline(never)]
    pub(super) fn build_described(&mut self, owner: Term, address: u32) -> Distribution {
        match self.store.described_branches(address) {
            Some(described) => self.collect_branches(|_, branches| branches.extend(described)),
            None => self.build_join(owner, address).into(),
        }
    }

    /// Builds a join, and those that it rests on.
    fn build_join(&mut self, owner: Term, operands: u32) -> Term {
        let store = self.store;
        // Each has the address of the entry that waits for it, except the first.
        let mut stack = SmallVec::<[(Term, u32, u32); 16]>::from_slice(&[(owner, operands, 0)]);
        'joins: loop {
            let &(owner, operands, entry) = stack.last().expect("the first ends the loop");
            let mut shape = store.shape(owner);
            for (argument, address) in shape[1..].iter_mut().zip(store.operands(operands)) {
                match store.entry_at(address).target() {
                    Target::Built(target) => *argument = target.0,
                    Target::Described { address: below } => {
                        stack.push((Term(*argument), below, address));
                        continue 'joins;
                    }
                    _ => unreachable!("`defer_join` has built the others"),
                }
            }
            let term = self.intern(shape);
            stack.pop();
            if stack.is_empty() {
                return term;
            }
            store.record(entry, Target::Built(term.into()));
        }
    }
}
