//! Extends substitutions by a rule's premises, one at a time.

use ptss_core::Limit;
use ptss_frontend::Report;

use super::{Cause, Instance, Oracle, Partial, Solver, Theory, order};
use crate::terms::{Head, Id, Rule};
use crate::{Outcome, Set};

impl<'a, 's> Solver<'a, 's> {
    pub(super) fn new(
        theory: &'a mut Theory<'s>,
        oracle: &'a mut dyn Oracle,
        rule: &'a Rule,
        asked: Id,
    ) -> Self {
        let whole = rule.node(&mut theory.terms);
        Self {
            theory,
            oracle,
            rule,
            whole,
            asked,
            assumed: Vec::new(),
            depth: 0,
            keeps_atoms: false,
            causes: Vec::new(),
            causes_in_block: Vec::new(),
            failed_items: Vec::new(),
        }
    }

    pub(super) fn instances(
        &mut self,
        start: Partial,
        source: Option<Id>,
    ) -> Outcome<Vec<Instance>> {
        let (rule, mut instances) = (self.rule, Vec::new());
        let needed = self.theory.terms.variables(rule.conclusion);
        for partial in self.solve(&rule.items, vec![start], &needed)? {
            let mut parts = self.theory.terms.items(rule.conclusion);
            if let Some(source) = source {
                parts = vec![source, self.value(parts[1], &partial)?, parts[2]];
                if !self.theory.terms.covers(self.asked, parts[1]) {
                    continue;
                }
            }
            let last = parts.len() - 1;
            parts[last] = self.value(parts[last], &partial)?;
            let conclusion =
                self.theory.terms.premise(self.theory.terms[rule.conclusion].head.clone(), parts);
            instances.push(Instance {
                rule: rule.name.clone(),
                conclusion,
                premises: partial.premises,
                substitution: partial.substitution,
            });
        }
        Ok(instances)
    }

    /// `id` under a partial instance. Outside an open proof it must come out closed.
    pub(super) fn value(&mut self, id: Id, partial: &Partial) -> Outcome<Id> {
        let terms = &mut self.theory.terms;
        let value = terms.apply(id, &partial.substitution)?;
        if let Some((part, cause)) = terms.fault(value) {
            return Err(Report::error(format!(
                "in `{}`, `{}` {cause}",
                self.rule.name,
                terms.show(part)?
            )));
        }
        if self.theory.hypotheses.is_none() && !terms.is_closed(value) {
            return Err(Report::error(format!(
                "in `{}`, `{}` has a fault and cannot be evaluated",
                self.rule.name,
                terms.show(value)?
            )));
        }
        Ok(value)
    }

    /// The hypotheses with this head.
    pub(super) fn given(&self, accept: impl Fn(&Head) -> bool) -> Vec<Id> {
        let all = self.theory.hypotheses.iter().flatten().chain(&self.assumed);
        all.copied().filter(|&item| accept(&self.theory.terms[item].head)).collect()
    }

    /// `partial` extended so that each pattern matches its value.
    pub(super) fn extend(&mut self, partial: &Partial, pairs: &[(Id, Id)]) -> Option<Partial> {
        let mut next = partial.clone();
        let terms = &mut self.theory.terms;
        pairs
            .iter()
            .all(|&(pattern, value)| {
                terms.matches(pattern, value, &mut next.substitution, &mut next.later)
            })
            .then_some(next)
    }

    /// Takes all the items, and binds `needed` too.
    pub(super) fn solve(
        &mut self,
        items: &[Id],
        mut partials: Vec<Partial>,
        needed: &Set<Id>,
    ) -> Outcome<Vec<Partial>> {
        let mut items = items.to_vec();
        loop {
            partials = partials
                .into_iter()
                .filter_map(|partial| self.catch_up(partial).transpose())
                .collect::<Outcome<_>>()?;
            let Some(step) = self.next_step(&items, &partials, needed)? else {
                return Ok(partials);
            };
            let mut next = Vec::new();
            for partial in &partials {
                self.theory.terms.poll()?;
                if self.depth == 0 {
                    self.causes_in_block.clear();
                }
                let found = self.take(step, &items, partial)?;
                if let (order::Step::Item(at) | order::Step::Choose(at), []) = (step, &found[..]) {
                    self.fail(items[at], &items, partial)?;
                }
                next.extend(found);
                if next.len() > self.theory.terms.specification.runtime().limits().branching {
                    return Err(self.theory.terms.limit(Limit::Branching));
                }
            }
            if let order::Step::Item(position) = step {
                items.remove(position);
            }
            partials = next;
        }
    }

