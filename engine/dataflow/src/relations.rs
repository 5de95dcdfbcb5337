//! The leader's part in keeping the rows of the relations up to date.
//!
//! A row of a table, or of a clause without atoms, is *given*, and is only counted. The differential
//! operators hear of a relation once some other clause reads or concludes it.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::{HashMap, HashSet};
use ptss_core::{Family, FaultId, Input, Label, Outcome, PlanId, Selector, Value, consolidate};
use ptss_eval::{ClauseDriver, Machine, Program, run_clause};
use ptss_fixpoints::Relations;

use crate::host::{RuntimeHost, start_of};

pub(crate) struct LiveRelations {
    pub(crate) computation: Relations,
    host: RuntimeHost,
    given: HashMap<Label, Counts>,
    /// The relations and the shapes of look-up that the operators know.
    derived: HashSet<Family>,
    shapes: HashSet<(Selector, bool)>,
    faults: HashMap<FaultId, isize>,
    /// The rows of the other relations that have come or gone in this epoch.
    changes: Vec<(Label, isize)>,
}

/// What has a say on a given row.
#[derive(Clone, Copy)]
pub(crate) enum Giver {
    Table,
    Withdrawal,
    Clause,
}

/// How many of each [`Giver`] a row has.
#[derive(Clone, Copy, Default, PartialEq)]
struct Counts([i32; 3]);

impl Counts {
    fn is_present(self) -> bool {
        let [tables, withdrawals, clauses] = self.0;
        clauses > 0 || tables > 0 && withdrawals == 0
    }
}

/// The conclusions of a clause without atoms.
struct Conclusions(Vec<Result<Label, FaultId>>);

impl ClauseDriver for Conclusions {
    fn look_up(&mut self, _: Selector, _: bool, _: usize, _: &[Value]) -> bool {
        unreachable!("the clause has no atoms")
    }

    fn conclude(&mut self, row: Result<Label, FaultId>) {
        self.0.push(row);
    }
}

/// The inputs that make up relations.
#[derive(Default)]
pub(crate) struct Facts {
    pub(crate) given: Vec<(Label, Giver, i32)>,
    /// The clauses that have atoms, with their strata.
    pub(crate) clauses: Vec<(PlanId, u32, isize)>,
    /// Those of the other clauses.
    pub(crate) faults: Vec<(FaultId, isize)>,
}

impl Facts {
    pub(crate) fn new(machine: &mut Machine, inputs: &[(Input, isize)]) -> Outcome<Self> {
        let mut facts = Self::default();
        let program = Program::default();
        for &(input, change) in inputs {
            match input {
                Input::Row(row) => facts.given.push((row, Giver::Table, change as i32)),
                Input::Withdrawn(row) => facts.given.push((row, Giver::Withdrawal, change as i32)),
                Input::Clause(plan, _) if machine.runtime.plan(plan).shapes.is_empty() => {
                    let mut conclusions = Conclusions(Vec::new());
                    run_clause(
                        machine,
                        &program,
                        &mut conclusions,
                        (plan, 0),
                        &mut Vec::new(),
                        None,
                    )?;
                    for conclusion in conclusions.0 {
                        match conclusion {
                            Ok(row) => facts.given.push((row, Giver::Clause, change as i32)),
                            Err(fault) => facts.faults.push((fault, change)),
                        }
                    }
                }
                Input::Clause(plan, stratum) => facts.clauses.push((plan, stratum, change)),
                _ => {}
            }
        }
        Ok(facts)
    }
}

impl LiveRelations {
    pub(crate) fn new(computation: Relations, host: RuntimeHost) -> Self {
        let (given, derived, shapes, faults, changes) = Default::default();
        Self { computation, host, given, derived, shapes, faults, changes }
    }

    /// Starts the work on some changes. [`Self::finish`] may be called once the operators are idle.
    pub(crate) fn submit(&mut self, machine: &mut Machine, facts: Facts) {
        let store = machine.store;

        self.given.reserve(facts.given.len());
        for (row, giver, change) in facts.given {
            let counts = self.given.entry(row).or_default();
            let was_present = counts.is_present();
            counts.0[giver as usize] += change;
            let change = isize::from(counts.is_present()) - isize::from(was_present);
            if *counts == Counts::default() {
                self.given.remove(&row);
            }
            match self.derived.contains(&store.family(row)) {
                _ if change == 0 => {}
                true => self.computation.update_row(row, change),
                false => self.changes.push((row, change)),
            }
        }
        if self.changes.iter().any(|&(_, change)| change < 0) {
            consolidate(&mut self.changes);
        }
        self.host.given_rows.store(self.given.len(), Relaxed);
        for (fault, change) in facts.faults {
            *self.faults.entry(fault).or_default() += change;
        }
        let mut newcomers = HashSet::default();
        for (id, stratum, change) in facts.clauses {
            let plan = machine.runtime.plan(id);
            self.computation.update_clause(start_of(&mut machine.writer, id), stratum, change);
            for &(shape, is_absent) in
                plan.shapes.iter().filter(|&&shape| self.shapes.insert(shape))
            {
                self.computation.add_shape(shape, is_absent);
            }
            let read = plan.shapes.iter().filter_map(|&(shape, _)| store.selected_family(shape));
            let families = read.chain(plan.family).map(|(family, _)| family);
            newcomers.extend(families.filter(|&family| self.derived.insert(family)));
        }
        if !newcomers.is_empty() {
            let rows =
                self.given.iter().filter(|(_, counts)| counts.is_present()).map(|(&row, _)| row);
            for row in rows.filter(|&row| newcomers.contains(&store.family(row))) {
                self.computation.update_row(row, 1);
            }
        }
        self.computation.submit();
    }

    /// The rows that have come or gone, of which some may have been there already; and all the faults.
    pub(crate) fn finish(&mut self) -> (Vec<(Label, isize)>, Vec<FaultId>) {
        let mut rows = std::mem::take(&mut self.changes);
        for (record, change) in self.computation.take() {
            match record {
                Ok(row) => rows.push((row, change)),
                Err(fault) => *self.faults.entry(fault).or_default() += change,
            }
        }
        self.faults.retain(|_, count| *count != 0);
        (rows, self.faults.keys().copied().collect())
    }
}
