//! Searches small closed rule instances for a cycle that no stratification allows.
//!
//! The paper counts every instance, whether or not its premises can hold, so here they all do.

use ptss_core::{Operator, Rational, Sort};
use ptss_frontend::Specification;

use super::instances::Samples;
use crate::solve::{Oracle, Theory};
use crate::terms::{Head, Id, Rule, Substitution, Terms};
use crate::{Graph, Outcome, Set, components, path};

/// The most queries that are looked at.
const QUERIES: usize = 2000;

/// The most labels and fillers that are tried in place of a variable.
const SAMPLES: usize = 4;

/// Grants every premise. A positive one leads to `target`.
struct Generous {
    labels: Vec<Id>,
    target: Id,
}

impl Oracle for Generous {
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>> {
        let [source, asked] = terms.parts(query);
        let labels = if terms[asked].is_value {
            vec![asked]
        } else {
            self.labels
                .iter()
                .copied()
                .filter(|&label| terms.covers(asked, label))
                .take(SAMPLES)
                .collect()
        };
        Ok(labels
            .into_iter()
            .map(|label| terms.premise(Head::Positive, [source, label, self.target]))
            .collect())
    }

    fn denies(&mut self, _: &mut Terms, _: Id) -> Outcome<bool> {
        Ok(true)
    }
}

/// A cycle through a negative premise, or with `strict` any cycle, as lines of text. The search
/// starts from the sources of the `suspects`, the roots and the constants.
pub(super) fn find(
    specification: &mut Specification,
    suspects: &Set<&str>,
    strict: bool,
) -> Outcome<Option<Vec<String>>> {
    let roots: Vec<_> = specification.roots().take(QUERIES / 2).collect();
    let mut theory = Theory::new(specification);
    let rules = theory.rules.clone();
    let terms = &mut theory.terms;
    let Some(Samples { labels, term: constant }) = samples(terms) else { return Ok(None) };
    let operators: Vec<Operator> = terms.specification.operators().collect();
    let mut starts = Set::default();
    for rule in rules.iter().filter(|rule| suspects.contains(&*rule.name)).take(QUERIES / 16) {
        let source = terms[rule.conclusion].children[0];
        for number in 0..SAMPLES {
            let variables = terms.variables(source);
            let label = labels.get(number).or(labels.first()).copied();
            let fill = |variable: Id| {
                Some((
                    variable,
                    filler(terms, terms[variable].sort, number, label, Some(constant))?,
                ))
            };
            let values: Substitution = variables.into_iter().filter_map(fill).collect();
            starts.insert(terms.apply(source, &values)?);
        }
    }
    starts.extend(roots.into_iter().map(|root| terms.import(Sort::Term, root)));
    let constants = operators.iter().filter_map(|&operator| sample(terms, Head::Apply(operator)));
    starts.extend(constants.take(QUERIES / 8));
    starts.retain(|&start| terms[start].is_value);
    theory.universe = vec![constant];
    let terms = &mut theory.terms;
    let is_flexible: Vec<bool> = rules.iter().map(|rule| takes_any_target(terms, rule)).collect();
    let any = terms.wildcard(Sort::Label);
    let mut queries: Set<Id> =
        starts.iter().map(|&start| terms.premise(Head::Negative, [start, any])).collect();
    let mut oracle =
        Generous { labels, target: terms.dirac(starts.first().copied().unwrap_or(constant)) };

    // Between queries for one label, an edge says whether it is negative. `exact` is between transitions.
    let mut graph = Graph::<Id, bool>::default();
    let mut exact = Graph::<Id, bool>::default();
    for position in 0..QUERIES {
        let Some(&query) = queries.get_index(position) else { break };
        theory.terms.poll()?;
        let attempt = match theory.attempt_with(query, &mut oracle, |rule| is_flexible[rule]) {
            Ok(attempt) => attempt,
            // What runs into a limit once is likely to do so each time.
            Err(report) if report.severity == ptss_frontend::Severity::Limit => break,
            // An instance with a fault does not exist.
            Err(_) => continue,
        };
        let terms = &mut theory.terms;
        for instance in attempt.instances {
            let own = terms.query_of(instance.conclusion);
            if own != query {
                graph.add_edge(query, own, false);
            }
            for &premise in instance
                .premises
                .iter()
                .filter(|&&literal| !matches!(terms[literal].head, Head::Prob(_)))
                .collect::<Vec<_>>()
            {
                let needed = terms.query_of(premise);
                let is_negative = terms[premise].head == Head::Negative;
                graph.add_edge(
                    own,
                    needed,
                    is_negative || graph.edge_weight(own, needed) == Some(&true),
                );
                exact.add_edge(instance.conclusion, premise, true);
                queries.insert(needed);
            }
        }
    }
    let terms = &mut theory.terms;
    let mut lines = Vec::new();
    if let Some(cycle) = cycle(&graph) {
        for step in cycle.windows(2) {
            let [from, to] = [step[0], step[1]].map(|end| terms.show(end));
            let to = if graph[(step[0], step[1])] { to? } else { affirm(to?) };
            lines.push(format!("{} needs {to}", affirm(from?)));
        }
    } else {
        for step in cycle(&exact).filter(|_| strict).unwrap_or_default().windows(2) {
            lines.push(format!("{} needs {}", terms.show(step[0])?, terms.show(step[1])?));
        }
    }
    Ok((!lines.is_empty()).then_some(lines))
}

