//! Terms as structure, for processes that share no store: a graph in which everything that has a
//! handle is a node. Operators and families go by number, which is the same in all processes that
//! read the same text.

use foldhash::HashMap;
use ptss_core::{Distribution, Member, Shape, Sort, Value, mix};
use ptss_eval::Runtime;
use smallvec::SmallVec;

/// A walk remembers so many terms for each head, label, word or distribution.
const TERMS_FOR_OTHER: usize = 16;

/// How many new nodes below one root are numbered by recursion. That relies on caches, which forget.
/// The rest go by a stack and an exact table, so a deep or much shared term takes linear time.
const FUEL: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    /// A value that is the same in every store.
    Word,
    /// A big rational.
    Number,
    Label,
    Labels,
    /// A structured value, with its [`ptss_core::Layout`].
    Data,
    Head,
    Term,
    /// Its children are terms and weights in turn.
    Distribution,
    // The rest say what the nodes are sent for.
    State,
    /// A state that is a term with these children, and need not be in the store.
    Successor,
    Transition,
    /// A state, whose transitions are those since the last expansion.
    Expansion,
}

impl Kind {
    /// Each at the position of its number.
    pub(crate) const ALL: [Self; 12] = {
        use Kind::*;
        [
            Word,
            Number,
            Label,
            Labels,
            Data,
            Head,
            Term,
            Distribution,
            State,
            Successor,
            Transition,
            Expansion,
        ]
    };
}

/// The sort matters only for [`Kind::Data`].
pub(crate) type Node = (Kind, Value, Sort);

pub(crate) fn node(kind: Kind, value: impl Into<Value>) -> Node {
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

pub(crate) fn target(distribution: Distribution) -> Node {
    let kind = distribution.as_dirac().map_or(Kind::Distribution, |_| Kind::Term);
    node(kind, distribution)
}

/// The children of a term whose arguments are one or two terms.
pub(crate) fn shape_parts([head, first, second]: Shape) -> impl Iterator<Item = Node> {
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

/// Gives each node a number that follows from those of its children. It may do so more than once.
pub(crate) struct Walk {
    /// How many terms it remembers: a power of two.
    size: usize,
    /// Handles with their numbers, by their low bits: terms that are made together are used together.
    terms: Vec<(u32, u32)>,
    others: Vec<Option<(Kind, Value, u32)>>,
    pub(crate) known: HashMap<Node, u32>,
    fuel: usize,
    stack: Vec<Node>,
    children: Vec<u32>,
}

impl Walk {
    /// One that remembers about `size` terms. It takes no memory until it is used.
    pub(crate) fn new(size: usize) -> Self {
        let (terms, others, known, fuel, stack, children) = Default::default();
        let size = size.max(TERMS_FOR_OTHER).next_power_of_two();
        Self { size, terms, others, known, fuel, stack, children }
    }

    #[inline(always)]
    fn line(&self, (kind, value, _): Node) -> usize {
        match kind {
            Kind::Term => value.0 as usize & (self.size - 1),
            _ => (mix(kind as u64, value.0) >> 32) as usize & (self.size / TERMS_FOR_OTHER - 1),
        }
    }

    /// The number of `root`. `number` gets a node, its tag and the numbers of its children.
    #[inline]
    pub(crate) fn fold(
        &mut self,
        runtime: &Runtime,
        root: Node,
        number: &mut impl FnMut(Node, u64, &[u32]) -> u32,
    ) -> u32 {
        self.recent(root).unwrap_or_else(|| {
            if self.terms.is_empty() {
                (self.terms, self.others) =
                    (vec![(0, 0); self.size], vec![None; self.size / TERMS_FOR_OTHER]);
            }
            self.fuel = FUEL;
            self.recurse(runtime, root, number)
        })
    }

    #[inline(always)]
    fn recent(&self, node: Node) -> Option<u32> {
        if node.0 == Kind::Term {
            let (handle, number) = *self.terms.get(self.line(node))?;
            return (handle == node.1.0 as u32).then_some(number);
        }
        let (kind, value, number) = (*self.others.get(self.line(node))?)?;
        (kind == node.0 && value == node.1).then_some(number)
    }

    fn recurse(
        &mut self,
        runtime: &Runtime,
        node: Node,
        number: &mut impl FnMut(Node, u64, &[u32]) -> u32,
    ) -> u32 {
        if node.0 == Kind::Data {
            return self.iterate(runtime, node, number);
        }
        let found = if self.fuel == 0 {
            self.iterate(runtime, node, number)
        } else {
            self.fuel -= 1;
            let mut children = SmallVec::<[u32; 8]>::new();
            let tag = parts(runtime, node, |child| {
                children.push(
                    self.recent(child).unwrap_or_else(|| self.recurse(runtime, child, number)),
                );
            });
            number(node, tag, &children)
        };
        let line = self.line(node);
        match node.0 {
            Kind::Term => self.terms[line] = (node.1.0 as u32, found),
            kind => self.others[line] = Some((kind, node.1, found)),
        }
        found
    }

    fn iterate(
        &mut self,
        runtime: &Runtime,
        root: Node,
        number: &mut impl FnMut(Node, u64, &[u32]) -> u32,
    ) -> u32 {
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
            let tag = parts(runtime, node, |child| {
                match self.recent(child).or_else(|| self.known.get(&child).copied()) {
                    Some(known) => self.children.push(known),
                    None => self.stack.push(child),
                }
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
