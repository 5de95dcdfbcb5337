//! `ptss` against its peers, and against itself at other sizes: the tables of `docs/performance.md`.
//!
//! `cargo bench --bench peers -- WORD…` runs only the parts and peers whose names hold a word, as in `ask:brp`. Every
//! sample is a whole process, and the counts of all contestants must agree.

mod chart;
mod compare;
mod datalog;
mod equivalences;
mod explorer;
mod inputs;
mod packed;
mod questions;
mod scale;
mod suite;
#[path = "../support/mod.rs"]
mod support;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Makes this program run one of the peers that are written in Rust, so that it starts with an empty heap.
const BUILT_IN: &str = "--built-in";

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [flag, name, size] = &arguments[..]
        && flag == BUILT_IN
    {
        let size: u32 = size.parse().expect("it is a number");
        let [states, transitions, branches] = match name.as_str() {
            "consensus" => explorer::consensus(size),
            "scheduler" => explorer::scheduler(size),
            "packed-consensus" => packed::consensus(size),
            "packed-scheduler" => packed::scheduler(size),
            "ascent-scheduler" => datalog::scheduler(size),
            _ => datalog::terms(size as usize),
        };
        return println!("states: {states} transitions: {transitions} branches: {branches}");
    }
    let is_wanted = |name: &str| {
        arguments.is_empty()
            || arguments.iter().any(|word| name.to_lowercase().contains(&word.to_lowercase()))
    };
    let mut bars = suite::table(&suite::SUITE, |model| is_wanted(&format!("suite:{model}")));
    suite::table(&suite::UNTUNED, |model| is_wanted(&format!("untuned:{model}")));
    bars.extend(compare::table(|peer| is_wanted(&format!("compare {peer}"))));
    if !bars.is_empty() {
        let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/peers.svg");
        std::fs::write(path, chart::bars(&bars)).expect("it has room");
        println!("The chart is in {path}");
    }
    if arguments.is_empty() || arguments.iter().any(|word| word.starts_with("ask")) {
        questions::table(|row| is_wanted(&format!("ask:{}", row.replace(' ', ":"))));
    }
    let parts: [(_, fn()); 10] = [
        ("outputs", suite::outputs),
        ("styles", suite::styles),
        ("parts", equivalences::parts),
        ("branching", equivalences::branching),
        ("growth", scale::growth),
        ("large", scale::large),
        ("unguarded", scale::unguarded),
        ("small", scale::small),
        ("cluster", scale::cluster),
        ("inputs", inputs::table),
    ];
    for (_, part) in parts.into_iter().filter(|part| is_wanted(&format!("scale {}", part.0))) {
        println!();
        part();
    }
}
