//! What one would write by hand for a single model: the same hash-consed terms and exact
//! probabilities, with the rules hard-wired, on one thread and without dataflow.

use hashbrown::HashTable;
use num_rational::Ratio;
use smallvec::{SmallVec, smallvec};

type Term = u32;
type Probability = Ratio<u32>;
type Distribution = SmallVec<[(Term, Probability); 2]>;

/// States, transitions and branches.
pub(crate) type Counts = [usize; 3];

#[derive(Clone, Copy, Default)]
struct Node {
    shape: [u32; 3],
    /// The first terms built on this one, which spare most look-ups in the table.
    parents: [Term; 2],
    /// Where its moves are, once known.
    moves: (u32, u32),
    is_state: bool,
}

const LEAF: u32 = 0;
const PAIR: u32 = 1;
const TOP: u32 = 2;

struct Terms {
    nodes: Vec<Node>,
    table: HashTable<Term>,
    states: Vec<Term>,
}

fn hash([operator, left, right]: [u32; 3]) -> u64 {
    let product = u128::from(u64::from(left) << 32 | u64::from(right << 2 | operator))
        * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

impl Terms {
    /// Leaves get the numbers `1..=leaves`.
    fn new(leaves: usize) -> Self {
        Self {
            nodes: vec![Node::default(); leaves + 1],
            table: HashTable::new(),
            states: Vec::new(),
        }
    }

    fn node(&mut self, term: Term) -> &mut Node {
        &mut self.nodes[term as usize]
    }

    fn apply(&mut self, operator: u32, left: Term, right: Term) -> Term {
        let shape = [operator, left, right];
        let fresh = self.nodes.len() as Term;
        let host = left.max(right);
        let Self { nodes, table, .. } = self;
        let mut term = 0;
        for slot in 0..2 {
            let parent = &mut nodes[host as usize].parents[slot];
            *parent = if *parent == 0 { fresh } else { *parent };
            let parent = *parent;
            if parent == fresh || nodes[parent as usize].shape == shape {
                term = parent;
                break;
            }
        }
        if term == 0 {
            let entry = table.entry(
                hash(shape),
                |&slot| nodes[slot as usize].shape == shape,
                |&slot| hash(nodes[slot as usize].shape),
            );
            term = *entry.or_insert(fresh).get();
        }
        if term == fresh {
            nodes.push(Node { shape, ..Node::default() });
        }
        term
    }

    fn reach(&mut self, term: Term) {
        if !std::mem::replace(&mut self.node(term).is_state, true) {
            self.states.push(term);
        }
    }
}

/// `specs/consensus.ptss` with `K = 2`.
pub(crate) fn consensus(n: u32) -> Counts {
    let top = 6 * n;
    let walk = |count: u32| Team::CHOSE + 2 + count;
    let mut team = Team { terms: Terms::new(walk(top) as usize), moves: Vec::new() };
    let all = (1..n).fold(Team::FLIP, |left, _| team.terms.apply(PAIR, left, Team::FLIP));
    let root = team.terms.apply(TOP, all, walk(3 * n));
    team.terms.reach(root);
    let mut next = 0;
    let mut transitions = Vec::new();
    let mut branches = Vec::new();
    while let Some(&state) = team.terms.states.get(next) {
        next += 1;
        let [_, processes, counter] = team.terms.node(state).shape;
        let count = counter - walk(0);
        let band = if count <= n {
            Label::Low
        } else if count >= top - n {
            Label::High
        } else {
            Label::Between
        };
        for position in team.moves(processes) {
            let (label, target) = &team.moves[position];
            let counter = match label {
                Label::Flip | Label::Done(_) => counter,
                Label::Down if count > 0 => counter - 1,
                Label::Up if count < top => counter + 1,
                _ if *label == band => counter,
                _ => continue,
            };
            for &(term, probability) in target {
                let successor = team.terms.apply(TOP, term, counter);
                team.terms.reach(successor);
                branches.push((successor, probability));
            }
            transitions.push((state, *label, branches.len() as u32));
        }
    }
    [next, transitions.len(), branches.len()]
}

#[derive(Clone, Copy, PartialEq)]
enum Label {
    Flip,
    Up,
    Down,
    Low,
    High,
    Between,
    Done(u8),
}

struct Team {
    terms: Terms,
    moves: Vec<(Label, Distribution)>,
}

impl Team {
    const FLIP: Term = 1;
    const DOWN: Term = 2;
    const UP: Term = 3;
    const CHECK: Term = 4;
    const CHOSE: Term = 5;

    fn moves(&mut self, term: Term) -> std::ops::Range<usize> {
        if self.terms.node(term).moves.1 == 0 {
            let found = self.derive(term);
            self.terms.node(term).moves =
                (self.moves.len() as u32, (self.moves.len() + found.len()) as u32);
            self.moves.extend(found);
        }
        let (start, end) = self.terms.node(term).moves;
        start as usize..end as usize
    }

    fn derive(&mut self, term: Term) -> Vec<(Label, Distribution)> {
        let half = Probability::new_raw(1, 2);
        let surely = |term| smallvec![(term, Probability::ONE)];
        let [operator, left, right] = self.terms.node(term).shape;
        match term {
            Self::FLIP => {
                return vec![(Label::Flip, smallvec![(Self::DOWN, half), (Self::UP, half)])];
            }
            Self::DOWN => return vec![(Label::Down, surely(Self::CHECK))],
            Self::UP => return vec![(Label::Up, surely(Self::CHECK))],
            Self::CHECK => {
                let targets = [
                    (Label::Low, Self::CHOSE),
                    (Label::High, Self::CHOSE + 1),
                    (Label::Between, Self::FLIP),
                ];
                return targets.map(|(label, target)| (label, surely(target))).into();
            }
            _ if operator == LEAF => {
                return vec![(Label::Done((term - Self::CHOSE) as u8), surely(term))];
            }
            _ => {}
        }
        let sides = [self.moves(left), self.moves(right)];
        let mut found = Vec::new();
        let mut done = Vec::new();
        for (side, moves) in sides.into_iter().enumerate() {
            for (label, target) in &self.moves[moves] {
                let mut put = |moved| {
                    if side == 0 {
                        self.terms.apply(PAIR, moved, right)
                    } else {
                        self.terms.apply(PAIR, left, moved)
                    }
                };
                match label {
                    Label::Done(heads) => done.push(*heads),
                    _ => found.push((
                        *label,
                        target
                            .iter()
                            .map(|&(moved, probability)| (put(moved), probability))
                            .collect(),
                    )),
                }
            }
        }
        if let [m, n] = done[..] {
            found.push((Label::Done(m + n), surely(term)));
        }
        found
    }
}

/// `specs/scheduler.ptss`. Every distribution is Dirac.
pub(crate) fn scheduler(n: u32) -> Counts {
    let mut ring = Ring { terms: Terms::new(5 * n as usize), moves: vec![(0, 0)], n };
    let all = (1..n).fold(cycler(0, GO), |left, i| ring.terms.apply(PAIR, left, cycler(i, WAIT)));
    let root = ring.terms.apply(TOP, all, 0);
    ring.terms.reach(root);
    let (mut next, mut transitions) = (0, Vec::new());
    while let Some(&state) = ring.terms.states.get(next) {
        next += 1;
        let inside = ring.terms.node(state).shape[1];
        for position in ring.moves(inside, n - 1) {
            let (label, target) = ring.moves[position];
            let successor = ring.terms.apply(TOP, target, 0);
            ring.terms.reach(successor);
            transitions.push((state, label, successor));
        }
    }
    [next, transitions.len(), transitions.len()]
}

const WAIT: u32 = 0;
const GO: u32 = 1;
/// About to finish or to pass the turn on; then only the one or the other.
const EITHER: u32 = 2;
const PASS: u32 = 3;
const FINISH: u32 = 4;
const TAU: u32 = 0;

fn cycler(i: u32, phase: u32) -> Term {
    1 + 5 * i + phase
}

/// Holds only the moves that survive the restriction. The turns are handed over directly.
struct Ring {
    terms: Terms,
    moves: Vec<(u32, Term)>,
    n: u32,
}

impl Ring {
    /// The moves of the composition of the cyclers `0..=i`.
    fn moves(&mut self, term: Term, i: u32) -> std::ops::Range<usize> {
        if self.terms.node(term).moves.1 == 0 {
            let [_, left, last] =
                if i == 0 { [LEAF, 0, term] } else { self.terms.node(term).shape };
            let inherited = if i == 0 { 0..0 } else { self.moves(left, i - 1) };
            let start = self.moves.len() as u32;
            for position in inherited {
                let (label, target) = self.moves[position];
                self.moves.push((label, self.terms.apply(PAIR, target, last)));
            }
            let own = match last - cycler(i, WAIT) {
                GO => Some((1 + 2 * i, EITHER)),
                EITHER => Some((2 + 2 * i, PASS)),
                FINISH => Some((2 + 2 * i, WAIT)),
                _ => None,
            };
            if let Some((label, phase)) = own {
                let target = if i == 0 {
                    cycler(i, phase)
                } else {
                    self.terms.apply(PAIR, left, cycler(i, phase))
                };
                self.moves.push((label, target));
            }
            if i > 0 {
                self.talk(left, i, i - 1, passed, takes(last));
            }
            if i > 0 && i == self.n - 1 {
                self.talk(left, i, 0, takes, passed(last));
            }
            self.terms.node(term).moves = (start, self.moves.len() as u32);
        }
        let (start, end) = self.terms.node(term).moves;
        start as usize..end as usize
    }

    /// Adds the step in which cycler `i` becomes `last` and its `partner` in `left` makes `step`.
    fn talk(
        &mut self,
        left: Term,
        i: u32,
        partner: u32,
        step: fn(Term) -> Option<Term>,
        last: Option<Term>,
    ) {
        if let Some(last) = last
            && let Some(left) = self.replace(left, i - 1, partner, step)
        {
            self.moves.push((TAU, self.terms.apply(PAIR, left, last)));
        }
    }

    fn replace(
        &mut self,
        term: Term,
        i: u32,
        partner: u32,
        step: fn(Term) -> Option<Term>,
    ) -> Option<Term> {
        if i == 0 {
            return step(term);
        }
        let [_, left, last] = self.terms.node(term).shape;
        let (left, last) = if i == partner {
            (left, step(last)?)
        } else {
            (self.replace(left, i - 1, partner, step)?, last)
        };
        Some(self.terms.apply(PAIR, left, last))
    }
}

fn takes(cycler: Term) -> Option<Term> {
    ((cycler - 1) % 5 == WAIT).then_some(cycler + GO)
}

fn passed(cycler: Term) -> Option<Term> {
    match (cycler - 1) % 5 {
        EITHER => Some(cycler - EITHER + FINISH),
        PASS => Some(cycler - PASS + WAIT),
        _ => None,
    }
}
