//! Steps for set variables.
//!
//! The sets that one block ranges over are decided together, by one [`Step::Measure`] that takes
//! in their `prob` and membership premises. Only a set that is used both inside and outside some
//! block has to be chosen outright, subset by subset.

use ptss_core::{Bound, Comparison, Premise, Premises, Sort, Value, Var};

use super::order::{Agenda, Goal};
use super::variables::Flow;
use super::{BoundPlan, Domain, Measure, PlanError, Planner, Remark, SetPlan, Step};
use crate::code::Operand;

/// The premises of one conjunction that a [`Step::Measure`] decides.
pub(super) struct Group<'c> {
    sets: Vec<Set<'c>>,
    block: Option<&'c Premise>,
}

struct Set<'c> {
    var: Var,
    element: Option<Var>,
    bounds: Vec<&'c Bound>,
    members: Vec<Var>,
}

impl<'c> Group<'c> {
    fn alternatives(&self) -> &'c [Premises] {
        match self.block {
            Some(Premise::Block(_, alternatives)) => alternatives,
            _ => &[],
        }
    }
}

/// The set variables that a premise itself is about.
fn sets_of(premise: &Premise) -> Vec<Var> {
    match premise {
        Premise::Quantitative(_, set) | Premise::Member(_, set) => vec![*set],
        Premise::Block(ranges, _) => ranges.iter().map(|range| range.1).collect(),
        _ => Vec::new(),
    }
}

