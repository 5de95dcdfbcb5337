//! The evaluator behind `ptss`. It knows no syntax and no files, and it is internal: only the
//! `ptss` crate promises a stable interface.
//!
//! A front end describes rules and functions as [`Rule`] and [`Function`], compiles them on a
//! [`Workbench`], and hands the resulting [`Input`]s to [`evaluate`], or to an [`Engine`] that takes edits. The theory is that of Lee,
//! Gebler and D'Argenio, "Tree rules in probabilistic transition system specifications" (2012),
//! called *the paper* throughout. `docs/architecture.md` explains the design.

mod code;
mod costs;
mod dataflow;
mod edits;
mod eval;
mod expr;
mod fault;
mod odometer;
mod parcel;
mod plan;
mod rational;
mod rule;
mod runtime;
mod store;
mod system;
mod universe;
mod value;
mod views;
mod workbench;

pub use costs::Cost;
pub use dataflow::{Cluster, Engine, Failure, Input, Options, evaluate};
pub use expr::{Binary, Body, Comparison, Expr, Kind, Node, Unary, Var, Variable};
pub use fault::{Cause, Fault, Limit, Limits, Origin, Outcome};
pub use plan::{Plan, PlanError, Remark};
pub use rational::Rational;
pub use rule::{Bound, Conclusion, Condition, Denial, Function, Literal, Premise, Premises, Rule};
pub use runtime::{Monitor, Runtime, Symbols};
pub use store::{Ask, Member, Part, Store};
pub use system::{Difference, StateChange, Summary, System, Transition};
pub use value::{
    Distribution, Family, FunctionId, Label, LabelSet, Operator, PlanId, RootList, Sort, Term,
    Value,
};
pub use views::{ClosedDenial, ClosedInstance, ClosedLiteral, ClosedPremise, Derived, View};
pub use workbench::Workbench;
