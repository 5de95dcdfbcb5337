//! The threads that run the dataflow, an epoch at a time.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};
use ptss_cluster::Cluster;
use ptss_core::{
    Entry, Failure, FaultId, Input, Label, QueryKind, Selector, Summary, Target, Term, Transition,
    consolidate,
};
use ptss_eval::{Machine, Program, Runtime, Scratch, System};
use ptss_fixpoints::View;
use timely::communication::WorkerGuards;
use timely::worker::Worker;

use crate::difference::Difference;
use crate::epoch::{EpochOutput, Mode, Options, Stage};
use crate::graph::{Graph, Shared};
use crate::host::RuntimeHost;

/// How long an idle worker polls before it parks. Waking one costs about this much, and polling
/// for longer stalls the others when a core is busy.
const SPIN: Duration = Duration::from_micros(100);

type Changes = Vec<(Input, isize)>;

/// A running dataflow that takes edits.
pub struct Engine {
    runtime: Arc<Runtime>,
    /// Each starts an epoch on one worker. They come before `guards`, which waits for the workers.
    orders: Vec<Sender<Changes>>,
    replies: Receiver<Option<EpochOutput>>,
    guards: Option<WorkerGuards<()>>,
    summary: Summary,
    pub(crate) shared: Arc<Shared>,
    index_size: usize,
    evaluated: u64,
    scratch: Scratch,
}

/// Evaluates the specification that `inputs` make up: the first epoch of the dataflow, without the
/// bookkeeping for a second. In a cluster, [`Cluster::transitions`] says which transitions a process gets.
pub fn evaluate(
    runtime: &Arc<Runtime>,
    options: Options,
    inputs: Changes,
    cluster: Option<Arc<dyn Cluster>>,
) -> Result<System, Failure> {
    let mut engine = Engine::launch(runtime, options, Mode { cluster, ..Mode::ONCE })?;
    let gathered = engine.epoch(inputs)?;
    engine.check(gathered.faults)?;
    Ok(System::new(runtime.clone(), gathered.summary))
}

impl Engine {
    /// Starts the dataflow on empty inputs.
    pub fn start(
        runtime: &Arc<Runtime>,
        options: Options,
        view: Option<View>,
    ) -> Result<Self, Failure> {
        Self::launch(runtime, options, Mode { takes_edits: true, view, ..Mode::ONCE })
    }

    /// The same without the bookkeeping for edits. Only one call of [`Self::apply`] may change anything.
    pub fn start_once(
        runtime: &Arc<Runtime>,
        options: Options,
        view: Option<View>,
    ) -> Result<Self, Failure> {
        Self::launch(runtime, options, Mode { view, ..Mode::ONCE })
    }

    fn launch(runtime: &Arc<Runtime>, options: Options, mode: Mode) -> Result<Self, Failure> {
        let (orders, inboxes): (_, Vec<_>) = (0..options.workers.get())
            .map(|_| channel())
            .map(|(to, from)| (to, Some(from)))
            .unzip();
        let (sender, replies) = channel();
        let host = RuntimeHost { runtime: runtime.clone(), given_rows: Arc::default() };
        let shared = Arc::new(Shared {
            host,
            program: RwLock::new(Program::new(mode.takes_edits)),
            options,
            mode,
            stage: RwLock::new(Stage::WHOLE),
        });
        let inboxes = Mutex::new(inboxes);
        let mut config = match options.workers.get() {
            1 => timely::Config::thread(),
            workers => timely::Config::process(workers),
        };
        config.worker = config.worker.idle_spin(SPIN);
        let for_workers = shared.clone();
        let guards = timely::execute(config, move |worker| {
            let orders = inboxes.lock()[worker.index()].take().expect("each worker starts once");
            work(worker, &for_workers, &orders, &Replies(sender.clone()));
        });
        let guards = Some(guards.map_err(Failure::Workers)?);
        let summary = Summary::default();
        Ok(Self {
            runtime: runtime.clone(),
            orders,
            replies,
            guards,
            summary,
            shared,
            index_size: 0,
            evaluated: 0,
            scratch: Scratch::default(),
        })
    }

