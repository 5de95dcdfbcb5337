//! The time of minimising a system, numbering its states included, as a ratio to that of generating it.

use std::time::Instant;

use ptss_dataflow::Options;
use ptss_frontend::{Settings, Specification, Text};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const RUNS: usize = 5;

/// Pairs of sizes of one model, whose states differ about tenfold.
const MODELS: [(&str, [&str; 2]); 2] =
    [("consensus", ["5", "6"]), ("chain", ["100000", "1000000"])];

/// The states and the classes, and the seconds to generate and to minimise.
fn measure(model: &str, size: &str) -> ([i64; 2], [f64; 2]) {
    let mut last = Instant::now();
    let mut lap = || std::mem::replace(&mut last, Instant::now()).elapsed().as_secs_f64();
    let settings =
        Settings { overrides: vec![("N".to_owned(), size.to_owned())], ..Settings::new(&[]) };
    let text = Text::File(format!("tests/cases/models/{model}.ptss").into());
    let (specification, inputs) = Specification::load(&text, settings).expect("it is well-formed");
    let workers = std::thread::available_parallelism().expect("the cores can be counted");
    let system = ptss_session::evaluate(
        &specification,
        inputs,
        Options { workers, depth: None, general: false },
    )
    .expect("it is finite");
    let generating = lap();
    let (pts, _) =
        ptss_systems::number(&specification, &system, &Vec::from_iter(specification.roots()))
            .expect("it fits");
    let (quotient, _) = ptss_systems::minimize(&pts).expect("it fits");
    let minimising = lap();
    ([pts.summary().states, quotient.summary().states], [generating, minimising])
}

fn main() {
    println!("| model | states | classes | generating | minimising |\n|---|---|---|---|---|");
    for (model, sizes) in MODELS {
        let [small, large] = sizes.map(|size| {
            let mut runs: Vec<_> = (0..RUNS).map(|_| measure(model, size)).collect();
            let [generating, minimising] = [0, 1].map(|phase| {
                runs.sort_by(|left, right| left.1[phase].total_cmp(&right.1[phase]));
                runs[RUNS / 2].1[phase]
            });
            let [states, classes] = runs[0].0;
            println!(
                "| `{model} -D N={size}` | {states} | {classes} | {generating:.2} s | {:.2}× |",
                minimising / generating
            );
            [states as f64, generating, minimising]
        });
        let [states, generating, minimising] = [0, 1, 2].map(|at| large[at] / small[at]);
        println!("| growth | {states:.1}× | | {generating:.1}× | {minimising:.1}× |");
    }
}
