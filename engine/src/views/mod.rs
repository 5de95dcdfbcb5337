//! The paper's three derived relations, each computed only if it is asked for.
//!
//! All come from closed rule instances. [`Witnesses`] finds those of each term and label that the
//! states lead to, and emits them as a collection of [`Record`]s. The differential operators of
//! `dataflow::views` keep the part that is needed now, and derive the relation from it.

mod instances;
mod witnesses;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use witnesses::Witnesses;

use crate::eval::Threshold;
use crate::expr::Comparison;
use crate::rational::Rational;
use crate::store::Ask;
use crate::value::{Distribution, Label, Term};

/// A relation to maintain beside the transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// The closed rule instances that derive the states' transitions.
    Instances,
    /// The least stratification.
    Strata,
    /// The provable rules with only negative premises.
    Closure,
}

/// `source -label-> target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ClosedLiteral {
    /// Its source.
    pub source: Term,
    /// Its label.
    pub label: Label,
    /// Its target.
    pub target: Distribution,
}

/// A term and some labels: a negative premise, or what has a stratum.
pub type ClosedDenial = (Term, Ask);

/// A premise without variables.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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

/// A record of a [`View`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Derived {
    /// An instance whose premises are true or undefined.
    Instance(Arc<ClosedInstance>),
    /// The least stratum of a term and a label, or `None` on or above a cycle through negation.
    Stratum(Term, Label, Option<u32>),
    /// The first depends on the second, negatively if `true`, and neither has a stratum.
    Dependency(ClosedDenial, ClosedDenial, bool),
    /// A minimal set of negative premises, and a transition that is provable from them.
    Provable(Vec<ClosedDenial>, ClosedLiteral),
}

/// Something that can be needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Vertex {
    /// The transitions of a term with some labels.
    Group(Term, Ask),
    Transition(ClosedLiteral),
    /// A derivation, a member of a block, or a quantitative premise.
    Step(u64),
}

/// One way to prove a vertex.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Derivation {
    pub(crate) id: u64,
    pub(crate) positive: Vec<Vertex>,
    pub(crate) negative: Vec<ClosedDenial>,
    /// If present, it needs only enough of `positive`, which are its tuples.
    pub(crate) threshold: Option<Arc<Threshold>>,
}

/// What the differential operators are told about a vertex.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Record {
    /// It is all the transitions of a state.
    Root,
    /// It needs another, through a negative premise if `true`.
    Needs(Vertex, bool),
    Instance(Arc<ClosedInstance>),
    Derivation(Arc<Derivation>),
}
