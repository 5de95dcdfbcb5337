//! What each rule costs, for a run that is asked to find out.

use std::time::{Duration, Instant};

use foldhash::HashMap;
use parking_lot::Mutex;
use ptss_core::PlanId;

use crate::runtime::Runtime;

/// The work of one rule.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// How often it was tried on a term.
    pub tries: u64,
    /// The closed instances that it concluded.
    pub instances: u64,
    /// The time spent in it. Its premises' queries count for their own rules.
    pub time: Duration,
}

pub(crate) type Costs = Mutex<HashMap<PlanId, Cost>>;

impl Runtime {
    /// Makes evaluation run every rule by itself, as it was written, and note its cost.
    pub fn keep_costs(&self) {
        self.costs.get_or_init(Costs::default);
    }

    /// What a rule has cost since [`Self::keep_costs`].
    pub fn cost(&self, plan: PlanId) -> Cost {
        self.costs.get().and_then(|costs| costs.lock().get(&plan).copied()).unwrap_or_default()
    }

    /// The time now, if costs are kept.
    #[inline]
    pub fn clock(&self) -> Option<Instant> {
        self.costs.get().map(|_| Instant::now())
    }

    #[inline]
    pub(crate) fn charge(&self, plan: PlanId, since: Option<Instant>, tries: u64, instances: u64) {
        if let (Some(since), Some(costs)) = (since, self.costs.get()) {
            let time = since.elapsed();
            let mut costs = costs.lock();
            let cost = costs.entry(plan).or_default();
            cost.tries += tries;
            cost.instances += instances;
            cost.time += time;
        }
    }
}
