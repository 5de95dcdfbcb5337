//! Stratified Datalog, with the clauses as data.
//!
//! A clause's plan stops at each relation atom and becomes a record, which joins with the rows
//! under its key. The inner loop is the least fixpoint. In the outer one, the clauses of stratum
//! `k` start in round `k` and read negated atoms against the round before.

use std::sync::Arc;

use differential_dataflow::VecCollection;
use differential_dataflow::operators::iterate::Variable;
use ptss_core::{Cursors, Family, FaultId, Input, Label, Limit, PlanId, Selector, Writer};
use timely::order::Product;
use timely::progress::Timestamp;
use timely::worker::Worker;

use crate::host::{Event, Host, Suspension};
use crate::subcomputation::Subcomputation;
use crate::time::Time;

/// A dataflow from clauses and table rows to all rows, and the faults of the clauses.
pub fn relations(
    worker: &mut Worker,
    host: &Arc<dyn Host>,
) -> Option<Subcomputation<Input, Result<Label, FaultId>>> {
    Subcomputation::build(worker, |inputs| {
        let clauses = inputs.clone().flat_map(|input| match input {
            Input::Clause(plan, stratum) => Some((plan, stratum)),
            _ => None,
        });
        let table =
            inputs.flat_map(|input| if let Input::Row(row) = input { Some(row) } else { None });
        let (rows, faults) = derive(host, clauses, table);
        rows.map(Ok).concat(faults.map(Err))
    })
}

/// The rows that follow from `table` and from `clauses`, each with its stratum; and their faults.
fn derive<'scope>(
    host: &Arc<dyn Host>,
    clauses: VecCollection<'scope, Time, (PlanId, u32)>,
    table: VecCollection<'scope, Time, Label>,
) -> (VecCollection<'scope, Time, Label>, VecCollection<'scope, Time, FaultId>) {
    let root = clauses.scope();
    let shapes = shapes(host.clone(), clauses.clone());
    root.iterative::<u32, _, _>(|strata| {
        let (finished_variable, finished) = Variable::new(strata, Product::new(0, 1));
        let shapes = shapes.enter(strata);
        let present = by_key(host, finished, shapes.clone()).map(|(key, _)| key).distinct();
        let starts = (clauses.enter_at(strata, |&(_, stratum)| stratum))
            .map(|(plan, _)| (Suspension { plan, step: 0, environment: Vec::new() }, None));
        let table = table.enter(strata);

        let (rows, faults) = strata.iterative::<u32, _, _>(|scope| {
            let (variable, resumed) = Variable::new(scope, Product::new(Default::default(), 1));
            let events = run(host.clone(), resumed.concat(starts.enter(scope)));
            let waiting = |negated: bool| {
                events.clone().flat_map(move |event| match event {
                    Event::Wait { key, absent, suspension } if absent == negated => {
                        Some((key, suspension))
                    }
                    _ => None,
                })
            };
            let derived = events
                .clone()
                .flat_map(|event| if let Event::Row(row) = event { Some(row) } else { None });
            let rows = derived.concat(table.enter(scope)).distinct();
            let matched = waiting(false)
                .join_map(by_key(host, rows.clone(), shapes.enter(scope)), |_, at, &row| {
                    (at.clone(), Some(row))
                });
            let unmatched = (waiting(true).antijoin(present.enter(scope)))
                .map(|(_, at)| (Suspension { step: at.step + 1, ..at }, None));
            // An antijoin sends a record and its negation; running them would derive in vain.
            variable
                .set(matched.concat(unmatched.consolidate()).inspect(limit_rounds(host.clone())));
            let faults = events
                .flat_map(|event| if let Event::Fault(fault) = event { Some(fault) } else { None });
            (rows.leave(strata), faults.leave(strata))
        });
        finished_variable.set(rows.clone().consolidate());
        (rows.leave(root), faults.leave(root))
    })
}

/// The ways in which the clauses look up each relation.
fn shapes<'scope>(
    host: Arc<dyn Host>,
    clauses: VecCollection<'scope, Time, (PlanId, u32)>,
) -> VecCollection<'scope, Time, (Family, Selector)> {
    let of_clause = move |(plan, _)| {
        let keyed = |&shape: &Selector| Some((host.store().selected_family(shape)?.0, shape));
        host.shapes(plan).iter().filter_map(keyed).collect::<Vec<_>>()
    };
    clauses.flat_map(of_clause).distinct()
}

/// Each row under each of its keys.
fn by_key<'scope, T: Timestamp + differential_dataflow::lattice::Lattice>(
    host: &Arc<dyn Host>,
    rows: VecCollection<'scope, T, Label>,
    shapes: VecCollection<'scope, T, (Family, Selector)>,
) -> VecCollection<'scope, T, (Selector, Label)> {
    let reader = host.clone();
    let host = host.clone();
    let mut cursors = Cursors::default();
    rows.map(move |row| (reader.store().family(row), row)).join(shapes).flat_map(
        move |(_, (row, shape))| {
            Some((Writer::new(host.store(), &mut cursors).project(shape, row)?, row))
        },
    )
}

type Round = Product<Product<Time, u32>, u32>;
type Resumption = (Suspension, Option<Label>);

fn run<'scope>(
    host: Arc<dyn Host>,
    resumptions: VecCollection<'scope, Round, Resumption>,
) -> VecCollection<'scope, Round, Event> {
    let mut runner = host.runner();
    resumptions.flat_map(move |(suspension, row)| runner.run(suspension, row))
}

fn limit_rounds(host: Arc<dyn Host>) -> impl FnMut(&(Resumption, Round, isize)) {
    move |((suspension, _), round, _)| {
        if round.inner as usize > host.limits().fact_rounds() {
            host.halt(Limit::FactDepth.into(), Some(suspension.plan));
        }
    }
}
