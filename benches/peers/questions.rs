//! From text to answer, beside Storm building and checking a PRISM model of its own.

use std::cell::RefCell;

use num_rational::BigRational;

use crate::compare::{MODELS, python};
use crate::suite::defines;
use crate::support::sample::{Contestant, PTSS, Running, command, process, race};

/// Its specification, its constants for exact values and for bounds, our question, and Storm's.
const CONTESTS: [(&str, [&str; 2], &str, &str); 5] = [
    ("specs/consensus", ["N=6"; 2], "Pmin=? [F <done[N]>true]", "Pmin=? [F \"heads\"]"),
    (
        "tests/cases/models/zeroconf",
        ["RESET=false K=4"; 2],
        "Pmax=? [F <use[1]>true]",
        "Pmax=? [F l=4 & ip=1]",
    ),
    ("tests/cases/models/leader", ["N=6 K=6"; 2], "R{pick}=? [F do elected]", "R=? [F at1=3]"),
    ("specs/brp", ["N=400 MAX=8", "N=10000 MAX=8"], "Pmax=? [F <failed>true]", "Pmax=? [F s=4]"),
    (
        "specs/crowds",
        ["HONEST=10 RUNS=140", "HONEST=20 RUNS=200"],
        "P=? [F <exposed>true]",
        "P=? [F at=0 & left=0 & noted>1]",
    ),
];

/// A contestant that leaves what it printed in `output`.
fn asking<'a>(
    program: &'a str,
    arguments: String,
    question: &'a str,
    output: &'a RefCell<String>,
) -> Contestant<'a> {
    Box::new(move || {
        let (sample, printed) =
            Running::start(command(program, &arguments).arg(question), "").finish();
        output.replace(printed);
        sample
    })
}

fn assert_agree(ours: &str, theirs: &str, is_exact: bool) {
    let theirs = theirs
        .split_once("value: ")
        .and_then(|parts| parts.1.lines().next())
        .expect("it has a value");
    let first = ours.split_whitespace().next().expect("it answers").trim_matches(['[', ',']);
    if is_exact {
        assert!(first.parse::<BigRational>() == theirs.parse(), "{first:.60} against {theirs:.60}");
    } else {
        let [ours, theirs] =
            [first, theirs].map(|text| text.parse::<f64>().expect("it is a decimal"));
        assert!((ours - theirs).abs() <= 2e-6 * theirs.max(1.0), "{ours} against {theirs}");
    }
}

pub(crate) fn table(is_wanted: impl Fn(&str) -> bool) {
    let Some(python) = python() else { return };
    println!("| model | mode | Storm | ours | speed |\n|---|---|---|---|---|");
    for (mode, arithmetic, flags) in [(0, "exact", ""), (1, "float", "--precision 1e-6")] {
        for (path, constants, question, property) in CONTESTS {
            let (name, constants) = (path.rsplit('/').next().unwrap_or(path), constants[mode]);
            if !is_wanted(&format!("{name} {arithmetic}")) {
                continue;
            }
            let defines = defines(constants);
            let outputs = [RefCell::default(), RefCell::default()];
            let ours =
                asking(PTSS, format!("ask {path}.ptss {defines} {flags}"), question, &outputs[0]);
            let theirs = asking(
                python,
                format!("{MODELS}/storm.py {name} {arithmetic} {constants}"),
                property,
                &outputs[1],
            );
            let first = theirs();
            let [ours, theirs] = if first.seconds < 20.0 {
                race(3, [&ours, &theirs])
            } else {
                [race(3, [&ours])[0], first]
            };
            let speed = theirs.seconds / ours.seconds;
            let [storm, speed] = if outputs[1].borrow().contains("unfinished") {
                [format!("stopped at {} s", theirs.seconds), format!("over {speed:.0}×")]
            } else {
                assert_agree(&outputs[0].borrow(), &outputs[1].borrow(), mode == 0);
                [theirs.cell(), format!("{speed:.1}×")]
            };
            println!("| `{name}{defines}` | {arithmetic} | {storm} | {} | {speed} |", ours.cell());
        }
    }
    if is_wanted("umb") {
        let file = tempfile::Builder::new()
            .suffix(".umb")
            .tempfile()
            .expect("there is a temporary folder");
        let path = file.path().display();
        let write = process(PTSS, format!("run specs/consensus.ptss -D N=6 -o {path}"));
        let load = process(python, format!("{MODELS}/storm.py {path} exact"));
        let build = process(python, format!("{MODELS}/storm.py consensus exact N=6"));
        let [write, load, build] = race(3, [&write, &load, &build]);
        load.assert_agrees(&build);
        println!(
            "\nWriting `umb` takes {:.2} s and loading it {:.2} s, where Storm builds its own in {:.2} s.",
            write.seconds, load.seconds, build.seconds
        );
    }
}
