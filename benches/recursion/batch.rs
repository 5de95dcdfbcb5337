//! Whole runs, beside SWI-Prolog and gringo; and the views beside a run.

use std::path::Path;
use std::process::Stdio;

use crate::graph;
use crate::support::sample::{Contestant, PTSS, Running, command, figure, process, race};

const ROUNDS: usize = 5;
const PATH: u32 = 100_000;

fn within<'a>(folder: &'a Path, program: &'a str, arguments: String) -> Contestant<'a> {
    Box::new(move || {
        Running::start(command(program, &arguments).current_dir(folder), "").finish().0
    })
}

fn is_installed(program: &str, package: &str) -> bool {
    let is_there = command(program, "--version").stdout(Stdio::null()).status().is_ok();
    if !is_there {
        println!("| `{program}` is missing: apt install {package} |");
    }
    is_there
}

fn print_race(name: &str, peer: &str, ours: &Contestant, theirs: &Contestant) -> [Option<f64>; 2] {
    let [ours, theirs] = race(ROUNDS, [ours, theirs]);
    let speed = theirs.seconds / ours.seconds;
    println!("| {name} | {peer} | {} | {} | {speed:.2}× |", theirs.cell(), ours.cell());
    [ours.counts[1], theirs.counts[1]]
}

/// Asserts that both derive the same number of rows of `reach`.
fn assert_same_rows(folder: &Path, ours: &str, theirs: &str) {
    let output = |program, arguments: String| {
        let output = command(program, &arguments).current_dir(folder).output().expect("it runs");
        String::from_utf8(output.stdout).expect("it writes text")
    };
    let ours =
        figure(&output(PTSS, format!("facts {ours}.ptss reach --format summary")), "records");
    let theirs = output("gringo", format!("--text moves.lp {theirs}.lp"));
    assert_eq!(ours, Some(theirs.lines().filter(|line| line.starts_with("reach(")).count() as f64));
}

pub(crate) fn peers() {
    println!("| model | peer | peer's run | ours | speed |\n|---|---|---|---|---|");
    if is_installed("swipl", "swi-prolog-nox") {
        for (model, size) in &crate::MODELS[..2] {
            let folder = graph::folder(*size, &graph::random(*size));
            let folder = folder.path();
            let ours =
                within(folder, PTSS, format!("run {model}.ptss --terms roots --format summary"));
            let room = "--stack-limit=16g --table-space=16g";
            let theirs = within(folder, "swipl", format!("{room} -s moves.lp {model}.pl {size}"));
            let [ours, theirs] = print_race(&format!("`{model}`"), "SWI-Prolog", &ours, &theirs);
            assert!(ours.is_some() && ours == theirs, "{ours:?} against {theirs:?}");
        }
    }
    if !is_installed("gringo", "gringo") {
        return;
    }
    let size = crate::MODELS[2].1;
    let path = (0..PATH).map(|position| (position, position + 1)).collect();
    for (moves, program, models) in [
        (graph::random(size), "closure", &["closure"][..]),
        (path, "path", &["path_facts", "path_premises", "path_game"]),
    ] {
        let folder = graph::folder(0, &moves);
        let folder = folder.path();
        assert_same_rows(folder, models[0], program);
        for model in models {
            let ours = within(folder, PTSS, format!("run {model}.ptss --format summary"));
            let theirs = within(folder, "gringo", format!("moves.lp {program}.lp"));
            print_race(&format!("`{model}`"), &format!("gringo, `{program}`"), &ours, &theirs);
        }
    }
}

pub(crate) fn views() {
    println!("| command | time and peak | against `run` |\n|---|---|---|");
    let commands = ["run", "instances", "strata", "closure"];
    let contestants = commands
        .map(|name| process(PTSS, format!("{name} specs/consensus.ptss -D N=6 --format summary")));
    let samples = race(3, contestants.each_ref());
    for (name, sample) in commands.iter().zip(samples) {
        println!("| `{name}` | {} | {:.1}× |", sample.cell(), sample.seconds / samples[0].seconds);
    }
}
