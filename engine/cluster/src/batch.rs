//! Terms as structure, for processes that share no store: a hash to route them by, and batches to
//! send them in.
//!
//! Both walk the same graph, in which everything that has a handle is a node. A batch lists nodes
//! after their children, each once. Operators and families go by number, which is the same in all
//! processes that read the same text.

use bincode::Options as _;
use foldhash::HashMap;
use ptss_core::{
    Answer, Distribution, Entry, Family, Layout, Member, Operator, Rational, Shape, Sort, Target,
    Term, Value, Writer, mix,
};
use ptss_eval::Runtime;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// A hasher that knows this many nodes starts again.
const KNOWN: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Kind {
    /// A value that is the same in every store.
    Word,
    /// A big rational.
    Number,
    Label,
    Labels,
    /// A structured value, with its [`Layout`].
    Data,
    Head,
    Term,
    /// Its children are terms and weights in turn.
    Distribution,
    // The rest say what the nodes are sent for.
    State,
    Transition,
    /// A state, whose transitions are those since the last expansion.
    Expansion,
}

/// The sort matters only for [`Kind::Data`].
type Node = (Kind, Value, Sort);

fn node(kind: Kind, value: impl Into<Value>) -> Node {
    (kind, value.into(), Sort::Term)
}

fn data(runtime: &Runtime, sort: Sort, value: Value) -> Node {
    match sort {
        Sort::Label => node(Kind::Label, value),
        Sort::Labels => node(Kind::Labels, value),
        Sort::Rat if !runtime.store.rational(value).is_small() => node(Kind::Number, value),
        _ if sort.is_structured() => (Kind::Data, value, sort),
        _ => node(Kind::Word, value),
    }
}

fn target(distribution: Distribution) -> Node {
    let kind = distribution.as_dirac().map_or(Kind::Distribution, |_| Kind::Term);
    node(kind, distribution)
}

/// The children of a term whose arguments are one or two terms.
fn shape_parts([head, first, second]: Shape) -> impl Iterator<Item = Node> {
    let parts = [(Kind::Head, head), (Kind::Term, first), (Kind::Term, second)];
    parts.into_iter().filter(|part| part.1 != 0).map(|(kind, word)| node(kind, Value(word.into())))
}

/// Visits the children of a node, and gives what else sets it apart.
fn parts(runtime: &Runtime, (kind, value, sort): Node, mut visit: impl FnMut(Node)) -> u64 {
    let store = &runtime.store;
    match kind {
        Kind::Word => return value.0,
        Kind::Label => {
            let label = value.label();
            let family = store.family(value.label());
            let indices =
                runtime.symbols.family_sorts(family).iter().zip(store.label_indices(label));
            indices.for_each(|(&sort, index)| visit(data(runtime, sort, index)));
            return u64::from(family.0) << 1 | u64::from(label.is_complement());
        }
        Kind::Data => {
            let (layout, parts) = store.decompose(sort, value);
            parts.into_iter().for_each(|(sort, part)| visit(data(runtime, sort, part)));
            return layout.0;
        }
        Kind::Head => {
            let (operator, indices) = store.head_parts(value.head());
            let indices = runtime.symbols.operator_sorts(operator).iter().zip(indices);
            indices.for_each(|(&sort, index)| visit(data(runtime, sort, index)));
            return operator.0.into();
        }
        Kind::Labels => store.members(value.labels()).for_each(|member| match member {
            Member::Label(label) => visit(node(Kind::Label, label)),
            Member::Family { .. } => visit(node(Kind::Word, member)),
        }),
        Kind::Term => {
            visit(node(Kind::Head, store.head(value.term())));
            store.arguments(value.term()).map(target).for_each(visit);
        }
        Kind::Distribution => store.weighted(value.distribution()).for_each(|(term, weight)| {
            visit(node(Kind::Term, term));
            visit(data(runtime, Sort::Rat, weight));
        }),
        _ => {}
    }
    0
}

