//! Closed terms, as 32-byte nodes.
//!
//! A term is looked for first in the write-once parent slots of its youngest argument, which the
//! caller has just touched, and only then in the shared index. Every thread tries the same places
//! in the same order, so a term is created once. A distribution likewise tries the slots of its
//! youngest term. A term without arguments is kept beside its head.

use std::num::NonZeroU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU16, AtomicU32};

use bytemuck::Zeroable;
use smallvec::SmallVec;

use super::answers::EVICTED;
use super::index::mix;
use super::{Answer, Query, Store, Writer};
use crate::value::{Distribution, Head, NOT_A_TERM, Term, Value};

#[derive(Zeroable)]
#[repr(align(32))]
pub(super) struct Node {
    head: AtomicU32,
    /// Absent arguments are 0. Beyond two, the second word is a list of all but the first.
    arguments: [AtomicU32; 2],
    /// The finished answer to this query, or 0.
    pub(super) answer: AtomicU32,
    /// `REACHED` once the term is known to be a state, and its normal answer once it is expanded.
    reached: AtomicU32,
    parents: [AtomicU32; 2],
    /// Part of each parent's hash, which spares fetching one that cannot match. 0 says nothing.
    parent_tags: [AtomicU16; 2],
}

/// A head and two argument words.
pub type Shape = [u32; 3];

/// Set in the head of a term that has more than two arguments.
pub(super) const WIDE: u32 = 1 << 31;

/// The most terms that are interned side by side.
pub(super) const BATCH: usize = 32;

/// So many bytes of terms stay in the cache, so fetching them ahead would only add work.
const CACHED: usize = 4 << 20;

/// No answer has this address.
const REACHED: u32 = 1;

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

    /// Whether both parent slots are taken.
    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.parents.iter().all(|slot| slot.load(Relaxed) != 0)
    }

    /// Like [`Index::intern`](super::index::Index::intern), for a distribution whose youngest term this is.
    /// `None` if others have taken the slots. Terms fill them from the other end.
    #[inline(always)]
    pub(super) fn intern_distribution(
        &self,
        hash: u64,
        is_match: impl Fn(u32) -> bool,
        mut draft: impl FnMut() -> u32,
    ) -> Option<(u32, bool)> {
        // The tags of terms are odd.
        let tag = tag(hash) << 1;
        for (slot, slot_tag) in self.parents.iter().zip(&self.parent_tags).rev() {
            let mut parent = slot.load(Acquire);
            if parent == 0 {
                let fresh = draft();
                match slot.compare_exchange(0, fresh | NOT_A_TERM, AcqRel, Acquire) {
                    Ok(_) => {
                        slot_tag.store(tag, Relaxed);
                        return Some((fresh, true));
                    }
                    Err(winner) => parent = winner,
                }
            }
            let may_match = parent & NOT_A_TERM != 0 && [tag, 0].contains(&slot_tag.load(Relaxed));
            if may_match && is_match(parent & !NOT_A_TERM) {
                return Some((parent & !NOT_A_TERM, false));
            }
        }
        None
    }
}

impl Store {
    #[inline(always)]
    pub(super) fn node(&self, address: u32) -> &Node {
        self.terms.get(address)
    }

    /// The head and the two argument words of a term.
    #[inline(always)]
    pub fn shape(&self, term: Term) -> Shape {
        self.node(term.0).shape()
    }

