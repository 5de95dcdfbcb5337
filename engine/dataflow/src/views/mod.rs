//! The paper's three derived relations, each computed only if it is asked for.
//!
//! All come from closed rule instances. Each worker's [`Collector`] finds those of the *groups* that its
//! states lead to, and keeps them as the answers of queries. A [`LiveView`] sends their changes to the
//! differential operators. Where no edit can follow, [`derive_once`] searches them in place.

mod collector;
mod live;
mod once;

pub(crate) use collector::Collector;
pub(crate) use live::LiveView;
pub(crate) use once::derive_once;
