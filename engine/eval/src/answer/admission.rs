//! Finds the rules of an operator whose sources fit a term's indices, without a branch for each rule.

use std::ops::BitOr;

use ptss_core::{PlanId, Store, Term, Value};

use crate::runtime::Runtime;

/// A bit for each of the first so many rules in a list.
type Rules = u64;

/// The tests of those rules on single indices.
#[derive(Default)]
pub(super) struct Admission(Vec<Column>);

struct Column {
    position: usize,
    /// The rules that take any value here, and those that take only one.
    any: Rules,
    only: Vec<(Value, Rules)>,
}

/// The rules that a term has passed the tests of.
#[derive(Clone, Copy)]
pub(super) struct Admitted(Rules);

impl Admission {
    pub(super) fn new(runtime: &Runtime, plans: &[PlanId]) -> Self {
        let mut columns = Vec::<Column>::new();
        for (&plan, bit) in plans.iter().zip(0..Rules::BITS) {
            for &(position, value) in &runtime.plan(plan).required {
                let known = columns.iter().position(|column| column.position == position);
                let at = known.unwrap_or_else(|| {
                    columns.push(Column { position, any: Rules::MAX, only: Vec::new() });
                    columns.len() - 1
                });
                let Column { any, only, .. } = &mut columns[at];
                *any &= !(1 << bit);
                match only.iter_mut().find(|(known, _)| *known == value) {
                    Some((_, rules)) => *rules |= 1 << bit,
                    None => only.push((value, 1 << bit)),
                }
            }
        }
        Self(columns)
    }

    #[inline(always)]
    pub(super) fn admit(&self, store: &Store, term: Term) -> Admitted {
        Admitted(self.0.iter().fold(Rules::MAX, |admitted, Column { position, any, only }| {
            let index = store.index(term, *position);
            let passing = |&(value, rules): &(Value, Rules)| rules * Rules::from(value == index);
            admitted & only.iter().map(passing).fold(*any, Rules::bitor)
        }))
    }
}

impl Admitted {
    pub(super) const ALL: Self = Self(Rules::MAX);

    /// The first position from this one on whose rule may fit. All do beyond those that it knows.
    #[inline(always)]
    pub(super) fn next(self, position: usize) -> usize {
        match Self::knows(position) {
            true => (position + (self.0 >> position).trailing_zeros() as usize)
                .min(Rules::BITS as usize),
            false => position,
        }
    }

    #[inline(always)]
    fn knows(position: usize) -> bool {
        position < Rules::BITS as usize
    }
}
