//! What follows from which branches there are, whatever their probabilities.

use crate::Mdp;

/// Some, or all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    /// At least one.
    Some,
    /// All, and at least one.
    All,
}

/// The distance of a state that never gets there.
pub(crate) const NEVER: u32 = u32::MAX;

/// For each state, the choices with a branch to it.
pub(crate) struct Predecessors {
    first: Vec<u32>,
    choices: Vec<u32>,
    /// The state of each choice.
    pub(crate) owners: Vec<u32>,
}

impl Predecessors {
    pub(crate) fn new(mdp: &Mdp) -> Self {
        let mut first = vec![0; mdp.states().len() + 2];
        let mut owners = Vec::with_capacity(mdp.all_choices().len());
        for state in mdp.states() {
            owners.extend(mdp.choices(state).map(|_| state));
            for branch in mdp.successors(state) {
                first[branch.state as usize + 2] += 1;
            }
        }
        for state in 1..first.len() {
            first[state] += first[state - 1];
        }
        let mut choices = vec![0; first[first.len() - 1] as usize];
        for choice in mdp.all_choices() {
            for branch in mdp.branches(choice) {
                let next = &mut first[branch.state as usize + 1];
                choices[*next as usize] = choice;
                *next += 1;
            }
        }
        Self { first, choices, owners }
    }

    /// A choice comes once for each such branch.
    #[inline]
    pub(crate) fn of(&self, state: u32) -> &[u32] {
        &self.choices[self.first[state as usize] as usize..self.first[state as usize + 1] as usize]
    }

    /// For each state, the steps in which some or all choices lead, by some or all branches, to `targets`.
    pub(crate) fn distances(
        &self,
        mdp: &Mdp,
        targets: impl Iterator<Item = u32>,
        [choices, branches]: [Quantifier; 2],
    ) -> Vec<u32> {
        let needed =
            |quantifier, count: usize| if quantifier == Quantifier::All { count as u32 } else { 1 };
        let mut choices_left =
            Vec::from_iter(mdp.states().map(|state| needed(choices, mdp.choices(state).len())));
        let mut branches_left = Vec::from_iter(
            mdp.all_choices().map(|choice| needed(branches, mdp.branches(choice).len())),
        );
        let mut distances = vec![NEVER; mdp.states().len()];
        let mut queue = Vec::from_iter(targets);
        queue.iter().for_each(|&state| distances[state as usize] = 0);
        let completes = |left: &mut u32| std::mem::replace(left, left.saturating_sub(1)) == 1;
        let mut next = 0;
        while let Some(&state) = queue.get(next) {
            next += 1;
            for &choice in self.of(state) {
                let owner = self.owners[choice as usize] as usize;
                if distances[owner] == NEVER
                    && completes(&mut branches_left[choice as usize])
                    && completes(&mut choices_left[owner])
                {
                    distances[owner] = distances[state as usize] + 1;
                    queue.push(owner as u32);
                }
            }
        }
        distances
    }
}

impl Mdp {
    /// For each state, the steps within which some or all choices lead to the goal by some or all
    /// branches, if they do.
    pub fn steps_to_goal(&self, quantifiers: [Quantifier; 2]) -> Vec<Option<u32>> {
        let distances =
            Predecessors::new(self).distances(self, [Self::GOAL].into_iter(), quantifiers);
        distances.into_iter().map(|distance| (distance != NEVER).then_some(distance)).collect()
    }
}
