//! Answers to questions about the live system, kept until an edit changes it.

use foldhash::HashMap;
use ptss_core::Summary;
use ptss_dataflow::Difference;
use ptss_eval::System;
use ptss_frontend::{LabelPattern, Report, Severity, Specification};
use ptss_systems::{Answer, Checker, Question};

/// An answer, with its trace in words.
#[derive(Clone)]
pub struct Reply {
    /// The answer.
    pub answer: Answer,
    /// Its line for a person, and those of its trace.
    pub lines: String,
    /// The root of its trace, and the label and the term for each step.
    pub trace: Option<(String, Vec<(String, String)>)>,
}

/// All that an answer depends on besides the system.
#[derive(PartialEq)]
struct Meaning {
    root: String,
    labels: Vec<Vec<LabelPattern>>,
}

#[derive(Default)]
pub(crate) struct Answers {
    known: HashMap<String, (Meaning, Result<Reply, Report>)>,
    /// The size of the system that they are about.
    summary: Summary,
    /// The questions that have been solved in all.
    pub(crate) solved: u64,
}

impl Answers {
    /// Whether an edit with this difference, which leaves a system of this size, outdates them.
    pub(crate) fn are_outdated(&self, difference: &mut Difference, summary: Summary) -> bool {
        !self.known.is_empty() && (summary != self.summary || difference.states().next().is_some())
    }

    pub(crate) fn clear(&mut self) {
        self.known.clear();
    }

    /// The reply to each question about the first root. Those that are not known share one copy of the system.
    pub(crate) fn ask(
        &mut self,
        specification: &mut Specification,
        summary: Summary,
        texts: &[String],
    ) -> Vec<Result<Reply, Report>> {
        self.summary = summary;
        let mut read = |text: &String| {
            let mut question = Question::parse(text)?;
            question.formula.declare_labels(specification)?;
            let root = specification
                .roots()
                .next()
                .ok_or_else(|| Report::error("there is no root to ask about; add `init TERM`"))?;
            Ok((
                Meaning { root: specification.print(root)?, labels: question.patterns() },
                question,
            ))
        };
        let questions: Vec<Result<_, Report>> = texts.iter().map(&mut read).collect();
        let numbered = std::cell::LazyCell::new(|| {
            let system = System::new(specification.runtime().clone(), summary);
            ptss_systems::number(
                specification,
                &system,
                &Vec::from_iter(specification.roots().take(1)),
            )
        });
        let checker = std::cell::OnceCell::new();
        let reply = |(text, question): (&String, Result<(Meaning, Question), Report>)| {
            let (meaning, question) = question?;
            if let Some((_, reply)) = self.known.get(text).filter(|known| known.0 == meaning) {
                return reply.clone();
            }
            let (pts, names) = numbered.as_ref().map_err(Report::clone)?;
            self.solved += 1;
            let answer =
                checker.get_or_init(|| Checker::new(pts, 0, specification, None)).answer(&question);
            let reply = answer.and_then(|answer| {
                let trace =
                    answer.trace.as_ref().map(|trace| trace.describe(pts, names)).transpose()?;
                Ok(Reply { lines: answer.lines(pts, names)?, trace, answer })
            });
            // Another time, a limit may not be reached.
            if reply.as_ref().err().is_none_or(|report| report.severity != Severity::Limit) {
                self.known.insert(text.clone(), (meaning, reply.clone()));
            }
            reply
        };
        texts.iter().zip(questions).map(reply).collect()
    }
}
