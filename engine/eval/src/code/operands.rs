//! What an instruction carries with it: where its operands and its result are, and what it compares for.

use ptss_core::{Binary, Comparison, Value};

use super::Slot;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Stack,
    Slot(u32),
    Constant(i32),
}

impl Source {
    pub(super) const FALSE: Self = Self::Constant(0);

    pub(super) fn slot(slot: Slot) -> Option<Self> {
        slot.try_into().ok().map(Self::Slot)
    }

    pub(super) fn constant(value: Value) -> Option<Self> {
        value.int().try_into().ok().map(Self::Constant)
    }

    /// The value of one that is not on the stack.
    #[inline(always)]
    pub(super) fn read(self, slots: &[Value]) -> Value {
        match self {
            Self::Slot(slot) => slots[slot as usize],
            Self::Constant(integer) => i64::from(integer).into(),
            Self::Stack => unreachable!("the machine pops it"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Destination {
    Stack,
    Slot(u32),
}

/// Which of less, equal and greater satisfy a comparison, as bits in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Orderings(u8);

impl Orderings {
    pub(super) const EQUAL: Self = Self(0b010);

    /// Those of an operation, if it is a comparison.
    pub(super) fn of(operation: Binary) -> Option<Self> {
        Some(match operation {
            Binary::Equal => Self::EQUAL,
            Binary::Compare(Comparison::Less) => Self(0b001),
            Binary::Compare(Comparison::AtMost) => Self(0b011),
            Binary::Compare(Comparison::Greater) => Self(0b100),
            Binary::Compare(Comparison::AtLeast) => Self(0b110),
            _ => return None,
        })
    }

    pub(super) fn negated(self) -> Self {
        Self(self.0 ^ 0b111)
    }

    #[inline(always)]
    pub(super) fn hold(self, left: Value, right: Value) -> bool {
        self.0 >> (left.int().cmp(&right.int()) as i8 + 1) & 1 == 1
    }
}
