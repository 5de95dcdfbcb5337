//! A modal logic that characterises bisimilarity. `docs/systems.md` gives its syntax.
//!
//! One diamond bounds several masses at once. With one bound to a diamond, it could not say that a
//! single transition meets them all, and so could not separate every pair of states.

mod evaluate;
mod labels;
mod parse;
mod print;

use ptss_core::Rational;

pub use evaluate::Truth;

use crate::{Map, Set};

pub(crate) type Id = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    True,
    Not(Id),
    And(Id, Id),
    /// Some transition with the labels at this position in [`Formula::labels`] meets all the bounds.
    Can(usize, Vec<Bound>),
}

/// The states that satisfy `body` have at least this mass, or more than it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Bound {
    pub(crate) is_strict: bool,
    pub(crate) mass: Rational,
    pub(crate) body: Id,
}

impl Node {
    fn children(&self) -> Vec<Id> {
        match self {
            Self::True => Vec::new(),
            &Self::Not(only) => vec![only],
            &Self::And(left, right) => vec![left, right],
            Self::Can(_, bounds) => bounds.iter().map(|bound| bound.body).collect(),
        }
    }
}

/// A formula, with equal parts shared. A node comes after its parts.
pub struct Formula {
    nodes: Set<Node>,
    root: Id,
    /// The labels of its modalities, by how they are written.
    labels: Map<String, labels::Members>,
    /// What it was read from, if anything.
    text: String,
}

impl Formula {
    pub(crate) const TRUE: Id = 0;

    pub(crate) fn new() -> Self {
        Self {
            nodes: Set::from_iter([Node::True]),
            root: Self::TRUE,
            labels: Map::default(),
            text: String::new(),
        }
    }

    /// What selects just this one of a system's labels.
    pub(crate) fn label(&mut self, label: &str, all: &[String]) -> usize {
        let (written, members) = labels::exactly(label, all);
        self.labels.insert_full(written, members).0
    }

    pub(crate) fn add(&mut self, node: Node) -> Id {
        self.nodes.insert_full(node).0
    }

    pub(crate) fn not(&mut self, id: Id) -> Id {
        if let Node::Not(inner) = self.nodes[id] { inner } else { self.add(Node::Not(id)) }
    }

    pub(crate) fn with_root(self, root: Id) -> Self {
        Self { root, ..self }
    }

    /// How many steps ahead it looks.
    pub fn depth(&self) -> u64 {
        let mut depths: Vec<u64> = Vec::new();
        for node in &self.nodes {
            depths.push(
                node.children().into_iter().map(|child| depths[child]).max().unwrap_or(0)
                    + u64::from(matches!(node, Node::Can(..))),
            );
        }
        depths[self.root]
    }
}
