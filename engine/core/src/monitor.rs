//! Watching and stopping an evaluation from another thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use parking_lot::Mutex;

use crate::fault::{Limit, Outcome};

/// Lets another thread watch an evaluation and stop it.
#[derive(Debug, Default)]
pub struct Monitor {
    is_stopped: AtomicBool,
    reason: Mutex<Option<Limit>>,
    /// The states found so far.
    pub states: AtomicU64,
    /// Those of them that have been expanded.
    pub expanded: AtomicU64,
    activity: Mutex<String>,
}

impl Monitor {
    /// Asks the evaluation to end soon, reporting `limit`.
    pub fn stop(&self, limit: Limit) {
        self.reason.lock().get_or_insert(limit);
        self.is_stopped.store(true, Relaxed);
    }

    /// Withdraws that request.
    pub fn resume(&self) {
        self.is_stopped.store(false, Relaxed);
        *self.reason.lock() = None;
        self.describe(String::new());
    }

    /// Says how far the work after a search has come. An empty text means that a search is on.
    pub fn describe(&self, activity: String) {
        *self.activity.lock() = activity;
    }

    /// That text.
    pub fn activity(&self) -> String {
        self.activity.lock().clone()
    }

    /// What [`Self::stop`] was called with, if it was.
    pub fn reason(&self) -> Option<Limit> {
        *self.reason.lock()
    }

    /// Fails once [`Self::stop`] has been called.
    #[inline]
    pub fn check(&self) -> Outcome {
        self.is_stopped
            .load(Relaxed)
            .then(|| *self.reason.lock())
            .flatten()
            .map_or(Ok(()), |limit| Err(limit.into()))
    }

    /// The states found so far.
    pub fn states(&self) -> u64 {
        self.states.load(Relaxed)
    }

    /// The states that were found and await their turn.
    pub fn frontier(&self) -> u64 {
        self.states().saturating_sub(self.expanded.load(Relaxed))
    }
}
