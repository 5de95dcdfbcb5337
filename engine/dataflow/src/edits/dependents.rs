//! Which answers rest on what.
//!
//! Workers only append to a [`Log`]; the leader indexes the logs. An edge is
//! dropped when it fires, and logged again when its query is next evaluated. One that outlives its
//! use can cause needless work, but no wrong answer.

use foldhash::HashMap;
use ptss_core::{Dense, Head, Operator, PlanId, Query, Store, Term, Value};
use ptss_eval::{AppliesTo, Log, Machine, Runtime, Source};

/// A change of the inputs.
pub(crate) enum Change {
    Rule(PlanId),
    Source(Source),
}

#[derive(Default)]
pub(super) struct Dependents {
    nodes: Dense<Links>,
    cells: Cells,
    sources: HashMap<Source, Vec<Query>>,
    /// The terms that have been asked about.
    terms: HashMap<Head, Vec<Term>>,
    heads: HashMap<Operator, Vec<Head>>,
    /// The entries in `sources`.
    source_edges: usize,
    /// The number of queries that have ever been evaluated.
    pub(super) queries: usize,
    /// The queries that have lately been found on cycles, and the work of answering them.
    cyclic: (Vec<Query>, u64),
}

#[derive(Clone, Copy, Default)]
struct Links {
    readers: u32,
    /// For a term, its queries other than the one for all its transitions.
    queries: u32,
    is_listed: bool,
}

impl Dependents {
    pub(super) fn add(&mut self, store: &Store, log: &mut Log) {
        self.cyclic.0.append(&mut log.cyclic);
        self.cyclic.1 += std::mem::take(&mut log.cyclic_work);
        for run in log.opened.chunk_by(|left, right| left.2 == right.2) {
            let terms = self.terms.entry(run[0].2).or_insert_with(|| {
                self.heads.entry(store.operator(run[0].1)).or_default().push(run[0].2);
                Vec::new()
            });
            for &(query, term, _) in run {
                if query != term.into()
                    && !std::mem::replace(&mut self.nodes.at(query.0).is_listed, true)
                {
                    self.cells.link(&mut self.nodes.at(term.0).queries, query);
                    self.queries += 1;
                }
                if !std::mem::replace(&mut self.nodes.at(term.0).is_listed, true) {
                    terms.push(term);
                    self.queries += 1;
                }
            }
        }
        log.opened.clear();
        for (query, reader) in log.reads.drain(..) {
            self.cells.link(&mut self.nodes.at(query.0).readers, reader);
        }
        for (source, reader) in log.sources.drain(..) {
            let readers = self.sources.entry(source).or_default();
            if readers.last() != Some(&reader) {
                readers.push(reader);
                self.source_edges += 1;
            }
        }
    }

    /// Takes what this thread has logged.
    pub(super) fn add_latest(&mut self, machine: &mut Machine) {
        if let Some(log) = &mut machine.log {
            self.add(machine.store, log);
        }
    }

    pub(super) fn take_cyclic(&mut self) -> (Vec<Query>, u64) {
        std::mem::take(&mut self.cyclic)
    }

    /// Roughly the bytes that grow with every evaluation.
    pub(super) fn size(&self) -> usize {
        self.cells.all.len() * size_of::<(Query, u32)>() + self.source_edges * size_of::<Query>()
    }

    /// The queries that have themselves read something that has changed.
    pub(super) fn seeds(&mut self, runtime: &Runtime, changes: Vec<Change>) -> Vec<Query> {
        let mut seeds = Vec::new();
        let mut swept = foldhash::HashSet::default();
        for change in changes {
            match change {
                Change::Rule(plan) => self.seed_rule(runtime, plan, &mut swept, &mut seeds),
                Change::Source(source) => self.seed_source(source, &mut seeds),
            }
        }
        seeds
    }

    /// The queries that have read the answer to one. Some may repeat.
    pub(super) fn readers(&self, query: Query) -> impl Iterator<Item = Query> {
        self.cells.list(self.nodes.get(query.0).readers)
    }

    /// Moves them to a list. They must all be evaluated again, or forgotten, or linked again.
    #[inline]
    pub(super) fn take_readers(&mut self, query: Query, into: &mut Vec<Query>) {
        self.cells.drain(&mut self.nodes.at(query.0).readers, into);
    }

    pub(super) fn link(&mut self, query: Query, reader: Query) {
        self.cells.link(&mut self.nodes.at(query.0).readers, reader);
    }

    fn seed_source(&mut self, source: Source, stack: &mut Vec<Query>) {
        let readers = self.sources.remove(&source).unwrap_or_default();
        self.source_edges -= readers.len();
        stack.extend(readers);
    }

    /// Seeds the queries on the terms that a rule can match. `swept` are the groups of terms that
    /// have all been seeded already.
    fn seed_rule(
        &mut self,
        runtime: &Runtime,
        id: PlanId,
        swept: &mut foldhash::HashSet<AppliesTo>,
        stack: &mut Vec<Query>,
    ) {
        let plan = runtime.plan(id);
        if let AppliesTo::Operator(operator) | AppliesTo::Head(operator, _) = plan.applies_to {
            self.seed_source(Source::Choice(operator), stack);
        }
        let mut seed = |term: Term| {
            stack.extend(self.cells.list(self.nodes.get(term.0).queries).chain([term.into()]))
        };
        if let Some(term) = plan.closed_source {
            return seed(term);
        }
        let heads: Vec<Head> = match plan.applies_to {
            _ if swept.contains(&plan.applies_to) => return,
            AppliesTo::Any => self.terms.keys().copied().collect(),
            AppliesTo::Operator(operator) => self.heads.get(&operator).cloned().unwrap_or_default(),
            AppliesTo::Head(_, head) => vec![head],
            AppliesTo::Nothing => return,
        };
        let mut environment = vec![Value::default(); plan.slots];
        let mut matched_all = true;
        for &term in heads.iter().filter_map(|head| self.terms.get(head)).flatten() {
            if plan.may_match(&runtime.store, term, &mut environment) {
                seed(term)
            } else {
                matched_all = false
            }
        }
        swept.extend(matched_all.then_some(plan.applies_to));
    }
}

/// Linked lists of queries. A position is kept plus one, so that 0 ends a list.
#[derive(Default)]
struct Cells {
    all: Vec<(Query, u32)>,
    free: u32,
}

impl Cells {
    #[inline]
    fn link(&mut self, list: &mut u32, query: Query) {
        if self.free == 0 {
            self.all.push((query, 0));
            self.free = u32::try_from(self.all.len()).expect("the store fills up first");
        }
        let (_, next) = std::mem::replace(&mut self.all[self.free as usize - 1], (query, *list));
        *list = std::mem::replace(&mut self.free, next);
    }

    #[inline]
    fn drain(&mut self, list: &mut u32, into: &mut Vec<Query>) {
        while let Some(cell) =
            (*list as usize).checked_sub(1).map(|position| &mut self.all[position])
        {
            into.push(cell.0);
            let next = std::mem::replace(&mut cell.1, self.free);
            self.free = std::mem::replace(list, next);
        }
    }

    fn list(&self, first: u32) -> impl Iterator<Item = Query> {
        let cell = |position: u32| self.all.get((position as usize).checked_sub(1)?);
        std::iter::successors(cell(first), move |&&(_, next)| cell(next)).map(|cell| cell.0)
    }
}
