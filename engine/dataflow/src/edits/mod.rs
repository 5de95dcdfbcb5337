//! What turns a change of the inputs into a change of the system, at the cost of what it touches.
//!
//! [`Dependents`](dependents::Dependents) knows which answers rest on what.
//! [`Propagation`](propagation::Propagation) evaluates those again from the bottom up, for as long as they
//! change, and [`GroundProgram`](ground::GroundProgram) does that for the ones on cycles.
//! [`Reachability`] then works out which states may have become unreachable,
//! and where the search has to start again.

mod dependents;
mod ground;
mod maintenance;
mod propagation;
mod reachability;
mod speculation;

pub(crate) use dependents::Change;
pub(crate) use maintenance::Maintenance;
pub(crate) use reachability::Reachability;
pub(crate) use speculation::Speculation;

use ptss_core::{Answer, Outcome, Query};
use ptss_eval::{Answerer, Machine, Program};

/// All that it takes to answer a query.
pub(crate) struct Context<'a, 's> {
    pub(crate) machine: &'a mut Machine<'s>,
    pub(crate) program: &'a Program,
    pub(crate) answerer: &'a mut Answerer,
}

impl<'s> Context<'_, 's> {
    pub(crate) fn answer(&mut self, query: Query, normal: bool) -> Outcome<Answer> {
        self.answerer.answer(self.machine, self.program, query, normal)
    }

    /// Runs work that may not be needed, and so must not run away; see [`Machine::on_budget`].
    pub(crate) fn on_budget<T>(
        &mut self,
        budget: &mut u64,
        work: impl FnOnce(&mut Context<'_, 's>) -> T,
    ) -> T {
        let Self { machine, program, answerer } = self;
        machine.on_budget(budget, |machine| work(&mut Context { machine, program, answerer }))
    }
}
