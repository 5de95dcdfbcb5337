//! Inputs that are large in one way, at a generous size and at ten times that.

use crate::compare::times;
use crate::support::sample::{Contestant, PTSS, Running, command, race};

const PRELUDE: &str = "import \"std/ccs\"  label a  op P[n: int]  var m, n: int\n";

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// What is large, the smaller size, the command, and for a size its specification and its input.
type Input = (&'static str, usize, &'static str, fn(usize) -> [String; 2]);

const RUN: &str = "run s.ptss --format summary";

const INPUTS: [Input; 11] = [
    ("rules", 10_000, RUN, |n| {
        [
            lines(n, |k| format!("rule r{k}: P[{k}] -a-> P[{}]\n", k + 1)) + "init P[0]",
            String::new(),
        ]
    }),
    ("terms in a file", 50_000, "run s.ptss --terms in --format summary", |n| {
        [String::new(), lines(n, |k| format!("a.P[{k}]\n"))]
    }),
    ("rows of a table", 100_000, RUN, |n| {
        let rule =
            "rel link(int, int) from \"in\"  rule r: P[m] -a-> P[n] where link(m, n)  init P[0]";
        [rule.to_owned(), lines(n, |k| format!("{k};{}\n", k + 1))]
    }),
    ("nested prefixes", 100_000, RUN, |n| [format!("init {}nil", "a.".repeat(n)), String::new()]),
    ("members of a list, added and taken one at a time", 50_000, RUN, |n| {
        let fill = format!(
            "def Fill[n: int, q: list[int]] = if n < {n} then a.Fill[n + 1, [n, ..q]] else Drain[q]"
        );
        let drain = "def Drain[q: list[int]] = match q { [] => nil, [_, ..rest] => a.Drain[rest] }";
        [format!("{fill}\n{drain}\ninit Fill[0, []]"), String::new()]
    }),
    ("digits in a number", 1900, RUN, |n| {
        [format!("const C = 1/{} init a.{{C: nil, 1 - C: P[0]}}", "7".repeat(n)), String::new()]
    }),
    ("members of a range", 90_000, RUN, |n| {
        [format!("rule r: nil -a-> P[n] where n in 1..{n}  init nil"), String::new()]
    }),
    ("branches of a product", 100_000, RUN, |n| {
        [
            format!(
                "init a.({{1/100: P[i] for i in 1..100}} || {{100/{n}: P[i] for i in 1..{}}})",
                n / 100
            ),
            String::new(),
        ]
    }),
    ("terms in a universe", 100_000, "run s.ptss --universe --depth 1 --format summary", |n| {
        [format!("universe size {n}: nil, a._"), String::new()]
    }),
    ("transitions in an `aut` file", 500_000, "convert in --format summary", |n| {
        [
            String::new(),
            format!("des (0,{n},{n})\n")
                + &lines(n, |k| format!("({k},\"a\",0 1/3 {})\n", (k + 1) % n)),
        ]
    }),
    ("statements in a request", 10_000, "stream s.ptss --summary", |n| {
        [
            String::new(),
            format!(
                "{}\n",
                serde_json::json!({"add": Vec::from_iter((0..n).map(|k| format!("init a.P[{k}]")))})
            ),
        ]
    }),
];

pub(crate) fn table() {
    println!(
        "| input | size | run | time, against a tenth of it | memory |\n|---|---|---|---|---|"
    );
    for (name, size, arguments, texts) in INPUTS {
        let contestant = |size| -> Contestant {
            let [text, input] = texts(size);
            let folder = tempfile::tempdir().expect("there is a temporary folder");
            for (name, text) in [("s.ptss", &(PRELUDE.to_owned() + &text)), ("in", &input)] {
                std::fs::write(folder.path().join(name), text).expect("it has room");
            }
            let input = if arguments.starts_with("stream") { input } else { String::new() };
            Box::new(move || {
                let (sample, said) =
                    Running::start(command(PTSS, arguments).current_dir(&folder), &input).finish();
                assert!(!said.contains("error"), "{said:.300}");
                sample
            })
        };
        let [small, large] = race(3, [&contestant(size), &contestant(10 * size)]);
        let time = times(large.seconds / small.seconds);
        let memory = times(large.bytes / small.bytes);
        println!("| {name} | {} | {} | {time} | {memory} |", 10 * size, large.cell());
    }
}
