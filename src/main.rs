//! The `ptss` command.

mod changes;
mod exit;
mod library;
mod options;
mod output;
mod repl;
mod run;
mod stream;
mod views;
mod walk;
mod watch;
mod watchdog;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use ptss_engine::View;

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
    /// Answer edits, one JSON request a line, with what they change
    Stream(stream::Arguments),
    /// Show what changes each time the specification's files are saved
    Watch(watch::Arguments),
    /// Edit a specification by hand, and step through its system
    Repl(repl::Arguments),
    /// List the closed rule instances that derive the states' transitions
    Instances(views::Arguments),
    /// Give the least stratum of each term and label, or a cycle through a negative premise
    Strata(views::Arguments),
    /// List the minimal sets of negative premises from which each transition is provable
    Closure(views::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Stream(arguments) => stream::run(&arguments),
        Command::Watch(arguments) => watch::run(&arguments),
        Command::Repl(arguments) => repl::run(&arguments),
        Command::Instances(arguments) => views::run(&arguments, View::Instances),
        Command::Strata(arguments) => views::run(&arguments, View::Strata),
        Command::Closure(arguments) => views::run(&arguments, View::Closure),
    };
    outcome.unwrap_or_else(|report| exit::fail(&report)).into()
}
