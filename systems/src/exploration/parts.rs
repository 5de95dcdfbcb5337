//! Compositional minimisation: the arguments of a root's lasting operators, from the bottom up.
//!
//! A part is explored by itself. If some of its states are bisimilar, they all get the transitions of
//! the first, in the memo. By the congruence theorem no context can tell, and so the user's own rules
//! compose the quotients. No term is rewritten, and a part that comes twice is minimised once.

use foldhash::{HashMap, HashSet};
use ptss_core::{Conclusion, Kind, Operator, PlanId, Term, transitions};
use ptss_dataflow::StagedSearch;
use ptss_eval::AppliesTo;
use ptss_frontend::Specification;

use super::Theorem;
use crate::bisimulation::refine;
use crate::numbering::number_by;
use crate::{Map, Names, Outcome, Set};

/// The most terms that are looked at in the search for parts. Definitions may unfold without end.
const TERMS: usize = 4096;

/// The steps of the interpreter that are allowed for each branch.
const WORK: u64 = 256;

/// A part that has become smaller.
pub struct Shrunk {
    /// Its term.
    pub term: Term,
    /// Its states, with its own parts minimised.
    pub states: usize,
    /// Their classes.
    pub classes: usize,
}

#[derive(Default)]
struct Node {
    /// What it is made of: its arguments, or what it is defined as.
    children: Vec<Term>,
    /// Whether it is the argument of a lasting operator, and has not been explored to its end.
    is_due: bool,
    /// By how many times it and its parts have shrunk together.
    gain: f64,
    own_gain: f64,
}

pub(super) struct Parts {
    /// Each after its children.
    nodes: Map<Term, Node>,
    theorem: Theorem,
    /// What it has said, once a part has been worth asking it for.
    pub(super) obstacle: Option<Option<String>>,
    pub(super) shrunk: Vec<Shrunk>,
}

/// The operators that some rule for them puts into its target again. The arguments of any other are
/// soon gone, or multiply with nothing.
fn lasting_operators(specification: &Specification) -> HashSet<Operator> {
    let lasting = |rule: &ptss_core::Rule| {
        let Conclusion::Transition(conclusion) = rule.conclusion else { return None };
        let Kind::Apply(operator, _) = rule.body[conclusion.source].kind else { return None };
        let mut stack = vec![conclusion.target];
        let mut seen = HashSet::default();
        while let Some(expr) = stack.pop() {
            match rule.body[expr].kind {
                Kind::Apply(other, _) if other == operator => return Some(operator),
                _ => stack
                    .extend(rule.body[expr].children.iter().filter(|child| seen.insert(child.0))),
            }
        }
        None
    };
    specification.rules().filter_map(|(rule, _)| lasting(rule)).collect()
}

impl Parts {
    pub(super) fn find(
        specification: &Specification,
        search: &mut StagedSearch,
        roots: &[Term],
        theorem: Theorem,
    ) -> Self {
        let runtime = specification.runtime();
        let store = runtime.store();
        let lasting = lasting_operators(specification);
        let definition = |(keyword, plan): (&str, PlanId)| match runtime.plan(plan).applies_to {
            AppliesTo::Operator(operator) | AppliesTo::Head(operator, _) if keyword == "def" => {
                Some((operator, plan))
            }
            _ => None,
        };
        let definitions: HashMap<_, _> = specification.plans().filter_map(definition).collect();
        let (mut nodes, mut seen, mut arguments) =
            (Map::default(), HashSet::default(), HashSet::default());
        let mut stack = Vec::from_iter(roots.iter().rev().map(|&root| (root, None)));
        while let Some((term, children)) = stack.pop() {
            if let Some(children) = children {
                nodes.insert(term, Node { children, is_due: false, gain: 1.0, own_gain: 1.0 });
            } else if seen.len() < TERMS && seen.insert(term) {
                let operator = store.operator(term);
                let mut children = Vec::new();
                if let Some(&plan) = definitions.get(&operator) {
                    children.extend(search.unfold(plan, term));
                } else if lasting.contains(&operator) {
                    children
                        .extend(store.arguments(term).filter_map(|argument| argument.as_dirac()));
                    arguments.extend(children.iter().copied());
                }
                stack.push((term, Some(children.clone())));
                stack.extend(children.into_iter().rev().map(|child| (child, None)));
            }
        }
        nodes.iter_mut().for_each(|(term, node)| node.is_due = arguments.contains(term));
        Self { nodes, theorem, obstacle: None, shrunk: Vec::new() }
    }

