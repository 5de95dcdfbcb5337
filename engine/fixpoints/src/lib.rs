//! The differential dataflow operators of `ptss`: Datalog relations, the well-founded model of a
//! ground program, and the views. It is internal.
//!
//! Differential's generic code is instantiated here and nowhere else, behind functions that are not
//! generic. This crate does not depend on the evaluator, which it reaches through a [`Host`].

mod host;
mod minimal;
mod records;
mod relations;
mod subcomputation;
mod time;
mod views;
mod well_founded;

pub use host::{ClauseRunner, Event, Host, Suspension};
pub use records::{Derivation, Derived, Record, Vertex, View};
pub use relations::relations;
pub use subcomputation::Subcomputation;
pub use time::{EPOCH, LEADER, Time};
pub use views::derive_view;
pub use well_founded::{InstanceId, well_founded_model};
