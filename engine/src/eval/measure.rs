//! Quantitative premises and their blocks.

use smallvec::SmallVec;

use super::threshold::{Candidates, ClosedBound};
use super::{Driver, Interpreter, Threshold};
use crate::code::{Operand, Slot};
use crate::fault::{Limit, Outcome};
use crate::odometer;
use crate::plan::{BoundPlan, Measure, SetPlan, Step};
use crate::rational::Rational;
use crate::value::{Distribution, Term, Value};

/// What one set may be drawn from.
struct Pool {
    /// The distribution of each bound.
    distributions: SmallVec<[Distribution; 2]>,
    /// The terms in all their supports, sorted.
    terms: Vec<Term>,
    required: Vec<usize>,
}

/// One way in which a tuple of members satisfies a block.
struct Witness<Support> {
    shared: Vec<Value>,
    tuple: Vec<usize>,
    support: Support,
}

impl<'s, D: Driver> Interpreter<'_, 's, D> {
    #[inline(never)]
    pub(super) fn measure(
        &mut self,
        measure: &'s Measure,
        rest: &'s [Step],
        support: D::Support,
    ) -> Outcome {
        let mut pools = Vec::with_capacity(measure.sets.len());
        for set in &measure.sets {
            let Some(pool) = self.pool(set)? else { return Ok(()) };
            pools.push(pool);
        }
        let mut witnesses =
            self.within(rest, support, |this| this.witnesses(measure, &pools, support))?;
        witnesses.sort_by(|left, right| left.shared.cmp(&right.shared));
        for group in witnesses.chunk_by(|left, right| left.shared == right.shared) {
            self.bind(&measure.shared, group[0].shared.iter().copied());
            // A fault in one threshold must not hide the other values of the shared variables.
            self.choose(measure, &pools, group, rest)
                .or_else(|fault| self.recover(fault, support))?;
        }
        Ok(())
    }

    /// `None` if no proper substitution exists for the set.
    fn pool(&mut self, set: &SetPlan) -> Outcome<Option<Pool>> {
        let store = self.machine.store;
        let distributions =
            set.bounds.iter().map(|bound| Ok(self.value(&bound.distribution)?.distribution()));
        let distributions = distributions.collect::<Outcome<SmallVec<[_; 2]>>>()?;
        let first = set
            .fixed
            .map_or_else(|| distributions[0], |slot| self.environment[slot].distribution());
        let is_proper = |term: &Term| {
            distributions.iter().all(|&d| d == first || store.probability(d, *term).is_some())
        };
        let terms: Vec<Term> = store.support(first).filter(is_proper).collect();
        let required = match set.fixed {
            Some(_) => {
                (terms.len() == store.support_len(first)).then(|| (0..terms.len()).collect())
            }
            None => (set.required.iter())
                .map(|&slot| terms.binary_search(&self.environment[slot].term()).ok())
                .collect(),
        };
        Ok(required.filter(|_| !terms.is_empty()).map(|required| Pool {
            distributions,
            terms,
            required,
        }))
    }

    /// Runs the block on every tuple, in the order of the tuples.
    fn witnesses(
        &mut self,
        measure: &'s Measure,
        pools: &[Pool],
        support: D::Support,
    ) -> Outcome<Vec<Witness<D::Support>>> {
        let outer = self.satisfied.len();
        let (mut witnesses, mut tuple) = (Vec::new(), vec![0; pools.len()]);
        loop {
            self.machine.poll()?;
            for ((set, pool), &candidate) in measure.sets.iter().zip(pools).zip(&tuple) {
                self.environment[set.element] = pool.terms[candidate].into();
            }
            for alternative in &measure.alternatives {
                self.run(alternative, support)?;
            }
            let found = self.satisfied.drain(outer..);
            witnesses.extend(found.map(|(shared, support)| Witness {
                shared,
                tuple: tuple.clone(),
                support,
            }));
            if !odometer::advance(&mut tuple, |set| pools[set].terms.len()) {
                return Ok(witnesses);
            }
        }
    }

    /// Goes on with each choice of members for which the witnesses carry enough mass.
    fn choose(
        &mut self,
        measure: &Measure,
        pools: &[Pool],
        group: &[Witness<D::Support>],
        rest: &'s [Step],
    ) -> Outcome {
        let mut threshold = Threshold { sets: Vec::new(), tuples: Vec::new() };
        for (set, pool) in measure.sets.iter().zip(pools) {
            let bounds = set.bounds.iter().zip(&pool.distributions);
            let bounds =
                bounds.map(|(bound, &distribution)| self.close(bound, distribution, &pool.terms));
            let bounds = bounds.collect::<Outcome<_>>()?;
            threshold.sets.push(Candidates {
                len: pool.terms.len(),
                bounds,
                required: pool.required.clone(),
            });
        }
        let mut members = Vec::with_capacity(group.len());
        for witness in group {
            if threshold.tuples.last() != Some(&witness.tuple) {
                threshold.tuples.push(witness.tuple.clone());
            }
            members.push((threshold.tuples.len() - 1, witness.support));
        }
        if threshold.optional(&|_| true).len() > self.machine.runtime.limits.subset_support {
            return Err(Limit::SubsetSupport.into());
        }
        let sets = measure.sets.iter().enumerate();
        let chosen: Vec<(usize, Slot)> =
            sets.flat_map(|(at, set)| set.chosen.iter().map(move |&y| (at, y))).collect();
        let mut candidates = vec![0; chosen.len()];
        loop {
            self.machine.poll()?;
            for (&(set, slot), &candidate) in chosen.iter().zip(&candidates) {
                self.environment[slot] = pools[set].terms[candidate].into();
                threshold.sets[set].required.push(candidate);
            }
            if threshold.holds(|_| true) {
                let support = self.driver.gate(&threshold, &members);
                self.run(rest, support)?;
            }
            for &(set, _) in &chosen {
                threshold.sets[set].required.pop();
            }
            if !odometer::advance(&mut candidates, |member| pools[chosen[member].0].terms.len()) {
                return Ok(());
            }
        }
    }

    fn close(
        &mut self,
        bound: &BoundPlan,
        distribution: Distribution,
        terms: &[Term],
    ) -> Outcome<ClosedBound> {
        let store = self.machine.store;
        Ok(ClosedBound {
            weights: terms
                .iter()
                .filter_map(|&term| store.probability(distribution, term))
                .collect(),
            comparison: bound.comparison,
            threshold: store.rational(self.value(&bound.threshold)?),
        })
    }

    /// Whether the set of the terms in `slots` meets the bound.
    pub(super) fn mass(&mut self, bound: &BoundPlan, slots: &[Slot]) -> Outcome<bool> {
        let mut terms: Vec<Term> =
            slots.iter().map(|&slot| self.environment[slot].term()).collect();
        terms.sort_unstable();
        terms.dedup();
        let distribution = self.value(&bound.distribution)?.distribution();
        let bound = self.close(bound, distribution, &terms)?;
        let mass = bound.weights.iter().fold(Rational::ZERO, |mass, weight| &mass + weight);
        Ok(bound.comparison.holds(&mass, &bound.threshold))
    }

    /// Runs `rest` with each non-empty subset of a support in `slot`.
    pub(super) fn subsets(
        &mut self,
        slot: Slot,
        distribution: &Operand,
        rest: &'s [Step],
        support: D::Support,
    ) -> Outcome {
        let store = self.machine.store;
        let terms: Vec<Term> = store.support(self.value(distribution)?.distribution()).collect();
        if terms.len() > self.machine.runtime.limits.subset_support {
            return Err(Limit::SubsetSupport.into());
        }
        let mut included = vec![0; terms.len()];
        while odometer::advance(&mut included, |_| 2) {
            let size = Rational::from(included.iter().sum::<usize>() as i64);
            let weight =
                store.rat(Rational::ONE.checked_div(&size).expect("the subset is not empty"));
            let subset = terms.iter().zip(&included).filter(|(_, included)| **included == 1);
            let mut branches: Vec<[Value; 2]> =
                subset.map(|(&term, _)| [term.into(), weight]).collect();
            let subset = self.machine.writer.distinct_branches(&mut branches);
            self.each(slot, [subset], rest, support)?;
        }
        Ok(())
    }
}
