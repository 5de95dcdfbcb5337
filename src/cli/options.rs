//! The options that the evaluating commands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytesize::ByteSize;
use clap::{Args, ValueEnum};
use ptss_core::Limits;
use ptss_dataflow::Options;
use ptss_fixpoints::View;
use ptss_frontend::{Report, Settings, Specification, Text};
use ptss_session::Session;

use crate::library::LIBRARY;
use crate::process::exit::say;
use crate::process::watchdog::{Budget, Watchdog};

/// More threads than this only cost memory: each pair of workers has its own channels.
const WORKERS: usize = 256;

/// Which system to compute.
#[derive(Args)]
pub(crate) struct System {
    /// Terms to start from [default: those of `init`]
    #[arg(value_name = "TERM")]
    roots: Vec<String>,
    /// Also start from the terms in FILE, one to a line
    #[arg(long, value_name = "FILE")]
    terms: Option<PathBuf>,
    /// Also start from every term of the universe
    #[arg(long)]
    universe: bool,
    /// Expand only the states fewer than N steps from a root
    #[arg(long, value_name = "N")]
    depth: Option<u64>,
    #[command(flatten)]
    pub(crate) evaluation: Evaluation,
}

/// How to evaluate, whatever is asked.
#[derive(Args)]
pub(crate) struct Evaluation {
    /// Override a constant
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = assignment)]
    constants: Vec<(String, String)>,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = workers)]
    workers: Option<NonZeroUsize>,
    /// Send every query through the general fixpoint: the same result, more slowly
    #[arg(long)]
    general: bool,
    #[command(flatten)]
    bounds: Bounds,
}

/// What to ask after each edit.
#[derive(Args)]
pub(crate) struct Questions {
    /// Answer a question of `ptss ask` after each edit. It may be given more than once
    #[arg(long = "ask", value_name = "QUESTION")]
    pub(crate) texts: Vec<String>,
}

impl Questions {
    /// Fails if one is malformed.
    pub(crate) fn check(&self) -> Result<(), Report> {
        self.texts.iter().try_for_each(|text| ptss_systems::Question::parse(text).map(drop))
    }
}

/// A relation to follow in place of the transitions.
#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Relation {
    Instances,
    Strata,
    Closure,
    Facts,
}

impl From<Relation> for View {
    fn from(relation: Relation) -> Self {
        match relation {
            Relation::Instances => Self::Instances,
            Relation::Strata => Self::Strata,
            Relation::Closure => Self::Closure,
            Relation::Facts => Self::Facts,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
struct Bounds {
    /// Most states [default: no limit]
    #[arg(long, value_name = "N")]
    max_states: Option<u64>,
    #[command(flatten)]
    resources: Resources,
    /// Deepest nesting of calls of `fun` and `let`
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.call_depth)]
    max_call_depth: usize,
    /// Longest chain of premises that lead to premises
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.premise_depth)]
    max_premise_depth: usize,
    /// Most transitions of one term, and most branches of one distribution
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.branching)]
    max_branching: usize,
    /// Most terms among whose subsets `<` and `<=` search
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.subset_support)]
    max_subset_support: usize,
    /// Most digits in a computed numerator or denominator
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.digits)]
    max_digits: u64,
    /// Most members, characters and constructors in one list, set, map, text or declared value
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.value_size)]
    max_value_size: u64,
    /// Most sets of negative premises from which one transition is provable, in the closure
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.closure)]
    max_closure: usize,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Resources {
    /// Most memory, such as 500M or 8GiB [default: 80% of what is available]
    #[arg(long, value_name = "SIZE")]
    pub(crate) max_memory: Option<ByteSize>,
    /// Most time for the run, or for each edit [default: no limit]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) timeout: Option<Duration>,
    /// The processes among which the default cores and memory are divided.
    #[arg(skip = 1_usize)]
    pub(crate) sharers: usize,
}

impl Resources {
    /// As many threads as were `asked` for, or else this process's share of the cores, if they fit.
    pub(crate) fn workers(&self, asked: Option<NonZeroUsize>) -> NonZeroUsize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(WORKERS);
        let count = asked.map_or_else(|| cores() / self.sharers, usize::from);
        let count = count.min(crate::process::memory::room_for_threads());
        NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN)
    }

    pub(crate) fn watchdog(&self, settings: &Settings) -> Watchdog {
        let memory = self.max_memory.map(|size| size.as_u64());
        let budget = Budget { memory, time: self.timeout, sharers: self.sharers as u64 };
        Watchdog::start(settings.monitor.clone(), budget)
    }
}

impl System {
    /// An empty session for `text`, and a watchdog for it.
    pub(crate) fn session(&self, text: &Text, view: Option<View>) -> (Session, Watchdog) {
        let settings = self.settings();
        let watchdog = self.evaluation.watchdog(&settings);
        (Session::new(text, settings, self.options(), view), watchdog)
    }

    pub(crate) fn settings(&self) -> Settings {
        Settings {
            terms: self.roots.clone(),
            terms_file: self.terms.clone(),
            universe: self.universe,
            ..self.evaluation.settings()
        }
    }

    /// Whether it names roots or a depth.
    pub(crate) fn is_selective(&self) -> bool {
        !self.roots.is_empty() || self.terms.is_some() || self.universe || self.depth.is_some()
    }

    pub(crate) fn options(&self) -> Options {
        self.evaluation.options(self.depth)
    }
}

impl Evaluation {
    pub(crate) fn share_machine(&mut self, processes: usize) {
        self.bounds.resources.sharers = processes;
    }

    pub(crate) fn watchdog(&self, settings: &Settings) -> Watchdog {
        self.bounds.resources.watchdog(settings)
    }

    /// Reads a specification and, within the limits, gives it to `work`. If that only reads the
    /// rules, say so with `is_inspection`, and they need no universe.
    pub(crate) fn read<T>(
        &self,
        path: &Path,
        is_inspection: bool,
        work: impl FnOnce(&mut Specification) -> Result<T, Report>,
    ) -> Result<T, Report> {
        let settings = Settings { is_inspection, ..self.settings() };
        self.watchdog(&settings).run(|| {
            let (mut specification, _) =
                Specification::load(&Text::File(path.to_owned()), settings)?;
            say(&specification.take_warnings().text());
            work(&mut specification)
        })
    }

    pub(crate) fn settings(&self) -> Settings {
        let bounds = &self.bounds;
        Settings {
            overrides: self.constants.clone(),
            workers: self.options(None).workers,
            limits: Limits {
                states: bounds.max_states.unwrap_or(Limits::DEFAULT.states),
                call_depth: bounds.max_call_depth,
                premise_depth: bounds.max_premise_depth,
                branching: bounds.max_branching,
                subset_support: bounds.max_subset_support,
                digits: bounds.max_digits,
                value_size: bounds.max_value_size.min(ptss_core::Value::MAX_SIZE - 1),
                closure: bounds.max_closure,
            },
            ..Settings::new(LIBRARY)
        }
    }

    pub(crate) fn options(&self, depth: Option<u64>) -> Options {
        let workers = self.bounds.resources.workers(self.workers);
        Options { workers, depth, general: self.general }
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as N=4")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn workers(text: &str) -> Result<NonZeroUsize, String> {
    let count = text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= WORKERS);
    count.ok_or_else(|| format!("write a number from 1 to {WORKERS}"))
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or("write a positive number of seconds, such as 30 or 0.5")
}
