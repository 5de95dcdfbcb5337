//! Runs [`Code`].

use ptss_core::{
    Cause, Cursors, Fault, FunctionId, Lazy, Limit, Outcome, Sort, Store, Value, Writer,
};
use smallvec::SmallVec;

use super::calls::{Call, Calls};
use super::{Code, Destination, Instruction, Operand, PlainLabel, Source, data};
use crate::reads::Log;
use crate::runtime::Runtime;

/// What a thread keeps between uses of a [`Machine`].
#[derive(Default)]
pub struct Scratch {
    cursors: Cursors,
    stacks: Stacks,
    calls: Calls,
    /// Present if the caller wants to know what each answer rests on.
    pub log: Option<Log>,
}

#[derive(Default)]
pub(super) struct Stacks {
    pub(super) values: Vec<Value>,
    /// Heights of `values`.
    pub(super) marks: Vec<usize>,
    /// What the open loops over collections and branches have yet to visit.
    pub(super) items: Vec<Value>,
}

/// One thread's means of evaluating expressions.
pub struct Machine<'s> {
    /// The code and the limits.
    pub runtime: &'s Runtime,
    /// That runtime's store.
    pub store: &'s Store,
    /// This thread's way of adding to it.
    pub writer: Writer<'s>,
    /// Where to note what answers rest on, if that is wanted.
    pub log: Option<&'s mut Log>,
    pub(super) stacks: &'s mut Stacks,
    calls: &'s mut Calls,
    pub(super) work: u64,
    /// Evaluation gives up when `work` passes this.
    pub(super) allowance: u64,
    /// While it works on a guess: the most branches that a product may have.
    pub(super) guess_width: Option<usize>,
    /// Whether the running code may give a draft. A rule says so for its target, and a call may hand it down.
    pub(crate) takes_drafts: bool,
}

/// How code has stopped: just before this instruction, which follows a call, or with 0 at its end. Unlike
/// an `Option`, that is returned in registers.
type Stop = Outcome<usize>;

/// Where a call returns to.
struct Frame<'c> {
    code: &'c Code,
    next: usize,
    /// Where its slots begin in the environment.
    base: usize,
    function: FunctionId,
    /// How deeply the calls that it has made were nested.
    depth: usize,
    /// Whether its result goes into the cache.
    is_remembered: bool,
    /// Whether its result may be a draft instead.
    takes_drafts: bool,
}

impl<'s> Machine<'s> {
    /// A machine that goes on where the last one with this scratch space stopped.
    pub fn new(runtime: &'s Runtime, scratch: &'s mut Scratch) -> Self {
        let store = &runtime.store;
        let writer = Writer::new(store, &mut scratch.cursors);
        Self {
            runtime,
            store,
            writer,
            log: scratch.log.as_mut(),
            stacks: &mut scratch.stacks,
            calls: &mut scratch.calls,
            work: 0,
            allowance: u64::MAX,
            guess_width: None,
            takes_drafts: false,
        }
    }

    #[inline(always)]
    pub(crate) fn evaluate(
        &mut self,
        operand: &Operand,
        environment: &mut Vec<Value>,
    ) -> Outcome<Value> {
        match *operand {
            Operand::Constant(value) => Ok(value),
            Operand::Slot(slot) => Ok(environment[slot]),
            Operand::Complement(slot) => Ok(environment[slot].label().complement().into()),
            Operand::Lazy(slot) => Ok(self.writer.force(Lazy(environment[slot])).into()),
            Operand::Label(ref label) => Ok(self.plain_label(label, environment)),
            Operand::Code(ref code) => {
                // Most conditions are one comparison.
                if let [Instruction::Compare(orderings, [left, right])] = code.instructions[..] {
                    return Ok(orderings
                        .hold(left.read(environment), right.read(environment))
                        .into());
                }
                self.run(code, environment)
            }
        }
    }

    #[inline(never)]
    fn plain_label(&mut self, label: &PlainLabel, slots: &[Value]) -> Value {
        let mut indices = [Value::default(); PlainLabel::INDICES];
        for (index, source) in indices.iter_mut().zip(&label.indices) {
            *index = source.read(slots);
        }
        self.writer.label(label.family, &indices[..label.indices.len()]).into()
    }

