//! The lemmas that only substitute: one rule for each operator, and for each term of the universe.

use ptss_core::Sort;

use super::{Derived, Goal, sharing};
use crate::check::{self, Dependencies};
use crate::terms::{Head, Id, Rule, Substitution, Terms};
use crate::{Outcome, Set};

/// The specification's rules, each with an operator as its source. Unless that is all that `goal`
/// asks, no variable of theirs ranges over the universe.
pub(super) fn rules(terms: &mut Terms, goal: Goal) -> Outcome<Vec<Derived>> {
    let universe: Vec<_> = terms.specification.universe().collect();
    let universe = universe.into_iter().map(|term| terms.import(Sort::Term, term)).collect();
    let universe = terms.sorted(universe)?;
    let mut all = Vec::new();
    for original in check::rules(terms.specification) {
        let (rule, imported) = terms.import_rule(&original);
        let whole = sharing::pin(terms, &rule).node(terms);
        let whole = terms.name_wildcards(whole, |terms, sort| terms.variable("_", sort));
        // Substitution runs the loops and calls that are closed already.
        let mut rules = vec![rule.with_node(terms, whole).apply(terms, &Substitution::default())?];
        for var in Dependencies::new(&original)
            .over_universe()
            .into_iter()
            .filter(|_| goal != Goal::Ntmuft)
        {
            let instances = rules
                .iter()
                .map(|rule| over(terms, rule, imported.variables[var.index()], &universe));
            rules = instances.collect::<Outcome<Vec<_>>>()?.concat();
        }
        for rule in rules {
            all.extend(for_each_operator(terms, rule)?);
        }
    }
    if goal != Goal::Ntmuft && all.iter().any(|rule| has_term_target(terms, rule)) {
        all = all.iter().map(|rule| with_term_targets(terms, rule)).collect::<Outcome<_>>()?;
    }
    Ok(all
        .into_iter()
        .map(|rule| Derived { origins: Set::from_iter([rule.name.clone()]), rule })
        .collect())
}

fn for_each_operator(terms: &mut Terms, rule: Rule) -> Outcome<Vec<Rule>> {
    let [source] = terms.parts(rule.conclusion);
    if !terms.is_variable(source) {
        return Ok(vec![rule]);
    }
    let operators: Vec<_> = terms.specification.operators().collect();
    let instance = |operator| {
        let symbol = terms.specification.operator(operator);
        let sorts = [&symbol.indices[..], &symbol.arguments].concat();
        let variables = sorts.into_iter().map(|sort| terms.variable("_", sort)).collect();
        let term = terms.make(Head::Apply(operator), variables, Sort::Term);
        rule.apply(terms, &Substitution::from_iter([(source, term)]))
    };
    operators.into_iter().map(instance).collect()
}

/// A variable that only one block has may differ for each member, so there it gives alternatives.
fn over(terms: &mut Terms, rule: &Rule, variable: Id, universe: &[Id]) -> Outcome<Vec<Rule>> {
    let choices = universe.iter().map(|&term| Substitution::from_iter([(variable, term)]));
    let whole = rule.node(terms);
    let is_home = |&item: &Id| {
        terms[item].head == Head::Block
            && terms.variables(item).contains(&variable)
            && !terms.shared(item, whole).contains(&variable)
    };
    let Some(position) = rule.items.iter().position(is_home) else {
        return choices
            .map(|choice| terms.poll().and_then(|()| rule.apply(terms, &choice)))
            .collect();
    };
    let (mut rule, block) = (rule.clone(), terms.items(rule.items[position]));
    let mut alternatives = Set::default();
    for choice in choices {
        for &alternative in &block[2..] {
            terms.poll()?;
            alternatives.insert(terms.apply(alternative, &choice)?);
        }
    }
    rule.items[position] =
        terms.premise(Head::Block, [&block[..2], &Vec::from_iter(alternatives)].concat());
    Ok(vec![rule])
}

fn has_term_target(terms: &mut Terms, rule: &Rule) -> bool {
    let premises = terms.list(rule.items.clone());
    terms.walk(premises, |_| true).any(|node| {
        terms[node].head == Head::Positive && terms[terms[node].children[2]].head == Head::Dirac
    })
}

/// The format has term targets only where all distributions are Dirac. They unify with other
/// rules' targets once those are written as terms too.
fn with_term_targets(terms: &mut Terms, rule: &Rule) -> Outcome<Rule> {
    let whole = rule.node(terms);
    let mut substitution = Substitution::default();
    for variable in terms.variables(whole) {
        if terms[variable].sort == Sort::Dist {
            let term = terms.variable("_", Sort::Term);
            substitution.insert(variable, terms.dirac(term));
        }
    }
    rule.apply(terms, &substitution)
}
