//! Stratifies the Datalog facts.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use ptss_core::{Conclusion, Condition, Expr, Family, Input, Kind, Origin, PlanId, Rule};

use super::transaction::Transaction;
use crate::diagnostic::Diagnostic;

/// How a fact ties relations together.
pub(super) struct Clause {
    pub(super) plan: PlanId,
    head: Family,
    /// Each relation atom: its relation, whether it is negated, and its place.
    atoms: Vec<(Family, bool, Origin)>,
}

impl Clause {
    pub(super) fn new(rule: &Rule, plan: PlanId) -> Self {
        let relation = |row: Expr| match rule.body[row].kind {
            Kind::Label(relation) => relation,
            _ => unreachable!("a row is a label of its relation"),
        };
        let Conclusion::Row(head) = rule.conclusion else { unreachable!("a fact concludes a row") };
        let atoms = rule.premises.conditions.iter().filter_map(|condition| match *condition {
            Condition::Row(row) => Some((relation(row), false, rule.body[row].origin)),
            Condition::NoRow(row) => Some((relation(row), true, rule.body[row].origin)),
            _ => None,
        });
        Self { plan, head: relation(head), atoms: atoms.collect() }
    }

    pub(super) fn reads_relations(&self) -> bool {
        !self.atoms.is_empty()
    }
}

impl Transaction<'_> {
    /// Gives each clause the least stratum above every relation that it negates.
    pub(super) fn stratify(&mut self) {
        if !self.clauses_changed {
            return;
        }
        let clauses = self.state.clauses.clone();
        let mut graph = DiGraphMap::<Family, bool, foldhash::fast::RandomState>::default();
        for (clause, _) in clauses.values() {
            for &(read, negated, _) in &clause.atoms {
                let negated = negated || graph.edge_weight(clause.head, read) == Some(&true);
                graph.add_edge(clause.head, read, negated);
            }
        }
        // For each relation, its component and the stratum in which it is complete.
        let mut levels: HashMap<Family, (usize, u32)> = HashMap::default();
        let components = kosaraju_scc(&graph);
        for (number, component) in components.iter().enumerate() {
            let edges = component.iter().flat_map(|&relation| graph.edges(relation));
            let below = edges
                .filter_map(|(_, read, &negated)| Some(levels.get(&read)?.1 + u32::from(negated)));
            let level = below.max().unwrap_or(0);
            levels.extend(component.iter().map(|&relation| (relation, (number, level))));
        }
        for (&id, (clause, before)) in &clauses {
            let mut stratum = 0;
            for &(read, _, origin) in clause.atoms.iter().filter(|atom| atom.1) {
                stratum = stratum.max(levels[&read].1 + 1);
                if levels[&read].0 == levels[&clause.head].0 {
                    let [head, read] = [clause.head, read]
                        .map(|relation| &self.workspace.signature.family(relation).name);
                    let message = format!(
                        "negation is not stratified: `{head}` negates `{read}`, which depends on `{head}`"
                    );
                    let help = "a relation can be negated only once it is complete; rules may negate through a cycle, facts may not";
                    self.problems.errors.push(Diagnostic::error(origin, message).help(help));
                }
            }
            if *before != Some(stratum) {
                self.changes.extend(before.map(|before| (Input::Clause(clause.plan, before), -1)));
                self.changes.push((Input::Clause(clause.plan, stratum), 1));
                self.state.clauses.insert_mut(id, (clause.clone(), Some(stratum)));
            }
        }
    }
}
