//! Finite universes: the terms built from a bounded number of pieces, or an operator's constants.

use foldhash::HashSet;

use crate::code::{Compiler, Machine};
use crate::fault::{Limit, Outcome};
use crate::odometer;
use crate::rule::Function;
use crate::value::{Operator, Term, Value};

pub(crate) fn enumerate(
    machine: &mut Machine,
    pieces: &[Function],
    size: i64,
) -> Outcome<Vec<Term>> {
    let codes: Vec<_> = pieces.iter().map(|piece| Compiler::function(piece, machine)).collect();
    let widest = pieces.iter().map(|piece| piece.parameters.len()).max().unwrap_or(0);
    let (mut terms, mut seen) = (Vec::<Term>::new(), HashSet::default());
    // The sizes that have terms, and where those are in `terms`. A term counts at its least size.
    let (mut sizes, mut layers) = (Vec::<usize>::new(), Vec::<std::ops::Range<usize>>::new());
    for size in 1..=usize::try_from(size).unwrap_or(0) {
        let largest = sizes.last().copied().unwrap_or(0);
        if size > largest.saturating_mul(widest).saturating_add(1) {
            break;
        }
        let start = terms.len();
        for (piece, code) in pieces.iter().zip(&codes) {
            let mut splits = Splits::new(&sizes, piece.parameters.len(), size - 1);
            while let Some(split) = splits.next(machine)? {
                let mut digits = vec![0; split.len()];
                let mut holes = vec![Value::default(); split.len()];
                loop {
                    machine.poll()?;
                    for ((hole, &layer), &digit) in holes.iter_mut().zip(&split).zip(&digits) {
                        *hole = terms[layers[layer].start + digit].into();
                    }
                    let term = machine.call(code, &holes)?.term();
                    terms.extend(seen.insert(term).then_some(term));
                    if terms.len() as u64 > machine.runtime.limits.states {
                        return Err(Box::<crate::Fault>::from(Limit::Universe).on(term));
                    }
                    if !odometer::advance(&mut digits, |hole| layers[split[hole]].len()) {
                        break;
                    }
                }
            }
        }
        if terms.len() > start {
            sizes.push(size);
            layers.push(start..terms.len());
        }
    }
    Ok(terms)
}

pub(crate) fn constants(
    machine: &mut Machine,
    operator: Operator,
    domains: &[Vec<Value>],
) -> Outcome<Vec<Term>> {
    let (mut terms, mut digits) = (Vec::new(), vec![0; domains.len()]);
    let mut has_next = domains.iter().all(|domain| !domain.is_empty());
    while has_next {
        machine.poll()?;
        let indices: Vec<Value> =
            domains.iter().zip(&digits).map(|(domain, &digit)| domain[digit]).collect();
        let head = machine.writer.head(operator, &indices);
        terms.push(machine.writer.term(head, &[]));
        has_next = odometer::advance(&mut digits, |index| domains[index].len());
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
