//! Text to tokens.

use ptss_core::Origin;
use unicode_general_category::{GeneralCategory, get_general_category};
use unicode_ident::{is_xid_continue, is_xid_start};

use crate::diagnostic::Diagnostic;
use crate::lookalike::lookalike;

/// The reserved words that begin a statement. `sort` begins one too.
pub(crate) const STATEMENTS: [&str; 13] = [
    "import", "label", "op", "var", "const", "fun", "let", "def", "rel", "fact", "rule", "init",
    "universe",
];

/// The other reserved words.
pub(crate) const KEYWORDS: [&str; 13] = [
    "if", "then", "else", "for", "fold", "where", "all", "not", "and", "or", "prob", "true",
    "false",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Name,
    Keyword,
    Number,
    /// In double quotes, which its text includes.
    Text,
    /// A run of the characters that infix operators are made of.
    Symbol,
    Punctuation,
    /// Something that has been reported already.
    Invalid,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'t> {
    pub(crate) class: Class,
    /// As written, except that a line of dashes is `=>`.
    pub(crate) text: &'t str,
    pub(crate) origin: Origin,
}

fn is_symbol(c: char) -> bool {
    "+*|&^;<>\\/!?@#$%·⌊⌋".contains(c)
        || !c.is_ascii()
            && matches!(
                get_general_category(c),
                GeneralCategory::MathSymbol | GeneralCategory::OtherSymbol
            )
}

/// Whether `text` can be declared as an infix symbol.
pub(crate) fn is_infix_symbol(text: &str) -> bool {
    !text.is_empty() && symbol_len(text) == text.len()
}

fn span(text: &str, accept: impl Fn(char) -> bool) -> usize {
    text.find(|c| !accept(c)).unwrap_or(text.len())
}

fn symbol_len(text: &str) -> usize {
    let ends = |&(at, c): &(usize, char)| {
        !is_symbol(c) || text[at..].starts_with("//") || text[at..].starts_with("/*")
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

/// The tokens of `text`, which starts at position `start`. The last is [`Class::End`].
pub(crate) fn tokens<'t>(
    text: &'t str,
    start: usize,
    errors: &mut Vec<Diagnostic>,
) -> Vec<Token<'t>> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        // A file's name or a symbol may end in a backslash.
        let is_verbatim = first == '"'
            && tokens
                .last()
                .is_some_and(|last: &Token| ["import", "from", "infix"].contains(&last.text));
        let origin = |len: usize| Origin { start: start + at, end: start + at + len };
        let (class, len) = match scan(rest, first, is_verbatim) {
            Ok(scanned) => scanned,
            Err((len, message, help)) => {
                errors.push(Diagnostic::error(origin(first.len_utf8()), message).help(help));
                (Some(Class::Invalid), len)
            }
        };
        if let Some(class) = class {
            let text = if rest.starts_with("---") { "=>" } else { &rest[..len] };
            tokens.push(Token { class, text, origin: origin(len) });
        }
        at += len;
    }
    tokens.push(Token {
        class: Class::End,
        text: "",
        origin: Origin { start: start + at, end: start + at },
    });
    tokens
}

/// Whether `text` begins as a statement does; `None` if it is blank.
pub fn starts_statement(text: &str) -> Option<bool> {
    let tokens = tokens(text, 0, &mut Vec::new());
    (tokens[0].class != Class::End)
        .then(|| STATEMENTS.contains(&tokens[0].text) || declares_sort(&tokens))
}

/// Whether tokens begin with `sort NAME =`. Anywhere else, `sort` is an ordinary name.
pub(crate) fn declares_sort(tokens: &[Token]) -> bool {
    matches!(tokens, [sort, name, equals, ..] if sort.text == "sort" && name.class == Class::Name && equals.text == "=")
}

/// The class and length of what `text` starts with; no class for blanks and comments.
/// An error has the length to skip, a message and a way to mend it.
fn scan(
    text: &str,
    first: char,
    is_verbatim: bool,
) -> Result<(Option<Class>, usize), (usize, String, String)> {
    let line = || span(text, |c| c != '\n');
    let (class, len) = if first.is_whitespace() || first == '\u{feff}' {
        return Ok((None, first.len_utf8()));
    } else if text.starts_with("//") {
        return Ok((None, line()));
    } else if let Some(comment) = text.strip_prefix("/*") {
        let unclosed =
            || (text.len(), "this comment never ends".to_owned(), "close it with `*/`".to_owned());
        return Ok((None, comment.find("*/").ok_or_else(unclosed)? + 4));
    } else if text.starts_with("---") {
        (Class::Punctuation, span(text, |c| c == '-'))
    } else if ["->", "=>", "==", "!=", "<=", ">=", ".."].iter().any(|pair| text.starts_with(pair)) {
        (Class::Punctuation, 2)
    } else if is_symbol(first) {
        (Class::Symbol, symbol_len(text))
    } else if is_xid_start(first) || first == '_' {
        let letters = span(text, |c| is_xid_continue(c) && !is_symbol(c));
        let word = &text[..letters + span(&text[letters..], |c| c == '\'')];
        let is_keyword = STATEMENTS.contains(&word) || KEYWORDS.contains(&word);
        (
            if word == "_" {
                Class::Punctuation
            } else if is_keyword {
                Class::Keyword
            } else {
                Class::Name
            },
            word.len(),
        )
    } else if first.is_ascii_digit() {
        let whole = span(text, |c| c.is_ascii_digit());
        let fraction =
            text[whole..].strip_prefix('.').map_or(0, |rest| span(rest, |c| c.is_ascii_digit()));
        let len = whole + fraction + usize::from(fraction > 0);
        let exponent = text[len..]
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        match exponent.map(|rest| (rest, span(rest, |c| c.is_ascii_digit()))) {
            Some((rest, digits @ 1..)) => (Class::Number, text.len() - rest.len() + digits),
            _ => (Class::Number, len),
        }
    } else if first == '"' {
        let mut is_escaped = false;
        let ends = |c: char| {
            let was_escaped = is_escaped;
            is_escaped = c == '\\' && !was_escaped && !is_verbatim;
            c == '\n' || c == '"' && !was_escaped
        };
        let inside = text[1..].find(ends).unwrap_or(text.len() - 1);
        if !text[1 + inside..].starts_with('"') {
            return Err((
                line(),
                "this text never ends".to_owned(),
                "close it with `\"` on the same line".to_owned(),
            ));
        }
        (Class::Text, inside + 2)
    } else if "()[]{},:.~-=".contains(first) {
        (Class::Punctuation, 1)
    } else {
        let message =
            format!("unexpected character `{}` (U+{:04X})", first.escape_debug(), u32::from(first));
        let help =
            lookalike(first).unwrap_or_else(|| "remove it, or put it in a comment".to_owned());
        return Err((span(text, |c| c == first), message, help));
    };
    Ok((Some(class), len))
}
