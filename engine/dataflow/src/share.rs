//! The part of a level that one worker found.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::Term;
use serde::{Deserialize, Serialize};

/// The most states that are taken at once. They were built together, and lie close in memory.
pub(crate) const RUN: usize = 256;

/// Its finder starts on it, since its cache holds these states. Workers that are done help out.
#[derive(Serialize, Deserialize)]
pub(crate) struct Share {
    pub(crate) finder: usize,
    states: Vec<Term>,
    run: usize,
    taken: AtomicUsize,
}

impl Share {
    pub(crate) fn new(finder: usize, states: Vec<Term>, workers: usize) -> Self {
        let run = (states.len() / (8 * workers)).clamp(1, RUN);
        Self { finder, states, run, taken: AtomicUsize::new(0) }
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    /// States that no other worker will get.
    pub(crate) fn take(&self) -> Option<&[Term]> {
        self.states.chunks(self.run).nth(self.taken.fetch_add(1, Relaxed))
    }
}
