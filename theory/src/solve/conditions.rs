//! Side conditions.

use ptss_frontend::Report;

use super::{Partial, Solver};
use crate::Outcome;
use crate::terms::{Head, Id};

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
                match &self.theory.only_rows {
                    Some(rows) => rows.clone(),
                    None => [self.theory.rows(pattern)?, given].concat(),
                }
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
                let mut passed = partial.clone();
                passed
                    .premises
                    .extend((self.keeps_atoms && node.head == Head::NoRow).then_some(test));
                return Ok(holds.then_some(passed).into_iter().collect());
            }
        };
        let mut extended = Vec::new();
        for value in values {
            let Some(mut partial) = self.extend(partial, &[(node.children[0], value)]) else {
                continue;
            };
            if self.keeps_atoms && node.head == Head::Row {
                partial.premises.insert(self.theory.terms.premise(Head::Row, [value]));
            }
            extended.push(partial);
        }
        Ok(extended)
    }
}
