//! Replaces each positive premise on a compound term by the premises of the rules that conclude it.

use ptss_core::{Operator, Sort, Unary};

use super::saturate::Progress;
use super::subsume::Fuel;
use super::{Derived, Stop};
use crate::terms::{Head, Id, Rule, Substitution, Terms};
use crate::{Map, Set};

/// How many nodes all unfoldings of one given rule may add up to. It bounds the time to seconds.
const WORK: usize = 3_000_000;

type Step<T = Vec<Derived>> = Result<T, Stop>;

pub(super) struct Unfolder<'a, 's> {
    pub(super) terms: &'a mut Terms<'s>,
    /// The given rules for each operator, as positions in `progress`.
    pub(super) defining: &'a Map<Option<Operator>, Vec<usize>>,
    pub(super) progress: &'a [Progress],
    /// The operators whose rules were used.
    pub(super) read: Set<Option<Operator>>,
    pub(super) work: usize,
    pub(super) fuel: Fuel,
}

impl Derived {
    /// With `items` in place of the one at `position`.
    fn replacing(&self, position: usize, items: &[Id]) -> Self {
        let mut result = self.clone();
        result.rule.items.splice(position..=position, items.iter().copied());
        result
    }
}

impl Unfolder<'_, '_> {
    /// The rules that `given` unfolds to with the rules finished so far.
    pub(super) fn unfold(&mut self, given: Derived) -> Step {
        let rules = self.conjunction(given, &Set::default())?;
        rules.into_iter().filter_map(|rule| self.blocks(rule).transpose()).collect()
    }

    fn open<T>(&mut self, before: &str, id: Id, after: &str) -> Step<T> {
        Err(Stop::Open(format!("{before} `{:.200}` {after}", self.terms.show(id)?)))
    }

    /// Unfolds all but the blocks, and leaves the `frozen` variables unbound.
    fn conjunction(&mut self, start: Derived, frozen: &Set<Id>) -> Step {
        let mut stack = vec![start];
        let mut done = Vec::new();
        while let Some(mut derived) = stack.pop() {
            self.terms.poll()?;
            let whole = derived.rule.node(self.terms);
            self.work = self
                .work
                .saturating_add(self.terms[whole].size)
                .saturating_add(derived.origins.len());
            if self.work > WORK {
                return Err(Stop::Open("its unfoldings keep growing".to_owned()));
            }
            let [yes, no] = [true, false].map(|truth| self.terms.bool(truth));
            derived.rule.items = derived
                .rule
                .items
                .iter()
                .copied()
                .filter(|&item| item != yes)
                .collect::<Set<_>>()
                .into_iter()
                .collect();
            if !derived.rule.items.contains(&no) {
                match self.step(&derived, frozen)? {
                    Some(next) => stack.extend(next.into_iter().rev()),
                    None => done.push(derived),
                }
            }
        }
        Ok(done)
    }

    /// The rules that are together equivalent to `derived` and one step further, if there is a step.
    fn step(&mut self, derived: &Derived, frozen: &Set<Id>) -> Step<Option<Vec<Derived>>> {
        for position in 0..derived.rule.items.len() {
            if let Some(next) = self.condition(derived, position, frozen)? {
                return Ok(Some(next));
            }
        }
        let terms = &*self.terms;
        let compound = |head: Head| {
            derived.rule.items.iter().position(|&item| {
                terms[item].head == head && !terms.is_variable(terms[item].children[0])
            })
        };
        match (compound(Head::Positive), compound(Head::Member)) {
            (Some(position), _) => self.premise(derived, position, frozen).map(Some),
            (None, Some(position)) => self.member(derived, position).map(Some),
            (None, None) => Ok(None),
        }
    }

