//! Numbers and truth values, as spreadsheets write them.

use ptss_core::{Rational, Sort, Store, Value};

use crate::signature::describe;

/// Whether a cell could be a heading: no number in any dress, and no error of a spreadsheet's.
pub(super) fn is_words(cell: &str) -> bool {
    let is_figure = cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic);
    let is_error = cell.starts_with('#') && (cell.ends_with(['!', '?']) || cell.starts_with("#N"))
        || cell.starts_with("Err:");
    !(is_figure
        || is_error
        || starts_as_number(cell)
        || ["NA", "NaN", "nan", "NULL"].contains(&cell))
}

pub(super) fn starts_as_number(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit())
}

/// The text that a cell stands for. After `'` it may be written as a JSON string.
pub(super) fn text(cell: &str) -> String {
    let escaped = cell.strip_prefix('\'').and_then(|string| serde_json::from_str(string).ok());
    escaped.unwrap_or_else(|| cell.to_owned())
}

/// A cell that reads back as a text, given that as a JSON string, and that is no formula to a spreadsheet.
pub(crate) fn text_cell(string: &str) -> String {
    let inside = &string[1..string.len() - 1];
    let is_plain = inside.starts_with(char::is_alphanumeric)
        && !inside.ends_with(' ')
        && !inside.contains('\\')
        && !inside.starts_with("sep=");
    if is_plain { inside.to_owned() } else { format!("'{string}") }
}

pub(super) fn is_not(cell: &str, sort: Sort) -> String {
    format!("`{}` is not {}", cell.chars().take(60).collect::<String>(), describe(sort))
}

pub(super) fn scalar(
    cell: &str,
    sort: Sort,
    is_continental: bool,
    store: &Store,
) -> Result<Value, String> {
    if sort == Sort::Bool {
        return match cell.to_lowercase().as_str() {
            "true" | "yes" | "1" => Ok(true.into()),
            "false" | "no" | "0" => Ok(false.into()),
            _ => Err(is_not(cell, sort)),
        };
    }
    if let (Sort::Int, Ok(whole)) = (sort, cell.parse::<i64>()) {
        return Ok(whole.into());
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
    let value = number.and_then(|number| {
        if sort == Sort::Int {
            number.to_integer().map(Value::from)
        } else {
            Some(store.rat(number))
        }
    });
    value.ok_or_else(|| {
        is_not(cell, sort)
            + if sort == Sort::Int && unsigned.len() > 18 { " of 64 bits" } else { "" }
    })
}

/// Reads `12`, `0.5`, `0,5`, `1/3`, `50%` or `1e-3`.
fn number(text: &str) -> Option<Rational> {
    let decimal = |text: &str| {
        (text.len() <= 100_000 && !text.starts_with(','))
            .then(|| Rational::from_decimal(&text.trim().replace(',', ".")))?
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
