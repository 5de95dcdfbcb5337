//! Steps for side conditions, and for the tests that patterns leave for later.

use ptss_core::{Condition, Expr, Kind, Sort, Unary, Var};

use super::order::Agenda;
use super::variables::Flow;
use super::{Domain, Planner, Step};
use crate::code::Slot;

/// Something to do as soon as its variables are known.
#[derive(Clone, Copy)]
pub(super) enum Check {
    Condition(Condition),
    /// Part of a pattern is an expression, whose value must be that of the slot.
    Equal(Slot, Expr),
    /// The conclusion's label is known, so an instance that nobody asked for can stop here.
    Asked(Expr),
    InUniverse(Var),
}

impl<'c> Planner<'c, '_> {
    /// Schedules the checks that are due, from left to right.
    pub(super) fn run_checks(&mut self, agenda: &mut Agenda<'c>) {
        let mut start = 0;
        while let Some(offset) =
            agenda.checks[start..].iter().position(|check| self.is_due(check, agenda))
        {
            let (check, flow) = agenda.checks.remove(start + offset);
            // Only a new binding can make an earlier check due.
            start = if flow.binds.is_empty() { start + offset } else { 0 };
            self.check(check, agenda);
        }
    }

    /// A condition waits, and becomes a test, if a premise will bind its variable.
    fn is_due(&self, (check, flow): &(Check, Flow), agenda: &Agenda) -> bool {
        let awaits_premise = |var: &Var| {
            !self.bound[var.0] && agenda.goals.iter().any(|goal| goal.1.binds.contains(var))
        };
        self.are_bound(&flow.needs)
            && (matches!(check, Check::Condition(Condition::Assign(..)))
                || !flow.binds.iter().any(awaits_premise))
    }

    /// Schedules a condition that was waiting for a premise, if it binds a variable that `is_wanted`.
    pub(super) fn run_generator(
        &mut self,
        agenda: &mut Agenda<'c>,
        is_wanted: impl Fn(&Var) -> bool,
    ) -> bool {
        let ready = (agenda.checks.iter())
            .position(|(_, flow)| self.are_bound(&flow.needs) && flow.binds.iter().any(&is_wanted));
        ready.map(|position| self.check(agenda.checks.remove(position).0, agenda)).is_some()
    }

    fn check(&mut self, check: Check, agenda: &mut Agenda<'c>) {
        let step = match check {
            Check::Equal(slot, expr) => Step::Equal(slot, self.compiler.operand(expr)),
            Check::Asked(label) => Step::Asked(self.compiler.operand(label)),
            Check::InUniverse(var) => Step::InUniverse(var.0),
            Check::Condition(Condition::Test(expr)) => self.test(expr),
            Check::Condition(Condition::In(var, expr)) if self.bound[var.0] => self.test(expr),
            Check::Condition(Condition::In(var, expr)) => {
                self.bound[var.0] = true;
                Step::Enumerate(var.0, self.domain(self.body[expr].children[1]))
            }
            Check::Condition(Condition::Assign(var, expr)) => {
                let value = self.compiler.operand(expr);
                match std::mem::replace(&mut self.bound[var.0], true) {
                    true => Step::Equal(var.0, value),
                    false => Step::Bind(var.0, value),
                }
            }
            Check::Condition(Condition::NoRow(row)) => Step::NoRow(self.row_key(row, true)),
            Check::Condition(Condition::Row(row)) => {
                let slot = self.compiler.temporaries(1);
                agenda.steps.push(Step::Enumerate(slot, Domain::Rows(self.row_key(row, false))));
                return self.match_patterns(&[(slot, row)], agenda);
            }
        };
        agenda.steps.push(step);
    }

    fn domain(&mut self, domain: Expr) -> Domain {
        let node = &self.body[domain];
        match node.kind {
            Kind::Range => {
                let [low, high] = [0, 1].map(|end| self.compiler.operand(node.children[end]));
                Domain::Integers(low, high, node.origin)
            }
            _ if node.sort == Sort::Labels => {
                Domain::Labels(self.compiler.operand(domain), node.origin)
            }
            _ => Domain::Collection(self.compiler.operand(domain), node.sort),
        }
    }

    fn test(&mut self, test: Expr) -> Step {
        let body = self.body;
        let expected = body[test].kind != Kind::Unary(Unary::Not);
        let inner = &body[if expected { test } else { body[test].children[0] }];
        if inner.kind == Kind::In && body[inner.children[1]].sort == Sort::Labels {
            let [label, set] = [0, 1].map(|side| self.compiler.operand(inner.children[side]));
            return Step::Contains { label, set, expected };
        }
        Step::Test(self.compiler.operand(test))
    }
}
