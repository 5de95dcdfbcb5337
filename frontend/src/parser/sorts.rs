//! Sorts, and the statement that declares one.

use ptss_core::Sort;

use super::statement::SQUARE;
use super::{Parse, Parser};
use crate::diagnostic::Diagnostic;
use crate::lexer::Class;
use crate::syntax::{Alternative, Name, SortName, Statement};

/// Each with the number of its parameters, and an example.
const COLLECTIONS: [(&str, usize, &str); 3] =
    [("list", 1, "list[int]"), ("set", 1, "set[int]"), ("map", 2, "map[text, int]")];

impl Parser<'_> {
    /// What follows the word `sort`.
    pub(super) fn sort_declaration(&mut self) -> Parse<Statement> {
        let name = self.name("a name")?;
        if Sort::WORDS.iter().any(|word| word.0 == name.text)
            || COLLECTIONS.iter().any(|entry| entry.0 == name.text)
        {
            return Err(Some(
                Diagnostic::error(name.origin, format!("the sort `{}` is built in", name.text))
                    .help("choose another name"),
            ));
        }
        let help = "a sort lists its constructors, as in `sort Bit = zero | one` or `sort Pair = pair[first: int, second: int]`";
        let explain = |error: Option<Diagnostic>| error.map(|error| error.help(help));
        self.expect("=").map_err(explain)?;
        self.eat("|");
        let mut alternatives = Vec::new();
        while alternatives.is_empty() || self.eat("|") {
            if self.peek().class != Class::Name {
                return Err(explain(self.unexpected("a constructor")));
            }
            alternatives.push(self.alternative()?);
        }
        if self.is("(") {
            return Err(explain(self.unexpected("`[`, `|` or a new statement")));
        }
        Ok(Statement::Sort(name, alternatives))
    }

    fn alternative(&mut self) -> Parse<Alternative> {
        let field = |this: &mut Self| {
            let name = (this.look(1).text == ":").then(|| this.name("a field")).transpose()?;
            this.eat(":");
            Ok((name, this.data_sort()?))
        };
        Ok((self.name("a constructor")?, self.bracketed(SQUARE, field)?))
    }

    pub(super) fn data_sort(&mut self) -> Parse<SortName> {
        self.nested_data_sort(0)
    }

    fn nested_data_sort(&mut self, depth: usize) -> Parse<SortName> {
        let sort = self.nested_sort(depth)?;
        if sort.parameters.is_empty() && ["term", "dist", "set"].contains(&sort.name.text.as_str())
        {
            let help = "the data sorts are int, rat, bool, label, labels, text, list[T], set[T], map[K, V] and the declared ones";
            return Err(misplaced(&sort, help));
        }
        Ok(sort)
    }

    /// `: term` or `: dist` after the argument with this name, if it says.
    pub(super) fn argument_sort(&mut self, argument: &Name) -> Parse<SortName> {
        if !self.eat(":") {
            return Ok(SortName {
                name: Name { text: "term".to_owned(), ..*argument },
                parameters: Vec::new(),
            });
        }
        match self.sort()? {
            sort if ["term", "dist"].contains(&sort.name.text.as_str()) => Ok(sort),
            sort => Err(misplaced(
                &sort,
                "an argument is a `term` or a `dist`; data goes in square brackets",
            )),
        }
    }

    /// The sort of a parameter of a `fun`.
    pub(super) fn parameter_sort(&mut self) -> Parse<SortName> {
        if self.is("term") || self.is("dist") { self.sort() } else { self.data_sort() }
    }

    pub(super) fn sort(&mut self) -> Parse<SortName> {
        self.nested_sort(0)
    }

    fn nested_sort(&mut self, depth: usize) -> Parse<SortName> {
        let name: Name = if self.is("label") { self.next().into() } else { self.name("a sort")? };
        let Some(&(_, count, example)) = COLLECTIONS.iter().find(|entry| entry.0 == name.text)
        else {
            return Ok(SortName { name, parameters: Vec::new() });
        };
        if depth >= Sort::DEPTH {
            return Err(Some(too_deep(name.origin)));
        }
        let is_set_of_terms = name.text == "set" && !self.is("[") && !self.is("<");
        let parameters = self.bracketed(SQUARE, |this| this.nested_data_sort(depth + 1))?;
        if parameters.len() != count && !is_set_of_terms {
            let error = Diagnostic::error(
                self.since(name.origin),
                format!("`{}` needs the sorts of what it holds", name.text),
            );
            return Err(Some(
                error.help(format!("write them in square brackets, as in `{example}`")),
            ));
        }
        Ok(SortName { name, parameters })
    }
}

pub(crate) fn too_deep(origin: ptss_core::Origin) -> Diagnostic {
    Diagnostic::error(
        origin,
        format!("lists, sets and maps nest more than {} deep in this sort", Sort::DEPTH),
    )
    .help("a recursive `sort` has values of any depth")
}

fn misplaced(sort: &SortName, help: &str) -> Option<Diagnostic> {
    Some(
        Diagnostic::error(sort.name.origin, format!("the sort `{sort}` cannot stand here"))
            .help(help),
    )
}
