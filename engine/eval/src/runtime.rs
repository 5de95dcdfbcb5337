//! What all threads of one evaluation share.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use indexmap::IndexSet;
use parking_lot::Mutex;
use ptss_core::{
    Family, Fault, FaultId, FunctionId, Input, Limit, Limits, Monitor, Operator, Outcome, PlanId,
    Sort, Store, Term, Value,
};

use crate::code::Code;
use crate::costs::Costs;
use crate::order::Order;
use crate::plan::Plan;

/// What the front end knows of operators and label families.
pub trait Symbols: Send + Sync {
    /// Prints a value, with its sets in an order that has been prepared for it.
    fn text(&self, store: &Store, sort: Sort, value: Value, order: &mut Order) -> String;

    /// The same for a message, cut short if it is long.
    fn excerpt(&self, store: &Store, sort: Sort, value: Value) -> String;

    /// The sorts of an operator's indices.
    fn operator_sorts(&self, operator: Operator) -> &[Sort];

    /// The sorts of a family's indices.
    fn family_sorts(&self, family: Family) -> &[Sort];
}

/// The store, the code, the limits and the faults of one specification.
///
/// Plans and functions never change, so a record of the dataflow can name one by its number and
/// still be retracted exactly.
pub struct Runtime {
    /// The store that handles refer to.
    pub store: Store,
    /// The limits in force.
    pub limits: Limits,
    /// Stops and watches the evaluation.
    pub monitor: Arc<Monitor>,
    /// What the front end knows of operators and labels.
    pub symbols: Arc<dyn Symbols>,
    pub(crate) plans: boxcar::Vec<Plan>,
    /// A function has a number before it has code, since it may call itself.
    pub(crate) functions: boxcar::Vec<OnceLock<Code>>,
    pub(crate) root_lists: boxcar::Vec<Vec<Term>>,
    pub(crate) costs: OnceLock<Costs>,
    /// The plans that have lately been the first to pass over a distribution.
    pub passed_over: Mutex<Vec<PlanId>>,
    /// Held by a thread that grounds many queries, since the others would mostly ground the same.
    pub(crate) large_component: Mutex<()>,
    faults: Mutex<IndexSet<Fault>>,
    /// The first limit that a worker reached.
    halt: Mutex<Option<Box<Fault>>>,
    halted: AtomicBool,
}

impl Runtime {
    /// A runtime with an empty store.
    pub fn new(limits: Limits, monitor: Arc<Monitor>, symbols: Arc<dyn Symbols>) -> Self {
        Self {
            store: Store::default(),
            limits,
            monitor,
            symbols,
            root_lists: boxcar::Vec::new(),
            costs: OnceLock::new(),
            plans: boxcar::Vec::new(),
            functions: boxcar::Vec::new(),
            passed_over: Mutex::default(),
            large_component: Mutex::default(),
            faults: Mutex::default(),
            halt: Mutex::default(),
            halted: AtomicBool::new(false),
        }
    }

    /// The store that handles refer to.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The limits in force.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Stops and watches the evaluation.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// A compiled rule or clause.
    #[inline]
    pub fn plan(&self, id: PlanId) -> &Plan {
        &self.plans[id.0 as usize]
    }

    /// The plans with a term pattern that has met a proper distribution. Each is given once.
    pub fn take_passed_over(&self) -> Vec<PlanId> {
        std::mem::take(&mut self.passed_over.lock())
    }

    /// Roughly the bytes that it holds, none of which are freed before it is.
    pub fn size(&self) -> usize {
        let roots: usize = self.root_lists.iter().map(|(_, roots)| size_of_val(&roots[..])).sum();
        self.store.size() + roots + (self.plans.count() + self.functions.count()) * 1024
    }

    /// The roots that a record gives.
    pub fn roots<'a>(&'a self, input: &'a Input) -> &'a [Term] {
        match input {
            Input::Root(root) => std::slice::from_ref(root),
            Input::Roots(list) => &self.root_lists[list.0 as usize],
            _ => &[],
        }
    }

    /// Notes that a term pattern of a plan has met a proper distribution.
    pub fn pass_over(&self, plan: PlanId) {
        let is_known = &self.plan(plan).passed_over;
        if !is_known.load(Relaxed) && !is_known.swap(true, Relaxed) {
            self.passed_over.lock().push(plan);
        }
    }

    pub(crate) fn add_plan(&self, plan: Plan) -> PlanId {
        PlanId(self.plans.push(plan) as u32)
    }

    pub(crate) fn function(&self, id: FunctionId) -> &Code {
        self.functions[id.0 as usize].get().expect("a function is defined before it is called")
    }

    /// Gives a fault a number, so that it can be an entry of an answer.
    pub fn intern_fault(&self, fault: Fault) -> FaultId {
        FaultId(self.faults.lock().insert_full(fault).0 as u32)
    }

    /// The fault with that number.
    pub fn fault(&self, id: FaultId) -> Fault {
        self.faults.lock()[id.0 as usize].clone()
    }

    /// Ends the evaluation on every worker. The first reason given is the one reported.
    pub fn halt(&self, reason: Box<Fault>) {
        self.halt.lock().get_or_insert(reason);
        self.halted.store(true, Relaxed);
    }

    /// Whether [`Self::halt`] has been called.
    pub fn is_halted(&self) -> bool {
        self.halted.load(Relaxed)
    }

    /// The reason that it was first given.
    pub fn halt_reason(&self) -> Option<Box<Fault>> {
        self.halt.lock().clone()
    }

    /// Fails if the evaluation should end. Every loop that can run long comes by here.
    pub fn check(&self) -> Outcome {
        if let Some(reason) = self.is_halted().then(|| self.halt_reason()).flatten() {
            return Err(reason);
        }
        if self.store.is_nearly_full() {
            return Err(Limit::Capacity.into());
        }
        self.monitor.check()
    }
}
