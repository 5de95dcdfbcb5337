//! The leader's work before and after the search, in a dataflow that takes edits.

use std::mem::take;

use ptss_core::{Answer, Outcome, Query, Summary, Term};
use ptss_eval::{Fused, Log, Machine, Program};
use ptss_fixpoints::View;

use crate::difference::Expansion;
use crate::edits::{Change, Dependents, Reachability};
use crate::epoch::Options;
use crate::frontier::RUN;
use crate::messages::Outbox;
use crate::views::Witnesses;

/// Logs longer than this are indexed on a second thread, while the leader updates the states.
const LONG_LOG: usize = 1 << 16;

/// How deep premises may go for a state that is not known to be reachable. Past that, the search decides.
const PATIENCE: usize = 1000;

#[derive(Default)]
pub(crate) struct Maintenance {
    dependents: Dependents,
    reachability: Reachability,
    witnesses: Option<Witnesses>,
    /// The size of the system as last output.
    summary: Summary,
    /// What this epoch has brought so far.
    pub(crate) changes: Vec<Change>,
    pub(crate) asked: Vec<Query>,
    roots: Vec<(Term, isize)>,
    /// The states whose answers were forgotten.
    dirty: Vec<Term>,
    levels: Vec<(u64, Vec<Expansion>)>,
    logs: Vec<Log>,
}

impl Maintenance {
    pub(crate) fn new(view: Option<View>) -> Self {
        Self { witnesses: view.map(Witnesses::new), ..Self::default() }
    }

    /// Forgets what the changes touch. Gives the states among that, if they are worth sharing out
    /// to be evaluated before [`Self::begin`].
    pub(crate) fn forget(
        &mut self,
        machine: &mut Machine,
        roots: Vec<(Term, isize)>,
        options: Options,
    ) -> Option<Vec<Term>> {
        let forgotten = self.dependents.invalidate(machine.runtime, take(&mut self.changes));
        if let Some(witnesses) = &mut self.witnesses {
            witnesses.forget(machine.store, &forgotten);
        }
        // A query with a node of its own is no state, so it need not be told from a term.
        let terms = forgotten.into_iter().map(|query| Term(query.0));
        (self.roots, self.dirty) =
            (roots, terms.filter(|&state| self.reachability.is_expanded(state)).collect());
        let is_local = self.reachability.is_local(self.dirty.len());
        (is_local && self.dirty.len() > RUN && options.workers.get() > 1 && !options.general)
            .then(|| self.dirty.clone())
    }

    /// Gives the states to search from, their depth, and the number of states that remain.
    pub(crate) fn begin(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        fused: &mut Fused,
        options: Options,
    ) -> (Vec<Term>, u64, u64) {
        let store = machine.store;
        let roots = take(&mut self.roots);
        let dirty = take(&mut self.dirty);
        let mut guess = Speculation::new(machine, program, fused, options);
        let has_depth_limit = options.depth.is_some();
        let seeds = self
            .reachability
            .begin(store, roots, &dirty, has_depth_limit, |state| guess.answer(state));
        (seeds, self.reachability.depth(), self.reachability.summary.states as u64)
    }

    /// Takes what a worker has done in one step.
    pub(crate) fn receive(
        &mut self,
        mut levels: Vec<(u64, Vec<Expansion>)>,
        summary: Summary,
        log: Log,
    ) {
        self.levels.append(&mut levels);
        self.reachability.summary += summary;
        self.logs.push(log);
    }

    /// Outputs the changes to the states, once the search is over.
    pub(crate) fn finish(&mut self, machine: &mut Machine, outbox: &mut Outbox) {
        let store = machine.store;
        let levels = take(&mut self.levels);
        let logs = take(&mut self.logs);
        let is_long = logs.iter().map(Log::entries).sum::<usize>() > LONG_LOG;
        let index = || logs.into_iter().for_each(|log| self.dependents.add(store, log));
        std::thread::scope(|scope| {
            if is_long {
                _ = scope.spawn(index)
            } else {
                index()
            }
            self.reachability.finish(store, &levels);
        });
        outbox.expansions = take(&mut self.reachability.output);
        if let Some(witnesses) = &mut self.witnesses {
            witnesses.follow(&outbox.expansions);
        }
        outbox.summary = self.reachability.summary
            - std::mem::replace(&mut self.summary, self.reachability.summary);
    }

    /// Brings the view up to date and answers the terms asked about. False if that has to wait for
    /// the general path.
    pub(crate) fn derive(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        fused: &mut Fused,
        outbox: &mut Outbox,
    ) -> Outcome<bool> {
        while let Some(&query) = self.asked.last() {
            if fused.answer(machine, program, query, true)?.is_none() {
                return Ok(false);
            }
            self.asked.pop();
        }
        if let Some(witnesses) = &mut self.witnesses {
            let Some(records) = witnesses
                .advance(machine, program, fused, |term| self.reachability.is_expanded(term))?
            else {
                return Ok(false);
            };
            outbox.records = records;
        }
        Ok(true)
    }

    /// Indexes the last of the epoch's logs, and gives the size of the index.
    pub(crate) fn close(&mut self, machine: &mut Machine) -> usize {
        if let Some(log) = &mut machine.log {
            self.dependents.add(machine.store, take(log));
        }
        self.dependents.size()
    }
}

/// Evaluates states that may no longer be reachable, and so takes no fault or limit seriously.
pub(crate) struct Speculation<'a, 's> {
    machine: &'a mut Machine<'s>,
    program: &'a Program,
    fused: &'a mut Fused,
    is_promising: bool,
}

impl<'a, 's> Speculation<'a, 's> {
    pub(crate) fn new(
        machine: &'a mut Machine<'s>,
        program: &'a Program,
        fused: &'a mut Fused,
        options: Options,
    ) -> Self {
        fused.patience = Some(PATIENCE);
        Self { machine, program, fused, is_promising: !options.general }
    }

    pub(crate) fn answer(&mut self, state: Term) -> Option<Answer> {
        let Self { machine, program, fused, is_promising } = self;
        let outcome = is_promising.then(|| fused.answer(machine, program, state.into(), true))?;
        // One state that runs away may be the first of many, and none of them reachable.
        *is_promising = outcome.is_ok();
        let answer = machine.writer.normal_answer(state, outcome.ok()??);
        (!machine.store.entries(answer).is_faulty()).then_some(answer)
    }
}

impl Drop for Speculation<'_, '_> {
    fn drop(&mut self) {
        self.fused.patience = None;
        self.fused.cyclic.clear();
        self.fused.reset();
    }
}
