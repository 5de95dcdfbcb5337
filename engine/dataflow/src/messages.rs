//! What the explore operator sends to itself on other workers.

use std::sync::Arc;

use ptss_cluster::{Outgoing, TermBatch};
use ptss_core::{Query, Summary};
use ptss_eval::Log;
use serde::{Deserialize, Serialize};

use crate::difference::Expansion;
use crate::frontier::FrontierChunk;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Message {
    /// For the leader: the program is up to date, and an epoch begins.
    Begin,
    /// How a worker's step went, and what it found of the next level.
    Report(Report, Arc<FrontierChunk>),
    /// A worker has evicted its transient answers.
    Evicted,
    /// For the leader of a process in a cluster.
    Outgoing(Outgoing),
    /// A worker's part of what the other processes sent, and how things stand in all of them.
    Incoming(Vec<TermBatch>, Report),
    /// For the leader, if edits may follow or there is a view.
    Expanded(Box<Progress>),
    /// States that an edit has touched, for all workers to evaluate; and that one of them has.
    Refresh(Arc<FrontierChunk>),
    Refreshed,
}

/// What a worker has done in one step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// The states that it expanded, by depth, and their size.
    pub(crate) levels: Vec<(u64, Vec<Expansion>)>,
    pub(crate) summary: Summary,
    /// What their answers read.
    pub(crate) log: Log,
    /// The groups whose records it found for the view: all if edits may follow, or else the states'.
    pub(crate) groups: Vec<Query>,
}

/// How one worker's step went.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    /// The depth of the states found.
    pub(crate) depth: u64,
    pub(crate) is_faulty: bool,
    /// Whether there are enough states. The last worker to report sees them all.
    pub(crate) has_enough: bool,
    /// Whether all workers should evict their transient answers before the next level.
    pub(crate) calls_for_eviction: bool,
    /// Whether the other processes have had their say, and whether any has states left.
    pub(crate) is_settled: bool,
    pub(crate) is_busy: bool,
}
