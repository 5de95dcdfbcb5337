//! When a search frees the transient answers of premises.
//!
//! That saves memory where they are read once, and costs time where they are needed again. So the
//! memory that they may take grows with the store, and with what the last eviction made it repeat.

use ptss_core::Turnover;
use ptss_eval::Machine;

use super::Search;
use crate::messages::Message;

/// The bytes that they may take in any case, and the part of the store. The systems of tests are small,
/// so a build for those evicts at almost every level.
const ALLOWANCE: (usize, usize) = if cfg!(debug_assertions) { (0, 1024) } else { (4 << 20, 16) };

/// They may also take so many times what has been repeated.
const PER_REPEATED: usize = 4;

impl Search {
    /// Whether this worker has more than its share.
    pub(super) fn calls_for_eviction(&self, machine: &Machine) -> bool {
        let Turnover { transient, repeated } = machine.writer.turnover();
        let (all, (least, part)) = (transient * self.options.workers.get(), ALLOWANCE);
        // A view and edits read those answers later, and the costs of rules must count nothing twice.
        let is_allowed = || {
            self.collector.is_none() && machine.log.is_none() && machine.runtime.clock().is_none()
        };
        all > least
            && transient > repeated * PER_REPEATED
            && is_allowed()
            && all > machine.store.size() / part
    }

    /// This takes a step of its own on all workers, since they read each other's answers.
    pub(super) fn evict(&mut self, machine: &mut Machine) {
        machine.writer.evict();
        self.messages.push((self.worker, Message::Evicted));
    }
}
