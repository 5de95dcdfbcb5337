//! Which process a state belongs to: the one that a hash of its structure names, so all agree.

use ptss_core::{Layout, Shape, Term, mix};
use ptss_eval::Runtime;

use crate::graph::{Kind, Node, Walk, node, shape_parts};

/// The exact table of the walk starts again when it has this many nodes.
const KNOWN: usize = 100_000;

/// The terms whose hashes are remembered.
const TERMS: usize = 1 << 18;

/// Finds the owners of states.
pub(crate) struct Owners {
    processes: usize,
    walk: Walk,
    /// The nodes of the first term since the table started again, which the next ones mostly share.
    floor: usize,
}

fn seed(kind: Kind, tag: u64) -> u64 {
    mix(mix(0, kind as u64), tag)
}

fn chain(start: u64, words: &[u32]) -> u64 {
    words.iter().fold(start, |hash, &word| mix(hash, word.into()))
}

impl Owners {
    pub(crate) fn new(processes: usize) -> Self {
        Self { processes, walk: Walk::new(TERMS), floor: 0 }
    }

    pub(crate) fn of_term(&mut self, runtime: &Runtime, term: Term) -> usize {
        let hash = self.hash(runtime, node(Kind::Term, term));
        self.owner(hash)
    }

    /// That of the term with this shape.
    #[inline]
    pub(crate) fn of_shape(&mut self, runtime: &Runtime, shape: Shape) -> usize {
        let hash = shape_parts(shape)
            .fold(seed(Kind::Term, 0), |hash, part| chain(hash, &[self.hash(runtime, part)]));
        self.owner((hash >> 32) as u32)
    }

    fn owner(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.processes as u64) >> 32) as usize
    }

    #[inline]
    fn hash(&mut self, runtime: &Runtime, root: Node) -> u32 {
        if self.walk.known.len() > KNOWN + 2 * self.floor {
            self.walk.known.clear();
        }
        let is_first = self.walk.known.is_empty();
        let hash = self.walk.fold(runtime, root, &mut |(kind, value, _), tag, children| {
            let start = seed(kind, tag);
            // Members and branches are in the order of their handles, which a sum ignores.
            let sum = |size| {
                children
                    .chunks(size)
                    .map(|words| chain(start, words))
                    .fold(start, u64::wrapping_add)
            };
            let hash = match kind {
                Kind::Labels => sum(1),
                Kind::Data if Layout(tag).is_unordered() => sum(Layout(tag).width()),
                Kind::Distribution => sum(2),
                Kind::Number => (runtime.store.rational(value).to_string().bytes())
                    .fold(start, |hash, byte| mix(hash, byte.into())),
                _ => chain(start, children),
            };
            (hash >> 32) as u32
        });
        self.floor = if is_first { self.walk.known.len() } else { self.floor };
        hash
    }
}
