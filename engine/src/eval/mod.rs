//! Answering queries: one interpreter of plans, and the drivers that supply its premises.

mod fused;
mod grounder;
mod interpreter;
mod lookups;
mod measure;
mod program;
mod switchboard;
mod tables;
mod threshold;

pub(crate) use fused::Fused;
pub(crate) use grounder::Grounder;
pub(crate) use interpreter::{Driver, Interpreter, Site};
pub(crate) use measure::Gate;
pub(crate) use program::Program;
pub(crate) use tables::{Atom, Instance};
pub(crate) use threshold::Threshold;
