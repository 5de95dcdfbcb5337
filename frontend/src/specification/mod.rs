//! A checked specification: its statements, and the records that each gives the engine.
//!
//! Loading is the first edit, which adds every statement. An edit checks the new statements and
//! those that used a name whose meaning it changed, and nothing else.

mod declare;
mod definitions;
mod edit;
mod faults;
mod files;
mod outline;
mod products;
mod revision;
mod sorts;
mod strata;
mod transaction;
mod universe;
mod withdrawals;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{FunctionId, Input, Limits, Monitor, Term};

use ptss_eval::{Evaluator, Runtime};

pub use edit::Edit;
pub use outline::{Claim, Definition, Place};
pub use revision::Revision;
pub use transaction::Update;
use transaction::{State, Transaction};

use crate::diagnostic::{Diagnostic, Severity};
use crate::export::Lister;
use crate::load::{File, Item, Library};
use crate::names::{ItemId, Key, Meaning};
use crate::parser::Problems;
use crate::print::Printer;
use crate::report::Report;
use crate::signature::Signature;
use crate::source::Sources;
use crate::syntax::Statement;

/// Records for the engine: 1 for each that comes, and -1 for each that goes.
pub type Changes = Vec<(Input, isize)>;

/// Where a specification's text comes from.
#[derive(Clone, Debug)]
pub enum Text {
    /// A file, or standard input for `-`.
    File(PathBuf),
    /// The text of a file that is not to be read again.
    Buffer(PathBuf, String),
    /// Text in memory, whose imports are relative to the current folder.
    Given(String),
}

/// What the caller adds to a specification's text.
#[derive(Clone)]
pub struct Settings {
    /// The files that `import "std/…"` finds.
    pub library: Library,
    /// Constants to override, each with the text of its value.
    pub overrides: Vec<(String, String)>,
    /// Terms to start from.
    pub terms: Vec<String>,
    /// A file of more, one to a line.
    pub terms_file: Option<PathBuf>,
    /// Whether to start from every term of the universe too.
    pub universe: bool,
    /// Whether the rules are only to be read, so that they need no universe.
    pub is_inspection: bool,
    /// The threads that build a universe.
    pub workers: NonZeroUsize,
    /// The limits on evaluation.
    pub limits: Limits,
    /// Watches and stops evaluation.
    pub monitor: Arc<Monitor>,
}

impl Settings {
    /// Start from the `init` terms, within the default limits.
    pub fn new(library: Library) -> Self {
        let (overrides, terms, monitor) = Default::default();
        Self {
            library,
            overrides,
            terms,
            terms_file: None,
            universe: false,
            is_inspection: false,
            workers: NonZeroUsize::MIN,
            limits: Limits::DEFAULT,
            monitor,
        }
    }

    fn uses_init(&self) -> bool {
        self.terms.is_empty() && self.terms_file.is_none() && !self.universe
    }
}

/// What outlives every version of a specification.
struct Workspace {
    text: Text,
    settings: Settings,
    sources: Sources,
    /// The files wanted since these were last taken.
    files: Vec<File>,
    /// The parsed values of `settings.overrides`.
    overrides: HashMap<String, files::Override>,
    next_id: ItemId,
    /// Whether the text has been swapped for another, which need not have the constants of `-D`.
    is_swapped: bool,
    signature: Arc<Signature>,
    evaluator: Evaluator,
    function_names: HashMap<FunctionId, String>,
}

/// A specification that has passed its checks.
pub struct Specification {
    workspace: Workspace,
    state: State,
    warnings: Vec<Diagnostic>,
}

impl Specification {
    /// Reads and checks a specification, and gives the records that make it up.
    pub fn load(text: &Text, settings: Settings) -> Result<(Self, Changes), Report> {
        let mut specification = Self::empty(text, settings);
        let (revision, problems) = specification.reread()?;
        let mut update = specification.prepare(&revision, problems)?;
        let changes = std::mem::take(&mut update.changes);
        specification.commit(update);
        Ok((specification, changes))
    }

    /// One that has not read `text` yet.
    pub fn empty(text: &Text, settings: Settings) -> Self {
        let (signature, evaluator) = evaluator(&settings);
        let (sources, files, overrides, function_names) = Default::default();
        let text = text.clone();
        let workspace = Workspace {
            text,
            settings,
            sources,
            files,
            overrides,
            next_id: 0,
            is_swapped: false,
            signature,
            evaluator,
            function_names,
        };
        Self { workspace, state: State::default(), warnings: Vec::new() }
    }

    /// Fills an empty one if its text is sound. Either way, gives the statements that could be
    /// parsed, and the errors or else the warnings.
    pub(crate) fn inspect(&mut self) -> (Vec<Arc<Item>>, Vec<Diagnostic>) {
        let Ok((revision, problems)) = self.reread() else { return Default::default() };
        let outcome =
            Transaction::new(&mut self.workspace, State::default(), problems).run(&revision);
        let diagnostics = outcome.map_or_else(
            |errors| errors,
            |update| {
                self.state = update.state;
                update.warnings
            },
        );
        (revision.added.into_iter().map(|(_, item)| item).collect(), diagnostics)
    }

