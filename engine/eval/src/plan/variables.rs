//! Which variables a premise mentions, needs and binds.

use ptss_core::{
    Body, Bound, Conclusion, Condition, Denial, Expr, Kind, Node, Premise, Premises, Rule, Var,
};

use super::Planner;

/// Collects every occurrence of a variable.
pub(super) struct Mentions<'b> {
    body: &'b Body,
    pub(super) found: Vec<Var>,
}

impl<'b> Mentions<'b> {
    pub(super) fn new(body: &'b Body) -> Self {
        Self { body, found: Vec::new() }
    }

    pub(super) fn exprs(mut self, exprs: &[Expr]) -> Self {
        self.found.extend(exprs.iter().flat_map(|&expr| self.body.free_variables(expr)));
        self
    }

    fn vars(mut self, vars: &[Var]) -> Self {
        self.found.extend(vars);
        self
    }

    pub(super) fn conditions(self, conditions: &[Condition]) -> Self {
        conditions.iter().fold(self, |this, condition| match *condition {
            Condition::Assign(var, expr) => this.vars(&[var]).exprs(&[expr]),
            Condition::Test(expr)
            | Condition::In(_, expr)
            | Condition::Row(expr)
            | Condition::NoRow(expr) => this.exprs(&[expr]),
        })
    }

    pub(super) fn denials(self, denials: &[Denial]) -> Self {
        denials.iter().fold(self, |this, denial| this.exprs(&[denial.source, denial.label]))
    }

    fn bound(self, bound: &Bound) -> Self {
        self.exprs(&[bound.distribution, bound.threshold])
    }

    pub(super) fn premise(self, premise: &Premise) -> Self {
        match premise {
            Premise::Positive(literal) => {
                self.exprs(&[literal.source, literal.label, literal.target])
            }
            Premise::Negative(denial) => self.denials(&[*denial]),
            Premise::ForAll(vars, conditions, denials) => {
                self.vars(vars).conditions(conditions).denials(denials)
            }
            Premise::Quantitative(bound, set) => self.bound(bound).vars(&[*set]),
            Premise::Finite(bound, patterns) => self.bound(bound).exprs(patterns),
            Premise::Block(ranges, alternatives) => {
                let this =
                    ranges.iter().fold(self, |this, &(element, set)| this.vars(&[element, set]));
                alternatives.iter().fold(this, Self::premises)
            }
            Premise::Member(member, set) => self.vars(&[*member, *set]),
        }
    }

    pub(super) fn premises(self, premises: &Premises) -> Self {
        premises.premises.iter().fold(self, Self::premise).conditions(&premises.conditions)
    }

    /// How often each variable was found.
    pub(super) fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.body.variables.len()];
        for var in self.found.iter() {
            counts[var.0] += 1;
        }
        counts
    }
}

pub(super) fn occurrences(rule: &Rule) -> Vec<usize> {
    let mentions = Mentions::new(&rule.body).premises(&rule.premises);
    match rule.conclusion {
        Conclusion::Transition(literal) => {
            mentions.exprs(&[literal.source, literal.label, literal.target])
        }
        Conclusion::Row(row) => mentions.exprs(&[row]),
    }
    .counts()
}

/// The variables that a step must wait for, and those that it gives values.
#[derive(Clone, Default)]
pub(super) struct Flow {
    pub(super) needs: Vec<Var>,
    pub(super) binds: Vec<Var>,
}

impl Flow {
    /// A variable that a step needs is not one that it can supply.
    pub(super) fn new(needs: Vec<Var>, mut binds: Vec<Var>) -> Self {
        let needed: foldhash::HashSet<Var> = needs.iter().copied().collect();
        binds.retain(|var| !needed.contains(var));
        Self { needs, binds }
    }
}

impl Planner<'_, '_> {
    pub(super) fn mentions(&self) -> Mentions<'_> {
        Mentions::new(self.body)
    }

    /// The variables that matching these patterns binds.
    pub(super) fn pattern_variables(&self, patterns: &[Expr]) -> Vec<Var> {
        let nodes =
            patterns.iter().flat_map(|&pattern| self.body.walk(pattern, Node::is_constructor));
        let variable = |node: &Node| match node.kind {
            Kind::Variable(var) => Some(var),
            _ => None,
        };
        nodes.filter_map(variable).collect()
    }

    pub(super) fn are_bound(&self, vars: &[Var]) -> bool {
        vars.iter().all(|var| self.bound[var.0])
    }

    /// Whether `expr` can be evaluated now.
    pub(super) fn is_known(&self, expr: Expr) -> bool {
        !self.body.has_wildcard(expr) && self.are_bound(&self.body.free_variables(expr))
    }

    /// The variables of `premise` that also occur elsewhere in the rule.
    pub(super) fn shared(&self, premise: &Premise) -> Vec<Var> {
        let counts = self.mentions().premise(premise).counts();
        (0..counts.len())
            .filter(|&var| (1..self.occurrences[var]).contains(&counts[var]))
            .map(Var)
            .collect()
    }

    /// The flow of a premise that has no set variable.
    pub(super) fn premise_flow(&self, premise: &Premise) -> Flow {
        match premise {
            Premise::Positive(literal) => Flow::new(
                self.body.free_variables(literal.source),
                self.pattern_variables(&[literal.label, literal.target]),
            ),
            Premise::Finite(bound, patterns) => {
                let binds = self.pattern_variables(patterns);
                let mut needs = self.body.free_variables(bound.threshold);
                needs.retain(|var| !binds.contains(var));
                needs.extend(self.body.free_variables(bound.distribution));
                Flow::new(needs, binds)
            }
            Premise::ForAll(_, conditions, denials) => {
                let enumerated = self.mentions().conditions(conditions).found;
                let mut needs = self.mentions().denials(denials).found;
                needs.retain(|var| !enumerated.contains(var));
                needs.extend(self.shared(premise));
                Flow::new(needs, Vec::new())
            }
            _ => Flow::new(self.mentions().premise(premise).found, Vec::new()),
        }
    }

    pub(super) fn condition_flow(&self, condition: Condition) -> Flow {
        let body = self.body;
        match condition {
            Condition::Test(expr) | Condition::NoRow(expr) => {
                Flow::new(body.free_variables(expr), Vec::new())
            }
            Condition::Assign(var, expr) => Flow::new(body.free_variables(expr), vec![var]),
            Condition::In(var, expr) => {
                Flow::new(body.free_variables(body[expr].children[1]), vec![var])
            }
            Condition::Row(row) => Flow::new(Vec::new(), self.pattern_variables(&[row])),
        }
    }

    /// Everything that a conjunction can bind, with or without the help of its conditions.
    pub(super) fn bindable(&self, scope: &Premises, with_conditions: bool) -> Vec<Var> {
        let mut binds = Vec::new();
        for premise in &scope.premises {
            match premise {
                Premise::Member(member, _) => binds.push(*member),
                Premise::Block(_, alternatives) => {
                    binds.extend(self.bindable_in_all(alternatives, with_conditions));
                }
                _ => binds.extend(self.premise_flow(premise).binds),
            }
        }
        if with_conditions {
            binds.extend(
                scope.conditions.iter().flat_map(|&condition| self.condition_flow(condition).binds),
            );
        }
        binds
    }

    pub(super) fn bindable_in_all(
        &self,
        alternatives: &[Premises],
        with_conditions: bool,
    ) -> Vec<Var> {
        let each =
            alternatives.iter().map(|alternative| self.bindable(alternative, with_conditions));
        each.reduce(|mut common, binds| {
            common.retain(|var| binds.contains(var));
            common
        })
        .unwrap_or_default()
    }
}
