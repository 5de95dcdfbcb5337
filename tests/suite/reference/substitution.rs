//! Closed substitutions, and the closed premises that they lead to.

use std::collections::{BTreeMap, BTreeSet};

use super::syntax::{Bound, Label, Name, Probability, Term, list};

pub(super) type Distribution = BTreeMap<Term, Probability>;
pub(super) type Transition = (Term, String, Distribution);

/// A closed premise. A negative one has the text of its label, wildcards and all.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Used {
    Positive(Transition),
    Negative(Term, String),
    Quantitative(String),
}

pub(super) fn show(distribution: &Distribution) -> String {
    let branches: BTreeMap<String, _> =
        distribution.iter().map(|(term, p)| (term.to_string(), p)).collect();
    match branches.len() {
        1 => list(branches.keys()),
        _ => format!("{{{}}}", list(branches.iter().map(|(term, p)| format!("{p}: {term}")))),
    }
}

impl std::fmt::Display for Used {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Positive((source, label, target)) => {
                write!(out, "{source} -{label}-> {}", show(target))
            }
            Self::Negative(source, label) => write!(out, "{source} -/{label}->"),
            Self::Quantitative(text) => write!(out, "{text}"),
        }
    }
}

/// Whether a label, or a pattern, falls under a pattern.
pub(super) fn covers(pattern: &str, label: &str) -> bool {
    pattern == "_" || pattern == label || pattern == "s[_]" && label.starts_with("s[")
}

/// A closed substitution. A term variable has a Dirac distribution.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Substitution {
    pub(super) processes: BTreeMap<Name, Distribution>,
    pub(super) labels: BTreeMap<Name, String>,
    /// The premises passed, where a view needs them.
    pub(super) used: BTreeSet<Used>,
}

pub(super) fn dirac(term: Term) -> Distribution {
    [(term, Probability::ONE)].into()
}

pub(super) fn complement(label: &str) -> String {
    label.strip_prefix('~').map_or_else(|| format!("~{label}"), str::to_owned)
}

impl Substitution {
    pub(super) fn distribution(&self, theta: &Term) -> Distribution {
        let outcomes: Vec<(Term, Probability)> = match theta {
            Term::Var(name) => return self.processes[name].clone(),
            Term::Swap(inner) => {
                let swap = |term| match term {
                    Term::Apply("P0", _) => Term::Apply("P1", Vec::new()),
                    Term::Apply("g", arguments) => {
                        Term::Apply("g", arguments.into_iter().rev().collect())
                    }
                    other => other,
                };
                self.distribution(inner).into_iter().map(|(term, p)| (swap(term), p)).collect()
            }
            Term::Unless(parts) => {
                let (mut others, term) = (self.distribution(&parts[0]), self.term(&parts[1]));
                others.remove(&term);
                let total: Probability = others.values().sum();
                let scaled = others.iter().map(|(term, p)| (term.clone(), p / total));
                scaled.chain(others.is_empty().then_some((term, Probability::ONE))).collect()
            }
            Term::Mix(parts) => (parts.iter())
                .flat_map(|(weight, part)| {
                    self.distribution(part).into_iter().map(move |(term, p)| (term, weight * p))
                })
                .collect(),
            Term::Apply(operator, arguments) => {
                let factors: Vec<Vec<_>> = arguments
                    .iter()
                    .map(|argument| self.distribution(argument).into_iter().collect())
                    .collect();
                let apply = |draw: Vec<(Term, Probability)>| {
                    let (terms, weights): (_, Vec<_>) = draw.into_iter().unzip();
                    (Term::Apply(operator, terms), weights.into_iter().product())
                };
                product(&factors).into_iter().map(apply).collect()
            }
        };
        let mut distribution = Distribution::new();
        for (term, p) in outcomes {
            *distribution.entry(term).or_default() += p;
        }
        distribution
    }

    pub(super) fn term(&self, term: &Term) -> Term {
        self.distribution(term).into_keys().next().unwrap()
    }

    pub(super) fn label(&self, label: &Label) -> String {
        match label {
            Label::Var(name) => self.labels[name].clone(),
            Label::Complement(name) => complement(&self.labels[name]),
            other => other.to_string(),
        }
    }

    pub(super) fn match_label(mut self, pattern: &Label, label: &str) -> Option<Self> {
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

    pub(super) fn match_process(mut self, pattern: &Term, value: &Distribution) -> Option<Self> {
        match (pattern, value.keys().next()?) {
            (Term::Var(name), _) if name.starts_with('m') || value.len() == 1 => {
                (self.processes.entry(name.clone()).or_insert(value.clone()) == value)
                    .then_some(self)
            }
            (Term::Apply(wanted, patterns), Term::Apply(found, terms))
                if wanted == found && value.len() == 1 =>
            {
                patterns.iter().zip(terms).try_fold(self, |substitution, (pattern, term)| {
                    substitution.match_process(pattern, &dirac(term.clone()))
                })
            }
            _ => None,
        }
    }

    /// Every way of giving these variables values among the terms.
    pub(super) fn choose(self, names: &[Name], terms: &[Term]) -> Vec<Self> {
        let bind = |choice: Vec<Term>| {
            let mut pairs = names.iter().zip(choice);
            pairs.try_fold(self.clone(), |substitution, (name, term)| {
                substitution.match_process(&Term::Var(name.clone()), &dirac(term))
            })
        };
        product(&vec![terms.to_vec(); names.len()]).into_iter().filter_map(bind).collect()
    }

    pub(super) fn close(&self, Bound(theta, relation, q): &Bound, set: &[Term]) -> Used {
        let set = list(set.iter().map(Term::to_string).collect::<BTreeSet<_>>());
        Used::Quantitative(format!(
            "prob({}, {{{set}}}) {relation} {q}",
            show(&self.distribution(theta))
        ))
    }

    /// Whether the substitution is proper for the set, and its mass meets the bound.
    pub(super) fn meets(&self, Bound(theta, relation, q): &Bound, set: &BTreeSet<Term>) -> bool {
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

pub(super) fn product<T: Clone>(factors: &[Vec<T>]) -> Vec<Vec<T>> {
    factors.iter().fold(vec![Vec::new()], |tuples, factor| {
        tuples
            .iter()
            .flat_map(|tuple| {
                factor.iter().map(|item| [tuple.clone(), vec![item.clone()]].concat())
            })
            .collect()
    })
}

pub(super) fn subsets(terms: &[Term]) -> Vec<Vec<Term>> {
    let subset = |bits: u32| {
        (0..terms.len()).filter(|at| bits >> at & 1 == 1).map(|at| terms[at].clone()).collect()
    };
    (1..1 << terms.len()).map(subset).collect()
}
