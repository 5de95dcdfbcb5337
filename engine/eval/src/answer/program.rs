//! The rules, rows and universe that are in force, indexed for the interpreter.

use foldhash::HashMap;
use indexmap::IndexMap;
use ptss_core::{Fault, Head, Label, Operator, PlanId, Store, Term};
use smallvec::SmallVec;

use super::admission::{Admission, Admitted};
use crate::code::Machine;
use crate::plan::{AppliesTo, DeSimoneRule, TargetForm};
use crate::rows::Rows;
use crate::runtime::Runtime;

/// The rules by operator, the rows by key, and the universe.
#[derive(Default)]
pub struct Program {
    /// Counts the changes to the rules.
    pub(super) version: u64,
    operators: Vec<Dispatch>,
    /// Rules for one operator with particular indices.
    heads: HashMap<Head, Vec<PlanId>>,
    /// Rules whose source is a closed term with arguments.
    terms: HashMap<Term, Vec<PlanId>>,
    /// Rules whose source is a variable.
    any: Vec<PlanId>,
    /// The rows of the relations.
    pub rows: Rows,
    /// Whether no edit will change them, so that a dispatch table may keep what it has read there.
    has_fixed_rows: bool,
    /// Each term with how many statements give it.
    pub(super) universe: IndexMap<Term, isize, foldhash::fast::RandomState>,
}

#[derive(Default)]
struct Dispatch {
    plans: Vec<PlanId>,
    admission: Admission,
    /// How many of the operator's rules are filed by head or by term.
    filed: usize,
    /// How many of its rules conclude each label. `None` is for those whose label varies.
    labels: HashMap<Option<Label>, isize>,
    /// The one label that they all conclude, if there is one.
    only_label: Option<Label>,
    choice: Option<Choice>,
    de_simone: Option<DeSimoneRules>,
}

/// The rules of an operator, some of which the dispatch table can run.
pub(super) struct DeSimoneRules {
    pub(super) rules: Vec<(PlanId, DeSimoneRule)>,
    others: Vec<PlanId>,
    /// For each argument: whether a de Simone rule asks about it, and the first that always does.
    pub(super) reads: [bool; 2],
    pub(super) eager: [Option<PlanId>; 2],
    pub(super) has_joins: bool,
}

/// The plans for one term, and the de Simone rules in the first list.
#[derive(Clone, Copy)]
pub struct Plans<'p> {
    lists: [&'p [PlanId]; 4],
    pub(super) de_simone: Option<&'p DeSimoneRules>,
}

impl<'p> Plans<'p> {
    /// Those that the dispatch table does not run.
    #[inline]
    pub(super) fn undispatched(mut self) -> Self {
        self.lists[0] = self.de_simone.map_or(self.lists[0], |de_simone| &de_simone.others);
        self
    }

    #[inline]
    pub fn get(&self, mut position: usize) -> Option<PlanId> {
        for list in self.lists {
            match list.get(position) {
                Some(&plan) => return Some(plan),
                None => position -= list.len(),
            }
        }
        None
    }

    pub fn iter(self) -> impl Iterator<Item = PlanId> + 'p {
        self.lists.into_iter().flatten().copied()
    }
}

/// An operator whose rules only hand on the transitions of some arguments.
struct Choice {
    plan: [PlanId; 1],
    arguments: SmallVec<[usize; 2]>,
}

fn update_list(plans: &mut Vec<PlanId>, plan: PlanId, present: bool) {
    match present {
        true => plans.push(plan),
        false => plans.retain(|&other| other != plan),
    }
}

impl Program {
    /// An empty one. Unless it `takes_edits`, its rows must be complete before any query is answered.
    pub fn new(takes_edits: bool) -> Self {
        Self { has_fixed_rows: !takes_edits, ..Self::default() }
    }

