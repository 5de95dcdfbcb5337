//! Targets whose outermost operators are not interned yet.
//!
//! Interning a new state misses the cache two or three times in a row, and a rule would wait for each.
//! So it only *drafts* its target. The drafts of an answer are then interned side by side.

use std::ops::Range;

use smallvec::SmallVec;

use super::heads::with_packed;
use super::lists::hash;
use super::terms::{BATCH, Shape, WIDE};
use super::{Entry, Writer};
use crate::value::{Distribution, Head, NOT_A_TERM, Operator, Term, Value};

/// Set in a value that is a draft. It has a position in [`Drafts::terms`], or with `MIXED` one in
/// [`Drafts::mixtures`].
const DRAFT: u64 = 1 << 63;
const MIXED: u64 = 1 << 62;

/// The words of a list that is to be interned.
#[derive(Clone)]
struct Key {
    hash: u64,
    tag: u32,
    words: Range<usize>,
}

/// How far a term has come. Each form leads to a later one.
#[derive(Clone)]
enum DraftTerm {
    /// A term without arguments, by the list of its head.
    Indices(Key),
    /// A head and a first argument, with the list of the others.
    Wide([u32; 2], Key),
    Leaf(Head),
    Shape(Shape),
    Interned(Term),
}

#[derive(Default)]
pub(super) struct Drafts {
    terms: Vec<DraftTerm>,
    /// How many of those are interned.
    settled: usize,
    words: Vec<Value>,
    /// Parts of `parts`, each of which is a weight and a term or its draft.
    mixtures: Vec<Range<usize>>,
    parts: Vec<[Value; 2]>,
    /// The position of an entry, and its target.
    entries: Vec<(usize, Value)>,
}

impl Value {
    /// Whether a target is a draft.
    #[inline(always)]
    pub fn is_draft(self) -> bool {
        self.0 & DRAFT != 0
    }

    /// Whether a target, which may be a draft, is sure to be one term.
    #[inline(always)]
    pub fn is_one_term(self) -> bool {
        self.0 & (MIXED | u64::from(NOT_A_TERM)) == 0
    }
}

impl Drafts {
    #[inline]
    fn key(&mut self, tag: u32, words: &[Value]) -> Key {
        let start = self.words.len();
        words.iter().for_each(|&word| self.words.push(word));
        Key { hash: hash(tag, words.iter().copied()), tag, words: start..self.words.len() }
    }

    #[inline]
    fn term(&mut self, term: DraftTerm) -> Value {
        self.terms.push(term);
        Value(DRAFT | (self.terms.len() - 1) as u64)
    }

    /// Makes a mixture of the parts from `start` on.
    #[inline]
    fn mixture(&mut self, start: usize) -> Value {
        self.mixtures.push(start..self.parts.len());
        Value(DRAFT | MIXED | (self.mixtures.len() - 1) as u64)
    }
}

/// What a value that is one term stands for, once all drafts are interned.
#[inline(always)]
fn interned(terms: &[DraftTerm], value: Value) -> Value {
    match value.is_draft().then(|| &terms[value.0 as u32 as usize]) {
        None => value,
        Some(&DraftTerm::Interned(term)) => term.into(),
        Some(_) => unreachable!("the terms are settled first"),
    }
}

