//! The `ptss` command.

mod abstraction;
mod changes;
mod commands;
mod export;
mod input;
#[path = "../library.rs"]
mod library;
mod lsp;
mod options;
mod process;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use ptss_fixpoints::View;

use commands::{
    ask, bench, bisim, check, congruence, convert, diff, facts, help, latex, proofs, reduce, repl,
    run, stream, verify, views, watch,
};
use process::{exit, signals};

/// Runs probabilistic transition system specifications: SOS rules with negative and quantitative
/// premises, evaluated exactly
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
    /// Compute a probability or an expected cost, or find a trace
    Ask(ask::Ask),
    /// Answer edits, one JSON request a line, with what they change
    Stream(stream::Arguments),
    /// Show what changes each time the specification's files are saved
    Watch(watch::Arguments),
    /// Edit a specification by hand, and step through its system
    Repl(repl::Arguments),
    /// List the closed rule instances that derive the states' transitions
    #[command(after_help = "Example:\n  ptss instances specs/die.ptss")]
    Instances(views::Arguments),
    /// Give the least stratum of each term and label, or a cycle through a negative premise
    #[command(after_help = "Example:\n  ptss strata specs/jobs.ptss -D N=2")]
    Strata(views::Arguments),
    /// List the minimal sets of negative premises from which each transition is provable
    #[command(after_help = "Example:\n  ptss closure specs/paper/two_models.ptss")]
    Closure(views::Arguments),
    /// List the rows of relations
    Facts(facts::Arguments),
    /// Say which rule formats a specification is in, and whether it is stratified
    Check(check::Arguments),
    /// Prove a transition or its absence, or say why there is no proof
    Explain(proofs::Explain),
    /// Prove an open rule from the specification's rules
    Prove(proofs::Prove),
    /// Check a proof, or whether a relation is a supported model
    Verify(verify::Arguments),
    /// Write an equivalent specification of tree rules
    Reduce(reduce::Arguments),
    /// Say whether two specifications have the same transitions
    Diff(diff::Arguments),
    /// Say whether two terms or two saved systems are equivalent, or why they are not
    Bisim(bisim::Bisim),
    /// Say whether a modal formula holds of a term
    Sat(ask::Sat),
    /// Compute the quotient by an equivalence
    Minimize(convert::Minimize),
    /// Say whether bisimilarity is a congruence, or search for a counterexample
    Congruence(congruence::Arguments),
    /// Write a saved system in another format
    Convert(convert::Convert),
    /// Measure throughput, memory, edit latency and the cost of each rule
    Bench(bench::Arguments),
    /// Typeset rules for a paper
    Latex(latex::Arguments),
    /// List the built-in calculi, or print one
    Std(help::Std),
    /// Serve an editor, by the Language Server Protocol
    Lsp(lsp::Arguments),
    /// Print a script that completes ptss commands in a shell
    Completions(help::Completions),
    /// Print a manual page
    Man(help::Man),
}

fn main() -> ExitCode {
    signals::survive_oversized_files();
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(arguments),
        Command::Ask(arguments) => ask::ask(&arguments),
        Command::Stream(arguments) => stream::run(&arguments),
        Command::Watch(arguments) => watch::run(&arguments),
        Command::Repl(arguments) => repl::run(&arguments),
        Command::Instances(arguments) => views::run(&arguments, View::Instances),
        Command::Strata(arguments) => views::run(&arguments, View::Strata),
        Command::Closure(arguments) => views::run(&arguments, View::Closure),
        Command::Facts(arguments) => facts::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Explain(arguments) => proofs::explain(&arguments),
        Command::Prove(arguments) => proofs::prove(&arguments),
        Command::Verify(arguments) => verify::run(&arguments),
        Command::Reduce(arguments) => reduce::run(&arguments),
        Command::Diff(arguments) => diff::run(&arguments),
        Command::Bisim(arguments) => bisim::bisim(&arguments),
        Command::Sat(arguments) => ask::sat(&arguments),
        Command::Minimize(arguments) => convert::minimize(&arguments),
        Command::Congruence(arguments) => congruence::run(&arguments),
        Command::Latex(arguments) => latex::run(&arguments),
        Command::Std(arguments) => help::std(&arguments),
        Command::Lsp(arguments) => lsp::run(&arguments),
        Command::Completions(arguments) => help::completions(&arguments, Arguments::command()),
        Command::Man(arguments) => help::man(&arguments, Arguments::command()),
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Convert(arguments) => convert::convert(&arguments),
    };
    outcome.unwrap_or_else(|report| exit::fail(&report)).into()
}
