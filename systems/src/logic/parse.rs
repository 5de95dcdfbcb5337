//! Reads a formula, with a stack of what is open in place of recursion.

use foldhash::HashMap;
use ptss_core::Rational;
use ptss_frontend::Report;

use super::labels::{Member, Members, printable};
use super::paths::OpenPath;
use super::{Bound, Formula, Id, LabelList, Node, Quantity};
use crate::Outcome;
use crate::formats::fraction;

/// What waits for the formula being read.
pub(super) enum Open {
    Not,
    Can(usize),
    Must(usize),
    And(Id),
    Or(Id),
    Bracket,
    /// The bounds so far, of which the last still lacks its body.
    Bounds(usize, Vec<Bound>),
    Definition(String),
    Path(OpenPath),
    /// A number has been asked for, and nothing may follow.
    End,
}

pub(super) struct Parser<'t> {
    text: &'t str,
    pub(super) rest: &'t str,
    pub(super) formula: Formula,
    pub(super) open: Vec<Open>,
    pub(super) names: HashMap<String, Id>,
    pub(super) quantity: Option<Quantity>,
    /// Whether a bracket in a label was never closed. Searching for the end of each would be quadratic.
    has_stray_bracket: bool,
}

/// Runs a parser on the normal form of a text.
fn read(
    text: &str,
    work: impl FnOnce(&mut Parser) -> Outcome<Id>,
) -> Outcome<(Formula, Option<Quantity>)> {
    let text = &unicode_normalization::UnicodeNormalization::nfc(text).collect::<String>();
    let mut parser = Parser {
        text,
        rest: text,
        formula: Formula::new(),
        open: Vec::new(),
        names: HashMap::default(),
        quantity: None,
        has_stray_bracket: false,
    };
    let root = work(&mut parser)?;
    Ok((Formula { root, text: text.clone(), ..parser.formula }, parser.quantity))
}

impl Formula {
    /// Reads a formula.
    pub fn parse(text: &str) -> Outcome<Self> {
        match Self::parse_question(text)? {
            (formula, None) => Ok(formula),
            _ => Err(Report::error(
                "this asks for a number, and a formula is true or false; use `ptss ask`",
            )),
        }
    }

    /// Reads a formula, or a question for a number.
    pub(crate) fn parse_question(text: &str) -> Outcome<(Self, Option<Quantity>)> {
        read(text, |parser| {
            loop {
                let operand = parser.operand()?;
                if let Some(root) = parser.close(operand)? {
                    return Ok(root);
                }
            }
        })
    }
}

impl LabelList {
    /// Reads labels, patterns, families and sets, with commas between them.
    pub fn parse(text: &str) -> Outcome<Self> {
        let list = |parser: &mut Parser| {
            while parser.position() < parser.text.len() {
                parser.labels_before(&[',', ','])?;
                parser.expect(",")?;
            }
            Ok(Formula::TRUE)
        };
        let (mut formula, _) = read(&format!("{text},"), list)?;
        formula.text.pop();
        Ok(Self(formula))
    }
}

/// The line and column of a position in a formula, as messages give them.
pub(super) fn place(formula: &str, position: usize) -> String {
    let before = &formula[..position];
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
    format!("<formula>:{line}:{column}")
}

/// What to write in place of PRISM's or mCRL2's notation, if `rest` starts with that.
fn advice_on_other_notations(rest: &str) -> Option<String> {
    let word = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap_or("");
    let advice = match (rest.chars().next()?, word) {
        ('"', _) => {
            let name = rest[1..].split('"').next().unwrap_or("");
            let name = name.strip_prefix("can_").unwrap_or(name);
            return Some(match name {
                "deadlock" => "write `deadlock` without quotes".to_owned(),
                _ => format!(
                    "states have no labels here: write `<{name:.40}>true` for one that offers that transition, or `do {name:.40}` for taking it"
                ),
            });
        }
        ('!', _) => "write `not`",
        ('&', _) => "write `and`",
        ('|', _) => "write `or`",
        ('=', _) if rest.starts_with("=>") => "write `not φ or ψ` for `φ => ψ`",
        (_, "mu" | "nu") => "there are no fixpoints; write `E [F φ]`, `A [G φ]` or `E [φ U ψ]`",
        (_, "X") => "write `<_>φ` or `[_]φ` for the next step",
        (_, "F" | "G" | "do") => {
            "that belongs at the start of a path, as in `E [F do a]` or `A [G <a>true]`"
        }
        (_, "EF" | "AF" | "EG" | "AG") => "write it as in `A [G φ]`",
        (_, "Pmin" | "Pmax" | "Rmin" | "Rmax" | "P" | "R") => {
            "a number is a whole question, as in `Pmax=? [F φ]` or `R{a}min=? [F φ]`, and a bound is written `P>=1/2 [F φ]`"
        }
        _ => return None,
    };
    Some(advice.to_owned())
}

