//! The general path, first half: the closed rule instances of queries that lie on cycles.
//!
//! Suspended plans are joined with the entries of the queries that they wait for, each pair once.
//! A negative premise blocks its plan until the query under it is decided, as it would on the fused
//! path, so what it guards is never asked for in vain. Only in a cycle through negation that can
//! make no other progress are such premises *released*, and kept as conditions of the instances.
//! Queries that can gain nothing more go to the differential fixpoint for their truth values, unless
//! every entry is certain already.

use std::mem::take;

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use ptss_core::{Answer, Atom, Entry, Instance, Limit, Outcome, Query};
use smallvec::{SmallVec, smallvec};

use super::tables::{Interest, Suspension, Tables, Task, Trail};
use super::{Driver, Fused, Gate, Interpreter, Program, Site};
use crate::code::Machine;

/// A round of the fixpoint costs about as much as analysing this many open queries.
const ROUND: usize = 1000;

/// One thread's open queries, and the closed instances found for them.
pub struct Grounder {
    tables: Tables,
    /// Tried first on each new query, unless everything is to take the general path.
    fused: Option<Fused>,
    /// The complete queries whose truth values are being computed.
    solving: Vec<Query>,
    /// Axioms for the atoms of queries that were finished without the fixpoint.
    settled: Vec<Instance>,
    /// For each atom, 2 if it is true and 1 if undefined.
    truth: HashMap<Atom, isize>,
    /// The open queries whose standing may have changed since the last analysis.
    touched: Vec<Query>,
    /// How many queries the local analyses since the last full one have paid for.
    credit: usize,
    evaluated: u64,
}

/// Drives the plans of one open query.
struct Grounding<'a> {
    tables: &'a mut Tables,
    fused: &'a mut Option<Fused>,
    program: &'a Program,
    owner: Query,
    concluded: u64,
}

impl Driver for Grounding<'_> {
    type Support = Trail;

    fn demand(&mut self, machine: &mut Machine, query: Query) -> Outcome<Option<Answer>> {
        if !self.tables.open.contains_key(&query) {
            if let Some(fused) = self.fused {
                let answer = fused.answer(machine, self.program, query, false)?;
                fused.cyclic.clear();
                if answer.is_some() {
                    return Ok(answer);
                }
            }
            let depth = self.tables.table(self.owner).depth + 1;
            if depth > machine.runtime.limits.premise_depth {
                return Err(Limit::PremiseDepth.into());
            }
            self.tables.open(query, depth);
        }
        self.tables.table(self.owner).reads.insert(query);
        Ok(None)
    }

    fn affirm(&mut self, query: Query, site: Site<Trail>, trail: Trail) -> Vec<(Entry, Trail)> {
        self.tables.affirm(self.owner, query, site, trail)
    }

    fn deny(
        &mut self,
        query: Query,
        site: Site<Trail>,
        asking: Trail,
        trail: Trail,
    ) -> Option<Trail> {
        self.tables.deny(self.owner, query, site, asking, trail)
    }

    fn doubt(&mut self, mut trail: Trail) -> Trail {
        (trail.undefined, trail.certain) = (true, false);
        trail
    }

    fn gate(&mut self, gate: Gate<Trail>) -> SmallVec<[Trail; 1]> {
        smallvec![self.tables.gate(self.owner, gate.threshold, gate.members)]
    }

    fn conclude(&mut self, machine: &mut Machine, entry: Entry, trail: Trail) -> Outcome {
        let entry = machine.writer.built(machine.store.query_parts(self.owner).term, entry);
        self.tables.derive(self.owner, entry, trail);
        self.concluded += 1;
        if self.tables.table(self.owner).entries.len() > machine.runtime.limits.branching {
            return Err(Limit::Branching.into());
        }
        Ok(())
    }
}

impl Grounder {
    /// With `use_fused`, a query that turns out to be acyclic is answered without instances.
    pub fn new(use_fused: bool) -> Self {
        let fused = use_fused.then(Fused::default);
        Self {
            tables: Tables::default(),
            fused,
            solving: Vec::new(),
            settled: Vec::new(),
            truth: HashMap::default(),
            touched: Vec::new(),
            credit: 0,
            evaluated: 0,
        }
    }

