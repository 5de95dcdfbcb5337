//! The values of a sort: all of them if they are finitely many, or else one.

use foldhash::HashMap;
use ptss_core::{Declared, Layout, Limit, Outcome, Sort, Value, next_tuple};

use crate::code::Machine;
use crate::order::Order;

/// Sorts that nest deeper count as infinite, as recursive ones do.
const DEPTH: usize = 2 * Sort::DEPTH;

type Values = Option<Vec<Value>>;

pub(crate) struct Enumerator<'m, 's> {
    machine: &'m mut Machine<'s>,
    /// Whether one value will do.
    wants_one: bool,
    /// `None` also for the sorts that are being enumerated.
    known: HashMap<Declared, Values>,
}

impl<'m, 's> Enumerator<'m, 's> {
    /// All the values of a sort in their order, unless they are infinitely many.
    pub(crate) fn all(machine: &'m mut Machine<'s>, sort: Sort) -> Outcome<Values> {
        let source = (machine.store, &*machine.runtime.symbols);
        let mut values =
            Self { machine, wants_one: false, known: HashMap::default() }.values(sort, 0)?;
        values.iter_mut().for_each(|values| Order::default().sort(source, sort, values));
        Ok(values)
    }

    /// A simple value of a sort, if it has one that needs no label.
    pub(crate) fn one(machine: &'m mut Machine<'s>, sort: Sort) -> Option<Value> {
        Self { machine, wants_one: true, known: HashMap::default() }
            .values(sort, 0)
            .ok()??
            .first()
            .copied()
    }

    fn values(&mut self, sort: Sort, depth: usize) -> Outcome<Values> {
        match sort {
            _ if depth > DEPTH => Ok(None),
            Sort::Declared(sort) => self.declared(sort, depth),
            Sort::Label => Ok(None),
            Sort::Rat if self.wants_one => Ok(Some(vec![Value::ONE])),
            Sort::Labels if self.wants_one => {
                Ok(Some(vec![self.machine.writer.label_set(&[]).into()]))
            }
            _ if self.wants_one => Ok(Some(vec![Value::EMPTY])),
            Sort::Bool => Ok(Some(vec![false.into(), true.into()])),
            Sort::SetOf(key) => self.tables(sort, key.get(), Some(vec![Value::EMPTY]), depth),
            Sort::Map(key, image) => {
                let images = self.values(image.get(), depth + 1)?;
                self.tables(sort, key.get(), images, depth)
            }
            _ => Ok(None),
        }
    }

    fn declared(&mut self, sort: Declared, depth: usize) -> Outcome<Values> {
        if let Some(known) = self.known.get(&sort) {
            return Ok(known.clone());
        }
        self.known.insert(sort, None);
        let mut values = Vec::new();
        for constructor in sort.constructors() {
            let fields =
                constructor.fields().iter().map(|field| self.values(field.sort, depth + 1));
            match fields.collect::<Outcome<Option<Vec<_>>>>()? {
                Some(fields) => self.tuples(&fields, &mut values, |machine, fields| {
                    machine.writer.construct(constructor, fields)
                })?,
                None if !self.wants_one => return Ok(None),
                None => {}
            }
            if self.wants_one && !values.is_empty() {
                break;
            }
        }
        let values = Some(values).filter(|values| !values.is_empty());
        self.known.insert(sort, values.clone());
        Ok(values)
    }

    /// The sets or maps in which each key is absent or has one of the images.
    fn tables(&mut self, sort: Sort, key: Sort, images: Values, depth: usize) -> Outcome<Values> {
        let Some((keys, images)) = self.values(key, depth + 1)?.zip(images) else {
            return Ok(None);
        };
        let layout = Layout::of(sort);
        let singles = |key: Value| {
            let singles = images
                .iter()
                .map(|&image| self.machine.writer.compose(layout, &[key, image][..layout.width()]));
            singles.chain([Value::EMPTY]).collect()
        };
        let choices: Vec<Vec<Value>> =
            keys.into_iter().take(u64::BITS as usize).map(singles).collect();
        let mut values = Vec::new();
        self.tuples(&choices, &mut values, |machine, singles| {
            singles
                .iter()
                .fold(Value::EMPTY, |table, &single| machine.writer.union(layout, table, single))
        })?;
        Ok(Some(values))
    }

    fn tuples(
        &mut self,
        choices: &[Vec<Value>],
        out: &mut Vec<Value>,
        build: impl Fn(&mut Machine, &[Value]) -> Value,
    ) -> Outcome {
        let count =
            choices.iter().map(Vec::len).fold(1, usize::saturating_mul).saturating_add(out.len());
        if count as u64 > self.machine.runtime.limits.value_size {
            return Err(Limit::ValueSize.into());
        }
        let mut digits = vec![0; choices.len()];
        loop {
            self.machine.poll()?;
            let tuple =
                Vec::from_iter(choices.iter().zip(&digits).map(|(values, &digit)| values[digit]));
            out.push(build(self.machine, &tuple));
            if !next_tuple(&mut digits, |position| choices[position].len()) {
                return Ok(());
            }
        }
    }
}
