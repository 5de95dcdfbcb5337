//! The leader's work before and after the search, in a dataflow that takes edits.

use std::mem::take;

use ptss_core::{Outcome, Store, Summary, Term};
use ptss_eval::{Log, Machine};
use ptss_fixpoints::{View, Views, WellFoundedModel};

use super::dependents::{Change, Dependents};
use super::ground::GroundProgram;
use super::propagation::Propagation;
use super::reachability::Reachability;
use super::{Context, Speculation};
use crate::difference::Expansion;
use crate::epoch::{EpochOutput, Options};
use crate::frontier::RUN;
use crate::messages::Progress;
use crate::views::{Collector, LiveView};

/// Logs longer than this are indexed on a second thread, while the leader updates the states.
const LONG_LOG: usize = 1 << 16;

pub(crate) struct Maintenance {
    dependents: Dependents,
    ground: GroundProgram,
    propagation: Propagation,
    reachability: Reachability,
    view: Option<LiveView>,
    /// The size of the system as last output.
    summary: Summary,
    /// The states whose answers this epoch has changed or forgotten.
    dirty: Vec<Term>,
    /// What its search has brought so far.
    levels: Vec<(u64, Vec<Expansion>)>,
    logs: Vec<Log>,
}

impl Maintenance {
    pub(crate) fn new(model: WellFoundedModel, views: Option<(View, Views)>) -> Self {
        Self {
            dependents: Dependents::new(matches!(views, Some((View::Instances, _)))),
            ground: GroundProgram::new(model),
            propagation: Propagation::default(),
            reachability: Reachability::default(),
            view: views.map(|(view, computation)| LiveView::new(view, computation)),
            summary: Summary::default(),
            dirty: Vec::new(),
            levels: Vec::new(),
            logs: Vec::new(),
        }
    }

    /// Whether a differential computation is at work.
    pub(crate) fn is_busy(&self) -> bool {
        self.ground.model.is_busy() || self.view.as_ref().is_some_and(LiveView::is_busy)
    }

    /// Marks the queries that have read what has changed.
    pub(crate) fn invalidate(&mut self, context: &mut Context, changes: Vec<Change>) {
        let seeds = self.dependents.seeds(context, changes);
        self.propagation = Propagation::new(context.machine.store, &self.dependents, seeds);
    }

    /// Goes on with bringing the memo up to date. False if that has to wait for the model.
    pub(crate) fn propagate(&mut self, context: &mut Context) -> bool {
        if !self.propagation.run(context, &mut self.dependents, &mut self.ground) {
            return false;
        }
        let outdated = take(&mut self.propagation).outdated;
        if let Some(view) = &mut self.view {
            view.forget(context.machine.store, &outdated);
        }
        // A query with a node of its own is no state, so it need not be told from a term.
        let terms = outdated.into_iter().map(|(query, _)| Term(query.0));
        self.dirty = terms.filter(|&state| self.reachability.is_expanded(state)).collect();
        true
    }

    /// The states that have to be evaluated again, if they are worth sharing out.
    pub(crate) fn states_to_share(&self, options: Options) -> Option<Vec<Term>> {
        let is_local = self.reachability.is_local(self.dirty.len());
        (is_local && self.dirty.len() > RUN && options.workers.get() > 1 && !options.general)
            .then(|| self.dirty.clone())
    }

    /// Gives the states to search from, their depth, and the number of states that remain.
    pub(crate) fn plan_search(
        &mut self,
        mut speculation: Speculation,
        roots: Vec<(Term, isize)>,
        options: Options,
    ) -> (Vec<Term>, u64, u64) {
        let store = speculation.machine.store;
        let dirty = take(&mut self.dirty);
        let has_depth_limit = options.depth.is_some();
        let seeds = self
            .reachability
            .begin(store, roots, &dirty, has_depth_limit, |state| speculation.answer(state));
        (seeds, self.reachability.depth(), self.reachability.summary.states as u64)
    }

    /// Takes what a worker has done in one step.
    pub(crate) fn receive(&mut self, mut progress: Progress) {
        self.levels.append(&mut progress.levels);
        self.reachability.summary += progress.summary;
        self.logs.push(progress.log);
        if let Some(view) = &mut self.view {
            view.found.append(&mut progress.groups);
        }
    }

    /// Outputs the changes to the states.
    pub(crate) fn finish_search(&mut self, machine: &mut Machine, output: &mut EpochOutput) {
        let store = machine.store;
        let levels = take(&mut self.levels);
        let logs = take(&mut self.logs);
        let is_long = logs.iter().map(Log::entries).sum::<usize>() > LONG_LOG;
        let index = || logs.into_iter().for_each(|mut log| self.dependents.add(store, &mut log));
        std::thread::scope(|scope| {
            if is_long {
                _ = scope.spawn(index)
            } else {
                index()
            }
            self.reachability.finish(store, &levels);
        });
        output.expansions = take(&mut self.reachability.output);
        output.summary = self.reachability.summary
            - std::mem::replace(&mut self.summary, self.reachability.summary);
        if let Some(view) = &mut self.view {
            view.follow(machine, &output.expansions);
        }
    }

    /// Sends the records that the epoch has changed to the view's operators.
    pub(crate) fn update_view(
        &mut self,
        context: &mut Context,
        collector: &mut Collector,
    ) -> Outcome {
        let Some(view) = &mut self.view else { return Ok(()) };
        view.update(context, collector, &mut self.reachability)
    }

    /// Sends the instances of the cycles that the epoch has met to the model's operators.
    pub(crate) fn keep_cycles(&mut self, context: &mut Context) {
        self.dependents.add_latest(context.machine);
        let (queries, work) = self.dependents.take_cyclic();
        self.ground.adopt(context, queries, work);
        self.dependents.add_latest(context.machine);
        self.ground.model.submit();
    }

    /// Ends an epoch, once the differential computations are idle.
    pub(crate) fn close(&mut self, store: &Store, output: &mut EpochOutput) {
        self.ground.learn();
        if let Some(view) = &mut self.view {
            output.derived = view.take_changes(store);
        }
        output.index_size = Some(self.dependents.size() + self.ground.size());
    }
}
