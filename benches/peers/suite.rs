//! Generation beside Storm's builder, on models of many shapes.

use crate::compare::{MODELS, python, times};
use crate::support::sample::{Contestant, PTSS, Sample, process, race};

/// A folder, a name, and constants.
type Model = (&'static str, &'static str, &'static str);

/// The models that the engine is tuned on.
pub(crate) const SUITE: [Model; 25] = [
    ("specs", "brp", "N=10000 MAX=8"),
    (MODELS, "cluster", "G=4 N=7"),
    (MODELS, "colouring", "N=12 K=3"),
    (MODELS, "commit", "N=3 TRIES=16"),
    ("specs", "consensus", "N=6"),
    ("specs", "crowds", "HONEST=20 RUNS=200"),
    (MODELS, "csma", "N=3 K=4"),
    (MODELS, "dijkstra", "N=12"),
    (MODELS, "dining", "N=5"),
    (MODELS, "farm", "C=5 S=2"),
    (MODELS, "firewire", "DELAY=100"),
    (MODELS, "gossip", "W=4 H=2 V=2"),
    ("specs", "herman", "N=13"),
    ("specs", "ij", "N=18"),
    (MODELS, "kanban", "T=4"),
    ("tests/cases/models", "leader", "N=6 K=6"),
    (MODELS, "lock", "N=8"),
    (MODELS, "nand", "N=40 K=1"),
    ("specs", "philosophers", "N=6"),
    (MODELS, "polling", "N=15"),
    (MODELS, "priority", "N=6 C=9"),
    (MODELS, "rabin", "N=4 B=6"),
    (MODELS, "robot", "W=9 H=9"),
    ("specs", "scheduler", "N=14"),
    ("specs", "zeroconf", "RESET=false K=8"),
];

const OTHERS: &str = "benches/peers/models/untuned";

/// These show what to expect of a new model. One that has guided a change to the engine moves to [`SUITE`].
pub(crate) const UNTUNED: [Model; 8] = [
    (OTHERS, "airport", "N=6 FUEL=5 GAP=3"),
    (OTHERS, "auction", "N=5 V=6"),
    (OTHERS, "barbers", "N=8 B=2 CHAIRS=4"),
    (OTHERS, "epidemic", "W=4 H=3"),
    (OTHERS, "forkjoin", "DEPTH=3 STEPS=4"),
    (OTHERS, "sensors", "N=8 V=3"),
    (OTHERS, "shutbox", "N=16 FACES=8"),
    (OTHERS, "tennis", "GAMES=6 SETS=3 CHALLENGES=3"),
];

/// Their PRISM modules end in other steps than the rules do, so the counts are only close.
const CLOSE: [&str; 2] = ["brp", "crowds"];

/// `-D` before each constant.
pub(crate) fn defines(constants: &str) -> String {
    constants.split(' ').map(|constant| format!(" -D {constant}")).collect()
}

/// `ptss run` of a model, with more flags.
fn run(path: &str, constants: &str, flags: &str) -> Contestant<'static> {
    process(PTSS, format!("run {path}.ptss {} {flags}", defines(constants)))
}

fn assert_same_system(name: &str, ours: &Sample, theirs: &Sample) {
    if !CLOSE.contains(&name) {
        return ours.assert_agrees(theirs);
    }
    let [ours, theirs] = [ours, theirs].map(|sample| sample.counts[0].expect("it counts"));
    assert!((theirs / ours - 1.0).abs() < 0.025, "{name}: {ours} states against {theirs}");
}

