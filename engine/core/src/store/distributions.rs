//! Distributions with finite support: lists of branches, in the order of their terms' handles.

use smallvec::SmallVec;

use super::branches::{Branch, LISTED, encode};
use super::terms::{BATCH, Shape};
use super::{Store, Writer, lists};
use crate::rational::Rational;
use crate::value::{Distribution, Head, NOT_A_TERM, Term, Value};

impl Store {
    /// The number of terms in the support.
    #[inline(always)]
    pub fn support_len(&self, distribution: Distribution) -> usize {
        self.listed(distribution).len()
    }

    /// The terms of the support with their probabilities, in no meaningful order.
    pub fn branches(&self, distribution: Distribution) -> impl Iterator<Item = (Term, Rational)> {
        self.weighted(distribution).map(|(term, weight)| (term, self.rational(weight)))
    }

    #[inline(always)]
    fn branch(&self, distribution: Distribution, position: usize) -> Branch {
        self.listed(distribution).get(position)
    }

    #[inline(always)]
    pub(super) fn packed(
        &self,
        distribution: Distribution,
    ) -> impl ExactSizeIterator<Item = Branch> {
        let branches = self.listed(distribution);
        (0..branches.len()).map(move |position| branches.get(position))
    }

    #[inline(always)]
    fn weight(&self, branch: Branch) -> Value {
        match branch.weight() {
            weight if weight & LISTED != 0 => self.lists.get(weight & !LISTED).get(0),
            weight => Value(u64::from(weight >> 16) << 32 | u64::from(weight & 0xffff)),
        }
    }

    /// The terms of the support, each with its probability as a `rat` value.
    #[inline(always)]
    pub fn weighted(&self, distribution: Distribution) -> impl Iterator<Item = (Term, Value)> {
        self.packed(distribution).map(|branch| (branch.term(), self.weight(branch)))
    }

    /// The terms of the support, in no meaningful order.
    #[inline(always)]
    pub fn support(&self, distribution: Distribution) -> impl ExactSizeIterator<Item = Term> {
        self.packed(distribution).map(Branch::term)
    }

    /// The probability of a term in the support.
    pub fn probability(&self, distribution: Distribution, term: Term) -> Option<Rational> {
        let mut low = 0;
        let mut high = self.support_len(distribution);
        while low < high {
            let middle = low.midpoint(high);
            match self.branch(distribution, middle) {
                found if found.term() == term => return Some(self.rational(self.weight(found))),
                found if found.term() < term => low = middle + 1,
                _ => high = middle,
            }
        }
        None
    }

    /// Visits each way to draw the arguments at the `sampled` positions, with its probability.
    #[inline]
    pub(super) fn outcomes(
        &self,
        arguments: &[Value],
        sampled: &[usize],
        mut visit: impl FnMut(&[Value], Value),
    ) {
        let mut chosen = SmallVec::<[Value; 4]>::from_slice(arguments);
        let mut odometer = SmallVec::<[usize; 4]>::from_elem(0, sampled.len());
        let size = |position: usize| self.support_len(arguments[position].distribution());
        loop {
            let mut weight = Value::ONE;
            for (&position, &digit) in sampled.iter().zip(&odometer) {
                let branch = self.branch(arguments[position].distribution(), digit);
                chosen[position] = branch.term().into();
                weight = self.times(weight, self.weight(branch));
            }
            visit(&chosen, weight);
            if !crate::odometer::next_tuple(&mut odometer, |digit| size(sampled[digit])) {
                break;
            }
        }
    }

