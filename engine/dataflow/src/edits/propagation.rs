//! Brings the memo up to date after an edit, from the bottom up, until answers stop changing.
//!
//! Each answer has a *height* above those that it read, except within a cycle. Queries are evaluated
//! again in the order of their heights, so what one reads is final if it lies lower. One that has come
//! to read something as high as itself rises, and its readers are checked in turn. On a new cycle that
//! would never end, so a query that keeps rising is forgotten, with all that rests on it.
//!
//! The states may no longer need any of this, so it all runs on a budget. When that is spent, or any
//! limit is reached, the rest is forgotten too, and the search evaluates what it needs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use ptss_core::{Answer, Limit, Outcome, Query, Store};

use super::Context;
use super::dependents::Dependents;
use super::ground::GroundProgram;

/// The budget is for one query in this many, and for at least `FEW`. Beyond that, all workers
/// together are faster at starting afresh.
const SHARE: usize = 8;
const FEW: usize = 4096;

/// Once one query in this many has been forgotten, all are.
const MOST: usize = 4;

/// The work that is allowed for each, and what waiting for the model counts as.
const WORK: u64 = 64;
const ROUND_TRIP: usize = 16;

/// How often a query may rise in one epoch.
const RISES: u8 = 3;

#[derive(Default)]
pub(super) struct Propagation {
    /// The queries whose answers may be wrong. The heap may have others too.
    dirty: HashSet<Query>,
    by_height: BinaryHeap<Reverse<(u32, Query)>>,
    /// Those that are to be forgotten without being evaluated.
    doomed: Vec<Query>,
    rises: HashMap<Query, u8>,
    /// The cyclic queries whose answers await the model.
    regrounded: Vec<Query>,
    evaluations_left: usize,
    work_left: u64,
    /// Each query whose answer has changed or gone, with the one that it had.
    pub(super) outdated: Vec<(Query, Answer)>,
}

struct Run<'a, 'c, 's> {
    state: &'a mut Propagation,
    context: &'a mut Context<'c, 's>,
    store: &'s Store,
    dependents: &'a mut Dependents,
    ground: &'a mut GroundProgram,
}

impl Propagation {
    pub(super) fn new(store: &Store, dependents: &Dependents, seeds: Vec<Query>) -> Self {
        let evaluations_left = FEW.max(dependents.queries / SHARE);
        let mut propagation =
            Self { evaluations_left, work_left: evaluations_left as u64 * WORK, ..Self::default() };
        if seeds.len() > 2 * evaluations_left {
            propagation.doomed = seeds;
        } else {
            seeds.into_iter().for_each(|seed| propagation.mark(store, seed));
        }
        propagation
    }

    fn mark(&mut self, store: &Store, query: Query) {
        if let Some(answer) = store.memo(query).filter(|_| self.dirty.insert(query)) {
            self.by_height.push(Reverse((store.height(answer), query)));
        }
    }

    /// True once every answer in the memo is right. False if the model has work to do first.
    pub(super) fn run(
        &mut self,
        context: &mut Context,
        dependents: &mut Dependents,
        ground: &mut GroundProgram,
    ) -> bool {
        let store = context.machine.store;
        let mut work_left = self.work_left;
        set_tight(context, true);
        let outcome = context.on_budget(&mut work_left, |context| {
            Run { state: self, context, store, dependents, ground }.advance()
        });
        set_tight(context, false);
        self.work_left = work_left;
        outcome.unwrap_or_else(|_| {
            dependents.add_latest(context.machine);
            self.doomed.extend(self.dirty.drain().chain(self.regrounded.drain(..)));
            self.forget_doomed(store, dependents, ground);
            true
        })
    }

    /// Forgets them with all that rests on them. Once that is much of the memo, it forgets everything,
    /// since a sweep in the order of memory is many times as fast as following edges.
    fn forget_doomed(
        &mut self,
        store: &Store,
        dependents: &mut Dependents,
        ground: &mut GroundProgram,
    ) {
        let most = FEW.max(dependents.queries / MOST);
        let mut forget = |query, outdated: &mut Vec<_>| {
            let answer = store.forget(query)?;
            outdated.push((query, answer));
            ground.release(query);
            Some(())
        };
        while let Some(query) = self.doomed.pop() {
            if self.outdated.len() > most {
                self.doomed.clear();
                return dependents.take_all(|query| _ = forget(query, &mut self.outdated));
            }
            if forget(query, &mut self.outdated).is_some() {
                dependents.take_readers(query, &mut self.doomed);
            }
        }
    }
}

fn set_tight(context: &mut Context, is_tight: bool) {
    if let Some(log) = &mut context.machine.log {
        log.is_tight = is_tight;
    }
}

