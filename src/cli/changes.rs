//! An edit's outcome for a person: `+` and `-` lines, then a count and the time.

use std::io::Write;
use std::time::Instant;

use ptss_frontend::{Report, WriteError};
use ptss_session::{Listing, Sign};

/// The text for an edit, with at most `shown` lines on each side.
pub(crate) fn describe(
    listing: &mut Listing,
    shown: usize,
    started: Instant,
) -> Result<Vec<u8>, Report> {
    let elapsed = started.elapsed();
    let mut out = String::new();
    let [removed, added] = [Sign::Removed, Sign::Added].map(|sign| listing.count(sign));
    for (sign, count, mark) in
        [(Sign::Removed, removed, "\x1b[31m- "), (Sign::Added, added, "\x1b[32m+ ")]
    {
        if count <= shown {
            listing.rows(sign, |row| {
                out.push_str(mark);
                row.text(&mut out);
                out.push_str("\x1b[0m\n");
                Ok(())
            })?;
        }
    }
    out.extend(listing.cycle()?.iter().flat_map(|step| ["cycle: ", step, "\n"]));
    let summary = listing.summary;
    out += &format!(
        "{added} added, {removed} removed in {elapsed:.1?}: {} states, {} transitions",
        summary.states, summary.transitions
    );
    for (count, what) in [(summary.undefined, "undefined"), (summary.frontier, "on the frontier")] {
        out.extend((count > 0).then(|| format!(", {count} {what}")));
    }
    Ok((out + "\n").into_bytes())
}

/// Writes to standard output, in colour where that is wanted. False if the reader has gone.
pub(crate) fn show(text: &[u8]) -> Result<bool, Report> {
    let mut out = anstream::stdout();
    match out.write_all(text).and_then(|()| out.flush()) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(false),
        outcome => Ok(outcome.map(|()| true).map_err(WriteError::Io)?),
    }
}
