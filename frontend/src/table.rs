//! The rows of a relation, from a table as spreadsheets save it.
//!
//! The relation's sorts say what each cell must be, which settles the separator and tells a title
//! or a header from data. Where two readings remain, the table is refused.

use ptss_engine::{Origin, Rational, Sort, Store, Value};

use crate::diagnostic::{Diagnostic, count};
use crate::signature::describe;
use crate::source::Source;

/// A row that is not blank, without its trailing empty cells.
struct Record {
    cells: Vec<String>,
    origin: Origin,
}

/// Reads a cell of sort `label` or `labels`, which is written as in a specification.
pub(crate) type ReadLabel<'a> = dyn FnMut(&str, Sort) -> Option<Value> + 'a;

pub(crate) fn rows(
    source: &Source,
    sorts: &[Sort],
    store: &Store,
    read_label: &mut ReadLabel,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Vec<Value>> {
    let fitting = |separator: &u8| {
        records(source, *separator).take(200).filter(|it| it.cells.len() == sorts.len()).count()
    };
    // Of equals the last wins: a comma is the likeliest to be part of a cell.
    let separator = [b',', b';', b'\t'].into_iter().max_by_key(fitting).unwrap_or(b',');
    let is_continental = separator == b';' && sorts.len() > 1;
    let (mut rows, mut has_header, mut is_body) = (Vec::new(), false, false);
    for Record { cells, origin } in records(source, separator) {
        let values: Vec<Result<Value, String>> = (cells.iter().zip(sorts))
            .map(|(cell, &sort)| match sort {
                Sort::Label | Sort::Labels => read_label(cell, sort)
                    .ok_or_else(|| is_not(cell, sort) + " that this file sees"),
                _ => scalar(cell, sort, is_continental, store),
            })
            .collect();
        let is_words =
            values.iter().all(Result::is_err) && cells.iter().all(|cell| !starts_as_number(cell));
        if !is_body && is_words && (cells.len() != sorts.len() || !has_header || sorts.len() == 1) {
            has_header |= cells.len() == sorts.len();
            if cells.len() == sorts.len()
                && sorts.iter().all(|sort| matches!(sort, Sort::Label | Sort::Labels))
            {
                let warning = Diagnostic::warning(
                    origin,
                    "this row names no label, so it is taken as a header",
                );
                diagnostics.push(warning.help("if it is data, declare its labels"));
            }
            continue;
        }
        is_body = true;
        let row = match cells.len() == sorts.len() {
            true => (1..)
                .zip(values)
                .map(|(cell, value)| value.map_err(|cause| format!("in cell {cell}, {cause}")))
                .collect(),
            false => Err(format!(
                "this row has {}, but the relation has {}",
                count(cells.len(), "cell", "cells"),
                count(sorts.len(), "column", "columns")
            )),
        };
        match row {
            Ok(row) => rows.push(row),
            Err(message) => diagnostics.push(Diagnostic::error(origin, message)),
        }
    }
    rows
}

fn records(source: &Source, separator: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(source.text.as_bytes());
    // The text is valid UTF-8 in memory and rows may be ragged, so the reader has no way to fail.
    reader.into_records().flatten().filter_map(|record| {
        let mut cells: Vec<String> =
            record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        let rest = &source.text[record.position()?.byte() as usize..];
        let line = rest.trim_start_matches('\n');
        let start = source.whole().end - line.len();
        Some(Record {
            cells,
            origin: Origin { start, end: start + line.find('\n').unwrap_or(line.len()) },
        })
    })
}

fn starts_as_number(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit())
}

fn is_not(cell: &str, sort: Sort) -> String {
    format!("`{}` is not {}", cell.chars().take(60).collect::<String>(), describe(sort))
}

fn scalar(cell: &str, sort: Sort, is_continental: bool, store: &Store) -> Result<Value, String> {
    if sort == Sort::Bool {
        return match cell.to_lowercase().as_str() {
            "true" | "yes" | "1" => Ok(true.into()),
            "false" | "no" | "0" => Ok(false.into()),
            _ => Err(is_not(cell, sort)),
        };
    }
    let unsigned = cell.strip_prefix(['+', '-', '−']).unwrap_or(cell);
    if let Some((whole, fraction)) = unsigned.split_once(['.', ','])
        && (unsigned.contains(',') || is_continental || sort == Sort::Int)
        && (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
        && [whole, fraction].concat().bytes().all(|byte| byte.is_ascii_digit())
    {
        return Err(format!(
            "`{cell}` may be a decimal or a whole number; write `{whole}{fraction}` or `{whole}{fraction}/1000`"
        ));
    }
    let number =
        number(unsigned).map(|number| if cell.starts_with(['-', '−']) { -&number } else { number });
    let value = number.and_then(|it| {
        if sort == Sort::Int { it.to_integer().map(Value::from) } else { Some(store.rat(it)) }
    });
    value.ok_or_else(|| {
        is_not(cell, sort)
            + if sort == Sort::Int && unsigned.len() > 18 { " of 64 bits" } else { "" }
    })
}

/// Reads `12`, `0.5`, `0,5`, `1/3`, `50%` or `1e-3`.
fn number(text: &str) -> Option<Rational> {
    let decimal = |text: &str| {
        (text.len() <= 100_000).then(|| Rational::from_decimal(&text.trim().replace(',', ".")))?
    };
    if let Some(percent) = text.strip_suffix('%') {
        return decimal(percent)?.checked_div(&100.into());
    }
    if let Some((numerator, denominator)) = text.split_once('/') {
        return decimal(numerator)?.checked_div(&decimal(denominator)?);
    }
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else { return decimal(text) };
    let exponent: i16 = exponent.parse().ok()?;
    let scale = decimal(&format!("1{}", "0".repeat(exponent.unsigned_abs().into())))?;
    if exponent < 0 {
        decimal(mantissa)?.checked_div(&scale)
    } else {
        Some(&decimal(mantissa)? * &scale)
    }
}
