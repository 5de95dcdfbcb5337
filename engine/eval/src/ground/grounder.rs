//! Finds the closed rule instances of queries that lie on cycles, and has them solved.
//!
//! Suspended plans are joined with the entries of the queries that they wait for, each pair once.
//! A negative premise blocks its plan until the query under it is decided, as it would on the fused
//! path, so what it guards is never asked for in vain. Only in a cycle through negation that can
//! make no other progress are such premises *released*, and kept as conditions of the instances.
//! Components that can gain nothing more are solved, and their answers go into the memo.

use std::convert::Infallible;
use std::mem::take;

use foldhash::HashSet;
use parking_lot::MutexGuard;
use prefetch_index::prefetch_index;
use ptss_core::{Answer, Atom, Dense, Entry, Limit, Outcome, Query, components};
use smallvec::{SmallVec, smallvec};

use super::Trail;
use super::solver::Truth;
use super::tables::{Interest, Suspension, TableId, Tables, Task};
use crate::answer::{Driver, Fused, Gate, Interpreter, Program, Site};
use crate::code::Machine;
use crate::plan::Step;

/// All open tables are analysed after as many local analyses as there are this many of them.
const LOCAL: usize = 16;

/// Only one thread at a time goes on with more open tables than this.
const LARGE: usize = 1 << 11;

pub(super) struct Grounder {
    tables: Tables,
    /// Tried first on each new query, unless everything is to take the general path.
    fused: Option<Fused>,
    /// The open tables whose standing may have changed since the last analysis.
    touched: Vec<TableId>,
    /// How many tables the local analyses since the last full one have paid for.
    credit: usize,
    evaluated: u64,
}

/// Drives the plans of one open query.
struct Grounding<'a> {
    tables: &'a mut Tables,
    fused: &'a mut Option<Fused>,
    program: &'a Program,
    owner: TableId,
    /// The table of the last query that had no answer.
    asked: TableId,
    concluded: u64,
}

impl Driver for Grounding<'_> {
    type Support = Trail;

    fn demand(&mut self, machine: &mut Machine, query: Query) -> Outcome<Option<Answer>> {
        self.asked = match self.tables.open.get(&query) {
            Some(&id) => id,
            None => {
                if let Some(fused) = self.fused {
                    let answer = fused.answer(machine, self.program, query, false)?;

                    if answer.is_some() {
                        return Ok(answer);
                    }
                }
                let depth = self.tables.get(self.owner).depth + 1;
                if depth > machine.runtime.limits.premise_depth {
                    return Err(Limit::PremiseDepth.into());
                }
                self.tables.open(query, depth)
            }
        };
        let reads = &mut self.tables.at(self.owner).reads;
        if !reads.iter().rev().take(4).any(|&read| read == self.asked) {
            reads.push(self.asked);
        }
        Ok(None)
    }

    fn affirm(&mut self, _: Query, site: Site<Trail>, trail: Trail) -> Vec<(Entry, Trail)> {
        self.tables.affirm(self.owner, self.asked, site, trail)
    }

    fn deny(&mut self, _: Query, site: Site<Trail>, asking: Trail, trail: Trail) -> Option<Trail> {
        self.tables.deny(self.owner, self.asked, site, asking, trail)
    }

    fn doubt(&mut self, trail: Trail) -> Trail {
        trail.doubted()
    }

    fn gate(&mut self, machine: &mut Machine, gate: Gate<Trail>) -> SmallVec<[Trail; 1]> {
        let instances = &mut self.tables.tables[self.owner as usize].1.instances;
        smallvec![self.tables.builder.gate(machine.store, gate, instances)]
    }

    fn conclude(&mut self, machine: &mut Machine, entry: Entry, trail: Trail) -> Outcome {
        let term = machine.store.query_parts(self.tables.query(self.owner)).term;
        self.tables.derive(self.owner, machine.writer.built(term, entry), trail);
        self.concluded += 1;
        if self.tables.get(self.owner).entries.list().len() > machine.runtime.limits.branching {
            return Err(Limit::Branching.into());
        }
        Ok(())
    }
}

impl Grounder {
    pub(super) fn new(is_general: bool) -> Self {
        let fused = (!is_general).then(Fused::default);
        Self { tables: Tables::default(), fused, touched: Vec::new(), credit: 0, evaluated: 0 }
    }

    /// The queries begun since the last call.
    pub(super) fn take_evaluated(&mut self) -> u64 {
        take(&mut self.evaluated)
            + self.fused.as_mut().map_or(0, |fused| take(&mut fused.evaluated))
    }

    /// Puts the answer to a query into the memo. Those in `waiting` are known to depend on cycles.
    pub(super) fn solve(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        query: Query,
        waiting: HashSet<Query>,
    ) -> Outcome {
        if let Some(fused) = &mut self.fused {
            *fused.waiting() = waiting;
            fused.waiting().insert(query);
        }
        let mut turn = None;
        let mut outcome = self.run(machine, program, query, &mut turn);
        if let Ok(false) = outcome {
            self.tables = Tables::default();
            self.touched.clear();
            turn = Some(machine.runtime.large_component.lock());
            outcome = self.run(machine, program, query, &mut turn);
        }
        self.tables = Tables::default();
        self.touched.clear();
        if let Some(fused) = &mut self.fused {
            fused.reset();
        }
        outcome.map(|_| ())
    }

