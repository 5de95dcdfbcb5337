//! The ground program of the cyclic queries, kept from one epoch to the next.
//!
//! Each such query has a table of the entries that it may have, and of the instances that its rules
//! give. A premise on a table of the same height is an atom. One on a lower answer is decided, as on
//! the fused path. A higher query is drawn down into a table, since it may close a cycle.
//!
//! The instances are an overestimate: every negative premise passes, and every possible entry is used.
//! So a change of truth needs no grounding, and an edit grounds again only the queries that read it.
//! An overestimate can be infinite where the answer is not. That is why the search answers a cycle
//! lazily first, and tables are made afterwards on a budget.

mod grounding;

use std::collections::VecDeque;
use std::mem::take;

use foldhash::HashMap;
use ptss_core::{Answer, Atom, Instance, Outcome, Query};
use ptss_eval::{InstanceBuilder, Machine, PossibleEntries};
use ptss_fixpoints::{AtomValue, WellFoundedModel};
use smallvec::SmallVec;

use super::Context;

/// The work allowed for making tables: this much, and so many times that of the lazy answers.
const LEAST_WORK: u64 = 1 << 16;
const WORK_FACTOR: u64 = 16;

#[derive(Default)]
struct Table {
    /// That of its answer, unless the table has been released.
    height: Option<u32>,
    entries: PossibleEntries,
    /// "It has a transition", if a negative premise has needed that.
    inhabited: Option<Atom>,
    /// The tables whose positive premises have read its entries.
    consumers: SmallVec<[Query; 2]>,
    /// What the model has of it, sorted, each with its node there.
    instances: Vec<(Instance, Atom)>,
    is_due: bool,
}

#[derive(Clone, Copy, Default)]
struct AtomState {
    /// The query whose entry it is, or 0.
    owner: u32,
    value: AtomValue,
    /// Whether the entry had an instance when its table was last grounded. If not, no premise uses it.
    is_possible: bool,
}

pub(super) struct GroundProgram {
    pub(super) model: WellFoundedModel,
    tables: HashMap<Query, Table>,
    builder: InstanceBuilder,
    atoms: Vec<AtomState>,
    /// The tables that are to be grounded.
    due: VecDeque<Query>,
    /// Those whose answers have been forgotten in this epoch. Their instances stay until its end, since
    /// most of them come back.
    released: Vec<Query>,
}

impl GroundProgram {
    pub(super) fn new(model: WellFoundedModel) -> Self {
        let (tables, builder, atoms, due, released) = Default::default();
        Self { model, tables, builder, atoms, due, released }
    }

    /// The height of a query, if it has a table.
    #[inline]
    pub(super) fn height(&self, query: Query) -> Option<u32> {
        self.tables.get(&query)?.height
    }

    /// Roughly the bytes that grow with every grounding.
    pub(super) fn size(&self) -> usize {
        self.builder.atoms() * 256
    }

    /// Gives up the table of a query. That must be done for all that rest on it too.
    #[inline]
    pub(super) fn release(&mut self, query: Query) {
        if self.tables.get_mut(&query).and_then(|table| table.height.take()).is_some() {
            self.released.push(query);
        }
    }

    /// Makes tables for queries that have been answered as parts of cycles, with this much work. Then
    /// retracts those that have been released and not made again.
    pub(super) fn adopt(&mut self, context: &mut Context, queries: Vec<Query>, work: u64) {
        let store = context.machine.store;
        let with_height = |query| Some((store.height(store.memo(query)?), query));
        let mut queries = Vec::from_iter(queries.into_iter().filter_map(with_height));
        queries.sort_unstable();
        self.tables.reserve(queries.len());
        let mut budget = LEAST_WORK + work.saturating_mul(WORK_FACTOR);
        let outcome = context.on_budget(&mut budget, |context| {
            queries.chunk_by(|left, right| left.0 == right.0).try_for_each(|level| {
                let queries = level
                    .iter()
                    .map(|&(_, query)| query)
                    .filter(|&query| self.height(query).is_none());
                let queries = queries.collect();
                self.reground(context, level[0].0, queries, &mut Vec::new())
            })
        });
        if outcome.is_err() {
            // The answers stand. An edit that touches such a cycle has it forgotten and answered afresh.
            Vec::from_iter(self.tables.keys().copied())
                .into_iter()
                .for_each(|query| self.release(query));
        }
        for query in take(&mut self.released) {
            if self.height(query).is_none()
                && let Some(table) = self.tables.remove(&query)
            {
                self.retract(&table);
            }
        }
    }

