//! Turns expressions into [`Code`], evaluating the closed ones on the way.

use ptss_core::{
    Binary, Body, Expr, Function, FunctionId, Head, Kind, Operator, Origin, Sort, Unary, Value,
};

use super::tasks::{Task, Tasks};
use super::{
    Code, Destination, Domain, Instruction, Machine, Operand, Orderings, PlainLabel, Slot, Source,
    calls, peephole,
};

/// A function of up to so many instructions, without calls or loops, is run faster than it is looked up.
const SHORT: usize = 12;

/// Compiles the expressions of one [`Body`], which share an environment.
pub(crate) struct Compiler<'c, 's> {
    pub(super) body: &'c Body,
    pub(crate) machine: &'c mut Machine<'s>,
    /// For each node, whether its value depends on no variable and no function.
    closed: Vec<bool>,
    /// The generators over distributions whose order cannot show.
    unordered: Vec<Expr>,
    pub(crate) slots: usize,
    /// The slot that takes a value from the instruction that computes it to the next, once there is one.
    accumulator: Option<Slot>,
    /// The environment in which closed expressions are evaluated.
    scratch: Vec<Value>,
    /// For each variable, whether its slot holds a target that may not be built yet.
    pub(crate) lazy: Vec<bool>,
    /// The rule's source, and the slot of its head, which most targets repeat.
    pub(crate) source: Option<(Expr, Slot)>,
    /// Wildcards that stood where a value is needed.
    pub(crate) stray_wildcards: Vec<Origin>,
}

impl<'c, 's> Compiler<'c, 's> {
    pub(crate) fn new(body: &'c Body, machine: &'c mut Machine<'s>) -> Self {
        let slots = body.variables.len();
        let closed = closed_nodes(body);
        let lazy = vec![false; slots];
        Self {
            body,
            machine,
            closed,
            unordered: Vec::new(),
            slots,
            accumulator: None,
            scratch: Vec::new(),
            lazy,
            source: None,
            stray_wildcards: Vec::new(),
        }
    }

    pub(crate) fn function(function: &Function, machine: &mut Machine) -> Code {
        let mut compiler = Compiler::new(&function.body, machine);
        let code = compiler.code(function.result, true, true);
        let parameters = function.parameters.iter().map(|parameter| parameter.0).collect();
        let repeats = |step| matches!(step, &Instruction::Call(..) | &Instruction::Enter(..));
        let is_remembered = function.parameters.len() <= calls::PARAMETERS
            && (code.instructions.len() > SHORT || code.instructions.iter().any(repeats));
        let has_calls = code.instructions.iter().any(|step| matches!(step, Instruction::Call(..)));
        Code { slots: compiler.slots, parameters, is_remembered, has_calls, ..code }
    }

    /// The first of `count` fresh slots.
    pub(crate) fn temporaries(&mut self, count: usize) -> Slot {
        self.slots += count;
        self.slots - count
    }

    pub(crate) fn operand(&mut self, expr: Expr) -> Operand {
        Self::simplest(self.code(expr, true, false))
    }

    /// The same for the target of a conclusion, which may be drafted.
    pub(crate) fn target(&mut self, expr: Expr) -> Operand {
        Self::simplest(self.code(expr, true, true))
    }

    fn simplest(code: Code) -> Operand {
        match code.instructions[..] {
            [Instruction::Constant(value)] => Operand::Constant(value),
            [Instruction::Load(slot)] => Operand::Slot(slot),
            [Instruction::Force(slot)] => Operand::Lazy(slot),
            [Instruction::Load(slot), Instruction::Unary(Unary::Complement, _)] => {
                Operand::Complement(slot)
            }
            [ref push, Instruction::Label(family, ..=PlainLabel::INDICES)]
                if let Some(indices) = match push {
                    Instruction::Push(sources) => Some(sources.clone()),
                    _ => push.as_source().map(|only| vec![only]),
                } =>
            {
                Operand::Label(Box::new(PlainLabel { family, indices }))
            }
            _ => Operand::Code(Box::new(code)),
        }
    }

    /// The value of `expr`, if it is the same in every instance and has no fault.
    pub(crate) fn constant(&mut self, expr: Expr) -> Option<Value> {
        if let Kind::Constant(value) = self.body[expr].kind {
            return Some(value);
        }
        if !self.closed[expr.0] {
            return None;
        }
        let before = (self.slots, self.accumulator);
        let code = self.code(expr, false, false);
        self.scratch.resize(self.slots.max(self.scratch.len()), Value::default());
        (self.slots, self.accumulator) = before;
        self.machine.try_constant(&code, &mut self.scratch)
    }

    pub(crate) fn constant_head(&mut self, operator: Operator, indices: &[Expr]) -> Option<Head> {
        let values =
            indices.iter().map(|&index| self.constant(index)).collect::<Option<Vec<_>>>()?;
        Some(self.machine.writer.head(operator, &values))
    }