    /// Settles the expressions in patterns whose variables are known, and drops an instance whose
    /// label is known not to be asked for.
    fn catch_up(&mut self, mut partial: Partial) -> Outcome<Option<Partial>> {
        for (expression, value) in std::mem::take(&mut partial.later) {
            if !self.is_known(expression, &partial) {
                partial.later.push((expression, value));
            } else if self.value(expression, &partial)? != value {
                return self.mismatch(expression, value, &partial).map(|()| None);
            }
        }
        let terms = &mut self.theory.terms;
        if let (0, &[_, label, _]) = (self.depth, &terms[self.rule.conclusion].children[..])
            && terms
                .variables(label)
                .iter()
                .all(|variable| partial.substitution.contains_key(variable))
        {
            let label = terms.apply(label, &partial.substitution)?;
            if terms[label].is_value && !terms.covers(self.asked, label) {
                self.causes.extend((!partial.premises.is_empty()).then_some(Cause::Label(label)));
                return Ok(None);
            }
        }
        Ok(Some(partial))
    }

    pub(super) fn is_known(&self, id: Id, partial: &Partial) -> bool {
        self.theory
            .terms
            .variables(id)
            .iter()
            .all(|variable| partial.substitution.contains_key(variable))
    }

    fn take(
        &mut self,
        step: order::Step,
        items: &[Id],
        partial: &Partial,
    ) -> Outcome<Vec<Partial>> {
        let item = match step {
            order::Step::Item(position) => items[position],
            order::Step::Choose(position) => {
                return self.choose_alone(items[position], items, partial);
            }
            order::Step::Support(member, distribution) => {
                return self.draw(&[member], distribution, partial);
            }
            order::Step::Universe(variable) => {
                let universe = self.theory.universe.clone();
                return Ok(universe
                    .into_iter()
                    .filter_map(|term| self.extend(partial, &[(variable, term)]))
                    .collect());
            }
        };
        match self.theory.terms[item].head {
            Head::Positive => self.positive(item, partial),
            Head::Negative => Ok(self.negative(&[(item, partial)], partial)?.into_iter().collect()),
            Head::ForAll => self.for_all(item, partial),
            Head::Prob(comparison) => self.prob(item, comparison, partial),
            Head::Member => self.member(item, partial),
            Head::Block => self.block(item, items, partial),
            _ => self.condition(item, partial),
        }
    }

    pub(super) fn positive(&mut self, item: Id, partial: &Partial) -> Outcome<Vec<Partial>> {
        let [source, label, target] = self.theory.terms.parts(item);
        let source = self.value(source, partial)?;
        let asked = self.ask(label, partial)?;
        let query = self.theory.terms.premise(Head::Negative, [source, asked]);
        let mut literals = self.oracle.transitions(&mut self.theory.terms, query)?;
        let terms = &self.theory.terms;
        literals.extend(self.assumed.iter().filter(|&&assumed| {
            terms[assumed].head == Head::Positive && terms.answers(query, assumed)
        }));
        let take = |literal: Id| {
            let [_, found, reached] = self.theory.terms.parts(literal);
            let mut next = self.extend(partial, &[(label, found), (target, reached)])?;
            next.premises.extend((!self.assumed.contains(&literal)).then_some(literal));
            Some(next)
        };
        Ok(literals.into_iter().filter_map(take).collect())
    }

