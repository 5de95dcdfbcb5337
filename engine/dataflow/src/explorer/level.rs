//! Expanding the states of a level, and reporting on it.

use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{Answer, Limit, Outcome, Target, Term};
use ptss_eval::{Machine, UnbuiltTransitions};
use ptss_fixpoints::LEADER;

use super::Search;
use crate::difference::Expansion;
use crate::frontier::{FrontierChunk, RUN};
use crate::messages::{Message, Report};

/// The most states that a worker expands in one step by carrying on alone.
const SOLO: i64 = 1 << 16;

impl Search {
    /// Expands what it can get of the chunks. If it `is_alone`, it carries on while levels are small.
    pub(super) fn expand_level(
        &mut self,
        machine: &mut Machine,
        mut chunks: Vec<Arc<FrontierChunk>>,
        is_alone: bool,
    ) -> Outcome {
        if self.router.as_ref().is_some_and(|router| router.only_counts()) {
            self.fused.unbuilt.get_or_insert_default();
        }
        let workers = self.options.workers.get();
        chunks.sort_by_key(|chunk| (chunk.owner + workers - self.worker) % workers);
        for run in chunks.iter().flat_map(|chunk| std::iter::from_fn(|| chunk.take())) {
            match self.router.as_mut().and_then(|router| router.own_part(machine.runtime, run)) {
                Some(own) => self.expand_run(machine, &own)?,
                None => self.expand_run(machine, run)?,
            }
        }
        let mut states = Vec::new();
        while is_alone
            && (1..=RUN).contains(&self.found.len())
            && self.waiting.is_empty()
            && self.outbox.faults.is_empty()
            && self.summary.states < SOLO
        {
            states.clear();
            std::mem::swap(&mut states, &mut self.found);
            (self.depth, self.counted) = (self.depth + 1, 0);
            self.expand_run(machine, &states)?;
        }
        self.report(machine, self.depth + 1)
    }

    fn expand_run(&mut self, machine: &mut Machine, run: &[Term]) -> Outcome {
        let before = self.summary.states;
        if self.options.depth.is_some_and(|limit| self.depth >= limit) {
            self.summary.states += run.len() as i64;
            self.summary.frontier += run.len() as i64;
            self.record(machine, run.iter().map(|&state| Expansion { state, answer: None }));
        } else {
            for (position, &state) in run.iter().enumerate() {
                machine.store.prefetch_ahead(&run[position..]);
                self.latest = Some(state);
                match self.answer(machine, state)? {
                    Some(answer) => self.expand(machine, state, answer),
                    None => self.waiting.push(state),
                }
            }
        }
        machine.runtime.monitor.expanded.fetch_add((self.summary.states - before) as u64, Relaxed);
        self.count(machine)
    }

    #[inline]
    fn expand(&mut self, machine: &Machine, state: Term, answer: Answer) {
        let store = machine.store;
        for entry in store.entries(answer).iter() {
            match entry.target() {
                Target::Built(target) => {
                    let support = store.support(target);
                    self.summary.count_transition(entry.is_undefined(), support.len(), 1);
                    for term in support.filter(|&term| store.reach(term)) {
                        self.found.push(term);
                    }
                }
                Target::Fault(fault) => self.outbox.faults.push(fault),
                Target::Deferred { .. } => unreachable!("the answer is normal"),
            }
        }
        self.summary.states += 1;
        if !self.fused.forgets_goals {
            store.expand(state, answer);
        }
        if let Some(router) = &mut self.router {
            router.expanded(machine.runtime, state, answer);
        }
        self.record(machine, [Expansion { state, answer: Some(answer) }]);
    }

    /// Keeps expansions for the leader, if edits may follow.
    #[inline]
    fn record(&mut self, machine: &Machine, expansions: impl IntoIterator<Item = Expansion>) {
        if machine.log.is_some() {
            match self.expanded.last_mut().filter(|level| level.0 == self.depth) {
                Some(level) => level.1.extend(expansions),
                None => self.expanded.push((self.depth, expansions.into_iter().collect())),
            }
        }
    }

    /// The normal answer for a state, or `None` if the general path must give it.
    #[inline]
    fn answer(&mut self, machine: &mut Machine, state: Term) -> Outcome<Option<Answer>> {
        let answer = match machine.store.memo(state.into()) {
            None if self.options.general => {
                self.fused.cyclic.push(state.into());
                None
            }
            None => loop {
                let answer = self.fused.answer(machine, &self.program, state.into(), true)?;
                if answer.is_some() || self.worker != LEADER || !self.grounder.is_idle() {
                    break answer;
                }
                // The leader need not wait for a step to ask itself.
                for query in self.fused.cyclic.drain(..) {
                    self.grounder.demand(query);
                }
                if !self.advance_grounder(machine)? {
                    break None;
                }
                self.fused.reset();
            },
            answer => answer,
        };
        Ok(answer.map(|answer| machine.writer.normal_answer(state, answer)))
    }

    /// Adds the states found lately to the total, and packs those that belong to other processes.
    fn count(&mut self, machine: &mut Machine) -> Outcome {
        let runtime = machine.runtime;
        if let Some(router) = &mut self.router {
            router.send_foreign(runtime, &mut self.found, self.counted);
            if let Some(UnbuiltTransitions { transitions, successors, .. }) =
                &mut self.fused.unbuilt
            {
                for (is_undefined, branches) in transitions.drain(..) {
                    self.summary.count_transition(is_undefined, branches, 1);
                }
                router.route(machine, successors, &mut self.found);
            }
        }
        let new =
            (self.found.len() - std::mem::replace(&mut self.counted, self.found.len())) as u64;
        let total = runtime.monitor.states.fetch_add(new, Relaxed) + new;
        let outcome =
            if total > runtime.limits.states { Err(Limit::States.into()) } else { runtime.check() };
        outcome.map_err(|limit| match self.found.last() {
            Some(&state) => limit.on(state),
            None => limit,
        })
    }

    /// Tells every worker how things stand, and of the states found, which lie at `depth`.
    pub(super) fn report(&mut self, machine: &mut Machine, depth: u64) -> Outcome {
        self.count(machine)?;
        let is_waiting = !self.waiting.is_empty();
        let is_faulty = !self.outbox.faults.is_empty();
        if is_waiting {
            self.outbox.messages.push((LEADER, Message::Demand(take(&mut self.fused.cyclic))));
        }
        let summary = take(&mut self.summary);
        let states = take(&mut self.found);
        self.counted = 0;
        if let Some(router) = &mut self.router {
            let outgoing = router.outgoing(&self.outbox.faults, summary);
            self.outbox.messages.push((LEADER, Message::Outgoing(outgoing)));
        }
        match &mut machine.log {
            Some(log) => {
                let message = Message::Expanded(take(&mut self.expanded), summary, take(log));
                self.outbox.messages.push((LEADER, message));
            }
            None => self.outbox.summary += summary,
        }
        self.announce(states, Report { depth, is_waiting, is_faulty, ..Report::default() });
        Ok(())
    }

    pub(super) fn announce(&mut self, states: Vec<Term>, report: Report) {
        let chunk = Arc::new(FrontierChunk::new(self.worker, states, self.options.workers.get()));
        self.broadcast(&Message::Report(report, chunk));
    }
}