/// Gives each node a number that follows from those of its children.
#[derive(Default)]
struct Walk {
    known: HashMap<Node, u64>,
    stack: Vec<Node>,
    children: Vec<u64>,
}

impl Walk {
    fn fold(
        &mut self,
        runtime: &Runtime,
        root: Node,
        mut number: impl FnMut(Node, u64, &[u64]) -> u64,
    ) -> u64 {
        if let Some(&known) = self.known.get(&root) {
            return known;
        }
        let mut last = 0;
        self.stack.push(root);
        while let Some(&node) = self.stack.last() {
            if let Some(&known) = self.known.get(&node) {
                last = known;
                self.stack.pop();
                continue;
            }
            let height = self.stack.len();
            self.children.clear();
            let tag = parts(runtime, node, |child| match self.known.get(&child) {
                Some(&known) => self.children.push(known),
                None => self.stack.push(child),
            });
            if self.stack.len() == height {
                last = number(node, tag, &self.children);
                self.known.insert(node, last);
                self.stack.pop();
            }
        }
        last
    }
}

fn seed(kind: Kind, tag: u64) -> u64 {
    mix(mix(0, kind as u64), tag)
}

/// Hashes terms so that every store agrees.
#[derive(Default)]
pub(crate) struct Hasher {
    walk: Walk,
    /// The nodes of the first term since it started again, which the next ones mostly share.
    floor: usize,
}

impl Hasher {
    pub(crate) fn term(&mut self, runtime: &Runtime, term: Term) -> u64 {
        self.node(runtime, node(Kind::Term, term))
    }

    /// What the term of that shape would get.
    pub(crate) fn shape(&mut self, runtime: &Runtime, shape: Shape) -> u64 {
        shape_parts(shape)
            .fold(seed(Kind::Term, 0), |hash, part| mix(hash, self.node(runtime, part)))
    }

    fn node(&mut self, runtime: &Runtime, root: Node) -> u64 {
        if self.walk.known.len() > KNOWN + 2 * self.floor {
            self.walk.known.clear();
        }
        let is_first = self.walk.known.is_empty();
        let chain = |start, words: &[u64]| words.iter().fold(start, |hash, &word| mix(hash, word));
        let hash = self.walk.fold(runtime, root, |(kind, value, _), tag, children| {
            let start = seed(kind, tag);
            // Members and branches are in the order of their handles, which a sum ignores.
            let sum = |size| {
                children
                    .chunks(size)
                    .map(|words| chain(start, words))
                    .fold(start, u64::wrapping_add)
            };
            match kind {
                Kind::Labels => sum(1),
                Kind::Data if Layout(tag).is_unordered() => sum(Layout(tag).width()),
                Kind::Distribution => sum(2),
                Kind::Number => (runtime.store.rational(value).to_string().bytes())
                    .fold(start, |hash, byte| mix(hash, byte.into())),
                _ => chain(start, children),
            }
        });
        self.floor = if is_first { self.walk.known.len() } else { self.floor };
        hash
    }
}

