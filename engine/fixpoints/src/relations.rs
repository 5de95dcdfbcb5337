//! Stratified Datalog, with the clauses as data.
//!
//! A clause's plan stops at each relation atom and becomes a record, which joins with the rows
//! under its key. The inner loop is the least fixpoint. In the outer one, the clauses of stratum
//! `k` start in round `k` and read negated atoms against the round before.

use std::sync::Arc;

use differential_dataflow::consolidation::consolidate_updates;
use foldhash::HashMap;
use ptss_core::{Cursors, Family, FaultId, Label, Selector, Writer, consolidate};
use timely::worker::Worker;

use crate::host::{Event, Host};
use crate::operators::{
    Pairs, Update, arrange, distinct, exchange, filter_map, join, pairs, transform,
};
use crate::subcomputation::{Loops, Results, Subcomputation};

/// The inputs.
const ROWS: usize = 0;
const CLAUSES: usize = 1;
const SHAPES: usize = 2;

/// Marks a value that belongs to a negated atom.
const ABSENT: u32 = 1 << 31;

/// The value of an event that is a fault. That of a row is 0, and any other is a suspension.
const FAULT: u32 = u32::MAX;

/// The leader's end of the computation.
pub struct Relations {
    computation: Subcomputation,
    workers: u32,
}

impl Relations {
    /// Every worker builds it. Only the leader gets a handle.
    pub fn build(worker: &mut Worker, host: &Arc<dyn Host>) -> Option<Self> {
        let computation = Subcomputation::build(worker, host, &derive)?;
        Some(Self { computation, workers: worker.peers() as u32 })
    }

    /// Adds a given row `change` times.
    pub fn update_row(&mut self, row: Label, change: isize) {
        self.computation.update(ROWS, (row.0, 0), change as i64);
    }

    /// The same for a clause, as the suspension before its first step.
    pub fn update_clause(&mut self, start: u32, stratum: u32, change: isize) {
        self.computation.update(CLAUSES, (start, stratum), change as i64);
    }

    /// Makes rows available for good to look-ups of a new shape, or of their absence.
    pub fn add_shape(&mut self, shape: Selector, is_absent: bool) {
        for worker in 1..=self.workers {
            self.computation.update(
                SHAPES,
                (shape.0, worker | if is_absent { ABSENT } else { 0 }),
                1,
            );
        }
    }

    /// Starts the work on the updates since the last call, and says whether there are any.
    pub fn submit(&mut self) -> bool {
        self.computation.submit()
    }

    /// Whether that work is still going on.
    pub fn is_busy(&self) -> bool {
        self.computation.is_busy()
    }

    /// The changes to the rows, the given ones among them, and to the faults.
    pub fn take(&mut self) -> Vec<(Result<Label, FaultId>, isize)> {
        let mut changes = Vec::new();
        let outputs = [0, 1].map(|port| self.computation.take(port));
        for (port, outputs) in outputs.into_iter().enumerate() {
            let record = |key| if port == 0 { Ok(Label(key)) } else { Err(FaultId(key)) };
            changes.extend(
                outputs.iter().map(|output| (record(output.pair.0), output.change as isize)),
            );
        }
        consolidate(&mut changes);
        changes
    }
}

fn derive(loops: Loops) -> Results {
    let (variable, resumed) = loops.variable();
    let Loops { host, inputs: [given, clauses, shapes], previous, .. } = loops;
    let delay = |batch: &mut Vec<Update>| {
        for ((_, stratum), round, _) in batch {
            round.outer.inner = std::mem::take(stratum);
        }
    };
    let events = run(host.clone(), resumed.concat(transform(clauses, Box::new(delay))));
    let concluded = filter_map(events.clone(), |event| (event.1 == 0).then_some(event));
    let rows = pairs(distinct(concluded.concat(given)));
    let shapes = exchange(shapes, |(_, worker)| (worker & !ABSENT) - 1);
    let keyed = by_key(host, rows.clone().concat(shapes));

    let present = filter_map(keyed.clone(), |(key, row)| (row != ABSENT).then_some((key, row)));
    let waiting =
        filter_map(events.clone(), |event| (1..ABSENT).contains(&event.1).then_some(event));
    let matched =
        join(&arrange(waiting), &arrange(present), |_, suspension, row| Some((suspension, row)));

    let denying = filter_map(events.clone(), |(key, value)| {
        (ABSENT..FAULT).contains(&value).then_some((key, value & !ABSENT))
    });
    let refuted = join(&arrange(denying.clone()), &distinct(previous), |_, suspension, _| {
        Some((suspension, 0))
    });
    let negate = |batch: &mut Vec<Update>| batch.iter_mut().for_each(|update| update.2 = -update.2);
    let unmatched = filter_map(denying, |(_, suspension)| Some((suspension, 0)))
        .concat(transform(refuted, Box::new(negate)));
    // A suspension and its negation cancel here. Running both would derive in vain.
    variable.set(matched.concat(pairs(distinct(unmatched))));

    let faults = filter_map(events, |event| (event.1 == FAULT).then_some(event));
    let next = filter_map(keyed, |(key, row)| (row == ABSENT).then_some((key, 0)));
    Results { next: Some(next), outputs: vec![rows, faults] }
}

