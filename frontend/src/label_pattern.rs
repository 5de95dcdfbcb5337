//! The labels that a question is about, as patterns on the text that labels print as.
//!
//! A finished system knows its labels only as text, and two are the same exactly if their text is.
//! A pattern is read with the language's parser, and is checked against a specification's
//! declarations where there is one.

use ptss_core::Rational;
use ptss_eval::Plan;

use crate::parser::{self, Goal};
use crate::source::Source;
use crate::syntax::{Form, Id, Operation, Tree};

/// Some labels, or some values of one index. Patterns nest at most [`Plan::PATTERN_DEPTH`] deep.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LabelPattern {
    /// `_`
    Any,
    /// What prints as this.
    Exact(String),
    /// All labels that start with this, such as `send[` or `~send[`, and end in a bracket.
    Family(String),
    /// Those of them whose indices fit. Constructors and lists are written in the same way.
    Indexed(String, Vec<LabelPattern>),
    /// The lists whose first items fit.
    Starting(Vec<LabelPattern>),
}

/// What a text means where nothing is declared.
#[derive(Debug, PartialEq, Eq)]
pub enum Undeclared {
    /// These labels. A lone name may be a label or a family.
    Labels(Vec<LabelPattern>),
    /// A wildcard or generator that only declarations could give a meaning.
    NeedsDeclarations,
    /// It is no label of the language, though another tool's label can be any text.
    Foreign,
}

impl LabelPattern {
    pub(crate) fn opening(name: &str, is_complement: bool) -> String {
        format!("{}{name}[", if is_complement { "~" } else { "" })
    }

    /// What all that it matches start with.
    pub fn prefix(&self) -> &str {
        match self {
            Self::Any => "",
            Self::Starting(_) => "[",
            Self::Exact(text) | Self::Family(text) | Self::Indexed(text, _) => text,
        }
    }

    /// Whether it covers the label or index that prints as `text`.
    pub fn matches(&self, text: &str) -> bool {
        let inside = || text.strip_prefix(self.prefix())?.strip_suffix(']');
        match self {
            Self::Any => true,
            Self::Exact(exact) => text == exact,
            Self::Family(_) => inside().and_then(indices).is_some(),
            Self::Indexed(_, parts) | Self::Starting(parts) => {
                inside().and_then(indices).is_some_and(|indices| {
                    (indices.len() == parts.len()
                        || indices.len() > parts.len() && matches!(self, Self::Starting(_)))
                        && parts
                            .iter()
                            .zip(indices)
                            .all(|(part, index)| !index.is_empty() && part.matches(index))
                })
            }
        }
    }

    /// Reads a label, a pattern or a family's name without a specification.
    pub fn undeclared(text: &str) -> Undeclared {
        let source = Source::unnamed(text);
        let mut tree = Tree::default();
        let mut errors = Vec::new();
        let root =
            parser::expression(&source, source.whole(), Goal::Member, &mut tree, &mut errors);
        // In another tool's label, such as `a//b`, these start no comment.
        let has_comment = outside_texts(text)
            .any(|(at, _)| text[at..].starts_with("//") || text[at..].starts_with("/*"));
        let Some(root) = root.filter(|_| errors.is_empty() && !has_comment) else {
            return Undeclared::Foreign;
        };
        let (name, is_complement) = without_complements(&tree, root);
        match (pattern(&tree, root, 0), &tree[name].form) {
            (Some(label), Form::Name(name, 0)) => Undeclared::Labels(vec![
                label,
                Self::Family(Self::opening(&name.text, is_complement)),
            ]),
            (Some(pattern), Form::Name(..) | Form::Wildcard) => Undeclared::Labels(vec![pattern]),
            (_, Form::Comprehension) => Undeclared::NeedsDeclarations,
            _ if text.contains('[') && tree.forms().any(|form| matches!(form, Form::Wildcard)) => {
                Undeclared::NeedsDeclarations
            }
            _ => Undeclared::Foreign,
        }
    }
}

/// The characters of a label that are in no text value, with their positions. A quote that follows no
/// bracket, comma or colon, or that is not closed, may be another tool's and starts none.
pub fn outside_texts(label: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut resume, mut previous, mut is_hopeless) = (0, ',', false);
    label.char_indices().filter(move |&(position, character)| {
        if position >= resume && character == '"' && "[{,:".contains(previous) && !is_hopeless {
            let mut strings = serde_json::Deserializer::from_str(&label[position..])
                .into_iter::<serde::de::IgnoredAny>();
            is_hopeless = !matches!(strings.next(), Some(Ok(_)));
            resume = if is_hopeless { resume } else { position + strings.byte_offset() };
        }
        previous = if character == ' ' { previous } else { character };
        position >= resume
    })
}

