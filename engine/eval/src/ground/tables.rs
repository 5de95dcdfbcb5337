//! The open queries of the general path, and the closed rule instances found for them.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use ptss_core::{Atom, Entry, Instance, PlanId, Query, Threshold, Value};

use super::Site;

/// The open premises that a plan has passed.
#[derive(Clone, Copy)]
pub(super) struct Trail {
    /// The latest, in `Tables::links`.
    last: Option<usize>,
    pub(super) undefined: bool,
    /// Whether they are all sure to be true. If not, the fixpoint decides.
    pub(super) certain: bool,
}

impl Trail {
    pub(super) const EMPTY: Self = Self { last: None, undefined: false, certain: true };
}

struct Link {
    previous: Option<usize>,
    atom: Atom,
    negated: bool,
}

/// A plan stopped at a step.
#[derive(Clone)]
pub(super) struct Suspension {
    /// The query that it is answering.
    pub(super) owner: Query,
    pub(super) plan: PlanId,
    pub(super) step: usize,
    pub(super) environment: Vec<Value>,
    pub(super) trail: Trail,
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

#[derive(Default)]
pub(super) struct Table {
    /// Its entries that may be true, each with its atom and whether it is certain.
    pub(super) entries: IndexMap<Entry, (Atom, bool), foldhash::fast::RandomState>,
    /// The positions of those that are faults.
    faults: Vec<usize>,
    /// Whether it is sure to have a transition.
    is_inhabited: bool,
    /// "It has a transition", if a negative premise has needed that.
    pub(super) inhabited: Option<Atom>,
    /// Plans that go on with each entry, and how many they have had.
    pub(super) consumers: Vec<(Suspension, usize)>,
    pub(super) watchers: Vec<(usize, Interest)>,
    /// The open queries that its plans have asked.
    pub(super) reads: HashSet<Query>,
    /// Those on which its negative premises no longer wait.
    pub(super) released: HashSet<Query>,
    pub(super) instances: Vec<Instance>,
    /// The length of the chain of premises that led to it.
    pub(super) depth: usize,
}

pub(super) enum Task {
    Start(Query),
    /// Gives a table's consumer its next entries.
    Feed(Query, usize),
}

#[derive(Default)]
pub(super) struct Tables {
    pub(super) open: HashMap<Query, Table>,
    pub(super) tasks: VecDeque<Task>,
    /// Each runs at most once; running it makes a new one if need be.
    pub(super) watchers: Vec<Option<Suspension>>,
    /// Watchers to run when there is no other task, so that one run sees many new entries.
    pub(super) woken: VecDeque<usize>,
    links: Vec<Link>,
    atoms: u64,
}

impl Tables {
    pub(super) fn table(&mut self, query: Query) -> &mut Table {
        self.open.get_mut(&query).expect("the query is open")
    }

    pub(super) fn open(&mut self, query: Query, depth: usize) {
        if self.open.is_empty() {
            self.links.clear();
            self.watchers.clear();
        }
        self.open.entry(query).or_insert_with(|| {
            self.tasks.push_back(Task::Start(query));
            Table { depth, ..Table::default() }
        });
    }

    fn new_atom(&mut self) -> Atom {
        self.atoms += 1;
        Atom(self.atoms)
    }

    fn link(&mut self, trail: Trail, atom: Atom, negated: bool, certain: bool) -> Trail {
        self.links.push(Link { previous: trail.last, atom, negated });
        Trail { last: Some(self.links.len() - 1), certain: trail.certain && certain, ..trail }
    }

    /// The entry at `position` of a table, and `trail` with it as a premise.
    pub(super) fn use_entry(
        &mut self,
        query: Query,
        position: usize,
        trail: Trail,
    ) -> Option<(Entry, Trail)> {
        let (&entry, &(atom, certain)) = self.table(query).entries.get_index(position)?;
        Some((entry, self.link(trail, atom, false, certain)))
    }

    fn add_instance(&mut self, owner: Query, conclusion: Atom, trail: Trail) {
        let (mut positive, mut negative) = (Vec::new(), Vec::new());
        for link in std::iter::successors(trail.last, |&link| self.links[link].previous) {
            let Link { atom, negated, .. } = self.links[link];
            if negated { &mut negative } else { &mut positive }.push(atom);
        }
        let instance = Instance {
            conclusion,
            positive,
            negative,
            undefined: trail.undefined,
            threshold: None,
        };
        self.table(owner).instances.push(instance);
    }

