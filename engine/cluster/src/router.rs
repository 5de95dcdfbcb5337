//! A search that is spread over the processes of a cluster.
//!
//! Each process runs the whole dataflow on a store of its own, and expands the states whose
//! structural hash falls to it. After each level, the leaders swap one message each. Until a level is
//! wide, every process explores everything, so a thin system costs no messages.

use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{Answer, Fault, FaultId, Limit, Outcome, PlanId, Shape, Summary, Term, mix};
use ptss_eval::{Machine, Runtime};
use serde::{Deserialize, Serialize};

use crate::batch::{self, Packer, TermBatch, Unpacker};
use crate::owner::Owners;

/// A batch is sealed once it has this many bytes, so that unpacking it stays in the cache.
const BATCH: usize = 1 << 17;

/// How many unbuilt successors a worker remembers, since most come up again soon.
const ROUTED: usize = 1 << 17;

/// What becomes of the transitions of states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Transitions {
    /// Only their number is wanted.
    #[default]
    Counted,
    /// Each process keeps those of its own states.
    Kept,
    /// Process 0 gets them all.
    Gathered,
}

/// The other processes, as one of them sees them.
pub trait Cluster: Send + Sync {
    /// This process's number, and how many there are.
    fn place(&self) -> (usize, usize);

    /// What the output needs.
    fn transitions(&self) -> Transitions;

    /// Sends each other process its message, and waits for one from each. `None` if a process has
    /// stopped, or once `is_stopped` says so.
    fn swap(&self, messages: Vec<Vec<u8>>, is_stopped: &dyn Fn() -> bool) -> Option<Vec<Vec<u8>>>;
}

/// What a worker has for the other processes after a step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Outgoing {
    batches: Vec<(usize, TermBatch)>,
    faults: Vec<FaultId>,
    summary: Summary,
    /// The size of what it expanded as every other process did.
    repeated: Summary,
}

/// What the other processes have sent after a level.
#[derive(Default)]
pub struct Incoming {
    /// States for this process to expand, or transitions for it to keep.
    pub batches: Vec<TermBatch>,
    /// The faults that they met.
    pub faults: Vec<FaultId>,
    /// The size of what they expanded.
    pub summary: Summary,
    /// Whether any process, this one included, has met a fault.
    pub is_faulty: bool,
    /// Whether any has states left.
    pub is_busy: bool,
}

/// What one process tells another after a level.
#[derive(Serialize, Deserialize)]
struct LevelMessage {
    batches: Vec<TermBatch>,
    /// Whether it has found or sent anything.
    is_busy: bool,
    summary: Summary,
    /// Its faults. Their terms are the states of the batch.
    faults: (Vec<Fault>, TermBatch),
    passed_over: Vec<PlanId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Every process expands every state.
    Repeated,
    /// Every process has found the whole level, and expands its own part.
    Parting,
    /// Every process has only its own part.
    Divided,
}

/// One worker's part.
pub struct Router {
    cluster: Arc<dyn Cluster>,
    process: usize,
    phase: Phase,
    routed: Vec<Shape>,
    owners: Owners,
    packers: Vec<Packer>,
    sealed: Vec<(usize, TermBatch)>,
    /// The leader's: what its workers have for the next messages, and the states of all processes.
    post: Outgoing,
    states: u64,
}

impl Router {
    /// A worker that starts by exploring everything, as those of all processes do.
    pub fn new(cluster: Arc<dyn Cluster>, worker: usize) -> Self {
        let (process, processes) = cluster.place();
        let packers = (0..processes).map(|_| Packer::new(cluster.place(), worker)).collect();
        let (routed, sealed, post) = Default::default();
        Self {
            cluster,
            process,
            phase: Phase::Repeated,
            routed,
            owners: Owners::new(processes),
            packers,
            sealed,
            post,
            states: 0,
        }
    }

    /// Whether the states are divided among the processes yet.
    pub fn is_divided(&self) -> bool {
        self.phase != Phase::Repeated
    }

    /// Whether this process has a use for the transitions of its states once it has sent them on.
    pub fn keeps_transitions(&self) -> bool {
        match self.cluster.transitions() {
            Transitions::Counted => false,
            Transitions::Kept => true,
            Transitions::Gathered => self.process == 0,
        }
    }

    /// Starts to divide the states at the first level that is wide.
    pub fn begin_level(&mut self, is_wide: bool) {
        self.phase = match self.phase {
            Phase::Repeated if is_wide => Phase::Parting,
            Phase::Repeated => Phase::Repeated,
            _ => Phase::Divided,
        };
    }

    /// Whether the transitions of this level's states are only to be counted.
    pub fn only_counts(&self) -> bool {
        self.is_divided() && self.cluster.transitions() == Transitions::Counted
    }

    /// The process that a state belongs to, if that is another.
    fn owner_of(&mut self, runtime: &Runtime, state: Term) -> Option<usize> {
        Some(self.owners.of_term(runtime, state)).filter(|&owner| owner != self.process)
    }

    /// Those of the states that are this process's, unless they all are.
    pub fn own_part(&mut self, runtime: &Runtime, states: &[Term]) -> Option<Vec<Term>> {
        (self.phase == Phase::Parting).then(|| {
            states
                .iter()
                .copied()
                .filter(|&state| self.owner_of(runtime, state).is_none())
                .collect()
        })
    }

