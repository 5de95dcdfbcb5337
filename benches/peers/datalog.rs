//! The rules of the calculus in Ascent, on hash-consed terms and distributions as the engine has them.

use std::cell::RefCell;

use ascent::ascent_run;
use indexmap::IndexSet;
use num_rational::Ratio;
use smallvec::{SmallVec, smallvec};

use crate::explorer::Counts;

type Term = u32;
type Distribution = u32;
type Branches = SmallVec<[(Term, Ratio<u32>); 2]>;
type Set<T> = IndexSet<T, foldhash::fast::RandomState>;

/// The lowest bit marks the complement.
type Label = u32;
const TAU: Label = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Nil,
    Act(Label, Term),
    Plus(Term, Term),
    /// `x +[1/3] y`.
    Toss(Term, Term),
    Par(Term, Term),
    Restrict(Term),
    /// A cycler and its phase.
    Cycler(u32, u32),
}

use Node::{Act, Cycler, Nil, Par, Plus, Restrict, Toss};

#[derive(Default)]
struct Store {
    terms: RefCell<Set<Node>>,
    mixed: RefCell<Set<Branches>>,
}

/// Marks a distribution that is not Dirac. A Dirac one is its term.
const MIXED: u32 = 1 << 31;

impl Store {
    fn term(&self, node: Node) -> Term {
        self.terms.borrow_mut().insert_full(node).0 as Term
    }

    fn node(&self, term: Term) -> Node {
        self.terms.borrow()[term as usize]
    }

    fn branches(&self, distribution: Distribution) -> Branches {
        match distribution & MIXED {
            0 => smallvec![(distribution, Ratio::ONE)],
            _ => self.mixed.borrow()[(distribution & !MIXED) as usize].clone(),
        }
    }

    fn distribution(&self, mut branches: Branches) -> Distribution {
        branches.sort_unstable_by_key(|branch| branch.0);
        branches.dedup_by(|later, kept| {
            later.0 == kept.0 && {
                kept.1 += later.1;
                true
            }
        });
        match branches[..] {
            [(only, _)] => only,
            _ => self.mixed.borrow_mut().insert_full(branches).0 as u32 | MIXED,
        }
    }

    fn product(
        &self,
        mu: Distribution,
        nu: Distribution,
        node: fn(Term, Term) -> Node,
    ) -> Distribution {
        if (mu | nu) & MIXED == 0 {
            return self.term(node(mu, nu));
        }
        let left = self.branches(mu);
        let right = self.branches(nu);
        let pairs = left.iter().flat_map(|x| right.iter().map(move |y| (x, y)));
        self.distribution(pairs.map(|(x, y)| (self.term(node(x.0, y.0)), x.1 * y.1)).collect())
    }

    fn toss(&self, mu: Distribution, nu: Distribution) -> Distribution {
        let part = |drawn, thirds| {
            self.branches(drawn).into_iter().map(move |(t, p)| (t, p * Ratio::new_raw(thirds, 3)))
        };
        self.distribution(part(mu, 1).chain(part(nu, 2)).collect())
    }
}

/// `specs/scheduler.ptss`.
pub(crate) fn scheduler(n: u32) -> Counts {
    let store = Store::default();
    let [wait, go, either, pass, last] = [0, 1, 2, 3, 4];
    let cycler = |i, phase| store.term(Cycler(i, phase));
    let label = |family: u32, i: u32| 2 * (1 + family * n + i % n);
    let axioms = (0..n).flat_map(|i| {
        let turn = label(0, i);
        let start = label(1, i);
        let finish = label(2, i);
        let next = label(0, i + 1) ^ 1;
        [
            (wait, turn, go),
            (go, start, either),
            (either, finish, pass),
            (either, next, last),
            (pass, next, wait),
            (last, finish, wait),
        ]
        .map(|(from, label, to)| (cycler(i, from), label, cycler(i, to)))
    });
    let axioms: Vec<_> = axioms.collect();
    let ring = (1..n).fold(cycler(0, go), |left, i| store.term(Par(left, cycler(i, wait))));
    let root = store.term(Restrict(ring));
    let is_turn = |label: Label| (1..=n).contains(&(label / 2));
    let result = ascent_run! {
        relation state(Term) = vec![(root,)];
        relation step(Term, Label, Term) = axioms;
        relation transition(Term, Label, Term);
        relation restrict(Term, Term);
        relation par(Term, Term, Term);

        restrict(t, x) <-- state(t), if let Restrict(x) = store.node(*t);
        par(t, x, y) <-- restrict(_outer, t), if let Par(x, y) = store.node(*t);
        par(t, x, y) <-- par(_outer, t, _right), if let Par(x, y) = store.node(*t);
        step(t, a, store.term(Par(*u, *y))) <-- par(t, x, y), step(x, a, u);
        step(t, a, store.term(Par(*x, *v))) <-- par(t, x, y), step(y, a, v);
        // Ascent orders only the first two clauses of a rule by their sizes.
        relation offer(Term, Label, Term, Term);
        offer(x, a ^ 1, t, v) <-- par(t, x, y), step(y, a, v), if is_turn(*a);
        step(t, TAU, store.term(Par(*u, *v))) <-- offer(x, a, t, v), step(x, a, u);
        transition(t, a, v), state(v) <--
            restrict(t, x), step(x, a, u), if !is_turn(*a), let v = store.term(Restrict(*u));
    };
    [result.state.len(), result.transition.len(), result.transition.len()]
}