    /// Whether a larger allowance could still be of use.
    pub(super) fn are_left(&self) -> bool {
        !matches!(self.obstacle, Some(Some(_))) && self.nodes.values().any(|node| node.is_due)
    }

    pub(super) fn gain(&self) -> f64 {
        self.nodes.values().map(|node| node.gain).fold(1.0, f64::max)
    }

    /// Tries the parts that are due, and says whether any has shrunk. Those that gain nothing may take
    /// `allowance` branches together. One whose own parts have shrunk may take that many times as much.
    pub(super) fn minimise(
        &mut self,
        specification: &mut Specification,
        search: &mut StagedSearch,
        roots: &[Term],
        allowance: u64,
    ) -> Outcome<bool> {
        let before = self.shrunk.len();
        let mut wasted = 0;
        let mut too_large = HashSet::default();
        for position in 0..self.nodes.len() {
            let (&term, node) = self.nodes.get_index(position).expect("it is in range");
            let below: f64 = node
                .children
                .iter()
                .filter_map(|child| self.nodes.get(child))
                .map(|child| child.gain)
                .product();
            // A restriction may tame a large argument, but a composition of one is larger still.
            let is_hopeless = node.children.len() > 1
                && node.children.iter().any(|child| too_large.contains(child));
            let limit = ((allowance / 2) as f64 * below.min(1e9)) as u64;
            if node.is_due && !matches!(self.obstacle, Some(Some(_))) {
                let is_affordable = !is_hopeless && (wasted < allowance || below > 2.0);
                match is_affordable.then(|| explore(specification, search, term, limit)).flatten() {
                    Some(branches) => {
                        let gain = self.shrink(specification, search, roots, term)?;
                        wasted += if gain > 1.0 { 0 } else { branches };
                        (self.nodes[position].is_due, self.nodes[position].own_gain) =
                            (false, gain);
                    }
                    None => {
                        wasted += if is_affordable { allowance / 2 } else { 0 };
                        too_large.insert(term);
                    }
                }
            }
            self.nodes[position].gain = below * self.nodes[position].own_gain;
        }
        Ok(self.shrunk.len() > before)
    }

    /// Minimises a part that has been explored, if the theorem applies. Gives how many times as small it is.
    fn shrink(
        &mut self,
        specification: &mut Specification,
        search: &mut StagedSearch,
        roots: &[Term],
        term: Term,
    ) -> Outcome<f64> {
        let store = specification.runtime().store();
        let (pts, names) = number_by(specification, &[term], Default::default(), |state, _| {
            Some(transitions(store, store.memo(state.into())?))
        })?;
        let Names::Terms(_, terms) = names else {
            unreachable!("numbering names states by their terms")
        };
        let (classes, firsts) = refine(&pts, true).numbered(&pts);
        let (states, count) = (terms.len(), firsts.len());
        let progress = format!("a part has {states} states, and {count} once minimised");
        specification.runtime().monitor.describe(progress);
        if count == states || !pts.is_certain() {
            return Ok(1.0);
        }
        if self.obstacle.is_none() {
            self.obstacle = Some((self.theorem)(specification, roots)?);
        }
        if self.obstacle != Some(None) {
            return Ok(1.0);
        }
        let representative = |class: u32| terms[firsts[class as usize] as usize];
        search.redirect(
            &terms.iter().copied().zip(classes.into_iter().map(representative)).collect(),
        );
        self.shrunk.push(Shrunk { term, states, classes: count });
        Ok(states as f64 / count as f64)
    }
}

/// Answers all that a term leads to, and gives the branches; unless they are more than `limit`, or one
/// meets a fault that its context may prevent.
fn explore(
    specification: &Specification,
    search: &mut StagedSearch,
    root: Term,
    limit: u64,
) -> Option<u64> {
    let runtime = specification.runtime();
    let store = runtime.store();
    let mut budget = limit.saturating_mul(WORK);
    let mut states = Set::from_iter([root]);
    let (mut next, mut branches) = (0, 0);
    while let Some(&state) = states.get_index(next) {
        next += 1;
        for transition in transitions(store, search.answer(state, &mut budget)?) {
            branches += store.support_len(transition.target) as u64;
            states.extend(store.support(transition.target));
        }
        if branches > limit
            || states.len() as u64 > runtime.limits().states
            || runtime.check().is_err()
        {
            return None;
        }
    }
    Some(branches)
}
