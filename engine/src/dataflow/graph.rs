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

use differential_dataflow::input::{Input as _, InputSession};
use differential_dataflow::{AsCollection, VecCollection};
use timely::dataflow::channels::pact::{Exchange, Pipeline};
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::operators::{Capability, Concatenate, ConnectLoop, Feedback, Operator};
use timely::dataflow::{ProbeHandle, Scope, Stream};
use timely::progress::Stamp;

use super::explorer::Explorer;
use super::messages::{LEADER, Message, Outbox};
use super::well_founded::InstanceId;
use super::{Harvest, Input, Mode, Options, Time, relations, views, well_founded};
use crate::eval::Instance;
use crate::runtime::Runtime;
use crate::system::Expansion;
use crate::views::{Record, Vertex};

/// Messages, each with the worker that it is for.
type Mail<'scope> = Stream<'scope, Time, Vec<(usize, Message)>>;

/// Builds the dataflow. What this worker outputs accumulates in `harvest`.
pub(super) fn build(
    scope: Scope<'_, Time>,
    runtime: &Arc<Runtime>,
    options: Options,
    mode: Mode,
    harvest: &Rc<RefCell<Harvest>>,
) -> (InputSession<Time, Input, isize>, ProbeHandle<Time>) {
    let (session, inputs) = scope.new_collection();
    let clauses = inputs.clone().flat_map(|input| match input {
        Input::Clause(plan, stratum) => Some((plan, stratum)),
        _ => None,
    });
    let table =
        inputs.clone().flat_map(|input| if let Input::Row(row) = input { Some(row) } else { None });
    let (rows, fact_faults) = relations::derive(runtime, clauses, table);
    let roots = inputs.clone().filter(|input| matches!(input, Input::Root(_) | Input::Asked(..)));
    let program = (inputs.filter(|input| matches!(input, Input::Rule(_) | Input::Universe(_))))
        .concat(rows.consolidate().map(Input::Row));

    let (handle, feedback) = scope.feedback(1);
    let mail = scope.concatenate([
        post(program, 0..scope.peers(), Message::Inputs),
        post(roots, LEADER..LEADER + 1, Message::Inputs),
        post(fact_faults.consolidate(), LEADER..LEADER + 1, Message::FactFaults),
        feedback,
    ]);
    let explorer = Explorer::new(runtime.clone(), options, mode, scope.index());
    let Explored { messages, instances, expansions, records } =
        explore(mail, explorer, harvest.clone());
    let truth = post(well_founded::model(instances), LEADER..LEADER + 1, Message::Truth);
    scope.concatenate([messages, truth]).connect_loop(handle);

    let (probe, shared) = (ProbeHandle::new(), harvest.clone());
    let collect = move |_: &Stamp<Time>, batch: &[(Expansion, Time, isize)]| {
        shared.borrow_mut().expansions.extend(batch.iter().map(|&(it, _, change)| (it, change)));
    };
    expansions.inspect_batch(collect).probe_with(&probe);
    if let Some(view) = mode.view {
        let (derived, shared) = (views::derive(runtime, view, records), harvest.clone());
        derived
            .inspect(move |(it, _, change)| shared.borrow_mut().derived.push((it.clone(), *change)))
            .probe_with(&probe);
    }
    (session, probe)
}

/// Sends a collection's changes to some workers, a batch to a message.
fn post<'scope, Record: Clone + 'static>(
    collection: VecCollection<'scope, Time, Record>,
    workers: std::ops::Range<usize>,
    wrap: fn(Vec<(Record, isize)>) -> Message,
) -> Mail<'scope> {
    collection.inner.unary(Pipeline, "Post", move |_, _| {
        move |input, output| {
            input.for_each(|capability, batch| {
                let message =
                    wrap(batch.drain(..).map(|(record, _, change)| (record, change)).collect());
                output
                    .session(&capability)
                    .give_iterator(workers.clone().map(|worker| (worker, message.clone())));
            });
        }
    })
}

struct Explored<'scope> {
    messages: Mail<'scope>,
    instances: VecCollection<'scope, Time, (InstanceId, Instance)>,
    expansions: VecCollection<'scope, Time, Expansion>,
    records: VecCollection<'scope, Time, (Vertex, Record)>,
}

/// Gives the explorer the messages of each timestamp once they have all arrived.
fn explore<'scope>(
    mail: Mail<'scope>,
    mut explorer: Explorer,
    harvest: Rc<RefCell<Harvest>>,
) -> Explored<'scope> {
    let mut builder = OperatorBuilder::new("Explore".to_owned(), mail.scope());
    let mut input =
        builder.new_input(mail, Exchange::new(|(worker, _): &(usize, Message)| *worker as u64));
    let (output, messages) = builder.new_output();
    let mut output = OutputBuilder::from(output);
    let (mut send_instances, instances) = collection(&mut builder);
    let (mut send_expansions, expansions) = collection(&mut builder);
    let (mut send_records, records) = collection(&mut builder);
    let mut pending = BTreeMap::<Time, ([Capability<Time>; 4], Vec<Message>)>::new();
    builder.build(move |_| {
        move |frontiers| {
            input.for_each(|capability, batch: &mut Vec<(usize, Message)>| {
                let time = *capability.least().expect("mail is sent under a capability");
                let hold =
                    || ([0, 1, 2, 3].map(|port| capability.delayed(&time, port)), Vec::new());
                pending
                    .entry(time)
                    .or_insert_with(hold)
                    .1
                    .extend(batch.drain(..).map(|(_, message)| message));
            });
            while let Some(first) =
                pending.first_entry().filter(|first| !frontiers[0].less_equal(first.key()))
            {
                let (capabilities, messages) = first.remove();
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
                output.activate().session(&capabilities[0]).give_container(&mut messages);
                send_instances(&capabilities[1], instances);
                send_expansions(&capabilities[2], expansions);
                send_records(&capabilities[3], records);
                harvest.borrow_mut().absorb(Harvest {
                    summary,
                    faults,
                    evaluated,
                    index_size,
                    ..Harvest::default()
                });
            }
        }
    });
    Explored { messages, instances, expansions, records }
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
