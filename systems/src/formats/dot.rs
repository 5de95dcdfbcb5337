//! A system for Graphviz. A proper distribution fans out from a point.

use std::io::Write;

use super::{Written, name};
use crate::Names;
use crate::pts::{Branch, Pts};

fn label(text: &str) -> String {
    ptss_frontend::dot_label([text], "")
}

/// Writes a system. Undefined transitions are red and have a `?`, and frontier states are dashed.
pub fn write(pts: &Pts, names: &Names, out: &mut dyn Write) -> Written {
    writeln!(
        out,
        "digraph system {{\n  node [shape=box, style=rounded, fontname=\"monospace\"];\n  edge [fontname=\"monospace\"];"
    )?;
    let mut fans = 0..;
    let mut arrow = |out: &mut dyn Write, from: &str, attributes: &str, target: &[Branch]| {
        if let [only] = target {
            return writeln!(out, "  {from} -> s{} [{attributes}];", only.state);
        }
        let fan = fans.next().unwrap_or(0_u64);
        writeln!(
            out,
            "  f{fan} [shape=point];\n  {from} -> f{fan} [{attributes}, arrowhead=none];"
        )?;
        target.iter().try_for_each(|branch| {
            writeln!(
                out,
                "  f{fan} -> s{} [label={}, style=dotted];",
                branch.state,
                label(&pts.probability(branch).to_string())
            )
        })
    };
    for (number, root) in pts.initial.iter().enumerate() {
        writeln!(out, "  r{number} [shape=none, label=\"\", width=0, height=0];")?;
        arrow(out, &format!("r{number}"), "penwidth=2", root)?;
    }
    for state in pts.states() {
        let style = if pts.is_frontier(state) {
            ", style=\"rounded,dashed\", xlabel=\"frontier\""
        } else {
            ""
        };
        writeln!(out, "  s{state} [label={}{style}];", label(&name(names, state)?))?;
        for step in pts.steps(state) {
            let (mark, colour) =
                if step.undefined { ("? ", ", color=red, fontcolor=red") } else { ("", "") };
            let text = format!("{mark}{}", pts.labels[step.label as usize]);
            let attributes = format!("label={}{colour}", label(&text));
            arrow(out, &format!("s{state}"), &attributes, step.target)?;
        }
    }
    Ok(writeln!(out, "}}")?)
}
