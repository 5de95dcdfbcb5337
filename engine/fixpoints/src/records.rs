//! The records from which the views are derived, and those of the views themselves.

use std::sync::Arc;

use ptss_core::{ClosedDenial, ClosedInstance, ClosedLiteral, Label, Selector, Term, Threshold};
use serde::{Deserialize, Serialize};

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
pub enum Vertex {
    /// The transitions of a term with some labels.
    Group(Term, Selector),
    /// One transition.
    Transition(ClosedLiteral),
    /// A derivation, a member of a block, or a quantitative premise.
    Step(u64),
}

/// One way to prove a vertex.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Derivation {
    /// Tells derivations apart.
    pub id: u64,
    /// What must be provable.
    pub positive: Vec<Vertex>,
    /// Its own negative premises.
    pub negative: Vec<ClosedDenial>,
    /// If present, it needs only enough of `positive`, which are its tuples.
    pub threshold: Option<Arc<Threshold>>,
}

/// What the differential operators are told about a vertex.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Record {
    /// It is all the transitions of a state.
    Root,
    /// It needs another, through a negative premise if `true`.
    Needs(Vertex, bool),
    /// It is the conclusion of this instance.
    Instance(Arc<ClosedInstance>),
    /// It can be proved in this way.
    Derivation(Arc<Derivation>),
}
