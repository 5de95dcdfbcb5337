//! Runs a plan for one query, by backtracking over its steps.
//!
//! It recurses once for each enumerating step of the rule, and never into another query: where a
//! premise has no finished answer, the [`Driver`] decides what happens.

use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{
    Entry, Fault, Lazy, Limit, Outcome, PlanId, QueryKind, QueryParts, Selector, Target, Term,
    Value,
};

use super::driver::Anchor;
use super::{Driver, Program};
use crate::code::{self, Machine, Operand, Slot};
use crate::plan::{Domain, Plan, Step, TargetPlan};
use crate::reads::Source;

/// One plan being applied to one query.
pub struct Interpreter<'a, 's, D: Driver> {
    pub(super) machine: &'a mut Machine<'s>,
    pub(super) program: &'a Program,
    pub(super) driver: &'a mut D,
    pub(super) id: PlanId,
    pub(super) plan: &'s Plan,
    pub(super) environment: &'a mut Vec<Value>,
    pub(super) goal: QueryParts,
    /// Set while the steps inside a premise run.
    pub(super) anchor: Option<Anchor<D::Support>>,
    /// What the innermost block's `Satisfied` steps gave: shared values, and support.
    pub(super) satisfied: Vec<(Vec<Value>, D::Support)>,
    /// What the `Deny` steps of a `ForAll` gave.
    pub(super) denials: Vec<(Term, Selector)>,
    /// Set while steps are run only to see whether they pass, and true once they have.
    lookahead: Option<bool>,
}

impl<'a, 's, D: Driver> Interpreter<'a, 's, D> {
    /// Prepares to run a plan, with its variables in `environment`.
    #[inline]
    pub fn new(
        machine: &'a mut Machine<'s>,
        program: &'a Program,
        driver: &'a mut D,
        id: PlanId,
        environment: &'a mut Vec<Value>,
        goal: QueryParts,
    ) -> Self {
        let plan = machine.runtime.plan(id);
        if environment.len() < plan.slots {
            environment.resize(plan.slots, Value::default());
        }
        let anchor = None;
        let satisfied = Vec::new();
        let denials = Vec::new();
        Self {
            machine,
            program,
            driver,
            id,
            plan,
            environment,
            goal,
            anchor,
            satisfied,
            denials,
            lookahead: None,
        }
    }

    /// Applies the rule to the goal's term. Only a limit is an error; a fault is a conclusion.
    #[inline]
    pub fn start(&mut self, support: D::Support) -> Outcome {
        let store = self.machine.store;
        let term = self.goal.term;
        if self.goal.selector != Selector::ALL
            && self
                .plan
                .family
                .is_some_and(|family| store.selected_family(self.goal.selector) != Some(family))
        {
            return Ok(());
        }
        self.environment[self.plan.source] = term.into();
        self.environment[self.plan.source + 1] = store.head(term).into();
        self.run(&self.plan.steps, support)
    }

    /// Goes on from the outermost step `step`, in a saved environment.
    pub fn resume(&mut self, step: usize, support: D::Support) -> Outcome {
        self.run(&self.plan.steps[step..], support)
    }

    /// Goes on after the look-up at `step`, with one entry or row that it finds.
    pub fn resume_with(&mut self, step: usize, entry: Entry, support: D::Support) -> Outcome {
        let rest = &self.plan.steps[step + 1..];
        match &self.plan.steps[step] {
            Step::Positive(positive) => self.take_open(positive, entry, rest, support),
            Step::Enumerate(slot, _) => self.each(*slot, [entry.label()], rest, support),
            _ => unreachable!("only look-ups wait for entries"),
        }
    }

    #[inline]
    pub(super) fn run(&mut self, steps: &'s [Step], mut support: D::Support) -> Outcome {
        self.steps(steps, &mut support).or_else(|fault| self.recover(fault, support))
    }

    #[cold]
    pub(super) fn recover(&mut self, fault: Box<Fault>, support: D::Support) -> Outcome {
        let fault = self.plan.blame(fault, self.goal.term);
        if fault.is_limit() {
            return Err(fault);
        }
        // An instance with a fault does not exist, so it proves nothing.
        if self.goal.kind == QueryKind::Provable || self.lookahead.is_some() {
            return Ok(());
        }
        let entry = Entry::fault(self.machine.runtime.intern_fault(*fault));
        self.driver.conclude(self.machine, entry, support)
    }

    #[inline(always)]
    pub(super) fn value(&mut self, operand: &Operand) -> Outcome<Value> {
        self.machine.evaluate(operand, self.environment)
    }

