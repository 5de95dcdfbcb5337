//! The fused path: answers a query bottom-up, where its dependencies are acyclic.
//!
//! There the specification is strictly stratified and has one supported model (the paper's §3.1),
//! so a premise, negative or not, is a look-up in the memo. A plan that meets a premise with no
//! answer yet is run again once that has one, from an explicit stack. A query that turns out to
//! depend on a cycle is left *waiting* for the general path.

use foldhash::HashSet;
use ptss_core::{Answer, Head, Limit, Limits, Outcome, PlanId, Query, QueryParts, Term, Value};

use super::collector::{Collector, SHORT};
use super::dispatch::{Call, Purpose};
use super::program::DeSimoneRules;
use super::wrapped::Wrapped;
use super::{Driver, Interpreter, Program, UnbuiltTransitions};
use crate::code::Machine;

/// The stack is searched for a cycle directly up to this depth, and through a set beyond it.
const SHALLOW: usize = 24;

/// One thread's stack of queries being answered.
#[derive(Default)]
pub struct Fused {
    frames: Vec<Frame>,
    deep: HashSet<Query>,
    environment: Vec<Value>,
    collector: Collector,
    /// Whether normal answers to goals stay out of the memo, and last only until the next call.
    pub forgets_goals: bool,
    forgotten: Option<Answer>,
    /// The answer for the goal's only argument, if that is kept out of the memo.
    passing: Option<Answer>,
    /// If present, it takes what it can of each goal's transitions, and the answer has the rest.
    pub unbuilt: Option<UnbuiltTransitions>,
    /// The last query that was found on a cycle.
    pub(crate) cyclic: Option<Query>,
    /// Queries begun, a measure of work.
    pub(crate) evaluated: u64,
    /// A lower limit on the depth of premises, for work that may turn out not to be needed.
    pub patience: Option<usize>,
}

/// A query being answered.
struct Frame {
    goal: QueryParts,
    /// Whether the dispatch table has run its de Simone rules, once that is decided.
    is_dispatched: Option<bool>,
    /// How many of its other plans have run to their end.
    done: usize,
    /// The plan that last lacked an answer.
    stalled: Option<PlanId>,
    /// Where its parts of the collector's stacks begin.
    entries: usize,
    missing: usize,
    /// The greatest height among the answers that it has read.
    height: u32,
    /// The goal's head, if only its dispatch table will read this answer.
    wrapper: Option<Head>,
}

impl Frame {
    /// Runs the de Simone rules from the dispatch table, if it can. `None` if an argument comes first.
    #[inline]
    fn dispatch(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        de_simone: &DeSimoneRules,
        collector: &mut Collector,
        purpose: Purpose,
        passing: Option<Answer>,
    ) -> Outcome<Option<bool>> {
        let store = machine.store;
        let goal = self.goal;
        let mut arguments = [None; 2];
        for position in (0..2).filter(|&position| de_simone.reads[position]) {
            let argument = Term(store.argument(goal.term, position).0);
            let known = |collector: &Collector, machine: &Machine| {
                let private = passing.or(collector.private(machine, goal.query, argument.into()));
                private.or_else(|| store.memo(argument.into()))
            };
            if de_simone.eager[position].is_none() && known(collector, machine).is_none() {
                collector.widen(machine, program, goal.query, argument);
            }
            let Some(answer) = known(collector, machine) else {
                // Only what the interpreter would ask for may be asked for.
                if de_simone.eager[position].is_none() || collector.is_waiting(argument.into()) {
                    return Ok(Some(false));
                }
                collector.missing.push(argument.into());
                self.stalled = de_simone.eager[position];
                return Ok(None);
            };
            let entries = store.entries(answer);
            if entries.is_faulty() {
                return Ok(Some(false));
            }
            arguments[position] = Some((argument, entries));
        }
        machine.poll().map_err(|limit| program.blame(machine.runtime, limit, goal.term))?;
        // What is left out would otherwise count towards a low limit.
        let wrapper =
            self.wrapper.filter(|_| machine.runtime.limits.branching >= Limits::DEFAULT.branching);
        let mut call = Call { machine, program, de_simone, goal, arguments, purpose, wrapper };
        if collector.dispatch_table.connect(&mut call, &mut collector.entries).is_none() {
            collector.entries.truncate(self.entries);
            if let Purpose::Goal(Some(postponed)) = call.purpose {
                postponed.clear();
            }
            return Ok(Some(false));
        }
        call.note_reads();
        Ok(Some(true))
    }
}

