//! The well-founded model, straight from the definitions.

use std::collections::{BTreeMap, BTreeSet};

use super::syntax::{
    Bound, CONSTANTS, LABELS, Label, Name, Premise, Probability, Rule, Set, Specification, Term,
    block, list,
};

type Distribution = BTreeMap<Term, Probability>;
type Relation = BTreeMap<Term, BTreeSet<(String, Distribution)>>;

/// A closed substitution. A term variable has a Dirac distribution.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Substitution {
    processes: BTreeMap<Name, Distribution>,
    labels: BTreeMap<Name, String>,
}

fn dirac(term: Term) -> Distribution {
    [(term, Probability::ONE)].into()
}

fn complement(label: &str) -> String {
    label.strip_prefix('~').map_or_else(|| format!("~{label}"), str::to_owned)
}

impl Substitution {
    fn distribution(&self, theta: &Term) -> Distribution {
        let outcomes: Vec<(Term, Probability)> = match theta {
            Term::Var(name) => return self.processes[name].clone(),
            Term::Mix(parts) => (parts.iter())
                .flat_map(|(weight, part)| {
                    self.distribution(part).into_iter().map(move |(term, p)| (term, weight * p))
                })
                .collect(),
            Term::Apply(operator, arguments) => {
                let factors: Vec<Vec<_>> = arguments
                    .iter()
                    .map(|it| self.distribution(it).into_iter().collect())
                    .collect();
                let apply = |draw: Vec<(Term, Probability)>| {
                    let (terms, weights): (_, Vec<_>) = draw.into_iter().unzip();
                    (Term::Apply(operator, terms), weights.into_iter().product())
                };
                product(&factors).into_iter().map(apply).collect()
            }
        };
        let mut distribution = Distribution::new();
        outcomes.into_iter().for_each(|(term, p)| *distribution.entry(term).or_default() += p);
        distribution
    }

    fn term(&self, term: &Term) -> Term {
        self.distribution(term).into_keys().next().unwrap()
    }

    fn label(&self, label: &Label) -> String {
        match label {
            Label::Var(name) => self.labels[name].clone(),
            Label::Complement(name) => complement(&self.labels[name]),
            other => other.to_string(),
        }
    }

    fn match_label(mut self, pattern: &Label, label: &str) -> Option<Self> {
        let matches = match pattern {
            Label::Any => true,
            Label::Family => label.starts_with("s["),
            Label::Is(text) => text == label,
            Label::Var(name) => {
                *self.labels.entry(name.clone()).or_insert(label.to_owned()) == label
            }
            Label::Complement(name) => {
                *self.labels.entry(name.clone()).or_insert(complement(label)) == complement(label)
            }
        };
        matches.then_some(self)
    }

    fn match_process(mut self, pattern: &Term, value: &Distribution) -> Option<Self> {
        match (pattern, value.keys().next()?) {
            (Term::Var(name), _) if name.starts_with('m') || value.len() == 1 => {
                (self.processes.entry(name.clone()).or_insert(value.clone()) == value)
                    .then_some(self)
            }
            (Term::Apply(wanted, patterns), Term::Apply(found, terms))
                if wanted == found && value.len() == 1 =>
            {
                patterns.iter().zip(terms).try_fold(self, |it, (pattern, term)| {
                    it.match_process(pattern, &dirac(term.clone()))
                })
            }
            _ => None,
        }
    }

    /// Every way of giving these variables values among the terms.
    fn choose(self, names: &[Name], terms: &[Term]) -> Vec<Self> {
        let bind = |choice: Vec<Term>| {
            let mut pairs = names.iter().zip(choice);
            pairs.try_fold(self.clone(), |it, (name, term)| {
                it.match_process(&Term::Var(name.clone()), &dirac(term))
            })
        };
        product(&vec![terms.to_vec(); names.len()]).into_iter().filter_map(bind).collect()
    }

    /// Whether the substitution is proper for the set, and its mass meets the bound.
    fn meets(&self, Bound(theta, relation, q): &Bound, set: &BTreeSet<Term>) -> bool {
        let distribution = self.distribution(theta);
        let mass = set.iter().map(|term| distribution.get(term)).sum::<Option<Probability>>();
        mass.is_some_and(|mass| match *relation {
            "<" => mass < *q,
            "<=" => mass <= *q,
            ">" => mass > *q,
            _ => mass >= *q,
        })
    }
}

