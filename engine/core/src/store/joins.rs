//! Defers the targets of joins.
//!
//! Where processes agree on a value, each part offers all values and the whole takes one. So most
//! targets `f(mu, nu)` of the parts are never needed.

use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::{Lazy, Target, Writer};
use crate::value::Term;

impl Writer<'_> {
    /// The unbuilt target for these targets of the two arguments, if it is sure to be one term.
    #[inline]
    pub fn defer_join(&mut self, targets: [Lazy; 2]) -> Option<Target> {
        let mut word = 0;
        for target in targets {
            let (_, address) = target.as_entry()?;
            if !matches!(self.store.entry_at(address).target(), Target::Joined { .. }) {
                self.force(target).as_dirac()?;
            }
            word = word << 32 | u64::from(address);
        }
        let address = self.store.answers.reserve(&mut self.cursors.answers, 1);
        self.store.answers.get(address).store(word, Relaxed);
        self.cursors.answers.advance(1);
        Some(Target::Joined { address })
    }

    /// Builds such a target of a transition of `owner`, and those that it rests on.
    #[inline(never)]
    pub(super) fn build_join(&mut self, owner: Term, operands: u32) -> Term {
        let store = self.store;
        // Each has the address of the entry that waits for it, except the first.
        let mut stack = SmallVec::<[(Term, u32, u32); 16]>::from_slice(&[(owner, operands, 0)]);
        'joins: loop {
            let &(owner, operands, entry) = stack.last().expect("the first ends the loop");
            let word = store.answers.get(operands).load(Relaxed);
            let mut shape = store.shape(owner);
            for (argument, address) in shape[1..].iter_mut().zip([(word >> 32) as u32, word as u32])
            {
                match store.entry_at(address).target() {
                    Target::Built(target) => *argument = target.0,
                    Target::Joined { address: below } => {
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
            store.record(entry, term.into());
        }
    }
}
