//! `ptss instances`, `ptss strata` and `ptss closure`.

use std::path::Path;

use crate::support::{Ran, assert_refused, ptss};

fn view(command: &str, case: &str, flags: &str) -> Ran {
    ptss(
        Path::new("tests/cases/run"),
        [command, &format!("{case}.ptss")].into_iter().chain(flags.split_whitespace()),
        "",
    )
}

#[track_caller]
fn assert_lists(ran: Ran, code: i32, expected: &[&str]) {
    assert_eq!(
        (ran.out.lines().collect::<Vec<_>>(), ran.code),
        (expected.to_vec(), code),
        "{}",
        ran.err
    );
}

#[test]
fn instances_go_down_to_the_axioms_and_name_their_sets() {
    assert_lists(
        view("instances", "threshold", "test(a.{2/3:b.nil,1/3:nil})"),
        0,
        &[
            "act: a.{2/3: b.nil, 1/3: nil} -a-> {2/3: b.nil, 1/3: nil}",
            "act: b.nil -b-> nil",
            "at_least: a.{2/3: b.nil, 1/3: nil} -a-> {2/3: b.nil, 1/3: nil}, b.nil -/c->, b.nil -b-> nil, \
             prob({2/3: b.nil, 1/3: nil}, {b.nil}) >= 1/2 => test(a.{2/3: b.nil, 1/3: nil}) -at_least-> nil",
            "over: a.{2/3: b.nil, 1/3: nil} -a-> {2/3: b.nil, 1/3: nil}, b.nil -/c->, b.nil -b-> nil, \
             prob({2/3: b.nil, 1/3: nil}, {b.nil}) > 1/2 => test(a.{2/3: b.nil, 1/3: nil}) -over-> nil",
        ],
    );
    assert_lists(
        view("instances", "incomplete", "liar"),
        1,
        &["? liar: liar -/a-> => liar -a-> liar"],
    );
    assert_lists(view("instances", "unasked_fault", "--format summary"), 0, &["records: 2"]);
}

#[test]
fn strata_are_least_or_a_cycle_is_shown() {
    assert_lists(view("strata", "two_models", ""), 0, &["0: f -a->", "1: f -b->"]);
    let cycle =
        ["cycle through a negative premise:", "  f -a-> needs f -/b->", "  f -b-> needs f -/a->"];
    assert_lists(view("strata", "complete_not_stratified", ""), 1, &cycle);
    assert_lists(
        view("strata", "game", "At[5] --format jsonl"),
        1,
        &[r#"{"cycle": ["At[5] -win-> needs At[6] -/win->","At[6] -win-> needs At[5] -/win->"]}"#],
    );
}

#[test]
fn the_closure_has_what_is_provable_whether_or_not_it_is_true() {
    assert_lists(
        view("closure", "complete_not_stratified", ""),
        0,
        &["f -/b-> => f -a-> f", "f -/a->, f -/c-> => f -b-> f", "f -c-> f"],
    );
    assert_lists(
        view("closure", "sequence", "mute(nil)"),
        0,
        &["nil -/send[_]-> => mute(nil) -quiet-> nil"],
    );
}

#[test]
fn the_closure_has_a_limit_of_its_own() {
    let text = |n: u32| {
        format!(
            "label a, b, c  op P[n: int]  var n: int  rule zero: P[0] -a-> P[0]  init P[{n}]
             rule left:  P[n - 1] -a-> _, P[n] -/b-> => P[n] -a-> P[0] where n > 0
             rule right: P[n - 1] -a-> _, P[n] -/c-> => P[n] -a-> P[0] where n > 0"
        )
    };
    let closure = |n, flags: &str| {
        ptss(Path::new("."), ["closure", "-"].into_iter().chain(flags.split_whitespace()), &text(n))
    };
    assert_eq!(closure(6, "--max-closure 64").out.lines().count(), 64 + 1);
    assert_refused(&closure(6, "--max-closure 63"), 3, &["--max-closure", "P[6]"]);
    assert_refused(&closure(60, ""), 3, &["--max-closure"]);
}

#[test]
fn a_view_needs_a_root() {
    assert_refused(&ptss(Path::new("."), ["strata", "-"], "op P"), 2, &["init"]);
}

#[test]
fn a_premise_with_a_true_and_an_undefined_proof_is_true() {
    let text = "label a  op Liar  op P  op Q  init Q
        rule liar: Liar -/a-> => Liar -a-> Liar
        rule doubt: Liar -a-> _ => P -a-> P
        rule sure: P -a-> P
        rule use: P -a-> _ => Q -a-> Q";
    let ran = ptss(Path::new("."), ["instances", "-"], text);
    let uses = Vec::from_iter(ran.out.lines().filter(|line| line.contains("use:")));
    assert_eq!(uses, ["use: P -a-> P => Q -a-> Q"]);
}
