//! What to take next: a condition whose variables are known, or else the first premise that can run.

use ptss_core::Sort;
use ptss_frontend::Report;

use super::{Partial, Solver};
use crate::terms::{Head, Id, Terms};
use crate::{Graph, Outcome, Set, components};

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// The item at this position.
    Item(usize),
    /// The set of the `prob` premise at this position, which has no block.
    Choose(usize),
    /// A member, from the support of a distribution.
    Support(Id, Id),
    Universe(Id),
}

impl Terms<'_> {
    /// The `prob` premises on a set.
    pub(crate) fn bounds(&self, items: &[Id], set: Id) -> Vec<Id> {
        items
            .iter()
            .copied()
            .filter(|&item| {
                matches!(self[item].head, Head::Prob(_)) && self[item].children[1] == set
            })
            .collect()
    }

    /// The block that ranges over a set.
    pub(crate) fn block_of(&self, items: &[Id], set: Id) -> Option<Id> {
        items.iter().copied().find(|&item| {
            self[item].head == Head::Block && self[self[item].children[1]].children.contains(&set)
        })
    }

    /// The variables that an item can give values.
    fn binds(&self, item: Id) -> Set<Id> {
        let children = &self[item].children;
        let patterns = match self[item].head {
            Head::Positive => &children[1..],
            Head::Prob(_) if !self.is_variable(children[1]) => &self[children[1]].children,
            Head::Prob(_) => &children[1..2],
            Head::Member | Head::Assign | Head::Row => &children[..1],
            Head::In if self.is_variable(children[0]) => &children[..1],
            Head::Block => {
                let each = children[2..].iter().map(|&alternative| {
                    self[alternative]
                        .children
                        .iter()
                        .flat_map(|&item| self.binds(item))
                        .collect::<Set<_>>()
                });
                return each
                    .reduce(|common, next| &common & &next)
                    .into_iter()
                    .flatten()
                    .chain(self.items(children[1]))
                    .collect();
            }
            _ => &[],
        };
        let mut binds: Set<Id> =
            patterns.iter().flat_map(|&pattern| self.pattern_variables(pattern)).collect();
        if self[item].head == Head::Positive {
            binds = &binds - &self.variables(children[0]);
        }
        binds
    }
}

impl Solver<'_, '_> {
    /// The variables that an item waits for.
    fn needs(&self, item: Id, items: &[Id], partial: &Partial) -> Set<Id> {
        let terms = &self.theory.terms;
        let children = &terms[item].children;
        let to_choose = |set: Id| match partial.substitution.contains_key(&set) {
            true => Set::default(),
            false => terms
                .bounds(items, set)
                .into_iter()
                .flat_map(|bound| terms.variables(terms[bound].children[0]))
                .collect(),
        };
        let needs = match terms[item].head {
            Head::Positive => terms.variables(children[0]),
            Head::Prob(_) if !terms.is_variable(children[1]) => {
                &terms.variables(children[0])
                    | &(&terms.variables(children[2]) - &terms.binds(item))
            }
            Head::Prob(_)
                if !partial.substitution.contains_key(&children[1])
                    && terms.block_of(items, children[1]).is_none() =>
            {
                to_choose(children[1])
            }
            Head::Member | Head::Assign => terms.variables(children[1]),
            Head::In if terms.is_variable(children[0]) => terms.variables(children[1]),
            Head::Row => Set::default(),
            Head::ForAll => {
                &terms.shared(item, self.whole)
                    | &(&terms.variables(children[2]) - &terms.variables(children[1]))
            }
            Head::Block => {
                let sets = terms[children[1]].children.iter().flat_map(|&set| to_choose(set));
                // A set of an enclosing conjunction is chosen there, whatever the block says of it.
                let binds: Set<Id> = terms
                    .binds(item)
                    .into_iter()
                    .filter(|&variable| {
                        terms[variable].sort != Sort::Set
                            || terms[children[1]].children.contains(&variable)
                    })
                    .collect();
                (&terms.shared(item, self.whole) - &binds)
                    .into_iter()
                    .filter(|&variable| {
                        terms[variable].sort != Sort::Set
                            || !terms.bounds(items, variable).is_empty()
                    })
                    .chain(sets)
                    .collect()
            }
            _ => terms.variables(item),
        };
        needs.into_iter().filter(|variable| !partial.substitution.contains_key(variable)).collect()
    }