impl Run<'_, '_, '_> {
    fn advance(&mut self) -> Outcome<bool> {
        self.spend(if self.state.doomed.is_empty() { 0 } else { usize::MAX })?;
        loop {
            self.read_model();
            let Some(&Reverse((height, _))) = self.state.by_height.peek() else { return Ok(true) };
            let mut cyclic = Vec::new();
            while let Some(query) = self.next_at(height) {
                match self.ground.height(query) {
                    Some(_) => cyclic.push(query),
                    None => self.evaluate(query, height)?,
                }
                self.spend(0)?;
            }
            if cyclic.is_empty() {
                continue;
            }
            let outcome =
                self.ground.reground(self.context, height, cyclic, &mut self.state.regrounded);
            self.dependents.add_latest(self.context.machine);
            outcome?;
            for query in &self.state.regrounded {
                self.state.dirty.remove(query);
            }
            self.spend(self.state.regrounded.len() + ROUND_TRIP)?;
            if self.ground.model.submit() {
                return Ok(false);
            }
        }
    }

    /// Fails if the budget is not enough for these evaluations and the dirty queries.
    fn spend(&mut self, evaluations: usize) -> Outcome {
        let left = self.state.evaluations_left.checked_sub(evaluations);
        self.state.evaluations_left =
            left.filter(|&left| left >= self.state.dirty.len()).ok_or(Limit::Time)?;
        Ok(())
    }

    /// A dirty query at this height, unless a lower one has come up. It stays dirty for now.
    fn next_at(&mut self, height: u32) -> Option<Query> {
        while let Some(&Reverse((_, query))) =
            self.state.by_height.peek().filter(|first| first.0.0 == height)
        {
            self.state.by_height.pop();
            match self.store.memo(query).map(|answer| self.store.height(answer)) {
                _ if !self.state.dirty.contains(&query) => {}
                Some(now) if now == height => return Some(query),
                Some(now) => self.state.by_height.push(Reverse((now, query))),
                None => _ = self.state.dirty.remove(&query),
            }
        }
        None
    }

    fn evaluate(&mut self, query: Query, height: u32) -> Outcome {
        let store = self.store;
        // If nothing reads it, it is a state or a group of a view, which are evaluated later, or garbage.
        if self.dependents.readers(query).next().is_none() || height == Store::HIGHEST {
            self.forget(query);
            return Ok(());
        }
        self.spend(1)?;
        let Some(old) = store.forget(query) else { return Ok(()) };
        let outcome = self.context.answer(query, false);
        let is_acyclic = self.context.machine.log.as_ref().is_some_and(|log| log.cyclic.is_empty());
        self.dependents.add_latest(self.context.machine);
        let new = outcome.inspect_err(|_| store.remember(query, old))?;
        self.state.dirty.remove(&query);
        if is_acyclic {
            store.set_height(new, store.height(new).max(height));
        }
        let height_now = store.height(new);
        if height_now > height {
            let rises = self.state.rises.entry(query).or_default();
            *rises += 1;
            if *rises > RISES {
                self.forget(query);
                return Ok(());
            }
        }
        if !self.context.machine.writer.are_equivalent(store.query_parts(query).term, [old, new]) {
            self.changed(query, old);
        } else if height_now > height {
            let is_low = |&reader: &Query| {
                store.memo(reader).is_some_and(|answer| store.height(answer) <= height_now)
            };
            self.dependents
                .readers(query)
                .filter(is_low)
                .for_each(|reader| self.state.mark(store, reader));
        }
        Ok(())
    }

    /// Marks the readers of a query whose answer has changed, but for those in its own ground program.
    fn changed(&mut self, query: Query, old: Answer) {
        self.state.outdated.push((query, old));
        let height = self.ground.height(query);
        let mut readers = Vec::new();
        self.dependents.take_readers(query, &mut readers);
        readers.sort_unstable();
        readers.dedup();
        for reader in readers {
            if height.is_some() && self.ground.height(reader) == height {
                self.dependents.link(query, reader);
            } else {
                self.state.mark(self.store, reader);
            }
        }
    }

    /// Forgets a query and all that rests on it, up to the cyclic queries, which are marked.
    fn forget(&mut self, query: Query) {
        let mut stack = vec![query];
        while let Some(query) = stack.pop() {
            if self.ground.height(query).is_some() {
                self.state.mark(self.store, query);
            } else if let Some(old) = self.store.forget(query) {
                self.state.dirty.remove(&query);
                self.state.outdated.push((query, old));
                self.dependents.take_readers(query, &mut stack);
            }
        }
    }

    /// Moves the changes of the model into the memo.
    fn read_model(&mut self) {
        let mut queries = self.ground.learn();
        queries.append(&mut self.state.regrounded);
        queries.sort_unstable();
        queries.dedup();
        for query in queries {
            if let Some(old) = self.ground.refresh_answer(self.context.machine, query) {
                self.changed(query, old);
            }
        }
    }
}