    /// Whether it has no open query.
    pub fn is_idle(&self) -> bool {
        self.tables.open.is_empty()
    }

    /// Opens a query, which [`Self::advance`] then works on.
    pub fn demand(&mut self, query: Query) {
        self.tables.open(query, 0);
    }

    /// The queries begun since the last call.
    pub fn take_evaluated(&mut self) -> u64 {
        take(&mut self.evaluated)
            + self.fused.as_mut().map_or(0, |fused| take(&mut fused.evaluated))
    }

    /// Takes a change from the fixpoint, which reports an atom once if possible and again if true.
    pub fn learn(&mut self, atom: Atom, change: isize) {
        *self.truth.entry(atom).or_default() += change;
    }

    /// Works until it needs the truth values of the instances that it returns, which must have been
    /// learnt by the next call. `None` means that every query demanded is in the memo.
    pub fn advance(
        &mut self,
        machine: &mut Machine,
        program: &Program,
    ) -> Outcome<Option<Vec<Instance>>> {
        self.finish(machine);
        loop {
            self.saturate(machine, program)?;
            if self.tables.open.is_empty() {
                self.truth.clear();
                self.settled.clear();
                return Ok(None);
            }
            self.complete_or_release();
            let is_certain = |query: &Query| self.tables.open[query].is_certain();
            if self.fused.is_some() && self.solving.iter().all(is_certain) {
                // Open queries may have used these entries, so the fixpoint must hear of them some time.
                self.settled.extend(
                    self.solving.iter().flat_map(|&query| self.tables.open[&query].axioms()),
                );
                self.finish(machine);
            } else if !self.solving.is_empty() {
                let instances = self
                    .solving
                    .iter()
                    .flat_map(|&query| self.tables.table(query).take_instances());
                return Ok(Some(instances.chain(self.settled.drain(..)).collect()));
            }
        }
    }

    /// Moves the queries that were being solved into the memo.
    fn finish(&mut self, machine: &mut Machine) {
        for query in self.solving.drain(..) {
            let table = self.tables.open.remove(&query).expect("it stayed open until now");
            let judge =
                |(entry, (atom, certain)): (&Entry, &(Atom, bool))| match self.truth.get(atom) {
                    _ if *certain && self.fused.is_some() => Some(*entry),
                    None | Some(0) => None,
                    Some(&truth) => Some(entry.undefined_if(truth == 1)),
                };
            let mut entries = table.entries.iter().filter_map(judge).collect();
            machine.writer.normalise(machine.store.query_parts(query).term, &mut entries, 0);
            machine.store.remember(query, machine.writer.answer(&entries, true));
            let blocked =
                table.watchers.iter().filter(|(_, interest)| *interest == Interest::Verdict);
            self.tables.woken.extend(blocked.map(|&(watcher, _)| watcher));
            let watchers = table
                .watchers
                .iter()
                .filter_map(|&(watcher, _)| self.tables.watchers[watcher].as_ref());
            self.touched.extend(
                watchers
                    .chain(table.consumers.iter().map(|consumer| &consumer.0))
                    .map(|suspension| suspension.owner),
            );
        }
        if let Some(fused) = &mut self.fused {
            fused.reset();
        }
    }

    fn saturate(&mut self, machine: &mut Machine, program: &Program) -> Outcome {
        loop {
            match self.tables.tasks.pop_front() {
                Some(Task::Start(owner)) => {
                    let goal = machine.store.query_parts(owner);
                    machine.begin(goal);
                    self.touched.push(owner);
                    self.evaluated += 1;
                    let mut driver = Grounding {
                        tables: &mut self.tables,
                        fused: &mut self.fused,
                        program,
                        owner,
                        concluded: 0,
                    };
                    for plan in program.plans(machine.store, goal.term).iter() {
                        let since = machine.runtime.clock();
                        Interpreter::new(
                            machine,
                            program,
                            &mut driver,
                            plan,
                            &mut Vec::new(),
                            goal,
                        )
                        .start(Trail::EMPTY)?;
                        machine.runtime.charge(plan, since, 1, take(&mut driver.concluded));
                    }
                }
                Some(Task::Feed(query, consumer)) => {
                    // Entries that this adds to the same table wait their turn, which keeps it fair.
                    let table = self.tables.table(query);
                    let (suspension, seen) = &mut table.consumers[consumer];
                    let mut suspension = suspension.clone();
                    for position in
                        std::mem::replace(seen, table.entries.len())..table.entries.len()
                    {
                        let entry = self.tables.use_entry(query, position, suspension.trail);
                        self.resume(machine, program, &mut suspension, entry)?;
                    }
                }
                None => {
                    let Some(watcher) = self.tables.woken.pop_front() else { return Ok(()) };
                    if let Some(mut suspension) = self.tables.watchers[watcher].take() {
                        self.touched.push(suspension.owner);
                        self.resume(machine, program, &mut suspension, None)?;
                    }
                }
            }
        }
    }

