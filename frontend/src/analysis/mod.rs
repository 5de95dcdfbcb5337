//! What an editor needs to know of a text that is being typed, and so is often wrong.

mod positions;

use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Origin, Sort};

use positions::LineIndex;
pub use positions::Position;

use crate::check::BUILT_IN;
use crate::diagnostic::Diagnostic;
use crate::lexer::{self, Class, KEYWORDS, STATEMENTS, Token};
use crate::load::Item;
use crate::names::ROOT;
use crate::source::Source;
use crate::specification::{Settings, Specification, Text};
use crate::syntax::{Form, Header, Name, Notation, Statement};

/// The most bytes of a statement that describe it.
const EXCERPT: usize = 2000;

/// A text with its imports, as far as they can be understood.
pub struct Analysis {
    root: Option<Arc<Source>>,
    /// The statements that could be parsed.
    items: Vec<Arc<Item>>,
    /// It has no statements if there are errors.
    pub specification: Specification,
    /// Its errors, or else its warnings.
    pub diagnostics: Vec<Diagnostic>,
}

/// A stretch of a file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// Its path, or a library's name. `None` for the text itself.
    pub file: Option<String>,
    /// Where it begins and ends.
    pub range: [Position; 2],
}

/// Something that a word can stand for.
pub struct Entity {
    /// The word.
    pub name: String,
    /// That of its statement, or `parameter`, `keyword` or `library`.
    pub keyword: &'static str,
    /// Its declaration as written.
    pub text: String,
    /// The comment above that.
    pub comment: String,
    /// Where it is declared.
    pub origin: Option<Origin>,
}

impl Entity {
    fn word(name: &str, keyword: &'static str, origin: Option<Origin>) -> Self {
        Self {
            name: name.to_owned(),
            keyword,
            text: format!("{keyword} {name}"),
            comment: String::new(),
            origin,
        }
    }

    fn declared(item: &Item, name: &Name) -> Self {
        let parsed = &item.parsed;
        let keyword = item.parsed.statement.keyword();
        let written = parsed.source.slice(parsed.origin);
        let mut text = format!("{keyword} {}", &written[..written.floor_char_boundary(EXCERPT)]);
        if let Statement::Var(_, sort) = &parsed.statement {
            text += &format!(": {sort}");
        }
        let before = &parsed.source.text[..parsed.origin.start - parsed.source.start];
        let before = &before[before.ceil_char_boundary(before.len().saturating_sub(EXCERPT))..];
        let above = before.rsplit('\n').skip(1).map_while(|line| line.trim().strip_prefix("//"));
        let mut comment: Vec<_> =
            above.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
        comment.reverse();
        Self {
            text,
            comment: comment.join("\n"),
            ..Self::word(&name.text, keyword, Some(name.origin))
        }
    }
}

impl Analysis {
    /// Reads and checks `text` as the contents of `path`, and builds no universe.
    pub fn new(path: &Path, text: &str, settings: Settings) -> Self {
        let text = Text::Buffer(path.to_owned(), crate::file::plain_line_ends(text).into_owned());
        let mut specification =
            Specification::empty(&text, Settings { is_inspection: true, ..settings });
        let (items, diagnostics) = specification.inspect();
        let root = specification.sources().find(0).cloned();
        Self { root, items, specification, diagnostics }
    }

    /// Where each origin lies.
    pub fn spans(&self, origins: impl IntoIterator<Item = Origin>) -> Vec<Span> {
        let mut indexes = HashMap::default();
        let span = |origin: Origin| {
            let source = self.specification.sources().find(origin.start)?;

            let index = indexes.entry(source.start).or_insert_with(|| LineIndex::new(source));
            let range = [origin.start, origin.end.min(source.whole().end)]
                .map(|place| index.position(place));
            Some(Span { file: (source.start != 0).then(|| source.name.clone()), range })
        };
        origins.into_iter().map(span).map(Option::unwrap_or_default).collect()
    }

    /// The tokens of the text, and the place of a position among them.
    fn tokens(&self, position: Position) -> Option<(Vec<Token<'_>>, usize)> {
        let root = self.root.as_ref()?;
        Some((lexer::tokens(&root.text, 0, &mut Vec::new()), LineIndex::new(root).place(position)))
    }

    /// The statements that the text sees, with each name that they declare.
    fn named(&self) -> impl Iterator<Item = (&Item, &Name)> {
        let is_seen =
            |item: &&Arc<Item>| item.module == ROOT || item.parsed.statement.keyword() != "var";
        self.items.iter().filter(is_seen).flat_map(|item| {
            let statement = &item.parsed.statement;
            let constructors = if let Statement::Sort(_, alternatives) = statement {
                &alternatives[..]
            } else {
                &[]
            };
            statement
                .name()
                .into_iter()
                .chain(constructors.iter().map(|constructor| &constructor.0))
                .map(|name| (&**item, name))
        })
    }

