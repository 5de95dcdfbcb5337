//! The order of steps: premises from left to right as far as binding allows, each condition as
//! soon as its variables are known, and the universe only for what nothing else binds.

use foldhash::HashSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use ptss_core::{Premise, Premises, Sort, Var};

use super::conditions::Check;
use super::sets::Group;
use super::variables::Flow;
use super::{Domain, PlanError, Planner, Step};

/// A conjunction that is being put in order.
#[derive(Default)]
pub(super) struct Agenda<'c> {
    pub(super) steps: Vec<Step>,
    pub(super) checks: Vec<(Check, Flow)>,
    pub(super) goals: Vec<(Goal<'c>, Flow)>,
}

pub(super) enum Goal<'c> {
    Premise(&'c Premise),
    Group(Group<'c>),
    /// Chooses a set variable outright.
    Subset(Var, ptss_core::Expr),
}

impl<'c> Planner<'c, '_> {
    pub(super) fn agenda(&self, scope: &'c Premises) -> Agenda<'c> {
        let checks =
            scope.conditions.iter().map(|&c| (Check::Condition(c), self.condition_flow(c)));
        Agenda { steps: Vec::new(), checks: checks.collect(), goals: self.goals(scope) }
    }

    /// Schedules everything on the agenda, and makes sure that `needed` is bound afterwards.
    pub(super) fn complete(&mut self, mut agenda: Agenda<'c>, needed: &[Var]) -> Vec<Step> {
        loop {
            self.run_checks(&mut agenda);
            if let Some(next) =
                agenda.goals.iter().position(|(_, flow)| self.are_bound(&flow.needs))
            {
                self.schedule(next, &mut agenda);
            } else if agenda.goals.is_empty() && agenda.checks.is_empty() && self.are_bound(needed)
            {
                return agenda.steps;
            } else {
                self.unblock(&mut agenda, needed);
            }
        }
    }

    /// Nothing can run. A condition enumerates only if that is what the premises wait for, since
    /// otherwise a premise will bind its variable and make it a test.
    fn unblock(&mut self, agenda: &mut Agenda<'c>, needed: &[Var]) {
        let causes = self.causes(agenda, needed);
        let is_cause = |var: &Var| causes.iter().any(|cause| cause.contains(var));
        let has_term =
            |cause: &&Vec<Var>| cause.iter().any(|&var| self.body[var].sort == Sort::Term);
        let with_term = causes.iter().find(has_term);
        if !self.run_generator(agenda, is_cause)
            && !self.unblock_group(agenda)
            && (with_term.is_some() || !self.run_generator(agenda, |_| true))
        {
            let cause = with_term.or(causes.first()).expect("something is unbound");
            self.resort_to_universe(agenda, cause);
        }
    }

    pub(super) fn schedule(&mut self, position: usize, agenda: &mut Agenda<'c>) {
        match agenda.goals.remove(position).0 {
            Goal::Premise(premise) => self.premise(premise, agenda),
            Goal::Group(group) => agenda.steps.push(self.measure(&group, false)),
            Goal::Subset(set, distribution) => {
                let distribution = self.compiler.operand(distribution);
                agenda.steps.push(Step::Enumerate(set.0, Domain::Subsets(distribution)));
                self.bound[set.0] = true;
            }
        }
    }

    /// What is missing and waits for nothing else: each variable that has no binder, and each cycle
    /// of binders, in the order of their variables.
    fn causes(&self, agenda: &Agenda<'c>, needed: &[Var]) -> Vec<Vec<Var>> {
        let mut graph = DiGraphMap::<Var, (), foldhash::fast::RandomState>::default();
        let unbound = |vars: &[Var]| {
            vars.iter().copied().filter(|var| !self.bound[var.0]).collect::<Vec<_>>()
        };
        let flows = agenda
            .goals
            .iter()
            .map(|goal| &goal.1)
            .chain(agenda.checks.iter().map(|check| &check.1));
        for flow in flows {
            for need in unbound(&flow.needs) {
                graph.add_node(need);
                for bind in unbound(&flow.binds) {
                    graph.add_edge(need, bind, ());
                }
            }
        }
        for need in unbound(needed) {
            graph.add_node(need);
        }
        let is_cause = |component: &Vec<Var>| {
            let inside: HashSet<Var> = component.iter().copied().collect();
            let mut binders =
                component.iter().flat_map(|&var| graph.neighbors_directed(var, petgraph::Incoming));
            binders.all(|var| inside.contains(&var))
        };
        let mut causes: Vec<_> = kosaraju_scc(&graph).into_iter().filter(is_cause).collect();
        for cause in causes.iter_mut() {
            cause.sort_unstable();
        }
        causes.sort_unstable();
        causes
    }

    /// The term variables of a cause range over the universe. One that has none is an error.
    fn resort_to_universe(&mut self, agenda: &mut Agenda<'c>, cause: &[Var]) {
        let mut terms = cause.iter().copied().filter(|&var| self.body[var].sort == Sort::Term);
        let Some(first) = terms.next() else {
            let is_partly = agenda.goals.iter().any(|(goal, _)| matches!(goal, Goal::Group(group) if self.binds_partly(group, cause[0])));
            let error = if is_partly { PlanError::PartlyBound } else { PlanError::Unbound }(
                self.body[cause[0]].clone(),
            );
            if !self.errors.contains(&error) {
                self.errors.push(error);
            }
            self.bound[cause[0].0] = true;
            return;
        };
        agenda.steps.push(Step::Enumerate(first.0, Domain::Universe));
        self.bound[first.0] = true;
        self.over_universe.push(first);
        agenda.checks.splice(
            0..0,
            terms.map(|var| (Check::InUniverse(var), Flow::new(vec![var], Vec::new()))),
        );
    }

    /// Plans steps whose bindings do not outlive them.
    pub(super) fn nested(&mut self, plan: impl FnOnce(&mut Self) -> Vec<Step>) -> Vec<Step> {
        let bound = self.bound.clone();
        self.depth += 1;
        let steps = plan(self);
        self.depth -= 1;
        self.bound = bound;
        steps
    }
}