    /// The slot of the source's head, if that is this operator with these indices.
    pub(crate) fn source_head(&self, operator: Operator, indices: &[Expr]) -> Option<Slot> {
        let (source, slot) = self.source?;
        let node = &self.body[source];
        (node.kind == Kind::Apply(operator, indices.len())
            && indices
                .iter()
                .zip(&node.children)
                .all(|(&left, &right)| self.body.same(left, right)))
        .then_some(slot)
    }

    /// With `fold`, each largest closed part is evaluated now. One that fails is compiled whole,
    /// since its fault counts only if the code runs.
    fn code(&mut self, root: Expr, fold: bool, is_target: bool) -> Code {
        let mut code = Code::default();
        let mut places = Vec::new();
        let mut stack = vec![(Task::Visit(root, is_target), Origin::default(), fold)];
        while let Some((task, origin, mut fold)) = stack.pop() {
            match task {
                Task::Emit(instruction) => {
                    code.instructions.push(instruction);
                    code.origins.push(origin);
                }
                Task::EmitFrom(origin, instruction) => {
                    stack.push((Task::Emit(instruction), origin, fold))
                }
                Task::Place(place) => places[place] = code.instructions.len(),
                Task::Visit(expr, is_target) => {
                    let node = &self.body[expr];
                    if fold && node.is_value() && self.closed[expr.0] {
                        if let Some(value) = self.constant(expr) {
                            stack.push((
                                Task::Emit(Instruction::Constant(value)),
                                node.origin,
                                fold,
                            ));
                            continue;
                        }
                        fold = false;
                    }
                    let mut tasks =
                        Tasks { list: Vec::new(), places: &mut places, is_target, folds: fold };
                    self.expand(expr, &mut tasks);
                    stack
                        .extend(tasks.list.into_iter().rev().map(|task| (task, node.origin, fold)));
                }
            }
        }
        for place in code.instructions.iter_mut().filter_map(Instruction::destination) {
            *place = places[*place];
        }
        peephole::shorten(code)
    }

