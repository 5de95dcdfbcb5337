//! The protocol of `ptss stream`.

use serde_json::{Value, json};

use crate::support::{Dialogue, assert_refused, folder, ptss};

const BASE: &str = r#"import "std/ccs"  import "lib.ptss"  label a, b
    op P[n: int]  var n: int  var x: term  var mu: dist
    def A = a.{1/2: B, 1/2: A}  init A"#;
const LIBRARY: &str =
    "import \"std/core\"  label b  const K = 1  def B = if K == 1 then b.nil else nil";

fn start(flags: &str) -> (tempfile::TempDir, Dialogue, Value) {
    let files = folder(&[
        ("s.ptss", BASE),
        ("lib.ptss", LIBRARY),
        ("more.ptss", "op M label m rule m: M -m-> M init M"),
    ]);
    let mut stream = Dialogue::start(files.path(), &format!("stream s.ptss {flags}"));
    let first = stream.reply();
    (files, stream, first)
}

fn step(source: &str, label: &str, target: &str) -> Value {
    json!({"source": source, "label": label, "target": [{"probability": "1", "term": target}], "undefined": false})
}

/// A reply without its time.
fn timeless(mut reply: Value) -> Value {
    assert!(
        reply.as_object_mut().unwrap().remove("micros").is_some_and(|micros| micros.is_u64()),
        "{reply}"
    );
    reply
}

fn size(reply: &Value) -> [Option<u64>; 3] {
    ["epoch", "states", "transitions"].map(|field| reply[field].as_u64())
}

#[test]
fn replies_have_the_documented_shape() {
    let (_files, mut stream, first) = start("");
    assert_eq!(
        (size(&first), first["added"][1].clone(), first["removed"].clone()),
        ([0, 3, 2].map(Some), step("B", "b", "nil"), json!([]))
    );
    assert_eq!(
        timeless(stream.ask(json!({"add": ["rule idle: x -/_-> => P[0] -a-> x", "universe nil", "init P[0]"], "remove": ["init A"]}))),
        json!({"epoch": 1, "added": [step("P[0]", "a", "nil")], "removed": first["added"], "states": 2, "transitions": 1, "undefined": 0})
    );
    assert_eq!(
        stream.ask(json!({"step": "(B) || nil"})),
        json!({"epoch": 1, "steps": [step("B || nil", "b", "nil || nil")]})
    );
    assert_eq!(size(&stream.ask("\n\u{feff}{}\r")), [2, 2, 1].map(Some));
    drop(stream.child.stdin.take());
    assert_eq!((stream.out.next().is_none(), stream.child.wait().unwrap().code()), (true, Some(0)));
}

#[test]
fn a_transition_that_becomes_true_is_removed_and_added() {
    let (_files, mut stream, _) = start("");
    let doubtful = stream.ask(json!({"add": ["rule liar: nil -/a-> => nil -a-> nil"]}));
    let sure = stream.ask(json!({"add": ["rule sure: nil -a-> nil"]}));
    assert_eq!(
        (&doubtful["undefined"], &doubtful["added"][0]["undefined"]),
        (&json!(1), &json!(true))
    );
    assert_eq!(
        (&sure["removed"], &sure["added"]),
        (&doubtful["added"], &json!([step("nil", "a", "nil")]))
    );
}

#[test]
fn imported_statements_and_imports_can_be_edited() {
    let (_files, mut stream, _) = start("--summary -D K=2");
    for (epoch, (request, states, transitions)) in (1..).zip([
        (json!({"add": ["const K = 1"]}), 3, 2),
        (json!({"add": ["label b", "def B = b.b.A"]}), 3, 3),
        (json!({"add": ["rule act: a.mu -a-> nil"]}), 2, 1),
        (json!({"add": ["import \"more.ptss\""]}), 3, 2),
        (json!({"remove": ["import \"more.ptss\""]}), 2, 1),
        (json!({"add": ["import \"more.ptss\"", "init P[1 + 1]"], "remove": ["init (A)"]}), 2, 1),
        (json!({"remove": ["init P[2]", "op P", "var n: int"]}), 1, 1),
    ]) {
        assert_eq!(
            timeless(stream.ask(&request)),
            json!({"epoch": epoch, "states": states, "transitions": transitions, "undefined": 0}),
            "{request}"
        );
    }
}

