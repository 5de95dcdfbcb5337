//! What rules, facts, tables and roots give the engine.

use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Conclusion, Function, Input, Kind, Label, PlanId, Rule, Sort, Value, Variable};
use ptss_eval::{PlanError, Remark};

use super::strata::Clause;
use super::transaction::{Product, Transaction};
use super::universe::Part;
use crate::check::{Context, Findings, Mode, Wanted, deep_wildcard, stray_wildcard};
use crate::diagnostic::Diagnostic;
use crate::load::Item;
use crate::names::{ItemId, Key, Meaning};
use crate::parser::{self, Goal};
use crate::source::Source;
use crate::syntax::{Form, Id, Name, Statement, Tree};
use crate::table;

impl Transaction<'_> {
    /// Checks a statement other than a `const`, `fun` or `let`.
    pub(super) fn produce(&mut self, id: ItemId) {
        let item = self.item(id);
        let tree = &*item.parsed.tree;
        let mut product = Product::default();
        let findings = match &item.parsed.statement {
            Statement::Rule(name, premises, conclusion) => {
                self.rule(&item, &mut product, |context| {
                    context.rule(tree, name, premises, *conclusion)
                })
            }
            Statement::Def(header, body) => self.rule(&item, &mut product, |context| {
                let Meaning::Operator(operator) =
                    context.lookup(Key::Process(header.name.text.clone()))?.meaning
                else {
                    return None;
                };
                context.definition(tree, header, operator, *body)
            }),
            Statement::Fact(row, conditions) => {
                let (rule, findings) =
                    self.check(&item, |context| context.fact(tree, *row, conditions));
                product.plan = rule.as_ref().and_then(|rule| self.plan(rule));
                product.rule = rule.map(Arc::new);
                match product
                    .rule
                    .as_ref()
                    .zip(product.plan)
                    .map(|(rule, plan)| Clause::new(rule, plan))
                {
                    Some(clause) if clause.reads_relations() => {
                        self.state.clauses.insert_mut(id, (Arc::new(clause), None));
                        self.clauses_changed = true;
                    }
                    clause => {
                        product.inputs.extend(clause.map(|clause| Input::Clause(clause.plan, 0)))
                    }
                }
                findings
            }
            Statement::Withdrawal(row) => {
                let (row, findings) = self.row(&item, *row);
                product.inputs.extend(row.map(Input::Withdrawn));
                findings
            }
            Statement::Init(term) => self.roots(
                &item,
                &[*term],
                item.is_given || self.workspace.settings.uses_init(),
                &mut product,
            ),
            Statement::Roots(terms) => self.roots(&item, terms, true, &mut product),
            Statement::Universe(size, terms) => {
                let (part, findings) = self.check(&item, |context| {
                    Part::check(context, tree, *size, terms, item.parsed.origin)
                });
                product.universe = part.map(Arc::new);
                findings
            }
            Statement::Rel(name, _, table) => {
                let table = item.table.as_deref().zip(table.as_ref().map(|table| table.skip));
                self.check(&item, |context| product.inputs = table_rows(context, name, table)).1
            }
            Statement::Op(_, _, Some(unit)) => {
                self.check(&item, |context| context.unit(tree, *unit)).1
            }
            Statement::Var(name, _) => self.check(&item, |context| check_variable(context, name)).1,
            _ => return,
        };
        self.record(id, product, findings);
    }

    fn rule(
        &mut self,
        item: &Item,
        product: &mut Product,
        check: impl FnOnce(&mut Context) -> Option<Rule>,
    ) -> Findings {
        let (rule, findings) = self.check(item, check);
        product.plan = rule.as_ref().and_then(|rule| self.plan(rule));
        product.rule = rule.map(Arc::new);
        product.inputs.extend(product.plan.map(Input::Rule));
        findings
    }

    fn plan(&mut self, rule: &Rule) -> Option<PlanId> {
        let evaluator = &mut self.workspace.evaluator;
        let plan = evaluator
            .plan(rule)
            .map_err(|errors| self.problems.errors.extend(errors.into_iter().map(plan_error)))
            .ok()?;
        for Remark::ConditionOutsideBlock(name, origin) in evaluator.runtime().plan(plan).remarks()
        {
            let message = format!(
                "`{name}` has one value for all members of the set, because a condition outside the block uses it"
            );
            let help = "if each member may have its own, move the condition inside the braces";
            self.warnings.push(Diagnostic::warning(*origin, message).help(help));
        }
        Some(plan)
    }

    pub(super) fn roots(
        &mut self,
        item: &Item,
        terms: &[Id],
        are_used: bool,
        product: &mut Product,
    ) -> Findings {
        let mut all = Findings::default();
        let mut known = HashMap::default();
        for &term in terms {
            // A long list mostly has one operator with other numbers, which needs no second check.
            let numbered = numbered(&item.parsed.tree, term);
            if let Some((name, numbers)) = &numbered
                && let Some(&operator) = known.get(&(*name, numbers.len()))
            {
                product.inputs.push(Input::Root(self.workspace.evaluator.term(
                    operator,
                    numbers,
                    &[],
                )));
                continue;
            }
            let (function, findings) = self.check(item, |context| {
                context.function(
                    &item.parsed.tree,
                    [],
                    (term, Mode::Closed),
                    Wanted::Sort(Sort::Term),
                )
            });
            for diagnostic in findings.diagnostics {
                self.note(diagnostic);
            }
            all.uses.extend(findings.uses);
            // After an error, some function that it calls may have no code.
            let function = function.filter(|_| are_used && self.problems.errors.is_empty());
            if let (Some((name, numbers)), Some(Function { body, result, .. })) =
                (numbered, &function)
                && let Kind::Apply(operator, _) = body[*result].kind
                && self
                    .workspace
                    .signature
                    .operator(operator)
                    .indices
                    .iter()
                    .all(|&sort| sort == Sort::Int)
            {
                known.insert((name, numbers.len()), operator);
            }
            product.inputs.extend(
                function
                    .and_then(|closed| self.evaluate(&closed))
                    .map(|root| Input::Root(root.term())),
            );
        }
        all
    }

    /// The row that an expression of a statement is, if it has no variables.
    pub(super) fn row(&mut self, item: &Item, row: Id) -> (Option<Label>, Findings) {
        let (rule, mut findings) =
            self.check(item, |context| context.fact(&item.parsed.tree, row, &[]));
        let Some(Rule { body, conclusion: Conclusion::Row(result), .. }) = rule else {
            return (None, findings);
        };
        if !body.free_variables(result).is_empty() || body.has_wildcard(result) {
            findings.diagnostics.push(Diagnostic::error(
                item.parsed.tree[row].origin,
                "give each column of this row a value",
            ));
            return (None, findings);
        }
        // After an error, some function that it calls may have no code.
        let closed = self.problems.errors.is_empty().then(|| Function {
            body,
            parameters: Vec::new(),
            result,
        });
        (closed.and_then(|closed| self.evaluate(&closed)).map(Value::label), findings)
    }

    pub(super) fn evaluate(&mut self, closed: &Function) -> Option<Value> {
        let outcome = self.workspace.evaluator.evaluate(closed);
        outcome.map_err(|fault| self.problems.errors.push(self.workspace.describe(&fault))).ok()
    }
}

