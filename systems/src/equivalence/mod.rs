//! Comparing and minimising by each equivalence.
//!
//! Where transitions are in doubt, a `yes` comes only from a bisimulation that keeps those states apart,
//! and a `no` only with evidence that holds however they turn out.

mod traces;
mod weak;

use ptss_core::{Cause, Fault, Limit};
use ptss_frontend::{Report, Specification};

pub use traces::Word;

use crate::bisimulation::branching::{self, Branching, Signatures};
use crate::bisimulation::silent_evidence::{self, Mismatch};
use crate::bisimulation::{self, Comparison, Quotient};
use crate::{Checker, Formula, Outcome, Pts, Question, Truth};

/// When two states count as the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equivalence {
    /// The paper's bisimilarity.
    Strong,
    /// Inert steps do not count.
    Branching,
    /// But being able to take them for ever does.
    DivergenceBranching,
    /// Milner's observation equivalence.
    Weak,
    /// The same sequences of labels.
    Trace,
    /// The same, without `tau`.
    WeakTrace,
}

/// Whether two states are equivalent.
pub enum Verdict {
    /// They are.
    Yes,
    /// They are not.
    No(Evidence),
    /// It depends on undefined transitions, or on what lies beyond the frontier.
    Unknown,
}

/// Why two states are not equivalent.
pub enum Evidence {
    /// This holds of the first only.
    Formula(Formula),
    /// Only one of them has this trace.
    Trace(Word),
    /// One cannot match a step of the other.
    Mismatch(Mismatch),
}

/// An equivalence, with what bounds the work on it.
#[derive(Clone, Copy)]
pub struct Comparer<'a> {
    /// The equivalence.
    pub equivalence: Equivalence,
    /// It has the limits and the monitor, and words their messages.
    pub specification: &'a Specification,
}

