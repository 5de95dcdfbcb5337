//! The flags, outputs and exit codes of `ptss run`.

use std::io::{BufRead, BufReader};
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{assert_refused, command, folder, ptss, run, summary};

const COIN: &str = r#"import "std/core" label a, b  const P = 1/3  universe size 2: nil, b._  init a.{P: b.nil, 1 - P: nil}"#;

#[test]
fn json_lines_have_the_documented_shape() {
    let ran = run(COIN, "--format jsonl");
    assert_eq!(
        ran.out.lines().next().unwrap(),
        r#"{"source": "a.{1/3: b.nil, 2/3: nil}", "label": "a", "target": [{"probability": "1/3", "term": "b.nil"}, {"probability": "2/3", "term": "nil"}], "undefined": false}"#
    );
    let ran = run(
        r#"label a op c op less(x, y) infix "\" left 1 rule liar: c -/a-> => c -a-> c \ c init c"#,
        "--format jsonl",
    );
    let expected = json!({"source": "c", "label": "a", "target": [{"probability": "1", "term": "c \\ c"}], "undefined": true});
    assert_eq!((serde_json::from_str::<Value>(&ran.out).unwrap(), ran.code), (expected, 1));
}

#[test]
fn a_summary_counts_undefined_transitions_apart() {
    let ran =
        ptss(Path::new("."), ["run", "tests/cases/run/incomplete.ptss", "--format", "summary"], "");
    assert_eq!(
        (ran.out.as_str(), ran.code),
        ("states: 3\ntransitions: 1\nbranches: 1\nundefined: 4\n", 1)
    );
    assert!(ran.err.contains("incomplete"));
}

#[test]
fn given_roots_replace_init_and_add_up() {
    let files = folder(&[
        ("coin.ptss", COIN),
        ("terms.txt", "// roots\n\n~a.nil\n  tau.nil  \n"),
        ("bad.txt", "nil\na.\nnil"),
    ]);
    let run = |arguments: &[&str]| {
        ptss(files.path(), ["run", "coin.ptss"].iter().chain(arguments).copied(), "")
    };
    assert_eq!(run(&["a.nil", "a.nil + nil"]).out, "a.nil -a-> nil\na.nil + nil -a-> nil\n");
    assert_eq!(
        run(&["a.nil", "--terms", "terms.txt", "--universe"]).out,
        "a.nil -a-> nil\n~a.nil -~a-> nil\ntau.nil -tau-> nil\nb.nil -b-> nil\n"
    );
    assert_refused(&run(&["--terms", "bad.txt"]), 2, &["bad.txt:2:3"]);
    assert_refused(&run(&["--terms", "none.txt"]), 2, &["none.txt"]);
    assert_refused(&run(&[""]), 2, &["no term"]);
}

#[test]
fn depth_counts_the_frontier_and_says_so() {
    for (depth, expected, frontier) in
        [(0, summary(1, 0, 0), "1 of the 1"), (1, summary(3, 1, 2), "2 of the 3")]
    {
        let ran = run(COIN, &format!("--depth {depth} --format summary"));
        assert_eq!((ran.out, ran.code), (expected, 0));
        assert!(ran.err.contains(frontier), "{}", ran.err);
    }
    assert_eq!(run(COIN, "--depth 2").err, "");
}

#[test]
fn constants_are_overridden_within_their_sort() {
    assert_eq!(run(COIN, "-D P=1/2 -D P=0").out, "a.nil -a-> nil\n");
    assert_refused(&run(COIN, "-D P=true"), 2, &["a rational is needed"]);
    assert_refused(&run(COIN, "-D p=1"), 2, &["did you mean `P`"]);
    assert_refused(&run(COIN, "-D P="), 2, &["expected a value"]);
    assert_refused(&run(COIN, "-D P"), 2, &["NAME=VALUE"]);
}

#[test]
fn bad_flags_are_usage_errors() {
    for flags in [
        "--workers 0",
        "--workers 99999",
        "--timeout nan",
        "--max-memory lots",
        "--format yaml",
        "--depth x",
    ] {
        assert_refused(&run(COIN, flags), 2, &[flags.split(' ').next().unwrap()]);
    }
    assert_refused(&ptss(Path::new("."), ["run", "missing.ptss"], ""), 2, &["missing.ptss"]);
}

#[test]
fn an_output_file_is_replaced_only_by_a_whole_result() {
    let files = folder(&[("coin.ptss", COIN), ("old.jsonl", "old")]);
    let run = |arguments: &str| {
        ptss(files.path(), ["run", "coin.ptss"].into_iter().chain(arguments.split(' ')), "")
    };
    let read = || std::fs::read_to_string(files.path().join("old.jsonl")).unwrap();
    assert_refused(&run("-o old.jsonl --max-states 1"), 3, &["--max-states"]);
    assert_refused(&run("-o old.jsonl -D P=2"), 2, &["negative"]);
    assert_refused(&run("-o new.yaml"), 2, &["--format"]);
    assert_refused(&run("-o nowhere/new.txt"), 2, &["nowhere/new.txt"]);
    assert_eq!(read(), "old");
    assert_eq!((run("-o old.jsonl").out, read()), (String::new(), run("--format jsonl").out));
    assert_eq!((run("-o old.jsonl --format summary").code, read()), (0, summary(3, 2, 3)));
    assert_eq!(std::fs::read_dir(files.path()).unwrap().count(), 2);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    assert_refused(&run(COIN, "-o /dev/full"), 2, &["cannot write"]);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let mut child = command().args(["run", "specs/consensus.ptss", "-D", "N=3"]).spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(first.contains("-flip->"));
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn numbered_roots_in_a_file_are_read_and_checked_as_any_others() {
    let text = "label a  op P[i: int, j: int]  var i, j: int  rule r: P[i, j] -a-> P[i, j]";
    let run = |roots: &str| {
        let files = folder(&[("s.ptss", text), ("roots", roots)]);
        ptss(files.path(), ["run", "s.ptss", "--terms", "roots"], "")
    };
    let expected =
        ["P[1, 2]", "P[3, 4]", "P[-5, 6]", "P[7, 8]"].map(|term| format!("{term} -a-> {term}\n"));
    assert_eq!(
        crate::support::lines(&run("P[1, 2]\nP[3,4]\nP[-5, 6]\nP[007,  8]").out),
        crate::support::lines(&expected.concat())
    );
    for wrong in ["P[1]", "P[1, +2]", "P[1, ]", "P[1, 99999999999999999999]"] {
        assert_refused(&run(&format!("P[1, 2]\n{wrong}")), 2, &["roots:2"]);
    }
}
