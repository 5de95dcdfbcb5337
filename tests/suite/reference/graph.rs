//! The naive evaluator for closed rules among numbered positions, where hundreds of terms are within reach.

use std::collections::{BTreeMap, BTreeSet};

use ptss_fixpoints::View;

use super::syntax::list;

type Positions = BTreeSet<u32>;

/// The premises of a rule, each about whether another position has the transition `ok`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape {
    Always,
    When(u32),
    Unless(u32),
    /// The first has it, and the second has not.
    Both(u32, u32),
    /// Two of these three, which differ, have it.
    Most([u32; 3]),
}

/// A closed rule that gives a position the transition `ok`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link {
    pub(crate) position: u32,
    pub(crate) shape: Shape,
    /// Whether it is written as a rule of its own, or else as a row that a general rule reads.
    pub(crate) is_rule: bool,
}

#[derive(Default)]
pub(crate) struct Graph {
    pub(crate) links: BTreeSet<Link>,
    pub(crate) roots: Positions,
}

const GENERAL: &str = "label ok  op At[i: int]  var i, j, k, l: int  var y: term  var Y: set
rel always(int)  rel when(int, int)  rel unless(int, int)  rel both(int, int, int)  rel most(int, int, int, int)
rule always: At[i] -ok-> At[i] where always(i)
rule when: At[j] -ok-> _ => At[i] -ok-> At[i] where when(i, j)
rule unless: At[j] -/ok-> => At[i] -ok-> At[i] where unless(i, j)
rule both: At[j] -ok-> _, At[k] -/ok-> => At[i] -ok-> At[i] where both(i, j, k)
rule most: prob({1/3: At[j], 1/3: At[k], 1/3: At[l]}, Y) >= 2/3, all y in Y { y -ok-> _ }
  => At[i] -ok-> At[i] where most(i, j, k, l)
";

fn has(position: &u32) -> String {
    format!("At[{position}] -ok-> At[{position}]")
}

fn lacks(position: &u32) -> String {
    format!("At[{position}] -/ok->")
}

fn terms(positions: &[u32], prefix: &str) -> String {
    list(BTreeSet::from_iter(positions.iter().map(|position| format!("{prefix}At[{position}]"))))
}

fn rule(premises: BTreeSet<String>, position: &u32) -> String {
    let separator = if premises.is_empty() { "" } else { " => " };
    format!("{}{separator}{}", list(premises), has(position))
}

impl Link {
    fn row(&self) -> (&'static str, Vec<u32>) {
        let (relation, others) = match self.shape {
            Shape::Always => ("always", vec![]),
            Shape::When(other) => ("when", vec![other]),
            Shape::Unless(other) => ("unless", vec![other]),
            Shape::Both(first, second) => ("both", vec![first, second]),
            Shape::Most(others) => ("most", others.to_vec()),
        };
        (relation, [vec![self.position], others].concat())
    }

    fn name(&self) -> String {
        let (relation, values) = self.row();
        let suffix = values.iter().filter(|_| self.is_rule).map(|value| format!("_{value}"));
        relation.to_owned() + &suffix.collect::<String>()
    }

    pub(crate) fn statement(&self) -> String {
        let premises = match self.shape {
            _ if !self.is_rule => return self.removal(),
            Shape::Always => String::new(),
            Shape::When(other) => format!("At[{other}] -ok-> _ =>"),
            Shape::Unless(other) => format!("{} =>", lacks(&other)),
            Shape::Both(first, second) => format!("At[{first}] -ok-> _, {} =>", lacks(&second)),
            Shape::Most(others) => format!(
                "prob({{{}}}, Y) >= 2/3, all y in Y {{ y -ok-> _ }} =>",
                terms(&others, "1/3: ")
            ),
        };
        format!("rule {}: {premises} {}", self.name(), has(&self.position))
    }

    pub(crate) fn removal(&self) -> String {
        let (relation, values) = self.row();
        if self.is_rule {
            return format!("rule {}", self.name());
        }
        format!("fact {relation}({})", list(values))
    }

    /// Its positive and negative premises, if the first are in `derived` and the others not in `assumed`.
    fn premises(
        &self,
        derived: &Positions,
        assumed: &Positions,
    ) -> Option<(Vec<u32>, Option<u32>)> {
        let (mut positive, needed, negative) = match self.shape {
            Shape::Always => (vec![], 0, None),
            Shape::When(other) => (vec![other], 1, None),
            Shape::Unless(other) => (vec![], 0, Some(other)),
            Shape::Both(first, second) => (vec![first], 1, Some(second)),
            Shape::Most(others) => (others.to_vec(), 2, None),
        };
        positive.retain(|other| derived.contains(other));
        let is_denied = negative.is_some_and(|other| assumed.contains(&other));
        (positive.len() >= needed && !is_denied).then_some((positive, negative))
    }
}

/// Applies `step` until it changes nothing.
fn fixpoint<T: PartialEq>(mut value: T, step: impl Fn(&T) -> T) -> T {
    loop {
        let next = step(&value);
        if next == value {
            return value;
        }
        value = next;
    }
}

