//! Runs [`Code`].

use ptss_core::{
    Binary, Cause, Cursors, FunctionId, Lazy, Limit, Outcome, Sort, Store, Value, Writer,
};
use smallvec::SmallVec;

use super::calls::{Call, Calls};
use super::{Code, Domain, Instruction, Operand, Source, data};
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
    /// Whether the target that it is evaluating may be a draft.
    pub(crate) takes_drafts: bool,
}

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
            Operand::Code(ref code) => {
                // Most conditions are one comparison.
                if let [Instruction::Integer(operation, [left, right])] = code.instructions[..]
                    && let Some(result) = data::on_integers(
                        operation,
                        left.read(environment),
                        right.read(environment),
                    )
                {
                    return Ok(result);
                }
                self.run(code, environment)
            }
        }
    }

    pub(crate) fn call(&mut self, function: &Code, arguments: &[Value]) -> Outcome<Value> {
        let mut environment = vec![Value::default(); function.slots];
        for (&slot, &value) in function.parameters.iter().zip(arguments) {
            environment[slot] = value;
        }
        self.run(function, &mut environment)
    }

    #[inline(never)]
    pub(super) fn run(&mut self, code: &Code, environment: &mut Vec<Value>) -> Outcome<Value> {
        let slots = environment.len();
        let mut frame = Frame {
            code,
            next: 0,
            base: 0,
            function: FunctionId(0),
            depth: 0,
            is_remembered: false,
        };
        self.execute(&mut frame, environment).map_err(|fault| {
            *self.stacks = Stacks::default();
            environment.truncate(slots);
            fault.at(frame.code.origins[frame.next - 1])
        })
    }

    #[inline(always)]
    fn execute<'c>(&mut self, frame: &mut Frame<'c>, environment: &mut Vec<Value>) -> Outcome<Value>
    where
        's: 'c,
    {
        let mut callers = SmallVec::<[Frame<'c>; 8]>::new();
        loop {
            let Some(function) =
                self.until_call(frame.code, &mut frame.next, &mut environment[frame.base..])?
            else {
                let Some(caller) = callers.pop() else { return Ok(self.pop()) };
                let depth = frame.depth + 1;
                if let (true, Some(&result)) = (frame.is_remembered, self.stacks.values.last()) {
                    let slots = frame.code.parameters.iter();
                    let arguments = slots.map(|slot| environment[frame.base + slot]);
                    self.calls.insert(Call::new(frame.function, arguments), result, depth);
                }
                environment.truncate(frame.base);
                *frame = Frame { depth: caller.depth.max(depth), ..caller };
                continue;
            };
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
                    continue;
                }
            }
            let base = environment.len();
            environment.resize(base + code.slots, Value::default());
            for &slot in code.parameters.iter().rev() {
                environment[base + slot] = self.pop();
            }
            callers.push(std::mem::replace(
                frame,
                Frame { code, next: 0, base, function, depth: 0, is_remembered },
            ));
        }
    }

    /// Runs from the instruction `resume` to the end or to a call. `resume` stays just past the last one begun.
    #[inline(never)]
    fn until_call(
        &mut self,
        code: &Code,
        resume: &mut usize,
        slots: &mut [Value],
    ) -> Outcome<Option<FunctionId>> {
        let (instructions, mut next) = (&code.instructions[..], *resume);
        while let Some(instruction) = instructions.get(next) {
            next += 1;
            *resume = next;
            let mut jump_if = |condition: bool, place: usize| {
                if condition {
                    next = place;
                }
            };
            match *instruction {
                Instruction::Constant(value) => self.push(value),
                Instruction::Load(slot) => self.push(slots[slot]),
                Instruction::Push(ref sources) => {
                    self.stacks.values.extend(sources.iter().map(|source| source.read(slots)));
                }
                Instruction::Force(slot) => {
                    let target = self.writer.force(Lazy(slots[slot]));
                    self.push(target.into());
                }
                Instruction::Store(slot) => slots[slot] = self.pop(),
                Instruction::Integer(operation, sources) => {
                    let result = self.integer(operation, sources, slots)?;
                    self.push(result);
                }
                Instruction::Test { operation, sources, expected, otherwise } => {
                    jump_if(self.integer(operation, sources, slots)?.bool() != expected, otherwise);
                }
                Instruction::Item([list, position]) => {
                    let [position, list] = [self.source(position, slots), self.source(list, slots)];
                    let item = self.item(list, position)?;
                    self.push(item);
                }
                Instruction::Count { state, exit, .. } if slots[state].0 == 0 => {
                    jump_if(true, exit)
                }
                Instruction::Count { state, variable, .. } => {
                    self.poll()?;
                    slots[state].0 -= 1;
                    slots[variable] = self.next(Domain::Integers, &mut slots[state + 1]);
                }
                Instruction::Jump(place) => jump_if(true, place),
                Instruction::JumpUnless(place) => jump_if(!self.pop().bool(), place),
                Instruction::Unpack(ref unpack, place) => {
                    jump_if(!self.unpack(unpack, slots), place)
                }
                Instruction::NoArm(slot, sort) => {
                    return Err(Cause::NoArm(self.excerpt(sort, slots[slot])).into());
                }
                Instruction::JumpIfAny(place) => {
                    jump_if(self.stacks.marks.last() != Some(&self.stacks.values.len()), place);
                }
                Instruction::JumpIfWeightless(place) => match self.pop() {
                    Value::ZERO => jump_if(true, place),
                    weight if self.store.rational(weight).is_negative() => {
                        return Err(Cause::NegativeWeight(self.store.rational(weight)).into());
                    }
                    weight => self.push(weight),
                },
                Instruction::Call(function) => return Ok(Some(function)),
                Instruction::Mark => self.stacks.marks.push(self.stacks.values.len()),
                Instruction::Enter(domain, slot) => {
                    slots[slot] = Value(self.enter(domain, &mut slots[slot + 1])? as u64);
                }
                Instruction::Next(_, slot, exit) if slots[slot].0 == 0 => jump_if(true, exit),
                Instruction::Next(domain, slot, _) => {
                    self.poll()?;
                    slots[slot].0 -= 1;
                    let item = self.next(domain, &mut slots[slot + 1]);
                    self.push(item);
                }
                _ => {
                    let result = self.compute(instruction)?;
                    self.push(result);
                }
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn integer(
        &mut self,
        operation: Binary,
        [left, right]: [Source; 2],
        slots: &[Value],
    ) -> Outcome<Value> {
        let [right, left] = [self.source(right, slots), self.source(left, slots)];
        match data::on_integers(operation, left, right) {
            Some(result) => Ok(result),
            None => data::binary(self.runtime, operation, Sort::Int, left, right),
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
