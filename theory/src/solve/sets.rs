//! Set variables. A block, or the first bound of a set without one, gives the set a value: a `List`
//! of terms, or under an open distribution the set of a hypothesis. Its other premises are then tests.

use ptss_core::{Comparison, Limit, Rational};

use super::{Partial, Solver};
use crate::terms::{Head, Id, Terms, compare, product};
use crate::{Map, Outcome, Set};

impl Terms<'_> {
    /// The mass of a closed `Prob` premise's set, if all of it is in the support.
    pub(crate) fn mass(&self, premise: Id) -> Option<Rational> {
        let [distribution, set] = self.parts(premise);
        let branches: Map<Id, Rational> = (self[distribution].is_value
            || self[distribution].head == Head::Dirac)
            .then(|| self.branches(distribution))?
            .into_iter()
            .collect();
        self[set]
            .children
            .iter()
            .try_fold(Rational::ZERO, |mass, term| Some(&mass + branches.get(term)?))
    }

    fn set_of(&mut self, terms: impl IntoIterator<Item = Id>) -> Outcome<Id> {
        let terms = self.sorted(Set::from_iter(terms).into_iter().collect())?;
        Ok(self.list(terms))
    }
}

/// The members of a tuple, and the premises by which they satisfy a block.
type Witness = (Vec<Id>, Set<Id>);

impl Solver<'_, '_> {
    /// Matches each pattern against each term in the support of a distribution.
    pub(super) fn draw(
        &mut self,
        patterns: &[Id],
        distribution: Id,
        partial: &Partial,
    ) -> Outcome<Vec<Partial>> {
        let support = self.support(distribution, partial)?.unwrap_or_default();
        let draws = product(&vec![support; patterns.len()]).collect::<Vec<_>>();
        Ok(draws
            .into_iter()
            .filter_map(|draw| {
                self.extend(partial, &Vec::from_iter(patterns.iter().copied().zip(draw)))
            })
            .collect())
    }

    /// `None` if the distribution is open.
    fn support(&mut self, distribution: Id, partial: &Partial) -> Outcome<Option<Vec<Id>>> {
        let distribution = self.value(distribution, partial)?;
        let bounds = self.given(|head| matches!(head, Head::Prob(_)));
        let terms = &mut self.theory.terms;
        // An open Dirac distribution has a known support too, unless a hypothesis names a set for it.
        let is_dirac = terms[distribution].head == Head::Dirac
            && bounds.iter().all(|&bound| terms[bound].children[0] != distribution);
        let support = (terms[distribution].is_value || is_dirac)
            .then(|| terms.branches(distribution).into_iter().map(|branch| branch.0).collect());
        support.map(|support| terms.sorted(support)).transpose()
    }

    pub(super) fn prob(
        &mut self,
        item: Id,
        comparison: Comparison,
        partial: &Partial,
    ) -> Outcome<Vec<Partial>> {
        let [distribution, set, threshold] = self.theory.terms.parts(item);
        let patterns = self.theory.terms.items(set);
        let theta = self.value(distribution, partial)?;
        let is_finite = !self.theory.terms.is_variable(set);
        let mut choices = Vec::new();
        if !is_finite {
            choices.push((partial.clone(), partial.substitution[&set]));
        } else if let Some(support) = self.support(distribution, partial)? {
            for draw in product(&vec![support; patterns.len()]) {
                self.theory.terms.poll()?;
                if let Some(next) = self
                    .extend(partial, &Vec::from_iter(patterns.iter().copied().zip(draw.clone())))
                {
                    choices.push((next, self.theory.terms.set_of(draw)?));
                }
            }
        } else {
            for given in self.given(|head| matches!(head, Head::Prob(_))) {
                let set = self.theory.terms[given].children[1];
                let pairs =
                    Vec::from_iter(patterns.iter().copied().zip(self.theory.terms.items(set)));
                choices.extend(
                    (self.theory.terms[set].children.len() == patterns.len())
                        .then(|| self.extend(partial, &pairs))
                        .flatten()
                        .map(|extended| (extended, set)),
                );
            }
        }
        let mut found = Vec::new();
        for (mut next, set) in choices {
            let q = self.value(threshold, &next)?;
            let terms = &mut self.theory.terms;
            let premise = terms.premise(Head::Prob(comparison), [theta, set, q]);
            let holds = match terms.mass(premise).zip(terms.number(q)) {
                Some((mass, q)) if !terms.is_variable(set) => compare(comparison, &mass, &q),
                _ => self
                    .given(|head| matches!(head, Head::Prob(_)))
                    .into_iter()
                    .any(|given| self.implies(given, premise)),
            };
            next.premises.insert(premise);
            found.extend(holds.then_some(next));
        }
        Ok(found)
    }

