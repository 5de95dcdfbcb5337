//! What an evaluation is given.

use crate::store::Selector;
use crate::value::{Label, PlanId, RootList, Term};

/// A record of the input collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Input {
    /// A rule.
    Rule(PlanId),
    /// A Datalog clause and its stratum.
    Clause(PlanId, u32),
    /// A row from a table.
    Row(Label),
    /// A row that tables no longer give, whether or not they have it.
    Withdrawn(Label),
    /// A term that free variables range over.
    Universe(Term),
    /// A term whose reachable states are wanted.
    Root(Term),
    /// Many such terms.
    Roots(RootList),
    /// A term whose own transitions with some labels are wanted, in this epoch alone.
    Asked(Term, Selector),
}

/// Sorts changes by their records, adds up those of each, and drops what comes to 0.
pub fn consolidate<Record: Ord>(changes: &mut Vec<(Record, isize)>) {
    changes.sort_unstable_by(|left, right| left.0.cmp(&right.0));
    changes.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        kept.1 += if is_same { later.1 } else { 0 };
        is_same
    });
    changes.retain(|(_, change)| *change != 0);
}
