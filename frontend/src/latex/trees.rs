//! Inference trees, whose statements are set as they were printed.

use super::characters::math_character;
use super::{latex_document, stack};

/// The most premises side by side, and characters in a row.
const ACROSS: usize = 3;
const COLUMNS: usize = 70;

/// TeX fails on a box higher than about 1,300 rows. These bound the rows of a statement, and the
/// premises of a tree.
const ROWS: usize = 24;
const PREMISES: usize = 30;

const MACROS: &str = r"\newsavebox{\tree}
% A numbered inference tree, shrunk to the width of the page if need be.
\newcommand{\showtree}[2]{\sbox{\tree}{(#1)\quad$\displaystyle #2$}\par\bigskip\noindent
  \ifdim\wd\tree>\linewidth\resizebox{\linewidth}{!}{\usebox{\tree}}\else\usebox{\tree}\fi\par}
\newcommand{\infer}[3]{\dfrac{#2}{#3}\;\mbox{\scriptsize #1}}
";

/// A typeset premise.
pub struct Inference(String);

impl Inference {
    /// A statement that needs no proof here, or has the tree with this number for one.
    pub fn statement(text: &str, tree: Option<usize>) -> Self {
        Self(literal(text) + &tree.map_or_else(String::new, |number| format!(r"\;({number})")))
    }

    /// A conclusion below its premises, with a caption beside the line.
    pub fn new(caption: &str, premises: &[Self], conclusion: &str) -> Self {
        let caption = escape(&Vec::from_iter(caption.chars()));
        Self(format!(
            "\\infer{{{caption}}}{{{}}}\n{{{}}}",
            side_by_side(premises),
            literal(conclusion)
        ))
    }
}

/// A document of numbered trees.
#[derive(Default)]
pub struct ProofTrees(String);

impl ProofTrees {
    /// Adds a tree. Premises that do not fit above its line follow it.
    pub fn add(&mut self, number: usize, caption: &str, premises: &[Inference], conclusion: &str) {
        let mut parts = premises.chunks(PREMISES);
        let Inference(tree) = Inference::new(caption, parts.next().unwrap_or_default(), conclusion);
        self.0 += &format!("\\showtree{{{number}}}{{{tree}}}\n");
        for part in parts {
            self.0 += &format!("\\showtree{{{number}, also from}}{{{}}}\n", side_by_side(part));
        }
    }

    /// The whole document.
    pub fn finish(self) -> String {
        latex_document(MACROS, &self.0)
    }
}

fn side_by_side(premises: &[Inference]) -> String {
    let row = |row: &[Inference]| {
        Vec::from_iter(row.iter().map(|premise| premise.0.as_str())).join("\\qquad\n")
    };
    stack(&Vec::from_iter(premises.chunks(ACROSS).map(row)), "[b]{c}", '\n')
}

/// Typewriter text in which every character stands for itself.
fn escape(text: &[char]) -> String {
    let escaped = text.iter().map(|&c| match c {
        ' ' => r"\ ".to_owned(),
        _ if c.is_ascii_alphanumeric() || "(),.+/*=".contains(c) => c.to_string(),
        _ if c.is_ascii_graphic() => format!(r"\symbol{{{}}}", u32::from(c)),
        _ => format!("${}$", math_character(c).trim_end()),
    });
    format!(r"\texttt{{{}}}", escaped.collect::<String>())
}

fn literal(text: &str) -> String {
    let characters = Vec::from_iter(text.chars());
    let mut lines: Vec<_> = characters.chunks(COLUMNS).map(escape).collect();
    if lines.len() > ROWS {
        let left_out = (lines.len() - ROWS) * COLUMNS;
        let note = format!(r"\mbox{{\itshape({left_out} characters are left out)}}");
        lines.splice(ROWS / 2..lines.len() - ROWS / 2, [note]);
    }
    stack(&lines, "[b]{c}", '\n')
}
