//! The dataflow that evaluates a specification, and the threads that run it.

mod explorer;
mod graph;
mod relations;
mod well_founded;

use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::rc::Rc;
use std::sync::{Arc, mpsc};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use timely::worker::Worker;

use crate::fault::{Fault, FaultId};
use crate::runtime::Runtime;
use crate::system::{Expansion, Summary, System};
use crate::value::{Label, PlanId, Term};

/// An epoch in the high half, and a step of its search in the low half. The order is total: an
/// epoch ends before the next begins, and the search needs no nested scope.
type Time = u64;

const EPOCH: Time = 1 << 32;

/// A record of the input collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Input {
    /// A rule.
    Rule(PlanId),
    /// A Datalog clause and its stratum.
    Clause(PlanId, u32),
    /// A row from a table.
    Row(Label),
    /// A term that free variables range over.
    Universe(Term),
    /// A term whose reachable states are wanted.
    Root(Term),
}

/// How to evaluate.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The number of threads.
    pub workers: NonZeroUsize,
    /// Expand only the states fewer than this many steps from a root.
    pub depth: Option<u64>,
    /// Send every query down the general path, cyclic or not.
    pub general: bool,
}

/// Why there is no transition system.
#[derive(Debug)]
pub enum Failure {
    /// The faults nearest to the roots, or one limit.
    Faults(Vec<Fault>),
    /// The worker threads could not start, or one of them died.
    Workers(String),
}

/// What one worker output in an epoch.
#[derive(Default)]
struct Harvest {
    expansions: Vec<(Expansion, isize)>,
    summary: Summary,
    faults: Vec<FaultId>,
}

/// Evaluates the specification that `inputs` make up.
pub fn evaluate(
    runtime: &Arc<Runtime>,
    options: Options,
    inputs: Vec<Input>,
) -> Result<System, Failure> {
    let (sender, receiver) = mpsc::channel();
    let (shared, inputs) = (runtime.clone(), Mutex::new(inputs));
    let config = match options.workers.get() {
        1 => timely::Config::thread(),
        workers => timely::Config::process(workers),
    };
    let guards = timely::execute(config, move |worker| {
        let mut reply = Reply { sender: sender.clone(), harvest: None };
        let inputs = if worker.index() == explorer::LEADER {
            std::mem::take(&mut *inputs.lock())
        } else {
            Vec::new()
        };
        reply.harvest = Some(work(worker, &shared, options, inputs));
    });
    let guards = guards.map_err(Failure::Workers)?;
    let mut total = Harvest::default();
    for _ in 0..options.workers.get() {
        let Ok(Some(mut harvest)) = receiver.recv() else {
            // The others wait for it for ever, so they cannot be joined.
            std::mem::forget(guards);
            return Err(Failure::Workers("a worker thread died".to_owned()));
        };
        total.expansions.append(&mut harvest.expansions);
        total.summary += harvest.summary;
        total.faults.append(&mut harvest.faults);
    }
    if let Some(limit) = runtime.halt_reason() {
        return Err(Failure::Faults(vec![*limit]));
    }
    if !total.faults.is_empty() {
        total.faults.sort_unstable();
        total.faults.dedup();
        return Err(Failure::Faults(
            total.faults.iter().map(|&fault| runtime.fault(fault)).collect(),
        ));
    }
    Ok(System::new(runtime.clone(), total.expansions, total.summary))
}

/// Replies when dropped, so that a worker that panics is noticed.
struct Reply {
    sender: mpsc::Sender<Option<Harvest>>,
    harvest: Option<Harvest>,
}

impl Drop for Reply {
    fn drop(&mut self) {
        // The receiver is gone only if it has given up already.
        self.sender.send(self.harvest.take()).ok();
    }
}

fn work(
    worker: &mut Worker,
    runtime: &Arc<Runtime>,
    options: Options,
    inputs: Vec<Input>,
) -> Harvest {
    let harvest = Rc::new(RefCell::new(Harvest::default()));
    let (mut session, probe) =
        worker.dataflow(|scope| graph::build(scope, runtime, options, &harvest));
    inputs.into_iter().for_each(|input| session.insert(input));
    session.advance_to(EPOCH);
    session.flush();
    worker.step_or_park_while(None, || probe.less_than(&EPOCH));
    harvest.take()
}
