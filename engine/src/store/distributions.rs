//! Distributions with finite support: lists of term and weight, in the order of the handles.

use smallvec::SmallVec;

use super::{Store, Writer};
use crate::rational::Rational;
use crate::value::{Distribution, Head, NOT_A_TERM, Term, Value};

impl Store {
    /// The number of terms in the support.
    #[inline(always)]
    pub fn support_len(&self, distribution: Distribution) -> usize {
        match distribution.as_dirac() {
            Some(_) => 1,
            None => self.distributions.get(distribution.0 & !NOT_A_TERM).len() / 2,
        }
    }

    /// The terms of the support with their probabilities, in no meaningful order.
    pub fn branches(&self, distribution: Distribution) -> impl Iterator<Item = (Term, Rational)> {
        self.weighted(distribution).map(|(term, weight)| (term, self.rational(weight)))
    }

    #[inline(always)]
    pub(crate) fn branch(&self, distribution: Distribution, position: usize) -> (Term, Value) {
        match distribution.as_dirac() {
            Some(term) => (term, Value::ONE),
            None => {
                let list = self.distributions.get(distribution.0 & !NOT_A_TERM);
                (list.get(2 * position).term(), list.get(2 * position + 1))
            }
        }
    }

    #[inline(always)]
    pub(crate) fn weighted(
        &self,
        distribution: Distribution,
    ) -> impl Iterator<Item = (Term, Value)> {
        (0..self.support_len(distribution)).map(move |position| self.branch(distribution, position))
    }

    /// The terms of the support, in no meaningful order.
    #[inline(always)]
    pub fn support(&self, distribution: Distribution) -> impl Iterator<Item = Term> {
        self.weighted(distribution).map(|(term, _)| term)
    }

    /// The probability of a term in the support.
    pub fn probability(&self, distribution: Distribution, term: Term) -> Option<Rational> {
        let (mut low, mut high) = (0, self.support_len(distribution));
        while low < high {
            let middle = low.midpoint(high);
            match self.branch(distribution, middle) {
                (found, weight) if found == term => return Some(self.rational(weight)),
                (found, _) if found < term => low = middle + 1,
                _ => high = middle,
            }
        }
        None
    }

    #[inline]
    fn times(&self, left: Value, right: Value) -> Value {
        match (left, right) {
            (Value::ONE, other) | (other, Value::ONE) => other,
            _ => self.rat(&self.rational(left) * &self.rational(right)),
        }
    }
}

impl Writer<'_> {
    /// The distribution of `[term, weight]` branches with distinct terms and a total weight of 1.
    pub(crate) fn distinct_branches(&mut self, branches: &mut [[Value; 2]]) -> Distribution {
        if let [[only, _]] = branches {
            return only.distribution();
        }
        branches.sort_unstable_by_key(|[term, _]| *term);
        let cursor = &mut self.cursors.distributions;
        Distribution(
            self.store.distributions.intern(cursor, 0, branches.as_flattened()) | NOT_A_TERM,
        )
    }

    /// The convex combination of `[weight, distribution]` parts, whose weights the caller checked.
    pub(crate) fn mixture(&mut self, parts: &[[Value; 2]]) -> Distribution {
        let store = self.store;
        self.collect_branches(|_, branches| {
            for &[scale, part] in parts {
                let scaled = |(term, weight): (Term, _)| [term.into(), store.times(scale, weight)];
                branches.extend(store.weighted(part.distribution()).map(scaled));
            }
            branches.sort_unstable_by_key(|[term, _]| *term);
            branches.dedup_by(|[term, weight], [kept, total]| {
                if term == kept {
                    *total = store.rat(&store.rational(*total) + &store.rational(*weight));
                }
                term == kept
            });
        })
    }

    /// The paper's `(∏θᵢ)∘g⁻¹` for an operator `g`: the arguments at the `sampled` positions are
    /// drawn independently, and the others are kept whole.
    pub(crate) fn product(
        &mut self,
        head: Head,
        arguments: &[Value],
        sampled: &[usize],
    ) -> Distribution {
        let store = self.store;
        let mut chosen = SmallVec::<[Value; 4]>::from_slice(arguments);
        let mut odometer = SmallVec::<[usize; 4]>::from_elem(0, sampled.len());
        let size = |position: usize| store.support_len(arguments[position].distribution());
        self.collect_branches(|writer, branches| {
            loop {
                let mut weight = Value::ONE;
                for (&position, &digit) in sampled.iter().zip(&odometer) {
                    let (term, factor) = store.branch(arguments[position].distribution(), digit);
                    chosen[position] = term.into();
                    weight = store.times(weight, factor);
                }
                branches.push([writer.term(head, &chosen).into(), weight]);
                if !crate::odometer::advance(&mut odometer, |digit| size(sampled[digit])) {
                    break;
                }
            }
        })
    }

    fn collect_branches(
        &mut self,
        fill: impl FnOnce(&mut Self, &mut Vec<[Value; 2]>),
    ) -> Distribution {
        let mut branches = std::mem::take(&mut self.cursors.branches);
        branches.clear();
        fill(self, &mut branches);
        let distribution = self.distinct_branches(&mut branches);
        self.cursors.branches = branches;
        distribution
    }
}
