//! A differential computation beside the search, which the leader feeds and reads.
//!
//! Nested loops cost progress messages at every timestamp, even with no records in them. So each
//! has a dataflow of its own, whose time advances only when it has work.

use std::cell::RefCell;
use std::rc::Rc;

use differential_dataflow::input::{Input as _, InputSession};
use differential_dataflow::{ExchangeData, VecCollection};
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::{Exchange, Inspect, Probe};
use timely::worker::Worker;

use crate::time::{LEADER, Time};

/// The leader's ends of such a computation.
pub struct Subcomputation<In: ExchangeData, Out> {
    session: InputSession<Time, In, isize>,
    probe: ProbeHandle<Time>,
    output: Rc<RefCell<Vec<(Out, isize)>>>,
}

impl<In: ExchangeData, Out: ExchangeData> Subcomputation<In, Out> {
    /// Every worker builds it and does its part of the work. Only the leader gets a handle.
    pub fn build(
        worker: &mut Worker,
        logic: impl for<'scope> FnOnce(
            VecCollection<'scope, Time, In>,
        ) -> VecCollection<'scope, Time, Out>,
    ) -> Option<Self> {
        let probe = ProbeHandle::new();
        let output = Rc::new(RefCell::new(Vec::new()));
        let session = worker.dataflow(|scope| {
            let (session, input) = scope.new_collection();
            let output = output.clone();
            (logic(input).inner.exchange(|_| LEADER as u64))
                .inspect(move |(record, _, change)| {
                    output.borrow_mut().push((record.clone(), *change))
                })
                .probe_with(&probe);
            session
        });
        (worker.index() == LEADER).then_some(Self { session, probe, output })
    }

    /// Starts the work on some changes to its input.
    pub fn submit(&mut self, changes: Vec<(In, isize)>) {
        for (record, change) in changes {
            self.session.update(record, change);
        }
        self.session.advance_to(self.session.time() + 1);
        self.session.flush();
    }

    /// Whether that work is still going on.
    pub fn is_busy(&self) -> bool {
        self.probe.less_than(self.session.time())
    }

    /// The changes to its output since the last call.
    pub fn take(&mut self) -> Vec<(Out, isize)> {
        self.output.take()
    }
}
