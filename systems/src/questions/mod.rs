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

use ptss_core::Fault;
use ptss_frontend::{LabelPattern, Report, Specification};

pub use answer::{Answer, Precision};
pub use explore::{Explored, Inquiry, explore};
pub use trace::Trace;

use crate::logic::{Formula, Node, Quantity, QuantityKind};
use crate::{Outcome, Pts};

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
    /// With the class of `state`, once a question has turned out hard.
    quotient: OnceCell<(Pts, u32)>,
}

/// Why an evaluation has no result.
enum Stop {
    Refused(Report),
    Limit(Box<Fault>),
    /// It is better done on the quotient.
    Hard,
}

impl From<Box<Fault>> for Stop {
    fn from(limit: Box<Fault>) -> Self {
        Self::Limit(limit)
    }
}

/// One formula on one system.
struct Evaluation<'a> {
    checker: &'a Checker<'a>,
    pts: &'a Pts,
    state: u32,
    /// Whether it may stop as [`Stop::Hard`].
    may_minimise: bool,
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
        // A trace is in the user's own states.
        let may_minimise = quantity.is_some() || trace::witnessed(formula).is_none();
        loop {
            let outcome = match self.quotient.get().filter(|_| may_minimise) {
                Some((quotient, class)) => self.evaluate(question, quotient, *class, false),
                None => self.evaluate(question, self.pts, self.state, may_minimise),
            };
            match outcome {
                Ok(answer) => return Ok(answer),
                Err(Stop::Refused(report)) => return Err(report),
                Err(Stop::Limit(limit)) => {
                    return Err(self.specification.report_failure(limit.into()));
                }
                Err(Stop::Hard) => {
                    self.specification
                        .runtime()
                        .monitor
                        .describe(format!("minimising {} states", self.pts.states().len()));
                    let quotient = crate::bisimulation::quotient(self.pts)?;
                    _ = self.quotient.set((quotient.pts, quotient.classes[self.state as usize]));
                }
            }
        }
    }

    fn evaluate(
        &self,
        question: &Question,
        pts: &Pts,
        state: u32,
        may_minimise: bool,
    ) -> Result<Answer, Stop> {
        let Question { formula, quantity } = question;
        let labels = formula.select(pts);
        let mut evaluation = Evaluation {
            checker: self,
            pts,
            state,
            may_minimise,
            formula,
            labels,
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
                let trace = trace::witnessed(formula).and_then(|path| evaluation.trace(path));
                Ok(Answer::of_truth(evaluation.truths[formula.root][0], trace))
            }
        }
    }
}
