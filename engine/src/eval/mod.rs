//! Answering queries: one interpreter of plans, and the drivers that supply its premises.

mod collector;
mod driver;
mod fused;
mod grounder;
mod interpreter;
mod lookups;
mod measure;
mod program;
mod sketch;
mod switchboard;
mod tables;

pub(crate) use driver::{Driver, Site};
pub(crate) use fused::Fused;
pub(crate) use grounder::Grounder;
pub(crate) use interpreter::Interpreter;
pub(crate) use measure::Gate;
pub(crate) use program::Program;
pub(crate) use sketch::Sketch;
