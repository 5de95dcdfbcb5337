//! Prints the states of a system on several threads, and writes their texts in order.

use std::collections::VecDeque;
use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};

use super::WriteError;

/// The fewest states that a thread takes at a time, and the most, if they are known in advance.
const CHUNK: usize = 512;
const KNOWN: usize = 4096;

/// A thread hands over its text when it has this many bytes, which bounds the memory for long terms.
const PIECE: usize = 1 << 20;

/// The chunks that each thread is given in advance.
const AHEAD: usize = 3;

/// More threads than this only wait for the one that writes.
const THREADS: usize = 8;

/// What some states have printed.
pub struct Piece<State> {
    /// The text, or the bytes of a binary format.
    pub bytes: Vec<u8>,
    /// States to be printed after all that wait now, unless they were met before.
    pub successors: Vec<State>,
}

impl<State> Piece<State> {
    /// An empty one, with room for so many bytes.
    pub fn new(capacity: usize) -> Self {
        Self { bytes: Vec::with_capacity(capacity), successors: Vec::new() }
    }

    /// Appends texts.
    #[inline]
    pub fn push<const N: usize>(&mut self, texts: [&str; N]) {
        for text in texts {
            self.bytes.extend_from_slice(text.as_bytes());
        }
    }
}

/// A piece, and whether it ends its chunk.
type Printed<State> = Result<(Piece<State>, bool), WriteError>;

/// The ways to a thread and back.
type Channels<State> = (Sender<Vec<State>>, Receiver<Printed<State>>);

/// Prints the states `first`, and then those of their successors for which `is_new` holds.
/// Each thread gets a printer of its own from `printer`. That is given a state and some of those
/// that it will be given next, so that it can fetch them in advance.
pub fn write_states<State: Send, Printer>(
    workers: NonZeroUsize,
    first: impl IntoIterator<Item = State>,
    mut is_new: impl FnMut(&State) -> bool,
    printer: impl Fn() -> Printer + Sync,
    out: &mut dyn Write,
) -> Result<(), WriteError>
where
    Printer: FnMut(&[State], &mut Piece<State>) -> Result<(), WriteError>,
{
    let mut first = first.into_iter().fuse();
    let mut later = VecDeque::new();
    let mut queue = Vec::new();
    let mut own = (printer(), Piece::new(0));
    thread::scope(|scope| {
        let mut threads = None;
        // Chunk number i goes to thread i modulo their number.
        let (mut given, mut written) = (0, 0);
        loop {
            queue.extend(first.by_ref().take(KNOWN.saturating_sub(queue.len())));
            let room = CHUNK.saturating_sub(queue.len());
            queue.extend(later.drain(..room.min(later.len())));
            if queue.len() >= CHUNK {
                let count = if workers.get() == 1 { 0 } else { workers.get().min(THREADS) };
                let threads: &Vec<_> = threads.get_or_insert_with(|| {
                    (0..count).map_while(|_| spawn(scope, &printer)).collect()
                });
                if given - written < AHEAD * threads.len() {
                    // A thread that has ended has left its error to be read.
                    _ = threads[given % threads.len()].0.send(std::mem::take(&mut queue));
                    given += 1;
                    continue;
                }
            }
            let mut write = |piece: &mut Piece<State>| {
                later.extend(piece.successors.drain(..).filter(&mut is_new));
                out.write_all(&piece.bytes).map(|()| piece.bytes.clear())
            };
            match &threads {
                Some(threads) if written < given => {
                    let printed = threads[written % threads.len()].1.recv();
                    let (mut piece, is_last) = printed.expect("a thread answers each chunk")?;
                    write(&mut piece)?;
                    written += usize::from(is_last);
                }
                _ if queue.is_empty() => return Ok(()),
                _ => {
                    for position in 0..queue.len() {
                        own.0(&queue[position..], &mut own.1)?;
                        write(&mut own.1)?;
                    }
                    queue.clear();
                }
            }
        }
    })
}

/// `None` if the system allows no more threads.
fn spawn<'scope, State: Send + 'scope, Printer>(
    scope: &'scope Scope<'scope, '_>,
    printer: &'scope (impl Fn() -> Printer + Sync),
) -> Option<Channels<State>>
where
    Printer: FnMut(&[State], &mut Piece<State>) -> Result<(), WriteError>,
{
    let (give, chunks) = mpsc::channel::<Vec<State>>();
    let (hand_over, pieces) = mpsc::sync_channel(AHEAD);
    let work = move || {
        let mut print = printer();
        let mut capacity = 0;
        for chunk in chunks {
            let mut piece = Piece::new(capacity);
            for position in 0..chunk.len() {
                if let Err(error) = print(&chunk[position..], &mut piece) {
                    return hand_over.send(Err(error)).ok();
                }
                if piece.bytes.len() >= PIECE {
                    let full = std::mem::replace(&mut piece, Piece::new(capacity));
                    hand_over.send(Ok((full, false))).ok()?;
                }
            }
            capacity = piece.bytes.capacity().min(2 * PIECE);
            hand_over.send(Ok((piece, true))).ok()?;
        }
        Some(())
    };
    thread::Builder::new().spawn_scoped(scope, work).ok().map(|_| (give, pieces))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Report;

    /// The binary tree of the numbers below `count`, in which each also points to its parent.
    fn tree(workers: usize, count: usize, failing: usize) -> (bool, String) {
        let mut seen = vec![false; count];
        seen[1] = true;
        let printer = || {
            |states: &[usize], piece: &mut Piece<usize>| {
                let state = states[0];
                if state == failing {
                    return Err(WriteError::Stopped(Report::error("stopped")));
                }
                let padding = if state.is_multiple_of(5000) { PIECE } else { 0 };
                piece.push([&state.to_string(), &" ".repeat(padding + 1)]);
                let next = [2 * state, (state / 2).max(1), 2 * state + 1];
                piece.successors.extend(next.into_iter().filter(|&next| next < count));
                Ok(())
            }
        };
        let is_new = |state: &usize| !std::mem::replace(&mut seen[*state], true);
        let mut out = Vec::new();
        let outcome = write_states(workers.try_into().unwrap(), [1], is_new, printer, &mut out);
        (outcome.is_ok(), String::from_utf8(out).unwrap())
    }

    #[test]
    fn states_come_breadth_first_on_any_number_of_threads() {
        for workers in 1..=3 {
            for (failing, is_whole) in [(0, true), (17_000, false)] {
                let (is_ok, text) = tree(workers, 20_000, failing);
                let states =
                    Vec::from_iter(text.split_whitespace().map(|n| n.parse::<usize>().unwrap()));
                assert_eq!(is_ok, is_whole);
                assert_eq!(states.len() == 19_999, is_whole);
                assert_eq!(states, Vec::from_iter(1..=states.len()));
            }
        }
    }
}