    /// Checks what a revision would lead to, and changes nothing.
    pub fn prepare(&mut self, revision: &Revision, problems: Problems) -> Result<Update, Report> {
        let outcome =
            Transaction::new(&mut self.workspace, self.state.clone(), problems).run(revision);
        outcome.map_err(|diagnostics| self.report(diagnostics))
    }

    /// Whether an update may put another operator or label family in the place of one.
    pub fn redeclares(&self, revision: &Revision, update: &Update) -> bool {
        let is_lost = |key: Key| {
            let [before, after] = [&self.state, &update.state]
                .map(|state| state.names.bindings.get(&key).map(|binding| &binding.meaning));
            matches!(before, Some(Meaning::Label(_) | Meaning::Operator(_) | Meaning::Sort(_)))
                && before != after
        };
        !revision.added.is_empty()
            && revision
                .removed
                .iter()
                .filter_map(|(_, item)| item.keys())
                .flat_map(|keys| keys.0)
                .any(is_lost)
    }

    /// Makes the outcome of [`Self::prepare`] the specification in force.
    pub fn commit(&mut self, mut update: Update) {
        self.state = update.state;
        self.warnings.append(&mut update.warnings);
    }

    /// Moves to a new runtime, which holds nothing of earlier versions, and gives all the records.
    pub fn renew(&mut self) -> Result<Changes, Report> {
        let added = self.state.items.iter().map(|(&id, item)| (id, item.clone())).collect();
        let modules = [Arc::default(), self.state.names.modules.clone()];
        let revision = Revision { removed: Vec::new(), added, modules };
        (self.workspace.signature, self.workspace.evaluator) = evaluator(&self.workspace.settings);
        self.workspace.function_names = HashMap::default();
        self.workspace.sources.prune();
        if revision.added.is_empty() {
            return Ok(Changes::new());
        }
        let outcome = Transaction::new(&mut self.workspace, State::default(), Problems::default())
            .run(&revision);
        let update = outcome.map_err(|diagnostics| self.report(diagnostics))?;
        self.state = update.state;
        Ok(update.changes)
    }

    /// The number of its statements, and roughly the bytes of all the text that it has kept.
    pub fn size(&self) -> (usize, usize) {
        (self.state.items.size(), self.workspace.sources.size())
    }

    /// Fails unless there is something to start from.
    pub fn require_roots(&self) -> Result<(), Report> {
        if !self.workspace.settings.uses_init() || self.roots().next().is_some() {
            return Ok(());
        }
        let error = Diagnostic::new(Severity::Error, "there is no term to start from");
        Err(self
            .report(vec![error.help("add a statement `init TERM`, or name terms after the file")]))
    }

    /// The warnings not yet taken: first those from checking, later those from evaluation.
    pub fn take_warnings(&mut self) -> Report {
        let mut warnings = std::mem::take(&mut self.warnings);
        let runtime = self.runtime();
        warnings.extend(
            runtime
                .take_passed_over()
                .into_iter()
                .map(|plan| faults::passed_over(runtime.plan(plan))),
        );
        self.report(warnings)
    }

    /// Adds a warning that has no place in a file.
    pub fn warn(&mut self, message: String) {
        self.warnings.push(Diagnostic::new(Severity::Warning, message));
    }

    /// The roots, in the order in which they were given. Some may repeat.
    pub fn roots(&self) -> impl Iterator<Item = Term> {
        let given = self.products().flat_map(|product| &product.inputs);
        let inputs = given.chain(self.state.universe.inputs.iter());
        inputs.flat_map(|input| self.runtime().roots(input)).copied()
    }

    /// The same, each once.
    pub fn distinct_roots(&self) -> Vec<Term> {
        let mut seen = foldhash::HashSet::default();
        self.roots().filter(|&root| seen.insert(root)).collect()
    }

    /// The text of a term, unless a limit stops it.
    pub fn print(&self, term: Term) -> Result<String, Report> {
        Lister::new(self).term(term).map_err(|limit| self.report_failure(limit.into()))
    }

    /// The store, the limits and the monitor.
    pub fn runtime(&self) -> &Arc<Runtime> {
        self.workspace.evaluator.runtime()
    }

    /// A printer for this specification's terms.
    pub fn printer(&self) -> Printer<'_> {
        self.workspace.printer()
    }

    /// Shows diagnostics with the text that they point into.
    pub fn report(&self, diagnostics: Vec<Diagnostic>) -> Report {
        Report::new(diagnostics, &self.workspace.sources)
    }
}

/// An empty signature, and an evaluator on an empty store.
fn evaluator(settings: &Settings) -> (Arc<Signature>, Evaluator) {
    let signature = Arc::new(Signature::default());
    let runtime = Runtime::new(settings.limits, settings.monitor.clone(), signature.clone());
    (signature, Evaluator::new(Arc::new(runtime)))
}

impl Workspace {
    fn printer(&self) -> Printer<'_> {
        Printer::new(self.evaluator.runtime().store(), &self.signature)
    }
}

impl Item {
    /// The key of a `const`, `fun` or `let`, whose meaning includes its body.
    fn defined_key(&self) -> Option<Key> {
        match &self.parsed.statement {
            Statement::Const(name, ..) => Some(Key::Data(name.text.clone())),
            Statement::Fun(header, ..) => Some(Key::Data(header.name.text.clone())),
            Statement::Let(header, _) => Some(Key::Process(header.name.text.clone())),
            _ => None,
        }
    }
}
