//! Closed terms, distributions and data as text that parses back to the same thing.

use std::fmt::Write;

use ptss_core::{
    Distribution, Family, Label, Member, Monitor, Outcome, Part, Rational, Selector, Sort, Store,
    Term, Value,
};

use ptss_eval::Order;

use crate::signature::{Signature, Symbol};
use crate::syntax::Notation;

/// The most bytes of a term that a message quotes.
const EXCERPT: usize = 160;

/// Bytes printed between two checks of whether to stop. Sharing lets a small term print as a huge text.
const POLL_INTERVAL: usize = 1 << 20;

/// Prints the handles of one specification.
pub struct Printer<'a> {
    store: &'a Store,
    signature: &'a Signature,
    tasks: Vec<Task<'a>>,
    /// The items of the open sets and distributions: where each starts, and its weight.
    items: Vec<(usize, Option<Rational>)>,
    order: Order,
}

/// What is left to print, in place of recursion.
enum Task<'a> {
    Text(&'a str),
    Value(Sort, Value),
    Item(Option<Rational>),
    /// Sorts the last so many items, and puts them in braces.
    Close(usize),
}

impl<'a> Printer<'a> {
    pub(crate) fn new(store: &'a Store, signature: &'a Signature) -> Self {
        Self { store, signature, tasks: Vec::new(), items: Vec::new(), order: Order::default() }
    }

    /// Appends a term to `out`, unless the monitor stops it.
    pub fn term(&mut self, term: Term, out: &mut String, monitor: &Monitor) -> Outcome {
        self.start(Sort::Term, term.into());
        while !self.run(out, out.len() + POLL_INTERVAL) {
            monitor.check()?;
        }
        Ok(())
    }

    /// The text of a label.
    pub fn label(&mut self, label: Label) -> String {
        self.data(Sort::Label, label.into())
    }

    /// The text of a data value.
    pub fn data(&mut self, sort: Sort, value: Value) -> String {
        self.with_order(&mut Order::default(), sort, value)
    }

    /// The same, with what is known of the order of its sets.
    pub(crate) fn with_order(&mut self, order: &mut Order, sort: Sort, value: Value) -> String {
        let mut out = String::new();
        self.start(sort, value);
        std::mem::swap(&mut self.order, order);
        self.run(&mut out, usize::MAX);
        std::mem::swap(&mut self.order, order);
        out
    }

    fn start(&mut self, sort: Sort, value: Value) {
        self.tasks.clear();
        self.tasks.push(Task::Value(sort, value));
        self.items.clear();
        self.order.clear();
    }

    /// The labels of a negative premise: `a`, `send[_]` or `_`. The planner bounds this recursion.
    pub fn selector(&mut self, selector: Selector) -> String {
        if let Some(label) = selector.as_label() {
            return self.label(label);
        }
        let Some((family, complement)) = self.store.selected_family(selector) else {
            return "_".to_owned();
        };
        let symbol = self.signature.family(family);
        let parts = self.parts(selector, symbol.indices.clone());
        format!("{}{}[{}]", if complement { "~" } else { "" }, symbol.name, parts.join(", "))
    }

    fn parts(&mut self, pattern: Selector, sorts: Vec<Sort>) -> Vec<String> {
        let store = self.store;
        let part = |(part, sort)| match (part, sort) {
            (Part::Any, _) => "_".to_owned(),
            (Part::Equal(value), _) => self.data(sort, value),
            (Part::Fits(nested), _) => self.selector(nested),
            (Part::Built(nested), Sort::Declared(sort)) => {
                let Family(position) = store.selected_family(nested).expect("it is a pattern").0;
                let constructor = ptss_core::Constructor { sort, position };
                let fields = self
                    .parts(nested, constructor.fields().iter().map(|field| field.sort).collect());
                format!("{}[{}]", constructor.name(), fields.join(", "))
            }
            (Part::Built(nested), _) => {
                let first = std::iter::repeat_n(
                    sort.member().unwrap_or(sort),
                    store.parts(nested).count() - 1,
                );
                let mut items = self.parts(nested, first.chain([sort]).collect());
                let rest = items
                    .pop()
                    .filter(|rest| rest != "[]")
                    .map_or(String::new(), |rest| format!(", ..{rest}"));
                format!("[{}{rest}]", items.join(", "))
            }
        };
        store.parts(pattern).zip(sorts).map(part).collect()
    }

