//! Answers that may be evicted from the memo, so that their memory is used again.
//!
//! Many subterms belong to one state, and their answers are read once. Others are read throughout a
//! search. So a premise's answer starts as *transient*, and becomes lasting only if it is needed again
//! after an eviction.
//!
//! Deferred targets are addresses of entries. A lasting answer never has that of a transient one.

use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::answers::EVICTED;
use super::arena::Cursor;
use super::{Answer, Entry, Query, Store, Target, Writer};

/// How far ahead an eviction fetches the memo's slots.
const AHEAD: usize = 16;

/// One writer's transient answers.
#[derive(Default)]
pub(super) struct Transient {
    cursor: Cursor,
    /// Its chunks as they were when empty, and how many have been opened since the last eviction.
    chunks: Vec<Cursor>,
    opened: usize,
    queries: Vec<Query>,
    turnover: Turnover,
}

/// The bytes of premises' answers that a writer has stored since its last eviction.
#[derive(Clone, Copy, Default)]
pub struct Turnover {
    /// Of those that the next would free.
    pub transient: usize,
    /// Of those that it has had to work out again.
    pub repeated: usize,
}

impl Store {
    /// Whether a query has been answered, but the answer was evicted.
    #[inline]
    pub fn was_evicted(&self, query: Query) -> bool {
        self.node(query.0).answer.load(Relaxed) == EVICTED
    }

    #[inline(always)]
    pub(super) fn is_transient(&self, address: u32) -> bool {
        self.answers.is_marked(address)
    }

    /// Whether an entry would outlast an eviction, given a lasting copy of the join that it describes.
    fn can_last(&self, entry: Entry) -> bool {
        match entry.target() {
            Target::Built(_) | Target::Fault(_) => true,
            Target::Deferred { address, .. } => !self.is_transient(address),
            Target::Described { address } => {
                self.described_branches(address).is_none()
                    && !self.operands(address).into_iter().any(|entry| self.is_transient(entry))
            }
        }
    }
}

impl Writer<'_> {
    /// Takes `len` adjacent words among the answers.
    #[inline(always)]
    pub(super) fn allocate(&mut self, len: usize, is_transient: bool) -> u32 {
        let cursor = if is_transient {
            if !self.cursors.transient.cursor.has_room(len) {
                self.open_transient_chunk(len);
            }
            self.cursors.transient.turnover.transient += len * size_of::<Entry>();
            &mut self.cursors.transient.cursor
        } else {
            &mut self.cursors.answers
        };
        let address = self.store.answers.reserve(cursor, len);
        cursor.advance(len);
        address
    }

    #[cold]
    fn open_transient_chunk(&mut self, len: usize) {
        let Transient { cursor, chunks, opened, .. } = &mut self.cursors.transient;
        let spare = chunks[*opened..].iter().position(|chunk| chunk.has_room(len));
        let position = spare.map_or(chunks.len(), |skipped| *opened + skipped);
        if spare.is_none() {
            self.store.answers.mark(self.store.answers.reserve(cursor, len));
            chunks.push(cursor.clone());
        }
        chunks.swap(*opened, position);
        *cursor = chunks[*opened].clone();
        *opened += 1;
    }

    /// Stores the entries of a premise's query as they are, and puts them into the memo.
    #[inline]
    pub fn remember_premise(&mut self, query: Query, entries: &[Entry]) -> Answer {
        let lasting = self.store.was_evicted(query).then(|| self.repeated_answer(entries));
        let answer = lasting.flatten().unwrap_or_else(|| {
            self.cursors.transient.queries.push(query);
            let address = self.allocate(entries.len() + 1, true);
            self.write_answer(address, entries, false)
        });
        self.store.remember(query, answer);
        answer
    }

    /// A [`Self::passing_answer`] to a premise's query, which then counts as evicted.
    #[inline]
    pub fn passing_premise(&mut self, query: Query, entries: &[Entry], is_normal: bool) -> Answer {
        // Another thread may have put an answer into the memo meanwhile, and rely on it.
        _ = self.store.node(query.0).answer.compare_exchange(0, EVICTED, Relaxed, Relaxed);
        self.passing_answer(entries, is_normal)
    }

    /// A lasting answer, unless it rests on a transient one.
    #[inline(never)]
    fn repeated_answer(&mut self, entries: &[Entry]) -> Option<Answer> {
        let store = self.store;
        self.cursors.transient.turnover.repeated += (entries.len() + 1) * size_of::<Entry>();
        if !entries.iter().all(|&entry| store.can_last(entry)) {
            return None;
        }
        let lasting = |&entry: &Entry| match entry.target() {
            Target::Described { address } => {
                Entry::new(entry.label(), self.describe_join(store.operands(address), false))
                    .undefined_if(entry.is_undefined())
            }
            _ => entry,
        };
        let entries: SmallVec<[Entry; 32]> = entries.iter().map(lasting).collect();
        Some(self.answer(&entries, false))
    }

    /// What it has stored since its last eviction.
    pub fn turnover(&self) -> Turnover {
        self.cursors.transient.turnover
    }

    /// Takes this writer's transient answers out of the memo. All writers that have read any must do
    /// so before one of them goes on.
    pub fn evict(&mut self) {
        let (store, transient) = (self.store, &mut self.cursors.transient);
        for (position, &query) in transient.queries.iter().enumerate() {
            if let Some(&later) = transient.queries.get(position + AHEAD) {
                store.prefetch_query(later);
            }
            if store.memo(query).is_some_and(|answer| store.is_transient(answer.0.get())) {
                store.node(query.0).answer.store(EVICTED, Relaxed);
            }
        }
        transient.queries.clear();
        (transient.cursor, transient.opened, transient.turnover) = Default::default();
    }
}

#[cfg(test)]
mod tests {
    use super::super::Cursors;
    use super::*;
    use crate::value::{Family, Operator};

    #[test]
    fn an_answer_lasts_once_it_and_all_below_it_are_needed_again() {
        let store = Store::default();
        let mut cursors = Cursors::default();
        let mut writer = Writer::new(&store, &mut cursors);
        let (head, label) = (writer.head(Operator(0), &[]), writer.label(Family(0), &[]));
        let inner = writer.term(head, &[]);
        let outer = writer.term(head, &[inner.into()]);
        let above = |writer: &mut Writer, below| {
            let address = store.entries(below).address().unwrap();
            let entry = Entry::new(label, Target::Deferred { position: 0, address });
            writer.remember_premise(outer.into(), &[entry])
        };
        let step = [Entry::new(label, Target::Built(inner.into()))];
        let known = || [inner, outer].map(|term| store.memo(term.into()).is_some());

        let below = writer.remember_premise(inner.into(), &step);
        above(&mut writer, below);
        writer.evict();
        assert_eq!(known(), [false, false]);

        // The outer one is needed again, but rests on a first answer.
        store.forget(inner.into());
        let again = writer.remember_premise(inner.into(), &step);
        assert_eq!(again, below, "the memory is used again");
        above(&mut writer, again);
        writer.evict();
        assert_eq!(known(), [false, false]);

        let below = writer.remember_premise(inner.into(), &step);
        let answer = above(&mut writer, below);
        writer.evict();
        assert_eq!(known(), [true, true]);
        let built = writer.built(outer, store.entries(answer).get(0));
        assert_eq!(built, Entry::new(label, Target::Built(outer.into())));
    }
}
