//! Whether some choice of sets meets the quantitative premises, given which members qualify.
//!
//! The answer is monotone in the qualifying members, even with upper bounds, because a choice need
//! not use them all. So a quantitative premise can stand in a least fixpoint like a conjunction.

use crate::closed::ClosedPremise;
use crate::expr::Comparison;
use crate::odometer;
use crate::rational::Rational;
use crate::value::{Distribution, Term};

/// The quantitative premises of one block, closed but for the choice of its sets.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Threshold {
    /// The set variables.
    pub sets: Vec<Candidates>,
    /// For each tuple that may satisfy the block, one candidate of each set.
    pub tuples: Vec<Vec<usize>>,
}

/// The terms that may belong to one set, by position.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Candidates {
    /// How many there are.
    pub len: usize,
    /// The quantitative premises on the set.
    pub bounds: Vec<ClosedBound>,
    /// Those that must belong to it.
    pub required: Vec<usize>,
}

/// `θ(Y) ⋛ q`, for a set `Y` that is still to be chosen among the candidates.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClosedBound {
    /// The probability of each candidate.
    pub weights: Vec<Rational>,
    /// `⋛`
    pub comparison: Comparison,
    /// `q`
    pub threshold: Rational,
}

/// For each set, which candidates it has.
pub type Choice = Vec<Vec<bool>>;

impl Threshold {
    /// The candidates that an upper bound may force out of their sets, as (set, candidate).
    pub fn optional(&self, qualifies: &impl Fn(usize) -> bool) -> Vec<(usize, usize)> {
        let mut optional = Vec::new();
        for (position, set) in self.sets.iter().enumerate() {
            if set.bounds.iter().any(|bound| bound.comparison.is_upper_bound()) {
                let tuples = self.tuples.iter().enumerate().filter(|&(at, _)| qualifies(at));
                let free =
                    tuples.map(|(_, tuple)| tuple[position]).filter(|c| !set.required.contains(c));
                optional.extend(free.map(|candidate| (position, candidate)));
            }
        }
        optional.sort_unstable();
        optional.dedup();
        optional
    }

    /// Whether the premises can be met with the tuples at the positions that `qualifies` accepts.
    pub fn holds(&self, qualifies: impl Fn(usize) -> bool) -> bool {
        let optional = self.optional(&qualifies);
        let mut allowed: Choice = self.sets.iter().map(|set| vec![true; set.len]).collect();
        // A depth-first search that keeps each optional candidate before it tries dropping it.
        let mut decided = 0;
        loop {
            let largest = self.cover(&allowed, &qualifies);
            if self.is_enough(&largest) {
                if self.meets(&largest, true) {
                    return true;
                }
                let mut kept = largest;
                for &(set, candidate) in optional[decided..].iter() {
                    kept[set][candidate] = false;
                }
                // Dropping a candidate can drop its partners too, so only a lone set is pruned.
                if decided < optional.len() && (self.sets.len() > 1 || self.meets(&kept, true)) {
                    decided += 1;
                    continue;
                }
            }
            loop {
                let Some(&(set, candidate)) = optional[..decided].last() else { return false };
                allowed[set][candidate] ^= true;
                if !allowed[set][candidate] {
                    break;
                }
                decided -= 1;
            }
        }
    }

    /// The choices that meet the premises and lie within no other that does.
    pub fn largest_choices(&self) -> Vec<Choice> {
        let optional = self.optional(&|_| true);
        let mut choices = Vec::new();
        let mut kept = vec![0; optional.len()];
        let mut allowed: Choice = self.sets.iter().map(|set| vec![true; set.len]).collect();
        loop {
            for (&(set, candidate), &kept) in optional.iter().zip(&kept) {
                allowed[set][candidate] = kept == 1;
            }
            let choice = self.cover(&allowed, &|_| true);
            // A larger choice would have a further tuple, and would stay good with only that one.
            let can_take = |tuple: usize| {
                let mut larger = choice.clone();
                for (&candidate, set) in self.tuples[tuple].iter().zip(&mut larger) {
                    set[candidate] = true;
                }
                self.meets(&larger, true)
            };
            if optional
                .iter()
                .all(|&(set, candidate)| choice[set][candidate] == allowed[set][candidate])
                && self.meets(&choice, true)
                && self.is_enough(&choice)
                && !(0..self.tuples.len())
                    .any(|tuple| !self.is_inside(tuple, &choice) && can_take(tuple))
            {
                choices.push(choice);
            }
            if !odometer::next_tuple(&mut kept, |_| 2) {
                return choices;
            }
        }
    }

    /// Whether all the candidates of a tuple are in the chosen sets.
    pub fn is_inside(&self, tuple: usize, choice: &Choice) -> bool {
        self.tuples[tuple].iter().zip(choice).all(|(&candidate, set)| set[candidate])
    }

    /// The sets that the qualifying tuples of allowed candidates cover.
    fn cover(&self, allowed: &Choice, qualifies: &impl Fn(usize) -> bool) -> Choice {
        let mut cover: Choice = self.sets.iter().map(|set| vec![false; set.len]).collect();
        for (at, tuple) in self.tuples.iter().enumerate() {
            if qualifies(at) && self.is_inside(at, allowed) {
                for (&candidate, set) in tuple.iter().zip(&mut cover) {
                    set[candidate] = true;
                }
            }
        }
        cover
    }

    /// Whether the choice meets everything that a smaller one could only fail too.
    fn is_enough(&self, choice: &Choice) -> bool {
        let has_members = |(set, chosen): (&Candidates, &Vec<bool>)| {
            chosen.contains(&true) && set.required.iter().all(|&candidate| chosen[candidate])
        };
        self.sets.iter().zip(choice).all(has_members) && self.meets(choice, false)
    }

    /// Whether the choice meets all upper bounds, or else all lower ones.
    fn meets(&self, choice: &Choice, upper: bool) -> bool {
        self.sets.iter().zip(choice).all(|(set, chosen)| {
            set.bounds.iter().filter(|bound| bound.comparison.is_upper_bound() == upper).all(
                |bound| {
                    let weights = bound.weights.iter().zip(chosen).filter(|(_, chosen)| **chosen);
                    let mass = weights.fold(Rational::ZERO, |mass, (weight, _)| &mass + weight);
                    bound.comparison.holds(&mass, &bound.threshold)
                },
            )
        })
    }
}

impl ClosedBound {
    /// The premise that it is, of a distribution and a set.
    pub fn premise(&self, distribution: Distribution, set: Vec<Term>) -> ClosedPremise {
        ClosedPremise::Quantitative {
            distribution,
            set,
            comparison: self.comparison,
            threshold: self.threshold.clone(),
        }
    }
}
