//! The driver of the fused path, which gathers a query's entries and the answers that it lacks.

use foldhash::HashSet;
use ptss_core::{Answer, Entries, Entry, Limit, Outcome, Query, QueryParts, Term};
use smallvec::{SmallVec, smallvec};

use super::dispatch::{Call, DispatchTable};
use super::{Driver, Gate, Interpreter, Program};
use crate::code::Machine;

/// Answers up to this long keep deferred targets and repeats; longer ones are normalised, which
/// stops repeats from multiplying.
pub(super) const SHORT: usize = 64;

/// How far below a term the dispatch table goes on its own. This bounds its recursion.
const WIDENED: usize = 16;

/// The work that it may spend on a constant down there.
const LEAF_WORK: u64 = 512;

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
        if plans.de_simone.is_none() && depth < WIDENED {
            return self.whole_leaf(machine, program, term);
        }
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
        let mut call =
            Call { machine, program, de_simone, goal, arguments, is_guess: true, postponed: None };
        let connected = self.dispatch_table.connect(&mut call, &mut self.entries);
        let outer = call.machine.replace_height(0);
        call.note_reads();
        let height = call.machine.replace_height(outer);
        self.keep_whole(machine, goal, start, connected.map(|()| height))
    }

    /// The same for a constant that has only axioms, if that takes little work and meets no fault.
    #[inline(never)]
    fn whole_leaf<'s>(
        &mut self,
        machine: &mut Machine<'s>,
        program: &Program,
        term: Term,
    ) -> Option<Entries<'s>> {
        let plans = program.plans(machine.store, term);
        if machine.store.argument(term, 0).0 != 0
            || plans.get(SHORT).is_some()
            || !plans.iter().all(|plan| machine.runtime.plan(plan).is_axiom)
            || self.declined.contains(&term)
        {
            return None;
        }
        let goal = machine.store.query_parts(term.into());
        let start = self.entries.len();
        let saved = (std::mem::replace(&mut self.alarm, usize::MAX), self.concluded);
        let outcome = machine.on_budget(&mut { LEAF_WORK }, |machine| {
            let mut environment = Vec::new();
            plans.iter().try_for_each(|plan| {
                Interpreter::new(machine, program, self, plan, &mut environment, goal).start(false)
            })
        });
        (self.alarm, self.concluded) = saved;
        let is_sound =
            outcome.is_ok() && !self.entries[start..].iter().any(|entry| entry.is_fault());
        self.keep_whole(machine, goal, start, is_sound.then_some(0))
    }

    /// Makes the entries from `start` on the answer to a goal, above this height, if there is one and they are few.
    #[inline]
    fn keep_whole<'s>(
        &mut self,
        machine: &mut Machine<'s>,
        goal: QueryParts,
        start: usize,
        height: Option<u32>,
    ) -> Option<Entries<'s>> {
        let is_short = self.entries.len() - start <= SHORT.min(machine.runtime.limits.branching);
        let answer = height.filter(|_| is_short).map(|height| {
            machine.begin(goal);
            let answer = machine.writer.answer(&self.entries[start..], false);
            machine.remember(goal.query, answer, machine.above(height));
            self.widened += 1;
            answer
        });
        self.entries.truncate(start);
        self.declined.extend(answer.is_none().then_some(goal.term));
        answer.map(|answer| machine.store.entries(answer))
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
