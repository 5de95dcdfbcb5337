//! The driver of the fused path, which gathers a query's entries and the answers that it lacks.

use foldhash::HashSet;
use ptss_core::{Answer, Entry, Label, Limit, Outcome, Query, Term, Value};
use smallvec::{SmallVec, smallvec};

use super::dispatch::DispatchTable;
use super::widening::Widening;
use super::wrapped::Wrapped;
use super::{Driver, Gate, Program};
use crate::code::Machine;

/// Answers up to this long keep deferred targets and repeats; longer ones are normalised, which
/// stops repeats from multiplying.
pub(super) const SHORT: usize = 64;

#[derive(Default)]
pub(super) struct Collector {
    pub(super) entries: Vec<Entry>,
    pub(super) missing: Vec<Query>,
    pub(super) waiting: HashSet<Query>,
    pub(super) met_waiting: bool,
    /// The running frame's term, the start of its entries, and the end of those from earlier plans.
    pub(super) current: Option<(Term, usize)>,
    pub(super) kept: usize,
    /// The length of `entries` at which to count the distinct ones.
    pub(super) alarm: usize,
    pub(super) concluded: u64,
    pub(super) dispatch_table: DispatchTable,
    pub(super) widening: Widening,
    pub(super) wrapped: Wrapped,
}

impl Driver for Collector {
    /// Whether some premise is undefined.
    type Support = bool;

    fn demand(&mut self, _: &mut Machine, query: Query) -> Outcome<Option<Answer>> {
        if self.is_waiting(query) {
            self.met_waiting = true;
        } else {
            self.missing.push(query);
        }
        Ok(None)
    }

    const IS_SURE: Option<fn(bool) -> bool> = Some(|undefined| !undefined);

    #[inline(always)]
    fn private(&self, machine: &Machine, reader: Query, query: Query) -> Option<Answer> {
        self.wrapped.get(machine, reader, query)
    }

    fn widen(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        reader: Query,
        term: Term,
    ) -> bool {
        !machine.is_guessing() && self.whole(machine, program, reader, term, 0).is_some()
    }

    #[inline]
    fn doubt(&mut self, _: bool) -> bool {
        true
    }

    fn gate(
        &mut self,
        _: &mut Machine,
        Gate { threshold, members, .. }: Gate<bool>,
    ) -> SmallVec<[bool; 1]> {
        if members.iter().all(|&(_, undefined)| !undefined) {
            return smallvec![false];
        }
        let certain: HashSet<usize> =
            members.iter().filter(|member| !member.1).map(|member| member.0).collect();
        smallvec![!threshold.holds(|tuple| certain.contains(&tuple))]
    }

    const TAKES_DRAFTS: bool = true;

    #[inline]
    fn conclude_draft(
        &mut self,
        machine: &mut Machine,
        label: Label,
        target: Value,
        undefined: bool,
    ) -> Outcome {
        let is_due = machine.writer.draft_entry(self.entries.len(), target);
        self.conclude(machine, Entry::row(label), undefined)?;
        if is_due {
            machine.writer.settle_entries(&mut self.entries);
        }
        Ok(())
    }

    #[inline(always)]
    fn conclude(&mut self, machine: &mut Machine, entry: Entry, undefined: bool) -> Outcome {
        self.entries.push(entry.undefined_if(undefined));
        self.concluded += 1;
        if self.entries.len() > self.alarm { self.normalise(machine) } else { Ok(()) }
    }
}

impl Collector {
    #[inline]
    pub(super) fn is_waiting(&self, query: Query) -> bool {
        !self.waiting.is_empty() && self.waiting.contains(&query)
    }

    #[inline(never)]
    pub(super) fn normalise(&mut self, machine: &mut Machine) -> Outcome {
        if machine.is_guessing() {
            return Err(Limit::Branching.into());
        }
        let (term, start) = self.current.expect("a frame is running");
        machine.writer.settle_entries(&mut self.entries);
        machine.writer.normalise(term, &mut self.entries, start);
        self.kept = self.entries.len();
        if self.entries.len() - start > machine.runtime.limits.branching {
            return Err(Limit::Branching.into());
        }
        Ok(())
    }
}
