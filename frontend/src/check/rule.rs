//! Rules, definitions and facts.

use ptss_core::{
    Body, Bound, Comparison, Conclusion, Condition, Denial, Expr, Family, Kind, Literal, Operator,
    Origin, Premise, Premises, Rational, Rule, Sort, Unary, Var,
};

use super::{Checker, Context, Mode, Position};
use crate::diagnostic::Diagnostic;
use crate::names::{Key, Meaning};
use crate::signature::describe;
use crate::specification::Claim;
use crate::syntax::{self, Form, Header, Id, Name, Operation, SetOfTerms, Tree};

impl Context<'_> {
    pub(crate) fn rule(
        &mut self,
        tree: &Tree,
        name: &Name,
        premises: &syntax::Premises,
        conclusion: syntax::Literal,
    ) -> Option<Rule> {
        let mut checker = Checker::new(self, tree, Mode::Rule);
        let premises = checker.premises(premises);
        let conclusion = Conclusion::Transition(checker.conclusion(conclusion)?);
        Some(checker.into_rule(name, premises?, conclusion))
    }

    pub(crate) fn claim(
        &mut self,
        tree: &Tree,
        premises: &syntax::Premises,
        conclusion: Option<syntax::Literal>,
        known: &[(&str, Sort)],
    ) -> Option<Claim> {
        let mut checker = Checker::new(self, tree, Mode::Rule);
        for &(name, sort) in known {
            checker.variables.insert(name, checker.body.declare(name, sort, Default::default()));
        }
        let premises = checker.premises(premises);
        let conclusion =
            conclusion.map_or(Some(None), |literal| checker.conclusion(literal).map(Some))?;
        Some(Claim { body: checker.body, premises: premises?, conclusion })
    }

    /// The rule `body -a-> mu => P[…](…) -a-> mu`.
    pub(crate) fn definition(
        &mut self,
        tree: &Tree,
        header: &Header,
        operator: Operator,
        body: Id,
    ) -> Option<Rule> {
        let mut checker = Checker::new(self, tree, Mode::Closed);
        let origin = header.name.origin;
        let symbol = checker.context.signature.operator(operator);
        let sorts = symbol.indices.iter().chain(&symbol.arguments).copied();
        let parameters =
            checker.parameters(header.parameters().map(|parameter| &parameter.0).zip(sorts));
        let mention =
            |body: &mut Body, var: Var| body.add(Kind::Variable(var), &[], body[var].sort, origin);
        let parameters =
            Vec::from_iter(parameters.into_iter().map(|var| mention(&mut checker.body, var)));
        checker.source = Some((operator, parameters.clone()));
        let source = checker.expect(body, Sort::Term)?;
        let body = &mut checker.body;
        let [label, target] = [("a", Sort::Label), ("mu", Sort::Dist)]
            .map(|(name, sort)| body.declare(name, sort, origin));
        let premise =
            Literal { source, label: mention(body, label), target: mention(body, target) };
        let source =
            body.add(Kind::Apply(operator, header.indices.len()), &parameters, Sort::Term, origin);
        let premises =
            Premises { premises: vec![Premise::Positive(premise)], conditions: Vec::new() };
        Some(checker.into_rule(
            &header.name,
            premises,
            Conclusion::Transition(Literal { source, ..premise }),
        ))
    }

    pub(crate) fn fact(
        &mut self,
        tree: &Tree,
        row: Id,
        conditions: &[syntax::Condition],
    ) -> Option<Rule> {
        let mut checker = Checker::new(self, tree, Mode::Rule);
        let conditions = checker.conditions(conditions);
        let Some((name, relation)) = checker.relation(row) else {
            if matches!(&tree[row].form, Form::Name(name, _) if checker.is_doubtful(&name.text)) {
                return None;
            }
            let relations = checker.context.names.visible(checker.context.module);
            let relations = relations
                .filter(|binding| matches!(binding.1, Meaning::Relation(_)))
                .map(|binding| binding.0.name());
            let written =
                if let Form::Name(name, _) = &tree[row].form { name.text.as_str() } else { "" };
            let error = Diagnostic::error(tree[row].origin, "a fact must be about a relation");
            return checker.error(error.suggest(
                written,
                relations,
                "declare one, as in `rel link(int, int)`",
            ));
        };
        let conclusion = Conclusion::Row(checker.row(row, name, relation)?);
        Some(checker.into_rule(
            name,
            Premises { premises: Vec::new(), conditions: conditions? },
            conclusion,
        ))
    }
}