impl Fused {
    /// Forgets which queries were waiting, after the general path has answered some.
    pub fn reset(&mut self) {
        self.cyclic = None;
        if !self.collector.waiting.is_empty() {
            self.collector.waiting = HashSet::default();
        }
    }

    /// The queries that are known to depend on a cycle, and so are not tried again.
    pub(crate) fn waiting(&mut self) -> &mut HashSet<Query> {
        &mut self.collector.waiting
    }

    /// The answer to `goal`, or `None` if it waits for the general path. With `normal`, a new
    /// answer is stored normalised.
    pub fn answer(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        goal: Query,
        normal: bool,
    ) -> Outcome<Option<Answer>> {
        let outer = machine.replace_height(0);
        self.collector.wrapped =
            if normal { Wrapped::new(machine, goal) } else { Wrapped::default() };
        let outcome =
            self.open(machine, goal, None).and_then(|()| self.drain(machine, program, normal));
        machine.replace_height(outer);
        if let Err(fault) = outcome {
            *self = Self::default();
            return Err(fault);
        }
        self.evaluated += std::mem::take(&mut self.collector.widening.answered);
        Ok(self.forgotten.take().or_else(|| machine.store.memo(goal)))
    }

    fn drain(&mut self, machine: &mut Machine, program: &Program, normal: bool) -> Outcome {
        loop {
            if self.collector.met_waiting {
                self.abandon();
            }
            let floor = self.frames.last().map_or(0, |frame| frame.missing);
            if self.collector.missing.len() > floor {
                let query = self.collector.missing.pop().expect("it is longer than the floor");
                // Several instances may have missed it.
                if let [reader] = &self.frames[..]
                    && self.collector.private(machine, reader.goal.query, query).is_some()
                {
                    continue;
                }
                let wrapper = self.wrapper(machine, program, query);
                self.open(machine, query, wrapper)?;
            } else if self.frames.is_empty() {
                return Ok(());
            } else {
                let is_done = self.advance(machine, program);
                machine.writer.settle_entries(&mut self.collector.entries);
                let is_done = is_done?;
                let frame = self.frames.last_mut().expect("there is a frame");
                frame.height = frame.height.max(machine.replace_height(0));
                if is_done {
                    self.close(machine, program, normal)?;
                }
            }
        }
    }

    /// Leaves all the open queries waiting, since the last of them depends on a cycle. Going on would
    /// only do work that the general path has to do again.
    #[cold]
    fn abandon(&mut self) {
        let collector = &mut self.collector;
        collector.waiting.extend(self.frames.drain(..).map(|frame| frame.goal.query));
        collector.met_waiting = false;
        collector.entries.clear();
        collector.missing.clear();
        if !self.deep.is_empty() {
            self.deep = HashSet::default();
        }
        if let Some(unbuilt) = &mut self.unbuilt {
            unbuilt.postponed.clear();
        }
    }

    #[inline]
    fn open(&mut self, machine: &mut Machine, query: Query, wrapper: Option<Head>) -> Outcome {
        if machine.store.memo(query).is_some() || self.collector.is_waiting(query) {
            return Ok(());
        }
        if self.frames.iter().take(SHALLOW).any(|frame| frame.goal.query == query)
            || self.frames.len() >= SHALLOW && !self.deep.insert(query)
        {
            self.collector.met_waiting = true;
            self.cyclic = Some(query);
            return Ok(());
        }
        let goal = machine.store.query_parts(query);
        // What was evicted has been within the limit once.
        if self.frames.len()
            > machine.runtime.limits.premise_depth.min(self.patience.unwrap_or(usize::MAX))
            && ![query, goal.term.into()].iter().any(|&query| machine.store.was_evicted(query))
            && let Some(&Frame { stalled: Some(plan), goal, .. }) = self.frames.last()
        {
            return Err(machine.runtime.plan(plan).blame(Limit::PremiseDepth.into(), goal.term));
        }
        machine.begin(goal);
        self.evaluated += 1;
        let entries = self.collector.entries.len();
        let missing = self.collector.missing.len();
        self.frames.push(Frame {
            goal,
            is_dispatched: (query != goal.term.into()).then_some(false),
            done: 0,
            stalled: None,
            entries,
            missing,
            height: 0,
            wrapper,
        });
        Ok(())
    }