impl<'t> Parser<'t> {
    /// Skips blanks, and gives the position after them.
    pub(super) fn position(&mut self) -> usize {
        self.rest = self.rest.trim_start();
        self.text.len() - self.rest.len()
    }

    pub(super) fn expected(&self, what: &str) -> Report {
        let rest = self.rest.trim_start();
        let place = place(self.text, self.text.len() - rest.len());
        let found = if rest.is_empty() {
            "the end".to_owned()
        } else {
            format!("`{:.20}`", rest.lines().next().unwrap_or(""))
        };
        let advice =
            advice_on_other_notations(rest).map_or(String::new(), |advice| format!("; {advice}"));
        Report::error(format!("{place}: expected {what}, found {found}{advice}"))
    }

    /// The run of characters that `accept` takes, which is not consumed.
    pub(super) fn peek(&mut self, accept: impl Fn(char) -> bool) -> &'t str {
        self.rest = self.rest.trim_start();
        &self.rest[..self.rest.find(|c| !accept(c)).unwrap_or(self.rest.len())]
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        let word = self.peek(char::is_alphanumeric);
        let rest = self.rest.strip_prefix(token).filter(|_| word.is_empty() || word == token);
        rest.map(|rest| self.rest = rest).is_some()
    }

    pub(super) fn expect(&mut self, token: &str) -> Outcome {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// The labels up to `close`, as a position among those of the formula.
    pub(super) fn label(&mut self, close: char) -> Outcome<usize> {
        let position = self.labels_before(&[close])?;
        self.expect(&close.to_string()).map(|()| position)
    }

    /// The same up to one of `ends`, which is not consumed. With several, it is part of a list.
    pub(super) fn labels_before(&mut self, ends: &[char]) -> Outcome<usize> {
        let start = self.position();
        let mut members = match self.set(ends) {
            Some(members) => members,
            None => {
                self.rest = &self.text[start..];
                vec![self.member(ends)?]
            }
        };
        let written = self.text[start..self.position()].trim_end();
        let entry = self.formula.labels.entry(printable(written, &mut members));
        let position = entry.index();
        entry.or_insert(members);
        Ok(position)
    }

    /// `{a, b}`, if that and one of `ends` come next. Another tool's label may merely start like a set.
    fn set(&mut self, ends: &[char]) -> Option<Members> {
        self.rest = self.rest.strip_prefix('{').filter(|_| !self.has_stray_bracket)?;
        let mut members = Vec::new();
        while !self.eat("}") {
            if !members.is_empty() && !self.eat(",") {
                return None;
            }
            members.push(self.member(&[',', '}', ends[0]]).ok()?);
        }
        self.rest.trim_start().starts_with(ends).then_some(members)
    }

    /// A JSON string, or the text up to one of `ends` that is in no brackets of its own.
    fn member(&mut self, ends: &[char]) -> Outcome<Member> {
        let start = self.position();
        if self.rest.starts_with('"') {
            let mut strings = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
            let label = strings.next().and_then(Result::ok);
            let label = label.ok_or_else(|| self.expected("a JSON string"))?;
            self.rest = &self.rest[strings.byte_offset()..];
            return Ok(Member::quoted(start + 1..start + strings.byte_offset() - 1, &label));
        }
        let is_in_set = ends.len() > 1;
        let mut depth = 0;
        let is_end = |&(_, character): &(usize, char)| {
            let was_outside = depth <= 0;
            match character {
                '[' => depth += 1,
                ']' => depth -= 1,
                '(' | '{' if is_in_set => depth += 1,
                ')' | '}' if is_in_set => depth -= 1,
                _ => {}
            }
            was_outside && ends.contains(&character)
        };
        let is_searched = !self.has_stray_bracket || ends == [']'];
        let end = is_searched
            .then(|| ptss_frontend::outside_texts(self.rest).find(is_end).map(|end| end.0))
            .flatten();
        self.has_stray_bracket |= end.is_none();
        let end = end.or_else(|| self.rest.find('>').filter(|_| ends == ['>']));
        let end = end.filter(|&end| end > 0);
        let end = end.ok_or_else(|| self.expected(&format!("a label and `{}`", ends[0])))?;
        let label = self.rest[..end].trim_end();
        self.rest = &self.rest[end..];
        Ok(Member::bare(start..start + label.len(), label))
    }

    /// `>= p:` or `> p:`
    fn bound(&mut self) -> Outcome<Bound> {
        let is_strict = !(self.eat(">=") || self.eat("≥"));
        if is_strict && !self.eat(">") {
            return Err(self.expected("`>=` or `>`"));
        }
        let mass = self.probability()?;
        self.expect(":").map(|()| Bound { is_strict, mass, body: Formula::TRUE })
    }

    pub(super) fn probability(&mut self) -> Outcome<Rational> {
        self.number("a probability such as `1/2`", |number| *number <= Rational::ONE)
    }

    pub(super) fn number(
        &mut self,
        what: &str,
        accept: fn(&Rational) -> bool,
    ) -> Outcome<Rational> {
        let text = self.peek(|c| c.is_ascii_digit() || "./ ".contains(c));
        let number = fraction(text).ok().filter(accept).ok_or_else(|| self.expected(what))?;
        self.rest = &self.rest[text.len()..];
        Ok(number)
    }

    /// Opens all prefixes, and gives the constant or name that follows them.
    fn operand(&mut self) -> Outcome<Id> {
        loop {
            let open = if self.eat("true") {
                return Ok(Formula::TRUE);
            } else if self.eat("false") {
                return Ok(self.formula.not(Formula::TRUE));
            } else if self.eat("not") {
                Open::Not
            } else if self.eat("(") {
                Open::Bracket
            } else if self.eat("[") {
                Open::Must(self.label(']')?)
            } else if self.eat("<") {
                let label = self.label('>')?;
                if self.eat("{") {
                    Open::Bounds(label, vec![self.bound()?])
                } else {
                    Open::Can(label)
                }
            } else if let Some(head) = self.head()? {
                match self.open_path(head)? {
                    Some(id) => return Ok(id),
                    None => continue,
                }
            } else {
                let name = self.peek(char::is_alphanumeric);
                let rest = self.rest[name.len()..].trim_start();
                if let Some(rest) =
                    rest.strip_prefix('=').filter(|_| self.open.is_empty() && !name.is_empty())
                {
                    self.rest = rest;
                    Open::Definition(name.to_owned())
                } else {
                    let id = match self.names.get(name) {
                        Some(&id) => id,
                        None if name == "deadlock" => self.formula.deadlock(),
                        None => {
                            return Err(self.expected(
                                "a formula such as `<a>true`, or a name defined earlier",
                            ));
                        }
                    };
                    self.rest = rest;
                    return Ok(id);
                }
            };
            self.open.push(open);
        }
    }

    /// Gives `id` to what waits for it, until another operand is due or the whole formula is done.
    fn close(&mut self, mut id: Id) -> Outcome<Option<Id>> {
        loop {
            let is_and = self.peek(char::is_alphanumeric) == "and";
            let is_or = self.peek(char::is_alphanumeric) == "or";
            let formula = &mut self.formula;
            id = match self.open.pop() {
                Some(Open::Not) => formula.not(id),
                Some(Open::Can(label)) => formula.add(Node::Can(
                    label,
                    vec![Bound { is_strict: false, mass: Rational::ONE, body: id }],
                )),
                Some(Open::Must(label)) => {
                    let bound =
                        Bound { is_strict: true, mass: Rational::ZERO, body: formula.not(id) };
                    let fails = formula.add(Node::Can(label, vec![bound]));
                    formula.not(fails)
                }
                Some(Open::And(left)) => formula.add(Node::And(left, id)),
                Some(Open::End) if self.rest.is_empty() => return Ok(Some(id)),
                Some(Open::End) => return Err(self.expected("the end")),
                Some(Open::Or(left)) if !is_and => {
                    let neither = Node::And(formula.not(left), formula.not(id));
                    let neither = formula.add(neither);
                    formula.not(neither)
                }
                other if is_and || is_or => {
                    self.open.extend(other.into_iter().chain([if is_and {
                        Open::And(id)
                    } else {
                        Open::Or(id)
                    }]));
                    return self.expect(if is_and { "and" } else { "or" }).map(|()| None);
                }
                Some(Open::Bounds(label, mut bounds)) => {
                    if let Some(bound) = bounds.last_mut() {
                        bound.body = id;
                    }
                    if self.eat(",") {
                        bounds.push(self.bound()?);
                        self.open.push(Open::Bounds(label, bounds));
                        return Ok(None);
                    }
                    self.expect("}")?;
                    self.formula.add(Node::Can(label, bounds))
                }
                Some(Open::Definition(name)) => {
                    self.names.insert(name, id);
                    return self.expect(";").map(|()| None);
                }
                Some(Open::Path(path)) => match self.continue_path(path, id)? {
                    Some(id) => id,
                    None => return Ok(None),
                },
                Some(_) => self.expect(")").map(|()| id)?,
                None if self.rest.is_empty() => return Ok(Some(id)),
                None => return Err(self.expected("`and`, `or` or the end")),
            };
        }
    }
}
