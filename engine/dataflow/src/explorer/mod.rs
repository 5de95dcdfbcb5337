//! One worker's part in the search for states.
//!
//! The search is breadth-first and goes in steps, one for each timestamp. In a step every worker
//! expands what it can get of a level and tells all the others what it found, so all take the same next
//! decision. Depths and the set of faults met are therefore the same for any number of workers.
//!
//! A small level goes to the leader alone, which carries on within the step while the next is small
//! too: a long thin system does not pay for coordination at every state.

mod epoch;
mod eviction;
mod level;

use std::mem::take;
use std::sync::Arc;

use ptss_cluster::{Incoming, Router, TermBatch, Unpacker};
use ptss_core::{Fault, Limit, Outcome, Query, Term};
use ptss_eval::{Answerer, Log, Machine, Program, Scratch};
use ptss_fixpoints::LEADER;

use crate::edits::Maintenance;
use crate::epoch::{EpochOutput, Options};
use crate::frontier::{FrontierChunk, RUN};
use crate::graph::Shared;
use crate::inputs::Start;
use crate::messages::{Message, Progress, Report};
use crate::views::Collector;

pub(crate) struct Explorer {
    scratch: Scratch,
    search: Search,
}

struct Search {
    shared: Arc<Shared>,
    options: Options,
    worker: usize,
    answerer: Answerer,
    router: Option<Router>,
    unpacker: Unpacker,
    collector: Option<Collector>,
    /// The next level, and the reports on it so far.
    next: Vec<Arc<FrontierChunk>>,
    level: Report,
    /// The depth of the current level.
    depth: u64,
    /// Whether that level is left for the next stage, and the states from which it would be.
    is_paused: bool,
    enough: u64,
    /// The state last begun, to blame for a limit that has no other culprit.
    latest: Option<Term>,
    /// States found and not yet sent, and how many of them count towards the limit already.
    found: Vec<Term>,
    counted: usize,
    /// What this step has done, and the messages that it sends.
    progress: Progress,
    messages: Vec<(usize, Message)>,
    output: EpochOutput,
    // The rest is the leader's.
    start: Start,
    maintenance: Option<Maintenance>,
    /// Where no edit can follow: the group of each state, for the view.
    groups: Vec<Query>,
    /// What to do once the differential computations are idle.
    awaited: Option<Phase>,
}

/// What a worker does in one step. Each message calls for a phase, and the last of those in this
/// order is the one that runs.
enum Phase {
    /// No message has called for work.
    Idle,
    /// Every worker has reported on its part of a level.
    NextLevel,
    /// States have come from other processes.
    Unpack(Vec<TermBatch>, Report),
    /// The leader takes up the search after an edit.
    Resume,
    /// All workers evaluate the states that an edit has touched.
    Refresh(Arc<FrontierChunk>),
    /// The inputs have changed.
    Begin,
    /// The well-founded model has caught up with the instances that an edit has changed so far.
    Propagate,
    /// It and the view have caught up with the whole epoch.
    Close,
}

impl Phase {
    fn priority(&self) -> u8 {
        match self {
            Self::Idle => 0,
            Self::NextLevel => 1,
            Self::Unpack(..) => 2,
            Self::Resume => 3,
            Self::Refresh(_) => 4,
            Self::Begin => 5,
            Self::Propagate | Self::Close => 6,
        }
    }
}

impl Explorer {
    pub(crate) fn new(
        shared: Arc<Shared>,
        worker: usize,
        maintenance: Option<Maintenance>,
    ) -> Self {
        let Shared { options, ref mode, .. } = *shared;
        let mut scratch = Scratch::default();
        scratch.log = mode.takes_edits.then(Log::default);
        let router = mode.cluster.clone().map(|cluster| Router::new(cluster, worker));
        let mut answerer = Answerer::new(options.general);
        answerer.fused.forgets_goals =
            router.as_ref().is_some_and(|router| !router.keeps_transitions());
        let search = Search {
            options,
            worker,
            answerer,
            router,
            unpacker: Unpacker::default(),
            collector: mode.view_of_states().map(Collector::new),
            next: Vec::new(),
            level: Report::default(),
            depth: 0,
            is_paused: false,
            enough: u64::MAX,
            found: Vec::new(),
            counted: 0,
            latest: None,
            progress: Progress::default(),
            messages: Vec::new(),
            output: EpochOutput::default(),
            start: Start::default(),
            maintenance,
            groups: Vec::new(),
            awaited: None,
            shared,
        };
        Self { scratch, search }
    }

    /// Gives the leader what [`Message::Begin`] starts from.
    pub(crate) fn prepare(&mut self, start: Start) {
        self.search.start = start;
    }

    /// Whether the last step has left work for when the differential computations are idle.
    pub(crate) fn is_waiting(&self) -> bool {
        self.search.awaited.is_some()
    }

    /// Whether they are now.
    pub(crate) fn can_go_on(&self) -> bool {
        self.is_waiting() && !self.search.maintenance.as_ref().is_some_and(Maintenance::is_busy)
    }

    /// Lets the differential computations end.
    pub(crate) fn close_inputs(&mut self) {
        self.search.maintenance = None;
    }