    fn expand(&mut self, expr: Expr, tasks: &mut Tasks) {
        let body = self.body;
        let children = &body[expr].children[..];
        match body[expr].kind {
            Kind::Constant(value) => tasks.emit(Instruction::Constant(value)),
            Kind::Variable(var) if self.lazy[var.0] => tasks.emit(Instruction::Force(var.0)),
            Kind::Variable(var) => tasks.emit(Instruction::Load(var.0)),
            Kind::Wildcard => {
                self.stray_wildcards.push(body[expr].origin);
                tasks.emit(Instruction::Constant(Value::default()))
            }
            Kind::Unary(Unary::Floor) if let Some(operands) = self.integer_ratio(children[0]) => {
                self.integer(Binary::Quotient, operands, tasks)
            }
            Kind::Unary(operation) => {
                tasks.visit(children).emit(Instruction::Unary(operation, body[children[0]].sort))
            }
            Kind::Binary(Binary::Index) if matches!(body[children[0]].sort, Sort::List(_)) => {
                let sources = self.sources([children[0], children[1]], tasks);
                tasks.emit(Instruction::Item(sources, Destination::Stack))
            }
            Kind::Binary(operation)
                if operation != Binary::Equal
                    && !matches!(body[children[0]].sort, Sort::Int | Sort::Rat) =>
            {
                tasks.visit(children).emit(Instruction::Combine(operation, body[children[0]].sort))
            }
            Kind::Binary(operation)
                if operation == Binary::Equal || body[children[0]].sort == Sort::Int =>
            {
                self.integer(operation, [children[0], children[1]], tasks)
            }
            Kind::Binary(operation) => {
                tasks.visit(children).emit(Instruction::Binary(operation, body[children[0]].sort))
            }
            Kind::If => {
                let [otherwise, end] = [tasks.new_place(), tasks.new_place()];
                tasks.visit(&children[..1]).emit(Instruction::jump_unless(otherwise));
                tasks.results(&children[1..2]).emit(Instruction::Jump(end));
                tasks.place(otherwise).results(&children[2..]).place(end)
            }
            Kind::In if body[children[1]].kind == Kind::Range => {
                tasks.visit(children).emit(Instruction::InRange)
            }
            Kind::In => tasks.visit(children).emit(match body[children[1]].sort {
                Sort::Labels => Instruction::InSet,
                sort => Instruction::InCollection(sort),
            }),
            Kind::Range | Kind::Sample | Kind::Entry => tasks.visit(children),
            Kind::Dirac => tasks.results(children),
            Kind::Construct(constructor) => {
                tasks.visit(children).emit(Instruction::Construct(constructor))
            }
            Kind::Cons => {
                let (mut rest, mut count) = (expr, 0);
                while body[rest].kind == Kind::Cons {
                    tasks.visit(&body[rest].children[..1]);
                    (rest, count) = (body[rest].children[1], count + 1);
                }
                tasks.visit(&[rest]).emit(Instruction::Prepend(count, body[expr].sort))
            }
            Kind::Collect | Kind::Sum => {
                let finish = if body[expr].kind == Kind::Sum {
                    Instruction::Sum
                } else {
                    Instruction::Collect
                };
                self.note_order(expr);
                tasks.emit(Instruction::Mark).visit(children).emit(finish(body[expr].sort))
            }
            Kind::Guard | Kind::OrElse => {
                let (skip, end) = (
                    if body[expr].kind == Kind::Guard {
                        Instruction::jump_unless
                    } else {
                        Instruction::JumpIfAny
                    },
                    tasks.new_place(),
                );
                tasks.visit(&children[..1]).emit(skip(end)).results(&children[1..]).place(end)
            }
            Kind::Match => {
                self.arms(children[0], &children[1..], tasks);
                tasks
            }
            Kind::Arm(_) => unreachable!("its `match` compiles it"),
            Kind::ForBranch(weight, term) => {
                let domain = Domain::Branches { is_ordered: !self.unordered.contains(&expr) };
                let places =
                    tasks.visit(&children[..1]).open_loop(domain, self.temporaries(2), term.0);
                tasks.emit(Instruction::Store(weight.0)).results(&children[1..]).close_loop(places)
            }
            Kind::Label(family) => {
                tasks.visit(children).emit(Instruction::Label(family, children.len()))
            }
            Kind::LabelSet => {
                tasks.emit(Instruction::Mark).visit(children).emit(Instruction::LabelSet)
            }
            Kind::Mixture => {
                self.note_order(expr);
                let finish =
                    if tasks.is_target { Instruction::DraftMixture } else { Instruction::Mixture };
                tasks.emit(Instruction::Mark).results(children).emit(finish)
            }
            Kind::Branch => {
                let end = tasks.new_place();
                tasks.visit(&children[..1]).emit(Instruction::JumpIfWeightless(end));
                tasks.results(&children[1..]).place(end)
            }
            Kind::For(var) => {
                let domain = match &body[children[0]] {
                    range if range.kind == Kind::Range => Domain::Integers,
                    collection => Domain::Collection(collection.sort),
                };
                let places =
                    tasks.visit(&children[..1]).open_loop(domain, self.temporaries(2), var.0);
                tasks.results(&children[1..]).close_loop(places)
            }
            Kind::Apply(operator, count) => {
                let (indices, arguments) = children.split_at(count);
                self.apply(operator, indices, arguments, tasks);
                tasks
            }
            Kind::Fold { operator, right, sampled } => {
                let (indices, operands) = children.split_at(children.len() - 1);
                self.head(operator, indices, tasks);
                tasks
                    .emit(Instruction::Mark)
                    .visit(operands)
                    .emit(Instruction::Fold { right, sampled })
            }
            Kind::Call(function) => {
                self.call(function, children, tasks);
                tasks
            }
        };
    }

    /// The operands of a division of two integers, whose floor needs no rational.
    fn integer_ratio(&self, ratio: Expr) -> Option<[Expr; 2]> {
        let node =
            Some(&self.body[ratio]).filter(|node| node.kind == Kind::Binary(Binary::Divide))?;
        let integer = |side: usize| {
            let operand = &self.body[node.children[side]];
            (operand.kind == Kind::Unary(Unary::ToRat)).then(|| operand.children[0])
        };
        Some([integer(0)?, integer(1)?])
    }

    fn integer<'t, 'p>(
        &mut self,
        operation: Binary,
        operands: [Expr; 2],
        tasks: &'t mut Tasks<'p>,
    ) -> &'t mut Tasks<'p> {
        let sources = self.sources(operands, tasks);
        tasks.emit(match Orderings::of(operation) {
            Some(orderings) => Instruction::Compare(orderings, sources),
            None => Instruction::Integer(operation, sources, Destination::Stack),
        })
    }

    /// Visits those operands that an instruction cannot take with it. The last of them goes to the
    /// accumulator, since nothing runs in between.
    pub(super) fn sources<const N: usize>(
        &mut self,
        operands: [Expr; N],
        tasks: &mut Tasks,
    ) -> [Source; N] {
        let mut sources = operands.map(|operand| {
            let push = match self.body[operand].kind {
                Kind::Variable(var) if !self.lazy[var.0] => Instruction::Load(var.0),
                Kind::Constant(value) => Instruction::Constant(value),
                _ if tasks.folds
                    && let Some(value) = self.constant(operand) =>
                {
                    Instruction::Constant(value)
                }
                _ => {
                    tasks.visit(&[operand]);
                    return Source::Stack;
                }
            };
            tasks.source(push)
        });
        if let Some(last) = sources.iter_mut().rfind(|source| **source == Source::Stack) {
            let accumulator = self.accumulator.unwrap_or_else(|| self.temporaries(1));
            self.accumulator = Some(accumulator);
            if let Some(source) = Source::slot(accumulator) {
                tasks.emit(Instruction::Store(accumulator));
                *last = source;
            }
        }
        sources
    }

