//! The differential dataflow computations of `ptss`: Datalog relations, the well-founded model of a
//! ground program, and the views. It is internal.
//!
//! Differential's generic code is instantiated here and nowhere else. This crate does not depend on
//! the evaluator, which it reaches through a [`Host`].

mod host;
mod minimal;
mod operators;
mod records;
mod relations;
mod subcomputation;
mod views;
mod well_founded;

pub use host::{ClauseRunner, Event, Host};
pub use minimal::{combine, keep_minimal};
pub use records::{
    Derivation, Derived, Edge, Vertex, View, closed_instance, denials, intern_denials,
    intern_instance,
};
pub use relations::Relations;
pub use subcomputation::LEADER;
pub use views::{ViewChange, Views};
pub use well_founded::{AtomValue, WellFoundedModel};
