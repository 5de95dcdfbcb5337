//! A probabilistic transition system as flat arrays over numbered states.

use std::ops::Range;

use ptss_core::{Rational, Summary};
use ptss_frontend::{Report, Severity};

use crate::{Outcome, Set};

/// The silent label.
pub(crate) const TAU: &str = "tau";

/// A state with its probability, as a position in [`Pts::probabilities`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Branch {
    pub(crate) state: u32,
    pub(crate) probability: u32,
}

impl Branch {
    pub(crate) fn dirac(state: u32) -> Self {
        Self { state, probability: 0 }
    }
}

/// A transition, less its source.
#[derive(Clone, Copy)]
pub(crate) struct Step<'p> {
    /// A position in [`Pts::labels`].
    pub(crate) label: u32,
    pub(crate) undefined: bool,
    /// In the order of its states.
    pub(crate) target: &'p [Branch],
}

/// Adjacent transitions.
pub(crate) struct Run<'p> {
    pub(crate) labels: &'p [u32],
    /// Where the branches of each begin, and those of the last end, counted from any start.
    pub(crate) bounds: &'p [u32],
    pub(crate) branches: &'p [Branch],
}

/// A finite system. Equal systems with equal numbers for their states are equal in every field.
#[derive(Debug, PartialEq)]
pub struct Pts {
    /// In the order of their text.
    pub(crate) labels: Vec<String>,
    /// Descending from 1.
    pub(crate) probabilities: Vec<Rational>,
    /// The roots. Only an imported one can be a proper distribution.
    pub(crate) initial: Vec<Vec<Branch>>,
    /// Where each state's transitions begin, and where the last one's end.
    first_transition: Vec<u32>,
    /// The same for each transition's branches.
    first_branch: Vec<u32>,
    pub(crate) label_of: Vec<u32>,
    pub(crate) branches: Vec<Branch>,
    /// The undefined transitions and the states that were not expanded, ascending.
    undefined: Vec<u32>,
    frontier: Vec<u32>,
}

impl Pts {
    /// The numbers of its states.
    pub fn states(&self) -> Range<u32> {
        0..self.first_transition.len() as u32 - 1
    }

    /// Its labels, in the order of their text.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The roots, unless one is a proper distribution.
    pub fn roots(&self) -> Option<Vec<u32>> {
        self.initial
            .iter()
            .map(|root| if let [only] = root[..] { Some(only.state) } else { None })
            .collect()
    }

    /// The first root, unless it is a proper distribution.
    pub fn first_root(&self) -> Option<u32> {
        if let [only] = self.initial.first()?[..] { Some(only.state) } else { None }
    }

    /// Its size.
    pub fn summary(&self) -> Summary {
        let doubtful: usize =
            self.undefined.iter().map(|&transition| self.target(transition).len()).sum();
        Summary {
            states: self.states().end.into(),
            frontier: self.frontier.len() as i64,
            transitions: (self.label_of.len() - self.undefined.len()) as i64,
            branches: (self.branches.len() - doubtful) as i64,
            undefined: self.undefined.len() as i64,
        }
    }

    /// Whether it has no frontier and no undefined transition.
    pub fn is_certain(&self) -> bool {
        self.undefined.is_empty() && self.frontier.is_empty()
    }

    pub(crate) fn transitions(&self, state: u32) -> Range<u32> {
        self.first_transition[state as usize]..self.first_transition[state as usize + 1]
    }

    pub(crate) fn target(&self, transition: u32) -> &[Branch] {
        &self.branches[self.first_branch[transition as usize] as usize
            ..self.first_branch[transition as usize + 1] as usize]
    }

    /// The branches of all the transitions of a state.
    pub(crate) fn successors(&self, state: u32) -> &[Branch] {
        let Range { start, end } = self.transitions(state);
        &self.branches
            [self.first_branch[start as usize] as usize..self.first_branch[end as usize] as usize]
    }

