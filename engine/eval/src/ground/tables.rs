//! The open queries of the general path, and the closed rule instances found for them.

use std::collections::VecDeque;

use foldhash::HashMap;
use prefetch_index::prefetch_index;
use ptss_core::{Atom, Entry, Instance, PlanId, Query, Store, Value};
use smallvec::SmallVec;

use super::solver::{Model, Truth};
use super::{InstanceBuilder, PossibleEntries, Trail};
use crate::answer::Site;

/// A position in [`Tables::tables`].
pub(super) type TableId = u32;

/// A plan stopped at a step.
#[derive(Clone)]
pub(super) struct Suspension {
    /// The table that it is filling.
    pub(super) owner: TableId,
    pub(super) plan: PlanId,
    pub(super) step: usize,
    pub(super) environment: Vec<Value>,
    pub(super) trail: Trail,
    /// Whether it has gone past its negative premise, and waits only for a fault there.
    pub(super) has_passed: bool,
}

/// What makes a watcher run its step again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interest {
    /// Any new entry: the step has a block that reads the table.
    Entries,
    /// A verdict: the step is blocked at a negative premise.
    Verdict,
    /// A fault: the step has passed a negative premise.
    Faults,
}

/// One query that is being grounded.
#[derive(Default)]
pub(super) struct Table {
    pub(super) entries: PossibleEntries,
    has_faults: bool,
    /// Whether it is sure to have a transition.
    is_inhabited: bool,
    /// "It has a transition", if a negative premise has needed that.
    inhabited: Option<Atom>,
    /// Plans that go on with each entry, and how many they have had.
    pub(super) consumers: Vec<(Suspension, usize)>,
    pub(super) watchers: SmallVec<[(u32, Interest); 2]>,
    /// The tables that its plans have asked.
    pub(super) reads: SmallVec<[TableId; 4]>,
    /// Its watchers that have waited for a verdict, each with the table that is to give it.
    pub(super) blocked: SmallVec<[(u32, TableId); 2]>,
    pub(super) instances: Vec<Instance>,
    /// The length of the chain of premises that led to it.
    pub(super) depth: usize,
    /// The greatest height among the answers that it has read, and once it is finished its own.
    pub(super) height: u32,
}

pub(super) enum Task {
    Start(TableId),
    /// Gives a table's consumer its next entries.
    Feed(TableId, usize),
    /// Takes a watcher past its negative premise on a table.
    Pass(u32, TableId),
}

#[derive(Default)]
pub(super) struct Tables {
    pub(super) tables: Vec<(Query, Table)>,
    /// Whether each has its answer in the memo. It is asked too often to lie in the large tables.
    pub(super) is_finished: Vec<bool>,
    pub(super) open: HashMap<Query, TableId>,
    pub(super) tasks: VecDeque<Task>,
    /// Each runs at most once; running it makes a new one if need be.
    pub(super) watchers: Vec<Option<Suspension>>,
    /// Watchers to run when there is no other task, so that one run sees many new entries.
    pub(super) woken: VecDeque<u32>,
    /// For each table, 0 or the number of a release. Negative premises within one release no longer wait.
    pub(super) releases: Vec<u32>,
    pub(super) builder: InstanceBuilder,
    pub(super) model: Model,
}

impl Tables {
    pub(super) fn get(&self, id: TableId) -> &Table {
        &self.tables[id as usize].1
    }

