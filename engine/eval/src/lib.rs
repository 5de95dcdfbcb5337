//! Compiles rules to plans, and answers queries with them on one thread. It is internal.
//!
//! An [`Evaluator`] compiles into a [`Runtime`]. The [`Interpreter`] runs a plan, and a [`Driver`]
//! supplies the answers to its premises. An [`Answerer`] answers any query: on the [`Fused`] path where
//! queries are acyclic, and by grounding where they are not.

mod answer;
mod code;
mod costs;
mod datalog;
mod evaluator;
mod finite;
mod ground;
mod order;
mod plan;
mod reads;
mod rows;
mod runtime;
mod system;
mod universe;

pub use answer::{
    Driver, Fused, Gate, Interpreter, Program, RevisedOperator, Site, UnbuiltTransitions,
};
pub use code::{Machine, Scratch};
pub use costs::Cost;
pub use datalog::{ClauseDriver, derive_rows, run_clause};
pub use evaluator::Evaluator;
pub use ground::{Answerer, InstanceBuilder, PossibleEntries, Trail};
pub use order::Order;
pub use plan::{AppliesTo, Plan, PlanError, Remark};
pub use reads::{Log, Source};
pub use rows::Rows;
pub use runtime::{Runtime, Symbols};
pub use system::System;
