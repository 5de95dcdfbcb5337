//! Instances of needs that meet their conditions: all of them, or any one.

use ptss_core::Sort;

use super::cycles::filler;
use super::needs::{Need, Parts};
use crate::solve::Theory;
use crate::terms::{Head, Id, Substitution, Terms};
use crate::{Outcome, Set};

/// The most steps that go into listing the instances of one need.
const STEPS: usize = 2_000_000;

/// The most values that are guessed for one variable.
const GUESSES: usize = 24;

/// What a step makes of a `List` whose first child lists conditions.
enum Progress {
    /// These, with one condition fewer, have the same instances between them.
    Cases(Vec<Id>),
    /// Each condition that is left waits for a variable.
    Waiting,
}

/// The instances of a need for all values that its conditions list, such as the rows of a relation.
/// If those are too many, it stays as it is.
pub(super) fn enumerate(theory: &mut Theory, need: Need) -> Outcome<Vec<Need>> {
    let mut stack = vec![need.node];
    let mut found = Vec::new();
    let mut budget = STEPS;
    while let Some(node) = stack.pop() {
        match step(theory, node, &mut budget)? {
            _ if budget == 0 => return Ok(vec![need]),
            Progress::Cases(cases) => stack.extend(cases.into_iter().rev()),
            Progress::Waiting => {
                let Parts { context, .. } = Parts::of(&theory.terms, node);
                if !theory.terms[context]
                    .children
                    .iter()
                    .any(|&item| is_improper(&theory.terms, item))
                {
                    found.push(Need { node, ..need.clone() });
                }
            }
        }
    }
    Ok(found)
}

/// Whether a premise measures a closed term outside the support, which no proper substitution does.
fn is_improper(terms: &Terms, item: Id) -> bool {
    is_closed_bound(terms, item) && terms.mass(item).is_none()
}

pub(super) fn is_closed_bound(terms: &Terms, item: Id) -> bool {
    let children = &terms[item].children;
    matches!(terms[item].head, Head::Prob(_))
        && terms[children[0]].is_value
        && terms[children[1]].head == Head::List
        && terms[children[1]].children.iter().all(|&member| terms[member].is_value)
}

/// Values to try for variables that nothing determines.
pub(super) struct Samples {
    pub(super) labels: Vec<Id>,
    pub(super) term: Id,
}

/// An instance of such a `List` that has no variables but sets, and whose conditions all hold.
pub(super) fn guess(
    theory: &mut Theory,
    node: Id,
    samples: &Samples,
    budget: &mut usize,
) -> Outcome<Option<Id>> {
    let mut stack = vec![node];
    while let Some(node) = stack.pop().filter(|_| *budget > 0) {
        if let Progress::Cases(cases) = step(theory, node, budget)? {
            stack.extend(cases.into_iter().take(GUESSES).rev());
            continue;
        }
        let terms = &mut theory.terms;
        let [conditions] = terms.parts(node);
        let first = terms[conditions].children.first().copied();
        // Numbers go first, since they complete the labels that are then tried.
        let variables = terms.variables(first.unwrap_or(node)).into_iter();
        let variable = variables
            .filter(|&variable| terms[variable].sort != Sort::Set)
            .min_by_key(|&variable| terms[variable].sort != Sort::Int);
        match variable {
            None if first.is_none() => return Ok(Some(node)),
            None => {}
            Some(variable) => {
                let values = candidates(terms, terms[variable].sort, node, samples);
                let count = if first.is_some() { GUESSES } else { 3 };
                for value in values.into_iter().take(count).rev() {
                    stack.push(terms.apply(node, &Substitution::from_iter([(variable, value)]))?);
                }
            }
        }
    }
    Ok(None)
}

