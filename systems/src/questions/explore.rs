//! Explores as much of a specification's system as some questions need.
//!
//! Formulas about paths may be settled by a part of it, such as one with a trace. So they are tried after
//! each stage of the search, and the system may be infinite.

use ptss_core::{Failure, Term};
use ptss_dataflow::Options;
use ptss_frontend::{Changes, Specification};

use super::{Answer, Checker, Precision, Question};
use crate::{Exploration, Names, Outcome, Pts, Theorem, Truth};

/// Questions that look no further ahead than this see too little of the system to gain from its parts.
const SHALLOW: u64 = 16;

/// Answers, with the part of the system that they were found in.
pub struct Explored<'s> {
    /// One for each question.
    pub answers: Vec<Answer>,
    /// Its first state is the root.
    pub pts: Pts,
    /// The terms of its states.
    pub names: Names<'s>,
}

/// What is asked, and how.
#[derive(Clone, Copy, Default)]
pub struct Inquiry<'a> {
    /// Their labels must have been declared.
    pub questions: &'a [Question],
    /// With one, numbers are given as bounds.
    pub precision: Option<&'a Precision>,
    /// With it, parts are minimised first.
    pub theorem: Option<Theorem>,
    /// The labels to hide.
    pub hidden: Option<&'a crate::LabelList>,
}

type Found = (Vec<Answer>, Pts, Vec<Term>);

/// Answers questions about a root.
pub fn explore<'s>(
    specification: &'s mut Specification,
    inputs: Changes,
    root: Term,
    options: Options,
    inquiry: Inquiry,
) -> Outcome<Explored<'s>> {
    let depth =
        inquiry.questions.iter().map(|question| question.formula.depth()).max().unwrap_or(0);
    // Merging states moves the frontier, and so would change the bounds under a depth.
    let theorem = inquiry.theorem.filter(|_| options.depth.is_none() && depth > SHALLOW);
    let options = Options { depth: Some(depth.min(options.depth.unwrap_or(u64::MAX))), ..options };
    let mut exploration = Exploration::new(specification, inputs, vec![root], options, theorem)?;
    let (answers, pts, terms) = inquiry.answer(&mut exploration)?;
    drop(exploration);
    Ok(Explored { answers, pts, names: Names::Terms(specification, terms) })
}

impl Inquiry<'_> {
    /// The answers, with the system that their traces lie in and the terms of its states.
    pub fn answer(&self, exploration: &mut Exploration) -> Outcome<Found> {
        let (mut answers, pts, terms) =
            self.search(exploration, &Vec::from_iter(self.questions))?;
        if exploration.shrunk().is_empty() || answers.iter().all(|answer| answer.trace.is_none()) {
            return Ok((answers, pts, terms));
        }
        // A trace has to be a path of the system as it is written.
        exploration.restart_whole();
        let traced =
            self.questions.iter().zip(&mut answers).filter(|(_, answer)| answer.trace.is_some());
        let (questions, places): (Vec<_>, Vec<_>) = traced.unzip();
        let (traced, pts, terms) = self.search(exploration, &questions)?;
        places.into_iter().zip(traced).for_each(|(place, answer)| *place = answer);
        Ok((answers, pts, terms))
    }

    fn search(&self, exploration: &mut Exploration, questions: &[&Question]) -> Outcome<Found> {
        let answer = |exploration: &Exploration| -> Outcome<Found> {
            let (mut pts, terms) = exploration.numbered()?;
            if let Some(hidden) = self.hidden {
                pts = pts.hiding(hidden, false)?;
            }
            let checker = Checker::new(&pts, 0, exploration.specification(), self.precision);
            let answers = questions
                .iter()
                .map(|question| checker.answer(question))
                .collect::<Outcome<_>>()?;
            Ok((answers, pts, terms))
        };
        if questions.iter().any(|question| question.quantity.is_some())
            || !questions.iter().any(|question| question.formula.has_paths())
        {
            return exploration.finish().and_then(|()| answer(exploration));
        }
        let is_settled = |found: &Found| {
            questions.iter().zip(&found.0).all(|(question, answer)| settles(question, answer))
        };
        loop {
            if let Err(failure) = exploration.advance(true)? {
                // What lies before a fault still stands, and a search that stops there never meets it.
                let is_fault = matches!(&failure, Failure::Faults(faults) if faults.iter().all(|fault| !fault.is_limit()));
                let found = is_fault.then(|| answer(exploration).ok()).flatten();
                let found = found.filter(|found| !found.1.is_frontier(0) && is_settled(found));
                return found.ok_or_else(|| exploration.specification().report_failure(failure));
            }
            let found = answer(exploration)?;
            if exploration.is_over() || is_settled(&found) {
                return Ok(found);
            }
        }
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
