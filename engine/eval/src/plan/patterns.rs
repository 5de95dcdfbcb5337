//! Steps that match patterns, and the queries that label patterns make.

use ptss_core::{Expr, Family, Kind, Part, Selector, Unary};

use super::conditions::Check;
use super::order::Agenda;
use super::variables::Flow;
use super::{PartPlan, Plan, PlanError, Planner, SelectorPlan, Step};
use crate::code::{Operand, Shape, Slot, Unpack};

impl<'c> Planner<'c, '_> {
    /// The slot for a value that `pattern` is to match. A fresh variable lends its own, and then
    /// matching takes no step.
    pub(super) fn slot_for(&mut self, pattern: Expr) -> Slot {
        let node = &self.body[pattern];
        let inner = if node.kind == Kind::Dirac { node.children[0] } else { pattern };
        match self.body.as_variable(inner) {
            Some(var) if !self.bound[var.0] => {
                self.bound[var.0] = true;
                var.0
            }
            _ => self.compiler.temporaries(1),
        }
    }

    /// Matches the value in each slot against its pattern.
    pub(super) fn match_patterns(&mut self, patterns: &[(Slot, Expr)], agenda: &mut Agenda<'c>) {
        let body = self.body;
        let mut stack: Vec<(Slot, Expr)> = patterns.iter().rev().copied().collect();
        let (mut dirac, mut later) = (Vec::new(), Vec::new());
        while let Some((slot, pattern)) = stack.pop() {
            let node = &body[pattern];
            let mut parts = |this: &mut Self| {
                let slots: Vec<Slot> =
                    node.children.iter().map(|&child| this.slot_for(child)).collect();
                stack.extend(slots.iter().copied().zip(node.children.iter().copied()).rev());
                slots
            };
            let step = match node.kind {
                Kind::Wildcard => continue,
                Kind::Variable(var) if var.0 == slot => continue,
                Kind::Variable(var) if !self.bound[var.0] => {
                    self.bound[var.0] = true;
                    Step::Bind(var.0, Operand::Slot(slot))
                }
                Kind::Variable(_) => Step::Equal(slot, self.compiler.operand(pattern)),
                Kind::Constant(value) => Step::Equal(slot, Operand::Constant(value)),
                Kind::Dirac => {
                    dirac.push((slot, node.children[0]));
                    Step::Dirac(slot)
                }
                Kind::Apply(operator, count) if node.is_constructor() => {
                    let mut indices = parts(self);
                    let arguments = indices.split_off(count);
                    Step::Term { slot, operator, indices, arguments }
                }
                Kind::Label(family) => Step::Label { slot, family, indices: parts(self) },
                Kind::Unary(Unary::Complement) => {
                    Step::Bind(parts(self)[0], Operand::Complement(slot))
                }
                Kind::Unary(Unary::ToRat) => Step::Whole { rat: slot, int: parts(self)[0] },
                Kind::Construct(_) | Kind::Cons
                    if !node.children.is_empty()
                        && let Some(shape) = Shape::of(body, pattern) =>
                {
                    let used = parts(self).into_iter().zip(&node.children);
                    let parts = used
                        .map(|(slot, &child)| (body[child].kind != Kind::Wildcard).then_some(slot))
                        .collect();
                    Step::Unpack(Unpack { slot, shape, parts })
                }
                _ => match self.compiler.constant(pattern) {
                    Some(value) => Step::Equal(slot, Operand::Constant(value)),
                    None => {
                        later.push((
                            Check::Equal(slot, pattern),
                            Flow::new(body.free_variables(pattern), Vec::new()),
                        ));
                        continue;
                    }
                },
            };
            agenda.steps.push(step);
            stack.append(&mut dirac);
        }
        agenda.checks.splice(0..0, later);
    }

    /// Asks for the labels that can match `label`, given what is known so far. With `exact`, every
    /// label asked for must match, as a negative premise requires.
    pub(super) fn selector(&mut self, label: Expr, exact: bool) -> SelectorPlan {
        if self.is_known(label) {
            return match self.compiler.operand(label) {
                Operand::Constant(label) => SelectorPlan::Constant(label.label().into()),
                operand => SelectorPlan::Label(operand),
            };
        }
        let plan = self.selector_by_pattern(label, exact, 0);
        self.fold(plan)
    }

    /// The key under which the rows that can match are found.
    pub(super) fn row_key(&mut self, row: Expr, exact: bool) -> SelectorPlan {
        let plan = self.selector_by_pattern(row, exact, 0);
        let shape = self.close(&plan, |_| Some(Default::default()));
        self.shapes.extend(shape.map(|shape| (shape, exact)));
        if self.is_known(row) { self.selector(row, exact) } else { self.fold(plan) }
    }

    fn selector_by_pattern(&mut self, label: Expr, exact: bool, depth: usize) -> SelectorPlan {
        let body = self.body;
        let (inner, complement) = body.strip_complements(label);
        let family = match body[inner].kind {
            Kind::Label(family) if depth < Plan::PATTERN_DEPTH => family,
            Kind::Label(_) if exact => {
                self.errors.push(PlanError::DeepWildcard(body[label].origin));
                return SelectorPlan::Constant(Selector::ALL);
            }
            _ => {
                if exact && body[inner].kind != Kind::Wildcard {
                    // Only a wildcard inside an expression comes here, and compiling reports it.
                    self.compiler.operand(inner);
                }
                return SelectorPlan::Constant(Selector::ALL);
            }
        };
        let parts = body[inner].children.iter().map(|&index| self.part(index, exact, depth + 1));
        SelectorPlan::Pattern { family, complement, parts: parts.collect() }
    }

    fn part(&mut self, index: Expr, exact: bool, depth: usize) -> PartPlan {
        let body = self.body;
        let (family, children) = match body[index].kind {
            _ if self.is_known(index) => return PartPlan::Equal(self.compiler.operand(index)),
            Kind::Construct(_) | Kind::Cons if depth >= Plan::PATTERN_DEPTH => {
                self.errors.extend(exact.then_some(PlanError::DeepWildcard(body[index].origin)));
                return PartPlan::Any;
            }
            Kind::Construct(constructor) => {
                (Family(constructor.position), body[index].children.to_vec())
            }
            Kind::Cons => {
                let (mut items, mut rest) = (Vec::new(), index);
                while body[rest].kind == Kind::Cons {
                    items.push(body[rest].children[0]);
                    rest = body[rest].children[1];
                }
                (Family::list(body[index].sort), [items, vec![rest]].concat())
            }
            _ => {
                return match self.selector_by_pattern(index, exact, depth) {
                    SelectorPlan::Constant(_) => PartPlan::Any,
                    nested => PartPlan::Fits(nested),
                };
            }
        };
        let parts = children.into_iter().map(|child| self.part(child, exact, depth + 1)).collect();
        PartPlan::Built(SelectorPlan::Pattern { family, complement: false, parts })
    }

    fn fold(&mut self, plan: SelectorPlan) -> SelectorPlan {
        let constant = |operand: &Operand| match operand {
            Operand::Constant(value) => Some(*value),
            _ => None,
        };
        self.close(&plan, constant).map_or(plan, SelectorPlan::Constant)
    }

    /// The pattern with `value` in place of each of its operands.
    fn close(
        &mut self,
        plan: &SelectorPlan,
        value: fn(&Operand) -> Option<ptss_core::Value>,
    ) -> Option<Selector> {
        let SelectorPlan::Pattern { family, complement, parts } = plan else { return None };
        let parts = parts.iter().map(|part| match part {
            PartPlan::Any => Some(Part::Any),
            PartPlan::Equal(operand) => value(operand).map(Part::Equal),
            PartPlan::Fits(nested) => self.close(nested, value).map(Part::Fits),
            PartPlan::Built(nested) => self.close(nested, value).map(Part::Built),
        });
        let parts = parts.collect::<Option<Vec<_>>>()?;
        Some(self.compiler.machine.writer.pattern(*family, &parts).complement_if(*complement))
    }
}
