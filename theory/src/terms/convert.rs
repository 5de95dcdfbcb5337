//! Between the engine's rules and values, and nodes.

use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;
use ptss_core as engine;
use ptss_core::{
    Body, Conclusion, Condition, Kind, Layout, Member, Part, Premise, Premises, Selector, Sort,
    Unary, Value, Var,
};

use super::{Head, Id, Substitution, Terms};
use crate::{Map, Outcome};

/// A rule or a fact.
#[derive(Clone)]
pub(crate) struct Rule {
    pub(crate) name: Arc<str>,
    /// A `Positive`, or a `Row`.
    pub(crate) conclusion: Id,
    /// Its premises and conditions.
    pub(crate) items: Vec<Id>,
}

/// The nodes for the expressions and variables of one [`Body`].
pub(crate) struct Imported {
    exprs: Vec<Id>,
    pub(crate) variables: Vec<Id>,
}

/// Builds the result for `root` from those of its parts, each once.
fn bottom_up<Context, Key: Copy + Eq + Hash, Built: Copy>(
    context: &mut Context,
    memo: fn(&mut Context) -> &mut HashMap<Key, Built>,
    root: Key,
    parts: fn(&Context, Key) -> Vec<Key>,
    build: fn(&mut Context, Key, Vec<Built>) -> Built,
) -> Built {
    let mut stack = vec![root];
    while let Some(&key) = stack.last() {
        if memo(context).contains_key(&key) {
            stack.pop();
            continue;
        }
        let parts = parts(context, key);
        match parts.iter().map(|part| memo(context).get(part).copied()).collect() {
            Some(built) => {
                let built = build(context, key, built);
                memo(context).insert(key, built);
            }
            None => stack.extend(parts),
        }
    }
    memo(context)[&root]
}

