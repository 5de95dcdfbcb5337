//! Every reader on damaged samples, and on all that the fuzzers have found.
//!
//! `tests/fuzzing/READER` has the findings, and the samples that stand nowhere else.

mod targets;

use std::path::PathBuf;

use crate::support::seeds;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn files(folder: &str, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        paths.filter(|path| is_wanted(path.file_name().unwrap().to_str().unwrap())).collect();
    paths.sort();
    paths
}

fn damage(bytes: &mut Vec<u8>, rng: &mut fastrand::Rng) {
    const WORDS: [&str; 20] = [
        "_",
        "0",
        "-1",
        "4294967295",
        "99999999999999999999",
        "1/0",
        "~",
        "\"",
        "(",
        "}",
        "é",
        "e\u{301}",
        "\u{2212}",
        "\r",
        "null",
        " fold ",
        "[]",
        "..",
        " ++ ",
        " => ",
    ];
    let [here, there] = [(); 2].map(|()| {
        let start = rng.usize(..=bytes.len());
        start..bytes.len().min(start + rng.choice([0, 1, 1, 2, 5, 20]).unwrap())
    });
    let replacement = match rng.u8(..5) {
        0 => Vec::new(),
        1 => vec![rng.u8(..)],
        2 => vec![rng.u8(b'0'..=b'4')],
        3 => rng.choice(WORDS).unwrap().into(),
        _ => bytes[there].to_vec(),
    };
    bytes.splice(here, replacement);
}

/// Some damage must be refused and some survive, or the reader's inside was not reached.
fn check(name: &str, read: fn(&[u8]) -> bool, others: Vec<PathBuf>, rounds: u64) {
    let paths = files(&format!("tests/fuzzing/{name}"), |_| true).into_iter().chain(others);
    let samples: Vec<_> =
        paths.map(|path| std::fs::read(path).unwrap()).filter(|sample| read(sample)).collect();
    let mut outcomes = [0, 0];
    for seed in seeds(rounds) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut bytes = rng.choice(&samples).expect("some sample is sound").clone();
        for _ in 0..rng.u8(1..4) {
            damage(&mut bytes, &mut rng);
        }
        let outcome = std::panic::catch_unwind(|| read(&bytes));
        outcomes[usize::from(
            outcome.unwrap_or_else(|_| panic!("seed {seed}: {}", bytes.escape_ascii())),
        )] += 1;
    }
    assert!(
        outcomes.iter().all(|&count| count > rounds / 100),
        "refused and accepted: {outcomes:?}"
    );
}

#[test]
fn specifications() {
    check(
        "specification",
        targets::specification,
        ["tests/cases/run", "tests/cases/data"]
            .into_iter()
            .flat_map(|folder| files(folder, |name| name.ends_with(".ptss")))
            .collect(),
        800,
    );
}

#[test]
fn formulas() {
    check("formula", targets::formula, Vec::new(), 5000);
}

#[test]
fn aut_files() {
    check("aut", targets::aut, Vec::new(), 3000);
}

#[test]
fn pts_files() {
    check("pts", targets::pts, files("tests/fixtures", |name| name.ends_with(".pts")), 3000);
}

#[test]
fn journals() {
    check(
        "journal",
        targets::journal,
        files("tests/fixtures", |name| name.ends_with(".journal")),
        400,
    );
}

#[test]
fn proofs() {
    check("proof", targets::proof, files("tests/fixtures", |name| name.ends_with(".json")), 600);
}
