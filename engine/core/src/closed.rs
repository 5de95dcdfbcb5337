//! Literals, premises and rule instances without variables (the paper's §2).

use std::sync::Arc;

use crate::expr::Comparison;
use crate::rational::Rational;
use crate::store::Selector;
use crate::value::{Distribution, Label, Term};

/// `source -label-> target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClosedLiteral {
    /// Its source.
    pub source: Term,
    /// Its label.
    pub label: Label,
    /// Its target.
    pub target: Distribution,
}

/// A term and some labels: a negative premise, or what has a stratum.
pub type ClosedDenial = (Term, Selector);

/// A premise without variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ClosedPremise {
    /// A positive premise.
    Positive(ClosedLiteral),
    /// A negative premise.
    Negative(ClosedDenial),
    /// `distribution(set) ⋛ threshold`.
    Quantitative {
        /// The distribution.
        distribution: Distribution,
        /// Part of its support.
        set: Vec<Term>,
        /// `⋛`
        comparison: Comparison,
        /// The bound.
        threshold: Rational,
    },
}

/// A closed instance of a rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClosedInstance {
    /// The rule's name.
    pub rule: Arc<str>,
    /// Its premises, in no meaningful order.
    pub premises: Vec<ClosedPremise>,
    /// Its conclusion.
    pub conclusion: ClosedLiteral,
    /// Whether some premise is undefined.
    pub undefined: bool,
}
