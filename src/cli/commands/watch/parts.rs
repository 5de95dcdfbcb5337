//! Answers the questions of `watch` on the system with its parts minimised, where that is much smaller.
//!
//! The session keeps the system as it is written, to say what an edit changes. That may be too large to hold.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use ptss_dataflow::Options;
use ptss_frontend::{LabelPattern, Report, Settings, Specification, Text};
use ptss_systems::{Checker, Exploration, Inquiry, Names, Pts, Question};

/// The parts must make the system at least this many times as small.
const GAIN: f64 = 8.0;

/// A try that gains nothing is repeated at the next save only if it took less than this.
const CHEAP: Duration = Duration::from_millis(200);

/// The lines of an answer, or what kept it from having one.
pub(super) type Reply = Result<String, Report>;

/// The answers on a smaller system.
pub(super) struct Reduced {
    pub(super) replies: Vec<Reply>,
    /// Its states, and about how many the system has as it is written.
    pub(super) states: usize,
    pub(super) whole: f64,
    pub(super) warnings: Report,
}

pub(super) struct Asker {
    text: Text,
    settings: Settings,
    options: Options,
    is_worth_trying: bool,
    /// The last system, and for each question what its labels meant and its answer, unless that has a trace.
    known: Option<(Pts, Vec<Known>)>,
}

type Known = Option<(Vec<Vec<LabelPattern>>, String)>;

impl Asker {
    pub(super) fn new(text: Text, settings: Settings, options: Options) -> Self {
        Self { text, settings, options, is_worth_trying: true, known: None }
    }

    /// Reads the files, of which `tell` hears. `None` leaves the questions, and any error, to the session.
    pub(super) fn ask(
        &mut self,
        texts: &[String],
        tell: impl FnOnce(&[PathBuf]),
    ) -> Result<Option<Reduced>, Report> {
        let started = Instant::now();
        let loaded =
            self.is_worth_trying.then(|| Specification::load(&self.text, self.settings.clone()));
        let Some(Ok((mut specification, inputs))) = loaded else { return Ok(None) };
        tell(&specification.take_files().0);
        let read = |text: &String| {
            let mut question = Question::parse(text)?;
            question.formula.declare_labels(&mut specification).map(|()| question)
        };
        let questions: Vec<_> = texts.iter().map(read).collect();
        let root = Vec::from_iter(specification.roots().take(1));
        let theorem = ptss_theory::obstacle_to_congruence;
        let Ok(mut exploration) =
            Exploration::new(&mut specification, inputs, root, self.options, Some(theorem))
        else {
            return Ok(None);
        };
        exploration.minimise_parts()?;
        if exploration.gain() < GAIN {
            self.is_worth_trying = started.elapsed() < CHEAP;
            return Ok(None);
        }
        exploration.finish()?;
        let (pts, _) = exploration.numbered()?;
        let (states, gain) = (pts.states().len(), exploration.gain());
        let replies = self.answer(pts, &mut exploration, questions);
        drop(exploration);
        Ok(Some(Reduced {
            replies,
            states,
            whole: states as f64 * gain,
            warnings: specification.take_warnings(),
        }))
    }

    fn answer(
        &mut self,
        pts: Pts,
        exploration: &mut Exploration,
        questions: Vec<Result<Question, Report>>,
    ) -> Vec<Reply> {
        let mut known =
            self.known.take().filter(|known| known.0 == pts).map_or_else(Vec::new, |known| known.1);
        known.resize(questions.len(), None);
        let checker = Checker::new(&pts, 0, exploration.specification(), None);
        let solve = |(question, known): (&Result<Question, Report>, &mut Known)| {
            let question = question.as_ref().map_err(Report::clone)?;
            if known.as_ref().is_none_or(|known| known.0 != question.patterns()) {
                *known = None;
                let answer = checker.answer(question)?;
                if answer.trace.is_none() {
                    *known = Some((question.patterns(), answer.lines(&pts, &Names::Numbers)?));
                }
            }
            Ok(known.as_ref().map(|known| known.1.clone()))
        };
        let replies: Vec<Result<_, Report>> = questions.iter().zip(&mut known).map(solve).collect();
        self.known = Some((pts, known));
        let trace =
            |(reply, question): (Result<Option<String>, Report>, Result<Question, Report>)| {
                if let Some(lines) = reply? {
                    return Ok(lines);
                }
                exploration.restart_whole();
                let (answers, pts, terms) =
                    Inquiry { questions: &[question?], ..Inquiry::default() }
                        .answer(exploration)?;
                answers[0].lines(&pts, &Names::Terms(exploration.specification(), terms))
            };
        replies.into_iter().zip(questions).map(trace).collect()
    }
}
