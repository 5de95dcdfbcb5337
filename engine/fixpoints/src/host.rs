//! What the differential operators need from the rest of the engine.
//!
//! They reach it through traits, so a change to the evaluator does not compile them again.

use ptss_core::{Fault, FaultId, Label, Limits, Outcome, PlanId, Selector, Store, Value};
use serde::{Deserialize, Serialize};

/// The evaluation that the operators are part of.
pub trait Host: Send + Sync {
    /// The store that records refer to.
    fn store(&self) -> &Store;

    /// The limits in force.
    fn limits(&self) -> &Limits;

    /// Fails if the evaluation should end.
    fn check(&self) -> Outcome;

    /// Ends the evaluation at a limit, which `clause` may be to blame for.
    fn halt(&self, limit: Box<Fault>, clause: Option<PlanId>);

    /// The ways in which a clause looks rows up.
    fn shapes(&self, clause: PlanId) -> &[Selector];

    /// A runner of clauses, for one thread.
    fn runner(&self) -> Box<dyn ClauseRunner>;
}

/// Runs Datalog clauses from one relation atom to the next.
pub trait ClauseRunner {
    /// Goes on from a suspension, with a row for the atom there if it was waiting for one.
    fn run(&mut self, suspension: Suspension, row: Option<Label>) -> Vec<Event>;
}

/// A clause about to take a step.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Suspension {
    /// The clause.
    pub plan: PlanId,
    /// The position of the step.
    pub step: usize,
    /// The values of its variables so far.
    pub environment: Vec<Value>,
}

/// What running a clause up to its next atom gives.
#[derive(Clone)]
pub enum Event {
    /// It concludes this row.
    Row(Label),
    /// One of its expressions has no value.
    Fault(FaultId),
    /// It has come to an atom.
    Wait {
        /// The rows that the atom matches.
        key: Selector,
        /// Whether it is negated.
        absent: bool,
        /// Where the clause is to go on.
        suspension: Suspension,
    },
}
