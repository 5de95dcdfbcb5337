//! The well-founded model of a ground program, by propagation.
//!
//! An atom is true once all premises of one of its instances are, and false once each instance has a
//! false premise. That takes linear time, and decides everything unless there are positive cycles.
//! When it stalls, the atoms that have no derivation at all are an unfounded set, and so are false.
//! What is left after that is undefined.

use ptss_core::{Atom, GroundLiteral, Instance, Outcome, Store};

use crate::code::Machine;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Truth {
    #[default]
    Open,
    False,
    Undefined,
    True,
}

#[derive(Clone, Copy, Default)]
struct AtomState {
    truth: Truth,
    /// Whether the search for an unfounded set has derived it.
    is_founded: bool,
    /// Its instances that have no false premise.
    support: u32,
    /// The latest of its occurrences as a premise, from 1.
    occurrence: u32,
}

/// The truth of every atom so far.
#[derive(Default)]
pub(super) struct Model(Vec<AtomState>);

impl Model {
    pub(super) fn truth(&self, atom: Atom) -> Truth {
        self.0.get(atom.0 as usize).map_or(Truth::Open, |state| state.truth)
    }

    pub(super) fn affirm(&mut self, atom: Atom) {
        self.at(atom).truth = Truth::True;
    }

    fn at(&mut self, atom: Atom) -> &mut AtomState {
        if self.0.len() <= atom.0 as usize {
            self.0.resize(atom.0 as usize + 1, AtomState::default());
        }
        &mut self.0[atom.0 as usize]
    }

    fn of_literal(&self, literal: GroundLiteral) -> Truth {
        match (self.truth(literal.atom()), literal.is_negative()) {
            (Truth::True, true) => Truth::False,
            (Truth::False, true) => Truth::True,
            (truth, _) => truth,
        }
    }

    /// Decides every open atom in `instances`, which must have all the instances that conclude it.
    pub(super) fn solve(&mut self, machine: &mut Machine, instances: &[Instance]) -> Outcome {
        let mut solver = Solver {
            model: self,
            store: machine.store,
            instances,
            missing: vec![0; instances.len()],
            occurrences: Vec::new(),
            open: Vec::new(),
            decided: Vec::new(),
            thresholds: Vec::new(),
        };
        solver.start();
        loop {
            solver.propagate();
            machine.runtime.check()?;
            if !solver.refute_unfounded() {
                break;
            }
        }
        for atom in solver.open {
            self.at(atom).truth = Truth::Undefined;
        }
        Ok(())
    }
}

/// In place of the number of missing premises, for an instance that has a false one.
const REFUTED: u32 = u32::MAX;

struct Occurrence {
    instance: u32,
    is_negative: bool,
    /// The one before it, of the same atom.
    previous: u32,
}

struct Solver<'a> {
    model: &'a mut Model,
    store: &'a Store,
    instances: &'a [Instance],
    /// For each instance, its premises that are not true yet.
    missing: Vec<u32>,
    occurrences: Vec<Occurrence>,
    /// The atoms that may still be open.
    open: Vec<Atom>,
    /// Atoms whose truth has not been passed on.
    decided: Vec<Atom>,
    /// The instances with a threshold that are to be looked at again. That costs all their
    /// premises, so it waits until nothing else is left to do.
    thresholds: Vec<u32>,
}

