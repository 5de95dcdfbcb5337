//! The conditions of the paper's definition of ntμfθ/ntμxθ, and of the formats within it.

mod inspection;
mod members;

use foldhash::HashMap;
use ptss_core::{
    Body, Bound, Conclusion, Denial, Expr, Kind, Literal, Origin, Premise, Premises, Rule, Sort,
    Var,
};

use super::{Dependencies, Property, Violation};
pub(crate) use inspection::Inspected;

struct Inspector<'r> {
    rule: &'r Rule,
    body: &'r Body,
    is_classic: bool,
    /// What binds each process variable that has been met in a binding position.
    binders: HashMap<Var, Binder>,
    found: Vec<Violation>,
}

#[derive(Clone, Copy, PartialEq)]
enum Binder {
    Source,
    Target,
    /// `y in Y`, or the `y` of a block on `Y`.
    Member(Var),
}

pub(super) fn violations(rule: &Rule, is_classic: bool, inspected: &Inspected) -> Vec<Violation> {
    let Conclusion::Transition(conclusion) = rule.conclusion else { return Vec::new() };
    let mut inspector = Inspector {
        rule,
        body: &rule.body,
        is_classic,
        binders: HashMap::default(),
        found: Vec::new(),
    };
    inspector.source(conclusion.source);
    inspector.bind_all(&rule.premises, None);
    inspector.premises(&rule.premises, false);
    inspector.chosen_members();
    let mut inspections = inspected.inspections(&rule.body);
    inspections.dedup_by_key(|inspection| inspection.1);
    for (var, origin, how) in inspections {
        inspector
            .breaks(origin, format!("{how} looks at how `{}` is written", rule.body[var].name));
    }
    let dependencies = Dependencies::new(rule);
    if let Some(cycle) = dependencies.cycle() {
        let names: Vec<_> = cycle.iter().map(|&var| rule.body[var].name.as_str()).collect();
        inspector.report(
            Property::WellFounded,
            rule.body[cycle[0]].origin,
            format!("its variables depend on each other: {}", names.join(" → ")),
        );
    }
    for &var in &dependencies.free {
        let message = format!(
            "`{}` is free: it is neither in the source nor a member of a set",
            rule.body[var].name
        );
        inspector.report(Property::Pntree, rule.body[var].origin, message);
    }
    inspector.found
}

