//! The operators and how they are wired.
//!
//! ```text
//! clauses, table rows ─▶ relations ─┐
//! rules, universe, roots ───────────┴▶ explore ─▶ expansions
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

use super::explorer::{Explorer, LEADER, Message};
use super::well_founded::InstanceId;
use super::{Harvest, Input, Options, Time, relations, well_founded};
use crate::eval::Instance;
use crate::runtime::Runtime;
use crate::system::Expansion;

/// Messages, each with the worker that it is for.
type Mail<'scope> = Stream<'scope, Time, Vec<(usize, Message)>>;

/// Builds the dataflow. What this worker outputs accumulates in `harvest`.
pub(super) fn build(
    scope: Scope<'_, Time>,
    runtime: &Arc<Runtime>,
    options: Options,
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
    let roots = inputs.clone().filter(|input| matches!(input, Input::Root(_)));
    let program = (inputs.filter(|input| matches!(input, Input::Rule(_) | Input::Universe(_))))
        .concat(rows.consolidate().map(Input::Row));

    let (handle, feedback) = scope.feedback(1);
    let mail = scope.concatenate([
        post(program, 0..scope.peers(), Message::Inputs),
        post(roots, LEADER..LEADER + 1, Message::Inputs),
        post(fact_faults.consolidate(), LEADER..LEADER + 1, Message::FactFaults),
        feedback,
    ]);
    let explorer = Explorer::new(runtime.clone(), options, scope.index());
    let (messages, instances, expansions) = explore(mail, explorer, harvest.clone());
    let truth = post(well_founded::model(instances), LEADER..LEADER + 1, Message::Truth);
    scope.concatenate([messages, truth]).connect_loop(handle);

    let harvest = harvest.clone();
    let collect = move |(expansion, _, change): &(Expansion, Time, isize)| {
        harvest.borrow_mut().expansions.push((*expansion, *change));
    };
    (session, expansions.inspect(collect).probe().0)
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

/// Gives the explorer the messages of each timestamp once they have all arrived.
fn explore<'scope>(
    mail: Mail<'scope>,
    mut explorer: Explorer,
    harvest: Rc<RefCell<Harvest>>,
) -> (
    Mail<'scope>,
    VecCollection<'scope, Time, (InstanceId, Instance)>,
    VecCollection<'scope, Time, Expansion>,
) {
    let mut builder = OperatorBuilder::new("Explore".to_owned(), mail.scope());
    let mut input =
        builder.new_input(mail, Exchange::new(|(worker, _): &(usize, Message)| *worker as u64));
    let (messages, message_stream) = builder.new_output();
    let (instances, instance_stream) = builder.new_output();
    let (expansions, expansion_stream) = builder.new_output();
    let mut outputs = (
        OutputBuilder::from(messages),
        OutputBuilder::from(instances),
        OutputBuilder::from(expansions),
    );
    let mut pending = BTreeMap::<Time, ([Capability<Time>; 3], Vec<Message>)>::new();
    builder.build(move |_| {
        move |frontiers| {
            input.for_each(|capability, batch: &mut Vec<(usize, Message)>| {
                let time = *capability.least().expect("mail is sent under a capability");
                let hold = || ([0, 1, 2].map(|port| capability.delayed(&time, port)), Vec::new());
                pending
                    .entry(time)
                    .or_insert_with(hold)
                    .1
                    .extend(batch.drain(..).map(|(_, message)| message));
            });
            while let Some(first) =
                pending.first_entry().filter(|first| !frontiers[0].less_equal(first.key()))
            {
                let (time, (capabilities, messages)) = first.remove_entry();
                let mut outbox = explorer.step(messages);
                outputs.0.activate().session(&capabilities[0]).give_container(&mut outbox.messages);
                let instances =
                    outbox.instances.into_iter().map(|(instance, change)| (instance, time, change));
                outputs.1.activate().session(&capabilities[1]).give_iterator(instances);
                let expansions = outbox
                    .expansions
                    .into_iter()
                    .map(|(expansion, change)| (expansion, time, change));
                outputs.2.activate().session(&capabilities[2]).give_iterator(expansions);
                let mut harvest = harvest.borrow_mut();
                harvest.summary += outbox.summary;
                harvest.faults.append(&mut outbox.faults);
            }
        }
    });
    (message_stream, instance_stream.as_collection(), expansion_stream.as_collection())
}
