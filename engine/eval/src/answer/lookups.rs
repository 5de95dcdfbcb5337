//! Positive and negative premises.

use ptss_core::{
    Answer, ClosedLiteral, ClosedPremise, Entries, Entry, Family, Label, Outcome, Part, Query,
    QueryKind, Selection, Selector, Target, Term,
};
use smallvec::SmallVec;

use super::{Driver, Interpreter, Site};
use crate::plan::{Lookup, PartPlan, Positive, PremiseFilter, Relay, SelectorPlan, Step};
use crate::reads::Source;

enum Found<'s> {
    /// All the entries asked for, and perhaps others.
    Finished(Entries<'s>),
    Open(Query),
}

impl<'s, D: Driver> Interpreter<'_, 's, D> {
    #[inline(always)]
    pub(super) fn selector(&mut self, plan: &SelectorPlan) -> Outcome<Selector> {
        match plan {
            SelectorPlan::Constant(selector) => Ok(*selector),
            SelectorPlan::Label(label) => Ok(self.value(label)?.label().into()),
            SelectorPlan::Pattern { family, complement, parts } => {
                Ok(self.pattern(*family, parts)?.complement_if(*complement))
            }
        }
    }

    #[inline(never)]
    fn pattern(&mut self, family: Family, plans: &[PartPlan]) -> Outcome<Selector> {
        let mut parts = SmallVec::<[Part; 4]>::new();
        for plan in plans {
            parts.push(match plan {
                PartPlan::Any => Part::Any,
                PartPlan::Equal(operand) => Part::Equal(self.value(operand)?),
                PartPlan::Fits(nested) => Part::Fits(self.selector(nested)?),
                PartPlan::Built(nested) => Part::Built(self.selector(nested)?),
            });
        }
        Ok(self.machine.writer.pattern(family, &parts))
    }

    /// The answer for all labels serves any query on the term, unless it has a fault, which may
    /// lie in a label that is not asked for.
    #[inline(always)]
    fn find(&mut self, term: Term, selector: Selector) -> Outcome<Found<'s>> {
        self.machine.poll()?;
        let store = self.machine.store;
        if self.goal.kind == QueryKind::Model
            && let Some(entries) = self.memo(term.into()).map(|answer| store.entries(answer))
            && (selector == Selector::ALL || !entries.is_faulty())
        {
            self.note_read(term.into());
            return Ok(Found::Finished(entries.near(selector)));
        }
        let (query, answer) = self.find_exact(term, selector)?;
        Ok(answer.map_or(Found::Open(query), |answer| Found::Finished(store.entries(answer))))
    }

    /// The query for just these labels, and its answer if there is one. Returning entries would make
    /// [`Self::find`] pass its own through memory too, which stalls the processor.
    #[inline(never)]
    fn find_exact(&mut self, term: Term, selector: Selector) -> Outcome<(Query, Option<Answer>)> {
        let store = self.machine.store;
        let kind = self.goal.kind;
        let is_narrow = selector != Selector::ALL && kind == QueryKind::Model;
        // Then the query for all labels is the same one, and needs no node or answer of its own.
        let is_all = is_narrow
            && self.program.only_label(store, term).is_some_and(|only| selector == only.into());
        if is_all {
            self.note(Source::OnlyLabel(store.operator(term)));
        }
        let is_wide = is_all
            || is_narrow && self.driver.widen(self.machine, self.program, self.goal.query, term);
        let selector = if is_wide { Selector::ALL } else { selector };
        let query = self.machine.writer.query(term, selector, kind);
        let answer = match self.memo(query) {
            None => self.driver.demand(self.machine, query)?,
            answer => answer,
        };
        self.note_read(query);
        Ok((query, answer))
    }

    #[inline(always)]
    fn memo(&self, query: Query) -> Option<Answer> {
        let store = self.machine.store;
        let shared = || store.memo(query).filter(|&answer| self.driver.trusts(store, answer));
        self.driver.private(self.machine, self.goal.query, query).or_else(shared)
    }

    #[inline(always)]
    fn note_read(&mut self, query: Query) {
        self.machine.read(query, self.goal.query);
    }

    #[cold]
    fn inherit_faults(&mut self, entries: Entries, support: D::Support) -> Outcome {
        entries
            .iter()
            .try_for_each(|fault| self.driver.conclude(self.machine, fault.defined(), support))
    }

    #[inline(always)]
    pub(super) fn positive(
        &mut self,
        positive: &Positive,
        rest: &'s [Step],
        support: D::Support,
    ) -> Outcome {
        let term = self.value(&positive.lookup.source)?.term();
        let selector = match positive.inherits {
            Some(flip) if self.goal.selector != Selector::ALL => {
                self.goal.selector.complement_if(flip)
            }
            _ => self.selector(&positive.lookup.selector)?,
        };
        if D::PROBES {
            return match self.driver.offer(term, selector, support) {
                Some((label, support)) if self.machine.writer.selects(selector, label) => {
                    self.take_open(positive, Entry::row(label), rest, support)
                }
                _ => Ok(()),
            };
        }
        let entries = match self.find(term, selector)? {
            Found::Finished(entries) if entries.is_faulty() => {
                return self.inherit_faults(entries, support);
            }
            Found::Finished(entries) => entries,
            Found::Open(query) => return self.affirm(positive, query, rest, support),
        };
        let store = self.machine.store;
        // Skipping a premise on a finished answer without faults is sure to lose nothing.
        let partner = positive.filter.partner.and_then(|(slot, complement)| {
            let query = self.environment[slot].term().into();
            let offers =
                store.entries(self.memo(query).filter(|_| self.goal.kind == QueryKind::Model)?);
            self.note_read(query);
            (!offers.is_faulty()).then(|| (offers.label_filter(), complement))
        });
        let mut selection = Selection::new(entries, selector);
        while let Some((position, entry)) = selection.next(&mut self.machine.writer) {
            let label = entry.label();
            if partner.is_some_and(|(offers, flip)| !offers.may_have(label.complement_if(flip)))
                || !self.passes(&positive.filter, label)?
            {
                continue;
            }
            let target = entries.lazy(term, position, entry);
            let mut support =
                if entry.is_undefined() { self.driver.doubt(support) } else { support };
            if D::WITNESSES {
                let literal = ClosedLiteral {
                    source: term,
                    label,
                    target: self.machine.writer.force(target),
                };
                if entry.is_undefined() && self.is_also_true(entries, literal) {
                    continue;
                }
                support = self.driver.assume(ClosedPremise::Positive(literal), support);
            }
            if let (Some(Relay { label: own, position }), Some((_, address))) =
                (positive.filter.relay, target.as_entry())
            {
                let label = own.unwrap_or(label);
                if self.machine.writer.selects(self.goal.selector, label) {
                    self.driver.conclude(
                        self.machine,
                        Entry::new(label, Target::Deferred { position, address }),
                        support,
                    )?;
                }
                continue;
            }
            self.environment[positive.label] = label.into();
            self.environment[positive.target] =
                if positive.forces { self.machine.writer.force(target).into() } else { target.0 };
            self.run(rest, support)?;
        }
        Ok(())
    }

    /// An answer that is not normal may have one transition both as true and as undefined.
    #[cold]
    fn is_also_true(&mut self, entries: Entries, literal: ClosedLiteral) -> bool {
        !entries.is_normal
            && entries.iter().enumerate().any(|(position, entry)| {
                let target = entries.lazy(literal.source, position, entry);
                entry.label() == literal.label
                    && !entry.is_undefined()
                    && self.machine.writer.force(target) == literal.target
            })
    }

    #[inline(always)]
    fn passes(&mut self, filter: &PremiseFilter, label: Label) -> Outcome<bool> {
        for test in &filter.tests {
            let set = self.value(&test.set)?.labels();
            if self.machine.writer.contains(set, label.complement_if(test.complement))
                != test.expected
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(never)]
    fn affirm(
        &mut self,
        positive: &Positive,
        query: Query,
        rest: &'s [Step],
        support: D::Support,
    ) -> Outcome {
        let is_direct = self.anchor.is_none();
        let entries = self.within(rest, support, |this| {
            let (driver, site) = this.site(is_direct);
            driver.affirm(query, site, support)
        });
        entries
            .into_iter()
            .try_for_each(|(entry, support)| self.take_open(positive, entry, rest, support))
    }

    /// Goes on with an entry of an open query, which is built or a fault.
    pub(super) fn take_open(
        &mut self,
        positive: &Positive,
        entry: Entry,
        rest: &'s [Step],
        support: D::Support,
    ) -> Outcome {
        let Target::Built(target) = entry.target() else {
            return self.driver.conclude(self.machine, entry, support);
        };
        if !self.passes(&positive.filter, entry.label())? {
            return Ok(());
        }
        self.environment[positive.label] = entry.label().into();
        self.each(positive.target, [target], rest, support)
    }

    fn site(&mut self, is_direct: bool) -> (&mut D, Site<'_, D::Support>) {
        let anchor = self.anchor.as_mut().expect("premises are met within a step");
        (self.driver, Site { plan: self.id, environment: self.environment, anchor, is_direct })
    }

    pub(super) fn denial(&mut self, lookup: &Lookup) -> Outcome<(Term, Selector)> {
        Ok((self.value(&lookup.source)?.term(), self.selector(&lookup.selector)?))
    }

    /// Whether none of the queries has a true answer. All are asked even after one fails, since
    /// their order is not the user's and must not decide which faults count.
    pub(super) fn negative(
        &mut self,
        denials: &[(Term, Selector)],
        support: &mut D::Support,
    ) -> Outcome<bool> {
        let (before, mut holds) = (*support, true);
        for &(term, selector) in denials {
            if D::WITNESSES {
                *support = self.driver.assume(ClosedPremise::Negative((term, selector)), *support);
            }
            if self.goal.kind == QueryKind::Provable {
                *support = self.driver.doubt(*support);
                continue;
            }
            match self.find(term, selector)? {
                Found::Finished(entries) if entries.is_faulty() => {
                    self.inherit_faults(entries, before)?;
                    holds = false;
                }
                Found::Finished(entries) => {
                    let mut selection = Selection::new(entries, selector);
                    let (mut is_true, mut is_possible) = (false, false);
                    while !is_true
                        && let Some((_, entry)) = selection.next(&mut self.machine.writer)
                    {
                        (is_true, is_possible) = (!entry.is_undefined(), true);
                    }
                    if is_possible && !is_true {
                        *support = self.driver.doubt(*support);
                    }
                    holds &= !is_true;
                }
                Found::Open(query) => {
                    let (driver, site) = self.site(false);
                    match driver.deny(query, site, before, *support) {
                        Some(passed) => *support = passed,
                        None => holds = false,
                    }
                }
            }
        }
        Ok(holds)
    }
}
