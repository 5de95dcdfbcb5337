//! Keeps the data variables that all members of a set share from becoming local to its block.
//!
//! The language tells the two apart by whether a variable occurs outside the block, and unfolding can
//! take the last such occurrence away. So each shared one gets a *pin*: an item that only lists it.
//! Subsumption matches pins like any other item, so it never takes a local variable for a shared one.

use crate::Set;
use crate::terms::{Head, Id, Rule, Terms};

fn is_pin(terms: &Terms, item: Id) -> bool {
    terms[item].head == Head::List
}

/// The rule with one pin for each data variable that a block shares, and no others.
pub(super) fn pin(terms: &mut Terms, rule: &Rule) -> Rule {
    let whole = rule.node(terms);
    let mut rule = rule.clone();
    let blocks = rule.items.iter().filter(|&&item| terms[item].head == Head::Block);
    let shared: Set<Id> = blocks
        .flat_map(|&block| terms.shared(block, whole))
        .filter(|&variable| terms[variable].sort.is_data())
        .collect();
    rule.items.retain(|&item| !is_pin(terms, item));
    rule.items.extend(shared.into_iter().map(|variable| terms.list([variable])));
    rule
}

/// The rule as it can be written: without pins, but with `v == v` where nothing else shares `v`.
pub(super) fn unpin(terms: &mut Terms, rule: &Rule) -> Rule {
    let pinned = pin(terms, rule);
    let mut rule = rule.clone();
    rule.items.retain(|&item| !is_pin(terms, item));
    let implied = pin(terms, &rule).items;
    for item in pinned.items.into_iter().filter(|item| !implied.contains(item)) {
        rule.items.push(terms.tautology(terms[item].children[0]));
    }
    rule
}