impl Writer<'_> {
    /// Drafts an operator without arguments.
    #[inline]
    pub fn draft_leaf(&mut self, operator: Operator, indices: &[Value]) -> Value {
        let store = self.store;
        let term = if !store.needs_index(operator, indices) {
            let head = self.head(operator, indices);
            store.heads.prefetch(head.0);
            DraftTerm::Leaf(head)
        } else {
            let drafts = &mut self.cursors.drafts;
            let key = with_packed(operator, indices, |tag, words| drafts.key(tag, words));
            self.cursors.heads.prefetch_slot(key.hash);
            DraftTerm::Indices(key)
        };
        self.cursors.drafts.term(term)
    }

    /// Drafts [`Self::term`].
    #[inline]
    pub fn draft_term(&mut self, head: Head, arguments: &[Value]) -> Value {
        let word = |value: &Value| value.distribution().0;
        let term = match arguments {
            [] => DraftTerm::Leaf(head),
            [only] => DraftTerm::Shape([head.0, word(only), 0]),
            [first, second] => DraftTerm::Shape([head.0, word(first), word(second)]),
            [first, rest @ ..] => {
                let key = self.cursors.drafts.key(0, rest);
                self.cursors.lists.prefetch_slot(key.hash);
                DraftTerm::Wide([head.0 | WIDE, word(first)], key)
            }
        };
        self.cursors.drafts.term(term)
    }

    /// Drafts [`Self::product`].
    pub fn draft_product(&mut self, head: Head, arguments: &[Value], sampled: &[usize]) -> Value {
        let start = self.cursors.drafts.parts.len();
        self.store.outcomes(arguments, sampled, |chosen, weight| {
            let term = self.draft_term(head, chosen);
            self.cursors.drafts.parts.push([weight, term]);
        });
        self.cursors.drafts.mixture(start)
    }

    /// Drafts [`Self::mixture`], where each part is one term.
    #[inline]
    pub fn draft_mixture(&mut self, parts: &[[Value; 2]]) -> Value {
        debug_assert!(parts.iter().all(|part| part[1].is_one_term()));
        let start = self.cursors.drafts.parts.len();
        self.cursors.drafts.parts.extend_from_slice(parts);
        self.cursors.drafts.mixture(start)
    }

    /// Notes that a draft is the target of the entry at `position`. Says whether it is time to
    /// [`Self::settle_entries`].
    #[inline]
    pub fn draft_entry(&mut self, position: usize, target: Value) -> bool {
        let drafts = &mut self.cursors.drafts;
        drafts.entries.push((position, target));
        drafts.terms.len() >= 4 * BATCH
    }

    /// Gives those entries their targets, unless they are gone. All drafts lose their meaning.
    #[inline(always)]
    pub fn settle_entries(&mut self, entries: &mut [Entry]) {
        if !self.cursors.drafts.terms.is_empty() || !self.cursors.drafts.mixtures.is_empty() {
            self.settle_all(entries);
        }
    }

    #[inline(never)]
    fn settle_all(&mut self, entries: &mut [Entry]) {
        self.settle_terms();
        let mut branches = std::mem::take(&mut self.cursors.branches);
        let mut mixed = SmallVec::<[(usize, Range<usize>); BATCH]>::new();
        branches.clear();
        for at in 0..self.cursors.drafts.entries.len() {
            let (position, target) = self.cursors.drafts.entries[at];
            let Some(entry) = entries.get_mut(position) else { continue };
            if target.is_one_term() {
                *entry = entry.built(interned(&self.cursors.drafts.terms, target).distribution());
            } else {
                let start = branches.len();
                self.with_parts(target, |writer, parts| writer.mix(parts, &mut branches));
                mixed.push((position, start..branches.len()));
            }
        }
        if mixed.len() > 1 {
            self.prefetch_distributions(mixed.iter().map(|(_, own)| &branches[own.clone()]));
        }
        for (position, own) in mixed {
            entries[position] = entries[position].built(self.sorted_branches(&branches[own]));
        }
        self.cursors.branches = branches;
        let Drafts { terms, settled, words, mixtures, parts, entries } = &mut self.cursors.drafts;
        *settled = 0;
        terms.clear();
        words.clear();
        mixtures.clear();
        parts.clear();
        entries.clear();
    }

    /// The distribution that a target stands for, whether or not it is a draft.
    #[inline]
    pub fn settle(&mut self, target: Value) -> Distribution {
        self.settle_terms();
        if target.0 & MIXED == 0 {
            return interned(&self.cursors.drafts.terms, target).distribution();
        }
        self.with_parts(target, Self::mixture)
    }

    /// Gives `take` the parts of a drafted mixture, whose terms are settled.
    #[inline(always)]
    fn with_parts<T>(
        &mut self,
        mixture: Value,
        take: impl FnOnce(&mut Self, &[[Value; 2]]) -> T,
    ) -> T {
        let mut all = std::mem::take(&mut self.cursors.drafts.parts);
        let Drafts { terms, mixtures, .. } = &self.cursors.drafts;
        let parts = &mut all[mixtures[mixture.0 as u32 as usize].clone()];
        parts.iter_mut().for_each(|[_, term]| *term = interned(terms, *term));
        let result = take(self, parts);
        self.cursors.drafts.parts = all;
        result
    }

    #[inline(always)]
    fn settle_terms(&mut self) {
        while self.cursors.drafts.settled < self.cursors.drafts.terms.len() {
            self.settle_batch();
        }
    }

    /// Each pass takes every term a step further, and fetches what its next step will read.
    fn settle_batch(&mut self) {
        let store = self.store;
        let mut all = std::mem::take(&mut self.cursors.drafts.terms);
        let start = self.cursors.drafts.settled;
        self.cursors.drafts.settled = all.len().min(start + BATCH);
        let terms = &mut all[start..self.cursors.drafts.settled];
        for term in terms.iter() {
            match term {
                DraftTerm::Indices(key) => {
                    store.heads.prefetch_guess(&self.cursors.heads, key.hash)
                }
                DraftTerm::Wide(_, key) => {
                    store.lists.prefetch_guess(&self.cursors.lists, key.hash)
                }
                _ => {}
            }
        }
        let (mut shapes, mut places, mut count) = ([[0; 3]; BATCH], [0; BATCH], 0);
        for (place, term) in terms.iter_mut().enumerate() {
            let cursors = &mut *self.cursors;
            let words = |key: &Key| cursors.drafts.words[key.words.clone()].iter().copied();
            let head = match *term {
                DraftTerm::Indices(ref key) => Head(store.heads.intern_hashed(
                    &mut cursors.heads,
                    key.hash,
                    key.tag,
                    words(key),
                )),
                DraftTerm::Leaf(head) => head,
                DraftTerm::Wide([head, first], ref key) => {
                    let rest =
                        store.lists.intern_hashed(&mut cursors.lists, key.hash, 0, words(key));
                    (shapes[count], places[count]) = ([head, first, rest | NOT_A_TERM], place);
                    count += 1;
                    continue;
                }
                DraftTerm::Shape(shape) => {
                    (shapes[count], places[count]) = (shape, place);
                    count += 1;
                    continue;
                }
                DraftTerm::Interned(_) => continue,
            };
            let leaf = self.constant(head);
            store.prefetch_target(leaf.into());
            *term = DraftTerm::Interned(leaf);
        }
        if count > 0 {
            self.terms(&shapes[..count], |at, term| terms[places[at]] = DraftTerm::Interned(term));
        }
        self.cursors.drafts.terms = all;
    }
}
