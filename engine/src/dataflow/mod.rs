//! The dataflow that evaluates a specification.

mod editor;
mod engine;
mod explorer;
mod graph;
mod messages;
mod minimal;
mod relations;
mod share;
mod side;
mod spread;
mod views;
mod well_founded;

use std::num::NonZeroUsize;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use engine::{Engine, evaluate};
pub use spread::Cluster;

use crate::fault::{Fault, FaultId};
use crate::store::Ask;
use crate::system::{Expansion, Summary};
use crate::value::{Label, PlanId, RootList, Term};
use crate::views::{Derived, View};

/// An epoch in the high half, and a step of its search in the low half. The order is total: an
/// epoch ends before the next begins, and the search needs no nested scope.
type Time = u64;

const EPOCH: Time = 1 << 32;

/// A record of the input collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Input {
    /// A rule.
    Rule(PlanId),
    /// A Datalog clause and its stratum.
    Clause(PlanId, u32),
    /// A row from a table.
    Row(Label),
    /// A term that free variables range over.
    Universe(Term),
    /// A term whose reachable states are wanted.
    Root(Term),
    /// Many such terms.
    Roots(RootList),
    /// A term whose own transitions with some labels are wanted.
    Asked(Term, Ask),
}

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

/// Why there is no transition system.
#[derive(Debug)]
pub enum Failure {
    /// The faults nearest to the roots, or one limit.
    Faults(Vec<Fault>),
    /// The worker threads could not start, or one of them died.
    Workers(String),
}

impl From<Box<Fault>> for Failure {
    fn from(fault: Box<Fault>) -> Self {
        Self::Faults(vec![*fault])
    }
}

/// What the dataflow is built to do beyond its first epoch's transitions.
#[derive(Clone)]
struct Mode {
    takes_edits: bool,
    view: Option<View>,
    cluster: Option<Arc<dyn Cluster>>,
}

/// What was output in an epoch.
#[derive(Default)]
struct Harvest {
    expansions: Vec<(Expansion, isize)>,
    derived: Vec<(Derived, isize)>,
    /// The change in size.
    summary: Summary,
    faults: Vec<FaultId>,
    evaluated: u64,
    index_size: Option<usize>,
}

impl Harvest {
    fn absorb(&mut self, mut other: Self) {
        if self.expansions.is_empty() {
            std::mem::swap(&mut self.expansions, &mut other.expansions);
        }
        self.expansions.append(&mut other.expansions);
        self.derived.append(&mut other.derived);
        self.summary += other.summary;
        self.faults.append(&mut other.faults);
        self.evaluated += other.evaluated;
        self.index_size = other.index_size.or(self.index_size);
    }
}
