//! Keeps the records of every group of transitions that the states lead to.
//!
//! A group is a query like any other, so an edit invalidates it, and with it every group that needs
//! it. Following the needs from the states therefore finds all that has to be done again. A group
//! that nothing needs any more keeps its records; the differential operators leave them out.

use foldhash::HashMap;
use ptss_core::{
    ClosedDenial, ClosedLiteral, Outcome, Query, QueryKind, QueryParts, Selector, Store, Target,
    Term,
};
use ptss_eval::{Fused, Interpreter, Machine, Program};
use ptss_fixpoints::{Record, Vertex, View};

use super::instances::Collector;
use crate::difference::Expansion;

pub(crate) struct Witnesses {
    view: View,
    records: HashMap<Query, Vec<(Vertex, Record)>>,
    /// States whose groups may be missing.
    states: Vec<Term>,
    /// Groups that are needed and may be missing.
    todo: Vec<ClosedDenial>,
    steps: u64,
    changes: Changes,
}

type Changes = Vec<((Vertex, Record), isize)>;

impl Witnesses {
    pub(crate) fn new(view: View) -> Self {
        let (records, states, todo, changes) = Default::default();
        Self { view, records, states, todo, steps: 0, changes }
    }

    /// Retracts the records of those of these queries that are groups.
    pub(crate) fn forget(&mut self, store: &Store, queries: &[Query]) {
        for (query, records) in queries.iter().filter_map(|query| self.records.remove_entry(query))
        {
            self.changes.extend(records.into_iter().map(|record| (record, -1)));
            let QueryParts { term, selector, .. } = store.query_parts(query);
            self.states.extend((selector == Selector::ALL).then_some(term));
        }
    }

    /// Follows the changes to the states.
    pub(crate) fn follow(&mut self, expansions: &[(Expansion, isize)]) {
        for &(Expansion { state, .. }, change) in
            expansions.iter().filter(|(expansion, _)| expansion.answer.is_some())
        {
            self.changes.push(((Vertex::Group(state, Selector::ALL), Record::Root), change));
            self.states.push(state);
        }
    }

    /// Finds the missing groups, and gives the changes to the records. `None` if some groups wait
    /// for the general path.
    pub(crate) fn advance(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        fused: &mut Fused,
        is_state: impl Fn(Term) -> bool,
    ) -> Outcome<Option<Changes>> {
        self.todo.extend(
            self.states
                .drain(..)
                .filter(|&term| is_state(term))
                .map(|state| (state, Selector::ALL)),
        );
        let mut waiting = foldhash::HashSet::default();
        let mut found = None;
        while let Some(group) = self.todo.pop() {
            let query = machine.writer.query(group.0, group.1, QueryKind::Instances);
            if machine.store.memo(query).is_some() || waiting.contains(&group) {
                continue;
            }
            let (plan, links, records, needs) = Default::default();
            let mut collector = Collector {
                view: self.view,
                fused,
                program,
                steps: &mut self.steps,
                group,
                plan,
                links,
                records,
                needs,
                waits: false,
            };
            collect(&mut collector, machine, query).map_err(|limit| limit.on(group.0))?;
            let Collector { mut records, needs, waits, .. } = collector;
            if waits {
                waiting.insert(group);
                continue;
            }
            for &(term, selector) in &needs {
                let needed = machine.writer.query(term, selector, QueryKind::Instances);
                machine.read(needed, query);
            }
            self.todo.extend(needs);
            records.sort_unstable();
            records.dedup();
            self.changes.extend(records.iter().map(|record| (record.clone(), 1)));
            self.records.insert(query, records);
            machine
                .store
                .remember(query, *found.get_or_insert_with(|| machine.writer.answer(&[], true)));
        }
        self.todo.extend(waiting);
        Ok(self.todo.is_empty().then(|| {
            differential_dataflow::consolidation::consolidate(&mut self.changes);
            std::mem::take(&mut self.changes)
        }))
    }
}

/// A group of one label has instances. Any other only needs the groups of its labels.
fn collect(collector: &mut Collector, machine: &mut Machine, query: Query) -> Outcome {
    let kind =
        if collector.view == View::Instances { QueryKind::Model } else { QueryKind::Provable };
    let goal @ QueryParts { term, selector, .. } =
        QueryParts { kind, ..machine.store.query_parts(query) };
    machine.poll()?;
    machine.begin(goal);
    let program = collector.program;
    if selector.as_label().is_some() {
        for plan in program.rules(machine.store, term).iter() {
            collector.plan = Some(plan);
            Interpreter::new(machine, program, collector, plan, &mut Vec::new(), goal)
                .start(None)?;
        }
        return Ok(());
    }
    let transitions = machine.writer.query(term, selector, kind);
    machine.read(transitions, query);
    let Some(answer) = ptss_eval::Driver::demand(collector, machine, transitions)? else {
        return Ok(());
    };
    for entry in machine.store.entries(answer).iter() {
        if let Target::Built(target) = machine.writer.built(term, entry).target() {
            collector.offer(ClosedLiteral { source: term, label: entry.label(), target });
        }
    }
    Ok(())
}
