//! A specification together with its dataflow. It is internal.
//!
//! [`evaluate`] computes a system once. A [`Session`] keeps one up to date under edits, each of which
//! is a transaction that ends in a [`Listing`] of what changed.

mod garbage;
mod journal;
mod listing;
mod rows;
mod session;

use ptss_dataflow::Options;
use ptss_eval::System;
use ptss_frontend::{Changes, Report, Specification};

pub use listing::{Listing, Sign};
pub use rows::Row;
pub use session::{Render, Session};

/// Computes the transition system of the records that [`Specification::load`] gave.
pub fn evaluate(
    specification: &Specification,
    inputs: Changes,
    options: Options,
) -> Result<System, Report> {
    ptss_dataflow::evaluate(specification.runtime(), options, inputs, None)
        .map_err(|failure| specification.report_failure(failure))
}