    /// Notes the generators of a node whose value is the same in any order, which spares sorting.
    fn note_order(&mut self, parent: Expr) {
        let body = self.body;
        if matches!(body[parent].sort, Sort::Dist | Sort::Rat | Sort::SetOf(_)) {
            let below = |&item: &Expr| (!body[item].is_value()).then(|| body[item].children[1]);
            let chains = body[parent]
                .children
                .iter()
                .flat_map(|&item| std::iter::successors(Some(item), below));
            self.unordered
                .extend(chains.filter(|&item| matches!(body[item].kind, Kind::ForBranch(..))));
        }
    }

    fn sampled(&self, arguments: &[Expr]) -> Vec<usize> {
        (0..arguments.len()).filter(|&at| self.body[arguments[at]].kind == Kind::Sample).collect()
    }

    fn apply(
        &mut self,
        operator: Operator,
        indices: &[Expr],
        arguments: &[Expr],
        tasks: &mut Tasks,
    ) {
        self.head(operator, indices, tasks);
        if tasks.is_target
            && arguments.is_empty()
            && let Some(Task::Emit(last @ Instruction::Head(..))) = tasks.list.last_mut()
        {
            *last = Instruction::DraftLeaf(operator, indices.len());
            return;
        }
        let (count, sampled) = (arguments.len(), self.sampled(arguments));
        let finish = match sampled.is_empty() {
            _ if tasks.is_target && count > 0 => Instruction::DraftProduct(count, sampled.into()),
            true => Instruction::Term(count),
            false => Instruction::Product(count, sampled.into()),
        };
        tasks.visit(arguments).emit(finish);
    }

    fn head(&mut self, operator: Operator, indices: &[Expr], tasks: &mut Tasks) {
        if let Some(head) = tasks.folds.then(|| self.constant_head(operator, indices)).flatten() {
            tasks.emit(Instruction::Constant(head.into()));
        } else if let Some(slot) =
            tasks.folds.then(|| self.source_head(operator, indices)).flatten()
        {
            tasks.emit(Instruction::Load(slot));
        } else {
            tasks.visit(indices).emit(Instruction::Head(operator, indices.len()));
        }
    }

    /// A `let` applied to distributions is the mixture of its values on their outcomes.
    fn call(&mut self, function: FunctionId, arguments: &[Expr], tasks: &mut Tasks) {
        let sampled = self.sampled(arguments);
        if sampled.is_empty() {
            if self.inline(function, arguments, tasks).is_none() {
                let call = Instruction::Call(function, tasks.is_target);
                tasks.visit(arguments).emit(call);
            }
            return;
        }
        let first = self.temporaries(arguments.len());
        let mut slots: Vec<Slot> = (first..first + arguments.len()).collect();
        for (&argument, &slot) in arguments.iter().zip(&slots) {
            tasks.visit(&[argument]).emit(Instruction::Store(slot));
        }
        let mut loops = Vec::new();
        for position in sampled {
            tasks.emit(Instruction::Mark).emit(Instruction::Load(slots[position]));
            slots[position] = self.temporaries(1);
            loops.push(tasks.open_loop(
                Domain::Branches { is_ordered: false },
                self.temporaries(2),
                slots[position],
            ));
        }
        for slot in slots {
            tasks.emit(Instruction::Load(slot));
        }
        tasks.emit(Instruction::Call(function, false));
        for places in loops.into_iter().rev() {
            tasks.close_loop(places).emit(Instruction::Mixture);
        }
    }
}

/// A node is closed once it encloses the `for` or the arm of every variable in it.
fn closed_nodes(body: &Body) -> Vec<bool> {
    let mut binder = vec![usize::MAX; body.variables.len()];
    for (position, node) in body.nodes.iter().enumerate() {
        node.binds().for_each(|var| binder[var.0] = position);
    }
    let mut outermost: Vec<usize> = Vec::with_capacity(body.nodes.len());
    for node in &body.nodes {
        outermost.push(match node.kind {
            Kind::Variable(var) => binder[var.0],
            // The function may have no code yet.
            Kind::Wildcard | Kind::Call(_) => usize::MAX,
            _ => node.children.iter().map(|child| outermost[child.0]).max().unwrap_or(0),
        });
    }
    outermost.iter().enumerate().map(|(position, &binder)| binder <= position).collect()
}
