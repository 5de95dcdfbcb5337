//! `ptss ask` and `ptss sat`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use ptss_frontend::{Report, Settings, Specification, Text};
use ptss_systems::{
    Answer, Checker, Explored, Formula, Inquiry, Names, Precision, Pts, Question, Truth, formats,
};
use serde_json::{Value, json};

use super::bisim::Shared;
use crate::input::{self, Input};
use crate::process::exit::{self, Exit};
use crate::process::output::{self, Destination, Output};

/// A page for a trace has this many states besides those on it, and their successors.
const PAGE: u32 = 10_000;

const EXAMPLES: &str = "\
Example:
  ptss ask specs/die.ptss 'P=? [F do face[3]]' 'R{flip}=? [F <face>true]' 'E [F do face[6]]'

Questions:
  Pmin=? [PATH], Pmax=? [PATH], P=? [PATH]   a probability
  R{a, b: 1/2}min=? [F GOAL], …max=?, …=?    the expected number of such transitions
  E [PATH], A [PATH], P>=1/2 [PATH], deadlock, and the formulas of `ptss sat`

  PATH is F GOAL, φ U GOAL or G φ, or within k steps F<=k, U<=k or G<=k.
  GOAL is a formula, or `do LABEL`.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Ask {
    /// A specification, an .aut or .pts file, or - for standard input
    #[arg(value_name = "SPEC|FILE")]
    input: PathBuf,
    /// The questions; - reads one from standard input
    #[arg(value_name = "QUESTION", required = true)]
    questions: Vec<String>,
    /// Ask about TERM, or in a file the state with that number [default: the first root]
    #[arg(long, value_name = "TERM")]
    from: Option<String>,
    /// Give sure bounds at most EPS apart, such as 1e-6, in place of exact values
    #[arg(long, value_name = "EPS")]
    precision: Option<Precision>,
    #[command(flatten)]
    destination: Destination<Format>,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
#[command(after_help = "Example:\n  ptss sat specs/die.ptss Low2 '<flip>{>= 1/2: <face[2]>true}'")]
pub(crate) struct Sat {
    /// A specification, or an .aut or .pts file
    spec: PathBuf,
    /// A term; for a file, the number of a state
    term: String,
    /// A formula, or - for standard input
    formula: String,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// An answer a line, with any trace indented below it
    Text,
    /// One JSON object
    Json,
    /// A page that opens on the first trace. With -o, the answers are printed too
    Html,
}

impl output::Format for Format {
    const EXTENSIONS: &[(Self, &[&str])] =
        &[(Self::Text, output::TEXT), (Self::Json, &["json"]), (Self::Html, &["html", "htm"])];
}

/// What is asked, and of what.
struct Request<'a> {
    input: &'a Path,
    from: Option<&'a String>,
    questions: Vec<Question>,
    precision: Option<&'a Precision>,
    shared: &'a Shared,
}

impl Request<'_> {
    /// Answers the questions, and has `show` write that.
    fn run(mut self, show: impl FnOnce(Explored) -> Result<(), Report>) -> Result<Exit, Report> {
        let Shared { depth, dialect, evaluation, hide, .. } = self.shared;
        let mut hidden = hide.parse(dialect)?;
        let settings =
            Settings { terms: self.from.into_iter().cloned().collect(), ..evaluation.settings() };
        let watchdog = evaluation.watchdog(&settings);
        let conclude = |questions: &[Question], explored: Explored| {
            watchdog.hide_progress();
            for question in questions {
                input::note_absent_labels(&question.formula, &explored.pts)?;
            }
            let truth = explored.answers.iter().map(|answer| answer.truth).min();
            if explored.answers.iter().any(|answer| answer.truth == Truth::Unknown) {
                exit::conclude(explored.pts.summary());
            }
            show(explored)?;
            Ok(if truth == Some(Truth::Unknown) {
                Exit::Open
            } else {
                Exit::answering(truth != Some(Truth::No))
            })
        };
        watchdog.run(|| match Input::read(self.input, dialect)? {
            Input::Saved(pts, names) => {
                let nothing = Specification::empty(&Text::Given(String::new()), settings);
                conclude(&self.questions, self.of_saved(hidden.hide_saved(*pts)?, names, &nothing)?)
            }
            Input::Specification(text) => {
                let (mut specification, inputs) = input::load(&text, settings, true)?;
                hidden.declare(&mut specification)?;
                for question in &mut self.questions {
                    question.formula.has_tau = hidden.labels.is_some();
                    question.formula.declare_labels(&mut specification)?;
                }
                let root = specification
                    .roots()
                    .next()
                    .ok_or_else(|| Report::error("there is no term to ask about"))?;
                let inquiry = Inquiry {
                    questions: &self.questions,
                    precision: self.precision,
                    theorem: self.shared.theorem(),
                    hidden: hidden.labels.as_ref(),
                };
                let explored = ptss_systems::explore(
                    &mut specification,
                    inputs,
                    root,
                    evaluation.options(*depth),
                    inquiry,
                )?;
                let exit = conclude(&self.questions, explored);
                exit::say(&specification.take_warnings().text());
                std::mem::forget(specification);
                exit
            }
        })
    }

    fn of_saved<'s>(
        &self,
        pts: Pts,
        names: Names<'s>,
        limits: &Specification,
    ) -> Result<Explored<'s>, Report> {
        let state = match self.from {
            Some(number) => input::state(&pts, number)?,
            None => pts.first_root().ok_or_else(|| {
                Report::error(
                    "the system starts in a distribution; choose one of its states with --from",
                )
            })?,
        };
        for question in &self.questions {
            question.formula.absent_labels(&pts)?;
        }
        let checker = Checker::new(&pts, state, limits, self.precision);
        let answers = self.questions.iter().map(|question| checker.answer(question));
        Ok(Explored { answers: answers.collect::<Result<_, _>>()?, pts, names })
    }
}

