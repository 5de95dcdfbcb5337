//! Tokens to statements. After an error, parsing resumes at the next statement.

mod expression;
mod hints;
mod premise;
mod readings;
mod sorts;
mod statement;

use std::sync::Arc;

use ptss_core::Origin;

use crate::diagnostic::Diagnostic;
use crate::lexer::{self, Class, STATEMENTS, Token};
use crate::source::Source;
use crate::syntax::{Form, Id, Literal, Name, Premises, Statement, Tree};

pub(crate) use expression::Goal;
pub(crate) use hints::POWER;
pub(crate) use sorts::too_deep;

/// A statement with what it needs to be understood.
#[derive(Clone, Debug)]
pub(crate) struct Parsed {
    pub(crate) statement: Statement,
    pub(crate) tree: Arc<Tree>,
    /// Its text, without the keyword.
    pub(crate) origin: Origin,
    pub(crate) source: Arc<Source>,
}

/// What went wrong while reading.
#[derive(Default)]
pub struct Problems {
    pub(crate) errors: Vec<Diagnostic>,
    /// Names that a broken statement may have declared. Their uses are not errors of their own.
    pub(crate) doubtful: foldhash::HashSet<String>,
    /// Whether so much is missing, such as a whole file, that every name is doubtful.
    pub(crate) lacks_file: bool,
}

impl Problems {
    /// Whether an earlier error may be why `name` is unknown.
    pub(crate) fn is_doubtful(&self, name: &str) -> bool {
        self.lacks_file || self.doubtful.contains(name)
    }
}

/// `None` stands for an error that the lexer has reported, or one in a reading that is only being tried.
type Parse<T> = Result<T, Option<Diagnostic>>;

struct Parser<'t> {
    tokens: Vec<Token<'t>>,
    /// For each opening bracket, the position after its partner.
    after: Vec<usize>,
    /// The opening brackets that have a `=>` directly inside.
    with_arms: foldhash::HashSet<usize>,
    readings: readings::Readings,
    at: usize,
    tree: Tree,
    /// Premises and conditions in the current statement.
    parts: usize,
}

/// The statements of a text.
pub(crate) fn statements(source: &Arc<Source>, problems: &mut Problems) -> Vec<Parsed> {
    let mut parser = Parser::new(&source.text, source.start, &mut problems.errors);
    let mut parsed = Vec::new();
    while parser.peek().class != Class::End {
        let first = parser.at;
        let outcome = parser.statement();
        let tree = Arc::new(std::mem::take(&mut parser.tree));
        match outcome {
            Ok(statements) => parsed.extend(statements.into_iter().map(|(statement, origin)| {
                Parsed { statement, tree: tree.clone(), origin, source: source.clone() }
            })),
            Err(error) => {
                problems.errors.extend(error);
                parser.recover(first, problems);
            }
        }
    }
    parsed
}

/// The expression that makes up `part` of a text, added to `tree`. `None` if it is blank or wrong.
pub(crate) fn expression(
    source: &Source,
    part: Origin,
    goal: Goal,
    tree: &mut Tree,
    errors: &mut Vec<Diagnostic>,
) -> Option<Id> {
    let mut parser = Parser::new(source.slice(part), part.start, errors);
    if parser.peek().class == Class::End {
        return None;
    }
    parser.tree = std::mem::take(tree);
    let outcome = parser.expression(goal).and_then(|id| parser.end().map(|()| id));
    *tree = parser.tree;
    outcome.map_err(|error| errors.extend(error)).ok()
}

/// The term on a line such as `At[3, 4]`, if it has the name of `model`, and only whole numbers for
/// indices. A long list of roots is mostly such lines, and they need no tokens.
pub(crate) fn renumbered(source: &Source, line: Origin, model: Id, tree: &mut Tree) -> Option<Id> {
    let Form::Name(name, _) = &tree[model].form else { return None };
    let text = source.slice(line);
    let indices = text.strip_prefix(&name.text)?.strip_prefix('[')?.strip_suffix(']')?;
    let name = Name {
        text: name.text.clone(),
        origin: Origin { end: line.start + name.text.len(), ..line },
    };
    let mut numbers = Vec::new();
    let mut start = name.origin.end + 1;
    for index in indices.split(',') {
        let digits = index.trim_start_matches(' ');
        let end = start + index.len();
        let number = digits.parse().ok().filter(|_| digits.as_bytes()[0].is_ascii_digit())?;
        numbers.push((number, Origin { start: end - digits.len(), end }));
        start = end + 1;
    }
    let leaf = |&(number, origin): &(i64, Origin)| {
        tree.add(Form::Number(number.into(), false), Vec::new(), origin)
    };
    let children = numbers.iter().map(leaf).collect();
    Some(tree.add(Form::Name(name, numbers.len()), children, line))
}

/// The rule without a name, or the premises, that make up a text.
pub(crate) fn claim(
    source: &Source,
    errors: &mut Vec<Diagnostic>,
) -> Option<(Tree, Premises, Option<Literal>)> {
    let mut parser = Parser::new(&source.text, source.start, errors);
    let outcome = parser.claim().and_then(|claim| parser.end().map(|()| claim));
    let (premises, conclusion) = outcome.map_err(|error| errors.extend(error)).ok()?;
    Some((parser.tree, premises, conclusion))
}

