//! Searches for a cycle of closed instances, by unifying each premise with the next conclusion.
//!
//! Unlike [`cycles`], it builds the terms that the cycle takes, and so can follow a
//! premise on a member of a set, which may be any term.

use std::collections::VecDeque;

use ptss_core::Sort;

use super::cycles;
use super::instances::{self, Samples, is_closed_bound};
use super::needs::{self, Need, Parts, Vertex};
use crate::solve::Theory;
use crate::terms::{Head, Id, Substitution, Terms};
use crate::{Map, Outcome, Set, components, path};

/// The most unifications and guesses in all, and guesses for one chain.
const STEPS: usize = 30_000;
const GUESSES: usize = 2000;

/// The most needs in a chain that has variables.
const LENGTH: usize = 12;

/// The most chains that are followed beyond one need and one shape of premise.
const ALIKE: usize = 3;

/// Instances of needs, each of whose premise is the conclusion of the next.
#[derive(Clone, Default)]
struct Chain {
    conditions: Vec<Id>,
    /// Each a `List` of a conclusion, a premise, and the literals beside that premise.
    links: Vec<Id>,
    are_negative: Vec<bool>,
}

/// A cycle through a negative premise, or with `strict` any cycle, as lines of text.
pub(super) fn find(
    theory: &mut Theory,
    needs: &[Need],
    strict: bool,
) -> Outcome<Option<Vec<String>>> {
    if let Some(lines) = among_closed(&mut theory.terms, needs, strict)? {
        return Ok(Some(lines));
    }
    let Some(samples) = cycles::samples(&mut theory.terms) else { return Ok(None) };
    let starts: Vec<_> = needs.iter().filter(|need| strict || need.is_negative).collect();
    let mut left = STEPS;
    for (position, start) in starts.iter().enumerate() {
        let share = (left / (starts.len() - position)).max(left.min(GUESSES));
        let mut budget = share;
        if let Some(lines) = search(theory, start, needs, &samples, &mut budget)? {
            return Ok(Some(lines));
        }
        left -= share - budget;
    }
    Ok(None)
}

/// Where conclusions are closed and nothing else is open, any cycle of the graph is a real one.
fn among_closed(terms: &mut Terms, needs: &[Need], strict: bool) -> Outcome<Option<Vec<String>>> {
    let is_closed = |need: &&Need| {
        let Parts { conditions, conclusion, premise, context } = Parts::of(terms, need.node);
        let is_sure = |&item: &Id| match terms[item].head {
            Head::Positive | Head::Negative => terms.is_closed(item),
            Head::ForAll => true,
            _ => is_closed_bound(terms, item),
        };
        terms[conditions].children.is_empty()
            && terms[conclusion].children.iter().all(|&part| terms[part].is_value)
            && terms.is_closed(premise)
            && terms[context].children.iter().all(is_sure)
    };
    let closed: Vec<Need> = needs.iter().filter(is_closed).cloned().collect();
    let graph = needs::graph(terms, &closed, |terms, premise, conclusion| {
        terms.items(premise).into_iter().zip(terms.items(conclusion)).all(|(pattern, value)| {
            terms.matches(pattern, value, &mut Substitution::default(), &mut Vec::new())
        })
    })?;
    let component = components(&graph);
    let premise =
        |position: usize| Vertex::Premise(Parts::of(terms, closed[position].node).premise);
    let start = (0..closed.len()).find(|&position| {
        (strict || closed[position].is_negative)
            && component[&Vertex::Need(position)] == component[&premise(position)]
    });
    let Some(start) = start else { return Ok(None) };
    let mut cycle =
        path(&graph, premise(start), |vertex| vertex == Vertex::Need(start)).unwrap_or_default();
    cycle.rotate_right(1);
    let step = |vertex| match vertex {
        Vertex::Need(position) => {
            let need: &Need = &closed[position];
            Some((Parts::of(terms, need.node).conclusion, need.is_negative))
        }
        _ => None,
    };
    let steps: Vec<_> = cycle.into_iter().filter_map(step).collect();
    describe(terms, &steps).map(Some)
}

