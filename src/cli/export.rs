//! The formats of a transition system: choosing one, and writing it.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use ptss_cluster::Transitions;
use ptss_eval::System;
use ptss_frontend::{Report, Specification};
use ptss_systems::formats::checkers::Mdp;
use ptss_systems::formats::spread::{Listing, Spread};
use ptss_systems::{LabelList, Names, Pts, formats};

use crate::input::Dialect;
use crate::process::exit::say;
use crate::process::output::{self, Destination, Output};

#[derive(Args)]
pub(crate) struct Export {
    #[command(flatten)]
    destination: Destination<Format>,
    #[command(flatten)]
    pub(crate) dialect: Dialect,
    /// In drn and prism, write probabilities as rounded decimals, which PRISM needs without -exact
    #[arg(long)]
    decimal: bool,
    /// In umb, drn and prism, add a reward structure that counts the transitions with these labels
    #[arg(long, value_name = "LABELS")]
    reward: Vec<String>,
    /// In umb, drn and prism, write a Markov chain, or name a state that has a choice
    #[arg(long)]
    dtmc: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A transition a line
    Text,
    /// Only counts
    Summary,
    /// A JSON object for each transition
    Jsonl,
    /// For mCRL2 and CADP
    Aut,
    /// For Storm and PRISM, in binary
    Umb,
    /// For Storm
    Drn,
    /// For PRISM: a .tra, a .lab and a .sta file, so it needs -o
    Prism,
    /// For Graphviz
    Dot,
    /// A page to explore the system
    Html,
    /// The binary form of ptss
    Pts,
}

impl output::Format for Format {
    const EXTENSIONS: &[(Self, &[&str])] = &[
        (Self::Text, output::TEXT),
        (Self::Summary, &["summary"]),
        (Self::Jsonl, &["jsonl", "ndjson"]),
        (Self::Aut, &["aut"]),
        (Self::Umb, &["umb"]),
        (Self::Drn, &["drn"]),
        (Self::Prism, &["tra", "lab", "sta"]),
        (Self::Dot, &["dot", "gv"]),
        (Self::Html, &["html", "htm"]),
        (Self::Pts, &["pts"]),
    ];
}

pub(crate) struct Exporter<'e> {
    export: &'e Export,
    format: Format,
    /// One, or several for PRISM.
    outputs: Vec<Output>,
    rewards: Vec<LabelList>,
    workers: NonZeroUsize,
}

impl Export {
    /// Finds out now, before a long run, whether the result can be written.
    pub(crate) fn open(&self, workers: NonZeroUsize) -> Result<Exporter<'_>, Report> {
        let (format, output) = self.destination.open()?;
        if (self.dtmc || !self.reward.is_empty())
            && !matches!(format, Format::Umb | Format::Drn | Format::Prism)
        {
            return Err(Report::error(
                "--reward and --dtmc are for the formats umb, drn and prism",
            ));
        }
        let rewards =
            self.reward.iter().map(|labels| LabelList::parse(labels)).collect::<Result<_, _>>()?;
        let outputs = match (format, self.destination.output.as_deref(), output) {
            (Format::Prism, Some(path), Output::Replaced(_)) => {
                let has_ending = output::extension(path)
                    .is_some_and(|extension| ["tra", "lab", "sta"].contains(&extension.as_str()));
                let base = if has_ending { path.with_extension("") } else { PathBuf::from(path) };
                Mdp::prism_endings(self.reward.len())
                    .into_iter()
                    .map(|ending| Output::new(Some(&base.with_added_extension(ending))))
                    .collect::<Result<_, _>>()?
            }
            (Format::Prism, ..) => {
                return Err(Report::error("prism is three files, so it needs `-o NAME.tra`"));
            }
            (.., output) => vec![output],
        };
        Ok(Exporter { export: self, format, outputs, rewards, workers })
    }
}

