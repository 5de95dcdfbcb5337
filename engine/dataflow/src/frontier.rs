//! Dividing a level of the breadth-first search among the workers.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::Term;
use serde::{Deserialize, Serialize};

/// The most states that are taken at once. They were built together, and lie close in memory.
pub(crate) const RUN: usize = 256;

/// A chunk of the frontier. The worker that found these states expands them first, since its cache
/// holds them; idle workers steal the rest.
#[derive(Serialize, Deserialize)]
pub(crate) struct FrontierChunk {
    pub(crate) owner: usize,
    states: Vec<Term>,
    run: usize,
    taken: AtomicUsize,
}

impl FrontierChunk {
    pub(crate) fn new(owner: usize, states: Vec<Term>, workers: usize) -> Self {
        let run = (states.len() / (8 * workers)).clamp(1, RUN);
        Self { owner, states, run, taken: AtomicUsize::new(0) }
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    /// States that no other worker will get.
    pub(crate) fn take(&self) -> Option<&[Term]> {
        self.states.chunks(self.run).nth(self.taken.fetch_add(1, Relaxed))
    }
}
