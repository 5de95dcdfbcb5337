//! Stratified Datalog, evaluated once, a row at a time.
//!
//! A clause's plan runs against the rows that there are. Where it looks up a relation that may still
//! grow, it also leaves a suspension, which each later row under that key resumes. So every
//! combination of rows is joined once, as in semi-naive evaluation.

use foldhash::{HashMap, HashSet};
use ptss_core::{
    Answer, Entry, Family, FaultId, Label, Limit, Outcome, PlanId, Query, QueryParts, Selector,
    Store, Target, Value,
};
use smallvec::SmallVec;

use crate::answer::{Driver, Gate, Interpreter, Program};
use crate::code::Machine;

/// Takes what a clause does besides computing.
pub trait ClauseDriver {
    /// Hears of a look-up of rows, or of their absence, at a step. True if the clause is to stop there.
    fn look_up(&mut self, key: Selector, absent: bool, step: usize, environment: &[Value]) -> bool;

    /// Takes a row, or a fault.
    fn conclude(&mut self, row: Result<Label, FaultId>);
}

struct Clause<'d, D>(&'d mut D);

impl<D: ClauseDriver> Driver for Clause<'_, D> {
    type Support = ();

    fn demand(&mut self, _: &mut Machine, _: Query) -> Outcome<Option<Answer>> {
        unreachable!("a clause has no premises")
    }

    fn takes_rows(
        &mut self,
        key: Selector,
        absent: bool,
        step: usize,
        environment: &[Value],
    ) -> bool {
        self.0.look_up(key, absent, step, environment)
    }

    fn doubt(&mut self, (): ()) {}

    fn gate(&mut self, _: &mut Machine, _: Gate<()>) -> SmallVec<[(); 1]> {
        unreachable!("a clause has no premises")
    }

    fn conclude(&mut self, _: &mut Machine, entry: Entry, (): ()) -> Outcome {
        self.0.conclude(match entry.target() {
            Target::Fault(fault) => Err(fault),
            _ => Ok(entry.label()),
        });
        Ok(())
    }
}

/// Runs a clause from a step on. With a row, that step is a look-up which has found it.
pub fn run_clause(
    machine: &mut Machine,
    program: &Program,
    driver: &mut impl ClauseDriver,
    (plan, step): (PlanId, usize),
    environment: &mut Vec<Value>,
    row: Option<Label>,
) -> Outcome {
    let mut driver = Clause(driver);
    let outcome = machine.poll().and_then(|()| {
        let mut interpreter =
            Interpreter::new(machine, program, &mut driver, plan, environment, QueryParts::NONE);
        match row {
            Some(row) => interpreter.resume_with(step, Entry::row(row), ()),
            None => interpreter.resume(step, ()),
        }
    });
    outcome.map_err(|limit| machine.runtime.plan(plan).blame(limit, QueryParts::NONE.term))
}

#[derive(Clone, Copy)]
struct Suspension {
    plan: PlanId,
    step: usize,
    /// Where its variables begin in [`Evaluation::environments`].
    start: usize,
}

struct Evaluation<'s> {
    store: &'s Store,
    /// The relations that clauses with atoms conclude.
    growing: HashSet<Family>,
    running: PlanId,
    /// Those that wait under each key, the oldest first.
    waiting: HashMap<Selector, SmallVec<[Suspension; 1]>>,
    environments: Vec<Value>,
    /// The rows concluded in this round, which may not be new.
    concluded: Vec<Label>,
    faults: HashSet<FaultId>,
}

impl ClauseDriver for Evaluation<'_> {
    fn look_up(&mut self, key: Selector, absent: bool, step: usize, environment: &[Value]) -> bool {
        if !absent
            && self
                .store
                .selected_family(key)
                .is_some_and(|(family, _)| self.growing.contains(&family))
        {
            let suspension =
                Suspension { plan: self.running, step, start: self.environments.len() };
            self.waiting.entry(key).or_default().push(suspension);
            self.environments.extend(environment);
        }
        false
    }

    fn conclude(&mut self, row: Result<Label, FaultId>) {
        match row {
            Ok(row) => self.concluded.push(row),
            Err(fault) => _ = self.faults.insert(fault),
        }
    }
}

/// Adds to `program` all the rows that follow from clauses with their strata, and gives the faults.
/// `given` is the number of rows that it has already.
pub fn derive_rows(
    machine: &mut Machine,
    program: &mut Program,
    mut clauses: Vec<(PlanId, u32)>,
    given: usize,
) -> Outcome<Vec<FaultId>> {
    let Some(&(running, _)) = clauses.first() else { return Ok(Vec::new()) };
    let plans = || clauses.iter().map(|&(plan, _)| machine.runtime.plan(plan));
    let growing = plans().filter_map(|plan| Some(plan.family?.0)).collect();
    for &(shape, _) in Vec::from_iter(plans().flat_map(|plan| &plan.shapes)) {
        program.rows.add_shape(&mut machine.writer, shape);
    }
    let mut evaluation = Evaluation {
        store: machine.store,
        growing,
        running,
        waiting: HashMap::default(),
        environments: Vec::new(),
        concluded: Vec::new(),
        faults: HashSet::default(),
    };
    clauses.sort_by_key(|&(_, stratum)| stratum);
    let most = machine.runtime.limits.fact_rounds(given);
    for stratum in clauses.chunk_by(|left, right| left.1 == right.1) {
        for &(plan, _) in stratum {
            evaluation.running = plan;
            run_clause(machine, program, &mut evaluation, (plan, 0), &mut Vec::new(), None)?;
        }
        let mut rounds = 0;
        while !evaluation.concluded.is_empty() {
            rounds += 1;
            if rounds > most {
                let plan = machine.runtime.plan(evaluation.running);
                return Err(plan.blame(Limit::FactDepth(most).into(), QueryParts::NONE.term));
            }
            evaluation.round(machine, program)?;
        }
    }
    Ok(evaluation.faults.into_iter().collect())
}

impl Evaluation<'_> {
    /// Adds the rows of the round before, and resumes what waits for the new ones.
    fn round(&mut self, machine: &mut Machine, program: &mut Program) -> Outcome {
        let mut due = Vec::new();
        let mut environment = Vec::new();
        for row in std::mem::take(&mut self.concluded) {
            // One that is suspended from here on finds this row by itself.
            program.rows.insert(&mut machine.writer, row, |key| {
                due.extend_from_slice(self.waiting.get(&key).map_or(&[][..], SmallVec::as_slice));
            });
            for Suspension { plan, step, start } in due.drain(..) {
                self.running = plan;
                environment.clear();
                environment.extend(&self.environments[start..][..machine.runtime.plan(plan).slots]);
                run_clause(machine, program, self, (plan, step), &mut environment, Some(row))?;
            }
        }
        Ok(())
    }
}