#[test]
fn an_import_comes_and_goes_around_the_statements_that_edits_gave() {
    let (files, mut stream, _) = start("");
    let reply = stream.ask(json!({"add": ["rule m: A -a-> A", "import \"more.ptss\""]}));
    assert_eq!(reply["added"], json!([step("A", "a", "A")]), "{reply}");
    std::fs::remove_file(files.path().join("more.ptss")).unwrap();
    let reply = stream.ask(json!({"remove": ["import \"more.ptss\""]}));
    assert_eq!((&reply["epoch"], &reply["removed"]), (&json!(2), &json!([])), "{reply}");
}

#[test]
fn declaring_a_symbol_anew_changes_only_what_prints_differently() {
    let (_files, mut stream, _) = start("");
    stream.ask(json!({"add": ["label s[int]", "init s[1].P[1] + nil"]}));
    for statement in ["op plus(x, y) infix \"+\" left 11", "label s[rat]", "op P[n: rat]"] {
        let reply = stream.ask(json!({"add": [statement]}));
        assert_eq!((&reply["added"], &reply["removed"]), (&json!([]), &json!([])), "{reply}");
    }
}

#[test]
fn a_state_that_an_edit_cuts_off_may_run_away() {
    let (_files, mut stream, _) = start("--max-premise-depth 1000000000 --max-memory 500M");
    stream.ask(json!({"add": ["def B = b.P[0]"]}));
    let reply = stream
        .ask(json!({"add": ["def B = b.nil", "rule down: P[n + 1] -a-> mu => P[n] -a-> mu"]}));
    assert_eq!(reply["added"], json!([step("B", "b", "nil")]), "{reply}");
}

#[test]
fn a_journal_never_depends_on_two_texts_of_one_file() {
    let (files, mut stream, _) = start("--journal j");
    let reload = json!({"add": ["rel r(int) from \"r.csv\""]});
    std::fs::write(files.path().join("r.csv"), "1").unwrap();
    assert_eq!(stream.ask(&reload)["epoch"], 1);
    std::fs::write(files.path().join("r.csv"), "2").unwrap();
    assert!(stream.ask(&reload)["error"].as_str().unwrap().contains("earlier text"));
    drop(stream);
    std::fs::write(files.path().join("r.csv"), "1").unwrap();
    assert_eq!(Dialogue::start(files.path(), "stream s.ptss --journal j").reply()["epoch"], 1);
}