/// The name and the indices of a term such as `At[3, 4]`, whose indices are all written as integers.
fn numbered(tree: &Tree, term: Id) -> Option<(&str, Vec<Value>)> {
    let Form::Name(name, indices) = &tree[term].form else { return None };
    let number = |&index: &Id| match &tree[index].form {
        Form::Number(number, false) => number.to_integer().map(Value::from),
        _ => None,
    };
    let numbers: Vec<_> = tree[term].children.iter().map(number).collect::<Option<_>>()?;
    (numbers.len() == *indices).then_some((&name.text, numbers))
}

fn check_variable(context: &mut Context, name: &Name) {
    for key in [Key::Data, Key::Process].map(|namespace| namespace(name.text.clone())) {
        if let Some(other) = context.lookup(key).map(|binding| binding.declarations[0].origin) {
            let error = Diagnostic::error(
                name.origin,
                format!("the variable `{}` shares its name with a declaration", name.text),
            );
            context
                .findings
                .diagnostics
                .push(error.at(other, "declared here").help("rename the variable"));
        }
    }
}

fn table_rows(
    context: &mut Context,
    name: &Name,
    table: Option<(&Source, Option<usize>)>,
) -> Vec<Input> {
    let meaning =
        context.lookup(Key::Data(name.text.clone())).map(|binding| binding.meaning.clone());
    let (Some(table), Some(Meaning::Relation(relation))) = (table, meaning) else {
        return Vec::new();
    };
    let runtime = context.evaluator.runtime().clone();
    let sorts = &context.signature.family(relation).indices;
    let mut diagnostics = Vec::new();
    let mut known = HashMap::default();
    let mut read_value = |cell: &str, sort| match sort {
        Sort::Text => Some(context.evaluator.writer().text(cell)),
        _ => {
            *known.entry((cell.to_owned(), sort)).or_insert_with(|| read_value(context, cell, sort))
        }
    };
    let rows = table::rows(table, sorts, runtime.store(), &mut read_value, &mut diagnostics);
    // What was wrong with a cell has been said of its row.
    context.findings.diagnostics = diagnostics;
    let mut inputs =
        Vec::from_iter(rows.iter().map(|row| Input::Row(context.evaluator.label(relation, row))));
    // So that an edit can find one.
    inputs.sort_unstable();
    inputs
}