/// `Some` if all are, after every one has had its turn to report an error.
fn all<T>(results: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}

impl<'c> Checker<'c, '_> {
    fn into_rule(self, name: &Name, premises: Premises, conclusion: Conclusion) -> Rule {
        Rule {
            name: name.text.as_str().into(),
            origin: name.origin,
            body: self.body,
            premises,
            conclusion,
        }
    }

    fn conclusion(&mut self, literal: syntax::Literal) -> Option<Literal> {
        let source = self.pattern(literal.source, Sort::Term);
        let copies = self.tree.forms().any(|form| matches!(form, Form::Rest));
        match source.map(|source| &self.body[source]) {
            Some(node @ &ptss_core::Node { kind: Kind::Apply(operator, _), .. }) => {
                self.source = Some((operator, node.children.to_vec()))
            }
            None if copies => return None,
            _ => {}
        }
        let label = self.expect(literal.label, Sort::Label);
        let target = self.expect(literal.target, Sort::Dist);
        Some(Literal { source: source?, label: label?, target: target? })
    }

    fn matching<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.mode = Mode::Pattern;
        let result = check(self);
        self.mode = Mode::Rule;
        result
    }

    fn pattern(&mut self, id: Id, sort: Sort) -> Option<Expr> {
        self.matching(|this| this.expect(id, sort))
    }

    fn premises(&mut self, scope: &'c syntax::Premises) -> Option<Premises> {
        let premises =
            all(scope.premises.iter().map(|(premise, origin)| self.premise(premise, *origin)));
        let conditions = self.conditions(&scope.conditions);
        Some(Premises { premises: premises?, conditions: conditions? })
    }

    fn premise(&mut self, premise: &'c syntax::Premise, origin: Origin) -> Option<Premise> {
        match premise {
            syntax::Premise::Positive(literal) => {
                let source = self.expect(literal.source, Sort::Term);
                let label = self.pattern(literal.label, Sort::Label);
                let target = self.pattern(literal.target, Sort::Dist);
                Some(Premise::Positive(Literal { source: source?, label: label?, target: target? }))
            }
            syntax::Premise::Negative { source, label } => {
                let source = self.expect(*source, Sort::Term);
                let label = self.pattern(*label, Sort::Label);
                Some(Premise::Negative(Denial { source: source?, label: label? }))
            }
            syntax::Premise::Member(member, set) => {
                let member = self.named(member, Sort::Term);
                let set = self.named(set, Sort::Set);
                Some(Premise::Member(member?, set?))
            }
            syntax::Premise::Prob { distribution, set, comparison, threshold } => {
                let distribution = self.expect(*distribution, Sort::Dist);
                let threshold = self.expect(*threshold, Sort::Rat);
                let bound = || {
                    Some(Bound {
                        distribution: distribution?,
                        comparison: *comparison,
                        threshold: threshold?,
                    })
                };
                self.question_bound(*comparison, threshold, origin);
                match set {
                    SetOfTerms::Variable(set) => self
                        .named(set, Sort::Set)
                        .and_then(|set| Some(Premise::Quantitative(bound()?, set))),
                    SetOfTerms::Finite(patterns) => {
                        let patterns =
                            all(patterns.iter().map(|&pattern| self.pattern(pattern, Sort::Term)));
                        Some(Premise::Finite(bound()?, patterns?))
                    }
                }
            }
            syntax::Premise::Block(ranges, alternatives) => {
                let sets = all(ranges.iter().map(|(_, set)| self.named(set, Sort::Set)));
                let elements: Vec<&Name> = ranges.iter().map(|(element, _)| element).collect();
                let (elements, alternatives) = self.scoped(&elements, false, |this| {
                    all(alternatives.iter().map(|alternative| this.premises(alternative)))
                })?;
                Some(Premise::Block(elements.into_iter().zip(sets?).collect(), alternatives))
            }
            syntax::Premise::ForAll(names, conditions, body) => {
                let (vars, (conditions, body)) =
                    self.scoped(&names.iter().collect::<Vec<_>>(), true, |this| {
                        let conditions = this.conditions(conditions);
                        let body = this.premises(body);
                        conditions.zip(body)
                    })?;
                let denial = |premise| {
                    if let Premise::Negative(denial) = premise { Some(denial) } else { None }
                };
                match body.premises.into_iter().map(denial).collect() {
                    Some(denials) if body.conditions.is_empty() => {
                        Some(Premise::ForAll(vars, conditions, denials))
                    }
                    _ => self.error(
                        Diagnostic::error(origin, "`all … where` can hold only negative premises")
                            .help("write `all b where CONDITIONS { t -/b-> }`"),
                    ),
                }
            }
        }
    }

    /// Warns of a quantitative premise that is unlikely to mean what its author thinks.
    fn question_bound(&mut self, comparison: Comparison, threshold: Option<Expr>, origin: Origin) {
        let store = self.context.evaluator.runtime().store();
        let warnings = &mut self.context.findings.diagnostics;
        if comparison.is_upper_bound() {
            let warning = Diagnostic::warning(
                origin,
                "an upper bound holds as soon as some set of terms is light enough",
            );
            warnings.push(warning.help("it does not bound the mass of all such terms; for that, put a lower bound on the others"));
        }
        let Some(threshold) = threshold.map(|expr| &self.body[expr]) else { return };
        let is_above_one = match threshold.kind {
            Kind::Constant(rat) => store.rational(rat) > Rational::ONE,
            Kind::Unary(Unary::ToRat) => {
                matches!(self.body[threshold.children[0]].kind, Kind::Constant(int) if int.int() > 1)
            }
            _ => false,
        };
        let warning = || {
            Diagnostic::warning(threshold.origin, "no set has a probability above 1")
                .help("for 50% write `1/2`")
        };
        warnings.extend(is_above_one.then(warning));
    }

    /// Checks a block with fresh copies of the variables that it ranges over.
    fn scoped<T>(
        &mut self,
        names: &[&'c Name],
        data: bool,
        check: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<(Vec<Var>, T)> {
        let sorts = all(names.iter().enumerate().map(|(position, name)| {
            let sort = match self.lookup(Key::Var(self.context.module, name.text.clone())) {
                _ if names[..position].iter().any(|other| other.text == name.text) => {
                    return self.error(Diagnostic::error(
                        name.origin,
                        format!("`{}` is listed twice", name.text),
                    ));
                }
                Some(&Meaning::Var(sort)) => sort,
                _ => return self.undeclared(name, if data { "label" } else { "term" }),
            };
            let (fits, needed) =
                if data { (sort.is_data(), "data") } else { (sort == Sort::Term, "a term") };
            if fits { Some(sort) } else { self.wrong_sort(name, sort, needed) }
        }))?;
        let vars =
            names.iter().zip(sorts).map(|(name, sort)| self.push_local(name, sort)).collect();
        let result = check(self);
        for name in names.iter() {
            self.pop_local(name);
        }
        Some((vars, result?))
    }

    /// A variable that must have a given sort.
    fn named(&mut self, name: &'c Name, sort: Sort) -> Option<Var> {
        match self.variable(name) {
            Some(var) if self.body[var].sort == sort => Some(var),
            Some(var) => self.wrong_sort(name, self.body[var].sort, &describe(sort)),
            None => self.undeclared(name, if sort == Sort::Set { "set" } else { "term" }),
        }
    }

    fn undeclared<T>(&mut self, name: &Name, sort: &str) -> Option<T> {
        if self.is_doubtful(&name.text) {
            return None;
        }
        let error =
            Diagnostic::error(name.origin, format!("there is no variable named `{}`", name.text));
        self.error(error.help(format!("declare it: `var {}: {sort}`", name.text)))
    }

    fn wrong_sort<T>(&mut self, name: &Name, sort: Sort, needed: &str) -> Option<T> {
        self.error(Diagnostic::error(
            name.origin,
            format!("`{}` is {}, but {needed} is needed here", name.text, describe(sort)),
        ))
    }

    fn conditions(&mut self, conditions: &[syntax::Condition]) -> Option<Vec<Condition>> {
        all(conditions.iter().map(|&condition| self.condition(condition)))
    }

    fn condition(&mut self, condition: syntax::Condition) -> Option<Condition> {
        let tree = self.tree;
        let id = match condition {
            syntax::Condition::Holds(id) => id,
            syntax::Condition::Assign(left, right) => {
                let left = self.any(left, Position::Data)?;
                let Kind::Variable(var) = self.body[left].kind else {
                    let error = Diagnostic::error(
                        self.body[left].origin,
                        "only a variable can stand before `=`",
                    );
                    return self.error(error.help("to compare two values, write `==`"));
                };
                if self.body[var].sort != Sort::Bool
                    && matches!(tree[right].form, Form::Binary(Operation::And | Operation::Or))
                {
                    let error =
                        Diagnostic::error(tree[right].origin, "`=` takes all of this as its value");
                    return self
                        .error(error.help("put a comma between conditions, or compare with `==`"));
                }
                return Some(Condition::Assign(var, self.expect(right, self.body[var].sort)?));
            }
        };
        let is_negated = matches!(tree[id].form, Form::Not);
        let atom = if is_negated { tree[id].children[0] } else { id };
        if let Some((name, relation)) = self.relation(atom) {
            let row = self.matching(|this| this.row(atom, name, relation))?;
            return Some(if is_negated { Condition::NoRow(row) } else { Condition::Row(row) });
        }
        let test = self.expect(id, Sort::Bool)?;
        if matches!(tree[id].form, Form::Binary(Operation::In))
            && let Kind::Variable(var) = self.body[self.body[test].children[0]].kind
        {
            return Some(Condition::In(var, test));
        }
        Some(Condition::Test(test))
    }

    /// The relation that a node names, if it does.
    fn relation(&mut self, id: Id) -> Option<(&'c Name, Family)> {
        let Form::Name(name, _) = &self.tree[id].form else { return None };
        let &Meaning::Relation(relation) = self.lookup(Key::Data(name.text.clone()))? else {
            return None;
        };
        Some((name, relation))
    }

    fn row(&mut self, id: Id, name: &Name, relation: Family) -> Option<Expr> {
        let node = &self.tree[id];
        let Form::Name(_, indices) = node.form else { return None };
        let parts: Vec<_> =
            node.children.iter().map(|&child| self.check(child, Position::Data)).collect();
        if let Some(&item) = node
            .children
            .iter()
            .find(|&&child| matches!(self.tree[child].form, Form::Comprehension))
        {
            return self.error(
                Diagnostic::error(self.tree[item].origin, "a generator cannot stand here")
                    .help("write `where x in …`"),
            );
        }
        let columns = self.context.signature.family(relation).indices.len();
        self.check_counts(&name.text, parts.split_at(indices), [0, columns], node.origin)?;
        self.label(relation, &parts, node.origin)
    }
}
