//! One worker's part in the search for states.
//!
//! The search is breadth-first and goes in steps, one for each timestamp. In a step every worker
//! expands its share of a level and tells all the others what it found, so all take the same next
//! decision. A level ends only when the general path has answered its last waiting state. Depths
//! and the set of faults met are therefore the same for any number of workers.
//!
//! A worker that holds a whole level, and finds the next one small, carries on within the step:
//! a long thin system does not pay for coordination at every state.

use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::editor::Editor;
use super::messages::{LEADER, Message, Outbox, Report};
use super::well_founded::InstanceId;
use super::{Input, Mode, Options};
use crate::code::{Machine, Scratch};
use crate::edits::{Change, Log, Source};
use crate::eval::{Fused, Grounder, Instance, Program};
use crate::fault::{Fault, FaultId, Limit, Outcome};
use crate::runtime::Runtime;
use crate::store::{Answer, Reading, Target};
use crate::system::{Expansion, Summary};
use crate::value::Term;

/// States are dealt out in runs of this many, which were built together and lie close in memory.
const RUN: usize = 256;

/// The most states that a worker expands in one step by carrying on alone.
const SOLO: usize = 1 << 16;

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
    /// This worker's share of the next level, and the reports on that level so far.
    next: Vec<Term>,
    level: Report,
    /// States of the current level that wait for the general path.
    waiting: Vec<Term>,
    /// The depth of the current level.
    depth: u64,
    /// The state last begun, to blame for a limit that has no other culprit.
    latest: Option<Term>,
    /// States found and not yet sent, and how many of them count towards the limit already.
    found: Vec<Term>,
    counted: usize,
    /// What this step has expanded, by depth, and its size.
    expanded: Vec<(u64, Vec<Expansion>)>,
    summary: Summary,
    outbox: Outbox,
    // The rest is the leader's.
    grounder: Grounder,
    last_instance: InstanceId,
    /// The instances to retract when the epoch ends, if edits may follow.
    instances: Vec<(InstanceId, Instance)>,
    fact_faults: foldhash::HashMap<FaultId, isize>,
    editor: Option<Editor>,
    /// Whether the editor waits for the general path.
    is_deriving: bool,
}

/// What the messages of one step call for.
#[derive(Default)]
struct Calls {
    begin: bool,
    roots: Vec<(Term, isize)>,
    ground: bool,
    retry: bool,
    reported: bool,
    wait: bool,
}

impl Explorer {
    pub(super) fn new(runtime: Arc<Runtime>, options: Options, mode: Mode, worker: usize) -> Self {
        let mut scratch = Scratch::default();
        scratch.log = mode.takes_edits.then(Log::default);
        let search = Search {
            options,
            worker,
            program: Program::default(),
            fused: Fused::default(),
            next: Vec::new(),
            level: Report::default(),
            waiting: Vec::new(),
            depth: 0,
            found: Vec::new(),
            counted: 0,
            latest: None,
            expanded: Vec::new(),
            summary: Summary::default(),
            outbox: Outbox::default(),
            grounder: Grounder::new(!options.general),
            last_instance: 0,
            instances: Vec::new(),
            fact_faults: foldhash::HashMap::default(),
            editor: (mode.takes_edits && worker == LEADER).then(|| Editor::new(mode.view)),
            is_deriving: false,
        };
        Self { runtime, scratch, search }
    }

    /// Acts on all the messages of one timestamp.
    pub(super) fn step(&mut self, messages: Vec<Message>) -> Outbox {
        let (mut machine, search) =
            (Machine::new(&self.runtime, &mut self.scratch), &mut self.search);
        match self.runtime.check().and_then(|()| search.step(&mut machine, messages)) {
            Ok(()) => Outbox {
                evaluated: take(&mut search.fused.evaluated) + search.grounder.take_evaluated(),
                ..take(&mut search.outbox)
            },
            Err(limit) => {
                self.runtime.halt(search.latest.into_iter().fold(limit, Fault::on));
                Outbox::default()
            }
        }
    }
}

