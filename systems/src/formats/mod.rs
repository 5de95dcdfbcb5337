//! Systems in files, ours and other tools'. Writers stream, and states keep their numbers.

pub mod aut;
pub mod checkers;
pub mod dot;
pub mod html;
pub mod pts;
pub mod spread;
pub mod text;

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use ptss_core::Rational;
use ptss_frontend::{Content, Piece, Report, WriteError};

use crate::{Names, Outcome, Pts};

type Written = Result<(), WriteError>;

/// The most digits in a number that is read. Arithmetic on them is quadratic.
const DIGITS: usize = 100_000;

/// Reads a `.pts` or an `.aut` file, whichever it is. In the latter, the label `tau` is the internal action.
pub fn read(name: &str, bytes: Vec<u8>, tau: Option<&str>) -> Outcome<(Pts, Names<'static>)> {
    let refusal = |cause: String| Report::error(format!("`{name}` {cause}"));
    let content = Content::of(&bytes[..bytes.len().min(1 << 12)]);
    if let Some(cause) = content.written_only() {
        return Err(refusal(cause));
    }
    match content {
        Content::Specification => Err(refusal(
            "is a specification, and this needs a saved system; `ptss run -o NAME.pts` makes one"
                .to_owned(),
        )),
        Content::Pts => pts::read(&bytes).map_err(refusal),
        // The name only chooses whose error a damaged file gets.
        Content::Unknown if name.to_lowercase().ends_with(".pts") => {
            pts::read(&bytes).map_err(refusal)
        }
        _ => {
            let text = ptss_frontend::decode(bytes)
                .map_err(|cause| Report::error(format!("cannot read `{name}`: {cause}")))?;
            Ok((aut::read(name, &text, tau)?, Names::Numbers))
        }
    }
}

/// `1/3`, `0.25` or `1`.
pub(crate) fn fraction(text: &str) -> Result<Rational, String> {
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    let number = |digits: &str| match digits.trim() {
        digits if digits.len() > DIGITS => Err(format!("a number has more than {DIGITS} digits")),
        digits => (digits.parse::<u32>().ok().map(|small| Rational::from(i64::from(small))))
            .or_else(|| Rational::from_decimal(digits))
            .ok_or_else(|| format!("`{:.40}` is not a probability such as `1/3`", text.trim())),
    };
    number(numerator)?
        .checked_div(&number(denominator)?)
        .ok_or_else(|| format!("`{:.40}` has a zero denominator", text.trim()))
}

/// A name of its own for each label. One that `spell` leaves as it is keeps it, unless it is reserved.
fn rename(labels: &[String], reserved: &[&str], spell: impl Fn(&str) -> String) -> Vec<String> {
    let keeps = |label: &&String| spell(label) == **label && !reserved.contains(&label.as_str());
    let mut taken: HashSet<String> = labels
        .iter()
        .filter(keeps)
        .cloned()
        .chain(reserved.iter().map(|&word| word.to_owned()))
        .collect();
    let mut counts = HashMap::default();
    let name = |label: &String| {
        let base = spell(label);
        let mut name = spell(label);
        while !keeps(&label) && !taken.insert(name.clone()) {
            name = format!(
                "{base}__{}",
                counts.entry(base.clone()).and_modify(|count| *count += 1).or_insert(2)
            );
        }
        name
    };
    labels.iter().map(name).collect()
}

/// Writes what a printer makes of each state. Each thread gets a printer of its own.
fn write_each<Printer: FnMut(u32, &mut Piece<u32>) -> Written>(
    states: Range<u32>,
    workers: NonZeroUsize,
    printer: impl Fn() -> Printer + Sync,
    out: &mut dyn Write,
) -> Written {
    let printer = || {
        let mut print = printer();
        move |states: &[u32], piece: &mut Piece<u32>| print(states[0], piece)
    };
    ptss_frontend::write_states(workers, states, |_| false, printer, out)
}

fn name(names: &Names, state: u32) -> Result<String, WriteError> {
    names.of(state).map_err(WriteError::Stopped)
}
