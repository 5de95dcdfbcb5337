//! Least and greatest probabilities and expected rewards in a Markov decision process. It is internal.
//!
//! Graph search settles the values 0, 1 and infinity, and end components are collapsed, so that what
//! remains has one solution. That is found a strongly connected component at a time, from the bottom.

mod bounded;
mod component;
mod elimination;
mod end_components;
mod exact;
mod float;
mod fraction;
mod graph;
mod lifting;
mod mdp;
mod ordering;
mod problem;
mod task;

pub use fraction::{Direction, Fraction};
pub use graph::Quantifier;
pub use mdp::{Branch, Mdp};
pub use task::{Aim, Measure, Solver, Task, Value};
