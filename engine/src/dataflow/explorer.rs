//! One worker's part in the search for states.
//!
//! The search is breadth-first and goes in steps, one for each timestamp. In a step every worker
//! expands its share of a level and tells all the others what it found, so all take the same next
//! decision. A level ends only when the general path has answered its last waiting state. Depths
//! and the set of faults met are therefore the same for any number of workers.
//!
//! A worker that holds a whole level, and finds the next one small, carries on within the step:
//! a long thin system does not pay for coordination at every state.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::well_founded::InstanceId;
use super::{Input, Options};
use crate::code::{Machine, Scratch};
use crate::eval::{Atom, Fused, Grounder, Instance, Program};
use crate::fault::{FaultId, Limit, Outcome};
use crate::runtime::Runtime;
use crate::store::{Answer, Query, Target};
use crate::system::{Expansion, Summary};
use crate::value::Term;

/// States are dealt out in runs of this many, which were built together and lie close in memory.
const RUN: usize = 256;

/// The most states that a worker expands in one step by carrying on alone.
const SOLO: usize = 1 << 16;

/// The worker that takes the roots and grounds the cyclic queries.
pub(super) const LEADER: usize = 0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Message {
    Inputs(Vec<(Input, isize)>),
    FactFaults(Vec<(FaultId, isize)>),
    /// A share of the next level.
    States(Vec<Term>),
    Report(Report),
    /// Queries for the general path.
    Demand(Vec<Query>),
    /// What the differential fixpoint found.
    Truth(Vec<(Atom, isize)>),
    /// The general path has answered all that was demanded.
    Solved,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Report {
    /// The depth of the states found.
    depth: u64,
    found: usize,
    is_waiting: bool,
    is_faulty: bool,
}

/// What a step produces.
#[derive(Default)]
pub(super) struct Outbox {
    /// Each message with the worker that it is for.
    pub(super) messages: Vec<(usize, Message)>,
    pub(super) instances: Vec<((InstanceId, Instance), isize)>,
    pub(super) expansions: Vec<(Expansion, isize)>,
    pub(super) summary: Summary,
    pub(super) faults: Vec<FaultId>,
}

pub(super) struct Explorer {
    runtime: Arc<Runtime>,
    scratch: Scratch,
    search: Search,
}

struct Search {
    options: Options,
    worker: usize,
    program: Program,
    fused: Fused,
    grounder: Grounder,
    instances: InstanceId,
    /// This worker's share of the next level, and the reports on that level so far.
    next: Vec<Term>,
    level: Report,
    /// States of the current level that wait for the general path.
    waiting: Vec<Term>,
    /// The depth of the current level.
    depth: u64,
    /// States found and not yet sent, and how many of them count towards the limit already.
    found: Vec<Term>,
    counted: usize,
    outbox: Outbox,
}

impl Explorer {
    pub(super) fn new(runtime: Arc<Runtime>, options: Options, worker: usize) -> Self {
        let search = Search {
            options,
            worker,
            program: Program::default(),
            fused: Fused::default(),
            grounder: Grounder::new(!options.general),
            instances: 0,
            next: Vec::new(),
            level: Report::default(),
            waiting: Vec::new(),
            depth: 0,
            found: Vec::new(),
            counted: 0,
            outbox: Outbox::default(),
        };
        Self { runtime, scratch: Scratch::default(), search }
    }

    /// Acts on all the messages of one timestamp.
    pub(super) fn step(&mut self, messages: Vec<Message>) -> Outbox {
        let mut machine = Machine::new(&self.runtime, &mut self.scratch);
        let outcome = self.runtime.check().and_then(|()| self.search.step(&mut machine, messages));
        let outbox = std::mem::take(&mut self.search.outbox);
        outcome.map_or_else(
            |limit| {
                self.runtime.halt(limit);
                Outbox::default()
            },
            |()| outbox,
        )
    }
}

impl Search {
    fn step(&mut self, machine: &mut Machine, messages: Vec<Message>) -> Outcome {
        let (mut roots, mut grounds, mut solved) = (Vec::new(), false, false);
        let (mut reported, mut is_waiting) = (false, false);
        for message in messages {
            match message {
                Message::Inputs(inputs) => self.update(machine, inputs, &mut roots),
                Message::FactFaults(faults) => {
                    self.outbox.faults.extend(faults.iter().map(|fault| fault.0))
                }
                Message::States(mut states) => self.next.append(&mut states),
                Message::Report(report) => {
                    self.level.depth = self.level.depth.max(report.depth);
                    self.level.found += report.found;
                    self.level.is_faulty |= report.is_faulty;
                    (reported, is_waiting) = (true, is_waiting || report.is_waiting);
                }
                Message::Demand(queries) => {
                    queries.into_iter().for_each(|query| self.grounder.demand(query));
                    grounds = true;
                }
                Message::Truth(changes) => {
                    changes
                        .into_iter()
                        .for_each(|(atom, change)| self.grounder.learn(atom, change));
                }
                Message::Solved => solved = true,
            }
        }
        if !roots.is_empty() && self.outbox.faults.is_empty() {
            self.found.extend(roots.into_iter().filter(|&root| machine.store.reach(root)));
            self.report(machine, 0)
        } else if grounds {
            self.ground(machine)
        } else if solved && !self.waiting.is_empty() {
            self.fused.reset();
            let states = std::mem::take(&mut self.waiting);
            self.expand_level(machine, states, false)
        } else if reported && !is_waiting {
            let (level, states) = (std::mem::take(&mut self.level), std::mem::take(&mut self.next));
            self.depth = level.depth;
            let is_alone = states.len() == level.found;
            if level.is_faulty || states.is_empty() {
                Ok(())
            } else {
                self.expand_level(machine, states, is_alone)
            }
        } else {
            Ok(())
        }
    }

    fn update(
        &mut self,
        machine: &mut Machine,
        inputs: Vec<(Input, isize)>,
        roots: &mut Vec<Term>,
    ) {
        for (input, change) in inputs {
            match input {
                Input::Rule(plan) => self.program.update_rule(machine, plan, change > 0),
                Input::Row(row) => self.program.update_row(machine, row, change > 0),
                Input::Universe(term) => self.program.update_universe(term, change > 0),
                Input::Root(term) => roots.push(term),
                Input::Clause(..) => unreachable!("clauses arrive as the rows that they derive"),
            }
        }
    }

    fn ground(&mut self, machine: &mut Machine) -> Outcome {
        let Some(instances) = self.grounder.advance(machine, &self.program)? else {
            self.broadcast(&Message::Solved);
            return Ok(());
        };
        for instance in instances {
            self.instances += 1;
            self.outbox.instances.push(((self.instances, instance), 1));
        }
        // Their truth values arrive at the next timestamp, together with this.
        self.outbox.messages.push((LEADER, Message::Demand(Vec::new())));
        Ok(())
    }

    fn expand_level(
        &mut self,
        machine: &mut Machine,
        mut states: Vec<Term>,
        is_alone: bool,
    ) -> Outcome {
        loop {
            for run in states.chunks(RUN) {
                let before = self.waiting.len();
                for &state in run {
                    self.expand(machine, state).map_err(|limit| limit.on(state))?;
                }
                let expanded = run.len() - (self.waiting.len() - before);
                machine.runtime.monitor.expanded.fetch_add(expanded as u64, Relaxed);
                self.count(machine)?;
            }
            let goes_on = is_alone
                && (1..=RUN).contains(&self.found.len())
                && self.waiting.is_empty()
                && self.outbox.faults.is_empty()
                && self.outbox.expansions.len() < SOLO;
            if !goes_on {
                return self.report(machine, self.depth + 1);
            }
            states.clear();
            std::mem::swap(&mut states, &mut self.found);
            (self.depth, self.counted) = (self.depth + 1, 0);
        }
    }

    #[inline]
    fn expand(&mut self, machine: &mut Machine, state: Term) -> Outcome {
        let store = machine.store;
        let mut answer = None;
        if self.options.depth.is_none_or(|limit| self.depth < limit) {
            answer = self.answer(machine, state)?;
            let Some(entries) = answer.map(|answer| store.entries(answer)) else {
                self.waiting.push(state);
                return Ok(());
            };
            for entry in entries.iter() {
                match entry.target() {
                    Target::Built(target) => {
                        self.found.extend(store.support(target).filter(|&term| store.reach(term)));
                        self.outbox.summary.count(store, target, entry.is_undefined(), 1);
                    }
                    Target::Fault(fault) => self.outbox.faults.push(fault),
                    Target::Deferred { .. } => unreachable!("the answer is normal"),
                }
            }
        }
        self.outbox.summary.count_state(answer.is_none(), 1);
        self.outbox.expansions.push((Expansion { state, answer }, 1));
        Ok(())
    }

    /// The normal answer for a state, or `None` if the general path must give it.
    #[inline]
    fn answer(&mut self, machine: &mut Machine, state: Term) -> Outcome<Option<Answer>> {
        let answer = match machine.store.memo(state.into()) {
            None if self.options.general => {
                self.fused.cyclic.push(state.into());
                None
            }
            None => self.fused.answer(machine, &self.program, state.into(), true)?,
            answer => answer,
        };
        Ok(answer.map(|answer| machine.writer.normal_answer(state, answer)))
    }

    /// Adds the states found lately to the total.
    fn count(&mut self, machine: &Machine) -> Outcome {
        let new =
            (self.found.len() - std::mem::replace(&mut self.counted, self.found.len())) as u64;
        let total = machine.runtime.monitor.states.fetch_add(new, Relaxed) + new;
        let outcome = if total > machine.runtime.limits.states {
            Err(Limit::States.into())
        } else {
            machine.runtime.check()
        };
        outcome.map_err(|limit| match self.found.last() {
            Some(&state) => limit.on(state),
            None => limit,
        })
    }

    /// Deals out the states found, which lie at `depth`, and tells every worker how things stand.
    fn report(&mut self, machine: &Machine, depth: u64) -> Outcome {
        self.count(machine)?;
        let workers = self.options.workers.get();
        // A few states go to the leader, so that a thin system ends up with one worker.
        let first = if self.found.len() <= RUN { LEADER } else { self.worker };
        let mut shares = vec![Vec::new(); workers];
        for (position, run) in self.found.chunks(RUN).enumerate() {
            shares[(first + position) % workers].extend(run);
        }
        let shares = shares.into_iter().enumerate().filter(|(_, share)| !share.is_empty());
        self.outbox.messages.extend(shares.map(|(worker, share)| (worker, Message::States(share))));
        let (is_waiting, is_faulty) = (!self.waiting.is_empty(), !self.outbox.faults.is_empty());
        if is_waiting {
            self.outbox
                .messages
                .push((LEADER, Message::Demand(std::mem::take(&mut self.fused.cyclic))));
        }
        self.broadcast(&Message::Report(Report {
            depth,
            found: self.found.len(),
            is_waiting,
            is_faulty,
        }));
        self.found.clear();
        self.counted = 0;
        Ok(())
    }

    fn broadcast(&mut self, message: &Message) {
        self.outbox
            .messages
            .extend((0..self.options.workers.get()).map(|worker| (worker, message.clone())));
    }
}