    /// The parameters, generators and variables of patterns in the statement at a place, the nearest first.
    fn locals(&self, tokens: &[Token], place: usize) -> Vec<Entity> {
        let is_around = |item: &&Arc<Item>| {
            (item.parsed.origin.start..=item.parsed.origin.end).contains(&place)
        };
        let Some(parsed) = self.items.iter().find(is_around).map(|item| &item.parsed) else {
            return Vec::new();
        };
        let parameters = parsed.statement.header().into_iter().flat_map(Header::parameters);
        let parameters = parameters.map(|(name, sort)| Entity {
            text: format!("{}: {sort}", name.text),
            ..Entity::word(&name.text, "parameter", Some(name.origin))
        });
        let inside =
            |token: &Token| (parsed.origin.start..parsed.origin.end).contains(&token.origin.start);
        let is_generated = |before: &[Token]| {
            before[2].text == "for" || before[0].text == "for" && before[2].text == ":"
        };
        let generators = tokens.windows(4).filter(|four| is_generated(four) && inside(&four[3]));
        let mut generators = Vec::from_iter(generators.map(|four| Name::from(four[3])));
        let mut patterns = Vec::from_iter(parsed.tree.patterns());
        let declared = foldhash::HashSet::from_iter(
            self.named()
                .filter(|named| named.0.parsed.statement.keyword() != "var")
                .map(|named| &named.1.text),
        );
        while let Some(node) = patterns.pop().map(|id| &parsed.tree[id]) {
            match &node.form {
                Form::Name(name, _)
                    if node.children.is_empty() && !declared.contains(&name.text) =>
                {
                    generators.push(name.clone())
                }
                Form::Either => patterns.push(node.children[1]),
                Form::Match => {}
                _ => patterns.extend(&node.children),
            }
        }
        generators.sort_by_key(|name| name.origin.start.abs_diff(place));
        let generators =
            generators.iter().map(|name| Entity::word(&name.text, "parameter", Some(name.origin)));
        generators.chain(parameters).collect()
    }

    /// What the word or symbol at a position stands for. A name can be both data and a process.
    pub fn meanings(&self, position: Position) -> Vec<Entity> {
        let Some((tokens, place)) = self.tokens(position) else { return Vec::new() };
        let touching = (0..tokens.len())
            .filter(|&at| (tokens[at].origin.start..=tokens[at].origin.end).contains(&place));
        // Between two tokens, a name counts, then a symbol, and otherwise the later one.
        let Some(at) = touching.max_by_key(|&at| {
            [Class::End, Class::Punctuation, Class::Symbol, Class::Name]
                .iter()
                .position(|&class| class == tokens[at].class)
                .unwrap_or(1)
        }) else {
            return Vec::new();
        };
        let token = tokens[at];
        let before = at.checked_sub(1).map_or("", |previous| tokens[previous].text);
        if token.class == Class::Text {
            return self.imported(token.text.trim_matches('"')).into_iter().collect();
        }
        if let Some(local) =
            self.locals(&tokens, place).into_iter().find(|entity| entity.name == token.text)
        {
            return vec![local];
        }
        let has_indices = tokens.get(at + 1).is_some_and(|next| next.text == "[");
        let is_meant = |(item, name): &(&Item, &Name)| match (&item.parsed.statement, token.class) {
            (Statement::Op(_, Notation::Prefix, _), Class::Punctuation) => token.text == ".",
            (Statement::Op(header, Notation::Infix { symbol, .. }, _), Class::Symbol) => {
                symbol == token.text && header.indices.is_empty() != has_indices
            }
            (statement, Class::Name) => {
                name.text == token.text && (statement.keyword() == "rule") == (before == "rule")
            }
            _ => false,
        };
        self.named().filter(is_meant).map(|(item, name)| Entity::declared(item, name)).collect()
    }

    /// The start of the file that the text names so.
    fn imported(&self, name: &str) -> Option<Entity> {
        let path = Path::new(&self.root.as_ref()?.name).with_file_name(name);
        let is_named =
            |source: &&Arc<Source>| source.name == name || Path::new(&source.name) == path;
        let start = self.specification.sources().all().iter().find(is_named)?.start;
        Some(Entity::word(name, "library", Some(Origin { start, end: start })))
    }

    /// All that may be written at a position.
    pub fn completions(&self, position: Position) -> Vec<Entity> {
        let Some((tokens, place)) = self.tokens(position) else { return Vec::new() };
        let typed = &tokens[..tokens.partition_point(|token| token.origin.start < place)];
        if let [.., keyword, text] = typed
            && keyword.text == "import"
            && place <= text.origin.end
            && (place < text.origin.end || text.class != Class::Text)
        {
            let library = self.specification.settings().library;
            return library.iter().map(|(name, _)| Entity::word(name, "library", None)).collect();
        }
        let declared = self.named().filter(|(item, _)| item.parsed.statement.keyword() != "rule");
        let words = STATEMENTS
            .into_iter()
            .chain(KEYWORDS)
            .chain(Sort::WORDS.map(|sort| sort.0))
            .chain(["sort", "match", "list", "map"])
            .chain(BUILT_IN);
        let mut all = self.locals(&tokens, place);
        all.extend(declared.map(|(item, name)| Entity::declared(item, name)));
        all.extend(words.map(|word| Entity::word(word, "keyword", None)));
        let mut seen = foldhash::HashSet::default();
        all.retain(|entity| seen.insert((entity.name.clone(), entity.keyword)));
        all
    }
}
