//! Our own binary form. `docs/systems.md` gives its layout.

use std::io::{self, Write};
use std::num::NonZeroUsize;

use bincode::Options;
use ptss_core::Rational;
use ptss_frontend::{Piece, WriteError};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::{Written, fraction, write_each};
use crate::Names;
use crate::pts::{Branch, Builder, Pts};

const MAGIC: &[u8; 8] = ptss_frontend::Content::PTS_MAGIC;
const VERSION: u32 = 1;

/// Ends the file, so one that is cut short can be told from one that is damaged.
const END: &[u8; 4] = b"END\n";

/// Each state with the position of its probability.
type Distribution = Vec<(u32, u32)>;

#[derive(Serialize, Deserialize)]
struct Header {
    labels: Vec<String>,
    probabilities: Vec<String>,
    initial: Vec<Distribution>,
    states: u32,
    has_names: bool,
}

#[derive(Deserialize)]
struct State {
    name: String,
    is_frontier: bool,
    /// The position of a label, whether it is undefined, and a target.
    transitions: Vec<(u32, bool, Distribution)>,
}

struct Hashing<'w>(&'w mut dyn Write, Xxh3);

impl Write for Hashing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.update(bytes);
        self.0.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn put(out: &mut impl Write, record: &impl Serialize) -> Written {
    bincode::options().serialize_into(out, record).map_err(|error| match *error {
        bincode::ErrorKind::Io(error) => WriteError::Io(error),
        other => WriteError::Io(io::Error::other(other)),
    })
}

/// A number as bincode writes it, which takes it several times as long.
#[inline(always)]
fn push_number(number: u64, out: &mut Vec<u8>) {
    let bytes @ [a, b, c, d, ..] = number.to_le_bytes();
    match number {
        ..=250 => out.push(a),
        251..=0xffff => out.extend_from_slice(&[251, a, b]),
        0x1_0000..=0xffff_ffff => out.extend_from_slice(&[252, a, b, c, d]),
        _ => out.extend([253].into_iter().chain(bytes)),
    }
}

/// Writes a system with all that it has.
pub fn write(pts: &Pts, names: &Names, workers: NonZeroUsize, out: &mut dyn Write) -> Written {
    let mut out = Hashing(out, Xxh3::new());
    let has_names = !matches!(names, Names::Numbers);
    let distribution = |target: &[Branch]| {
        target.iter().map(|branch| (branch.state, branch.probability)).collect()
    };
    out.write_all(&[&MAGIC[..], &VERSION.to_le_bytes()].concat())?;
    let probabilities = pts.probabilities.iter().map(Rational::to_string).collect();
    let initial = pts.initial.iter().map(|root| distribution(root)).collect();
    put(
        &mut out,
        &Header {
            labels: pts.labels.clone(),
            probabilities,
            initial,
            states: pts.states().end,
            has_names,
        },
    )?;
    let printer = || {
        let (mut name, mut text) = (names.printer(), String::new());
        // The fields of a `State`, which need not be built: a list is its length and its members.
        move |state, piece: &mut Piece<u32>| {
            text.clear();
            if has_names {
                name(state, &mut text)?;
            }
            let out = &mut piece.bytes;
            push_number(text.len() as u64, out);
            out.extend_from_slice(text.as_bytes());
            out.push(pts.is_frontier(state).into());
            push_number(pts.steps(state).len() as u64, out);
            for step in pts.steps(state) {
                push_number(step.label.into(), out);
                out.push(step.undefined.into());
                push_number(step.target.len() as u64, out);
                for branch in step.target {
                    push_number(branch.state.into(), out);
                    push_number(branch.probability.into(), out);
                }
            }
            Ok(())
        }
    };
    write_each(pts.states(), workers, printer, &mut out)?;
    let Hashing(out, hash) = out;
    Ok(out.write_all(&[&hash.digest().to_le_bytes()[..], END].concat())?)
}

/// The error completes a sentence about the file.
pub(super) fn read(bytes: &[u8]) -> Result<(Pts, Names<'static>), String> {
    if !bytes.starts_with(MAGIC) && !MAGIC.starts_with(bytes) {
        return Err("is not a .pts file, or its start is damaged".to_owned());
    }
    let (version, _) =
        bytes.get(MAGIC.len()..).and_then(<[u8]>::split_first_chunk).ok_or("is truncated")?;
    if let version @ 2.. = u32::from_le_bytes(*version) {
        return Err(format!(
            "has version {version}, so it is from a newer ptss or is damaged; this one reads version {VERSION}"
        ));
    }
    let (hashed, checksum) = bytes
        .strip_suffix(END)
        .and_then(<[u8]>::split_last_chunk)
        .ok_or("is truncated, or its end is damaged")?;
    if xxh3_64(hashed) != u64::from_le_bytes(*checksum) {
        return Err("is damaged: its checksum is wrong".to_owned());
    }
    hashed
        .get(MAGIC.len() + version.len()..)
        .and_then(records)
        .ok_or_else(|| "is damaged: it does not hold a transition system".to_owned())
}

/// A slice is never asked for more than it has, so no length in it causes an allocation beyond its size.
fn records(bytes: &[u8]) -> Option<(Pts, Names<'static>)> {
    let mut input = bincode::Deserializer::from_slice(bytes, bincode::options());
    let header = Header::deserialize(&mut input).ok()?;
    let mut builder = Builder::new();
    let mut names = Vec::new();
    let labels: Vec<u32> = header.labels.iter().map(|label| builder.label(label)).collect();
    let probabilities = header
        .probabilities
        .iter()
        .map(|text| fraction(text).ok().filter(|probability| *probability > Rational::ZERO))
        .collect::<Option<Vec<_>>>()?;
    let add = |builder: &mut Builder, target: &Distribution| {
        let mut sum = Rational::ZERO;
        for &(state, probability) in target {
            let probability =
                probabilities.get(probability as usize).filter(|_| state < header.states)?;
            builder.branch(state, probability);
            sum = &sum + probability;
        }
        (sum == Rational::ONE).then_some(())
    };
    header.initial.first()?;
    header.initial.iter().try_for_each(|root| add(&mut builder, root).map(|()| builder.root()))?;
    for _ in 0..header.states {
        let state = State::deserialize(&mut input).ok()?;
        for (label, undefined, target) in &state.transitions {
            add(&mut builder, target)?;
            builder.step(*labels.get(*label as usize)?, *undefined);
        }
        builder.state(state.is_frontier).ok()?;
        names.extend(header.has_names.then_some(state.name));
    }
    u8::deserialize(&mut input).is_err().then(|| {
        (builder.finish(), if header.has_names { Names::Texts(names) } else { Names::Numbers })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_the_reader_takes_them() {
        for number in [0, 250, 251, 0xffff, 0x1_0000, 0xffff_ffff, 1 << 32, u64::MAX] {
            let mut bytes = Vec::new();
            push_number(number, &mut bytes);
            assert_eq!(bytes, bincode::options().serialize(&number).unwrap());
        }
    }
}