/// Runs each suspension, with its row if that is not 0.
fn run(host: Arc<dyn Host>, resumptions: Pairs) -> Pairs {
    let mut runner = host.runner();
    let (mut events, mut inputs) = (Vec::new(), Vec::new());
    let run = move |batch: &mut Vec<Update>| {
        inputs.append(batch);
        for ((suspension, row), round, change) in inputs.drain(..) {
            let row = (row != 0).then_some(Label(row));
            if let Err(limit) = runner.run(suspension, row, round.inner, &mut events) {
                host.halt(limit);
                events.clear();
                return batch.clear();
            }
            let pair = |event| match event {
                Event::Row(row) => (row.0, 0),
                Event::Fault(fault) => (fault.0, FAULT),
                Event::Present(key, suspension) => (key.0, suspension),
                Event::Absent(key, suspension) => (key.0, suspension | ABSENT),
            };
            batch.extend(events.drain(..).map(|event| (pair(event), round, change)));
        }
    };
    transform(resumptions, Box::new(run))
}

/// One worker's rows of a relation, and the shapes in which clauses look it up.
#[derive(Default)]
struct History {
    /// Kept for the shapes that later clauses bring.
    rows: Vec<Update>,
    /// Their number when they were last consolidated.
    consolidated: usize,
    shapes: Vec<(Selector, bool)>,
}

/// Takes rows and shapes, and gives each row under each of its keys. For a negated atom it gives
/// [`ABSENT`] in place of the row. A join by relation would do, but would put each on one worker.
fn by_key(host: Arc<dyn Host>, rows_and_shapes: Pairs) -> Pairs {
    let mut relations = HashMap::<Family, History>::default();
    let mut cursors = Cursors::default();
    let mut inputs = Vec::new();
    let file = move |batch: &mut Vec<Update>| {
        let mut writer = Writer::new(host.store(), &mut cursors);
        inputs.append(batch);
        let mut file = |(shape, is_absent), ((row, _), round, change): Update| {
            let value = if is_absent { ABSENT } else { row };
            batch.extend(
                writer.row_key(shape, Label(row)).map(|key| ((key.0, value), round, change)),
            );
        };
        for update @ ((key, value), round, _) in inputs.drain(..) {
            let epoch = round.outer.outer;
            if value == 0 {
                let history = relations.entry(host.store().family(Label(key))).or_default();
                history.shapes.iter().for_each(|&shape| file(shape, update));
                history.rows.push(update);
                if epoch == history.rows[0].1.outer.outer {
                    history.consolidated = history.rows.len();
                } else if history.rows.len() > 2 * history.consolidated {
                    history.advance(epoch);
                }
            } else if let Some((family, _)) = host.store().selected_family(Selector(key)) {
                let history = relations.entry(family).or_default();
                let shape = (Selector(key), value & ABSENT != 0);
                history.advance(epoch);
                history.rows.iter().for_each(|&row| file(shape, row));
                history.shapes.push(shape);
            }
        }
    };
    transform(rows_and_shapes, Box::new(file))
}

impl History {
    /// Moves all updates to the current epoch, in which those that undo each other cancel.
    fn advance(&mut self, epoch: u32) {
        for (_, round, _) in &mut self.rows {
            round.outer.outer = epoch;
        }
        consolidate_updates(&mut self.rows);
        self.consolidated = self.rows.len();
    }
}
