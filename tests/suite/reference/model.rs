//! The well-founded model and the three views, as the lines that `ptss` prints for them.

use std::collections::{BTreeMap, BTreeSet};

use ptss_fixpoints::View;

use super::evaluate::{Keep, Relation, consequences, empty, least_model};
use super::substitution::{Transition, Used, covers};
use super::syntax::{Specification, Term, list};

/// A term with a label or a pattern.
type Group = (Term, String);

struct Model<'a> {
    specification: &'a Specification,
    certain: Relation,
    possible: Relation,
    /// The states that are expanded.
    states: BTreeSet<Term>,
}

/// The lines for a view, or for the transitions, of the states fewer than `depth` steps from a root.
pub(crate) fn lines(
    specification: &Specification,
    depth: Option<u64>,
    view: Option<View>,
) -> BTreeSet<String> {
    let mut certain = empty();
    let possible = loop {
        let possible = least_model(specification, &certain, Keep::Nothing);
        let next = least_model(specification, &possible, Keep::Nothing);
        if next == std::mem::replace(&mut certain, next.clone()) {
            break possible;
        }
    };
    let mut states = BTreeSet::new();
    for _ in 0..depth.unwrap_or(possible.len() as u64) {
        let successors =
            states.iter().flat_map(|state| &possible[state]).flat_map(|step| step.1.keys());
        states = successors.chain(&specification.roots).cloned().collect();
    }
    let model = Model { specification, certain, possible, states };
    match view {
        None => model
            .of_states(&model.possible)
            .map(|(transition, _)| {
                model.mark(&[Used::Positive(transition.clone())]) + &rule(&[].into(), transition)
            })
            .collect(),
        Some(View::Instances) => model.instances(),
        Some(View::Strata) => model.strata(),
        Some(View::Facts) => {
            unreachable!("the random specifications are compared by their transitions")
        }
        Some(View::Closure) => model
            .of_states(&least_model(specification, &empty(), Keep::Negative))
            .map(|(transition, used)| rule(used, transition))
            .collect(),
    }
}

/// The terms that a generated specification can meet.
pub(crate) fn domain() -> Vec<Term> {
    empty().into_keys().collect()
}

/// The paper's model of a stratified specification, built a stratum at a time on the whole domain.
pub(crate) fn stratified_lines(specification: &Specification) -> Option<BTreeSet<String>> {
    let model = Model {
        specification,
        certain: empty(),
        possible: empty(),
        states: domain().into_iter().collect(),
    };
    let levels = model
        .levels()
        .into_iter()
        .map(|(group, level)| Some((group, level?)))
        .collect::<Option<BTreeMap<_, _>>>()?;
    let mut derived = empty();
    for level in BTreeSet::from_iter(levels.values()) {
        let lower = derived.clone();
        loop {
            let before = derived.clone();
            for (_, source, step) in consequences(specification, &before, &lower, Keep::Nothing) {
                if levels.get(&(source.clone(), step.0.clone())) == Some(level) {
                    derived.entry(source).or_default().insert(step);
                }
            }
            if derived == before {
                break;
            }
        }
    }
    Some(model.of_states(&derived).map(|(transition, _)| rule(&[].into(), transition)).collect())
}

fn rule(premises: &BTreeSet<Used>, conclusion: Transition) -> String {
    let separator = if premises.is_empty() { "" } else { " => " };
    format!(
        "{}{separator}{}",
        list(premises.iter().map(Used::to_string).collect::<BTreeSet<_>>()),
        Used::Positive(conclusion)
    )
}

impl Model<'_> {
    fn of_states<'r>(
        &'r self,
        relation: &'r Relation,
    ) -> impl Iterator<Item = (Transition, &'r BTreeSet<Used>)> {
        self.states.iter().flat_map(|state| {
            relation[state]
                .iter()
                .map(|(label, target, used)| ((state.clone(), label.clone(), target.clone()), used))
        })
    }

    /// The mark for being undefined, if one of these literals is.
    fn mark<'u>(&self, literals: impl IntoIterator<Item = &'u Used>) -> String {
        let is_undefined = |used: &Used| match used {
            Used::Positive((source, label, target)) => {
                !self.certain[source].contains(&(label.clone(), target.clone(), [].into()))
            }
            Used::Negative(source, pattern) => {
                self.possible[source].iter().any(|step| covers(pattern, &step.0))
            }
            Used::Quantitative(_) => false,
        };
        if literals.into_iter().any(is_undefined) { "? " } else { "" }.to_owned()
    }

    fn instances(&self) -> BTreeSet<String> {
        let all = consequences(self.specification, &self.possible, &self.certain, Keep::Instance);
        let mut needed: BTreeSet<Used> = self
            .of_states(&self.possible)
            .map(|(transition, _)| Used::Positive(transition))
            .collect();
        let mut lines = BTreeSet::new();
        loop {
            let before = lines.len();
            for (by, source, (label, target, used)) in &all {
                let conclusion = (source.clone(), label.clone(), target.clone());
                if needed.contains(&Used::Positive(conclusion.clone())) {
                    needed.extend(used.iter().cloned());
                    lines.insert(format!(
                        "{}{}: {}",
                        self.mark(used),
                        by.name,
                        rule(used, conclusion)
                    ));
                }
            }
            if lines.len() == before {
                return lines;
            }
        }
    }

    fn strata(&self) -> BTreeSet<String> {
        let show =
            |stratum: Option<usize>| stratum.map_or("none".to_owned(), |number| number.to_string());
        let labelled = self.levels().into_iter().filter(|((_, label), _)| !label.contains('_'));
        labelled
            .map(|((term, label), stratum)| format!("{}: {term} -{label}->", show(stratum)))
            .collect()
    }

    fn levels(&self) -> BTreeMap<Group, Option<usize>> {
        let provable = least_model(self.specification, &empty(), Keep::Nothing);
        // For each group, those that it needs, and by how much it must be higher.
        let mut needs: BTreeMap<Group, BTreeSet<(Group, usize)>> = BTreeMap::new();
        for (_, source, (label, _, used)) in
            consequences(self.specification, &provable, &empty(), Keep::Instance)
        {
            for pattern in ["_", "s[_]"].into_iter().filter(|pattern| covers(pattern, &label)) {
                needs
                    .entry((source.clone(), pattern.to_owned()))
                    .or_default()
                    .insert(((source.clone(), label.clone()), 0));
            }
            needs.entry((source, label)).or_default().extend(used.into_iter().filter_map(|used| {
                match used {
                    Used::Positive((term, label, _)) => Some(((term, label), 0)),
                    Used::Negative(term, pattern) => Some(((term, pattern), 1)),
                    Used::Quantitative(_) => None,
                }
            }));
        }
        let mut strata: BTreeMap<_, usize> =
            self.states.iter().map(|state| ((state.clone(), "_".to_owned()), 0)).collect();
        // No stratum that exists is as high as the number of groups.
        let endless = needs.len() + 1;
        loop {
            let before = strata.clone();
            for group in before.keys() {
                for (needed, step) in needs.get(group).into_iter().flatten() {
                    let least = (*strata.entry(needed.clone()).or_default() + step).min(endless);
                    strata.insert(group.clone(), least.max(strata[group]));
                }
            }
            if strata == before {
                return strata
                    .into_iter()
                    .map(|(group, stratum)| (group, (stratum < endless).then_some(stratum)))
                    .collect();
            }
        }
    }
}
