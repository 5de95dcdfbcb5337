//! The ground program of the queries that lie on cycles.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::threshold::Threshold;

/// A proposition of the ground program: an entry of a table, or a step towards one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Atom(pub u64);

/// A closed rule instance, less the premises that are known to hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Instance {
    /// What it proves.
    pub conclusion: Atom,
    /// The atoms that must hold.
    pub positive: Vec<Atom>,
    /// The atoms that must not.
    pub negative: Vec<Atom>,
    /// Whether a further premise is known to be undefined.
    pub undefined: bool,
    /// If present, it needs only enough of `positive`, which are its tuples.
    pub threshold: Option<Arc<Threshold>>,
}

impl Instance {
    /// One that has only these positive premises.
    pub fn plain(conclusion: Atom, positive: Vec<Atom>) -> Self {
        Self { conclusion, positive, negative: Vec::new(), undefined: false, threshold: None }
    }
}
