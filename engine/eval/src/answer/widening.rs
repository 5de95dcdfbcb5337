//! Answers a query for some labels by one for all, where that is cheap.
//!
//! One answer for all labels serves every later query on the term. But nobody has asked for the other
//! labels, so it is a guess: at a fault, a cycle or much work it is dropped without a trace.

use foldhash::{HashMap, HashSet};
use ptss_core::{Entries, Operator, Query, QueryParts, Term};

use super::collector::{Collector, SHORT};
use super::dispatch::{Call, Purpose};
use super::program::{DeSimoneRules, Plans};
use super::{Interpreter, Program};
use crate::code::Machine;

/// How far below a term it goes. This bounds its recursion.
const DEPTH: usize = 24;

/// The work that it may spend on a term that takes the interpreter, and on all below that.
const WORK: u64 = 2048;

/// A failure of the interpreter weighs as much as so many successes, and an operator may have so much.
const FAILURE: u32 = 8;
const PATIENCE: u32 = 64 * FAILURE;

#[derive(Default)]
pub(super) struct Widening {
    /// The number of terms that it has answered.
    pub(super) answered: u64,
    /// Terms for which it took work and failed.
    declined: HashSet<Term>,
    failures: HashMap<Operator, u32>,
}

impl Collector {
    /// All the transitions of a term that lies `depth` below the one asked about, if they are known or cheap.
    pub(super) fn whole<'s>(
        &mut self,
        machine: &mut Machine<'s>,
        program: &Program,
        reader: Query,
        term: Term,
        depth: usize,
    ) -> Option<Entries<'s>> {
        let store = machine.store;
        if let Some(answer) = store.memo(term.into()) {
            return Some(store.entries(answer)).filter(|entries| !entries.is_faulty());
        }
        let plans = program.plans(store, term);
        let de_simone = plans.de_simone.filter(|_| plans.undispatched().get(0).is_none());
        let declined = &self.widening.declined;
        // Without a dispatch table at the top, one label is the cheaper question, except for a leaf:
        // it is part of many states, which ask for many labels.
        if depth == DEPTH
            || depth == 0 && de_simone.is_none() && store.arguments(term).next().is_some()
            || !declined.is_empty() && declined.contains(&term)
        {
            return None;
        }
        let goal = store.query_parts(term.into());
        let (start, outer) = (self.entries.len(), machine.replace_height(0));
        let is_done = match de_simone {
            Some(de_simone) => self.dispatch_whole(machine, program, de_simone, goal, depth),
            None => self.interpret_whole(machine, program, plans, goal, depth),
        };
        let height = machine.replace_height(outer);
        let is_short = self.entries.len() - start <= SHORT.min(machine.runtime.limits.branching);
        let answer = (is_done == Some(true) && is_short).then(|| {
            machine.begin(goal);
            let entries = &self.entries[start..];
            // Deeper down, the reader is a guess that goes into the memo.
            let private = (depth == 0)
                .then(|| self.wrapped.keep(machine, [reader, goal.query], entries, false));
            let answer = private.flatten().unwrap_or_else(|| {
                machine.remember(goal.query, entries, false, machine.above(height))
            });
            self.widening.answered += 1;
            store.entries(answer)
        });
        self.entries.truncate(start);
        self.widening.declined.extend((is_done.is_some() && answer.is_none()).then_some(term));
        answer
    }

    /// Says whether it has added all the entries, unless it gave up before doing any work.
    #[inline]
    fn dispatch_whole(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        de_simone: &DeSimoneRules,
        goal: QueryParts,
        depth: usize,
    ) -> Option<bool> {
        let mut arguments = [None; 2];
        for position in (0..2).filter(|&position| de_simone.reads[position]) {
            let argument = Term(machine.store.argument(goal.term, position).0);
            arguments[position] =
                Some((argument, self.whole(machine, program, goal.query, argument, depth + 1)?));
        }
        let mut call = Call {
            machine,
            program,
            de_simone,
            goal,
            arguments,
            purpose: Purpose::Guess,
            wrapper: None,
        };
        let connected = self.dispatch_table.connect(&mut call, &mut self.entries);
        call.note_reads();
        Some(connected.is_some())
    }

    /// Likewise.
    #[inline(never)]
    fn interpret_whole(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        plans: Plans,
        goal: QueryParts,
        depth: usize,
    ) -> Option<bool> {
        let operator = machine.store.operator(goal.term);
        let has_failed_often = self.widening.failures.get(&operator) >= Some(&PATIENCE);
        if has_failed_often || plans.get(SHORT).is_some() {
            return None;
        }
        let start = self.entries.len();
        let saved = (self.alarm, self.concluded, self.met_waiting, self.missing.len());
        let outcome = machine.guess(WORK, SHORT, |machine| {
            let mut environment = Vec::new();
            for plan in plans.iter() {
                loop {
                    let kept = self.entries.len();
                    (self.alarm, self.met_waiting) = (start + SHORT, false);
                    machine.poll().ok()?;
                    Interpreter::new(machine, program, self, plan, &mut environment, goal)
                        .start(false)
                        .ok()
                        .filter(|()| !self.met_waiting)?;
                    if self.missing.len() == saved.3 {
                        break;
                    }
                    self.entries.truncate(kept);
                    for query in self.missing.split_off(saved.3) {
                        let term = machine.store.query_parts(query).term;
                        self.whole(machine, program, goal.query, term, depth + 1)?;
                    }
                }
            }
            Some(())
        });
        (self.alarm, self.concluded, self.met_waiting, _) = saved;
        self.missing.truncate(saved.3);
        let is_sound =
            outcome.is_some() && !self.entries[start..].iter().any(|entry| entry.is_fault());
        let failures = self.widening.failures.entry(operator).or_default();
        *failures = if is_sound { failures.saturating_sub(1) } else { *failures + FAILURE };
        Some(is_sound)
    }
}