/// A line for each conclusion, with whether it needs the next through a negative premise.
fn describe(terms: &mut Terms, steps: &[(Id, bool)]) -> Outcome<Vec<String>> {
    let line = |(position, &(conclusion, is_negative)): (usize, &(Id, bool))| {
        let (next, _) = steps[(position + 1) % steps.len()];
        let needed = if is_negative { terms.query_of(next) } else { next };
        Ok(format!("{} needs {}", terms.show(conclusion)?, terms.show(needed)?))
    };
    steps.iter().enumerate().map(line).collect()
}

fn search(
    theory: &mut Theory,
    start: &Need,
    needs: &[Need],
    samples: &Samples,
    budget: &mut usize,
) -> Outcome<Option<Vec<String>>> {
    let mut queue = VecDeque::from_iter(Chain::default().extend(&mut theory.terms, start)?);
    let mut visits = Map::<(usize, Id, bool), usize>::default();
    while let Some(chain) = queue.pop_front().filter(|_| *budget > 0) {
        if let Some(lines) = chain.close(theory, samples, budget)? {
            return Ok(Some(lines));
        }
        let terms = &mut theory.terms;
        let premise = chain.premise(terms);
        let before = shape(terms, premise)?;
        let is_on_variable = terms.is_variable(terms[premise].children[0]);
        for (position, need) in needs.iter().enumerate().filter(|_| chain.links.len() < LENGTH) {
            let Parts { conclusion, .. } = Parts::of(terms, need.node);
            if *budget == 0 || !needs::may_unify(terms, premise, conclusion) {
                continue;
            }
            *budget -= 1;
            let Some(longer) = chain.extend(terms, need)? else { continue };
            let after = shape(terms, longer.premise(terms))?;
            let count = visits.entry((position, after, longer.is_below_start(terms))).or_default();
            // A variable may be any term, so putting an operator round it gains nothing.
            if *count < ALIKE && !(is_on_variable && after == before) {
                *count += 1;
                queue.push_back(longer);
            }
        }
    }
    Ok(None)
}

/// The source and label of a literal, with `_` for each variable.
fn shape(terms: &mut Terms, literal: Id) -> Outcome<Id> {
    let query = terms.query_of(literal);
    let variables = terms.variables(query);
    let blank = |variable: Id| (variable, terms.wildcard(terms[variable].sort));
    let blanks = variables.into_iter().map(blank).collect();
    terms.apply(query, &blanks)
}

impl Chain {
    fn premise(&self, terms: &Terms) -> Id {
        terms[self.links[self.links.len() - 1]].children[1]
    }

    /// Whether the source of the last premise has a variable of the first conclusion, as a subterm
    /// of it has. A member of a set has none.
    fn is_below_start(&self, terms: &Terms) -> bool {
        let [start] = terms.parts(terms[self.links[0]].children[0]);
        let [source] = terms.parts(self.premise(terms));
        let above = terms.variables(start);
        terms.variables(source).iter().any(|variable| above.contains(variable))
    }

    /// The chain with a fresh copy of `need` at its end, if they are sure to fit.
    fn extend(&self, terms: &mut Terms, need: &Need) -> Outcome<Option<Self>> {
        let variables = terms.variables(need.node);
        let fresh =
            variables.into_iter().map(|variable| (variable, terms.fresh(variable))).collect();
        let copy = terms.apply(need.node, &fresh)?;
        let copy = terms.name_wildcards(copy, |terms, sort| terms.variable("_", sort));
        let Parts { conditions, conclusion, premise, context } = Parts::of(terms, copy);
        let mut longer = self.clone();
        longer.conditions.extend(terms.items(conditions));
        let mut equations = Vec::new();
        if !self.links.is_empty() {
            equations
                .extend(terms.items(self.premise(terms)).into_iter().zip(terms.items(conclusion)));
        }
        let beside = make_proper(terms, context, &mut equations, &mut longer.conditions);
        longer.links.push(terms.list([vec![conclusion, premise], beside].concat()));
        longer.are_negative.push(need.is_negative);
        longer.solve(terms, &equations)
    }