    /// Moves the states of other processes, from `start` on, into their batches.
    pub fn send_foreign(&mut self, runtime: &Runtime, states: &mut Vec<Term>, start: usize) {
        if !self.is_divided() {
            return;
        }
        for state in states.split_off(start) {
            match self.owner_of(runtime, state) {
                Some(owner) => {
                    self.packers[owner].state(runtime, state);
                    self.seal(owner, BATCH);
                }
                None => states.push(state),
            }
        }
    }

    /// Takes successors that are not built. It packs those of other processes, builds its own, and
    /// adds the new ones among them to `found`.
    pub fn route(&mut self, machine: &mut Machine, shapes: &mut Vec<Shape>, found: &mut Vec<Term>) {
        let runtime = machine.runtime;
        let store = machine.store;
        self.routed.resize(ROUTED, [0; 3]);
        shapes.retain(|&shape| {
            let line = shape.iter().fold(0, |hash, &word| mix(hash, word.into())) as usize % ROUTED;
            if std::mem::replace(&mut self.routed[line], shape) == shape {
                return false;
            }
            let owner = self.owners.of_shape(runtime, shape);
            if owner == self.process {
                return true;
            }
            self.packers[owner].shape(runtime, shape);
            self.seal(owner, BATCH);
            false
        });
        for batch in shapes.chunks(32) {
            machine
                .writer
                .terms(batch, |_, state| found.extend(store.reach(state).then_some(state)));
        }
        shapes.clear();
    }

    /// Sends the transitions of a state on to process 0, if that needs them.
    pub fn expanded(&mut self, runtime: &Runtime, state: Term, answer: Answer) {
        if self.process != 0
            && self.is_divided()
            && self.cluster.transitions() == Transitions::Gathered
        {
            self.packers[0].expansion(runtime, state, answer);
            self.seal(0, BATCH);
        }
    }

    fn seal(&mut self, process: usize, least: usize) {
        if self.packers[process].len() >= least {
            self.sealed.push((process, self.packers[process].seal()));
        }
    }

    /// Takes all that this worker has for the others, with the faults and the size of its step.
    pub fn outgoing(&mut self, faults: &[FaultId], summary: Summary) -> Outgoing {
        if !self.is_divided() {
            return Outgoing { repeated: summary, ..Outgoing::default() };
        }
        for process in 0..self.packers.len() {
            self.seal(process, 1);
        }
        let batches = take(&mut self.sealed);
        let faults = faults.to_vec();
        Outgoing { batches, faults, summary, repeated: Summary::default() }
    }

    /// Keeps, on the leader, what a worker has for the next messages.
    pub fn receive(&mut self, mut outgoing: Outgoing) {
        self.post.batches.append(&mut outgoing.batches);
        self.post.faults.append(&mut outgoing.faults);
        self.post.summary += outgoing.summary;
        self.states += (outgoing.summary.states + outgoing.repeated.states) as u64;
    }

    /// Swaps messages with the other leaders.
    pub fn swap(&mut self, machine: &mut Machine, has_found: bool) -> Outcome<Incoming> {
        let runtime = machine.runtime;
        let Outgoing { mut batches, mut faults, summary, .. } = take(&mut self.post);
        faults.sort_unstable();
        faults.dedup();
        let faults: Vec<Fault> = faults.into_iter().map(|fault| runtime.fault(fault)).collect();
        let mut packer = Packer::new(self.cluster.place(), 0);
        for term in faults.iter().filter_map(|fault| fault.term) {
            packer.state(runtime, term);
        }
        let mut incoming = Incoming {
            is_faulty: !faults.is_empty(),
            is_busy: has_found || !batches.is_empty(),
            ..Incoming::default()
        };
        let faults = (faults, packer.seal());
        let messages = (0..self.packers.len()).map(|process| {
            batch::encode(&LevelMessage {
                batches: batches
                    .extract_if(.., |addressed| addressed.0 == process)
                    .map(|addressed| addressed.1)
                    .collect(),
                is_busy: incoming.is_busy,
                summary,
                faults: faults.clone(),
                passed_over: runtime.passed_over.lock().clone(),
            })
        });
        let messages = self.cluster.swap(messages.collect(), &|| runtime.check().is_err());
        runtime.check()?;

        for message in messages.ok_or(Limit::Peer)? {
            let mut message: LevelMessage = batch::decode(&message).ok_or(Limit::Peer)?;
            incoming.batches.append(&mut message.batches);
            incoming.is_busy |= message.is_busy;
            self.states += message.summary.states as u64;
            incoming.summary += message.summary;
            for plan in message.passed_over {
                runtime.pass_over(plan);
            }
            let terms = Unpacker::default().unpack(&message.faults.1, &mut machine.writer);
            let mut terms = terms.ok_or(Limit::Peer)?.into_iter();
            for fault in message.faults.0 {
                let term = fault.term.and_then(|_| terms.next());
                incoming.faults.push(runtime.intern_fault(Fault { term, ..fault }));
                incoming.is_faulty = true;
            }
        }
        // The workers add what they find to the last count that is the same everywhere.
        runtime.monitor.states.store(self.states, Relaxed);
        runtime.monitor.expanded.store(self.states, Relaxed);
        match self.states > runtime.limits.states {
            true => Err(Limit::States.into()),
            false => Ok(incoming),
        }
    }
}