impl Inspector<'_> {
    fn report(&mut self, property: Property, origin: Origin, message: impl Into<String>) {
        self.found.push(Violation {
            property,
            rule: self.rule.name.clone(),
            origin,
            message: message.into(),
        });
    }

    fn breaks(&mut self, origin: Origin, message: impl Into<String>) {
        self.report(Property::NtmuftNtmuxt, origin, message);
    }

    fn bind(&mut self, var: Var, binder: Binder, origin: Origin) {
        let Some(&earlier) = self.binders.get(&var) else {
            self.binders.insert(var, binder);
            return;
        };
        let role = match earlier {
            _ if earlier == binder && matches!(binder, Binder::Member(_)) => return,
            Binder::Source => "an argument of the source",
            Binder::Target => "the target of a premise",
            Binder::Member(_) => "a member of a set",
        };
        self.breaks(
            origin,
            format!(
                "`{}` is {role} already, so this compares how processes are written",
                self.body[var].name
            ),
        );
    }

    /// A variable or `_` in a position that binds it, or else a violation that says `otherwise`.
    fn bind_pattern(&mut self, pattern: Expr, binder: Binder, otherwise: &str) {
        let node = &self.body[pattern];
        let inner = if node.kind == Kind::Dirac { &self.body[node.children[0]] } else { node };
        match inner.kind {
            Kind::Wildcard => {}
            Kind::Variable(var) => {
                self.bind(var, binder, node.origin);
                if node.kind == Kind::Dirac && !self.is_classic {
                    self.breaks(node.origin, "a term variable here tests that a distribution is Dirac; use a `dist` variable");
                }
            }
            _ => self.breaks(node.origin, otherwise),
        }
    }

    fn source(&mut self, source: Expr) {
        let node = &self.body[source];
        match node.kind {
            Kind::Apply(_, indices) => node.children[indices..].iter().for_each(|&argument| {
                self.bind_pattern(
                    argument,
                    Binder::Source,
                    "this looks at the shape of an argument, which must be a variable",
                );
            }),
            _ => {
                self.bind_pattern(
                    source,
                    Binder::Source,
                    "the source must be a variable, or one operator applied to variables",
                );
                if matches!(node.kind, Kind::Variable(_) | Kind::Wildcard) {
                    self.report(
                        Property::Ntmuft,
                        node.origin,
                        "the source is a variable, not an operator applied to variables",
                    );
                }
            }
        }
    }

    /// Notes the binders of a conjunction, which is an alternative of `block` if there is one.
    fn bind_all(&mut self, scope: &Premises, block: Option<&Premise>) {
        for premise in &scope.premises {
            match premise {
                Premise::Positive(literal) => {
                    self.bind_pattern(
                        literal.target,
                        Binder::Target,
                        "the target of a premise must be a fresh variable",
                    );
                    let node = &self.body[literal.target];
                    let shared =
                        self.body.free_variables(literal.target).into_iter().find(|&var| {
                            block.is_some_and(|block| self.is_used_outside(var, block))
                        });
                    if let Some(var) = shared {
                        self.breaks(node.origin, format!("`{}` is used outside its block, so all members must have the same target", self.body[var].name));
                    }
                }
                Premise::Member(member, set) if block.is_none() => {
                    self.bind(*member, Binder::Member(*set), self.body[*member].origin)
                }
                Premise::Block(ranges, alternatives) => {
                    for &(element, set) in ranges.iter() {
                        _ = self.binders.insert(element, Binder::Member(set))
                    }
                    // Alternatives are independent, so each may use the same names.
                    let before = self.binders.clone();
                    let mut after = self.binders.clone();
                    for alternative in alternatives {
                        self.bind_all(alternative, Some(premise));
                        after.extend(std::mem::replace(&mut self.binders, before.clone()));
                    }
                    self.binders = after;
                }
                _ => {}
            }
        }
    }

    fn is_used_outside(&self, var: Var, block: &Premise) -> bool {
        let Conclusion::Transition(conclusion) = self.rule.conclusion else { return false };
        let mut exprs = vec![conclusion.source, conclusion.target];
        self.rule
            .premises
            .premises
            .iter()
            .filter(|&premise| !std::ptr::eq(premise, block))
            .for_each(|premise| processes(premise, &mut exprs));
        // For a block inside another, which is a violation of its own, this errs on the safe side.
        exprs.into_iter().any(|expr| self.body.free_variables(expr).contains(&var))
    }

    fn premises(&mut self, scope: &Premises, is_in_block: bool) {
        let mut distributions: HashMap<Var, Expr> = HashMap::default();
        for premise in &scope.premises {
            match premise {
                Premise::Positive(literal) => {
                    self.tested(literal.source, Property::Nxmuft, "positive")
                }
                Premise::Negative(denial) => self.denial(denial),
                Premise::ForAll(_, _, denials) => {
                    denials.iter().for_each(|denial| self.denial(denial))
                }
                Premise::Finite(bound, patterns) => {
                    self.breaks(
                        self.body[patterns[0]].origin,
                        "a finite set counts the terms that carry the mass; use a set variable",
                    );
                    self.bound(bound, is_in_block);
                }
                Premise::Quantitative(bound, set) => {
                    if !self.body.same(
                        *distributions.entry(*set).or_insert(bound.distribution),
                        bound.distribution,
                    ) {
                        let message = format!(
                            "`{}` is measured under two distributions, which compares their supports",
                            self.body[*set].name
                        );
                        self.breaks(self.body[bound.distribution].origin, message);
                    }
                    self.bound(bound, is_in_block);
                }
                Premise::Block(ranges, alternatives) => {
                    if is_in_block {
                        self.breaks(self.body[ranges[0].0].origin, "blocks may not nest");
                    }
                    for alternative in alternatives.iter() {
                        self.premises(alternative, true);
                    }
                }
                Premise::Member(member, _) if is_in_block => self
                    .breaks(self.body[*member].origin, "a block may not choose a member of a set"),
                Premise::Member(..) => {}
            }
        }
    }

    fn denial(&mut self, denial: &Denial) {
        let origin = self.body[denial.source].origin.to(self.body[denial.label].origin);
        self.report(Property::Positive, origin, "this is a negative premise");
        self.tested(denial.source, Property::SimplePntree, "negative");
    }

    /// The source of a premise, which `property` wants to be a variable.
    fn tested(&mut self, source: Expr, property: Property, polarity: &str) {
        let body = self.body;
        if body.as_variable(source).is_none() {
            self.report(
                property,
                body[source].origin,
                format!("the source of this {polarity} premise is not a variable"),
            );
        }
        let is_target = |var: &Var| {
            body[*var].sort == Sort::Dist && self.binders.get(var) == Some(&Binder::Target)
        };
        if let Some(var) = body.free_variables(source).into_iter().find(is_target) {
            self.breaks(
                body[source].origin,
                format!(
                    "the source of a premise must be a term, but this holds the distribution `{}`",
                    body[var].name
                ),
            );
        }
    }

    fn bound(&mut self, bound: &Bound, is_in_block: bool) {
        let body = self.body;
        let origin = self.body[bound.distribution].origin;
        if bound.comparison.is_upper_bound() {
            self.breaks(
                origin.to(body[bound.threshold].origin),
                "an upper bound sees how the mass is split; only `>` and `>=` are allowed",
            );
        }
        let member = body
            .free_variables(bound.distribution)
            .into_iter()
            .find(|var| matches!(self.binders.get(var), Some(Binder::Member(_))));
        if is_in_block {
            self.breaks(origin, "a block may not hold a quantitative premise");
        } else if let Some(var) = member {
            self.breaks(
                origin,
                format!(
                    "the member `{}` may not occur in the distribution of a quantitative premise",
                    body[var].name
                ),
            );
        }
    }
}

