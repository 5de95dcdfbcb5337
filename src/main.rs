//! The `ptss` command.

mod exit;
mod library;
mod options;
mod output;
mod run;
mod watchdog;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs probabilistic transition system specifications: SOS rules with negative and quantitative
/// premises, evaluated exactly.
#[derive(Parser)]
#[command(version, after_help = exit::HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compute the transition system of a specification
    Run(run::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
    };
    outcome.unwrap_or_else(|report| exit::fail(&report)).into()
}
