//! Applies every rule to every term, straight from the definitions.

use std::collections::{BTreeMap, BTreeSet};

use super::data::Value;
use super::substitution::{
    Distribution, Substitution, Used, complement, covers, dirac, product, subsets,
};
use super::syntax::{CONSTANTS, LABELS, Label, Premise, Rule, Set, Specification, Term, block};

/// A label, a target, and the premises that are kept with them.
pub(super) type Step = (String, Distribution, BTreeSet<Used>);
pub(super) type Relation = BTreeMap<Term, BTreeSet<Step>>;

/// What is kept of the premises.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    Nothing,
    /// The rule's own, for each largest choice of sets.
    Instance,
    /// The negative ones of the whole proof.
    Negative,
}

/// Positive premises are read in `derived`, and negative ones in `assumed`.
struct Reading<'a> {
    derived: &'a Relation,
    assumed: &'a Relation,
    above: &'a BTreeSet<(String, String)>,
    rule: &'a str,
    keep: Keep,
}

impl Reading<'_> {
    fn all(&self, premises: &[Premise], rho: Substitution) -> BTreeSet<Substitution> {
        premises.iter().fold([rho].into(), |all, premise| {
            all.into_iter().flat_map(|rho| self.one(premise, rho)).collect()
        })
    }

    fn note(
        &self,
        mut rho: Substitution,
        premises: impl IntoIterator<Item = Used>,
    ) -> Substitution {
        let is_kept = |used: &Used| {
            self.keep == Keep::Instance
                || self.keep == Keep::Negative && matches!(used, Used::Negative(..))
        };
        rho.used.extend(premises.into_iter().filter(is_kept));
        rho
    }

    fn deny(&self, rho: Substitution, source: &Term, patterns: Vec<String>) -> Vec<Substitution> {
        let source = rho.term(source);
        let fails = self.assumed[&source]
            .iter()
            .any(|step| patterns.iter().any(|pattern| covers(pattern, &step.0)));
        (!fails)
            .then(|| {
                self.note(
                    rho,
                    patterns.into_iter().map(|pattern| Used::Negative(source.clone(), pattern)),
                )
            })
            .into_iter()
            .collect()
    }

    fn one(&self, premise: &Premise, rho: Substitution) -> Vec<Substitution> {
        match premise {
            Premise::Positive(source, label, target) => {
                let source = rho.term(source);
                let take = |(found, pi, below): &Step| {
                    let rho = target.iter().try_fold(
                        rho.clone().match_label(label, found)?,
                        |substitution, target| substitution.match_process(target, pi),
                    )?;
                    Some(self.note(
                        rho,
                        below.iter().cloned().chain([Used::Positive((
                            source.clone(),
                            found.clone(),
                            pi.clone(),
                        ))]),
                    ))
                };
                self.derived[&source].iter().filter_map(take).collect()
            }
            Premise::Negative(source, label) => {
                self.deny(rho.clone(), source, vec![rho.label(label)])
            }
            Premise::NoneAbove(source, label) => {
                let higher = self
                    .above
                    .iter()
                    .filter(|(_, low)| *low == rho.label(label))
                    .map(|(high, _)| high.clone());
                self.deny(rho.clone(), source, higher.collect())
            }
            Premise::Finite(bound, names) => {
                let measure = |rho: Substitution| {
                    let set: Vec<_> =
                        names.iter().map(|name| rho.term(&Term::Var(name.clone()))).collect();
                    rho.meets(bound, &set.iter().cloned().collect())
                        .then(|| self.note(rho.clone(), [rho.close(bound, &set)]))
                };
                rho.clone()
                    .choose(names, &Vec::from_iter(rho.distribution(&bound.0).into_keys()))
                    .into_iter()
                    .filter_map(measure)
                    .collect()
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
        let inside = words(&block(alternatives));
        let everywhere = words(self.rule);
        let count =
            |words: &[String], word: &String| words.iter().filter(|other| *other == word).count();
        let shared = inside.iter().filter(|word| {
            word.starts_with('l') && count(&inside, word) < count(&everywhere, word)
        });
        shared.fold(vec![rho], |all, name| {
            let labels = LABELS.iter().flat_map(|label| [label.to_string(), complement(label)]);
            labels
                .flat_map(|label| {
                    all.iter().filter_map(move |substitution| {
                        substitution.clone().match_label(&Label::Var(name.clone()), &label)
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
    ) -> BTreeSet<Substitution> {
        let support = |set: &Set| Vec::from_iter(rho.distribution(&set.bounds[0].0).into_keys());
        let mut witnesses: BTreeSet<Witness> = BTreeSet::new();
        for tuple in product(&sets.iter().map(support).collect::<Vec<_>>()) {
            let mut rho = rho.clone();
            rho.processes.extend(
                sets.iter()
                    .zip(&tuple)
                    .map(|(set, term)| (set.element.clone(), dirac(term.clone()))),
            );
            let bodies = alternatives
                .iter()
                .map(Vec::as_slice)
                .chain(alternatives.is_empty().then_some(&[][..]));
            witnesses.extend(
                bodies
                    .flat_map(|body| self.all(body, rho.clone()))
                    .map(|substitution| (tuple.clone(), substitution.used)),
            );
        }
        let inside = |choice: &[Vec<Term>]| -> Vec<&Witness> {
            witnesses
                .iter()
                .filter(|(tuple, _)| tuple.iter().zip(choice).all(|(term, set)| set.contains(term)))
                .collect()
        };
        let heavy_enough = |set: &Set| {
            let meets = |subset: &Vec<Term>| {
                set.bounds.iter().all(|bound| rho.meets(bound, &subset.iter().cloned().collect()))
            };
            subsets(&support(set)).into_iter().filter(meets).collect::<Vec<_>>()
        };
        let mut choices = product(&sets.iter().map(heavy_enough).collect::<Vec<_>>());
        choices.retain(|choice| {
            members(choice)
                == inside(choice)
                    .iter()
                    .flat_map(|(tuple, _)| tuple.iter().cloned().enumerate())
                    .collect()
        });

        let mut found = BTreeSet::new();
        for choice in &choices {
            let bounds = sets
                .iter()
                .zip(choice)
                .flat_map(|(set, terms)| set.bounds.iter().map(|bound| rho.close(bound, terms)));
            let premises: Vec<BTreeSet<Used>> = match self.keep {
                Keep::Instance
                    if choices.iter().any(|other| {
                        other != choice && members(choice).is_subset(&members(other))
                    }) =>
                {
                    continue;
                }
                Keep::Negative => coverings(choice, &inside(choice)),
                _ => vec![
                    inside(choice)
                        .iter()
                        .flat_map(|(_, used)| used.clone())
                        .chain(bounds)
                        .collect(),
                ],
            };
            let starts = premises.into_iter().map(|used| self.note(rho.clone(), used)).collect();
            found.extend(sets.iter().zip(choice).fold(starts, |all: Vec<_>, (set, terms)| {
                all.into_iter()
                    .flat_map(|substitution| substitution.choose(&set.members, terms))
                    .collect()
            }));
        }
        found
    }

    fn conclusions(&self, rule: &Rule, source: &Term, universe: &[Term]) -> Vec<Step> {
        let starts = Substitution::default().match_process(&rule.source, &dirac(source.clone()));
        let starts = starts.into_iter().flat_map(|rho| rho.choose(rule.free.as_slice(), universe));
        (starts.flat_map(|rho| self.all(&rule.premises, rho)))
            .filter(|rho| rule.except.iter().all(|(name, label)| rho.labels[name] != *label))
            .filter(|rho| {
                let labels = || {
                    rho.labels
                        .iter()
                        .map(|(name, label)| (name.clone(), Value::Label(label.clone())))
                        .collect()
                };
                rule.test.iter().all(|test| (test.value)(&labels()) == Value::Bool(true))
            })
            .map(|rho| (rho.label(&rule.label), rho.distribution(&rule.target), rho.used))
            .collect()
    }
}

/// A tuple of members, and one way in which it satisfies a block.
type Witness = (Vec<Term>, BTreeSet<Used>);

/// Each member of a choice of sets, after the position of its set.
fn members(choice: &[Vec<Term>]) -> BTreeSet<(usize, Term)> {
    choice
        .iter()
        .enumerate()
        .flat_map(|(at, set)| set.iter().map(move |term| (at, term.clone())))
        .collect()
}

/// The premises of each way to pick a witness for every member.
fn coverings(choice: &[Vec<Term>], witnesses: &[&Witness]) -> Vec<BTreeSet<Used>> {
    members(choice).iter().fold(vec![BTreeSet::new()], |ways, (at, term)| {
        let options = witnesses.iter().filter(|(tuple, _)| tuple[*at] == *term);
        minimal(options.flat_map(|(_, used)| ways.iter().map(move |way| way | used)))
    })
}

/// The sets of negative premises that demand no more than any other.
fn minimal(sets: impl Iterator<Item = BTreeSet<Used>>) -> Vec<BTreeSet<Used>> {
    let implies = |wide: &Used, narrow: &Used| matches!((wide, narrow), (Used::Negative(s, a), Used::Negative(t, b)) if s == t && covers(a, b));
    let tidy = |set: BTreeSet<Used>| {
        set.iter()
            .filter(|used| !set.iter().any(|other| other != *used && implies(other, used)))
            .cloned()
            .collect()
    };
    let sets: BTreeSet<BTreeSet<Used>> = sets.map(tidy).collect();
    let within = |small: &BTreeSet<Used>, large: &BTreeSet<Used>| {
        small.iter().all(|used| large.iter().any(|other| implies(other, used)))
    };
    sets.iter()
        .filter(|set| !sets.iter().any(|other| other != *set && within(other, set)))
        .cloned()
        .collect()
}

/// No transitions, on all terms of depth at most one.
pub(super) fn empty() -> Relation {
    let constants = CONSTANTS.map(|name| Term::Apply(name, Vec::new())).to_vec();
    let applied = |operator, arity| {
        product(&vec![constants.clone(); arity])
            .into_iter()
            .map(move |arguments| Term::Apply(operator, arguments))
    };
    applied("f", 1)
        .chain(applied("g", 2))
        .chain(constants.clone())
        .map(|term| (term, BTreeSet::new()))
        .collect()
}

/// What each rule concludes in one step, for each term.
pub(super) fn consequences<'a>(
    specification: &'a Specification,
    derived: &Relation,
    assumed: &Relation,
    keep: Keep,
) -> Vec<(&'a Rule, Term, Step)> {
    let mut above: BTreeSet<_> = specification.above.iter().cloned().collect();
    for _ in 0..above.len() {
        let pairs = product(&[Vec::from_iter(above.clone()), Vec::from_iter(above.clone())]);
        above.extend(
            pairs
                .into_iter()
                .filter(|pair| pair[0].1 == pair[1].0)
                .map(|pair| (pair[0].0.clone(), pair[1].1.clone())),
        );
    }
    let mut found = Vec::new();
    for rule in &specification.rules {
        let reading = Reading { derived, assumed, above: &above, rule: &rule.to_string(), keep };
        for source in derived.keys() {
            found.extend(
                reading
                    .conclusions(rule, source, &specification.universe)
                    .into_iter()
                    .map(|step| (rule, source.clone(), step)),
            );
        }
    }
    found
}

pub(super) fn least_model(
    specification: &Specification,
    assumed: &Relation,
    keep: Keep,
) -> Relation {
    let mut derived = empty();
    loop {
        let mut proofs: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (_, source, (label, target, used)) in
            consequences(specification, &derived, assumed, keep)
        {
            proofs.entry((source, label, target)).or_default().push(used);
        }
        let mut next = empty();
        for ((source, label, target), sets) in proofs {
            next.entry(source).or_default().extend(
                minimal(sets.into_iter())
                    .into_iter()
                    .map(|used| (label.clone(), target.clone(), used)),
            );
        }
        if next == derived {
            return derived;
        }
        derived = next;
    }
}
