//! Follows imports, and reads the tables that relations name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::Diagnostic;
use crate::names::{Module, ModuleId};
use crate::parser::{self, Parsed, Problems};
use crate::source::{Source, Sources};
use crate::syntax::{Name, Statement};

/// The built-in files: for each, the name that imports it and its text.
pub type Library = &'static [(&'static str, &'static str)];

/// A statement in its place.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub(crate) parsed: Parsed,
    /// The file whose names and variables it sees.
    pub(crate) module: ModuleId,
    /// The file that counts as declaring it. They differ when an edit replaces an imported statement.
    pub(crate) home: ModuleId,
    /// The text of a relation's table.
    pub(crate) table: Option<Arc<Source>>,
    /// Whether it comes from an edit or the command line, and so outweighs `-D` and `init`.
    pub(crate) is_given: bool,
}

/// A file that was wanted, with its text if it could be read.
pub(crate) type File = (PathBuf, Option<Arc<Source>>);

pub(crate) struct Loader<'a> {
    pub(crate) library: Library,
    pub(crate) sources: &'a mut Sources,
    pub(crate) modules: &'a mut Vec<Module>,
    pub(crate) problems: &'a mut Problems,
    pub(crate) files: &'a mut Vec<File>,
}

impl Module {
    pub(crate) fn new(id: ModuleId, path: &Path) -> Self {
        Self {
            identity: path.canonicalize().unwrap_or_else(|_| path.to_owned()),
            folder: path.parent().map_or_else(PathBuf::new, Path::to_owned),
            sees: [id].into_iter().collect(),
            imports: Vec::new(),
            is_loaded: true,
        }
    }
}

impl Loader<'_> {
    /// The statements of `source`, which belongs to `module`, with each import replaced by its own.
    pub(crate) fn items(&mut self, module: ModuleId, source: &Arc<Source>) -> Vec<Item> {
        let mut items = Vec::new();
        let mut open = vec![(module, parser::statements(source, self.problems).into_iter())];
        while let Some((module, statements)) = open.last_mut() {
            let module = *module;
            let imported = match statements.next() {
                None => open.pop().map(|_| module),
                Some(Parsed { statement: Statement::Import(name), .. }) => match self
                    .import(module, &name)
                {
                    Some((fresh, Some(source))) => {
                        open.push((fresh, parser::statements(&source, self.problems).into_iter()));
                        None
                    }
                    Some((known, None)) if open.iter().any(|(module, _)| *module == known) => {
                        let message =
                            format!("importing `{}` here makes a cycle of imports", name.text);
                        let help = "move what the files share into one that imports neither";
                        self.fail(Diagnostic::error(name.origin, message).help(help))
                    }
                    known => known.map(|(known, _)| known),
                },
                Some(parsed) => {
                    let table = match &parsed.statement {
                        Statement::Rel(_, _, Some(table)) => self.table(module, &table.file),
                        _ => None,
                    };
                    items.push(Item { parsed, module, home: module, table, is_given: false });
                    None
                }
            };
            if let (Some(imported), Some((importer, _))) = (imported, open.last()) {
                let seen = self.modules[imported].sees.clone();
                self.modules[*importer].sees.extend(seen);
                self.modules[*importer].imports.push(imported);
            }
        }
        items
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.problems.errors.push(error);
        self.problems.lacks_file = true;
        None
    }

    /// The module that an import names, as it would be if it were read now, and its number.
    pub(crate) fn resolve(&self, importer: ModuleId, name: &Name) -> (ModuleId, Module) {
        let path = match self.built_in(name) {
            Some(_) => PathBuf::from(&name.text),
            None => self.path(importer, name),
        };
        // A file that has been deleted is still known by its folder.
        let by_folder = || {
            Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?))
        };
        let identity = path
            .canonicalize()
            .ok()
            .or_else(|| by_folder().filter(|_| self.built_in(name).is_none()))
            .unwrap_or_else(|| path.clone());
        let id = self
            .modules
            .iter()
            .position(|known| known.identity == identity)
            .unwrap_or(self.modules.len());
        (id, Module::new(id, &path))
    }

    fn built_in(&self, name: &Name) -> Option<&'static str> {
        self.library.iter().find(|(known, _)| *known == name.text).map(|(_, text)| *text)
    }

    /// The imported module, with its text if it is new.
    fn import(
        &mut self,
        importer: ModuleId,
        name: &Name,
    ) -> Option<(ModuleId, Option<Arc<Source>>)> {
        let (id, module) = self.resolve(importer, name);
        if self.modules.get(id).is_some_and(|known| known.is_loaded) {
            return Some((id, None));
        }
        let built_in =
            self.built_in(name).map(|text| self.sources.add(&name.text, text.to_owned()));
        let source = match built_in.map_or_else(|| self.read(importer, name), Ok) {
            Ok(source) => source,
            Err(_) if name.text.starts_with("std/") => {
                let names = || self.library.iter().map(|(name, _)| *name);
                let help = format!(
                    "the built-in libraries are {}",
                    names().collect::<Vec<_>>().join(", ")
                );
                let error =
                    Diagnostic::error(name.origin, format!("there is no library `{}`", name.text));
                return self.fail(error.suggest(&name.text, names(), &help));
            }
            Err(error) => return self.fail(error),
        };
        match self.modules.get_mut(id) {
            Some(known) => *known = module,
            None => self.modules.push(module),
        }
        Some((id, Some(source)))
    }

    fn table(&mut self, module: ModuleId, name: &Name) -> Option<Arc<Source>> {
        self.read(module, name).map_err(|error| self.problems.errors.push(error)).ok()
    }

    fn read(&mut self, module: ModuleId, name: &Name) -> Result<Arc<Source>, Diagnostic> {
        let path = self.path(module, name);
        let source = crate::file::read_named(&path).map(|(text, is_guessed)| {
            self.sources.add_decoded(&path.display().to_string(), text, is_guessed)
        });
        self.files.push((path.clone(), source.as_ref().ok().cloned()));
        source.map_err(|error| self.unreadable(name, &path, &error))
    }

    fn path(&self, module: ModuleId, name: &Name) -> PathBuf {
        let folder = &self.modules[module].folder;
        // Texts are read with composed accents, and most file systems tell the two forms apart.
        let path = folder.join(&name.text);
        let decomposed = folder.join(String::from_iter(name.text.nfd()));
        if path != decomposed && !path.exists() && decomposed.exists() { decomposed } else { path }
    }

    fn unreadable(&self, name: &Name, path: &Path, cause: &std::io::Error) -> Diagnostic {
        let error =
            Diagnostic::error(name.origin, format!("cannot read `{}`: {cause}", path.display()));
        let library = self
            .library
            .iter()
            .map(|file| file.0)
            .find(|known| known.strip_prefix("std/") == Some(&name.text));
        match cause.kind() {
            std::io::ErrorKind::NotFound if path.with_added_extension("ptss").is_file() => {
                error.help(format!("write the whole name, `\"{}.ptss\"`", name.text))
            }
            std::io::ErrorKind::NotFound => error.help(library.map_or_else(
                || "give the whole name, relative to the file that mentions it".to_owned(),
                |library| format!("for the built-in one, write `import \"{library}\"`"),
            )),
            _ => error,
        }
    }
}
