//! Terms and distribution terms.

use ptss_core::{Expr, Kind, Operator, Origin, Sort};

use super::data::Parts;
use super::{Checker, Mode, Position, Typed};
use crate::diagnostic::Diagnostic;
use crate::names::{Key, Meaning};
use crate::syntax::{Form, Id, Name, Notation};

/// An infix operator as it is used.
#[derive(Clone, Copy)]
struct Infix<'c, 'p> {
    operator: Operator,
    indices: &'p [Typed],
    right: bool,
    level: i64,
    symbol: &'c Name,
}

impl<'c> Checker<'c, '_> {
    pub(super) fn process(&mut self, id: Id, parts: &[Typed]) -> Option<Expr> {
        let node = &self.tree[id];
        match node.form {
            Form::Branch => {
                let children = self.coerce_all(parts, [Sort::Rat, Sort::Dist])?;
                Some(self.body.add(Kind::Branch, &children, Sort::Dist, node.origin))
            }
            Form::Mixture => {
                let branches = self.coerce_all(parts, std::iter::repeat(Sort::Dist))?;
                Some(self.body.add(Kind::Mixture, &branches, Sort::Dist, node.origin))
            }
            Form::Prefix => match self.lookup(Key::Prefix) {
                Some(&Meaning::Operator(operator)) => self.apply(operator, parts.split_at(1), node.origin),
                _ if self.is_doubtful("prefix") => None,
                _ => self.error(Diagnostic::error(node.origin, "no operator is written as a prefix").help(
                    "declare `op act[a: label](mu: dist) prefix`, or import a calculus such as \"std/ccs\"",
                )),
            },
            Form::Fold => self.fold(id, parts),
            _ => self.chain(id, parts),
        }
    }

    pub(super) fn process_name(
        &mut self,
        name: &Name,
        parts: Parts,
        origin: Origin,
    ) -> Option<Expr> {
        match self.lookup(Key::Process(name.text.clone())) {
            Some(&Meaning::Operator(operator)) => self.apply(operator, parts, origin),
            Some(Meaning::Let(function)) => {
                let sorts = [&function.indices[..], &function.arguments];
                let (children, sampled) = self.operands(&name.text, parts, sorts, origin)?;
                let lets = &self.context.names.lets;
                let expanded =
                    (lets.get(&function.id).filter(|_| self.mode == Mode::Pattern && !sampled))
                        .and_then(|body| {
                            self.body.expand(body, &children, origin, &|id| {
                                lets.get(&id).map(|function| &**function)
                            })
                        });
                let sort = if sampled { Sort::Dist } else { function.result };
                expanded.or_else(|| {
                    Some(self.body.add(Kind::Call(function.id), &children, sort, origin))
                })
            }
            _ => self.unknown(name, Position::Process, false),
        }
    }

    fn apply(&mut self, operator: Operator, parts: Parts, origin: Origin) -> Option<Expr> {
        let symbol = self.context.signature.operator(operator);
        let (children, sampled) =
            self.operands(&symbol.name, parts, [&symbol.indices, &symbol.arguments], origin)?;
        let sort = if sampled { Sort::Dist } else { Sort::Term };
        Some(self.body.add(Kind::Apply(operator, symbol.indices.len()), &children, sort, origin))
    }

    /// The indices and arguments, and whether a distribution stands in a `term` position.
    fn operands(
        &mut self,
        name: &str,
        parts: Parts,
        sorts: [&[Sort]; 2],
        origin: Origin,
    ) -> Option<(Vec<Expr>, bool)> {
        self.check_counts(name, parts, sorts.map(<[Sort]>::len), origin)?;
        let mut all = [parts.0, parts.1].concat();
        let mut sampled = false;
        for (part, &sort) in all[parts.0.len()..].iter_mut().zip(sorts[1]) {
            if let (Typed::Expr(expr), Sort::Term, Some(Sort::Dist)) =
                (*part, sort, self.sort(*part))
            {
                *part = Typed::Expr(self.body.add(
                    Kind::Sample,
                    &[expr],
                    Sort::Term,
                    self.body[expr].origin,
                ));
                sampled = true;
            }
        }
        Some((self.coerce_all(&all, sorts.concat())?, sampled))
    }

    /// Resolves an `Infix` node, taking the results for its indices from the front of `parts`.
    fn infix<'p>(&mut self, id: Id, parts: &mut &'p [Typed]) -> Option<Infix<'c, 'p>> {
        let node = &self.tree[id];
        let indices = parts.split_off(..node.children.len())?;
        let Form::Infix(symbol) = &node.form else { return None };
        let Some(&Meaning::Operator(operator)) =
            self.lookup(Key::Infix(symbol.text.clone(), !indices.is_empty()))
        else {
            return self.unknown_infix(symbol, !indices.is_empty());
        };
        let Notation::Infix { right, level, .. } =
            self.context.signature.operator(operator).notation
        else {
            return None;
        };
        Some(Infix { operator, indices, right, level, symbol })
    }

    /// Groups operands by the levels of the operators between them.
    fn chain(&mut self, id: Id, mut parts: &[Typed]) -> Option<Expr> {
        let tree = self.tree;
        let children = &self.tree[id].children;
        let mut operands = vec![(*parts.split_off_first()?, tree[children[0]].origin)];
        let mut operators: Vec<Infix> = Vec::new();
        for pair in children[1..].chunks(2) {
            let next = self.infix(pair[0], &mut parts)?;
            while let Some(&last) = operators.last().filter(|last| last.level >= next.level) {
                if last.level == next.level && last.right != next.right {
                    let [first, second] = [last, next]
                        .map(|operator| &self.context.signature.operator(operator.operator).name);
                    let message = format!(
                        "the operators `{first}` and `{second}` have one level but associate differently"
                    );
                    return self.error(
                        Diagnostic::error(next.symbol.origin, message).help("add brackets"),
                    );
                }
                if last.level == next.level && last.right {
                    break;
                }
                self.join(operators.pop()?, &mut operands)?;
            }
            operators.push(next);
            operands.push((*parts.split_off_first()?, tree[pair[1]].origin));
        }
        while let Some(last) = operators.pop() {
            self.join(last, &mut operands)?;
        }
        if let Typed::Expr(expr) = operands[0].0 { Some(expr) } else { None }
    }

    fn join(&mut self, infix: Infix, operands: &mut Vec<(Typed, Origin)>) -> Option<()> {
        let right = operands.pop()?;
        let left = operands.pop()?;
        let origin = left.1.to(right.1);
        let joined = self.apply(infix.operator, (infix.indices, &[left.0, right.0]), origin);
        operands.push((joined.map_or(Typed::Invalid, Typed::Expr), origin));
        Some(())
    }

    /// The unit of an operator, as its own file reads it. Its declaration reports any error.
    fn unit(&mut self, operator: Key, origin: Origin) -> Option<Expr> {
        let context = &mut *self.context;
        let unit = context.names.get(&operator, context.module)?.unit.as_ref()?;
        let (module, reported) = (
            std::mem::replace(&mut context.module, unit.module),
            context.findings.diagnostics.len(),
        );
        let function = context.unit(&unit.tree, unit.term);
        context.module = module;
        context.findings.diagnostics.truncate(reported);
        self.body.expand(&function?, &[], origin, &|_| None)
    }

    fn fold(&mut self, id: Id, mut parts: &[Typed]) -> Option<Expr> {
        let node = &self.tree[id];
        let infix = self.infix(node.children[0], &mut parts);
        let operand = *parts.split_off_last()?;
        let sort = self.sort(operand).filter(|&sort| sort == Sort::Dist).unwrap_or(Sort::Term);
        let operand = self.coerce(operand, sort);
        let mut operands = self.close_generator(node.children[1], &mut parts, operand)?;
        let Infix { operator, indices, right, symbol, .. } = infix?;
        if let Some(unit) =
            self.unit(Key::Infix(symbol.text.clone(), !indices.is_empty()), node.origin)
        {
            let unit = self.coerce(Typed::Expr(unit), sort)?;
            operands = self.body.add(Kind::OrElse, &[operands, unit], sort, node.origin);
        }
        let symbol = self.context.signature.operator(operator);
        self.check_counts(&symbol.name, (indices, &[]), [symbol.indices.len(), 0], node.origin)?;
        let mut children = self.coerce_all(indices, symbol.indices.iter().copied())?;
        children.push(operands);
        let sampled = [0, 1].map(|position| symbol.arguments[position] == Sort::Term);
        Some(self.body.add(Kind::Fold { operator, right, sampled }, &children, sort, node.origin))
    }
}
