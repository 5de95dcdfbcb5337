//! What each answer rests on, for a caller that wants to know.

use ptss_core::{Answer, Entry, Head, Operator, Query, QueryParts, Selector, Term};
use serde::{Deserialize, Serialize};

use crate::code::Machine;

/// The usual step in height from an answer to one that rests on it.
const ROOM: u32 = 16;

/// Something other than a query, and other than its term's own rules, that an answer can rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Source {
    /// The rows under a key.
    Rows(Selector),
    /// The terms that free variables range over.
    Universe,
    /// That all the rules for an operator conclude the label that was asked for.
    OnlyLabel(Operator),
    /// The rules of a choice operator inside the term.
    Choice(Operator),
}

/// What one worker's evaluations have used.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Log {
    /// Each query that was evaluated, with its term and that term's head.
    pub opened: Vec<(Query, Term, Head)>,
    /// Each query that was read, with its reader.
    pub reads: Vec<(Query, Query)>,
    /// Each other thing that was read, with its reader.
    pub sources: Vec<(Source, Query)>,
    /// The queries that were answered as parts of cycles, and the work that took.
    pub cyclic: Vec<Query>,
    /// That work, in the units of [`Machine::work`](crate::Machine::work).
    pub cyclic_work: u64,
    /// The greatest height among the answers read since it was last taken.
    pub(crate) height: u32,
    /// Whether a new answer is put just above those that it reads. Otherwise room is left between
    /// them, so that it can come to read more without moving.
    pub is_tight: bool,
}

impl Log {
    /// The rules of one operator read the same few arguments, so a short look back drops most repeats.
    #[inline]
    pub fn read(&mut self, query: Query, reader: Query) {
        if !self.reads.iter().rev().take(3).any(|&recent| recent == (query, reader)) {
            self.reads.push((query, reader));
        }
    }

    /// The number of its entries.
    pub fn entries(&self) -> usize {
        self.opened.len() + self.reads.len()
    }
}

impl Machine<'_> {
    /// Notes that the plans for a query are about to run.
    #[inline]
    pub fn begin(&mut self, goal: QueryParts) {
        if let Some(log) = &mut self.log {
            log.opened.push((goal.query, goal.term, self.store.head(goal.term)));
        }
    }

    /// Notes that the answer to `reader` rests on that to `query`.
    #[inline(always)]
    pub fn read(&mut self, query: Query, reader: Query) {
        if let Some(log) = &mut self.log {
            log.read(query, reader);
            let height = self.store.memo(query).map_or(0, |answer| self.store.height(answer));
            log.height = log.height.max(height);
        }
    }

    /// The greatest height among the answers read since the last call, which then becomes `height`.
    #[inline]
    pub(crate) fn replace_height(&mut self, height: u32) -> u32 {
        self.log.as_mut().map_or(0, |log| std::mem::replace(&mut log.height, height))
    }

    /// The height for an answer that rests on others up to this one.
    #[inline]
    pub(crate) fn above(&self, height: u32) -> u32 {
        height.saturating_add(if self.log.as_ref().is_some_and(|log| log.is_tight) {
            1
        } else {
            ROOM
        })
    }

    /// Stores a new answer and puts it into the memo. Racing threads may give it different heights, so
    /// where those matter the first one stays.
    #[inline]
    pub(crate) fn remember(
        &mut self,
        query: Query,
        entries: &[Entry],
        is_normal: bool,
        height: u32,
    ) -> Answer {
        if self.log.is_none() && !is_normal {
            return self.writer.remember_premise(query, entries);
        }
        let answer = self.writer.answer(entries, is_normal);
        if self.log.is_some() {
            self.store.set_height(answer, height);
            self.store.remember_first(query, answer);
        } else {
            self.store.remember(query, answer);
        }
        answer
    }
}
