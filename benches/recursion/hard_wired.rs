//! The three models in stock differential operators, with their rules hard-wired, on one worker.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Instant;

use differential_dataflow::VecCollection;
use differential_dataflow::input::Input;
use differential_dataflow::operators::Iterate;

use crate::graph::{self, Move};
use crate::support::stream::{quantile, timed};

type Collection<'scope, Record> = VecCollection<'scope, u32, Record>;

/// The positions that are sure to win, by the alternating fixpoint.
fn game(moves: Collection<Move>) -> Collection<u32> {
    let backwards = moves.map(|(from, to)| (to, from));
    backwards.clone().flat_map(|_| None).iterate(|scope, certain| {
        let backwards = backwards.enter(scope);
        let possible = backwards.clone().antijoin(certain).map(|(_, from)| from).distinct();
        backwards.antijoin(possible).map(|(_, from)| from).distinct()
    })
}

fn reach<'scope>(
    moves: Collection<'scope, Move>,
    goal: Collection<'scope, u32>,
) -> Collection<'scope, u32> {
    let backwards = moves.map(|(from, to)| (to, from));
    goal.clone().iterate(|scope, known| {
        let before = backwards.enter(scope).semijoin(known).map(|(_, from)| from);
        before.concat(goal.enter(scope)).distinct()
    })
}

/// Each row has its target first.
fn closure(moves: Collection<Move>) -> Collection<Move> {
    let first = moves.clone().filter(|&(from, _)| from < 200).map(|(from, to)| (to, from));
    first.clone().iterate(|scope, known| {
        let further = known.join_map(moves.enter(scope), |_, &start, &to| (to, start));
        further.concat(first.enter(scope)).distinct()
    })
}

/// Loads `moves.csv`, makes the edits, and prints the times and the size of the result.
pub(crate) fn run(model: String, size: u32) {
    let edits = graph::edits(size);
    let started = Instant::now();
    timely::execute_directly(move |worker| {
        let count = Rc::new(Cell::new(0));
        let counter = count.clone();
        let (mut input, probe) = worker.dataflow(|scope| {
            let (input, moves) = scope.new_collection();
            let result = match model.as_str() {
                "game" => game(moves).map(drop),
                "reach" => reach(moves, scope.new_collection_from([0]).1).map(drop),
                _ => closure(moves).map(drop),
            };
            (input, result.inspect(move |update| counter.set(counter.get() + update.2)).probe().0)
        });
        let mut apply = |changes: &mut dyn Iterator<Item = (Move, isize)>| {
            changes.for_each(|(record, change)| input.update(record, change));
            input.advance_to(input.time() + 1);
            input.flush();
            worker.step_while(|| probe.less_than(input.time()));
        };
        let table = std::fs::read_to_string("moves.csv").expect("it has been written");
        let row = |line: &str| {
            let (from, to) = line.split_once(',')?;
            Some(((from.parse().ok()?, to.parse().ok()?), 1))
        };
        apply(&mut table.lines().filter_map(row));
        println!("seconds: {} before: {}", started.elapsed().as_secs_f64(), count.get());
        let times =
            Vec::from_iter(edits.iter().map(|&edit| timed(|| apply(&mut [edit].into_iter())).0));
        let [median, tail] = [0.5, 0.99].map(|fraction| quantile(&times, fraction));
        println!("median: {median} tail: {tail} after: {}", count.get());
    });
}
