//! A Markov decision process with one goal, as flat arrays.

use std::ops::Range;

use crate::Fraction;

/// One outcome of a choice.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    /// Where it leads.
    pub state: u32,
    /// A position in [`Mdp::numbers`].
    pub probability: u32,
}

impl Branch {
    /// The only outcome.
    pub fn certain(state: u32) -> Self {
        Self { state, probability: Mdp::ONE }
    }
}

/// States with their choices. A state without any stays where it is.
#[derive(Clone)]
pub struct Mdp {
    /// The probabilities and the rewards.
    pub numbers: Vec<Fraction>,
    first_choice: Vec<u32>,
    first_branch: Vec<u32>,
    branches: Vec<Branch>,
    rewards: Vec<u32>,
}

impl Default for Mdp {
    fn default() -> Self {
        Self::with_numbers(vec![Fraction::ZERO, Fraction::ONE])
    }
}

impl Mdp {
    /// The state to be reached, which is there from the start.
    pub const GOAL: u32 = 0;
    /// A state that never reaches it, likewise.
    pub const FAILURE: u32 = 1;

    /// The position of 0 among the numbers.
    pub const ZERO: u32 = 0;
    /// That of 1.
    pub const ONE: u32 = 1;

    pub(crate) fn with_numbers(numbers: Vec<Fraction>) -> Self {
        let (branches, rewards) = Default::default();
        Self { numbers, first_choice: vec![0; 3], first_branch: vec![0], branches, rewards }
    }

    /// Gives the position of a new number.
    pub fn add_number(&mut self, number: Fraction) -> u32 {
        self.numbers.push(number);
        self.numbers.len() as u32 - 1
    }

    /// Adds a choice to the state being made. Its probabilities are positive, and sum to 1.
    #[inline]
    pub fn add_choice(&mut self, reward: u32, branches: impl IntoIterator<Item = Branch>) {
        self.branches.extend(branches);
        self.first_branch.push(self.branches.len() as u32);
        self.rewards.push(reward);
    }

    /// Ends that state.
    #[inline]
    pub fn end_state(&mut self) {
        self.first_choice.push(self.rewards.len() as u32);
    }

    /// The numbers of its states.
    pub fn states(&self) -> Range<u32> {
        0..self.first_choice.len() as u32 - 1
    }

    /// Whether a scheduler has nothing to decide.
    pub fn is_chain(&self) -> bool {
        self.states().all(|state| self.choices(state).len() <= 1)
    }

    pub(crate) fn without_rewards(&self) -> Self {
        Self { rewards: vec![Self::ZERO; self.rewards.len()], ..self.clone() }
    }

    pub(crate) fn all_choices(&self) -> Range<u32> {
        0..self.rewards.len() as u32
    }

    #[inline]
    pub(crate) fn choices(&self, state: u32) -> Range<u32> {
        self.first_choice[state as usize]..self.first_choice[state as usize + 1]
    }

    #[inline]
    pub(crate) fn branches(&self, choice: u32) -> &[Branch] {
        self.branches_of(choice..choice + 1)
    }

    /// The branches of all the choices of a state.
    #[inline]
    pub(crate) fn successors(&self, state: u32) -> &[Branch] {
        self.branches_of(self.choices(state))
    }

    #[inline]
    fn branches_of(&self, choices: Range<u32>) -> &[Branch] {
        let [start, end] = [choices.start, choices.end].map(|at| self.first_branch[at as usize]);
        &self.branches[start as usize..end as usize]
    }

    #[inline]
    pub(crate) fn reward(&self, choice: u32) -> u32 {
        self.rewards[choice as usize]
    }
}
