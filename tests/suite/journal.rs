//! `ptss stream --journal`.

use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Dialogue, Ran, assert_refused, folder, ptss, seeds};

const BASE: &str = "label a  op P[n: int]  const N = 0  init P[N]\n";
const COMMAND: &str = "stream s.ptss --journal j --summary";

fn edit(number: u64) -> String {
    format!("{}\n", json!({"add": [format!("init P[{number}]")]}))
}

fn stream(folder: &Path, requests: &str) -> Ran {
    ptss(folder, COMMAND.split(' '), requests)
}

/// The epoch of the first reply, which must have one state for each edit and one for the base.
#[track_caller]
fn resumed(ran: &Ran) -> u64 {
    let first: Value =
        serde_json::from_str(ran.out.lines().next().unwrap_or_else(|| panic!("{}", ran.err)))
            .unwrap();
    assert_eq!(first["states"].as_u64(), first["epoch"].as_u64().map(|epoch| epoch + 1));
    first["epoch"].as_u64().unwrap()
}

#[test]
fn a_restart_resumes_with_the_edits_that_succeeded() {
    let files = folder(&[("s.ptss", BASE)]);
    stream(
        files.path(),
        &[&edit(1), "{\"add\": [\"init Q\"]}\n", "{\"step\": \"P[9]\"}\n", &edit(2)].concat(),
    );
    assert_eq!(resumed(&stream(files.path(), &edit(3))), 2);
    assert_eq!(resumed(&stream(files.path(), "")), 3);
}

#[test]
fn killing_the_process_loses_no_answered_edit() {
    let files = folder(&[("s.ptss", BASE)]);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut answered = 0;
    for _ in seeds(30) {
        let mut running = Dialogue::start(files.path(), COMMAND);
        let is_past_start = rng.u8(0..5) > 0;
        if is_past_start {
            let first = running.reply();
            let epoch = first["epoch"].as_u64().unwrap();
            assert!(
                (answered..=answered + 1).contains(&epoch) && first["states"] == epoch + 1,
                "{first} after {answered}"
            );
            running
                .child
                .stdin
                .as_mut()
                .unwrap()
                .write_all((epoch + 1..epoch + 60).map(edit).collect::<String>().as_bytes())
                .unwrap();
            answered = epoch + (0..rng.u64(0..10)).map(|_| running.reply()).count() as u64;
        }
        std::thread::sleep(std::time::Duration::from_micros(rng.u64(0..4000)));
        running.child.kill().unwrap();
        answered += if is_past_start { running.out.by_ref().count() as u64 } else { 0 };
    }
    assert!(answered > 30);
}

#[test]
fn a_torn_last_record_is_dropped_and_damage_is_reported() {
    let files = folder(&[("s.ptss", BASE)]);
    stream(files.path(), &[edit(1), edit(2), edit(3)].concat());
    let whole = std::fs::read(files.path().join("j")).unwrap();
    let with = |bytes: &[u8], requests: &str| {
        std::fs::write(files.path().join("j"), bytes).unwrap();
        stream(files.path(), requests)
    };
    for len in (0..whole.len()).step_by(7).chain([whole.len() - 1]) {
        let ran = with(&whole[..len], &edit(9));
        let lines = whole[..len].iter().filter(|&&byte| byte == b'\n').count() as u64;
        assert_eq!(resumed(&ran), lines.saturating_sub(1));
        assert_eq!(
            ran.err.contains("cut short"),
            lines > 0 && whole[len - 1] != b'\n',
            "{}",
            ran.err
        );
        assert_eq!(resumed(&stream(files.path(), "")), lines.max(1));
    }
    for position in (0..whole.len()).step_by(5).chain([whole.len() - 1]) {
        let mut damaged = whole.clone();
        damaged[position] ^= 0x10;
        assert_refused(&with(&damaged, ""), 2, &["journal `j`", "damaged"]);
        assert_eq!(std::fs::read(files.path().join("j")).unwrap(), damaged);
    }
    let lines: Vec<_> = whole.split_inclusive(|&byte| byte == b'\n').collect();
    assert_refused(&with(&[lines[0], lines[1], lines[3]].concat(), ""), 2, &["damaged at line 3"]);
    assert_refused(&with(b"ptss journal 2 anything\n", ""), 2, &["version 2", "newer"]);
    assert_refused(&with(b"my notes", ""), 2, &["not a journal"]);
}

#[test]
fn a_changed_base_or_file_is_noticed() {
    let files = folder(&[
        ("s.ptss", "import \"base.ptss\""),
        ("base.ptss", BASE),
        ("more.ptss", "op M init M"),
    ]);
    stream(files.path(), r#"{"add": ["import \"more.ptss\""]}"#);
    assert_refused(
        &ptss(files.path(), COMMAND.split(' ').chain(["-D", "N=5"]), ""),
        2,
        &["another base"],
    );
    assert_eq!(resumed(&stream(files.path(), "")), 1);
    std::fs::write(files.path().join("more.ptss"), "op N init N").unwrap();
    assert_refused(&stream(files.path(), ""), 2, &["line 2", "changed"]);
    std::fs::write(files.path().join("base.ptss"), BASE.replace('0', "7")).unwrap();
    assert_refused(&stream(files.path(), ""), 2, &["another base"]);
}

#[test]
fn a_second_writer_is_refused() {
    let files = folder(&[("s.ptss", BASE)]);
    let mut first = Dialogue::start(files.path(), COMMAND);
    first.reply();
    assert_refused(&stream(files.path(), &edit(1)), 2, &["in use"]);
    assert_eq!(first.ask(edit(1))["epoch"], 1);
}

#[test]
fn a_journal_of_version_1_opens_whole() {
    let files = folder(&[
        ("s.ptss", include_str!("../fixtures/journal-1.ptss")),
        ("j", include_str!("../fixtures/journal-1.journal")),
    ]);
    let ran = ptss(files.path(), ["stream", "s.ptss", "--journal", "j", "-D", "N=2"], "");
    let first: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{}", ran.err));
    let added: Vec<_> = first["added"]
        .as_array()
        .unwrap()
        .iter()
        .map(|transition| {
            [&transition["source"], &transition["label"]].map(|field| field.as_str().unwrap())
        })
        .collect();
    assert_eq!((&first["epoch"], added), (&json!(3), vec![["P[2]", "é"], ["P[3]", "é"]]));
}