    pub(crate) fn take_output(&mut self) -> EpochOutput {
        EpochOutput {
            evaluated: self.search.answerer.take_evaluated(),
            ..take(&mut self.search.output)
        }
    }

    /// Acts on all the messages of one timestamp, and gives those for the next.
    pub(crate) fn step(&mut self, messages: Vec<Message>) -> Vec<(usize, Message)> {
        let search = &mut self.search;
        let shared = search.shared.clone();
        let runtime = &*shared.host.runtime;
        let mut machine = Machine::new(runtime, &mut self.scratch);
        search.enough = shared.stage.read().enough;
        let awaited = search.awaited.take();
        let phases = messages.into_iter().map(|message| search.receive(message)).chain(awaited);
        let phase = phases.max_by_key(Phase::priority).unwrap_or(Phase::Idle);
        if let Err(limit) =
            runtime.check().and_then(|()| search.run(&mut machine, &shared.program.read(), phase))
        {
            runtime.halt(search.latest.into_iter().fold(limit, Fault::on));
            search.messages.clear();
        }
        take(&mut search.messages)
    }
}

impl Search {
    fn run(&mut self, machine: &mut Machine, program: &Program, phase: Phase) -> Outcome {
        match phase {
            Phase::Idle => Ok(()),
            Phase::NextLevel => self.next_level(machine, program),
            Phase::Unpack(batches, report) => self.unpack(machine, &batches, report),
            Phase::Resume => self.resume(machine, program),
            Phase::Refresh(chunk) => {
                self.refresh(machine, program, &chunk);
                Ok(())
            }
            Phase::Begin => self.begin(machine, program),
            Phase::Propagate => self.propagate(machine, program),
            Phase::Close => {
                self.close(machine);
                Ok(())
            }
        }
    }

    /// Goes on once a level has been expanded.
    fn next_level(&mut self, machine: &mut Machine, program: &Program) -> Outcome {
        if take(&mut self.level.calls_for_eviction) {
            self.evict(machine);
            return Ok(());
        }
        let found: usize = self.next.iter().map(|chunk| chunk.len()).sum();
        if !self.level.is_settled && self.router.as_ref().is_some_and(Router::is_divided) {
            return self.swap(machine, found > 0);
        }
        let level = take(&mut self.level);
        let chunks = take(&mut self.next);
        let is_wide = found > RUN;
        self.depth = level.depth;
        self.is_paused = level.has_enough;
        if level.is_faulty || found == 0 && !level.is_busy {
            return self.finish(machine, program, level.is_faulty);
        }
        let mut is_alone = !is_wide;
        if let Some(router) = &mut self.router {
            router.begin_level(is_wide);
            is_alone = !router.is_divided();
        }
        if is_wide || self.worker == LEADER {
            self.expand_level(machine, program, chunks, is_alone)?;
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
        self.output.faults.extend(faults);
        self.output.summary += summary;
        let report = Report { is_faulty, is_busy, is_settled: true, ..Report::default() };
        let workers = self.options.workers.get();
        for worker in 0..workers {
            let part = batches.extract_if(.., |batch| batch.reader(workers) == worker).collect();
            self.messages.push((worker, Message::Incoming(part, report)));
        }
        Ok(())
    }

    /// This takes a step of its own, since every state of a level is marked before any is expanded.
    fn unpack(&mut self, machine: &mut Machine, batches: &[TermBatch], report: Report) -> Outcome {
        let mut states = Vec::new();
        for batch in batches {
            machine.runtime.check()?;
            let sent = self.unpacker.unpack(batch, &mut machine.writer).ok_or(Limit::Peer)?;
            states.extend(sent.into_iter().filter(|&state| machine.store.reach(state)));
        }
        self.announce(states, report);
        Ok(())
    }

    /// Takes a message in, and gives the phase that it calls for.
    fn receive(&mut self, message: Message) -> Phase {
        match message {
            Message::Begin => Phase::Begin,
            Message::Report(report, chunk) => {
                self.next.push(chunk);
                self.level.depth = self.level.depth.max(report.depth);
                self.level.is_faulty |= report.is_faulty;
                self.level.has_enough |= report.has_enough;
                self.level.calls_for_eviction |= report.calls_for_eviction;
                self.level.is_settled |= report.is_settled;
                self.level.is_busy |= report.is_busy;
                Phase::NextLevel
            }
            Message::Evicted => Phase::NextLevel,
            Message::Outgoing(outgoing) => {
                if let Some(router) = &mut self.router {
                    router.receive(outgoing);
                }
                Phase::Idle
            }
            Message::Incoming(batches, report) => Phase::Unpack(batches, report),
            Message::Expanded(mut progress) => {
                match &mut self.maintenance {
                    Some(maintenance) => maintenance.receive(*progress),
                    None => self.groups.append(&mut progress.groups),
                }
                Phase::Idle
            }
            Message::Refresh(chunk) => Phase::Refresh(chunk),
            Message::Refreshed => Phase::Resume,
        }
    }

    fn broadcast(&mut self, message: &Message) {
        self.messages
            .extend((0..self.options.workers.get()).map(|worker| (worker, message.clone())));
    }
}