fn product<T: Clone>(factors: &[Vec<T>]) -> Vec<Vec<T>> {
    factors.iter().fold(vec![Vec::new()], |tuples, factor| {
        tuples
            .iter()
            .flat_map(|tuple| {
                factor.iter().map(|item| [tuple.clone(), vec![item.clone()]].concat())
            })
            .collect()
    })
}

fn subsets(terms: &[Term]) -> Vec<Vec<Term>> {
    let subset = |bits: u32| {
        (0..terms.len()).filter(|at| bits >> at & 1 == 1).map(|at| terms[at].clone()).collect()
    };
    (1..1 << terms.len()).map(subset).collect()
}

/// Positive premises are read in `derived`, and negative ones in `assumed`.
struct Reading<'a> {
    derived: &'a Relation,
    assumed: &'a Relation,
    above: &'a BTreeSet<(String, String)>,
    rule: &'a str,
}

impl Reading<'_> {
    fn all(&self, premises: &[Premise], rho: Substitution) -> BTreeSet<Substitution> {
        premises.iter().fold([rho].into(), |all, premise| {
            all.into_iter().flat_map(|rho| self.one(premise, rho)).collect()
        })
    }

    fn one(&self, premise: &Premise, rho: Substitution) -> Vec<Substitution> {
        let denied = |source: &Term, is_denied: &dyn Fn(&str) -> bool| {
            let holds = !self.assumed[&rho.term(source)].iter().any(|(label, _)| is_denied(label));
            holds.then(|| rho.clone()).into_iter().collect()
        };
        match premise {
            Premise::Positive(source, label, target) => (self.derived[&rho.term(source)].iter())
                .filter_map(|(found, pi)| {
                    target.iter().try_fold(rho.clone().match_label(label, found)?, |it, target| {
                        it.match_process(target, pi)
                    })
                })
                .collect(),
            Premise::Negative(source, label) => {
                denied(source, &|found| rho.clone().match_label(label, found).is_some())
            }
            Premise::NoneAbove(source, label) => {
                denied(source, &|found| self.above.contains(&(found.to_owned(), rho.label(label))))
            }
            Premise::Finite(bound, names) => {
                let mut choices = rho
                    .clone()
                    .choose(names, &Vec::from_iter(rho.distribution(&bound.0).into_keys()));
                choices.retain(|it| {
                    it.meets(
                        bound,
                        &names.iter().map(|name| it.term(&Term::Var(name.clone()))).collect(),
                    )
                });
                choices
            }
            Premise::Sets(sets, alternatives) => self
                .share(alternatives, rho)
                .into_iter()
                .flat_map(|rho| self.sets(sets, alternatives, &rho))
                .collect(),
        }
    }

    /// Gives each label variable that the block shares with the rest of the rule every value.
    fn share(&self, alternatives: &[Vec<Premise>], rho: Substitution) -> Vec<Substitution> {
        let words = |text: &str| {
            text.split(|c: char| !c.is_alphanumeric()).map(str::to_owned).collect::<Vec<_>>()
        };
        let (inside, everywhere) = (words(&block(alternatives)), words(self.rule));
        let count =
            |words: &[String], word: &String| words.iter().filter(|other| *other == word).count();
        let shared = inside.iter().filter(|word| {
            word.starts_with('l') && count(&inside, word) < count(&everywhere, word)
        });
        shared.fold(vec![rho], |all, name| {
            let labels = LABELS.iter().flat_map(|label| [label.to_string(), complement(label)]);
            labels
                .flat_map(|label| {
                    all.iter().filter_map(move |it| {
                        it.clone().match_label(&Label::Var(name.clone()), &label)
                    })
                })
                .collect()
        })
    }

    fn sets(
        &self,
        sets: &[Set],
        alternatives: &[Vec<Premise>],
        rho: &Substitution,
    ) -> Vec<Substitution> {
        let support = |set: &Set| Vec::from_iter(rho.distribution(&set.bounds[0].0).into_keys());
        let satisfies = |tuple: &Vec<Term>| {
            let mut rho = rho.clone();
            rho.processes.extend(
                sets.iter()
                    .zip(tuple)
                    .map(|(set, term)| (set.element.clone(), dirac(term.clone()))),
            );
            alternatives.is_empty()
                || alternatives.iter().any(|body| !self.all(body, rho.clone()).is_empty())
        };
        let good: Vec<_> = product(&sets.iter().map(support).collect::<Vec<_>>())
            .into_iter()
            .filter(satisfies)
            .collect();
        let heavy_enough = |set: &Set| {
            let meets = |subset: &Vec<Term>| {
                set.bounds.iter().all(|bound| rho.meets(bound, &subset.iter().cloned().collect()))
            };
            subsets(&support(set)).into_iter().filter(meets).collect::<Vec<_>>()
        };
        let mut found = BTreeSet::new();
        for choice in product(&sets.iter().map(heavy_enough).collect::<Vec<_>>()) {
            let inside: Vec<_> = good
                .iter()
                .filter(|tuple| tuple.iter().zip(&choice).all(|(term, set)| set.contains(term)))
                .collect();
            if (0..sets.len()).all(|at| {
                choice[at].iter().all(|term| inside.iter().any(|tuple| tuple[at] == *term))
            }) {
                found.extend(sets.iter().zip(&choice).fold(
                    vec![rho.clone()],
                    |all, (set, terms)| {
                        all.into_iter().flat_map(|it| it.choose(&set.members, terms)).collect()
                    },
                ));
            }
        }
        found.into_iter().collect()
    }

    fn conclusions(
        &self,
        rule: &Rule,
        source: &Term,
        universe: &[Term],
    ) -> Vec<(String, Distribution)> {
        let starts = Substitution::default().match_process(&rule.source, &dirac(source.clone()));
        let starts = starts.into_iter().flat_map(|rho| rho.choose(rule.free.as_slice(), universe));
        (starts.flat_map(|rho| self.all(&rule.premises, rho)))
            .filter(|rho| rule.except.iter().all(|(name, label)| rho.labels[name] != *label))
            .map(|rho| (rho.label(&rule.label), rho.distribution(&rule.target)))
            .collect()
    }
}