    #[inline]
    pub(crate) fn steps(&self, state: u32) -> impl ExactSizeIterator<Item = Step<'_>> + Clone {
        self.transitions(state).map(|transition| self.step(transition))
    }

    #[inline(always)]
    fn step(&self, transition: u32) -> Step<'_> {
        Step {
            label: self.label_of[transition as usize],
            undefined: !self.undefined.is_empty()
                && self.undefined.binary_search(&transition).is_ok(),
            target: self.target(transition),
        }
    }

    /// The transitions of adjacent states.
    pub(crate) fn run(&self, states: Range<u32>) -> Run<'_> {
        let [start, end] =
            [states.start, states.end].map(|state| self.first_transition[state as usize] as usize);
        let bounds = &self.first_branch[start..=end];
        let branches = &self.branches[bounds[0] as usize..bounds[end - start] as usize];
        Run { labels: &self.label_of[start..end], bounds, branches }
    }

    pub(crate) fn probability(&self, branch: &Branch) -> &Rational {
        &self.probabilities[branch.probability as usize]
    }

    /// The position of the silent label, if some transition has it.
    pub(crate) fn tau(&self) -> Option<u32> {
        self.labels
            .binary_search_by(|label| label.as_str().cmp(TAU))
            .ok()
            .map(|position| position as u32)
    }

    /// Whether some target or root is a proper distribution.
    pub(crate) fn is_probabilistic(&self) -> bool {
        self.probabilities.len() > 1
    }

    pub(crate) fn is_frontier(&self, state: u32) -> bool {
        self.frontier.binary_search(&state).is_ok()
    }

    /// Whether it is not known exactly which transitions the state has.
    pub(crate) fn is_doubtful(&self, state: u32) -> bool {
        self.is_frontier(state)
            || !self.undefined.is_empty() && self.steps(state).any(|step| step.undefined)
    }
}

/// Makes a [`Pts`] a state at a time.
pub(crate) struct Builder {
    labels: Set<String>,
    /// The first bytes of each as a number, which mostly settles their order.
    prefixes: Vec<u64>,
    probabilities: Set<Rational>,
    /// The position of the last one that was looked up, which a wide distribution often repeats.
    latest: usize,
    pts: Pts,
    /// The transitions of the state being made, with their places in `branches`.
    steps: Vec<(u32, Range<usize>, bool)>,
    branches: Vec<Branch>,
}

/// The positions that the labels and the probabilities of one builder have in another.
#[derive(Default)]
pub(crate) struct Renaming {
    labels: Vec<u32>,
    probabilities: Vec<u32>,
}

impl Builder {
    pub(crate) fn new() -> Self {
        let (labels, probabilities, initial, label_of, branches, undefined, frontier) =
            Default::default();
        let pts = Pts {
            labels,
            probabilities,
            initial,
            first_transition: vec![0],
            first_branch: vec![0],
            label_of,
            branches,
            undefined,
            frontier,
        };
        Self {
            labels: Set::default(),
            prefixes: Vec::new(),
            probabilities: Set::from_iter([Rational::ONE]),
            latest: 0,
            pts,
            steps: Vec::new(),
            branches: Vec::new(),
        }
    }

    /// Makes room for a system of this size, which spares the copies of growing.
    pub(crate) fn reserve(&mut self, size: Summary) {
        let transitions = (size.transitions + size.undefined) as usize;
        self.pts.first_transition.reserve(size.states as usize);
        self.pts.first_branch.reserve(transitions);
        self.pts.label_of.reserve(transitions);
        // `finish` adds those of the roots for a moment.
        self.pts.branches.reserve(size.branches as usize + size.states.min(1 << 10) as usize + 1);
    }

    pub(crate) fn label(&mut self, text: &str) -> u32 {
        self.labels.get_index_of(text).unwrap_or_else(|| {
            let byte = |at| text.as_bytes().get(at).copied().unwrap_or(0);
            self.prefixes.push(u64::from_be_bytes(std::array::from_fn(byte)));
            self.labels.insert_full(text.to_owned()).0
        }) as u32
    }

    pub(crate) fn text(&self, label: u32) -> &str {
        &self.labels[label as usize]
    }

    pub(crate) fn probability(&mut self, probability: &Rational) -> u32 {
        if *probability == Rational::ONE {
            return 0;
        }
        if self.probabilities[self.latest] != *probability {
            self.latest = self.probabilities.insert_full(probability.clone()).0;
        }
        self.latest as u32
    }

