//! The limit for a single model: a state is one machine word, and there are no terms. Like the other
//! contestants, these keep the whole system. They run on one thread.

use hashbrown::HashTable;

use crate::explorer::Counts;

/// A breadth-first search, with the transitions that it has found.
#[derive(Default)]
struct Search {
    numbers: HashTable<(u64, u32)>,
    states: Vec<u64>,
    /// A label, and where its branches end. Those of one transition are equally likely.
    transitions: Vec<(u32, u32)>,
    branches: Vec<u32>,
}

fn hash(state: u64) -> u64 {
    let product = u128::from(state) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

impl Search {
    fn number(&mut self, state: u64) -> u32 {
        let entry =
            self.numbers.entry(hash(state), |known| known.0 == state, |known| hash(known.0));
        let entry = entry.or_insert_with(|| {
            self.states.push(state);
            (state, self.states.len() as u32 - 1)
        });
        entry.get().1
    }

    fn add<const N: usize>(&mut self, label: u32, targets: [u64; N]) {
        for target in targets {
            let number = self.number(target);
            self.branches.push(number);
        }
        self.transitions.push((label, self.branches.len() as u32));
    }

    fn run(root: u64, expand: impl Fn(u64, &mut Self)) -> Counts {
        let mut search = Self::default();
        search.number(root);
        let mut ends = Vec::new();
        while let Some(&state) = search.states.get(ends.len()) {
            expand(state, &mut search);
            ends.push(search.transitions.len() as u32);
        }
        [ends.len(), search.transitions.len(), search.branches.len()]
    }
}

/// Each process has three bits.
fn phase(state: u64, process: u32) -> u64 {
    state >> (3 * process) & 7
}

fn with_phase(state: u64, process: u32, phase: u64) -> u64 {
    state & !(7 << (3 * process)) | phase << (3 * process)
}

/// `specs/consensus.ptss` with `K = 2`. The counter is above the processes. A label is the phase
/// that its process leaves.
pub(crate) fn consensus(n: u32) -> Counts {
    const FLIP: u64 = 0;
    const DOWN: u64 = 1;
    const UP: u64 = 2;
    const CHECK: u64 = 3;
    const TAILS: u64 = 4;
    const HEADS: u64 = 5;
    let (unit, band) = (1 << (3 * n), u64::from(n));
    let top = 6 * band;
    Search::run(3 * band * unit, |state, search| {
        let count = state >> (3 * n);
        let mut done = 0;
        for process in 0..n {
            let to = |phase| with_phase(state, process, phase);
            match phase(state, process) {
                FLIP => search.add(FLIP as u32, [to(DOWN), to(UP)]),
                DOWN if count > 0 => search.add(DOWN as u32, [to(CHECK) - unit]),
                UP if count < top => search.add(UP as u32, [to(CHECK) + unit]),
                CHECK if count <= band => search.add(CHECK as u32, [to(TAILS)]),
                CHECK if count >= top - band => search.add(CHECK as u32, [to(HEADS)]),
                CHECK => search.add(CHECK as u32, [to(FLIP)]),
                TAILS | HEADS => done += 1,
                _ => {}
            }
        }
        if done == n {
            search.add(TAILS as u32, [state]);
        }
    })
}

/// `specs/scheduler.ptss`.
pub(crate) fn scheduler(n: u32) -> Counts {
    const WAIT: u64 = 0;
    const GO: u64 = 1;
    /// About to finish or to pass the turn on; then only the one or the other.
    const EITHER: u64 = 2;
    const PASS: u64 = 3;
    const FINISH: u64 = 4;
    Search::run(GO, |state, search| {
        for cycler in 0..n {
            let (own, next) = (phase(state, cycler), (cycler + 1) % n);
            let to = |phase| with_phase(state, cycler, phase);
            match own {
                GO => search.add(1 + 2 * cycler, [to(EITHER)]),
                EITHER => search.add(2 + 2 * cycler, [to(PASS)]),
                FINISH => search.add(2 + 2 * cycler, [to(WAIT)]),
                _ => {}
            }
            if matches!(own, EITHER | PASS) && phase(state, next) == WAIT {
                search.add(0, [with_phase(to(if own == PASS { WAIT } else { FINISH }), next, GO)]);
            }
        }
    })
}
