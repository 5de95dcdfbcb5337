//! Batches of terms for another process.
//!
//! A batch lists nodes after their children. The batches of one packer are a stream, in which a node
//! may refer to those of earlier batches, so what a peer has been sent lately is not sent again.

use bincode::Options as _;
use foldhash::HashMap;
use ptss_core::{
    Answer, Entry, Family, Layout, Operator, Rational, Shape, Target, Term, Value, Writer,
};
use ptss_eval::Runtime;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::graph::{Kind, Node, Walk, node, shape_parts, target};

/// The nodes of a worker's streams together, after which each starts afresh. This bounds what both ends keep.
const NODES: usize = 1 << 19;

/// The successors that are built side by side.
const TOGETHER: usize = 32;

/// States, and the transitions of states, as bytes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TermBatch {
    /// The process and the worker that packed it.
    source: (usize, usize),
    /// How many nodes of the stream come before it.
    start: u32,
    /// For each node its kind, its tag, the number of its children, and the distance back to each.
    /// A number has seven bits in each byte, and the eighth says that more follow.
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
    numbers: Vec<Rational>,
}

#[inline]
fn put(mut number: u64, bytes: &mut Vec<u8>) {
    while number > 0x7f {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn get(bytes: &mut std::slice::Iter<u8>) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = bytes.next()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            return Some(number);
        }
    }
    None
}

impl TermBatch {
    /// Which of so many workers is to unpack it. That is the same for all of a stream.
    pub fn reader(&self, workers: usize) -> usize {
        (self.source.0 % workers + self.source.1 % workers) % workers
    }

    /// Adds a node, after `position` others.
    #[inline]
    fn add(&mut self, position: u32, kind: Kind, tag: u64, children: &[u32]) {
        self.bytes.push(kind as u8);
        put(tag, &mut self.bytes);
        put(children.len() as u64, &mut self.bytes);
        children.iter().for_each(|child| put((position - child).into(), &mut self.bytes));
    }
}

/// Fills the batches of one stream.
pub(crate) struct Packer {
    /// Its share of [`NODES`].
    share: usize,
    walk: Walk,
    /// The nodes so far that others can refer to.
    position: u32,
    batch: TermBatch,
}

impl Packer {
    /// One for a worker, given its process and how many there are.
    pub(crate) fn new((process, processes): (usize, usize), worker: usize) -> Self {
        let share = NODES / (processes - 1).max(1);
        let batch = TermBatch { source: (process, worker), ..TermBatch::default() };
        Self { share, walk: Walk::new(share / 2), position: 0, batch }
    }

    #[inline]
    fn node(&mut self, runtime: &Runtime, root: Node) -> u32 {
        self.walk.fold(runtime, root, &mut |(kind, value, _), mut tag, children| {
            if kind == Kind::Number {
                tag = self.batch.numbers.len() as u64;
                self.batch.numbers.push(runtime.store.rational(value));
            }
            self.batch.add(self.position, kind, tag, children);
            self.position += 1;
            self.position - 1
        })
    }

    pub(crate) fn state(&mut self, runtime: &Runtime, state: Term) {
        let state = self.node(runtime, node(Kind::Term, state));
        self.batch.add(self.position, Kind::State, 0, &[state]);
    }

    /// Adds a state that need not be in the store.
    #[inline]
    pub(crate) fn shape(&mut self, runtime: &Runtime, shape: Shape) {
        let parts: SmallVec<[_; 3]> =
            shape_parts(shape).map(|part| self.node(runtime, part)).collect();
        self.batch.add(self.position, Kind::Successor, 0, &parts);
    }

    /// Adds a state with its normal answer.
    pub(crate) fn expansion(&mut self, runtime: &Runtime, state: Term, answer: Answer) {
        for transition in ptss_core::transitions(&runtime.store, answer) {
            let parts = [node(Kind::Label, transition.label), target(transition.target)]
                .map(|part| self.node(runtime, part));
            self.batch.add(self.position, Kind::Transition, transition.undefined.into(), &parts);
        }
        let state = self.node(runtime, node(Kind::Term, state));
        self.batch.add(self.position, Kind::Expansion, 0, &[state]);
    }

