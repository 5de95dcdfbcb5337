//! The rows of a relation, from a table as spreadsheets save it.
//!
//! The relation's sorts say what each cell must be, which settles the separator and tells a title
//! or a header from data. Where two readings remain, the table is refused.

mod cells;
mod records;

use ptss_engine::{Sort, Store, Value};

use crate::diagnostic::{Diagnostic, count};
use crate::source::Source;
use records::{Dialect, Record};

/// Reads a cell of sort `label` or `labels`, which is written as in a specification.
pub(crate) type ReadLabel<'a> = dyn FnMut(&str, Sort) -> Option<Value> + 'a;

const SEPARATORS: &str =
    "cells are separated by commas, semicolons or tabs, or as a first line such as `sep=|` says";

struct Table<'a, 'r> {
    sorts: &'a [Sort],
    store: &'a Store,
    read_label: &'a mut ReadLabel<'r>,
    /// Whether a point may separate thousands.
    is_continental: bool,
}

pub(crate) fn rows(
    source: &Source,
    sorts: &[Sort],
    store: &Store,
    read_label: &mut ReadLabel,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Vec<Value>> {
    let dialect = Dialect::of(source, sorts.len());
    let has_decimal_comma = |record: Record| {
        let mut cells = record.cells.iter().zip(sorts);
        cells.any(|(cell, &sort)| {
            sort == Sort::Rat && cell.contains(',') && cells::starts_as_number(cell)
        })
    };
    let is_continental = dialect.separator == b';' && sorts.len() > 1
        || dialect.records(source).any(has_decimal_comma);
    let mut table = Table { sorts, store, read_label, is_continental };
    let (mut records, mut top) = (dialect.records(source).peekable(), Vec::new());
    while let Some(record) = records.next_if(|record| table.is_heading(record, &top)) {
        top.push(record);
    }
    if top.is_empty() && records.peek().is_none() {
        diagnostics.push(Diagnostic::warning(source.whole(), "this table is empty"));
    }
    diagnostics.extend(table.doubt(&top, records.peek(), dialect));
    let read = |record: Record| {
        let row = table.row(&record);
        row.map_err(|message| diagnostics.push(Diagnostic::error(record.origin, message))).ok()
    };
    records.filter_map(read).collect()
}

impl Table<'_, '_> {
    fn cell(&mut self, cell: &str, sort: Sort) -> Result<Value, String> {
        match sort {
            Sort::Label | Sort::Labels => (self.read_label)(cell, sort)
                .ok_or_else(|| cells::is_not(cell, sort) + " that this file sees"),
            _ => cells::scalar(cell, sort, self.is_continental, self.store),
        }
    }

    fn misfit(&self, cells: usize) -> String {
        let (cells, columns) =
            (count(cells, "cell", "cells"), count(self.sorts.len(), "column", "columns"));
        format!("this row has {cells}, but the relation has {columns}")
    }

    fn row(&mut self, record: &Record) -> Result<Vec<Value>, String> {
        if !(record.cells.len()..=record.width).contains(&self.sorts.len()) {
            return Err(self.misfit(record.cells.len()));
        }
        let sorts = self.sorts;
        let cell = |(position, &sort): (usize, &Sort)| match record
            .cells
            .get(position)
            .filter(|it| !it.is_empty())
        {
            Some(cell) => {
                self.cell(cell, sort).map_err(|cause| format!("in cell {}, {cause}", position + 1))
            }
            None => Err(format!("cell {} is empty", position + 1)),
        };
        sorts.iter().enumerate().map(cell).collect()
    }

    /// Whether a row is a title or the header, given the headings before it.
    fn is_heading(&mut self, record: &Record, before: &[Record]) -> bool {
        let (sorts, is_full) =
            (self.sorts, |record: &Record| record.cells.len() == self.sorts.len());
        // With one column, a title is as wide as the header.
        let has_room = !is_full(record)
            || before.iter().filter(|it| is_full(it)).count() <= usize::from(sorts.len() == 1);
        let is_title = record.cells.len() == 1 && sorts.len() > 1;
        has_room
            && record.cells.iter().filter(|cell| !cell.is_empty()).all(|cell| {
                (cells::is_words(cell)
                    || is_title && cell.contains(' ') && cell.contains(char::is_alphabetic))
                    && sorts.iter().all(|&sort| self.cell(cell, sort).is_err())
            })
    }

    /// What speaks against skipping the headings, given the row after them.
    fn doubt(
        &self,
        top: &[Record],
        first: Option<&Record>,
        dialect: Dialect,
    ) -> Option<Diagnostic> {
        let (last, columns) = (top.last()?, self.sorts.len());
        let is_header = last.cells.len() == columns;
        let commas = |record: &Record| record.cells[0].matches(',').count();
        Some(match first {
            None if is_header && top.len() <= 2 => Diagnostic::warning(
                last.origin,
                "this row is taken as a header, and no row follows it",
            ),
            None => {
                let what = if is_header {
                    "no row of this table fits the relation".to_owned()
                } else {
                    self.misfit(last.cells.len())
                };
                Diagnostic::error(last.origin, what).help(SEPARATORS)
            }
            Some(first)
                if columns == 1
                    && !dialect.is_declared
                    && commas(last) > 0
                    && commas(last) == commas(first) =>
            {
                Diagnostic::error(last.origin, self.misfit(commas(last) + 1)).help(
                    "if the commas below are decimal ones, start the file with the line `sep=;`",
                )
            }
            // A word could be a misspelt cell only where no cell is a number.
            Some(_)
                if is_header
                    && !self.sorts.iter().any(|sort| matches!(sort, Sort::Int | Sort::Rat)) =>
            {
                Diagnostic::warning(
                    last.origin,
                    "no cell of this row is of its column's sort, so it is taken as a header",
                )
                .help("if it is data, declare its labels or mend it")
            }
            Some(_) => return None,
        })
    }
}
