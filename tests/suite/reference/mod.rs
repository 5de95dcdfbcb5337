//! A naive evaluator for a fragment of the language, with a syntax tree of its own.
//!
//! It shares nothing with the engine. It has no demand, no plans and no memo: it tries every rule
//! on every term of a finite domain and every subset for every set variable, and alternates least
//! fixpoints as the definition of the well-founded model does.

pub(crate) mod data;
mod equivalences;
mod evaluate;
mod generate;
mod graph;
mod model;
mod schedulers;
mod substitution;
mod syntax;

pub(crate) use equivalences::{ACTIONS, Automaton};
pub(crate) use generate::Generator;
pub(crate) use graph::{Graph, Link, Shape};
pub(crate) use model::{domain, lines, stratified_lines};
pub(crate) use schedulers::{Choice, Process, Target};
pub(crate) use syntax::{CONSTANTS, Specification};
