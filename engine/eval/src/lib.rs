//! Compiles rules to plans, and answers queries with them on one thread. It is internal.
//!
//! A [`Evaluator`] compiles into a [`Runtime`]. The [`Interpreter`] runs a plan, and a [`Driver`]
//! supplies the answers to its premises: [`Fused`] where queries are acyclic, and the [`Grounder`]
//! where they are not.

mod answer;
mod code;
mod costs;
mod evaluator;
mod plan;
mod reads;
mod runtime;
mod system;
mod universe;

pub use answer::{Driver, Fused, Gate, Grounder, Interpreter, Program, Site, UnbuiltTransitions};
pub use code::{Machine, Scratch};
pub use costs::Cost;
pub use evaluator::Evaluator;
pub use plan::{AppliesTo, Plan, PlanError, Remark};
pub use reads::{Log, Source};
pub use runtime::{Runtime, Symbols};
pub use system::System;
