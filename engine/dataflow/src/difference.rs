//! The difference that an edit makes to the system.

use std::sync::Arc;

use ptss_core::{Answer, Term, Transition, transitions};
use ptss_eval::Runtime;
use ptss_fixpoints::Derived;
use serde::{Deserialize, Serialize};

/// A state with all its transitions: the record of the output collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Expansion {
    pub(crate) state: Term,
    /// A normal answer, or `None` on the frontier.
    pub(crate) answer: Option<Answer>,
}

/// What one edit did.
pub struct Difference {
    runtime: Arc<Runtime>,
    expansions: Vec<(Expansion, isize)>,
    /// The changes to the view, if there is one: 1 for a record that came, -1 for one that went.
    pub derived: Vec<(Derived, isize)>,
    /// The queries that were evaluated for it.
    pub evaluated: u64,
}

/// How the transitions of one state changed. Both lists are in no meaningful order.
pub struct StateChange {
    /// The state.
    pub state: Term,
    /// The transitions that it lost, or all if it is a state no longer.
    pub removed: Vec<Transition>,
    /// Those that it gained.
    pub added: Vec<Transition>,
}

impl Difference {
    pub(crate) fn new(
        runtime: Arc<Runtime>,
        expansions: Vec<(Expansion, isize)>,
        derived: Vec<(Derived, isize)>,
        evaluated: u64,
    ) -> Self {
        Self { runtime, expansions, derived, evaluated }
    }

    /// The states whose transitions changed, in no meaningful order.
    pub fn states(&mut self) -> impl Iterator<Item = StateChange> {
        ptss_core::consolidate(&mut self.expansions);
        let store = &self.runtime.store;
        self.expansions.chunk_by(|left, right| left.0.state == right.0.state).filter_map(
            move |changes| {
                let [before, after] = [-1, 1].map(|sign| {
                    let answer = changes
                        .iter()
                        .find(|change| change.1 == sign)
                        .and_then(|change| change.0.answer);
                    answer.map_or_else(Vec::new, |answer| transitions(store, answer).collect())
                });
                let without = |these: &[Transition], those: &[Transition]| -> Vec<Transition> {
                    these
                        .iter()
                        .copied()
                        .filter(|transition| those.binary_search(transition).is_err())
                        .collect()
                };
                let removed = without(&before, &after);
                let added = without(&after, &before);
                (removed.len() + added.len() > 0).then_some(StateChange {
                    state: changes[0].0.state,
                    removed,
                    added,
                })
            },
        )
    }
}