    /// Adds a rule if `present`, and otherwise removes it. Gives the operators whose terms had only one
    /// label, and may now have others.
    pub fn update_rule(
        &mut self,
        machine: &mut Machine,
        id: PlanId,
        present: bool,
    ) -> Vec<Operator> {
        let plan = machine.runtime.plan(id);
        let mut widened = Vec::new();
        self.version += 1;
        match plan.applies_to {
            AppliesTo::Any => {
                widened.extend((0..self.operators.len() as u32).map(Operator));
                update_list(&mut self.any, id, present);
            }
            AppliesTo::Operator(operator) | AppliesTo::Head(operator, _) => {
                let has_arguments = |term: &Term| machine.store.argument(*term, 0).0 != 0;
                let filed = match (plan.closed_source.filter(has_arguments), plan.applies_to) {
                    (Some(term), _) => Some(self.terms.entry(term).or_default()),
                    (_, AppliesTo::Head(_, head)) => Some(self.heads.entry(head).or_default()),
                    _ => None,
                };
                let is_filed = filed.map(|plans| update_list(plans, id, present)).is_some();
                let has_fixed_rows = self.has_fixed_rows;
                let dispatch = self.dispatch(operator);
                widened.extend(dispatch.count_label(plan.label, present).then_some(operator));
                match is_filed {
                    true => {
                        dispatch.filed =
                            if present { dispatch.filed + 1 } else { dispatch.filed - 1 }
                    }
                    false => {
                        update_list(&mut dispatch.plans, id, present);
                        dispatch.admission = Admission::new(machine.runtime, &dispatch.plans);
                    }
                }
                if machine.runtime.costs.get().is_none() {
                    dispatch.find_choice(machine.runtime);
                    dispatch.find_de_simone(machine.runtime, has_fixed_rows);
                }
            }
            AppliesTo::Nothing => {}
        }
        for &(shape, _) in &plan.shapes {
            self.rows.add_shape(&mut machine.writer, shape);
        }
        widened
    }

    /// The label of all the transitions of a term, if the rules for its operator have only one.
    #[inline]
    pub(super) fn only_label(&self, store: &Store, term: Term) -> Option<Label> {
        self.operators
            .get(store.operator(term).0 as usize)?
            .only_label
            .filter(|_| self.any.is_empty())
    }

    pub(super) fn de_simone(&self, operator: Operator) -> Option<&DeSimoneRules> {
        self.operators.get(operator.0 as usize)?.de_simone.as_ref()
    }

    /// Changes the number of statements that put a term into the universe.
    pub fn update_universe(&mut self, term: Term, change: isize) {
        let count = self.universe.entry(term).or_default();
        *count += change;
        if *count == 0 {
            self.universe.swap_remove(&term);
        }
    }

    fn dispatch(&mut self, operator: Operator) -> &mut Dispatch {
        let position = operator.0 as usize;
        if self.operators.len() <= position {
            self.operators.resize_with(position + 1, Dispatch::default);
        }
        &mut self.operators[position]
    }

