//! Drops the rules that say nothing more than another.

use ptss_core::Operator;

use super::Derived;
use crate::terms::{Id, Rule, Substitution, Terms};
use crate::{Map, Outcome};

/// How many more nodes may be compared. The search is NP-complete, and giving up only keeps a rule
/// that could have gone.
#[derive(Clone, Copy)]
pub(super) struct Fuel(usize);

impl Default for Fuel {
    fn default() -> Self {
        Self(10_000_000)
    }
}

impl Fuel {
    fn spend(&mut self, nodes: usize) -> bool {
        self.0 = self.0.saturating_sub(nodes);
        self.0 > 0
    }

    /// Whether an instance of `general` has the conclusion of `special` and only premises of its.
    pub(super) fn subsumes(
        &mut self,
        terms: &mut Terms,
        general: &Rule,
        special: &Rule,
        fixed: &Substitution,
    ) -> bool {
        let mut substitution = fixed.clone();
        if !self.spend(terms[general.conclusion].size)
            || !terms.is_instance(general.conclusion, special.conclusion, &mut substitution)
        {
            return false;
        }
        let mut stack = vec![(0, substitution)];
        while let Some((done, substitution)) = stack.pop() {
            let Some(&item) = general.items.get(done) else { return true };
            if !self.spend(
                special
                    .items
                    .len()
                    .saturating_mul(terms[item].size.saturating_add(substitution.len())),
            ) {
                break;
            }
            for &candidate in &special.items {
                let mut extended = substitution.clone();
                if terms[item].sort == terms[candidate].sort
                    && terms.is_instance(item, candidate, &mut extended)
                {
                    stack.push((done + 1, extended));
                }
            }
        }
        false
    }
}

/// Rules, arranged so that those that may subsume another are found without a scan.
#[derive(Default)]
pub(super) struct Index<'r>(Map<Key, Vec<&'r Rule>>);

/// The source's operator, with the source and the label if they are closed.
type Key = (Option<Operator>, Option<(Id, Id)>);

fn key(terms: &Terms, rule: &Rule) -> Key {
    let [source, label] = terms.parts(rule.conclusion);
    (
        terms.operator_of(source),
        (terms[source].is_value && terms[label].is_value).then_some((source, label)),
    )
}

impl<'r> Index<'r> {
    pub(super) fn insert(&mut self, terms: &Terms, rule: &'r Rule) {
        self.0.entry(key(terms, rule)).or_default().push(rule);
    }

    pub(super) fn subsumes(
        &self,
        terms: &mut Terms,
        rule: &Rule,
        fuel: &mut Fuel,
    ) -> Outcome<bool> {
        terms.poll()?;
        let key = key(terms, rule);
        let mut candidates = self
            .0
            .get(&key)
            .into_iter()
            .chain(key.1.and_then(|_| self.0.get(&(key.0, None))))
            .flatten();
        Ok(fuel.0 > 0
            && candidates
                .any(|general| fuel.subsumes(terms, general, rule, &Substitution::default())))
    }
}

/// The rules that no other subsumes, and the first of any that subsume each other.
pub(super) fn minimal(
    terms: &mut Terms,
    mut rules: Vec<Derived>,
    fuel: &mut Fuel,
) -> Outcome<Vec<Derived>> {
    // Once against the earlier rules and once against the later ones.
    for _ in 0..2 {
        let mut index = Index::default();
        let mut kept = Vec::new();
        for derived in &rules {
            if !index.subsumes(terms, &derived.rule, fuel)? {
                index.insert(terms, &derived.rule);
                kept.push(derived.clone());
            }
        }
        kept.reverse();
        rules = kept;
    }
    Ok(rules)
}
