//! Matching and unification.

use ptss_core::{Binary, Sort, Unary};

use super::{Head, Id, Substitution, Terms};
use crate::{Outcome, Set};

/// A substitution, and the conditions on data under which it unifies.
type Unifier = (Substitution, Vec<Id>);

impl Terms<'_> {
    /// Whether a pattern can take a value with this head apart.
    pub(crate) fn is_constructor(node: &super::Node) -> bool {
        match node.head {
            Head::Apply(_) => node.sort == Sort::Term,
            Head::Label(_) | Head::Construct(_) | Head::Cons | Head::Dirac => true,
            Head::Unary(operation) => matches!(operation, Unary::Complement | Unary::ToRat),
            _ => false,
        }
    }

    /// The variables that matching `pattern` binds.
    pub(crate) fn pattern_variables(&self, pattern: Id) -> Set<Id> {
        self.walk(pattern, Self::is_constructor).filter(|&id| self.is_variable(id)).collect()
    }

    /// Extends `substitution` so that `pattern` becomes `value`, whose own variables are constants.
    /// Parts of the pattern that are expressions go to `later`, each with the value that it must have.
    pub(crate) fn matches(
        &mut self,
        pattern: Id,
        value: Id,
        substitution: &mut Substitution,
        later: &mut Vec<(Id, Id)>,
    ) -> bool {
        let mut stack = vec![(pattern, value)];
        while let Some((pattern, value)) = stack.pop() {
            let node = self[pattern].clone();
            let holds = match node.head {
                _ if node.is_value => pattern == value,
                Head::Wildcard => true,
                Head::Var(_) => *substitution.entry(pattern).or_insert(value) == value,
                Head::Unary(Unary::Complement) => {
                    stack.push((node.children[0], self.complement(value)));
                    true
                }
                Head::Unary(Unary::ToRat) if self[value].is_value => {
                    let whole = self.number(value).and_then(|number| number.to_integer());
                    whole.map(|whole| stack.push((node.children[0], self.int(whole)))).is_some()
                }
                _ if Self::is_constructor(&node) => {
                    stack.extend(node.children.iter().copied().zip(self.items(value)));
                    self[value].head == node.head && self[value].sort == node.sort
                }
                _ => {
                    later.push((pattern, value));
                    true
                }
            };
            if !holds {
                return false;
            }
        }
        true
    }

    /// Whether a label, or a pattern, falls under a pattern whose variables are constants.
    pub(crate) fn covers(&self, wide: Id, narrow: Id) -> bool {
        let mut stack = vec![(wide, narrow)];
        while let Some((wide, narrow)) = stack.pop() {
            if wide != narrow && self[wide].head != Head::Wildcard {
                if self[wide].is_value
                    || self[wide].children.is_empty()
                    || self[wide].head != self[narrow].head
                {
                    return false;
                }
                stack.extend(self[wide].children.iter().copied().zip(self.items(narrow)));
            }
        }
        true
    }

    /// Extends `substitution` so that `pattern` becomes `node` as it is written, whatever they are.
    pub(crate) fn is_instance(
        &mut self,
        pattern: Id,
        node: Id,
        substitution: &mut Substitution,
    ) -> bool {
        let mut stack = vec![(pattern, node)];
        while let Some((pattern, node)) = stack.pop() {
            let holds = match self[pattern].head {
                _ if self[pattern].is_value => pattern == node,
                Head::Var(_) => {
                    self[node].head != Head::Wildcard
                        && *substitution.entry(pattern).or_insert(node) == node
                }
                Head::Unary(Unary::Complement) => {
                    stack.push((self[pattern].children[0], self.complement(node)));
                    true
                }
                _ => {
                    stack.extend(self[pattern].children.iter().copied().zip(self.items(node)));
                    let shape = |id: Id| (&self[id].head, self[id].sort, self[id].children.len());
                    shape(pattern) == shape(node)
                }
            };
            if !holds {
                return false;
            }
        }
        true
    }

    /// The most general way to make each pair equal: a substitution that leaves `frozen` variables
    /// alone and binds those on the right first, and conditions on data for what it cannot settle.
    /// `Err` inside is a pair of processes that may or may not be equal.
    pub(crate) fn unify(
        &mut self,
        pairs: &[(Id, Id)],
        frozen: &Set<Id>,
    ) -> Outcome<Result<Option<Unifier>, Id>> {
        let mut unifier = Substitution::default();
        let mut conditions = Vec::new();
        let mut stack: Vec<(Id, Id)> = pairs.iter().rev().copied().collect();
        while let Some((left, right)) = stack.pop() {
            let left = self.apply(left, &unifier)?;
            let right = self.apply(right, &unifier)?;
            let is_complement =
                |id: Id| self[id].head == Head::Unary(Unary::Complement) && self.kin(id).is_none();
            let bindable = [(right, left), (left, right)].into_iter().find(|&(variable, value)| {
                self.is_variable(variable)
                    && !frozen.contains(&variable)
                    && !self.variables(value).contains(&variable)
            });
            if left == right || [left, right].iter().any(|&side| self[side].head == Head::Wildcard)
            {
                continue;
            } else if let Some((variable, value)) = bindable {
                let binding = Substitution::from_iter([(variable, value)]);
                for position in 0..unifier.len() {
                    unifier[position] = self.apply(unifier[position], &binding)?;
                }
                unifier.insert(variable, value);
            } else if [left, right].iter().any(|&side| {
                is_complement(side)
                    && !frozen.contains(&self[side].children[0])
                    && self.is_variable(self[side].children[0])
            }) && !self.is_variable(left)
                && !self.is_variable(right)
            {
                stack.push((self.complement(left), self.complement(right)));
            } else if [left, right].iter().all(|&side| self[side].is_value) {
                return Ok(Ok(None));
            } else if [left, right].iter().all(|&side| self[side].is_value || self.is_rigid(side)) {
                if self[left].head != self[right].head {
                    return Ok(Ok(None));
                }
                stack.extend(self.items(left).into_iter().zip(self.items(right)).rev());
            } else if let [Some(left), Some(right)] =
                [left, right].map(|side| self.as_integer(side))
            {
                let Some(pair) = left.zip(right) else { return Ok(Ok(None)) };
                stack.push(pair);
            } else if self[left].sort.is_data() {
                conditions.push((left, right));
            } else {
                return Ok(Err(left));
            }
        }
        let mut tests = Vec::new();
        for (left, right) in conditions {
            let left = self.apply(left, &unifier)?;
            let right = self.apply(right, &unifier)?;
            tests.push(self.equation(left, right));
        }
        Ok(Ok(Some((unifier, tests))))
    }

    /// Makes each `_` in a positive literal a variable of its own, since two of them may differ.
    pub(crate) fn name_wildcards(
        &mut self,
        root: Id,
        mut variable: impl FnMut(&mut Self, Sort) -> Id,
    ) -> Id {
        let mut stack = vec![(root, false, false)];
        let mut built = Vec::new();
        while let Some((id, is_positive, is_ready)) = stack.pop() {
            let node = self[id].clone();
            if is_ready {
                let children = built.split_off(built.len() - node.children.len());
                built.push(if children == node.children {
                    id
                } else {
                    self.make(node.head, children, node.sort)
                });
            } else if node.head == Head::Wildcard && is_positive {
                built.push(variable(self, node.sort));
            } else if node.is_value {
                built.push(id);
            } else {
                let is_positive = is_positive || node.head == Head::Positive;
                stack.push((id, is_positive, true));
                stack.extend(node.children.iter().rev().map(|&child| (child, is_positive, false)));
            }
        }
        built[0]
    }

    /// The integer that a rational is; `Some(None)` if it is sure to be none.
    fn as_integer(&mut self, id: Id) -> Option<Option<Id>> {
        match self[id].head {
            Head::Unary(Unary::ToRat) => Some(Some(self[id].children[0])),
            _ => self.number(id).map(|number| number.to_integer().map(|whole| self.int(whole))),
        }
    }

    /// Whether its head is that of all its instances.
    pub(crate) fn is_rigid(&self, id: Id) -> bool {
        match self[id].head {
            Head::Unary(_) => self.kin(id).is_some(),
            _ => Self::is_constructor(&self[id]),
        }
    }

    /// The condition that two data are equal, in a form that can bind a lone variable.
    pub(crate) fn equation(&mut self, left: Id, right: Id) -> Id {
        for (mut variable, mut value) in [(left, right), (right, left)] {
            if self[variable].head == Head::Unary(Unary::Complement) {
                (variable, value) = (self.complement(variable), self.complement(value));
            }
            if self.is_variable(variable) && !self.variables(value).contains(&variable) {
                return self.premise(Head::Assign, [variable, value]);
            }
        }
        self.make(Head::Binary(Binary::Equal), vec![left, right], Sort::Bool)
    }
}
