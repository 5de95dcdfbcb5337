//! Recursion through premises and through facts, in batch and under edits.
//!
//! `cargo bench --bench recursion -- WORD…` runs only the parts that are named.

mod batch;
mod graph;
mod hard_wired;
mod live;
#[path = "../support/mod.rs"]
mod support;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The models on random graphs, each with its number of positions.
const MODELS: [(&str, u32); 3] = [("game", 100_000), ("reach", 100_000), ("closure", 10_000)];

/// Makes this program run a hard-wired model, so that it starts with an empty heap.
const HARD_WIRED: &str = "--hard-wired";

fn main() {
    let arguments =
        Vec::from_iter(std::env::args().skip(1).filter(|argument| argument != "--bench"));
    if let [flag, model, size] = &arguments[..]
        && flag == HARD_WIRED
    {
        return hard_wired::run(model.clone(), size.parse().expect("it is a number"));
    }
    let parts: [(_, fn()); 5] = [
        ("peers", batch::peers),
        ("views", batch::views),
        ("edits", live::edits),
        ("redundant", live::redundant_rule),
        ("memory", live::memory),
    ];
    for (name, part) in parts {
        if arguments.is_empty() || arguments.iter().any(|word| word == name) {
            part();
            println!();
        }
    }
}
