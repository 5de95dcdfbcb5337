//! Moves the commonest steps into the loop of the premise before them.
//!
//! The rules of a parallel operator run once for every transition of an argument, and most of those
//! fail a test on their label or are just handed on. Doing that in the loop spares the interpreter
//! a call for each.

use ptss_core::Label;

use super::{Lookup, Positive, SelectorPlan, Step, TargetPlan};
use crate::code::{Operand, Slot};

/// What a positive premise does with an entry before it runs the steps that follow it.
#[derive(Debug, Default)]
pub(crate) struct PremiseFilter {
    /// Tests on the label, in place of the steps that made them.
    pub tests: Vec<LabelTest>,
    /// The term that the next step asks for the same label, or with `true` for its complement.
    pub partner: Option<(Slot, bool)>,
    /// The conclusion, if nothing else is left to do and its target can be deferred.
    pub(crate) relay: Option<Relay>,
}

#[derive(Debug)]
pub(crate) struct LabelTest {
    pub complement: bool,
    /// A constant, or a slot that was bound before the premise.
    pub set: Operand,
    pub expected: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Relay {
    /// The conclusion's label, if it is not the premise's.
    pub label: Option<Label>,
    pub position: usize,
}

pub(super) fn add_filters(mut steps: Vec<Step>) -> Vec<Step> {
    let mut position = 0;
    while position < steps.len() {
        position += 1;
        let (done, rest) = steps.split_at_mut(position);
        if let Some(Step::Positive(positive)) = done.last_mut() {
            let absorbed = positive.absorb(rest);
            steps.drain(position..position + absorbed);
        }
    }
    steps
}

impl Positive {
    /// Fills in the filter from the steps that follow, and says how many of them it replaces.
    fn absorb(&mut self, rest: &[Step]) -> usize {
        let tests = rest.iter().map_while(|step| {
            let Step::Contains { label, set, expected } = step else { return None };
            let set = match *set {
                Operand::Constant(set) => Operand::Constant(set),
                Operand::Slot(set) => Operand::Slot(set),
                _ => return None,
            };
            Some(LabelTest { complement: self.polarity(label)?, set, expected: *expected })
        });
        self.filter.tests = tests.collect();
        match &rest[self.filter.tests.len()..] {
            [
                Step::Positive(Positive {
                    lookup:
                        Lookup { source: Operand::Slot(source), selector: SelectorPlan::Label(label) },
                    ..
                }),
                ..,
            ] => {
                let partner = self.polarity(label).filter(|_| *source != self.target);
                self.filter.partner = partner.map(|complement| (*source, complement));
            }
            [Step::Conclude { label, target: TargetPlan::Context { position, slot } }]
                if *slot == self.target =>
            {
                self.filter.relay = match *label {
                    Operand::Constant(label) => {
                        Some(Relay { label: Some(label.label()), position: *position })
                    }
                    _ => (self.polarity(label) == Some(false))
                        .then_some(Relay { label: None, position: *position }),
                };
            }
            _ => {}
        }
        self.filter.tests.len()
    }

    /// Whether `operand` is the complement of this premise's label, if it is that or the label.
    fn polarity(&self, operand: &Operand) -> Option<bool> {
        match *operand {
            Operand::Slot(slot) if slot == self.label => Some(false),
            Operand::Complement(slot) if slot == self.label => Some(true),
            _ => None,
        }
    }
}
