//! The steps that plans are made of.

use ptss_core::{Comparison, Family, Operator, Origin, Selector, Sort};

use super::PremiseFilter;
use crate::code::{Operand, Slot, Unpack};

/// One step. Those that enumerate run the rest of their list once for each choice.
#[derive(Debug)]
pub(crate) enum Step {
    /// Takes a term apart, if it has the operator.
    Term {
        slot: Slot,
        operator: Operator,
        indices: Vec<Slot>,
        arguments: Vec<Slot>,
    },
    /// Takes a label apart, if it is of the family and no complement.
    Label {
        slot: Slot,
        family: Family,
        indices: Vec<Slot>,
    },
    /// Takes a structured value apart, if it has the shape.
    Unpack(Unpack),
    /// Demands a Dirac distribution.
    Dirac(Slot),
    /// Demands a `rat` that is whole, and binds it as an `int`.
    Whole {
        rat: Slot,
        int: Slot,
    },
    Bind(Slot, Operand),
    Equal(Slot, Operand),
    Test(Operand),
    /// `label in set`, or with `expected` false, `label not in set`.
    Contains {
        label: Operand,
        set: Operand,
        expected: bool,
    },
    /// Demands that the query asks for this label.
    Asked(Operand),
    InUniverse(Slot),
    /// Demands that a chosen set has the term.
    InSet {
        term: Slot,
        set: Slot,
    },
    NoRow(SelectorPlan),
    Negative(Lookup),
    /// Runs steps that end in `Deny`, and then checks each premise that they named.
    ForAll(Vec<Step>),
    Deny(Vec<Lookup>),
    /// A quantitative premise on the terms in some slots.
    Mass(BoundPlan, Vec<Slot>),
    Enumerate(Slot, Domain),
    Positive(Positive),
    Measure(Measure),
    /// Ends an alternative of a block: the current members satisfy it.
    Satisfied(Vec<Slot>),
    Conclude {
        label: Operand,
        target: TargetPlan,
    },
}

impl Step {
    /// Whether it only matches, computes or tests: it is no premise, and concludes nothing.
    pub(crate) fn is_local(&self) -> bool {
        !matches!(
            self,
            Self::Negative(_)
                | Self::ForAll(_)
                | Self::Deny(_)
                | Self::Mass(..)
                | Self::Positive(_)
                | Self::Measure(_)
                | Self::Satisfied(_)
                | Self::Conclude { .. }
        )
    }
}

/// What [`Step::Enumerate`] runs through.
#[derive(Debug)]
pub(crate) enum Domain {
    Integers(Operand, Operand, Origin),
    Labels(Operand, Origin),
    /// The members of a list or a set, or the keys of a map.
    Collection(Operand, Sort),
    Rows(SelectorPlan),
    Universe,
    Support(Operand),
    /// The non-empty subsets of a support, each as the uniform distribution over it.
    Subsets(Operand),
    /// The members of such a subset.
    Members(Slot),
    /// The operands of a tree of choices.
    Alternatives(Slot),
}

/// Computes an [`Selector`].
#[derive(Debug)]
pub(crate) enum SelectorPlan {
    Constant(Selector),
    Label(Operand),
    Pattern { family: Family, complement: bool, parts: Vec<PartPlan> },
}

#[derive(Debug)]
pub(crate) enum PartPlan {
    Any,
    Equal(Operand),
    Fits(SelectorPlan),
    Built(SelectorPlan),
}

/// The query that a premise makes.
#[derive(Debug)]
pub(crate) struct Lookup {
    pub source: Operand,
    pub selector: SelectorPlan,
}

#[derive(Debug)]
pub(crate) struct Positive {
    pub lookup: Lookup,
    /// Set if the premise's label is the conclusion's (`false`) or its complement (`true`). It
    /// then need only ask for what the rule is asked for.
    pub(crate) inherits: Option<bool>,
    pub label: Slot,
    pub target: Slot,
    /// Whether later steps need the target built before they read the slot.
    pub(crate) forces: bool,
    pub(crate) filter: PremiseFilter,
}

#[derive(Debug)]
pub(crate) struct BoundPlan {
    pub distribution: Operand,
    pub comparison: Comparison,
    pub threshold: Operand,
}

/// The set variables of one block, or a lone one, with all the premises on them.
#[derive(Debug)]
pub(crate) struct Measure {
    pub sets: Vec<SetPlan>,
    /// Variables that the block determines, with one value for all members.
    pub shared: Vec<Slot>,
    pub alternatives: Vec<Vec<Step>>,
}

impl Measure {
    /// The member variable and the bound, if there is one set with one lower bound and nothing else.
    pub(crate) fn lone_lower_bound(&self) -> Option<(Slot, &BoundPlan)> {
        let [SetPlan { element, bounds, required, chosen, fixed: None }] = &self.sets[..] else {
            return None;
        };
        let [bound] = &bounds[..] else { return None };
        let is_alone = self.shared.is_empty() && required.is_empty() && chosen.is_empty();
        (is_alone && !bound.comparison.is_upper_bound()).then_some((*element, bound))
    }
}

#[derive(Debug)]
pub(crate) struct SetPlan {
    /// The block's variable for a member.
    pub element: Slot,
    pub bounds: Vec<BoundPlan>,
    /// The `y` of each `y in Y` that has a value already.
    pub required: Vec<Slot>,
    /// The `y` of each `y in Y` that this step chooses.
    pub chosen: Vec<Slot>,
    /// Where the set is, if [`Domain::Subsets`] has chosen it.
    pub fixed: Option<Slot>,
}

#[derive(Debug)]
pub(crate) enum TargetPlan {
    /// A row has none.
    Absent,
    Build(Operand),
    /// The source, with the target in `slot` in place of the argument that made the transition.
    Context {
        position: usize,
        slot: Slot,
    },
}
