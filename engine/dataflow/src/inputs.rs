//! Applies the changes of an epoch to the program that all workers share.

use ptss_core::{FaultId, Input, Label, Outcome, Query, QueryKind, Term};
use ptss_eval::{Machine, Program, Source, derive_rows};

use crate::edits::Change;
use crate::relations::Facts;

/// What an epoch starts from, once the program is up to date.
#[derive(Default)]
pub(crate) struct Start {
    /// What has changed in the program, if there are answers that may rest on it.
    pub(crate) changes: Option<Vec<Change>>,
    /// The rows that have come or gone, if the view is of those.
    pub(crate) rows: Option<Vec<(Label, isize)>>,
    pub(crate) roots: Vec<(Term, isize)>,
    pub(crate) asked: Vec<Query>,
    /// All the faults of the clauses, new or not.
    pub(crate) faults: Vec<FaultId>,
}

fn note(changes: &mut Option<Vec<Change>>, change: Change) {
    if let Some(changes) = changes {
        changes.push(change);
    }
}

impl Start {
    /// Takes all but the inputs that make up relations.
    pub(crate) fn apply(
        &mut self,
        machine: &mut Machine,
        program: &mut Program,
        inputs: &[(Input, isize)],
    ) {
        for (input, change) in inputs {
            match *input {
                Input::Rule(plan) => {
                    for operator in program.update_rule(machine, plan, *change > 0) {
                        note(&mut self.changes, Change::Source(Source::OnlyLabel(operator)));
                    }
                    note(&mut self.changes, Change::Rule(plan));
                }
                Input::Universe(term) => {
                    program.update_universe(term, *change);
                    note(&mut self.changes, Change::Source(Source::Universe));
                }
                Input::Root(_) | Input::Roots(_) => {
                    self.roots
                        .extend(machine.runtime.roots(input).iter().map(|&root| (root, *change)));
                }
                Input::Asked(term, selector) => {
                    self.asked.push(machine.writer.query(term, selector, QueryKind::Model))
                }
                Input::Clause(..) | Input::Row(_) | Input::Withdrawn(_) => {}
            }
        }
    }

    /// Adds and removes rows.
    pub(crate) fn update_rows(
        &mut self,
        machine: &mut Machine,
        program: &mut Program,
        rows: &[(Label, isize)],
    ) {
        let mut filed = |key| note(&mut self.changes, Change::Source(Source::Rows(key)));
        let mut gone = Vec::from_iter(rows.iter().filter(|row| row.1 < 0).map(|row| row.0));
        program.rows.remove(&mut machine.writer, &mut gone, &mut filed);
        for &(row, _) in rows.iter().filter(|row| row.1 > 0) {
            if program.rows.insert(&mut machine.writer, row, &mut filed)
                && let Some(shown) = &mut self.rows
            {
                shown.push((row, 1));
            }
        }
        if let Some(shown) = &mut self.rows {
            shown.extend(gone.into_iter().map(|row| (row, -1)));
        }
    }

    /// Derives all rows at once, where no edit can follow.
    pub(crate) fn derive_rows(
        &mut self,
        machine: &mut Machine,
        program: &mut Program,
        facts: Facts,
    ) -> Outcome {
        for &(row, ..) in &facts.given {
            program.rows.insert(&mut machine.writer, row, |_| {});
        }
        let clauses = facts.clauses.iter().map(|&(plan, stratum, _)| (plan, stratum)).collect();
        self.faults = derive_rows(machine, program, clauses, facts.given.len())?;
        self.faults.extend(facts.faults.iter().map(|&(fault, _)| fault));
        if let Some(shown) = &mut self.rows {
            shown.extend(program.rows.of(None).map(|row| (row, 1)));
        }
        Ok(())
    }
}
