//! When to move a session to a new store.
//!
//! The store never frees a term, which is what lets threads read it without locks. So memory is
//! reclaimed by evaluating afresh, once there is about as much garbage as live data. That costs no
//! more than making the garbage did.

use ptss_dataflow::Engine;
use ptss_frontend::Specification;

/// Less garbage than this is not worth a restart.
const NEGLIGIBLE: usize = 2 << 20;

/// The most bytes that a new state, branch or statement is believed to keep alive.
const GROWTH: usize = 200;

/// A system has shrunk for real only if its size is explained by this many bytes for each of those.
const EXPLAINED: usize = 1024;

/// How things stood when there was no garbage, and the greatest weight since.
#[derive(Default)]
pub(crate) struct Garbage {
    bytes: usize,
    weight: usize,
    peak: usize,
}

/// The bytes held, and the states, branches and statements that are live.
fn measure(engine: &Engine, specification: &Specification) -> (usize, usize) {
    let summary = engine.summary();
    let (statements, text) = specification.size();
    (
        engine.size() + text,
        (summary.states + summary.branches + summary.undefined) as usize + statements * 8,
    )
}

impl Garbage {
    pub(crate) fn none(engine: &Engine, specification: &Specification) -> Self {
        let (bytes, weight) = measure(engine, specification);
        Self { bytes, weight, peak: weight }
    }

    pub(crate) fn is_due(&mut self, engine: &Engine, specification: &Specification) -> bool {
        let (bytes, weight) = measure(engine, specification);
        self.peak = self.peak.max(weight);
        let live = bytes.min(self.bytes + weight.saturating_sub(self.weight) * GROWTH);
        let has_shrunk =
            weight < self.peak / 4 && (4 * NEGLIGIBLE..self.peak * EXPLAINED).contains(&bytes);
        has_shrunk || bytes - live > live / 4 * 3 + NEGLIGIBLE
    }
}