    /// Records an instance, and tells those who wait if its conclusion is news.
    pub(super) fn derive(&mut self, owner: Query, entry: Entry, trail: Trail) {
        let fresh = self.new_atom();
        let table = self.open.get_mut(&owner).expect("the query is open");
        let position = table.entries.len();
        let (atom, certain) = table.entries.entry(entry).or_insert((fresh, false));
        *certain |= trail.certain;
        let (atom, is_new) = (*atom, *atom == fresh);
        let is_verdict =
            trail.certain && !entry.is_fault() && !std::mem::replace(&mut table.is_inhabited, true);
        if is_new {
            table.faults.extend(entry.is_fault().then_some(position));
            let idle =
                table.consumers.iter().enumerate().filter(|(_, (_, seen))| *seen == position);
            self.tasks.extend(idle.map(|(consumer, _)| Task::Feed(owner, consumer)));
        }
        if is_new || is_verdict {
            table.watchers.retain(|&(watcher, interest)| {
                let wakes = match interest {
                    Interest::Entries => is_new,
                    Interest::Verdict => is_verdict || entry.is_fault(),
                    Interest::Faults => entry.is_fault(),
                };
                self.woken.extend(wakes.then_some(watcher));
                !wakes && self.watchers[watcher].is_some()
            });
        }
        self.add_instance(owner, atom, trail);
    }

    fn suspend(owner: Query, site: &Site<Trail>) -> Suspension {
        let step = site.anchor.step;
        let trail = site.anchor.support;
        Suspension { owner, plan: site.plan, step, environment: site.environment.to_vec(), trail }
    }

    fn watch(&mut self, owner: Query, query: Query, site: Site<Trail>, interest: Interest) {
        let watcher = site.anchor.saved.unwrap_or_else(|| {
            self.watchers.push(Some(Self::suspend(owner, &site)));
            self.watchers.len() - 1
        });
        site.anchor.saved = Some(watcher);
        self.table(query).watchers.push((watcher, interest));
    }

    pub(super) fn affirm(
        &mut self,
        owner: Query,
        query: Query,
        site: Site<Trail>,
        trail: Trail,
    ) -> Vec<(Entry, Trail)> {
        if !site.is_direct {
            self.watch(owner, query, site, Interest::Entries);
            return (0..).map_while(|position| self.use_entry(query, position, trail)).collect();
        }
        let consumers = &mut self.table(query).consumers;
        consumers.push((Self::suspend(owner, &site), 0));
        let consumer = consumers.len() - 1;
        self.tasks.push_back(Task::Feed(query, consumer));
        Vec::new()
    }

    /// `asking` is what the premise was reached with, and `trail` what it is added to.
    pub(super) fn deny(
        &mut self,
        owner: Query,
        query: Query,
        site: Site<Trail>,
        asking: Trail,
        trail: Trail,
    ) -> Option<Trail> {
        for position in self.table(query).faults.clone() {
            let (fault, trail) = self.use_entry(query, position, asking)?;
            self.derive(owner, fault, trail);
        }
        let is_refuted = self.table(query).is_inhabited;
        let is_released = self.table(owner).released.contains(&query);
        self.watch(
            owner,
            query,
            site,
            if is_refuted || is_released { Interest::Faults } else { Interest::Verdict },
        );
        (is_released && !is_refuted).then(|| {
            let fresh = self.new_atom();
            let inhabited = *self.table(query).inhabited.get_or_insert(fresh);
            self.link(trail, inhabited, true, false)
        })
    }

    /// Adds an atom for each tuple of a quantitative premise, and one for the premise.
    pub(super) fn gate(
        &mut self,
        owner: Query,
        threshold: &Threshold,
        members: &[(usize, Trail)],
    ) -> Trail {
        let (mut positive, mut certain) = (Vec::new(), Vec::new());
        for ways in members.chunk_by(|left, right| left.0 == right.0) {
            let atom = self.new_atom();
            for &(_, trail) in ways.iter() {
                self.add_instance(owner, atom, trail);
            }
            positive.push(atom);
            certain.push(ways.iter().any(|(_, trail)| trail.certain));
        }
        let conclusion = self.new_atom();
        let gate = Some(Arc::new(threshold.clone()));
        let instance = Instance {
            conclusion,
            positive,
            negative: Vec::new(),
            undefined: false,
            threshold: gate,
        };
        self.table(owner).instances.push(instance);
        self.link(Trail::EMPTY, conclusion, false, threshold.holds(|tuple| certain[tuple]))
    }
}

impl Table {
    pub(super) fn is_certain(&self) -> bool {
        self.entries.values().all(|&(_, certain)| certain)
    }

    /// What its instances come to, if all its entries are certain.
    pub(super) fn axioms(&self) -> impl Iterator<Item = Instance> {
        let atoms = self
            .entries
            .values()
            .map(|&(atom, _)| atom)
            .chain(self.inhabited.filter(|_| self.is_inhabited));
        atoms.map(|atom| Instance::plain(atom, Vec::new()))
    }

    /// Its instances, once it can gain no more entries.
    pub(super) fn take_instances(&mut self) -> Vec<Instance> {
        let mut instances = std::mem::take(&mut self.instances);
        if let Some(conclusion) = self.inhabited {
            let transitions = self.entries.iter().filter(|(entry, _)| !entry.is_fault());
            instances
                .extend(transitions.map(|(_, &(atom, _))| Instance::plain(conclusion, vec![atom])));
        }
        instances
    }
}