/// `t -a->` for `t -/a->`.
fn affirm(mut query: String) -> String {
    if let Some(at) = query.rfind(" -/") {
        query.remove(at + 2);
    }
    query
}

/// A cycle that begins with an edge marked `true`, and ends where it began.
fn cycle(graph: &Graph<Id, bool>) -> Option<Vec<Id>> {
    let component = components(graph);
    let (from, to, _) = graph
        .all_edges()
        .find(|(from, to, is_marked)| **is_marked && component[from] == component[to])?;
    Some([vec![from], path(graph, to, |node| node == from)?].concat())
}

/// Whether its premises say nothing of their targets. Any transitions with the right sources and
/// labels then make an instance, so edges between those can be chained.
fn takes_any_target(terms: &mut Terms, rule: &Rule) -> bool {
    let source = terms[rule.conclusion].children[0];
    let rest = terms.list([&[source], &rule.items[..]].concat());
    rule.items.iter().all(|&item| match terms[item].head {
        Head::Positive => {
            let target = terms[item].children[2];
            terms[target].head == Head::Wildcard
                || terms.is_variable(target)
                    && terms.walk(rest, |_| true).filter(|&node| node == target).count() == 1
        }
        Head::Block | Head::Prob(_) => false,
        _ => true,
    })
}

/// A label of each family, and a closed term if there is one.
pub(super) fn samples(terms: &mut Terms) -> Option<Samples> {
    let families: Vec<_> =
        terms.specification.families().filter(|&(_, is_relation)| !is_relation).collect();
    let labels =
        families.into_iter().filter_map(|(family, _)| sample(terms, Head::Label(family))).collect();
    let operators: Vec<Operator> = terms.specification.operators().collect();
    let term = operators.into_iter().find_map(|operator| sample(terms, Head::Apply(operator)))?;
    Some(Samples { labels, term })
}

/// A label or a constant with the first value of each sort for its indices.
fn sample(terms: &mut Terms, head: Head) -> Option<Id> {
    let (symbol, sort) = match head {
        Head::Label(family) => (terms.specification.family(family), Sort::Label),
        Head::Apply(operator) => (terms.specification.operator(operator), Sort::Term),
        _ => return None,
    };
    let sorts = [&symbol.indices[..], &symbol.arguments].concat();
    let children =
        sorts.into_iter().map(|sort| filler(terms, sort, 0, None, None)).collect::<Option<_>>()?;
    Some(terms.make(head, children, sort))
}

/// The value of a sort with this number, given a label and a term to use.
pub(super) fn filler(
    terms: &mut Terms,
    sort: Sort,
    number: usize,
    label: Option<Id>,
    term: Option<Id>,
) -> Option<Id> {
    match sort {
        Sort::Int => Some(terms.int(number as i64)),
        Sort::Rat => Some(terms.rat(Rational::ONE.checked_div(&(number as i64 + 1).into())?)),
        Sort::Bool => Some(terms.bool(number % 2 == 1)),
        Sort::Labels => Some(terms.make(
            Head::LabelSet,
            label.filter(|_| number > 0).into_iter().collect(),
            sort,
        )),
        Sort::Label => label,
        Sort::Dist => Some(terms.dirac(term?)),
        Sort::Term | Sort::Set => term,
        _ => terms.specification.evaluator().sample(sort).map(|value| terms.import(sort, value)),
    }
}
