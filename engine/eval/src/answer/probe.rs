//! Runs a de Simone rule as if each of its premises met one transition with a given label.

use ptss_core::{Answer, Entry, Label, Outcome, PlanId, Query, QueryParts, Selector, Term};
use smallvec::SmallVec;

use super::{Driver, Gate, Interpreter, Program};
use crate::code::Machine;

/// What it gave.
#[derive(Default)]
pub(super) struct Probe<'l> {
    labels: &'l [Label],
    pub(super) conclusions: SmallVec<[Label; 2]>,
    /// What the premise after the last given label asks for.
    pub(super) unanswered: SmallVec<[Selector; 2]>,
    pub(super) has_failed: bool,
    /// The source of the last premise.
    source: Option<Term>,
}

impl<'l> Probe<'l> {
    pub(super) fn run(
        machine: &mut Machine,
        program: &Program,
        plan: PlanId,
        goal: QueryParts,
        labels: &'l [Label],
    ) -> Self {
        let mut probe = Self { labels, ..Self::default() };
        let outcome =
            Interpreter::new(machine, program, &mut probe, plan, &mut Vec::new(), goal).start(0);
        probe.has_failed |= outcome.is_err();
        probe
    }
}

impl Program {
    /// What a term is defined as, given the plan of its `def`, whose one premise is about that.
    pub fn unfold(&self, machine: &mut Machine, plan: PlanId, term: Term) -> Option<Term> {
        let goal = machine.store.query_parts(term.into());
        Probe::run(machine, self, plan, goal, &[]).source
    }
}

impl Driver for Probe<'_> {
    /// The number of premises passed.
    type Support = usize;

    const PROBES: bool = true;

    fn offer(&mut self, source: Term, selector: Selector, passed: usize) -> Option<(Label, usize)> {
        self.source = Some(source);
        self.unanswered.extend((passed == self.labels.len()).then_some(selector));
        Some((*self.labels.get(passed)?, passed + 1))
    }

    fn demand(&mut self, _: &mut Machine, _: Query) -> Outcome<Option<Answer>> {
        unreachable!("a de Simone rule has only positive premises")
    }

    fn doubt(&mut self, passed: usize) -> usize {
        passed
    }

    fn gate(&mut self, _: &mut Machine, _: Gate<usize>) -> SmallVec<[usize; 1]> {
        unreachable!("a de Simone rule has only positive premises")
    }

    fn conclude(&mut self, _: &mut Machine, entry: Entry, _: usize) -> Outcome {
        self.has_failed |= entry.is_fault();
        // Two are as unusual as many.
        self.conclusions.extend((self.conclusions.len() < 2).then_some(entry.label()));
        Ok(())
    }
}
