//! The form of a distribution's list.
//!
//! In general it has a word for each branch. Most distributions have two branches or are uniform, and then
//! one weight gives all. It is the list's tag, and each word holds two terms.

use super::{List, Store};
use crate::value::{Distribution, NOT_A_TERM, Term, Value};

/// A term above its weight. A weight is a 15-bit numerator and a 16-bit denominator, or if it does
/// not fit those, `LISTED` and the address of a list that holds it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Branch(pub(super) u64);

pub(super) const LISTED: u32 = 1 << 31;

impl Branch {
    #[inline(always)]
    fn surely(term: Term) -> Self {
        Self(u64::from(term.0) << 32 | 1 << 16 | 1)
    }

    #[inline(always)]
    pub(crate) fn term(self) -> Term {
        Term((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub(super) fn weight(self) -> u32 {
        self.0 as u32
    }

    /// The same weight on another term.
    #[inline(always)]
    pub(super) fn moved(self, term: Term) -> Self {
        Self(u64::from(term.0) << 32 | self.0 & 0xffff_ffff)
    }
}

/// 1 less a weight that is not listed.
#[inline(always)]
fn complement(weight: u32) -> u32 {
    let denominator = weight & 0xffff;
    denominator.wrapping_sub(weight >> 16) << 16 | denominator
}

/// The branches of any distribution.
#[derive(Clone, Copy)]
pub(super) enum Branches<'s> {
    Dirac(Term),
    Listed(List<'s>),
}

impl Branches<'_> {
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        match self {
            Self::Dirac(_) => 1,
            Self::Listed(list) if list.tag == 0 => list.len(),
            Self::Listed(list) if list.len() == 1 => 2,
            Self::Listed(list) => list.tag as usize & 0xffff,
        }
    }

    #[inline(always)]
    pub(super) fn get(self, position: usize) -> Branch {
        match self {
            Self::Dirac(term) => Branch::surely(term),
            Self::Listed(list) if list.tag == 0 => Branch(list.get(position).0),
            Self::Listed(list) => {
                let term = list.get(position / 2).0 >> (position % 2 * 32);
                let weight =
                    if position == 1 && list.len() == 1 { complement(list.tag) } else { list.tag };
                Branch(term << 32 | u64::from(weight))
            }
        }
    }
}

impl Store {
    #[inline(always)]
    pub(super) fn listed(&self, distribution: Distribution) -> Branches<'_> {
        match distribution.as_dirac() {
            Some(term) => Branches::Dirac(term),
            None => Branches::Listed(self.distributions.get(distribution.0 & !NOT_A_TERM)),
        }
    }
}

/// The tag and the words of the list for two or more branches.
#[inline(always)]
pub(super) fn encode(branches: &[Branch]) -> (u32, impl ExactSizeIterator<Item = Value> + Clone) {
    let first = branches[0].weight();
    let follows = match branches {
        [_, second] => second.weight() == complement(first),
        _ => {
            first as usize & 0xffff == branches.len()
                && branches.iter().all(|branch| branch.weight() == first)
        }
    };
    let is_short = follows && (first | branches[1].weight()) & LISTED == 0;
    let count = if is_short { branches.len().div_ceil(2) } else { branches.len() };
    let term = |at: usize| branches.get(at).map_or(0, |branch| branch.0 >> 32);
    let word = move |at: usize| {
        if is_short { term(2 * at) | term(2 * at + 1) << 32 } else { branches[at].0 }
    };
    (if is_short { first } else { 0 }, (0..count).map(move |at| Value(word(at))))
}

#[cfg(test)]
mod tests {
    use super::super::{Cursors, Writer};
    use super::*;
    use crate::rational::Rational;
    use crate::value::Operator;

    #[test]
    fn every_form_gives_its_weights_back() {
        let store = Store::default();
        let mut cursors = Cursors::default();
        let mut writer = Writer::new(&store, &mut cursors);
        let pairs =
            [[1, 1], [1, 2], [2, 1], [32_767, 32_768], [32_768, 1], [32_766, 32_767], [1, 99_999]];
        let uniform = [3, 4, 5, 65_535, 65_536].map(|count| vec![1; count]);
        for shares in pairs.map(Vec::from).into_iter().chain(uniform).chain([vec![1, 1, 2]]) {
            let total = Rational::from(shares.iter().sum::<i64>());
            let mut expected = Vec::from_iter((0_i64..).zip(shares).map(|(index, share)| {
                let head = writer.head(Operator(0), &[index.into()]);
                (writer.term(head, &[]), Rational::from(share).checked_div(&total).unwrap())
            }));
            expected.sort();
            let parts =
                expected.iter().map(|(term, weight)| [(*term).into(), store.rat(weight.clone())]);
            let distribution = writer.distinct_branches(&Vec::from_iter(parts));
            assert_eq!(store.support_len(distribution), expected.len());
            assert_eq!(Vec::from_iter(store.branches(distribution)), expected);
        }
    }
}
