//! Runs probabilistic transition system specifications, and keeps the result up to date as their
//! rules change.
//!
//! A [`Session`] holds a specification in the `.ptss` language and a live dataflow for it. Each
//! [`Edit`] is a transaction, and is answered with the exact [`Difference`].
//!
//! ```
//! use ptss::{Edit, Options, Session};
//!
//! let text = r#"import "std/core"  label a, b  def P = a.{1/3: P, 2/3: nil}  init P"#;
//! let (mut session, system) = Session::from_text(text, &Options::default())?;
//! assert_eq!(system.added[0].to_string(), "P -a-> {1/3: P, 2/3: nil}");
//!
//! let difference = session.apply(&Edit::default().add("rule wake: nil -b-> P"))?;
//! assert_eq!(difference.added[0].to_string(), "nil -b-> P");
//! assert_eq!((difference.states, difference.transitions), (2, 2));
//!
//! assert!(session.apply(&Edit::default().remove("label b")).is_err());
//! assert_eq!(session.transitions("nil + b.nil")?.len(), 2);
//! # Ok::<(), ptss::Error>(())
//! ```

mod answer;
mod library;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;

use ptss_frontend::{Line, Report, Settings, Severity, Text};
use ptss_session::{Listing, Row, Sign};

pub use answer::{Answer, Step, Trace};

/// A specification with its transition system. Its worker threads end when it is dropped.
pub struct Session(ptss_session::Session);

impl Session {
    /// Evaluates the specification in a file. The difference is from nothing: the whole system.
    pub fn load(path: impl AsRef<Path>, options: &Options) -> Result<(Self, Difference), Error> {
        Self::open(&Text::File(path.as_ref().to_owned()), options)
    }

    /// The same for a text, whose imports are relative to the current folder.
    pub fn from_text(text: &str, options: &Options) -> Result<(Self, Difference), Error> {
        Self::open(&Text::Given(text.to_owned()), options)
    }

    fn open(text: &Text, options: &Options) -> Result<(Self, Difference), Error> {
        let mut settings =
            Settings { overrides: options.constants.clone(), ..Settings::new(library::LIBRARY) };
        settings.limits.states = options.max_states.unwrap_or(settings.limits.states);
        let workers = options
            .workers
            .or_else(|| std::thread::available_parallelism().ok())
            .unwrap_or(NonZeroUsize::MIN);
        settings.workers = workers;
        let engine = ptss_dataflow::Options { workers, depth: options.depth, general: false };
        let mut session = Self(ptss_session::Session::new(text, settings, engine, None));
        let difference = session.0.reload(Difference::new).map_err(Error::new)?;
        let difference = session.finish(difference);
        Ok((session, difference))
    }

    /// Applies an edit. After an error nothing has changed, and the session can go on.
    pub fn apply(&mut self, edit: &Edit) -> Result<Difference, Error> {
        let difference = self
            .0
            .tidy()
            .and_then(|()| self.0.apply(&edit.0, Difference::new))
            .map_err(Error::new)?;
        Ok(self.finish(difference))
    }

    /// The transitions of any closed term, which does not thereby become a state.
    pub fn transitions(&mut self, term: &str) -> Result<Vec<Transition>, Error> {
        let (source, lines) = self.0.tidy().and_then(|()| self.0.step(term)).map_err(Error::new)?;
        Ok(lines.into_iter().map(|line| Transition::new(source.clone(), line)).collect())
    }

    /// Answers a question of `ptss ask` about the first root, exactly. It is not solved again until an
    /// edit changes a transition.
    ///
    /// ```
    /// # use ptss::{Edit, Options, Session};
    /// let text = r#"import "std/core"  label a, b  const P = 1/3  init a.{P: b.nil, 1 - P: nil}"#;
    /// let (mut session, _) = Session::from_text(text, &Options::default())?;
    /// assert_eq!(session.ask("P=? [F do b]")?.text, "1/3");
    /// session.apply(&Edit::default().add("const P = 0.75"))?;
    /// assert_eq!(session.ask("P=? [F do b]")?.text, "3/4");
    /// assert_eq!(session.ask("E [F do b]")?.trace.unwrap().steps[1].label, "b");
    /// # Ok::<(), ptss::Error>(())
    /// ```
    pub fn ask(&mut self, question: &str) -> Result<Answer, Error> {
        let reply = self.0.tidy().and_then(|()| self.0.ask(&[question.to_owned()]).swap_remove(0));
        reply.map(Answer::new).map_err(Error::new)
    }

