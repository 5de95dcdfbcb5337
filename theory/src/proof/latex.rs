//! A proof as a LaTeX document of inference trees. It needs only `amsmath`, `amssymb` and `graphicx`.

use super::Proof;

/// Below this many levels a tree goes on as one of its own, which keeps it on the page.
const LEVELS: usize = 3;

/// The most premises side by side, and characters in a row.
const ACROSS: usize = 3;
const COLUMNS: usize = 70;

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

fn literal(text: &str) -> String {
    rows(Vec::from_iter(text.chars()).chunks(COLUMNS).map(escape).collect())
}

impl Proof {
    /// A whole document. A node that is used again, or lies deep, is a numbered tree of its own.
    pub fn latex(&self) -> String {
        let (uses, mut trees, mut out) =
            (self.uses(), crate::Set::from_iter([0]), PREAMBLE.to_owned());
        for number in 0.. {
            let Some(&root) = trees.get_index(number) else { break };
            out += &format!(
                "\\showtree{{{}}}{{{}}}\n",
                number + 1,
                self.inference(root, LEVELS, &uses, &mut trees)
            );
        }
        out + "\\end{document}\n"
    }

    fn inference(
        &self,
        position: usize,
        levels: usize,
        uses: &[usize],
        trees: &mut crate::Set<usize>,
    ) -> String {
        let node = &self.nodes[position];
        let mut above: Vec<String> = node.remarks().iter().map(|remark| literal(remark)).collect();
        for &premise in &node.premises {
            let is_leaf =
                self.nodes[premise].premises.is_empty() && self.nodes[premise].remarks().is_empty();
            above.push(match is_leaf || levels > 1 && uses[premise] == 1 {
                true => self.inference(premise, levels.saturating_sub(1), uses, trees),
                false => format!(
                    r"{}\;({})",
                    literal(&self.nodes[premise].statement()),
                    trees.insert_full(premise).0 + 1
                ),
            });
        }
        let above = if above.is_empty() {
            String::new()
        } else {
            rows(above.chunks(ACROSS).map(|row| row.join("\\qquad\n")).collect())
        };
        format!(
            "\\infer{{{}}}{{{above}}}\n{{{}}}",
            escape(&Vec::from_iter(node.caption().chars())),
            literal(&node.statement())
        )
    }
}