    fn steps(&mut self, mut steps: &'s [Step], support: &mut D::Support) -> Outcome {
        let store = self.machine.store;
        while let Some((step, rest)) = steps.split_first() {
            let holds = match step {
                Step::Term { slot, operator, indices, arguments } => {
                    let term = self.environment[*slot].term();
                    store.operator(term) == *operator && {
                        self.bind(indices, store.indices(term));
                        self.bind(
                            arguments,
                            (0..).map(|position| store.argument(term, position).into()),
                        );
                        true
                    }
                }
                Step::Label { slot, family, indices } => {
                    let label = self.environment[*slot].label();
                    !label.is_complement() && store.family(label) == *family && {
                        self.bind(indices, store.label_indices(label));
                        true
                    }
                }
                Step::Unpack(unpack) => self.machine.unpack(unpack, self.environment),
                Step::Dirac(slot) => {
                    self.environment[*slot].distribution().as_dirac().is_some() || {
                        // A guess must not give a warning, and must not hide one.
                        if self.machine.is_guessing() {
                            return Err(Limit::Time.into());
                        }
                        self.pass_over(*slot, rest, *support);
                        false
                    }
                }
                Step::Whole { rat, int } => (store.rational(self.environment[*rat]).to_integer())
                    .map(|whole| self.environment[*int] = whole.into())
                    .is_some(),
                Step::Bind(slot, operand) => {
                    self.environment[*slot] = self.value(operand)?;
                    true
                }
                Step::Equal(slot, operand) => self.value(operand)? == self.environment[*slot],
                Step::Test(operand) => self.value(operand)?.bool(),
                Step::Contains { label, set, expected } => {
                    let label = self.value(label)?.label();
                    let set = self.value(set)?.labels();
                    self.machine.writer.contains(set, label) == *expected
                }
                Step::Asked(label) => {
                    self.goal.selector == Selector::ALL || {
                        let label = self.value(label)?.label();
                        self.machine.writer.selects(self.goal.selector, label)
                    }
                }
                Step::Positive(positive) => return self.positive(positive, rest, *support),
                Step::Conclude { label, target } => return self.conclude(label, target, *support),
                Step::Enumerate(slot, domain) => {
                    return self.enumerate(*slot, domain, rest, *support);
                }
                Step::Measure(measure) => return self.measure(measure, rest, *support),
                _ => self.rare_step(step, rest, support)?,
            };
            if !holds {
                return Ok(());
            }
            steps = rest;
        }
        self.lookahead = self.lookahead.map(|_| true);
        Ok(())
    }

    /// A term pattern has met the proper distribution in `slot`. That earns a warning, unless the
    /// patterns and conditions before the next premise would reject each of its terms anyway.
    #[cold]
    fn pass_over(&mut self, slot: Slot, rest: &'s [Step], support: D::Support) {
        if self.lookahead.is_some() {
            self.lookahead = Some(true);
            return;
        }
        if self.plan.passed_over.load(Relaxed) {
            return;
        }
        let tests = &rest[..rest.iter().take_while(|step| step.is_local()).count()];
        let distribution = self.environment[slot];
        self.lookahead = Some(false);
        // The rule does not apply, so a fault or a limit in its tests does not count.
        self.each(slot, self.machine.store.support(distribution.distribution()), tests, support)
            .ok();
        self.environment[slot] = distribution;
        if self.lookahead.take() == Some(true) {
            self.machine.runtime.pass_over(self.id);
        }
    }

    /// Kept out of line so that the frame of `steps` stays small.
    #[inline(never)]
    fn rare_step(
        &mut self,
        step: &'s Step,
        rest: &'s [Step],
        support: &mut D::Support,
    ) -> Outcome<bool> {
        Ok(match step {
            Step::InUniverse(slot) => {
                self.note(Source::Universe);
                self.program.universe.contains_key(&self.environment[*slot].term())
            }
            Step::InSet { term, set } => {
                let [term, set] = [*term, *set].map(|slot| self.environment[slot]);
                self.machine.store.probability(set.distribution(), term.term()).is_some()
            }
            Step::NoRow(key) => {
                let key = self.selector(key)?;
                self.note(Source::Rows(key));
                let step = self.plan.steps.len().wrapping_sub(rest.len() + 1);
                !self.driver.takes_rows(key, true, step, self.environment)
                    && self.program.rows.get(key).next().is_none()
            }
            Step::Negative(lookup) => {
                let denial = self.denial(lookup)?;
                self.within(rest, *support, |this| this.negative(&[denial], support))?
            }
            Step::ForAll(steps) => self.within(rest, *support, |this| {
                this.run(steps, *support)?;
                let denials = std::mem::take(&mut this.denials);
                this.negative(&denials, support)
            })?,
            Step::Deny(lookups) => {
                for lookup in lookups {
                    let denial = self.denial(lookup)?;
                    self.denials.push(denial);
                }
                true
            }
            Step::Mass(bound, slots) => self.mass(bound, slots, support)?,
            Step::Satisfied(shared) => {
                self.satisfied
                    .push((shared.iter().map(|&slot| self.environment[slot]).collect(), *support));
                true
            }
            _ => unreachable!("`steps` runs the others"),
        })
    }

