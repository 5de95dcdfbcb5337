//! `ptss bench`. Its times are only required to be there.

use std::path::Path;

use serde_json::Value;

use crate::support::{assert_refused, ptss};

const SPECIFICATION: &str = "import \"std/ccs\"  label a, stop  op up[n: int]  op halt  var n: int
    rule halt: halt -stop-> halt
    rule up: halt -/stop-> => up[n] -a-> up[n + 1]
    def P = a.P
    init P || ~a.nil, up[0]";

fn bench(flags: &str) -> crate::support::Ran {
    ptss(Path::new("."), ["bench", "-"].into_iter().chain(flags.split_whitespace()), SPECIFICATION)
}

#[test]
fn it_counts_instances_and_times_each_rule() {
    let ran = bench("--runs 2 --workers 3 --max-states 1000 --format json");
    let results: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{}", ran.err));
    let counts = ["states", "transitions", "runs"].map(|name| results[name].as_u64().unwrap());
    assert_eq!((counts, ran.code), ([3, 4, 2], 0));
    let workers: Vec<_> = results["scaling"]
        .as_array()
        .unwrap()
        .iter()
        .map(|timing| timing["workers"].as_u64().unwrap())
        .collect();
    assert_eq!(workers, [1, 2, 3]);
    assert!(
        results["peak_bytes"].as_u64() > Some(0)
            && results["scaling"][0]["instances_per_second"].as_f64() > Some(0.0)
    );

    let rules = results["rules"].as_array().unwrap();
    let rule = |name: &str| rules.iter().find(|rule| rule["name"] == name).unwrap();
    for (name, instances) in [
        ("par_left", 2),
        ("par_right", 1),
        ("par_talk", 1),
        ("P", 1),
        ("act", 2),
        ("halt", 1),
        ("up", 0),
    ] {
        assert_eq!(rule(name)["instances"], instances, "{name}");
    }
    assert_eq!(results["instances"], 8);
    assert!(rules.is_sorted_by(|left, right| left["share"].as_f64() >= right["share"].as_f64()));
    assert!(rule("par_talk")["remove_seconds"].is_f64() && rule("up")["restore_seconds"].is_f64());
    assert!(rule("P")["remove_seconds"].is_null() && rule("P")["place"]["line"] == 4);
    assert!(rule("halt")["error"].as_str().unwrap().contains("more than 1000 states"));
}

#[test]
fn a_removal_that_never_ends_is_given_up() {
    let ran = bench("--runs 1");
    for words in [
        "3 states, 4 transitions, 8 rule instances",
        "transitions/s",
        "rule par_talk",
        "without rule halt: limit reached",
    ] {
        assert!(ran.out.contains(words), "no `{words}` in:\n{}{}", ran.out, ran.err);
    }
}

#[test]
fn a_system_beyond_the_limits_is_refused() {
    assert_refused(&bench("--max-states 2"), 3, &["--max-states"]);
}
