//! The loops of generators, over integers, collections and the branches of a distribution.

use ptss_core::{Outcome, Sort, Value};

use super::{Domain, Machine, data};

/// A loop reads a list of up to so many items one at a time, which is faster than copying it whole.
const SHORT_LIST: usize = 8;

impl Machine<'_> {
    /// Opens a loop over the domain on the stack, and gives its length.
    pub(super) fn enter(&mut self, domain: Domain, counter: &mut Value) -> Outcome<usize> {
        let last = self.pop();
        match domain {
            Domain::Integers => {
                *counter = self.pop();
                Ok(data::range(*counter, last)?.count())
            }
            Domain::Collection(Sort::List(_))
                if let length @ ..=SHORT_LIST = self.store.length(last) =>
            {
                self.stacks.items.extend((0..length).rev().map(|at| self.store.item(last, at)));
                Ok(length)
            }
            Domain::Collection(Sort::SetOf(member))
                if let (Sort::Int, Some(members)) = (member.get(), last.small_members()) =>
            {
                let start = self.stacks.items.len();
                self.stacks.items.extend(members);
                self.stacks.items[start..].reverse();
                Ok(self.stacks.items.len() - start)
            }
            Domain::Collection(sort) => {
                let members = self.members(sort, last)?;
                self.stacks.items.extend(members.iter().rev());
                Ok(members.len())
            }
            Domain::Branches { is_ordered } => {
                let start = self.stacks.items.len();
                let branches = self.store.weighted(last.distribution());
                self.stacks.items.extend(branches.flat_map(|(term, weight)| [term.into(), weight]));
                if is_ordered {
                    let text = |term| {
                        self.runtime.symbols.text(
                            self.store,
                            Sort::Term,
                            term,
                            &mut Default::default(),
                        )
                    };
                    let branches = self.stacks.items[start..].as_chunks_mut().0;
                    branches.sort_by_cached_key(|&[term, _]| std::cmp::Reverse(text(term)));
                }
                Ok(self.store.support_len(last.distribution()))
            }
        }
    }

    #[inline(always)]
    pub(super) fn next(&mut self, domain: Domain, counter: &mut Value) -> Value {
        let mut item = || self.stacks.items.pop().expect("the loop counts its items");
        match domain {
            Domain::Integers => std::mem::replace(counter, counter.int().wrapping_add(1).into()),
            Domain::Collection(_) => item(),
            Domain::Branches { .. } => {
                let (weight, term) = (item(), item());
                self.stacks.values.push(weight);
                term
            }
        }
    }
}
