//! The timely dataflow that evaluates a specification, an epoch at a time. It is internal.
//!
//! [`evaluate`] runs the first epoch alone. An [`Engine`] keeps the dataflow alive, and answers each
//! change of the inputs with a [`Difference`].

mod difference;
mod edits;
mod engine;
mod epoch;
mod explorer;
mod frontier;
mod graph;
mod host;
mod inputs;
mod messages;
mod relations;
mod staged;
mod views;

pub use difference::{Difference, StateChange};
pub use engine::{Engine, evaluate};
pub use epoch::Options;
pub use staged::StagedSearch;
