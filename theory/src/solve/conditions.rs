//! Side conditions, and the relations that they look into.

use foldhash::HashMap;
use ptss_core::{Family, Limit, Sort};
use ptss_frontend::Report;

use super::{Oracle, Partial, Solver, Theory};
use crate::terms::{Head, Id, Terms};
use crate::{Outcome, Set};

/// Facts have no premises.
struct Silent;

impl Oracle for Silent {
    fn transitions(&mut self, _: &mut Terms, _: Id) -> Outcome<Vec<Id>> {
        Ok(Vec::new())
    }

    fn denies(&mut self, _: &mut Terms, _: Id) -> Outcome<bool> {
        Ok(true)
    }
}

impl Theory<'_> {
    /// The rows of the relation that `pattern` is about.
    pub(crate) fn rows(&mut self, pattern: Id) -> Outcome<Vec<Id>> {
        if self.rows.is_none() {
            let hypotheses = self.hypotheses.take();
            self.derive_rows()?;
            self.hypotheses = hypotheses;
        }
        let rows =
            self.terms.kin(pattern).and_then(|(relation, _)| self.rows.as_ref()?.get(&relation));
        Ok(match rows {
            Some(rows) if self.terms[pattern].is_value => {
                rows.get(&pattern).copied().into_iter().collect()
            }
            _ => rows
                .into_iter()
                .flatten()
                .copied()
                .filter(|&row| self.terms.covers(pattern, row))
                .collect(),
        })
    }

    /// Applies all the facts up to each stratum until they give nothing new.
    fn derive_rows(&mut self) -> Outcome {
        self.rows = Some(HashMap::default());
        for row in self.terms.specification.rows().collect::<Vec<_>>() {
            let row = self.terms.import(Sort::Label, row);
            self.add_row(row);
        }
        let facts = self.facts.clone();
        let any = self.terms.wildcard(Sort::Label);
        for stratum in 0..=facts.iter().map(|fact| fact.1).max().unwrap_or(0) {
            for round in 0.. {
                let mut has_grown = false;
                for (fact, _) in facts
                    .iter()
                    .filter(|(fact, own)| *own <= stratum && (round == 0 || !fact.items.is_empty()))
                {
                    for instance in Solver::new(self, &mut Silent, fact, any)
                        .instances(Partial::default(), None)?
                    {
                        has_grown |= self.add_row(self.terms[instance.conclusion].children[0]);
                    }
                }
                if !has_grown {
                    break;
                }
                if round > self.terms.specification.runtime().limits().fact_rounds(0) {
                    return Err(self.terms.limit(Limit::FactDepth(round)));
                }
            }
        }
        Ok(())
    }

    fn add_row(&mut self, row: Id) -> bool {
        let rows: &mut HashMap<Family, Set<Id>> = self.rows.get_or_insert_default();
        self.terms
            .kin(row)
            .is_some_and(|(relation, _)| rows.entry(relation).or_default().insert(row))
    }
}

impl Solver<'_, '_> {
    pub(super) fn condition(&mut self, item: Id, partial: &Partial) -> Outcome<Vec<Partial>> {
        let node = self.theory.terms[item].clone();
        let is_fresh = |this: &Self| {
            this.theory.terms.is_variable(node.children[0])
                && !this.is_known(node.children[0], partial)
        };
        let values = match node.head {
            Head::Assign => vec![self.value(node.children[1], partial)?],
            Head::In if is_fresh(self) => {
                let domain = self.theory.terms.apply(node.children[1], &partial.substitution)?;
                let terms = &mut self.theory.terms;
                match terms.enumerate(domain)? {
                    Some(values) => values,
                    None if terms[domain].is_value => {
                        return Err(Report::error(format!(
                            "in `{}`, a set with a whole family in it cannot be enumerated",
                            self.rule.name
                        )));
                    }
                    None => {
                        self.value(domain, partial)?;
                        let terms = &self.theory.terms;
                        let given = self
                            .given(|head| *head == Head::In)
                            .into_iter()
                            .map(|hypothesis| terms.parts(hypothesis));
                        given
                            .filter(|&[_, other]| other == domain)
                            .map(|[member, _]| member)
                            .collect()
                    }
                }
            }
            Head::Row => {
                let pattern = self.loosen(node.children[0], partial, 0)?;
                let given = self
                    .given(|head| *head == Head::Row)
                    .into_iter()
                    .map(|hypothesis| self.theory.terms[hypothesis].children[0])
                    .collect();
                [self.theory.rows(pattern)?, given].concat()
            }
            _ => {
                let test = self.value(item, partial)?;
                let holds = match self.theory.terms[test].head {
                    Head::Bool(truth) => truth,
                    Head::NoRow if self.theory.terms.is_closed(test) => {
                        self.theory.rows(self.theory.terms[test].children[0])?.is_empty()
                    }
                    _ => self.given(|_| true).contains(&test),
                };
                return Ok(holds.then(|| partial.clone()).into_iter().collect());
            }
        };
        Ok(values
            .into_iter()
            .filter_map(|value| self.extend(partial, &[(node.children[0], value)]))
            .collect())
    }
}
