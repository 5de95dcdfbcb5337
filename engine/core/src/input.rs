//! What an evaluation is given.

use serde::{Deserialize, Serialize};

use crate::store::Selector;
use crate::value::{Label, PlanId, RootList, Term};

/// A record of the input collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Input {
    /// A rule.
    Rule(PlanId),
    /// A Datalog clause and its stratum.
    Clause(PlanId, u32),
    /// A row from a table.
    Row(Label),
    /// A term that free variables range over.
    Universe(Term),
    /// A term whose reachable states are wanted.
    Root(Term),
    /// Many such terms.
    Roots(RootList),
    /// A term whose own transitions with some labels are wanted.
    Asked(Term, Selector),
}
