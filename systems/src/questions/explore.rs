//! Explores as much of a specification's system as some questions need.
//!
//! Formulas about paths may be settled by a part of it, such as one with a trace. So they are tried on
//! parts that grow by a constant factor, and the system may be infinite.

use ptss_core::{Failure, Input, Summary, Term};
use ptss_dataflow::Options;
use ptss_eval::System;
use ptss_frontend::{Changes, Specification};

use super::{Answer, Checker, Precision, Question};
use crate::{Names, Outcome, Pts, Truth};

/// The states of the first part, and how many times as large each next one is.
const FIRST_PART: u64 = 64;
const GROWTH: u64 = 4;

/// Answers, with the part of the system that they were found in.
pub struct Explored<'s> {
    /// One for each question.
    pub answers: Vec<Answer>,
    /// Its first state is the root.
    pub pts: Pts,
    /// The terms of its states.
    pub names: Names<'s>,
}

/// Answers questions about a root. Their labels must have been declared.
pub fn explore<'s>(
    specification: &'s Specification,
    mut inputs: Changes,
    root: Term,
    options: Options,
    (questions, precision): (&[Question], Option<&Precision>),
) -> Outcome<Explored<'s>> {
    let runtime = specification.runtime();
    inputs.retain(|(input, _)| !matches!(input, Input::Root(_) | Input::Roots(_)));
    inputs.push((Input::Root(root), 1));
    let depth = questions.iter().map(|question| question.formula.depth()).max().unwrap_or(0);
    let options = Options { depth: Some(depth.min(options.depth.unwrap_or(u64::MAX))), ..options };
    let is_staged = questions.iter().all(|question| question.quantity.is_none())
        && questions.iter().any(|question| question.formula.has_paths());
    let answer = |system: &System| -> Outcome<Explored<'s>> {
        let (pts, names) = crate::number(specification, system, &[root])?;
        let checker = Checker::new(&pts, 0, specification, precision);
        let answers =
            questions.iter().map(|question| checker.answer(question)).collect::<Outcome<_>>()?;
        Ok(Explored { answers, pts, names })
    };
    let is_settled = |explored: &Explored| {
        questions.iter().zip(&explored.answers).all(|(question, answer)| settles(question, answer))
    };
    let most = runtime.limits().states;
    let mut enough = if is_staged { FIRST_PART.min(most / 2 + 1) } else { u64::MAX };
    loop {
        runtime.monitor.describe(String::new());
        let explored: Explored = match ptss_dataflow::evaluate_part(
            runtime,
            options,
            inputs.clone(),
            enough,
        ) {
            Ok(system) => answer(&system)?,
            Err(failure) => {
                // What lies before a fault still stands, and a search that stops there never meets it.
                let part = System::new(runtime.clone(), Summary::default());
                let is_fault = matches!(&failure, Failure::Faults(faults) if faults.iter().all(|fault| !fault.is_limit()));
                let is_usable = is_staged && is_fault && part.transitions(root).is_some();
                let explored = is_usable.then(|| answer(&part).ok()).flatten().filter(is_settled);
                return explored.ok_or_else(|| specification.report_failure(failure));
            }
        };
        let states = explored.pts.states().len() as u64;
        if states < enough || explored.pts.summary().frontier == 0 || is_settled(&explored) {
            return Ok(explored);
        }
        if let Names::Terms(_, terms) = &explored.names {
            terms.iter().for_each(|&term| runtime.store().unreach(term));
        }
        // Smaller steps near the limit, so that an answer below it is found.
        enough = states.saturating_mul(GROWTH).min(states + most.saturating_sub(states) / 2 + 1);
    }
}

/// Whether more of the system could change nothing. A trace may yet be beaten by one whose goal looks
/// further ahead; but if that has no bound, waiting for it might never end.
fn settles(question: &Question, answer: &Answer) -> bool {
    let formula = &question.formula;
    let looks_far = || {
        let parts = super::trace::witnessed(formula).into_iter().flat_map(|path| path.parts());
        parts.map(|part| formula.depth_of(part)).any(|depth| depth == u64::MAX)
    };
    answer.truth != Truth::Unknown
        && answer.trace.as_ref().is_none_or(|trace| trace.is_shortest || looks_far())
}
