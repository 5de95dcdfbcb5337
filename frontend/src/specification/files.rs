//! Reads a specification's files, and works out how they differ from the statements in force.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use ptss_core::Origin;
use xxhash_rust::xxh3::Xxh3;

use super::{Revision, Specification, Text, Workspace};
use crate::diagnostic::{Diagnostic, Severity};
use crate::file;
use crate::load::{Item, Loader};
use crate::names::{Module, ModuleId, ROOT};
use crate::parser::{self, Goal, Parsed, Problems};
use crate::report::Report;
use crate::source::Source;
use crate::syntax::{Id, Statement, Tree};

/// The value of a `-D`.
pub(super) struct Override {
    pub(super) tree: Arc<Tree>,
    pub(super) value: Id,
    /// Held so that errors can still show it.
    _source: Arc<Source>,
}

/// All that decides what a statement means, given the other statements.
#[derive(PartialEq, Eq, Hash)]
struct Wording<'a> {
    module: ModuleId,
    is_given: bool,
    keyword: &'static str,
    text: &'a str,
    sort: Option<String>,
    table: Option<&'a str>,
}

impl Item {
    fn wording(&self) -> Wording<'_> {
        let Parsed { statement, origin, source, .. } = &self.parsed;
        Wording {
            module: self.module,
            is_given: self.is_given,
            keyword: statement.keyword(),
            text: source.slice(*origin),
            sort: if let Statement::Var(_, sort) = statement {
                Some(sort.to_string())
            } else {
                None
            },
            table: self.table.as_ref().map(|table| table.text.as_str()),
        }
    }
}

impl Specification {
    /// The revision that brings the statements in line with the files.
    pub fn reread(&mut self) -> Result<(Revision, Problems), Report> {
        let workspace = &mut self.workspace;
        let before = self.state.names.modules.clone();
        let mut problems = Problems::default();
        let (path, root) = match workspace.text.clone() {
            Text::File(path) => (path.clone(), workspace.read(&path, file::read_specification)?),
            Text::Buffer(path, text) => {
                (path.clone(), workspace.sources.add(&file::name(&path), text))
            }
            Text::Given(text) => (PathBuf::from("<text>"), workspace.sources.add("<text>", text)),
        };
        let unloaded =
            before.iter().skip(1).map(|module| Module { is_loaded: false, ..module.clone() });
        let mut modules = [Module::new(ROOT, &path)].into_iter().chain(unloaded).collect();
        let mut items = workspace.loader(&mut modules, &mut problems).items(ROOT, &root);
        items.extend(workspace.given_roots(&mut problems)?);
        workspace.parse_overrides(&items, &mut problems);

        // A statement stays if it is repeated in a file that still sees the same files.
        let sees_same =
            |module: ModuleId| module == ROOT || before[module].sees == modules[module].sees;
        let mut old = HashMap::<Wording, Vec<_>>::default();
        let mut removed = Vec::new();
        for (&id, item) in self.state.items.iter().rev() {
            if sees_same(item.module) {
                old.entry(item.wording()).or_default()
            } else {
                &mut removed
            }
            .push((id, item.clone()));
        }
        let matches: Vec<_> =
            items.iter().map(|item| old.get_mut(&item.wording()).and_then(Vec::pop)).collect();
        removed.extend(old.into_values().flatten());
        let mut added = Vec::new();
        for (item, same) in items.into_iter().zip(matches) {
            match same {
                Some((_, same)) => {
                    workspace.sources.relocate(same.parsed.origin, item.parsed.origin)
                }
                None => added.push(workspace.number(item)),
            }
        }
        Ok((Revision { removed, added, modules: [before, Arc::new(modules)] }, problems))
    }

    /// Makes the next [`Self::reread`] read another specification, from these roots alone.
    pub fn swap(&mut self, text: Text, roots: Vec<String>) {
        let Workspace { settings, .. } = &mut self.workspace;
        (settings.terms, settings.terms_file, settings.universe) = (roots, None, false);
        (self.workspace.text, self.workspace.is_swapped) = (text, true);
        self.state.universe.is_built = false;
    }

    /// A hash of all that decides its system, which is the same on every machine.
    pub fn fingerprint(&self, depth: Option<u64>) -> u64 {
        let choices = format!("{depth:?} {}", self.workspace.settings.universe);
        let texts = self.workspace.sources.all().iter().map(|source| source.text.as_str());
        hash_texts(texts.chain([choices.as_str()]))
    }

