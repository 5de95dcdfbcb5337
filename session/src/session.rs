//! A specification and its dataflow, kept in step under edits.
//!
//! An edit is checked on a copy, flows through the dataflow, is rendered for the caller and goes
//! into the journal. Only then does the copy become the specification; a failure on the way undoes
//! the rest.

use std::path::{Path, PathBuf};

use ptss_core::{Failure, Selector};
use ptss_dataflow::{Difference, Engine, Options};
use ptss_fixpoints::{Derived, View};
use ptss_frontend::{
    Changes, Edit, Line, Lister, Problems, Report, Revision, Settings, Severity, Specification,
    Text,
};

use crate::answers::{Answers, Reply};
use crate::garbage::Garbage;
use crate::journal::{Journal, Record};
use crate::listing::{Dependencies, Listing};

/// A specification that is being edited.
pub struct Session {
    specification: Specification,
    options: Options,
    view: Option<View>,
    takes_edits: bool,
    /// Absent until it is first needed, and while it is being replaced.
    engine: Option<Engine>,
    dependencies: Dependencies,
    garbage: Garbage,
    answers: Answers,
    epoch: u64,
    journal: Option<Journal>,
    /// The revisions that can be undone, if that is wanted.
    history: Option<Vec<Revision>>,
    files: Vec<PathBuf>,
}

/// Turns the outcome of an edit into the caller's reply. If it fails, so does the edit.
pub trait Render<T>: FnOnce(&mut Listing) -> Result<T, Report> {}
impl<T, F: FnOnce(&mut Listing) -> Result<T, Report>> Render<T> for F {}

impl Session {
    /// An empty session. [`Self::reload`] or [`Self::resume`] fills it.
    pub fn new(text: &Text, settings: Settings, options: Options, view: Option<View>) -> Self {
        let specification = Specification::empty(text, settings);
        let (dependencies, garbage, answers, files) = Default::default();
        Self {
            specification,
            options,
            view,
            takes_edits: true,
            engine: None,
            dependencies,
            garbage,
            answers,
            epoch: 0,
            journal: None,
            history: None,
            files,
        }
    }

    /// Promises that the first [`Self::reload`] is all that it will be asked for. That spares the
    /// bookkeeping for edits, and its listing has only the rows of the view.
    pub fn load_only(&mut self) {
        self.takes_edits = false;
    }

    /// Keeps later edits, so that [`Self::undo`] can take them back.
    pub fn keep_history(&mut self) {
        self.history = Some(Vec::new());
    }

    /// Reads the files, and applies the statements that differ from those in force.
    pub fn reload<T>(&mut self, render: impl Render<T>) -> Result<T, Report> {
        self.reload_telling(|_| {}, render)
    }

    /// The same, but `tell` hears which files are wanted before anything is evaluated.
    pub fn reload_telling<T>(
        &mut self,
        tell: impl FnOnce(&[PathBuf]),
        render: impl Render<T>,
    ) -> Result<T, Report> {
        let reread = self.specification.reread();
        self.files = self.specification.take_files().0;
        tell(&self.files);
        let (revision, problems) = reread?;
        self.transact(&revision, problems, self.epoch, None, render)
    }

    /// Fills an empty session from the files and a journal's edits, and journals later ones there.
    pub fn resume<T>(&mut self, path: &Path, render: impl Render<T>) -> Result<T, Report> {
        let specification = &mut self.specification;
        let (revision, problems) = specification.reread()?;
        let update = specification.prepare(&revision, problems)?;
        specification.commit(update);
        let read = specification.file_hashes();
        let (mut journal, records, warning) = Journal::open(path, specification.take_files().1)?;
        journal.read.extend(read);
        if let Some(warning) = warning {
            specification.warn(warning);
        }
        for (position, record) in records.iter().enumerate() {
            let (revision, problems) = specification.revise(&record.edit);
            journal.read.extend(specification.file_hashes());
            journal.check_files(position, record, specification.take_files().1)?;
            let update = specification
                .prepare(&revision, problems)
                .map_err(|report| journal.unfit(position, &report))?;
            specification.commit(update);
        }
        (self.epoch, self.journal) = (records.len() as u64, Some(journal));
        let difference = self.rebuild()?;
        render(&mut self.listing(difference, self.epoch))
    }