    /// Solves a condition that bound a variable, now that a pattern stands in its place.
    fn condition(
        &mut self,
        derived: &Derived,
        position: usize,
        frozen: &Set<Id>,
    ) -> Step<Option<Vec<Derived>>> {
        let terms = &mut *self.terms;
        let item = derived.rule.items[position];
        if !matches!(terms[item].head, Head::Assign | Head::In) {
            return Ok(None);
        }
        let [left, right] = terms.parts(item);
        let is_pattern =
            |id: Id| terms[id].is_value || terms.is_rigid(id) && terms[id].sort.is_data();
        if terms[item].head == Head::In {
            let values = if terms.is_rigid(left) { terms.enumerate(right)? } else { None };
            let equal =
                |value| derived.replacing(position, &[terms.premise(Head::Assign, [left, value])]);
            return Ok(values.map(|values| values.into_iter().map(equal).collect()));
        }
        if !is_pattern(left) || !is_pattern(right) {
            return Ok(None);
        }
        self.resolve(derived, position, &[(right, left)], &[], frozen)
            .map(|unified| Some(Vec::from_iter(unified)))
    }

    /// Unifies `pairs`, and puts `items` in place of the one at `position`.
    fn resolve(
        &mut self,
        derived: &Derived,
        position: usize,
        pairs: &[(Id, Id)],
        items: &[Id],
        frozen: &Set<Id>,
    ) -> Step<Option<Derived>> {
        let (unifier, mut tests) = match self.terms.unify(pairs, frozen)? {
            Ok(Some(unified)) => unified,
            Ok(None) => return Ok(None),
            Err(process) => {
                return self.open(
                    "no premise can say that a target is",
                    process,
                    "and nothing else",
                );
            }
        };
        tests.extend(items);
        let mut result = derived.replacing(position, &tests);
        // Conditions run in order and guard each other. Those that the new ones cannot feed stay first.
        let terms = &*self.terms;
        let is_guard = |item: &Id| {
            terms.is_condition(*item)
                && !tests.contains(item)
                && !terms.variables(*item).iter().any(|variable| unifier.contains_key(variable))
        };
        result.rule.items.sort_by_cached_key(|item| !is_guard(item));
        result.rule = result.rule.apply(self.terms, &unifier)?;
        Ok(Some(result))
    }

    fn premise(&mut self, derived: &Derived, position: usize, frozen: &Set<Id>) -> Step {
        let terms = &mut *self.terms;
        let [source, label, target] = terms.parts(derived.rule.items[position]);
        let operator = match terms[source].head {
            Head::Apply(operator) => Some(operator),
            Head::If => {
                let [condition, yes, no] = terms.parts(source);
                let denial = terms.make(Head::Unary(Unary::Not), vec![condition], Sort::Bool);
                let case = |(condition, source)| {
                    let mut case = derived.replacing(
                        position,
                        &[terms.premise(Head::Positive, [source, label, target])],
                    );
                    case.rule.items.push(condition);
                    case
                };
                return Ok([(condition, yes), (denial, no)].map(case).into());
            }
            Head::Call(_) => {
                let body = terms.unfold(source)?;
                return Ok(vec![derived.replacing(
                    position,
                    &[terms.premise(Head::Positive, [body, label, target])],
                )]);
            }
            _ => {
                return self.open(
                    "the shape of",
                    source,
                    "depends on data, so there is a rule for each value",
                );
            }
        };
        self.read.insert(operator);
        let progress = self.progress;
        let mut results = Vec::new();
        for inner in self
            .defining
            .get(&operator)
            .into_iter()
            .flatten()
            .flat_map(|&position| &progress[position].finished)
        {
            self.work += 1;
            let [its_source, its_label] = self.terms.parts(inner.rule.conclusion);
            let differ = |left: Id, right: Id| {
                left != right && self.terms[left].is_value && self.terms[right].is_value
            };
            if differ(source, its_source) || differ(label, its_label) {
                continue;
            }
            let whole = inner.rule.node(self.terms);
            let renaming = self.renaming(whole, &Set::default());
            let copy = inner.rule.apply(self.terms, &renaming)?;
            let pairs: Vec<_> = [source, label, target]
                .into_iter()
                .zip(self.terms.items(copy.conclusion))
                .collect();
            if let Some(mut result) =
                self.resolve(derived, position, &pairs, &copy.items, frozen)?
            {
                result.origins.extend(inner.origins.iter().cloned());
                results.push(result);
            }
        }
        Ok(results)
    }