/// The values of a sort that stand in `node`, their neighbours, and a few simple ones.
fn candidates(terms: &mut Terms, sort: Sort, node: Id, samples: &Samples) -> Set<Id> {
    let children = terms.walk(node, |_| true).flat_map(|parent| &terms[parent].children);
    let present: Set<Id> = children
        .copied()
        .filter(|&child| terms[child].is_value && terms[child].sort == sort && sort.is_data())
        .collect();
    let label = samples.labels.first().copied();
    let simple = (0..3).filter_map(|number| filler(terms, sort, number, label, Some(samples.term)));
    let simple: Vec<Id> = simple.collect();
    let mut values =
        if sort == Sort::Int { Set::from_iter(simple.clone()) } else { Set::default() };
    for value in present {
        values.insert(value);
        if let Head::Int(number) = terms[value].head {
            values.extend(
                [number.saturating_add(1), number.saturating_sub(1)].map(|near| terms.int(near)),
            );
        }
    }
    values.extend(samples.labels.iter().filter(|_| sort == Sort::Label).chain(&simple));
    values
}

/// Takes the first condition that can be decided, or that lists the values of its variables.
fn step(theory: &mut Theory, node: Id, budget: &mut usize) -> Outcome<Progress> {
    theory.terms.poll()?;
    *budget = budget.saturating_sub(1);
    // An instance with a fault does not exist.
    if theory.terms.fault(node).is_some() {
        return Ok(Progress::Cases(Vec::new()));
    }
    let mut parts = theory.terms.items(node);
    let mut conditions = theory.terms.items(parts[0]);
    for position in 0..conditions.len() {
        let Some(solutions) = solutions(theory, conditions[position], budget)? else { continue };
        let terms = &mut theory.terms;
        conditions.remove(position);
        parts[0] = terms.list(conditions);
        let rest = terms.list(parts);
        let cases = solutions.iter().map(|solution| terms.apply(rest, solution));
        return cases.collect::<Outcome<_>>().map(Progress::Cases);
    }
    Ok(Progress::Waiting)
}

/// All the ways to make a condition hold, if they can be listed within the budget.
fn solutions(
    theory: &mut Theory,
    condition: Id,
    budget: &mut usize,
) -> Outcome<Option<Vec<Substitution>>> {
    let decided = |holds: bool| Ok(Some(Vec::from_iter(holds.then(Substitution::default))));
    let node = theory.terms[condition].clone();
    let values = match (&node.head, &node.children[..]) {
        (&Head::Bool(holds), _) => return decided(holds),
        (Head::NoRow, &[row]) if theory.terms.is_closed(row) => {
            return decided(theory.rows(row)?.is_empty());
        }
        (Head::Assign, &[_, value]) if theory.terms[value].is_value => vec![value],
        (Head::In, &[member, domain]) if theory.terms.is_variable(member) => {
            let terms = &mut theory.terms;
            let ends: Vec<_> =
                terms[domain].children.iter().filter_map(|&end| terms.number(end)).collect();
            let is_long = matches!(&ends[..], [low, high] if high - low > (*budget as i64).into());
            match is_long.then_some(None).map_or_else(|| terms.enumerate(domain), Ok)? {
                Some(values) => values,
                None => return Ok(None),
            }
        }
        (Head::Row, &[row]) if theory.terms[row].is_value => theory.rows(row)?,
        (Head::Row, &[row]) => {
            let terms = &mut theory.terms;
            let columns = terms.items(row).into_iter().map(|column| terms[column].sort);
            let columns =
                Vec::from_iter(columns).into_iter().map(|sort| terms.wildcard(sort)).collect();
            let any = terms.make(terms[row].head.clone(), columns, Sort::Label);
            theory.rows(any)?
        }
        _ => return Ok(None),
    };
    *budget = budget.saturating_sub(values.len());
    let mut solutions = Vec::new();
    for value in values {
        let mut solution = Substitution::default();
        let mut later = Vec::new();
        if theory.terms.matches(node.children[0], value, &mut solution, &mut later) {
            if !later.is_empty() {
                return Ok(None);
            }
            solutions.push(solution);
        }
    }
    Ok(Some(solutions))
}