impl Terms<'_> {
    pub(crate) fn import(&mut self, sort: Sort, value: impl Into<Value>) -> Id {
        bottom_up(
            self,
            |terms| &mut terms.imported,
            (sort, value.into()),
            Self::parts_of_value,
            Self::import_node,
        )
    }

    fn parts_of_value(&self, (sort, value): (Sort, Value)) -> Vec<(Sort, Value)> {
        let specification = &*self.specification;
        let store = self.specification.runtime().store();
        match (sort, Member::from(value)) {
            (Sort::Label, Member::Label(label)) => specification
                .family(store.family(label))
                .indices
                .iter()
                .copied()
                .zip(store.label_indices(label))
                .collect(),
            (Sort::Labels, _) => {
                store.members(value.labels()).map(|member| (Sort::Label, member.into())).collect()
            }
            (Sort::Term, _) => {
                let symbol = specification.operator(store.operator(value.term()));
                let values = store
                    .indices(value.term())
                    .chain((0..).map(|at| store.argument(value.term(), at).into()));
                symbol.indices.iter().chain(&symbol.arguments).copied().zip(values).collect()
            }
            (Sort::Dist, _) => {
                store.support(value.distribution()).map(|term| (Sort::Term, term.into())).collect()
            }
            _ if sort.is_structured() && sort != Sort::Text => store.decompose(sort, value).1,
            _ => Vec::new(),
        }
    }

    fn import_node(&mut self, (sort, value): (Sort, Value), parts: Vec<Id>) -> Id {
        let runtime = self.specification.runtime().clone();
        let store = runtime.store();
        match sort {
            Sort::Int => self.int(value.int()),
            Sort::Rat => self.rat(store.rational(value)),
            Sort::Bool | Sort::Undecided => self.bool(value.bool()),
            Sort::Text => self.text(store.text(value)),
            Sort::Declared(declared) => {
                self.make(Head::Construct(store.constructor(declared, value)), parts, sort)
            }
            Sort::List(_) | Sort::SetOf(_) => self.make(Head::Collect, parts, sort),
            Sort::Map(..) => {
                let entries = parts
                    .chunks(2)
                    .map(|entry| self.make(Head::Entry, entry.to_vec(), sort))
                    .collect();
                self.make(Head::Collect, entries, sort)
            }
            Sort::Label => {
                let (head, is_complement) = match Member::from(value) {
                    Member::Label(label) => {
                        (Head::Label(store.family(label)), label.is_complement())
                    }
                    Member::Family { family, complement } => (Head::Whole(family), complement),
                };
                let label = self.make(head, parts, sort);
                if is_complement { self.complement(label) } else { label }
            }
            Sort::Labels => self.make(Head::LabelSet, parts, sort),
            Sort::Term => self.make(Head::Apply(store.operator(value.term())), parts, sort),
            Sort::Dist | Sort::Set => {
                let branches = parts
                    .into_iter()
                    .zip(store.branches(value.distribution()))
                    .map(|(term, (_, p))| (term, p));
                self.distribution(branches.collect()).expect("the store holds only distributions")
            }
        }
    }

    /// The engine's handle for a value.
    pub(crate) fn export(&mut self, value: Id) -> Value {
        let parts = |this: &Self, id: Id| match this[id].head {
            Head::Mixture => this.branches(id).into_iter().map(|(term, _)| term).collect(),
            Head::Cons => this.members(id),
            Head::Collect if matches!(this[id].sort, Sort::Map(..)) => {
                this.items(id).into_iter().flat_map(|entry| this.items(entry)).collect()
            }
            _ => this.items(id),
        };
        bottom_up(self, |terms| &mut terms.exported, value, parts, Self::export_node)
    }

    fn export_node(&mut self, id: Id, parts: Vec<Value>) -> Value {
        match self[id].head.clone() {
            Head::Int(integer) => integer.into(),
            Head::Rat(number) => self.specification.runtime().store().rat(number),
            Head::Bool(truth) => truth.into(),
            Head::Text(text) => self.specification.evaluator().writer().text(&text),
            Head::Construct(constructor) => {
                self.specification.evaluator().writer().construct(constructor, &parts)
            }
            Head::Cons | Head::Collect => {
                let layout = Layout::of(self[id].sort);
                self.specification.evaluator().writer().compose(layout, &parts)
            }
            Head::Label(family) => self.specification.evaluator().label(family, &parts).into(),
            Head::Whole(family) => Member::Family { family, complement: false }.into(),
            Head::Unary(_) => match Member::from(parts[0]) {
                Member::Label(label) => label.complement().into(),
                Member::Family { family, .. } => Member::Family { family, complement: true }.into(),
            },
            Head::LabelSet => self.specification.evaluator().label_set(&parts).into(),
            Head::Apply(operator) => {
                let (indices, arguments) =
                    parts.split_at(self.specification.operator(operator).indices.len());
                self.specification.evaluator().term(operator, indices, arguments).into()
            }
            Head::Mixture => {
                let branches =
                    parts.into_iter().zip(self.branches(id)).map(|(term, (_, p))| (term.term(), p));
                self.specification.evaluator().distribution(branches).into()
            }
            _ => parts[0],
        }
    }

    /// The engine's form of a label with wildcards. Past the depth that the engine allows, it asks for more.
    pub(crate) fn export_selector(&mut self, selector: Id, depth: usize) -> Selector {
        if self[selector].is_value {
            return self.export(selector).label().into();
        }
        let Some((family, is_complement)) =
            self.kin(selector).filter(|_| depth < ptss_eval::Plan::PATTERN_DEPTH)
        else {
            return Selector::ALL;
        };
        let part = |this: &mut Self, index: Id| match this[index].is_value {
            true => Part::Equal(this.export(index)),
            false => Some(this.export_selector(index, depth + 1))
                .filter(|&selector| selector != Selector::ALL)
                .map_or(Part::Any, Part::Fits),
        };
        let indices = self.items(if is_complement { self[selector].children[0] } else { selector });
        let parts: Vec<Part> = indices.into_iter().map(|index| part(self, index)).collect();
        self.specification.evaluator().pattern(family, &parts, is_complement)
    }

    /// Imports a body with `variable` for each of its variables.
    fn import_body(
        &mut self,
        body: &Body,
        mut variable: impl FnMut(&mut Self, Var) -> Id,
    ) -> Imported {
        let mut done = Imported {
            exprs: Vec::new(),
            variables: body.variables().map(|var| variable(self, var)).collect(),
        };
        for expr in body.exprs() {
            let node = &body[expr];
            let mut children: Vec<Id> =
                node.children.iter().map(|child| done.exprs[child.index()]).collect();
            let head = match node.kind {
                Kind::Constant(value) => {
                    done.exprs.push(self.import(node.sort, value));
                    continue;
                }
                Kind::Variable(var) => {
                    done.exprs.push(done.variables[var.index()]);
                    continue;
                }
                Kind::For(var) => {
                    children.insert(0, done.variables[var.index()]);
                    Head::For
                }
                Kind::ForBranch(..) | Kind::Arm(_) => {
                    children.insert(
                        0,
                        self.list(Vec::from_iter(
                            node.binds().map(|var| done.variables[var.index()]),
                        )),
                    );
                    if matches!(node.kind, Kind::Arm(_)) { Head::Arm } else { Head::ForBranch }
                }
                Kind::Guard => Head::Guard,
                Kind::OrElse => Head::OrElse,
                Kind::Construct(constructor) => Head::Construct(constructor),
                Kind::Cons => Head::Cons,
                Kind::Collect => Head::Collect,
                Kind::Entry => Head::Entry,
                Kind::Sum => Head::Sum,
                Kind::Match => Head::Match,
                Kind::Wildcard => Head::Wildcard,
                Kind::Unary(operation) => Head::Unary(operation),
                Kind::Binary(operation) => Head::Binary(operation),
                Kind::If => Head::If,
                Kind::In => Head::In,
                Kind::Range => Head::Range,
                Kind::Label(family) => Head::Label(family),
                Kind::LabelSet => Head::LabelSet,
                Kind::Mixture => Head::Mixture,
                Kind::Branch => Head::Branch,
                Kind::Apply(operator, _) => Head::Apply(operator),
                Kind::Call(function) => Head::Call(function),
                Kind::Fold { operator, right, sampled } => Head::Fold { operator, right, sampled },
                Kind::Dirac => Head::Dirac,
                Kind::Sample => Head::Sample,
            };
            // A complemented wildcard is any label too.
            let is_any =
                head == Head::Unary(Unary::Complement) && self[children[0]].head == Head::Wildcard;
            done.exprs.push(if is_any {
                children[0]
            } else {
                self.make(head, children, node.sort)
            });
        }
        done
    }

    fn import_fresh(&mut self, body: &Body) -> Imported {
        self.import_body(body, |this, var| this.variable(&body[var].name, body[var].sort))
    }

    /// The parameters and the body.
    pub(crate) fn import_function(&mut self, function: &engine::Function) -> (Vec<Id>, Id) {
        let done = self.import_fresh(&function.body);
        (
            function.parameters.iter().map(|parameter| done.variables[parameter.index()]).collect(),
            done.exprs[function.result.index()],
        )
    }

    pub(crate) fn import_rule(&mut self, rule: &engine::Rule) -> (Rule, Imported) {
        let done = self.import_fresh(&rule.body);
        let conclusion = match rule.conclusion {
            Conclusion::Transition(literal) => {
                self.import_premise(&Premise::Positive(literal), &done)
            }
            Conclusion::Row(row) => self.premise(Head::Row, [done.exprs[row.index()]]),
        };
        (
            Rule {
                name: rule.name.clone(),
                conclusion,
                items: self.import_items(&rule.premises, &done),
            },
            done,
        )
    }

    /// The items and the conclusion of a claim. Variables of one name are one, in all claims that
    /// share `named`; a second of the name within a claim, such as the element of a block, gets a prime.
    pub(crate) fn import_claim(
        &mut self,
        claim: &ptss_frontend::Claim,
        named: &mut Map<String, Id>,
    ) -> (Vec<Id>, Option<Id>) {
        let is_element = |var: &Var| {
            claim.premises.premises.iter().any(|premise| matches!(premise, Premise::Block(ranges, _) if ranges.iter().any(|range| range.0 == *var)))
        };
        let mut variables = Vec::from_iter(claim.body.variables());
        let mut taken = foldhash::HashSet::default();
        let mut names = HashMap::default();
        variables.sort_by_key(is_element);
        for var in variables {
            let mut name = claim.body[var].name.clone();
            while !taken.insert(name.clone()) {
                name.push('\'');
            }
            names.insert(var, name);
        }
        let done = self.import_body(&claim.body, |this, var| {
            let name = names[&var].clone();
            *named.entry(name).or_insert_with_key(|name| this.variable(name, claim.body[var].sort))
        });
        let conclusion =
            claim.conclusion.map(|literal| self.import_premise(&Premise::Positive(literal), &done));
        (self.import_items(&claim.premises, &done), conclusion)
    }

    fn import_items(&mut self, scope: &Premises, done: &Imported) -> Vec<Id> {
        let mut items: Vec<Id> =
            scope.premises.iter().map(|premise| self.import_premise(premise, done)).collect();
        items.extend(
            scope.conditions.iter().map(|&condition| self.import_condition(condition, done)),
        );
        items
    }

    fn import_condition(&mut self, condition: Condition, done: &Imported) -> Id {
        match condition {
            Condition::Test(test) | Condition::In(_, test) => done.exprs[test.index()],
            Condition::Assign(var, value) => {
                self.premise(Head::Assign, [done.variables[var.index()], done.exprs[value.index()]])
            }
            Condition::Row(row) => self.premise(Head::Row, [done.exprs[row.index()]]),
            Condition::NoRow(row) => self.premise(Head::NoRow, [done.exprs[row.index()]]),
        }
    }

    fn import_premise(&mut self, premise: &Premise, done: &Imported) -> Id {
        let expr = |expr: &engine::Expr| done.exprs[expr.index()];
        let var = |var: &Var| done.variables[var.index()];
        let prob = |this: &mut Self, bound: &engine::Bound, set| {
            this.premise(
                Head::Prob(bound.comparison),
                [expr(&bound.distribution), set, expr(&bound.threshold)],
            )
        };
        match premise {
            Premise::Positive(literal) => self.premise(
                Head::Positive,
                [literal.source, literal.label, literal.target].map(|part| expr(&part)),
            ),
            Premise::Negative(literal) => {
                self.premise(Head::Negative, [expr(&literal.source), expr(&literal.label)])
            }
            Premise::Member(member, set) => self.premise(Head::Member, [var(member), var(set)]),
            Premise::Quantitative(bound, set) => prob(self, bound, var(set)),
            Premise::Finite(bound, patterns) => {
                let set = self.list(patterns.iter().map(expr).collect::<Vec<_>>());
                prob(self, bound, set)
            }
            Premise::ForAll(vars, conditions, denials) => {
                let conditions = conditions
                    .iter()
                    .map(|&condition| self.import_condition(condition, done))
                    .collect();
                let denials = denials
                    .iter()
                    .map(|&denial| self.import_premise(&Premise::Negative(denial), done))
                    .collect();
                let lists = [vars.iter().map(var).collect::<Vec<_>>(), conditions, denials]
                    .map(|items| self.list(items));
                self.premise(Head::ForAll, lists)
            }
            Premise::Block(ranges, alternatives) => {
                let mut lists: Vec<Vec<Id>> = vec![
                    ranges.iter().map(|range| var(&range.0)).collect(),
                    ranges.iter().map(|range| var(&range.1)).collect(),
                ];
                lists.extend(
                    alternatives.iter().map(|alternative| self.import_items(alternative, done)),
                );
                let lists: Vec<Id> = lists.into_iter().map(|items| self.list(items)).collect();
                self.premise(Head::Block, lists)
            }
        }
    }
}

impl Rule {
    /// The whole rule as one node.
    pub(crate) fn node(&self, terms: &mut Terms) -> Id {
        terms.list([&[self.conclusion], &self.items[..]].concat())
    }

    /// The rule of this name that `node` is.
    pub(crate) fn with_node(&self, terms: &Terms, node: Id) -> Self {
        let parts = &terms[node].children;
        Self { name: self.name.clone(), conclusion: parts[0], items: parts[1..].to_vec() }
    }

    pub(crate) fn apply(&self, terms: &mut Terms, substitution: &Substitution) -> Outcome<Self> {
        let node = self.node(terms);
        terms.apply(node, substitution).map(|node| self.with_node(terms, node))
    }
}
