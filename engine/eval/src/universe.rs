//! Finite universes: the terms built from a bounded number of pieces, or an operator's constants.

use std::num::NonZeroUsize;
use std::ops::Range;

use parking_lot::Mutex;
use ptss_core::{
    Expr, Fault, Function, Kind, Limit, Limits, Operator, Outcome, Term, Value, next_tuple,
};
use smallvec::SmallVec;

use crate::code::{Code, Compiler, Machine, Scratch};

/// The terms that a thread builds at a time, and that all build before duplicates are dropped.
const JOB: usize = 1 << 13;
const WAVE: usize = 1 << 19;

/// The terms of a plain piece that are looked up side by side.
const BATCH: usize = 32;

struct Piece {
    code: Code,
    holes: usize,
    /// Whether it is one operator on one or two holes.
    is_plain: bool,
}

/// A piece, filled in some of the ways that one split of a size allows.
struct Job<'p> {
    piece: &'p Piece,
    /// For each hole, the terms that may fill it.
    layers: Vec<Range<usize>>,
    ways: Range<usize>,
}

/// The terms so far, and the jobs whose terms come next.
#[derive(Default)]
struct Builder<'p> {
    terms: Vec<Term>,
    /// A bit for each handle.
    seen: Vec<u64>,
    jobs: Vec<Job<'p>>,
    ways: usize,
    helpers: Vec<Scratch>,
}

pub(crate) fn enumerate(
    machine: &mut Machine,
    pieces: &[Function],
    size: i64,
    workers: NonZeroUsize,
) -> Outcome<Vec<Term>> {
    let pieces: Vec<_> = pieces.iter().map(|piece| Piece::new(piece, machine)).collect();
    let widest = pieces.iter().map(|piece| piece.holes).max().unwrap_or(0);
    if least_count(machine, &pieces, size) > Limits::UNIVERSE as f64 {
        return Err(Limit::UniverseSize.into());
    }
    let mut builder = Builder::default();
    let mut total = 0_usize;
    builder.helpers.resize_with(workers.get() - 1, Scratch::default);
    // The sizes that have terms, and where those are. A term counts at its least size.
    let mut sizes = Vec::<usize>::new();
    let mut layers = Vec::<Range<usize>>::new();
    for size in 1..=usize::try_from(size).unwrap_or(0) {
        let largest = sizes.last().copied().unwrap_or(0);
        if size > largest.saturating_mul(widest).saturating_add(1) {
            break;
        }
        let start = builder.terms.len();
        for piece in &pieces {
            let mut splits = Splits::new(&sizes, piece.holes, size - 1);
            while let Some(split) = splits.next(machine)? {
                let layers: Vec<_> = split.iter().map(|&layer| layers[layer].clone()).collect();
                let ways = layers.iter().map(Range::len).fold(1, usize::saturating_mul);
                total = total.saturating_add(ways);
                if total > Limits::UNIVERSE {
                    return Err(Limit::UniverseSize.into());
                }
                for first in (0..ways).step_by(JOB) {
                    let ways = first..ways.min(first.saturating_add(JOB));
                    builder.ways += ways.len();
                    builder.jobs.push(Job { piece, layers: layers.clone(), ways });
                    if builder.ways >= WAVE || builder.jobs.len() >= JOB {
                        builder.run(machine)?;
                    }
                }
            }
        }
        builder.run(machine)?;
        if builder.terms.len() > start {
            sizes.push(size);
            layers.push(start..builder.terms.len());
        }
    }
    Ok(builder.terms)
}

/// A lower bound, found without building anything: the terms of plain pieces on one constant.
fn least_count(machine: &mut Machine, pieces: &[Piece], size: i64) -> f64 {
    /// Whatever grows faster than the size is past every limit by here.
    const COUNTED: i64 = 64;
    let constant = pieces.iter().find(|piece| piece.holes == 0);
    let Some(Ok(constant)) = constant.map(|piece| machine.call(&piece.code, &[])) else {
        return 0.0;
    };
    let [unary, binary] = [1, 2].map(|holes| {
        let plain = pieces.iter().filter(|piece| piece.is_plain && piece.holes == holes);
        let terms = plain.filter_map(|piece| machine.call(&piece.code, &[constant; 2]).ok());
        terms.collect::<foldhash::HashSet<_>>().len() as f64
    });
    let mut counts = vec![0.0, 1.0];
    for below in 1..size.clamp(0, COUNTED) as usize {
        let pairs: f64 = (1..below).map(|left| counts[left] * counts[below - left]).sum();
        counts.push(unary * counts[below] + binary * pairs);
    }
    counts.iter().sum::<f64>() + unary * (size.max(COUNTED) - COUNTED) as f64
}

impl Piece {
    fn new(piece: &Function, machine: &mut Machine) -> Self {
        let body = &piece.body;
        let holes = piece.parameters.len();
        let hole = |&argument: &Expr| match body[argument].kind {
            Kind::Dirac => body.as_variable(body[argument].children[0]),
            _ => body.as_variable(argument),
        };
        let children = &body[piece.result].children;
        let is_plain = (1..=2).contains(&holes)
            && matches!(body[piece.result].kind, Kind::Apply(_, count)
                if children[count..].iter().map(hole).eq(piece.parameters.iter().copied().map(Some))
                    && children[..count].iter().all(|&index| body.free_variables(index).is_empty()));
        Self { code: Compiler::function(piece, machine), holes, is_plain }
    }
}

