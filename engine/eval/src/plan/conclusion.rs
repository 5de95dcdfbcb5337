//! The two ends of a plan, and the shapes of rule that have a shortcut.

use ptss_core::{Conclusion, Expr, Family, Kind, Literal, Node, Premise, Rule};

use super::conditions::Check;
use super::variables::Flow;
use super::{AppliesTo, Planner, Step, TargetPlan};
use crate::code::Slot;

impl Planner<'_, '_> {
    pub(super) fn rule_steps(&mut self, source: Slot) -> Vec<Step> {
        let mut agenda = self.agenda(&self.rule.premises);
        let literal = match self.rule.conclusion {
            Conclusion::Transition(literal) => literal,
            Conclusion::Row(row) => {
                let mut steps = self.complete(agenda, &self.body.free_variables(row));
                steps.push(Step::Conclude {
                    label: self.compiler.operand(row),
                    target: TargetPlan::Absent,
                });
                return steps;
            }
        };
        self.match_patterns(&[(source, literal.source)], &mut agenda);
        self.compiler.source = Some((literal.source, source + 1));
        if self.tests_label_early(literal.label, &agenda) {
            let flow = Flow::new(self.body.free_variables(literal.label), Vec::new());
            agenda.checks.insert(0, (Check::Asked(literal.label), flow));
        }
        let needed = self.mentions().exprs(&[literal.label, literal.target]).found;
        let mut steps = self.complete(agenda, &needed);
        let target = self
            .context(literal)
            .unwrap_or_else(|| TargetPlan::Build(self.compiler.target(literal.target)));
        steps.push(Step::Conclude { label: self.compiler.operand(literal.label), target });
        steps
    }

    /// The label may be built ahead of the conclusion only if that cannot fault, and it need be
    /// only if something that can fault might still run.
    fn tests_label_early(&self, label: Expr, agenda: &super::order::Agenda) -> bool {
        let is_simple = |node: &Node| {
            node.is_constructor() || matches!(node.kind, Kind::Variable(_) | Kind::Constant(_))
        };
        let is_inherited = matches!(self.rule.premises.premises.first(), Some(Premise::Positive(first))
            if self.body.same(first.label, label) && self.is_known(first.source) && !self.is_known(label))
            && agenda.checks.iter().all(|(_, flow)| flow.binds.is_empty());
        let is_plain = matches!(self.body[self.body.strip_complements(label).0], Node { kind: Kind::Label(_), ref children, .. } if children.is_empty());
        let has_work = !agenda.goals.is_empty() || !agenda.checks.is_empty();
        has_work && !is_inherited && !is_plain && self.body.walk(label, |_| true).all(is_simple)
    }

    /// Recognises `x -a-> mu, … => f(x, y) -b-> f(mu, y)`.
    fn context(&self, conclusion: Literal) -> Option<TargetPlan> {
        let body = self.body;
        let Kind::Apply(operator, count) = body[conclusion.target].kind else { return None };
        let (indices, after) = body[conclusion.target].children.split_at(count);
        self.compiler.source_head(operator, indices)?;
        let before = &body[conclusion.source].children[count..];
        let mut changed = (0..after.len()).filter(|&at| !body.same(before[at], after[at]));
        let (Some(position), None, ..=2) = (changed.next(), changed.next(), after.len()) else {
            return None;
        };
        let sample = Some(&body[after[position]]).filter(|node| node.kind == Kind::Sample)?;
        let var = body.as_variable(sample.children[0])?;
        let (_, premise) = self.lazy_premises.iter().find(|(lazy, _)| *lazy == var)?;
        // A second `Sample` cannot hide among the unchanged arguments: a source is a term.
        body.same(premise.source, before[position])
            .then_some(TargetPlan::Context { position, slot: var.0 })
    }

    pub(super) fn applies_to(&mut self, source: Expr) -> AppliesTo {
        let node = &self.body[source];
        let Kind::Apply(operator, count) = node.kind else { return AppliesTo::Any };
        let head =
            (count > 0).then(|| self.compiler.constant_head(operator, &node.children[..count]));
        head.flatten().map_or(AppliesTo::Operator(operator), |head| AppliesTo::Head(operator, head))
    }

    pub(super) fn fixed_family(&self, label: Expr) -> Option<(Family, bool)> {
        let (inner, complement) = self.body.strip_complements(label);
        match self.body[inner].kind {
            Kind::Label(family) => Some((family, complement)),
            _ => None,
        }
    }
}

/// Recognises `x -a-> mu => f(x, y) -a-> mu`, and gives the position of `x`.
pub(super) fn forwarded_argument(rule: &Rule) -> Option<usize> {
    let body = &rule.body;
    let (Conclusion::Transition(conclusion), [Premise::Positive(premise)], []) =
        (rule.conclusion, &rule.premises.premises[..], &rule.premises.conditions[..])
    else {
        return None;
    };
    let Kind::Apply(_, count) = body[conclusion.source].kind else { return None };
    let children = &body[conclusion.source].children;
    let binders = children.iter().chain([&premise.label, &premise.target]);
    let mut vars = binders.map(|&expr| body.as_variable(expr)).collect::<Option<Vec<_>>>()?;
    vars.sort_unstable();
    let forwards = vars.windows(2).all(|pair| pair[0] != pair[1])
        && body.same(premise.label, conclusion.label)
        && body.same(premise.target, conclusion.target);
    children[count..].iter().position(|&argument| forwards && body.same(argument, premise.source))
}
