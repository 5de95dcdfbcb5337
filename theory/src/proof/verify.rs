//! Checks a proof against the rules, a node at a time, without the engine.

use std::rc::Rc;

use ptss_frontend::{Report, Specification};
use serde_json::Value;

use super::prove::Goal;
use super::{FORMAT, Node, Proof, Reason, Support, VERSION};
use crate::solve::{Attempt, Cause, Oracle, Theory};
use crate::terms::{Head, Id, Terms};
use crate::{Graph, Map, Outcome, Set, components};

/// Knows only the premises of one node.
struct Premises {
    /// Each with the transitions that it allows, if it is negative.
    given: Map<Id, Vec<Id>>,
    /// Whether it is asked for an upper bound, and so grants all that is not refuted.
    is_upper: bool,
    used: Set<Id>,
}

impl Oracle for Premises {
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>> {
        if self.is_upper {
            self.used.insert(query);
            return Ok(self.given.get(&query).cloned().unwrap_or_default());
        }
        Ok(self
            .given
            .keys()
            .copied()
            .filter(|&literal| {
                terms[literal].head == Head::Positive && terms.answers(query, literal)
            })
            .collect())
    }

    fn denies(&mut self, terms: &mut Terms, query: Id) -> Outcome<bool> {
        if !self.is_upper {
            return Ok(self.given.get(&query).is_some_and(Vec::is_empty));
        }
        let refuters: Vec<Id> = self
            .given
            .keys()
            .copied()
            .filter(|&literal| {
                terms[literal].head == Head::Positive && terms.answers(query, literal)
            })
            .collect();
        self.used.extend(&refuters);
        Ok(refuters.is_empty())
    }
}

fn parse(name: &str, json: &str) -> Outcome<Proof> {
    let malformed =
        |cause: serde_json::Error| Report::error(format!("`{name}` is not a proof: {cause}"));
    let value: Value = serde_json::from_str(json).map_err(malformed)?;
    match (value["format"].as_str(), value["version"].as_u64()) {
        (Some(FORMAT), Some(version)) if version > VERSION.into() => {
            Err(Report::error(format!("`{name}` has version {version}, and needs a newer ptss")))
        }
        (Some(FORMAT), Some(1..)) => serde_json::from_str(json).map_err(malformed),
        _ => Err(Report::error(format!(
            "`{name}` is not a proof: it must have `\"format\": \"{FORMAT}\"` and a `version`"
        ))),
    }
}

/// The claim of the JSON proof from the file `name` if it is valid, and otherwise its first flaw.
pub fn verify_proof(
    specification: &mut Specification,
    name: &str,
    json: &str,
) -> Outcome<Result<String, String>> {
    let proof = parse(name, json)?;
    let mut theory = Theory::new(specification);
    let mut named = Map::default();
    if let Some(flaw) = check_shape(&proof.nodes) {
        return Ok(Err(flaw));
    }
    if super::rows::is_row(&proof.claim) {
        return Ok(super::rows::flaw(&mut theory, name, &proof)?.map_or(Ok(proof.claim), Err));
    }
    let is_open = proof.nodes.iter().any(|node| node.reason == Reason::Hypothesis) || {
        let (items, conclusion) =
            theory.read(&format!("{name}: claim"), &proof.claim, &mut Map::default())?;
        conclusion.is_some()
            || items.len() > 1
            || !items.iter().all(|&item| theory.terms.is_closed(item))
    };
    let goal = is_open.then(|| Goal::assume(&mut theory, &proof.claim, &mut named)).transpose()?;
    let claim = match &goal {
        Some(goal) => goal.conclusion,
        None => theory.read_literal(&format!("{name}: claim"), &proof.claim, &mut named)?,
    };
    let mut literals: Vec<(Id, Vec<Id>)> = Vec::new();
    for (position, node) in proof.nodes.iter().enumerate() {
        let mut read = |text: &String| {
            theory.read_literal(&format!("{name}: node {position}"), text, &mut named)
        };
        let except = if let Reason::Exhaustion { except, .. } = &node.reason {
            except.iter().map(&mut read).collect::<Outcome<_>>()?
        } else {
            Vec::new()
        };
        literals.push((read(&node.literal)?, except));
    }
    if literals[0] != (claim, Vec::new()) {
        return Ok(Err("node 0 does not prove the claim".to_owned()));
    }
    for (position, node) in proof.nodes.iter().enumerate() {
        let given = node.premises.iter().map(|&premise| literals[premise].clone()).collect();
        if let Some(flaw) =
            check_node(&mut theory, goal.as_ref(), node, literals[position].0, given)?
        {
            return Ok(Err(format!("node {position}, {}: {flaw}", node.literal)));
        }
    }
    Ok(Ok(proof.claim))
}