/// The text of an argument, which may stand for standard input.
fn text_of(argument: &str, input: &Path) -> Result<String, Report> {
    match argument {
        "-" if input == Path::new("-") => {
            Err(Report::error("only one of SPEC and FORMULA can be standard input"))
        }
        "-" => Ok(ptss_frontend::read(Path::new("-"))?.1),
        text => Ok(text.to_owned()),
    }
}

pub(crate) fn sat(arguments: &Sat) -> Result<Exit, Report> {
    let Sat { spec, term, formula, shared } = arguments;
    let questions = vec![Formula::parse(&text_of(formula, spec)?)?.into()];
    let request = Request { input: spec, from: Some(term), questions, precision: None, shared };
    request.run(|explored| Output::Standard.text(&format!("{}\n", explored.answers[0])))
}

pub(crate) fn ask(arguments: &Ask) -> Result<Exit, Report> {
    let Ask { input, from, precision, shared, .. } = arguments;
    let texts: Vec<_> =
        arguments.questions.iter().map(|text| text_of(text, input)).collect::<Result<_, _>>()?;
    let parse = |(position, text): (usize, &String)| {
        Question::parse(text).map_err(|report| match texts.len() {
            1 => report,
            _ => report.causing(format!("question {} was not understood", position + 1)),
        })
    };
    let questions = texts.iter().enumerate().map(parse).collect::<Result<_, _>>()?;
    let (format, output) = arguments.destination.open()?;
    let request =
        Request { input, from: from.as_ref(), questions, precision: precision.as_ref(), shared };
    request.run(|Explored { answers, pts, names }| {
        let lines = || answers.iter().map(|answer| answer.lines(&pts, &names)).collect::<Result<String, _>>();
        match format {
            Format::Text => output.text(&lines()?),
            Format::Json => {
                let objects = texts.iter().zip(&answers).map(|(text, answer)| object(text, answer, &pts, &names));
                output.text(&format!("{}\n", json!({"answers": objects.collect::<Result<Value, _>>()?})))
            }
            Format::Html => {
                let lines = lines()?;
                let Some(trace) = answers.iter().find_map(|answer| answer.trace.as_ref()) else {
                    exit::say(&lines);
                    return Err(Report::error("no answer has a trace to show; `E [F …]` has one if it holds, and `A [G …]` if it fails"));
                };
                let (excerpt, trace, states) = trace.excerpt(&pts, PAGE)?;
                let names = match names {
                    Names::Numbers => Names::Texts(states.iter().map(u32::to_string).collect()),
                    names => names.select(&states),
                };
                output.write(|out| formats::html::write(&excerpt, &names, Some(&trace), out))?;
                if matches!(output, Output::Replaced(_)) { Output::Standard.text(&lines) } else { Ok(()) }
            }
        }
    })
}

fn object(question: &str, answer: &Answer, pts: &Pts, names: &Names) -> Result<Value, Report> {
    let mut object = json!({"question": question, "answer": answer.text, "open": answer.truth == Truth::Unknown});
    if let Some([low, high]) = &answer.bounds {
        (object["low"], object["high"]) = (low.as_str().into(), high.as_str().into());
    }
    if let Some(trace) = &answer.trace {
        let (root, steps) = trace.describe(pts, names)?;
        let steps = steps.into_iter().map(|(label, term)| json!({"label": label, "term": term}));
        object["trace"] = json!({"root": root, "steps": Value::from_iter(steps)});
    }
    Ok(object)
}
