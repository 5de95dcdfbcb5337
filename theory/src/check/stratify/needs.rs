//! Each premise of each rule as a dependency of its conclusion, and the graph of which can follow which.
//!
//! This is the dependency-pair method of term rewriting (Arts and Giesl, 2000): the tail of an
//! infinite chain of premises stays within one strongly connected component of that graph.

use std::sync::Arc;

use foldhash::HashMap;

use crate::solve::Theory;
use crate::terms::{Head, Id, Terms};
use crate::{Graph, Map, Outcome, Set, components};

/// A conclusion that needs a premise, wherever some conditions hold.
#[derive(Clone)]
pub(super) struct Need {
    /// The position of the [`Pair`](super::pairs::Pair) that it is, or is an instance of.
    pub(super) pair: usize,
    pub(super) rule: Arc<str>,
    pub(super) is_negative: bool,
    /// A `List` of the [`Parts`].
    pub(super) node: Id,
}

pub(super) struct Parts {
    /// A `List` of the conditions of the rule, and of the block that the premise is in.
    pub(super) conditions: Id,
    pub(super) conclusion: Id,
    /// A transition. A negative premise has `_` for its target, since it denies them all.
    pub(super) premise: Id,
    /// A `List` of the other premises, which must have instances too, whether or not they hold.
    pub(super) context: Id,
}

impl Parts {
    pub(super) fn of(terms: &Terms, node: Id) -> Self {
        let [conditions, conclusion, premise, context] = terms.parts(node);
        Self { conditions, conclusion, premise, context }
    }
}

/// The needs of all rules, in the order of their pairs.
pub(super) fn needs(theory: &mut Theory) -> Outcome<Vec<Need>> {
    let rules = theory.rules.clone();
    let terms = &mut theory.terms;
    let mut needs = Vec::new();
    for rule in &*rules {
        let mut premises = Vec::new();
        gather(terms, &rule.items, &[], &mut premises);
        for (premise, around) in premises {
            let (conditions, context): (Vec<Id>, Vec<Id>) =
                around.into_iter().partition(|&item| terms.is_condition(item));
            let is_negative = terms[premise].head == Head::Negative;
            let mut literal = terms.items(premise);
            literal.extend(is_negative.then(|| terms.wildcard(ptss_core::Sort::Dist)));
            let parts = [
                terms.list(conditions),
                rule.conclusion,
                terms.premise(Head::Positive, literal),
                terms.list(context),
            ];
            let node = terms.list(parts);
            let node = terms.evaluate(node)?;
            needs.push(Need { pair: needs.len(), rule: rule.name.clone(), is_negative, node });
        }
    }
    Ok(needs)
}

/// Each positive and negative premise among `items`, with the other items that surround it. The
/// parser bounds this recursion.
fn gather(terms: &Terms, items: &[Id], outer: &[Id], found: &mut Vec<(Id, Vec<Id>)>) {
    for (position, &item) in items.iter().enumerate() {
        let around = || [outer, &items[..position], &items[position + 1..]].concat();
        let children = &terms[item].children;
        match terms[item].head {
            Head::Positive | Head::Negative => found.push((item, around())),
            Head::ForAll => {
                let around = [around(), terms.items(children[1])].concat();
                found.extend(
                    terms.items(children[2]).into_iter().map(|denial| (denial, around.clone())),
                );
            }
            Head::Block => {
                let around = [around(), vec![item]].concat();
                for &alternative in &children[2..] {
                    gather(terms, &terms[alternative].children, &around, found);
                }
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Vertex {
    Need(usize),
    /// Needs share these, so that many rules on one literal do not make the graph quadratic.
    Premise(Id),
    Conclusion(Id),
}

/// A need leads to those whose conclusion `may_be` its premise.
pub(super) fn graph(
    terms: &mut Terms,
    needs: &[Need],
    may_be: impl Fn(&mut Terms, Id, Id) -> bool,
) -> Outcome<Graph<Vertex>> {
    let mut graph = Graph::default();
    let mut premises = Set::default();
    let mut conclusions = Set::default();
    for (position, need) in needs.iter().enumerate() {
        let Parts { conclusion, premise, .. } = Parts::of(terms, need.node);
        graph.add_edge(Vertex::Conclusion(conclusion), Vertex::Need(position), ());
        graph.add_edge(Vertex::Need(position), Vertex::Premise(premise), ());
        premises.insert(premise);
        conclusions.insert(conclusion);
    }
    let mut by_closed_source: HashMap<Id, Vec<Id>> = HashMap::default();
    let mut open = Vec::new();
    for &conclusion in &conclusions {
        let [source] = terms.parts(conclusion);
        if terms[source].is_value {
            by_closed_source.entry(source).or_default()
        } else {
            &mut open
        }
        .push(conclusion);
    }
    for premise in premises {
        terms.poll()?;
        let [source] = terms.parts(premise);
        let candidates: Vec<Id> = match terms[source].is_value {
            true => {
                by_closed_source.get(&source).into_iter().flatten().chain(&open).copied().collect()
            }
            false => conclusions.iter().copied().collect(),
        };
        for conclusion in candidates.into_iter().filter(|&other| may_be(terms, premise, other)) {
            graph.add_edge(Vertex::Premise(premise), Vertex::Conclusion(conclusion), ());
        }
    }
    Ok(graph)
}

/// The groups of needs that may lie on a cycle together. Unless `strict`, only those that have a
/// negative one.
pub(super) fn cyclic(terms: &mut Terms, needs: Vec<Need>, strict: bool) -> Outcome<Vec<Vec<Need>>> {
    let component = components(&graph(terms, &needs, may_unify)?);
    let mut groups: Map<usize, Vec<Need>> = Map::default();
    for (position, need) in needs.into_iter().enumerate() {
        let own = component[&Vertex::Need(position)];
        if own == component[&Vertex::Premise(Parts::of(terms, need.node).premise)] {
            groups.entry(own).or_default().push(need);
        }
    }
    let matters = |group: &Vec<Need>| strict || group.iter().any(|need| need.is_negative);
    Ok(groups.into_values().filter(matters).collect())
}

/// False only if no instances of two literals are equal. It is exact if one is closed, and the
/// other has no variable twice and no expression.
pub(super) fn may_unify(terms: &mut Terms, left: Id, right: Id) -> bool {
    let mut stack: Vec<_> = terms.items(left).into_iter().zip(terms.items(right)).collect();
    while let Some((left, right)) = stack.pop() {
        if terms[left].is_value && terms[right].is_value {
            if left != right {
                return false;
            }
        } else if [left, right].iter().all(|&side| terms[side].is_value || terms.is_rigid(side)) {
            if terms[left].head != terms[right].head {
                return false;
            }
            stack.extend(terms.items(left).into_iter().zip(terms.items(right)));
        }
    }
    true
}
