//! Explores a specification's system in stages, and between them minimises the parts of its roots.
//!
//! A part may be infinite, or far larger than the whole. So parts get a small share of the work that the
//! whole has taken so far, and more as they turn out to shrink.

mod parts;

use ptss_core::{Failure, Term};
use ptss_dataflow::{Options, StagedSearch};
use ptss_frontend::{Changes, Specification};

use crate::{Names, Outcome, Pts};
use parts::Parts;
pub use parts::Shrunk;

/// Gives `None` if bisimilarity is proved a congruence for all that some terms lead to, and otherwise why not.
pub type Theorem = fn(&mut Specification, &[Term]) -> Outcome<Option<String>>;

/// The states of the first stage, and how many times as many each next one has.
const FIRST_STAGE: u64 = 64;
const GROWTH: u64 = 4;

/// Parts may take one branch for so many of the whole's, and at least `FEW`.
const SHARE: u64 = 24;
const FEW: u64 = 4000;

/// A system that is being explored.
pub struct Exploration<'s> {
    specification: &'s mut Specification,
    search: StagedSearch,
    roots: Vec<Term>,
    parts: Option<Parts>,
    /// What the parts were last allowed.
    allowance: u64,
}

impl<'s> Exploration<'s> {
    /// With a theorem, parts are minimised where it applies. The system is then only bisimilar to the one
    /// that was written: its states are terms, but their targets may be others of the same class.
    pub fn new(
        specification: &'s mut Specification,
        inputs: Changes,
        roots: Vec<Term>,
        options: Options,
        theorem: Option<Theorem>,
    ) -> Outcome<Self> {
        let search = StagedSearch::new(specification.runtime(), options, inputs);
        let mut search = search.map_err(|failure| specification.report_failure(failure))?;
        let parts = theorem.map(|theorem| Parts::find(specification, &mut search, &roots, theorem));
        search.start(&roots);
        Ok(Self { specification, search, roots, parts, allowance: 0 })
    }

    /// The specification.
    pub fn specification(&self) -> &Specification {
        self.specification
    }

    /// The parts that have become smaller.
    pub fn shrunk(&self) -> &[Shrunk] {
        self.parts.as_ref().map_or(&[], |parts| &parts.shrunk)
    }

    /// What keeps the theorem from applying, if that has been asked.
    pub fn obstacle(&self) -> Option<&str> {
        self.parts.as_ref()?.obstacle.as_ref()?.as_deref()
    }

    /// About how many times as large the system would be as written.
    pub fn gain(&self) -> f64 {
        self.parts.as_ref().map_or(1.0, Parts::gain)
    }

    /// Starts again on the system as it is written.
    pub fn restart_whole(&mut self) {
        self.parts = None;
        self.search.start_afresh(&self.roots);
    }

    /// Minimises the parts that its work so far pays for.
    pub fn minimise_parts(&mut self) -> Outcome {
        let allowance = FEW.max(self.search.system().summary().branches as u64 / SHARE);
        if let Some(parts) = &mut self.parts
            && allowance >= 2 * self.allowance
        {
            self.allowance = allowance;
            if parts.minimise(self.specification, &mut self.search, &self.roots, allowance)? {
                self.search.start(&self.roots);
            }
        }
        Ok(())
    }

    /// Runs the next stage, which without `pauses` may be the last. A fault is given back, since what
    /// lies before it stands.
    pub(crate) fn advance(&mut self, pauses: bool) -> Outcome<Result<(), Failure>> {
        self.minimise_parts()?;
        let runtime = self.specification.runtime();
        runtime.monitor.describe(String::new());
        let states = self.search.states();
        let enough = match pauses || self.parts.as_ref().is_some_and(Parts::are_left) {
            // Smaller steps near the limit, so that an answer below it is found.
            true => FIRST_STAGE
                .max(states * GROWTH)
                .min(states + runtime.limits().states.saturating_sub(states) / 2),
            false => u64::MAX,
        };
        Ok(self.search.advance(enough))
    }

    pub(crate) fn is_over(&self) -> bool {
        self.search.is_over()
    }

    /// Explores all of it.
    pub fn finish(&mut self) -> Outcome {
        while !self.is_over() {
            self.advance(false)?.map_err(|failure| self.specification.report_failure(failure))?;
        }
        Ok(())
    }

    /// The system so far, and the term of each state.
    pub fn numbered(&self) -> Outcome<(Pts, Vec<Term>)> {
        let (pts, names) = crate::number(self.specification, &self.search.system(), &self.roots)?;
        let Names::Terms(_, terms) = names else {
            unreachable!("numbering names states by their terms")
        };
        Ok((pts, terms))
    }
}
