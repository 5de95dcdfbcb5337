//! The transition system that an evaluation gives.

use std::ops::AddAssign;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use crate::runtime::Runtime;
use crate::store::{Answer, Store, Target};
use crate::value::{Distribution, Label, Term};

/// A state with all its transitions: the record of the output collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Expansion {
    pub(crate) state: Term,
    /// A normal answer, or `None` on the frontier.
    pub(crate) answer: Option<Answer>,
}

/// A transition, less its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition {
    /// Its label.
    pub label: Label,
    /// Its target.
    pub target: Distribution,
    /// Whether it is neither provable nor refutable.
    pub undefined: bool,
}

/// The size of a system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
    #[inline]
    pub(crate) fn count_state(&mut self, is_frontier: bool, change: i64) {
        self.states += change;
        self.frontier += i64::from(is_frontier) * change;
    }

    #[inline]
    pub(crate) fn count(
        &mut self,
        store: &Store,
        target: Distribution,
        undefined: bool,
        change: i64,
    ) {
        if undefined {
            self.undefined += change;
        } else {
            self.transitions += change;
            self.branches += store.support_len(target) as i64 * change;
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
    expansions: Vec<(Expansion, isize)>,
    summary: Summary,
    /// Built on first use, since a summary needs none.
    answers: OnceLock<HashMap<Term, Answer>>,
}

impl System {
    pub(crate) fn new(
        runtime: Arc<Runtime>,
        expansions: Vec<(Expansion, isize)>,
        summary: Summary,
    ) -> Self {
        Self { runtime, expansions, summary, answers: OnceLock::new() }
    }

    /// Its size.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// The transitions of a state, in no meaningful order; `None` if it was not expanded.
    pub fn transitions(&self, state: Term) -> Option<impl Iterator<Item = Transition>> {
        let expanded = self.expansions.iter().filter_map(|(it, _)| Some((it.state, it.answer?)));
        let answer = *self.answers.get_or_init(|| expanded.collect()).get(&state)?;
        Some(self.runtime.store.entries(answer).iter().filter_map(|entry| match entry.target() {
            Target::Built(target) => {
                Some(Transition { label: entry.label(), target, undefined: entry.is_undefined() })
            }
            _ => None,
        }))
    }
}
