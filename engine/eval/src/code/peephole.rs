//! Merges adjacent instructions, since choosing an instruction costs more than most of them do.

use ptss_core::{Unary, Value};

use super::{Code, Domain, Instruction, Source};

impl Instruction {
    /// Where it may jump to.
    pub(super) fn destination(&mut self) -> Option<&mut usize> {
        match self {
            Self::Jump(place)
            | Self::JumpUnless(place)
            | Self::JumpIfWeightless(place)
            | Self::JumpIfAny(place)
            | Self::Test { otherwise: place, .. }
            | Self::Count { exit: place, .. }
            | Self::Unpack(_, place)
            | Self::Next(_, _, place) => Some(place),
            _ => None,
        }
    }

    /// What it pushes, if that is all that it does and takes no more than a [`Source`].
    fn as_source(&self) -> Option<Source> {
        match *self {
            Self::Constant(value) => value.int().try_into().ok().map(Source::Constant),
            Self::Load(slot) => slot.try_into().ok().map(Source::Slot),
            _ => None,
        }
    }
}

/// Makes `next` part of the instructions that end `done`, and says how many of those remain. No jump leads
/// to `next`, nor into `done` after its start. A merged instruction faults only where its first part did.
fn merge(done: &mut [Instruction], next: &Instruction) -> Option<usize> {
    let count = done.len();
    match (done, next) {
        ([.., Instruction::Push(sources)], _) => sources.push(next.as_source()?),
        // A small `rat` has its numerator on top.
        ([.., Instruction::Constant(Value(weight))], Instruction::JumpIfWeightless(_))
            if weight.cast_signed() >> 32 > 0 && *weight as u32 != 0 => {}
        ([.., last @ Instruction::Integer(..)], &Instruction::JumpUnless(otherwise)) => {
            *last = test(last, true, otherwise)?;
        }
        (
            [.., first @ Instruction::Integer(..), Instruction::Unary(Unary::Not, _)],
            &Instruction::JumpUnless(otherwise),
        ) => {
            *first = test(first, false, otherwise)?;
            return Some(count - 1);
        }
        ([.., last @ Instruction::Next(Domain::Integers, ..)], &Instruction::Store(variable)) => {
            let Instruction::Next(_, state, exit) = *last else { return None };
            *last = Instruction::Count { state, variable, exit };
        }
        ([.., last], _) => *last = Instruction::Push(vec![last.as_source()?, next.as_source()?]),
        ([], _) => return None,
    }
    Some(count)
}

fn test(comparison: &Instruction, expected: bool, otherwise: usize) -> Option<Instruction> {
    let &Instruction::Integer(operation, sources) = comparison else { return None };
    Some(Instruction::Test { operation, sources, expected, otherwise })
}

/// Gives code that does the same in fewer instructions.
pub(super) fn shorten(mut code: Code) -> Code {
    let mut is_destination = vec![false; code.instructions.len() + 1];
    for place in code.instructions.iter_mut().filter_map(Instruction::destination) {
        is_destination[*place] = true;
    }
    let (mut instructions, mut origins, mut positions) = (Vec::new(), Vec::new(), Vec::new());
    let mut block = 0;
    for (old, (next, origin)) in code.instructions.into_iter().zip(code.origins).enumerate() {
        positions.push(instructions.len());
        if is_destination[old] {
            block = instructions.len();
        }
        if let Some(kept) = merge(&mut instructions[block..], &next) {
            instructions.truncate(block + kept);
            origins.truncate(block + kept);
        } else {
            instructions.push(next);
            origins.push(origin);
        }
    }
    positions.push(instructions.len());
    for place in instructions.iter_mut().filter_map(Instruction::destination) {
        *place = positions[*place];
    }
    Code { instructions, origins, ..code }
}
