//! Rules as plans: match the source, take steps in binding order, build the conclusion.

mod conclusion;
mod conditions;
mod de_simone;
mod filter;
mod order;
mod patterns;
mod premises;
mod sets;
mod step;
mod variables;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(crate) use de_simone::{DeSimoneRule, TargetForm};
pub(crate) use filter::{PremiseFilter, Relay};
pub(crate) use step::{
    BoundPlan, Domain, Lookup, Measure, PartPlan, Positive, SelectorPlan, SetPlan, Step, TargetPlan,
};

use ptss_core::{
    Body, Conclusion, Family, Fault, Head, Label, Operator, Origin, PlanId, Rule, Selector, Store,
    Term, Value, Var, Variable,
};

use crate::code::{Compiler, Machine, Operand, Slot};

/// A compiled rule or Datalog clause.
#[derive(Debug)]
pub struct Plan {
    /// The rule's name.
    name: Arc<str>,
    /// That name's number in the store.
    pub name_number: u32,
    pub(crate) origin: Origin,
    pub(crate) steps: Vec<Step>,
    /// The size of its environment.
    pub slots: usize,
    /// The slot that holds the source when the plan starts. Its head goes in the next one.
    pub(crate) source: Slot,
    /// The terms that its source can match.
    pub applies_to: AppliesTo,
    /// Its source, if that has no variables.
    pub closed_source: Option<Term>,
    /// The family and polarity of the conclusion's label or row, where the text fixes them.
    pub family: Option<(Family, bool)>,
    /// The conclusion's label, if it is the same in every instance.
    pub(crate) label: Option<Label>,
    /// For a rule that only hands on every transition of one argument: that argument, and the
    /// [`Plan::choice`] that takes its place if all rules of the operator are like it.
    pub(crate) forwards: Option<(usize, PlanId)>,
    pub(crate) de_simone: Option<DeSimoneRule>,
    /// The positions of the source's indices that must have one value, with that value.
    pub(crate) required: Vec<(usize, Value)>,
    /// The ways in which it looks rows up, each with whether it is for their absence; see
    /// [`Writer::row_key`](ptss_core::Writer::row_key).
    pub shapes: Vec<(Selector, bool)>,
    pub(crate) passed_over: AtomicBool,
    over_universe: Vec<(String, Origin)>,
    remarks: Vec<Remark>,
}

/// The terms that a plan can match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AppliesTo {
    /// All, since the source is a variable.
    Any,
    /// Those with this outermost operator.
    Operator(Operator),
    /// Those with this operator and these indices.
    Head(Operator, Head),
    /// None: it is a clause.
    Nothing,
}

/// Why a rule has no plan.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PlanError {
    /// Nothing binds this data or distribution variable.
    Unbound(Variable),
    /// Only some alternatives of the block that should determine this variable bind it.
    PartlyBound(Variable),
    /// A `_` stands where a value is needed.
    StrayWildcard(Origin),
    /// This set variable has no `prob` premise where it is needed.
    Unmeasured(String, Origin),
    /// This set variable is ranged over more than once.
    SecondBlock(String, Origin),
    /// A wildcard is nested in more labels than [`Plan::PATTERN_DEPTH`].
    DeepWildcard(Origin),
}

/// Something legal in a rule that its author may not have meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    /// Outside its block, this variable occurs only in conditions.
    ConditionOutsideBlock(String, Origin),
}

/// The state of planning one rule.
struct Planner<'c, 's> {
    rule: &'c Rule,
    body: &'c Body,
    compiler: Compiler<'c, 's>,
    /// For each variable, whether earlier steps give it a value.
    bound: Vec<bool>,
    /// For each variable, how often the rule mentions it.
    occurrences: Vec<usize>,
    /// How many blocks enclose the steps being planned.
    depth: usize,
    /// Each lazy variable, with the premise that binds it.
    lazy_premises: Vec<(Var, ptss_core::Literal)>,
    /// Set variables that are used both inside and outside some block.
    crossing: Vec<Var>,
    shapes: Vec<(Selector, bool)>,
    over_universe: Vec<Var>,
    errors: Vec<PlanError>,
    remarks: Vec<Remark>,
}

impl Plan {
    /// The deepest that labels nest around a wildcard.
    pub const PATTERN_DEPTH: usize = 32;

