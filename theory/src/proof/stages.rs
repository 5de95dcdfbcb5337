//! Puts the true literals in an order in which they can be proved.
//!
//! The engine says which transitions are true or undefined. From that, the queries below a literal
//! are found, and each strongly connected group of them is proved after those that it rests on.
//! That stops at the first false premise of each rule. Where that one is false only because of what
//! is being proved, a step of the alternating fixpoint looks behind it.

use std::rc::Rc;

use ptss_core::Limit;

use super::Support;
use super::explain::Model;
use crate::solve::{Oracle, Theory};
use crate::terms::{Id, Terms};
use crate::{Graph, Map, Outcome, Set, components};

/// The reason for each literal. A bound that is wider than the truth has as its key a `List` of
/// its query and its transitions.
pub(super) type Supports = Map<Id, Support>;

/// Adds the reasons for a literal, if it is true, and for all that it rests on.
pub(super) fn prove(
    theory: &mut Theory,
    model: &mut Model,
    literal: Id,
    supports: &mut Supports,
) -> Outcome {
    let mut queries = Set::from_iter([theory.terms.query_of(literal)]);
    loop {
        let before = (queries.len(), supports.len());
        establish(theory, model, &mut queries, supports)?;
        if !supports.contains_key(&literal) {
            widen(theory, model, &mut queries, supports)?;
        }
        if supports.contains_key(&literal) || before == (queries.len(), supports.len()) {
            return Ok(());
        }
    }
}

/// What has been proved so far, seen from one of two sides.
struct Stage<'a, 'e> {
    model: &'a mut Model<'e>,
    supports: &'a Supports,
    /// Whether to grant all that is not refuted, or only what is proved.
    is_upper: bool,
    /// For an upper bound: the queries that it assumes, and the transitions that refute premises.
    used: Set<Id>,
}

impl Oracle for Stage<'_, '_> {
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>> {
        self.used.insert(query);
        // A query that the model never reads lies behind a premise that is false, though not yet
        // shown to be. It may have no end, and no bound that assumes it is ever accepted.
        if !self.model.answers.contains_key(&query) {
            return Ok(Vec::new());
        }
        Ok(self
            .model
            .transitions(terms, query)?
            .into_iter()
            .filter(|transition| self.is_upper || self.supports.contains_key(transition))
            .collect())
    }

    fn denies(&mut self, terms: &mut Terms, query: Id) -> Outcome<bool> {
        if !self.model.answers.contains_key(&query) {
            return Ok(self.is_upper);
        }
        let answer = self.model.transitions(terms, query)?;
        if !self.is_upper {
            return Ok(answer.is_empty() && self.supports.contains_key(&query));
        }
        let refuter = answer.into_iter().find(|transition| self.supports.contains_key(transition));
        self.used.extend(refuter);
        Ok(refuter.is_none())
    }
}

/// Proves the true transitions of `queries`, and that there are no others. What they read joins them.
fn establish(
    theory: &mut Theory,
    model: &mut Model,
    queries: &mut Set<Id>,
    supports: &mut Supports,
) -> Outcome {
    let mut graph = Graph::<Id>::default();
    let mut open = Vec::new();
    let mut next = 0;
    while let Some(&query) = queries.get_index(next) {
        next += 1;
        let answer = model.answer(&mut theory.terms, query)?;
        let is_proved = |literal: &Id| supports.contains_key(literal);
        if is_proved(&query) && answer.iter().all(|(literal, _)| is_proved(literal)) {
            continue;
        }
        model.reads.clear();
        theory.attempt(query, model)?;
        graph.add_node(query);
        graph.extend(model.reads.iter().map(|&read| (query, read)));
        queries.extend(&model.reads);
        open.push(query);
    }
    let component = components(&graph);
    open.sort_by_key(|query| component[query]);
    for group in open.chunk_by(|left, right| component[left] == component[right]) {
        let is_cycle = group.len() > 1 || graph.contains_edge(group[0], group[0]);
        loop {
            let before = supports.len();
            for &query in group.iter().rev() {
                let mut stage = Stage { model, supports, is_upper: false, used: Set::default() };
                for instance in theory.attempt(query, &mut stage)?.instances {
                    supports.entry(instance.conclusion).or_insert(Support::Rule(instance));
                }
            }
            exhaust(theory, model, group, supports)?;
            if !is_cycle || supports.len() == before {
                break;
            }
        }
    }
    Ok(())
}