    /// The outermost operator of a term, with its indices.
    #[inline(always)]
    pub fn head(&self, term: Term) -> Head {
        Head(self.node(term.0).head.load(Relaxed) & !WIDE)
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

    /// All the arguments of a term.
    pub fn arguments(&self, term: Term) -> impl Iterator<Item = Distribution> {
        let count = match self.node(term.0).shape() {
            [head, _, rest] if head & WIDE != 0 => 1 + self.lists.get(rest & !NOT_A_TERM).len(),
            [_, first, second] => usize::from(first != 0) + usize::from(second != 0),
        };
        (0..count).map(move |position| self.argument(term, position))
    }

    /// Whether a term is the youngest argument of more than one other.
    #[inline(always)]
    pub fn has_second_parent(&self, term: Term) -> bool {
        as_term(self.node(term.0).parents[1].load(Relaxed)) != 0
    }

    /// Marks a term as a state. Exactly one caller is told that it is new.
    #[inline(always)]
    pub fn reach(&self, term: Term) -> bool {
        let reached = &self.node(term.0).reached;
        reached.load(Relaxed) == 0 && reached.compare_exchange(0, REACHED, Relaxed, Relaxed).is_ok()
    }

    /// Keeps the normal answer of a state. The memo may lose it to a racing thread's equivalent one.
    #[inline(always)]
    pub fn expand(&self, state: Term, answer: Answer) {
        debug_assert!(self.entries(answer).is_normal, "the targets of a state are built");
        self.node(state.0).reached.store(answer.0.get(), Relaxed);
    }

    /// That answer. No worker may be busy.
    #[inline]
    pub fn expansion(&self, state: Term) -> Option<Answer> {
        NonZeroU32::new(self.node(state.0).reached.load(Relaxed))
            .filter(|address| address.get() != REACHED)
            .map(Answer)
    }

    /// Takes that mark away. No worker may be busy.
    #[inline]
    pub fn unreach(&self, term: Term) {
        self.node(term.0).reached.store(0, Relaxed);
    }

    /// Takes that mark from every term, and empties the memo. No worker may be busy.
    pub fn forget_all(&self) {
        for node in self.terms.cells() {
            node.reached.store(0, Relaxed);
            node.answer.store(0, Relaxed);
        }
    }

    /// Starts to fetch the answers of the next few of `states`. Called for each in turn, it finds in the
    /// cache what its last calls asked for.
    #[inline]
    pub fn prefetch_expansions(&self, states: &[Term]) {
        if let Some(state) = states.get(14) {
            self.terms.prefetch(state.0);
        }
        if let Some(answer) = states.get(8).and_then(|&state| self.expansion(state)) {
            self.prefetch_entries(answer);
        }
    }

    /// A number above the handles of all terms so far.
    pub fn term_bound(&self) -> usize {
        self.terms.bound()
    }

    /// Starts to fetch the node of a query.
    #[inline(always)]
    pub fn prefetch_query(&self, query: Query) {
        self.terms.prefetch(query.0);
    }

    /// Starts to fetch the indices of its term.
    #[inline(always)]
    pub fn prefetch_head(&self, query: Query) {
        self.heads.prefetch(self.node(query.0).head.load(Relaxed) & !WIDE);
    }

    /// Starts to fetch a term, or the list of a proper distribution.
    #[inline(always)]
    pub fn prefetch_target(&self, target: Distribution) {
        match target.as_dirac() {
            Some(term) => self.terms.prefetch(term.0),
            None => self.distributions.prefetch(target.0 & !NOT_A_TERM),
        }
    }

    /// Starts to fetch what answering the next few of `terms` will read. Called for each in turn,
    /// it follows every term to its arguments and to their answers.
    #[inline(always)]
    pub fn prefetch_ahead(&self, terms: &[Term]) {
        let arguments = |ahead: usize| {
            let [_, first, second] =
                terms.get(ahead).map_or([0; 3], |term| self.node(term.0).shape());
            [first, second].into_iter().filter(|&word| as_term(word) != 0)
        };
        if let Some(term) = terms.get(6) {
            self.terms.prefetch(term.0);
        }
        if let Some(&term) = terms.get(3) {
            self.prefetch_head(term.into());
        }
        arguments(4).for_each(|argument| self.terms.prefetch(argument));
        for argument in arguments(2) {
            let node = self.node(argument);
            match node.answer.load(Relaxed) {
                0 | EVICTED => self.terms.prefetch(youngest(node.shape())),
                answer => self.prefetch_answer(answer),
            }
        }
    }
}

impl Writer<'_> {
    /// Fetches, side by side, the nodes that interning these will read.
    #[inline(always)]
    pub(super) fn prefetch_terms(&self, shapes: impl Iterator<Item = Shape>) {
        let mut indexed = SmallVec::<[u64; 32]>::new();
        for shape in shapes {
            let host = self.store.node(youngest(shape));
            let hash = hash(shape);
            match host.parent_tags.each_ref().map(|tag| tag.load(Relaxed)) {
                [first, second] if first == tag(hash) || second == tag(hash) => {
                    self.store
                        .terms
                        .prefetch(host.parents[usize::from(first != tag(hash))].load(Relaxed));
                }
                [0, _] | [_, 0] => {}
                _ => {
                    self.cursors.term_tables.prefetch(hash);
                    indexed.push(hash);
                }
            }
        }
        let found = indexed.iter().filter_map(|&hash| self.cursors.term_tables.guess(hash));
        found.for_each(|address| self.store.terms.prefetch(address));
    }

    /// A head applied to arguments.
    #[inline]
    pub fn term(&mut self, head: Head, arguments: &[Value]) -> Term {
        if arguments.is_empty() {
            return self.constant(head);
        }
        let shape = self.shape(head, arguments);
        self.intern(shape)
    }

    #[inline]
    pub(super) fn shape(&mut self, head: Head, arguments: &[Value]) -> Shape {
        let word = |value: &Value| value.distribution().0;
        match arguments {
            [] => [head.0, 0, 0],
            [only] => [head.0, word(only), 0],
            [first, second] => [head.0, word(first), word(second)],
            [first, rest @ ..] => {
                let rest = self.store.lists.intern(&mut self.cursors.lists, 0, rest);
                [head.0 | WIDE, word(first), rest | NOT_A_TERM]
            }
        }
    }

