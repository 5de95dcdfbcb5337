//! Keeps the differential operators of a view told of the records of every group.
//!
//! A group is a query like any other, so an edit that changes what it read has it forgotten. It is then
//! collected again, and only the difference is sent. A group that nothing needs any more keeps its
//! records; the operators leave them out.

use std::mem::take;

use foldhash::HashMap;
use ptss_core::{Answer, Dense, Outcome, Query, QueryKind, Selector, Store, consolidate};
use ptss_eval::Machine;
use ptss_fixpoints::{Derived, Edge, View, ViewChange, Views};

use super::Collector;
use crate::difference::Expansion;
use crate::edits::{Context, Reachability};

/// The work allowed for groups that may not be needed: this much, and some for each old record.
const LEAST_WORK: u64 = 1 << 20;
const WORK_PER_RECORD: u64 = 256;

pub(crate) struct LiveView {
    view: View,
    computation: Views,
    groups: Dense<Group>,
    /// The groups that have been forgotten, and those that have been collected, since the last update.
    forgotten: Vec<Query>,
    pub(crate) found: Vec<Query>,
    /// In the strata: the groups whose records the last update changed.
    changed: Vec<Query>,
    /// And for each that has no stratum, the records that the output shows it to have.
    shown: HashMap<Query, Answer>,
}

#[derive(Clone, Copy, Default)]
struct Group {
    /// The records that the operators have.
    sent: Option<Answer>,
    standing: Standing,
}

/// What the operators of the strata have said of a group.
#[derive(Clone, Copy, Default)]
struct Standing {
    needed: i32,
    endless: i32,
    stratum: i32,
}

impl Standing {
    fn record(self, store: &Store, group: Query) -> Option<Derived> {
        let is_shown = self.needed > 0 && store.query_parts(group).selector.as_label().is_some();
        is_shown
            .then(|| Derived::Stratum(group, (self.endless == 0).then_some(self.stratum as u32)))
    }
}

impl LiveView {
    pub(crate) fn new(view: View, computation: Views) -> Self {
        let (groups, forgotten, found, changed, shown) = Default::default();
        Self { view, computation, groups, forgotten, found, changed, shown }
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.computation.is_busy()
    }

    /// Notes those of these queries that are groups.
    pub(crate) fn forget(&mut self, store: &Store, outdated: &[(Query, Answer)]) {
        let queries = outdated.iter().map(|&(query, _)| query);
        self.forgotten
            .extend(queries.filter(|&query| store.query_parts(query).kind == QueryKind::Instances));
    }

    /// Follows the changes to the states.
    pub(crate) fn follow(&mut self, machine: &mut Machine, expansions: &[(Expansion, isize)]) {
        for &(Expansion { state, answer }, change) in expansions {
            if answer.is_some() {
                let group = machine.writer.query(state, Selector::ALL, QueryKind::Instances);
                self.computation.update_root(group, change as i64);
            }
        }
    }

    /// Collects what the search has not, and starts the operators on the difference.
    pub(crate) fn update(
        &mut self,
        context: &mut Context,
        collector: &mut Collector,
        states: &mut Reachability,
    ) -> Outcome {
        let store = context.machine.store;
        let mut forgotten = take(&mut self.forgotten);
        let records = forgotten.iter().filter_map(|group| self.groups.get(group.0).sent);
        let mut budget = LEAST_WORK
            + WORK_PER_RECORD
                * records.map(|sent| store.entries(sent).len() as u64 + 1).sum::<u64>();
        let outcome = context.on_budget(&mut budget, |Context { machine, program, answerer }| {
            forgotten.iter().try_for_each(|&group| {
                collector.collect(machine, program, answerer, group, &mut self.found)
            })
        });
        if outcome.is_err() {
            // It may have been a group that is no longer needed, so start again from the states.
            self.groups
                .for_each(|group, Group { sent, .. }| forgotten.extend(sent.map(|_| Query(group))));
            forgotten.append(&mut self.found);
            forgotten.iter().for_each(|&group| _ = store.forget(group));
            let Context { machine, program, answerer } = context;
            for state in states.expanded() {
                collector.collect_state(machine, program, answerer, state, &mut self.found)?;
            }
        }
        for group in take(&mut self.found).into_iter().chain(forgotten) {
            self.send(store, group);
        }
        self.computation.submit();
        Ok(())
    }

    /// Sends the difference between the records that the operators have of a group and those in the memo.
    fn send(&mut self, store: &Store, group: Query) {
        let new = store.memo(group);
        let old = std::mem::replace(&mut self.groups.at(group.0).sent, new);
        if old == new {
            return;
        }
        let records = |answer: Option<Answer>| {
            answer.into_iter().flat_map(|answer| store.pairs(answer, None))
        };
        let mut old = records(old).peekable();
        for record in records(new) {
            while let Some(gone) = old.next_if(|&old| old < record) {
                self.computation.update_record(gone, -1);
            }
            if old.next_if_eq(&record).is_none() {
                self.computation.update_record(record, 1);
            }
        }
        old.for_each(|gone| self.computation.update_record(gone, -1));
        self.changed.extend(self.shown.contains_key(&group).then_some(group));
    }

    /// The changes to the view, once the operators are idle.
    pub(crate) fn take_changes(&mut self, store: &Store) -> Vec<(Derived, isize)> {
        let mut changes = Vec::new();
        for change in self.computation.take() {
            let (group, needed, endless, stratum) = match change {
                ViewChange::Record(record, change) => {
                    changes.push((record, change));
                    continue;
                }
                ViewChange::Needed(group, change) => (group, change, 0, 0),
                ViewChange::Stratum(group, endless, stratum) => (group, 0, endless, stratum),
            };
            let standing = &mut self.groups.at(group.0).standing;
            let before = *standing;
            *standing = Standing {
                needed: before.needed + needed,
                endless: before.endless + endless,
                stratum: before.stratum + stratum,
            };
            changes.extend(before.record(store, group).map(|record| (record, -1)));
            changes.extend(standing.record(store, group).map(|record| (record, 1)));
            self.changed.extend((before.endless != 0 || standing.endless != 0).then_some(group));
        }
        for group in take(&mut self.changed) {
            let Group { sent, standing } = self.groups.get(group.0);
            let new = sent.filter(|_| standing.needed > 0 && standing.endless > 0);
            let old = match new {
                Some(records) => self.shown.insert(group, records),
                None => self.shown.remove(&group),
            };
            for (records, change) in [(old, -1), (new, 1)].into_iter().filter(|_| old != new) {
                for (_, word) in records.into_iter().flat_map(|records| store.pairs(records, None))
                {
                    if let Edge::Needs(to, is_negative) = Edge::decode(self.view, word) {
                        changes
                            .push((Derived::Dependency(group, Query(to.0), is_negative), change));
                    }
                }
            }
        }
        consolidate(&mut changes);
        changes
    }
}
