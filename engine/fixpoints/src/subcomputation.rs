//! A differential computation beside the search, which the leader feeds and reads.
//!
//! Nested loops cost progress messages at every timestamp, even with no records in them. So each
//! has a dataflow of its own, whose time advances only when it has work.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::input::{Input as _, InputSession};
use differential_dataflow::operators::iterate::VecVariable;
use timely::dataflow::operators::Probe;
use timely::dataflow::{ProbeHandle, Scope};
use timely::order::Product;
use timely::worker::Worker;

use crate::host::Host;
use crate::operators::{Pair, Pairs, Round, Variable, exchange, transform};

/// The worker that takes the inputs, plans the work of an edit and hears the results.
pub const LEADER: usize = 0;

/// What a computation is built from, inside its two loops.
pub(crate) struct Loops<'scope> {
    pub(crate) host: Arc<dyn Host>,
    pub(crate) inputs: [Pairs<'scope>; 3],
    /// What the outer round before has passed on, once its inner loop had ended.
    pub(crate) previous: Pairs<'scope>,
    scope: Scope<'scope, Round>,
}

/// What it gives.
pub(crate) struct Results<'scope> {
    /// For the next outer round. It must reach an arrangement there, or the loop does not end.
    pub(crate) next: Option<Pairs<'scope>>,
    /// For the leader.
    pub(crate) outputs: Vec<Pairs<'scope>>,
}

/// A change to an output.
#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(crate) pair: Pair,
    /// The outer round in which it came.
    pub(crate) round: u32,
    pub(crate) change: i64,
}

impl<'scope> Loops<'scope> {
    /// A collection that is empty in the first inner round, and then what it is set to in the last.
    /// It runs dry once the evaluation is to end.
    pub(crate) fn variable(&self) -> (Variable<'scope>, Pairs<'scope>) {
        let (variable, pairs) = Variable::new(self.scope, Product::new(Product::new(0, 0), 1));
        (variable, until_halted(pairs, self.host.clone()))
    }
}

fn until_halted(pairs: Pairs, host: Arc<dyn Host>) -> Pairs {
    let check = move |batch: &mut Vec<_>| {
        if let Err(limit) = host.check() {
            host.halt(limit);
            batch.clear();
        }
    };
    transform(pairs, Box::new(check))
}

/// The leader's ends of such a computation.
pub(crate) struct Subcomputation {
    inputs: [InputSession<u32, Pair, i64>; 3],
    has_updates: bool,
    probe: ProbeHandle<Round>,
    outputs: Rc<RefCell<[Vec<Output>; 2]>>,
}

impl Subcomputation {
    /// Every worker builds it and does its part of the work. Only the leader gets a handle.
    pub(crate) fn build(
        worker: &mut Worker,
        host: &Arc<dyn Host>,
        logic: &dyn Fn(Loops) -> Results,
    ) -> Option<Self> {
        let probe = ProbeHandle::new();
        let outputs = Rc::<RefCell<[Vec<Output>; 2]>>::default();
        let inputs = worker.dataflow::<u32, _, _>(|root| {
            let inputs = [(); 3].map(|()| root.new_collection());
            root.iterative::<u32, _, _>(|outer| {
                let (variable, previous) = VecVariable::new(outer, Product::new(0, 1));
                let next = outer.iterative::<u32, _, _>(|scope| {
                    let inputs =
                        inputs.each_ref().map(|(_, input)| input.clone().enter(outer).enter(scope));
                    let nothing = transform(inputs[2].clone(), Box::new(Vec::clear));
                    let previous = until_halted(previous.enter(scope), host.clone());
                    let results = logic(Loops { host: host.clone(), inputs, previous, scope });
                    for (port, pairs) in results.outputs.into_iter().enumerate() {
                        let outputs = outputs.clone();
                        let keep = move |batch: &mut Vec<(Pair, Round, i64)>| {
                            let output = |(pair, round, change): (Pair, Round, i64)| Output {
                                pair,
                                round: round.outer.inner,
                                change,
                            };
                            outputs.borrow_mut()[port].extend(batch.drain(..).map(output));
                        };
                        transform(exchange(pairs, |_| LEADER as u32), Box::new(keep))
                            .inner
                            .probe_with(&probe);
                    }
                    results.next.unwrap_or(nothing).leave(outer)
                });
                variable.set(next);
            });
            inputs.map(|(session, _)| session)
        });
        (worker.index() == LEADER).then_some(Self { inputs, has_updates: false, probe, outputs })
    }

    pub(crate) fn update(&mut self, port: usize, pair: Pair, change: i64) {
        self.inputs[port].update(pair, change);
        self.has_updates = true;
    }

    /// Starts the work on the updates since the last call, and says whether there are any.
    pub(crate) fn submit(&mut self) -> bool {
        if self.has_updates {
            for input in &mut self.inputs {
                input.advance_to(input.time() + 1);
                input.flush();
            }
        }
        std::mem::take(&mut self.has_updates)
    }

    pub(crate) fn is_busy(&self) -> bool {
        let now = *self.inputs[0].time();
        self.probe.with_frontier(|frontier| frontier.iter().any(|round| round.outer.outer < now))
    }

    /// The changes to an output since the last call. They are not consolidated.
    pub(crate) fn take(&mut self, port: usize) -> Vec<Output> {
        std::mem::take(&mut self.outputs.borrow_mut()[port])
    }
}
