//! Whether the congruence theorem applies to the rules that some terms can come to use.

use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Body, Conclusion, Kind, Operator, Rule, Term};
use ptss_frontend::Specification;

use super::{Answer, Property, rules, stratify, violations_of};
use crate::{Outcome, Set};

/// `None` if bisimilarity is proved a congruence for all that `roots` lead to. Otherwise, what is in the way.
pub fn obstacle_to_congruence(
    specification: &mut Specification,
    roots: &[Term],
) -> Outcome<Option<String>> {
    let rules = reachable_rules(specification, roots);
    let mut violations = violations_of(specification, &rules).into_iter();
    if let Some(violation) =
        violations.find(|violation| violation.property == Property::NtmuftNtmuxt)
    {
        return Ok(Some(format!("in rule {}, {}", violation.rule, violation.message)));
    }
    // The theorem is about all terms, and a free variable ranges only over some.
    let runtime = specification.runtime();
    let plans = specification.plans().map(|(_, plan)| runtime.plan(plan));
    let ranging = Vec::from_iter(plans.filter(|plan| !plan.over_universe().is_empty()));
    if let Some(plan) =
        ranging.iter().find(|plan| rules.iter().any(|rule| rule.origin == plan.origin()))
    {
        return Ok(Some(format!("rule {} ranges over the universe", plan.name())));
    }
    if stratify::has_measures(specification, &rules) {
        return Ok(None);
    }
    let all = super::rules(specification);
    for is_strict in [false, true] {
        if stratify::stratify(specification, &all, is_strict)?.0 == Answer::Yes {
            return Ok(None);
        }
    }
    Ok(Some("no stratification was found".to_owned()))
}

/// The rules for the operators in the roots, for those that these rules mention, and so on.
fn reachable_rules(specification: &Specification, roots: &[Term]) -> Vec<Arc<Rule>> {
    let store = specification.runtime().store();
    let mut terms = Set::from_iter(roots.iter().copied());
    let mut next = 0;
    while let Some(&term) = terms.get_index(next) {
        next += 1;
        terms.extend(store.arguments(term).flat_map(|argument| store.support(argument)));
    }
    let mut operators = Set::from_iter(terms.into_iter().map(|term| store.operator(term)));
    let mut functions: HashMap<_, _> = specification
        .definitions()
        .map(|definition| (definition.id, definition.function))
        .collect();
    let mut by_source = HashMap::<Option<Operator>, Vec<usize>>::default();
    let all = rules(specification);
    for (position, rule) in all.iter().enumerate() {
        let Conclusion::Transition(conclusion) = rule.conclusion else { continue };
        let operator = if let Kind::Apply(operator, _) = rule.body[conclusion.source].kind {
            Some(operator)
        } else {
            None
        };
        by_source.entry(operator).or_default().push(position);
    }
    let mut reached = by_source.remove(&None).unwrap_or_default();
    let mut called = Vec::new();
    let [mut next_rule, mut next_operator] = [0; 2];
    loop {
        let mut read = |body: &Body, called: &mut Vec<_>| {
            for node in &body.nodes {
                match node.kind {
                    Kind::Apply(operator, _) | Kind::Fold { operator, .. } => {
                        _ = operators.insert(operator)
                    }
                    Kind::Call(function) => called.extend(functions.remove(&function)),
                    _ => {}
                }
            }
        };
        if let Some(function) = called.pop() {
            let function: Arc<ptss_core::Function> = function;
            read(&function.body, &mut called);
        } else if let Some(&position) = reached.get(next_rule) {
            next_rule += 1;
            read(&all[position].body, &mut called);
        } else if let Some(&operator) = operators.get_index(next_operator) {
            next_operator += 1;
            reached.extend(by_source.remove(&Some(operator)).unwrap_or_default());
        } else {
            reached.sort_unstable();
            return reached.into_iter().map(|position| all[position].clone()).collect();
        }
    }
}
