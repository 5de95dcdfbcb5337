//! What the explore operator sends: to itself on other workers, and downstream.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::share::Share;
use super::spread::Departures;
use super::well_founded::InstanceId;
use crate::fault::FaultId;
use crate::ground::{Atom, Instance};
use crate::input::Input;
use crate::parcel::Parcel;
use crate::reads::Log;
use crate::records::{Record, Vertex};
use crate::result::Expansion;
use crate::store::Query;
use crate::system::Summary;

/// The worker that takes the roots, grounds the cyclic queries and plans the work of an edit.
pub(super) const LEADER: usize = 0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Message {
    Inputs(Vec<(Input, isize)>),
    FactFaults(Vec<(FaultId, isize)>),
    /// How a worker's step went, and what it found of the next level.
    Report(Report, Arc<Share>),
    /// For the leader of a process in a cluster.
    Departures(Departures),
    /// A worker's part of what the other processes sent, and how things stand in all of them.
    Arrivals(Vec<Parcel>, Report),
    /// For the editor: the states that a worker expanded, by depth; their size; and what they read.
    Expanded(Vec<(u64, Vec<Expansion>)>, Summary, Log),
    /// States that an edit has touched, for all workers to evaluate; and that one of them has.
    Refresh(Arc<Share>),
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
pub(super) struct Report {
    /// The depth of the states found.
    pub(super) depth: u64,
    pub(super) is_waiting: bool,
    pub(super) is_faulty: bool,
    /// Whether the other processes have had their say, and whether any has states left.
    pub(super) is_settled: bool,
    pub(super) is_busy: bool,
}

/// What a step produces.
#[derive(Default)]
pub(super) struct Outbox {
    /// Each message with the worker that it is for.
    pub(super) messages: Vec<(usize, Message)>,
    pub(super) instances: Vec<((InstanceId, Instance), isize)>,
    pub(super) expansions: Vec<(Expansion, isize)>,
    pub(super) records: Vec<((Vertex, Record), isize)>,
    // The rest goes straight to the caller.
    pub(super) summary: Summary,
    pub(super) faults: Vec<FaultId>,
    pub(super) evaluated: u64,
    pub(super) index_size: Option<usize>,
}
