//! Steps for the premises that have no set variable.

use ptss_core::{Bound, Conclusion, Denial, Expr, Kind, Literal, Premise};

use super::order::Agenda;
use super::{BoundPlan, Domain, Lookup, Planner, Positive, PremiseFilter, SelectorPlan, Step};

impl<'c> Planner<'c, '_> {
    pub(super) fn premise(&mut self, premise: &'c Premise, agenda: &mut Agenda<'c>) {
        let step = match premise {
            Premise::Positive(literal) => return self.positive(*literal, agenda),
            Premise::Negative(denial) => Step::Negative(self.denial(denial)),
            Premise::ForAll(_, conditions, denials) => Step::ForAll(self.nested(|this| {
                let checks = conditions.iter().map(|&condition| {
                    (super::conditions::Check::Condition(condition), this.condition_flow(condition))
                });
                let agenda = Agenda { checks: checks.collect(), ..Agenda::default() };
                let needed = this.mentions().denials(denials).found;
                let mut steps = this.complete(agenda, &needed);
                steps.push(Step::Deny(denials.iter().map(|denial| this.denial(denial)).collect()));
                steps
            })),
            Premise::Finite(bound, patterns) => {
                let mut slots = Vec::new();
                for &pattern in patterns {
                    let support = Domain::Support(self.compiler.operand(bound.distribution));
                    let slot = self.slot_for(pattern);
                    agenda.steps.push(Step::Enumerate(slot, support));
                    self.match_patterns(&[(slot, pattern)], agenda);
                    slots.push(slot);
                }
                Step::Mass(self.bound_plan(bound), slots)
            }
            Premise::Member(member, set) => {
                if !std::mem::replace(&mut self.bound[member.0], true) {
                    Step::Enumerate(member.0, Domain::Members(set.0))
                } else {
                    Step::InSet { term: member.0, set: set.0 }
                }
            }
            Premise::Quantitative(..) | Premise::Block(..) => unreachable!("these are in groups"),
        };
        agenda.steps.push(step);
    }

    pub(super) fn bound_plan(&mut self, bound: &Bound) -> BoundPlan {
        BoundPlan {
            distribution: self.compiler.operand(bound.distribution),
            comparison: bound.comparison,
            threshold: self.compiler.operand(bound.threshold),
        }
    }

    fn denial(&mut self, denial: &Denial) -> Lookup {
        Lookup {
            source: self.compiler.operand(denial.source),
            selector: self.selector(denial.label, true),
        }
    }

    fn positive(&mut self, literal: Literal, agenda: &mut Agenda<'c>) {
        let source = self.compiler.operand(literal.source);
        let is_known = self.is_known(literal.label);
        let selector: SelectorPlan = self.selector(literal.label, false);
        let inherits = if is_known { None } else { self.inherits(literal.label) };
        let label =
            if is_known { self.compiler.temporaries(1) } else { self.slot_for(literal.label) };
        let target = self.slot_for(literal.target);
        // Inside a block the variable may be shared, and then its value is compared.
        let lazy =
            self.body.as_variable(literal.target).filter(|var| var.0 == target && self.depth == 0);
        if let Some(var) = lazy {
            self.compiler.lazy[var.0] = true;
            self.lazy_premises.push((var, literal));
        }
        let forces = lazy.is_none() && self.body[literal.target].kind != Kind::Wildcard;
        let lookup = Lookup { source, selector };
        agenda.steps.push(Step::Positive(Positive {
            lookup,
            inherits,
            label,
            target,
            forces,
            filter: PremiseFilter::default(),
        }));
        let patterns = [(label, literal.label), (target, literal.target)];
        self.match_patterns(&patterns[usize::from(is_known)..], agenda);
    }

    fn inherits(&self, label: Expr) -> Option<bool> {
        let Conclusion::Transition(conclusion) = self.rule.conclusion else { return None };
        let (ours, odd) = self.body.strip_complements(label);
        let (theirs, odd_too) = self.body.strip_complements(conclusion.label);
        self.body.same(ours, theirs).then_some(odd != odd_too)
    }
}