    /// Whether one bound is the other, or a tighter one in the same direction.
    fn implies(&self, given: Id, wanted: Id) -> bool {
        let terms = &self.theory.terms;
        let [.., p] = terms.parts::<3>(given);
        let [.., q] = terms.parts::<3>(wanted);
        let (Head::Prob(have), Head::Prob(need)) = (&terms[given].head, &terms[wanted].head) else {
            return false;
        };
        let is_tighter = |(p, q): (Rational, Rational)| {
            have.is_upper_bound() == need.is_upper_bound() && compare(*need, &p, &q)
        };
        given == wanted
            || terms.parts::<2>(given) == terms.parts(wanted)
                && terms.number(p).zip(terms.number(q)).is_some_and(is_tighter)
    }

    pub(super) fn member(&mut self, item: Id, partial: &Partial) -> Outcome<Vec<Partial>> {
        let [member, set] = self.theory.terms.parts(item);
        let set = partial.substitution[&set];
        let terms = &self.theory.terms;
        let given = self
            .given(|head| *head == Head::Member)
            .into_iter()
            .map(|hypothesis| terms.parts(hypothesis));
        let members: Vec<Id> = given
            .filter(|&[_, of]| of == set)
            .map(|[member, _]| member)
            .chain(terms.items(set))
            .collect();
        Ok(members
            .into_iter()
            .filter_map(|value| self.extend(partial, &[(member, value)]))
            .collect())
    }

    /// Chooses the set of a `prob` premise that has no block.
    pub(super) fn choose_alone(
        &mut self,
        item: Id,
        items: &[Id],
        partial: &Partial,
    ) -> Outcome<Vec<Partial>> {
        let terms = &mut self.theory.terms;
        let set = terms[item].children[1];
        let element = terms.wildcard(ptss_core::Sort::Term);
        let lists = [vec![element], vec![set], Vec::new()].map(|items| terms.list(items));
        let block = terms.premise(Head::Block, lists);
        self.block(block, items, partial)
    }

