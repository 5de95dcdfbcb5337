//! What an epoch is run with, and what it gives.

use std::num::NonZeroUsize;
use std::sync::Arc;

use ptss_cluster::Cluster;
use ptss_core::{FaultId, Summary, Term};
use ptss_fixpoints::{Derived, View};

use crate::difference::Expansion;

/// How to evaluate.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The number of threads.
    pub workers: NonZeroUsize,
    /// Expand only the states fewer than this many steps from a root.
    pub depth: Option<u64>,
    /// Send every query down the general path, cyclic or not.
    pub general: bool,
}

/// What the dataflow is built to do beyond its first epoch's transitions.
#[derive(Clone)]
pub(crate) struct Mode {
    pub(crate) takes_edits: bool,
    pub(crate) view: Option<View>,
    pub(crate) cluster: Option<Arc<dyn Cluster>>,
}

impl Mode {
    pub(crate) const ONCE: Self = Self { takes_edits: false, view: None, cluster: None };

    /// The view, if it comes from the rule instances behind the states' transitions.
    pub(crate) fn view_of_states(&self) -> Option<View> {
        self.view.filter(|&view| view != View::Facts)
    }
}

/// Where a search that no edit can follow begins, and where it pauses.
#[derive(Clone, Copy)]
pub(crate) struct Stage {
    /// The depth of its roots, and the states that earlier stages have had.
    pub(crate) depth: u64,
    pub(crate) states: u64,
    /// The level that brings the states to this many is postponed.
    pub(crate) enough: u64,
}

impl Stage {
    pub(crate) const WHOLE: Self = Self { depth: 0, states: 0, enough: u64::MAX };
}

/// What was output in an epoch.
#[derive(Default)]
pub(crate) struct EpochOutput {
    pub(crate) expansions: Vec<(Expansion, isize)>,
    pub(crate) derived: Vec<(Derived, isize)>,
    /// The change in size.
    pub(crate) summary: Summary,
    pub(crate) faults: Vec<FaultId>,
    /// The level that a [`Stage`] has left for the next, and its depth.
    pub(crate) postponed: (Vec<Term>, u64),
    pub(crate) evaluated: u64,
    pub(crate) index_size: Option<usize>,
}

impl EpochOutput {
    pub(crate) fn absorb(&mut self, mut other: Self) {
        // Only the leader has any of these.
        if !other.expansions.is_empty() {
            self.expansions = other.expansions;
        }
        if !other.derived.is_empty() {
            self.derived = other.derived;
        }
        self.summary += other.summary;
        self.faults.append(&mut other.faults);
        self.postponed.0.append(&mut other.postponed.0);
        self.postponed.1 = self.postponed.1.max(other.postponed.1);
        self.evaluated += other.evaluated;
        self.index_size = other.index_size.or(self.index_size);
    }
}
