//! One worker's part in the search for states.
//!
//! The search is breadth-first and goes in steps, one for each timestamp. In a step every worker
//! expands what it can get of a level and tells all the others what it found, so all take the same next
//! decision. A level ends only when the general path has answered its last waiting state. Depths
//! and the set of faults met are therefore the same for any number of workers.
//!
//! A small level goes to the leader alone, which carries on within the step while the next is small
//! too: a long thin system does not pay for coordination at every state.

mod epoch;
mod level;

use std::mem::take;
use std::sync::Arc;

use ptss_cluster::{Incoming, Router, TermBatch};
use ptss_core::{Fault, FaultId, Input, Instance, Limit, Outcome, QueryKind, Summary, Term};
use ptss_eval::{Fused, Grounder, Log, Machine, Program, Runtime, Scratch, Source};
use ptss_fixpoints::{InstanceId, LEADER};

use crate::difference::Expansion;
use crate::edits::Change;
use crate::epoch::{Mode, Options};
use crate::frontier::{FrontierChunk, RUN};
use crate::maintenance::Maintenance;
use crate::messages::{Message, Outbox, Report};

pub(crate) struct Explorer {
    runtime: Arc<Runtime>,
    scratch: Scratch,
    search: Search,
}

struct Search {
    options: Options,
    worker: usize,
    program: Program,
    fused: Fused,
    router: Option<Router>,
    /// The next level, and the reports on it so far.
    next: Vec<Arc<FrontierChunk>>,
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
    /// The roots that come or go in this epoch.
    roots: Vec<(Term, isize)>,
    grounder: Grounder,
    last_instance: InstanceId,
    /// The instances to retract when the epoch ends, if edits may follow.
    instances: Vec<(InstanceId, Instance)>,
    fact_faults: foldhash::HashMap<FaultId, isize>,
    maintenance: Option<Maintenance>,
    /// Whether the view, or a term that was asked about, waits for the general path.
    is_deriving: bool,
}

/// What a worker does in one step. Each message calls for a phase, and the last of those in this
/// order is the one that runs.
enum Phase {
    /// No message has called for work.
    Idle,
    /// Every worker has reported on its part of a level.
    NextLevel,
    /// Some worker has states that wait for the general path, so the level goes on.
    AwaitGrounder,
    /// States have come from other processes.
    Unpack(Vec<TermBatch>, Report),
    /// The general path has answered all that was demanded.
    Retry,
    /// The leader works on cyclic queries.
    Ground,
    /// The leader takes up the search after an edit.
    Resume,
    /// All workers evaluate the states that an edit has touched.
    Refresh(Arc<FrontierChunk>),
    /// The inputs have changed.
    Begin,
}

impl Phase {
    fn priority(&self) -> u8 {
        match self {
            Self::Idle => 0,
            Self::NextLevel => 1,
            Self::AwaitGrounder => 2,
            Self::Unpack(..) => 3,
            Self::Retry => 4,
            Self::Ground => 5,
            Self::Resume => 6,
            Self::Refresh(_) => 7,
            Self::Begin => 8,
        }
    }
}

impl Explorer {
    pub(crate) fn new(runtime: Arc<Runtime>, options: Options, mode: &Mode, worker: usize) -> Self {
        let mut scratch = Scratch::default();
        scratch.log = mode.takes_edits.then(Log::default);
        let router = mode.cluster.clone().map(Router::new);
        let mut fused = Fused::default();
        fused.forgets_goals = router.as_ref().is_some_and(|router| !router.keeps_transitions());
        let search = Search {
            options,
            worker,
            program: Program::default(),
            fused,
            router,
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
            roots: Vec::new(),
            last_instance: 0,
            instances: Vec::new(),
            fact_faults: foldhash::HashMap::default(),
            maintenance: (mode.takes_edits && worker == LEADER)
                .then(|| Maintenance::new(mode.view)),
            is_deriving: false,
        };
        Self { runtime, scratch, search }
    }

    /// Acts on all the messages of one timestamp.
    pub(crate) fn step(&mut self, messages: Vec<Message>) -> Outbox {
        let mut machine = Machine::new(&self.runtime, &mut self.scratch);
        let search = &mut self.search;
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
        let phases = messages.into_iter().map(|message| self.receive(machine, message));
        match phases.max_by_key(Phase::priority).unwrap_or(Phase::Idle) {
            Phase::Idle | Phase::AwaitGrounder => Ok(()),
            Phase::NextLevel => self.next_level(machine),
            Phase::Unpack(batches, report) => self.unpack(machine, &batches, report),
            Phase::Retry => self.retry(machine),
            Phase::Ground => self.ground(machine),
            Phase::Resume => self.resume(machine),
            Phase::Refresh(chunk) => {
                self.refresh(machine, &chunk);
                Ok(())
            }
            Phase::Begin => self.begin(machine),
        }
    }

    /// Takes up what was waiting for the general path.
    fn retry(&mut self, machine: &mut Machine) -> Outcome {
        self.fused.reset();
        if self.is_deriving {
            return self.derive(machine);
        }
        if self.waiting.is_empty() {
            return Ok(());
        }
        let waiting = FrontierChunk::new(self.worker, take(&mut self.waiting), 1);
        self.expand_level(machine, vec![Arc::new(waiting)], false)
    }