    /// Adds a branch to the distribution being made.
    pub(crate) fn branch(&mut self, state: u32, probability: &Rational) {
        let probability = self.probability(probability);
        self.push(Branch { state, probability });
    }

    /// The same, with a position from [`Self::probability`].
    #[inline]
    pub(crate) fn push(&mut self, branch: Branch) {
        self.branches.push(branch);
    }

    /// Sorts the distribution being made, and merges its equal states.
    fn distribution(&mut self) -> Range<usize> {
        let start = self.steps.last().map_or(0, |step| step.1.end);
        if self.branches[start..].is_sorted_by(|left, right| left.state < right.state) {
            return start..self.branches.len();
        }
        self.branches[start..].sort_unstable_by_key(|branch| branch.state);
        if self.branches[start..].windows(2).any(|pair| pair[0].state == pair[1].state) {
            for same in
                self.branches.split_off(start).chunk_by(|left, right| left.state == right.state)
            {
                let sum = same.iter().fold(Rational::ZERO, |sum, branch| {
                    &sum + &self.probabilities[branch.probability as usize]
                });
                self.branch(same[0].state, &sum);
            }
        }
        start..self.branches.len()
    }

    /// Makes the distribution a root. No state may be under way.
    pub(crate) fn root(&mut self) {
        self.distribution();
        self.pts.initial.push(std::mem::take(&mut self.branches));
    }

    /// Makes the distribution the target of a transition of the state being made.
    pub(crate) fn step(&mut self, label: u32, undefined: bool) {
        let target = self.distribution();
        self.steps.push((label, target, undefined));
    }

    /// Adds a distribution of another system, with new numbers for its states.
    pub(crate) fn copy(&mut self, from: &Pts, target: &[Branch], rename: impl Fn(u32) -> u32) {
        for branch in target.iter() {
            self.branch(rename(branch.state), from.probability(branch));
        }
    }

    /// The same for all its roots.
    pub(crate) fn copy_roots(&mut self, from: &Pts, rename: impl Fn(u32) -> u32) {
        for root in &from.initial {
            self.copy(from, root, &rename);
            self.root();
        }
    }

    /// Its number for each label of another system.
    pub(crate) fn labels_of(&mut self, from: &Pts) -> Vec<u32> {
        from.labels.iter().map(|label| self.label(label)).collect()
    }

    /// Adds a state of another system, with the transitions that `keep` accepts.
    pub(crate) fn copy_state(
        &mut self,
        from: &Pts,
        state: u32,
        rename: impl Fn(u32) -> u32,
        keep: impl Fn(&Step) -> bool,
    ) -> Outcome {
        for step in from.steps(state).filter(keep) {
            self.copy(from, step.target, &rename);
            let label = self.label(&from.labels[step.label as usize]);
            self.step(label, step.undefined);
        }
        self.state(from.is_frontier(state))
    }

    /// Ends a state. Its transitions become a set, in the order of their labels and targets.
    pub(crate) fn state(&mut self, is_frontier: bool) -> Outcome {
        let Self { labels, prefixes, probabilities, pts, steps, branches, .. } = self;
        let tie = |left: &(u32, Range<usize>, bool), right: &(u32, Range<usize>, bool)| {
            let target = |range: &Range<usize>| {
                let branches = branches[range.clone()].iter();
                branches.map(|branch| (branch.state, &probabilities[branch.probability as usize]))
            };
            let order = if left.0 == right.0 {
                target(&left.1).cmp(target(&right.1))
            } else {
                labels[left.0 as usize].cmp(&labels[right.0 as usize])
            };
            order.then(left.2.cmp(&right.2))
        };
        steps.sort_unstable_by(|left, right| {
            let first = |range: &Range<usize>| branches.get(range.start).map(|branch| branch.state);
            let order = match left.0 == right.0 {
                true => first(&left.1).cmp(&first(&right.1)),
                false => prefixes[left.0 as usize].cmp(&prefixes[right.0 as usize]),
            };
            order.then_with(|| tie(left, right))
        });
        steps.dedup_by(|later, earlier| {
            later.0 == earlier.0 && branches[later.1.clone()] == branches[earlier.1.clone()]
        });
        if (pts.branches.len() + branches.len()).max(pts.first_transition.len())
            >= u32::MAX as usize
        {
            return Err(too_large());
        }
        for (label, target, undefined) in steps.drain(..) {
            pts.undefined.extend(undefined.then_some(pts.label_of.len() as u32));
            pts.label_of.push(label);
            match branches[target] {
                [only] => pts.branches.push(only),
                ref all => pts.branches.extend_from_slice(all),
            }
            pts.first_branch.push(pts.branches.len() as u32);
        }
        branches.clear();
        pts.frontier.extend(is_frontier.then_some(pts.states().end));
        pts.first_transition.push(pts.label_of.len() as u32);
        Ok(())
    }

