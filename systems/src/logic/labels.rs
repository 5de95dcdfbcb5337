//! What stands between the brackets of a modality, and which labels of a system it selects.
//!
//! A member in quotes is one label, by its exact text. Any other is read as the language reads a
//! label, a pattern or a family's name. Without a specification it also selects the label that has
//! just that text, since another tool's label can be any text.

use std::ops::Range;

use ptss_core::Origin;
use ptss_frontend::{LabelPattern, Report, Specification, Undeclared, quote_text as quote};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::Formula;
use crate::pts::Pts;
use crate::{Outcome, Set};

/// The members of a set, or a lone one.
pub(super) type Members = Vec<Member>;

pub(super) struct Member {
    /// Where it first stands in the formula, without any quotes.
    place: Range<usize>,
    text: String,
    is_quoted: bool,
    patterns: Vec<LabelPattern>,
    /// What to write in its place, if it looks like a formula about labels that we do not have.
    advice: Option<&'static str>,
}

/// Some labels of a system.
pub(crate) enum Selected {
    All,
    /// Their positions, ascending.
    Some(Vec<u32>),
}

impl Selected {
    pub(crate) fn has(&self, label: u32) -> bool {
        match self {
            Self::All => true,
            Self::Some(labels) => labels.binary_search(&label).is_ok(),
        }
    }
}

impl Member {
    pub(super) fn quoted(place: Range<usize>, text: &str) -> Self {
        let text: String = text.nfc().collect();
        let patterns = vec![LabelPattern::Exact(text.clone())];
        Self { place, text, is_quoted: true, patterns, advice: None }
    }

    pub(super) fn bare(place: Range<usize>, text: &str) -> Self {
        let mut patterns = vec![LabelPattern::Exact(text.to_owned())];
        let mut advice = None;
        match LabelPattern::undeclared(text) {
            Undeclared::Labels(labels) => patterns.extend(labels),
            Undeclared::NeedsDeclarations => {
                advice = Some("without a specification, each index is `_` or a value");
            }
            Undeclared::Foreign => advice = advice_on_other_logics(text),
        }
        Self { place, text: text.to_owned(), is_quoted: false, patterns, advice }
    }

    /// The positions of the labels that it selects among `labels`, which are sorted.
    fn select<'a>(&'a self, labels: &'a [String]) -> impl Iterator<Item = u32> {
        self.patterns.iter().flat_map(|pattern| matching(pattern, labels))
    }
}

fn matching(pattern: &LabelPattern, labels: &[String]) -> impl Iterator<Item = u32> {
    let first = labels.partition_point(|label| label.as_str() < pattern.prefix());
    let most = if matches!(pattern, LabelPattern::Exact(_)) { 1 } else { usize::MAX };
    let candidates = (first as u32..).zip(&labels[first..]).take(most);
    candidates
        .take_while(|(_, label)| label.starts_with(pattern.prefix()))
        .filter(|(_, label)| pattern.matches(label))
        .map(|(position, _)| position)
}

/// What stands in no square brackets, if all of those are closed.
fn outside_brackets(text: &str) -> Option<String> {
    let (mut depth, mut outside) = (0, String::new());
    for (_, character) in ptss_frontend::outside_texts(text) {
        match character {
            '[' => depth += 1,
            ']' => depth -= 1,
            _ if depth <= 0 => outside.push(character),
            _ => {}
        }
    }
    (depth <= 0).then_some(outside)
}

/// How to write members that were read from `written`, so that they read back between `<` and `>`.
pub(super) fn printable(written: &str, members: &mut Members) -> String {
    let needs_quotes = |member: &Member| {
        !member.is_quoted && outside_brackets(&member.text).is_none_or(|text| text.contains('>'))
    };
    if !members.iter().any(needs_quotes) {
        return written.to_owned();
    }
    if members[0].text == written {
        return quote(written);
    }
    let show = |member: &Member| match member.is_quoted || needs_quotes(member) {
        true => quote(&member.text),
        false => member.text.clone(),
    };
    let shown: Vec<_> = members.iter().map(show).chain([quote(written)]).collect();
    members[0].patterns.push(LabelPattern::Exact(written.to_owned()));
    format!("{{{}}}", shown.join(", "))
}

/// For the regular and action formulas of mCRL2 and CADP.
fn advice_on_other_logics(text: &str) -> Option<&'static str> {
    let outside = outside_brackets(text).unwrap_or_default();
    if text.ends_with('*') || text.contains("*.") || text.contains("* .") {
        Some(
            "a modality takes one step; write `A [G φ]` for `[true*]φ`, `E [F φ]` for `<true*>φ`, and `not E [F do a]` for `[true*.a]false`",
        )
    } else if text == "true" {
        Some("write `_` for any label")
    } else if text.starts_with('!') || text.starts_with("not ") {
        Some("list the labels that are meant, as in `{a, b}`")
    } else if ["||", "&&", " or ", " + "].iter().any(|operator| outside.contains(operator)) {
        Some("write a set, as in `{a, b}`")
    } else {
        None
    }
}

