//! Finds the steps of one proof, backwards from what is to be proved.
//!
//! A transition needs only one instance of one rule, so the rules that fail are never followed. The
//! search is breadth-first and stops at the first whole proof, which keeps its cost near the size of
//! that proof. A negative premise does need every rule, and is left to [`stages`].

use std::collections::VecDeque;

use super::explain::Model;
use super::stages::{self, Supports};
use super::{Support, undefined};
use crate::solve::{Instance, Theory};
use crate::terms::{Head, Id, Terms};
use crate::{Map, Outcome, Set};

#[derive(Default)]
pub(super) struct Search {
    pub(super) supports: Supports,
    /// The instances met, each with the number of its premises that have no proof yet.
    instances: Vec<(Instance, usize)>,
    /// For each literal without a proof, the positions of the instances that need it.
    waiting: Map<Id, Vec<usize>>,
    /// The literals whose proofs have been passed on.
    proved: Set<Id>,
    queue: VecDeque<Id>,
}

/// The reasons for `root`, if it is true, and for all that it rests on.
pub(super) fn supports(theory: &mut Theory, model: &mut Model, root: Id) -> Outcome<Supports> {
    let mut search = Search::new(root);
    // One query may give many of the transitions that are needed.
    let mut concluded: Map<Id, Map<Id, Vec<Instance>>> = Map::default();
    while let Some(literal) = search.next(root) {
        let query = theory.terms.query_of(literal);
        if literal == query && !search.supports.contains_key(&literal) {
            stages::prove(theory, model, literal, &mut search.supports)?;
        }
        if search.supports.contains_key(&literal) {
            search.pass_on(literal);
        } else if literal != query {
            if !concluded.contains_key(&query) {
                let by_conclusion = concluded.entry(query).or_default();
                for instance in theory.attempt(query, model)?.instances {
                    by_conclusion.entry(instance.conclusion).or_default().push(instance);
                }
            }
            for instance in concluded[&query].swap_remove(&literal).unwrap_or_default() {
                if !has_undefined_premise(theory, model, &instance)? {
                    search.add(&theory.terms, instance);
                }
            }
        }
    }
    // An instance takes the largest set that its premises allow, which may rest on the conclusion.
    if !search.supports.contains_key(&root) {
        stages::prove(theory, model, root, &mut search.supports)?;
    }
    Ok(search.supports)
}

fn has_undefined_premise(
    theory: &mut Theory,
    model: &mut Model,
    instance: &Instance,
) -> Outcome<bool> {
    for &premise in &instance.premises {
        if undefined::is_undefined(theory, model, premise)? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Search {
    pub(super) fn new(root: Id) -> Self {
        Self {
            queue: VecDeque::from([root]),
            waiting: Map::from_iter([(root, Vec::new())]),
            ..Self::default()
        }
    }

    /// The next literal to find instances for, unless the root has its proof.
    pub(super) fn next(&mut self, root: Id) -> Option<Id> {
        self.queue.pop_front().filter(|_| !self.proved.contains(&root))
    }

    pub(super) fn add(&mut self, terms: &Terms, instance: Instance) {
        let is_needed = |premise: &Id| {
            !matches!(terms[*premise].head, Head::Prob(_)) && !self.proved.contains(premise)
        };
        let needs = Vec::from_iter(instance.premises.iter().copied().filter(is_needed));
        for &premise in &needs {
            let waiting = self.waiting.entry(premise).or_insert_with(|| {
                self.queue.push_back(premise);
                Vec::new()
            });
            waiting.push(self.instances.len());
        }
        let conclusion = instance.conclusion;
        if needs.is_empty() {
            self.supports.entry(conclusion).or_insert(Support::Rule(instance));
            self.pass_on(conclusion);
        } else {
            self.instances.push((instance, needs.len()));
        }
    }

    /// Completes the instances that were waiting for a literal that has a proof now, and so on.
    pub(super) fn pass_on(&mut self, literal: Id) {
        let mut stack = vec![literal];
        while let Some(literal) = stack.pop() {
            self.proved.insert(literal);
            for position in self.waiting.swap_remove(&literal).unwrap_or_default() {
                let (instance, missing) = &mut self.instances[position];
                *missing -= 1;
                if *missing == 0 {
                    let support = || Support::Rule(instance.clone());
                    self.supports.entry(instance.conclusion).or_insert_with(support);
                    stack.push(instance.conclusion);
                }
            }
        }
    }
}