const A: Label = 2;
const B: Label = 4;

/// Builds the universe of `specs/terms.ptss`, and gives the labels that each of its terms offers as
/// bits. Datalog cannot negate within a recursion, so the negative premises read those.
fn universe(store: &Store, size: usize) -> Vec<u8> {
    let mut offers = Vec::<u8>::new();
    let mut layers = Vec::new();
    layers.push(0..0);
    for size in 1..=size {
        let start = offers.len() as Term;
        let mut add = |node| {
            let of = |term: Term| offers[term as usize];
            offers.push(match node {
                Act(label, _) => 1 << label,
                Plus(x, y) | Toss(x, y) => of(x) | of(y),
                Par(x, y) => {
                    of(x)
                        | of(y)
                        | (of(x) >> A & of(y) >> (A ^ 1) | of(y) >> A & of(x) >> (A ^ 1)) & 1
                }
                Restrict(x) => of(x) & !(3 << A),
                Nil | Cycler(..) => 0,
            });
            store.term(node);
        };
        if size == 1 {
            add(Nil);
        }
        layers[size - 1]
            .clone()
            .flat_map(|x| [Act(A, x), Act(A ^ 1, x), Act(B, x), Restrict(x)])
            .for_each(&mut add);
        for left in 1..size.saturating_sub(1) {
            for x in layers[left].clone() {
                layers[size - 1 - left]
                    .clone()
                    .flat_map(|y| [Plus(x, y), Toss(x, y), Par(x, y)])
                    .for_each(&mut add);
            }
        }
        layers.push(start..offers.len() as Term);
    }
    offers
}

/// `specs/terms.ptss` with `--universe --depth 1`.
pub(crate) fn terms(size: usize) -> Counts {
    let store = Store::default();
    let offers = universe(&store, size);
    let all = || (0..offers.len() as Term).map(|term| (term, store.node(term)));
    let lacks = |term: Term, label: Label| offers[term as usize] & 1 << label == 0;
    let result = ascent_run! {
        relation step(Term, Label, Distribution);
        relation plus(Term, Term);
        relation toss(Term, Term, Term);
        relation par(Term, Term, Term);
        relation restrict(Term, Term);

        step(t, a, x) <-- for (t, node) in all(), if let Act(a, x) = node;
        plus(t, x), plus(t, y) <-- for (t, node) in all(), if let Plus(x, y) = node;
        toss(t, x, y) <-- for (t, node) in all(), if let Toss(x, y) = node;
        par(t, x, y) <-- for (t, node) in all(), if let Par(x, y) = node;
        restrict(t, x) <-- for (t, node) in all(), if let Restrict(x) = node;

        step(t, a, mu) <-- plus(t, x), step(x, a, mu);
        step(t, a, store.toss(*mu, *nu)) <-- toss(t, x, y), step(x, a, mu), step(y, a, nu);
        step(t, a, mu) <-- toss(t, x, y), step(x, a, mu), if lacks(*y, *a);
        step(t, a, nu) <-- toss(t, x, y), step(y, a, nu), if lacks(*x, *a);
        step(t, a, store.product(*mu, *y, Par)) <-- par(t, x, y), step(x, a, mu);
        step(t, a, store.product(*x, *nu, Par)) <-- par(t, x, y), step(y, a, nu);
        step(t, TAU, store.product(*mu, *nu, Par)) <-- par(t, x, y), step(x, a, mu), step(y, a ^ 1, nu);
        step(t, a, store.product(*mu, 0, |x, _| Restrict(x))) <-- restrict(t, x), step(x, a, mu), if a / 2 != A / 2;
    };
    let mut is_state = vec![true; offers.len()];
    let mut branches = 0;
    is_state.resize(store.terms.borrow().len(), false);
    for (term, _) in result.step.iter().flat_map(|step| store.branches(step.2)) {
        is_state[term as usize] = true;
        branches += 1;
    }
    [is_state.into_iter().filter(|&flag| flag).count(), result.step.len(), branches]
}
