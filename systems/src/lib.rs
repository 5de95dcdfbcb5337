//! What is done with a finished transition system: comparing, shrinking, saving and showing it. It
//! is internal: only the `ptss` crate promises a stable interface.

mod bisimulation;
mod congruence;
pub mod formats;
mod logic;
mod numbering;
mod pts;

pub use bisimulation::{Comparison, compare, compare_systems, minimize};
pub use congruence::{Search, Witness, find_witness};
pub use logic::{Formula, Truth};
pub use numbering::number;
pub use pts::{Names, Pts};

/// A result, or the error or limit to show.
type Outcome<T = ()> = Result<T, ptss_frontend::Report>;

type Set<T> = indexmap::IndexSet<T, foldhash::fast::RandomState>;
type Map<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
