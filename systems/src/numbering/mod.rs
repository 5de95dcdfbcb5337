//! Numbers the states of an evaluated system in a way that depends only on their terms.
//!
//! Threads take chunks of the states that have numbers, and sort each state's new successors. They
//! take turns only to number those, and to append their chunk to the system.

mod chunk;
mod order;
mod queue;
mod table;

use std::thread;

use parking_lot::Mutex;
use ptss_core::{Rational, Summary, Term, Transition};
use ptss_eval::System;
use ptss_frontend::Specification;

use self::chunk::Chunk;
pub(crate) use self::order::sort_successors;
use self::queue::Queue;
use self::table::Table;
use crate::pts::{Builder, Pts};
use crate::{Names, Outcome};

/// More threads than this only wait for their turns.
const THREADS: usize = 8;

/// The system with its states numbered breadth-first from `roots`. The new successors of a state
/// are taken in the order of their labels, and then of their terms.
pub fn number<'s>(
    specification: &'s Specification,
    system: &System,
    roots: &[Term],
) -> Outcome<(Pts, Names<'s>)> {
    number_by(specification, roots, system.summary(), |state, _| system.transitions(state))
}

/// The same, given the transitions of each state at each depth, or `None` on the frontier.
/// It makes room for the size `expected` at once.
pub(crate) fn number_by<'s, Steps: Iterator<Item = Transition>>(
    specification: &'s Specification,
    roots: &[Term],
    expected: Summary,
    transitions: impl Fn(Term, u64) -> Option<Steps> + Sync,
) -> Outcome<(Pts, Names<'s>)> {
    let table = Table::new(specification.runtime().store());
    let mut terms = Vec::with_capacity(expected.states as usize);
    let mut builder = Builder::new();
    builder.reserve(expected);
    for &root in roots {
        table.insert(root, &mut terms);
        builder.branch(table.number(root), &Rational::ONE);
        builder.root();
    }
    let threads = specification.settings().workers.get().min(THREADS);
    let (queue, builder) = (Queue::new(terms, threads), Mutex::new(builder));
    let work = |when_wide: &mut dyn FnMut()| {
        let (mut chunk, mut states) = (Chunk::new(specification, &table), Vec::new());
        while let Some(share) = queue.take(&mut states) {
            if share.is_wide {
                when_wide();
            }
            chunk.read(share.position, &states, |state| transitions(state, share.depth));
            if share.number(|terms| chunk.number_successors(terms)) {
                chunk.build()?;
                share.append(|| chunk.append(&mut builder.lock())).transpose()?;
            }
        }
        Outcome::Ok(())
    };
    thread::scope(|scope| {
        let (mut unstarted, mut helpers) = (1..threads, Vec::new());
        // If the system allows no more threads, it takes longer.
        let start = |_| thread::Builder::new().spawn_scoped(scope, || work(&mut || ())).ok();
        let own = work(&mut || helpers.extend(unstarted.by_ref().filter_map(start)));
        let join = |helper: thread::ScopedJoinHandle<_>| {
            helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        helpers.into_iter().try_for_each(join).and(own)
    })?;
    Ok((builder.into_inner().finish(), Names::Terms(specification, queue.into_terms())))
}
