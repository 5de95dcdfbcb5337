//! The terms to compare and the operators to put them in.

use ptss_core::{Operator, Rational, Sort, Term, Value};
use ptss_frontend::Specification;

use crate::{Map, Outcome, Set};

/// The largest terms, and the most terms of one size, in a universe made from the signature.
const SIZE: usize = 4;
const TERMS: usize = 2000;

/// The most lists of indices that one operator is tried with.
const INDICES: usize = 8;

/// Larger terms count as this large.
pub(super) const LARGEST: usize = 24;

/// An operator with values for its indices.
pub(super) struct Head {
    pub(super) operator: Operator,
    pub(super) indices: Vec<Value>,
    pub(super) arguments: Vec<Sort>,
}

pub(super) struct Universe {
    pub(super) heads: Vec<Head>,
    /// The terms of each size.
    pub(super) terms: Vec<Vec<Term>>,
}

/// Up to `limit` ways to pick from each list of choices an item of some size, so that the sizes add up to `total`.
pub(super) fn tuples<T: Copy>(choices: &[&[Vec<T>]], total: usize, limit: usize) -> Vec<Vec<T>> {
    // Whether the lists from each position on can make up each size.
    let mut can = vec![Vec::from_iter((0..=total).map(|size| size == 0))];
    for sizes in choices.iter().rev() {
        let makes = |left: usize| {
            sizes
                .iter()
                .enumerate()
                .take(left + 1)
                .any(|(size, items)| !items.is_empty() && can[can.len() - 1][left - size])
        };
        can.push((0..=total).map(makes).collect());
    }
    let mut partial = Vec::from_iter(can[choices.len()][total].then_some((Vec::new(), total)));
    for (sizes, rest) in choices.iter().zip(can.iter().rev().skip(1)) {
        let longer = partial.iter().flat_map(|(tuple, left)| {
            let fitting =
                sizes.iter().enumerate().take(left + 1).filter(move |(size, _)| rest[left - size]);
            fitting.flat_map(move |(size, items)| {
                items.iter().map(move |&item| ([&tuple[..], &[item]].concat(), left - size))
            })
        });
        partial = longer.take(limit).collect();
    }
    partial.into_iter().map(|(tuple, _)| tuple).collect()
}

impl Universe {
    pub(super) fn new(specification: &mut Specification) -> Outcome<Self> {
        let declared = Set::from_iter(specification.declared_universe()?);
        let sizes =
            sizes(specification, declared.iter().copied().chain(specification.roots()).collect());
        let mut universe =
            Self { heads: heads(specification, &sizes), terms: vec![Vec::new(); LARGEST + 1] };
        for term in declared.iter() {
            universe.terms[sizes[term]].push(*term);
        }
        if declared.is_empty() {
            universe.make(specification);
        }
        Ok(universe)
    }

    /// Small terms, with a fair choice of two as well as a term wherever a distribution may stand.
    fn make(&mut self, specification: &mut Specification) {
        let bench = specification.evaluator();
        let half = Rational::ONE.checked_div(&2.into()).unwrap_or(Rational::ONE);
        let (mut terms, mut distributions): (Vec<Vec<Value>>, Vec<Vec<Value>>) =
            (vec![Vec::new()], vec![Vec::new()]);
        for size in 1..=SIZE {
            for head in &self.heads {
                let choices: Vec<_> = head
                    .arguments
                    .iter()
                    .map(|&sort| if sort == Sort::Dist { &distributions[..] } else { &terms[..] })
                    .collect();
                let arguments = tuples(&choices, size - 1, (TERMS / self.heads.len()).max(1) * 2);
                self.terms[size].extend(
                    arguments
                        .iter()
                        .map(|arguments| bench.term(head.operator, &head.indices, arguments)),
                );
            }
            let pairs = tuples(&[&self.terms[..], &self.terms[..]], size, TERMS)
                .into_iter()
                .filter(|pair| pair[0] < pair[1]);
            let mixtures: Vec<Value> = pairs
                .map(|pair| {
                    bench.distribution(pair.into_iter().map(|term| (term, half.clone()))).into()
                })
                .collect();
            terms.push(self.terms[size].iter().map(|&term| term.into()).collect());
            distributions.push([mixtures, terms[size].clone()].concat());
        }
    }
}

