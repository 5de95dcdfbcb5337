//! Edits to recursive models, beside the hard-wired programs; and edits that change nothing.

use std::path::Path;

use serde_json::json;

use crate::graph::{self, Move};
use crate::support::sample::{Running, command, figure};
use crate::support::stream::{Stream, quantile};

fn start(folder: &Path, model: &str) -> Stream {
    let roots = folder.join("roots");
    let flags = ["--terms", roots.to_str().expect("it is text")];
    Stream::start(
        &folder.join(format!("{model}.ptss")),
        if model == "closure" { &[] } else { &flags },
    )
}

/// The run with the median time of loading, out of three.
fn typical<T>(mut run: impl FnMut() -> T, seconds: impl Fn(&T) -> f64) -> T {
    let mut runs = [(); 3].map(|()| run());
    runs.sort_by(|left, right| seconds(left).total_cmp(&seconds(right)));
    let [_, median, _] = runs;
    median
}

fn edit_move(stream: &mut Stream, ((from, to), change): (Move, isize)) -> f64 {
    stream.edit(if change > 0 { "add" } else { "remove" }, &format!("fact move({from}, {to})"))[1]
}

/// Gives a position the move as a rule of its own, and removes that again.
fn edit_rule(stream: &mut Stream, model: &str, (from, to): Move) -> [f64; 2] {
    let rule = match model {
        "game" => format!("rule one: At[{to}] -/win-> => At[{from}] -win-> At[{from}]"),
        _ => format!("rule one: At[{to}] -ok-> _ => At[{from}] -ok-> At[{from}]"),
    };
    [stream.edit("add", &rule)[1], stream.edit("remove", "rule one")[1]]
}

fn latency(times: &[f64], fraction: f64, loading: f64) -> String {
    let seconds = quantile(times, fraction);
    format!("{:.2} ms, {:.3}%", seconds * 1e3, 100.0 * seconds / loading)
}

pub(crate) fn edits() {
    println!(
        "| model | program | loading | edit | median | 99th percentile |\n|---|---|---|---|---|---|"
    );
    let own = std::env::current_exe().expect("it has a path");
    for (model, size) in crate::MODELS {
        let folder = graph::folder(size, &graph::random(size));
        let folder = folder.path();
        let arguments = format!("{} {model} {size}", crate::HARD_WIRED);
        let run = || Running::start(command(&own, &arguments).current_dir(folder), "").finish();
        let (wired, output) = typical(run, |run| run.0.seconds);
        let [before, after, median, tail] = ["before", "after", "median", "tail"]
            .map(|name| figure(&output, name).expect("it is printed"));
        let [median, tail] = [median, tail].map(|time| latency(&[time], 0.0, wired.seconds));
        println!(
            "| `{model}` | hard-wired | {:.2} s | a move | {median} | {tail} |",
            wired.seconds
        );

        let mut stream = typical(|| start(folder, model), |stream| stream.loading.0);
        let (loading, first) = stream.loading.clone();
        let edits = graph::edits(size);
        let moves = Vec::from_iter(edits.iter().map(|&edit| edit_move(&mut stream, edit)));
        let mut kinds = vec![("a move", moves)];
        if model != "closure" {
            let last = stream.ask(&json!({ "add": [] }));
            assert_eq!(
                [first, last].map(|reply| reply["transitions"].as_f64()),
                [Some(before), Some(after)]
            );
            let rules =
                edits.iter().step_by(2).flat_map(|edit| edit_rule(&mut stream, model, edit.0));
            kinds.push(("a rule", rules.collect()));
        }
        for (kind, times) in kinds {
            let [median, tail] = [0.5, 0.99].map(|fraction| latency(&times, fraction, loading));
            let ratio = loading / wired.seconds;
            println!(
                "| `{model}` | `ptss` | {loading:.2} s, {ratio:.1}× | {kind} | {median} | {tail} |"
            );
        }
    }
}

/// A copy of a rule changes no transition, no stratum and nothing in the closure.
pub(crate) fn redundant_rule() {
    println!("| view | loading | adding | removing |\n|---|---|---|---|");
    let rule = "rule again: x -a-> mu => x | y -a-> mu | y where a not in {done}";
    for view in ["", "instances", "strata", "closure"] {
        let flags = ["-D", "N=6", "--view", view];
        let mut stream = Stream::start(
            Path::new("specs/consensus.ptss"),
            &flags[..if view.is_empty() { 2 } else { 4 }],
        );
        let loading = stream.loading.0;
        let [added, removed] = [("add", rule), ("remove", "rule again")]
            .map(|(verb, statement)| 100.0 * stream.edit(verb, statement)[1] / loading);
        println!("| {view} | {loading:.2} s | {added:.1}% | {removed:.1}% |");
    }
}

/// Moves come and go between positions that were never there before, and the large component.
pub(crate) fn memory() {
    const SIZE: u32 = 10_000;
    let folder = graph::folder(SIZE, &graph::random(SIZE));
    let mut stream = start(folder.path(), "game");
    let mut rng = fastrand::Rng::with_seed(0);
    let mut levels = Vec::new();
    for fresh in SIZE..SIZE + 25_000 {
        let moves = [(fresh, rng.u32(..SIZE)), (rng.u32(..SIZE), fresh)];
        for change in [1, -1] {
            moves.into_iter().for_each(|one| _ = edit_move(&mut stream, (one, change)));
        }
        levels.extend((fresh % 100 == 0).then(|| stream.resident() as f64 / 1e6));
    }
    let peaks = levels.chunks(levels.len() / 5).map(|part| format!("{:.0}", quantile(part, 1.0)));
    println!(
        "Memory: {:.0} MB after loading. The peaks of each 20,000 edits: {} MB.",
        levels[0],
        Vec::from_iter(peaks).join(", ")
    );
}