    fn retract(&mut self, table: &Table) {
        for (instance, node) in &table.instances {
            self.model.update(instance, *node, -1);
        }
        table.update_inhabited(&mut self.model, -1);
    }

    /// Grounds queries of one height, and all whose instances that may add to. They join `grounded`,
    /// even if it fails; then they must be released.
    pub(super) fn reground(
        &mut self,
        context: &mut Context,
        height: u32,
        queries: Vec<Query>,
        grounded: &mut Vec<Query>,
    ) -> Outcome {
        let store = context.machine.store;
        for query in queries {
            self.include(context.machine, query, height);
            self.schedule(query);
        }
        let mut outcome = Ok(());
        while let Some(query) = self.due.pop_front() {
            self.table(query).is_due = false;
            grounded.push(query);
            outcome = outcome.and_then(|()| self.ground(context, query, height));
        }
        outcome?;
        for answer in grounded.iter().filter_map(|&query| store.memo(query)) {
            store.set_height(answer, height);
        }
        Ok(())
    }

    fn table(&mut self, query: Query) -> &mut Table {
        self.tables.entry(query).or_default()
    }

    fn atom(&mut self, atom: Atom) -> &mut AtomState {
        if self.atoms.len() <= atom.0 as usize {
            self.atoms.resize(self.builder.atoms(), AtomState::default());
        }
        &mut self.atoms[atom.0 as usize]
    }

    fn schedule(&mut self, query: Query) {
        if !std::mem::replace(&mut self.table(query).is_due, true) {
            self.due.push_back(query);
        }
    }

    /// Gives a query that has an answer a table at this height. The answer is a first guess at its entries.
    fn include(&mut self, machine: &mut Machine, query: Query, height: u32) {
        let before = self.table(query).height.replace(height);
        if before != Some(height) {
            self.schedule(query);
        }
        if let (None, Some(answer)) = (before, machine.store.memo(query)) {
            for (_, atom) in SmallVec::<[_; 2]>::from_slice(self.table(query).entries.list()) {
                self.atom(atom).is_possible = false;
            }
            let term = machine.store.query_parts(query).term;
            for entry in machine.store.entries(answer).iter() {
                self.admit(query, machine.writer.built(term, entry).defined());
            }
        }
    }

    /// Makes an entry possible. Gives its atom, and whether that is news.
    fn admit(&mut self, query: Query, entry: ptss_core::Entry) -> (Atom, bool) {
        let table = self.tables.entry(query).or_default();
        let (atom, is_new) = table.entries.intern(entry, &mut self.builder);
        if let Some(inhabited) = table.inhabited.filter(|_| is_new && !entry.is_fault()) {
            self.model.update(&Instance::implication(atom, inhabited), inhabited, 1);
        }
        let state = self.atom(atom);
        state.owner = query.0;
        (atom, !std::mem::replace(&mut state.is_possible, true))
    }

    /// Takes the changes of the model, and gives the queries whose entries they touch.
    pub(super) fn learn(&mut self) -> Vec<Query> {
        let mut touched = Vec::new();
        for (atom, change) in self.model.take() {
            let state = self.atom(atom);
            state.value = state.value.wrapping_add(change);
            touched.extend((state.owner != 0).then_some(Query(state.owner)));
        }
        touched
    }

    /// Makes the answer of a query that of its table. Gives the old one, if they differ.
    pub(super) fn refresh_answer(&self, machine: &mut Machine, query: Query) -> Option<Answer> {
        let store = machine.store;
        let table = self.tables.get(&query)?;
        let (height, old) = table.height.zip(store.memo(query))?;
        let term = store.query_parts(query).term;
        let judged = table.entries.list().iter().filter_map(|&(entry, atom)| {
            let value = self.atoms[atom.0 as usize].value;
            (value > 0).then(|| entry.undefined_if(value == 1))
        });
        let mut entries = judged.collect();
        machine.writer.normalise(term, &mut entries, 0);
        let passing = machine.writer.passing_answer(&entries, true);
        if machine.writer.are_equivalent(term, [old, passing]) {
            return None;
        }
        let new = machine.writer.answer(&entries, true);
        store.set_height(new, height);
        store.remember(query, new);
        Some(old)
    }
}

impl Table {
    /// Adds or retracts the instances by which it is inhabited.
    fn update_inhabited(&self, model: &mut WellFoundedModel, change: i64) {
        let Some(inhabited) = self.inhabited else { return };
        for &(_, atom) in self.entries.list().iter().filter(|(entry, _)| !entry.is_fault()) {
            model.update(&Instance::implication(atom, inhabited), inhabited, change);
        }
    }
}
