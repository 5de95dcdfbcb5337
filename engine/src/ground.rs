//! The ground program of the queries that lie on cycles.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::threshold::Threshold;

/// A proposition of the ground program: an entry of a table, or a step towards one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Atom(pub(crate) u64);

/// A closed rule instance, less the premises that are known to hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Instance {
    pub(crate) conclusion: Atom,
    pub(crate) positive: Vec<Atom>,
    pub(crate) negative: Vec<Atom>,
    /// Whether a further premise is known to be undefined.
    pub(crate) undefined: bool,
    /// If present, it needs only enough of `positive`, which are its tuples.
    pub(crate) threshold: Option<Arc<Threshold>>,
}

impl Instance {
    /// One that has only these positive premises.
    pub(crate) fn plain(conclusion: Atom, positive: Vec<Atom>) -> Self {
        Self { conclusion, positive, negative: Vec::new(), undefined: false, threshold: None }
    }
}