    /// Applies an edit. If it fails, nothing has changed.
    pub fn apply<T>(&mut self, edit: &Edit, render: impl Render<T>) -> Result<T, Report> {
        self.mend()?;
        let (revision, problems) = self.specification.revise(edit);
        let read = self.specification.file_hashes();
        let record = Record { edit: edit.clone(), files: self.specification.take_files().1 };
        if let Some(journal) = &self.journal {
            journal.admit(&read)?;
        }
        let reply = self.transact(&revision, problems, self.epoch + 1, Some(&record), render)?;
        if let Some(journal) = &mut self.journal {
            journal.read.extend(read);
        }
        if let Some(history) = &mut self.history {
            history.push(revision);
        }
        Ok(reply)
    }

    /// Takes back the latest edit that has not been taken back.
    pub fn undo<T>(&mut self, render: impl Render<T>) -> Result<T, Report> {
        let inverse =
            self.history.as_ref().and_then(|history| history.last()).map(Revision::inverse);
        let inverse =
            inverse.ok_or_else(|| Report::plain(Severity::Error, "there is nothing to undo"))?;
        let reply = self.transact(&inverse, Problems::default(), self.epoch + 1, None, render)?;
        self.history.as_mut().and_then(Vec::pop);
        Ok(reply)
    }

    /// A term as it prints, and its own transitions.
    pub fn step(&mut self, term: &str) -> Result<(String, Vec<Line>), Report> {
        self.mend()?;
        let term = self.specification.parse_term(term)?;
        let transitions =
            self.engine.as_mut().expect("it was just mended").step(term, Selector::ALL);
        let mut lister = Lister::new(&self.specification);
        let listed = transitions.and_then(|found| {
            lister
                .term(term)
                .and_then(|text| Ok((text, lister.lines(found)?)))
                .map_err(Failure::from)
        });
        listed.map_err(|failure| self.specification.report_failure(failure))
    }

    /// Answers questions about the first root. One that has been answered is not solved again until an
    /// edit changes a transition.
    pub fn ask(&mut self, questions: &[String]) -> Vec<Result<Reply, Report>> {
        match self.parts().map(|(_, engine)| engine.summary()) {
            Ok(summary) => self.answers.ask(&mut self.specification, summary, questions),
            Err(report) => vec![Err(report); questions.len()],
        }
    }

    /// Fails unless a question is well formed, and its labels are declared.
    pub fn check_question(&mut self, question: &str) -> Result<(), Report> {
        ptss_systems::Question::parse(question)?.formula.declare_labels(&mut self.specification)
    }

    /// The questions that it has solved in all, a measure of work.
    pub fn solved(&self) -> u64 {
        self.answers.solved
    }

    /// Turns the specification into another, keeping its roots. The difference is how they differ.
    pub fn compare<T>(&mut self, other: Text, render: impl Render<T>) -> Result<T, Report> {
        let roots = self.specification.roots().map(|root| self.specification.print(root));
        let roots = roots.collect::<Result<_, _>>()?;
        self.specification.swap(other, roots);
        self.reload(render)
    }

    /// The specification and its running dataflow, for asking questions that change neither.
    pub fn parts(&mut self) -> Result<(&mut Specification, &mut Engine), Report> {
        self.mend()?;
        Ok((&mut self.specification, self.engine.as_mut().expect("it was just mended")))
    }

    /// The first root as it prints, if there is one.
    pub fn first_root(&self) -> Result<Option<String>, Report> {
        self.specification.roots().next().map(|root| self.specification.print(root)).transpose()
    }

    /// Restarts the dataflow if a limit has stopped it, or if most of its memory is garbage. That
    /// changes nothing that can be seen, and is best done while nobody waits for a reply.
    pub fn tidy(&mut self) -> Result<(), Report> {
        if self
            .engine
            .as_ref()
            .is_some_and(|engine| self.garbage.is_due(engine, &self.specification))
        {
            self.engine = None;
        }
        self.mend()
    }

