//! A modal logic that characterises bisimilarity. `docs/systems.md` gives its syntax.
//!
//! One diamond bounds several masses at once. With one bound to a diamond, it could not say that a
//! single transition meets them all, and so could not separate every pair of states.

mod evaluate;
mod labels;
mod parse;
mod paths;
mod print;

use ptss_core::{Comparison, Rational};
use ptss_markov::{Aim, Quantifier};

pub use evaluate::Truth;
pub use labels::LabelList;
pub(crate) use labels::Selected;

use crate::{Map, Set};

pub(crate) type Id = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    True,
    Not(Id),
    And(Id, Id),
    /// Some transition with the labels at this position in [`Formula::labels`] meets all the bounds.
    Can(usize, Vec<Bound>),
    Until(Claim, Path),
}

/// The paths that keep to the states of `hold` until they reach a goal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Path {
    pub(crate) hold: Id,
    pub(crate) goal: Goal,
    /// The most steps that they may take.
    pub(crate) steps: Option<u64>,
    /// The position of the labels that they keep to, as if no other transition were there.
    pub(crate) along: Option<usize>,
}

impl Path {
    pub(crate) fn parts(&self) -> Vec<Id> {
        if let Goal::State(goal) = self.goal { vec![self.hold, goal] } else { vec![self.hold] }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    State(Id),
    /// Taking a transition with the labels at this position.
    Do(usize),
}

/// What a formula says of such paths.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    Paths(Quantifier),
    /// Their probability stands so to a number, under every scheduler.
    Probability(Comparison, Rational),
}

/// A number that is asked about the path at the root of a formula.
pub(crate) struct Quantity {
    /// `None` if all schedulers are to agree.
    pub(crate) aim: Option<Aim>,
    pub(crate) kind: QuantityKind,
}

pub(crate) enum QuantityKind {
    Probability,
    /// That of the other paths, which is how `G` is asked.
    Complement,
    /// Labels with their weights. Those without one count once, however many of them select a transition.
    Reward(Vec<(usize, Option<Rational>)>),
}

/// The states that satisfy `body` have at least this mass, or more than it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Bound {
    pub(crate) is_strict: bool,
    pub(crate) mass: Rational,
    pub(crate) body: Id,
}

impl Node {
    pub(crate) fn children(&self) -> Vec<Id> {
        match self {
            Self::True => Vec::new(),
            &Self::Not(only) => vec![only],
            &Self::And(left, right) => vec![left, right],
            Self::Can(_, bounds) => bounds.iter().map(|bound| bound.body).collect(),
            Self::Until(_, path) => path.parts(),
        }
    }
}

/// A formula, with equal parts shared. A node comes after its parts.
pub struct Formula {
    pub(crate) nodes: Set<Node>,
    pub(crate) root: Id,
    /// The labels of its modalities, by how they are written.
    labels: Map<String, labels::Members>,
    /// What it was read from, if anything.
    text: String,
    /// Whether `tau` needs no declaration, since labels are hidden.
    pub has_tau: bool,
}

impl Formula {
    pub(crate) const TRUE: Id = 0;

    pub(crate) fn new() -> Self {
        Self {
            nodes: Set::from_iter([Node::True]),
            root: Self::TRUE,
            labels: Map::default(),
            text: String::new(),
            has_tau: false,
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

    /// Whether it speaks of paths, and not only of single steps.
    pub(crate) fn has_paths(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Until(..)))
    }

    /// How many steps ahead it looks, or `u64::MAX` if there is no bound.
    pub fn depth(&self) -> u64 {
        self.depth_of(self.root)
    }

    pub(crate) fn depth_of(&self, id: Id) -> u64 {
        let mut depths: Vec<u64> = Vec::new();
        for node in &self.nodes {
            let own = match node {
                Node::Can(..) => 1,
                Node::Until(_, path) => path.steps.unwrap_or(u64::MAX),
                _ => 0,
            };
            let below = node.children().into_iter().map(|child| depths[child]).max();
            depths.push(own.saturating_add(below.unwrap_or(0)));
        }
        depths[id]
    }
}
