//! End components: sets of states in which a scheduler can stay for ever, and go from any to any other.
//!
//! All their states have one value, and with them in place the equations have many solutions.

use ptss_core::{Monitor, Outcome, components};

use crate::graph::Predecessors;
use crate::{Branch, Mdp};

/// The process with only the choices that `keep` accepts, and with each maximal end component of those
/// without a reward made one state. Its other states lead there. `None` if that changes nothing.
pub(crate) fn collapse(
    mdp: &Mdp,
    predecessors: &Predecessors,
    keep: impl Fn(u32) -> bool,
    monitor: &Monitor,
) -> Outcome<Option<Mdp>> {
    let is_kept = Vec::from_iter(mdp.all_choices().map(keep));
    let is_free = |choice: u32| is_kept[choice as usize] && mdp.reward(choice) == Mdp::ZERO;
    let mut stays = Vec::from_iter(mdp.all_choices().map(is_free));
    let leaders = maximal(mdp, predecessors, &mut stays, monitor)?;
    if !stays.contains(&true) && !is_kept.contains(&false) {
        return Ok(None);
    }
    let mut members = Vec::from_iter(mdp.states().skip(2));
    members.sort_by_key(|&state| leaders[state as usize]);
    let mut members = members.into_iter().peekable();
    let mut collapsed = Mdp::with_numbers(mdp.numbers.clone());
    for state in mdp.states().skip(2) {
        let leader = leaders[state as usize];
        if leader != state {
            collapsed.add_choice(Mdp::ZERO, [Branch::certain(leader)]);
        }
        while let Some(member) = members.next_if(|&member| leaders[member as usize] == state) {
            for choice in mdp.choices(member) {
                if is_kept[choice as usize] && !stays[choice as usize] {
                    collapsed.add_choice(mdp.reward(choice), mdp.branches(choice).iter().copied());
                }
            }
        }
        collapsed.end_state();
    }
    Ok(Some(collapsed))
}

impl Mdp {
    /// For each state, whether it lies in an end component.
    pub fn in_end_components(&self, monitor: &Monitor) -> Outcome<Vec<bool>> {
        let mut stays = vec![true; self.all_choices().len()];
        maximal(self, &Predecessors::new(self), &mut stays, monitor)?;
        Ok(self
            .states()
            .map(|state| self.choices(state).any(|choice| stays[choice as usize]))
            .collect())
    }
}

/// Leaves in `stays` the choices within an end component. Gives one member of each for all its states,
/// and any other state for itself.
fn maximal(
    mdp: &Mdp,
    predecessors: &Predecessors,
    stays: &mut [bool],
    monitor: &Monitor,
) -> Outcome<Vec<u32>> {
    let count = |state| mdp.choices(state).filter(|&choice| stays[choice as usize]).count() as u32;
    let mut counts = Vec::from_iter(mdp.states().map(count));
    let mut leaders = Vec::from_iter(mdp.states());
    // For each leader, whether its component has lost a choice, and so may fall apart.
    let mut is_changed = vec![true; counts.len()];
    let mut candidates = Vec::from_iter(mdp.states());
    let stuck = mdp.states().filter(|&state| counts[state as usize] == 0);
    let mut leaving = Vec::from_iter(stuck.flat_map(|state| predecessors.of(state)).copied());
    loop {
        while let Some(choice) = leaving.pop() {
            if std::mem::take(&mut stays[choice as usize]) {
                let owner = predecessors.owners[choice as usize];
                is_changed[leaders[owner as usize] as usize] = true;
                counts[owner as usize] -= 1;
                if counts[owner as usize] == 0 {
                    leaving.extend(predecessors.of(owner));
                }
            }
        }
        candidates.retain(|&state| is_changed[leaders[state as usize] as usize]);
        candidates.iter().for_each(|&state| leaders[state as usize] = state);
        candidates.retain(|&state| counts[state as usize] > 0);
        if candidates.is_empty() {
            return Ok(leaders);
        }
        let staying = |state| mdp.choices(state).filter(|&choice| stays[choice as usize]);
        let targets = |choice| mdp.branches(choice).iter().map(|branch| branch.state);
        components(
            candidates.iter().copied(),
            |state, out| out.extend(staying(state).flat_map(targets)),
            |component| {
                component.iter().for_each(|&state| leaders[state as usize] = component[0]);
                is_changed[component[0] as usize] = false;
                monitor.check()
            },
        )?;
        for &state in &candidates {
            let is_outside = |target: u32| leaders[target as usize] != leaders[state as usize];
            leaving.extend(staying(state).filter(|&choice| targets(choice).any(is_outside)));
        }
    }
}