impl Comparer<'_> {
    fn stopped(&self, limit: Box<Fault>) -> Report {
        self.specification.report_failure(limit.into())
    }

    fn check(&self) -> Outcome {
        self.specification.runtime().monitor.check().map_err(|limit| self.stopped(limit))
    }

    fn admit(&self, pts: &Pts) -> Outcome {
        let is_classical = matches!(
            self.equivalence,
            Equivalence::Weak | Equivalence::Trace | Equivalence::WeakTrace
        );
        if is_classical && pts.is_probabilistic() {
            return Err(Report::error(
                "the system has a proper distribution, and this equivalence knows no probabilities; use `--equivalence branching`",
            ));
        }
        Ok(())
    }

    fn branching<'p>(&'p self, pts: &'p Pts) -> Outcome<Branching<'p>> {
        let counts_divergence = self.equivalence == Equivalence::DivergenceBranching;
        Branching::new(pts, counts_divergence, &self.specification.runtime().monitor)
            .map_err(|limit| self.stopped(limit))
    }

    /// The quotient by the coarsest bisimilarity that is sure to imply the equivalence.
    fn shrink(&self, pts: &Pts, is_cautious: bool) -> Outcome<Quotient> {
        if matches!(self.equivalence, Equivalence::Strong | Equivalence::Trace)
            || pts.tau().is_none() && is_cautious
        {
            return bisimulation::quotient(pts);
        }
        let branching = self.branching(pts)?;
        let classes = branching
            .refine(is_cautious, Signatures::Nested)
            .map_err(|limit| self.stopped(limit))?;
        branching::merge(&branching, &classes)
    }

    /// The least equivalent system. States whose transitions are in doubt stay apart.
    pub fn minimize(&self, pts: &Pts) -> Outcome<Quotient> {
        self.admit(pts)?;
        let first = self.shrink(pts, true)?;
        let second = match self.equivalence {
            Equivalence::Weak if pts.is_certain() => weak::quotient(self, &first.pts)?,
            Equivalence::Trace | Equivalence::WeakTrace if pts.is_certain() => {
                traces::quotient(self, &first.pts)?
            }
            _ => return Ok(first),
        };
        let firsts = second.firsts.iter().map(|&state| first.firsts[state as usize]).collect();
        Ok(Quotient { pts: second.pts, firsts, classes: Vec::new() })
    }

    /// Compares two states of one system.
    pub fn compare(&self, pts: &Pts, states: [u32; 2]) -> Outcome<Verdict> {
        self.admit(pts)?;
        let is_trace = matches!(self.equivalence, Equivalence::Trace | Equivalence::WeakTrace);
        if self.equivalence == Equivalence::Strong
            || !is_trace && pts.tau().is_none() && pts.summary().frontier == 0
        {
            return Ok(match bisimulation::compare(pts, states[0], states[1])? {
                Comparison::Bisimilar => Verdict::Yes,
                Comparison::Different(formula) => Verdict::No(Evidence::Formula(formula)),
                Comparison::Unknown => Verdict::Unknown,
            });
        }
        let quotient = self.shrink(pts, true)?;
        let classes = states.map(|state| quotient.classes[state as usize]);
        if classes[0] == classes[1] {
            return Ok(Verdict::Yes);
        }
        let evidence = match pts.is_certain() {
            _ if is_trace => traces::difference(self, &quotient.pts, classes)?.map(Evidence::Trace),
            true => self.evidence(pts, &quotient, states, &pts.labels)?,
            false => self.sure_formula(pts, states)?.map(Evidence::Formula),
        };
        Ok(evidence
            .map_or(if pts.is_certain() { Verdict::Yes } else { Verdict::Unknown }, Verdict::No))
    }

    /// Why two states of different classes are not bisimilar, unless they are weakly so.
    fn evidence(
        &self,
        pts: &Pts,
        quotient: &Quotient,
        states: [u32; 2],
        labels: &[String],
    ) -> Outcome<Option<Evidence>> {
        let class = |state: u32| quotient.classes[state as usize];
        if self.equivalence == Equivalence::Weak {
            return Ok(weak::formula(self, &quotient.pts, states.map(class), labels)?
                .map(Evidence::Formula));
        }
        let small = self.branching(&quotient.pts)?;
        let rounds = match small.refine(false, Signatures::Flat(states.map(class))) {
            Err(limit) if limit.cause != Cause::Limit(Limit::Capacity) => {
                return Err(self.stopped(limit));
            }
            rounds => rounds.ok(),
        };
        let evidence = match &rounds {
            Some(rounds) if !quotient.pts.is_probabilistic() => {
                silent_evidence::formula(&small, rounds, states.map(class), labels)
                    .map(Evidence::Formula)
            }
            _ => {
                let block = |pair: [u32; 2], state: u32| {
                    let parting = rounds.as_ref().and_then(|rounds| {
                        Some((rounds, rounds.parting(class(pair[0]), class(pair[1]))?))
                    });
                    parting.map_or(class(state), |(rounds, round)| {
                        rounds.after(round - 1, class(state))
                    })
                };
                silent_evidence::mismatch(&self.branching(pts)?, &block, rounds.is_some(), states)
                    .map(Evidence::Mismatch)
            }
        };
        self.check()?;
        let missing =
            || Report::error("the states differ, but no reason was found; this is a bug in ptss");
        evidence.map(Some).ok_or_else(missing)
    }

    /// A formula from one way for all doubt to turn out, that parts the states in every way.
    fn sure_formula(&self, pts: &Pts, states: [u32; 2]) -> Outcome<Option<Formula>> {
        for keeps_undefined in [false, true] {
            let settled = pts.settled(keeps_undefined)?;
            let quotient = self.shrink(&settled, false)?;
            if quotient.classes[states[0] as usize] != quotient.classes[states[1] as usize]
                && let Some(Evidence::Formula(formula)) =
                    self.evidence(&settled, &quotient, states, &pts.labels)?
            {
                let question = Question::from(formula);
                let truth = |state| {
                    Checker::new(pts, state, self.specification, None)
                        .answer(&question)
                        .map(|answer| answer.truth)
                };
                if [truth(states[0])?, truth(states[1])?] == [Truth::Yes, Truth::No] {
                    return Ok(Some(question.formula));
                }
            }
        }
        Ok(None)
    }
}
