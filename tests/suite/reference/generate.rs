//! Random specifications whose models are finite.
//!
//! A term or distribution is *flat* if it holds only constants. Operators are applied only to flat
//! arguments, and constants have only flat targets, so no term grows deeper than one.

use fastrand::Rng;

use super::data::{self, Sort};
use super::syntax::{
    Bound, CONSTANTS, LABELS, Label, Name, Premise, Probability, Rule, Set, Specification, Term,
    VARIABLES,
};

pub(crate) struct Generator {
    pub(crate) rng: Rng,
    /// For structured data and functions on terms.
    data_rng: Rng,
    fresh: [usize; 4],
    rules: usize,
}

/// The variables bound so far; each process variable with whether it is flat.
#[derive(Clone, Default)]
struct Scope {
    terms: Vec<(Name, bool)>,
    distributions: Vec<(Name, bool)>,
    labels: Vec<Name>,
}

fn push<T>(items: &mut Vec<T>, item: T) -> &T {
    items.push(item);
    &items[items.len() - 1]
}

impl Generator {
    pub(crate) fn new(seed: u64) -> Self {
        Self { rng: Rng::with_seed(seed), data_rng: Rng::with_seed(!seed), fresh: [0; 4], rules: 0 }
    }

    pub(crate) fn specification(&mut self) -> Specification {
        let mut rules: Vec<Rule> = (0..self.rng.usize(3..8)).map(|_| self.rule_with(0)).collect();
        rules.extend((0..self.rng.usize(3..10)).map(|_| self.rule()));
        Specification {
            rules,
            above: (0..self.rng.usize(0..4)).map(|_| self.fact()).collect(),
            roots: (0..self.rng.usize(2..8)).map(|_| self.root()).collect(),
            universe: (0..self.rng.usize(1..4)).map(|_| self.constant()).collect(),
        }
    }

    pub(crate) fn rule(&mut self) -> Rule {
        if self.chance(80) {
            let premises = self.rng.usize(1..4);
            return self.rule_with(premises);
        }
        // Negation between constants, which soon closes cycles.
        let axiom = self.rule_with(0);
        let denied = self.rng.choice(["a", "b", "s[0]"]).unwrap().to_owned();
        let label = Label::Is(self.rng.choice(["b", "s[0]"]).unwrap().to_owned());
        let source = if self.chance(50) { axiom.source.clone() } else { self.constant() };
        Rule {
            premises: [axiom.premises, vec![Premise::Negative(source, Label::Is(denied))]].concat(),
            label,
            ..axiom
        }
    }

    /// Changes a specification at random, and gives the statements to add and to remove for it.
    pub(crate) fn edit(&mut self, specification: &mut Specification) -> (Vec<String>, Vec<String>) {
        let Specification { rules, above, roots, universe } = specification;
        let fact = |(high, low): &(String, String)| format!("fact above({high}, {low})");
        let (mut add, mut remove) = (Vec::new(), Vec::new());
        match self.rng.u8(0..12) {
            0..3 => add.push(push(rules, self.rule()).to_string()),
            3 => add.push(push(rules, self.rule_with(0)).to_string()),
            4..6 if !rules.is_empty() => {
                remove.push(format!("rule {}", rules.remove(self.rng.usize(..rules.len())).name))
            }
            6 if !rules.is_empty() => {
                let name = rules.remove(self.rng.usize(..rules.len())).name;
                add.push(push(rules, Rule { name, ..self.rule() }).to_string());
            }
            7 if !above.is_empty() => remove.push(fact(&self.withdraw(above))),
            8 if !roots.is_empty() => remove.push(format!("init {}", self.withdraw(roots))),
            9 => {
                remove.push(format!("universe {}", self.withdraw(universe)));
                add.push(format!("universe {}", push(universe, self.constant())));
            }
            7 | 10 => add.push(fact(push(above, self.fact()))),
            _ => add.push(format!("init {}", push(roots, self.root()))),
        }
        (add, remove)
    }

    /// Removes all the copies of one item.
    fn withdraw<T: Clone + PartialEq>(&mut self, items: &mut Vec<T>) -> T {
        let item = self.rng.choice(&*items).unwrap().clone();
        items.retain(|other| *other != item);
        item
    }

    pub(crate) fn fact(&mut self) -> (String, String) {
        (self.plain_label(), self.plain_label())
    }

    pub(crate) fn root(&mut self) -> Term {
        self.term(&Scope::default(), false).0
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(0..100) < percent
    }

    fn fresh(&mut self, letter: char) -> Name {
        let next = &mut self.fresh["xmlY".find(letter).unwrap()];
        *next += 1;
        assert!(*next <= VARIABLES);
        format!("{letter}{}", *next - 1)
    }