impl Graph {
    pub(crate) fn text(&self) -> String {
        let roots = self.roots.iter().map(|root| format!("init At[{root}]"));
        let statements = Vec::from_iter(self.links.iter().map(Link::statement).chain(roots));
        GENERAL.to_owned() + &statements.join("\n")
    }

    fn least_model(&self, assumed: &Positions) -> Positions {
        fixpoint(Positions::new(), |derived| {
            let links = self.links.iter().filter(|link| link.premises(derived, assumed).is_some());
            links.map(|link| link.position).collect()
        })
    }

    /// The lines that `ptss` prints for a view, or for the transitions.
    pub(crate) fn lines(&self, view: Option<View>) -> BTreeSet<String> {
        let certain =
            fixpoint(Positions::new(), |certain| self.least_model(&self.least_model(certain)));
        let possible = self.least_model(&certain);
        let mark = |root| if certain.contains(root) { "" } else { "? " };
        match view {
            None => self
                .roots
                .intersection(&possible)
                .map(|root| mark(root).to_owned() + &has(root))
                .collect(),
            Some(View::Instances) => self.instances(&certain, &possible),
            Some(View::Strata) => self.strata(),
            Some(View::Closure) => self.closure(),
            Some(View::Facts) => {
                let rows = self.links.iter().filter(|link| !link.is_rule).map(Link::row);
                rows.map(|(relation, values)| format!("{relation}({})", list(values))).collect()
            }
        }
    }

    fn instances(&self, certain: &Positions, possible: &Positions) -> BTreeSet<String> {
        let instances = Vec::from_iter(
            self.links.iter().filter_map(|link| Some((link, link.premises(possible, certain)?))),
        );
        let needed = fixpoint(self.roots.clone(), |needed| {
            let used = instances.iter().filter(|(link, _)| needed.contains(&link.position));
            used.flat_map(|(_, (positive, _))| positive).chain(needed).copied().collect()
        });
        let used = instances.iter().filter(|(link, _)| needed.contains(&link.position));
        used.map(|(link, (positive, negative))| {
            let is_undefined = positive.iter().any(|other| !certain.contains(other))
                || negative.is_some_and(|other| possible.contains(&other));
            let mut premises =
                BTreeSet::from_iter(positive.iter().map(has).chain(negative.iter().map(lacks)));
            if let Shape::Most(others) = link.shape {
                let [all, members] = [terms(&others, "1/3: "), terms(positive, "")];
                premises.insert(format!("prob({{{all}}}, {{{members}}}) >= 2/3"));
            }
            let mark = if is_undefined { "? " } else { "" };
            format!("{mark}{}: {}", link.name(), rule(premises, &link.position))
        })
        .collect()
    }

    fn strata(&self) -> BTreeSet<String> {
        let provable = self.least_model(&Positions::new());
        let mut needs = Vec::new();
        for link in &self.links {
            if let Some((positive, negative)) = link.premises(&provable, &Positions::new()) {
                needs.extend(positive.iter().map(|&other| (link.position, other, 0)));
                needs.extend(negative.map(|other| (link.position, other, 1)));
            }
        }
        // No stratum that exists is as high as the number of positions.
        let endless = provable.len() + 1;
        let mut strata =
            BTreeMap::from_iter(self.roots.intersection(&provable).map(|&root| (root, 0)));
        let mut before = BTreeMap::new();
        while before != strata {
            before = strata.clone();
            for &(position, other, step) in needs.iter().filter(|need| before.contains_key(&need.0))
            {
                let least = (*strata.entry(other).or_default() + step).min(endless);
                strata.insert(position, least.max(strata[&position]));
            }
        }
        let show = |stratum| if stratum < endless { format!("{stratum}") } else { "none".into() };
        strata
            .into_iter()
            .map(|(at, stratum)| format!("{}: At[{at}] -ok->", show(stratum)))
            .collect()
    }

    fn closure(&self) -> BTreeSet<String> {
        type Proofs = BTreeMap<u32, BTreeSet<Positions>>;
        let proofs = fixpoint(Proofs::new(), |known| {
            let of = |position: u32| known.get(&position).into_iter().flatten();
            let mut next = Proofs::new();
            for link in &self.links {
                let sets = next.entry(link.position).or_default();
                match link.shape {
                    Shape::Always => sets.extend([Positions::new()]),
                    Shape::When(other) => sets.extend(of(other).cloned()),
                    Shape::Unless(other) => sets.extend([Positions::from([other])]),
                    Shape::Both(first, second) => {
                        sets.extend(of(first).map(|set| set | &[second].into()));
                    }
                    Shape::Most([a, b, c]) => {
                        for (left, right) in [(a, b), (a, c), (b, c)] {
                            sets.extend(
                                of(left).flat_map(|set| of(right).map(move |more| set | more)),
                            );
                        }
                    }
                }
            }
            for sets in next.values_mut() {
                let all = sets.clone();
                sets.retain(|set| !all.iter().any(|other| other != set && other.is_subset(set)));
            }
            next
        });
        let of_roots = proofs.iter().filter(|(position, _)| self.roots.contains(position));
        of_roots
            .flat_map(|(root, sets)| {
                sets.iter().map(|set| rule(set.iter().map(lacks).collect(), root))
            })
            .collect()
    }
}