    /// A value for a message, cut short if it is long.
    pub(crate) fn excerpt(&mut self, sort: Sort, value: Value) -> String {
        let mut out = String::new();
        self.start(sort, value);
        if !self.run(&mut out, EXCERPT) || out.len() > EXCERPT {
            out.truncate(out.floor_char_boundary(EXCERPT));
            out.push('…');
        }
        out
    }

    /// False if `out` reached the length `limit` first.
    fn run(&mut self, out: &mut String, limit: usize) -> bool {
        while out.len() <= limit {
            let Some(task) = self.tasks.pop() else { return true };
            let start = self.tasks.len();
            match task {
                Task::Text(text) => out.push_str(text),
                Task::Value(sort, value) => self.value(sort, value, out),
                Task::Item(weight) => self.items.push((out.len(), weight)),
                Task::Close(count) => self.close(count, out),
            }
            // Tasks are pushed in the order of the text.
            self.tasks[start..].reverse();
        }
        self.tasks.is_empty()
    }

    fn value(&mut self, sort: Sort, value: Value, out: &mut String) {
        let store = self.store;
        match sort {
            Sort::Int => push(out, value.int()),
            Sort::Rat => push(out, store.rational(value)),
            Sort::Bool => push(out, value.bool()),
            Sort::Undecided => {}
            Sort::Text => out.push_str(&quote_text(&store.text(value))),
            Sort::Declared(sort) => {
                let constructor = store.constructor(sort, value);
                out.push_str(constructor.name());
                self.enclose(
                    ["[", "]"],
                    constructor.fields().iter().map(|field| field.sort).zip(store.fields(value)),
                );
            }
            Sort::List(_) | Sort::SetOf(_) | Sort::Map(..) => {
                let [open, close] =
                    if matches!(sort, Sort::List(_)) { ["[", "]"] } else { ["{", "}"] };
                let separators =
                    if matches!(sort, Sort::Map(..)) { [", ", ": "] } else { [", "; 2] };
                out.push_str(open);
                for (position, (sort, part)) in
                    self.order.parts((store, self.signature), sort, value).into_iter().enumerate()
                {
                    self.tasks
                        .extend((position > 0).then_some(Task::Text(separators[position % 2])));
                    self.tasks.push(Task::Value(sort, part));
                }
                self.tasks.push(Task::Text(close));
            }
            Sort::Label => {
                let family = self.signature.family(store.family(value.label()));
                out.push_str(if value.label().is_complement() { "~" } else { "" });
                out.push_str(&family.name);
                self.list(["[", "]"], &family.indices, store.label_indices(value.label()));
            }
            Sort::Labels => {
                for member in store.members(value.labels()) {
                    self.tasks.push(Task::Item(None));
                    match member {
                        Member::Label(label) => {
                            self.tasks.push(Task::Value(Sort::Label, label.into()))
                        }
                        Member::Family { family, complement } => {
                            let name = &self.signature.family(family).name;
                            self.tasks.extend([
                                Task::Text(if complement { "~" } else { "" }),
                                Task::Text(name),
                            ]);
                        }
                    }
                }
                self.tasks.push(Task::Close(store.members(value.labels()).len()));
            }
            Sort::Term | Sort::Dist | Sort::Set => match value.distribution().as_dirac() {
                Some(term) => self.application(term, out),
                None => {
                    for (term, weight) in store.branches(value.distribution()) {
                        self.tasks.extend([
                            Task::Item(Some(weight)),
                            Task::Value(Sort::Term, term.into()),
                        ]);
                    }
                    self.tasks.push(Task::Close(store.support_len(value.distribution())));
                }
            },
        }
    }

