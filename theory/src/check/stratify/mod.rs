//! Searches for a stratification of all closed terms.
//!
//! One exists exactly if no chain from conclusions to premises passes infinitely many negative ones.
//! A measure under which no premise rises rules out, for the tail of such a chain, the premises at
//! which it falls. Measures are found one after another, and compared lexicographically, until no
//! negative premise is left; for a strict stratification, until no premise is.
//!
//! Where no measure fits all rules at once, each group of premises that can follow one another gets
//! its own. A group that has none is searched for a cycle. See the paper's §3.1.

mod cycles;
mod index;
mod instances;
mod linear;
mod narrowing;
mod needs;
mod pairs;
mod size;

use std::sync::Arc;

use ptss_core::Rule;
use ptss_frontend::Specification;

use super::Answer;
use crate::solve::Theory;
use crate::{Outcome, Set};
use needs::Need;
use pairs::{Lets, Order, Pair, pairs};

/// The measure that ranks the strongly connected components of the needs.
const COMPONENTS: &str = "which instances can be premises of which";

struct Search<'r> {
    strict: bool,
    lets: Lets,
    pairs: Vec<Pair<'r>>,
    measures: Vec<String>,
}

pub(super) fn stratify(
    specification: &mut Specification,
    rules: &[Arc<Rule>],
    strict: bool,
) -> Outcome<(Answer, Vec<String>)> {
    match Search::by_measures(specification, rules, strict) {
        (search, None) => Ok(search.witness()),
        (search, Some(left)) => search.finish(&left, specification),
    }
}

/// Whether measures alone stratify some of the rules. The further searches need all of them.
pub(super) fn has_measures(specification: &Specification, rules: &[Arc<Rule>]) -> bool {
    [false, true]
        .into_iter()
        .any(|strict| Search::by_measures(specification, rules, strict).1.is_none())
}

impl<'r> Search<'r> {
    /// Finds measures for as long as it can, and gives the pairs that are left if any of them matters.
    fn by_measures(
        specification: &Specification,
        rules: &'r [Arc<Rule>],
        strict: bool,
    ) -> (Self, Option<Vec<Pair<'r>>>) {
        let lets: Lets =
            specification.definitions().map(|definition| (definition.id, definition)).collect();
        let mut search = Search { strict, pairs: pairs(rules, &lets), lets, measures: Vec::new() };
        let mut left = search.pairs.clone();
        while left.iter().any(|pair| strict || pair.premise.is_negative) {
            match search.measure(&mut left, specification) {
                Some(measure) => search.measures.push(measure),
                None => return (search, Some(left)),
            }
        }
        (search, None)
    }

    /// Drops the pairs at which some measure falls while it rises at none, and describes it.
    fn measure(&self, pairs: &mut Vec<Pair>, specification: &Specification) -> Option<String> {
        size::settle(pairs, &self.lets, specification)
            .or_else(|| Order::Labels.settle(pairs, self.strict, specification))
            .or_else(|| Order::Operators.settle(pairs, self.strict, specification))
    }

    fn witness(self) -> (Answer, Vec<String>) {
        if self.measures.is_empty() {
            let kind = if self.strict { "" } else { "negative " };
            return (Answer::Yes, vec![format!("in one stratum, since there is no {kind}premise")]);
        }
        let line = |(position, measure)| {
            format!("{} {measure}", if position == 0 { "by" } else { "then by" })
        };
        (Answer::Yes, self.measures.into_iter().enumerate().map(line).collect())
    }

    /// Decides what no measure for all of `left` has.
    fn finish(
        mut self,
        left: &[Pair],
        specification: &mut Specification,
    ) -> Outcome<(Answer, Vec<String>)> {
        let matters = |pair: &&Pair| self.strict || pair.premise.is_negative;
        let suspects: Set<&str> =
            left.iter().filter(matters).map(|pair| &*pair.rule.name).collect();
        if let Some(cycle) = cycles::find(specification, &suspects, self.strict)? {
            return Ok((Answer::No, cycle));
        }
        let mut theory = Theory::new(specification);
        let unknown = |suspects: Set<&str>| {
            let suspects = Vec::from_iter(suspects).join(", ");
            (Answer::Unknown, vec![format!("no measure was found for {suspects}")])
        };
        match self.search_needs(&mut theory, left) {
            Ok(Ok(stuck)) if stuck.is_empty() => Ok(self.witness()),
            Ok(Ok(stuck)) => {
                let stuck = stuck.iter().filter(|need| self.strict || need.is_negative);
                Ok(unknown(stuck.map(|need| &*need.rule).collect()))
            }
            Ok(Err(cycle)) => Ok((Answer::No, cycle)),
            // A function or a relation that cannot be evaluated leaves the question open.
            Err(_) => theory.terms.poll().map(|()| unknown(suspects)),
        }
    }

    /// The needs that no measure was found for, or a cycle.
    fn search_needs(
        &mut self,
        theory: &mut Theory,
        left: &[Pair],
    ) -> Outcome<Result<Vec<Need>, Vec<String>>> {
        let all = needs::needs(theory)?;
        debug_assert_eq!(all.len(), self.pairs.len());
        let mut measures = Set::from_iter([COMPONENTS.to_owned()]);
        let open = left.iter().map(|pair| all[pair.number].clone()).collect();
        let mut instances = Vec::new();
        for need in self.settle(theory, open, &mut measures)? {
            instances.append(&mut instances::enumerate(theory, need)?);
        }
        let stuck = self.settle(theory, instances, &mut measures)?;
        self.measures.extend(measures);
        Ok(narrowing::find(theory, &stuck, self.strict)?.map_or(Ok(stuck), Err))
    }

    /// Gives each cyclic group measures of its own. What is left of those that have none remains.
    fn settle(
        &self,
        theory: &mut Theory,
        needs: Vec<Need>,
        measures: &mut Set<String>,
    ) -> Outcome<Vec<Need>> {
        let terms = &mut theory.terms;
        let mut groups = needs::cyclic(terms, needs, self.strict)?;
        let mut stuck = Vec::new();
        while let Some(mut group) = groups.pop() {
            let numbers: Set<usize> = group.iter().map(|need| need.pair).collect();
            let mut pairs = numbers.iter().map(|&number| self.pairs[number].clone()).collect();
            let measure = self.measure(&mut pairs, terms.specification);
            let kept: Set<usize> = pairs.iter().map(|pair| pair.number).collect();
            group.retain(|need| kept.contains(&need.pair));
            match measure.or_else(|| index::settle(terms, &mut group)) {
                Some(measure) => {
                    measures.insert(measure);
                    groups.append(&mut needs::cyclic(terms, group, self.strict)?);
                }
                None => stuck.append(&mut group),
            }
        }
        Ok(stuck)
    }
}
