//! Aldebaran files, with mCRL2's distributions.
//!
//! The format cannot say that something is in doubt, so labels do: `? a` is an undefined `a`, and a
//! `?frontier` loop marks a state that was not expanded.

use std::borrow::Cow;
use std::io::Write;
use std::num::NonZeroUsize;

use ptss_core::{Rational, Summary};
use ptss_frontend::{Piece, Report, lookalike};
use unicode_normalization::UnicodeNormalization;

use super::{Written, fraction, rename, write_each};
use crate::Outcome;
use crate::pts::{Branch, Builder, Pts};

const UNDEFINED: &str = "? ";
const FRONTIER: &str = "?frontier";

/// The most states of a file beyond one for each of its bytes, so that a few bytes cannot cost gigabytes.
const UNMENTIONED: usize = 10_000_000;

/// Writes a system, whose first root is the initial state. `tau` is the name for the internal action.
pub fn write(pts: &Pts, tau: Option<&str>, workers: NonZeroUsize, out: &mut dyn Write) -> Written {
    let printer = Printer::new(pts, spell_labels(&pts.labels, tau));
    let mut initial = Vec::new();
    printer.distribution(&pts.initial[0], &mut initial);
    write_header(&initial, pts.summary(), out)?;
    let print = |state: u32, piece: &mut Piece<u32>| {
        printer.state(state, state, piece);
        Ok(())
    };
    write_each(pts.states(), workers, || print, out)
}

pub(super) fn write_header(initial: &[u8], size: Summary, out: &mut dyn Write) -> Written {
    out.write_all(&[b"des (", initial].concat())?;
    Ok(writeln!(out, ",{},{})", size.transitions + size.undefined + size.frontier, size.states)?)
}

/// What the file calls each of a system's labels.
pub(super) fn spell_labels(labels: &[String], tau: Option<&str>) -> Vec<String> {
    let spell = |label: &str| match label.replace(['\n', '\r'], " ") {
        text if text.starts_with(UNDEFINED) => format!("_{text}"),
        text if is_two_transitions(&text) => text.replace('"', "'"),
        text => text,
    };
    let tau = tau.filter(|&name| name != "tau");
    let mut labels = rename(labels, &[FRONTIER, tau.unwrap_or(FRONTIER)], spell);
    for (label, name) in labels.iter_mut().filter(|label| *label == "tau").zip(tau) {
        *label = spell(name);
    }
    labels
}

/// Prints the lines after the header.
pub(super) struct Printer<'p> {
    pts: &'p Pts,
    labels: Vec<String>,
    probabilities: Vec<String>,
}

impl<'p> Printer<'p> {
    pub(super) fn new(pts: &'p Pts, labels: Vec<String>) -> Self {
        let probabilities = pts.probabilities.iter().map(|probability| format!(" {probability} "));
        Self { pts, labels, probabilities: probabilities.collect() }
    }

    fn distribution(&self, target: &[Branch], out: &mut Vec<u8>) {
        for (position, branch) in (1..).zip(target) {
            out.extend_from_slice(itoa::Buffer::new().format(branch.state).as_bytes());
            if position < target.len() {
                out.extend_from_slice(self.probabilities[branch.probability as usize].as_bytes());
            }
        }
    }

    /// The lines of a state, which has this `number` in the file.
    pub(super) fn state(&self, state: u32, number: u32, piece: &mut Piece<u32>) {
        let mut digits = itoa::Buffer::new();
        let source = digits.format(number);
        for step in self.pts.steps(state) {
            piece.push(["(", source, ",\""]);
            if step.undefined {
                piece.push([UNDEFINED]);
            }
            piece.push([&self.labels[step.label as usize], "\","]);
            self.distribution(step.target, &mut piece.bytes);
            piece.push([")\n"]);
        }
        if self.pts.is_frontier(state) {
            piece.push(["(", source, ",\"", FRONTIER, "\",", source, ")\n"]);
        }
    }
}

type Parsed<T> = Result<T, String>;

fn count(text: &str, what: &str) -> Parsed<u32> {
    text.trim()
        .parse()
        .map_err(|_| format!("expected {what}, below 2^32, but found `{:.40}`", text.trim()))
}

fn state(text: &str, states: u32) -> Parsed<u32> {
    let state = count(text, "the number of a state")?;
    if state < states {
        Ok(state)
    } else {
        Err(format!("there is no state {state}: the header declares {states}, from 0"))
    }
}

/// States and probabilities in turn. The last state has what is left.
fn distribution(text: &str, states: u32, mut add: impl FnMut(u32, &Rational)) -> Parsed<()> {
    let joined;
    let mut words = if text.contains('/') {
        joined = text.split('/').map(str::trim).collect::<Vec<_>>().join("/");
        joined.split_whitespace()
    } else {
        text.split_whitespace()
    };
    let mut left = Rational::ONE;
    loop {
        let state = state(
            words.next().ok_or(
                "a distribution must end with a state, which has the remaining probability",
            )?,
            states,
        )?;
        let word = words.next();
        let probability = word.map_or_else(|| Ok(left.clone()), fraction)?;
        if probability > left {
            return Err("the probabilities add up to more than 1".to_owned());
        } else if probability > Rational::ZERO {
            add(state, &probability);
        }
        if word.is_none() {
            return Ok(());
        }
        left = &left - &probability;
    }
}

