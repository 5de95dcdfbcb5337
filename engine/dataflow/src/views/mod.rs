//! The paper's three derived relations, each computed only if it is asked for.
//!
//! All come from closed rule instances. [`Witnesses`] finds those of each term and label that the
//! states lead to, and emits them as a collection of [`Record`]s. The differential operators of
//! `dataflow::views` keep the part that is needed now, and derive the relation from it.

mod instances;
mod witnesses;

pub(crate) use witnesses::Witnesses;
