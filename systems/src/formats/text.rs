//! A numbered system in the formats of `ptss run`.

use std::io::Write;
use std::num::NonZeroUsize;

use ptss_frontend::{Format, Lines, Piece};

use super::{Written, write_each};
use crate::{Names, Pts};

/// Writes the states in the order of their numbers, and the transitions of each in that of their text.
pub fn write(
    pts: &Pts,
    names: &Names,
    format: Format,
    workers: NonZeroUsize,
    out: &mut dyn Write,
) -> Written {
    if format == Format::Summary {
        return ptss_frontend::write_summary(pts.summary(), out);
    }
    let printer = || {
        let (mut name, mut lines) = (names.printer(), Lines::default());
        move |state, piece: &mut Piece<u32>| {
            for step in pts.steps(state) {
                for branch in step.target {
                    lines.branch((), pts.probability(branch).clone(), |out| {
                        name(branch.state, out)
                    })?;
                }
                lines.transition(&pts.labels[step.label as usize], step.undefined);
            }
            lines.state(|out| name(state, out), format, piece, |(), _| {})
        }
    };
    write_each(pts.states(), workers, printer, out)
}
