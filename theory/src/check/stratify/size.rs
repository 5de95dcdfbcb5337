//! A size of terms that counts only the arguments that rules test.
//!
//! The size of `f(x, y)` is the greatest of a constant for `f`, and of a weight plus the size of each
//! tested argument. The pairs give inequalities `u ≥ gap + v + w` between constants and weights.
//! Those have a least solution unless one grows along a cycle.

use ptss_core::{Body, Expr, FunctionId, Kind, Node, Operator, Var};
use ptss_frontend::Specification;

use super::pairs::{Lets, Pair};
use crate::{Graph, Map, Set, components};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Symbol {
    Operator(Operator),
    /// It stands for an upper bound on the size of what it abbreviates.
    Let(FunctionId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Unknown {
    Constant(Symbol),
    /// Of the child at this position.
    Weight(Symbol, usize),
    /// The sum of the weights down to one subterm of one premise.
    Path(usize),
    /// 0, but it marks a fold, whose weights are repeated as often as its data say.
    Varying,
}

/// The first is at least the gap plus the others.
type Inequality = (Unknown, u64, Vec<Unknown>);

struct System<'a> {
    lets: &'a Lets,
    tested: Set<(Symbol, usize)>,
    called: Set<FunctionId>,
    inequalities: Vec<Inequality>,
    paths: usize,
}

/// Drops pairs that a size makes fall while it lets none rise, and describes that size.
pub(super) fn settle(
    pairs: &mut Vec<Pair>,
    lets: &Lets,
    specification: &Specification,
) -> Option<String> {
    let differs = |pair: &Pair| !pair.rule.body.same(pair.conclusion.source, pair.premise.source);
    let tests_argument =
        |pair: &Pair| differs(pair) && pair.rule.body.as_variable(pair.premise.source).is_some();
    let is_negative = |pair: &Pair| differs(pair) && pair.premise.is_negative;
    let choices: [&dyn Fn(&Pair) -> bool; 4] = [
        &differs,
        &|pair| tests_argument(pair) || is_negative(pair),
        &is_negative,
        &tests_argument,
    ];
    let (falls, size) =
        choices.into_iter().filter(|falls| pairs.iter().any(falls)).find_map(|falls| {
            let mut system = System {
                lets,
                tested: Set::default(),
                called: Set::default(),
                inequalities: Vec::new(),
                paths: 0,
            };
            system.gather(pairs, falls)?;
            Some((falls, system.describe(&system.solve()?, specification)))
        })?;
    pairs.retain(|pair| !falls(pair));
    Some(size)
}

impl System<'_> {
    /// `None` if a premise tests a term that is no part of the source.
    fn gather(&mut self, pairs: &[Pair], falls: &dyn Fn(&Pair) -> bool) -> Option<()> {
        // Each pass may find further arguments tested, and so has to look deeper into the premises.
        loop {
            let before = (self.tested.len(), self.called.len());
            self.inequalities.clear();
            for pair in pairs
                .iter()
                .filter(|pair| !pair.rule.body.same(pair.conclusion.source, pair.premise.source))
            {
                let body = &pair.rule.body;
                let source = pair.conclusion.source;
                let Kind::Apply(operator, _) = body[source].kind else { return None };
                self.bound(
                    Symbol::Operator(operator),
                    body,
                    pair.premise.source,
                    falls(pair).into(),
                    |this, var| this.find(body, source, var),
                )?;
            }
            for id in self.called.clone() {
                let function = &*self.lets[&id].function;
                self.bound(Symbol::Let(id), &function.body, function.result, 0, |_, var| {
                    function.parameters.iter().position(|&parameter| parameter == var)
                })?;
            }
            if before == (self.tested.len(), self.called.len()) {
                return Some(());
            }
        }
    }

    /// The child of a source that holds `var`. The way further down to it becomes tested.
    fn find(&mut self, body: &Body, source: Expr, var: Var) -> Option<usize> {
        let holds = |expr: Expr| {
            body.walk(expr, Node::is_constructor).any(|node| node.kind == Kind::Variable(var))
        };
        let top = body[source].children.iter().position(|&child| holds(child))?;
        for node in body.walk(body[source].children[top], Node::is_constructor) {
            if let Kind::Apply(operator, indices) = node.kind {
                self.tested.extend(
                    (indices..node.children.len())
                        .map(|position| (Symbol::Operator(operator), position)),
                );
            }
        }
        Some(top)
    }

    /// Demands that `symbol` applied to its arguments exceeds `term` by `gap`.
    fn bound(
        &mut self,
        symbol: Symbol,
        body: &Body,
        term: Expr,
        gap: u64,
        position: impl Fn(&mut Self, Var) -> Option<usize>,
    ) -> Option<()> {
        let mut stack: Vec<(Expr, Option<Unknown>)> = vec![(term, None)];
        while let Some((expr, path)) = stack.pop() {
            let children = &body[expr].children;
            let inner = match body[expr].kind {
                Kind::Variable(var) => {
                    let position = position(self, var)?;
                    self.tested.insert((symbol, position));
                    self.inequalities.push((
                        Unknown::Weight(symbol, position),
                        gap,
                        path.into_iter().collect(),
                    ));
                    continue;
                }
                Kind::Apply(operator, _) => Symbol::Operator(operator),
                Kind::Call(id) => {
                    self.called.insert(id);
                    Symbol::Let(id)
                }
                Kind::Fold { operator, .. } => {
                    // Whether a solution exists does not depend on how often a weight is repeated.
                    let inner = Symbol::Operator(operator);
                    let indices = children.len() - 1;
                    let weights = [indices, indices + 1]
                        .into_iter()
                        .filter(|&at| self.tested.contains(&(inner, at)))
                        .map(|at| Unknown::Weight(inner, at));
                    let below = self.extend(
                        path,
                        weights
                            .flat_map(|weight| [weight, weight])
                            .chain([Unknown::Varying])
                            .collect(),
                    );
                    self.inequalities.push((
                        Unknown::Constant(symbol),
                        gap,
                        vec![below, Unknown::Constant(inner)],
                    ));
                    stack.push((children[indices], Some(below)));
                    continue;
                }
                _ => {
                    stack.extend(
                        children
                            .iter()
                            .filter(|&&child| !body[child].sort.is_data())
                            .map(|&child| (child, path)),
                    );
                    continue;
                }
            };
            self.inequalities.push((
                Unknown::Constant(symbol),
                gap,
                path.into_iter().chain([Unknown::Constant(inner)]).collect(),
            ));
            for (at, &child) in children.iter().enumerate() {
                if self.tested.contains(&(inner, at)) {
                    stack.push((child, Some(self.extend(path, vec![Unknown::Weight(inner, at)]))));
                }
            }
        }
        Some(())
    }

    fn extend(&mut self, path: Option<Unknown>, mut weights: Vec<Unknown>) -> Unknown {
        self.paths += 1;
        weights.extend(path);
        self.inequalities.push((Unknown::Path(self.paths), 0, weights));
        Unknown::Path(self.paths)
    }

    /// The least values, each with whether it depends on data. Unknowns on a cycle must be equal.
    fn solve(&self) -> Option<Map<Unknown, (u128, bool)>> {
        let mut graph = Graph::<Unknown>::default();
        for (left, _, right) in &self.inequalities {
            graph.add_node(*left);
            for &unknown in right.iter() {
                graph.add_edge(*left, unknown, ());
            }
        }
        for &(symbol, at) in self.tested.iter() {
            graph.add_node(Unknown::Weight(symbol, at));
        }
        let component = components(&graph);
        let mut values = vec![(0, false); component.len()];
        let mut sorted: Vec<&Inequality> = self.inequalities.iter().collect();
        sorted.sort_by_key(|inequality| component[&inequality.0]);
        for group in sorted.chunk_by(|left, right| component[&left.0] == component[&right.0]) {
            let least = |values: &[(u128, bool)]| {
                group.iter().try_fold((0, false), |(most, varies), (_, gap, right)| {
                    let sum = right.iter().try_fold(u128::from(*gap), |sum, unknown| {
                        sum.checked_add(values[component[unknown]].0)
                    })?;
                    let is_varying = right.iter().any(|unknown| {
                        values[component[unknown]].1 || *unknown == Unknown::Varying && sum > 0
                    });
                    Some((most.max(sum), varies || is_varying))
                })
            };
            let own = component[&group[0].0];
            values[own] = least(&values)?;
            // What depends on data has no bound, so it cannot go round a cycle.
            let is_cycle = group
                .iter()
                .any(|inequality| inequality.2.iter().any(|unknown| component[unknown] == own));
            if least(&values)?.0 > values[own].0 || is_cycle && values[own].1 {
                return None;
            }
        }
        Some(graph.nodes().map(|unknown| (unknown, values[component[&unknown]])).collect())
    }

    fn describe(
        &self,
        values: &Map<Unknown, (u128, bool)>,
        specification: &Specification,
    ) -> String {
        let mut parts: std::collections::BTreeMap<Operator, Vec<String>> = Default::default();
        let mut values: Vec<_> = values.iter().collect();
        values.sort_unstable();
        for (unknown, &(value, varies)) in values {
            let amount = if varies { "enough".to_owned() } else { value.to_string() };
            match *unknown {
                Unknown::Constant(Symbol::Operator(operator)) if value > 0 => {
                    parts.entry(operator).or_default().push(amount)
                }
                Unknown::Weight(Symbol::Operator(operator), at) => {
                    let argument = at + 1 - specification.operator(operator).indices.len();
                    parts.entry(operator).or_default().push(if value > 0 {
                        format!("#{argument} + {amount}")
                    } else {
                        format!("#{argument}")
                    });
                }
                _ => {}
            }
        }
        let sizes = parts.into_iter().map(|(operator, parts)| {
            let size = if let [only] = &parts[..] {
                only.clone()
            } else {
                format!("max({})", parts.join(", "))
            };
            format!("{} = {size}", specification.operator(operator).name)
        });
        format!(
            "the size of the term, where #i is that of argument i: {}; any other is 0",
            sizes.collect::<Vec<_>>().join("; ")
        )
    }
}
