//! What each answer rests on, for a caller that wants to know.

use ptss_core::{Head, Operator, Query, Selector, Term};
use serde::{Deserialize, Serialize};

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
