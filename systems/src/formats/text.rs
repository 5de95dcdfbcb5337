//! A numbered system in the formats of `ptss run`.

use std::io::Write;

use ptss_frontend::{Branch, Format, Line, WriteError};

use super::{Written, name};
use crate::pts::{Names, Pts};

/// Writes the states in the order of their numbers, and the transitions of each in that of their text.
pub fn write(pts: &Pts, names: &Names, format: Format, out: &mut dyn Write) -> Written {
    if format == Format::Summary {
        return ptss_frontend::write_summary(pts.summary(), out);
    }
    for state in pts.states() {
        let mut lines = Vec::new();
        for step in pts.steps(state) {
            let branches = step.target.iter().map(|branch| {
                Ok(Branch::new(name(names, branch.state)?, pts.probability(branch).clone()))
            });
            let mut branches = branches.collect::<Result<Vec<_>, WriteError>>()?;
            branches.sort_unstable();
            lines.push(Line {
                label: pts.labels[step.label as usize].clone(),
                branches,
                undefined: step.undefined,
            });
        }
        lines.sort_unstable();
        ptss_frontend::write_lines(&name(names, state)?, &lines, format, out)?;
    }
    Ok(())
}