    /// The files that it has read, standard input as `-`.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.workspace.files.iter().map(|(path, _)| path.as_path())
    }

    /// What it has read from standard input.
    pub fn standard_input(&self) -> &str {
        let file = self.workspace.files.iter().find(|(path, _)| path == Path::new("-"));
        file.and_then(|(_, source)| source.as_ref()).map_or("", |source| &source.text)
    }

    /// Each file read since the last [`Self::take_files`], with a hash of its text.
    pub fn file_hashes(&self) -> Vec<(PathBuf, u64)> {
        let hash = |(path, source): &crate::load::File| {
            Some((
                path.canonicalize().ok()?,
                xxhash_rust::xxh3::xxh3_64(source.as_ref()?.text.as_bytes()),
            ))
        };
        self.workspace.files.iter().filter_map(hash).collect()
    }

    /// The files wanted since the last call, found or not, and a hash of their texts and of `-D`.
    /// The built-in libraries are left out, so that a journal outlives a change to their comments.
    pub fn take_files(&mut self) -> (Vec<PathBuf>, u64) {
        let (paths, sources): (_, Vec<_>) =
            std::mem::take(&mut self.workspace.files).into_iter().unzip();
        let overrides: std::collections::BTreeMap<_, _> =
            self.workspace.settings.overrides.iter().map(|(name, value)| (name, value)).collect();
        let texts = sources
            .iter()
            .flatten()
            .map(|source| &source.text)
            .chain(overrides.into_iter().flat_map(<[_; 2]>::from));
        (paths, hash_texts(texts.map(String::as_str)))
    }
}

fn hash_texts<'t>(texts: impl Iterator<Item = &'t str>) -> u64 {
    let mut hash = Xxh3::new();
    for bytes in texts.flat_map(|text| [text.as_bytes(), b"\0"]) {
        hash.update(bytes);
    }
    hash.digest()
}

impl Workspace {
    pub(super) fn loader<'a>(
        &'a mut self,
        modules: &'a mut Vec<Module>,
        problems: &'a mut Problems,
    ) -> Loader<'a> {
        Loader {
            library: self.settings.library,
            sources: &mut self.sources,
            files: &mut self.files,
            modules,
            problems,
        }
    }

    fn read(
        &mut self,
        path: &Path,
        read: fn(&Path) -> Result<(String, String), Report>,
    ) -> Result<Arc<Source>, Report> {
        let source = read(path).map(|(name, text)| self.sources.add(&name, text));
        self.files.push((path.to_owned(), source.as_ref().ok().cloned()));
        source
    }

    /// The terms of the command line and of the file of terms, as statements.
    fn given_roots(&mut self, problems: &mut Problems) -> Result<Vec<Item>, Report> {
        let terms = self.settings.terms.clone();
        let mut items: Vec<_> = terms
            .into_iter()
            .map(|term| roots(self.sources.add("<term>", term), false, problems))
            .collect();
        if let Some(path) = self.settings.terms_file.clone() {
            items.push(roots(self.read(&path, file::read)?, true, problems));
        }
        Ok(items)
    }

    fn parse_overrides(&mut self, items: &[Item], problems: &mut Problems) {
        let constants = items.iter().filter_map(|item| match &item.parsed.statement {
            Statement::Const(name, ..) => Some(name.text.as_str()),
            _ => None,
        });
        for (name, value) in &self.settings.overrides {
            let source = self.sources.add("<-D>", format!("{name}={value}"));
            let (name, value) = source.text.split_once('=').expect("it was just put there");
            let value = Origin { start: source.whole().end - value.len(), ..source.whole() };
            let name = name.trim();
            let errors = problems.errors.len();
            if !constants.clone().any(|known| known == name)
                && !problems.is_doubtful(name)
                && !self.is_swapped
            {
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
                Some(id) => {
                    _ = self.overrides.insert(
                        name.to_owned(),
                        Override { tree: Arc::new(tree), value: id, _source: source.clone() },
                    )
                }
                None if problems.errors.len() == errors => {
                    problems.errors.push(Diagnostic::error(value, "expected a value"))
                }
                None => {}
            }
        }
    }
}

/// The term that makes up `source`, or those on its lines, as a statement.
pub(super) fn roots(source: Arc<Source>, by_line: bool, problems: &mut Problems) -> Item {
    let mut tree = Tree::default();
    let errors = problems.errors.len();
    let parts: Vec<_> = if by_line { source.lines().collect() } else { vec![source.whole()] };
    let mut previous = None;
    let term = |part| {
        previous = previous
            .and_then(|model| parser::renumbered(&source, part, model, &mut tree))
            .or_else(|| {
                parser::expression(&source, part, Goal::Process, &mut tree, &mut problems.errors)
            });
        previous
    };
    let terms: Vec<Id> = parts.into_iter().filter_map(term).collect();
    if terms.is_empty() && problems.errors.len() == errors {
        problems
            .errors
            .push(Diagnostic::new(Severity::Error, format!("`{}` holds no term", source.name)));
    }
    let statement = if let ([term], false) = (&terms[..], by_line) {
        Statement::Init(*term)
    } else {
        Statement::Roots(terms)
    };
    let parsed = Parsed { statement, tree: Arc::new(tree), origin: source.whole(), source };
    Item { parsed, module: ROOT, home: ROOT, table: None, is_given: true }
}
