//! `ptss bisim`.

use std::path::Path;

use clap::Args;
use ptss_frontend::{Report, Settings, Specification, Text};
use ptss_systems::{Comparer, Evidence, Exploration, Pts, Theorem, Verdict};

use crate::abstraction::{Equivalence, Hidden, Hide};
use crate::input::{self, Dialect, Input, state};
use crate::options::Evaluation;
use crate::process::exit::{Exit, say};
use crate::process::output::Output;

#[derive(Args)]
#[command(
    override_usage = "ptss bisim [OPTIONS] <SPEC|FILE> <TERM> <TERM>\n       ptss bisim [OPTIONS] <FILE> <FILE>",
    after_help = "Example:\n  ptss bisim specs/die.ptss Low High\n  ptss bisim specs/abp.ptss Protocol Buffer --equivalence branching"
)]
pub(crate) struct Bisim {
    /// A specification and two terms; an .aut or .pts file and the numbers of two states; or two
    /// such files
    #[arg(value_name = "INPUT", num_args = 2..=3, required = true, action = clap::ArgAction::Set)]
    inputs: Vec<String>,
    /// When two states count as the same
    #[arg(long, value_name = "E", default_value = "strong")]
    equivalence: Equivalence,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
pub(crate) struct Shared {
    /// Expand only the states fewer than N steps from the terms
    #[arg(long, value_name = "N")]
    pub(crate) depth: Option<u64>,
    /// Explore the system as it is written, without minimising its parts first
    #[arg(long)]
    whole: bool,
    #[command(flatten)]
    pub(crate) hide: Hide,
    #[command(flatten)]
    pub(crate) dialect: Dialect,
    #[command(flatten)]
    pub(crate) evaluation: Evaluation,
}

impl Shared {
    /// What allows parts to be minimised first, if they may be.
    pub(crate) fn theorem(&self) -> Option<Theorem> {
        (!self.whole && self.depth.is_none()).then_some(ptss_theory::obstacle_to_congruence)
    }
}

/// Gives the name of a state.
type Name<'a> = dyn Fn(u32) -> Result<String, Report> + 'a;

/// The lines to print, and the exit code.
type Conclusion = (String, Exit);

pub(crate) fn bisim(arguments: &Bisim) -> Result<Exit, Report> {
    let Shared { depth, dialect, evaluation, hide, .. } = &arguments.shared;
    let inputs = &arguments.inputs;
    let settings = Settings { terms: inputs[1..].to_vec(), ..evaluation.settings() };
    let mut hidden = hide.parse(dialect)?;
    let (text, code) = evaluation.watchdog(&settings).run(|| {
        if inputs[..] == ["-", "-"] {
            return Err(Report::error("only one of the two files can be standard input"));
        }
        let (pts, states, name): (_, _, Box<Name>) =
            match (Input::read(Path::new(&inputs[0]), dialect)?, &inputs[1..]) {
                (Input::Saved(..), _) if depth.is_some() => {
                    return Err(Report::error("--depth needs a specification"));
                }
                (Input::Saved(first, first_names), [second]) => {
                    let (second, second_names) = input::saved(Path::new(second), dialect)?;
                    let (union, states) = ptss_systems::union([&first, &second])?;
                    let count = first.states().end;
                    let name = move |state: u32| match state.checked_sub(2) {
                        None => Ok("the roots".to_owned()),
                        Some(state) if state < count => first_names.of(state),
                        Some(state) => second_names.of(state - count),
                    };
                    (union, states, Box::new(name))
                }
                (Input::Saved(pts, names), states) => {
                    let states = [state(&pts, &states[0])?, state(&pts, &states[1])?];
                    (*pts, states, Box::new(move |state| names.of(state)))
                }
                (Input::Specification(_), [_]) => {
                    return Err(Report::error(
                        "give two terms after a specification, or two .aut or .pts files",
                    ));
                }
                (Input::Specification(text), _) => {
                    return arguments.of_terms(&text, settings, &mut hidden);
                }
            };
        let pts = hidden.hide_saved(pts)?;
        let limits = Specification::empty(&Text::Given(String::new()), settings);
        arguments.conclude(arguments.comparer(&limits).compare(&pts, states)?, &pts, &name)
    })?;
    Output::Standard.text(&text).map(|()| code)
}

impl Bisim {
    fn comparer<'s>(&self, specification: &'s Specification) -> Comparer<'s> {
        Comparer { equivalence: self.equivalence.into(), specification }
    }

    fn of_terms(
        &self,
        text: &Text,
        settings: Settings,
        hidden: &mut Hidden,
    ) -> Result<Conclusion, Report> {
        let (mut specification, inputs) = input::load(text, settings, true)?;
        hidden.declare(&mut specification)?;
        let roots = specification.distinct_roots();
        if roots.len() > 2 {
            return Err(Report::error("each TERM must be one term"));
        }
        // One term given twice is one root.
        let states = [0, roots.len() as u32 - 1];
        let options = self.shared.evaluation.options(self.shared.depth);
        let mut exploration =
            Exploration::new(&mut specification, inputs, roots, options, self.shared.theorem())?;
        let conclusion = loop {
            exploration.finish()?;
            let (pts, terms) = exploration.numbered()?;
            let pts = hidden.hide(pts)?;
            match self.comparer(exploration.specification()).compare(&pts, states)? {
                // Its paths have to be those of the system as it is written.
                Verdict::No(Evidence::Mismatch(_)) if !exploration.shrunk().is_empty() => {
                    exploration.restart_whole()
                }
                verdict => {
                    let name =
                        |state: u32| exploration.specification().print(terms[state as usize]);
                    break self.conclude(verdict, &pts, &name);
                }
            }
        };
        drop(exploration);
        say(&specification.take_warnings().text());
        std::mem::forget(specification);
        conclusion
    }

    fn conclude(&self, verdict: Verdict, pts: &Pts, name: &Name) -> Result<Conclusion, Report> {
        let is_trace = matches!(self.equivalence, Equivalence::Trace | Equivalence::WeakTrace);
        let same = if is_trace { "equivalent" } else { "bisimilar" };
        let evidence = match verdict {
            Verdict::Yes => return Ok((format!("{same}\n"), Exit::Yes)),
            Verdict::Unknown => {
                let text =
                    "unknown: it depends on undefined transitions, or on states beyond the depth\n";
                return Ok((text.to_owned(), Exit::Open));
            }
            Verdict::No(Evidence::Formula(formula)) => format!("formula: {formula}\n"),
            Verdict::No(Evidence::Mismatch(mismatch)) => mismatch.describe(pts, name)?,
            Verdict::No(Evidence::Trace(word)) => {
                let side = if word.is_of_first { "first" } else { "second" };
                format!("trace: {}\nonly the {side} has it\n", word.labels.join(" . "))
            }
        };
        Ok((format!("not {same}\n{evidence}"), Exit::No))
    }
}
