//! One worker's dataflows, and how an epoch goes through them.
//!
//! ```text
//! clauses, rows ─▶ relations ─▶ program ◀─ rules, universe
//!                                  │
//!                  roots ─▶ explore, with its messages on a feedback edge ─▶ states
//!                            │ ▲                         │
//!                  instances ▼ │ truth values            ▼ records
//!                    well-founded model                 view
//! ```

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use parking_lot::RwLock;
use ptss_core::{Input, Outcome};
use ptss_eval::{Machine, Program, Scratch};
use ptss_fixpoints::{Host, LEADER, Relations, View, Views, WellFoundedModel};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{
    Capability, Concat, ConnectLoop, Feedback, Input as _, Operator, Probe,
};
use timely::dataflow::{InputHandle, ProbeHandle, Stream};
use timely::scheduling::Activator;
use timely::worker::Worker;

use crate::edits::Maintenance;
use crate::epoch::{EpochOutput, Mode, Options, Stage};
use crate::explorer::Explorer;
use crate::host::RuntimeHost;
use crate::inputs::Start;
use crate::messages::Message;
use crate::relations::{Facts, LiveRelations};

/// An epoch in the high half, and a step of its search in the low half. The order is total: an
/// epoch ends before the next begins, and the search needs no nested scope.
type Time = u64;

const EPOCH: Time = 1 << 32;

/// Messages, each with the worker that it is for.
type Batch = Vec<(usize, Message)>;

/// What all workers share.
pub(crate) struct Shared {
    pub(crate) host: RuntimeHost,
    /// The leader writes it before an epoch's search begins.
    pub(crate) program: RwLock<Program>,
    pub(crate) options: Options,
    pub(crate) mode: Mode,
    /// It is written between epochs.
    pub(crate) stage: RwLock<Stage>,
}

pub(crate) struct Graph {
    shared: Arc<Shared>,
    scratch: Scratch,
    /// Only the leader has them, and only if edits may follow.
    relations: Option<LiveRelations>,
    explorer: Rc<RefCell<Explorer>>,
    activator: Activator,
    input: InputHandle<Time, CapacityContainerBuilder<Batch>>,
    probe: ProbeHandle<Time>,
}

impl Graph {
    pub(crate) fn new(worker: &mut Worker, shared: &Arc<Shared>) -> Self {
        let (mut relations, mut maintenance) = (None, None);
        if shared.mode.takes_edits {
            let host: Arc<dyn Host> = Arc::new(shared.host.clone());
            relations = Relations::build(worker, &host)
                .map(|ends| LiveRelations::new(ends, shared.host.clone()));
            let view = shared.mode.view_of_states();
            let views = view.and_then(|view| Some((view, Views::build(worker, &host, view)?)));
            maintenance =
                WellFoundedModel::build(worker, &host).map(|model| Maintenance::new(model, views));
        }
        let explorer =
            Rc::new(RefCell::new(Explorer::new(shared.clone(), worker.index(), maintenance)));
        let probe = ProbeHandle::new();
        let (input, activator) = worker.dataflow(|scope| {
            let (input, begun) = scope.new_input::<Batch>();
            let (handle, feedback) = scope.feedback(1);
            let (messages, activator) = explore(begun.concat(feedback), explorer.clone());
            messages.probe_with(&probe).connect_loop(handle);
            (input, activator)
        });
        Self {
            shared: shared.clone(),
            scratch: Scratch::default(),
            relations,
            explorer,
            activator,
            input,
            probe,
        }
    }

    /// Runs an epoch, and gives what this worker output in it. The leader brings all the changes.
    pub(crate) fn epoch(
        &mut self,
        worker: &mut Worker,
        inputs: Vec<(Input, isize)>,
    ) -> EpochOutput {
        if worker.index() == LEADER {
            match self.update_program(worker, inputs) {
                Ok(start) => {
                    self.explorer.borrow_mut().prepare(start);
                    self.input.send((LEADER, Message::Begin));
                }
                Err(limit) => self.shared.host.halt(limit),
            }
        }
        let next = self.input.time() + EPOCH;
        self.input.advance_to(next);
        worker.step_or_park_while(None, || {
            if self.explorer.borrow().can_go_on() {
                self.activator.activate();
            }
            self.probe.less_than(&next)
        });
        self.explorer.borrow_mut().take_output()
    }

    fn update_program(
        &mut self,
        worker: &mut Worker,
        inputs: Vec<(Input, isize)>,
    ) -> Outcome<Start> {
        let mut machine = Machine::new(&self.shared.host.runtime, &mut self.scratch);
        let mut program = self.shared.program.write();
        let mut start = Start {
            changes: (*self.input.time() > 0).then(Vec::new),
            rows: (self.shared.mode.view == Some(View::Facts)).then(Vec::new),
            ..Start::default()
        };
        start.apply(&mut machine, &mut program, &inputs);
        let facts = Facts::new(&mut machine, &inputs)?;
        drop(inputs);
        let Some(relations) = &mut self.relations else {
            start.derive_rows(&mut machine, &mut program, facts)?;
            return Ok(start);
        };
        relations.submit(&mut machine, facts);
        worker.step_or_park_while(None, || relations.computation.is_busy());
        let (rows, faults) = relations.finish();
        start.update_rows(&mut machine, &mut program, &rows);
        Ok(Start { faults, ..start })
    }
}

impl Drop for Graph {
    /// The explore operator shares the explorer, and the workers end only once all inputs are closed.
    fn drop(&mut self) {
        if let Ok(mut explorer) = self.explorer.try_borrow_mut() {
            explorer.close_inputs();
        }
    }
}

/// Gives the explorer the messages of each timestamp once they have all arrived.
fn explore<'scope>(
    mail: Stream<'scope, Time, Batch>,
    explorer: Rc<RefCell<Explorer>>,
) -> (Stream<'scope, Time, Batch>, Activator) {
    let scope = mail.scope();
    let mut activator = None;
    let to_worker = Exchange::new(|(worker, _): &(usize, Message)| *worker as u64);
    let messages = mail.unary_frontier(to_worker, "Explore", |_, info| {
        activator = Some(scope.activator_for(info.address));
        let mut pending = BTreeMap::<Time, (Capability<Time>, Vec<Message>)>::new();
        move |(input, frontier), output| {
            input.for_each(|capability, batch: &mut Batch| {
                let time = *capability.least().expect("mail is sent under a capability");
                let hold = || (capability.delayed(&time, 0), Vec::new());
                pending
                    .entry(time)
                    .or_insert_with(hold)
                    .1
                    .extend(batch.drain(..).map(|(_, message)| message));
            });
            let mut explorer = explorer.borrow_mut();
            while let Some(mut first) =
                pending.first_entry().filter(|first| !frontier.less_equal(first.key()))
            {
                if explorer.is_waiting() && !explorer.can_go_on() {
                    break;
                }
                let (capability, messages) = first.get_mut();
                output
                    .session(capability)
                    .give_container(&mut explorer.step(std::mem::take(messages)));
                // A step that waits for a differential computation keeps its timestamp open.
                if !explorer.is_waiting() {
                    first.remove();
                }
            }
        }
    });
    (messages, activator.expect("the operator has been built"))
}