    /// The bytes of the batch so far.
    pub(crate) fn len(&self) -> usize {
        self.batch.bytes.len()
    }

    /// Gives the batch, and starts another.
    pub(crate) fn seal(&mut self) -> TermBatch {
        if self.position as usize > self.share {
            (self.walk, self.position) = (Walk::new(self.share / 2), 0);
        }
        let next =
            TermBatch { source: self.batch.source, start: self.position, ..TermBatch::default() };
        std::mem::replace(&mut self.batch, next)
    }
}

/// Reads streams of batches, each in its order.
#[derive(Default)]
pub struct Unpacker {
    /// The handles here of each stream's nodes.
    streams: HashMap<(usize, usize), Vec<Value>>,
}

impl Unpacker {
    /// Puts a batch into the store, and gives the states that it names. Only successors can come
    /// out of order. `None` if it is damaged.
    pub fn unpack(&mut self, batch: &TermBatch, writer: &mut Writer) -> Option<Vec<Term>> {
        let values = self.streams.entry(batch.source).or_default();
        values.truncate(batch.start as usize);
        (values.len() == batch.start as usize).then_some(())?;
        let mut bytes = batch.bytes.iter();
        let (mut states, mut successors) = (Vec::new(), Vec::<Shape>::new());
        let (mut entries, mut children) = (Vec::new(), Vec::new());
        while let Some(&kind) = bytes.next() {
            let tag = get(&mut bytes)?;
            children.clear();
            for _ in 0..get(&mut bytes)? {
                children.push(*values.get(values.len().checked_sub(get(&mut bytes)? as usize)?)?);
            }
            match (*Kind::ALL.get(usize::from(kind))?, &children[..]) {
                (Kind::Word, _) => values.push(Value(tag)),
                (Kind::Number, _) => {
                    values.push(writer.store.rat(batch.numbers.get(tag as usize)?.clone()))
                }
                (Kind::Label, indices) => {
                    let label = writer.label(Family((tag >> 1) as u32), indices);
                    values.push(label.complement_if(tag & 1 == 1).into());
                }
                (Kind::Data, parts) => values.push(writer.compose(Layout(tag), parts)),
                (Kind::Labels, members) => values.push(writer.label_set(members).into()),
                (Kind::Head, indices) => {
                    values.push(writer.head(Operator(tag as u32), indices).into())
                }
                (Kind::Term, [head, arguments @ ..]) => {
                    values.push(writer.term(head.head(), arguments).into())
                }
                (Kind::Distribution, branches) => {
                    values.push(writer.distinct_branches(branches.as_chunks().0).into());
                }
                (Kind::State, [state]) => states.push(state.term()),
                (Kind::Successor, [head, first, second @ ..]) => {
                    let second = second.first().map_or(0, |second| second.term().0);
                    successors.push([head.head().0, first.term().0, second]);
                }
                (Kind::Transition, [label, target]) => {
                    let entry = Entry::new(label.label(), Target::Built(target.distribution()));
                    entries.push(entry.undefined_if(tag == 1));
                }
                (Kind::Expansion, [state]) => {
                    entries.sort_unstable();
                    writer.store.expand(state.term(), writer.answer(&entries, true));
                    entries.clear();
                }
                _ => return None,
            }
        }
        for shapes in successors.chunks(TOGETHER) {
            writer.terms(shapes, |_, state| states.push(state));
        }
        Some(states)
    }
}

/// Bytes for the network, with small numbers in few of them.
pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::DefaultOptions::new().serialize(value).expect("a vector takes any bytes")
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    bincode::DefaultOptions::new().deserialize(bytes).ok()
}
