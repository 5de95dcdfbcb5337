//! The start and the end of an epoch, where [`Maintenance`](crate::maintenance::Maintenance) decides what is left to search.

use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{Outcome, Summary, Term};
use ptss_eval::Machine;
use ptss_fixpoints::LEADER;

use super::Search;
use crate::frontier::FrontierChunk;
use crate::maintenance::Speculation;
use crate::messages::Message;

impl Search {
    /// Starts an epoch.
    pub(super) fn begin(&mut self, machine: &mut Machine) -> Outcome {
        self.fused.reset();
        if self.worker != LEADER {
            return Ok(());
        }
        let roots = take(&mut self.roots).into_iter();
        let Some(maintenance) = &mut self.maintenance else {
            return self.search(machine, (roots.map(|(root, _)| root).collect(), 0, 0));
        };
        match maintenance.forget(machine, roots.collect(), self.options) {
            Some(dirty) => {
                let chunk = FrontierChunk::new(LEADER, dirty, self.options.workers.get());
                self.broadcast(&Message::Refresh(Arc::new(chunk)));
                Ok(())
            }
            None => self.resume(machine),
        }
    }

    /// Puts the answers of some states back into the memo, where the leader will look for them.
    pub(super) fn refresh(&mut self, machine: &mut Machine, chunk: &FrontierChunk) {
        let store = machine.store;
        let mut guess = Speculation::new(machine, &self.program, &mut self.fused, self.options);
        for run in std::iter::from_fn(|| chunk.take()) {
            for (position, &state) in run.iter().enumerate() {
                store.prefetch_ahead(&run[position..]);
                guess.answer(state);
            }
        }
        drop(guess);
        let log = machine.log.as_mut().map(|log| take(*log)).unwrap_or_default();
        let messages = [Message::Expanded(Vec::new(), Summary::default(), log), Message::Refreshed];
        self.outbox.messages.extend(messages.map(|message| (LEADER, message)));
    }

    /// Takes up the search where an edit calls for it.
    pub(super) fn resume(&mut self, machine: &mut Machine) -> Outcome {
        let Some(maintenance) = &mut self.maintenance else { return Ok(()) };
        let start = maintenance.begin(machine, &self.program, &mut self.fused, self.options);
        self.search(machine, start)
    }

    /// Searches from some states at a depth, given the number of states that are known.
    fn search(
        &mut self,
        machine: &mut Machine,
        (mut seeds, depth, states): (Vec<Term>, u64, u64),
    ) -> Outcome {
        machine.runtime.monitor.states.store(states, Relaxed);
        machine.runtime.monitor.expanded.store(states, Relaxed);
        self.fact_faults.retain(|_, count| *count != 0);
        self.outbox.faults.extend(self.fact_faults.keys());
        if seeds.is_empty() || !self.fact_faults.is_empty() {
            return self.finish(machine, !self.fact_faults.is_empty());
        }
        seeds.retain(|&seed| machine.store.reach(seed));
        self.found = seeds;
        self.report(machine, depth)
    }

    pub(super) fn finish(&mut self, machine: &mut Machine, is_faulty: bool) -> Outcome {
        let Some(maintenance) = &mut self.maintenance else { return Ok(()) };
        maintenance.finish(machine, &mut self.outbox);
        if is_faulty {
            self.close(machine);
            return Ok(());
        }
        self.derive(machine)
    }

    pub(super) fn derive(&mut self, machine: &mut Machine) -> Outcome {
        let Some(maintenance) = &mut self.maintenance else { return Ok(()) };
        self.is_deriving =
            !maintenance.derive(machine, &self.program, &mut self.fused, &mut self.outbox)?;
        match self.is_deriving {
            true => {
                self.outbox.messages.push((LEADER, Message::Demand(take(&mut self.fused.cyclic))))
            }
            false => self.close(machine),
        }
        Ok(())
    }

    /// Ends an epoch. The answers of cyclic queries are in the memo, so their instances can go.
    fn close(&mut self, machine: &mut Machine) {
        self.outbox.index_size =
            self.maintenance.as_mut().map(|maintenance| maintenance.close(machine));
        self.outbox.instances.extend(self.instances.drain(..).map(|instance| (instance, -1)));
    }
}