/// What stands before the first comma, between the first and the last, and after the last.
fn fields<'t>(line: &'t str, shape: &str) -> Parsed<[&'t str; 3]> {
    let split = || {
        let (first, rest) = line.trim().strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
        rest.rsplit_once(',').map(|(middle, last)| [first, middle.trim(), last])
    };
    split().ok_or_else(|| format!("expected `{shape}`"))
}

fn transition(line: &str, states: u32) -> Parsed<(u32, &str, &str)> {
    let [source, label, target] = fields(line, "(SOURCE,\"LABEL\",TARGET)")?;
    let label = match label.strip_prefix('"') {
        Some(quoted) => quoted
            .strip_suffix('"')
            .filter(|label| !is_two_transitions(label))
            .ok_or("a line has one transition, whose label ends in a quote")?,
        None if label.is_empty() => return Err("an empty label needs quotes".to_owned()),
        None if label.starts_with(['“', '”', '„', '«']) => {
            return Err("a label has straight quotes".to_owned());
        }
        None if label.contains('"')
            || label.matches('(').count() != label.matches(')').count()
            || label.contains(")(")
            || label.contains(") (") =>
        {
            return Err("a line has one transition, and a label like this needs quotes".to_owned());
        }
        None => label,
    };
    Ok((state(source, states)?, label, target))
}

/// CADP's label runs from the first quote of a line to the last. This tells such a label from
/// `a",1) (1,"b`, which is what two transitions on one line would give.
fn is_two_transitions(label: &str) -> bool {
    let mut unquoted = label.split('"').skip(1).map(str::trim);
    unquoted.any(|between| {
        let mut marks = between.chars().filter(|character| ",()".contains(*character));
        between.starts_with(',')
            && between.ends_with(',')
            && marks.by_ref().take(5).eq(",)(,".chars())
    })
}

/// A label that mCRL2 would refuse, if there is one. It can only have come from a file.
pub fn label_beyond_mcrl2(labels: &[String]) -> Option<&str> {
    labels.iter().map(String::as_str).find(|label| label.is_empty() || label.contains('"'))
}

pub(super) fn read(name: &str, text: &str, tau: Option<&str>) -> Outcome<Pts> {
    let text = text.split(['\u{4}', '\u{1a}']).next().unwrap_or("");
    let text = &*if text.is_ascii() { Cow::from(text) } else { text.nfc().collect() };
    let at = |number: usize| {
        move |cause: String| {
            let line = text.lines().nth(number - 1).unwrap_or("");
            let help = line.chars().find_map(lookalike).map(|help| format!("\n  {help}"));
            Report::error(format!(
                "{name}:{number}: {cause}\n  {line:.120}{}",
                help.unwrap_or_default()
            ))
        }
    };
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let (first, header) = lines.next().unwrap_or((1, ""));
    let mut builder = Builder::new();
    let mut read_header = || {
        let [initial, transitions, states] = fields(
            header.trim().strip_prefix("des").unwrap_or(""),
            "des (INITIAL,TRANSITIONS,STATES)",
        )?;
        let transitions = count(transitions, "the number of transitions")?;
        let states = count(states, "the number of states")?;
        if states as usize > text.len() + UNMENTIONED {
            return Err(format!(
                "the header declares {states} states, and more than {UNMENTIONED} of them are on no line"
            ));
        }
        distribution(initial, states, |state, probability| builder.branch(state, probability))?;
        Ok((transitions, states))
    };
    let (declared, states) = read_header().map_err(at(first))?;
    builder.root();
    let mut transitions = lines
        .map(|(number, line)| {
            transition(line, states).map(|parsed| (number, parsed)).map_err(at(number))
        })
        .collect::<Outcome<Vec<_>>>()?;
    if transitions.len() != declared as usize {
        return Err(at(first)(format!(
            "the header declares {declared} transitions, but the file has {}",
            transitions.len()
        )));
    }
    transitions.sort_by_key(|numbered| numbered.1.0);
    let mut transitions = transitions.into_iter().peekable();
    for state in 0..states {
        let mut is_frontier = false;
        while let Some((number, (_, label, target))) =
            transitions.next_if(|numbered| numbered.1.0 == state)
        {
            is_frontier |= label == FRONTIER;
            if label != FRONTIER {
                distribution(target, states, |state, probability| {
                    builder.branch(state, probability)
                })
                .map_err(at(number))?;
                let (label, undefined) =
                    label.strip_prefix(UNDEFINED).map_or((label, false), |label| (label, true));
                let label = builder.label(if Some(label) == tau { "tau" } else { label });
                builder.step(label, undefined);
            }
        }
        builder.state(is_frontier)?;
    }
    Ok(builder.finish())
}
