//! The fused path: answers a query bottom-up, where its dependencies are acyclic.
//!
//! There the specification is strictly stratified and has one supported model, so a premise,
//! negative or not, is a look-up in the memo. A plan that meets a premise with no answer yet is
//! run again once that has one, from an explicit stack. A query that turns out to depend on a
//! cycle is left *waiting* for the general path.

use foldhash::HashSet;
use smallvec::{SmallVec, smallvec};

use super::program::Wiring;
use super::switchboard::{Call, Switchboard};
use super::{Driver, Gate, Interpreter, Program};
use crate::code::Machine;
use crate::fault::{Limit, Outcome};
use crate::store::{Answer, Entries, Entry, Query, Question};
use crate::value::{PlanId, Term, Value};

/// Answers up to this long keep deferred targets and repeats; longer ones are normalised, which
/// stops repeats from multiplying.
const SHORT: usize = 64;

/// The stack is searched for a cycle directly up to this depth, and through a set beyond it.
const SHALLOW: usize = 24;

/// How far below a term the switchboard goes on its own. This bounds its recursion.
const WIDENED: usize = 16;

#[derive(Default)]
pub(crate) struct Fused {
    frames: Vec<Frame>,
    deep: HashSet<Query>,
    environment: Vec<Value>,
    collector: Collector,
    /// Whether normal answers to goals stay out of the memo, and last only until the next call.
    pub(crate) forgets_goals: bool,
    forgotten: Option<Answer>,
    /// Queries that were found on a cycle.
    pub(crate) cyclic: Vec<Query>,
    /// Queries begun, a measure of work.
    pub(crate) evaluated: u64,
    /// A lower limit on the depth of premises, for work that may turn out not to be needed.
    pub(crate) patience: Option<usize>,
}

/// A query being answered.
struct Frame {
    question: Question,
    /// Whether the switchboard has run its wired plans, once that is decided.
    is_wired: Option<bool>,
    /// How many of its other plans have run to their end.
    done: usize,
    /// The plan that last lacked an answer.
    stalled: Option<PlanId>,
    /// Where its parts of the collector's stacks begin.
    entries: usize,
    missing: usize,
    waits: bool,
}

#[derive(Default)]
struct Collector {
    entries: Vec<Entry>,
    missing: Vec<Query>,
    waiting: HashSet<Query>,
    met_waiting: bool,
    /// The running frame's term, the start of its entries, and the end of those from earlier plans.
    current: Option<(Term, usize)>,
    kept: usize,
    /// The length of `entries` at which to count the distinct ones.
    alarm: usize,
    concluded: u64,
    switchboard: Switchboard,
    /// Terms that were answered in passing.
    widened: u64,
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

    fn gate(&mut self, Gate { threshold, members, .. }: Gate<bool>) -> SmallVec<[bool; 1]> {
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
    /// All the transitions of a term, if they are known or the switchboard alone can give them. That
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
        let wiring = plans.wiring.filter(|_| depth > 0 && plans.unwired().get(0).is_none())?;
        let mut arguments = [None; 2];
        for position in (0..2).filter(|&position| wiring.reads[position]) {
            let argument = Term(store.argument(term, position).0);
            arguments[position] =
                Some((argument, self.whole(machine, program, argument, depth - 1)?));
        }
        let (question, start) = (store.question(term.into()), self.entries.len());
        let most = start + SHORT.min(machine.runtime.limits.branching);
        let mut call = Call { machine, program, wiring, question, arguments, is_guess: true };
        let connected = self.switchboard.connect(&mut call, &mut self.entries);
        let answer = connected.filter(|()| self.entries.len() <= most).map(|()| {
            call.note_reads();
            call.machine.begin(question);
            call.machine.writer.answer(&self.entries[start..], false)
        });
        self.entries.truncate(start);
        store.remember(term.into(), answer?);
        self.widened += 1;
        answer.map(|answer| store.entries(answer))
    }

    #[inline]
    fn is_waiting(&self, query: Query) -> bool {
        !self.waiting.is_empty() && self.waiting.contains(&query)
    }

    #[inline(never)]
    fn normalise(&mut self, machine: &mut Machine) -> Outcome {
        let (term, start) = self.current.expect("a frame is running");
        machine.writer.normalise(term, &mut self.entries, start);
        self.kept = self.entries.len();
        if self.entries.len() - start > machine.runtime.limits.branching {
            return Err(Limit::Branching.into());
        }
        Ok(())
    }
}

impl Frame {
    /// Runs the wired plans on the switchboard, if it can. `None` if an argument comes first.
    #[inline]
    fn wire(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        wiring: &Wiring,
        collector: &mut Collector,
    ) -> Outcome<Option<bool>> {
        let (store, question, mut arguments) = (machine.store, self.question, [None; 2]);
        for position in (0..2).filter(|&position| wiring.reads[position]) {
            let argument = Term(store.argument(question.term, position).0);
            let Some(answer) = store.memo(argument.into()) else {
                // Only what the interpreter would ask for may be asked for.
                if wiring.eager[position].is_none() || collector.is_waiting(argument.into()) {
                    return Ok(Some(false));
                }
                collector.missing.push(argument.into());
                self.stalled = wiring.eager[position];
                return Ok(None);
            };
            let entries = store.entries(answer);
            if entries.is_faulty() {
                return Ok(Some(false));
            }
            arguments[position] = Some((argument, entries));
        }
        machine.poll().map_err(|limit| program.blame(machine.runtime, limit, question.term))?;
        let mut call = Call { machine, program, wiring, question, arguments, is_guess: false };
        if collector.switchboard.connect(&mut call, &mut collector.entries).is_none() {
            collector.entries.truncate(self.entries);
            return Ok(Some(false));
        }
        call.note_reads();
        Ok(Some(true))
    }
}

