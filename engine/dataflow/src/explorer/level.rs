//! Expanding the states of a level, and reporting on it.

use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{Answer, Limit, Outcome, Summary, Target, Term};
use ptss_eval::{Machine, Program, UnbuiltTransitions};
use ptss_fixpoints::LEADER;

use super::Search;
use crate::difference::Expansion;
use crate::frontier::{FrontierChunk, RUN};
use crate::messages::{Message, Progress, Report};

/// The most states that a worker expands in one step by carrying on alone.
const SOLO: i64 = 1 << 16;

impl Search {
    /// Expands what it can get of the chunks. If it `is_alone`, it carries on while levels are small.
    pub(super) fn expand_level(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        mut chunks: Vec<Arc<FrontierChunk>>,
        is_alone: bool,
    ) -> Outcome {
        if self.router.as_ref().is_some_and(|router| router.only_counts()) {
            self.answerer.fused.unbuilt.get_or_insert_default();
        }
        let workers = self.options.workers.get();
        chunks.sort_by_key(|chunk| (chunk.owner + workers - self.worker) % workers);
        for run in chunks.iter().flat_map(|chunk| std::iter::from_fn(|| chunk.take())) {
            match self.router.as_mut().and_then(|router| router.own_part(machine.runtime, run)) {
                Some(own) => self.expand_run(machine, program, &own)?,
                None => self.expand_run(machine, program, run)?,
            }
        }
        let mut states = Vec::new();
        while is_alone
            && (1..=RUN).contains(&self.found.len())
            && self.output.faults.is_empty()
            && !self.has_enough(machine)
            && !self.calls_for_eviction(machine)
            && self.progress.summary.states < SOLO
        {
            states.clear();
            std::mem::swap(&mut states, &mut self.found);
            (self.depth, self.counted) = (self.depth + 1, 0);
            self.expand_run(machine, program, &states)?;
        }
        self.report(machine, self.depth + 1)
    }

    fn has_enough(&self, machine: &Machine) -> bool {
        machine.runtime.monitor.states() >= self.enough
    }

    fn expand_run(&mut self, machine: &mut Machine, program: &Program, run: &[Term]) -> Outcome {
        let before = self.progress.summary.states;
        if self.options.depth.is_some_and(|limit| self.depth >= limit) {
            self.progress.summary.states += run.len() as i64;
            self.progress.summary.frontier += run.len() as i64;
            self.record(machine, run.iter().map(|&state| Expansion { state, answer: None }));
        } else if self.is_paused {
            self.output.postponed.0.extend(run);
            self.output.postponed.1 = self.depth;
        } else {
            for (position, &state) in run.iter().enumerate() {
                machine.store.prefetch_ahead(&run[position..]);
                self.latest = Some(state);
                let answer = self.answerer.answer(machine, program, state.into(), true)?;
                let answer = machine.writer.normal_answer(state, answer);
                self.expand(machine, state, answer);
                if let Some(collector) = &mut self.collector {
                    collector.collect_state(
                        machine,
                        program,
                        &mut self.answerer,
                        state,
                        &mut self.progress.groups,
                    )?;
                }
            }
        }
        machine
            .runtime
            .monitor
            .expanded
            .fetch_add((self.progress.summary.states - before) as u64, Relaxed);
        self.count(machine)
    }

    #[inline]
    fn expand(&mut self, machine: &Machine, state: Term, answer: Answer) {
        let store = machine.store;
        for entry in store.entries(answer).iter() {
            match entry.target() {
                Target::Built(target) => {
                    let support = store.support(target);
                    self.progress.summary.count_transition(entry.is_undefined(), support.len(), 1);
                    for term in support.filter(|&term| store.reach(term)) {
                        self.found.push(term);
                    }
                }
                Target::Fault(fault) => self.output.faults.push(fault),
                _ => unreachable!("the answer is normal"),
            }
        }
        self.progress.summary.states += 1;
        if !self.answerer.fused.forgets_goals {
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
            match self.progress.levels.last_mut().filter(|level| level.0 == self.depth) {
                Some(level) => level.1.extend(expansions),
                None => self.progress.levels.push((self.depth, expansions.into_iter().collect())),
            }
        }
    }

    /// Adds the states found lately to the total, and packs those that belong to other processes.
    fn count(&mut self, machine: &mut Machine) -> Outcome {
        let runtime = machine.runtime;
        if let Some(router) = &mut self.router {
            router.send_foreign(runtime, &mut self.found, self.counted);
            if let Some(UnbuiltTransitions { transitions, successors, .. }) =
                &mut self.answerer.fused.unbuilt
            {
                for (is_undefined, branches) in transitions.drain(..) {
                    self.progress.summary.count_transition(is_undefined, branches, 1);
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

        let is_faulty = !self.output.faults.is_empty();
        let summary = self.progress.summary;
        let states = take(&mut self.found);
        self.counted = 0;
        if let Some(router) = &mut self.router {
            let outgoing = router.outgoing(&self.output.faults, summary);
            self.messages.push((LEADER, Message::Outgoing(outgoing)));
        }
        if machine.log.is_none() {
            self.output.summary += summary;
        }
        if machine.log.is_some() || self.collector.is_some() {
            self.send_progress(machine);
        }
        self.progress.summary = Summary::default();
        let has_enough = self.has_enough(machine);
        let calls_for_eviction = self.calls_for_eviction(machine);
        self.announce(
            states,
            Report { depth, is_faulty, has_enough, calls_for_eviction, ..Report::default() },
        );
        Ok(())
    }

    pub(super) fn send_progress(&mut self, machine: &mut Machine) {
        let log = machine.log.as_mut().map(|log| take(*log)).unwrap_or_default();
        let progress = Progress { log, ..take(&mut self.progress) };
        self.messages.push((LEADER, Message::Expanded(Box::new(progress))));
    }

    pub(super) fn announce(&mut self, states: Vec<Term>, report: Report) {
        let chunk = Arc::new(FrontierChunk::new(self.worker, states, self.options.workers.get()));
        self.broadcast(&Message::Report(report, chunk));
    }
}