    pub(super) fn block(
        &mut self,
        block: Id,
        items: &[Id],
        partial: &Partial,
    ) -> Outcome<Vec<Partial>> {
        let [elements, sets] =
            self.theory.terms.parts(block).map(|list| self.theory.terms.items(list));
        let mut pools = Vec::new();
        for &set in &sets {
            let Some(pool) = self.pool(set, items, partial)? else {
                return self.open_block(block, items, partial);
            };
            pools.push(pool);
        }
        let mut shared = self.theory.terms.shared(block, self.whole);
        shared.retain(|variable| {
            !partial.substitution.contains_key(variable)
                && self.theory.terms[*variable].sort != ptss_core::Sort::Set
        });
        let mut groups: Map<Vec<Id>, Vec<Witness>> = Map::default();
        for tuple in product(&pools) {
            let Some(start) =
                self.extend(partial, &Vec::from_iter(elements.iter().copied().zip(tuple.clone())))
            else {
                continue;
            };
            for way in self.alternatives(block, &start, &shared)? {
                groups
                    .entry(shared.iter().map(|variable| way.substitution[variable]).collect())
                    .or_default()
                    .push((tuple.clone(), way.premises));
            }
        }
        let mut found = Vec::new();
        for (values, witnesses) in groups {
            let covered = |at: usize| {
                Vec::from_iter(witnesses.iter().map(|witness| witness.0[at]).collect::<Set<_>>())
            };
            let options = sets
                .iter()
                .enumerate()
                .map(|(at, &set)| self.options(set, covered(at), items, partial))
                .collect::<Outcome<Vec<_>>>()?;
            let mut seen = Set::default();
            for allowed in product(&options) {
                self.theory.terms.poll()?;
                let inside: Vec<&Witness> = witnesses
                    .iter()
                    .filter(|witness| {
                        witness.0.iter().zip(&allowed).all(|(term, set)| set.contains(term))
                    })
                    .collect();
                let chosen = (0..sets.len())
                    .map(|at| self.theory.terms.set_of(inside.iter().map(|witness| witness.0[at])))
                    .collect::<Outcome<Vec<_>>>()?;
                let pairs = Vec::from_iter(
                    shared.iter().chain(&sets).copied().zip(values.iter().chain(&chosen).copied()),
                );
                if let Some(mut next) = self
                    .extend(partial, &pairs)
                    .filter(|_| !inside.is_empty() && seen.insert(chosen))
                {
                    next.premises.extend(inside.iter().flat_map(|witness| &witness.1));
                    found.push(next);
                }
            }
        }
        Ok(found)
    }

    /// The ways in which the elements bound in `start` satisfy a block.
    fn alternatives(
        &mut self,
        block: Id,
        start: &Partial,
        shared: &Set<Id>,
    ) -> Outcome<Vec<Partial>> {
        let mut ways = Vec::new();
        for alternative in self.theory.terms.items(block).split_off(2) {
            ways.extend(self.nested(
                &self.theory.terms.items(alternative),
                start.clone(),
                shared,
            )?);
        }
        Ok(ways)
    }

    /// The terms that a set may have; `None` if it is open.
    fn pool(&mut self, set: Id, items: &[Id], partial: &Partial) -> Outcome<Option<Vec<Id>>> {
        if let Some(&value) = partial.substitution.get(&set) {
            return Ok(
                (!self.theory.terms.is_variable(value)).then(|| self.theory.terms.items(value))
            );
        }
        let distributions: Vec<Id> = self
            .theory
            .terms
            .bounds(items, set)
            .iter()
            .map(|&bound| self.theory.terms[bound].children[0])
            .collect();
        let supports = distributions
            .into_iter()
            .map(|distribution| self.support(distribution, partial))
            .collect::<Outcome<Option<Vec<_>>>>()?;
        Ok(supports
            .and_then(|all| {
                all.into_iter().map(Set::from_iter).reduce(|common, next| &common & &next)
            })
            .map(Vec::from_iter))
    }

    /// The values worth trying for a set: all that qualify, unless something can fail for having too many.
    fn options(
        &self,
        set: Id,
        qualified: Vec<Id>,
        items: &[Id],
        partial: &Partial,
    ) -> Outcome<Vec<Set<Id>>> {
        let terms = &self.theory.terms;
        let is_upper = |bound: &Id| matches!(terms[*bound].head, Head::Prob(comparison) if comparison.is_upper_bound());
        let is_inside = |item: &Id| {
            terms[*item].head == Head::Block
                && terms[*item].children[2..]
                    .iter()
                    .any(|&alternative| terms.variables(alternative).contains(&set))
        };
        if partial.substitution.contains_key(&set)
            || !terms.bounds(items, set).iter().any(is_upper) && !items.iter().any(is_inside)
        {
            return Ok(vec![qualified.into_iter().collect()]);
        }
        if qualified.len() > terms.specification.runtime().limits().subset_support {
            return Err(terms.limit(Limit::SubsetSupport));
        }
        let either: Vec<_> = qualified.into_iter().map(|term| vec![Some(term), None]).collect();
        product(&either)
            .map(|subset| terms.poll().map(|()| subset.into_iter().flatten().collect()))
            .collect()
    }

