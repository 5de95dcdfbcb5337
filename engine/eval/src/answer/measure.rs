//! Quantitative premises and their blocks. A set ranges over the subsets of its distributions'
//! supports, which makes the substitution proper in the sense of the paper's §3.

use ptss_core::{
    Candidates, Choice, ClosedBound, ClosedPremise, Distribution, Limit, Outcome, Rational, Term,
    Threshold, Value, next_tuple,
};
use smallvec::SmallVec;

use super::{Driver, Interpreter};
use crate::code::{Operand, Slot};
use crate::plan::{BoundPlan, Measure, SetPlan, Step};

/// What one set may be drawn from.
pub(crate) struct Pool {
    /// The distribution of each bound.
    distributions: SmallVec<[Distribution; 2]>,
    /// The terms in all their supports, sorted.
    terms: Vec<Term>,
    required: Vec<usize>,
}

impl Pool {
    /// The pool of only these candidates, and their old positions. `None` if it lacks a required one.
    fn narrow(&self, candidates: impl Iterator<Item = usize>) -> Option<(Self, Vec<usize>)> {
        let mut kept: Vec<usize> = candidates.collect();
        kept.sort_unstable();
        kept.dedup();
        let required = self
            .required
            .iter()
            .map(|candidate| kept.binary_search(candidate).ok())
            .collect::<Option<_>>()?;
        let terms = kept.iter().map(|&candidate| self.terms[candidate]).collect();
        Some((Self { distributions: self.distributions.clone(), terms, required }, kept))
    }
}

/// A quantitative premise that all of its tuples together satisfy.
#[derive(Clone, Copy)]
pub struct Gate<'a, Support> {
    /// Decides which tuples are enough.
    pub threshold: &'a Threshold,
    /// Each way in which a tuple satisfies the block, after the tuple's position, in order.
    pub members: &'a [(usize, Support)],
    pools: &'a [Pool],
}

impl<Support: Copy> Gate<'_, Support> {
    /// For each largest choice of sets: its quantitative premises, and its members' supports.
    pub fn largest_choices(&self) -> Vec<(Vec<ClosedPremise>, Vec<Support>)> {
        let close = |choice: Choice| {
            let mut premises = Vec::new();
            for ((pool, candidates), chosen) in
                self.pools.iter().zip(&self.threshold.sets).zip(&choice)
            {
                let set: Vec<Term> = pool
                    .terms
                    .iter()
                    .zip(chosen)
                    .filter(|member| *member.1)
                    .map(|member| *member.0)
                    .collect();
                let bounds = candidates.bounds.iter().zip(&pool.distributions);
                premises.extend(
                    bounds.map(|(bound, &distribution)| bound.premise(distribution, set.clone())),
                );
            }
            let members =
                self.members.iter().filter(|(tuple, _)| self.threshold.is_inside(*tuple, &choice));
            (premises, members.map(|member| member.1).collect())
        };
        self.threshold.largest_choices().into_iter().map(close).collect()
    }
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
        if let (Some(is_sure), Some(set)) = (D::IS_SURE, measure.lone_lower_bound()) {
            let passed =
                self.within(rest, support, |this| this.weigh(measure, set, is_sure, support))?;
            return passed.map_or(Ok(()), |support| self.run(rest, support));
        }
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

    /// The commonest case needs no search: the set has all the members that qualify. Gives the
    /// support with which it meets its bound, if it does.
    fn weigh(
        &mut self,
        measure: &'s Measure,
        (element, bound): (Slot, &BoundPlan),
        is_sure: fn(D::Support) -> bool,
        support: D::Support,
    ) -> Outcome<Option<D::Support>> {
        let store = self.machine.store;
        let outer = self.satisfied.len();
        let mut possible = Rational::ZERO;
        let mut sure = Rational::ZERO;
        for (member, weight) in store.branches(self.value(&bound.distribution)?.distribution()) {
            self.machine.poll()?;
            self.environment[element] = member.into();
            for alternative in &measure.alternatives {
                self.run(alternative, support)?;
            }
            let best = self.satisfied.drain(outer..).map(|(_, support)| is_sure(support)).max();
            for (mass, counts) in [(&mut possible, best.is_some()), (&mut sure, best == Some(true))]
            {
                if counts {
                    *mass = &*mass + &weight;
                }
            }
        }
        if possible == Rational::ZERO {
            return Ok(None);
        }
        let threshold = store.rational(self.value(&bound.threshold)?);
        let meets = |mass| mass != Rational::ZERO && bound.comparison.holds(&mass, &threshold);
        Ok(meets(possible).then(|| if meets(sure) { support } else { self.driver.doubt(support) }))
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
        let mut witnesses = Vec::new();
        let mut tuple = vec![0; pools.len()];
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
            if !next_tuple(&mut tuple, |set| pools[set].terms.len()) {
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
        let Some(pools) = pools
            .iter()
            .enumerate()
            .map(|(at, pool)| pool.narrow(group.iter().map(|witness| witness.tuple[at])))
            .collect::<Option<Vec<_>>>()
        else {
            return Ok(());
        };
        let (pools, positions): (Vec<_>, Vec<_>) = pools.into_iter().unzip();
        let pools = &pools[..];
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
        for ways in group.chunk_by(|left, right| left.tuple == right.tuple) {
            members.extend(ways.iter().map(|way| (threshold.tuples.len(), way.support)));
            let tuple = ways[0].tuple.iter().zip(&positions);
            threshold.tuples.push(
                tuple
                    .map(|(candidate, kept)| kept.partition_point(|other| other < candidate))
                    .collect(),
            );
        }
        let optional = threshold.optional(&|_| true).len();
        if optional > self.machine.runtime.limits.subset_support {
            return Err(Limit::SubsetSupport.into());
        }
        // With no candidate to leave out there is one choice of sets, and it has every member.
        if optional == 0 && !threshold.holds(|_| true) {
            return Ok(());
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
            if optional == 0 || threshold.holds(|_| true) {
                for support in self
                    .driver
                    .gate(self.machine, Gate { threshold: &threshold, members: &members, pools })
                {
                    self.run(rest, support)?;
                }
            }
            for &(set, _) in &chosen {
                threshold.sets[set].required.pop();
            }
            if !next_tuple(&mut candidates, |member| pools[chosen[member].0].terms.len()) {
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
    pub(super) fn mass(
        &mut self,
        bound: &BoundPlan,
        slots: &[Slot],
        support: &mut D::Support,
    ) -> Outcome<bool> {
        let mut terms: Vec<Term> =
            slots.iter().map(|&slot| self.environment[slot].term()).collect();
        terms.sort_unstable();
        terms.dedup();
        let distribution = self.value(&bound.distribution)?.distribution();
        let bound = self.close(bound, distribution, &terms)?;
        let mass = bound.weights.iter().fold(Rational::ZERO, |mass, weight| &mass + weight);
        if D::WITNESSES {
            *support = self.driver.assume(bound.premise(distribution, terms), *support);
        }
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
        while next_tuple(&mut included, |_| 2) {
            let size = Rational::from(included.iter().sum::<usize>() as i64);
            let weight =
                store.rat(Rational::ONE.checked_div(&size).expect("the subset is not empty"));
            let subset = terms.iter().zip(&included).filter(|(_, included)| **included == 1);
            let branches: Vec<[Value; 2]> =
                subset.map(|(&term, _)| [term.into(), weight]).collect();
            let subset = self.machine.writer.distinct_branches(&branches);
            self.each(slot, [subset], rest, support)?;
        }
        Ok(())
    }
}
