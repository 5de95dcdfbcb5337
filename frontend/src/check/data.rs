//! Data expressions.

use ptss_core::{Binary, Expr, Family, Kind, Member, Origin, Sort, Unary, Value};

use super::{Checker, Position, Typed};
use crate::diagnostic::{Diagnostic, count};
use crate::names::{Constant, Key, Meaning};
use crate::syntax::{Form, Id, Name, Operation};

pub(crate) const BUILT_IN: [&str; 5] = ["min", "max", "abs", "floor", "alphabet"];

/// The indices and the arguments written after a name.
pub(super) type Parts<'p> = (&'p [Typed], &'p [Typed]);

impl Checker<'_, '_> {
    pub(super) fn data(&mut self, id: Id, parts: &[Typed]) -> Option<Expr> {
        let node = &self.tree[id];
        let origin = node.origin;
        match &node.form {
            Form::Number(number, is_decimal) => {
                Some(self.number(number.clone(), *is_decimal, origin))
            }
            Form::Bool(truth) => Some(self.constant(*truth, Sort::Bool, origin)),
            Form::Not => self.unary(Unary::Not, parts[0], Sort::Bool, origin),
            Form::Complement => self.unary(Unary::Complement, parts[0], Sort::Label, origin),
            Form::Negate => match &self.tree[node.children[0]].form {
                // The least integer has no positive counterpart.
                Form::Number(number, is_decimal) => Some(self.number(-number, *is_decimal, origin)),
                _ => self.unary(Unary::Negate, parts[0], self.numeric(parts), origin),
            },
            Form::Binary(operation) => self.operation(*operation, parts, origin),
            _ => {
                let members = self.coerce_all(parts, std::iter::repeat(Sort::Label))?;
                Some(self.body.add(Kind::LabelSet, &members, Sort::Labels, origin))
            }
        }
    }

    fn constant(&mut self, value: impl Into<Value>, sort: Sort, origin: Origin) -> Expr {
        self.body.add(Kind::Constant(value.into()), &[], sort, origin)
    }

    fn number(&mut self, number: ptss_core::Rational, is_decimal: bool, origin: Origin) -> Expr {
        match number.to_integer().filter(|_| !is_decimal) {
            Some(integer) => self.constant(integer, Sort::Int, origin),
            None => self.constant(
                self.context.evaluator.runtime().store().rat(number),
                Sort::Rat,
                origin,
            ),
        }
    }

    fn numeric(&self, parts: &[Typed]) -> Sort {
        if parts.iter().any(|&part| self.sort(part) == Some(Sort::Rat)) {
            Sort::Rat
        } else {
            Sort::Int
        }
    }

    fn unary(&mut self, operation: Unary, part: Typed, sort: Sort, origin: Origin) -> Option<Expr> {
        let operand = self.coerce(part, sort)?;
        let result = if operation == Unary::Floor { Sort::Int } else { sort };
        Some(self.body.add(Kind::Unary(operation), &[operand], result, origin))
    }

    fn operation(&mut self, operation: Operation, parts: &[Typed], origin: Origin) -> Option<Expr> {
        let number = self.numeric(parts);
        if let (Operation::Compare(_), Some(Sort::Bool)) = (operation, self.sort(parts[0])) {
            return self.error(
                Diagnostic::error(origin, "comparisons do not chain")
                    .help("write `a < b and b < c`"),
            );
        }
        let (kind, operands, result) = match operation {
            Operation::And | Operation::Or => {
                let operands = self.coerce_all(parts, [Sort::Bool; 2])?;
                let decided = self.constant(operation == Operation::Or, Sort::Bool, origin);
                let (yes, no) = if operation == Operation::Or {
                    (decided, operands[1])
                } else {
                    (operands[1], decided)
                };
                return Some(self.body.add(Kind::If, &[operands[0], yes, no], Sort::Bool, origin));
            }
            Operation::NotEqual | Operation::NotIn => {
                let opposite =
                    if operation == Operation::NotIn { Operation::In } else { Operation::Equal };
                let test = self.operation(opposite, parts, origin)?;
                return self.unary(Unary::Not, Typed::Expr(test), Sort::Bool, origin);
            }
            Operation::In => {
                let domain = self.domain(parts[1])?;
                let member = self.coerce(
                    parts[0],
                    if self.body[domain].sort == Sort::Int { Sort::Int } else { Sort::Label },
                )?;
                return Some(self.body.add(Kind::In, &[member, domain], Sort::Bool, origin));
            }
            Operation::Equal => {
                let (operands, sort) = self.unify(parts, Sort::Int)?;
                if !sort.is_data() {
                    let error = Diagnostic::error(origin, "only data can be compared");
                    return self.error(
                        error.help("to demand equal terms, repeat a variable in a pattern"),
                    );
                }
                return Some(self.body.add(
                    Kind::Binary(Binary::Equal),
                    &operands,
                    Sort::Bool,
                    origin,
                ));
            }
            Operation::Range => (Kind::Range, Sort::Int, Sort::Int),
            Operation::Compare(comparison) => {
                (Kind::Binary(Binary::Compare(comparison)), number, Sort::Bool)
            }
            Operation::Add => (Kind::Binary(Binary::Add), number, number),
            Operation::Subtract => (Kind::Binary(Binary::Subtract), number, number),
            Operation::Multiply => (Kind::Binary(Binary::Multiply), number, number),
            Operation::Divide => (Kind::Binary(Binary::Divide), Sort::Rat, Sort::Rat),
            Operation::Remainder => (Kind::Binary(Binary::Remainder), Sort::Int, Sort::Int),
        };
        let operands = self.coerce_all(parts, [operands; 2])?;
        Some(self.body.add(kind, &operands, result, origin))
    }

