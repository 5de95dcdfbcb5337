//! Everything that crosses processes. It is internal.
//!
//! [`meet`] connects the processes and compares their greetings, and a [`Link`] carries bytes between
//! them on timely's cluster mode. A [`Router`] gives each state to one process, and sends it there
//! in a [`TermBatch`].

mod batch;
mod link;
mod meeting;
mod router;
mod socket;

pub use batch::TermBatch;
pub use link::{Link, Trouble};
pub use meeting::{Greeting, Meeting, Refusal, meet, unreachable};
pub use router::{Cluster, Incoming, Outgoing, Router};
