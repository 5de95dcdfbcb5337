//! The rows of relations as text.

use ptss_core::{Label, Sort};

use super::{Lister, quote};

/// A printed row. The order of rows is that of their text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact {
    /// As the language writes it, such as `edge(1, 2)`.
    pub text: String,
    /// Where the name of its relation ends there.
    name: usize,
    /// Where each column begins and ends, and whether JSON has its sort.
    columns: Vec<(usize, usize, bool)>,
}

impl Lister<'_> {
    /// A row of a relation.
    pub fn fact(&mut self, row: Label) -> Fact {
        let store = self.store();
        let relation = self.specification.family(store.family(row));
        let mut text = format!("{}(", relation.name);
        let mut columns = Vec::with_capacity(relation.indices.len());
        for (&sort, value) in relation.indices.iter().zip(store.label_indices(row)) {
            text.push_str(if columns.is_empty() { "" } else { ", " });
            let start = text.len();
            text += &self.printer.data(sort, value);
            columns.push((start, text.len(), matches!(sort, Sort::Int | Sort::Bool | Sort::Text)));
        }
        Fact { text: text + ")", name: relation.name.len(), columns }
    }
}

impl Fact {
    fn cells(&self) -> impl Iterator<Item = (&str, bool)> {
        self.columns.iter().map(|&(start, end, is_plain)| (&self.text[start..end], is_plain))
    }

    /// Appends its JSON object.
    pub fn json(&self, out: &mut String) {
        let cells = self
            .cells()
            .map(|(cell, is_plain)| if is_plain { cell.to_owned() } else { quote(cell) });
        let values = Vec::from_iter(cells).join(", ");
        out.extend([
            r#"{"relation": "#,
            &quote(&self.text[..self.name]),
            r#", "values": ["#,
            &values,
            "]}",
        ]);
    }

    /// Appends it as a row of a table. A spreadsheet would take `-1/2` for a formula, so a fraction has
    /// the typographic minus sign, which tables may have too. No other value but a text starts like one.
    pub fn csv(&self, out: &mut String) {
        for (position, (cell, _)) in self.cells().enumerate() {
            out.push_str(if position == 0 { "" } else { "," });
            let cell = &if cell.starts_with('"') {
                crate::table::text_cell(cell)
            } else {
                cell.to_owned()
            };
            match cell.strip_prefix('-') {
                Some(fraction) if fraction.contains('/') => out.extend(["−", fraction]),
                _ if cell.contains([',', ';', '"']) => {
                    out.extend(["\"", &cell.replace('"', "\"\""), "\""])
                }
                _ => out.push_str(cell),
            }
        }
    }
}
