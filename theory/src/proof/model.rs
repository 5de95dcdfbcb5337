//! The paper's test of whether a relation is a model, and whether it is supported.

use ptss_core::{Limit, Sort};
use ptss_frontend::{Report, Specification};

use crate::solve::{Oracle, Theory};
use crate::terms::{Head, Id, Terms};
use crate::{Map, Outcome, Set};

/// Where a relation and the rules disagree.
pub struct ModelVerdict {
    /// Conclusions that it lacks, each with its rule. A model has none.
    pub missing: Vec<String>,
    /// Its transitions that no rule gives. A supported relation has none.
    pub unsupported: Vec<String>,
}

struct Relation {
    /// The transitions of each term.
    transitions: Map<Id, Set<Id>>,
    /// The queries to check, each with the length of the chain of premises that led to it.
    queries: Map<Id, usize>,
    depth: usize,
}

impl Oracle for Relation {
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>> {
        self.queries.entry(query).or_insert(self.depth + 1);
        let all = self.transitions.get(&terms[query].children[0]).into_iter().flatten();
        Ok(all.copied().filter(|&transition| terms.answers(query, transition)).collect())
    }

    fn denies(&mut self, terms: &mut Terms, query: Id) -> Outcome<bool> {
        Ok(self.transitions(terms, query)?.is_empty())
    }
}

/// Checks the relation in `text`, from the file `name`, over the terms that it mentions, the roots,
/// and what their premises ask about.
pub fn verify_model(
    specification: &mut Specification,
    name: &str,
    text: &str,
) -> Outcome<ModelVerdict> {
    let roots: Vec<_> = specification.roots().collect();
    let mut theory = Theory::new(specification);
    let mut mentioned: Set<Id> =
        roots.into_iter().map(|root| theory.terms.import(Sort::Term, root)).collect();
    let mut relation = Relation { transitions: Map::default(), queries: Map::default(), depth: 0 };
    for (number, line) in
        (1..).zip(text.lines()).filter(|(_, line)| ptss_frontend::starts_statement(line).is_some())
    {
        if line.trim_start().starts_with('?') {
            return Err(Report::error(format!(
                "{name}:{number}: a relation has no undefined transitions; drop the line or its `?`"
            )));
        }
        let literal =
            theory.read_literal(&format!("{name}:{number}"), line, &mut Map::default())?;
        let terms = &theory.terms;
        if terms[literal].head != Head::Positive
            || !terms[literal].children.iter().all(|&part| terms[part].is_value)
        {
            return Err(Report::error(format!(
                "{name}:{number}: `{}` is not a closed transition",
                line.trim()
            )));
        }
        let [source, _, target] = terms.parts(literal);
        mentioned.extend(
            [source].into_iter().chain(terms.branches(target).into_iter().map(|branch| branch.0)),
        );
        relation.transitions.entry(source).or_default().insert(literal);
    }
    let any = theory.terms.wildcard(Sort::Label);
    relation.queries.extend(
        mentioned.into_iter().map(|term| (theory.terms.premise(Head::Negative, [term, any]), 0)),
    );
    let (mut derived, mut next) = (Map::default(), 0);
    while let Some((&query, &depth)) = relation.queries.get_index(next) {
        if depth > theory.terms.specification.runtime().limits().premise_depth {
            return Err(theory.terms.limit(Limit::PremiseDepth));
        }
        (relation.depth, next) = (depth, next + 1);
        derived.extend(
            theory
                .attempt(query, &mut relation)?
                .instances
                .into_iter()
                .map(|instance| (instance.conclusion, instance.rule)),
        );
    }
    let terms = &mut theory.terms;
    let given = relation.transitions.into_values().flatten().collect::<Set<Id>>();
    let missing = derived
        .iter()
        .filter(|entry| !given.contains(entry.0))
        .map(|(&literal, rule)| Ok(format!("{}, by rule {rule}", terms.show(literal)?)));
    let missing = missing.collect::<Outcome<_>>()?;
    let unsupported = given
        .iter()
        .filter(|transition| !derived.contains_key(*transition))
        .map(|&literal| terms.show(literal))
        .collect::<Outcome<_>>()?;
    Ok(ModelVerdict { missing, unsupported })
}
