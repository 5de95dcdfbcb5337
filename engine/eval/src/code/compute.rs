//! The instructions that turn operands on the stack into a result.

use ptss_core::{
    Binary, Cause, Distribution, Head, Label, LabelSet, Layout, Member, Outcome, Sort, Unary,
    Value, Writer,
};
use smallvec::SmallVec;

use super::distributions::{draft_mixture, draft_product, mixture, product};
use super::{Instruction, Machine, data};

impl<'s> Machine<'s> {
    /// Replaces the top `count` values with what `build` makes of them. Inlined, its uses would crowd the
    /// state of the instruction loop out of the registers.
    #[inline(never)]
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
    pub(super) fn compute(&mut self, instruction: &Instruction) -> Outcome<Value> {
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
            _ => unreachable!(
                "`until_call` and `step` run the instructions that jump or touch slots"
            ),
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
