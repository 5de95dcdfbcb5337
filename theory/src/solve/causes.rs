//! Why an instance of a rule fails, in the words of the rule.

use ptss_core::{Binary, Sort};

use super::{Partial, Solver};
use crate::Outcome;
use crate::terms::{Head, Id, Substitution, Terms};

/// What an instance fails at.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Cause {
    /// A premise or a relation's atom, with the values known so far in it.
    Premise(Id),
    /// A condition as it is written, since with its values it would be just `false`; and those.
    Condition(Id, Vec<(Id, Id)>),
    /// The premises hold so far, but the conclusion would have this other label.
    Label(Id),
}

impl Cause {
    /// What follows "fails at".
    pub(crate) fn show(&self, terms: &mut Terms) -> Outcome<String> {
        match self {
            Self::Premise(premise) => terms.show(*premise),
            Self::Label(label) => Ok(format!("its label, which is {}", terms.show(*label)?)),
            Self::Condition(condition, _) if terms[*condition].is_value => {
                Ok("a condition that is false for every instance".to_owned())
            }
            Self::Condition(condition, values) => {
                let mut text = format!("its condition {}", terms.show(*condition)?);
                for (position, &(variable, value)) in values.iter().enumerate() {
                    let value = terms.show(value)?;
                    let separator = if position == 0 { ", with" } else { "," };
                    text += &format!("{separator} {} = {value}", terms.name(variable));
                }
                Ok(text)
            }
        }
    }
}

impl Solver<'_, '_> {
    /// Notes that `partial` has failed at one of the `items` that were left.
    pub(super) fn fail(&mut self, item: Id, items: &[Id], partial: &Partial) -> Outcome {
        let is_condition = self.theory.terms.is_condition(item);
        if self.depth > 0 {
            if is_condition {
                let cause = self.cause(item, &partial.substitution)?;
                self.causes_in_block.push(cause);
            }
            return Ok(());
        }
        self.failed_items.push(self.theory.terms.apply(item, &partial.substitution)?);
        if self.theory.terms[item].head == Head::Block {
            self.causes.append(&mut self.causes_in_block);
        }
        // The label that is asked for may already decide a condition that was not due yet.
        let mut known = partial.substitution.clone();
        let terms = &mut self.theory.terms;
        if let &[_, label, _] = &terms[self.rule.conclusion].children[..]
            && terms[self.asked].is_value
            && !terms.matches(label, self.asked, &mut known, &mut Vec::new())
        {
            known.clone_from(&partial.substitution);
        }
        let mut is_false = |&other: &Id| {
            terms[other].sort == Sort::Bool
                && terms
                    .apply(other, &known)
                    .is_ok_and(|test| terms[test].head == Head::Bool(false))
        };
        let culprit = items.iter().copied().find(|other| !is_condition && is_false(other));
        let cause = self.cause(culprit.unwrap_or(item), &known)?;
        self.causes.push(cause);
        Ok(())
    }

    /// Notes that an expression in a pattern does not have the value that stands in its place.
    pub(super) fn mismatch(&mut self, expression: Id, value: Id, partial: &Partial) -> Outcome {
        let test = self.theory.terms.unevaluated(Head::Binary(Binary::Equal), [expression, value]);
        let cause = self.cause(test, &partial.substitution)?;
        if self.depth == 0 { &mut self.causes } else { &mut self.causes_in_block }.push(cause);
        Ok(())
    }

    fn cause(&mut self, item: Id, known: &Substitution) -> Outcome<Cause> {
        let terms = &mut self.theory.terms;
        if terms[item].sort != Sort::Bool && terms[item].head != Head::Assign {
            return terms.apply(item, known).map(Cause::Premise);
        }
        let value = |variable: Id| Some((variable, *known.get(&variable)?));
        Ok(Cause::Condition(item, terms.variables(item).into_iter().filter_map(value).collect()))
    }
}
