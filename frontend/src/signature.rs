//! The names and sorts behind the engine's operators and label families.

use std::sync::Mutex;

use foldhash::HashMap;
use ptss_core::{Family, Label, Operator, Sort, Store};
use ptss_eval::Symbols;

use crate::print::Printer;
use crate::syntax::Notation;

pub(crate) const SORTS: [(&str, Sort); 8] = [
    ("int", Sort::Int),
    ("rat", Sort::Rat),
    ("bool", Sort::Bool),
    ("label", Sort::Label),
    ("labels", Sort::Labels),
    ("term", Sort::Term),
    ("dist", Sort::Dist),
    ("set", Sort::Set),
];

/// A sort as it is written.
pub fn sort_name(sort: Sort) -> &'static str {
    SORTS.iter().find(|entry| entry.1 == sort).map_or("", |entry| entry.0)
}

/// A value of the sort, in a sentence.
pub(crate) fn describe(sort: Sort) -> &'static str {
    match sort {
        Sort::Int => "an integer",
        Sort::Rat => "a rational",
        Sort::Bool => "a truth value",
        Sort::Label => "a label",
        Sort::Labels => "a set of labels",
        Sort::Term => "a term",
        Sort::Dist => "a distribution",
        Sort::Set => "a set of terms",
    }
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
    fn label_text(&self, store: &Store, label: Label) -> String {
        Printer::new(store, self).label(label)
    }

    fn operator_sorts(&self, operator: Operator) -> &[Sort] {
        &self.operator(operator).indices
    }

    fn family_sorts(&self, family: Family) -> &[Sort] {
        &self.family(family).indices
    }
}