impl Solver<'_> {
    fn start(&mut self) {
        for (position, instance) in (0..).zip(self.instances) {
            self.open.push(instance.conclusion);
            let truths = || instance.premises.iter().map(|&premise| self.model.of_literal(premise));
            if instance.threshold.is_some() {
                self.thresholds.push(position);
            } else if truths().any(|truth| truth == Truth::False) {
                self.missing[position as usize] = REFUTED;
                continue;
            }
            let missing = truths().filter(|&truth| truth != Truth::True).count() as u32;
            self.missing[position as usize] = missing + u32::from(instance.undefined);
            self.model.at(instance.conclusion).support += 1;
            for premise in &instance.premises {
                let state = self.model.at(premise.atom());
                if state.truth == Truth::Open {
                    let previous =
                        std::mem::replace(&mut state.occurrence, self.occurrences.len() as u32 + 1);
                    self.occurrences.push(Occurrence {
                        instance: position,
                        is_negative: premise.is_negative(),
                        previous,
                    });
                    self.open.extend((previous == 0).then_some(premise.atom()));
                }
            }
        }
        self.open.sort_unstable();
        self.open.dedup();
        for position in 0..self.instances.len() {
            if self.missing[position] == 0 {
                self.decide(self.instances[position].conclusion, Truth::True);
            }
        }
        for position in 0..self.open.len() {
            if self.model.at(self.open[position]).support == 0 {
                self.decide(self.open[position], Truth::False);
            }
        }
    }

    fn decide(&mut self, atom: Atom, truth: Truth) {
        let state = self.model.at(atom);
        if state.truth == Truth::Open {
            state.truth = truth;
            self.decided.push(atom);
        }
    }

    /// The instances in which an atom is a premise, each with whether it is negated there.
    fn uses(&self, atom: Atom) -> impl Iterator<Item = (usize, bool)> {
        let at = |position: u32| self.occurrences.get((position as usize).checked_sub(1)?);
        std::iter::successors(at(self.model.0[atom.0 as usize].occurrence), move |found| {
            at(found.previous)
        })
        .map(|found| (found.instance as usize, found.is_negative))
    }

    /// Whether a threshold is met by the premises that `accept` takes.
    fn meets(&self, instance: &Instance, accept: impl Fn(AtomState) -> bool) -> bool {
        let qualifies =
            |tuple: usize| accept(self.model.0[instance.premises[tuple].atom().0 as usize]);
        instance.threshold.is_some_and(|id| self.store.threshold(id).holds(qualifies))
    }

    fn propagate(&mut self) {
        let mut uses = Vec::new();
        while !self.decided.is_empty() || !self.thresholds.is_empty() {
            while let Some(atom) = self.decided.pop() {
                uses.extend(self.uses(atom));
                for (position, is_negative) in uses.drain(..) {
                    self.learn(position, (self.model.truth(atom) == Truth::True) != is_negative);
                }
            }
            let mut thresholds = std::mem::take(&mut self.thresholds);
            thresholds.sort_unstable();
            thresholds.dedup();
            for instance in
                thresholds.into_iter().map(|position| &self.instances[position as usize])
            {
                if self.meets(instance, |state| state.truth == Truth::True) {
                    self.decide(instance.conclusion, Truth::True);
                } else if !self.meets(instance, |state| state.truth != Truth::False) {
                    self.decide(instance.conclusion, Truth::False);
                }
            }
        }
    }

    /// One premise of an instance has turned out to hold, or to fail.
    fn learn(&mut self, position: usize, holds: bool) {
        let Instance { conclusion, threshold, .. } = self.instances[position];
        let missing = &mut self.missing[position];
        if threshold.is_some() {
            self.thresholds.push(position as u32);
        } else if *missing != REFUTED {
            *missing = if holds { *missing - 1 } else { REFUTED };
            let state = self.model.at(conclusion);
            state.support -= u32::from(!holds);
            if *missing == 0 {
                self.decide(conclusion, Truth::True);
            } else if state.support == 0 {
                self.decide(conclusion, Truth::False);
            }
        }
    }

    /// Makes false the open atoms that cannot be derived even if every open negative premise holds.
    /// Says whether there were any.
    fn refute_unfounded(&mut self) -> bool {
        self.open.retain(|&atom| self.model.truth(atom) == Truth::Open);
        let is_open = |atom: Atom| self.model.truth(atom) == Truth::Open;
        let positive = |instance: &Instance| {
            instance
                .premises
                .iter()
                .filter(|premise| !premise.is_negative() && is_open(premise.atom()))
                .count()
        };
        let mut lacking = Vec::from_iter(self.instances.iter().map(positive));
        let is_due = |&position: &usize| {
            lacking[position] == 0 || self.instances[position].threshold.is_some()
        };
        let mut due = Vec::from_iter((0..self.instances.len()).filter(is_due));
        while let Some(position) = due.pop() {
            let instance = &self.instances[position];
            let is_possible = |state: AtomState| match state.truth {
                Truth::Open => state.is_founded,
                truth => truth != Truth::False,
            };
            let state = self.model.0[instance.conclusion.0 as usize];
            if state.truth != Truth::Open
                || state.is_founded
                || self.missing[position] == REFUTED
                || instance.threshold.is_some() && !self.meets(instance, is_possible)
            {
                continue;
            }
            self.model.at(instance.conclusion).is_founded = true;
            for (user, _) in self.uses(instance.conclusion).filter(|&(_, is_negative)| !is_negative)
            {
                lacking[user] -= 1;
                due.extend(
                    (lacking[user] == 0 || self.instances[user].threshold.is_some())
                        .then_some(user),
                );
            }
        }
        for position in 0..self.open.len() {
            if !std::mem::take(&mut self.model.at(self.open[position]).is_founded) {
                self.decide(self.open[position], Truth::False);
            }
        }
        !self.decided.is_empty()
    }
}