    pub(crate) fn call(&mut self, function: &Code, arguments: &[Value]) -> Outcome<Value> {
        let mut environment = vec![Value::default(); function.slots];
        for (&slot, &value) in function.parameters.iter().zip(arguments) {
            environment[slot] = value;
        }
        self.takes_drafts = false;
        self.run(function, &mut environment)
    }

    #[inline(always)]
    pub(super) fn run(&mut self, code: &Code, environment: &mut Vec<Value>) -> Outcome<Value> {
        match self.until_call(code, 0, environment) {
            Ok(0) => Ok(self.pop()),
            stop => self.go_on(code, stop, environment),
        }
    }

    /// Takes over at the first call or fault.
    #[inline(never)]
    fn go_on(&mut self, code: &Code, stop: Stop, environment: &mut Vec<Value>) -> Outcome<Value> {
        let slots = environment.len();
        let mut frame = Frame {
            code,
            next: 0,
            base: 0,
            function: FunctionId(0),
            depth: 0,
            is_remembered: false,
            takes_drafts: self.takes_drafts,
        };
        self.execute(&mut frame, stop, environment).inspect_err(|_| {
            *self.stacks = Stacks::default();
            environment.truncate(slots);
        })
    }

    #[inline(always)]
    fn execute<'c>(
        &mut self,
        frame: &mut Frame<'c>,
        stop: Stop,
        environment: &mut Vec<Value>,
    ) -> Outcome<Value>
    where
        's: 'c,
    {
        let mut callers = SmallVec::<[Frame<'c>; 8]>::new();
        let mut next = stop?;
        loop {
            if let Some(&Instruction::Call(function, is_target)) =
                frame.code.instructions.get(next.wrapping_sub(1))
            {
                frame.next = next;
                let origin = &frame.code.origins;
                self.enter_call((function, is_target), frame, &mut callers, environment)
                    .map_err(|limit| limit.at(origin[next - 1]))?;
            } else {
                let Some(caller) = callers.pop() else { return Ok(self.pop()) };
                let depth = frame.depth + 1;
                if let (true, Some(&result)) = (frame.is_remembered, self.stacks.values.last()) {
                    let slots = frame.code.parameters.iter();
                    let arguments = slots.map(|slot| environment[frame.base + slot]);
                    self.calls.insert(Call::new(frame.function, arguments), result, depth);
                }
                environment.truncate(frame.base);
                *frame = Frame { depth: caller.depth.max(depth), ..caller };
                self.takes_drafts = frame.takes_drafts;
            }
            next = self.until_call(frame.code, frame.next, &mut environment[frame.base..])?;
        }
    }

    /// Makes `frame` that of the function, unless the result is known and takes the place of the arguments.
    #[inline(always)]
    fn enter_call<'c>(
        &mut self,
        (function, is_target): (FunctionId, bool),
        frame: &mut Frame<'c>,
        callers: &mut SmallVec<[Frame<'c>; 8]>,
        environment: &mut Vec<Value>,
    ) -> Outcome
    where
        's: 'c,
    {
        self.poll()?;
        if callers.len() >= self.runtime.limits.call_depth {
            return Err(Limit::CallDepth(function).into());
        }
        let code = self.runtime.function(function);
        let is_remembered =
            code.is_remembered && (code.has_calls || self.calls.is_worth_trying(function));
        if is_remembered {
            let start = self.stacks.values.len() - code.parameters.len();
            let call = Call::new(function, self.stacks.values[start..].iter().copied());
            if let Some((result, depth)) = self.calls.get(&call)
                && callers.len() + depth <= self.runtime.limits.call_depth
            {
                frame.depth = frame.depth.max(depth);
                self.stacks.values.truncate(start);
                self.stacks.values.push(result);
                return Ok(());
            }
        }
        let base = environment.len();
        environment.resize(base + code.slots, Value::default());
        for &slot in code.parameters.iter().rev() {
            environment[base + slot] = self.pop();
        }
        // A draft would lose its meaning in the cache.
        let takes_drafts = self.takes_drafts && is_target && !is_remembered;
        self.takes_drafts = takes_drafts;
        callers.push(std::mem::replace(
            frame,
            Frame { code, next: 0, base, function, depth: 0, is_remembered, takes_drafts },
        ));
        Ok(())
    }

    /// Runs from the instruction `next` to the end or to a call.
    #[inline(never)]
    fn until_call(&mut self, code: &Code, mut next: usize, slots: &mut [Value]) -> Stop {
        while let Some(instruction) = code.instructions.get(next) {
            let position = next;
            let place = |fault: Box<Fault>| fault.at(code.origins[position]);
            next += 1;
            match *instruction {
                Instruction::Constant(value) => self.push(value),
                Instruction::Load(slot) => self.push(slots[slot]),
                Instruction::Push(ref sources) => {
                    self.stacks.values.extend(sources.iter().map(|source| source.read(slots)));
                }
                Instruction::Store(slot) => slots[slot] = self.pop(),
                Instruction::Move(source, slot) => slots[slot] = source.read(slots),
                Instruction::Integer(operation, sources, destination) => {
                    let [left, right] = self.operands(sources, slots);
                    let result = match data::on_integers(operation, left, right) {
                        Some(result) => result,
                        None => data::binary(self.runtime, operation, Sort::Int, left, right)
                            .map_err(place)?,
                    };
                    self.put(result, destination, slots);
                }
                Instruction::Item(sources, destination) => {
                    let [list, position] = self.operands(sources, slots);
                    let item = self.item(list, position).map_err(place)?;
                    self.put(item, destination, slots);
                }
                Instruction::Compare(orderings, sources) => {
                    let [left, right] = self.operands(sources, slots);
                    self.push(orderings.hold(left, right).into());
                }
                Instruction::JumpIf(orderings, sources, destination) => {
                    let [left, right] = self.operands(sources, slots);
                    if orderings.hold(left, right) {
                        next = destination;
                    }
                }
                Instruction::Jump(destination) => next = destination,
                Instruction::Next { state, .. } if slots[state].0 == 0 => {}
                Instruction::Next { domain, state, variable, body } => {
                    self.poll().map_err(place)?;
                    slots[state].0 -= 1;
                    slots[variable] = self.next(domain, &mut slots[state + 1]);
                    next = body;
                }
                Instruction::Call(..) => return Ok(next),
                Instruction::Mark => self.stacks.marks.push(self.stacks.values.len()),
                _ => next = self.step(instruction, next, slots).map_err(place)?,
            }
        }
        Ok(0)
    }

    /// Runs one of the other instructions, and says which comes next.
    #[inline(always)]
    fn step(
        &mut self,
        instruction: &Instruction,
        next: usize,
        slots: &mut [Value],
    ) -> Outcome<usize> {
        match *instruction {
            Instruction::Force(slot) => {
                let target = self.writer.force(Lazy(slots[slot]));
                self.push(target.into());
            }
            Instruction::Unpack(ref unpack, place) => {
                return Ok(if self.unpack(unpack, slots) { next } else { place });
            }
            Instruction::NoArm(slot, sort) => {
                return Err(Cause::NoArm(self.excerpt(sort, slots[slot])).into());
            }
            Instruction::JumpIfAny(place) => {
                let is_empty = self.stacks.marks.last() == Some(&self.stacks.values.len());
                return Ok(if is_empty { next } else { place });
            }
            Instruction::JumpIfWeightless(place) => match self.pop() {
                Value::ZERO => return Ok(place),
                weight if self.store.rational(weight).is_negative() => {
                    return Err(Cause::NegativeWeight(self.store.rational(weight)).into());
                }
                weight => self.push(weight),
            },
            Instruction::Enter(domain, slot) => {
                slots[slot] = Value(self.enter(domain, &mut slots[slot + 1])? as u64);
            }
            _ => {
                let result = self.compute(instruction)?;
                self.push(result);
            }
        }
        Ok(next)
    }

    #[inline(always)]
    fn operands(&mut self, [left, right]: [Source; 2], slots: &[Value]) -> [Value; 2] {
        let right = self.source(right, slots);
        [self.source(left, slots), right]
    }

    #[inline(always)]
    fn put(&mut self, value: Value, destination: Destination, slots: &mut [Value]) {
        match destination {
            Destination::Slot(slot) => slots[slot as usize] = value,
            Destination::Stack => self.push(value),
        }
    }

    #[inline(always)]
    fn push(&mut self, value: Value) {
        self.stacks.values.push(value);
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Value {
        self.stacks.values.pop().expect("code is balanced")
    }

    #[inline(always)]
    fn source(&mut self, source: Source, slots: &[Value]) -> Value {
        match source {
            Source::Stack => self.pop(),
            _ => source.read(slots),
        }
    }
}