    pub(crate) fn new(rule: &Rule, machine: &mut Machine) -> Result<Self, Vec<PlanError>> {
        let body = &rule.body;
        let mut planner = Planner {
            rule,
            body,
            compiler: Compiler::new(body, machine),
            bound: vec![false; body.variables.len()],
            occurrences: variables::occurrences(rule),
            depth: 0,
            lazy_premises: Vec::new(),
            crossing: Vec::new(),
            shapes: Vec::new(),
            over_universe: Vec::new(),
            errors: Vec::new(),
            remarks: Vec::new(),
        };
        planner.check_sets();
        if !planner.errors.is_empty() {
            return Err(planner.errors);
        }
        let source = planner.compiler.temporaries(2);
        let steps = filter::add_filters(planner.rule_steps(source));
        let (applies_to, closed_source, family) = match rule.conclusion {
            Conclusion::Transition(literal) => {
                let closed_source = planner.compiler.constant(literal.source).map(Value::term);
                (
                    planner.applies_to(literal.source),
                    closed_source,
                    planner.fixed_family(literal.label),
                )
            }
            Conclusion::Row(row) => (AppliesTo::Nothing, None, planner.fixed_family(row)),
        };
        let strays = planner.compiler.stray_wildcards.drain(..);
        planner.errors.extend(strays.map(PlanError::StrayWildcard));
        if !planner.errors.is_empty() {
            return Err(planner.errors);
        }
        let de_simone = planner.de_simone(&steps, applies_to);
        let label = match steps.last() {
            Some(&Step::Conclude { label: Operand::Constant(label), .. }) => Some(label.label()),
            _ => None,
        };
        let describe = |&var: &Var| (body[var].name.clone(), body[var].origin);
        let mut plan = Self {
            name: rule.name.clone(),
            name_number: planner.compiler.machine.store.intern_name(&rule.name),
            origin: rule.origin,
            required: required_indices(&steps, source),
            steps,
            slots: planner.compiler.slots,
            source,
            applies_to,
            closed_source,
            family,
            label,
            forwards: None,
            de_simone,
            shapes: planner.shapes,
            passed_over: AtomicBool::new(false),
            over_universe: planner.over_universe.iter().map(describe).collect(),
            remarks: planner.remarks,
        };
        plan.forwards = conclusion::forwarded_argument(rule)
            .map(|argument| (argument, machine.runtime.add_plan(plan.choice())));
        Ok(plan)
    }

    /// One plan in place of all the rules of a choice operator. It goes to the
    /// operands of a whole tree of choices at once, so a long sum costs linear time.
    fn choice(&self) -> Self {
        let [source, operand, label, target] = [0, 2, 3, 4];
        let lookup = Lookup {
            source: Operand::Slot(operand),
            selector: SelectorPlan::Constant(Selector::ALL),
        };
        let steps = vec![
            Step::Enumerate(operand, Domain::Alternatives(source)),
            Step::Positive(Positive {
                lookup,
                inherits: Some(false),
                label,
                target,
                forces: true,
                filter: PremiseFilter::default(),
            }),
            Step::Conclude {
                label: Operand::Slot(label),
                target: TargetPlan::Build(Operand::Slot(target)),
            },
        ];
        Self {
            name: self.name.clone(),
            name_number: self.name_number,
            origin: self.origin,
            steps,
            slots: 5,
            source,
            applies_to: self.applies_to,
            closed_source: None,
            family: None,
            label: None,
            forwards: None,
            de_simone: None,
            required: Vec::new(),
            shapes: Vec::new(),
            passed_over: AtomicBool::new(false),
            over_universe: Vec::new(),
            remarks: Vec::new(),
        }
    }

    /// False only if the indices of `term` rule out a match. It is far cheaper than running the plan.
    #[inline(always)]
    pub(crate) fn admits(&self, store: &Store, term: Term) -> bool {
        self.required.iter().all(|&(position, value)| store.index(term, position) == value)
    }

    /// False only if the shape of `term` rules out a match with the source.
    pub fn may_match(&self, store: &Store, term: Term, environment: &mut [Value]) -> bool {
        environment[self.source] = term.into();
        for step in &self.steps {
            match *step {
                Step::Term { slot, operator, ref indices, ref arguments } => {
                    let term = environment[slot].term();
                    if store.operator(term) != operator {
                        return false;
                    }
                    let values = store
                        .indices(term)
                        .chain((0..arguments.len()).map(|at| store.argument(term, at).into()));
                    for (&slot, value) in indices.iter().chain(arguments).zip(values) {
                        environment[slot] = value;
                    }
                }
                Step::Equal(slot, Operand::Constant(value)) if environment[slot] != value => {
                    return false;
                }
                Step::Equal(_, Operand::Constant(_)) => {}
                _ => break,
            }
        }
        true
    }

    /// Puts a fault down to applying this rule to `term`, unless it has a culprit already.
    pub fn blame(&self, mut fault: Box<Fault>, term: Term) -> Box<Fault> {
        if fault.rule.is_none() {
            fault.rule = Some(self.name.clone());
            fault.term = (self.applies_to != AppliesTo::Nothing).then_some(term);
        }
        fault.at(self.origin)
    }

    /// The rule's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where its name was written.
    pub fn origin(&self) -> Origin {
        self.origin
    }

    /// The names and places of the variables that range over the universe.
    pub fn over_universe(&self) -> &[(String, Origin)] {
        &self.over_universe
    }

    /// What its author should be told.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }
}

fn required_indices(steps: &[Step], source: Slot) -> Vec<(usize, Value)> {
    let Some((Step::Term { slot, indices, .. }, rest)) = steps.split_first() else {
        return Vec::new();
    };
    let tests = rest.iter().map_while(|step| match *step {
        Step::Equal(slot, Operand::Constant(value)) => Some((slot, value)),
        _ => None,
    });
    let position = |tested| indices.iter().position(|&index| index == tested && *slot == source);
    tests.filter_map(|(tested, value)| Some((position(tested)?, value))).collect()
}
