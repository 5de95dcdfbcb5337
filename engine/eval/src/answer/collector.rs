//! The driver of the fused path, which gathers a query's entries and the answers that it lacks.

use foldhash::HashSet;
use ptss_core::{Answer, Entries, Entry, Limit, Outcome, Query, Term};
use smallvec::{SmallVec, smallvec};

use super::dispatch::{Call, DispatchTable};
use super::{Driver, Gate, Program};
use crate::code::Machine;

/// Answers up to this long keep deferred targets and repeats; longer ones are normalised, which
/// stops repeats from multiplying.
pub(super) const SHORT: usize = 64;

/// How far below a term the dispatch table goes on its own. This bounds its recursion.
const WIDENED: usize = 16;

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
    /// Terms that were answered in passing.
    pub(super) widened: u64,
    /// Terms for which that took work and failed.
    declined: HashSet<Term>,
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

    fn widen(&mut self, machine: &mut Machine, program: &Program, term: Term) -> bool {
        self.whole(machine, program, term, WIDENED).is_some()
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

    #[inline(always)]
    fn conclude(&mut self, machine: &mut Machine, entry: Entry, undefined: bool) -> Outcome {
        self.entries.push(entry.undefined_if(undefined));
        self.concluded += 1;
        if self.entries.len() > self.alarm { self.normalise(machine) } else { Ok(()) }
    }
}

impl Collector {
    /// All the transitions of a term, if they are known or the dispatch table alone can give them. That
    /// takes less than a query for one label, and serves every later one.
    fn whole<'s>(
        &mut self,
        machine: &mut Machine<'s>,
        program: &Program,
        term: Term,
        depth: usize,
    ) -> Option<Entries<'s>> {
        let store = machine.store;
        if let Some(answer) = store.memo(term.into()) {
            return Some(store.entries(answer)).filter(|entries| !entries.is_faulty());
        }
        let plans = program.plans(store, term);
        let de_simone =
            plans.de_simone.filter(|_| depth > 0 && plans.undispatched().get(0).is_none())?;
        if !self.declined.is_empty() && self.declined.contains(&term) {
            return None;
        }
        let mut arguments = [None; 2];
        for position in (0..2).filter(|&position| de_simone.reads[position]) {
            let argument = Term(store.argument(term, position).0);
            arguments[position] =
                Some((argument, self.whole(machine, program, argument, depth - 1)?));
        }
        let goal = store.query_parts(term.into());
        let start = self.entries.len();
        let most = start + SHORT.min(machine.runtime.limits.branching);
        let mut call =
            Call { machine, program, de_simone, goal, arguments, is_guess: true, postponed: None };
        let connected = self.dispatch_table.connect(&mut call, &mut self.entries);
        let answer = connected.filter(|()| self.entries.len() <= most).map(|()| {
            let outer = call.machine.replace_height(0);
            call.note_reads();
            let height = call.machine.replace_height(outer);
            call.machine.begin(goal);
            let answer = call.machine.writer.answer(&self.entries[start..], false);
            call.machine.remember(term.into(), answer, call.machine.above(height));
            self.widened += 1;
            answer
        });
        self.entries.truncate(start);
        self.declined.extend(answer.is_none().then_some(term));
        answer.map(|answer| store.entries(answer))
    }

    #[inline]
    pub(super) fn is_waiting(&self, query: Query) -> bool {
        !self.waiting.is_empty() && self.waiting.contains(&query)
    }

    #[inline(never)]
    pub(super) fn normalise(&mut self, machine: &mut Machine) -> Outcome {
        let (term, start) = self.current.expect("a frame is running");
        machine.writer.normalise(term, &mut self.entries, start);
        self.kept = self.entries.len();
        if self.entries.len() - start > machine.runtime.limits.branching {
            return Err(Limit::Branching.into());
        }
        Ok(())
    }
}
