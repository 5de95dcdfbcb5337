//! The handles of stored things, and the machine word that carries any of them.
//!
//! Everything is hash-consed, so two handles of one store are equal exactly when the things are.
//! Their order reflects which thread came first and must never reach the output.

use serde::{Deserialize, Serialize};

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident($visibility:vis);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name($visibility u32);

        impl From<$name> for Value {
            fn from(handle: $name) -> Self {
                Self(handle.0.into())
            }
        }
    )*};
}

handles! {
    /// A closed term.
    Term(pub);
    /// A distribution over closed terms. A Dirac distribution has the same bits as its term.
    Distribution(pub);
    /// A label, or a row of a relation. The lowest bit marks the complement.
    Label(pub);
    /// A finite set of labels and whole families.
    LabelSet(pub);
    /// An operator together with the values of its indices.
    Head(pub);
    /// An operator's position in the signature.
    Operator(pub);
    /// A label family's or a relation's position in the signature.
    Family(pub);
    /// One version of a `fun` or `let`.
    FunctionId(pub);
    /// One version of a rule or clause, compiled.
    PlanId(pub);
    /// The closed quantitative premises of a block.
    ThresholdId(pub);
    /// Many roots, as one record.
    RootList(pub);
}

/// Marks an argument word that is not a term.
pub(crate) const NOT_A_TERM: u32 = 1 << 31;

impl Distribution {
    /// The term that has all the mass, if there is one.
    pub fn as_dirac(self) -> Option<Term> {
        (self.0 & NOT_A_TERM == 0).then_some(Term(self.0))
    }
}

impl From<Term> for Distribution {
    fn from(term: Term) -> Self {
        Self(term.0)
    }
}

impl Label {
    /// Whether this is some `~l`.
    pub fn is_complement(self) -> bool {
        self.0 & 1 == 1
    }

    /// The label `~self`.
    pub fn complement(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// Its complement if `flip`, and otherwise itself.
    #[inline(always)]
    pub fn complement_if(self, flip: bool) -> Self {
        Self(self.0 ^ u32::from(flip))
    }
}

/// A value of any sort. Sorts are checked before evaluation, so it carries no tag.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Value(pub u64);

impl Value {
    /// The `rat` 0.
    pub const ZERO: Self = Self(1);
    /// The `rat` 1.
    pub const ONE: Self = Self(1 << 32 | 1);

    /// The empty list, set, map or text.
    pub const EMPTY: Self = Self(0);

    /// True only if these positive `rat`s sum to 1. It cancels nothing, and gives up on long numbers.
    #[inline]
    pub fn sum_to_one(weights: impl Iterator<Item = Self>) -> bool {
        Self::unreduced_sum(weights).is_some_and(|(above, below)| above == below)
    }

    /// The numerator and the denominator of such a sum.
    #[inline]
    pub(crate) fn unreduced_sum(mut weights: impl Iterator<Item = Self>) -> Option<(u64, u64)> {
        weights.try_fold((0_u64, 1_u64), |(above, below), Self(word)| {
            let (numerator, denominator) = (word >> 32, word & 0xffff_ffff);
            if denominator == below {
                return Some((above.checked_add(numerator)?, below));
            }
            let above =
                above.checked_mul(denominator)?.checked_add(numerator.checked_mul(below)?)?;
            // The handle of a big number has 0 for a denominator.
            Some((above, below.checked_mul(denominator).filter(|&below| below != 0)?))
        })
    }

    /// Reads an `int`.
    pub fn int(self) -> i64 {
        self.0.cast_signed()
    }

    /// Reads a `bool`.
    pub fn bool(self) -> bool {
        self.0 != 0
    }

    /// Reads a `label`.
    pub fn label(self) -> Label {
        Label(self.0 as u32)
    }

    /// Reads a `labels`.
    pub fn labels(self) -> LabelSet {
        LabelSet(self.0 as u32)
    }

    /// Reads a `term`.
    pub fn term(self) -> Term {
        Term(self.0 as u32)
    }

    /// Reads a `dist`, or a `term` as its Dirac distribution.
    pub fn distribution(self) -> Distribution {
        Distribution(self.0 as u32)
    }

    /// Reads an operator with its indices.
    pub fn head(self) -> Head {
        Head(self.0 as u32)
    }
}

impl From<i64> for Value {
    fn from(integer: i64) -> Self {
        Self(integer.cast_unsigned())
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self(truth.into())
    }
}
