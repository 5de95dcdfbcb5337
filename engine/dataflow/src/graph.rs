//! The operators and how they are wired.
//!
//! ```text
//! clauses, table rows ─▶ relations ─┐
//! rules, universe, roots ───────────┴▶ explore ─▶ expansions, and records ─▶ view
//!                          messages ▲    │ │ closed instances
//!                                   ├────┘ ▼
//!                                   └ well-founded model
//! ```

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::consolidation::consolidate;
use differential_dataflow::input::{Input as _, InputSession};
use differential_dataflow::{AsCollection, VecCollection};
use ptss_core::{Atom, FaultId, Input, Instance, Label};
use ptss_eval::Runtime;
use ptss_fixpoints::{
    EPOCH, Host, InstanceId, LEADER, Record, Subcomputation, Time, Vertex, derive_view, relations,
    well_founded_model,
};
use timely::dataflow::channels::pact::{Exchange, Pipeline};
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::operators::{Capability, Concatenate, ConnectLoop, Feedback, Operator};
use timely::dataflow::{ProbeHandle, Scope, Stream};
use timely::progress::Stamp;
use timely::scheduling::Activator;
use timely::worker::Worker;

use crate::clauses::RuntimeHost;
use crate::difference::Expansion;
use crate::epoch::{EpochOutput, Mode, Options};
use crate::explorer::Explorer;
use crate::messages::{Message, Outbox};

/// Messages, each with the worker that it is for.
type Batch = Vec<(usize, Message)>;
type Mail<'scope> = Stream<'scope, Time, Batch>;

/// One worker's ends of the dataflow.
pub(crate) struct Graph {
    relations: Option<Subcomputation<Input, Result<Label, FaultId>>>,
    solver: Rc<RefCell<Solver>>,
    inputs: InputSession<Time, Result<Input, FaultId>, isize>,
    probe: ProbeHandle<Time>,
    gathered: Rc<RefCell<EpochOutput>>,
}

/// The well-founded model, as the explore operator uses it.
struct Solver {
    model: Option<Subcomputation<(InstanceId, Instance), Atom>>,
    /// The messages of a step that wait to go out with the truth values that it asked for.
    held: Option<(Capability<Time>, Batch)>,
    explorer: Option<Activator>,
}

impl Solver {
    fn is_ready(&self) -> bool {
        self.held.is_some() && !self.model.as_ref().is_some_and(Subcomputation::is_busy)
    }
}

impl Graph {
    pub(crate) fn new(
        worker: &mut Worker,
        runtime: &Arc<Runtime>,
        options: Options,
        mode: &Mode,
    ) -> Self {
        let host: Arc<dyn Host> = Arc::new(RuntimeHost(runtime.clone()));
        let relations = relations(worker, &host);
        let model = well_founded_model(worker);
        let solver = Rc::new(RefCell::new(Solver { model, held: None, explorer: None }));
        let gathered = Rc::default();
        let (inputs, probe) =
            worker.dataflow(|scope| search(scope, runtime, options, mode, &solver, &gathered));
        Self { relations, solver, inputs, probe, gathered }
    }

    /// Runs an epoch, and gives what this worker output in it. The leader brings all the changes.
    pub(crate) fn epoch(
        &mut self,
        worker: &mut Worker,
        mut changes: Vec<(Input, isize)>,
    ) -> EpochOutput {
        let is_fact =
            |(input, _): &mut (Input, _)| matches!(input, Input::Clause(..) | Input::Row(_));
        let facts: Vec<_> = changes.extract_if(.., is_fact).collect();
        if let Some(relations) = self.relations.as_mut().filter(|_| !facts.is_empty()) {
            relations.submit(facts);
            worker.step_or_park_while(None, || relations.is_busy());
            let mut rows = relations.take();
            consolidate(&mut rows);
            for (row, change) in rows {
                self.inputs.update(row.map(Input::Row), change);
            }
        }
        for (input, change) in changes {
            self.inputs.update(Ok(input), change);
        }
        let next = self.inputs.time() + EPOCH;
        self.inputs.advance_to(next);
        self.inputs.flush();
        worker.step_or_park_while(None, || {
            let solver = self.solver.borrow();
            if let Some(explorer) = solver.explorer.as_ref().filter(|_| solver.is_ready()) {
                explorer.activate();
            }
            self.probe.less_than(&next)
        });
        self.gathered.take()
    }
}

impl Drop for Graph {
    /// The explore operator shares the solver, and the workers end only once its input is closed.
    fn drop(&mut self) {
        if let Ok(mut solver) = self.solver.try_borrow_mut() {
            solver.model = None;
        }
    }
}

/// Builds the search, whose rows are those that the relations derive.
fn search(
    scope: Scope<'_, Time>,
    runtime: &Arc<Runtime>,
    options: Options,
    mode: &Mode,
    solver: &Rc<RefCell<Solver>>,
    gathered: &Rc<RefCell<EpochOutput>>,
) -> (InputSession<Time, Result<Input, FaultId>, isize>, ProbeHandle<Time>) {
    let (session, inputs) = scope.new_collection();
    let (handle, feedback) = scope.feedback(1);
    let mail = scope.concatenate([post(inputs), feedback]);
    let explorer = Explorer::new(runtime.clone(), options, mode, scope.index());
    let Explored { messages, expansions, records } =
        explore(mail, explorer, solver.clone(), gathered.clone());
    messages.connect_loop(handle);

    let probe = ProbeHandle::new();
    let shared = gathered.clone();
    let collect = move |_: &Stamp<Time>, batch: &[(Expansion, Time, isize)]| {
        shared
            .borrow_mut()
            .expansions
            .extend(batch.iter().map(|&(expansion, _, change)| (expansion, change)));
    };
    expansions.inspect_batch(collect).probe_with(&probe);
    if let Some(view) = mode.view {
        let host: Arc<dyn Host> = Arc::new(RuntimeHost(runtime.clone()));
        let derived = derive_view(&host, view, records);
        let shared = gathered.clone();
        derived
            .inspect(move |(record, _, change)| {
                shared.borrow_mut().derived.push((record.clone(), *change))
            })
            .probe_with(&probe);
    }
    (session, probe)
}

