//! Everything that crosses processes. It is internal.
//!
//! [`meet`] connects the processes and compares their greetings, and a [`Link`] carries bytes between
//! them on timely's cluster mode. A [`Spread`] gives each state to one process, and sends it there
//! in a [`Parcel`].

mod link;
mod meeting;
mod parcel;
mod socket;
mod spread;

pub use link::{Link, Trouble};
pub use meeting::{Greeting, Meeting, Refusal, meet, unreachable};
pub use parcel::Parcel;
pub use spread::{Arrivals, Cluster, Departures, Spread};
