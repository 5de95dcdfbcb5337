//! What the explore operator sends: to itself on other workers, and downstream.

use std::sync::Arc;

use ptss_cluster::{Outgoing, TermBatch};
use ptss_core::{Atom, FaultId, Input, Instance, Query, Summary};
use ptss_eval::Log;
use ptss_fixpoints::{InstanceId, Record, Vertex};
use serde::{Deserialize, Serialize};

use crate::difference::Expansion;
use crate::frontier::FrontierChunk;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Message {
    Inputs(Vec<(Input, isize)>),
    FactFaults(Vec<(FaultId, isize)>),
    /// How a worker's step went, and what it found of the next level.
    Report(Report, Arc<FrontierChunk>),
    /// For the leader of a process in a cluster.
    Outgoing(Outgoing),
    /// A worker's part of what the other processes sent, and how things stand in all of them.
    Incoming(Vec<TermBatch>, Report),
    /// For the leader, if edits may follow: the states that a worker expanded, by depth; their size; and what they read.
    Expanded(Vec<(u64, Vec<Expansion>)>, Summary, Log),
    /// States that an edit has touched, for all workers to evaluate; and that one of them has.
    Refresh(Arc<FrontierChunk>),
    Refreshed,
    /// Queries for the general path.
    Demand(Vec<Query>),
    /// What the differential fixpoint found.
    Truth(Vec<(Atom, isize)>),
    /// The general path has answered all that was demanded.
    Solved,
}

/// How one worker's step went.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    /// The depth of the states found.
    pub(crate) depth: u64,
    pub(crate) is_waiting: bool,
    pub(crate) is_faulty: bool,
    /// Whether the other processes have had their say, and whether any has states left.
    pub(crate) is_settled: bool,
    pub(crate) is_busy: bool,
}

/// What a step produces.
#[derive(Default)]
pub(crate) struct Outbox {
    /// Each message with the worker that it is for.
    pub(crate) messages: Vec<(usize, Message)>,
    pub(crate) instances: Vec<((InstanceId, Instance), isize)>,
    pub(crate) expansions: Vec<(Expansion, isize)>,
    pub(crate) records: Vec<((Vertex, Record), isize)>,
    // The rest goes straight to the caller.
    pub(crate) summary: Summary,
    pub(crate) faults: Vec<FaultId>,
    pub(crate) evaluated: u64,
    pub(crate) index_size: Option<usize>,
}