/// Splits a list at its own commas. `None` if its brackets do not pair up.
fn indices(list: &str) -> Option<Vec<&str>> {
    let mut indices = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    for (position, character) in outside_texts(list) {
        match character {
            '[' | '{' | '(' => depth += 1,
            ']' | '}' | ')' => depth = depth.checked_sub(1)?,
            ',' if depth == 0 => {
                indices.push(list[start..position].trim());
                start = position + 1;
            }
            _ => {}
        }
    }
    indices.push(list[start..].trim());
    (depth == 0).then_some(indices)
}

fn without_complements(tree: &Tree, mut id: Id) -> (Id, bool) {
    let mut is_complement = false;
    while let Form::Complement = tree[id].form {
        id = tree[id].children[0];
        is_complement = !is_complement;
    }
    (id, is_complement)
}

/// Every name counts as a label, and a closed part becomes the text that it would print as.
fn pattern(tree: &Tree, id: Id, depth: usize) -> Option<LabelPattern> {
    let (id, is_complement) = without_complements(tree, id);
    let children = &tree[id].children;
    let parts = || {
        let children = children.iter().map(|&child| pattern(tree, child, depth + 1));
        children.collect::<Option<Vec<_>>>()
    };
    let texts = |parts: &[LabelPattern]| {
        let text = |part: &LabelPattern| match part {
            LabelPattern::Exact(text) => Some(text.clone()),
            _ => None,
        };
        parts.iter().map(text).collect::<Option<Vec<_>>>()
    };
    let text = match &tree[id].form {
        _ if depth > Plan::PATTERN_DEPTH => return None,
        Form::Wildcard => return Some(LabelPattern::Any),
        Form::Name(name, 0) if children.is_empty() => {
            format!("{}{}", if is_complement { "~" } else { "" }, name.text)
        }
        Form::Name(name, indices) if *indices == children.len() => {
            let opening = LabelPattern::opening(&name.text, is_complement);
            let parts = parts()?;
            match texts(&parts) {
                Some(texts) => format!("{opening}{}]", texts.join(", ")),
                None => return Some(LabelPattern::Indexed(opening, parts)),
            }
        }
        _ if is_complement => return None,
        Form::Bool(truth) => truth.to_string(),
        Form::Text(text) => crate::quote_text(text),
        Form::Entry => texts(&parts()?)?.join(": "),
        Form::Rest if children.iter().all(|&rest| matches!(tree[rest].form, Form::Wildcard)) => {
            "..".to_owned()
        }
        Form::List => {
            let mut parts = parts()?;
            if parts.pop_if(|last| last.prefix() == "..").is_some() {
                return Some(LabelPattern::Starting(parts));
            }
            match texts(&parts) {
                Some(texts) => format!("[{}]", texts.join(", ")),
                None => return Some(LabelPattern::Indexed("[".to_owned(), parts)),
            }
        }
        Form::Set => {
            let key = |&member: &Id| {
                if let Form::Entry = tree[member].form { tree[member].children[0] } else { member }
            };
            let numbers = children.iter().map(|member| number(tree, key(member), depth + 1));
            let members = std::collections::BTreeSet::from_iter(numbers.zip(texts(&parts()?)?));
            format!("{{{}}}", Vec::from_iter(members.into_iter().map(|member| member.1)).join(", "))
        }
        _ => number(tree, id, depth)?.to_string(),
    };
    Some(LabelPattern::Exact(text))
}

fn number(tree: &Tree, id: Id, depth: usize) -> Option<Rational> {
    let operand = |position: usize| number(tree, tree[id].children[position], depth + 1);
    match &tree[id].form {
        _ if depth > Plan::PATTERN_DEPTH => None,
        Form::Number(number, _) => Some(number.clone()),
        Form::Negate => Some(-&operand(0)?),
        Form::Binary(Operation::Add) => Some(&operand(0)? + &operand(1)?),
        Form::Binary(Operation::Subtract) => Some(&operand(0)? - &operand(1)?),
        Form::Binary(Operation::Multiply) => Some(&operand(0)? * &operand(1)?),
        Form::Binary(Operation::Divide) => operand(0)?.checked_div(&operand(1)?),
        _ => None,
    }
}