    /// Goes on once a level has been expanded.
    fn next_level(&mut self, machine: &mut Machine) -> Outcome {
        let found: usize = self.next.iter().map(|chunk| chunk.len()).sum();
        if !self.level.is_settled && self.router.as_ref().is_some_and(Router::is_divided) {
            return self.swap(machine, found > 0);
        }
        let level = take(&mut self.level);
        let chunks = take(&mut self.next);
        let is_wide = found > RUN;
        self.depth = level.depth;
        if level.is_faulty || found == 0 && !level.is_busy {
            return self.finish(machine, level.is_faulty);
        }
        let mut is_alone = !is_wide;
        if let Some(router) = &mut self.router {
            router.begin_level(is_wide);
            is_alone = !router.is_divided();
        }
        if is_wide || self.worker == LEADER {
            self.expand_level(machine, chunks, is_alone)?;
        }
        Ok(())
    }

    /// The leader swaps messages with the other processes, and deals out their batches.
    fn swap(&mut self, machine: &mut Machine, has_found: bool) -> Outcome {
        let Some(router) = self.router.as_mut().filter(|_| self.worker == LEADER) else {
            return Ok(());
        };
        let Incoming { mut batches, faults, summary, is_faulty, is_busy } =
            router.swap(machine, has_found)?;
        self.outbox.faults.extend(faults);
        self.outbox.summary += summary;
        let report = Report { is_faulty, is_busy, is_settled: true, ..Report::default() };
        for worker in (0..self.options.workers.get()).rev() {
            let part = batches.split_off(batches.len() - batches.len() / (worker + 1));
            self.outbox.messages.push((worker, Message::Incoming(part, report)));
        }
        Ok(())
    }

    /// This takes a step of its own, since every state of a level is marked before any is expanded.
    fn unpack(&mut self, machine: &mut Machine, batches: &[TermBatch], report: Report) -> Outcome {
        let mut states = Vec::new();
        for batch in batches {
            machine.runtime.check()?;
            let sent = batch.unpack(&mut machine.writer).ok_or(Limit::Peer)?;
            states.extend(sent.into_iter().filter(|&state| machine.store.reach(state)));
        }
        self.announce(states, report);
        Ok(())
    }

    /// Takes a message in, and gives the phase that it calls for.
    fn receive(&mut self, machine: &mut Machine, message: Message) -> Phase {
        match message {
            Message::Inputs(inputs) => {
                for (input, change) in inputs {
                    self.update(machine, input, change);
                }
                Phase::Begin
            }
            Message::FactFaults(faults) => {
                for (fault, change) in faults {
                    *self.fact_faults.entry(fault).or_default() += change;
                }
                Phase::Begin
            }
            Message::Report(report, chunk) => {
                self.next.push(chunk);
                self.level.depth = self.level.depth.max(report.depth);
                self.level.is_faulty |= report.is_faulty;
                self.level.is_settled |= report.is_settled;
                self.level.is_busy |= report.is_busy;
                if report.is_waiting { Phase::AwaitGrounder } else { Phase::NextLevel }
            }
            Message::Outgoing(outgoing) => {
                if let Some(router) = &mut self.router {
                    router.receive(outgoing);
                }
                Phase::Idle
            }
            Message::Incoming(batches, report) => Phase::Unpack(batches, report),
            Message::Expanded(levels, summary, log) => {
                if let Some(maintenance) = &mut self.maintenance {
                    maintenance.receive(levels, summary, log);
                }
                Phase::Idle
            }
            Message::Demand(queries) => {
                for query in queries {
                    self.grounder.demand(query);
                }
                Phase::Ground
            }
            Message::Truth(changes) => {
                for (atom, change) in changes {
                    self.grounder.learn(atom, change);
                }
                Phase::Idle
            }
            Message::Refresh(chunk) => Phase::Refresh(chunk),
            Message::Refreshed => Phase::Resume,
            Message::Solved => Phase::Retry,
        }
    }

    fn update(&mut self, machine: &mut Machine, input: Input, change: isize) {
        let mut note = |change| {
            if let Some(maintenance) = &mut self.maintenance {
                maintenance.changes.push(change);
            }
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
            Input::Root(_) | Input::Roots(_) => {
                self.roots.extend(machine.runtime.roots(&input).iter().map(|&root| (root, change)));
            }
            Input::Asked(term, selector) => {
                if let Some(maintenance) = self.maintenance.as_mut().filter(|_| change > 0) {
                    maintenance.asked.push(machine.writer.query(term, selector, QueryKind::Model));
                }
            }
            Input::Clause(..) => unreachable!("clauses arrive as the rows that they derive"),
        }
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
                .extend(self.maintenance.is_some().then(|| (self.last_instance, instance.clone())));
            self.outbox.instances.push(((self.last_instance, instance), 1));
        }
        // Their truth values arrive at the next timestamp, together with this.
        self.outbox.messages.push((LEADER, Message::Demand(Vec::new())));
        Ok(false)
    }

    fn broadcast(&mut self, message: &Message) {
        self.outbox
            .messages
            .extend((0..self.options.workers.get()).map(|worker| (worker, message.clone())));
    }
}
