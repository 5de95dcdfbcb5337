//! What the differential operators need from the rest of the engine.
//!
//! They reach it through traits, so a change to the evaluator does not compile them again.

use ptss_core::{Fault, FaultId, Label, Limits, Outcome, Selector, Store};

/// The evaluation that the operators are part of.
pub trait Host: Send + Sync {
    /// The store that records refer to.
    fn store(&self) -> &Store;

    /// The limits in force.
    fn limits(&self) -> &Limits;

    /// Fails if the evaluation should end.
    fn check(&self) -> Outcome;

    /// Ends the evaluation at a limit.
    fn halt(&self, limit: Box<Fault>);

    /// A runner of clauses, for one thread.
    fn runner(&self) -> Box<dyn ClauseRunner>;
}

/// Runs Datalog clauses from one relation atom to the next. A *suspension* is a clause about to take a
/// step, with the values of its variables, as a list in the store.
pub trait ClauseRunner {
    /// Goes on from a suspension in some round, with a row for the atom there if it was waiting for one.
    fn run(
        &mut self,
        suspension: u32,
        row: Option<Label>,
        round: u32,
        events: &mut Vec<Event>,
    ) -> Outcome;
}

/// What running a clause up to its next atom gives.
pub enum Event {
    /// It concludes this row.
    Row(Label),
    /// One of its expressions has no value.
    Fault(FaultId),
    /// This suspension is to go on with each row under the key.
    Present(Selector, u32),
    /// This one is to go on if there is none.
    Absent(Selector, u32),
}
