//! What each answer rests on, for a caller that wants to know.

use serde::{Deserialize, Serialize};

use crate::store::{Ask, Query};
use crate::value::{Head, Operator, Term};

/// Something other than a query, and other than its term's own rules, that an answer can rest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Source {
    /// The rows under a key.
    Rows(Ask),
    Universe,
    /// The rules of a choice operator inside the term.
    Choice(Operator),
}

/// What one worker's evaluations have used.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Log {
    pub(crate) opened: Vec<(Query, Term, Head)>,
    /// Each query that was read, with its reader.
    pub(crate) reads: Vec<(Query, Query)>,
    pub(crate) sources: Vec<(Source, Query)>,
}

impl Log {
    /// The rules of one operator read the same few arguments, so a short look back drops most repeats.
    #[inline]
    pub(crate) fn read(&mut self, query: Query, reader: Query) {
        if !self.reads.iter().rev().take(3).any(|&recent| recent == (query, reader)) {
            self.reads.push((query, reader));
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.opened.len() + self.reads.len()
    }
}