impl Search {
    fn step(&mut self, machine: &mut Machine, messages: Vec<Message>) -> Outcome {
        let mut calls = Calls::default();
        messages.into_iter().for_each(|message| self.receive(machine, message, &mut calls));
        if calls.begin || calls.retry {
            self.fused.reset();
        }
        if calls.begin && self.worker == LEADER {
            self.begin(machine, calls.roots)
        } else if calls.ground {
            self.ground(machine)
        } else if calls.retry && self.is_deriving {
            self.derive(machine)
        } else if calls.retry && !self.waiting.is_empty() {
            let states = take(&mut self.waiting);
            self.expand_level(machine, states, false)
        } else if calls.reported && !calls.wait {
            let (level, states) = (take(&mut self.level), take(&mut self.next));
            self.depth = level.depth;
            match states.len() {
                _ if level.is_faulty || level.found == 0 => self.finish(machine, level.is_faulty),
                0 => Ok(()),
                share => self.expand_level(machine, states, share == level.found),
            }
        } else {
            Ok(())
        }
    }

    fn receive(&mut self, machine: &mut Machine, message: Message, calls: &mut Calls) {
        match message {
            Message::Inputs(inputs) => {
                inputs
                    .into_iter()
                    .for_each(|(input, change)| self.update(machine, input, change, calls));
                calls.begin = true;
            }
            Message::FactFaults(faults) => {
                faults.into_iter().for_each(|(fault, change)| {
                    *self.fact_faults.entry(fault).or_default() += change
                });
                calls.begin = true;
            }
            Message::States(mut states) => self.next.append(&mut states),
            Message::Report(report) => {
                self.level.depth = self.level.depth.max(report.depth);
                self.level.found += report.found;
                self.level.is_faulty |= report.is_faulty;
                (calls.reported, calls.wait) = (true, calls.wait || report.is_waiting);
            }
            Message::Expanded(levels, summary, log) => {
                if let Some(editor) = &mut self.editor {
                    editor.receive(levels, summary, log);
                }
            }
            Message::Demand(queries) => {
                queries.into_iter().for_each(|query| self.grounder.demand(query));
                calls.ground = true;
            }
            Message::Truth(changes) => {
                changes.into_iter().for_each(|(atom, change)| self.grounder.learn(atom, change))
            }
            Message::Solved => calls.retry = true,
        }
    }

    fn update(&mut self, machine: &mut Machine, input: Input, change: isize, calls: &mut Calls) {
        let mut note = |change| {
            self.editor
                .iter_mut()
                .zip([change])
                .for_each(|(editor, change)| editor.changes.push(change))
        };
        match input {
            Input::Rule(plan) => {
                self.program.update_rule(machine, plan, change > 0);
                note(Change::Rule(plan));
            }
            Input::Row(row) => self.program.update_row(machine, row, change > 0, |key| {
                note(Change::Source(Source::Rows(key)))
            }),
            Input::Universe(term) => {
                self.program.update_universe(term, change);
                note(Change::Source(Source::Universe));
            }
            Input::Root(term) => calls.roots.push((term, change)),
            Input::Asked(term, ask) => {
                if let Some(editor) = self.editor.as_mut().filter(|_| change > 0) {
                    editor.asked.push(machine.writer.query(term, ask, Reading::Model));
                }
            }
            Input::Clause(..) => unreachable!("clauses arrive as the rows that they derive"),
        }
    }

    /// Starts an epoch's search.
    fn begin(&mut self, machine: &mut Machine, roots: Vec<(Term, isize)>) -> Outcome {
        let (seeds, depth, states) = match &mut self.editor {
            Some(editor) => {
                editor.begin(machine, &self.program, &mut self.fused, roots, self.options)
            }
            None => (roots.into_iter().map(|(root, _)| root).collect(), 0, 0),
        };
        machine.runtime.monitor.states.store(states, Relaxed);
        machine.runtime.monitor.expanded.store(states, Relaxed);
        self.fact_faults.retain(|_, count| *count != 0);
        self.outbox.faults.extend(self.fact_faults.keys());
        if seeds.is_empty() || !self.fact_faults.is_empty() {
            return self.finish(machine, !self.fact_faults.is_empty());
        }
        self.found.extend(seeds.into_iter().filter(|&seed| machine.store.reach(seed)));
        self.report(machine, depth)
    }

    fn finish(&mut self, machine: &mut Machine, is_faulty: bool) -> Outcome {
        let Some(editor) = &mut self.editor else { return Ok(()) };
        editor.finish(machine, &mut self.outbox);
        if is_faulty {
            self.close(machine);
            return Ok(());
        }
        self.derive(machine)
    }

