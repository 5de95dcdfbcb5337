//! What turns a change of the inputs into a change of the system, at the cost of what it touches.
//!
//! [`Dependents`] takes the answers that a change may affect out of the memo. [`Reachability`] then works
//! out which states may have become unreachable, and where the search has to start again.

mod dense;
mod dependents;
mod reachability;

pub(crate) use dependents::{Change, Dependents};
pub(crate) use reachability::Reachability;
