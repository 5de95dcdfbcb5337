//! The names that mean something unless they are declared.

use ptss_core::{Binary, Expr, Kind, Origin, Sort, Unary};

use super::data::Parts;
use super::sorts::settled;
use super::{Checker, Typed};
use crate::names::Key;

pub(crate) const BUILT_IN: [&str; 10] =
    ["min", "max", "abs", "floor", "ceil", "div", "pow", "len", "sum", "alphabet"];

/// What to write for a function that other languages have.
pub(super) fn remedy(name: &str) -> Option<&'static str> {
    Some(match name {
        "head" | "hd" | "first" => {
            "the head of a list is `q[0]`, or `x` in the pattern `[x, ..rest]`"
        }
        "tail" | "tl" | "rest" => {
            "the tail of a list is `rest` in the pattern `[_, ..rest]`, as in `match q { [_, ..rest] => rest }`"
        }
        "last" => "the last of a list is `q[len(q) - 1]`",
        "length" | "size" | "card" | "count" => "write `len`",
        "append" | "push" | "concat" | "cons" => "write `q ++ [x]`, or `[x, ..q]`",
        "insert" | "union" | "update" => "write `s + {x}`, or `m + {k: v}`",
        "remove" | "delete" => "write `s - {x}`",
        "contains" | "member" | "elem" => "write `x in s`",
        "keys" => "write `{k for k in m}`",
        "mod" => "write `m % n`",
        "power" | "exp" => crate::parser::POWER,
        _ => return None,
    })
}

impl Checker<'_, '_> {
    pub(super) fn built_in(&mut self, name: &str, parts: Parts, origin: Origin) -> Option<Expr> {
        let arguments = match name {
            "alphabet" => 0,
            "abs" | "floor" | "ceil" | "len" => 1,
            "div" | "pow" => 2,
            "sum" => parts.1.len().max(1),
            _ => parts.1.len().max(2),
        };
        self.check_counts(name, parts, [0, arguments], origin)?;
        let (parts, sort) = (parts.1, self.numeric(parts.1));
        match name {
            "abs" => self.unary(Unary::Abs, parts[0], sort, origin),
            "floor" => self.unary(Unary::Floor, parts[0], Sort::Rat, origin),
            "ceil" => self.unary(Unary::Ceil, parts[0], Sort::Rat, origin),
            "len" => match self.sort(parts[0]).map(settled) {
                Some(sort) if sort == Sort::Text || sort.member().is_some() => {
                    self.unary(Unary::Length, parts[0], sort, origin)
                }
                _ => self.unfit(
                    parts[0],
                    "a list, a set, a map or a text",
                    "only those have a length",
                ),
            },
            "div" => self.binary(Binary::Quotient, parts, [Sort::Int; 2], origin),
            "pow" => {
                let is_negative = matches!(parts[1], Typed::Expr(exponent) if match self.body[exponent].kind {
                    Kind::Constant(value) => value.int() < 0,
                    ref kind => *kind == Kind::Unary(Unary::Negate),
                });
                let base = if is_negative { Sort::Rat } else { self.numeric(&parts[..1]) };
                self.binary(Binary::Power, parts, [base, Sort::Int], origin)
            }
            "sum" => self.sum(parts, origin),
            "alphabet" => {
                self.context.findings.uses.insert(Key::Alphabet);
                let labels = self.context.names.plain_labels(self.context.signature);
                let labels = Vec::from_iter(
                    labels.iter().map(|&family| self.context.evaluator.label(family, &[])),
                );
                let alphabet = self.context.evaluator.label_set(&labels);
                Some(self.constant(alphabet, Sort::Labels, origin))
            }
            _ => {
                let kind = Kind::Binary(if name == "min" { Binary::Min } else { Binary::Max });
                let operands = self.coerce_all(parts, std::iter::repeat(sort))?;
                operands
                    .into_iter()
                    .reduce(|left, right| self.body.add(kind.clone(), &[left, right], sort, origin))
            }
        }
    }

    fn binary(
        &mut self,
        operation: Binary,
        parts: &[Typed],
        sorts: [Sort; 2],
        origin: Origin,
    ) -> Option<Expr> {
        let operands = self.coerce_all(parts, sorts)?;
        Some(self.body.add(Kind::Binary(operation), &operands, sorts[0], origin))
    }

    /// The sum of numbers and comprehensions, or of the members of one list or set.
    fn sum(&mut self, parts: &[Typed], origin: Origin) -> Option<Expr> {
        let mut parts = parts.to_vec();
        if let [Typed::Expr(only)] = parts[..]
            && matches!(self.body[only].sort, Sort::List(_) | Sort::SetOf(_))
            && self.body[only].is_value()
        {
            let domain = self.domain(parts[0], Some(Sort::Int))?;
            parts[0] = Typed::Expr(self.each_member(domain)?);
        }
        let sort = self.numeric(&parts);
        let terms = self.coerce_all(&parts, std::iter::repeat(sort))?;
        Some(self.body.add(Kind::Sum, &terms, sort, origin))
    }
}
