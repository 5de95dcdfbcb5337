//! Which answers rest on what.
//!
//! Workers only append to a [`Log`]; the leader indexes the logs. An edge is
//! dropped when it fires, and logged again when its query is next evaluated. One that outlives its
//! use can cause needless work, but no wrong answer.

use foldhash::HashMap;
use ptss_core::{Dense, Head, Operator, PlanId, Query, QueryKind, Store, Term, Value};
use ptss_eval::{AppliesTo, Log, Machine, RevisedOperator, Runtime, Source};
use smallvec::SmallVec;

use super::Context;

/// A change of the inputs.
pub(crate) enum Change {
    Rule(PlanId),
    Source(Source),
}

#[derive(Default)]
pub(super) struct Dependents {
    nodes: Dense<Links>,
    cells: Cells,
    sources: HashMap<Source, SmallVec<[Query; 2]>>,
    /// The terms that have been asked about.
    terms: HashMap<Head, SmallVec<[Term; 2]>>,
    heads: HashMap<Operator, Vec<Head>>,
    /// The entries in `sources`.
    source_edges: usize,
    /// The number of queries that have ever been evaluated.
    pub(super) queries: usize,
    /// The queries that have lately been found on cycles, and the work of answering them.
    cyclic: (Vec<Query>, u64),
    /// Whether the records of a view name their rules. Those of the others change only with what is provable.
    shows_rules: bool,
}

#[derive(Clone, Copy, Default)]
struct Links {
    readers: u32,
    /// For a term, its queries other than the one for all its transitions.
    queries: u32,
    is_listed: bool,
}

impl Dependents {
    pub(super) fn new(shows_rules: bool) -> Self {
        Self { shows_rules, ..Self::default() }
    }

    pub(super) fn add(&mut self, store: &Store, log: &mut Log) {
        self.cyclic.0.append(&mut log.cyclic);
        self.cyclic.1 += std::mem::take(&mut log.cyclic_work);
        for run in log.opened.chunk_by(|left, right| left.2 == right.2) {
            let terms = self.terms.entry(run[0].2).or_insert_with(|| {
                self.heads.entry(store.operator(run[0].1)).or_default().push(run[0].2);
                SmallVec::new()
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
    pub(super) fn seeds(&mut self, context: &mut Context, changes: Vec<Change>) -> Vec<Query> {
        let runtime = context.machine.runtime;
        let mut seeds = Vec::new();
        let mut swept = foldhash::HashSet::default();
        let mut by_operator = HashMap::<Operator, Vec<PlanId>>::default();
        for change in changes {
            match change {
                Change::Rule(plan) => match runtime.plan(plan).applies_to {
                    AppliesTo::Operator(operator) => {
                        by_operator.entry(operator).or_default().push(plan)
                    }
                    _ => self.seed_rule(runtime, plan, &mut swept, &mut seeds),
                },
                Change::Source(source) => self.seed_source(source, &mut seeds),
            }
        }
        for (operator, plans) in by_operator {
            match RevisedOperator::new(context.machine, context.program, &plans) {
                Some(revised) => self.seed_revised(context, operator, revised, &mut seeds),
                None => plans
                    .into_iter()
                    .for_each(|plan| self.seed_rule(runtime, plan, &mut swept, &mut seeds)),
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

    /// Drops every edge, and visits every query that may have an answer.
    pub(super) fn take_all(&mut self, mut visit: impl FnMut(Query)) {
        self.nodes.for_each(|address, links| {
            if links.is_listed {
                visit(Query(address));
            }
            *links = Links::default();
        });
        self.cells.all.clear();
        self.cells.free = 0;
        (self.sources, self.terms, self.heads) = Default::default();
        (self.source_edges, self.queries) = (0, 0);
    }

    pub(super) fn link(&mut self, query: Query, reader: Query) {
        self.cells.link(&mut self.nodes.at(query.0).readers, reader);
    }

    fn seed_source(&mut self, source: Source, stack: &mut Vec<Query>) {
        let readers = self.sources.remove(&source).unwrap_or_default();
        self.source_edges -= readers.len();
        stack.extend(readers);
    }

    /// Seeds the queries on an operator's terms, but for those that a change to de Simone rules spares.
    fn seed_revised(
        &mut self,
        context: &mut Context,
        operator: Operator,
        mut revised: RevisedOperator,
        seeds: &mut Vec<Query>,
    ) {
        let Context { machine, program, .. } = context;
        let store = machine.store;
        self.seed_source(Source::Choice(operator), seeds);
        let mut links = Vec::new();
        for head in self.heads.get(&operator).into_iter().flatten() {
            let terms = &self.terms[head];
            for (position, &term) in terms.iter().enumerate() {
                store.prefetch_ahead(&terms[position..]);
                let mut verdicts = [None, None];
                for query in self.cells.list(self.nodes.get(term.0).queries).chain([term.into()]) {
                    let Some(answer) = store.memo(query) else { continue };
                    let kind = match store.query_parts(query).kind {
                        QueryKind::Instances if !self.shows_rules => QueryKind::Provable,
                        kind => kind,
                    };
                    let reads = verdicts.get_mut(kind as usize).and_then(|verdict| {
                        verdict
                            .get_or_insert_with(|| revised.spares(machine, program, term, kind))
                            .as_ref()
                    });
                    let is_below = |&read: &Query| {
                        store
                            .memo(read)
                            .is_some_and(|read| store.height(read) < store.height(answer))
                    };
                    match reads.filter(|reads| reads.iter().all(is_below)) {
                        Some(reads) => links.extend(reads.iter().map(|&read| (read, query))),
                        None => seeds.push(query),
                    }
                }
            }
        }
        for (read, reader) in links {
            self.link(read, reader);
        }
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