    /// Changes the inputs. A fault undoes the change. After any other failure, [`Self::is_broken`].
    pub fn apply(&mut self, mut changes: Changes) -> Result<Difference, Failure> {
        if changes.iter().any(|&(_, change)| change < 0) {
            consolidate(&mut changes);
        }
        let inverse = changes.iter().map(|&(input, change)| (input, -change)).collect();
        let gathered = self.epoch(changes)?;
        if let Err(faults) = self.check(gathered.faults) {
            if self.shared.mode.takes_edits {
                self.epoch(inverse)?;
            }
            return Err(faults);
        }

        Ok(Difference::new(
            self.runtime.clone(),
            gathered.expansions,
            gathered.derived,
            gathered.evaluated,
        ))
    }

    /// The transitions of any term with these labels, in no meaningful order. It does not become a state.
    pub fn step(&mut self, term: Term, selector: Selector) -> Result<Vec<Transition>, Failure> {
        let runtime = self.runtime.clone();
        let store = &runtime.store;
        let query = Machine::new(&runtime, &mut self.scratch).writer.query(
            term,
            selector,
            QueryKind::Model,
        );
        let all = store.memo(term.into()).filter(|&all| !store.entries(all).is_faulty());
        if all.or_else(|| store.memo(query)).is_none() {
            self.epoch(vec![(Input::Asked(term, selector), 1)])?;
        }
        let answer = all.or_else(|| store.memo(query)).expect("an epoch answers what it is asked");
        let mut writer = Machine::new(&runtime, &mut self.scratch).writer;
        let asked = store
            .entries(answer)
            .near(selector)
            .iter()
            .filter(|entry| entry.is_fault() || writer.selects(selector, entry.label()));
        let mut entries: Vec<Entry> = asked.collect();
        writer.normalise(term, &mut entries, 0);
        let fault = |entry: &Entry| {
            if let Target::Fault(fault) = entry.target() { Some(fault) } else { None }
        };
        self.check(entries.iter().filter_map(fault).collect())?;
        Ok(entries.into_iter().filter_map(Transition::of).collect())
    }

    /// The rows of all relations, in no meaningful order.
    pub fn rows(&self) -> Vec<Label> {
        self.shared.program.read().rows.of(None).collect()
    }

    /// The size of the system now.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// The queries that it has evaluated in all, a measure of work.
    pub fn evaluated(&self) -> u64 {
        self.evaluated
    }

    /// Whether a limit has stopped it for good.
    pub fn is_broken(&self) -> bool {
        self.runtime.is_halted() || self.guards.is_none()
    }

    /// Roughly the bytes that it and its runtime have come to hold, live or not.
    pub fn size(&self) -> usize {
        self.runtime.size() + self.index_size
    }

    pub(crate) fn check(&self, mut faults: Vec<FaultId>) -> Result<(), Failure> {
        faults.sort_unstable();
        faults.dedup();
        match faults.is_empty() {
            true => Ok(()),
            false => Err(Failure::Faults(
                faults.iter().map(|&fault| self.runtime.fault(fault)).collect(),
            )),
        }
    }

    pub(crate) fn epoch(&mut self, mut changes: Changes) -> Result<EpochOutput, Failure> {
        // The first worker takes them all. One that has died has said so in a reply.
        for orders in self.orders.iter() {
            _ = orders.send(std::mem::take(&mut changes));
        }
        let mut total = EpochOutput::default();
        for _ in &self.orders {
            let Some(gathered) = self.guards.as_ref().and_then(|_| self.replies.recv().ok()?)
            else {
                // The others wait for it for ever, so they cannot be joined.
                std::mem::forget(self.guards.take());
                return Err(Failure::Workers("a worker thread died".to_owned()));
            };
            total.absorb(gathered);
        }
        self.summary += total.summary;
        self.evaluated += total.evaluated;
        self.index_size = total.index_size.unwrap_or(self.index_size);
        self.runtime.halt_reason().map_or(Ok(total), |limit| Err(limit.into()))
    }
}

/// Sends `None` when dropped, so that a worker that panics is noticed.
struct Replies(Sender<Option<EpochOutput>>);

impl Drop for Replies {
    fn drop(&mut self) {
        // The receiver is gone only if it has no more use for replies.
        self.0.send(None).ok();
    }
}

fn work(worker: &mut Worker, shared: &Arc<Shared>, orders: &Receiver<Changes>, replies: &Replies) {
    let mut graph = Graph::new(worker, shared);
    for changes in orders {
        replies.0.send(Some(graph.epoch(worker, changes))).ok();
    }
}
