//! The transition system that an evaluation leaves in the store.

use std::sync::Arc;

use ptss_core::{Summary, Term, Transition, transitions};

use crate::runtime::Runtime;

/// The states reachable from the roots, and their transitions.
pub struct System {
    runtime: Arc<Runtime>,
    summary: Summary,
}

impl System {
    /// The system whose states have their answers in the store of `runtime`.
    pub fn new(runtime: Arc<Runtime>, summary: Summary) -> Self {
        Self { runtime, summary }
    }

    /// Its size.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// Starts to fetch the transitions of the next few of `states`, and their targets. Called for
    /// each in turn, it finds in the cache what its last calls asked for.
    #[inline]
    pub fn prefetch_ahead(&self, states: &[Term]) {
        let store = &self.runtime.store;
        store.prefetch_expansions(states);
        for transition in
            states.get(4).and_then(|&state| self.transitions(state)).into_iter().flatten()
        {
            store.prefetch_target(transition.target);
        }
    }

    /// The transitions of a state, in no meaningful order; `None` if it was not expanded, or met a fault.
    pub fn transitions(&self, state: Term) -> Option<impl Iterator<Item = Transition>> {
        let store = &self.runtime.store;
        let answer = store.expansion(state).filter(|&answer| !store.entries(answer).is_faulty())?;
        Some(transitions(store, answer))
    }
}
