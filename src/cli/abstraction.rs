//! The options that say which differences between systems do not count.

use clap::{Args, ValueEnum};
use ptss_frontend::{Report, Specification};
use ptss_systems::{LabelList, Pts};

use crate::input::{self, Dialect};

#[derive(Args)]
pub(crate) struct Hide {
    /// Turn these labels into tau, as in c2,c3[1],i
    #[arg(long = "hide", value_name = "LABELS")]
    lists: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Equivalence {
    /// Every step counts
    Strong,
    /// Silent steps that stay in their class do not count
    Branching,
    /// But being able to take them for ever does
    DivergenceBranching,
    /// Observation equivalence, without probabilities
    Weak,
    /// The same sequences of labels, without probabilities
    Trace,
    /// The same sequences once tau is left out
    WeakTrace,
}

impl From<Equivalence> for ptss_systems::Equivalence {
    fn from(equivalence: Equivalence) -> Self {
        match equivalence {
            Equivalence::Strong => Self::Strong,
            Equivalence::Branching => Self::Branching,
            Equivalence::DivergenceBranching => Self::DivergenceBranching,
            Equivalence::Weak => Self::Weak,
            Equivalence::Trace => Self::Trace,
            Equivalence::WeakTrace => Self::WeakTrace,
        }
    }
}

/// The labels that are hidden, if any are.
pub(crate) struct Hidden {
    pub(crate) labels: Option<LabelList>,
    has_multi_actions: bool,
}

impl Hide {
    pub(crate) fn parse(&self, dialect: &Dialect) -> Result<Hidden, Report> {
        let parse = if dialect.mcrl2 { LabelList::parse_mcrl2 } else { LabelList::parse };
        let labels = (!self.lists.is_empty()).then(|| parse(&self.lists.join(", "))).transpose();
        let labels =
            labels.map_err(|report| report.causing("--hide was not understood".to_owned()))?;
        Ok(Hidden { labels, has_multi_actions: dialect.mcrl2 })
    }
}

impl Hidden {
    /// Reads them with the names and sorts of a specification.
    pub(crate) fn declare(&mut self, specification: &mut Specification) -> Result<(), Report> {
        let Some(LabelList(labels)) = &mut self.labels else { return Ok(()) };
        labels.has_tau = true;
        labels.declare_labels(specification)
    }

    pub(crate) fn hide(&self, pts: Pts) -> Result<Pts, Report> {
        match &self.labels {
            Some(labels) => pts.hiding(labels, self.has_multi_actions),
            None => Ok(pts),
        }
    }

    /// The same for a saved system, where nothing but a note can tell of a misspelt label.
    pub(crate) fn hide_saved(&self, pts: Pts) -> Result<Pts, Report> {
        if let Some(labels) = &self.labels {
            input::note_absent(&labels.absent(&pts));
        }
        self.hide(pts)
    }
}
