//! Solves x = P x + c by eliminating states, in any field.
//!
//! A pivot 1 − p is found as the sum of all that does not loop, as Grassmann, Taksar and Heyman do.
//! Nothing is subtracted, so floats stay accurate however slowly the chain converges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ptss_core::Outcome;

use crate::Fraction;
use crate::component::Component;

pub(crate) trait Field {
    type Element: Clone;

    const ZERO: Self::Element;

    fn add(&self, left: &Self::Element, right: &Self::Element) -> Self::Element;
    fn multiply(&self, left: &Self::Element, right: &Self::Element) -> Self::Element;
    fn invert(&self, element: &Self::Element) -> Option<Self::Element>;
}

pub(crate) struct Floats;

impl Field for Floats {
    type Element = f64;

    const ZERO: f64 = 0.0;

    fn add(&self, left: &f64, right: &f64) -> f64 {
        left + right
    }

    fn multiply(&self, left: &f64, right: &f64) -> f64 {
        left * right
    }

    fn invert(&self, element: &f64) -> Option<f64> {
        element.is_normal().then(|| element.recip())
    }
}

pub(crate) struct Fractions;

impl Field for Fractions {
    type Element = Fraction;

    const ZERO: Fraction = Fraction::ZERO;

    fn add(&self, left: &Fraction, right: &Fraction) -> Fraction {
        left.plus(right)
    }

    fn multiply(&self, left: &Fraction, right: &Fraction) -> Fraction {
        left.times(right)
    }

    fn invert(&self, element: &Fraction) -> Option<Fraction> {
        element.inverse()
    }
}

/// The triangular factors of one chain.
pub(crate) struct Factors<F: Field> {
    /// In the order of elimination.
    rows: Vec<Row<F::Element>>,
    /// Each with the position of its row.
    entries: Vec<(u32, F::Element)>,
}

struct Row<Element> {
    state: u32,
    /// Where its entries on earlier rows begin, where those on later rows do, and where they end.
    bounds: [usize; 3],
    /// The reciprocal of the probability that it does not loop.
    scale: Element,
    /// The probability that it then leaves the component.
    exit: Element,
}

impl<F: Field> Factors<F> {
    /// `number` gives a probability in the field. `None` if a pivot is 0 there.
    pub(crate) fn new(
        field: &F,
        component: &Component,
        policy: &[u32],
        order: &[u32],
        number: &dyn Fn(u32) -> F::Element,
    ) -> Outcome<Option<Self>> {
        let mut positions = vec![0; order.len()];
        (0..).zip(order).for_each(|(position, &state)| positions[state as usize] = position);
        let mut factors = Self { rows: Vec::with_capacity(order.len()), entries: Vec::new() };
        let mut row = Accumulator::<F> {
            own: 0,
            weights: vec![None; order.len()],
            earlier: BinaryHeap::new(),
            later: Vec::new(),
        };
        for (position, &state) in (0..).zip(order) {
            component.monitor.check()?;
            let choice = policy[state as usize];
            row.own = position;
            for branch in component.inside(choice) {
                row.add(field, positions[branch.state as usize], number(branch.probability));
            }
            let exits = component.exits(choice).iter();
            let mut exit =
                exits.fold(F::ZERO, |sum, branch| field.add(&sum, &number(branch.probability)));
            let start = factors.entries.len();
            while let Some(Reverse(earlier)) = row.earlier.pop() {
                let weight = row.take(earlier);
                let pivot = &factors.rows[earlier as usize];
                exit = field.add(&exit, &field.multiply(&weight, &pivot.exit));
                for (target, onward) in &factors.entries[pivot.bounds[1]..pivot.bounds[2]] {
                    row.add(field, *target, field.multiply(&weight, onward));
                }
                factors.entries.push((earlier, weight));
            }
            let middle = factors.entries.len();
            while let Some(later) = row.later.pop() {
                factors.entries.push((later, row.take(later)));
            }
            let onward = &mut factors.entries[middle..];
            let leaving = onward.iter().fold(exit.clone(), |sum, entry| field.add(&sum, &entry.1));
            let Some(scale) = field.invert(&leaving) else { return Ok(None) };
            onward.iter_mut().for_each(|entry| entry.1 = field.multiply(&entry.1, &scale));
            let bounds = [start, middle, factors.entries.len()];
            factors.rows.push(Row { state, bounds, exit: field.multiply(&exit, &scale), scale });
        }
        Ok(Some(factors))
    }

    /// The solution for a constant at each state.
    pub(crate) fn solve(
        &self,
        field: &F,
        constant: &dyn Fn(usize) -> F::Element,
    ) -> Vec<F::Element> {
        let add_up = |start: F::Element, entries: &[(u32, F::Element)], values: &[F::Element]| {
            entries.iter().fold(start, |sum, (at, weight)| {
                field.add(&sum, &field.multiply(weight, &values[*at as usize]))
            })
        };
        let mut values = Vec::with_capacity(self.rows.len());
        for row in &self.rows {
            let sum = add_up(
                constant(row.state as usize),
                &self.entries[row.bounds[0]..row.bounds[1]],
                &values,
            );
            values.push(field.multiply(&sum, &row.scale));
        }
        let mut solution = vec![F::ZERO; values.len()];
        for (position, row) in self.rows.iter().enumerate().rev() {
            values[position] = add_up(
                values[position].clone(),
                &self.entries[row.bounds[1]..row.bounds[2]],
                &values,
            );
            solution[row.state as usize] = values[position].clone();
        }
        solution
    }
}

/// The row being made, spread out over all positions.
struct Accumulator<F: Field> {
    own: u32,
    weights: Vec<Option<F::Element>>,
    earlier: BinaryHeap<Reverse<u32>>,
    later: Vec<u32>,
}

impl<F: Field> Accumulator<F> {
    #[inline]
    fn add(&mut self, field: &F, position: u32, weight: F::Element) {
        match &mut self.weights[position as usize] {
            Some(sum) => *sum = field.add(sum, &weight),
            None if position == self.own => {}
            empty => {
                *empty = Some(weight);
                if position < self.own {
                    self.earlier.push(Reverse(position))
                } else {
                    self.later.push(position)
                }
            }
        }
    }

    fn take(&mut self, position: u32) -> F::Element {
        self.weights[position as usize].take().unwrap_or(F::ZERO)
    }
}
