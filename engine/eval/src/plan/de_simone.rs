//! Recognises the rules whose effect depends on labels alone, as in de Simone's format.

use ptss_core::{Conclusion, Condition, Expr, Kind, Literal, Premise, Selector, Var};

use super::{AppliesTo, Planner, SelectorPlan, Step, TargetPlan};
use crate::code::Operand;

/// How such a rule connects its premises to its conclusion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeSimoneRule {
    /// The argument that its first premise is about.
    pub position: usize,
    pub form: TargetForm,
    /// Whether it asks every term of its operator for all the transitions of that argument.
    pub(crate) is_eager: bool,
    /// Whether a condition looks into a relation.
    pub(crate) reads_rows: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TargetForm {
    /// `x -a-> mu => f(x, y) -b-> f(mu, y)`.
    Relay,
    /// `x -a-> mu => f(x, y) -b-> mu`.
    Forward,
    /// `x -a-> mu, y -b-> nu => f(x, y) -c-> f(mu, nu)`.
    Join,
}

impl Planner<'_, '_> {
    pub(super) fn de_simone(&self, steps: &[Step], applies_to: AppliesTo) -> Option<DeSimoneRule> {
        let (body, rule) = (self.body, self.rule);
        let (Conclusion::Transition(conclusion), AppliesTo::Operator(_)) =
            (rule.conclusion, applies_to)
        else {
            return None;
        };
        let Kind::Apply(_, count) = body[conclusion.source].kind else { return None };
        let (indices, arguments) = body[conclusion.source].children.split_at(count);
        let premises = rule.premises.premises.iter().map(|premise| match premise {
            Premise::Positive(literal) => Some(*literal),
            _ => None,
        });
        let premises: Vec<Literal> = premises.collect::<Option<_>>()?;
        let binders =
            arguments.iter().copied().chain(premises.iter().map(|literal| literal.target));
        let vars: Vec<Var> = binders.map(|expr| body.as_variable(expr)).collect::<Option<_>>()?;
        let labels: Vec<Expr> =
            premises.iter().chain([&conclusion]).map(|literal| literal.label).collect();
        let conditions = &rule.premises.conditions;
        let data = self.mentions().exprs(indices).exprs(&labels).conditions(conditions).found;
        if arguments.len() > 2
            || vars.iter().enumerate().any(|(at, var)| vars[..at].contains(var))
            || !data.iter().all(|&var| body[var].sort.is_data())
        {
            return None;
        }

        let asked = steps.iter().filter_map(|step| match step {
            Step::Positive(positive) => Some(&positive.lookup.source),
            _ => None,
        });
        let positions = asked.map(|source| match source {
            Operand::Slot(slot) => vars[..arguments.len()].iter().position(|var| var.0 == *slot),
            _ => None,
        });
        let positions: Vec<usize> = positions.collect::<Option<_>>()?;
        let form = match (&positions[..], &premises[..], steps.last()?) {
            ([_], _, Step::Conclude { target: TargetPlan::Context { .. }, .. }) => {
                TargetForm::Relay
            }
            ([_], [only], _) if body.same(only.target, conclusion.target) => TargetForm::Forward,
            ([0, 1], _, _) if self.is_join(conclusion.target, arguments, &premises) => {
                TargetForm::Join
            }
            _ => return None,
        };
        let first = steps.iter().skip(1).find(|step| !matches!(step, Step::Asked(_)))?;
        let is_eager = matches!(first, Step::Positive(first) if matches!(first.lookup.selector, SelectorPlan::Constant(Selector::ALL)));
        let reads_rows = conditions
            .iter()
            .any(|condition| matches!(condition, Condition::Row(_) | Condition::NoRow(_)));
        Some(DeSimoneRule { position: positions[0], form, is_eager, reads_rows })
    }

    /// Whether `target` is the source's head on what the premises draw for its two `arguments`.
    fn is_join(&self, target: Expr, arguments: &[Expr], premises: &[Literal]) -> bool {
        let body = self.body;
        let Kind::Apply(operator, count) = body[target].kind else { return false };
        let (indices, drawn) = body[target].children.split_at(count);
        let is_drawn = |(&argument, &drawn): (&Expr, &Expr)| {
            body[drawn].kind == Kind::Sample
                && premises.iter().any(|premise| {
                    body.same(premise.source, argument)
                        && body.same(premise.target, body[drawn].children[0])
                })
        };
        self.compiler.source_head(operator, indices).is_some()
            && arguments.iter().zip(drawn).all(is_drawn)
    }
}