    fn pick(&mut self, variables: &[(Name, bool)], flat: bool) -> Option<(Term, bool)> {
        // The latest variables are the likeliest, which makes chains of premises.
        let fitting: Vec<_> =
            variables.iter().rev().filter(|(_, is_flat)| *is_flat || !flat).take(3).collect();
        self.rng.choice(fitting).map(|(name, is_flat)| (Term::Var(name.clone()), *is_flat))
    }

    pub(crate) fn constant(&mut self) -> Term {
        Term::Apply(self.rng.choice(CONSTANTS).unwrap(), Vec::new())
    }

    fn plain_label(&mut self) -> String {
        let label = if self.chance(60) { "a" } else { self.rng.choice(LABELS).unwrap() };
        format!("{}{label}", if self.chance(12) { "~" } else { "" })
    }

    fn apply(&mut self, mut argument: impl FnMut(&mut Self) -> Term) -> Term {
        if self.chance(60) {
            Term::Apply("f", vec![argument(self)])
        } else {
            Term::Apply("g", vec![argument(self), argument(self)])
        }
    }

    fn term(&mut self, scope: &Scope, flat: bool) -> (Term, bool) {
        if !flat && self.chance(30) {
            return (self.apply(|this| this.term(scope, true).0), false);
        }
        self.pick(&scope.terms, flat)
            .filter(|_| self.chance(80))
            .unwrap_or_else(|| (self.constant(), true))
    }

    fn distribution(&mut self, scope: &Scope, flat: bool) -> (Term, bool) {
        let variable = self.pick(&scope.distributions, flat).filter(|_| self.chance(65));
        match (variable, self.rng.u8(0..10)) {
            (Some((variable, true)), 0..4) if !flat => {
                let other = self.pick(&scope.distributions, true).filter(|_| self.chance(20));
                let mut arguments =
                    vec![variable, other.unwrap_or_else(|| self.term(scope, true)).0];
                self.rng.shuffle(&mut arguments);
                (self.apply(|_| arguments.pop().unwrap()), false)
            }
            (Some(variable), _) => variable,
            (None, 0..6) => {
                let weights =
                    self.rng.choice([&[3, 3][..], &[2, 4], &[1, 2, 3], &[2, 2, 2]]).unwrap();
                let parts: Vec<_> = weights.iter().map(|_| self.term(scope, flat)).collect();
                let is_flat = parts.iter().all(|part| part.1);
                (
                    Term::Mix(
                        weights
                            .iter()
                            .zip(parts)
                            .map(|(&n, part)| (Probability::new(n, 6), part.0))
                            .collect(),
                    ),
                    is_flat,
                )
            }
            (None, _) => self.term(scope, flat),
        }
    }

    fn known_label(&mut self, scope: &Scope) -> Label {
        match self.rng.choice(&scope.labels).filter(|_| self.chance(70)) {
            Some(name) if self.chance(15) => Label::Complement(name.clone()),
            Some(name) => Label::Var(name.clone()),
            None => Label::Is(self.plain_label()),
        }
    }

    fn label_pattern(&mut self, scope: &Scope) -> Label {
        match self.rng.u8(0..10) {
            0 => Label::Any,
            1 => Label::Family,
            _ => self.known_label(scope),
        }
    }

    fn positive(&mut self, scope: &mut Scope, (source, flat): (Term, bool)) -> Premise {
        let mut label = self.label_pattern(scope);
        if self.chance(40) {
            let name = self.fresh('l');
            scope.labels.push(name.clone());
            label = if self.chance(10) { Label::Complement(name) } else { Label::Var(name) };
        }
        let target = match self.rng.u8(0..20) {
            0..3 => None,
            3 => Some(self.term(scope, false).0),
            4 => self.pick(&scope.distributions, false).map(|variable| variable.0),
            5..8 => Some(Term::Var(self.bind('x', &mut scope.terms, flat))),
            _ => Some(Term::Var(self.bind('m', &mut scope.distributions, flat))),
        };
        Premise::Positive(source, label, target)
    }

    fn bind(&mut self, letter: char, variables: &mut Vec<(Name, bool)>, flat: bool) -> Name {
        let name = self.fresh(letter);
        variables.push((name.clone(), flat));
        name
    }

    fn bound(&mut self, theta: &Term) -> Bound {
        let relation = self.rng.choice([">=", ">=", ">=", ">", ">", "<", "<="]).unwrap();
        Bound(theta.clone(), relation, Probability::new(self.rng.i64(0..=6), 6))
    }