    /// False if it has met a large component while another thread has its `turn`.
    fn run<'s>(
        &mut self,
        machine: &mut Machine<'s>,
        program: &Program,
        query: Query,
        turn: &mut Option<MutexGuard<'s, ()>>,
    ) -> Outcome<bool> {
        if machine.store.memo(query).is_none() {
            self.tables.open(query, 0);
        }
        let mut instances = Vec::new();
        while !self.tables.open.is_empty() {
            if !self.saturate(machine, program, if turn.is_some() { usize::MAX } else { LARGE })? {
                *turn = machine.runtime.large_component.try_lock();
                if turn.is_none() {
                    return Ok(false);
                }
                continue;
            }
            let (complete, ends) = self.complete_or_release(machine);
            instances.clear();
            for &id in &complete {
                self.tables.take_instances(id, &mut instances);
            }
            self.tables.model.solve(machine, &instances)?;
            let mut start = 0;
            for end in ends {
                self.finish(machine, &complete[start..end]);
                start = end;
            }
        }
        Ok(true)
    }

    /// Moves the answers of a solved component into the memo, all at one height.
    fn finish(&mut self, machine: &mut Machine, component: &[TableId]) {
        let tables = &mut self.tables;
        let reads = || component.iter().flat_map(|&id| tables.get(id).reads.iter().copied());
        let (height, is_cyclic) = match machine.log {
            None => (0, false),
            Some(_) => {
                let below =
                    reads().chain(component.iter().copied()).map(|id| tables.get(id).height);
                let is_cyclic = reads().any(|read| !tables.is_finished[read as usize]);
                (machine.above(below.max().unwrap_or(0)), is_cyclic)
            }
        };
        let mut entries = Vec::new();
        // Another thread may have been first, with another height.
        let mut highest = height;
        let is_last = component.len() == tables.open.len();
        if is_last {
            tables.open.clear();
        }
        for &id in component {
            let query = tables.query(id);
            let table = take(tables.at(id));
            let judge = |&(entry, atom): &(Entry, Atom)| match tables.model.truth(atom) {
                Truth::True => Some(entry),
                Truth::Undefined => Some(entry.undefined_if(true)),
                Truth::False | Truth::Open => None,
            };
            entries.clear();
            entries.extend(table.entries.list().iter().filter_map(judge));
            machine.writer.normalise(machine.store.query_parts(query).term, &mut entries, 0);
            machine.remember(query, &entries, true, height);
            if let Some(log) = &mut machine.log {
                log.cyclic.extend(is_cyclic.then_some(query));
                highest = highest
                    .max(machine.store.memo(query).map_or(0, |first| machine.store.height(first)));
            }
            if is_last {
                continue;
            }
            tables.open.remove(&query);
            for (watcher, interest) in table.watchers {
                let suspension = &tables.watchers[watcher as usize];
                let waits = suspension.as_ref().is_some_and(|suspension| !suspension.has_passed);
                tables.woken.extend((waits && interest == Interest::Verdict).then_some(watcher));
                self.touched.extend(suspension.as_ref().map(|suspension| suspension.owner));
            }
            self.touched.extend(table.consumers.iter().map(|(suspension, _)| suspension.owner));
        }
        for &id in component {
            tables.at(id).height = highest;
            tables.is_finished[id as usize] = true;
        }
    }

    /// Runs all the plans that can go on. False if that opens more than `most` tables first.
    fn saturate(&mut self, machine: &mut Machine, program: &Program, most: usize) -> Outcome<bool> {
        let mut environment = Vec::new();
        while self.tables.open.len() <= most {
            self.tables.prefetch(machine.store);
            match self.tables.tasks.pop_front() {
                Some(Task::Start(owner)) => {
                    let goal = machine.store.query_parts(self.tables.query(owner));
                    machine.begin(goal);
                    self.touched.push(owner);
                    self.evaluated += 1;
                    let mut driver = self.driver(program, owner);
                    for plan in program.plans(machine.store, goal.term).iter() {
                        let since = machine.runtime.clock();
                        Interpreter::new(
                            machine,
                            program,
                            &mut driver,
                            plan,
                            &mut environment,
                            goal,
                        )
                        .start(Trail::EMPTY)?;
                        machine.runtime.charge(plan, since, 1, take(&mut driver.concluded));
                    }
                    self.note_height(machine, owner);
                }
                Some(Task::Feed(id, consumer)) => {
                    // Entries that this adds to the same table wait their turn, which keeps it fair.
                    let table = self.tables.at(id);
                    let count = table.entries.list().len();
                    let (suspension, seen) = &mut table.consumers[consumer];
                    let mut suspension = suspension.clone();
                    for position in std::mem::replace(seen, count)..count {
                        let entry = self.tables.use_entry(id, position, suspension.trail);
                        self.resume(machine, program, &mut suspension, entry)?;
                    }
                }
                Some(Task::Pass(watcher, id)) => {
                    let Some(waiting) = &mut self.tables.watchers[watcher as usize] else {
                        continue;
                    };
                    waiting.has_passed = true;
                    environment.clone_from(&waiting.environment);
                    let mut after = Suspension {
                        step: waiting.step + 1,
                        environment: take(&mut environment),
                        ..*waiting
                    };
                    after.trail = self.tables.assume_empty(id, after.trail);
                    self.resume(machine, program, &mut after, None)?;
                    environment = after.environment;
                }
                None => {
                    let Some(watcher) = self.tables.woken.pop_front() else { return Ok(true) };
                    if let Some(mut suspension) = self.tables.watchers[watcher as usize].take() {
                        self.touched.push(suspension.owner);
                        self.resume(machine, program, &mut suspension, None)?;
                    }
                }
            }
        }
        Ok(false)
    }

    fn driver<'a>(&'a mut self, program: &'a Program, owner: TableId) -> Grounding<'a> {
        Grounding {
            tables: &mut self.tables,
            fused: &mut self.fused,
            program,
            owner,
            asked: owner,
            concluded: 0,
        }
    }

    fn note_height(&mut self, machine: &mut Machine, owner: TableId) {
        let table = self.tables.at(owner);
        table.height = table.height.max(machine.replace_height(0));
    }

    fn resume(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        at: &mut Suspension,
        with: Option<(Entry, Trail)>,
    ) -> Outcome {
        let goal = machine.store.query_parts(self.tables.query(at.owner));
        let since = machine.runtime.clock();
        let mut driver = self.driver(program, at.owner);
        let mut interpreter =
            Interpreter::new(machine, program, &mut driver, at.plan, &mut at.environment, goal);
        match with {
            Some((entry, trail)) => interpreter.resume_with(at.step, entry, trail),
            None => interpreter.resume(at.step, at.trail),
        }
        .map_err(|fault| machine.runtime.plan(at.plan).blame(fault, goal.term))?;
        machine.runtime.charge(at.plan, since, 0, driver.concluded);
        self.note_height(machine, at.owner);
        Ok(())
    }

    /// The components that depend on no blocked plan, from the bottom up, and where each ends. If
    /// there are none, releases the negative premises of those that depend on nothing outside.
    fn complete_or_release(&mut self, machine: &Machine) -> (Vec<TableId>, Vec<usize>) {
        let tables = &self.tables;
        let is_open = |id: &TableId| !tables.is_finished[*id as usize];
        let mut starts = take(&mut self.touched);
        starts.retain(is_open);
        // Looking only at what changed keeps a long chain of cycles linear.
        self.credit += LOCAL;
        if starts.is_empty() || self.credit >= tables.open.len() {
            (starts, self.credit) = (tables.open.values().copied().collect(), 0);
            starts.sort_unstable();
        }
        let reads = |id: TableId| tables.get(id).reads.iter().copied().filter(is_open);
        let is_blocked = |&id: &TableId| {
            tables
                .get(id)
                .blocked
                .iter()
                .any(|&(watcher, _)| tables.watchers[watcher as usize].is_some())
        };
        let (mut complete, mut ends, mut stuck) = (Vec::new(), Vec::new(), Vec::new());
        let mut sorted = Vec::<TableId>::new();
        let mut is_stalled = Dense::<bool>::default();
        let Ok(()) = components(
            starts,
            |id, out| {
                out.extend(reads(id).inspect(|&read| prefetch_index(&tables.tables, read as usize)))
            },
            |component| {
                // In the order of memory, which a large component needs.
                sorted.clear();
                sorted.extend(component);
                sorted.sort_unstable();
                let component = &sorted[..];
                let waits = !stuck.is_empty()
                    && component.iter().flat_map(|&id| reads(id)).any(|read| is_stalled.get(read));
                if waits || component.iter().any(is_blocked) {
                    stuck.extend(
                        component.iter().filter(|_| !waits).map(|&id| (id, component[0] + 1)),
                    );
                    component.iter().for_each(|&id| *is_stalled.at(id) = true);
                } else {
                    complete.extend(component);
                    ends.push(complete.len());
                }
                Ok::<(), Infallible>(())
            },
        );
        if !complete.is_empty() {
            self.touched = stuck.into_iter().map(|(id, _)| id).collect();
            return (complete, ends);
        }
        for (owner, release) in stuck {
            self.tables.releases[owner as usize] = release;
            self.touched.push(owner);
            for (watcher, id) in take(&mut self.tables.at(owner).blocked) {
                let Some(waiting) = &self.tables.watchers[watcher as usize] else { continue };
                // A step with one premise need not look for its table again.
                match machine.runtime.plan(waiting.plan).steps[waiting.step] {
                    Step::Negative(_) => self.tables.tasks.push_back(Task::Pass(watcher, id)),
                    _ => self.tables.woken.push_back(watcher),
                }
            }
        }
        (complete, ends)
    }
}
