//! A modal logic that characterises bisimilarity. `docs/systems.md` gives its syntax.
//!
//! One diamond bounds several masses at once. With one bound to a diamond, it could not say that a
//! single transition meets them all, and so could not separate every pair of states.

mod evaluate;
mod parse;
mod print;

use ptss_engine::Rational;

pub use evaluate::Truth;

use crate::Set;
use crate::pts::Pts;

pub(crate) type Id = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    True,
    Not(Id),
    And(Id, Id),
    /// Some transition with this label, or with any, meets all the bounds.
    Can(Option<String>, Vec<Bound>),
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
}

impl Formula {
    pub(crate) const TRUE: Id = 0;

    pub(crate) fn new() -> Self {
        Self { nodes: Set::from_iter([Node::True]), root: Self::TRUE }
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
                node.children().into_iter().map(|it| depths[it]).max().unwrap_or(0)
                    + u64::from(matches!(node, Node::Can(..))),
            );
        }
        depths[self.root]
    }

    /// Its labels that no transition of the system has.
    pub fn foreign_labels(&self, pts: &Pts) -> Vec<&str> {
        let labels = self.nodes.iter().filter_map(|node| {
            if let Node::Can(label, _) = node { label.as_deref() } else { None }
        });
        let known = evaluate::Labels::new(pts);
        labels.filter(|label| known.find(label).is_none()).collect::<Set<_>>().into_iter().collect()
    }
}