    /// `None` when all is done.
    pub(super) fn next_step(
        &mut self,
        items: &[Id],
        partials: &[Partial],
        needed: &Set<Id>,
    ) -> Outcome<Option<Step>> {
        let Some(partial) = partials.first() else { return Ok(None) };
        let terms = &self.theory.terms;
        let is_unbound = |variable: &Id| !partial.substitution.contains_key(variable);
        let ready =
            || (0..items.len()).filter(|&at| self.needs(items[at], items, partial).is_empty());
        let awaits_premise = |condition: Id| {
            let premises = || items.iter().filter(|&&candidate| !terms.is_condition(candidate));
            terms[condition].head != Head::Assign
                && terms
                    .binds(condition)
                    .into_iter()
                    .filter(is_unbound)
                    .any(|v| premises().any(|&candidate| terms.binds(candidate).contains(&v)))
        };
        let position = (ready()
            .find(|&at| terms.is_condition(items[at]) && !awaits_premise(items[at])))
        .or_else(|| ready().find(|&at| !terms.is_condition(items[at])));
        // Stored proofs list what a generator led to, so one goes first whenever it can.
        let generators: Vec<usize> = ready().take_while(|_| position.is_none()).collect();
        let generator = self.first_enumerable(&generators, items, partials)?;
        let terms = &self.theory.terms;
        if let Some(position) = position.or(generator) {
            let node = &terms[items[position]];
            let chooses = matches!(node.head, Head::Prob(_))
                && terms.is_variable(node.children[1])
                && is_unbound(&node.children[1]);
            return Ok(Some(if chooses { Step::Choose(position) } else { Step::Item(position) }));
        }
        for &item in items.iter().filter(|&&candidate| {
            terms[candidate].head == Head::Member && is_unbound(&terms[candidate].children[0])
        }) {
            let [member, set] = terms.parts(item);
            let mut distributions =
                terms.bounds(items, set).into_iter().map(|bound| terms[bound].children[0]);
            if let Some(distribution) =
                distributions.find(|&candidate| self.is_known(candidate, partial))
            {
                return Ok(Some(Step::Support(member, distribution)));
            }
        }
        let missing = self.missing(items, partial, needed);
        missing.or_else(|error| generators.first().map(|&at| Some(Step::Item(at))).ok_or(error))
    }

    /// The first of these conditions whose domain is neither a whole family nor too long a range.
    fn first_enumerable(
        &mut self,
        positions: &[usize],
        items: &[Id],
        partials: &[Partial],
    ) -> Outcome<Option<usize>> {
        let terms = &mut self.theory.terms;
        'conditions: for &position in positions {
            let condition = terms[items[position]].clone();
            for partial in partials.iter().filter(|_| condition.head == Head::In) {
                let domain = terms.apply(condition.children[1], &partial.substitution)?;
                if terms.is_boundless(domain) {
                    continue 'conditions;
                }
            }
            return Ok(Some(position));
        }
        Ok(None)
    }

    /// A term variable that nothing binds, or that lies on a cycle of binders.
    fn missing(
        &mut self,
        items: &[Id],
        partial: &Partial,
        needed: &Set<Id>,
    ) -> Outcome<Option<Step>> {
        let terms = &self.theory.terms;
        let mut graph = Graph::<Id>::default();
        let is_unbound = |variable: &Id| !partial.substitution.contains_key(variable);
        for &item in items {
            for need in self.needs(item, items, partial) {
                graph.add_node(need);
                terms
                    .binds(item)
                    .into_iter()
                    .filter(|variable| is_unbound(variable) && *variable != need)
                    .for_each(|bind| _ = graph.add_edge(need, bind, ()));
            }
        }
        let later = partial.later.iter().flat_map(|&(expression, _)| terms.variables(expression));
        for need in needed.iter().copied().chain(later).filter(is_unbound) {
            graph.add_node(need);
        }
        let component = components(&graph);
        let fed: Set<usize> = graph
            .all_edges()
            .filter(|(from, to, ())| component[from] != component[to])
            .map(|edge| component[&edge.1])
            .collect();
        match graph
            .nodes()
            .filter(|variable| {
                terms[*variable].sort == Sort::Term && !fed.contains(&component[variable])
            })
            .min()
        {
            Some(variable) => Ok(Some(Step::Universe(variable))),
            None if graph.node_count() == 0 => Ok(None),
            None => Err(Report::error(format!(
                "the premises of `{}` cannot be put in an order",
                self.rule.name
            ))),
        }
    }
}
