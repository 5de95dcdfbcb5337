//! The names and sorts behind the engine's operators and label families.

use std::sync::Mutex;

use foldhash::HashMap;
use ptss_core::{Family, Operator, Sort, Store, Value};
use ptss_eval::{Order, Symbols};

use crate::print::Printer;
use crate::syntax::Notation;

/// A value of the sort, in a sentence.
pub(crate) fn describe(sort: Sort) -> String {
    let plain = match sort {
        Sort::Int => "an integer",
        Sort::Rat => "a rational",
        Sort::Bool => "a truth value",
        Sort::Label => "a label",
        Sort::Labels => "a set of labels",
        Sort::Text => "a text",
        Sort::Term => "a term",
        Sort::Dist => "a distribution",
        Sort::Set => "a set of terms",
        Sort::Undecided => "a value",
        Sort::List(member) if member.get() == Sort::Undecided => "a list",
        Sort::SetOf(member) if member.get() == Sort::Undecided => "a set",
        Sort::Declared(_) => return format!("a value of the sort `{sort}`"),
        _ => return format!("a `{sort}`"),
    };
    plain.to_owned()
}

/// An operator, a label family or a relation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    /// Its name.
    pub name: String,
    /// The sorts of its indices or columns.
    pub indices: Vec<Sort>,
    /// The sorts of its arguments.
    pub arguments: Vec<Sort>,
    /// How it is written.
    pub notation: Notation,
}

/// Every symbol that has ever been declared. Equal declarations get one number, so the terms of
/// an operator outlive an edit that declares it again.
#[derive(Default)]
pub(crate) struct Signature {
    symbols: boxcar::Vec<Symbol>,
    numbers: Mutex<HashMap<Symbol, u32>>,
}

impl Signature {
    pub(crate) fn number(&self, symbol: Symbol) -> u32 {
        let mut numbers = self.numbers.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        *numbers.entry(symbol).or_insert_with_key(|symbol| self.symbols.push(symbol.clone()) as u32)
    }

    pub(crate) fn operator(&self, operator: Operator) -> &Symbol {
        &self.symbols[operator.0 as usize]
    }

    pub(crate) fn family(&self, family: Family) -> &Symbol {
        &self.symbols[family.0 as usize]
    }
}

impl Symbols for Signature {
    fn text(&self, store: &Store, sort: Sort, value: Value, order: &mut Order) -> String {
        Printer::new(store, self).with_order(order, sort, value)
    }

    fn excerpt(&self, store: &Store, sort: Sort, value: Value) -> String {
        Printer::new(store, self).excerpt(sort, value)
    }

    fn operator_sorts(&self, operator: Operator) -> &[Sort] {
        &self.operator(operator).indices
    }

    fn family_sorts(&self, family: Family) -> &[Sort] {
        &self.family(family).indices
    }
}
