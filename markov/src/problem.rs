//! A task without a step bound, brought into a form whose equations have exactly one solution.

use std::borrow::Cow;

use foldhash::HashMap;
use ptss_core::{Monitor, Outcome, components};

use crate::component::Component;
use crate::end_components::collapse;
use crate::graph::{NEVER, Predecessors};
use crate::task::Arithmetic;
use crate::{Aim, Branch, Fraction, Mdp, Measure, Quantifier, Task};

/// What graph search says of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Known {
    Nothing,
    Zero,
    One,
    Infinite,
}

pub(crate) struct Problem<'t> {
    task: Task<'t>,
    /// No state of unknown value has a branch to itself, or to one of infinite value.
    pub(crate) mdp: Cow<'t, Mdp>,
    known: Vec<Known>,
    /// The states of unknown value that the starts need, from the bottom up, and where each component ends.
    order: Vec<u32>,
    ends: Vec<u32>,
}

/// Which states reach the goal with probability 0, and which with 1. To maximise, there must be no end component.
fn certainties(mdp: &Mdp, predecessors: &Predecessors, aim: Aim) -> Vec<Known> {
    let [reaching, missing] = match aim {
        Aim::Max => [Quantifier::Some, Quantifier::All],
        Aim::Min => [Quantifier::All, Quantifier::Some],
    };
    let to_goal =
        predecessors.distances(mdp, [Mdp::GOAL].into_iter(), [reaching, Quantifier::Some]);
    let zeros = mdp.states().filter(|&state| to_goal[state as usize] == NEVER);
    let to_zero = predecessors.distances(mdp, zeros, [missing, Quantifier::Some]);
    let known = |distance| match distance {
        0 => Known::Zero,
        NEVER => Known::One,
        _ => Known::Nothing,
    };
    to_zero.into_iter().map(known).collect()
}

/// The same for any process, with that process made ready for the aim.
fn prepare<'m>(
    mdp: &'m Mdp,
    predecessors: &Predecessors,
    aim: Aim,
    monitor: &Monitor,
) -> Outcome<(Cow<'m, Mdp>, Vec<Known>)> {
    // In a chain both aims are one, and the least needs no search for end components.
    let aim = if mdp.is_chain() { Aim::Min } else { aim };
    if aim == Aim::Max
        && let Some(collapsed) = collapse(mdp, predecessors, |_| true, monitor)?
    {
        let known = certainties(&collapsed, &Predecessors::new(&collapsed), aim);
        return Ok((Cow::Owned(collapsed), known));
    }
    Ok((Cow::Borrowed(mdp), certainties(mdp, predecessors, aim)))
}

impl<'t> Problem<'t> {
    pub(crate) fn new(task: Task<'t>) -> Outcome<Self> {
        let Task { mdp, aim, monitor, .. } = task;
        let predecessors = Predecessors::new(mdp);
        let (mut mdp, known) = match task.measure {
            Measure::Reward => Self::of_rewards(task, &predecessors)?,
            _ => prepare(mdp, &predecessors, aim, monitor)?,
        };
        drop(predecessors);
        let is_open = |state: &u32| known[*state as usize] == Known::Nothing;
        let has_loop = |state| mdp.successors(state).iter().any(|branch| branch.state == state);
        if mdp.states().filter(is_open).any(has_loop) {
            mdp = Cow::Owned(without_loops(&mdp));
        }
        let [mut order, mut ends, mut sorted, mut positions] = [const { Vec::new() }; 4];
        components(
            task.starts.iter().copied().filter(is_open),
            |state, out| {
                out.extend(mdp.successors(state).iter().map(|branch| branch.state).filter(is_open))
            },
            |component| {
                sorted.clear();
                sorted.extend(component);
                if sorted.len() > 1 {
                    positions.resize(known.len(), NEVER);
                    Component::sort(&mdp, &mut sorted, &mut positions);
                }
                order.extend(&sorted);
                ends.push(order.len() as u32);
                monitor.check()
            },
        )?;
        Ok(Self { task, mdp, known, order, ends })
    }

    /// A reward is finite where the goal is reached for sure: by all schedulers for the greatest, and
    /// by some for the least.
    fn of_rewards(
        task: Task<'t>,
        predecessors: &Predecessors,
    ) -> Outcome<(Cow<'t, Mdp>, Vec<Known>)> {
        let Task { mdp, aim, monitor, .. } = task;
        let mut known = match aim {
            Aim::Min if !mdp.is_chain() => {
                let free = mdp.without_rewards();
                prepare(&free, predecessors, Aim::Max, monitor)?.1
            }
            _ => certainties(mdp, predecessors, Aim::Min),
        };
        for known in &mut known {
            *known = if *known == Known::One { Known::Nothing } else { Known::Infinite };
        }
        known[Mdp::GOAL as usize] = Known::Zero;
        if aim == Aim::Max || mdp.is_chain() {
            return Ok((Cow::Borrowed(mdp), known));
        }
        let is_safe = |choice| {
            mdp.branches(choice)
                .iter()
                .all(|branch| known[branch.state as usize] != Known::Infinite)
        };
        Ok((
            collapse(mdp, predecessors, is_safe, monitor)?.map_or(Cow::Borrowed(mdp), Cow::Owned),
            known,
        ))
    }

