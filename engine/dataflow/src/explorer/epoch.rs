//! The start and the end of an epoch, where [`Maintenance`](crate::edits::Maintenance) decides what is
//! left to search.

use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{Outcome, Term, consolidate};
use ptss_eval::{Machine, Program};
use ptss_fixpoints::{Derived, LEADER};

use super::{Phase, Search};
use crate::edits::{Context, Speculation};
use crate::frontier::FrontierChunk;
use crate::messages::Message;
use crate::views::derive_once;

impl Search {
    pub(super) fn begin(&mut self, machine: &mut Machine, program: &Program) -> Outcome {
        let rows = self.start.rows.take().unwrap_or_default();
        self.output.derived =
            rows.into_iter().map(|(row, change)| (Derived::Row(row), change)).collect();
        let Some(maintenance) = &mut self.maintenance else {
            let roots = self.start.roots.drain(..).map(|(root, _)| root).collect();
            let stage = *self.shared.stage.read();
            return self.search(machine, program, (roots, stage.depth, stage.states));
        };
        consolidate(&mut self.output.derived);
        let mut context = Context { machine, program, answerer: &mut self.answerer };
        maintenance.invalidate(&mut context, self.start.changes.take().unwrap_or_default());
        self.propagate(machine, program)
    }

    /// Brings the answers that an edit has touched up to date, as far as that goes without waiting.
    pub(super) fn propagate(&mut self, machine: &mut Machine, program: &Program) -> Outcome {
        let Some(maintenance) = &mut self.maintenance else { return Ok(()) };
        if !maintenance.propagate(&mut Context { machine, program, answerer: &mut self.answerer }) {
            self.awaited = Some(Phase::Propagate);
            return Ok(());
        }
        let Some(states) = maintenance.states_to_share(self.options) else {
            return self.resume(machine, program);
        };
        let chunk = FrontierChunk::new(LEADER, states, self.options.workers.get());
        self.broadcast(&Message::Refresh(Arc::new(chunk)));
        Ok(())
    }

    /// Puts the answers of some states back into the memo, where the leader will look for them.
    pub(super) fn refresh(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        chunk: &FrontierChunk,
    ) {
        let store = machine.store;
        let mut speculation =
            Speculation::new(machine, program, &mut self.answerer.fused, self.options);
        for run in std::iter::from_fn(|| chunk.take()) {
            for (position, &state) in run.iter().enumerate() {
                store.prefetch_ahead(&run[position..]);
                speculation.answer(state);
            }
        }
        drop(speculation);
        self.send_progress(machine);
        self.messages.push((LEADER, Message::Refreshed));
    }

    /// Takes up the search where an edit calls for it.
    pub(super) fn resume(&mut self, machine: &mut Machine, program: &Program) -> Outcome {
        let Some(maintenance) = &mut self.maintenance else { return Ok(()) };
        let speculation =
            Speculation::new(machine, program, &mut self.answerer.fused, self.options);
        let start = maintenance.plan_search(speculation, take(&mut self.start.roots), self.options);
        self.search(machine, program, start)
    }

    /// Searches from some states at a depth, given the number of states that are known.
    fn search(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        (mut seeds, depth, states): (Vec<Term>, u64, u64),
    ) -> Outcome {
        machine.runtime.monitor.states.store(states, Relaxed);
        machine.runtime.monitor.expanded.store(states, Relaxed);
        let is_faulty = !self.start.faults.is_empty();
        self.output.faults.append(&mut self.start.faults);
        if seeds.is_empty() || is_faulty {
            return self.finish(machine, program, is_faulty);
        }
        seeds.retain(|&seed| machine.store.reach(seed));
        self.found = seeds;
        self.report(machine, depth)
    }

    /// Does what follows the search.
    pub(super) fn finish(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        is_faulty: bool,
    ) -> Outcome {
        let Some(maintenance) = &mut self.maintenance else {
            if let Some(collector) =
                self.collector.as_ref().filter(|_| self.worker == LEADER && !is_faulty)
            {
                self.output.derived = derive_once(
                    machine,
                    &self.shared.host,
                    collector.view,
                    &take(&mut self.groups),
                )?;
            }
            return Ok(());
        };
        maintenance.finish_search(machine, &mut self.output);
        let mut context = Context { machine, program, answerer: &mut self.answerer };
        // After a fault the next epoch undoes this one, and the view need not hear of either.
        if !is_faulty {
            for query in take(&mut self.start.asked) {
                context.answer(query, true)?;
            }
            if let Some(collector) = &mut self.collector {
                maintenance.update_view(&mut context, collector)?;
            }
        }
        maintenance.keep_cycles(&mut context);
        self.awaited = Some(Phase::Close);
        Ok(())
    }

    pub(super) fn close(&mut self, machine: &mut Machine) {
        if let Some(maintenance) = &mut self.maintenance {
            maintenance.close(machine.store, &mut self.output);
        }
    }
}
