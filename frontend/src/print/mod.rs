//! Closed terms, distributions and data as text that parses back to the same thing.

mod memo;

use std::fmt::Write;

use ptss_core::{
    Distribution, Family, Label, Member, Monitor, Outcome, Part, Rational, Selector, Sort, Store,
    Term, Value,
};

use ptss_eval::Order;

use self::memo::Memo;
use crate::signature::{Signature, Symbol};
use crate::syntax::Notation;

/// The most bytes of a term that a message quotes.
const EXCERPT: usize = 160;

/// Bytes printed between two checks of whether to stop. Sharing lets a small term print as a huge text.
const POLL_INTERVAL: usize = 1 << 20;

/// How deep calls nest, before the rest of a value becomes tasks.
const DEPTH: usize = 24;

/// A value is remembered if printing it took this many values, so that the text around one or two
/// remembered parts, which is new in most states, does not crowd those out. Label sets and the leaves of
/// terms are few, so they always are.
const WORTH_REMEMBERING: usize = 6;

/// How many expected terms it follows at a time.
const EXPECTED: usize = 8;

/// Prints the handles of one specification.
pub struct Printer<'a> {
    store: &'a Store,
    signature: &'a Signature,
    tasks: Vec<Task<'a>>,
    /// The tasks from this position on were added by the one under way, in the order of the text.
    added: usize,
    /// How much deeper calls may nest, and the length of the output at which they stop.
    depth: usize,
    limit: usize,
    memo: Option<Memo>,
    /// The values printed so far, less the parts of those that are remembered.
    work: usize,
    /// The items of the open sets and distributions: where each starts, and its weight.
    items: Vec<(usize, Option<Rational>)>,
    order: Order,
    /// A ring of the last terms that it was told to expect, and how many there have been.
    expected: ([Option<Term>; EXPECTED], usize),
}

/// What is left to print, in place of deep recursion.
enum Task<'a> {
    Text(&'a str),
    Value(Sort, Value),
    /// A whole state, which is not remembered: there are too many.
    Term(Term),
    Item(Option<Rational>),
    /// Sorts the last so many items, and puts them in braces.
    Close(usize),
}

impl<'a> Printer<'a> {
    pub(crate) fn new(store: &'a Store, signature: &'a Signature) -> Self {
        let (tasks, added, limit, memo, work, items, order, expected) = Default::default();
        Self {
            store,
            signature,
            tasks,
            added,
            depth: DEPTH,
            limit,
            memo,
            work,
            items,
            order,
            expected,
        }
    }

    /// Makes it remember the texts of subterms, which pays for many terms of one system.
    pub fn remembering(self) -> Self {
        Self { memo: Some(Memo::new()), ..self }
    }

    /// Appends a term to `out`, unless the monitor stops it.
    pub fn term(&mut self, term: Term, out: &mut String, monitor: &Monitor) -> Outcome {
        self.start(Task::Term(term));
        while !self.run(out, out.len() + POLL_INTERVAL) {
            monitor.check()?;
        }
        Ok(())
    }

    /// Says that a term will be printed soon. Each call takes some earlier ones a step further: from
    /// the term to its arguments, and to their texts.
    #[inline]
    pub fn expect(&mut self, term: Term) {
        let (store, Some(memo)) = (self.store, &self.memo) else { return };
        let (terms, count) = &mut self.expected;
        terms[*count % EXPECTED] = Some(term);
        let arguments = |age: usize| {
            let earlier = terms[count.wrapping_sub(age) % EXPECTED];
            let [_, arguments @ ..] = earlier.map_or([0; 3], |term| store.shape(term));
            arguments.into_iter().filter_map(|word| Distribution(word).as_dirac())
        };
        store.prefetch_target(term.into());
        for argument in arguments(3) {
            store.prefetch_target(argument.into());
            memo.prefetch_slot(argument.into());
        }
        arguments(6).for_each(|argument| memo.prefetch_text(argument.into()));
        *count = count.wrapping_add(1);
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
        self.start(Task::Value(sort, value));
        std::mem::swap(&mut self.order, order);
        self.run(&mut out, usize::MAX);
        std::mem::swap(&mut self.order, order);
        out
    }

    fn start(&mut self, task: Task<'a>) {
        self.tasks.clear();
        self.tasks.push(task);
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
        self.start(Task::Value(sort, value));
        if !self.run(&mut out, EXCERPT) || out.len() > EXCERPT {
            out.truncate(out.floor_char_boundary(EXCERPT));
            out.push('…');
        }
        out
    }

    /// False if `out` reached the length `limit` first.
    fn run(&mut self, out: &mut String, limit: usize) -> bool {
        self.limit = limit;
        while out.len() <= limit {
            let Some(task) = self.tasks.pop() else { return true };
            self.added = self.tasks.len();
            self.then(task, out);
            self.tasks[self.added..].reverse();
        }
        self.tasks.is_empty()
    }

    /// Does a task now if it is next in the text and there is room, or else leaves it for later.
    #[inline(always)]
    fn then(&mut self, task: Task<'a>, out: &mut String) {
        if self.tasks.len() > self.added || self.depth == 0 || out.len() > self.limit {
            return self.tasks.push(task);
        }
        match task {
            Task::Text(text) => match *text.as_bytes() {
                // Copying would be a call.
                [byte @ ..0x80] => out.push(byte.into()),
                _ => out.push_str(text),
            },
            Task::Value(Sort::Int, value) => {
                self.work += 1;
                out.push_str(itoa::Buffer::new().format(value.int()));
            }
            Task::Value(sort, value) => self.recall(sort, value, out),
            Task::Term(term) => self.value(Sort::Term, term.into(), out),
            Task::Item(weight) => self.items.push((out.len(), weight)),
            Task::Close(count) => self.close(count, out),
        }
    }