impl Exporter<'_> {
    /// Reads the labels of its options with the names and sorts of a specification.
    pub(crate) fn declare_labels(
        &mut self,
        specification: &mut Specification,
    ) -> Result<(), Report> {
        self.rewards.iter_mut().try_for_each(|labels| labels.0.declare_labels(specification))
    }

    /// What a cluster has to do with the transitions.
    pub(crate) fn transitions(&self) -> Transitions {
        match (self.format, self.listing()) {
            (Format::Summary, _) => Transitions::Counted,
            (_, Some(_)) => Transitions::Kept,
            (_, None) => Transitions::Gathered,
        }
    }

    fn listing(&self) -> Option<Listing> {
        let Dialect { tau, mcrl2 } = &self.export.dialect;
        match self.format {
            Format::Text => Some(Listing::Text),
            Format::Jsonl => Some(Listing::JsonLines),
            Format::Aut if !mcrl2 => Some(Listing::Aut(tau.clone())),
            _ => None,
        }
    }

    /// Writes a system together with the other processes. Gives the labels for [`Self::note`], unless
    /// the reader has left before the end.
    pub(crate) fn spread(&self, spread: &Spread) -> Result<Option<Vec<String>>, Report> {
        let mut labels = None;
        self.outputs[0]
            .write(|out| spread.write(self.listing(), out).map(|all| labels = Some(all)))?;
        Ok(labels)
    }

    /// Says what the format cannot express of a system with so many roots and these labels.
    pub(crate) fn note(&self, roots: usize, labels: &[String]) {
        if self.format != Format::Aut {
            return;
        }
        if roots > 1 {
            say(
                "note: aut has one initial state, which is the first root; the states of the others are written too\n",
            );
        }
        if let Some(label) = formats::aut::label_beyond_mcrl2(labels) {
            say(&format!("note: CADP reads the label `{label:.60}`, but mCRL2 does not\n"));
        }
    }

    fn lines(&self) -> Option<ptss_frontend::Format> {
        match self.format {
            Format::Text => Some(ptss_frontend::Format::Text),
            Format::Summary => Some(ptss_frontend::Format::Summary),
            Format::Jsonl => Some(ptss_frontend::Format::JsonLines),
            _ => None,
        }
    }

    /// Writes a system straight from the engine, which numbers its states only if the format does.
    pub(crate) fn evaluated(
        &self,
        specification: &Specification,
        system: &System,
    ) -> Result<(), Report> {
        if let Some(format) = self.lines() {
            return self.outputs[0]
                .write(|out| ptss_frontend::write(specification, system, format, out));
        }
        let (pts, names) =
            ptss_systems::number(specification, system, &specification.distinct_roots())?;
        self.write(&pts, &names)
    }

    pub(crate) fn write(&self, pts: &Pts, names: &Names) -> Result<(), Report> {
        let (output, workers) = (&self.outputs[0], self.workers);
        let Export { dialect, decimal, .. } = self.export;
        if let Some(format) = self.lines() {
            return output.write(|out| formats::text::write(pts, names, format, workers, out));
        }
        match self.format {
            Format::Aut => {
                let renamed = dialect.mcrl2.then(|| pts.with_mcrl2_labels()).transpose()?;
                let pts = renamed.as_ref().unwrap_or(pts);
                self.note(pts.roots().map_or(1, |roots| roots.len()), pts.labels());
                output.write(|out| formats::aut::write(pts, dialect.tau.as_deref(), workers, out))
            }
            Format::Umb => self.mdp(pts, names).and_then(|mdp| output.write(|out| mdp.umb(out))),
            Format::Drn => self
                .mdp(pts, names)
                .and_then(|mdp| output.write(|out| mdp.drn(names, *decimal, workers, out))),
            Format::Prism => self.prism(&self.mdp(pts, names)?, 0),
            Format::Dot => output.write(|out| formats::dot::write(pts, names, out)),
            Format::Html => output.write(|out| formats::html::write(pts, names, None, out)),
            _ => output.write(|out| formats::pts::write(pts, names, workers, out)),
        }
    }

    fn mdp<'p>(&self, pts: &'p Pts, names: &Names) -> Result<Mdp<'p>, Report> {
        for labels in &self.rewards {
            crate::input::note_absent_labels(&labels.0, pts)?;
        }
        let mdp = Mdp::new(pts)?.with_rewards(&self.rewards);
        if self.export.dtmc { mdp.as_chain(names) } else { Ok(mdp) }
    }

    /// Writes the files from this one on. All are on disk before any replaces its predecessor.
    fn prism(&self, mdp: &Mdp, file: usize) -> Result<(), Report> {
        let Some(output) = self.outputs.get(file) else { return Ok(()) };
        output.write(|out| {
            mdp.prism(file, self.export.decimal, out)?;
            out.flush()?;
            self.prism(mdp, file + 1).map_err(ptss_frontend::WriteError::Stopped)
        })
    }
}
