//! `ptss convert` and `ptss minimize`.

use std::path::PathBuf;

use clap::Args;
use ptss_core::Term;
use ptss_frontend::{Changes, Report, Settings, Specification, Text};
use ptss_systems::{Comparer, Exploration, Names, Pts, Quotient, Shrunk, Theorem};

use crate::abstraction::{Equivalence, Hide};
use crate::export::{Export, Exporter};
use crate::input::{self, Input};
use crate::options::{self, Resources};
use crate::process::exit::{self, Exit, say};

#[derive(Args)]
#[command(
    after_help = "Example:\n  ptss run specs/die.ptss -o die.pts\n  ptss convert die.pts -o die.html"
)]
pub(crate) struct Convert {
    /// An .aut or .pts file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Args)]
#[command(after_help = "Example:\n  ptss minimize specs/consensus.ptss -D N=4 -o small.drn")]
pub(crate) struct Minimize {
    /// A specification, an .aut or .pts file, or - for standard input
    #[arg(value_name = "SPEC|FILE")]
    input: PathBuf,
    /// When two states count as the same
    #[arg(long, value_name = "E", default_value = "strong")]
    equivalence: Equivalence,
    #[command(flatten)]
    hide: Hide,
    /// Minimise the parts of the roots before composing them, where the congruence theorem applies
    #[arg(long, conflicts_with = "depth")]
    compositional: bool,
    /// Drop the states of a saved system that its roots do not reach
    #[arg(long)]
    reachable: bool,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    system: options::System,
}

pub(crate) fn convert(arguments: &Convert) -> Result<Exit, Report> {
    let exporter = arguments.export.open(arguments.resources.workers(None))?;
    let watchdog = arguments.resources.watchdog(&Settings::new(&[]));
    watchdog.run(|| {
        watchdog.hide_progress();
        let (pts, names) = input::saved(&arguments.file, &arguments.export.dialect)?;
        exporter.write(&pts, &names).map(|()| exit::conclude(pts.summary()))
    })
}

pub(crate) fn minimize(arguments: &Minimize) -> Result<Exit, Report> {
    let settings = arguments.system.settings();
    let mut exporter = arguments.export.open(settings.workers)?;
    let watchdog = arguments.system.evaluation.watchdog(&settings);
    let mut hidden = arguments.hide.parse(&arguments.export.dialect)?;
    let shrink = |exporter: &Exporter, specification: &Specification, pts: Pts, names: Names| {
        watchdog.hide_progress();
        let comparer = Comparer { equivalence: arguments.equivalence.into(), specification };
        let Quotient { pts: quotient, firsts, .. } = comparer.minimize(&pts)?;
        exporter.write(&quotient, &names.select(&firsts))?;
        if quotient.is_certain() {
            return Ok(Exit::Yes);
        }
        exit::conclude(quotient.summary());
        say(
            "note: states whose transitions are in doubt were not merged, so the quotient may not be the smallest\n",
        );
        Ok(Exit::Open)
    };
    watchdog.run(|| match Input::read(&arguments.input, &arguments.export.dialect)? {
        Input::Specification(text) => {
            let (mut specification, inputs) = input::load(&text, settings, true)?;
            exporter.declare_labels(&mut specification)?;
            hidden.declare(&mut specification)?;
            let (pts, terms) = arguments.explore(&mut specification, inputs)?;
            say(&specification.take_warnings().text());
            let names = Names::Terms(&specification, terms);
            let exit = shrink(&exporter, &specification, hidden.hide(pts)?, names);
            std::mem::forget(specification);
            exit
        }
        Input::Saved(..) if arguments.system.is_selective() => Err(Report::error(
            "a saved system is minimised whole; roots and --depth need a specification",
        )),
        Input::Saved(..) if arguments.compositional => {
            Err(Report::error("a saved system has no parts; --compositional needs a specification"))
        }
        Input::Saved(mut pts, mut names) => {
            if arguments.reachable {
                let (reached, states) = pts.reachable()?;
                (*pts, names) = (reached, names.select(&states));
            }
            let limits = Specification::empty(&Text::Given(String::new()), settings);
            shrink(&exporter, &limits, hidden.hide_saved(*pts)?, names)
        }
    })
}

impl Minimize {
    /// The system, or with `--compositional` a bisimilar one, and the terms of its states.
    fn explore(
        &self,
        specification: &mut Specification,
        inputs: Changes,
    ) -> Result<(Pts, Vec<Term>), Report> {
        let (roots, options) = (specification.distinct_roots(), self.system.options());
        let theorem = self.compositional.then_some::<Theorem>(ptss_theory::obstacle_to_congruence);
        let mut exploration = Exploration::new(specification, inputs, roots, options, theorem)?;
        exploration.finish()?;
        for Shrunk { term, states, classes } in exploration.shrunk() {
            let term = exploration.specification().print(*term)?;
            let more = if term.chars().nth(60).is_some() { "…" } else { "" };
            say(&format!(
                "note: `{term:.60}{more}` has {states} states, and {classes} once minimised\n"
            ));
        }
        if let Some(obstacle) = exploration.obstacle() {
            say(&format!(
                "note: no part was minimised, since the congruence theorem may not apply: {obstacle}\n"
            ));
        }
        exploration.numbered()
    }
}