    fn resume(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        at: &mut Suspension,
        with: Option<(Entry, Trail)>,
    ) -> Outcome {
        let mut driver = Grounding {
            tables: &mut self.tables,
            fused: &mut self.fused,
            program,
            owner: at.owner,
            concluded: 0,
        };
        let goal = machine.store.query_parts(at.owner);
        let since = machine.runtime.clock();
        let mut interpreter =
            Interpreter::new(machine, program, &mut driver, at.plan, &mut at.environment, goal);
        match with {
            Some((entry, trail)) => interpreter.resume_with(at.step, entry, trail),
            None => interpreter.resume(at.step, at.trail),
        }
        .map_err(|fault| machine.runtime.plan(at.plan).blame(fault, goal.term))?;
        machine.runtime.charge(at.plan, since, 0, driver.concluded);
        Ok(())
    }

    /// Picks the queries that depend on no blocked plan. If there are none, releases the negative
    /// premises of the components that depend on nothing outside themselves.
    fn complete_or_release(&mut self) {
        let tables = &mut self.tables;
        let mut starts = take(&mut self.touched);
        starts.retain(|query| tables.open.contains_key(query));
        // Looking only at what changed keeps a long chain of cycles linear, and looking at all of it
        // now and then lets much be solved in one round.
        self.credit += ROUND;
        if starts.is_empty() || self.credit >= tables.open.len() {
            (starts, self.credit) = (tables.open.keys().copied().collect(), 0);
        }
        let mut graph = DiGraph::<Query, ()>::new();
        let mut nodes = HashMap::<Query, NodeIndex>::default();
        let mut node = |graph: &mut DiGraph<_, _>, query| {
            *nodes.entry(query).or_insert_with(|| graph.add_node(query))
        };
        for query in starts {
            node(&mut graph, query);
        }
        let mut blocked: HashMap<Query, Vec<(Query, usize)>> = HashMap::default();
        let mut next = NodeIndex::new(0);
        while let Some(&query) = graph.node_weight(next) {
            let table = &tables.open[&query];
            for &read in table.reads.iter().filter(|read| tables.open.contains_key(read)) {
                let read = node(&mut graph, read);
                graph.add_edge(next, read, ());
            }
            for &(watcher, interest) in &table.watchers {
                if let (Some(suspension), Interest::Verdict) = (&tables.watchers[watcher], interest)
                {
                    blocked.entry(suspension.owner).or_default().push((query, watcher));
                }
            }
            next = NodeIndex::new(next.index() + 1);
        }
        let mut is_stalled = vec![false; graph.node_count()];
        let mut stuck = Vec::new();
        // A component comes after all that it depends on.
        for component in kosaraju_scc(&graph) {
            let queries = component.iter().map(|&node| graph[node]);
            let waits = component
                .iter()
                .flat_map(|&node| graph.neighbors(node))
                .any(|read| is_stalled[read.index()]);
            if !waits && !queries.clone().any(|query| blocked.contains_key(&query)) {
                self.solving.extend(queries);
                continue;
            }
            stuck.extend(queries.filter(|_| !waits));
            for node in component.iter() {
                is_stalled[node.index()] = true;
            }
        }
        if !self.solving.is_empty() {
            self.touched = stuck;
        } else {
            for owner in stuck {
                for (query, watcher) in blocked.remove(&owner).unwrap_or_default() {
                    tables.table(owner).released.insert(query);
                    tables.woken.push_back(watcher);
                }
            }
        }
    }
}
