//! The probability of reaching the goal within so many steps.

use ptss_core::Outcome;

use crate::graph::{NEVER, Predecessors};
use crate::task::Arithmetic;
use crate::{Mdp, Task};

/// The value of each start. A round looks only at the states whose successors have changed, and that
/// a start can reach in the steps that remain. It ends early once `is_settled` accepts the values.
pub(crate) fn solve<A: Arithmetic>(
    task: &Task,
    steps: u64,
    arithmetic: &A,
    is_settled: &dyn Fn(Vec<A::Number>) -> bool,
) -> Outcome<Vec<A::Number>> {
    let mdp = task.mdp;
    let predecessors = Predecessors::new(mdp);
    let depths = depths(mdp, task.starts);
    let mut values = vec![arithmetic.constant(Mdp::ZERO); mdp.states().len()];
    values[Mdp::GOAL as usize] = arithmetic.constant(Mdp::ONE);
    let of_starts = |values: &[A::Number]| {
        task.starts.iter().map(|&start| values[start as usize].clone()).collect()
    };
    let mut changed = vec![Mdp::GOAL];
    let mut seen = vec![0; values.len()];
    let mut updates = Vec::new();
    for round in 1..=steps {
        if changed.is_empty() || round.is_power_of_two() && is_settled(of_starts(&values)) {
            break;
        }
        if round % 64 == 0 {
            task.monitor.describe(format!("solving: {round} of {steps} steps"));
        }
        for &choice in changed.iter().flat_map(|&state| predecessors.of(state)) {
            let state = predecessors.owners[choice as usize] as usize;
            if std::mem::replace(&mut seen[state], round) != round
                && u64::from(depths[state]) <= steps - round
            {
                task.monitor.check()?;
                let value = arithmetic.best(mdp, state as u32, task.aim, &values)?;
                updates.extend((value > values[state]).then_some((state, value)));
            }
        }
        changed.clear();
        for (state, value) in updates.drain(..) {
            values[state] = value;
            changed.push(state as u32);
        }
    }
    Ok(of_starts(&values))
}

/// The least steps from a start to each state.
fn depths(mdp: &Mdp, starts: &[u32]) -> Vec<u32> {
    let mut depths = vec![NEVER; mdp.states().len()];
    let mut queue = std::collections::VecDeque::from_iter(starts.iter().copied());
    starts.iter().for_each(|&start| depths[start as usize] = 0);
    while let Some(state) = queue.pop_front() {
        for branch in mdp.successors(state) {
            if depths[branch.state as usize] == NEVER {
                depths[branch.state as usize] = depths[state as usize] + 1;
                queue.push_back(branch.state);
            }
        }
    }
    depths
}
