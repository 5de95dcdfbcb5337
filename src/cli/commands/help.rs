//! The commands that tell of the program itself: `ptss std`, `ptss completions` and `ptss man`.

use std::path::PathBuf;

use clap::{Args, Command};
use clap_complete::Shell;
use ptss_frontend::Report;

use crate::library::LIBRARY;
use crate::process::exit::Exit;
use crate::process::output::Output;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss std ccs")]
pub(crate) struct Std {
    /// The calculus to print [default: list them]
    name: Option<String>,
}

#[derive(Args)]
#[command(after_help = "Example:\n  ptss completions bash > ptss.bash")]
pub(crate) struct Completions {
    shell: Shell,
}

#[derive(Args)]
#[command(after_help = "Example:\n  ptss man --into man1")]
pub(crate) struct Man {
    /// The command whose page to print [default: the main page]
    command: Option<String>,
    /// Write all the pages into FOLDER
    #[arg(long, value_name = "FOLDER", conflicts_with = "command")]
    into: Option<PathBuf>,
}

pub(crate) fn std(arguments: &Std) -> Result<Exit, Report> {
    let text = match arguments.name.as_deref() {
        None => {
            let summary =
                |text: &'static str| text.lines().next().unwrap_or("").trim_start_matches("// ");
            LIBRARY.iter().map(|(name, text)| format!("{name:13} {}\n", summary(text))).collect()
        }
        Some(name) => {
            let wanted =
                format!("std/{}", name.trim_start_matches("std/").trim_end_matches(".ptss"));
            let (_, text) = LIBRARY.iter().find(|file| file.0 == wanted).ok_or_else(|| {
                let names: Vec<_> = LIBRARY.iter().map(|file| file.0).collect();
                Report::error(format!(
                    "there is no library `{name}`; there are {}",
                    names.join(", ")
                ))
            })?;
            (*text).to_owned()
        }
    };
    Output::Standard.text(&text).map(|()| Exit::Yes)
}

pub(crate) fn completions(arguments: &Completions, mut program: Command) -> Result<Exit, Report> {
    // The generator panics if it cannot write, so it gets memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut program, "ptss", &mut script);
    Output::Standard.write(|out| Ok(out.write_all(&script)?)).map(|()| Exit::Yes)
}

pub(crate) fn man(arguments: &Man, program: Command) -> Result<Exit, Report> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let source = concat!("ptss ", env!("CARGO_PKG_VERSION"));
    let page = |command: &Command| clap_mangen::Man::new(command.clone()).source(source);
    if let Some(folder) = &arguments.into {
        let cannot = |cause| Report::error(format!("cannot make `{}`: {cause}", folder.display()));
        std::fs::create_dir_all(folder).map_err(cannot)?;
        for page in [&program].into_iter().chain(program.get_subcommands()).map(page) {
            Output::new(Some(&folder.join(page.get_filename())))?
                .write(|out| Ok(page.render(out)?))?;
        }
        return Ok(Exit::Yes);
    }
    let command = match &arguments.command {
        None => &program,
        Some(name) => program.find_subcommand(name).ok_or_else(|| {
            Report::error(format!("there is no command `{name}`; see ptss --help"))
        })?,
    };
    Output::Standard.write(|out| Ok(page(command).render(out)?)).map(|()| Exit::Yes)
}