    /// The plans that give the transitions of `term`.
    #[inline(always)]
    pub fn plans(&self, store: &Store, term: Term) -> Plans<'_> {
        self.select(store, term, true)
    }

    /// Those of them that may fit the term's indices, unless a dispatch table runs some.
    #[inline(always)]
    pub(super) fn admitted(&self, store: &Store, term: Term) -> Admitted {
        let dispatch = self.operators.get(store.operator(term).0 as usize);
        let dispatch =
            dispatch.filter(|dispatch| dispatch.de_simone.is_none() && dispatch.choice.is_none());
        dispatch.map_or(Admitted::ALL, |dispatch| dispatch.admission.admit(store, term))
    }

    /// The same plans, as the rules were written.
    pub fn rules(&self, store: &Store, term: Term) -> Plans<'_> {
        self.select(store, term, false)
    }

    #[inline(always)]
    fn select(&self, store: &Store, term: Term, use_choice: bool) -> Plans<'_> {
        let Some(dispatch) = self.operators.get(store.operator(term).0 as usize) else {
            return Plans { lists: [&[], &[], &[], &self.any], de_simone: None };
        };
        let choice = dispatch.choice.as_ref().filter(|_| use_choice);
        let plans = choice.map_or(&dispatch.plans[..], |choice| &choice.plan);
        let de_simone = dispatch.de_simone.as_ref();
        if dispatch.filed == 0 {
            return Plans { lists: [plans, &[], &[], &self.any], de_simone };
        }
        let filed = [self.heads.get(&store.head(term)), self.terms.get(&term)];
        let [by_head, by_term] = filed.map(|plans| plans.map_or(&[][..], Vec::as_slice));
        Plans { lists: [plans, by_head, by_term, &self.any], de_simone }
    }

    /// The operands of the tree of choices at `root`. A choice that is already answered counts as
    /// an operand, and so does any choice if rules for all terms add to its transitions. `skipped`
    /// learns of the operators inside, which get no query of their own.
    pub(super) fn alternatives(
        &self,
        store: &Store,
        root: Term,
        mut skipped: impl FnMut(Operator),
    ) -> SmallVec<[Term; 8]> {
        let choice =
            |term: Term| self.operators.get(store.operator(term).0 as usize)?.choice.as_ref();
        let mut operands = SmallVec::new();
        let mut stack = SmallVec::<[Term; 8]>::from_slice(&[root]);
        let mut visited = foldhash::HashSet::default();
        while let Some(term) = stack.pop() {
            let is_open = term == root || self.any.is_empty() && store.memo(term.into()).is_none();
            match is_open.then(|| choice(term)).flatten() {
                None => operands.push(term),
                // Sharing makes the tree exponentially larger than the term, but not while it is small.
                Some(_) if operands.len() > 16 && !visited.insert(term) => {}
                Some(choice) => {
                    if term != root {
                        skipped(store.operator(term));
                    }
                    let arguments = choice.arguments.iter().rev();
                    stack.extend(arguments.filter_map(|&at| store.argument(term, at).as_dirac()));
                }
            }
        }
        operands
    }

    /// Puts a fault that arose from all the rules for `term` together down to the first.
    pub(super) fn blame(&self, runtime: &Runtime, fault: Box<Fault>, term: Term) -> Box<Fault> {
        match self.plans(&runtime.store, term).get(0) {
            Some(plan) => runtime.plan(plan).blame(fault, term),
            None => fault.on(term),
        }
    }
}

impl Dispatch {
    /// Says whether the operator had only one label, and no longer has that alone.
    fn count_label(&mut self, label: Option<Label>, present: bool) -> bool {
        let count = self.labels.entry(label).or_default();
        *count += if present { 1 } else { -1 };
        if *count == 0 {
            self.labels.remove(&label);
        }
        let only = (self.labels.len() == 1).then(|| *self.labels.keys().next()?).flatten();
        let before = std::mem::replace(&mut self.only_label, only);
        before.is_some() && before != only
    }

    /// The dispatch table does not say which rows an answer rests on, which an edit has to know.
    fn find_de_simone(&mut self, runtime: &Runtime, has_fixed_rows: bool) {
        let de_simone = |plan: PlanId| {
            runtime.plan(plan).de_simone.filter(|rule| has_fixed_rows || !rule.reads_rows)
        };
        let rules: Vec<_> =
            self.plans.iter().filter_map(|&plan| Some((plan, de_simone(plan)?))).collect();
        let has_joins = rules.iter().any(|rule| rule.1.form == TargetForm::Join);
        let on = |position| rules.iter().filter(move |rule| rule.1.position == position);
        let reads = [0, 1].map(|position| has_joins || on(position).next().is_some());
        let eager =
            [0, 1].map(|position| on(position).find(|rule| rule.1.is_eager).map(|rule| rule.0));
        self.de_simone = (self.choice.is_none() && !rules.is_empty()).then(|| {
            let others =
                self.plans.iter().copied().filter(|&plan| de_simone(plan).is_none()).collect();
            DeSimoneRules { rules, others, reads, eager, has_joins }
        });
    }

    fn find_choice(&mut self, runtime: &Runtime) {
        let forwards = self.plans.iter().map(|&plan| runtime.plan(plan).forwards);
        let forwards = forwards.collect::<Option<Vec<_>>>().filter(|_| self.filed == 0);
        self.choice = forwards.and_then(|forwards| {
            let arguments = forwards.iter().map(|&(argument, _)| argument).collect();
            Some(Choice { plan: [forwards.first()?.1], arguments })
        });
    }
}