    /// The sum of positive weights. Small ones are cancelled once, at the end.
    fn total(&self, weights: impl Iterator<Item = Value> + Clone) -> Rational {
        match Value::unreduced_sum(weights.clone()).map(|(above, below)| (above.try_into(), below))
        {
            Some((Ok(above), below)) => Rational::reduce(above, below),
            _ => weights.fold(Rational::ZERO, |sum, weight| &sum + &self.rational(weight)),
        }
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
    #[inline]
    fn branch(&mut self, term: Term, weight: Value) -> Branch {
        let packed = match (weight.0 >> 32, weight.0 as u32) {
            (numerator @ ..0x8000, denominator @ 1..=0xffff) => {
                (numerator as u32) << 16 | denominator
            }
            _ => LISTED | self.store.lists.intern(&mut self.cursors.lists, 0, &[weight]),
        };
        Branch(packed.into()).moved(term)
    }

    /// The distribution of `[term, weight]` branches with distinct terms and a total weight of 1.
    pub fn distinct_branches(&mut self, branches: &[[Value; 2]]) -> Distribution {
        self.collect_branches(|writer, packed| {
            packed
                .extend(branches.iter().map(|&[term, weight]| writer.branch(term.term(), weight)));
        })
    }

    /// The convex combination of `[weight, distribution]` parts, whose weights the caller checked.
    pub fn mixture(&mut self, parts: &[[Value; 2]]) -> Distribution {
        let mut branches = std::mem::take(&mut self.cursors.branches);
        branches.clear();
        self.mix(parts, &mut branches);
        let mixture = self.sorted_branches(&branches);
        self.cursors.branches = branches;
        mixture
    }

    /// Appends its branches, in their order.
    #[inline]
    pub(super) fn mix(&mut self, parts: &[[Value; 2]], out: &mut Vec<Branch>) {
        let store = self.store;
        if let [[p, left], [q, right]] = *parts
            && let [Some(left), Some(right)] =
                [left, right].map(|part| part.distribution().as_dirac())
            && left != right
        {
            let [first, second] = [self.branch(left, p), self.branch(right, q)];
            return out.extend([first.min(second), first.max(second)]);
        }
        let mut branches = SmallVec::<[(Term, Value); 32]>::new();
        for &[scale, part] in parts {
            match part.distribution().as_dirac() {
                Some(term) => branches.push((term, scale)),
                None => branches.extend(
                    store
                        .weighted(part.distribution())
                        .map(|(term, weight)| (term, store.times(scale, weight))),
                ),
            }
        }
        branches.sort_unstable_by_key(|branch| branch.0);
        for same in branches.chunk_by(|left, right| left.0 == right.0) {
            let weight = match same {
                [(_, only)] => *only,
                _ => store.rat(store.total(same.iter().map(|branch| branch.1))),
            };
            out.push(self.branch(same[0].0, weight));
        }
    }

    /// The paper's `(∏θᵢ)∘g⁻¹` (§2) for an operator `g`: the arguments at the `sampled` positions are
    /// drawn independently, and the others are kept whole.
    pub fn product(&mut self, head: Head, arguments: &[Value], sampled: &[usize]) -> Distribution {
        let store = self.store;
        if let ([left, right], [0, 1]) = (arguments, sampled) {
            return self.pair(head, left.distribution(), right.distribution());
        }
        self.collect_branches(|writer, branches| {
            let mut shapes = SmallVec::new();
            store.outcomes(arguments, sampled, |chosen, weight| {
                branches.push(writer.branch(Term(0), weight));
                shapes.push(writer.shape(head, chosen));
                writer.place_branches(&mut shapes, branches, BATCH);
            });
            writer.place_branches(&mut shapes, branches, 0);
        })
    }

    /// The product for a binary operator that draws from both sides.
    fn pair(&mut self, head: Head, left: Distribution, right: Distribution) -> Distribution {
        let store = self.store;
        self.collect_branches(|writer, branches| {
            let mut shapes = SmallVec::new();
            for second in store.packed(right) {
                // Neighbours often have one weight, and multiplying is dearer than comparing.
                let mut last = None;
                for first in store.packed(left) {
                    let branch = match last {
                        Some((same, branch)) if same == first.weight() => branch,
                        _ => writer.branch(
                            first.term(),
                            store.times(store.weight(first), store.weight(second)),
                        ),
                    };
                    last = Some((first.weight(), branch));
                    branches.push(branch);
                    shapes.push([head.0, first.term().0, second.term().0]);
                    writer.place_branches(&mut shapes, branches, BATCH);
                }
            }
            writer.place_branches(&mut shapes, branches, 0);
        })
    }

    /// Gives the last branches the terms with these shapes, once there are `enough` to intern side by side.
    #[inline(always)]
    fn place_branches(
        &mut self,
        shapes: &mut SmallVec<[Shape; BATCH]>,
        branches: &mut [Branch],
        enough: usize,
    ) {
        if shapes.len() >= enough {
            let start = branches.len() - shapes.len();
            self.terms(shapes, |at, term| branches[start + at] = branches[start + at].moved(term));
            shapes.clear();
        }
    }

    /// The distribution of the branches that `fill` gives, whose terms are distinct.
    #[inline]
    pub(super) fn collect_branches(
        &mut self,
        fill: impl FnOnce(&mut Self, &mut Vec<Branch>),
    ) -> Distribution {
        let mut branches = std::mem::take(&mut self.cursors.branches);
        branches.clear();
        fill(self, &mut branches);
        branches.sort_unstable();
        let distribution = self.sorted_branches(&branches);
        self.cursors.branches = branches;
        distribution
    }

    #[inline]
    pub(super) fn sorted_branches(&mut self, branches: &[Branch]) -> Distribution {
        debug_assert!(!branches.is_empty(), "a distribution has mass");
        debug_assert!(
            branches.is_sorted_by(|left, right| left.term() < right.term()),
            "equal distributions must be equal lists"
        );
        let youngest = branches[branches.len() - 1].term();
        if branches.len() == 1 {
            return youngest.into();
        }
        let (lists, cursor) = (&self.store.distributions, &mut self.cursors.distributions);
        let host = self.store.node(youngest.0);
        let (tag, words) = encode(branches);
        let hash = lists::hash(tag, words.clone());
        let address = host.intern_distribution(
            hash,
            |address| lists.get(address).is(tag, words.clone()),
            || lists.draft(&mut cursor.words, tag, words.clone()),
        );
        let address = match address {
            Some((address, is_new)) => {
                cursor.words.advance(if is_new { words.len() + 1 } else { 0 });
                address
            }
            None => lists.intern_hashed(cursor, hash, tag, words),
        };
        Distribution(NOT_A_TERM | address)
    }

    /// Fetches, side by side, what interning these sorted lists of branches will read.
    #[inline]
    pub(super) fn prefetch_distributions<'b>(&self, lists: impl Iterator<Item = &'b [Branch]>) {
        let (store, cursor) = (self.store, &self.cursors.distributions);
        let mut hashes = SmallVec::<[u64; 32]>::new();
        for branches in lists {
            if let [_, .., last] = branches
                && store.node(last.term().0).is_full()
            {
                let (tag, words) = encode(branches);
                let hash = lists::hash(tag, words);
                cursor.prefetch_slot(hash);
                hashes.push(hash);
            }
        }
        hashes.iter().for_each(|&hash| store.distributions.prefetch_guess(cursor, hash));
    }
}
