//! A page to explore a system. It holds all that it needs, and works offline.
//!
//! `dagre/` is the layout library `@dagrejs/dagre` 3.1.4, as published, under the MIT licence beside it.

use std::io::Write;

use serde_json::{Value, json};

use super::{Written, name};
use crate::Names;
use crate::Trace;
use crate::pts::{Branch, Pts};

/// JSON that cannot end the element that holds it.
fn inert(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

/// Writes the page. Each state is a line of JSON, which the page reads only when it needs it. It
/// opens on the trace, if there is one.
pub fn write(pts: &Pts, names: &Names, trace: Option<&Trace>, out: &mut dyn Write) -> Written {
    let distribution = |target: &[Branch]| {
        Value::from_iter(target.iter().map(|branch| json!([branch.state, branch.probability])))
    };
    let probabilities = Value::from_iter(pts.probabilities.iter().map(ToString::to_string));
    let initial = Value::from_iter(pts.initial.iter().map(|root| distribution(root)));
    let size = pts.summary();
    let mut header = json!({"labels": pts.labels, "probabilities": probabilities, "initial": initial, "size": size});
    if let Some(trace) = trace {
        let mut source = trace.root;
        let step = |&(transition, target): &(u32, u32)| {
            let from = std::mem::replace(&mut source, target);
            json!([from, transition - pts.transitions(from).start, target])
        };
        header["trace"] =
            json!({"root": trace.root, "steps": Value::from_iter(trace.steps.iter().map(step))});
    }
    writeln!(
        out,
        "{}<script id=\"system\" type=\"application/jsonl\">{}",
        include_str!("page.html"),
        inert(&header)
    )?;
    for state in pts.states() {
        let steps = Value::from_iter(
            pts.steps(state)
                .map(|step| json!([step.label, step.undefined, distribution(step.target)])),
        );
        writeln!(out, "{}", inert(&json!([name(names, state)?, pts.is_frontier(state), steps])))?;
    }
    let licence = include_str!("dagre/LICENSE");
    let layout = include_str!("dagre/dagre.min.js");
    writeln!(out, "</script>\n<script>\n/* dagre\n{licence}*/\n{layout}</script>")?;
    Ok(writeln!(out, "<script type=\"module\">\n{}</script>", include_str!("explorer.js"))?)
}
