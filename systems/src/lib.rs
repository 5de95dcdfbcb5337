//! What is done with a finished transition system: comparing, shrinking, questioning, saving and showing it. It
//! is internal: only the `ptss` crate promises a stable interface.

mod bisimulation;
mod congruence;
mod equivalence;
mod exploration;
pub mod formats;
mod logic;
mod names;
mod numbering;
mod pts;
mod questions;
mod relabel;

pub use bisimulation::silent_evidence::Mismatch;
pub use bisimulation::{Comparison, Quotient, compare, compare_systems, minimize, union};
pub use congruence::{Search, Witness, find_witness};
pub use equivalence::{Comparer, Equivalence, Evidence, Verdict, Word};
pub use exploration::{Exploration, Shrunk, Theorem};
pub use logic::{Formula, LabelList, Truth};
pub use names::Names;
pub use numbering::number;
pub use pts::Pts;
pub use questions::{Answer, Checker, Explored, Inquiry, Precision, Question, Trace, explore};

/// A result, or the error or limit to show.
type Outcome<T = ()> = Result<T, ptss_frontend::Report>;

type Set<T> = indexmap::IndexSet<T, foldhash::fast::RandomState>;
type Map<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
