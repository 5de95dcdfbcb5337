//! Builds a node from parts that are already simplified, computing what can be computed.

use ptss_core::{Binary, Rational, Sort, Unary};

use super::{Head, Id, Terms, compare, product};
use crate::Map;

impl Terms<'_> {
    /// The result has `sort`, even if a distribution turns out to be a term.
    pub(crate) fn make(&mut self, head: Head, mut children: Vec<Id>, sort: Sort) -> Id {
        if matches!(head, Head::LabelSet | Head::Mixture | Head::Collect | Head::Sum) {
            children = self.flatten(&children);
        }
        let simpler = self.simplify(&head, &children, sort);
        let id = simpler.unwrap_or_else(|| {
            let is_sampled = children.iter().any(|&child| self[child].head == Head::Sample);
            let sort = match head {
                Head::Apply(_) if !is_sampled => Sort::Term,
                Head::Call(id) if !is_sampled => {
                    self.functions.get(&id).map_or(sort, |function| self[function.body].sort)
                }
                _ => sort,
            };
            let is_built = matches!(
                head,
                Head::Label(_)
                    | Head::Whole(_)
                    | Head::Construct(_)
                    | Head::Cons
                    | Head::Entry
                    | Head::Apply(_)
                    | Head::Dirac
                    | Head::Branch
                    | Head::Unary(Unary::Complement)
            );
            let is_value = is_built && children.iter().all(|&child| self[child].is_value);
            self.intern(head, children, sort, is_value)
        });
        if sort == Sort::Dist && self[id].sort == Sort::Term { self.dirac(id) } else { id }
    }

    pub(crate) fn dirac(&mut self, term: Id) -> Id {
        self.intern(Head::Dirac, vec![term], Sort::Dist, self[term].is_value)
    }

    pub(crate) fn complement(&mut self, label: Id) -> Id {
        self.make(Head::Unary(Unary::Complement), vec![label], Sort::Label)
    }

    /// Replaces each `List`, however nested, by its items.
    pub(super) fn flatten(&self, items: &[Id]) -> Vec<Id> {
        let (mut stack, mut flat): (Vec<Id>, _) =
            (items.iter().rev().copied().collect(), Vec::new());
        while let Some(id) = stack.pop() {
            if self[id].head == Head::List {
                stack.extend(self[id].children.iter().rev())
            } else {
                flat.push(id)
            }
        }
        flat
    }

    fn simplify(&mut self, head: &Head, children: &[Id], sort: Sort) -> Option<Id> {
        let are_values = children.iter().all(|&child| self[child].is_value);
        match (head, children) {
            (Head::Unary(operation @ (Unary::Not | Unary::Complement)), &[only])
                if self[only].head == Head::Unary(*operation) =>
            {
                Some(self[only].children[0])
            }
            (Head::Unary(operation), &[only]) => self.unary(*operation, only),
            (Head::Binary(Binary::Equal), &[left, right]) => {
                let differ =
                    self.kin(left).zip(self.kin(right)).is_some_and(|(left, right)| left != right);
                (left == right || are_values || differ).then(|| self.bool(left == right))
            }
            (Head::Binary(operation), &[left, right])
                if !matches!(self[left].sort, Sort::Int | Sort::Rat) =>
            {
                are_values.then(|| self.combine(*operation, left, right))?
            }
            (Head::Collect, items) => self.collect(items, sort),
            (Head::Sum, items) => self.sum(items, sort),
            (Head::Guard, &[condition, item]) => match self[condition].head {
                Head::Bool(truth) => Some(if truth { item } else { self.list([]) }),
                _ => None,
            },
            (Head::For | Head::ForBranch, &[_, _, item])
                if self[item].head == Head::List && self[item].children.is_empty() =>
            {
                Some(item)
            }
            (Head::OrElse, &[operands, unit]) if self[operands].head == Head::List => {
                Some(if self.flatten(&[operands]).is_empty() {
                    self.list([unit])
                } else {
                    operands
                })
            }
            (Head::Binary(operation), &[left, right]) => self.binary(*operation, left, right, sort),
            (Head::If, &[condition, yes, no]) => match self[condition].head {
                Head::Bool(truth) => Some(if truth { yes } else { no }),
                _ => None,
            },
            (Head::In, &[member, domain]) => {
                self.membership(member, domain).map(|truth| self.bool(truth))
            }
            (Head::LabelSet, members) if are_values => {
                let is_absorbed = |&member: &Id| {
                    !self.is_whole(member)
                        && members.iter().any(|&other| {
                            self.is_whole(other) && self.kin(other) == self.kin(member)
                        })
                };
                let mut members: Vec<Id> =
                    members.iter().copied().filter(|member| !is_absorbed(member)).collect();
                members.sort_unstable();
                members.dedup();
                Some(self.intern(Head::LabelSet, members, Sort::Labels, true))
            }
            (Head::Sample, &[only]) if self[only].head == Head::Dirac => {
                Some(self[only].children[0])
            }
            (Head::Branch, &[weight, _]) if self.number(weight) == Some(Rational::ZERO) => {
                Some(self.list([]))
            }
            (Head::Mixture, &[only])
                if self[only].head == Head::Branch
                    && self.number(self[only].children[0]) == Some(Rational::ONE) =>
            {
                Some(self[only].children[1])
            }
            (Head::Mixture, branches) if are_values => {
                let parts: Vec<[Id; 2]> =
                    branches.iter().map(|&branch| self.parts(branch)).collect();
                let parts = parts
                    .into_iter()
                    .map(|[weight, part]| Some((self.number(weight)?, part)))
                    .collect::<Option<Vec<_>>>()?;
                let scaled = parts.iter().flat_map(|(scale, part)| {
                    self.branches(*part).into_iter().map(move |(term, p)| (term, scale * &p))
                });
                self.distribution(scaled.collect())
            }
            (Head::Apply(_), arguments) => {
                let draws = self.draws(arguments)?.into_iter();
                let outcomes = draws
                    .map(|(arguments, p)| (self.make(head.clone(), arguments, Sort::Term), p))
                    .collect();
                self.distribution(outcomes)
            }
            (&Head::Fold { operator, right, sampled }, [indices @ .., operands])
                if self[*operands].head == Head::List =>
            {
                let mut operands = self.flatten(&[*operands]);
                if right {
                    operands.reverse();
                }
                operands.into_iter().reduce(|done, next| {
                    let pair = if right { [next, done] } else { [done, next] };
                    let pair = [0, 1].map(|at| match (sampled[at], self[pair[at]].sort) {
                        (true, Sort::Dist) => self.make(Head::Sample, vec![pair[at]], Sort::Term),
                        (false, Sort::Term) => self.dirac(pair[at]),
                        _ => pair[at],
                    });
                    self.make(Head::Apply(operator), [indices, &pair].concat(), sort)
                })
            }
            _ => None,
        }
    }

    /// If some arguments are sampled and all are closed: each outcome with its probability.
    pub(super) fn draws(&self, arguments: &[Id]) -> Option<Vec<(Vec<Id>, Rational)>> {
        arguments.iter().find(|&&argument| self[argument].head == Head::Sample)?;
        let outcomes = |&argument: &Id| match self[argument].head {
            Head::Sample => Some(self[argument].children[0])
                .filter(|&drawn| self[drawn].is_value)
                .map(|drawn| self.branches(drawn)),
            _ => self[argument].is_value.then(|| vec![(argument, Rational::ONE)]),
        };
        let outcomes = arguments.iter().map(outcomes).collect::<Option<Vec<_>>>()?;
        let size = outcomes.iter().map(Vec::len).fold(1, usize::saturating_mul);
        let join = |draw: Vec<(Id, Rational)>| {
            (
                draw.iter().map(|branch| branch.0).collect(),
                draw.iter().fold(Rational::ONE, |p, branch| &p * &branch.1),
            )
        };
        (size <= self.specification.runtime().limits().branching)
            .then(|| product(&outcomes).map(join).collect())
    }

    /// The closed distribution with these branches, if they make one.
    pub(super) fn distribution(&mut self, branches: Vec<(Id, Rational)>) -> Option<Id> {
        let mut merged = Map::<Id, Rational>::default();
        let mut sum = Rational::ZERO;
        for (term, p) in branches {
            sum = &sum + Some(&p).filter(|&p| *p > Rational::ZERO)?;
            merged.entry(term).and_modify(|total| *total = &*total + &p).or_insert(p);
        }
        merged.sort_unstable_keys();
        match (sum == Rational::ONE, merged.len()) {
            (false, _) => None,
            (_, 1) => Some(self.dirac(*merged.first()?.0)),
            _ => {
                let branch = |(term, p)| {
                    let children = vec![self.rat(p), self.dirac(term)];
                    self.intern(Head::Branch, children, Sort::Dist, true)
                };
                let branches = merged.into_iter().map(branch).collect();
                Some(self.intern(Head::Mixture, branches, Sort::Dist, true))
            }
        }
    }

    /// What is wrong with a part of `root` that no values for its variables can mend.
    pub(crate) fn fault(&self, root: Id) -> Option<(Id, String)> {
        self.walk(root, |node| {
            !matches!(
                node.head,
                Head::If | Head::For | Head::ForBranch | Head::OrElse | Head::Match
            )
        })
        .find_map(|id| {
            let children = &self[id].children;
            let cause = match self[id].head {
                Head::Mixture => {
                    let weight = |&branch: &Id| {
                        self.number(self[branch].children[0])
                            .filter(|_| self[branch].head == Head::Branch)
                    };
                    let weights = children.iter().map(weight).collect::<Option<Vec<_>>>()?;
                    let sum = weights.iter().fold(Rational::ZERO, |sum, weight| &sum + weight);
                    match weights.iter().any(|weight| *weight < Rational::ZERO) {
                        true => "has a negative weight".to_owned(),
                        false => (sum != Rational::ONE)
                            .then(|| format!("has weights that sum to {sum}, not 1"))?,
                    }
                }
                Head::Binary(_) | Head::Unary(_)
                    if children.iter().all(|&child| self[child].is_value) =>
                {
                    "cannot be evaluated".to_owned()
                }
                _ => return None,
            };
            Some((id, cause))
        })
    }

    fn uncomplemented(&self, label: Id) -> (&Head, bool) {
        match self[label].head {
            Head::Unary(Unary::Complement) => (&self[self[label].children[0]].head, true),
            ref head => (head, false),
        }
    }

    /// The family and polarity of a label, if they are plain to see.
    pub(crate) fn kin(&self, label: Id) -> Option<(ptss_core::Family, bool)> {
        match self.uncomplemented(label) {
            (Head::Label(family) | Head::Whole(family), is_complement) => {
                Some((*family, is_complement))
            }
            _ => None,
        }
    }

    pub(crate) fn is_whole(&self, member: Id) -> bool {
        matches!(self.uncomplemented(member).0, Head::Whole(_))
    }

    fn membership(&self, member: Id, domain: Id) -> Option<bool> {
        if self[domain].head == Head::Range {
            let [low, high] = self.parts(domain);
            return Some((self.number(low)?..=self.number(high)?).contains(&self.number(member)?));
        }
        if self[domain].sort != Sort::Labels {
            let is_member =
                || self.members(domain).into_iter().any(|other| self.key(other) == member);
            return (self[domain].is_value && self[member].is_value).then(is_member);
        }
        let kin = self.kin(member).filter(|_| self[domain].is_value)?;
        let relatives: Vec<Id> = self[domain]
            .children
            .iter()
            .copied()
            .filter(|&other| self.kin(other) == Some(kin))
            .collect();
        let is_member = relatives.iter().any(|&other| other == member || self.is_whole(other));
        (is_member || relatives.is_empty() || self[member].is_value).then_some(is_member)
    }

    fn unary(&mut self, operation: Unary, operand: Id) -> Option<Id> {
        match (operation, &self[operand].head) {
            (Unary::Not, Head::Bool(truth)) => return Some(self.bool(!truth)),
            (Unary::Length, _) => return self.length(operand),
            (Unary::Field(of, position), _) => return self.field(of, position, operand),
            _ => {}
        }
        let number = self.number(operand)?;
        match operation {
            Unary::Floor => Some(self.int(number.floor()?)),
            Unary::Ceil => Some(self.int(number.ceil()?)),
            Unary::ToRat => Some(self.rat(number)),
            Unary::Abs if number >= Rational::ZERO => Some(operand),
            _ => self.in_sort(-&number, self[operand].sort),
        }
    }

    pub(super) fn binary(
        &mut self,
        operation: Binary,
        left: Id,
        right: Id,
        sort: Sort,
    ) -> Option<Id> {
        let m = self.number(left)?;
        let n = self.number(right)?;
        let result = match operation {
            Binary::Compare(comparison) => return Some(self.bool(compare(comparison, &m, &n))),
            Binary::Equal => return Some(self.bool(m == n)),
            Binary::Add => &m + &n,
            Binary::Subtract => &m - &n,
            Binary::Multiply => &m * &n,
            Binary::Divide => m.checked_div(&n)?,
            Binary::Remainder => i64::try_from(
                i128::from(m.to_integer()?).checked_rem_euclid(n.to_integer()?.into())?,
            )
            .ok()?
            .into(),
            Binary::Min => m.min(n),
            Binary::Max => m.max(n),
            Binary::Quotient => m.checked_div(&n)?.floor()?.into(),
            Binary::Power if sort == Sort::Rat || !n.is_negative() => m.checked_pow(
                n.to_integer()?,
                self.specification.runtime().limits().digits.max(20),
            )?,
            _ => return None,
        };
        self.in_sort(result, sort)
    }

    pub(super) fn in_sort(&mut self, number: Rational, sort: Sort) -> Option<Id> {
        match sort {
            Sort::Int => Some(self.int(number.to_integer()?)),
            _ => (number.digits() <= self.specification.runtime().limits().digits)
                .then(|| self.rat(number)),
        }
    }
}