    /// New variables for those of `root` that are not `kept`.
    fn renaming(&mut self, root: Id, kept: &Set<Id>) -> Substitution {
        self.terms
            .variables(root)
            .into_iter()
            .filter(|variable| !kept.contains(variable))
            .map(|variable| (variable, self.terms.fresh(variable)))
            .collect()
    }

    /// `t in Y` for a closed `t`. All bounds are lower bounds, so `Y` can take in any term of the
    /// support that satisfies its block.
    fn member(&mut self, derived: &Derived, position: usize) -> Step {
        let terms = &*self.terms;
        let items = &derived.rule.items;
        let [term, set] = terms.parts(items[position]);
        let bound = items.iter().find(|&&item| {
            matches!(terms[item].head, Head::Prob(_)) && terms[item].children[1] == set
        });
        let distribution = bound
            .map(|&item| terms[item].children[0])
            .filter(|&distribution| terms[distribution].is_value);
        let block = items.iter().copied().find(|&item| {
            terms[item].head == Head::Block
                && terms[terms[item].children[1]].children.contains(&set)
        });
        let elements = block.map(|block| terms.items(terms[block].children[0])).unwrap_or_default();
        let Some(distribution) = distribution.filter(|_| elements.len() < 2) else {
            return self.open(
                "the premise",
                items[position],
                "needs a rule for each closed instance of its set",
            );
        };
        if !terms.branches(distribution).iter().any(|branch| branch.0 == term) {
            return Ok(Vec::new());
        }
        let Some(block) = block else { return Ok(vec![derived.replacing(position, &[])]) };
        let whole = derived.rule.node(self.terms);
        let shared = self.terms.shared(block, whole);
        let mut instance = self.renaming(block, &shared);
        instance.insert(elements[0], term);
        let alternatives = self.terms.items(block).split_off(2).into_iter();
        let satisfying = |alternative| {
            let premises = self.terms.apply(alternative, &instance)?;
            Ok(derived.replacing(position, &self.terms.items(premises)))
        };
        alternatives.map(satisfying).collect()
    }

    /// Members may use different rules, so in a block the unfoldings become alternatives.
    fn blocks(&mut self, mut derived: Derived) -> Step<Option<Derived>> {
        for position in 0..derived.rule.items.len() {
            let block = derived.rule.items[position];
            if self.terms[block].head != Head::Block {
                continue;
            }
            let whole = derived.rule.node(self.terms);
            let mut children = self.terms.items(block);
            let mut frozen = self.terms.shared(block, whole);
            frozen.extend(self.terms.items(children[0]));
            let fixed: Substitution = frozen.iter().map(|&variable| (variable, variable)).collect();
            let mut kept: Vec<Rule> = Vec::new();
            for alternative in children.split_off(2) {
                let rule = Rule {
                    name: derived.rule.name.clone(),
                    conclusion: self.terms.list([]),
                    items: self.terms.items(alternative),
                };
                for Derived { rule, origins } in
                    self.conjunction(Derived { rule, origins: Set::default() }, &frozen)?
                {
                    if let Some(&bound) = rule
                        .items
                        .iter()
                        .find(|&&item| matches!(self.terms[item].head, Head::Prob(_)))
                    {
                        return self.open(
                            "each member of a set would need its own premise",
                            bound,
                            "and blocks do not nest",
                        );
                    }
                    self.work += kept.len();
                    // Only repeats go: a chosen member's premises must stay instances of the block's.
                    if !kept.iter().any(|earlier| {
                        self.fuel.subsumes(self.terms, earlier, &rule, &fixed)
                            && self.fuel.subsumes(self.terms, &rule, earlier, &fixed)
                    }) {
                        derived.origins.extend(origins);
                        kept.push(rule);
                    }
                }
            }
            if kept.is_empty() {
                return Ok(None);
            }
            for rule in kept {
                let items =
                    if rule.items.is_empty() { vec![self.terms.bool(true)] } else { rule.items };
                children.push(self.terms.list(items));
            }
            derived.rule.items[position] = self.terms.premise(Head::Block, children);
        }
        derived.rule = super::sharing::pin(self.terms, &derived.rule);
        Ok(Some(derived))
    }
}