/// All nodes are needed, and only steps by exhaustion lie on cycles.
fn check_shape(nodes: &[Node]) -> Option<String> {
    let mut graph = Graph::<usize>::default();
    graph.add_node(0);
    for (position, node) in nodes.iter().enumerate() {
        if let Some(premise) = node.premises.iter().find(|&&premise| premise >= nodes.len()) {
            return Some(format!("node {position} rests on node {premise}, which does not exist"));
        }
        graph.extend(node.premises.iter().map(|&premise| (position, premise)));
    }
    let reached: Set<usize> =
        petgraph::visit::Walker::iter(petgraph::visit::Bfs::new(&graph, 0), &graph).collect();
    let component = components(&graph);
    let circular = graph.all_edges().find(|(from, to, ())| {
        component[from] == component[to]
            && !matches!(nodes[*from].reason, Reason::Exhaustion { .. })
    });
    (nodes.is_empty().then(|| "it has no nodes".to_owned()))
        .or_else(|| circular.map(|(position, ..)| format!("node {position} rests on itself")))
        .or_else(|| {
            (0..nodes.len())
                .find(|position| !reached.contains(position))
                .map(|position| format!("nothing rests on node {position}"))
        })
}

fn check_node(
    theory: &mut Theory,
    goal: Option<&Goal>,
    node: &Node,
    literal: Id,
    given: Map<Id, Vec<Id>>,
) -> Outcome<Option<String>> {
    let (query, listed): (Id, Set<Id>) =
        (theory.terms.query_of(literal), given.keys().copied().collect());
    let mut premises = Premises {
        given,
        is_upper: matches!(node.reason, Reason::Exhaustion { .. }),
        used: Set::default(),
    };
    let flaw = match &node.reason {
        Reason::Hypothesis
            if listed.is_empty()
                && goal.is_some_and(|goal| goal.grants(&theory.terms, literal)) =>
        {
            return Ok(None);
        }
        Reason::Hypothesis => "it is not a premise of the claim".to_owned(),
        Reason::Table | Reason::Absence => "that is a reason only for a row".to_owned(),
        Reason::Rule { rule, .. } => {
            let rules = theory.rules.clone();
            for instance in theory
                .attempt_with(query, &mut premises, |position| *rules[position].name == *rule)?
                .instances
            {
                let is_it = instance.conclusion == literal;
                let support = Support::Rule(instance);
                if is_it
                    && Set::from_iter(support.premises(&theory.terms)) == listed
                    && support.reason(&mut theory.terms)? == node.reason
                {
                    return Ok(None);
                }
            }
            format!(
                "it is not the conclusion of an instance of rule `{rule}` with these premises and this substitution"
            )
        }
        Reason::Exhaustion { .. }
            if goal.is_some() || literal != query || !theory.terms.is_closed(literal) =>
        {
            "only a closed negative literal, outside the proof of a rule, can hold by exhaustion"
                .to_owned()
        }
        Reason::Exhaustion { .. } => {
            let attempt = theory.attempt(query, &mut premises)?;
            match premises.used.iter().find(|&literal| !listed.contains(literal)) {
                Some(&missing) => format!("it needs a premise on {}", theory.terms.show(missing)?),
                None if premises.used.len() < listed.len() => {
                    "it has a premise that no rule asks about".to_owned()
                }
                None if is_listed(&mut theory.terms, attempt, &node.reason)? => return Ok(None),
                None => {
                    "the rules conclude, or fail at, something other than what it lists".to_owned()
                }
            }
        }
    };
    Ok(Some(flaw))
}

/// Whether a step by exhaustion lists what the rules came to. A stored proof may give a failure as
/// the evaluated item alone, such as `false` for a condition.
fn is_listed(terms: &mut Terms, attempt: Attempt, reason: &Reason) -> Outcome<bool> {
    let items =
        attempt.failed_items.iter().map(|(rule, item)| (rule.clone(), Cause::Premise(*item)));
    let plain = Attempt {
        causes: items.collect(),
        instances: attempt.instances.clone(),
        ..Attempt::default()
    };
    for attempt in [attempt, plain] {
        if Support::Exhaustion(Rc::new(attempt), Set::default()).reason(terms)? == *reason {
            return Ok(true);
        }
    }
    Ok(false)
}