    /// The number of edits that stand or were undone.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// The files that the last [`Self::reload`] wanted, whether or not it found them.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The specification in force.
    pub fn specification(&self) -> &Specification {
        &self.specification
    }

    /// The warnings since the last call.
    pub fn take_warnings(&mut self) -> Report {
        self.specification.take_warnings()
    }

    fn mend(&mut self) -> Result<(), Report> {
        if self.engine.as_ref().is_none_or(Engine::is_broken) {
            self.rebuild()?;
            // Whatever the rules pass over has been reported before.
            self.specification.runtime().take_passed_over();
        }
        Ok(())
    }

    /// Evaluates the specification from nothing, in a new store. The old one goes first.
    fn rebuild(&mut self) -> Result<Difference, Report> {
        (self.engine, self.dependencies) = (None, Dependencies::default());
        let changes = self.specification.renew()?;
        let start = if self.takes_edits { Engine::start } else { Engine::start_once };
        let engine = start(self.specification.runtime(), self.options, self.view);
        self.engine = Some(engine.map_err(|failure| self.specification.report_failure(failure))?);
        let difference = self.flow(changes).inspect_err(|_| self.engine = None)?;
        if let Some(engine) = &self.engine {
            self.garbage = Garbage::none(engine, &self.specification);
        }
        Ok(difference)
    }

    fn transact<T>(
        &mut self,
        revision: &Revision,
        problems: Problems,
        epoch: u64,
        record: Option<&Record>,
        render: impl Render<T>,
    ) -> Result<T, Report> {
        self.mend()?;
        let is_first = self.specification.size().0 == 0;
        let update = self.specification.prepare(revision, problems)?;
        let mut difference = self.flow(update.changes.clone())?;
        let is_redeclared = self.specification.redeclares(revision, &update);
        let summary = self.engine.as_ref().map(Engine::summary).unwrap_or_default();
        if is_redeclared || self.answers.are_outdated(&mut difference, summary) {
            self.answers.clear();
        }
        let reply = render(&mut Listing { is_redeclared, ..self.listing(difference, epoch) })
            .and_then(|reply| {
                if let (Some(journal), Some(record)) = (&mut self.journal, record) {
                    journal.append(record)?;
                }
                Ok(reply)
            });
        if reply.is_err() && !self.takes_edits {
            return reply;
        }
        if reply.is_err() {
            // If this fails too, the engine is broken and will be rebuilt from the specification.
            self.flow(update.changes.iter().map(|&(input, change)| (input, -change)).collect())
                .ok();
            return reply;
        }
        self.specification.commit(update);
        self.epoch = epoch;
        if let Some(engine) = self.engine.as_ref().filter(|_| is_first) {
            self.garbage = Garbage::none(engine, &self.specification);
        }
        reply
    }

    fn flow(&mut self, changes: Changes) -> Result<Difference, Report> {
        let outcome = self.engine.as_mut().expect("the dataflow is running").apply(changes);
        let difference = outcome.map_err(|failure| self.specification.report_failure(failure))?;
        for (record, change) in &difference.derived {
            if let &Derived::Dependency(from, to, is_negative) = record {
                let [from, to] =
                    [from, to].map(|group| self.specification.runtime().store().query_parts(group));
                let edge = ((from.term, from.selector), (to.term, to.selector), is_negative);
                if *change > 0 {
                    self.dependencies.insert(edge)
                } else {
                    self.dependencies.remove(&edge)
                };
            }
        }
        Ok(difference)
    }

    fn listing(&self, difference: Difference, epoch: u64) -> Listing<'_> {
        Listing {
            specification: &self.specification,
            dependencies: &self.dependencies,
            difference,
            has_view: self.view.is_some(),
            states: None,
            is_redeclared: false,
            net: None,
            epoch,
            summary: self.engine.as_ref().map(Engine::summary).unwrap_or_default(),
        }
    }
}
