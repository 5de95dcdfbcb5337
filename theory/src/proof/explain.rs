//! Well-supported proofs of closed literals, and reasons why there is none.

use ptss_core::Sort;
use ptss_dataflow::Engine;
use ptss_frontend::{Report, Specification};

use super::{Proof, reasons, search, undefined};
use crate::solve::{Oracle, Theory};
use crate::terms::{Head, Id, Terms};
use crate::{Map, Outcome, Set};

/// What [`explain`] found.
pub enum Explanation {
    /// The literal holds.
    Proof(Proof),
    /// It does not, for these reasons: a headline, and lines of detail.
    Refuted(String, Vec<String>),
    /// It is undefined. The lines lead from it into a cycle through a negative premise, and round it.
    Undefined(String, Vec<String>),
}

/// The engine's transitions, true or undefined.
pub(super) struct Model<'e> {
    engine: &'e mut Engine,
    /// For each query, its transitions with whether they are undefined.
    pub(super) answers: Map<Id, Vec<(Id, bool)>>,
    pub(super) reads: Set<Id>,
}

impl Model<'_> {
    pub(super) fn answer(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<(Id, bool)>> {
        self.reads.insert(query);
        if let Some(known) = self.answers.get(&query) {
            return Ok(known.clone());
        }
        let [source, asked] = terms.parts(query);
        let found = self.engine.step(terms.export(source).term(), terms.export_selector(asked, 0));
        let mut undefined = Map::default();
        for transition in found.map_err(|failure| terms.specification.report_failure(failure))? {
            let parts = [
                source,
                terms.import(Sort::Label, transition.label),
                terms.import(Sort::Dist, transition.target),
            ];
            undefined.extend(
                terms
                    .covers(asked, parts[1])
                    .then(|| (terms.premise(Head::Positive, parts), transition.undefined)),
            );
        }
        let answer: Vec<_> = terms
            .sorted(undefined.keys().copied().collect())?
            .into_iter()
            .map(|transition| (transition, undefined[&transition]))
            .collect();
        self.answers.insert(query, answer.clone());
        Ok(answer)
    }
}

impl Oracle for Model<'_> {
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>> {
        Ok(self.answer(terms, query)?.into_iter().map(|entry| entry.0).collect())
    }

    fn denies(&mut self, terms: &mut Terms, query: Id) -> Outcome<bool> {
        Ok(self.answer(terms, query)?.iter().all(|&(_, is_undefined)| is_undefined))
    }
}

/// Explains a literal: `t -a-> θ`, `t -a-> _` or `t -/a->`; or a row, such as `edge(1, 2)`.
pub fn explain(
    specification: &mut Specification,
    engine: &mut Engine,
    text: &str,
) -> Outcome<Explanation> {
    let mut theory = Theory::new(specification);
    if super::rows::is_row(text) {
        return super::rows::explain(&mut theory, engine, text);
    }
    let literal = theory.read_literal("<literal>", text, &mut Map::default())?;
    let terms = &mut theory.terms;
    let mut model = Model { engine, answers: Map::default(), reads: Set::default() };
    let query = terms.query_of(literal);
    let shown = terms.show(literal)?;
    if !terms.is_closed(literal) {
        return Err(Report::error(format!(
            "`{shown}` has a variable; a literal must be closed, though it may have `_`"
        )));
    }
    let mut answer = model.answer(terms, query)?;
    let is_positive = terms[literal].head == Head::Positive;
    answer.retain(|&(found, _)| !is_positive || terms.covers(literal, found));
    let root = match (answer.iter().find(|entry| !entry.1), answer.first()) {
        (Some(&(found, _)), _) if is_positive => found,
        (Some(&(found, _)), _) => {
            return Ok(Explanation::Refuted(
                format!("{shown} does not hold"),
                vec![format!("there is {}", terms.show(found)?)],
            ));
        }
        (None, Some(&(found, _))) => {
            let lines =
                undefined::cycle(&mut theory, &mut model, if is_positive { found } else { query })?;
            return Ok(Explanation::Undefined(format!("{shown} is undefined"), lines));
        }
        (None, None) if is_positive => {
            return Ok(Explanation::Refuted(
                format!("{shown} does not hold"),
                why_not(&mut theory, &mut model, query)?,
            ));
        }
        (None, None) => query,
    };
    let supports = search::supports(&mut theory, &mut model, root)?;
    if !supports.contains_key(&root) {
        return Err(Report::error(format!(
            "the engine finds that `{shown}` holds, but no proof was found; this is a bug in ptss"
        )));
    }
    let claim = theory.terms.show(root)?;
    Proof::new(&mut theory.terms, claim, root, &supports).map(Explanation::Proof)
}

fn why_not(theory: &mut Theory, model: &mut Model, query: Id) -> Outcome<Vec<String>> {
    let attempt = theory.attempt(query, model)?;
    reasons(&mut theory.terms, &[attempt])
}