/// A positive or negative premise, without its target.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub(super) source: Expr,
    pub(super) label: Expr,
    pub(super) is_negative: bool,
}

/// The positive and negative premises in a premise, those in blocks included.
pub(super) fn tests(premise: &Premise) -> Vec<Test> {
    let denied = |&Denial { source, label }: &Denial| Test { source, label, is_negative: true };
    match premise {
        &Premise::Positive(Literal { source, label, .. }) => {
            vec![Test { source, label, is_negative: false }]
        }
        Premise::Negative(denial) => vec![denied(denial)],
        Premise::ForAll(_, _, denials) => denials.iter().map(denied).collect(),
        Premise::Block(_, alternatives) => alternatives
            .iter()
            .flat_map(|alternative| &alternative.premises)
            .flat_map(tests)
            .collect(),
        _ => Vec::new(),
    }
}

/// Adds the terms and distributions of a premise.
fn processes(premise: &Premise, exprs: &mut Vec<Expr>) {
    match premise {
        Premise::Positive(literal) => exprs.extend([literal.source, literal.target]),
        Premise::Quantitative(bound, _) | Premise::Finite(bound, _) => {
            exprs.push(bound.distribution)
        }
        Premise::Block(_, alternatives) => alternatives
            .iter()
            .flat_map(|alternative| &alternative.premises)
            .for_each(|inner| processes(inner, exprs)),
        _ => exprs.extend(tests(premise).iter().map(|test| test.source)),
    }
}
