//! An order in which to eliminate the states of a chain, such that few new edges arise.
//!
//! It is Markowitz's rule: take the state with the fewest pairs of a predecessor and a successor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ptss_core::Outcome;

use crate::component::Component;

/// The states in that order, or `None` if eliminating them takes more than `budget` steps.
pub(crate) fn order(
    component: &Component,
    policy: &[u32],
    mut budget: usize,
) -> Outcome<Option<Vec<u32>>> {
    let count = component.len();
    let mut graph = Graph::new(component, policy);
    let mut heap =
        BinaryHeap::from_iter((0..count as u32).map(|state| Reverse((graph.cost(state), state))));
    let mut order = Vec::with_capacity(count);
    let mut left = graph.is_gone.iter().filter(|&&is_gone| !is_gone).count();
    let hubs = Vec::from_iter((0..count as u32).filter(|&state| graph.is_gone[state as usize]));
    while let Some(Reverse((cost, state))) = heap.pop() {
        if graph.is_gone[state as usize] || cost != graph.cost(state) {
            continue;
        }
        // What is left is nearly complete, and any order will do.
        if cost > left * left / 4 {
            budget = match budget.checked_sub(left.saturating_pow(3) / 3) {
                Some(rest) => rest,
                None => return Ok(None),
            };
            break;
        }
        let Some(rest) = budget.checked_sub(cost) else { return Ok(None) };
        (budget, left) = (rest, left - 1);
        component.monitor.check()?;
        order.push(state);
        for neighbour in graph.eliminate(state).into_iter().flatten() {
            heap.push(Reverse((graph.cost(neighbour), neighbour)));
        }
    }
    order.extend(
        (0..count as u32)
            .filter(|&state| !graph.is_gone[state as usize])
            .chain(hubs.iter().copied()),
    );
    Ok((hubs.len().saturating_pow(3) / 3 <= budget).then_some(order))
}

struct Graph {
    /// The successors of each state, and its predecessors.
    neighbours: [Vec<Vec<u32>>; 2],
    is_gone: Vec<bool>,
    /// For each state, the last merge that has met it.
    marks: Vec<usize>,
    merges: usize,
}

impl Graph {
    /// A state with very many edges is left out, and comes last. Each neighbour would pay for all of those.
    fn new(component: &Component, policy: &[u32]) -> Self {
        let count = component.len();
        let mut neighbours = [vec![Vec::new(); count], vec![Vec::new(); count]];
        for (source, &choice) in (0..).zip(policy) {
            for branch in component.inside(choice) {
                neighbours[0][source as usize].push(branch.state);
                neighbours[1][branch.state as usize].push(source);
            }
        }
        let most = 16 + 4 * count.isqrt();
        let is_gone = Vec::from_iter(
            (0..count).map(|state| neighbours.iter().any(|side| side[state].len() > most)),
        );
        for list in neighbours.iter_mut().flatten() {
            list.retain(|&state| !is_gone[state as usize]);
        }
        Self { neighbours, is_gone, marks: vec![0; count], merges: 0 }
    }

    fn cost(&self, state: u32) -> usize {
        self.neighbours.iter().map(|side| side[state as usize].len()).product()
    }

    /// Joins each predecessor of a state to each successor, and gives both.
    fn eliminate(&mut self, state: u32) -> [Vec<u32>; 2] {
        self.is_gone[state as usize] = true;
        let own = self.neighbours.each_mut().map(|side| std::mem::take(&mut side[state as usize]));
        for side in 0..2 {
            for &neighbour in &own[1 - side] {
                self.merges += 1;
                let list = &mut self.neighbours[side][neighbour as usize];
                list.retain(|&other| other != state);
                for &other in list.iter().chain([&neighbour]) {
                    self.marks[other as usize] = self.merges;
                }
                list.extend(
                    own[side].iter().filter(|&&other| self.marks[other as usize] != self.merges),
                );
            }
        }
        own
    }
}