    fn solve(mut self, terms: &mut Terms, equations: &[(Id, Id)]) -> Outcome<Option<Self>> {
        let Ok(Some((unifier, tests))) = terms.unify(equations, &Set::default())? else {
            return Ok(None);
        };
        self.conditions.extend(tests);
        for node in self.conditions.iter_mut().chain(&mut self.links) {
            *node = terms.apply(*node, &unifier)?;
        }
        let is_false = |&condition: &Id| terms[condition].head == Head::Bool(false);
        Ok((!self.conditions.iter().any(is_false)).then_some(self))
    }

    /// The lines of a closed instance whose last premise is its first conclusion, if one is found.
    fn close(
        &self,
        theory: &mut Theory,
        samples: &Samples,
        budget: &mut usize,
    ) -> Outcome<Option<Vec<String>>> {
        let terms = &mut theory.terms;
        let ends =
            [self.premise(terms), terms[self.links[0]].children[0]].map(|end| terms.items(end));
        let equations: Vec<_> = ends[0].iter().copied().zip(ends[1].iter().copied()).collect();
        let Some(cycle) = self.clone().solve(terms, &equations)? else { return Ok(None) };
        let conditions = terms.list(cycle.conditions);
        let node = terms.list([vec![conditions], cycle.links].concat());
        let mut guesses = GUESSES.min(*budget);
        *budget -= guesses;
        let found = instances::guess(theory, node, samples, &mut guesses)?;
        *budget += guesses;
        let terms = &mut theory.terms;
        let Some(links) = found.map(|node| terms.items(node).split_off(1)) else { return Ok(None) };
        let is_cycle = links.iter().enumerate().all(|(position, &link)| {
            let [next] = terms.parts(links[(position + 1) % links.len()]);
            terms[link].children[1] == next
                && terms[next].children.iter().all(|&part| terms[part].is_value)
                && terms[link].children.iter().all(|&literal| terms.is_closed(literal))
        });
        let conclusions = links.iter().map(|&link| terms[link].children[0]);
        let steps: Vec<_> = conclusions.zip(self.are_negative.iter().copied()).collect();
        is_cycle.then(|| describe(terms, &steps)).transpose()
    }
}

/// Demands what makes a substitution proper: each set is one term, which has all the mass of its
/// distributions. Gives the positive and negative premises of the context.
fn make_proper(
    terms: &mut Terms,
    context: Id,
    equations: &mut Vec<(Id, Id)>,
    conditions: &mut Vec<Id>,
) -> Vec<Id> {
    let mut members = Map::<Id, Id>::default();
    let mut member = |terms: &mut Terms, set: Id| {
        *members.entry(set).or_insert_with(|| terms.variable("_", Sort::Term))
    };
    let mut items = terms.items(context);
    let mut literals = Vec::new();
    while let Some(item) = items.pop() {
        let children = terms.items(item);
        match terms[item].head {
            Head::Positive | Head::Negative => literals.push(item),
            Head::ForAll => {}
            Head::Prob(_) if is_closed_bound(terms, item) => {
                conditions.push(terms.bool(terms.mass(item).is_some()));
            }
            Head::Prob(_) => {
                let is_set = terms.is_variable(children[1]);
                let measured = if is_set {
                    vec![member(terms, children[1])]
                } else {
                    terms.items(children[1])
                };
                equations.extend(measured.into_iter().map(|term| (children[0], terms.dirac(term))));
            }
            Head::Member => equations.push((children[0], member(terms, children[1]))),
            Head::Block => {
                for (element, set) in
                    terms.items(children[0]).into_iter().zip(terms.items(children[1]))
                {
                    equations.push((element, member(terms, set)));
                }
                items.extend(terms.items(children[2]));
            }
            _ => conditions.push(item),
        }
    }
    literals
}
