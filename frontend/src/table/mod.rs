//! The rows of a relation, from a table as spreadsheets save it.
//!
//! The relation's sorts say what each cell must be, which settles the separator and tells a title
//! or a header from data. Where two readings remain, the table is refused.

mod cells;
mod records;

use ptss_core::{Sort, Store, Value};

use crate::diagnostic::{Diagnostic, Severity, count};
use crate::source::Source;
pub(crate) use cells::text_cell;
use records::{Dialect, Record};

/// Reads a cell that is a text, or that is written as in a specification.
pub(crate) type ReadValue<'a> = dyn FnMut(&str, Sort) -> Option<Value> + 'a;

const SEPARATORS: &str = "cells are separated by commas, semicolons, tabs or blanks, or as a first line such as `sep=|` says";

struct Table<'a, 'r> {
    sorts: &'a [Sort],
    store: &'a Store,
    read_value: &'a mut ReadValue<'r>,
    /// The rows to skip, if the relation says.
    skip: Option<usize>,
    /// Whether a point may separate thousands.
    is_continental: bool,
}

pub(crate) fn rows(
    (source, skip): (&Source, Option<usize>),
    sorts: &[Sort],
    store: &Store,
    read_value: &mut ReadValue,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Vec<Value>> {
    let mut table = Table { sorts, store, read_value, skip, is_continental: false };
    let dialect = Dialect::of(source, sorts);
    let (mut rows, mut found) = table.read(source, dialect);
    if (has_error(&found) || rows.is_empty())
        && sorts.len() > 1
        && !dialect.is_declared
        && !sorts.contains(&Sort::Text)
        && !may_be_otherwise(source, dialect, sorts.len())
    {
        let (spaced, found_there) = table.read(source, Dialect::BLANKS);
        if spaced.len() > rows.len() {
            (rows, found) = (spaced, found_there);
        }
    }
    // A name in the wrong encoding is undeclared, but a text would pass unnoticed.
    if source.is_guessed && sorts.contains(&Sort::Text) {
        found.extend(source.lines().find(|&line| !source.slice(line).is_ascii()).map(|line| {
            Diagnostic::warning(line, "this table is not UTF-8, so it is read as Windows-1252")
                .help("save it as UTF-8, above all if this row looks wrong")
        }));
    }
    diagnostics.append(&mut found);
    rows
}

fn has_error(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
}

/// Whether a blank may belong inside a cell: it stands before a group such as `000`, or the row has
/// the right number of cells by a comma or semicolon that is in no brackets.
fn may_be_otherwise(source: &Source, dialect: Dialect, columns: usize) -> bool {
    let is_group = |word: &String| {
        word.len() == 3 && word.starts_with('0') && word.bytes().all(|byte| byte.is_ascii_digit())
    };
    let is_whole =
        |cell: &String| cell.matches(['[', '{']).count() == cell.matches([']', '}']).count();
    let fits = |record: Record| {
        record.cells.len() == columns
            && record.cells.iter().all(is_whole)
            && record.cells.iter().any(|cell| records::words(cell).len() > 1)
    };
    Dialect::BLANKS.records(source).any(|record| record.cells[1..].iter().any(is_group))
        || dialect
            .records(source)
            .filter(|record| !record.cells[0].starts_with(['#', '%']))
            .any(fits)
}

impl Table<'_, '_> {
    /// The rows that can be read, and what is wrong or doubtful.
    fn read(&mut self, source: &Source, dialect: Dialect) -> (Vec<Vec<Value>>, Vec<Diagnostic>) {
        let has_decimal_comma = |record: Record| {
            let mut cells = record.cells.iter().zip(self.sorts);
            cells.any(|(cell, &sort)| {
                sort == Sort::Rat && cell.contains(',') && cells::starts_as_number(cell)
            })
        };
        self.is_continental = dialect.separator == b';' && self.sorts.len() > 1
            || self.sorts.contains(&Sort::Rat) && dialect.records(source).any(has_decimal_comma);
        let mut records = dialect.records(source).skip(self.skip.unwrap_or(0)).peekable();
        let (mut top, mut diagnostics) = (Vec::new(), Vec::new());
        let is_all_text =
            !self.sorts.is_empty() && self.sorts.iter().all(|&sort| sort == Sort::Text);
        while let Some(record) = records
            .next_if(|record| self.skip.is_none() && !is_all_text && self.is_heading(record, &top))
        {
            top.push(record);
        }
        if let Some(first) = records.peek().filter(|_| self.skip.is_none() && is_all_text) {
            let warning = Diagnostic::warning(
                first.origin,
                "any cell is a text, so this row is taken as data",
            );
            diagnostics.push(warning.help(
                "write `skip 1` after the file's name if it is a header, and otherwise `skip 0`",
            ));
        }
        if top.is_empty() && records.peek().is_none() {
            diagnostics.push(Diagnostic::warning(source.whole(), "this table is empty"));
        }
        match self.doubt(&top, records.peek(), dialect) {
            Some(doubt) => diagnostics.push(doubt),
            None => diagnostics.extend(self.possible_rows(&top)),
        }
        let read = |record: Record| {
            let row = self.row(&record);
            row.map_err(|message| diagnostics.push(Diagnostic::error(record.origin, message))).ok()
        };
        let rows = records.filter_map(read).collect();
        (rows, diagnostics)
    }

    /// Warns of each heading that may be a row with a mistake in it: it follows the header, it has
    /// blanks for its separator, or it has only single words and those where no number belongs.
    fn possible_rows(&mut self, top: &[Record]) -> Vec<Diagnostic> {
        let sorts = self.sorts;
        let is_header = |record: &Record| {
            record.cells.len() == sorts.len() && record.cells.iter().all(|cell| !cell.is_empty())
        };
        let header = top.iter().rposition(is_header);
        let mut is_doubtful = |&(position, record): &(usize, &Record)| {
            let cells = records::words(&record.cells[0]);
            let spaced = Record { width: cells.len(), cells, origin: record.origin };
            let is_misspelt = |(cell, sort): (&String, &Sort)| {
                cell.is_empty()
                    || !matches!(sort, Sort::Int | Sort::Rat)
                        && records::words(cell).len() == 1
                        && !cell.starts_with(['#', '%'])
            };
            self.row(&spaced).is_ok()
                || match header {
                    Some(header) => position > header,
                    None => record.cells.iter().zip(sorts).all(is_misspelt),
                }
        };
        let warning = |(_, record): (usize, &Record)| {
            Diagnostic::warning(record.origin, "this row is skipped, taken as a header or a title")
                .help("if it is data, give it a cell of the right sort in each column")
        };
        top.iter().enumerate().filter(|heading| is_doubtful(heading)).map(warning).collect()
    }

    fn cell(&mut self, cell: &str, sort: Sort) -> Result<Value, String> {
        let plain = cell.trim_matches('"');
        match sort {
            Sort::Int | Sort::Rat | Sort::Bool => {
                cells::scalar(plain, sort, self.is_continental, self.store)
            }
            Sort::Text => {
                (self.read_value)(&cells::text(cell), sort).ok_or_else(|| cells::is_not(cell, sort))
            }
            _ => (self.read_value)(plain, sort)
                .ok_or_else(|| cells::is_not(plain, sort) + " that this file sees"),
        }
    }

    fn misfit(&self, cells: usize) -> String {
        let cells = count(cells, "cell", "cells");
        let columns = count(self.sorts.len(), "column", "columns");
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
            .filter(|cell| !cell.is_empty())
        {
            Some(cell) => {
                self.cell(cell, sort).map_err(|cause| format!("in cell {}, {cause}", position + 1))
            }
            None if sort == Sort::Text => Ok(Value::EMPTY),
            None => Err(format!("cell {} is empty", position + 1)),
        };
        sorts.iter().enumerate().map(cell).collect()
    }

    /// Whether a row is a title or the header, given the headings before it.
    fn is_heading(&mut self, record: &Record, before: &[Record]) -> bool {
        let sorts = self.sorts;
        let is_full = |record: &Record| record.cells.len() == self.sorts.len();
        // With one column, a title is as wide as the header.
        let has_room = !is_full(record)
            || before.iter().filter(|earlier| is_full(earlier)).count()
                <= usize::from(sorts.len() == 1);
        let is_title = record.cells.len() == 1 && sorts.len() > 1;
        has_room
            && record.cells.iter().filter(|cell| !cell.is_empty()).all(|cell| {
                (cells::is_words(cell)
                    || is_title && cell.contains(' ') && cell.contains(char::is_alphabetic))
                    && sorts
                        .iter()
                        .all(|&sort| sort == Sort::Text || self.cell(cell, sort).is_err())
            })
    }

    /// What speaks against skipping the headings, given the row after them.
    fn doubt(
        &self,
        top: &[Record],
        first: Option<&Record>,
        dialect: Dialect,
    ) -> Option<Diagnostic> {
        let last = top.last()?;
        let columns = self.sorts.len();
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
