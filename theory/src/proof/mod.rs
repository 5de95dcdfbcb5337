//! Proofs: of closed literals, well-supported; and of open rules. `docs/theory.md` defines their JSON.
//!
//! The paper proves a negative literal by denying a premise of every provable rule for it, and those
//! may be infinitely many. Here it is proved *by exhaustion*: no rule concludes more than is listed,
//! given the same of the queries in its positive premises. Such steps may rest on each other in a
//! cycle, which is an unfounded set; a step by a rule may not.

mod explain;
mod latex;
mod model;
mod prove;
mod render;
mod rows;
mod search;
mod stages;
mod undefined;
mod verify;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use explain::{Explanation, explain};
pub use model::{ModelVerdict, verify_model};
pub use prove::prove;
pub use verify::verify_proof;

use crate::solve::{Attempt, Cause, Instance};
use crate::terms::{Head, Id, Terms};
use crate::{Map, Outcome, Set};

const FORMAT: &str = "ptss-proof";
/// The latest version, which only proofs of rows need.
const VERSION: u32 = 2;

/// A proof. Its first node is the root.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Proof {
    format: String,
    version: u32,
    /// The literal or the open rule that it proves.
    claim: String,
    nodes: Vec<Node>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Node {
    literal: String,
    #[serde(flatten)]
    reason: Reason,
    /// Positions in [`Proof::nodes`].
    premises: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "by", rename_all = "lowercase")]
enum Reason {
    Rule {
        rule: String,
        substitution: BTreeMap<String, String>,
        quantitative: BTreeSet<Quantitative>,
    },
    /// The literal is negative, and holds but for the transitions in `except`.
    Exhaustion {
        except: BTreeSet<String>,
        failed: BTreeSet<Failure>,
    },
    Hypothesis,
    /// The literal is a row that a table has.
    Table,
    /// It is a negated atom that no row matches.
    Absence,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Quantitative {
    premise: String,
    /// Absent if the premise is open, and so a hypothesis.
    mass: Option<String>,
}

/// A premise or condition at which an instance of a rule fails.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Failure {
    rule: String,
    premise: String,
}

/// Why a literal holds.
#[derive(Clone)]
enum Support {
    Rule(Instance),
    /// What the rules came to, and the literals that this rests on.
    Exhaustion(std::rc::Rc<Attempt>, Set<Id>),
    Hypothesis,
    Table,
    Absence,
}

impl Support {
    fn premises(&self, terms: &Terms) -> Vec<Id> {
        match self {
            Self::Rule(instance) => instance
                .premises
                .iter()
                .copied()
                .filter(|&literal| !matches!(terms[literal].head, Head::Prob(_)))
                .collect(),
            Self::Exhaustion(_, premises) => premises.iter().copied().collect(),
            Self::Hypothesis | Self::Table | Self::Absence => Vec::new(),
        }
    }

    fn reason(&self, terms: &mut Terms) -> Outcome<Reason> {
        Ok(match self {
            Self::Rule(instance) => {
                let mut substitution = BTreeMap::new();
                let mut quantitative = BTreeSet::new();
                for (&variable, &value) in &instance.substitution {
                    substitution.insert(terms.name(variable).to_owned(), terms.show(value)?);
                }
                for &premise in instance
                    .premises
                    .iter()
                    .filter(|&&literal| matches!(terms[literal].head, Head::Prob(_)))
                    .collect::<Vec<_>>()
                {
                    let mass = terms
                        .mass(premise)
                        .filter(|_| !terms.is_variable(terms[premise].children[1]));
                    quantitative.insert(Quantitative {
                        premise: terms.show(premise)?,
                        mass: mass.map(|mass| mass.to_string()),
                    });
                }
                Reason::Rule { rule: instance.rule.to_string(), substitution, quantitative }
            }
            Self::Exhaustion(attempt, _) => Reason::Exhaustion {
                except: attempt
                    .instances
                    .iter()
                    .map(|instance| terms.show(instance.conclusion))
                    .collect::<Outcome<_>>()?,
                failed: failures(terms, attempt)?,
            },
            Self::Hypothesis => Reason::Hypothesis,
            Self::Table => Reason::Table,
            Self::Absence => Reason::Absence,
        })
    }
}

fn failures(terms: &mut Terms, attempt: &Attempt) -> Outcome<BTreeSet<Failure>> {
    let failure = |(rule, cause): &(Arc<str>, Cause)| {
        Ok(Failure { rule: rule.to_string(), premise: cause.show(terms)? })
    };
    attempt.causes.iter().map(failure).collect()
}

/// Where the rules fail in each attempt, and what they give instead in the first.
fn reasons(terms: &mut Terms, attempts: &[Attempt]) -> Outcome<Vec<String>> {
    let mut lines = Set::default();
    for (position, attempt) in attempts.iter().enumerate() {
        lines.extend(
            failures(terms, attempt)?
                .into_iter()
                .map(|failure| format!("rule {} fails at {}", failure.rule, failure.premise)),
        );
        for instance in attempt.instances.iter().filter(|_| position == 0) {
            lines.insert(format!(
                "rule {} gives {} instead",
                instance.rule,
                terms.show(instance.conclusion)?
            ));
        }
    }
    lines.extend(
        lines.is_empty().then(|| "no rule has a conclusion with this source and label".to_owned()),
    );
    Ok(lines.into_iter().collect())
}

impl Proof {
    /// The part of `supports` that `root` rests on, breadth-first.
    fn new(
        terms: &mut Terms,
        claim: String,
        root: Id,
        supports: &Map<Id, Support>,
    ) -> Outcome<Self> {
        let mut literals = Set::from_iter([root]);
        let mut nodes = Vec::new();
        while let Some(&literal) = literals.get_index(nodes.len()) {
            let support = &supports[&literal];
            let literal = if terms[literal].head == Head::List {
                terms[literal].children[0]
            } else {
                literal
            };
            let premises = support
                .premises(terms)
                .into_iter()
                .map(|premise| literals.insert_full(premise).0)
                .collect();
            nodes.push(Node {
                literal: terms.show(literal)?,
                reason: support.reason(terms)?,
                premises,
            });
        }
        let version = if terms[root].head == Head::Row { VERSION } else { 1 };
        Ok(Self { format: FORMAT.to_owned(), version, claim, nodes })
    }
}
