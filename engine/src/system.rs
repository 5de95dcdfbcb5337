//! The transition system that an evaluation gives, and the difference that an edit makes to it.

use std::ops::{AddAssign, Sub};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::runtime::Runtime;
use crate::store::{Answer, Entry, Store, Target};
use crate::value::{Distribution, Label, Term};
use crate::views::Derived;

/// A state with all its transitions: the record of the output collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Expansion {
    pub(crate) state: Term,
    /// A normal answer, or `None` on the frontier.
    pub(crate) answer: Option<Answer>,
}

/// A transition, less its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transition {
    /// Its label.
    pub label: Label,
    /// Its target.
    pub target: Distribution,
    /// Whether it is neither provable nor refutable.
    pub undefined: bool,
}

impl Transition {
    /// `None` for a fault. The entry must be built.
    #[inline]
    pub(crate) fn of(entry: Entry) -> Option<Self> {
        let Target::Built(target) = entry.target() else { return None };
        Some(Self { label: entry.label(), target, undefined: entry.is_undefined() })
    }
}

/// The size of a system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    /// States, those on the frontier included.
    pub states: i64,
    /// States that the depth limit left unexpanded.
    pub frontier: i64,
    /// True transitions.
    pub transitions: i64,
    /// The sizes of their supports, added up.
    pub branches: i64,
    /// Undefined transitions.
    pub undefined: i64,
}

impl Summary {
    /// Adds `change` times a state with this answer, or with none on the frontier.
    #[inline]
    pub(crate) fn count(&mut self, store: &Store, answer: Option<Answer>, change: i64) {
        self.states += change;
        let Some(answer) = answer else { return self.frontier += change };
        for transition in transitions(store, answer) {
            self.count_transition(
                transition.undefined,
                store.support_len(transition.target),
                change,
            );
        }
    }

    #[inline]
    pub(crate) fn count_transition(&mut self, is_undefined: bool, branches: usize, change: i64) {
        if is_undefined {
            self.undefined += change;
        } else {
            self.transitions += change;
            self.branches += branches as i64 * change;
        }
    }
}

impl Sub for Summary {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            states: self.states - other.states,
            frontier: self.frontier - other.frontier,
            transitions: self.transitions - other.transitions,
            branches: self.branches - other.branches,
            undefined: self.undefined - other.undefined,
        }
    }
}

impl AddAssign for Summary {
    fn add_assign(&mut self, other: Self) {
        self.states += other.states;
        self.frontier += other.frontier;
        self.transitions += other.transitions;
        self.branches += other.branches;
        self.undefined += other.undefined;
    }
}

/// The states reachable from the roots, and their transitions.
pub struct System {
    runtime: Arc<Runtime>,
    summary: Summary,
}

impl System {
    pub(crate) fn new(runtime: Arc<Runtime>, summary: Summary) -> Self {
        Self { runtime, summary }
    }

    /// Its size.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// The transitions of a state, in no meaningful order; `None` if it was not expanded.
    pub fn transitions(&self, state: Term) -> Option<impl Iterator<Item = Transition>> {
        let store = &self.runtime.store;
        Some(transitions(store, store.expansion(state)?))
    }
}

/// The transitions in a normal answer, in ascending order.
#[inline]
pub(crate) fn transitions(store: &Store, answer: Answer) -> impl Iterator<Item = Transition> {
    store.entries(answer).iter().filter_map(Transition::of)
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
        differential_dataflow::consolidation::consolidate(&mut self.expansions);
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
                    these.iter().copied().filter(|it| those.binary_search(it).is_err()).collect()
                };
                let (removed, added) = (without(&before, &after), without(&after, &before));
                (removed.len() + added.len() > 0).then_some(StateChange {
                    state: changes[0].0.state,
                    removed,
                    added,
                })
            },
        )
    }
}