    fn recall(&mut self, sort: Sort, value: Value, out: &mut String) {
        self.work += 1;
        if let Some(text) = self.memo.as_ref().and_then(|memo| memo.get(sort, value)) {
            return out.push_str(text);
        }
        let (start, work) = (out.len(), self.work);
        self.depth -= 1;
        self.value(sort, value, out);
        self.depth += 1;
        let is_leaf = || {
            value
                .distribution()
                .as_dirac()
                .is_some_and(|term| self.store.arguments(term).next().is_none())
        };
        let is_dear = self.work - work >= WORTH_REMEMBERING
            || sort == Sort::Labels
            || sort == Sort::Dist && is_leaf();
        if let Some(memo) = self.memo.as_mut().filter(|_| is_dear && self.tasks.len() == self.added)
        {
            memo.insert(sort, value, &out[start..]);
            self.work = work;
        }
    }

    fn value(&mut self, sort: Sort, value: Value, out: &mut String) {
        let store = self.store;
        match sort {
            Sort::Int => push(out, value.int()),
            Sort::Rat => push(out, store.rational(value)),
            Sort::Bool => out.push_str(if value.bool() { "true" } else { "false" }),
            Sort::Undecided => {}
            Sort::Text => out.push_str(&quote_text(&store.text(value))),
            Sort::Declared(sort) => {
                let constructor = store.constructor(sort, value);
                out.push_str(constructor.name());
                let sorts = constructor.fields().iter().map(|field| field.sort);
                self.enclose(["[", "]"], sorts.zip(store.fields(value)), out);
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
                    if position > 0 {
                        self.then(Task::Text(separators[position % 2]), out);
                    }
                    self.then(Task::Value(sort, part), out);
                }
                self.then(Task::Text(close), out);
            }
            Sort::Label => {
                let family = self.signature.family(store.family(value.label()));
                out.push_str(if value.label().is_complement() { "~" } else { "" });
                out.push_str(&family.name);
                self.list(["[", "]"], &family.indices, store.label_indices(value.label()), out);
            }
            Sort::Labels => {
                for member in store.members(value.labels()) {
                    self.then(Task::Item(None), out);
                    match member {
                        Member::Label(label) => {
                            self.then(Task::Value(Sort::Label, label.into()), out);
                        }
                        Member::Family { family, complement } => {
                            self.then(Task::Text(if complement { "~" } else { "" }), out);
                            self.then(Task::Text(&self.signature.family(family).name), out);
                        }
                    }
                }
                self.then(Task::Close(store.members(value.labels()).len()), out);
            }
            Sort::Term | Sort::Dist | Sort::Set => match value.distribution().as_dirac() {
                Some(term) => self.application(term, out),
                None => {
                    for (term, weight) in store.branches(value.distribution()) {
                        self.then(Task::Item(Some(weight)), out);
                        self.then(Task::Value(Sort::Term, term.into()), out);
                    }
                    self.then(Task::Close(store.support_len(value.distribution())), out);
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
                self.list(["[", "]"], &symbol.indices, store.indices(term), out);
                self.list(["(", ")"], &symbol.arguments, arguments.map(Value::from), out);
            }
            Notation::Prefix => {
                self.list(["", "."], &symbol.indices, store.indices(term), out);
                self.operand(store.argument(term, 0), |_, _| false, out);
            }
            Notation::Infix { symbol: text, right, level } => {
                let fits = |on_right: bool| {
                    move |inner_right: bool, inner: i64| {
                        inner > *level
                            || inner == *level && inner_right == *right && on_right == *right
                    }
                };
                self.operand(store.argument(term, 0), fits(false), out);
                self.then(Task::Text(" "), out);
                self.then(Task::Text(text), out);
                self.list(["[", "]"], &symbol.indices, store.indices(term), out);
                self.then(Task::Text(" "), out);
                self.operand(store.argument(term, 1), fits(true), out);
            }
        }
    }

    #[inline(always)]
    fn symbol(&self, term: Term) -> &'a Symbol {
        self.signature.operator(self.store.operator(term))
    }

    /// An operand, in brackets if it is an infix term whose associativity and level do not fit.
    fn operand(
        &mut self,
        operand: Distribution,
        fits: impl Fn(bool, i64) -> bool,
        out: &mut String,
    ) {
        let needs_brackets = match operand.as_dirac().map(|term| &self.symbol(term).notation) {
            Some(Notation::Infix { right, level, .. }) => !fits(*right, *level),
            _ => false,
        };
        if needs_brackets {
            self.list(["(", ")"], &[Sort::Dist], std::iter::once(operand.into()), out);
        } else {
            self.then(Task::Value(Sort::Dist, operand.into()), out);
        }
    }

    #[inline(always)]
    fn list(
        &mut self,
        brackets: [&'a str; 2],
        sorts: &[Sort],
        values: impl Iterator<Item = Value>,
        out: &mut String,
    ) {
        self.enclose(brackets, sorts.iter().copied().zip(values), out);
    }

    /// Values in brackets, unless there are none.
    #[inline(always)]
    fn enclose(
        &mut self,
        [open, close]: [&'a str; 2],
        values: impl Iterator<Item = (Sort, Value)>,
        out: &mut String,
    ) {
        let mut is_empty = true;
        for (sort, value) in values {
            match std::mem::take(&mut is_empty) {
                true => self.then(Task::Text(open), out),
                false => self.then(Task::Text(", "), out),
            }
            self.then(Task::Value(sort, value), out);
        }
        if !is_empty {
            self.then(Task::Text(close), out);
        }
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

pub(crate) fn push(out: &mut String, value: impl std::fmt::Display) {
    write!(out, "{value}").expect("a string takes any text");
}