    fn application(&mut self, term: Term, out: &mut String) {
        let store = self.store;
        let symbol = self.symbol(term);
        let arguments = (0..).map(|position| store.argument(term, position));
        match &symbol.notation {
            Notation::Plain => {
                out.push_str(&symbol.name);
                self.list(["[", "]"], &symbol.indices, store.indices(term));
                self.list(["(", ")"], &symbol.arguments, arguments.map(Value::from));
            }
            Notation::Prefix => {
                self.list(["", "."], &symbol.indices, store.indices(term));
                self.operand(store.argument(term, 0), |_, _| false);
            }
            Notation::Infix { symbol: text, right, level } => {
                let fits = |on_right: bool| {
                    move |inner_right: bool, inner: i64| {
                        inner > *level
                            || inner == *level && inner_right == *right && on_right == *right
                    }
                };
                self.operand(store.argument(term, 0), fits(false));
                self.tasks.extend([Task::Text(" "), Task::Text(text)]);
                self.list(["[", "]"], &symbol.indices, store.indices(term));
                self.tasks.push(Task::Text(" "));
                self.operand(store.argument(term, 1), fits(true));
            }
        }
    }

    fn symbol(&self, term: Term) -> &'a Symbol {
        self.signature.operator(self.store.operator(term))
    }

    /// An operand, in brackets if it is an infix term whose associativity and level do not fit.
    fn operand(&mut self, operand: Distribution, fits: impl Fn(bool, i64) -> bool) {
        let task = Task::Value(Sort::Dist, operand.into());
        match operand.as_dirac().map(|term| &self.symbol(term).notation) {
            Some(Notation::Infix { right, level, .. }) if !fits(*right, *level) => {
                self.tasks.extend([Task::Text("("), task, Task::Text(")")]);
            }
            _ => self.tasks.push(task),
        }
    }

    fn list(
        &mut self,
        brackets: [&'a str; 2],
        sorts: &[Sort],
        values: impl Iterator<Item = Value>,
    ) {
        self.enclose(brackets, sorts.iter().copied().zip(values));
    }

    /// Values in brackets, unless there are none.
    fn enclose(
        &mut self,
        [open, close]: [&'a str; 2],
        values: impl Iterator<Item = (Sort, Value)>,
    ) {
        let start = self.tasks.len();
        for (sort, value) in values {
            self.tasks.extend([
                Task::Text(if self.tasks.len() == start { open } else { ", " }),
                Task::Value(sort, value),
            ]);
        }
        self.tasks.extend((self.tasks.len() > start).then_some(Task::Text(close)));
    }

    fn close(&mut self, count: usize, out: &mut String) {
        let items = self.items.split_off(self.items.len() - count);
        let start = items.first().map_or(out.len(), |item| item.0);
        let texts = out.split_off(start);
        let ends = items.iter().skip(1).map(|item| item.0 - start).chain([texts.len()]);
        let mut items: Vec<_> = items
            .iter()
            .zip(ends)
            .map(|((from, weight), to)| (&texts[from - start..to], weight.as_ref()))
            .collect();
        items.sort_unstable_by_key(|item| item.0);
        braces(items, out);
    }
}

/// A JSON string that reading leaves alone, though it takes any line end for one, and text in normal form C.
pub fn quote_text(text: &str) -> String {
    let quoted = crate::quote(text);
    let is_normal = unicode_normalization::is_nfc(&quoted);
    let is_plain = |c: char| {
        c.is_ascii() || is_normal && !c.is_whitespace() && !c.is_control() && c != '\u{feff}'
    };
    let mut out = String::with_capacity(quoted.len());
    for character in quoted.chars() {
        match is_plain(character) {
            true => out.push(character),
            false => character
                .encode_utf16(&mut [0; 2])
                .iter()
                .for_each(|unit| push(&mut out, format_args!("\\u{unit:04x}"))),
        }
    }
    out
}

/// Appends `{p: t, q: u}`, or without weights `{a, b}`.
pub(crate) fn braces<'t>(
    items: impl IntoIterator<Item = (&'t str, Option<impl std::fmt::Display>)>,
    out: &mut String,
) {
    out.push('{');
    for (position, (text, weight)) in items.into_iter().enumerate() {
        out.push_str(if position == 0 { "" } else { ", " });
        if let Some(weight) = weight {
            push(out, format_args!("{weight}: "));
        }
        out.push_str(text);
    }
    out.push('}');
}

fn push(out: &mut String, value: impl std::fmt::Display) {
    write!(out, "{value}").expect("a string takes any text");
}