/// How to write just this one of `labels`, which are sorted, and what that reads as.
pub(super) fn exactly(label: &str, labels: &[String]) -> (String, Members) {
    let bare = Member::bare(0..0, label);
    let mut open = 0;
    let is_balanced = label.chars().all(|character| {
        open += isize::from(character == '[') - isize::from(character == ']');
        open >= 0
    }) && open == 0;
    let is_plain = is_balanced
        && !label.is_empty()
        && label.trim() == label
        && !label.starts_with('{')
        && !label
            .contains(|character: char| matches!(character, '>' | '"') || character.is_control())
        && is_nfc(&format!("<{label}>"))
        && bare.advice.is_none()
        && !bare.patterns.contains(&LabelPattern::Any)
        && bare.select(labels).all(|position| labels[position as usize] == label);
    if is_plain {
        (label.to_owned(), vec![bare])
    } else {
        (quote(label), vec![Member::quoted(0..0, label)])
    }
}

impl Formula {
    /// Reads its labels again, with the names and sorts of a specification. One that is not
    /// declared there is an error.
    pub fn declare_labels(&mut self, specification: &mut Specification) -> Outcome {
        let start = specification.add_text("<formula>", &self.text);
        for member in self
            .labels
            .values_mut()
            .flatten()
            .filter(|member| !member.place.is_empty() || member.is_quoted)
        {
            if self.has_tau && member.text == crate::pts::TAU {
                continue;
            }
            let Range { start: first, end } = member.place;
            let part = if self.text[first..end] == member.text {
                Origin { start: start + first, end: start + end }
            } else {
                let start = specification.add_text("<label>", &member.text);
                Origin { start, end: start + member.text.len() }
            };
            member.patterns = match specification.label_patterns(part, member.is_quoted) {
                Ok(patterns) => patterns,
                Err(report) => {
                    let advice = advice_on_other_logics(&member.text);
                    return Err(advice.map_or(report, |advice| misread(&self.text, member, advice)));
                }
            };
            member.advice = None;
        }
        Ok(())
    }

    /// Its labels that no transition of the system has. It is an error if one of those looks like
    /// something other than a label, since the answer would be to another question.
    pub fn absent_labels(&self, pts: &Pts) -> Outcome<Vec<&str>> {
        let mut absent = Set::default();
        for member in self.labels.values().flatten() {
            if member.select(&pts.labels).next().is_some()
                || member.text == "_" && !member.is_quoted
            {
                continue;
            }
            if let Some(advice) = member.advice {
                let advice = format!("{advice}; for a label with this text, put it in quotes");
                return Err(misread(&self.text, member, &advice));
            }
            absent.insert(member.text.as_str());
        }
        Ok(absent.into_iter().collect())
    }

    /// What its labels stand for now, which an edit to a constant may change.
    pub(crate) fn patterns(&self) -> Vec<Vec<LabelPattern>> {
        self.labels.values().flatten().map(|member| member.patterns.clone()).collect()
    }

    /// For each of its modalities, the labels of a system that it selects.
    pub(crate) fn select(&self, pts: &Pts) -> Vec<Selected> {
        let select = |(written, members): (&String, &Members)| {
            if members.iter().any(|member| member.patterns.contains(&LabelPattern::Any)) {
                return Selected::All;
            }
            let mut labels =
                Vec::from_iter(members.iter().flat_map(|member| member.select(&pts.labels)));
            // Another tool's label may look like a set.
            if written.starts_with('{') {
                labels.extend(matching(&LabelPattern::Exact(written.clone()), &pts.labels));
            }
            labels.sort_unstable();
            Selected::Some(labels)
        };
        self.labels.iter().map(select).collect()
    }
}

/// Labels that an option names, as in `send[1], ack`.
pub struct LabelList(pub Formula);

impl LabelList {
    /// How it was written.
    pub(crate) fn text(&self) -> &str {
        &self.0.text
    }

    /// Whether one of its members is the name in another tool's label, such as `c2(d1)` or `c2 !1`.
    pub(crate) fn names(&self, label: &str) -> bool {
        let is_name = |member: &Member| {
            let rest = label.strip_prefix(&member.text).filter(|_| !member.is_quoted);
            rest.is_some_and(|rest| {
                rest.starts_with(" !") || crate::relabel::is_one_group(rest.trim_start())
            })
        };
        self.0.labels.values().flatten().any(is_name)
    }

    /// Whether it has a label, by its text.
    pub(crate) fn has(&self, label: &str) -> bool {
        self.0
            .labels
            .values()
            .flatten()
            .flat_map(|member| &member.patterns)
            .any(|pattern| pattern.matches(label))
    }

    /// Its members that select none of a system's labels.
    pub fn absent(&self, pts: &Pts) -> Vec<&str> {
        let is_present = |member: &Member| {
            member.select(&pts.labels).next().is_some()
                || pts.labels.iter().any(|label| label.contains(&member.text))
        };
        self.0
            .labels
            .values()
            .flatten()
            .filter(|member| !is_present(member))
            .map(|member| member.text.as_str())
            .collect()
    }

    /// For each label of a system, whether it is among them.
    pub(crate) fn select(&self, pts: &Pts) -> Vec<bool> {
        let selected = self.0.select(pts);
        (0..pts.labels.len() as u32)
            .map(|label| selected.iter().any(|part| part.has(label)))
            .collect()
    }
}

fn misread(formula: &str, member: &Member, advice: &str) -> Report {
    let place = super::parse::place(formula, member.place.start);
    Report::error(format!("{place}: there is no label `{:.60}`; {advice}", member.text))
}
