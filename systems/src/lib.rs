//! What is done with a finished transition system: comparing, shrinking, questioning, saving and showing it. It
//! is internal: only the `ptss` crate promises a stable interface.

mod bisimulation;
mod congruence;
pub mod formats;
mod logic;
mod numbering;
mod pts;
mod questions;

pub use bisimulation::{Comparison, compare, compare_systems, minimize};
pub use congruence::{Search, Witness, find_witness};
pub use logic::{Formula, LabelList, Truth};
pub use numbering::number;
pub use pts::{Names, Pts};
pub use questions::{Answer, Checker, Explored, Precision, Question, Trace, explore};

/// A result, or the error or limit to show.
type Outcome<T = ()> = Result<T, ptss_frontend::Report>;

type Set<T> = indexmap::IndexSet<T, foldhash::fast::RandomState>;
type Map<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