/// States, and the transitions of states, as bytes.
#[derive(Clone, Serialize, Deserialize)]
pub struct TermBatch(#[serde(with = "serde_bytes")] Vec<u8>);

#[derive(Default, Serialize, Deserialize)]
struct Contents {
    /// Each node's kind, its tag and the number of its children.
    nodes: Vec<(Kind, u64, usize)>,
    /// Their children, each as the distance back to it.
    children: Vec<u64>,
    numbers: Vec<Rational>,
}

impl Contents {
    fn add(&mut self, kind: Kind, tag: u64, children: &[u64]) -> u64 {
        let position = self.nodes.len() as u64;
        self.nodes.push((kind, tag, children.len()));
        self.children.extend(children.iter().map(|child| position - child));
        position
    }
}

/// Fills a batch.
#[derive(Default)]
pub(crate) struct Packer {
    walk: Walk,
    contents: Contents,
}

impl Packer {
    fn node(&mut self, runtime: &Runtime, root: Node) -> u64 {
        self.walk.fold(runtime, root, |(kind, value, _), mut tag, children| {
            if kind == Kind::Number {
                tag = self.contents.numbers.len() as u64;
                self.contents.numbers.push(runtime.store.rational(value));
            }
            self.contents.add(kind, tag, children)
        })
    }

    pub(crate) fn state(&mut self, runtime: &Runtime, state: Term) {
        let state = self.node(runtime, node(Kind::Term, state));
        self.contents.add(Kind::State, 0, &[state]);
    }

    /// Adds a state that need not be in the store.
    pub(crate) fn shape(&mut self, runtime: &Runtime, shape: Shape) {
        let parts: SmallVec<[_; 3]> =
            shape_parts(shape).map(|part| self.node(runtime, part)).collect();
        let state = self.contents.add(Kind::Term, 0, &parts);
        self.contents.add(Kind::State, 0, &[state]);
    }

    /// Adds a state with its normal answer.
    pub(crate) fn expansion(&mut self, runtime: &Runtime, state: Term, answer: Answer) {
        for transition in ptss_core::transitions(&runtime.store, answer) {
            let parts = [node(Kind::Label, transition.label), target(transition.target)]
                .map(|part| self.node(runtime, part));
            self.contents.add(Kind::Transition, transition.undefined.into(), &parts);
        }
        let state = self.node(runtime, node(Kind::Term, state));
        self.contents.add(Kind::Expansion, 0, &[state]);
    }

    /// The number of nodes so far.
    pub(crate) fn len(&self) -> usize {
        self.contents.nodes.len()
    }

    /// Gives the batch, and starts another.
    pub(crate) fn seal(&mut self) -> TermBatch {
        self.walk.known.clear();
        TermBatch(encode(&std::mem::take(&mut self.contents)))
    }
}

impl TermBatch {
    /// Puts it all into the store, and gives the states that it names. `None` if it is damaged.
    pub fn unpack(&self, writer: &mut Writer) -> Option<Vec<Term>> {
        let Contents { nodes, children, numbers } = decode(&self.0)?;
        let mut distances = children.into_iter();
        let mut values = Vec::<Value>::new();
        let mut states = Vec::new();
        let mut entries = Vec::new();
        let mut children = Vec::new();
        for (kind, tag, count) in nodes {
            children.clear();
            for _ in 0..count {
                children.push(*values.get(values.len().checked_sub(distances.next()? as usize)?)?);
            }
            values.push(match (kind, &children[..]) {
                (Kind::Word, _) => Value(tag),
                (Kind::Number, _) => writer.store.rat(numbers.get(tag as usize)?.clone()),
                (Kind::Label, indices) => writer
                    .label(Family((tag >> 1) as u32), indices)
                    .complement_if(tag & 1 == 1)
                    .into(),
                (Kind::Data, parts) => writer.compose(Layout(tag), parts),
                (Kind::Labels, members) => writer.label_set(members).into(),
                (Kind::Head, indices) => writer.head(Operator(tag as u32), indices).into(),
                (Kind::Term, [head, arguments @ ..]) => writer.term(head.head(), arguments).into(),
                (Kind::Distribution, branches) => {
                    writer.distinct_branches(branches.as_chunks().0).into()
                }
                (Kind::State, [state]) => {
                    states.push(state.term());
                    *state
                }
                (Kind::Transition, [label, target]) => {
                    let entry = Entry::new(label.label(), Target::Built(target.distribution()));
                    entries.push(entry.undefined_if(tag == 1));
                    *target
                }
                (Kind::Expansion, [state]) => {
                    entries.sort_unstable();
                    writer.store.expand(state.term(), writer.answer(&entries, true));
                    entries.clear();
                    *state
                }
                _ => return None,
            });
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
