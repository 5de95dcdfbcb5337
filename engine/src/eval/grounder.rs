//! The general path, first half: the closed rule instances of queries that lie on cycles.
//!
//! Suspended plans are joined with the entries of the queries that they wait for, each pair once.
//! A negative premise blocks its plan until the query under it is decided, as it would on the fused
//! path, so what it guards is never asked for in vain. Only in a cycle through negation that can
//! make no other progress are such premises *released*, and kept as conditions of the instances.
//! Queries that can gain nothing more go to the differential fixpoint for their truth values.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::tables::{Interest, Suspension, Tables, Task, Trail};
use super::{Atom, Driver, Fused, Instance, Interpreter, Program, Site, Threshold};
use crate::code::Machine;
use crate::fault::{Limit, Outcome};
use crate::store::{Answer, Entry, Query};

pub(crate) struct Grounder {
    tables: Tables,
    /// Tried first on each new query, unless everything is to take the general path.
    fused: Option<Fused>,
    /// The complete queries whose truth values are being computed.
    solving: Vec<Query>,
    /// For each atom, 2 if it is true and 1 if undefined.
    truth: HashMap<Atom, isize>,
}

/// Drives the plans of one open query.
struct Grounding<'a> {
    tables: &'a mut Tables,
    fused: &'a mut Option<Fused>,
    program: &'a Program,
    owner: Query,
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

    fn gate(&mut self, threshold: &Threshold, members: &[(usize, Trail)]) -> Trail {
        self.tables.gate(self.owner, threshold, members)
    }

    fn conclude(&mut self, machine: &mut Machine, entry: Entry, trail: Trail) -> Outcome {
        let entry = machine.writer.build(machine.store.query_parts(self.owner).0, entry);
        self.tables.derive(self.owner, entry, trail);
        if self.tables.table(self.owner).entries.len() > machine.runtime.limits.branching {
            return Err(Limit::Branching.into());
        }
        Ok(())
    }
}

impl Grounder {
    pub(crate) fn new(use_fused: bool) -> Self {
        let fused = use_fused.then(Fused::default);
        Self { tables: Tables::default(), fused, solving: Vec::new(), truth: HashMap::default() }
    }

    pub(crate) fn demand(&mut self, query: Query) {
        self.tables.open(query, 0);
    }

    /// Takes a change from the fixpoint, which reports an atom once if possible and again if true.
    pub(crate) fn learn(&mut self, atom: Atom, change: isize) {
        *self.truth.entry(atom).or_default() += change;
    }

    /// Works until it needs the truth values of the instances that it returns, which must have been
    /// learnt by the next call. `None` means that every query demanded is in the memo.
    pub(crate) fn advance(
        &mut self,
        machine: &mut Machine,
        program: &Program,
    ) -> Outcome<Option<Vec<Instance>>> {
        self.finish(machine);
        loop {
            self.saturate(machine, program)?;
            if self.tables.open.is_empty() {
                self.truth.clear();
                return Ok(None);
            }
            self.complete_or_release();
            if !self.solving.is_empty() {
                let instances = self
                    .solving
                    .iter()
                    .flat_map(|&query| self.tables.table(query).take_instances());
                return Ok(Some(instances.collect()));
            }
        }
    }

    /// Moves the queries that were being solved into the memo.
    fn finish(&mut self, machine: &mut Machine) {
        for query in self.solving.drain(..) {
            let table = self.tables.open.remove(&query).expect("it stayed open until now");
            let judge = |(entry, (atom, _)): (&Entry, &(Atom, bool))| match self.truth.get(atom) {
                None | Some(0) => None,
                Some(&truth) => Some(entry.undefined_if(truth == 1)),
            };
            let mut entries = table.entries.iter().filter_map(judge).collect();
            machine.writer.normalise(machine.store.query_parts(query).0, &mut entries, 0);
            machine.store.remember(query, machine.writer.answer(&entries, true));
            let blocked =
                table.watchers.iter().filter(|(_, interest)| *interest == Interest::Verdict);
            self.tables.woken.extend(blocked.map(|&(watcher, _)| watcher));
        }
        self.fused.iter_mut().for_each(Fused::reset);
    }

    fn saturate(&mut self, machine: &mut Machine, program: &Program) -> Outcome {
        loop {
            match self.tables.tasks.pop_front() {
                Some(Task::Start(owner)) => {
                    let (term, ask) = machine.store.query_parts(owner);
                    let mut driver = Grounding {
                        tables: &mut self.tables,
                        fused: &mut self.fused,
                        program,
                        owner,
                    };
                    for &plan in program.plans(machine.store, term).into_iter().flatten() {
                        Interpreter::new(machine, program, &mut driver, plan, &mut Vec::new(), ask)
                            .start(term, Trail::EMPTY)?;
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
        };
        let (term, ask) = machine.store.query_parts(at.owner);
        let mut interpreter =
            Interpreter::new(machine, program, &mut driver, at.plan, &mut at.environment, ask);
        match with {
            Some((entry, trail)) => interpreter.resume_with(at.step, entry, trail),
            None => interpreter.resume(at.step, at.trail),
        }
        .map_err(|fault| machine.runtime.plan(at.plan).blame(fault, term))
    }

    /// Picks the queries that depend on no blocked plan. If there are none, releases the negative
    /// premises of the components that depend on nothing outside themselves.
    fn complete_or_release(&mut self) {
        let tables = &mut self.tables;
        let mut graph = DiGraph::<Query, ()>::new();
        let nodes: HashMap<Query, NodeIndex> =
            tables.open.keys().map(|&query| (query, graph.add_node(query))).collect();
        let mut blocked: HashMap<Query, Vec<(Query, usize)>> = HashMap::default();
        for (query, table) in &tables.open {
            for &read in table.reads.iter().filter_map(|read| nodes.get(read)) {
                graph.add_edge(nodes[query], read, ());
            }
            for &(watcher, interest) in &table.watchers {
                if let (Some(suspension), Interest::Verdict) = (&tables.watchers[watcher], interest)
                {
                    blocked.entry(suspension.owner).or_default().push((*query, watcher));
                }
            }
        }
        let (mut is_stalled, mut stuck) = (vec![false; graph.node_count()], Vec::new());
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
            component.iter().for_each(|node| is_stalled[node.index()] = true);
        }
        if self.solving.is_empty() {
            for owner in stuck {
                for (query, watcher) in blocked.remove(&owner).unwrap_or_default() {
                    tables.table(owner).released.insert(query);
                    tables.woken.push_back(watcher);
                }
            }
        }
    }
}
