//! Questions about a system: probabilities, expectations, and formulas about paths.
//!
//! Where transitions are undefined or states unexpanded, a question is answered twice, for the best and
//! for the worst that they can turn out. What both agree on is sure.

mod answer;
mod explore;
mod number;
mod reading;
mod trace;
mod truth;

use std::cell::OnceCell;

use ptss_core::{Fault, components};
use ptss_frontend::{LabelPattern, Report, Specification};

pub use answer::{Answer, Precision};
pub use explore::{Explored, explore};
pub use trace::Trace;

use crate::logic::{Formula, Node, Quantity, QuantityKind};
use crate::{Outcome, Pts};

/// A system is minimised before numbers are computed on it if so many states lie on one cycle.
const LARGE_COMPONENT: usize = 2000;

/// A formula, or a question for a number.
pub struct Question {
    /// For a number, it has the path at its root.
    pub formula: Formula,
    quantity: Option<Quantity>,
}

impl Question {
    /// Reads one.
    pub fn parse(text: &str) -> Outcome<Self> {
        Formula::parse_question(text).map(|(formula, quantity)| Self { formula, quantity })
    }

    /// What its labels stand for, once they have been declared.
    pub fn patterns(&self) -> Vec<Vec<LabelPattern>> {
        self.formula.patterns()
    }
}

impl From<Formula> for Question {
    fn from(formula: Formula) -> Self {
        Self { formula, quantity: None }
    }
}

/// Answers questions about one system.
pub struct Checker<'a> {
    pts: &'a Pts,
    state: u32,
    /// It has the limits and the monitor, and words their messages.
    specification: &'a Specification,
    precision: Option<&'a Precision>,
    /// With the class of `state`, if minimising pays.
    quotient: OnceCell<Option<(Pts, u32)>>,
}

/// One formula on one system.
struct Evaluation<'a> {
    checker: &'a Checker<'a>,
    pts: &'a Pts,
    state: u32,
    formula: &'a Formula,
    labels: Vec<crate::logic::Selected>,
    /// For each node that is still needed: its truth in every state, or in `state` alone.
    truths: Vec<Vec<crate::Truth>>,
}

impl<'a> Checker<'a> {
    /// Questions will be about `state`. With a precision, numbers are given as bounds.
    pub fn new(
        pts: &'a Pts,
        state: u32,
        specification: &'a Specification,
        precision: Option<&'a Precision>,
    ) -> Self {
        Self { pts, state, specification, precision, quotient: OnceCell::new() }
    }

    /// The answer, with a trace if there is one.
    pub fn answer(&self, question: &Question) -> Outcome<Answer> {
        let Question { formula, quantity } = question;
        if !formula.has_paths() {
            return Ok(Answer::of_truth(formula.holds(self.pts, self.state), None));
        }
        let is_numeric =
            |node: &Node| matches!(node, Node::Until(crate::logic::Claim::Probability(..), _));
        let witness = trace::witnessed(formula).filter(|_| quantity.is_none());
        // A trace is in the user's own states.
        let quotient =
            match quantity.is_some() || witness.is_none() && formula.nodes.iter().any(is_numeric) {
                true => self.quotient()?,
                false => None,
            };
        let (pts, state) = quotient.map_or((self.pts, self.state), |(pts, state)| (pts, *state));
        let mut evaluation = Evaluation {
            checker: self,
            pts,
            state,
            formula,
            labels: formula.select(pts),
            truths: Vec::new(),
        };
        match (quantity, &formula.nodes[formula.root]) {
            (Some(Quantity { aim, kind }), Node::Until(_, path)) => {
                evaluation.evaluate(formula.root)?;
                let weights = if let QuantityKind::Reward(weights) = kind {
                    Some(&weights[..])
                } else {
                    None
                };
                evaluation.number(path, *aim, weights, matches!(kind, QuantityKind::Complement))
            }
            _ => {
                evaluation.evaluate(formula.root + 1)?;
                let trace = witness.and_then(|path| evaluation.trace(path));
                Ok(Answer::of_truth(evaluation.truths[formula.root][0], trace))
            }
        }
    }

    fn quotient(&self) -> Outcome<Option<&(Pts, u32)>> {
        if self.quotient.get().is_none() {
            let pts = self.pts;
            let successors = |state, out: &mut Vec<u32>| {
                out.extend(pts.successors(state).iter().map(|branch| branch.state))
            };
            let is_small = |component: &[u32]| {
                if component.len() < LARGE_COMPONENT { Ok(()) } else { Err(()) }
            };
            let minimise = |()| {
                self.specification
                    .runtime()
                    .monitor
                    .describe(format!("minimising {} states", pts.states().len()));
                crate::bisimulation::quotient(pts, self.state)
            };
            _ = self.quotient.set(
                components([self.state], successors, is_small).err().map(minimise).transpose()?,
            );
        }
        Ok(self.quotient.get().and_then(Option::as_ref))
    }

    fn stopped(&self, limit: Box<Fault>) -> Report {
        self.specification.report_failure(limit.into())
    }
}
