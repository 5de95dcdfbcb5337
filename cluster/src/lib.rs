//! The processes of a cluster, as each of them sees the others. It is internal: only the `ptss`
//! crate promises a stable interface.
//!
//! [`meet`] connects them and compares their greetings. A [`Link`] then carries letters between
//! them, on timely's cluster mode. It knows nothing of what the letters say.

mod link;
mod meeting;
mod socket;

pub use link::{Link, Trouble};
pub use meeting::{Greeting, Meeting, Refusal, meet, unreachable};