impl<'t> Parser<'t> {
    fn new(text: &'t str, start: usize, errors: &mut Vec<Diagnostic>) -> Self {
        let tokens = lexer::tokens(text, start, errors);
        let mut after = vec![tokens.len() - 1; tokens.len()];
        let mut open = Vec::new();
        let mut with_arms = foldhash::HashSet::default();
        for (position, token) in tokens.iter().enumerate() {
            match token.text {
                "(" | "[" | "{" => open.push(position),
                ")" | "]" | "}" => {
                    open.pop().into_iter().for_each(|opener| after[opener] = position + 1)
                }
                "=>" => with_arms.extend(open.last()),
                _ => {}
            }
        }
        Self {
            tokens,
            after,
            with_arms,
            readings: Default::default(),
            at: 0,
            tree: Tree::default(),
            parts: 0,
        }
    }

    /// The position after the token at `position`, or after all that it opens.
    fn skip(&self, position: usize) -> usize {
        if ["(", "[", "{"].contains(&self.tokens[position].text) {
            self.after[position]
        } else {
            position + 1
        }
    }

    fn peek(&self) -> Token<'t> {
        self.tokens[self.at]
    }

    fn look(&self, ahead: usize) -> Token<'t> {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn next(&mut self) -> Token<'t> {
        let token = self.peek();
        self.at += usize::from(token.class != Class::End);
        token
    }

    fn is(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parse<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn end(&self) -> Parse<()> {
        if self.peek().class == Class::End { Ok(()) } else { Err(self.unexpected("nothing more")) }
    }

    fn name(&mut self, what: &str) -> Parse<Name> {
        match self.peek() {
            token if token.class == Class::Name && !self.begins_statement(self.at) => {
                Ok(self.next().into())
            }
            token if token.class == Class::Keyword && !STATEMENTS.contains(&token.text) => {
                Err(self
                    .unexpected(what)
                    .map(|error| error.help(format!("`{}` is a reserved word", token.text))))
            }
            _ => Err(self.unexpected(what)),
        }
    }

    /// One or more items with commas between them.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A list between brackets, or none if the bracket is absent.
    fn bracketed<T>(
        &mut self,
        [open, close]: [&str; 2],
        item: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        if !self.eat(open) || self.eat(close) {
            return Ok(Vec::new());
        }
        let items = self.list(item)?;
        if self.eat(close) { Ok(items) } else { Err(self.unexpected(&format!("`,` or `{close}`"))) }
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Origin) -> Origin {
        start.to(self.tokens[self.at.saturating_sub(1)].origin)
    }

    /// `label` is also a sort, so it begins a statement only where no sort can stand.
    fn begins_statement(&self, position: usize) -> bool {
        let token = self.tokens[position];
        let follows_mark =
            || position > 0 && [":", "(", "[", ","].contains(&self.tokens[position - 1].text);
        token.class == Class::End
            || lexer::declares_sort(&self.tokens[position..])
            || STATEMENTS.contains(&token.text) && !(token.text == "label" && follows_mark())
    }

    fn unexpected(&self, wanted: &str) -> Option<Diagnostic> {
        let token = self.peek();
        let found = match token.class {
            _ if self.readings.are_open() => return None,
            Class::Invalid => return None,
            Class::End => "the end of the text".to_owned(),
            _ => format!("`{}`", token.text.chars().take(40).collect::<String>()),
        };
        let message = format!("expected {wanted}, found {found}");
        let mut origin = token.origin;
        if self.at > 0 && self.begins_statement(self.at) && !self.is_local_let() {
            // The mistake is at the end of the unfinished statement, however far away the next is.
            let end = self.tokens[self.at - 1].origin.end;
            origin = Origin { start: end, end };
        }
        let error = Diagnostic::error(origin, message);
        Some(match self.hint(wanted) {
            Some((place, help)) if place == token.origin => error.help(help),
            Some((place, help)) => error.at(place, "").help(help),
            None => error,
        })
    }

    fn recover(&mut self, first: usize, problems: &mut Problems) {
        self.at = (self.at + usize::from(self.is_local_let())).max(first + 1);
        while !self.begins_statement(self.at) {
            self.at += 1;
        }
        let tokens = &self.tokens[first..self.at];
        let declared = match tokens[0].text {
            "rule" | "fact" | "init" | "universe" => &[],
            "const" | "fun" | "let" | "def" | "rel" => &tokens[..tokens.len().min(2)],
            _ => tokens,
        };
        problems.lacks_file |= tokens[0].text == "import";
        problems
            .doubtful
            .extend(declared.iter().map(|token| token.text.trim_matches('"').to_owned()));
    }
}

impl From<Token<'_>> for Name {
    fn from(token: Token) -> Self {
        Self { text: token.text.trim_matches('"').to_owned(), origin: token.origin }
    }
}