    fn premise(&mut self, scope: &mut Scope, depth: usize) -> Premise {
        let source = self.term(scope, false);
        match self.rng.u8(0..20) {
            0..4 => Premise::Negative(source.0, self.label_pattern(scope)),
            4 => Premise::NoneAbove(source.0, self.known_label(scope)),
            5 if depth == 0 => {
                let (theta, flat) = self.distribution(scope, true);
                let names = (0..self.rng.usize(1..3))
                    .map(|_| self.bind('x', &mut scope.terms, flat))
                    .collect();
                Premise::Finite(self.bound(&theta), names)
            }
            6..14 if depth == 0 && !scope.distributions.is_empty() => self.sets(scope, depth),
            6 if depth < 2 && self.fresh[0] < 12 => self.sets(scope, depth),
            _ => self.positive(scope, source),
        }
    }

    fn sets(&mut self, scope: &mut Scope, depth: usize) -> Premise {
        let before = scope.clone();
        let mut inner = scope.clone();
        let mut sets = Vec::new();
        for _ in 0..if self.chance(20) { 2 } else { 1 } {
            // Flat distributions have few subsets.
            let (theta, flat) = self.distribution(&before, true);
            let mut bounds = vec![self.bound(&theta)];
            if self.chance(20) {
                let other =
                    if self.chance(50) { theta } else { self.distribution(&before, true).0 };
                bounds.push(self.bound(&other));
            }
            let members = (0..self.rng.choice([0, 0, 0, 1, 1, 2]).unwrap())
                .map(|_| self.bind('x', &mut scope.terms, flat))
                .collect();
            sets.push(Set {
                name: self.fresh('Y'),
                element: self.bind('x', &mut inner.terms, flat),
                bounds,
                members,
            });
        }
        let shared = self.chance(25).then(|| self.fresh('l'));
        let count = self
            .rng
            .choice([usize::from(sets.len() > 1 || shared.is_some()), 1, 1, 1, 1, 2])
            .unwrap();
        let alternative = |_| {
            let mut inner = inner.clone();
            let mut body = Vec::new();
            if let Some(name) = &shared {
                body.push(Premise::Positive(
                    Term::Var(sets[0].element.clone()),
                    Label::Var(name.clone()),
                    None,
                ));
                inner.labels.push(name.clone());
            }
            body.extend(
                (body.len()..self.rng.usize(1..3)).map(|_| self.premise(&mut inner, depth + 1)),
            );
            body
        };
        let alternatives = (0..count).map(alternative).collect();
        scope.labels.extend(shared);
        Premise::Sets(sets, alternatives)
    }

    fn rule_with(&mut self, premises: usize) -> Rule {
        (self.fresh, self.rules) = ([0; 4], self.rules + 1);
        let mut scope = Scope::default();
        let (source, flat) = match self.rng.u8(0..20) {
            0 => (Term::Var(self.bind('x', &mut scope.terms, false)), true),
            roll if roll < 8 || premises == 0 && roll < 17 => (self.constant(), true),
            _ => {
                let argument = |this: &mut Self| match this.chance(88) {
                    true => Term::Var(this.bind('x', &mut scope.terms, true)),
                    false => this.term(&scope, true).0,
                };
                (self.apply(argument), false)
            }
        };
        let free = self.chance(8).then(|| self.bind('x', &mut scope.terms, true));
        let mut premises: Vec<_> = (0..premises).map(|_| self.premise(&mut scope, 0)).collect();
        // Any use that binds the variable comes after this one, which does not.
        premises.splice(
            0..0,
            free.clone()
                .map(|name| Premise::Negative(Term::Var(name), Label::Is("~s[1]".to_owned()))),
        );
        let label = self.known_label(&scope);
        let mut target = self.distribution(&scope, flat).0;
        if let (
            Term::Apply(operator, arguments),
            [Premise::Positive(from, _, Some(mu @ Term::Var(_))), ..],
        ) = (&source, &premises[..])
            && let Some(position) =
                arguments.iter().position(|argument| argument == from).filter(|_| self.chance(50))
        {
            let mut arguments = arguments.clone();
            arguments[position] = mu.clone();
            target = Term::Apply(operator, arguments);
        }
        let except = self
            .rng
            .choice(&scope.labels)
            .filter(|_| self.chance(20))
            .map(|name| (name.clone(), self.plain_label()));
        let rng = &mut self.data_rng;
        let labels = scope.labels.iter().map(|name| (name.clone(), Sort::Label)).collect();
        let test =
            (rng.u8(..8) == 0).then(|| data::Generator { rng, scope: labels }.expr(&Sort::Bool, 2));
        let target = match rng.u8(..16) {
            0 => Term::Swap(target.into()),
            1 => Term::Unless(
                [target, Term::Apply(rng.choice(CONSTANTS).unwrap(), Vec::new())].into(),
            ),
            _ => target,
        };
        Rule {
            name: format!("r{}", self.rules),
            premises,
            source,
            label,
            target,
            free,
            except,
            test,
        }
    }
}
