//! What a front end needs before evaluation starts: code, constants and closed terms.

use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};

use ptss_core::{
    Distribution, Family, Function, FunctionId, Input, Label, LabelSet, Operator, Outcome, Part,
    PlanId, Rational, RootList, Rule, Selector, Sort, Term, Value, Writer,
};

use crate::code::{Compiler, Machine, Scratch};
use crate::finite::Enumerator;
use crate::plan::{Plan, PlanError};
use crate::runtime::Runtime;
use crate::universe;

/// Compiles into a [`Runtime`] and evaluates in it, on the caller's thread.
pub struct Evaluator {
    runtime: Arc<Runtime>,
    scratch: Scratch,
}

impl Evaluator {
    /// An evaluator for `runtime`.
    pub fn new(runtime: Arc<Runtime>) -> Self {
        Self { runtime, scratch: Scratch::default() }
    }

    /// The runtime that it fills.
    pub fn runtime(&self) -> &Arc<Runtime> {
        &self.runtime
    }

    fn machine(&mut self) -> Machine<'_> {
        Machine::new(&self.runtime, &mut self.scratch)
    }

    /// A name for a function, which must be defined before anything that calls it is evaluated.
    pub fn declare(&mut self) -> FunctionId {
        FunctionId(self.runtime.functions.push(OnceLock::new()) as u32)
    }

    /// Gives a declared function its code. The first definition stands.
    pub fn define(&mut self, id: FunctionId, function: &Function) {
        let code = Compiler::function(function, &mut self.machine());
        self.runtime.functions[id.0 as usize].get_or_init(|| code);
    }

    /// Compiles a rule or a clause.
    pub fn plan(&mut self, rule: &Rule) -> Result<PlanId, Vec<PlanError>> {
        Plan::new(rule, &mut self.machine()).map(|plan| self.runtime.add_plan(plan))
    }

    /// The value of a function that has no parameters.
    pub fn evaluate(&mut self, closed: &Function) -> Outcome<Value> {
        let mut machine = self.machine();
        let code = Compiler::function(closed, &mut machine);
        machine.call(&code, &[])
    }

    /// Adds to the store.
    pub fn writer(&mut self) -> Writer<'_> {
        self.machine().writer
    }

    /// All the values of a sort in their order, unless they are infinitely many.
    pub fn values(&mut self, sort: Sort) -> Outcome<Option<Vec<Value>>> {
        Enumerator::all(&mut self.machine(), sort)
    }

    /// A simple value of a sort, if it has one that needs no label.
    pub fn sample(&mut self, sort: Sort) -> Option<Value> {
        Enumerator::one(&mut self.machine(), sort)
    }

    /// A label or a row.
    pub fn label(&mut self, family: Family, indices: &[Value]) -> Label {
        self.machine().writer.label(family, indices)
    }

    /// A set of labels, from labels and other [`Member`](ptss_core::Member)s.
    pub fn label_set(&mut self, members: &[impl Into<Value> + Copy]) -> LabelSet {
        let members: Vec<Value> = members.iter().map(|&member| member.into()).collect();
        self.machine().writer.label_set(&members)
    }

    /// The labels of a family whose indices fit the parts, or their complements.
    pub fn pattern(&mut self, family: Family, parts: &[Part], complement: bool) -> Selector {
        self.machine().writer.pattern(family, parts).complement_if(complement)
    }

    /// A closed term.
    pub fn term(&mut self, operator: Operator, indices: &[Value], arguments: &[Value]) -> Term {
        let mut writer = self.machine().writer;
        let head = writer.head(operator, indices);
        writer.term(head, arguments)
    }

    /// The distribution of distinct terms whose probabilities are positive and sum to 1.
    pub fn distribution(
        &mut self,
        branches: impl IntoIterator<Item = (Term, Rational)>,
    ) -> Distribution {
        let branches: Vec<_> = branches
            .into_iter()
            .map(|(term, p)| [term.into(), self.runtime.store.rat(p)])
            .collect();
        self.machine().writer.distinct_branches(&branches)
    }

    /// An operator without arguments, with every combination of these values for its indices.
    pub fn constants(&mut self, operator: Operator, domains: &[Vec<Value>]) -> Outcome<Vec<Term>> {
        universe::constants(&mut self.machine(), operator, domains)
    }

    /// The terms made of at most `size` pieces, smallest first. A piece's parameters are its holes.
    pub fn universe(
        &mut self,
        pieces: &[Function],
        size: i64,
        workers: NonZeroUsize,
    ) -> Outcome<Vec<Term>> {
        universe::enumerate(&mut self.machine(), pieces, size, workers)
    }

    /// One record for many roots, which spares the dataflow a record for each.
    pub fn roots(&mut self, roots: Vec<Term>) -> Input {
        Input::Roots(RootList(self.runtime.root_lists.push(roots) as u32))
    }
}