    /// Moves the states of `part` to the end. Its targets have their numbers in the whole already, and
    /// `renaming` must be the same for each call with that builder.
    pub(crate) fn append(&mut self, part: &mut Self, renaming: &mut Renaming) -> Outcome {
        let Renaming { labels, probabilities } = renaming;
        labels.extend(part.labels[labels.len()..].iter().map(|label| self.label(label)));
        let unknown = part.probabilities[probabilities.len()..].iter();
        probabilities.extend(unknown.map(|probability| self.probability(probability)));
        let (whole, part) = (&mut self.pts, &mut part.pts);
        if whole.branches.len() + part.branches.len() >= u32::MAX as usize {
            return Err(too_large());
        }
        let [states, transitions, branches] =
            [whole.states().len(), whole.label_of.len(), whole.branches.len()]
                .map(|count| count as u32);
        whole.frontier.extend(part.frontier.drain(..).map(|state| states + state));
        whole.undefined.extend(part.undefined.drain(..).map(|step| transitions + step));
        whole
            .first_transition
            .extend(part.first_transition.drain(1..).map(|end| transitions + end));
        whole.first_branch.extend(part.first_branch.drain(1..).map(|end| branches + end));
        whole.label_of.extend(part.label_of.drain(..).map(|label| labels[label as usize]));
        whole.branches.extend(part.branches.drain(..).map(|branch| Branch {
            probability: probabilities[branch.probability as usize],
            ..branch
        }));
        Ok(())
    }

    pub(crate) fn finish(self) -> Pts {
        let mut pts = self.pts;
        pts.labels = sorted(self.labels, &mut pts.label_of, |label| label, String::cmp);
        let roots = pts.initial.concat();
        // The roots and the number 1 go through the same renumbering as the other branches.
        let count = pts.branches.len();
        pts.branches.extend(roots.into_iter().chain([Branch::dirac(0)]));
        pts.probabilities = sorted(
            self.probabilities,
            &mut pts.branches,
            |branch| &mut branch.probability,
            |left, right| right.cmp(left),
        );
        for (root, renumbered) in pts.initial.iter_mut().flatten().zip(pts.branches.drain(count..))
        {
            *root = renumbered;
        }
        pts
    }
}

/// The limit of what 32 bits can number.
pub(crate) fn too_large() -> Report {
    Report::plain(Severity::Limit, "limit reached: the system has 2^32 states or branches")
}

/// The items that `users` refer to, in order. Those then refer to their new positions.
fn sorted<T, User>(
    items: Set<T>,
    users: &mut [User],
    position: impl Fn(&mut User) -> &mut u32,
    order: impl Fn(&T, &T) -> std::cmp::Ordering,
) -> Vec<T> {
    let mut new = vec![None; items.len()];
    for user in users.iter_mut() {
        new[*position(user) as usize] = Some(0);
    }
    let mut used: Vec<(usize, T)> =
        items.into_iter().enumerate().filter(|(old, _)| new[*old].is_some()).collect();
    used.sort_unstable_by(|left, right| order(&left.1, &right.1));
    for ((old, _), rank) in used.iter().zip(0..) {
        new[*old] = Some(rank);
    }
    for position in users.iter_mut().map(position) {
        *position = new[*position as usize].unwrap_or(0);
    }
    used.into_iter().map(|(_, item)| item).collect()
}
