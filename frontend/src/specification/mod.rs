//! A checked specification: its statements, and the records that each gives the engine.
//!
//! Loading is the first edit, which adds every statement. An edit checks the new statements and
//! those that used a name whose meaning it changed, and nothing else.

mod declare;
mod definitions;
mod faults;
mod products;
mod strata;
mod transaction;
mod universe;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use ptss_engine::{FunctionId, Input, Limits, Monitor, Options, Runtime, System, Term, Workbench};

use crate::diagnostic::{Diagnostic, Report, Severity};
use crate::load::{Item, Library, Loader};
use crate::names::{Key, Module, ROOT};
use crate::parser::{self, Goal, Parsed, Problems};
use crate::print::Printer;
use crate::signature::Signature;
use crate::source::{self, Source, Sources};
use crate::syntax::{Id, Statement, Tree};
use transaction::{State, Transaction};

/// Where a specification's text comes from.
#[derive(Clone, Debug)]
pub enum Text {
    /// A file, or standard input for `-`.
    File(PathBuf),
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
            limits: Limits::DEFAULT,
            monitor,
        }
    }

    fn uses_init(&self) -> bool {
        self.terms.is_empty() && self.terms_file.is_none() && !self.universe
    }
}

/// What outlives every version of a specification.
struct Workshop {
    settings: Settings,
    sources: Sources,
    signature: Arc<Signature>,
    workbench: Workbench,
    function_names: HashMap<FunctionId, String>,
    /// The parsed values of `settings.overrides`.
    overrides: HashMap<String, (Arc<Tree>, Id)>,
}

/// A specification that has passed its checks.
pub struct Specification {
    workshop: Workshop,
    state: State,
    warnings: Vec<Diagnostic>,
}

impl Specification {
    /// Reads and checks a specification, and gives the records that make it up.
    pub fn load(text: &Text, settings: Settings) -> Result<(Self, Vec<Input>), Report> {
        let mut workshop = Workshop::new(settings);
        let (mut problems, mut state) = (Problems::default(), State::default());
        let (path, root) = match text {
            Text::File(path) => (path.as_path(), workshop.read(path)?),
            Text::Given(text) => {
                (Path::new("<text>"), workshop.sources.add("<text>", text.clone()))
            }
        };
        let mut modules = vec![Module::new(ROOT, path)];
        let library = workshop.settings.library;
        let mut loader = Loader {
            library,
            sources: &mut workshop.sources,
            modules: &mut modules,
            problems: &mut problems,
        };
        let mut items = loader.items(ROOT, &root);
        items.extend(workshop.given_roots(&mut problems)?);
        workshop.parse_overrides(&items, &mut problems);
        state.names.modules = Arc::new(modules);

        let outcome = Transaction::new(&mut workshop, state, problems).run(&[], items);
        let update = outcome.map_err(|diagnostics| Report::new(diagnostics, &workshop.sources))?;
        let inputs: Vec<Input> = update.changes.into_iter().map(|(input, _)| input).collect();
        Ok((Self { workshop, state: update.state, warnings: update.warnings }, inputs))
    }

    /// Fails unless there is something to start from.
    pub fn require_roots(&self) -> Result<(), Report> {
        if !self.workshop.settings.uses_init() || self.roots().next().is_some() {
            return Ok(());
        }
        let error = Diagnostic::new(Severity::Error, "there is no term to start from");
        Err(self
            .report(vec![error.help("add a statement `init TERM`, or name terms after the file")]))
    }

    /// Computes the transition system of the records that [`Self::load`] gave.
    pub fn evaluate(&self, inputs: Vec<Input>, options: Options) -> Result<System, Report> {
        ptss_engine::evaluate(self.runtime(), options, inputs)
            .map_err(|failure| self.report_failure(failure))
    }

    /// The warnings not yet taken: first those from checking, later those from evaluation.
    pub fn take_warnings(&mut self) -> Report {
        let mut warnings = std::mem::take(&mut self.warnings);
        for product in self.state.products.values() {
            let plan = product.plan.map(|plan| self.runtime().plan(plan));
            warnings.extend(plan.filter(|plan| plan.take_passed_over()).map(faults::passed_over));
        }
        self.report(warnings)
    }

    /// The roots, in the order in which they were given. Some may repeat.
    pub fn roots(&self) -> impl Iterator<Item = Term> {
        let given = self
            .state
            .items
            .keys()
            .filter_map(|id| self.state.products.get(id))
            .flat_map(|it| &it.inputs);
        given.chain(self.state.universe.inputs.iter()).filter_map(|input| match input {
            Input::Root(term) => Some(*term),
            _ => None,
        })
    }