/// Prints the rows that are wanted, and gives each one's name and how many times as fast we are.
pub(crate) fn table(models: &[Model], is_wanted: impl Fn(&str) -> bool) -> Vec<(String, f64)> {
    let models = Vec::from_iter(models.iter().copied().filter(|model| is_wanted(model.1)));
    let Some(python) = models.first().and_then(|_| python()) else { return Vec::new() };
    println!(
        "| model | states | ours | Storm, floating point | speed | on one worker | memory | speed against exact |\n|---|---|---|---|---|---|---|---|"
    );
    let mut rows = Vec::new();
    for &(folder, name, constants) in &models {
        let [all, one] = ["", "--workers 1"].map(|flag| {
            run(&format!("{folder}/{name}"), constants, &format!("--format summary {flag}"))
        });
        let [float, exact] = ["float", "exact"].map(|arithmetic| {
            process(python, format!("{MODELS}/storm.py {name} {arithmetic} {constants}"))
        });
        let [float, all, one] = race(3, [&float, &all, &one]);
        let exact = exact();
        assert_same_system(name, &all, &float);
        all.assert_agrees(&one);
        let ratios = [
            float.seconds / all.seconds,
            float.seconds / one.seconds,
            all.bytes / float.bytes,
            exact.seconds / all.seconds,
        ];
        println!(
            "| `{name}{}` | {} | {} | {} | {}{} |",
            defines(constants),
            all.counts[0].expect("it counts"),
            all.cell(),
            float.cell(),
            ratios.map(times).join(" | "),
            if exact.counts[0].is_none() { " or more" } else { "" },
        );
        rows.push(ratios);
    }
    let column = |column: usize| rows.iter().map(move |row| row[column]);
    let mean =
        [0, 1, 2, 3].map(|at| (column(at).map(f64::ln).sum::<f64>() / rows.len() as f64).exp());
    let worst = [0, 1, 2, 3].map(|at| column(at).reduce(if at == 2 { f64::max } else { f64::min }));
    println!("| **geometric mean** | | | | {} |", mean.map(times).join(" | "));
    println!(
        "| **worst** | | | | {} |\n",
        worst.map(|ratio| times(ratio.expect("there is a row"))).join(" | ")
    );
    models
        .iter()
        .zip(column(0))
        .map(|(model, speed)| (format!("Storm, floating point: {}", model.1), speed))
        .collect()
}

/// Each output goes to a device that drops it, and then to a file, which is synced.
pub(crate) fn outputs() {
    println!("| format | size | against generating alone | to a file |\n|---|---|---|---|");
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("there is a folder");
    let file = folder.path().join("system");
    for format in ["text", "jsonl", "drn", "aut", "umb", "pts"] {
        let [alone, dropped, kept] = [
            "--format summary".to_owned(),
            format!("--format {format} -o /dev/null"),
            format!("--format {format} -o {}", file.display()),
        ]
        .map(|flags| run("specs/consensus", "N=6", &flags));
        let [alone, dropped, kept] = race(3, [&alone, &dropped, &kept]);
        let megabytes = file.metadata().expect("it was written").len() / 1_000_000;
        let [dropped, kept] = [dropped, kept].map(|run| times(run.seconds / alone.seconds));
        println!("| `{format}` | {megabytes} MB | {dropped} | {kept} |");
    }
}

/// One system, written in two ways.
pub(crate) fn styles() {
    const PACKED: &str = "with data packed into integers";
    println!("| model | run | beside the same | run | time for a state |\n|---|---|---|---|---|");
    for (path, constants, other, difference) in [
        ("specs/swp", "W=3", "tests/cases/models/swp", PACKED),
        ("specs/zeroconf", "RESET=false K=8", "tests/cases/models/zeroconf", PACKED),
        ("specs/ij", "N=18", "tests/cases/models/ij", PACKED),
        ("tests/cases/models/swp", "W=3", "benches/peers/models/swp_csp", "in `std/csp`"),
    ] {
        let runs = [path, other].map(|path| run(path, constants, "--format summary"));
        let [first, second] = race(7, [&runs[0], &runs[1]]);
        let each = |run: Sample| run.seconds / run.counts[0].expect("it counts");
        println!(
            "| `{path}{}` | {} | {difference} | {} | {} |",
            defines(constants),
            first.cell(),
            second.cell(),
            times(each(first) / each(second))
        );
    }
}
