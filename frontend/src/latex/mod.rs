//! All the LaTeX that `ptss` writes. It needs only `amsmath`, `amssymb` and `graphicx`.

mod characters;
mod rules;
mod trees;

pub use rules::Selection;
pub use trees::{Inference, ProofTrees};

/// A whole document, with `definitions` in its preamble.
pub fn latex_document(definitions: &str, body: &str) -> String {
    let preamble = "\\documentclass{article}\n\\usepackage{amsmath,amssymb,graphicx}\n";
    format!("{preamble}{definitions}\\begin{{document}}\n{body}\\end{{document}}\n")
}

/// Formulas one above another, aligned as the arguments of an `array` say. `gap` is the white space
/// between two in the file.
fn stack(rows: &[String], alignment: &str, gap: char) -> String {
    match rows {
        [] | [_] => rows.concat(),
        _ => format!(
            r"\begin{{array}}{alignment}{}\end{{array}}",
            rows.join(&format!(r"\\\relax{gap}"))
        ),
    }
}
