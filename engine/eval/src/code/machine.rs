//! Runs [`Code`].

use ptss_core::{
    Binary, Cause, Cursors, Distribution, FunctionId, Head, Label, LabelSet, Layout, Lazy, Limit,
    Member, Outcome, Sort, Store, Unary, Value, Writer,
};
use smallvec::SmallVec;

use super::calls::{Call, Calls};
use super::distributions::{draft_mixture, draft_product, mixture, product};
use super::{Code, Domain, Instruction, Operand, Source, data};
use crate::reads::Log;
use crate::runtime::Runtime;

/// Units of work between two checks of whether to stop.
const POLL_INTERVAL: u64 = 1 << 10;

/// A loop reads a list of up to so many items one at a time, which is faster than copying it whole.
const SHORT_LIST: usize = 8;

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
struct Stacks {
    values: Vec<Value>,
    /// Heights of `values`.
    marks: Vec<usize>,
    /// What the open loops over collections and branches have yet to visit.
    items: Vec<Value>,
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
    stacks: &'s mut Stacks,
    calls: &'s mut Calls,
    work: u64,
    /// Evaluation gives up when `work` passes this.
    allowance: u64,
    /// While it works on a guess: the most branches that a product may have.
    guess_width: Option<usize>,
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

    /// The units of work that it has counted.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Runs `work` on a budget, from which it takes what it uses. Overspending is [`Limit::Time`].
    pub fn on_budget<T>(&mut self, budget: &mut u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.work;
        let before = std::mem::replace(&mut self.allowance, start.saturating_add(*budget));
        let result = work(self);
        self.allowance = before;
        *budget = budget.saturating_sub(self.work - start);
        result
    }

    /// Runs `work` that nobody has asked for. A guess inside another shares its budget.
    pub(crate) fn guess<T>(
        &mut self,
        mut budget: u64,
        width: usize,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if self.is_guessing() {
            return work(self);
        }
        self.guess_width = Some(width.min(self.runtime.limits.branching));
        let result = self.on_budget(&mut budget, work);
        self.guess_width = None;
        result
    }

    #[inline]
    pub(crate) fn is_guessing(&self) -> bool {
        self.guess_width.is_some()
    }

    /// The most branches that a product may have.
    #[inline]
    fn width(&self) -> usize {
        self.guess_width.unwrap_or(self.runtime.limits.branching)
    }