/// The number of operators in each of these terms and in each of their subterms.
fn sizes(specification: &Specification, mut stack: Vec<Term>) -> Map<Term, usize> {
    let store = specification.runtime().store();
    let mut sizes = Map::default();
    stack.reverse();
    while let Some(&term) = stack.last() {
        let arguments = 0..specification.operator(store.operator(term)).arguments.len();
        let parts: Vec<Term> =
            arguments.flat_map(|at| store.support(store.argument(term, at))).collect();
        match parts.iter().map(|part| sizes.get(part)).sum::<Option<usize>>() {
            Some(size) => _ = sizes.insert(stack.pop().unwrap_or(term), LARGEST.min(size + 1)),
            None => stack.extend(parts.into_iter().filter(|part| !sizes.contains_key(part))),
        }
    }
    sizes
}

/// Each operator with the indices that the known terms give it, or else with simple ones.
fn heads(specification: &mut Specification, known: &Map<Term, usize>) -> Vec<Head> {
    let runtime = specification.runtime().clone();
    let mut seen = Map::<Operator, Set<Vec<Value>>>::default();
    for &term in known.keys() {
        _ = seen
            .entry(runtime.store().operator(term))
            .or_default()
            .insert(runtime.store().indices(term).collect())
    }
    let families: Vec<_> = specification
        .families()
        .filter(|family| !family.1)
        .map(|family| (family.0, specification.family(family.0).indices.clone()))
        .collect();
    let mut labels = Vec::new();
    for (family, sorts) in families {
        let indices = sorts
            .iter()
            .map(|&sort| samples(specification, sort, &labels).first().copied())
            .collect::<Option<Vec<_>>>();
        labels.extend(
            indices.map(|indices| Value::from(specification.evaluator().label(family, &indices))),
        );
    }
    let mut heads = Vec::new();
    for operator in specification.operators().collect::<Vec<_>>() {
        let symbol = specification.operator(operator).clone();
        let choices: Vec<[Vec<Value>; 1]> =
            symbol.indices.iter().map(|&sort| [samples(specification, sort, &labels)]).collect();
        let mut lists = seen.swap_remove(&operator).unwrap_or_default();
        // A number that no term has may be one that the rules were never meant for.
        if lists.is_empty()
            || !symbol.indices.iter().any(|sort| matches!(sort, Sort::Int | Sort::Rat))
        {
            lists.extend(tuples(
                &Vec::from_iter(choices.iter().map(|values| &values[..])),
                0,
                INDICES,
            ));
        }
        heads.extend(lists.into_iter().take(INDICES).map(|indices| Head {
            operator,
            indices,
            arguments: symbol.arguments.clone(),
        }));
    }
    heads
}

fn samples(specification: &mut Specification, sort: Sort, labels: &[Value]) -> Vec<Value> {
    match sort {
        Sort::Int => vec![1_i64.into()],
        Sort::Rat => Vec::from_iter(
            Rational::ONE
                .checked_div(&2.into())
                .map(|half| specification.runtime().store().rat(half)),
        ),
        Sort::Bool => vec![false.into(), true.into()],
        Sort::Labels => {
            [&[], labels].map(|members| specification.evaluator().label_set(members).into()).into()
        }
        Sort::Label => labels.to_vec(),
        _ => {
            let evaluator = specification.evaluator();
            let all = evaluator.values(sort).ok().flatten();
            all.or_else(|| evaluator.sample(sort).map(|value| vec![value]))
                .into_iter()
                .flatten()
                .take(INDICES)
                .collect()
        }
    }
}
