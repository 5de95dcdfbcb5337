//! Taking values apart, and the code of a `match`.

use ptss_core::{Body, Expr, Family, Kind, Layout, Operator, Unary, Value};

use super::tasks::Tasks;
use super::{Compiler, Instruction, Machine, Orderings, Slot};

/// One layer of a pattern.
#[derive(Clone, Debug)]
pub(crate) struct Unpack {
    pub(crate) slot: Slot,
    pub(crate) shape: Shape,
    /// Where its parts go, if anywhere.
    pub(crate) parts: Vec<Option<Slot>>,
}

/// What a value must be.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    Constructor(u32),
    /// A list with a head.
    Cons(Layout),
    /// A term with this operator, which has so many indices.
    Term(Operator, usize),
    Label(Family),
    Complement,
    Dirac,
    /// A `rat` that is an `int`.
    Whole,
}

impl Shape {
    /// That of a node, if a pattern can take it apart.
    pub(crate) fn of(body: &Body, expr: Expr) -> Option<Self> {
        let node = Some(&body[expr]).filter(|node| node.is_constructor())?;
        Some(match node.kind {
            Kind::Construct(constructor) => Self::Constructor(constructor.position),
            Kind::Cons => Self::Cons(Layout::of(node.sort)),
            Kind::Apply(operator, indices) => Self::Term(operator, indices),
            Kind::Label(family) => Self::Label(family),
            Kind::Unary(Unary::Complement) => Self::Complement,
            Kind::Dirac => Self::Dirac,
            _ => Self::Whole,
        })
    }
}

impl Machine<'_> {
    /// Whether the value has the shape. If so, its parts are in their slots.
    #[inline(never)]
    pub(crate) fn unpack(
        &mut self,
        Unpack { slot, shape, parts }: &Unpack,
        slots: &mut [Value],
    ) -> bool {
        let (store, value) = (self.store, slots[*slot]);
        let mut bind = |values: &mut dyn Iterator<Item = Value>| {
            parts
                .iter()
                .zip(values)
                .for_each(|(part, value)| part.iter().for_each(|&slot| slots[slot] = value));
            true
        };
        match *shape {
            Shape::Constructor(position) => {
                store.constructor_position(value) == position && bind(&mut store.fields(value))
            }
            Shape::Cons(layout) => {
                value != Value::EMPTY && {
                    let tail = parts[1].map(|_| self.writer.tail(layout, value));
                    bind(&mut [store.item(value, 0)].into_iter().chain(tail))
                }
            }
            Shape::Term(operator, indices) => {
                let term = value.term();
                let arguments =
                    (0..parts.len() - indices).map(|at| store.argument(term, at).into());
                store.operator(term) == operator && bind(&mut store.indices(term).chain(arguments))
            }
            Shape::Label(family) => {
                let label = value.label();
                !label.is_complement()
                    && store.family(label) == family
                    && bind(&mut store.label_indices(label))
            }
            Shape::Complement => bind(&mut [value.label().complement().into()].into_iter()),
            Shape::Dirac => {
                value.distribution().as_dirac().is_some() && bind(&mut [value].into_iter())
            }
            Shape::Whole => store
                .rational(value)
                .to_integer()
                .is_some_and(|whole| bind(&mut [whole.into()].into_iter())),
        }
    }
}

impl Compiler<'_, '_> {
    pub(super) fn arms(&mut self, subject: Expr, arms: &[Expr], tasks: &mut Tasks) {
        let body = self.body;
        let (slot, end) = (self.temporaries(1), tasks.new_place());
        tasks.visit(&[subject]).emit(Instruction::Store(slot));
        for &arm in arms {
            let next = tasks.new_place();
            self.pattern(arm, slot, next, tasks);
            let [_, condition, result] = body[arm].children[..] else {
                unreachable!("an arm has three parts")
            };
            if body[condition].kind != Kind::Constant(true.into()) {
                tasks.visit(&[condition]).emit(Instruction::jump_unless(next));
            }
            tasks.results(&[result]).emit(Instruction::Jump(end)).place(next);
        }
        tasks.emit(Instruction::NoArm(slot, body[subject].sort)).place(end);
    }

    /// Matches the shape first. Then come the parts that are expressions, which may use what it binds.
    fn pattern(&mut self, arm: Expr, subject: Slot, next: usize, tasks: &mut Tasks) {
        let body = self.body;
        let mut unbound: foldhash::HashSet<_> = body[arm].binds().collect();
        let mut stack = vec![(subject, body[arm].children[0])];
        if let Some(var) = body.as_variable(stack[0].1).filter(|var| unbound.contains(var)) {
            tasks.emit(Instruction::Load(subject)).emit(Instruction::Store(var.0));
            return;
        }
        let mut later = Vec::new();
        while let Some((slot, pattern)) = stack.pop() {
            let Some(shape) = Shape::of(body, pattern) else {
                later.push((slot, pattern));
                continue;
            };
            let part =
                |&child: &Expr| match body.as_variable(child).filter(|var| unbound.remove(var)) {
                    Some(var) => (body[var].name != "_").then_some(var.0),
                    None => {
                        let slot = self.temporaries(1);
                        stack.push((slot, child));
                        Some(slot)
                    }
                };
            let parts = body[pattern].children.iter().map(part).collect();
            tasks.emit(Instruction::Unpack(Box::new(Unpack { slot, shape, parts }), next));
        }
        later.sort_unstable_by_key(|&(_, expr)| body[expr].origin);
        for (slot, expr) in later {
            let part = tasks.source(Instruction::Load(slot));
            let [expected] = self.sources([expr], tasks);
            tasks.emit(Instruction::JumpIf(Orderings::EQUAL.negated(), [part, expected], next));
        }
    }
}
