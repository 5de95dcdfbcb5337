//! Relations as results: `ptss facts`, `--view facts`, edits to tables, and proofs of rows.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Dialogue, Ran, assert_refused, folder, ptss};

const ROUTES: &str =
    "rel edge(int, int) from \"edges.csv\"  rel reach(int, int)  rel source(int)  var i, j, k: int
    fact reach(i, j) where edge(i, j)
    fact reach(i, k) where reach(i, j), edge(j, k)
    fact source(i) where edge(i, _), not reach(_, i)
    op P  init P";

fn routes() -> tempfile::TempDir {
    folder(&[("s.ptss", ROUTES), ("edges.csv", "1,2\n2,3\n")])
}

fn command(folder: &Path, arguments: &str) -> Ran {
    ptss(folder, arguments.split(' '), "")
}

#[test]
fn rows_are_listed_in_each_format() {
    let files = routes();
    for (arguments, expected) in [
        ("", "edge(1, 2)\nedge(2, 3)\nreach(1, 2)\nreach(1, 3)\nreach(2, 3)\nsource(1)\n"),
        (" source edge source", "edge(1, 2)\nedge(2, 3)\nsource(1)\n"),
        (" reach --format summary", "records: 3\n"),
        (" reach --format csv", "1,2\n1,3\n2,3\n"),
        (" source --format jsonl", "{\"relation\": \"source\", \"values\": [1]}\n"),
    ] {
        let ran = command(files.path(), &format!("facts s.ptss{arguments}"));
        assert_eq!((ran.out.as_str(), ran.code), (expected, 0), "{}", ran.err);
    }
    assert_refused(&command(files.path(), "facts s.ptss raech"), 2, &["raech", "reach"]);
    assert_refused(&command(files.path(), "facts s.ptss --format csv"), 2, &["one relation"]);
}

#[test]
fn a_csv_reads_back_and_has_no_formula() {
    let declarations = "label a, b[int, int]  rel r(int, rat, bool, label)";
    let facts = "fact r(-1, -1/3, true, ~a)  fact r(1234, 1234/1000, false, b[1, -2])  fact r(0, -2, true, a)";
    let files = folder(&[
        ("s.ptss", format!("{declarations} {facts}")),
        ("back.ptss", format!("{declarations} from \"r.csv\"")),
    ]);
    assert_eq!(command(files.path(), "facts s.ptss -o r.csv").code, 0);
    let rows = command(files.path(), "facts s.ptss");
    assert_eq!(rows.out.lines().count(), 3, "{}", rows.err);
    assert_eq!(command(files.path(), "facts back.ptss"), rows);
    let table = std::fs::read_to_string(files.path().join("r.csv")).unwrap();
    for cell in table.split([',', '\n', '"']).filter(|cell| cell.starts_with(['=', '+', '-', '@']))
    {
        assert!(cell.parse::<i64>().is_ok(), "`{cell}` is a formula in:\n{table}");
    }
}

fn rows(list: &Value) -> Vec<String> {
    let show = |row: &Value| format!("{}{}", row["relation"].as_str().unwrap(), row["values"]);
    list.as_array().unwrap().iter().map(show).collect()
}

#[test]
fn a_row_of_a_table_can_be_removed_and_stays_removed_after_a_restart() {
    let files = routes();
    let start = || Dialogue::start(files.path(), "stream s.ptss --view facts --journal j");
    let mut stream = start();
    assert_eq!(rows(&stream.reply()["added"]).len(), 6);
    let reply = stream.ask(json!({"remove": ["fact edge(1, 2)"]}));
    assert_eq!(rows(&reply["removed"]), ["edge[1,2]", "reach[1,2]", "reach[1,3]", "source[1]"]);
    assert_eq!(rows(&reply["added"]), ["source[2]"]);
    for absent in ["fact edge(1, 2)", "fact reach(2, 3)"] {
        assert!(stream.ask(json!({"remove": [absent]}))["error"].is_string(), "{absent}");
    }
    drop(stream);
    let mut stream = start();
    assert_eq!(rows(&stream.reply()["added"]), ["edge[2,3]", "reach[2,3]", "source[2]"]);
    let reply = stream.ask(json!({"add": ["rel edge(int, int) from \"edges.csv\""]}));
    assert_eq!(rows(&reply["added"]), ["edge[1,2]", "reach[1,2]", "reach[1,3]", "source[1]"]);
}

#[test]
fn a_row_is_proved_down_to_tables_and_absences() {
    let files = routes();
    let explain =
        |row, format| ptss(files.path(), ["explain", "s.ptss", row, "--format", format], "");
    let verify = |proof: &str| ptss(files.path(), ["verify", "s.ptss", "--proof", "-"], proof);
    let texts = ["reach(1, 3)", "source(1)", "source(2)", "edge(3, 1)"].map(|row| {
        let ran = explain(row, "text");
        format!("exit {}\n{}{}", ran.code, ran.out, ran.err)
    });
    insta::assert_snapshot!(texts.join("\n"));

    let [reach, source] = ["reach(1, 3)", "source(1)"].map(|row| explain(row, "json").out);
    assert_eq!(verify(&reach).out, "valid: reach(1, 3)\n");
    assert_eq!(verify(&source).out, "valid: source(1)\n");
    // The same proofs, against a table that lacks one row and has another.
    std::fs::write(files.path().join("edges.csv"), "1,2\n2,1\n").unwrap();
    for proof in [reach, source] {
        let ran = verify(&proof);
        assert!(ran.code == 1 && ran.out.starts_with("invalid: node"), "{}{}", ran.out, ran.err);
    }
}

#[test]
fn a_proof_of_version_2_verifies() {
    let arguments = "verify tests/fixtures/proof-2.ptss --proof tests/fixtures/proof-2.json";
    assert_eq!(command(Path::new("."), arguments).out, "valid: open(1, 3)\n");
}
