//! What stands between the interpreter and the answers to premises.

use ptss_core::{
    Answer, ClosedPremise, Entry, Label, Outcome, PlanId, Query, Selector, Store, Term, Value,
};
use smallvec::SmallVec;

use super::{Gate, Program};
use crate::code::Machine;

/// Supplies the answers to premises, and takes the conclusions.
pub trait Driver {
    /// What the premises passed so far rest on.
    type Support: Copy;

    /// Whether it wants every premise, through [`Self::assume`].
    const WITNESSES: bool = false;

    /// Whether it supplies the labels of premises, through [`Self::offer`], and wants no targets.
    const PROBES: bool = false;

    /// The label of the one transition that the next premise is to meet.
    fn offer(&mut self, _: Term, _: Selector, _: Self::Support) -> Option<(Label, Self::Support)> {
        None
    }

    /// Whether an answer in the memo may be used. If not, its query goes to [`Self::demand`].
    #[inline(always)]
    fn trusts(&self, _: &Store, _: Answer) -> bool {
        true
    }

    /// The answer to a query, if the driver keeps it out of the memo for this one reader.
    #[inline(always)]
    fn private(&self, _: &Machine, _reader: Query, _: Query) -> Option<Answer> {
        None
    }

    /// The answer to a query that is not in the memo, if it can be had now.
    fn demand(&mut self, machine: &mut Machine, query: Query) -> Outcome<Option<Answer>>;

    /// Makes all the transitions of a term available to a reader, if that is sure to be cheap.
    fn widen(&mut self, _: &mut Machine, _: &Program, _reader: Query, _: Term) -> bool {
        false
    }

    /// What a positive premise may use for now of a query that `demand` left open.
    fn affirm(
        &mut self,
        _: Query,
        _: Site<Self::Support>,
        _: Self::Support,
    ) -> Vec<(Entry, Self::Support)> {
        Vec::new()
    }

    /// The support with which a negative premise on such a query passes for now, if it does. It
    /// was reached with `_asking`, which `_support` extends by the negative premises beside it.
    fn deny(
        &mut self,
        _: Query,
        _: Site<Self::Support>,
        _asking: Self::Support,
        _support: Self::Support,
    ) -> Option<Self::Support> {
        None
    }

    /// Takes over a look-up of rows, or of their absence, if the driver is what derives them.
    fn takes_rows(
        &mut self,
        _key: Selector,
        _absent: bool,
        _step: usize,
        _environment: &[Value],
    ) -> bool {
        false
    }

    /// Adds a premise that holds or is undefined.
    fn assume(&mut self, _: ClosedPremise, support: Self::Support) -> Self::Support {
        support
    }

    /// Adds an undefined premise.
    fn doubt(&mut self, support: Self::Support) -> Self::Support;

    /// Whether a support is free of doubt, if that is all that the driver's supports say.
    const IS_SURE: Option<fn(Self::Support) -> bool> = None;

    /// The supports with which to go on from a quantitative premise that can be met.
    fn gate(
        &mut self,
        machine: &mut Machine,
        gate: Gate<Self::Support>,
    ) -> SmallVec<[Self::Support; 1]>;

    /// Whether it takes drafts, through [`Self::conclude_draft`].
    const TAKES_DRAFTS: bool = false;

    /// Takes a transition whose target is a draft.
    fn conclude_draft(
        &mut self,
        _: &mut Machine,
        _: Label,
        _target: Value,
        _: Self::Support,
    ) -> Outcome {
        unreachable!("it takes no drafts")
    }

    /// Takes a transition, a row or a fault.
    fn conclude(&mut self, machine: &mut Machine, entry: Entry, support: Self::Support) -> Outcome;
}

/// The outermost step in which a premise is met, which is where a plan can be taken up again.
pub struct Site<'a, Support> {
    /// The rule being applied.
    pub(crate) plan: PlanId,
    /// The values of its variables so far.
    pub(crate) environment: &'a [Value],
    /// The step, and what the steps before it rest on.
    pub(crate) anchor: &'a mut Anchor<Support>,
    /// Whether the step is the positive premise itself, so that it can resume entry by entry.
    pub(crate) is_direct: bool,
}

pub(crate) struct Anchor<Support> {
    pub step: usize,
    /// The support of the steps before it.
    pub support: Support,
    /// The driver's note that it has already saved this execution of the step.
    pub saved: Option<usize>,
}