#[test]
fn a_request_that_fails_changes_nothing() {
    let (_files, mut stream, _) =
        start("--max-states 500 --max-premise-depth 500 --max-call-depth 500");
    let add =
        |statements: &[&str]| json!({"add": statements, "remove": ["rule par_left"]}).to_string();
    let failures = [
        ("nonsense".to_owned(), "not a JSON object"),
        (r#"{"add": "init A"}"#.to_owned(), "expected a sequence"),
        (r#"{"ad": []}"#.to_owned(), "unknown field `ad`"),
        (r#"{"step": "A", "add": []}"#.to_owned(), "cannot be combined"),
        (r#"{"step": "Z"}"#.to_owned(), "`Z`"),
        (r#"{"step": "P[1 % 0]"}"#.to_owned(), "division by zero"),
        (r#"{"remove": ["label a"]}"#.to_owned(), "s.ptss:3"),
        (r#"{"remove": ["rule par_lefft"]}"#.to_owned(), "did you mean `par_left`"),
        (r#"{"remove": ["op A"]}"#.to_owned(), "write `def A`"),
        (r#"{"remove": ["init B", "universe", ""]}"#.to_owned(), "no such `init`"),
        (add(&["rule broken: x -nope-> x"]), "`nope`"),
        (add(&["import \"none.ptss\""]), "none.ptss"),
        (add(&["const K = true"]), "lib.ptss:1"),
        (add(&["def B = b.{1/3: A}"]), "sum to 1/3"),
        (add(&["rel r(int) fact r(1 % n) where n in 0..1", "init P[0]"]), "division by zero"),
        (add(&["fun f(n: int): int = f(n) const K = f(0)"]), "--max-call-depth"),
        (add(&["rule up: P[n] -a-> P[n + 1]", "def B = b.P[0]"]), "--max-states"),
        (
            add(&["rule down: P[n + 1] -a-> mu => P[n] -a-> mu", "def B = P[0]"]),
            "--max-premise-depth",
        ),
    ];
    for (epoch, (request, cause)) in (0..).step_by(2).zip(failures) {
        let reply = stream.ask(&request);
        assert!(
            reply["error"]
                .as_str()
                .is_some_and(|error| error.contains(cause) && !error.contains('\x1b')),
            "{request}: {reply}"
        );
        assert_eq!(reply, json!({"epoch": epoch, "error": reply["error"]}));
        let reply = stream.ask(json!({"add": ["init B || nil"]}));
        assert_eq!(
            (size(&reply), &reply["added"]),
            ([epoch + 1, 5, 3].map(Some), &json!([step("B || nil", "b", "nil || nil")])),
            "{request}"
        );
        assert_eq!(
            size(&stream.ask(json!({"remove": ["init B || nil"]}))),
            [epoch + 2, 3, 2].map(Some)
        );
    }
}

#[test]
fn time_and_memory_are_limited_for_each_request() {
    for (flags, cause) in [("--timeout 1.5", "--timeout"), ("--max-memory 200M", "--max-memory")] {
        let (_files, mut stream, _) = start(flags);
        let reply = stream.ask(json!({"add": ["rule up: P[n] -a-> P[n + 1]", "init P[0]"]}));
        assert!(reply["error"].as_str().unwrap().contains(cause), "{reply}");
        let reply =
            stream.ask(json!({"add": ["rule up: P[n] -a-> P[n + 1] where n < 9999", "init P[0]"]}));
        assert_eq!(size(&reply), [1, 10_003, 10_001].map(Some), "{}", reply["error"]);
    }
}

#[test]
fn a_fault_in_a_state_that_the_same_edit_cuts_off_does_not_count() {
    let (_files, mut stream, _) = start("--summary --max-premise-depth 500");
    assert_eq!(
        size(&stream.ask(json!({"add": ["def A = a.nil", "def B = b.{1/3: A}"]}))),
        [1, 2, 1].map(Some)
    );
    assert!(stream.ask(json!({"step": "B"}))["error"].as_str().unwrap().contains("1/3"));
    assert_eq!(
        size(&stream.ask(json!({"add": ["def A = a.B", "def B = nil"]}))),
        [2, 2, 1].map(Some)
    );
    let endless = json!({"add": ["def A = a.A", "def B = P[0]", "rule down: P[n + 1] -a-> mu => P[n] -a-> mu"]});
    assert_eq!(size(&stream.ask(endless)), [3, 1, 1].map(Some));
}

#[test]
fn views_and_the_frontier_show_in_replies() {
    let (_files, mut stream, first) = start("--view strata --depth 1");
    assert_eq!(
        (&first["added"][0], &first["frontier"]),
        (&json!({"term": "A", "label": "a", "stratum": 0}), &json!(1))
    );
    let reply = stream.ask(json!({"add": ["rule liar: A -/b-> => A -b-> A"]}));
    assert_eq!(
        (&reply["added"], &reply["cycle"]),
        (&json!([{"term": "A", "label": "b", "stratum": null}]), &json!(["A -b-> needs A -/b->"]))
    );
    assert_eq!(stream.ask(json!({"remove": ["rule liar"]})).get("cycle"), None);

    let (_files, mut stream, _) = start("--view instances");
    let reply = stream.ask(json!({"add": ["rule r: B -b-> x, A -/b-> => nil -a-> x where true", "rule r2: nil -b-> A"]}));
    assert_eq!(
        reply["added"][0],
        json!({"rule": "r", "premises": ["A -/b->", "B -b-> nil"], "conclusion": step("nil", "a", "nil")})
    );
}

#[test]
fn a_bad_base_is_refused() {
    let files = folder(&[("s.ptss", "init P")]);
    assert_refused(&ptss(files.path(), ["stream", "s.ptss"], "{}"), 2, &["s.ptss:1:6"]);
}
