//! The compiler's list of work.

use ptss_core::{Expr, Origin};

use super::{Domain, Instruction, Slot, Source};

/// What is left to do, in place of recursion. A jump names a place until the code is complete.
pub(super) enum Task {
    /// With whether its value is a rule's target or a function's result, or a branch of one.
    Visit(Expr, bool),
    Emit(Instruction),
    /// An instruction that was written elsewhere.
    EmitFrom(Origin, Instruction),
    Place(usize),
}

/// The tasks for one node, in order.
pub(super) struct Tasks<'p> {
    pub(super) list: Vec<Task>,
    pub(super) places: &'p mut Vec<usize>,
    pub(super) is_target: bool,
    /// Whether its closed parts are evaluated now.
    pub(super) folds: bool,
}

impl Tasks<'_> {
    pub(super) fn visit(&mut self, exprs: &[Expr]) -> &mut Self {
        self.list.extend(exprs.iter().map(|&expr| Task::Visit(expr, false)));
        self
    }

    /// Visits operands that become the node's value, or its branches, without being read.
    pub(super) fn results(&mut self, exprs: &[Expr]) -> &mut Self {
        self.list.extend(exprs.iter().map(|&expr| Task::Visit(expr, self.is_target)));
        self
    }

    pub(super) fn emit(&mut self, instruction: Instruction) -> &mut Self {
        self.list.push(Task::Emit(instruction));
        self
    }

    pub(super) fn emit_from(&mut self, origin: Origin, instruction: Instruction) {
        self.list.push(Task::EmitFrom(origin, instruction));
    }

    pub(super) fn place(&mut self, place: usize) -> &mut Self {
        self.list.push(Task::Place(place));
        self
    }

    pub(super) fn new_place(&mut self) -> usize {
        self.places.push(0);
        self.places.len() - 1
    }

    /// Where to find what `push` pushes. It is emitted only if its value does not fit in an instruction.
    pub(super) fn source(&mut self, push: Instruction) -> Source {
        push.as_source().unwrap_or_else(|| {
            self.emit(push);
            Source::Stack
        })
    }

    /// Starts a loop that puts each item in `variable`.
    pub(super) fn open_loop(&mut self, domain: Domain, state: Slot, variable: Slot) -> OpenLoop {
        let [body, end] = [self.new_place(), self.new_place()];
        self.emit(Instruction::Enter(domain, state)).emit(Instruction::Jump(end)).place(body);
        OpenLoop(end, Instruction::Next { domain, state, variable, body })
    }

    pub(super) fn close_loop(&mut self, OpenLoop(end, next): OpenLoop) -> &mut Self {
        self.place(end).emit(next)
    }
}

/// The place at the end of a loop, and the instruction for it.
pub(super) struct OpenLoop(usize, Instruction);
