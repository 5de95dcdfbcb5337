//! The fused path: answers a query bottom-up, where its dependencies are acyclic.
//!
//! There the specification is strictly stratified and has one supported model, so a premise,
//! negative or not, is a look-up in the memo. A plan that meets a premise with no answer yet is
//! run again once that has one, from an explicit stack. A query that turns out to depend on a
//! cycle is left *waiting* for the general path.

use foldhash::HashSet;
use smallvec::{SmallVec, smallvec};

use super::{Driver, Gate, Interpreter, Program};
use crate::code::Machine;
use crate::fault::{Limit, Outcome};
use crate::store::{Answer, Entry, Query, Question};
use crate::value::{PlanId, Term, Value};

/// Answers up to this long keep deferred targets and repeats; longer ones are normalised, which
/// stops repeats from multiplying.
const SHORT: usize = 64;

/// The stack is searched for a cycle directly up to this depth, and through a set beyond it.
const SHALLOW: usize = 24;

#[derive(Default)]
pub(crate) struct Fused {
    frames: Vec<Frame>,
    deep: HashSet<Query>,
    environment: Vec<Value>,
    collector: Collector,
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
    /// How many of its plans have run to their end.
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
}

impl Driver for Collector {
    /// Whether some premise is undefined.
    type Support = bool;

    fn demand(&mut self, _: &mut Machine, query: Query) -> Outcome<Option<Answer>> {
        if !self.waiting.is_empty() && self.waiting.contains(&query) {
            self.met_waiting = true;
        } else {
            self.missing.push(query);
        }
        Ok(None)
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
        if self.entries.len() > self.alarm { self.normalise(machine) } else { Ok(()) }
    }
}

impl Collector {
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
        self.collector.missing.push(goal);
        if let Err(fault) = self.drain(machine, program, normal) {
            *self = Self::default();
            return Err(fault);
        }
        Ok(machine.store.memo(goal))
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
        let waiting = &mut self.collector.waiting;
        if machine.store.memo(query).is_some() || !waiting.is_empty() && waiting.contains(&query) {
            return Ok(());
        }
        if self.frames.iter().take(SHALLOW).any(|frame| frame.question.query == query)
            || self.frames.len() >= SHALLOW && !self.deep.insert(query)
        {
            waiting.insert(query);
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
        for &plan in
            program.plans(machine.store, frame.question.term).into_iter().flatten().skip(frame.done)
        {
            collector.kept = collector.entries.len();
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
                return Ok(false);
            }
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
                || entries.iter().any(|entry| entry.is_fault());
            if normal {
                collector
                    .normalise(machine)
                    .map_err(|fault| program.blame(machine.runtime, fault, frame.question.term))?;
            }
            let answer = machine.writer.answer(&collector.entries[frame.entries..], normal);
            machine.store.remember(frame.question.query, answer);
        }
        collector.entries.truncate(frame.entries);
        Ok(())
    }
}