/// No transitions, on all terms of depth at most one.
fn empty() -> Relation {
    let constants = CONSTANTS.map(|name| Term::Apply(name, Vec::new())).to_vec();
    let applied = |operator, arity| {
        product(&vec![constants.clone(); arity])
            .into_iter()
            .map(move |it| Term::Apply(operator, it))
    };
    applied("f", 1)
        .chain(applied("g", 2))
        .chain(constants.clone())
        .map(|term| (term, BTreeSet::new()))
        .collect()
}

fn least_model(specification: &Specification, assumed: &Relation) -> Relation {
    let mut above: BTreeSet<_> = specification.above.iter().cloned().collect();
    for _ in 0..above.len() {
        let pairs = product(&[Vec::from_iter(above.clone()), Vec::from_iter(above.clone())]);
        above.extend(
            pairs
                .into_iter()
                .filter(|it| it[0].1 == it[1].0)
                .map(|it| (it[0].0.clone(), it[1].1.clone())),
        );
    }
    let mut derived = empty();
    loop {
        let mut next = derived.clone();
        for rule in &specification.rules {
            let reading =
                Reading { derived: &derived, assumed, above: &above, rule: &rule.to_string() };
            next.iter_mut().for_each(|(source, steps)| {
                steps.extend(reading.conclusions(rule, source, &specification.universe))
            });
        }
        if next == std::mem::replace(&mut derived, next.clone()) {
            return derived;
        }
    }
}

/// The lines of the `text` format for the states fewer than `depth` steps from a root.
pub(crate) fn system(specification: &Specification, depth: Option<u64>) -> BTreeSet<String> {
    let mut certain = empty();
    let possible = loop {
        let possible = least_model(specification, &certain);
        let next = least_model(specification, &possible);
        if next == std::mem::replace(&mut certain, next.clone()) {
            break possible;
        }
    };
    let (mut lines, mut states) =
        (BTreeSet::new(), BTreeSet::from_iter(specification.roots.clone()));
    for _ in 0..depth.unwrap_or(possible.len() as u64) {
        for state in states.clone() {
            for step @ (label, target) in &possible[&state] {
                let branches: BTreeMap<String, _> =
                    target.iter().map(|(term, p)| (term.to_string(), p)).collect();
                let text = match branches.len() {
                    1 => list(branches.keys()),
                    _ => format!(
                        "{{{}}}",
                        list(branches.iter().map(|(term, p)| format!("{p}: {term}")))
                    ),
                };
                lines.insert(format!(
                    "{}{state} -{label}-> {text}",
                    if certain[&state].contains(step) { "" } else { "? " }
                ));
                states.extend(target.keys().cloned());
            }
        }
    }
    lines
}
