//! What turns a change of the inputs into a change of the system, at the cost of what it touches.
//!
//! [`Dependents`] takes the answers that a change may affect out of the memo. [`Ledger`] then works
//! out which states have lost their footing, and where the search has to start again.

mod dense;
mod dependents;
mod ledger;

pub(crate) use dependents::{Change, Dependents};
pub(crate) use ledger::Ledger;
