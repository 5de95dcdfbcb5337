//! Merges adjacent instructions and shortens chains of jumps, since choosing an instruction costs more
//! than most of them do.

use ptss_core::{Origin, Unary, Value};

use super::{Code, Destination, Instruction, Orderings, Source};

/// Each round may bring together what the next can merge, as under a `not` in an `or` in an `if`.
const ROUNDS: usize = 4;

impl Instruction {
    /// Where it may jump to.
    pub(super) fn destination(&mut self) -> Option<&mut usize> {
        match self {
            Self::Jump(place)
            | Self::JumpIf(_, _, place)
            | Self::JumpIfWeightless(place)
            | Self::JumpIfAny(place)
            | Self::Unpack(_, place)
            | Self::Next { body: place, .. } => Some(place),
            _ => None,
        }
    }

    /// What it pushes, if that is all that it does and takes no more than a [`Source`].
    pub(super) fn as_source(&self) -> Option<Source> {
        match *self {
            Self::Constant(value) => Source::constant(value),
            Self::Load(slot) => Source::slot(slot),
            _ => None,
        }
    }

    /// If it jumps on the truth value on the stack: whether on true, and where to.
    fn as_branch(&self) -> Option<(bool, usize)> {
        let &Self::JumpIf(orderings, [Source::Stack, Source::FALSE], place) = self else {
            return None;
        };
        let is_on_true = orderings == Orderings::EQUAL.negated();
        (is_on_true || orderings == Orderings::EQUAL).then_some((is_on_true, place))
    }
}

/// What has become of an instruction after another.
enum Merged {
    /// The first now does the work of both. It faults only where it did before.
    Absorbed,
    /// Together they do nothing.
    Cancelled,
}

/// No jump leads to `next`, which stood at `position`.
fn merge(last: &mut Instruction, next: &Instruction, position: usize) -> Option<Merged> {
    use Instruction::*;
    let on = |orderings: Orderings, truth| if truth { orderings } else { orderings.negated() };
    match (&mut *last, next, next.as_branch()) {
        // Nothing reaches `next`.
        (Jump(_), ..) => {}
        (&mut Compare(orderings, sources), _, Some((truth, place))) => {
            *last = JumpIf(on(orderings, truth), sources, place);
        }
        (&mut Constant(value), _, Some((truth, place))) if (value.0 != 0) == truth => {
            *last = Jump(place)
        }
        (Constant(_), _, Some(_)) => return Some(Merged::Cancelled),
        (Unary(self::Unary::Not, _), _, Some((truth, place))) => {
            *last = JumpIf(on(Orderings::EQUAL, truth), [Source::Stack, Source::FALSE], place);
        }
        (&mut Load(slot), &JumpIf(orderings, [Source::Stack, Source::FALSE], place), _) => {
            *last = JumpIf(orderings, [Source::slot(slot)?, Source::FALSE], place);
        }
        (Compare(orderings, _), Unary(self::Unary::Not, _), _) => *orderings = orderings.negated(),
        (JumpIf(orderings, _, over), &Jump(place), _) if *over == position + 1 => {
            (*orderings, *over) = (orderings.negated(), place);
        }
        (
            Integer(_, _, to @ Destination::Stack) | Item(_, to @ Destination::Stack),
            &Store(slot),
            _,
        ) => {
            *to = Destination::Slot(slot.try_into().ok()?);
        }
        (_, &Store(slot), _) => *last = Move(last.as_source()?, slot),
        // A small `rat` has its numerator on top.
        (Constant(Value(weight)), JumpIfWeightless(_), _)
            if weight.cast_signed() >> 32 > 0 && *weight as u32 != 0 => {}
        _ => return None,
    }
    Some(Merged::Absorbed)
}

/// This comes last, since the second of the two could no longer merge with what follows it.
fn merge_pushes(last: &mut Instruction, next: &Instruction, _: usize) -> Option<Merged> {
    match last {
        Instruction::Push(sources) => sources.push(next.as_source()?),
        _ => *last = Instruction::Push(vec![last.as_source()?, next.as_source()?]),
    }
    Some(Merged::Absorbed)
}

/// Instructions, each with where it came from.
#[derive(Default)]
struct Listing(Vec<(Instruction, Origin)>);

impl Listing {
    /// Lets `write` add to a new listing what takes the place of each instruction.
    fn rewrite(self, mut write: impl FnMut(usize, (Instruction, Origin), &mut Self)) -> Self {
        let (mut new, mut positions) = (Self::default(), Vec::with_capacity(self.0.len() + 1));
        for (position, line) in self.0.into_iter().enumerate() {
            positions.push(new.0.len());
            write(position, line, &mut new);
        }
        positions.push(new.0.len());
        new.destinations().for_each(|place| *place = positions[*place]);
        new
    }

    fn destinations(&mut self) -> impl Iterator<Item = &mut usize> {
        self.0.iter_mut().filter_map(|line| line.0.destination())
    }

    fn merged(
        mut self,
        merge: fn(&mut Instruction, &Instruction, usize) -> Option<Merged>,
    ) -> Self {
        let mut is_destination = vec![false; self.0.len() + 1];
        self.destinations().for_each(|place| is_destination[*place] = true);
        let mut block = 0;
        self.rewrite(|position, line, new| {
            block = if is_destination[position] { new.0.len() } else { block };
            match new.0[block..].last_mut().and_then(|last| merge(&mut last.0, &line.0, position)) {
                Some(Merged::Absorbed) => {}
                Some(Merged::Cancelled) => _ = new.0.pop(),
                None => new.0.push(line),
            }
        })
    }

    /// Makes each jump to a `Jump` go where that does. A `Jump` goes forward, so one pass does it.
    fn thread_jumps(&mut self) {
        for position in (0..self.0.len()).rev() {
            if let Some(&mut place) = self.0[position].0.destination()
                && let Some(&(Instruction::Jump(further), _)) = self.0.get(place)
                && let Some(place) = self.0[position].0.destination()
            {
                *place = further;
            }
        }
    }

    /// Where the arms of an `if` or a `match` meet at an instruction that only takes their value, each arm
    /// gets a copy of that. A jump to the next instruction is dropped.
    fn with_arms_closed(self) -> Self {
        let takes = |line: &&(Instruction, Origin)| {
            matches!(line.0, Instruction::Store(_)) || line.0.as_branch().is_some()
        };
        let takers = Vec::from_iter(self.0.iter().map(|line| Some(line).filter(takes).cloned()));
        self.rewrite(|position, line, new| match line {
            (Instruction::Jump(place), _) if place == position + 1 => {}
            (Instruction::Jump(place), origin) if let Some(Some(taker)) = takers.get(place) => {
                new.0.extend([taker.clone(), (Instruction::Jump(place + 1), origin)]);
            }
            line => new.0.push(line),
        })
    }
}

/// Gives code that does the same in fewer steps.
pub(super) fn shorten(code: Code) -> Code {
    if code.instructions.len() == 1 {
        return code;
    }
    let mut listing =
        Listing(code.instructions.into_iter().zip(code.origins).collect()).merged(merge);
    for _ in 0..ROUNDS {
        if listing.0.iter().any(|line| matches!(line.0, Instruction::Jump(_))) {
            listing.thread_jumps();
            listing = listing.with_arms_closed().merged(merge);
        }
    }
    let (instructions, origins) = listing.merged(merge_pushes).0.into_iter().unzip();
    Code { instructions, origins, ..code }
}
