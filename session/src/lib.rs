//! A specification together with its dataflow. It is internal.
//!
//! [`evaluate`] computes a system once. A [`Session`] keeps one up to date under edits, each of which
//! is a transaction that ends in a [`Listing`] of what changed.

mod answers;
mod garbage;
mod journal;
mod listing;
mod rows;
mod session;

use ptss_core::{Input, Label};
use ptss_dataflow::{Engine, Options};
use ptss_eval::System;
use ptss_fixpoints::{Derived, View};
use ptss_frontend::{Changes, Report, Specification};

pub use answers::Reply;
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

/// The rows of all relations, in no meaningful order. No rule is applied.
pub fn facts(
    specification: &Specification,
    mut inputs: Changes,
    options: Options,
) -> Result<Vec<Label>, Report> {
    inputs.retain(|(input, _)| matches!(input, Input::Row(_) | Input::Clause(..)));
    let engine = Engine::start_once(specification.runtime(), options, Some(View::Facts));
    let difference = engine.and_then(|mut engine| engine.apply(inputs));
    let records = difference.map_err(|failure| specification.report_failure(failure))?.derived;
    let row = |(record, _)| if let Derived::Row(row) = record { Some(row) } else { None };
    Ok(records.into_iter().filter_map(row).collect())
}
