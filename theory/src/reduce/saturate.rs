//! The least set of nxμfθ rules that is closed under unfolding the given ones.

use std::collections::VecDeque;

use ptss_core::Operator;

use super::subsume::{Fuel, Index, minimal};
use super::unfold::Unfolder;
use super::{Derived, Stop};
use crate::terms::Terms;
use crate::{Map, Set};

/// How often the unfoldings of one rule may grow before it is taken not to close.
const ROUNDS: usize = 200;

/// What is known of one given rule.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) finished: Vec<Derived>,
    is_started: bool,
    rounds: usize,
    work: usize,
    fuel: Fuel,
}

pub(super) fn saturate(terms: &mut Terms, rules: Vec<Derived>) -> Result<Vec<Derived>, Stop> {
    let operator = |terms: &Terms, derived: &Derived| {
        terms.operator_of(terms[derived.rule.conclusion].children[0])
    };
    let mut defining = Map::<Option<Operator>, Vec<usize>>::default();
    let mut readers = Map::<Option<Operator>, Set<usize>>::default();
    for (position, rule) in rules.iter().enumerate() {
        defining.entry(operator(terms, rule)).or_default().push(position)
    }
    let mut progress: Vec<Progress> = rules.iter().map(|_| Progress::default()).collect();
    let (mut todo, mut is_due): (VecDeque<usize>, _) =
        ((0..rules.len()).collect(), vec![true; rules.len()]);
    while let Some(position) = todo.pop_front() {
        if !std::mem::take(&mut is_due[position]) {
            continue;
        }
        let rule = &rules[position];
        let open = |reason: &str| {
            Stop::Open(format!("rule `{}` does not close: {reason}", rule.rule.name))
        };
        let mut unfolder = Unfolder {
            terms,
            defining: &defining,
            progress: &progress,
            read: Set::default(),
            work: progress[position].work,
            fuel: progress[position].fuel,
        };
        let unfolded = unfolder
            .unfold(rule.clone())
            .map_err(|stop| if let Stop::Open(reason) = stop { open(&reason) } else { stop })?;
        let Unfolder { read, work, mut fuel, .. } = unfolder;
        (progress[position].is_started, progress[position].work) = (true, work);
        // What it rests on goes first, so a rule that is not recursive is unfolded about twice.
        for read in read {
            readers.entry(read).or_default().insert(position);
            defining
                .get(&read)
                .into_iter()
                .flatten()
                .filter(|&&reader| !progress[reader].is_started)
                .for_each(|&reader| todo.push_front(reader));
        }
        let mut known = Index::default();
        for derived in progress[position].finished.iter() {
            known.insert(terms, &derived.rule);
        }
        let mut has_grown = false;
        for derived in &unfolded {
            has_grown = has_grown || !known.subsumes(terms, &derived.rule, &mut fuel)?;
        }
        if has_grown {
            progress[position].finished = minimal(terms, unfolded, &mut fuel)?;
            progress[position].rounds += 1;
            if progress[position].rounds > ROUNDS {
                return Err(open(&format!(
                    "it still gives new rules after {ROUNDS} rounds of unfolding"
                )));
            }
            for &reader in readers.get(&operator(terms, rule)).into_iter().flatten() {
                is_due[reader] = true;
                todo.push_back(reader);
            }
        }
        progress[position].fuel = fuel;
    }
    Ok(progress.into_iter().flat_map(|progress| progress.finished).collect())
}
