//! Data expressions.

use ptss_core::{Binary, Expr, Family, Kind, Member, Origin, Sort, Unary, Value};

use super::{BUILT_IN, Checker, Position, Typed};
use crate::diagnostic::{Diagnostic, count};
use crate::names::{Constant, Key, Meaning};
use crate::syntax::{Form, Id, Name, Operation};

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
            Form::Text(text) => {
                let text = self.context.evaluator.writer().text(text);
                Some(self.constant(text, Sort::Text, origin))
            }
            _ => unreachable!("`finish` has the other forms"),
        }
    }

    pub(super) fn constant(&mut self, value: impl Into<Value>, sort: Sort, origin: Origin) -> Expr {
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

    pub(super) fn numeric(&self, parts: &[Typed]) -> Sort {
        if parts.iter().any(|&part| self.sort(part) == Some(Sort::Rat)) {
            Sort::Rat
        } else {
            Sort::Int
        }
    }

    pub(super) fn unary(
        &mut self,
        operation: Unary,
        part: Typed,
        sort: Sort,
        origin: Origin,
    ) -> Option<Expr> {
        let operand = self.coerce(part, sort)?;
        let result = if matches!(operation, Unary::Floor | Unary::Ceil | Unary::Length) {
            Sort::Int
        } else {
            sort
        };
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
        let has_collection = parts.iter().any(|&part| {
            self.sort(part).is_some_and(|sort| sort.is_structured() || sort == Sort::Labels)
        });
        let (kind, operands, result) = match operation {
            Operation::Concatenate => return self.combine(operation, parts, origin),
            Operation::Add | Operation::Subtract | Operation::Multiply | Operation::Compare(_)
                if has_collection =>
            {
                return self.combine(operation, parts, origin);
            }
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
                let domain = self.domain(parts[1], self.sort(parts[0]))?;
                let member =
                    self.coerce(parts[0], self.body[domain].sort.member().unwrap_or(Sort::Int))?;
                return Some(self.body.add(Kind::In, &[member, domain], Sort::Bool, origin));
            }
            Operation::Equal => {
                let sort = self.common_sort(parts).map_or(Sort::Int, super::sorts::settled);
                if sort == Sort::Set {
                    return self
                        .error(Diagnostic::error(origin, "sets of terms cannot be compared"));
                }
                let operands = self.coerce_all(parts, [sort; 2])?;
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
        let is_bare = parts.0.is_empty() && parts.1.is_empty();
        let is_comprehension = |part: &Typed| matches!(*part, Typed::Expr(expr) if matches!(self.body[expr].kind, Kind::For(_) | Kind::ForBranch(..)));
        let generator = parts.1.iter().copied().find(is_comprehension);
        match self.lookup(key.clone()) {
            meaning
                if let Some(Typed::Expr(item)) = generator
                    && (meaning.is_some() || name.text != "sum") =>
            {
                let error =
                    Diagnostic::error(self.body[item].origin, "a generator cannot stand here");
                let help = match (meaning, name.text.as_str()) {
                    (None, "any" | "exists" | "some") => {
                        "write `sum(1 for x in s where CONDITION) > 0`"
                    }
                    (None, "forall" | "every") => {
                        "write `sum(1 for x in s where not CONDITION) == 0`"
                    }
                    _ => "it belongs in brackets, in braces or in `sum(…)`",
                };
                self.error(error.help(help))
            }
            Some(&Meaning::Constructor(constructor))
                if position != Position::Domain || !is_bare || self.sort_named(name).is_none() =>
            {
                self.check_counts(&name.text, parts, [constructor.fields().len(), 0], origin)?;
                let fields =
                    self.coerce_all(parts.0, constructor.fields().iter().map(|field| field.sort))?;
                Some(self.body.add(
                    Kind::Construct(constructor),
                    &fields,
                    Sort::Declared(constructor.sort),
                    origin,
                ))
            }
            Some(&Meaning::Label(family)) => {
                let sorts = &self.context.signature.family(family).indices;
                if position == Position::Member && is_bare && !sorts.is_empty() {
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
                self.context
                    .findings
                    .pending
                    .extend((constant == Constant::Pending).then_some(key));
                let Constant::Known(value, sort) = constant else { return None };
                let constant = self.constant(value, sort, origin);
                match parts {
                    (&[key], []) if sort.is_structured() => {
                        self.index(Typed::Expr(constant), key, origin)
                    }
                    _ => self.check_counts(&name.text, parts, [0, 0], origin).map(|()| constant),
                }
            }
            Some(Meaning::Fun(function)) => {
                self.check_counts(&name.text, parts, [0, function.arguments.len()], origin)?;
                let arguments = self.coerce_all(parts.1, function.arguments.iter().copied())?;
                Some(self.body.add(Kind::Call(function.id), &arguments, function.result, origin))
            }
            Some(Meaning::Constructor(_)) => {
                self.sort_named(name).and_then(|sort| self.all_values(sort, origin))
            }
            Some(Meaning::Sort(_)) => None,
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
            None if position == Position::Domain
                && is_bare
                && let Some(sort) = self.sort_named(name) =>
            {
                self.all_values(sort, origin)
            }
            None => self.unknown(name, Position::Data, !parts.1.is_empty()),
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

    fn sort_named(&mut self, name: &Name) -> Option<Sort> {
        match self.lookup(Key::Sort(name.text.clone())) {
            Some(&Meaning::Sort(sort)) => sort.map(Sort::Declared),
            _ => Sort::WORDS
                .iter()
                .find(|word| word.0 == name.text && word.1.is_data())
                .map(|word| word.1),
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