    pub(super) fn at(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id as usize].1
    }

    /// Starts to fetch what the next few tasks will read.
    #[inline]
    pub(super) fn prefetch(&self, store: &Store) {
        for (ahead, is_near) in [(6, false), (3, true)] {
            match self.tasks.get(ahead) {
                Some(&Task::Start(id)) if is_near => store.prefetch_head(self.query(id)),
                Some(&Task::Start(id)) => store.prefetch_query(self.query(id)),
                Some(&Task::Feed(id, consumer)) if is_near => {
                    prefetch_index(&self.get(id).consumers, consumer);
                }
                Some(&(Task::Feed(id, _) | Task::Pass(_, id))) => {
                    prefetch_index(&self.tables, id as usize)
                }
                None => {}
            }
        }
    }

    pub(super) fn query(&self, id: TableId) -> Query {
        self.tables[id as usize].0
    }

    pub(super) fn open(&mut self, query: Query, depth: usize) -> TableId {
        *self.open.entry(query).or_insert_with(|| {
            let id = self.tables.len() as TableId;
            self.tasks.push_back(Task::Start(id));
            self.is_finished.push(false);
            self.releases.push(0);
            self.tables.push((query, Table { depth, ..Table::default() }));
            id
        })
    }

    /// The entry at `position` of a table, and `trail` with it as a premise.
    pub(super) fn use_entry(
        &mut self,
        id: TableId,
        position: usize,
        trail: Trail,
    ) -> Option<(Entry, Trail)> {
        let &(entry, atom) = self.get(id).entries.list().get(position)?;
        let is_certain = self.model.truth(atom) == Truth::True;
        Some((entry, if is_certain { trail } else { self.builder.extend(trail, atom, false) }))
    }

    /// Records an instance, and tells those who wait if its conclusion is news.
    pub(super) fn derive(&mut self, owner: TableId, entry: Entry, trail: Trail) {
        let table = &mut self.tables[owner as usize].1;
        let position = table.entries.list().len();
        let (atom, is_new) = table.entries.intern(entry, &mut self.builder);
        let is_certain = trail == Trail::EMPTY;
        if is_certain {
            self.model.affirm(atom);
        } else if self.model.truth(atom) != Truth::True {
            table.instances.push(self.builder.instance(trail, atom));
        }
        let is_verdict =
            is_certain && !entry.is_fault() && !std::mem::replace(&mut table.is_inhabited, true);
        if is_new {
            table.has_faults |= entry.is_fault();
            let idle =
                table.consumers.iter().enumerate().filter(|(_, (_, seen))| *seen == position);
            self.tasks.extend(idle.map(|(consumer, _)| Task::Feed(owner, consumer)));
        }
        if is_new || is_verdict {
            table.watchers.retain(|&mut (watcher, interest)| {
                let wakes = match interest {
                    Interest::Entries => is_new,
                    Interest::Verdict => is_verdict || entry.is_fault(),
                    Interest::Faults => entry.is_fault(),
                };
                self.woken.extend(wakes.then_some(watcher));
                !wakes && self.watchers[watcher as usize].is_some()
            });
        }
    }

    fn suspend(owner: TableId, site: &Site<Trail>) -> Suspension {
        Suspension {
            owner,
            plan: site.plan,
            step: site.anchor.step,
            environment: site.environment.to_vec(),
            trail: site.anchor.support,
            has_passed: false,
        }
    }

    fn watch(&mut self, owner: TableId, id: TableId, site: Site<Trail>, interest: Interest) {
        let watcher = site.anchor.saved.unwrap_or_else(|| {
            self.watchers.push(Some(Self::suspend(owner, &site)));
            self.watchers.len() - 1
        });
        site.anchor.saved = Some(watcher);
        let watcher = watcher as u32;
        self.at(id).watchers.push((watcher, interest));
        if interest == Interest::Verdict {
            self.at(owner).blocked.push((watcher, id));
        }
    }

    pub(super) fn affirm(
        &mut self,
        owner: TableId,
        id: TableId,
        site: Site<Trail>,
        trail: Trail,
    ) -> Vec<(Entry, Trail)> {
        if !site.is_direct {
            self.watch(owner, id, site, Interest::Entries);
            return (0..).map_while(|position| self.use_entry(id, position, trail)).collect();
        }
        let table = &mut self.tables[id as usize].1;
        if !table.entries.list().is_empty() {
            self.tasks.push_back(Task::Feed(id, table.consumers.len()));
        }
        table.consumers.push((Self::suspend(owner, &site), 0));
        Vec::new()
    }

    /// `asking` is what the premise was reached with, and `trail` what it is added to.
    pub(super) fn deny(
        &mut self,
        owner: TableId,
        id: TableId,
        site: Site<Trail>,
        asking: Trail,
        trail: Trail,
    ) -> Option<Trail> {
        let count = if self.get(id).has_faults { self.get(id).entries.list().len() } else { 0 };
        for position in 0..count {
            if self.get(id).entries.list()[position].0.is_fault() {
                let (fault, trail) = self.use_entry(id, position, asking)?;
                self.derive(owner, fault, trail);
            }
        }
        let is_refuted = self.get(id).is_inhabited;
        let is_released = self.releases[id as usize] != 0
            && self.releases[id as usize] == self.releases[owner as usize];
        let interest = if is_refuted || is_released { Interest::Faults } else { Interest::Verdict };
        self.watch(owner, id, site, interest);
        (is_released && !is_refuted).then(|| self.assume_empty(id, trail))
    }

    /// `trail`, with the premise that a table has no transition.
    pub(super) fn assume_empty(&mut self, id: TableId, trail: Trail) -> Trail {
        let inhabited = &mut self.tables[id as usize].1.inhabited;
        let atom = *inhabited.get_or_insert_with(|| self.builder.new_atom());
        self.builder.extend(trail, atom, true)
    }

    /// Moves a table's instances to `all`, once it can gain no more entries.
    pub(super) fn take_instances(&mut self, id: TableId, all: &mut Vec<Instance>) {
        let table = self.at(id);
        all.extend(std::mem::take(&mut table.instances));
        if let Some(inhabited) = table.inhabited {
            let transitions = table.entries.list().iter().filter(|(entry, _)| !entry.is_fault());
            all.extend(transitions.map(|&(_, atom)| Instance::implication(atom, inhabited)));
        }
    }
}