impl Fused {
    /// Forgets which queries were waiting, after the general path has answered some.
    pub(crate) fn reset(&mut self) {
        if !self.collector.waiting.is_empty() {
            self.collector.waiting = HashSet::default();
        }
    }

    /// The answer to `goal`, or `None` if it waits for the general path. With `normal`, a new
    /// answer is stored normalised.
    pub(crate) fn answer(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        goal: Query,
        normal: bool,
    ) -> Outcome<Option<Answer>> {
        if let Err(fault) =
            self.open(machine, goal).and_then(|()| self.drain(machine, program, normal))
        {
            *self = Self::default();
            return Err(fault);
        }
        self.evaluated += std::mem::take(&mut self.collector.widened);
        Ok(self.forgotten.take().or_else(|| machine.store.memo(goal)))
    }

    fn drain(&mut self, machine: &mut Machine, program: &Program, normal: bool) -> Outcome {
        loop {
            let floor = self.frames.last().map_or(0, |frame| frame.missing);
            if self.collector.missing.len() > floor {
                let query = self.collector.missing.pop().expect("it is longer than the floor");
                self.open(machine, query)?;
            } else if self.frames.is_empty() {
                return Ok(());
            } else if self.advance(machine, program)? {
                self.close(machine, program, normal && self.frames.len() == 1)?;
            }
        }
    }

    #[inline]
    fn open(&mut self, machine: &mut Machine, query: Query) -> Outcome {
        if machine.store.memo(query).is_some() || self.collector.is_waiting(query) {
            return Ok(());
        }
        if self.frames.iter().take(SHALLOW).any(|frame| frame.question.query == query)
            || self.frames.len() >= SHALLOW && !self.deep.insert(query)
        {
            self.collector.waiting.insert(query);
            self.cyclic.push(query);
            return Ok(());
        }
        if self.frames.len()
            > machine.runtime.limits.premise_depth.min(self.patience.unwrap_or(usize::MAX))
            && let Some(&Frame { stalled: Some(plan), question, .. }) = self.frames.last()
        {
            return Err(machine
                .runtime
                .plan(plan)
                .blame(Limit::PremiseDepth.into(), question.term));
        }
        let question = machine.store.question(query);
        machine.begin(question);
        self.evaluated += 1;
        let (entries, missing) = (self.collector.entries.len(), self.collector.missing.len());
        self.frames.push(Frame {
            question,
            is_wired: (query != question.term.into()).then_some(false),
            done: 0,
            stalled: None,
            entries,
            missing,
            waits: false,
        });
        Ok(())
    }

    /// Runs the top frame's remaining plans. False if one has to wait for missing answers.
    #[inline]
    fn advance(&mut self, machine: &mut Machine, program: &Program) -> Outcome<bool> {
        let (frame, collector) =
            (self.frames.last_mut().expect("there is a frame"), &mut self.collector);
        collector.current = Some((frame.question.term, frame.entries));
        collector.alarm =
            frame.entries.saturating_add(machine.runtime.limits.branching.saturating_mul(2));
        let mut plans = program.plans(machine.store, frame.question.term);
        if let (None, Some(wiring)) = (frame.is_wired, plans.wiring) {
            frame.is_wired = frame.wire(machine, program, wiring, collector)?;
            if frame.is_wired.is_none() {
                return Ok(false);
            }
        }
        if frame.is_wired == Some(true) {
            plans = plans.unwired();
        }
        while let Some(plan) = plans.get(frame.done) {
            let since = machine.runtime.clock();
            (collector.kept, collector.concluded) = (collector.entries.len(), 0);
            Interpreter::new(
                machine,
                program,
                collector,
                plan,
                &mut self.environment,
                frame.question,
            )
            .start(false)?;
            // Later plans still run, so that all the cycles below are found in one go.
            frame.waits |= std::mem::take(&mut collector.met_waiting);
            if collector.missing.len() > frame.missing {
                collector.entries.truncate(collector.kept);
                frame.stalled = Some(plan);
                machine.runtime.charge(plan, since, 0, 0);
                return Ok(false);
            }
            machine.runtime.charge(plan, since, 1, collector.concluded);
            frame.done += 1;
        }
        Ok(true)
    }

    #[inline]
    fn close(&mut self, machine: &mut Machine, program: &Program, normal: bool) -> Outcome {
        let (frame, collector) =
            (self.frames.pop().expect("there is a frame"), &mut self.collector);
        if self.frames.len() >= SHALLOW {
            self.deep.remove(&frame.question.query);
        }
        if frame.waits {
            collector.waiting.insert(frame.question.query);
        } else {
            let entries = &collector.entries[frame.entries..];
            let normal = normal
                || entries.len() > SHORT.min(machine.runtime.limits.branching)
                || entries.iter().fold(false, |any, entry| any | entry.is_fault());
            if normal {
                collector
                    .normalise(machine)
                    .map_err(|fault| program.blame(machine.runtime, fault, frame.question.term))?;
            }
            let entries = &collector.entries[frame.entries..];
            if normal && self.forgets_goals && self.frames.is_empty() {
                self.forgotten = Some(machine.writer.passing_answer(entries, normal));
            } else {
                machine
                    .store
                    .remember(frame.question.query, machine.writer.answer(entries, normal));
            }
        }
        collector.entries.truncate(frame.entries);
        Ok(())
    }
}
