//! Timestamps, and the worker that drives them.

/// An epoch in the high half, and a step of its search in the low half. The order is total: an
/// epoch ends before the next begins, and the search needs no nested scope.
pub type Time = u64;

/// The time from one epoch to the next.
pub const EPOCH: Time = 1 << 32;

/// The worker that takes the inputs, grounds the cyclic queries and plans the work of an edit.
pub const LEADER: usize = 0;