    /// The store, the limits and the monitor.
    pub fn runtime(&self) -> &Arc<Runtime> {
        self.workshop.workbench.runtime()
    }

    /// A printer for this specification's terms.
    pub fn printer(&self) -> Printer<'_> {
        self.workshop.printer()
    }

    fn report(&self, diagnostics: Vec<Diagnostic>) -> Report {
        Report::new(diagnostics, &self.workshop.sources)
    }
}

impl Workshop {
    fn new(settings: Settings) -> Self {
        let signature = Arc::new(Signature::default());
        let names = signature.clone();
        let label_text = Box::new(move |store: &_, label| Printer::new(store, &names).label(label));
        let workbench = Workbench::new(Arc::new(Runtime::new(
            settings.limits,
            settings.monitor.clone(),
            label_text,
        )));
        let (sources, function_names, overrides) = Default::default();
        Self { settings, sources, signature, workbench, function_names, overrides }
    }

    fn printer(&self) -> Printer<'_> {
        Printer::new(self.workbench.runtime().store(), &self.signature)
    }

    fn read(&mut self, path: &Path) -> Result<Arc<Source>, Report> {
        let name =
            if path == Path::new("-") { "<stdin>".to_owned() } else { path.display().to_string() };
        let text = source::read(path).map_err(|error| {
            Report::plain(Severity::Error, format!("cannot read `{name}`: {error}"))
        })?;
        Ok(self.sources.add(&name, text))
    }

    /// The terms of the command line and of the file of terms, as statements.
    fn given_roots(&mut self, problems: &mut Problems) -> Result<Vec<Item>, Report> {
        let mut texts: Vec<_> = self
            .settings
            .terms
            .iter()
            .map(|term| (self.sources.add("<term>", term.clone()), false))
            .collect();
        if let Some(path) = self.settings.terms_file.clone() {
            texts.push((self.read(&path)?, true));
        }
        let item = |(source, by_line): (Arc<Source>, bool)| {
            let mut tree = Tree::default();
            let lines: Vec<_> =
                if by_line { source.lines().collect() } else { vec![source.whole()] };
            let errors = problems.errors.len();
            let term = |line| {
                parser::expression(&source, line, Goal::Process, &mut tree, &mut problems.errors)
            };
            let terms: Vec<Id> = lines.into_iter().filter_map(term).collect();
            if terms.is_empty() && problems.errors.len() == errors {
                problems.errors.push(Diagnostic::new(
                    Severity::Error,
                    format!("`{}` holds no term", source.name),
                ));
            }
            let parsed = Parsed {
                statement: Statement::Roots(terms),
                tree: Arc::new(tree),
                origin: source.whole(),
            };
            Item { parsed, module: ROOT, home: ROOT, table: None }
        };
        Ok(texts.into_iter().map(item).collect())
    }

    fn parse_overrides(&mut self, items: &[Item], problems: &mut Problems) {
        let constants = items.iter().filter_map(|item| match &item.parsed.statement {
            Statement::Const(name, _) => Some(name.text.as_str()),
            _ => None,
        });
        for (name, value) in &self.settings.overrides {
            let source = self.sources.add("<-D>", format!("{name}={value}"));
            let (name, value) = source.text.split_once('=').expect("it was just put there");
            let value =
                ptss_engine::Origin { start: source.whole().end - value.len(), ..source.whole() };
            let (name, errors) = (name.trim(), problems.errors.len());
            if !constants.clone().any(|known| known == name) && !problems.is_doubtful(name) {
                let known: Vec<_> = constants.clone().take(20).collect();
                let help = match known.is_empty() {
                    true => "`-D` overrides a `const` statement, and there is none".to_owned(),
                    false => format!("the constants are {}", known.join(", ")),
                };
                let error = Diagnostic::error(
                    source.whole(),
                    format!("there is no constant named `{name}`"),
                );
                problems.errors.push(error.suggest(name, constants.clone(), &help));
            }
            let mut tree = Tree::default();
            match parser::expression(&source, value, Goal::DATA, &mut tree, &mut problems.errors) {
                Some(id) => _ = self.overrides.insert(name.to_owned(), (Arc::new(tree), id)),
                None if problems.errors.len() == errors => {
                    problems.errors.push(Diagnostic::error(value, "expected a value"))
                }
                None => {}
            }
        }
    }
}

impl Item {
    /// The key of a `const`, `fun` or `let`, whose meaning includes its body.
    fn defined_key(&self) -> Option<Key> {
        match &self.parsed.statement {
            Statement::Const(name, _) => Some(Key::Data(name.text.clone())),
            Statement::Fun(header, ..) => Some(Key::Data(header.name.text.clone())),
            Statement::Let(header, _) => Some(Key::Process(header.name.text.clone())),
            _ => None,
        }
    }
}
