//! Values, sorts, exact numbers, the store, checked rules and faults: what every other crate of
//! `ptss` speaks in. It is internal: only the `ptss` crate promises a stable interface.
//!
//! The theory is that of Lee, Gebler and D'Argenio, "Tree rules in probabilistic transition system
//! specifications" (2012), called *the paper* throughout. `docs/architecture.md` explains the
//! design, and `docs/glossary.md` its words.

mod closed;
mod components;
mod dense;
mod expr;
mod fault;
mod ground;
mod input;
mod monitor;
mod odometer;
mod rational;
mod rule;
mod sort;
mod store;
mod threshold;
mod transition;
mod value;

pub use closed::{ClosedDenial, ClosedInstance, ClosedLiteral, ClosedPremise};
pub use components::components;
pub use dense::Dense;
pub use expr::{Binary, Body, Comparison, Expr, Kind, Node, Unary, Var, Variable};
pub use fault::{Cause, Failure, Fault, FaultId, Limit, Limits, Origin, Outcome};
pub use ground::{Atom, GroundLiteral, Instance};
pub use input::{Input, consolidate};
pub use monitor::Monitor;
pub use odometer::next_tuple;
pub use rational::Rational;
pub use rule::{Bound, Conclusion, Condition, Denial, Function, Literal, Premise, Premises, Rule};
pub use sort::{Constructor, Declared, Field, Inner, Sort, SortDeclaration};
pub use store::{
    Answer, Cursors, Entries, Entry, LabelFilter, Layout, Lazy, List, Member, Part, Query,
    QueryKind, QueryParts, Selection, Selector, Shape, Store, Target, Turnover, Writer, mix,
};
pub use threshold::{Candidates, Choice, ClosedBound, Threshold};
pub use transition::{Summary, Transition, transitions};
pub use value::{
    Distribution, Family, FunctionId, Head, Label, LabelSet, Operator, PlanId, RootList, Term,
    ThresholdId, Value,
};
