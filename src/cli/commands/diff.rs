//! `ptss diff`: the second specification as an edit of the first.

use std::path::PathBuf;

use clap::Args;
use ptss_frontend::{Report, Text};
use ptss_session::{Listing, Sign};

use crate::options;
use crate::process::exit::{self, Exit, say};
use crate::process::output::Output;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss reduce specs/die.ptss | ptss diff specs/die.ptss -")]
pub(crate) struct Arguments {
    /// The specification whose roots are used, or - for standard input
    first: PathBuf,
    /// The one to compare it with, or - for standard input
    second: PathBuf,
    /// Write to FILE, which is replaced only if the run succeeds
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    system: options::System,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    if [&arguments.first, &arguments.second].iter().all(|path| path.as_os_str() == "-") {
        return Err(Report::error("only one of the two specifications can be standard input"));
    }
    let output = Output::new(arguments.output.as_deref())?;
    let (mut session, watchdog) =
        arguments.system.session(&Text::File(arguments.first.clone()), None);
    let (summary, [first, second]) = watchdog.run(|| {
        session.reload(|_| Ok(()))?;
        say(&session.take_warnings().text());
        session.specification().require_roots()?;
        session.compare(Text::File(arguments.second.clone()), |listing| {
            Ok((listing.summary, [lines(listing, Sign::Removed)?, lines(listing, Sign::Added)?]))
        })
    })?;
    say(&session.take_warnings().text());
    std::mem::forget(session);
    let (verdict, code) = match (first.len(), second.len(), summary.frontier) {
        (0, 0, 0) => ("equivalent".to_owned(), Exit::Yes),
        (0, 0, _) => ("no difference within the depth".to_owned(), Exit::Open),
        (first, second, _) => (
            format!("not equivalent: {first} only in the first, {second} only in the second"),
            Exit::No,
        ),
    };
    exit::conclude(summary);
    output.text(&format!("{}{}{verdict}\n", first.concat(), second.concat())).map(|()| code)
}

fn lines(listing: &mut Listing, sign: Sign) -> Result<Vec<String>, Report> {
    let mut lines = Vec::new();
    listing.rows(sign, |row| {
        let mut line = if sign == Sign::Added { "+ " } else { "- " }.to_owned();
        row.text(&mut line);
        lines.push(line + "\n");
        Ok(())
    })?;
    Ok(lines)
}
