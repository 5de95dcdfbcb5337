//! The general path: queries on cycles are answered by the well-founded model of their closed rule
//! instances. Its true atoms are those with a well-supported proof (the paper's §3.3).

mod builder;
mod grounder;
mod solver;
mod tables;

pub use builder::{InstanceBuilder, PossibleEntries, Trail};

use ptss_core::{Answer, Outcome, Query};

use crate::answer::{Fused, Program};
use crate::code::Machine;
use grounder::Grounder;

/// How often a goal is tried again after a cycle below it has been solved. After that it is
/// grounded too, since each try starts from the top.
const TRIES: usize = 8;

/// One thread's means of answering any query.
pub struct Answerer {
    /// The path that is tried first.
    pub fused: Fused,
    grounder: Grounder,
    is_general: bool,
}

impl Answerer {
    /// With `is_general`, every query takes the general path, cyclic or not.
    pub fn new(is_general: bool) -> Self {
        Self { fused: Fused::default(), grounder: Grounder::new(is_general), is_general }
    }

    /// The answer to `goal`. With `normal`, a new one is stored normalised.
    #[inline]
    pub fn answer(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        goal: Query,
        normal: bool,
    ) -> Outcome<Answer> {
        if let Some(answer) = machine.store.memo(goal) {
            return Ok(answer);
        }
        for _ in 0..if self.is_general { 0 } else { TRIES } {
            if let Some(answer) = self.fused.answer(machine, program, goal, normal)? {
                return Ok(answer);
            }
            let cyclic = self.fused.cyclic.take().unwrap_or(goal);
            self.solve(machine, program, cyclic)?;
        }
        self.solve(machine, program, goal)?;
        Ok(machine.store.memo(goal).expect("the grounder answers what it is asked"))
    }

    #[cold]
    fn solve(&mut self, machine: &mut Machine, program: &Program, query: Query) -> Outcome {
        let outer = machine.replace_height(0);
        let start = machine.work();
        let waiting = std::mem::take(self.fused.waiting());
        let outcome = self.grounder.solve(machine, program, query, waiting);
        machine.replace_height(outer);
        let work = machine.work() - start;
        if let Some(log) = &mut machine.log {
            log.cyclic_work += work;
        }
        outcome
    }

    /// Counts a query that the caller has evaluated with a driver of its own.
    pub fn count_evaluation(&mut self) {
        self.fused.evaluated += 1;
    }

    /// The queries begun since the last call, a measure of work.
    pub fn take_evaluated(&mut self) -> u64 {
        std::mem::take(&mut self.fused.evaluated) + self.grounder.take_evaluated()
    }
}