/// Proves by exhaustion the greatest set of these queries that rest only on each other and on what is proved.
fn exhaust(
    theory: &mut Theory,
    model: &mut Model,
    group: &[Id],
    supports: &mut Supports,
) -> Outcome {
    let mut candidates = Map::default();
    for &query in group.iter().filter(|query| !supports.contains_key(*query)) {
        let mut stage = Stage { model, supports, is_upper: true, used: Set::default() };
        // A fault lies behind a premise that is not refuted yet, so a later round will not meet it.
        let attempt = theory.attempt(query, &mut stage);
        let used = stage.used;
        let answer = model.transitions(&mut theory.terms, query)?.into_iter().collect::<Set<_>>();
        theory.terms.poll()?;
        if let Ok(attempt) = attempt
            && attempt.instances.iter().all(|instance| answer.contains(&instance.conclusion))
        {
            candidates.insert(query, (Rc::new(attempt), used));
        }
    }
    loop {
        let alive: Set<Id> = candidates.keys().copied().collect();
        candidates.retain(|_, (_, used)| {
            used.iter().all(|literal| alive.contains(literal) || supports.contains_key(literal))
        });
        if candidates.len() == alive.len() {
            supports.extend(
                candidates
                    .into_iter()
                    .map(|(query, (attempt, used))| (query, Support::Exhaustion(attempt, used))),
            );
            return Ok(());
        }
    }
}

/// Grants each negative premise that is not refuted yet, and has the transitions derived from that.
struct Widening<'a, 'e> {
    model: &'a mut Model<'e>,
    supports: &'a Supports,
    bounds: Map<Id, Set<Id>>,
    used: Set<Id>,
}

impl Oracle for Widening<'_, '_> {
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>> {
        self.used.insert(query);
        if self.supports.contains_key(&query) {
            return self.model.transitions(terms, query);
        }
        Ok(self.bounds.entry(query).or_default().iter().copied().collect())
    }

    fn denies(&mut self, terms: &mut Terms, query: Id) -> Outcome<bool> {
        let refuter = self
            .model
            .transitions(terms, query)?
            .into_iter()
            .find(|transition| self.supports.contains_key(transition));
        self.used.extend(refuter);
        if !self.supports.contains_key(&query) {
            self.bounds.entry(query).or_default();
        }
        Ok(refuter.is_none())
    }
}

/// Proves the least bounds that follow from what is proved, and adds the queries met to `queries`.
fn widen(
    theory: &mut Theory,
    model: &mut Model,
    queries: &mut Set<Id>,
    supports: &mut Supports,
) -> Outcome {
    let bounds = queries
        .iter()
        .filter(|query| !supports.contains_key(*query))
        .map(|&query| (query, Set::default()))
        .collect();
    let mut widening = Widening { model, supports, bounds, used: Set::default() };
    let mut attempts = Vec::new();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        attempts.clear();
        while let Some((&query, _)) = widening.bounds.get_index(attempts.len()) {
            if attempts.len() > theory.terms.specification.runtime().limits().premise_depth {
                return Err(theory.terms.limit(Limit::PremiseDepth));
            }
            let attempt = theory.attempt(query, &mut widening)?;
            for instance in attempt.instances.iter() {
                has_grown |= widening.bounds[&query].insert(instance.conclusion)
            }
            attempts.push((attempt, std::mem::take(&mut widening.used)));
        }
    }
    let bounds = widening.bounds;
    let mut keys = Map::default();
    for (&query, bound) in &bounds {
        let is_exact = model.answer(&mut theory.terms, query)?.len() == bound.len();
        let mut parts = Vec::from_iter([query].into_iter().chain(bound.iter().copied()));
        parts[1..].sort_unstable();
        keys.insert(query, if is_exact { query } else { theory.terms.list(parts) });
    }
    for (&key, (attempt, used)) in keys.values().zip(attempts) {
        let used = used.iter().map(|literal| *keys.get(literal).unwrap_or(literal)).collect();
        supports.entry(key).or_insert(Support::Exhaustion(Rc::new(attempt), used));
    }
    queries.extend(keys.keys());
    Ok(())
}
