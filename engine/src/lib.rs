//! The evaluator behind `ptss`. It knows no syntax and no files, and it is internal: only the
//! `ptss` crate promises a stable interface.
//!
//! A front end describes rules and functions as [`Rule`] and [`Function`], compiles them on a
//! [`Workbench`], and hands the resulting [`Input`]s to [`evaluate`], or to an [`Engine`] that takes edits. The theory is that of Lee,
//! Gebler and D'Argenio, "Tree rules in probabilistic transition system specifications" (2012),
//! called *the paper* throughout. `docs/architecture.md` explains the design.

mod closed;
mod code;
mod costs;
mod dataflow;
mod edits;
mod eval;
mod expr;
mod fault;
mod ground;
mod input;
mod monitor;
mod odometer;
mod parcel;
mod plan;
mod rational;
mod reads;
mod records;
mod result;
mod rule;
mod runtime;
mod store;
mod system;
mod threshold;
mod universe;
mod value;
mod views;
mod workbench;

pub use closed::{ClosedDenial, ClosedInstance, ClosedLiteral, ClosedPremise};
pub use costs::Cost;
pub use dataflow::{Cluster, Engine, evaluate};
pub use expr::{Binary, Body, Comparison, Expr, Kind, Node, Unary, Var, Variable};
pub use fault::{Cause, Failure, Fault, Limit, Limits, Origin, Outcome};
pub use input::{Input, Options};
pub use monitor::Monitor;
pub use plan::{Plan, PlanError, Remark};
pub use rational::Rational;
pub use records::{Derived, View};
pub use result::{Difference, StateChange, System};
pub use rule::{Bound, Conclusion, Condition, Denial, Function, Literal, Premise, Premises, Rule};
pub use runtime::{Runtime, Symbols};
pub use store::{Ask, Member, Part, Store};
pub use system::{Summary, Transition};
pub use value::{
    Distribution, Family, FunctionId, Label, LabelSet, Operator, PlanId, RootList, Sort, Term,
    Value,
};
pub use workbench::Workbench;
