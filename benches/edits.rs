//! The latency of edits in `ptss stream`, as ratios to `ptss run` on the same system, and the
//! memory of a long stream.

mod support;

use std::io::Write;
use std::process::Command;

use serde_json::json;
use support::sample::PTSS;
use support::stream::{Stream, quantile, timed};

fn file(text: &str) -> tempfile::TempPath {
    let mut file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    file.write_all(text.as_bytes()).expect("it has room");
    file.into_temp_path()
}

/// Prints a row for the edits that `edits` makes to a specification.
fn compare(name: &str, text: &str, edits: impl FnOnce(&mut Stream) -> Vec<[f64; 2]>) {
    let file = file(text);
    let run = || {
        Command::new(PTSS)
            .arg("run")
            .arg(&file)
            .args(["--format", "summary"])
            .output()
            .expect("it runs")
    };
    let runs = [(); 5].map(|()| timed(run));
    let transitions = String::from_utf8_lossy(&runs[0].1.stdout)
        .split_whitespace()
        .nth(3)
        .expect("it succeeds")
        .to_owned();
    let batch = quantile(&runs.map(|run| run.0), 0.5);
    let mut stream = Stream::start(&file, &[]);
    let times = edits(&mut stream);
    let ratio = |phase: usize, fraction| {
        let ratio =
            quantile(&times.iter().map(|phases| phases[phase]).collect::<Vec<_>>(), fraction)
                / batch;
        if ratio < 0.1 { format!("{:.2}%", 100.0 * ratio) } else { format!("{ratio:.2}×") }
    };
    let cells = [ratio(0, 0.5), ratio(0, 0.99), ratio(1, 0.5), ratio(1, 0.99)].join(" | ");
    println!(
        "| {name} | {transitions} | {batch:.2} s | {:.2}× | {} | {cells} |",
        stream.loading.0 / batch,
        times.len()
    );
}

/// Adds a transition to a state met on a random walk or takes all of its own away, and undoes that.
fn local_edits(stream: &mut Stream, root: &str) -> Vec<[f64; 2]> {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut state = root.to_owned();
    let mut times = Vec::new();
    for round in 0..250 {
        let before = state.clone();
        for _ in 0..10 {
            let steps = stream.ask(&json!({ "step": state }));
            let step = rng
                .choice(steps["steps"].as_array().expect("it lists steps"))
                .expect("it has no deadlock");
            let branch = rng
                .choice(step["target"].as_array().expect("it lists branches"))
                .expect("there is one");
            state = branch["term"].as_str().expect("it is text").to_owned();
        }
        let rule = if round % 2 == 0 {
            format!("guard({state}) -poke-> guard({before})")
        } else {
            format!("{state} -veto-> nil")
        };
        times.extend([
            stream.edit("add", &format!("rule local: {rule}")),
            stream.edit("remove", "rule local"),
        ]);
        state = if round % 10 == 9 { root.to_owned() } else { state };
    }
    times
}

/// A model under `guard`, which lets one rule take away the transitions of one state.
fn guarded(model: &str) -> (String, String) {
    let (declarations, root) = model.split_once("\ninit ").expect("it has a root");
    let guard = "label poke, veto  op guard(x)  var g: term  var to: dist  var l: label
                 rule guard: g -/veto->, g -l-> to => guard(g) -l-> guard(to)";
    (format!("{declarations}\n{guard}\ninit guard({root})"), root.to_owned())
}

fn latencies() {
    println!(
        "| edit | transitions | `run` | epoch 0 | edits | reply: median | 99th | idle: median | 99th |\n|---|---|---|---|---|---|---|---|---|"
    );
    let consensus = include_str!("../specs/consensus.ptss").replace("const N = 2", "const N = 6");
    let scheduler = include_str!("../specs/scheduler.ptss").replace("const N = 4", "const N = 14");
    for (name, model) in
        [("one state of `consensus`", &consensus), ("one state of `scheduler`", &scheduler)]
    {
        let (text, root) = guarded(model);
        compare(name, &text, |stream| local_edits(stream, &root));
    }

    let system =
        |k: u32, p: &str| format!("def S{k}[i: int] = a[i].{{{p}: b.S{k}[i], 1 - {p}: c.S{k}[i]}}");
    let systems: String = (0..200)
        .map(|k| format!("{}\ninit fold || for i in 1..7: S{k}[i]\n", system(k, "1/2")))
        .collect();
    compare(
        "one of 200 systems",
        &format!("import \"std/ccs\" label a[int], b, c\n{systems}"),
        |stream| (0..100).map(|k| stream.edit("add", &system(2 * k, "1/3"))).collect(),
    );

    compare("the coin of `consensus`", &consensus, |stream| {
        (3..8)
            .map(|n| {
                stream.edit(
                    "add",
                    &format!("def Flip = flip.{{1/{n}: down.Check, 1 - 1/{n}: up.Check}}"),
                )
            })
            .collect()
    });

    let chain = include_str!("../specs/chain.ptss").replace("const N = 100", "const N = 100000");
    compare("nine kinds on `chain`", &chain, |stream| {
        let edits = [
            ("add", "const N = 100001"),
            ("add", "rule skip: Age[0] -tick-> Age[50000]"),
            ("remove", "rule skip"),
            ("add", "init Age[1]"),
            ("remove", "init Age[0]"),
            ("add", "init Age[0]"),
            ("add", "def Age[n: int] = if n < N then tick.{1/2: Age[n + 1], 1/2: Age[0]} else nil"),
            ("add", "const N = 1"),
            ("add", "const N = 100000"),
        ];
        edits.into_iter().map(|(verb, statement)| stream.edit(verb, statement)).collect()
    });
}

fn many_rules() {
    let rule = |k: u32, to: u32| format!("rule r{k}: P{k} -a-> P{to}");
    let mut streams = [20, 2000].map(|count| {
        let rules: String =
            (0..count).map(|k| format!("op P{k}  {}  init P{k}\n", rule(k, k))).collect();
        (Stream::start(&file(&format!("label a\n{rules}")), &[]), Vec::new())
    });
    for round in 0..1000 {
        for (stream, times) in &mut streams {
            times.push(stream.edit("add", &rule(round % 20, round / 20 % 20))[0]);
        }
    }
    let [few, many] = streams.map(|(_, times)| quantile(&times, 0.5));
    println!(
        "\nA one-rule edit: {:.0} µs among 20 rules, and {:.2}× that among 2,000.",
        few * 1e6,
        many / few
    );
}

fn long_stream() {
    let mut stream = Stream::start(
        &file("import \"std/ccs\" label a[int], b  def C[n: int] = a[n].b.C[n]  init C[0]"),
        &[],
    );
    let root = |n: u32| format!("init C[{n}] || C[-{n}] || a[{n}].nil");
    stream.ask(&json!({ "add": [root(0)] }));
    let mut levels = Vec::new();
    for n in 1..=100_000 {
        stream.ask(&json!({ "add": [root(n)], "remove": [root(n - 1)] }));
        levels.extend((n >= 10_000 && n % 500 == 0).then(|| stream.resident()));
    }
    let peak = *levels.iter().max().expect("it was measured") as f64;
    println!(
        "\nMemory: {} MB after 10,000 edits, and at most {:.2}× that up to 100,000.",
        levels[0] / 1_000_000,
        peak / levels[0] as f64
    );
}

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, bench) in
        [("latency", latencies as fn()), ("rules", many_rules), ("memory", long_stream)]
    {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            bench();
        }
    }
}