impl Builder<'_> {
    /// Runs the jobs, and adds their new terms in order.
    fn run(&mut self, machine: &mut Machine) -> Outcome {
        let runtime = machine.runtime;
        let terms = &self.terms;
        let mut results: Vec<_> = self.jobs.iter().map(|_| Ok(Vec::new())).collect();
        let queue = Mutex::new(self.jobs.iter().zip(&mut results));
        let work = |machine: &mut Machine| {
            for (job, result) in std::iter::from_fn(|| queue.lock().next()) {
                *result = job.run(machine, terms);
            }
        };
        std::thread::scope(|scope| {
            for scratch in self.helpers.iter_mut().take(self.ways / JOB) {
                // The others take over the jobs of a thread that cannot start.
                let help = || work(&mut Machine::new(runtime, scratch));
                std::thread::Builder::new().spawn_scoped(scope, help).ok();
            }
            work(machine);
        });
        self.jobs.clear();
        self.ways = 0;
        for result in results {
            for term in result? {
                let word = term.0 as usize / 64;
                let bit = 1 << (term.0 % 64);
                if word >= self.seen.len() {
                    self.seen.resize(word + 1, 0);
                }
                if self.seen[word] & bit == 0 {
                    self.seen[word] |= bit;
                    self.terms.push(term);
                }
                if self.terms.len() as u64 > runtime.limits.states {
                    return Err(Box::<Fault>::from(Limit::Universe).on(term));
                }
            }
        }
        Ok(())
    }
}

impl Job<'_> {
    fn run(&self, machine: &mut Machine, terms: &[Term]) -> Outcome<Vec<Term>> {
        machine.runtime.check()?;
        let mut digits = vec![0; self.layers.len()];
        let mut rest = self.ways.start;
        for (digit, layer) in digits.iter_mut().zip(&self.layers).rev() {
            (*digit, rest) = (rest % layer.len(), rest / layer.len());
        }
        let mut built = Vec::<Term>::with_capacity(self.ways.len());
        let mut batch = Vec::new();
        for way in self.ways.clone() {
            let hole = |at: usize| Some(terms[self.layers.get(at)?.start + digits[at]]);
            match built.first().filter(|_| self.piece.is_plain) {
                Some(&model) => {
                    let [first, second] = [0, 1].map(|at| hole(at).map_or(0, |term| term.0));
                    batch.push([machine.store.head(model).0, first, second]);
                    if batch.len() == BATCH || way + 1 == self.ways.end {
                        machine.writer.terms(&batch, |_, term| built.push(term));
                        batch.clear();
                    }
                }
                None => {
                    let holes: SmallVec<[Value; 4]> =
                        (0..).map_while(hole).map(Value::from).collect();
                    built.push(machine.call(&self.piece.code, &holes)?.term());
                }
            }
            next_tuple(&mut digits, |hole| self.layers[hole].len());
        }
        Ok(built)
    }
}

pub(crate) fn constants(
    machine: &mut Machine,
    operator: Operator,
    domains: &[Vec<Value>],
) -> Outcome<Vec<Term>> {
    let mut terms = Vec::new();
    let mut digits = vec![0; domains.len()];
    let mut has_next = domains.iter().all(|domain| !domain.is_empty());
    while has_next {
        machine.poll()?;
        let indices: Vec<Value> =
            domains.iter().zip(&digits).map(|(domain, &digit)| domain[digit]).collect();
        let head = machine.writer.head(operator, &indices);
        terms.push(machine.writer.term(head, &[]));
        has_next = next_tuple(&mut digits, |index| domains[index].len());
    }
    Ok(terms)
}

/// The ways to give each hole one of `sizes`, by position, so that they add up to a total.
struct Splits<'a> {
    sizes: &'a [usize],
    holes: usize,
    /// Partial splits, each with what is left of the total.
    stack: Vec<(Vec<usize>, usize)>,
}

impl<'a> Splits<'a> {
    fn new(sizes: &'a [usize], holes: usize, total: usize) -> Self {
        Self { sizes, holes, stack: vec![(Vec::new(), total)] }
    }

    fn next(&mut self, machine: &mut Machine) -> Outcome<Option<Vec<usize>>> {
        while let Some((split, left)) = self.stack.pop() {
            machine.poll()?;
            let choices = match self.holes - split.len() {
                0 if left == 0 => return Ok(Some(split)),
                0 => continue,
                1 => self.sizes.binary_search(&left).map_or(0..0, |at| at..at + 1),
                open => 0..self.sizes.partition_point(|&size| size + open - 1 <= left),
            };
            self.stack.extend(
                choices.rev().map(|at| ([&split[..], &[at]].concat(), left - self.sizes[at])),
            );
        }
        Ok(None)
    }
}
