//! The dataflow that evaluates a specification.

mod clauses;
mod editor;
mod engine;
mod explorer;
mod graph;
mod host;
mod messages;
mod minimal;
mod relations;
mod share;
mod side;
mod spread;
mod views;
mod well_founded;

use std::sync::Arc;

pub use engine::{Engine, evaluate};
pub use spread::Cluster;

use crate::fault::FaultId;
use crate::records::{Derived, View};
use crate::result::Expansion;
use crate::system::Summary;

/// An epoch in the high half, and a step of its search in the low half. The order is total: an
/// epoch ends before the next begins, and the search needs no nested scope.
type Time = u64;

const EPOCH: Time = 1 << 32;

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