/// Sends the changes to the program to all workers, and the others to the leader, a batch at a time.
fn post<'scope>(inputs: VecCollection<'scope, Time, Result<Input, FaultId>>) -> Mail<'scope> {
    let workers = inputs.scope().peers();
    inputs.inner.unary(Pipeline, "Post", move |_, _| {
        move |input, output| {
            input.for_each(|capability, batch| {
                let mut program = Vec::new();
                let mut roots = Vec::new();
                let mut faults = Vec::new();
                for (record, _, change) in batch.drain(..) {
                    match record {
                        Ok(root @ (Input::Root(_) | Input::Roots(_) | Input::Asked(..))) => {
                            roots.push((root, change));
                        }
                        Ok(input) => program.push((input, change)),
                        Err(fault) => faults.push((fault, change)),
                    }
                }
                let mut session = output.session(&capability);
                session.give_iterator(
                    (0..workers).map(|worker| (worker, Message::Inputs(program.clone()))),
                );
                session.give((LEADER, Message::Inputs(roots)));
                session.give((LEADER, Message::FactFaults(faults)));
            });
        }
    })
}

struct Explored<'scope> {
    messages: Mail<'scope>,
    expansions: VecCollection<'scope, Time, Expansion>,
    records: VecCollection<'scope, Time, (Vertex, Record)>,
}

/// Gives the explorer the messages of each timestamp once they have all arrived.
fn explore<'scope>(
    mail: Mail<'scope>,
    mut explorer: Explorer,
    solver: Rc<RefCell<Solver>>,
    gathered: Rc<RefCell<EpochOutput>>,
) -> Explored<'scope> {
    let scope = mail.scope();
    let mut builder = OperatorBuilder::new("Explore".to_owned(), scope);
    solver.borrow_mut().explorer = Some(scope.activator_for(builder.operator_info().address));
    let mut input =
        builder.new_input(mail, Exchange::new(|(worker, _): &(usize, Message)| *worker as u64));
    let (output, messages) = builder.new_output();
    let mut output = OutputBuilder::from(output);
    let (mut send_expansions, expansions) = collection(&mut builder);
    let (mut send_records, records) = collection(&mut builder);
    let mut pending = BTreeMap::<Time, ([Capability<Time>; 3], Vec<Message>)>::new();
    builder.build(move |_| {
        move |frontiers| {
            input.for_each(|capability, batch: &mut Batch| {
                let time = *capability.least().expect("mail is sent under a capability");
                let hold = || ([0, 1, 2].map(|port| capability.delayed(&time, port)), Vec::new());
                let (_, messages) = pending.entry(time).or_insert_with(hold);
                messages.extend(batch.drain(..).map(|(_, message)| message));
            });
            let solver = &mut *solver.borrow_mut();
            if solver.is_ready()
                && let (Some((capability, mut messages)), Some(model)) =
                    (solver.held.take(), &mut solver.model)
            {
                messages.push((LEADER, Message::Truth(model.take())));
                output.activate().session(&capability).give_container(&mut messages);
            }
            while let Some(first) =
                pending.first_entry().filter(|first| !frontiers[0].less_equal(first.key()))
            {
                let ([for_messages, for_expansions, for_records], messages) = first.remove();
                let Outbox {
                    mut messages,
                    instances,
                    expansions,
                    records,
                    summary,
                    faults,
                    evaluated,
                    index_size,
                } = explorer.step(messages);
                if instances.iter().any(|&(_, change)| change > 0) {
                    solver.held = Some((for_messages, messages));
                } else {
                    output.activate().session(&for_messages).give_container(&mut messages);
                }
                if let Some(model) = solver.model.as_mut().filter(|_| !instances.is_empty()) {
                    model.submit(instances);
                }
                send_expansions(&for_expansions, expansions);
                send_records(&for_records, records);
                let rest = EpochOutput {
                    summary,
                    faults,
                    evaluated,
                    index_size,
                    ..EpochOutput::default()
                };
                gathered.borrow_mut().absorb(rest);
            }
        }
    });
    Explored { messages, expansions, records }
}

/// Sends changes to a collection.
type Sender<Record> = Box<dyn FnMut(&Capability<Time>, Vec<(Record, isize)>)>;

/// Gives an operator its next output, as a collection.
fn collection<'scope, Record: Clone + 'static>(
    builder: &mut OperatorBuilder<'scope, Time>,
) -> (Sender<Record>, VecCollection<'scope, Time, Record>) {
    let (output, stream) = builder.new_output();
    let mut output = OutputBuilder::from(output);
    let send = move |capability: &Capability<Time>, changes: Vec<(Record, isize)>| {
        let updates =
            changes.into_iter().map(|(record, change)| (record, *capability.time(), change));
        output.activate().session(capability).give_container(&mut updates.collect::<Vec<_>>());
    };
    (Box::new(send), stream.as_collection())
}
