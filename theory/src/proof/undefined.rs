//! Why a literal is undefined.

use super::explain::Model;
use crate::solve::Theory;
use crate::terms::{Head, Id};
use crate::{Graph, Outcome, Set, components, path};

/// The steps from an undefined literal to a cycle through a negative premise, and round that.
pub(super) fn cycle(theory: &mut Theory, model: &mut Model, start: Id) -> Outcome<Vec<String>> {
    // A transition leads to the undefined premises of its instances, with the rule's name, and a
    // negative literal to the undefined transitions that would deny it.
    let mut graph = Graph::<Id, String>::default();
    let mut literals = Set::from_iter([start]);
    let mut next = 0;
    while let Some(&literal) = literals.get_index(next) {
        let query = theory.terms.query_of(literal);
        let mut edges = Vec::new();
        if literal == query {
            edges.extend(
                model
                    .answer(&mut theory.terms, query)?
                    .into_iter()
                    .map(|(found, _)| (found, "is denied by".to_owned())),
            );
        } else {
            for instance in theory
                .attempt(query, model)?
                .instances
                .into_iter()
                .filter(|instance| instance.conclusion == literal)
            {
                for premise in instance.premises {
                    if is_undefined(theory, model, premise)? {
                        edges.push((premise, format!("needs, by rule {},", instance.rule)));
                    }
                }
            }
        }
        for (to, how) in edges {
            graph.add_edge(literal, to, how);
            literals.insert(to);
        }
        next += 1;
    }
    let component = components(&graph);
    let terms = &mut theory.terms;
    let is_knot = |literal: Id| {
        terms[literal].head == Head::Negative
            && graph.neighbors(literal).any(|to| component[&to] == component[&literal])
    };
    let mut steps = path(&graph, start, is_knot).unwrap_or_default();
    if let Some(knot) = steps.pop() {
        steps.extend(
            path(&graph, knot, |literal| graph.contains_edge(literal, knot))
                .into_iter()
                .flatten()
                .chain([knot]),
        );
    }
    let mut seen = Set::default();
    let steps = steps.windows(2).filter(|step| seen.insert((step[0], step[1])));
    steps
        .map(|step| {
            Ok(format!(
                "{} {} {}",
                terms.show(step[0])?,
                graph[(step[0], step[1])],
                terms.show(step[1])?
            ))
        })
        .collect()
}

/// For a premise that is not false.
pub(super) fn is_undefined(theory: &mut Theory, model: &mut Model, premise: Id) -> Outcome<bool> {
    if matches!(theory.terms[premise].head, Head::Prob(_)) {
        return Ok(false);
    }
    let query = theory.terms.query_of(premise);
    Ok(model
        .answer(&mut theory.terms, query)?
        .into_iter()
        .any(|(found, is_undefined)| is_undefined && (premise == query || premise == found)))
}