    #[inline]
    pub(super) fn constant(&mut self, head: Head) -> Term {
        let slot = self.store.heads.spare(head.0);
        let known = slot.load(Acquire);
        if known != 0 {
            return Term(known as u32);
        }
        let fresh = self.draft([head.0, 0, 0]);
        let outcome = slot.compare_exchange(0, fresh.into(), AcqRel, Acquire);
        self.cursors.terms.advance(outcome.is_ok().into());
        Term(outcome.map_or_else(|winner| winner as u32, |_| fresh))
    }

    /// A node with this shape, which the next draft overwrites unless the cursor is advanced.
    #[inline(always)]
    fn draft(&mut self, shape: Shape) -> u32 {
        let fresh = self.store.terms.reserve(&mut self.cursors.terms, 1);
        self.store.node(fresh).set_shape(shape);
        fresh
    }

    /// The node of a query. Those on one term form a digital search tree through their parent slots,
    /// below the node `root`, so they are found without the shared index and lie close together.
    #[inline]
    pub(super) fn intern_query(&mut self, root: Shape, shape: Shape) -> u32 {
        let store = self.store;
        let mut node = self.intern(root).0;
        let mut path = hash([shape[0], 0, shape[2]]);
        while store.node(node).shape() != shape {
            let slot = &store.node(node).parents[path as usize & 1];
            path = path.rotate_right(1);
            node = slot.load(Acquire);
            if node == 0 {
                let fresh = self.draft(shape);
                let outcome = slot.compare_exchange(0, fresh, AcqRel, Acquire);
                self.cursors.terms.advance(outcome.is_ok().into());
                node = outcome.map_or_else(|winner| winner, |_| fresh);
            }
        }
        node
    }

    /// Interns a few shapes side by side.
    #[inline]
    pub fn terms(&mut self, shapes: &[Shape], mut take: impl FnMut(usize, Term)) {
        if self.store.terms.size() > CACHED {
            shapes.iter().for_each(|&shape| self.store.terms.prefetch(youngest(shape)));
            self.prefetch_terms(shapes.iter().copied());
        }
        for (position, &shape) in shapes.iter().enumerate() {
            take(position, self.intern(shape));
        }
    }

    #[inline(always)]
    pub(super) fn intern(&mut self, shape: Shape) -> Term {
        debug_assert!(shape[1] != 0 || shape[2] == 0, "a second argument comes after a first");
        let youngest = youngest(shape);
        if youngest != 0 {
            let store = self.store;
            let host = store.node(youngest);
            let tag = tag(hash(shape));
            for (slot, slot_tag) in host.parents.iter().zip(&host.parent_tags) {
                let mut parent = slot.load(Acquire);
                if parent == 0 {
                    let fresh = self.draft(shape);
                    match slot.compare_exchange(0, fresh, AcqRel, Acquire) {
                        Ok(_) => {
                            self.cursors.terms.advance(1);
                            slot_tag.store(tag, Relaxed);
                            return Term(fresh);
                        }
                        Err(winner) => parent = winner,
                    }
                }
                if [tag, 0].contains(&slot_tag.load(Relaxed))
                    && parent & NOT_A_TERM == 0
                    && store.node(parent).shape() == shape
                {
                    return Term(parent);
                }
            }
        }
        Term(self.intern_in_index(shape))
    }

    #[inline(never)]
    fn intern_in_index(&mut self, shape: Shape) -> u32 {
        let store = self.store;
        let cursor = &mut self.cursors.terms;
        let is_match = |address| store.node(address).shape() == shape;
        let (address, is_new) =
            store.term_index.intern(&mut self.cursors.term_tables, hash(shape), is_match, || {
                let fresh = store.terms.reserve(cursor, 1);
                store.node(fresh).set_shape(shape);
                fresh
            });
        cursor.advance(is_new.into());
        address
    }
}

/// An argument word if it is a term, and otherwise 0.
#[inline(always)]
fn as_term(word: u32) -> u32 {
    if word & NOT_A_TERM == 0 { word } else { 0 }
}

#[inline(always)]
fn youngest([_, first, second]: Shape) -> u32 {
    as_term(first).max(as_term(second))
}

#[inline(always)]
fn hash([head, first, second]: Shape) -> u64 {
    mix(
        u64::from(head).wrapping_mul(0xd6e8_feb8_6659_fd93),
        u64::from(first) << 32 | u64::from(second),
    )
}

#[inline(always)]
fn tag(hash: u64) -> u16 {
    (hash >> 32) as u16 | 1
}

#[cfg(test)]
mod tests {
    use super::super::Cursors;
    use super::*;
    use crate::value::Operator;

    #[test]
    fn racing_threads_agree_on_every_term() {
        let store = Store::default();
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
