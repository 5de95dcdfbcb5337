//! Answering queries: one interpreter of plans, and the drivers that supply its premises.

mod admission;
mod collector;
mod dispatch;
mod driver;
mod fused;
mod interpreter;
mod lookups;
mod measure;
mod probe;
mod program;
mod revision;
mod unbuilt;
mod widening;
mod wrapped;

pub use driver::{Driver, Site};
pub use fused::Fused;
pub use interpreter::Interpreter;
pub use measure::Gate;
pub use program::Program;
pub use revision::RevisedOperator;
pub use unbuilt::UnbuiltTransitions;
