//! A table's text as rows of cells.

use ptss_core::{Origin, Sort};

use crate::source::Source;

/// The rows from which the separator is guessed.
const SAMPLE: usize = 200;

/// A row that is not blank.
pub(super) struct Record {
    /// Without the empty ones at its end.
    pub(super) cells: Vec<String>,
    /// Their number with those.
    pub(super) width: usize,
    pub(super) origin: Origin,
}

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub(super) separator: u8,
    /// Whether a first line `sep=` names it.
    pub(super) is_declared: bool,
    /// The empty columns at the left.
    margin: usize,
    /// Whether a cell may be any text, and so be empty or have quotes at its ends.
    has_text: bool,
}

impl Dialect {
    /// The one in which the most rows have so many columns.
    pub(super) fn of(source: &Source, sorts: &[Sort]) -> Self {
        let (columns, has_text) = (sorts.len(), sorts.contains(&Sort::Text));
        let with_margin = |separator, is_declared| {
            let plain = Self { separator, is_declared, margin: 0, has_text };
            let fits = || plain.records(source).take(SAMPLE).all(|record| record.width == columns);
            if has_text && fits() { plain } else { plain.with_margin(source) }
        };
        let first = source.text.lines().next().unwrap_or("").trim_matches(['"', ' ']);
        if let Some(&[separator]) = first.strip_prefix("sep=").map(str::as_bytes) {
            return with_margin(separator, true);
        }
        let merit = |dialect: &Self| {
            let lengths: Vec<_> =
                dialect.records(source).take(SAMPLE).map(|record| record.cells.len()).collect();
            // If no row fits, the error should at least count the cells as their author does.
            let fitting = lengths.iter().filter(|&&length| length == columns).count();
            (fitting, lengths.iter().filter(|&&length| length > 1 && fitting == 0).count())
        };
        // Of equals the last wins: a comma is the likeliest to be part of a cell.
        let dialects = [b',', b';', b'\t'].map(|separator| with_margin(separator, false));
        dialects.into_iter().max_by_key(merit).unwrap_or(dialects[0])
    }

    fn with_margin(self, source: &Source) -> Self {
        // A title may stand in the margin.
        let rows = self.records(source).take(SAMPLE).filter(|record| record.cells.len() > 1);
        let margin =
            rows.filter_map(|record| record.cells.iter().position(|cell| !cell.is_empty())).min();
        Self { margin: margin.unwrap_or(0), ..self }
    }

    /// Runs of blanks separate the cells.
    pub(super) const BLANKS: Self =
        Self { separator: b' ', is_declared: false, margin: 0, has_text: false };

    pub(super) fn records(self, source: &Source) -> Box<dyn Iterator<Item = Record> + '_> {
        if self.separator != b' ' || self.is_declared {
            return Box::new(self.separated_records(source));
        }
        Box::new(source.lines().filter_map(|origin| {
            let cells = words(source.slice(origin));
            (!cells.is_empty()).then_some(Record { width: cells.len(), cells, origin })
        }))
    }

    fn separated_records(self, source: &Source) -> impl Iterator<Item = Record> {
        let mut builder = csv::ReaderBuilder::new();
        let builder =
            builder.has_headers(self.is_declared).flexible(true).delimiter(self.separator);
        // The text is valid UTF-8 in memory and rows may be ragged, so the reader has no way to fail.
        let mut reader = builder.from_reader(source.text.as_bytes());
        let mut record = csv::StringRecord::new();
        std::iter::from_fn(move || {
            while reader.read_record(&mut record).ok()? {
                let cells = record.iter().map(|cell| {
                    match self.has_text && !cell.starts_with([' ', '\t']) {
                        true => cell.trim(),
                        false => cell.trim().trim_matches('"'),
                    }
                });
                let cells =
                    cells.enumerate().skip_while(|(at, cell)| *at < self.margin && cell.is_empty());
                let mut cells: Vec<String> = cells.map(|(_, cell)| cell.to_owned()).collect();
                let width = cells.len();
                let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) else { continue };
                cells.truncate(last + 1);
                let line =
                    source.text[record.position()?.byte() as usize..].trim_start_matches('\n');
                let start = source.whole().end - line.len();
                let origin = Origin { start, end: start + line.find('\n').unwrap_or(line.len()) };
                return Some(Record { cells, width, origin });
            }
            None
        })
    }
}

/// The parts of a line between blanks that are in no brackets or quotes. A comment is one part.
pub(super) fn words(line: &str) -> Vec<String> {
    if line.trim_start().starts_with(['#', '%']) {
        return vec![line.trim().to_owned()];
    }
    let (mut depth, mut is_quoted) = (0, false);
    let is_gap = |character: char| {
        depth += i32::from("[{(".contains(character)) - i32::from("]})".contains(character));
        is_quoted ^= character == '"';
        depth == 0 && !is_quoted && matches!(character, ' ' | '\t')
    };
    let words = line.split(is_gap).map(str::trim).filter(|word| !word.is_empty());
    words.map(|word| word.trim_matches('"').to_owned()).collect()
}