    fn finish(&mut self, difference: Difference) -> Difference {
        Difference { warnings: self.0.take_warnings().uncoloured(), ..difference }
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Session").field("epoch", &self.0.epoch()).finish_non_exhaustive()
    }
}

/// How to evaluate. By default: on all cores, to any depth, and with no limit on states or memory.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    constants: Vec<(String, String)>,
    depth: Option<u64>,
    max_states: Option<u64>,
    workers: Option<NonZeroUsize>,
}

impl Options {
    /// Overrides a constant, as `-D` does.
    pub fn constant(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.constants.push((name.to_owned(), value.to_string()));
        self
    }

    /// Expands only the states fewer than `steps` steps from a root.
    pub fn depth(self, steps: u64) -> Self {
        Self { depth: Some(steps), ..self }
    }

    /// Refuses whatever would lead to more states than this.
    pub fn max_states(self, states: u64) -> Self {
        Self { max_states: Some(states), ..self }
    }

    /// Sets the number of threads.
    pub fn workers(self, workers: NonZeroUsize) -> Self {
        Self { workers: Some(workers), ..self }
    }
}

/// Statements to remove and to add, as one transaction. Removals come first.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Edit(ptss_frontend::Edit);

impl Edit {
    /// Adds a statement, in place of the one of its name if there is one.
    #[expect(
        clippy::should_implement_trait,
        reason = "it is named after the protocol's field, and is no sum"
    )]
    pub fn add(mut self, statement: impl Into<String>) -> Self {
        self.0.add.push(statement.into());
        self
    }

    /// Removes a statement that is named, as in `rule talk`, or repeated, as in `init P`.
    pub fn remove(mut self, statement: impl Into<String>) -> Self {
        self.0.remove.push(statement.into());
        self
    }
}

/// What an edit changed, and the size of the system after it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The transitions that appeared, in the order of their text.
    pub added: Vec<Transition>,
    /// Those that went. One that turns from undefined to true is removed and added.
    pub removed: Vec<Transition>,
    /// The number of states, those on the frontier included.
    pub states: u64,
    /// The number of states that [`Options::depth`] left unexpanded.
    pub frontier: u64,
    /// The number of true transitions.
    pub transitions: u64,
    /// The number of undefined ones.
    pub undefined: u64,
    /// New warnings, as the command prints them. Empty if there are none.
    pub warnings: String,
}

impl Difference {
    fn new(listing: &mut Listing) -> Result<Self, Report> {
        let (mut added, mut removed) = (Vec::new(), Vec::new());
        for (sign, list) in [(Sign::Added, &mut added), (Sign::Removed, &mut removed)] {
            listing.rows(sign, |row| {
                if let Row::Transition(source, line) = row {
                    list.push(Transition::new(source, line));
                }
                Ok(())
            })?;
        }
        let size = listing.summary;
        let [states, frontier, transitions, undefined] =
            [size.states, size.frontier, size.transitions, size.undefined].map(i64::unsigned_abs);
        Ok(Self {
            added,
            removed,
            states,
            frontier,
            transitions,
            undefined,
            warnings: String::new(),
        })
    }
}

/// A transition, in text that the language reads back. It displays as `ptss run` prints it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Transition {
    /// The term that makes it.
    pub source: String,
    /// Its label.
    pub label: String,
    /// The distribution that it leads to, in the order of the terms' text.
    pub target: Vec<Branch>,
    /// Whether it is neither provable nor refutable.
    pub undefined: bool,
}

/// One outcome of a transition.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Branch {
    /// The term.
    pub term: String,
    /// Its exact probability in lowest terms, such as `1/3` or `1`.
    pub probability: String,
}

impl Transition {
    fn new(source: String, Line { label, branches, undefined }: Line) -> Self {
        let target = branches.into_iter().map(|branch| Branch {
            probability: branch.probability.to_string(),
            term: branch.text,
        });
        Self { source, label, target: target.collect(), undefined }
    }
}

impl fmt::Display for Transition {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let target = self.target.iter().map(|branch| (branch.term.as_str(), &branch.probability));
        let mut text = String::new();
        ptss_frontend::print_transition(
            self.undefined,
            &self.source,
            &self.label,
            target,
            &mut text,
        );
        out.write_str(&text)
    }
}

/// Why something was refused. It displays as the command prints it, with place and cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    is_limit: bool,
}

impl Error {
    fn new(report: Report) -> Self {
        Self { message: report.uncoloured(), is_limit: report.severity == Severity::Limit }
    }

    /// Whether a limit was reached, as opposed to the input being wrong.
    pub fn is_limit(&self) -> bool {
        self.is_limit
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