    /// The size of the largest component.
    pub(crate) fn largest(&self) -> usize {
        self.components().map(<[u32]>::len).max().unwrap_or(0)
    }

    pub(crate) fn roughly(&self, state: u32) -> Fraction {
        match self.known[state as usize] {
            Known::Zero => Fraction::ZERO,
            Known::One => Fraction::ONE,
            _ => Fraction::new(1_u8.into(), 2_u8.into()),
        }
    }

    fn components(&self) -> impl Iterator<Item = &[u32]> {
        let starts = [0].iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.order[start as usize..end as usize])
    }

    /// The value of each start, where `None` is infinity. Gives `None` if the arithmetic gives up.
    pub(crate) fn solve<A: Arithmetic>(
        &self,
        arithmetic: &A,
    ) -> Outcome<Option<Vec<Option<A::Number>>>> {
        let Self { task, mdp, known, .. } = self;
        let [zero, one] = [Mdp::ZERO, Mdp::ONE].map(|number| arithmetic.constant(number));
        let start = |&known: &Known| if known == Known::One { &one } else { &zero }.clone();
        let mut values = Vec::from_iter(known.iter().map(start));
        // A value goes once its last reader is done, since it may have thousands of digits.
        let mut readers = vec![0_u32; values.len()];
        let successors = |&state: &u32| mdp.successors(state).iter().map(|branch| branch.state);
        for state in self.order.iter().flat_map(successors).chain(task.starts.iter().copied()) {
            readers[state as usize] += 1;
        }
        let mut positions = Vec::new();
        let mut done = 0;
        for (count, states) in self.components().enumerate() {
            task.monitor.check()?;
            if count % 4096 == 0 || states.len() > 1000 {
                task.monitor.describe(format!("solving: {done} of {} states", self.order.len()));
            }
            if let &[state] = states {
                values[state as usize] = arithmetic.best(mdp, state, task.aim, &values)?;
            } else {
                positions.resize(values.len(), NEVER);
                let component = Component::new(mdp, states, &mut positions, task);
                let Some(solved) = arithmetic.solve(&component, &values)? else { return Ok(None) };
                states
                    .iter()
                    .zip(solved)
                    .for_each(|(&state, value)| values[state as usize] = value);
            }
            done += states.len();
            for state in states.iter().flat_map(successors) {
                readers[state as usize] -= 1;
                if readers[state as usize] == 0 {
                    values[state as usize] = zero.clone();
                }
            }
        }
        let value = |&start: &u32| {
            (known[start as usize] != Known::Infinite).then(|| values[start as usize].clone())
        };
        Ok(Some(task.starts.iter().map(value).collect()))
    }
}

/// Each choice is repeated until it leaves its state. One that cannot is dropped: either graph search
/// has settled that state, or no best scheduler takes it.
fn without_loops(mdp: &Mdp) -> Mdp {
    let mut result = Mdp::with_numbers(mdp.numbers.clone());
    let mut scaled = HashMap::<(u32, Vec<u32>), u32>::default();
    for state in mdp.states().skip(2) {
        for choice in mdp.choices(state) {
            let branches = mdp.branches(choice);
            let looping = branches.iter().filter(|branch| branch.state == state);
            let looping = Vec::from_iter(looping.map(|branch| branch.probability));
            if looping.is_empty() {
                result.add_choice(mdp.reward(choice), branches.iter().copied());
            } else if looping.len() < branches.len() {
                let mut scale = |number: u32| {
                    *scaled.entry((number, looping.clone())).or_insert_with(|| {
                        let leaving = looping
                            .iter()
                            .fold(Fraction::ONE, |rest, &at| rest.minus(&mdp.numbers[at as usize]));
                        let factor = leaving.inverse().expect("some branch leaves");
                        result.add_number(
                            mdp.numbers[number as usize].times(&factor).in_lowest_terms(),
                        )
                    })
                };
                let reward = if mdp.reward(choice) == Mdp::ZERO {
                    Mdp::ZERO
                } else {
                    scale(mdp.reward(choice))
                };
                let leaving = branches.iter().filter(|branch| branch.state != state);
                let leaving =
                    Vec::from_iter(leaving.map(|&branch| Branch {
                        probability: scale(branch.probability),
                        ..branch
                    }));
                result.add_choice(reward, leaving);
            }
        }
        result.end_state();
    }
    result
}
