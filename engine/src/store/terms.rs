//! Closed terms, as 32-byte nodes.
//!
//! A term is looked for first in the write-once parent slots of its youngest argument, which the
//! caller has just touched, and only then in the shared index. Every thread tries the same places
//! in the same order, so a term is created once.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU16, AtomicU32};

use smallvec::SmallVec;

use super::index::mix;
use super::{Store, Writer};
use crate::value::{Distribution, Head, NOT_A_TERM, Operator, Term, Value};

#[derive(Default)]
#[repr(align(32))]
pub(super) struct Node {
    head: AtomicU32,
    /// Absent arguments are 0. Beyond two, the second word is a list of all but the first.
    arguments: [AtomicU32; 2],
    /// The finished answer to this query, or 0.
    pub(super) answer: AtomicU32,
    /// Non-zero once the term is known to be a state.
    reached: AtomicU32,
    parents: [AtomicU32; 2],
    /// Part of each parent's hash, which spares fetching one that cannot match. 0 says nothing.
    parent_tags: [AtomicU16; 2],
}

/// A head and two argument words.
pub(super) type Shape = [u32; 3];

/// Set in the head of a term that has more than two arguments.
const WIDE: u32 = 1 << 31;

impl Node {
    #[inline(always)]
    pub(super) fn shape(&self) -> Shape {
        [self.head.load(Relaxed), self.arguments[0].load(Relaxed), self.arguments[1].load(Relaxed)]
    }

    #[inline(always)]
    fn set_shape(&self, [head, first, second]: Shape) {
        self.head.store(head, Relaxed);
        self.arguments[0].store(first, Relaxed);
        self.arguments[1].store(second, Relaxed);
    }
}

impl Store {
    #[inline(always)]
    pub(super) fn node(&self, address: u32) -> &Node {
        &self.terms.from(address)[0]
    }

    #[inline(always)]
    pub(crate) fn head(&self, term: Term) -> Head {
        Head(self.node(term.0).head.load(Relaxed) & !WIDE)
    }

    /// The outermost operator of a term.
    #[inline(always)]
    pub fn operator(&self, term: Term) -> Operator {
        Operator(self.lists.get(self.head(term).0).tag)
    }

    /// The indices of a term's outermost operator.
    #[inline(always)]
    pub fn indices(
        &self,
        term: Term,
    ) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        self.lists.get(self.head(term).0).iter()
    }

    /// An argument of a term; one in a `term` position is a Dirac distribution.
    #[inline(always)]
    pub fn argument(&self, term: Term, position: usize) -> Distribution {
        let [head, first, second] = self.node(term.0).shape();
        match position {
            0 => Distribution(first),
            _ if head & WIDE == 0 => Distribution(second),
            _ => self.lists.get(second & !NOT_A_TERM).get(position - 1).distribution(),
        }
    }

    /// Marks a term as a state. Exactly one caller is told that it is new.
    #[inline(always)]
    pub(crate) fn reach(&self, term: Term) -> bool {
        let reached = &self.node(term.0).reached;
        reached.load(Relaxed) == 0 && reached.swap(1, Relaxed) == 0
    }

    /// Takes that mark away. No worker may be busy.
    #[inline]
    pub(crate) fn unreach(&self, term: Term) {
        self.node(term.0).reached.store(0, Relaxed);
    }
}

impl Writer<'_> {
    pub(crate) fn head(&mut self, operator: Operator, indices: &[Value]) -> Head {
        Head(self.store.lists.intern(&mut self.cursors.lists, operator.0, indices))
    }

    #[inline]
    pub(crate) fn term(&mut self, head: Head, arguments: &[Value]) -> Term {
        let word = |value: &Value| value.distribution().0;
        let shape = match arguments {
            [] => [head.0, 0, 0],
            [only] => [head.0, word(only), 0],
            [first, second] => [head.0, word(first), word(second)],
            [first, rest @ ..] => {
                let rest = self.store.lists.intern(&mut self.cursors.lists, 0, rest);
                [head.0 | WIDE, word(first), rest | NOT_A_TERM]
            }
        };
        self.intern(shape)
    }

    /// `term`, of one or two arguments, with each outcome of `argument` in place of one of them.
    #[inline]
    pub(crate) fn replace(
        &mut self,
        term: Term,
        position: usize,
        argument: Distribution,
    ) -> Distribution {
        let mut shape = self.store.node(term.0).shape();
        if let Some(only) = argument.as_dirac() {
            shape[1 + position] = only.0;
            return self.intern(shape).into();
        }
        let branches: SmallVec<[[Value; 2]; 4]> = (self.store.weighted(argument))
            .map(|(outcome, weight)| {
                shape[1 + position] = outcome.0;
                [self.intern(shape).into(), weight]
            })
            .collect();
        self.distinct_branches(&mut { branches })
    }

    #[inline]
    fn intern(&mut self, shape: Shape) -> Term {
        let as_term = |word: u32| if word & NOT_A_TERM == 0 { word } else { 0 };
        let youngest = as_term(shape[1]).max(as_term(shape[2]));
        let hash = hash(shape);
        if youngest != 0 {
            let store = self.store;
            let host = store.node(youngest);
            let tag = (hash >> 32) as u16 | 1;
            for (slot, slot_tag) in host.parents.iter().zip(&host.parent_tags) {
                let mut parent = slot.load(Acquire);
                if parent == 0 {
                    let fresh = store.terms.reserve(&mut self.cursors.terms, 1);
                    store.node(fresh).set_shape(shape);
                    match slot.compare_exchange(0, fresh, AcqRel, Acquire) {
                        Ok(_) => {
                            self.cursors.terms.advance(1);
                            slot_tag.store(tag, Relaxed);
                            return Term(fresh);
                        }
                        Err(winner) => parent = winner,
                    }
                }
                if [tag, 0].contains(&slot_tag.load(Relaxed)) && store.node(parent).shape() == shape
                {
                    return Term(parent);
                }
            }
        }
        Term(self.intern_in_index(shape))
    }

    #[inline]
    pub(super) fn intern_in_index(&mut self, shape: Shape) -> u32 {
        let (store, cursor) = (self.store, &mut self.cursors.terms);
        let is_match = |address| store.node(address).shape() == shape;
        store.term_index.intern(hash(shape), is_match, || {
            let fresh = store.terms.reserve(cursor, 1);
            cursor.advance(1);
            store.node(fresh).set_shape(shape);
            fresh
        })
    }
}

#[inline]
fn hash([head, first, second]: Shape) -> u64 {
    mix(mix(0, head.into()), u64::from(first) << 32 | u64::from(second))
}

#[cfg(test)]
mod tests {
    use super::super::Cursors;
    use super::*;

    #[test]
    fn racing_threads_agree_on_every_term() {
        let store = Store::new();
        let build = || {
            let mut cursors = Cursors::default();
            let mut writer = Writer::new(&store, &mut cursors);
            let head = writer.head(Operator(0), &[]);
            let mut terms = vec![writer.term(head, &[])];
            for step in 0..200_000 {
                // Five parents for each youngest argument: more than its slots hold.
                terms.push(writer.term(head, &[terms[step / 5].into(), terms[step % 5].into()]));
            }
            terms
        };
        let (left, right) = std::thread::scope(|scope| {
            let other = scope.spawn(build);
            (build(), other.join().unwrap())
        });
        assert_eq!(left, right);
        assert_eq!(left.iter().collect::<std::collections::HashSet<_>>().len(), left.len());
    }
}