    pub(super) fn data_name(
        &mut self,
        name: &Name,
        parts: Parts,
        position: Position,
        origin: Origin,
    ) -> Option<Expr> {
        let key = Key::Data(name.text.clone());
        match self.lookup(key.clone()) {
            Some(&Meaning::Label(family)) => {
                let sorts = &self.context.signature.family(family).indices;
                if position == Position::Member
                    && parts.0.is_empty()
                    && parts.1.is_empty()
                    && !sorts.is_empty()
                {
                    return Some(self.constant(
                        Member::Family { family, complement: false },
                        Sort::Label,
                        origin,
                    ));
                }
                self.check_counts(&name.text, parts, [sorts.len(), 0], origin)?;
                self.label(family, parts.0, origin)
            }
            Some(&Meaning::Const(constant)) => {
                self.check_counts(&name.text, parts, [0, 0], origin)?;
                self.context
                    .findings
                    .pending
                    .extend((constant == Constant::Pending).then_some(key));
                let Constant::Known(value, sort) = constant else { return None };
                Some(self.constant(value, sort, origin))
            }
            Some(Meaning::Fun(function)) => {
                self.check_counts(&name.text, parts, [0, function.arguments.len()], origin)?;
                let arguments = self.coerce_all(parts.1, function.arguments.iter().copied())?;
                Some(self.body.add(Kind::Call(function.id), &arguments, function.result, origin))
            }
            Some(_) => {
                let error = Diagnostic::error(
                    origin,
                    format!("the relation `{}` is not a value", name.text),
                );
                self.error(error.help(
                    "a relation atom is a condition of its own: for `and` write a comma, and for `or` a second rule",
                ))
            }
            None if BUILT_IN.contains(&name.text.as_str()) => {
                self.built_in(&name.text, parts, origin)
            }
            None => self.unknown(name, Position::Data),
        }
    }

    /// A label or a row.
    pub(super) fn label(
        &mut self,
        family: Family,
        indices: &[Typed],
        origin: Origin,
    ) -> Option<Expr> {
        let signature = self.context.signature;
        let indices = self.coerce_all(indices, signature.family(family).indices.iter().copied())?;
        Some(self.body.add(Kind::Label(family), &indices, Sort::Label, origin))
    }

    fn built_in(&mut self, name: &str, parts: Parts, origin: Origin) -> Option<Expr> {
        let arguments = match name {
            "alphabet" => 0,
            "abs" | "floor" => 1,
            _ => parts.1.len().max(2),
        };
        self.check_counts(name, parts, [0, arguments], origin)?;
        let sort = self.numeric(parts.1);
        match name {
            "abs" => self.unary(Unary::Abs, parts.1[0], sort, origin),
            "floor" => self.unary(Unary::Floor, parts.1[0], Sort::Rat, origin),
            "alphabet" => {
                self.context.findings.uses.insert(Key::Alphabet);
                let labels = self.context.names.plain_labels(self.context.signature);
                let labels: Vec<_> = labels
                    .iter()
                    .map(|&family| self.context.evaluator.label(family, &[]))
                    .collect();
                let alphabet = self.context.evaluator.label_set(&labels);
                Some(self.constant(alphabet, Sort::Labels, origin))
            }
            _ => {
                let kind = Kind::Binary(if name == "min" { Binary::Min } else { Binary::Max });
                let operands = self.coerce_all(parts.1, std::iter::repeat(sort))?;
                operands
                    .into_iter()
                    .reduce(|left, right| self.body.add(kind.clone(), &[left, right], sort, origin))
            }
        }
    }

    pub(super) fn check_counts(
        &mut self,
        name: &str,
        parts: Parts,
        wanted: [usize; 2],
        origin: Origin,
    ) -> Option<()> {
        let given = [parts.0.len(), parts.1.len()];
        let (wanted_text, given_here) = match given == wanted {
            true => return Some(()),
            false if given[0] != wanted[0] => (count(wanted[0], "index", "indices"), given[0]),
            false => (count(wanted[1], "argument", "arguments"), given[1]),
        };
        let blanks = |number: usize, open: &str, close: &str| match number {
            0 => String::new(),
            _ => format!("{open}{}{close}", vec!["…"; number].join(", ")),
        };
        let error = Diagnostic::error(
            origin,
            format!("`{name}` takes {wanted_text}, but has {given_here} here"),
        );
        self.error(error.help(format!(
            "write `{name}{}{}`",
            blanks(wanted[0], "[", "]"),
            blanks(wanted[1], "(", ")")
        )))
    }
}
