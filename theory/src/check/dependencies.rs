//! The paper's variable dependency graph of a rule.

use ptss_core::{Body, Conclusion, Expr, Kind, Node, Premise, Premises, Rule, Sort, Var};

use crate::{Graph, Set, components, path};

pub(crate) struct Dependencies<'r> {
    body: &'r Body,
    /// An edge leads from a variable to one that a premise binds with its help.
    graph: Graph<Var>,
    in_source: Set<Var>,
    /// The term variables that nothing binds.
    pub(crate) free: Vec<Var>,
}

fn pattern_variables(body: &Body, pattern: Expr) -> impl Iterator<Item = Var> {
    let variable = |node: &Node| if let Kind::Variable(var) = node.kind { Some(var) } else { None };
    body.walk(pattern, Node::is_constructor)
        .filter_map(variable)
        .filter(|&var| !body[var].sort.is_data())
}

impl<'r> Dependencies<'r> {
    pub(crate) fn new(rule: &'r Rule) -> Self {
        let body = &rule.body;
        let in_source = match rule.conclusion {
            Conclusion::Transition(literal) => pattern_variables(body, literal.source).collect(),
            Conclusion::Row(_) => Set::default(),
        };
        let mut this = Self { body, graph: Graph::default(), in_source, free: Vec::new() };
        let mut bound = Set::default();
        this.add(&rule.premises, &mut bound);
        let locals = body.locals();
        this.free = body
            .variables()
            .filter(|var| {
                body[*var].sort == Sort::Term
                    && !locals[var.index()]
                    && !bound.contains(var)
                    && !this.in_source.contains(var)
            })
            .collect();
        this
    }

    fn add(&mut self, scope: &Premises, bound: &mut Set<Var>) {
        let body = self.body;
        for premise in &scope.premises {
            let processes = |expr| {
                body.free_variables(expr)
                    .into_iter()
                    .filter(|&var| !body[var].sort.is_data())
                    .collect()
            };
            let edges: Vec<(Vec<Var>, Vec<Var>)> = match premise {
                Premise::Positive(literal) => vec![(
                    processes(literal.source),
                    pattern_variables(body, literal.target).collect(),
                )],
                Premise::Quantitative(bound, set) => {
                    vec![(processes(bound.distribution), vec![*set])]
                }
                Premise::Finite(bound, patterns) => {
                    vec![(
                        processes(bound.distribution),
                        patterns
                            .iter()
                            .flat_map(|&pattern| pattern_variables(body, pattern))
                            .collect(),
                    )]
                }
                Premise::Member(member, set) => vec![(vec![*set], vec![*member])],
                Premise::Block(ranges, alternatives) => {
                    for alternative in alternatives.iter() {
                        self.add(alternative, bound);
                    }
                    ranges.iter().map(|&(element, set)| (vec![set], vec![element])).collect()
                }
                Premise::Negative(_) | Premise::ForAll(..) => Vec::new(),
            };
            for (needs, binds) in edges {
                for &need in needs.iter() {
                    binds.iter().for_each(|&bind| _ = self.graph.add_edge(need, bind, ()))
                }
                bound.extend(binds);
            }
        }
    }

    fn on_cycles(graph: &Graph<Var>) -> Set<Var> {
        let component = components(graph);
        graph
            .all_edges()
            .filter(|(from, to, ())| component[from] == component[to])
            .map(|edge| edge.0)
            .collect()
    }

    /// A cycle that starts and ends with its first variable.
    pub(super) fn cycle(&self) -> Option<Vec<Var>> {
        let start = Self::on_cycles(&self.graph).into_iter().min()?;
        Some(
            [path(&self.graph, start, |var| self.graph.contains_edge(var, start))?, vec![start]]
                .concat(),
        )
    }

    /// The term variables that are free or lie on a cycle that the source does not break.
    pub(crate) fn over_universe(&self) -> Vec<Var> {
        let mut graph = self.graph.clone();
        for &var in self.in_source.iter() {
            graph.remove_node(var);
        }
        Self::on_cycles(&graph)
            .into_iter()
            .filter(|&var| self.body[var].sort == Sort::Term)
            .chain(self.free.iter().copied())
            .collect()
    }
}