    /// The labels that a premise has to ask for: what the query asks, if its label is the conclusion's.
    pub(super) fn ask(&mut self, label: Id, partial: &Partial) -> Outcome<Id> {
        let is_known = self.is_known(label, partial);
        let terms = &mut self.theory.terms;
        let ours = terms[self.rule.conclusion].children[1];
        if !is_known
            && terms[self.asked].head != Head::Wildcard
            && (label == ours || terms.complement(label) == ours)
        {
            return Ok(if label == ours { self.asked } else { terms.complement(self.asked) });
        }
        self.loosen(label, partial, 0)
    }

    /// A pattern with wildcards for what is not known yet.
    pub(super) fn loosen(&mut self, pattern: Id, partial: &Partial, depth: usize) -> Outcome<Id> {
        let node = self.theory.terms[pattern].clone();
        if self.is_known(pattern, partial) {
            return self.value(pattern, partial);
        }
        let has_shape = matches!(node.head, Head::Construct(_) | Head::Cons)
            || self.theory.terms.kin(pattern).is_some();
        if !has_shape || depth > ptss_eval::Plan::PATTERN_DEPTH {
            return Ok(self.theory.terms.wildcard(node.sort));
        }
        if node.head == Head::Cons {
            // A long list is no deeper than a short one.
            let (mut items, mut rest) = (Vec::new(), pattern);
            while self.theory.terms[rest].head == Head::Cons {
                let [item, tail] = self.theory.terms.parts(rest);
                items.push(self.loosen(item, partial, depth + 1)?);
                rest = tail;
            }
            let rest = self.loosen(rest, partial, depth + 1)?;
            return Ok(items.into_iter().rfold(rest, |rest, item| {
                self.theory.terms.make(Head::Cons, vec![item, rest], node.sort)
            }));
        }
        let children = node
            .children
            .iter()
            .map(|&child| self.loosen(child, partial, depth + 1))
            .collect::<Outcome<_>>()?;
        Ok(self.theory.terms.make(node.head, children, node.sort))
    }

    /// `partial` with some negative premises, each under a partial instance of its own, if all hold.
    pub(super) fn negative(
        &mut self,
        denials: &[(Id, &Partial)],
        partial: &Partial,
    ) -> Outcome<Option<Partial>> {
        let (mut next, mut holds) = (partial.clone(), true);
        for &(denial, under) in denials {
            let query = self.value(denial, under)?;
            let terms = &mut self.theory.terms;
            if !self.assumed.iter().any(|&assumed| {
                terms[assumed].head == Head::Negative && terms.answers(assumed, query)
            }) {
                holds &= self.oracle.denies(terms, query)?;
                next.premises.insert(query);
            }
        }
        Ok(holds.then_some(next))
    }

    pub(super) fn for_all(&mut self, item: Id, partial: &Partial) -> Outcome<Vec<Partial>> {
        let [_, conditions, denials] = self.theory.terms.parts(item);
        let outer = self
            .theory
            .terms
            .variables(conditions)
            .into_iter()
            .filter_map(|variable| partial.substitution.get(&variable));
        let is_open = outer.into_iter().any(|&value| !self.theory.terms[value].is_value);
        let given = self.given(|head| *head == Head::ForAll);
        let is_given = given.into_iter().any(|hypothesis| {
            self.theory.terms.is_instance(item, hypothesis, &mut partial.substitution.clone())
        });
        if is_given || is_open {
            return Ok(is_given.then(|| partial.clone()).into_iter().collect());
        }
        let conditions = self.theory.terms.items(conditions);
        let needed = self.theory.terms.variables(denials);
        let cases = self.nested(&conditions, partial.clone(), &needed)?;
        let denials = self.theory.terms.items(denials);
        let all: Vec<_> = cases
            .iter()
            .flat_map(|case| denials.iter().map(move |&denial| (denial, case)))
            .collect();
        Ok(self.negative(&all, partial)?.into_iter().collect())
    }

    pub(super) fn nested(
        &mut self,
        items: &[Id],
        start: Partial,
        needed: &Set<Id>,
    ) -> Outcome<Vec<Partial>> {
        self.depth += 1;
        let found = self.solve(items, vec![Partial { later: Vec::new(), ..start }], needed);
        self.depth -= 1;
        found
    }
}
