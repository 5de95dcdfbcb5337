//! Stratified Datalog, with the clauses as data.
//!
//! A clause's plan stops at each relation atom and becomes a record, which joins with the rows
//! under its key. The inner loop is the least fixpoint. In the outer one, the clauses of stratum
//! `k` start in round `k` and read negated atoms against the round before.

use std::sync::Arc;

use differential_dataflow::VecCollection;
use differential_dataflow::operators::iterate::Variable;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use timely::order::Product;
use timely::progress::Timestamp;

use super::Time;
use crate::code::{Machine, Scratch};
use crate::eval::{Driver, Gate, Interpreter, Program};
use crate::fault::{FaultId, Limit, Outcome};
use crate::runtime::Runtime;
use crate::store::{Answer, Ask, Entry, Query, Question, Target};
use crate::value::{Family, Label, PlanId, Value};

/// A clause about to take a step.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
struct Suspension {
    plan: PlanId,
    step: usize,
    environment: Vec<Value>,
}

/// What running a clause up to its next atom gives.
#[derive(Clone)]
enum Event {
    Row(Label),
    Fault(FaultId),
    Wait { key: Ask, absent: bool, suspension: Suspension },
}

struct Events {
    plan: PlanId,
    list: Vec<Event>,
}

impl Driver for Events {
    type Support = ();

    fn demand(&mut self, _: &mut Machine, _: Query) -> Outcome<Option<Answer>> {
        unreachable!("a clause has no premises")
    }

    fn takes_rows(&mut self, key: Ask, absent: bool, step: usize, environment: &[Value]) -> bool {
        let suspension = Suspension { plan: self.plan, step, environment: environment.to_vec() };
        self.list.push(Event::Wait { key, absent, suspension });
        true
    }

    fn doubt(&mut self, (): ()) {}

    fn gate(&mut self, _: Gate<()>) -> SmallVec<[(); 1]> {
        unreachable!("a clause has no premises")
    }

    fn conclude(&mut self, _: &mut Machine, entry: Entry, (): ()) -> Outcome {
        self.list.push(match entry.target() {
            Target::Fault(fault) => Event::Fault(fault),
            _ => Event::Row(entry.label()),
        });
        Ok(())
    }
}

/// The rows that follow from `table` and from `clauses`, each with its stratum; and their faults.
pub(super) fn derive<'scope>(
    runtime: &Arc<Runtime>,
    clauses: VecCollection<'scope, Time, (PlanId, u32)>,
    table: VecCollection<'scope, Time, Label>,
) -> (VecCollection<'scope, Time, Label>, VecCollection<'scope, Time, FaultId>) {
    let root = clauses.scope();
    let shapes = shapes(runtime.clone(), clauses.clone());
    root.iterative::<u32, _, _>(|strata| {
        let (finished_variable, finished) = Variable::new(strata, Product::new(0, 1));
        let shapes = shapes.enter(strata);
        let present = by_key(runtime, finished, shapes.clone()).map(|(key, _)| key).distinct();
        let starts = (clauses.enter_at(strata, |&(_, stratum)| stratum))
            .map(|(plan, _)| (Suspension { plan, step: 0, environment: Vec::new() }, None));
        let table = table.enter(strata);

        let (rows, faults) = strata.iterative::<u32, _, _>(|scope| {
            let (variable, resumed) = Variable::new(scope, Product::new(Default::default(), 1));
            let events = run(runtime.clone(), resumed.concat(starts.enter(scope)));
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
                .join_map(by_key(runtime, rows.clone(), shapes.enter(scope)), |_, at, &row| {
                    (at.clone(), Some(row))
                });
            let unmatched = (waiting(true).antijoin(present.enter(scope)))
                .map(|(_, at)| (Suspension { step: at.step + 1, ..at }, None));
            // An antijoin sends a record and its negation; running them would derive in vain.
            variable.set(
                matched.concat(unmatched.consolidate()).inspect(limit_rounds(runtime.clone())),
            );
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
    runtime: Arc<Runtime>,
    clauses: VecCollection<'scope, Time, (PlanId, u32)>,
) -> VecCollection<'scope, Time, (Family, Ask)> {
    let of_clause = move |(plan, _)| {
        let keyed = |&shape: &Ask| Some((runtime.store.asked_family(shape)?.0, shape));
        runtime.plan(plan).shapes.iter().filter_map(keyed).collect::<Vec<_>>()
    };
    clauses.flat_map(of_clause).distinct()
}

/// Each row under each of its keys.
fn by_key<'scope, T: Timestamp + differential_dataflow::lattice::Lattice>(
    runtime: &Arc<Runtime>,
    rows: VecCollection<'scope, T, Label>,
    shapes: VecCollection<'scope, T, (Family, Ask)>,
) -> VecCollection<'scope, T, (Ask, Label)> {
    let (reader, runtime, mut scratch) = (runtime.clone(), runtime.clone(), Scratch::default());
    rows.map(move |row| (reader.store.family(row), row)).join(shapes).flat_map(
        move |(_, (row, shape))| {
            Some((Machine::new(&runtime, &mut scratch).writer.project(shape, row)?, row))
        },
    )
}

type Round = Product<Product<Time, u32>, u32>;
type Resumption = (Suspension, Option<Label>);

fn run<'scope>(
    runtime: Arc<Runtime>,
    resumptions: VecCollection<'scope, Round, Resumption>,
) -> VecCollection<'scope, Round, Event> {
    let (mut scratch, program) = (Scratch::default(), Program::default());
    resumptions.flat_map(move |(Suspension { plan, step, mut environment }, row)| {
        let (mut machine, mut events) =
            (Machine::new(&runtime, &mut scratch), Events { plan, list: Vec::new() });
        let mut interpreter = Interpreter::new(
            &mut machine,
            &program,
            &mut events,
            plan,
            &mut environment,
            Question::NONE,
        );
        let outcome = runtime.check().and_then(|()| match row {
            Some(row) => interpreter.resume_with(step, Entry::row(row), ()),
            None => interpreter.resume(step, ()),
        });
        if let Err(limit) = outcome {
            runtime.halt(runtime.plan(plan).blame(limit, Question::NONE.term));
            events.list.clear();
        }
        events.list
    })
}

fn limit_rounds(runtime: Arc<Runtime>) -> impl FnMut(&(Resumption, Round, isize)) {
    move |((suspension, _), round, _)| {
        if round.inner as usize > runtime.limits.fact_rounds() {
            let plan = runtime.plan(suspension.plan);
            runtime.halt(plan.blame(Limit::FactDepth.into(), Question::NONE.term));
        }
    }
}
