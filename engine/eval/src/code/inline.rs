//! Copies a short function into its caller, where the call would cost more than the function.

use ptss_core::{Expr, FunctionId, Kind};

use super::tasks::Tasks;
use super::{Compiler, Destination, Instruction, Slot, Source, Unpack};

/// The most instructions that are copied. Without a bound, nested calls could double the code at each level.
const LONGEST: usize = 64;

/// The same instruction with other slots, if it is one that works on plain data alone.
fn relocate(instruction: &Instruction, slot: impl Fn(Slot) -> Slot) -> Option<Instruction> {
    let source = |source: Source| match source {
        Source::Slot(old) => Source::slot(slot(old as usize)),
        _ => Some(source),
    };
    let both = |[left, right]: [Source; 2]| Some([source(left)?, source(right)?]);
    let to = |destination| match destination {
        Destination::Slot(old) => slot(old as usize).try_into().ok().map(Destination::Slot),
        Destination::Stack => Some(destination),
    };
    Some(match *instruction {
        Instruction::Constant(value) => Instruction::Constant(value),
        Instruction::Load(old) => Instruction::Load(slot(old)),
        Instruction::Store(old) => Instruction::Store(slot(old)),
        Instruction::Push(ref sources) => {
            Instruction::Push(sources.iter().copied().map(source).collect::<Option<_>>()?)
        }
        Instruction::Unary(operation, sort) => Instruction::Unary(operation, sort),
        Instruction::Binary(operation, sort) => Instruction::Binary(operation, sort),
        Instruction::Move(from, old) => Instruction::Move(source(from)?, slot(old)),
        Instruction::Integer(operation, sources, old) => {
            Instruction::Integer(operation, both(sources)?, to(old)?)
        }
        Instruction::Item(sources, old) => Instruction::Item(both(sources)?, to(old)?),
        Instruction::Compare(orderings, sources) => Instruction::Compare(orderings, both(sources)?),
        Instruction::JumpIf(orderings, sources, place) => {
            Instruction::JumpIf(orderings, both(sources)?, place)
        }
        Instruction::Unpack(ref unpack, place) => {
            let parts = unpack.parts.iter().map(|part| part.map(&slot)).collect();
            Instruction::Unpack(
                Box::new(Unpack { slot: slot(unpack.slot), parts, ..**unpack }),
                place,
            )
        }
        Instruction::NoArm(old, sort) => Instruction::NoArm(slot(old), sort),
        Instruction::Jump(_)
        | Instruction::InRange
        | Instruction::InSet
        | Instruction::InCollection(_) => instruction.clone(),
        _ => return None,
    })
}

impl Compiler<'_, '_> {
    /// Does so for a function that has its code already. `None`, with nothing added, if it is to be called.
    pub(super) fn inline(
        &mut self,
        function: FunctionId,
        arguments: &[Expr],
        tasks: &mut Tasks,
    ) -> Option<()> {
        // Arithmetic on rationals may cost more than looking the call up.
        let is_dear = |step: &Instruction| matches!(step, Instruction::Binary(..));
        let code = self.machine.runtime.functions[function.0 as usize].get();
        let code = code.filter(|code| {
            !(code.is_remembered && code.instructions.iter().any(is_dear))
                && code.instructions.len() <= LONGEST
        })?;
        // A function never writes a parameter, so that can share the slot of a variable.
        let first = self.temporaries(code.slots);
        let mut slots = Vec::from_iter(first..first + code.slots);
        let mut stored = Vec::new();
        for (&parameter, &argument) in code.parameters.iter().zip(arguments) {
            match self.body[argument].kind {
                Kind::Variable(var) if !self.lazy[var.0] => slots[parameter] = var.0,
                _ => stored.push((argument, slots[parameter])),
            }
        }
        let copy =
            code.instructions.iter().map(|instruction| relocate(instruction, |old| slots[old]));
        let Some(copy) = copy.collect::<Option<Vec<_>>>() else {
            self.slots = first;
            return None;
        };
        for (argument, slot) in stored {
            tasks.visit(&[argument]).emit(Instruction::Store(slot));
        }
        let places = Vec::from_iter((0..=copy.len()).map(|_| tasks.new_place()));
        for ((mut instruction, &origin), &place) in copy.into_iter().zip(&code.origins).zip(&places)
        {
            if let Some(destination) = instruction.destination() {
                *destination = places[*destination];
            }
            tasks.place(place).emit_from(origin, instruction);
        }
        tasks.place(places[places.len() - 1]);
        Some(())
    }
}