    /// Counts a unit of work, and now and then fails if the evaluation should end.
    #[inline]
    pub fn poll(&mut self) -> Outcome {
        self.work += 1;
        match self.work % POLL_INTERVAL {
            0 if self.work > self.allowance => Err(Limit::Time.into()),
            0 => self.runtime.check(),
            _ => Ok(()),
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

    /// The value of a closed expression, if it has one and takes little work.
    pub(super) fn try_constant(
        &mut self,
        code: &Code,
        environment: &mut Vec<Value>,
    ) -> Option<Value> {
        self.allowance = self.work + 16 * POLL_INTERVAL;
        let value = self.run(code, environment).ok();
        self.allowance = u64::MAX;
        value
    }

    #[inline(never)]
    fn run(&mut self, code: &Code, environment: &mut Vec<Value>) -> Outcome<Value> {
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
    fn pop(&mut self) -> Value {
        self.stacks.values.pop().expect("code is balanced")
    }

    #[inline(always)]
    fn source(&mut self, source: Source, slots: &[Value]) -> Value {
        match source {
            Source::Stack => self.pop(),
            _ => source.read(slots),
        }
    }

    /// Replaces the top `count` values with what `build` makes of them.
    #[inline]
    fn reduce<T>(&mut self, count: usize, build: impl FnOnce(&mut Writer<'s>, &[Value]) -> T) -> T {
        let start = self.stacks.values.len() - count;
        let result = build(&mut self.writer, &self.stacks.values[start..]);
        self.stacks.values.truncate(start);
        result
    }

    fn marked(&mut self) -> usize {
        self.stacks.values.len() - self.stacks.marks.pop().expect("code is balanced")
    }

    /// Runs an instruction that only turns operands into a result.
    #[inline(always)]
    fn compute(&mut self, instruction: &Instruction) -> Outcome<Value> {
        let runtime = self.runtime;
        Ok(match *instruction {
            Instruction::Unary(Unary::Not, _) => (!self.pop().bool()).into(),
            Instruction::Unary(Unary::Length, sort) => {
                let collection = self.pop();
                self.length(sort, collection)?
            }
            Instruction::Unary(Unary::Field(constructor, position), _) => {
                let value = self.pop();
                self.field(constructor, position, value)?
            }
            Instruction::Combine(operation, sort) => {
                let (right, left) = (self.pop(), self.pop());
                self.combine(operation, sort, left, right)?
            }
            Instruction::InCollection(sort) => {
                let (collection, member) = (self.pop(), self.pop());
                self.contains(sort, collection, member).into()
            }
            Instruction::Construct(constructor) => {
                let value = self.reduce(constructor.fields().len(), |writer, fields| {
                    writer.construct(constructor, fields)
                });
                self.sized(value)?
            }
            Instruction::Prepend(count, sort) => {
                let (rest, layout) = (self.pop(), Layout::of(sort));
                let list = self.reduce(count, |writer, items| match *items {
                    [head] => writer.prepend(layout, head, rest),
                    _ => {
                        let first = writer.compose(layout, items);
                        writer.concatenate(layout, first, rest)
                    }
                });
                self.sized(list)?
            }
            Instruction::Collect(sort) => {
                let count = self.marked();
                let collection =
                    self.reduce(count, |writer, parts| writer.compose(Layout::of(sort), parts));
                self.sized(collection)?
            }
            Instruction::Sum(sort) => {
                let (count, zero) =
                    (self.marked(), if sort == Sort::Rat { Value::ZERO } else { 0_i64.into() });
                self.reduce(count, |_, terms| {
                    terms.iter().try_fold(zero, |sum, &term| {
                        data::binary(runtime, Binary::Add, sort, sum, term)
                    })
                })?
            }
            Instruction::Unary(operation, sort) => {
                data::unary(runtime, operation, sort, self.pop())?
            }
            Instruction::Binary(operation, sort) => {
                self.reduce(2, |_, v| data::binary(runtime, operation, sort, v[0], v[1]))?
            }
            Instruction::InRange => {
                self.reduce(3, |_, v| (v[1].int()..=v[2].int()).contains(&v[0].int())).into()
            }
            Instruction::InSet => {
                self.reduce(2, |writer, v| writer.contains(v[1].labels(), v[0].label())).into()
            }
            Instruction::Label(family, count) => {
                self.reduce(count, |writer, indices| writer.label(family, indices)).into()
            }
            Instruction::Head(operator, count) => {
                self.reduce(count, |writer, indices| writer.head(operator, indices)).into()
            }
            Instruction::Term(count) => {
                self.reduce(count + 1, |writer, v| writer.term(v[0].head(), &v[1..])).into()
            }
            Instruction::DraftLeaf(operator, count) if self.takes_drafts => {
                self.reduce(count, |writer, indices| writer.draft_leaf(operator, indices))
            }
            Instruction::DraftLeaf(operator, count) => {
                let head = self.reduce(count, |writer, indices| writer.head(operator, indices));
                self.writer.term(head, &[]).into()
            }
            Instruction::DraftProduct(count, ref sampled) if self.takes_drafts => {
                let width = self.width();
                self.reduce(count + 1, |writer, v| {
                    draft_product(width, writer, v[0].head(), &v[1..], sampled)
                })?
            }
            Instruction::DraftMixture if self.takes_drafts => {
                let count = self.marked();
                self.reduce(count, |writer, parts| {
                    draft_mixture(runtime, writer, parts.as_chunks().0)
                })?
            }
            Instruction::Product(count, ref sampled)
            | Instruction::DraftProduct(count, ref sampled) => {
                let width = self.width();
                self.reduce(count + 1, |writer, v| {
                    product(width, writer, v[0].head(), &v[1..], sampled)
                })?
                .into()
            }
            Instruction::LabelSet => {
                let count = self.marked();
                self.reduce(count, Writer::label_set).into()
            }
            Instruction::Mixture | Instruction::DraftMixture => {
                let count = self.marked();
                self.reduce(count, |writer, parts| mixture(runtime, writer, parts.as_chunks().0))?
                    .into()
            }
            Instruction::Fold { right, sampled } => self.fold(right, sampled)?,
            _ => unreachable!("`execute` runs the instructions that jump or touch slots"),
        })
    }

    fn fold(&mut self, right: bool, sampled: [bool; 2]) -> Outcome<Value> {
        let start = self.stacks.values.len() - self.marked();
        let mut operands = self.stacks.values.split_off(start);
        let head = self.pop().head();
        if !right {
            operands.reverse();
        }
        let sampled: SmallVec<[usize; 2]> = (0..2).filter(|&position| sampled[position]).collect();
        let mut result = operands.pop().ok_or(Cause::EmptyFold)?;
        while let Some(next) = operands.pop() {
            self.poll()?;
            let arguments = if right { [next, result] } else { [result, next] };
            result = product(self.width(), &mut self.writer, head, &arguments, &sampled)?.into();
        }
        Ok(result)
    }

    /// Opens a loop over the domain on the stack, and gives its length.
    fn enter(&mut self, domain: Domain, counter: &mut Value) -> Outcome<usize> {
        let last = self.pop();
        match domain {
            Domain::Integers => {
                *counter = self.pop();
                Ok(data::range(*counter, last)?.count())
            }
            Domain::Collection(Sort::List(_))
                if let length @ ..=SHORT_LIST = self.store.length(last) =>
            {
                self.stacks.items.extend((0..length).rev().map(|at| self.store.item(last, at)));
                Ok(length)
            }
            Domain::Collection(sort) => {
                let members = self.members(sort, last)?;
                self.stacks.items.extend(members.iter().rev());
                Ok(members.len())
            }
            Domain::Branches { is_ordered } => {
                let start = self.stacks.items.len();
                let branches = self.store.weighted(last.distribution());
                self.stacks.items.extend(branches.flat_map(|(term, weight)| [term.into(), weight]));
                if is_ordered {
                    let text = |term| {
                        self.runtime.symbols.text(
                            self.store,
                            Sort::Term,
                            term,
                            &mut Default::default(),
                        )
                    };
                    let branches = self.stacks.items[start..].as_chunks_mut().0;
                    branches.sort_by_cached_key(|&[term, _]| std::cmp::Reverse(text(term)));
                }
                Ok(self.store.support_len(last.distribution()))
            }
        }
    }

    #[inline(always)]
    fn next(&mut self, domain: Domain, counter: &mut Value) -> Value {
        let mut item = || self.stacks.items.pop().expect("the loop counts its items");
        match domain {
            Domain::Integers => std::mem::replace(counter, counter.int().wrapping_add(1).into()),
            Domain::Collection(_) => item(),
            Domain::Branches { .. } => {
                let (weight, term) = (item(), item());
                self.stacks.values.push(weight);
                term
            }
        }
    }

    /// The product of two distributions under a head.
    pub(crate) fn pair(
        &mut self,
        head: Head,
        arguments: [Distribution; 2],
    ) -> Outcome<Distribution> {
        product(self.width(), &mut self.writer, head, &arguments.map(Value::from), &[0, 1])
    }

    /// The labels of a set that holds no whole family.
    pub(crate) fn enumerate(&self, set: LabelSet) -> Outcome<Vec<Label>> {
        let label = |member| match member {
            Member::Label(label) => Ok(label),
            Member::Family { .. } => Err(Cause::BareFamily.into()),
        };
        self.store.members(set).map(label).collect()
    }
}