fn read_value(context: &mut Context, cell: &str, sort: Sort) -> Option<Value> {
    let source = Source::unnamed(cell);
    let mut tree = Tree::default();
    let id = parser::expression(&source, source.whole(), Goal::DATA, &mut tree, &mut Vec::new())?;
    let function = context.function(&tree, [], (id, Mode::Closed), Wanted::Sort(sort))?;
    function.body.calls().next().is_none().then(|| context.evaluator.evaluate(&function).ok())?
}

fn plan_error(error: PlanError) -> Diagnostic {
    match error {
        PlanError::Unbound(Variable { name, sort, origin }) => {
            let help = match sort {
                Sort::Label => format!(
                    "bind it in a pattern, list it with `where {name} in {{…}}`, or write `_` to deny every label"
                ),
                Sort::Int => {
                    format!("bind it in a pattern, or list it with `where {name} in 1..N`")
                }
                Sort::Declared(_) | Sort::Bool => {
                    format!(
                        "bind it in a pattern, or if its values are finitely many, list them with `where {name} in {sort}`"
                    )
                }
                Sort::Dist => format!("bind it as the target of a premise, as in `x -a-> {name}`"),
                _ => format!("bind it in a pattern, or with `where {name} = …`"),
            };
            Diagnostic::error(origin, format!("nothing gives `{name}` a value")).help(help)
        }
        PlanError::PartlyBound(Variable { name, origin, .. }) => Diagnostic::error(
            origin,
            format!("`{name}` is used outside its block, but only some alternatives bind it"),
        )
        .help("bind it in every alternative, or outside the block"),
        PlanError::StrayWildcard(origin) => stray_wildcard(origin),
        PlanError::Unmeasured(name, origin) => Diagnostic::error(
            origin,
            format!("the set `{name}` has no `prob` premise"),
        )
        .help(format!(
            "add one, such as `prob(mu, {name}) >= 1`, outside any block that shares the set"
        )),
        PlanError::SecondBlock(name, origin) => Diagnostic::error(
            origin,
            format!("`all` ranges over the set `{name}` twice"),
        )
        .help(
            "a set has one block and one variable in it; put all the premises on its members there",
        ),
        PlanError::DeepWildcard(origin) => deep_wildcard(origin),
    }
}