    /// Under an open distribution the sets must be those of hypotheses, and the block must follow
    /// from each alternative of theirs.
    fn open_block(&mut self, block: Id, items: &[Id], partial: &Partial) -> Outcome<Vec<Partial>> {
        let [elements, sets] =
            self.theory.terms.parts(block).map(|list| self.theory.terms.items(list));
        let mut candidates = Vec::new();
        for &set in &sets {
            let theta = self
                .theory
                .terms
                .bounds(items, set)
                .first()
                .map(|&bound| self.value(self.theory.terms[bound].children[0], partial))
                .transpose()?;
            let terms = &self.theory.terms;
            let given = self
                .given(|head| matches!(head, Head::Prob(_)))
                .into_iter()
                .map(|hypothesis| terms.parts(hypothesis));
            let given = given.filter(|&[other, set]| {
                theta.is_none_or(|theta| theta == other) && terms.is_variable(set)
            });
            candidates.push(Vec::from_iter(given.map(|[_, set]| set).collect::<Set<_>>()));
        }
        let mut found = Vec::new();
        for theirs in product(&candidates) {
            let Some(next) =
                self.extend(partial, &Vec::from_iter(sets.iter().copied().zip(theirs.clone())))
            else {
                continue;
            };
            let terms = &self.theory.terms;
            if terms[block].children[2..]
                .iter()
                .any(|&alternative| terms[alternative].children.is_empty())
            {
                found.push(next);
            } else if let Some(given) =
                terms.block_of(&self.given(|head| *head == Head::Block), theirs[0])
            {
                let [their_elements, their_sets] = terms.parts(given).map(|list| terms.items(list));
                let element = |set: &Id| {
                    Some(their_elements[their_sets.iter().position(|theirs| theirs == set)?])
                };
                let members = theirs.iter().map(element).collect::<Option<Vec<_>>>();
                if let Some(members) = members {
                    found.extend(self.follows(
                        block,
                        given,
                        &Vec::from_iter(elements.iter().copied().zip(members)),
                        next,
                    )?);
                }
            }
        }
        Ok(found)
    }

    /// `partial` with the values that the block shares, for each choice of them that works in every
    /// alternative of the hypothesis `given`.
    fn follows(
        &mut self,
        block: Id,
        given: Id,
        elements: &[(Id, Id)],
        partial: Partial,
    ) -> Outcome<Vec<Partial>> {
        let terms = &mut self.theory.terms;
        let mut shared = terms.shared(block, self.whole);
        shared.retain(|variable| !partial.substitution.contains_key(variable));
        // What a hypothesis' block keeps to itself may differ for each member.
        let outer =
            self.theory.hypotheses.iter().flatten().filter(|&&hypothesis| hypothesis != given);
        let local = &terms.variables(given)
            - &outer.flat_map(|&hypothesis| terms.variables(hypothesis)).collect::<Set<_>>();
        let mut partials = vec![partial];
        for alternative in terms.items(given).split_off(2) {
            let height = self.assumed.len();
            self.assumed.extend(self.theory.terms.items(alternative));
            let mut next = Map::default();
            for partial in &partials {
                let Some(start) = self.extend(partial, elements) else { continue };
                for way in self.alternatives(block, &start, &shared)? {
                    let values: Vec<Id> =
                        shared.iter().map(|variable| way.substitution[variable]).collect();
                    let mut kept = Partial { premises: way.premises, ..partial.clone() };
                    kept.substitution.extend(shared.iter().copied().zip(values.clone()));
                    if values
                        .iter()
                        .all(|&value| self.theory.terms.variables(value).is_disjoint(&local))
                    {
                        next.entry(values).or_insert(kept);
                    }
                }
            }
            self.assumed.truncate(height);
            partials = next.into_values().collect();
        }
        Ok(partials)
    }
}
