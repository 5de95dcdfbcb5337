//! Each premise of each rule, beside the rule's conclusion, and orders on their operators or labels.

use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Body, Conclusion, Expr, Family, FunctionId, Kind, Literal, Operator, Rule};
use ptss_frontend::{Definition, Specification};

use crate::check::format::{Test, tests};
use crate::{Graph, Map, Set, components};

/// A stratification must not rise from the conclusion to the premise, and must fall if it is negative.
#[derive(Clone)]
pub(super) struct Pair<'r> {
    /// Its position among all pairs.
    pub(super) number: usize,
    pub(super) rule: &'r Rule,
    pub(super) conclusion: Literal,
    pub(super) premise: Test,
    /// The ends of its edges between operators and between labels; none where it cannot change them.
    operators: Option<Edges>,
    labels: Option<Edges>,
}

type Edges = (Class, Vec<Class>);

/// What is ordered.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Class {
    Operator(Operator),
    Label(Family, bool),
    /// All that no pair names.
    Others,
    /// A variable in a conclusion, which everything leads to.
    AnyAbove,
    /// A variable in a premise, which leads to everything.
    AnyBelow,
}

pub(super) type Lets = HashMap<FunctionId, Definition>;

pub(super) fn pairs<'r>(rules: &'r [Arc<Rule>], lets: &Lets) -> Vec<Pair<'r>> {
    let mut pairs = Vec::new();
    for rule in rules {
        let (Conclusion::Transition(conclusion), body) = (rule.conclusion, &rule.body) else {
            continue;
        };
        let label = |expr, any| {
            let (inner, is_complement) = body.strip_complements(expr);
            if let Kind::Label(family) = body[inner].kind {
                Class::Label(family, is_complement)
            } else {
                any
            }
        };
        let source = if let Kind::Apply(operator, _) = body[conclusion.source].kind {
            Class::Operator(operator)
        } else {
            Class::AnyAbove
        };
        for premise in rule.premises.premises.iter().flat_map(tests) {
            let labels = (
                label(conclusion.label, Class::AnyAbove),
                vec![label(premise.label, Class::AnyBelow)],
            );
            pairs.push(Pair {
                number: pairs.len(),
                rule,
                conclusion,
                premise,
                operators: (source != Class::AnyAbove
                    || !body.same(conclusion.source, premise.source))
                .then(|| (source, heads(body, premise.source, lets))),
                labels: (labels.0 != Class::AnyAbove
                    || !body.same(conclusion.label, premise.label))
                .then_some(labels),
            });
        }
    }
    pairs
}

/// The operators that instances of a term can have outermost.
fn heads(body: &Body, term: Expr, lets: &Lets) -> Vec<Class> {
    let mut stack = vec![(body, term)];
    let mut heads = Set::default();
    let mut called = Set::default();
    while let Some((body, expr)) = stack.pop() {
        let mut children = body[expr].children.iter().map(|&child| (body, child));
        match body[expr].kind {
            Kind::Apply(operator, _) => _ = heads.insert(Class::Operator(operator)),
            Kind::If | Kind::For(_) | Kind::ForBranch(..) | Kind::Guard | Kind::Match => {
                stack.extend(children.skip(1))
            }
            Kind::OrElse => stack.extend(children),
            Kind::Arm(_) => stack.extend(children.next_back()),
            Kind::Fold { operator, .. } => {
                heads.insert(Class::Operator(operator));
                stack.extend(children.next_back());
            }
            Kind::Call(id) => stack.extend(
                called.insert(id).then(|| (&lets[&id].function.body, lets[&id].function.result)),
            ),
            _ => _ = heads.insert(Class::AnyBelow),
        }
    }
    heads.into_iter().collect()
}

/// Which order to look for.
#[derive(Clone, Copy)]
pub(super) enum Order {
    Operators,
    Labels,
}

impl Order {
    fn edges<'p>(self, pair: &'p Pair) -> Option<&'p Edges> {
        match self {
            Self::Operators => pair.operators.as_ref(),
            Self::Labels => pair.labels.as_ref(),
        }
    }

    /// Drops the pairs that the finest order which none of them violates makes fall. Unless `strict`,
    /// it also drops those on a level that has no negative premise. Describes the order if it dropped any.
    pub(super) fn settle(
        self,
        pairs: &mut Vec<Pair>,
        strict: bool,
        specification: &Specification,
    ) -> Option<String> {
        let mut graph = Graph::<Class>::default();
        graph.add_node(Class::Others);
        for (from, targets) in pairs.iter().filter_map(|pair| self.edges(pair)) {
            for &to in targets.iter() {
                graph.add_edge(*from, to, ());
            }
        }
        for class in graph.nodes().filter(|other| *other <= Class::Others).collect::<Vec<_>>() {
            graph.extend([(class, Class::AnyAbove), (Class::AnyBelow, class)]);
        }
        let component = components(&graph);
        let stays = |pair: &Pair| {
            self.edges(pair).map(|(from, targets)| {
                Some(component[from])
                    .filter(|level| targets.iter().any(|to| component[to] == *level))
            })
        };
        let negative: Set<Option<Option<usize>>> =
            pairs.iter().filter(|pair| strict || pair.premise.is_negative).map(stays).collect();
        let before = pairs.len();
        pairs.retain(|pair| match stays(pair) {
            Some(None) => false,
            None => true,
            level => negative.contains(&level) || negative.contains(&None),
        });
        (pairs.len() < before).then(|| self.describe(&graph, &component, specification))
    }

    fn describe(
        self,
        graph: &Graph<Class>,
        component: &HashMap<Class, usize>,
        specification: &Specification,
    ) -> String {
        let mut classes: Vec<Class> = graph.nodes().collect();
        classes.sort_unstable_by_key(|class| (component[class], *class));
        let mut heights = vec![0; classes.len()];
        for &class in &classes {
            let below = graph
                .neighbors(class)
                .filter(|other| component[other] != component[&class])
                .map(|other| heights[component[&other]] + 1)
                .max();
            heights[component[&class]] = below.unwrap_or(0).max(heights[component[&class]]);
        }
        let mut levels: Map<usize, Vec<String>> = Map::default();
        classes
            .sort_unstable_by_key(|class| (std::cmp::Reverse(heights[component[class]]), *class));
        for class in classes {
            let name = match class {
                Class::Operator(operator) => specification.operator(operator).name.clone(),
                Class::Label(family, is_complement) => format!(
                    "{}{}",
                    if is_complement { "~" } else { "" },
                    specification.family(family).name
                ),
                Class::Others => "the others".to_owned(),
                _ => continue,
            };
            levels.entry(heights[component[&class]]).or_default().push(name);
        }
        let levels: Vec<String> = levels.values().map(|names| names.join(", ")).collect();
        format!(
            "the {}: {}",
            if matches!(self, Self::Labels) { "label" } else { "outermost operator" },
            levels.join(" > ")
        )
    }
}
