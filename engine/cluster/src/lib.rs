//! Everything that crosses processes. It is internal.
//!
//! [`meet`] connects the processes and compares their greetings, and a [`Link`] carries bytes between
//! them on timely's cluster mode. A [`Router`] gives each state to one process, and sends it there
//! in a [`TermBatch`]. A [`Numbering`] then puts the states in the order of the output.

mod batch;
mod graph;
mod link;
mod meeting;
mod numbering;
mod owner;
mod router;
mod socket;

pub use batch::{TermBatch, Unpacker};
pub use link::{Link, Trouble};
pub use meeting::{Greeting, Meeting, Refusal, meet, unreachable};
pub use numbering::{Level, Numbering, exchange};
pub use router::{Cluster, Incoming, Outgoing, Router, Transitions};
