//! Transitions, and the size of a system of them.

use std::ops::{AddAssign, Sub};

use serde::{Deserialize, Serialize};

use crate::store::{Answer, Entry, Store, Target};
use crate::value::{Distribution, Label};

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
    pub fn of(entry: Entry) -> Option<Self> {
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
    pub fn count(&mut self, store: &Store, answer: Option<Answer>, change: i64) {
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

    /// Adds `change` times a transition whose target has so many branches.
    #[inline]
    pub fn count_transition(&mut self, is_undefined: bool, branches: usize, change: i64) {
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

/// The transitions in a normal answer, in ascending order.
#[inline]
pub fn transitions(store: &Store, answer: Answer) -> impl Iterator<Item = Transition> {
    store.entries(answer).iter().filter_map(Transition::of)
}