impl<'c> Planner<'c, '_> {
    pub(super) fn check_sets(&mut self) {
        self.check_sets_in(&self.rule.premises, &[], &mut Vec::new());
    }

    /// `outer` are the sets that enclosing conjunctions measure, and `ranged` those with a block.
    fn check_sets_in(&mut self, scope: &'c Premises, outer: &[Var], ranged: &mut Vec<Var>) {
        let mut measured = outer.to_vec();
        measured.extend(scope.premises.iter().filter_map(|premise| match premise {
            Premise::Quantitative(_, set) => Some(*set),
            _ => None,
        }));
        for premise in &scope.premises {
            for set in sets_of(premise) {
                let name = self.body[set].name.clone();
                let origin = self.body[set].origin;
                let is_block = matches!(premise, Premise::Block(..));
                if outer.contains(&set) {
                    self.crossing.push(set);
                } else if !measured.contains(&set) {
                    measured.push(set);
                    self.errors.push(PlanError::Unmeasured(name.clone(), origin));
                }
                if is_block && ranged.contains(&set) {
                    self.errors.push(PlanError::SecondBlock(name, origin));
                }
                ranged.extend(is_block.then_some(set));
            }
        }
        let mut local: Vec<Var> = Vec::new();
        for premise in &scope.premises {
            let Premise::Block(_, alternatives) = premise else { continue };
            // A set of two blocks has one value for both, so something outside them must measure it.
            let sets =
                self.shared(premise).into_iter().filter(|&var| self.body[var].sort == Sort::Set);
            for set in sets.filter(|set| !measured.contains(set)).collect::<Vec<_>>() {
                if local.contains(&set) {
                    self.errors.push(PlanError::Unmeasured(
                        self.body[set].name.clone(),
                        self.body[set].origin,
                    ));
                }
                local.push(set);
            }
            // Alternatives exclude each other, so each may range over a set of its own by one name.
            let before = ranged.clone();
            for alternative in alternatives {
                let mut within = before.clone();
                self.check_sets_in(alternative, &measured, &mut within);
                ranged.extend(&within[before.len()..]);
            }
        }
    }

    /// The premises of a conjunction, with those on sets gathered where their block stands, or
    /// else where their last bound does.
    pub(super) fn goals(&self, scope: &'c Premises) -> Vec<(Goal<'c>, Flow)> {
        let set = |var: Var, element: Option<Var>| {
            let mut set = Set { var, element, bounds: Vec::new(), members: Vec::new() };
            for premise in &scope.premises {
                match premise {
                    Premise::Quantitative(bound, of) if *of == var => set.bounds.push(bound),
                    Premise::Member(member, of) if *of == var && !self.crossing.contains(of) => {
                        set.members.push(*member);
                    }
                    _ => {}
                }
            }
            set
        };
        let has_block = |var: &Var| {
            (scope.premises.iter())
                .any(|p| matches!(p, Premise::Block(..)) && sets_of(p).contains(var))
        };
        let mut goals = Vec::new();
        for premise in &scope.premises {
            let group = match premise {
                Premise::Block(ranges, _) => {
                    let sets = ranges.iter().map(|&(element, var)| set(var, Some(element)));
                    Group { sets: sets.collect(), block: Some(premise) }
                }
                Premise::Quantitative(bound, var) => {
                    let set = set(*var, None);
                    if self.crossing.contains(var)
                        && !self.bound[var.0]
                        && std::ptr::eq(bound, set.bounds[0])
                    {
                        let flow =
                            Flow::new(self.body.free_variables(bound.distribution), vec![*var]);
                        goals.push((Goal::Subset(*var, bound.distribution), flow));
                    }
                    if has_block(var)
                        || !set.bounds.last().is_some_and(|last| std::ptr::eq(bound, *last))
                    {
                        continue;
                    }
                    Group { sets: vec![set], block: None }
                }
                Premise::Member(member, var) => {
                    if self.crossing.contains(var) {
                        goals.push((Goal::Premise(premise), Flow::new(vec![*var], vec![*member])));
                    }
                    continue;
                }
                _ => {
                    goals.push((Goal::Premise(premise), self.premise_flow(premise)));
                    continue;
                }
            };
            let flow = self.group_flow(&group, false);
            goals.push((Goal::Group(group), flow));
        }
        goals
    }

    /// The variables of a group's block that have one value for all members.
    fn shared_values(&self, group: &Group) -> Vec<Var> {
        let mut shared = group.block.map(|block| self.shared(block)).unwrap_or_default();
        shared.retain(|var| self.body[*var].sort != Sort::Set || self.crossing.contains(var));
        shared
    }

    /// Whether some alternative of the group's block binds `var`.
    pub(super) fn binds_partly(&self, group: &Group, var: Var) -> bool {
        group.alternatives().len() > 1
            && group
                .alternatives()
                .iter()
                .any(|alternative| self.bindable(alternative, true).contains(&var))
    }

    fn group_flow(&self, group: &Group, with_conditions: bool) -> Flow {
        let bindable = self.bindable_in_all(group.alternatives(), with_conditions);
        let (mut binds, mut needs): (Vec<Var>, Vec<Var>) =
            self.shared_values(group).into_iter().partition(|var| bindable.contains(var));
        for bound in group.sets.iter().flat_map(|set| &set.bounds) {
            needs.extend(self.body.free_variables(bound.distribution));
            let in_threshold = self.body.free_variables(bound.threshold);
            needs.extend(in_threshold.into_iter().filter(|var| !binds.contains(var)));
        }
        needs
            .extend(group.sets.iter().map(|set| set.var).filter(|var| self.crossing.contains(var)));
        binds.extend(group.sets.iter().flat_map(|set| &set.members));
        Flow::new(needs, binds)
    }

    /// Helps a group that cannot run: by letting the conditions in its block bind what it shares,
    /// by running the block once to bind what a threshold waits for, or by drawing a member from the support before the set is decided.
    pub(super) fn unblock_group(&mut self, agenda: &mut Agenda<'c>) -> bool {
        for position in 0..agenda.goals.len() {
            let Goal::Group(group) = &agenda.goals[position].0 else { continue };
            if self.are_bound(&self.group_flow(group, true).needs) {
                self.schedule(position, agenda);
                return true;
            }
            if let Some(probe) = self.probe(group) {
                agenda.steps.push(self.measure(&probe, true));
                return true;
            }
            for set in &group.sets {
                let member = set.members.iter().find(|member| !self.bound[member.0]);
                let bound = set.bounds.iter().find(|bound| self.is_known(bound.distribution));
                if let (Some(member), Some(bound)) = (member, bound) {
                    let support = Domain::Support(self.compiler.operand(bound.distribution));
                    agenda.steps.push(Step::Enumerate(member.0, support));
                    self.bound[member.0] = true;
                    return true;
                }
            }
        }
        false
    }

    /// The group without its members, if its block can bind something and only thresholds hold it up.
    fn probe(&self, group: &Group<'c>) -> Option<Group<'c>> {
        let bindable = self.bindable_in_all(group.alternatives(), true);
        let (binds, mut needs): (Vec<Var>, Vec<Var>) =
            self.shared_values(group).into_iter().partition(|var| bindable.contains(var));
        let bounds = group.sets.iter().flat_map(|set| &set.bounds);
        needs.extend(bounds.flat_map(|bound| self.body.free_variables(bound.distribution)));
        let sets = group.sets.iter().map(|set| Set {
            bounds: set.bounds.clone(),
            members: Vec::new(),
            ..*set
        });
        (self.are_bound(&needs) && !self.are_bound(&binds))
            .then(|| Group { sets: sets.collect(), block: group.block })
    }

    /// With `is_probe`, any mass will do.
    pub(super) fn measure(&mut self, group: &Group<'c>, is_probe: bool) -> Step {
        self.remark_on_conditions(group);
        let mut determined = self.shared_values(group);
        determined.retain(|var| !self.bound[var.0]);
        let shared: Vec<_> = determined.iter().map(|var| var.0).collect();
        let mut alternatives: Vec<Vec<Step>> = (group.alternatives().iter())
            .map(|alternative| {
                self.nested(|this| {
                    for y in group.sets.iter().filter_map(|set| set.element) {
                        this.bound[y.0] = true;
                    }
                    this.complete(this.agenda(alternative), &determined)
                })
            })
            .collect();
        if alternatives.is_empty() {
            alternatives.push(Vec::new());
        }
        for steps in alternatives.iter_mut() {
            steps.push(Step::Satisfied(shared.clone()));
        }
        for var in determined.iter() {
            self.bound[var.0] = true;
        }

        let mut sets = Vec::new();
        for set in &group.sets {
            let (mut required, mut chosen) = (Vec::new(), Vec::new());
            for member in &set.members {
                let was_bound = std::mem::replace(&mut self.bound[member.0], true);
                if was_bound { &mut required } else { &mut chosen }.push(member.0);
            }
            sets.push(SetPlan {
                element: set
                    .element
                    .map_or_else(|| self.compiler.temporaries(1), |element| element.0),
                bounds: set
                    .bounds
                    .iter()
                    .map(
                        |bound| {
                            if is_probe { self.any_mass(bound) } else { self.bound_plan(bound) }
                        },
                    )
                    .collect(),
                required,
                chosen,
                fixed: self.crossing.contains(&set.var).then_some(set.var.0),
            });
        }
        Step::Measure(Measure { sets, shared, alternatives })
    }

    fn any_mass(&mut self, bound: &Bound) -> BoundPlan {
        let distribution = self.compiler.operand(bound.distribution);
        BoundPlan {
            distribution,
            comparison: Comparison::AtLeast,
            threshold: Operand::Constant(Value::ZERO),
        }
    }

    fn remark_on_conditions(&mut self, group: &Group) {
        let Some(block) = group.block else { return };
        let counts =
            self.mentions().premise(block).conditions(&self.rule.premises.conditions).counts();
        for var in
            self.shared(block).into_iter().filter(|var| counts[var.0] == self.occurrences[var.0])
        {
            let variable = &self.body[var];
            self.remarks
                .push(Remark::ConditionOutsideBlock(variable.name.clone(), variable.origin));
        }
    }
}