    /// Runs the top frame's remaining plans. False if one has to wait for missing answers.
    #[inline]
    fn advance(&mut self, machine: &mut Machine, program: &Program) -> Outcome<bool> {
        let purpose = match self.frames.len() {
            1 => Purpose::Goal(self.unbuilt.as_mut().map(|unbuilt| &mut unbuilt.postponed)),
            _ => Purpose::Premise,
        };
        let frame = self.frames.last_mut().expect("there is a frame");
        let collector = &mut self.collector;
        collector.current = Some((frame.goal.term, frame.entries));
        collector.alarm =
            frame.entries.saturating_add(machine.runtime.limits.branching.saturating_mul(2));
        let mut plans = program.plans(machine.store, frame.goal.term);
        if let (None, Some(de_simone)) = (frame.is_dispatched, plans.de_simone) {
            frame.is_dispatched = frame.dispatch(
                machine,
                program,
                de_simone,
                collector,
                purpose,
                self.passing.take(),
            )?;
            if frame.is_dispatched.is_none() {
                return Ok(false);
            }
        }
        if frame.is_dispatched == Some(true) {
            plans = plans.undispatched();
        }
        if plans.get(frame.done).is_none() {
            return Ok(true);
        }
        let admitted = program.admitted(machine.store, frame.goal.term);
        loop {
            frame.done = admitted.next(frame.done);
            let Some(plan) = plans.get(frame.done) else { return Ok(true) };
            if !machine.runtime.plan(plan).admits(machine.store, frame.goal.term) {
                frame.done += 1;
                continue;
            }
            let since = machine.runtime.clock();
            (collector.kept, collector.concluded) = (collector.entries.len(), 0);
            Interpreter::new(machine, program, collector, plan, &mut self.environment, frame.goal)
                .start(false)?;
            if collector.met_waiting || collector.missing.len() > frame.missing {
                collector.entries.truncate(collector.kept);
                frame.stalled = Some(plan);
                machine.runtime.charge(plan, since, 0, 0);
                return Ok(false);
            }
            machine.runtime.charge(plan, since, 1, collector.concluded);
            frame.done += 1;
        }
    }

    #[inline]
    fn close(&mut self, machine: &mut Machine, program: &Program, normal_goal: bool) -> Outcome {
        let frame = self.frames.pop().expect("there is a frame");
        let collector = &mut self.collector;
        if self.frames.len() >= SHALLOW {
            self.deep.remove(&frame.goal.query);
        }
        if let Some(unbuilt) = self.unbuilt.as_mut().filter(|_| self.frames.is_empty()) {
            unbuilt.take_over(machine, frame.goal.term, &mut collector.entries)?;
        }
        let entries = &collector.entries[frame.entries..];
        let normal = normal_goal && self.frames.is_empty()
            || entries.len() > SHORT.min(machine.runtime.limits.branching)
            || entries.iter().fold(false, |any, entry| any | entry.is_fault());
        if normal {
            collector
                .normalise(machine)
                .map_err(|fault| program.blame(machine.runtime, fault, frame.goal.term))?;
        }
        let entries = &collector.entries[frame.entries..];
        if normal && self.forgets_goals && self.frames.is_empty() {
            self.forgotten = Some(machine.writer.passing_answer(entries, normal));
        } else if frame.wrapper.is_some() && (!normal || frame.is_dispatched == Some(true)) {
            self.passing = Some(machine.writer.passing_premise(frame.goal.query, entries, normal));
        } else {
            let query = frame.goal.query;
            let private = self.frames.last().and_then(|reader| {
                collector.wrapped.keep(machine, [reader.goal.query, query], entries, normal)
            });
            if private.is_none() {
                machine.remember(query, entries, normal, machine.above(frame.height));
            }
        }
        collector.entries.truncate(frame.entries);
        Ok(())
    }

    /// The goal's head, if a premise is on all that the goal wraps, as under a restriction, and that is part
    /// of nothing else. Then only the dispatch table will read the answer, and at once.
    #[inline]
    fn wrapper(&self, machine: &Machine, program: &Program, premise: Query) -> Option<Head> {
        let [Frame { goal, is_dispatched: None, .. }] = self.frames[..] else { return None };
        let store = machine.store;
        let is_read_once = self.collector.wrapped.is(machine, goal.query, premise)
            && program.plans(store, goal.term).undispatched().get(0).is_none();
        is_read_once.then(|| store.head(goal.term))
    }
}
