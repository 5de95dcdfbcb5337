//! What to say about a name that means nothing where it stands.

use super::built_in::{BUILT_IN, remedy};
use super::{Checker, Mode, Position};
use crate::diagnostic::Diagnostic;
use crate::lexer;
use crate::lookalike::lookalike;
use crate::names::{Key, Meaning, out_of_sight};
use crate::syntax::Name;

/// Looking for a near name reads all names, so it is done for this many errors of a run at most.
const SUGGESTIONS: usize = 200;

impl Checker<'_, '_> {
    pub(super) fn is_doubtful(&self, name: &str) -> bool {
        self.context.problems.is_doubtful(name)
    }

    fn may_suggest(&self) -> bool {
        self.context.problems.errors.len() + self.context.findings.diagnostics.len() < SUGGESTIONS
    }

    /// Names the libraries in which `word` stands after `keyword`.
    fn suggest_library(&self, error: Diagnostic, keyword: &str, word: &str) -> Diagnostic {
        let declares = |(_, text): &&(_, &str)| {
            let tokens = lexer::tokens(text, 0, &mut Vec::new());
            tokens.windows(2).any(|pair| [pair[0].text, pair[1].text] == [keyword, word])
        };
        let libraries = self.context.library.iter().filter(|_| self.may_suggest()).filter(declares);
        let imports: Vec<_> = libraries.map(|(name, _)| format!("`import \"{name}\"`")).collect();
        if imports.is_empty() {
            error
        } else {
            error.help(format!("for the built-in one, write {}", imports.join(" or ")))
        }
    }

    pub(super) fn unknown<T>(
        &mut self,
        name: &Name,
        position: Position,
        is_called: bool,
    ) -> Option<T> {
        if self.is_doubtful(&name.text) {
            return None;
        }
        let text = &name.text;
        let is_data = position != Position::Process;
        let names = self.context.names;
        let module = self.context.module;
        let [here, there] =
            if is_data { [Key::Data, Key::Process] } else { [Key::Process, Key::Data] };
        let what = if is_data { "label, constant or function" } else { "operator or process" };
        let error = Diagnostic::error(name.origin, format!("there is no {what} named `{text}`"));
        let in_rule = matches!(self.mode, Mode::Rule | Mode::Pattern);
        let error = if let Some(hidden) = names.bindings.get(&here(text.clone())) {
            out_of_sight(error, hidden.declarations[0].origin)
        } else if names.get(&Key::Var(module, text.clone()), module).is_some() {
            let remedy =
                if self.mode == Mode::Question { "write `_`" } else { "make it a parameter" };
            error.help(format!(
                "`{text}` is a variable, and those belong to rules and facts; {remedy}"
            ))
        } else if names.get(&Key::Sort(text.clone()), module).is_some() {
            error.help(format!("`{text}` is a sort; its values are its constructors, and `for x in {text}` runs through them"))
        } else if let Some(other) = names.get(&there(text.clone()), module) {
            error.help(match other.meaning {
                Meaning::Label(_) => format!(
                    "`{text}` is a label; a prefix needs something after it, as in `{text}.nil`"
                ),
                _ => format!(
                    "`{text}` is {}: square brackets hold data, and round brackets hold processes",
                    if is_data { "a process" } else { "data" }
                ),
            })
        } else if let Some(remedy) = remedy(text).filter(|_| is_data && is_called) {
            error.help(remedy)
        } else {
            let declared =
                names.visible(module).filter_map(|(key, meaning)| match (key, meaning) {
                    (Key::Data(name), _) if is_data => Some(name.as_str()),
                    (Key::Process(name), _) if !is_data => Some(name),
                    (Key::Var(_, name), Meaning::Var(sort))
                        if in_rule && sort.is_data() == is_data =>
                    {
                        Some(name)
                    }
                    _ => None,
                });
            let locals =
                self.locals.iter().filter(|(_, vars)| !vars.is_empty()).map(|(name, _)| *name);
            let candidates = declared.chain(locals).chain(BUILT_IN.into_iter().filter(|_| is_data));
            let help = match (is_data, in_rule) {
                (true, true) => format!(
                    "declare it: `label {text}`, or as a variable, `var {text}: label` or `var {text}: int`"
                ),
                (false, true) => format!(
                    "declare it: `op {text}`, or as a variable, `var {text}: term` or `var {text}: dist`"
                ),
                _ if self.mode == Mode::Question => {
                    "the specification declares no such label".to_owned()
                }
                (true, false) => format!("declare it: `label {text}` or `const {text} = …`"),
                (false, false) => format!("declare it: `op {text}` or `def {text} = …`"),
            };
            self.suggest_library(error, if is_data { "label" } else { "op" }, text).suggest(
                text,
                candidates.take(if self.may_suggest() { usize::MAX } else { 0 }),
                &help,
            )
        };
        self.error(error)
    }

    pub(super) fn unknown_infix<T>(&mut self, symbol: &Name, has_indices: bool) -> Option<T> {
        let text = &symbol.text;
        let names = self.context.names;
        if self.is_doubtful(text) {
            return None;
        }
        let with = if has_indices { " with indices" } else { "" };
        let error =
            Diagnostic::error(symbol.origin, format!("no operator is written `{text}`{with}"));
        self.error(
            if let Some(hidden) = names.bindings.get(&Key::Infix(text.clone(), has_indices)) {
                out_of_sight(error, hidden.declarations[0].origin)
            } else if names
                .get(&Key::Infix(text.clone(), !has_indices), self.context.module)
                .is_some()
            {
                error.help(format!(
                    "the operator written `{text}` takes {} indices",
                    if has_indices { "no" } else { "its" }
                ))
            } else {
                let longer = text.repeat(2);
                let declare = || match names
                    .get(&Key::Infix(longer.clone(), has_indices), self.context.module)
                {
                    Some(_) => format!("did you mean `{longer}`?"),
                    None => format!("declare one: `op NAME(x, y) infix \"{text}\" left 10`"),
                };
                let error = self.suggest_library(error, "infix", &format!("\"{text}\""));
                error.help(text.chars().find_map(lookalike).unwrap_or_else(declare))
            },
        )
    }
}
