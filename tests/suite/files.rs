//! What is read as what, and what `-o` may and may not write to.
#![cfg(unix)]

use std::path::Path;

use crate::support::{assert_refused, folder, shell, summary};

const COIN: &str = "import \"std/core\" label a, b  init a.{1/2: b.nil, 1/2: nil}";

fn text(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn a_saved_system_is_known_by_its_content() {
    let files = folder(&[("s.ptss", COIN), ("spec.aut", COIN)]);
    let run = |script: &str| shell(files.path(), script);
    run("ptss run s.ptss --format aut >x.aut.txt; ptss run s.ptss --format pts >binary.ptss");
    for input in ["x.aut.txt", "binary.ptss", "spec.aut", "- <x.aut.txt", "- <binary.ptss"] {
        assert_eq!(run(&format!("ptss minimize --format summary {input}")).out, summary(3, 2, 3));
    }
    for script in [
        "cat x.aut.txt | ptss sat - 0 '<a>true'",
        "cat binary.ptss | ptss sat /dev/stdin 0 '<a>true'",
        "cat x.aut.txt | ptss bisim binary.ptss -",
        "ptss bisim x.aut.txt 1 1",
    ] {
        assert_eq!(run(script).code, 0, "{script}");
    }
    assert_eq!(run("ptss bisim x.aut.txt 0 1").code, 1);
    assert_refused(&run("ptss bisim x.aut.txt 0 7"), 2, &["`7` is no state"]);
    assert_refused(&run("ptss bisim x.aut.txt spec.aut"), 2, &["`spec.aut` is a specification"]);
    for command in ["run", "check", "stream", "latex"] {
        assert_refused(&run(&format!("ptss {command} binary.ptss")), 2, &["is a saved system"]);
    }
}

#[test]
fn a_format_without_a_reader_is_named() {
    let files = folder(&[("s.ptss", COIN)]);
    for ending in ["drn", "tra", "lab", "sta", "dot", "html", "jsonl", "summary"] {
        shell(files.path(), &format!("ptss run s.ptss -o m.{ending}"));
        for command in ["convert -", "minimize -", "sat - 0 true", "run -"] {
            let ran = shell(files.path(), &format!("ptss {command} <m.{ending}"));
            assert_refused(&ran, 2, &["is only written"]);
        }
    }
}