    fn derive(&mut self, machine: &mut Machine) -> Outcome {
        let Some(editor) = &mut self.editor else { return Ok(()) };
        self.is_deriving =
            !editor.derive(machine, &self.program, &mut self.fused, &mut self.outbox)?;
        match self.is_deriving {
            true => {
                self.outbox.messages.push((LEADER, Message::Demand(take(&mut self.fused.cyclic))))
            }
            false => self.close(machine),
        }
        Ok(())
    }

    /// Ends an epoch. The answers of cyclic queries are in the memo, so their instances can go.
    fn close(&mut self, machine: &mut Machine) {
        self.outbox.index_size = self.editor.as_mut().map(|editor| editor.close(machine));
        self.outbox.instances.extend(self.instances.drain(..).map(|instance| (instance, -1)));
    }

    fn ground(&mut self, machine: &mut Machine) -> Outcome {
        if self.advance_grounder(machine)? {
            self.broadcast(&Message::Solved);
        }
        Ok(())
    }

    /// True if all that was demanded is answered, and false if that takes another step.
    fn advance_grounder(&mut self, machine: &mut Machine) -> Outcome<bool> {
        let Some(instances) = self.grounder.advance(machine, &self.program)? else {
            return Ok(true);
        };
        for instance in instances {
            self.last_instance += 1;
            self.instances
                .extend(self.editor.is_some().then(|| (self.last_instance, instance.clone())));
            self.outbox.instances.push(((self.last_instance, instance), 1));
        }
        // Their truth values arrive at the next timestamp, together with this.
        self.outbox.messages.push((LEADER, Message::Demand(Vec::new())));
        Ok(false)
    }

    fn expand_level(
        &mut self,
        machine: &mut Machine,
        mut states: Vec<Term>,
        is_alone: bool,
    ) -> Outcome {
        loop {
            let mut expansions = Vec::with_capacity(states.len());
            for run in states.chunks(RUN) {
                let before = expansions.len();
                for &state in run {
                    self.latest = Some(state);
                    expansions.extend(self.expand(machine, state)?);
                }
                machine
                    .runtime
                    .monitor
                    .expanded
                    .fetch_add((expansions.len() - before) as u64, Relaxed);
                self.count(machine)?;
            }
            self.expanded.push((self.depth, expansions));
            let goes_on = is_alone
                && (1..=RUN).contains(&self.found.len())
                && self.waiting.is_empty()
                && self.outbox.faults.is_empty()
                && (self.summary.states as usize) < SOLO;
            if !goes_on {
                return self.report(machine, self.depth + 1);
            }
            states.clear();
            std::mem::swap(&mut states, &mut self.found);
            (self.depth, self.counted) = (self.depth + 1, 0);
        }
    }

    /// `None` if the state has to wait.
    #[inline]
    fn expand(&mut self, machine: &mut Machine, state: Term) -> Outcome<Option<Expansion>> {
        let store = machine.store;
        let mut answer = None;
        if self.options.depth.is_none_or(|limit| self.depth < limit) {
            answer = self.answer(machine, state)?;
            let Some(entries) = answer.map(|answer| store.entries(answer)) else {
                self.waiting.push(state);
                return Ok(None);
            };
            for entry in entries.iter() {
                match entry.target() {
                    Target::Built(target) => {
                        self.found.extend(store.support(target).filter(|&term| store.reach(term)))
                    }
                    Target::Fault(fault) => self.outbox.faults.push(fault),
                    Target::Deferred { .. } => unreachable!("the answer is normal"),
                }
            }
        }
        self.summary.count(store, answer, 1);
        Ok(Some(Expansion { state, answer }))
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
                self.fused.cyclic.drain(..).for_each(|query| self.grounder.demand(query));
                if !self.advance_grounder(machine)? {
                    break None;
                }
                self.fused.reset();
            },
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
    fn report(&mut self, machine: &mut Machine, depth: u64) -> Outcome {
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
            self.outbox.messages.push((LEADER, Message::Demand(take(&mut self.fused.cyclic))));
        }
        self.broadcast(&Message::Report(Report {
            depth,
            found: self.found.len(),
            is_waiting,
            is_faulty,
        }));
        let (expanded, summary) = (take(&mut self.expanded), take(&mut self.summary));
        if let Some(log) = &mut machine.log {
            self.outbox.messages.push((LEADER, Message::Expanded(expanded, summary, take(log))));
        } else {
            self.outbox
                .expansions
                .extend(expanded.into_iter().flat_map(|level| level.1).map(|it| (it, 1)));
            self.outbox.summary = summary;
        }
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
