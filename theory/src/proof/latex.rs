//! A proof as a LaTeX document of inference trees. It needs only `amsmath`, `amssymb` and `graphicx`.

use super::Proof;

/// Below this many levels a tree goes on as one of its own, which keeps it on the page.
const LEVELS: usize = 3;

/// The most premises side by side, and characters in a row.
const ACROSS: usize = 3;
const COLUMNS: usize = 70;

/// TeX fails on a box higher than about 1,300 rows. These bound the rows of a literal, and the
/// premises of a tree and of an inference inside one.
const ROWS: usize = 24;
const PREMISES: usize = 30;
const INNER_PREMISES: usize = 6;

const PREAMBLE: &str = r"\documentclass{article}
\usepackage{amsmath,amssymb,graphicx}
\newsavebox{\tree}
% A numbered inference tree, shrunk to the width of the page if need be.
\newcommand{\showtree}[2]{\sbox{\tree}{(#1)\quad$\displaystyle #2$}\par\bigskip\noindent
  \ifdim\wd\tree>\linewidth\resizebox{\linewidth}{!}{\usebox{\tree}}\else\usebox{\tree}\fi\par}
\newcommand{\infer}[3]{\dfrac{#2}{#3}\;\mbox{\scriptsize #1}}
\begin{document}
";

/// Typewriter text in which every character stands for itself.
fn escape(text: &[char]) -> String {
    let escaped = text.iter().map(|&c| match c {
        ' ' => r"\ ".to_owned(),
        _ if c.is_ascii_alphanumeric() || "(),.+/*=".contains(c) => c.to_string(),
        _ if c.is_ascii_graphic() => format!(r"\symbol{{{}}}", u32::from(c)),
        _ => format!("${}$", ptss_frontend::math_character(c).trim_end()),
    });
    format!(r"\texttt{{{}}}", escaped.collect::<String>())
}

fn rows(rows: Vec<String>) -> String {
    if let [only] = &rows[..] {
        only.clone()
    } else {
        format!(r"\begin{{array}}[b]{{c}}{}\end{{array}}", rows.join("\\\\\\relax\n"))
    }
}

fn side_by_side(items: &[String]) -> String {
    match items {
        [] => String::new(),
        _ => rows(items.chunks(ACROSS).map(|row| row.join("\\qquad\n")).collect()),
    }
}

fn literal(text: &str) -> String {
    let characters = Vec::from_iter(text.chars());
    let mut lines: Vec<_> = characters.chunks(COLUMNS).map(escape).collect();
    if lines.len() > ROWS {
        let left_out = (lines.len() - ROWS) * COLUMNS;
        let note = format!(r"\mbox{{\itshape({left_out} characters are left out)}}");
        lines.splice(ROWS / 2..lines.len() - ROWS / 2, [note]);
    }
    rows(lines)
}

impl Proof {
    /// A whole document. A node that is used again, or lies deep, is a numbered tree of its own.
    pub fn latex(&self) -> String {
        let (uses, mut trees, mut out) =
            (self.uses(), crate::Set::from_iter([0]), PREAMBLE.to_owned());
        for number in 0.. {
            let Some(&root) = trees.get_index(number) else { break };
            let above = self.above(root, LEVELS, &uses, &mut trees);
            let (mut parts, number) = (above.chunks(PREMISES), number + 1);
            let tree = self.inference(root, parts.next().unwrap_or_default());
            out += &format!("\\showtree{{{number}}}{{{tree}}}\n");
            for part in parts {
                out += &format!("\\showtree{{{number}, also from}}{{{}}}\n", side_by_side(part));
            }
        }
        out + "\\end{document}\n"
    }

    /// What stands above the line of a node.
    fn above(
        &self,
        position: usize,
        levels: usize,
        uses: &[usize],
        trees: &mut crate::Set<usize>,
    ) -> Vec<String> {
        let node = &self.nodes[position];
        let mut above: Vec<String> = node.remarks().iter().map(|remark| literal(remark)).collect();
        for &premise in &node.premises {
            let count = self.nodes[premise].premises.len() + self.nodes[premise].remarks().len();
            above.push(
                if count == 0 || levels > 1 && uses[premise] == 1 && count <= INNER_PREMISES {
                    self.inference(
                        premise,
                        &self.above(premise, levels.saturating_sub(1), uses, trees),
                    )
                } else {
                    let number = trees.insert_full(premise).0 + 1;
                    format!(r"{}\;({number})", literal(&self.nodes[premise].statement()))
                },
            );
        }
        above
    }

    fn inference(&self, position: usize, above: &[String]) -> String {
        let node = &self.nodes[position];
        format!(
            "\\infer{{{}}}{{{}}}\n{{{}}}",
            escape(&Vec::from_iter(node.caption().chars())),
            side_by_side(above),
            literal(&node.statement())
        )
    }
}
