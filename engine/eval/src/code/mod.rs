//! Expressions as code for a stack machine whose calls live on the heap. Arithmetic and comparisons read
//! and write slots, and so mostly pass the stack by.

mod budget;
mod calls;
mod compile;
mod compute;
mod data;
mod distributions;
mod inline;
mod loops;
mod machine;
mod operands;
mod patterns;
mod peephole;
mod structured;
mod tasks;

pub(crate) use compile::Compiler;
pub(crate) use data::range;
pub use machine::{Machine, Scratch};
use operands::{Destination, Orderings, Source};
pub(crate) use patterns::{Shape, Unpack};

use ptss_core::{Binary, Constructor, Family, FunctionId, Operator, Origin, Sort, Unary, Value};

/// A position in an environment. Variable `i` has slot `i`; temporaries follow.
pub(crate) type Slot = usize;

/// An expression, with the common trivial ones spelt out so that they skip the machine.
#[derive(Debug)]
pub(crate) enum Operand {
    Constant(Value),
    Slot(Slot),
    /// The complement of the label in a slot.
    Complement(Slot),
    /// The [`Lazy`](ptss_core::Lazy) target in a slot.
    Lazy(Slot),
    Label(Box<PlainLabel>),
    Code(Box<Code>),
}

/// A label whose indices are a few variables and constants.
#[derive(Debug)]
pub(crate) struct PlainLabel {
    family: Family,
    indices: Vec<Source>,
}

impl PlainLabel {
    /// The most indices that it may have.
    const INDICES: usize = 4;
}

/// Instructions that leave one value on the stack.
#[derive(Debug, Default)]
pub(crate) struct Code {
    instructions: Vec<Instruction>,
    /// Where each instruction came from.
    origins: Vec<Origin>,
    /// For a function: the size of its environment, and where its arguments go.
    slots: usize,
    parameters: Vec<Slot>,
    /// Whether it may take long enough for its results to be worth remembering.
    is_remembered: bool,
    /// Whether it calls functions. The cache may then be all that keeps it from taking exponential time.
    has_calls: bool,
}

#[derive(Clone, Debug)]
#[repr(u8)]
enum Instruction {
    Constant(Value),
    Load(Slot),
    /// Several of those two.
    Push(Vec<Source>),
    Force(Slot),
    Store(Slot),
    /// A `Constant` or a `Load`, with a `Store`.
    Move(Source, Slot),
    Unary(Unary, Sort),
    Binary(Binary, Sort),
    /// Arithmetic on integers.
    Integer(Binary, [Source; 2], Destination),
    /// Compares integers, or values of any sort for equality.
    Compare(Orderings, [Source; 2]),
    /// An operation on a collection of this sort.
    Combine(Binary, Sort),
    /// The item of a list at a position.
    Item([Source; 2], Destination),
    InRange,
    InSet,
    /// Takes a value and a list, set or map of this sort.
    InCollection(Sort),
    Construct(Constructor),
    /// Takes that many items, and the list that they go before.
    Prepend(usize, Sort),
    /// Takes apart the value in a slot, or else jumps.
    Unpack(Box<Unpack>, usize),
    /// Fails with the value in a slot.
    NoArm(Slot, Sort),
    /// Jumps if there are operands since the last `Mark`.
    JumpIfAny(usize),
    Jump(usize),
    /// Jumps if a `Compare` would give true.
    JumpIf(Orderings, [Source; 2], usize),
    /// Drops a weight of 0 and jumps past its branch.
    JumpIfWeightless(usize),
    Label(Family, usize),
    Head(Operator, usize),
    /// Takes a head and that many arguments.
    Term(usize),
    /// The same, drawing from the distributions at the listed positions.
    Product(usize, Box<[usize]>),
    /// What a rule's target or a `let` ends with, in place of a `Head` with a `Term` of no arguments, of a `Term` or
    /// a `Product`, and of a `Mixture`. If the machine takes drafts, they give those.
    DraftLeaf(Operator, usize),
    DraftProduct(usize, Box<[usize]>),
    DraftMixture,
    /// With whether its result is that of the calling code, or a branch of that. Only then can it be a draft.
    Call(FunctionId, bool),
    /// Starts the operands of one of the next five.
    Mark,
    Collect(Sort),
    Sum(Sort),
    LabelSet,
    Mixture,
    Fold {
        right: bool,
        sampled: [bool; 2],
    },
    /// Starts a loop, whose state is kept in the slot and the one after it.
    Enter(Domain, Slot),
    /// Ends a loop. If there is another item, it puts that into `variable` and jumps back.
    Next {
        domain: Domain,
        state: Slot,
        variable: Slot,
        body: usize,
    },
}

impl Instruction {
    /// Takes a truth value, and jumps if it is false.
    fn jump_unless(place: usize) -> Self {
        Self::JumpIf(Orderings::EQUAL, [Source::Stack, Source::FALSE], place)
    }
}

#[derive(Clone, Copy, Debug)]
enum Domain {
    Integers,
    /// The members or keys of a collection of this sort.
    Collection(Sort),
    /// Each item is a weight and a term. Where their order can show, it is that of their print.
    Branches {
        is_ordered: bool,
    },
}
