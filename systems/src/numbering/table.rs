//! The number of each state, in an array by handle that threads share.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{Store, Term};

/// Set in the entry of a state that has a number. Below that, an entry says which chunk has met the
/// state: the earlier the greater, and 0 for none.
const NUMBERED: u32 = 1 << 31;

pub(super) struct Table(Box<[AtomicU32]>);

fn claim(chunk: u32) -> u32 {
    NUMBERED - 1 - chunk
}

impl Table {
    pub(super) fn new(store: &Store) -> Self {
        Self(bytemuck::zeroed_slice_box(store.term_bound()))
    }

    #[inline]
    pub(super) fn prefetch(&self, term: Term) {
        prefetch_index::prefetch_index(&self.0, term.0 as usize);
    }

    /// Whether neither this chunk nor an earlier one is known to have met the state.
    #[inline]
    pub(super) fn is_new(&self, term: Term, chunk: u32) -> bool {
        self.0[term.0 as usize].load(Relaxed) < claim(chunk)
    }

    /// Notes that a chunk has met the state, and says whether it was still new.
    #[inline]
    pub(super) fn meet(&self, term: Term, chunk: u32) -> bool {
        self.0[term.0 as usize].fetch_max(claim(chunk), Relaxed) < claim(chunk)
    }

    /// Gives a state the next number, unless it has one. One thread at a time may do so.
    #[inline]
    pub(super) fn insert(&self, term: Term, terms: &mut Vec<Term>) {
        let entry = &self.0[term.0 as usize];
        if entry.load(Relaxed) < NUMBERED {
            entry.store(NUMBERED | terms.len() as u32, Relaxed);
            terms.push(term);
        }
    }

    #[inline]
    pub(super) fn number(&self, term: Term) -> u32 {
        let entry = self.0[term.0 as usize].load(Relaxed);
        debug_assert!(entry >= NUMBERED, "the state has been inserted");
        entry - NUMBERED
    }
}