    /// Records that the answer depends on `source`, if there is a log.
    pub(super) fn note(&mut self, source: Source) {
        if let Some(log) = &mut self.machine.log {
            let read = (source, self.goal.query);
            if log.sources.last() != Some(&read) {
                log.sources.push(read);
            }
        }
    }

    /// Runs the inside of the step before `rest`.
    pub(super) fn within<T>(
        &mut self,
        rest: &[Step],
        support: D::Support,
        run: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if self.anchor.is_some() {
            return run(self);
        }
        self.anchor =
            Some(Anchor { step: self.plan.steps.len() - rest.len() - 1, support, saved: None });
        let result = run(self);
        self.anchor = None;
        result
    }

    #[inline]
    pub(super) fn bind(&mut self, slots: &[Slot], values: impl Iterator<Item = Value>) {
        for (&slot, value) in slots.iter().zip(values) {
            self.environment[slot] = value;
        }
    }

    #[inline(always)]
    fn conclude(&mut self, label: &Operand, target: &TargetPlan, support: D::Support) -> Outcome {
        let label = self.value(label)?.label();
        if !self.machine.writer.selects(self.goal.selector, label) {
            return Ok(());
        }
        let target = match *if D::PROBES { &TargetPlan::Absent } else { target } {
            TargetPlan::Absent => Target::Built(Value::default().distribution()),
            TargetPlan::Build(ref operand) => {
                // A guess is made in the middle of another answer, whose drafts it must leave alone.
                self.machine.takes_drafts = D::TAKES_DRAFTS && !self.machine.is_guessing();
                match self.value(operand)? {
                    draft if draft.is_draft() => {
                        return self.driver.conclude_draft(self.machine, label, draft, support);
                    }
                    target => Target::Built(target.distribution()),
                }
            }
            TargetPlan::Context { position, slot } => match Lazy(self.environment[slot]).as_entry()
            {
                Some((_, address)) => Target::Deferred { position, address },
                None => {
                    let argument = self.environment[slot].distribution();
                    Target::Built(self.machine.writer.replace(self.goal.term, position, argument))
                }
            },
        };
        self.driver.conclude(self.machine, Entry::new(label, target), support)
    }

    #[inline(never)]
    fn enumerate(
        &mut self,
        slot: Slot,
        domain: &Domain,
        rest: &'s [Step],
        support: D::Support,
    ) -> Outcome {
        let store = self.machine.store;
        let program = self.program;
        match domain {
            Domain::Integers(low, high, origin) => {
                let range = code::range(self.value(low)?, self.value(high)?);
                self.each(slot, range.map_err(|fault| fault.at(*origin))?, rest, support)
            }
            Domain::Labels(set, origin) => {
                let set = self.value(set)?.labels();
                let labels = self.machine.enumerate(set).map_err(|fault| fault.at(*origin))?;
                self.each(slot, labels, rest, support)
            }
            Domain::Collection(collection, sort) => {
                let collection = self.value(collection)?;
                let members = self.machine.members(*sort, collection)?.into_vec();
                self.each(slot, members, rest, support)
            }
            Domain::Rows(key) => {
                let key = self.selector(key)?;
                self.note(Source::Rows(key));
                let step = self.plan.steps.len().wrapping_sub(rest.len() + 1);
                if self.driver.takes_rows(key, false, step, self.environment) {
                    return Ok(());
                }
                self.each(slot, program.rows.get(key), rest, support)
            }
            Domain::Universe => {
                self.note(Source::Universe);
                self.each(slot, program.universe.keys().copied(), rest, support)
            }
            Domain::Support(distribution) => {
                let distribution = self.value(distribution)?.distribution();
                self.each(slot, store.support(distribution), rest, support)
            }
            Domain::Members(set) => {
                self.each(slot, store.support(self.environment[*set].distribution()), rest, support)
            }
            Domain::Subsets(distribution) => self.subsets(slot, distribution, rest, support),
            Domain::Alternatives(root) => {
                let root = self.environment[*root].term();
                let operands = program
                    .alternatives(store, root, |operator| self.note(Source::Choice(operator)));
                self.each(slot, operands, rest, support)
            }
        }
    }

    /// Runs `rest` with each of `values` in `slot`.
    pub(super) fn each(
        &mut self,
        slot: Slot,
        values: impl IntoIterator<Item: Into<Value>>,
        rest: &'s [Step],
        support: D::Support,
    ) -> Outcome {
        for value in values {
            self.machine.poll()?;
            self.environment[slot] = value.into();
            self.run(rest, support)?;
        }
        Ok(())
    }
}
