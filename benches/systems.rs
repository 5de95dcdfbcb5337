//! The time of minimising a system and of writing it as `aut`, as ratios to that of generating it.
//!
//! Both include the numbering of the states, which each needs first.

use std::time::Instant;

use ptss_dataflow::Options;
use ptss_frontend::{Settings, Specification, Text};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const RUNS: usize = 5;

/// Pairs of sizes of one model, whose states differ about tenfold.
const MODELS: [(&str, [&str; 2]); 2] =
    [("consensus", ["5", "6"]), ("chain", ["100000", "1000000"])];

/// The states and the classes, and the seconds to generate, to minimise and to write.
fn measure(model: &str, size: &str) -> ([i64; 2], [f64; 3]) {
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
    let numbering = lap();
    let (quotient, _) = ptss_systems::minimize(&pts).expect("it fits");
    let minimising = lap();
    let mut file = std::io::BufWriter::with_capacity(
        1 << 16,
        tempfile::tempfile().expect("there is a temporary folder"),
    );
    ptss_systems::formats::aut::write(&pts, None, std::num::NonZeroUsize::MIN, &mut file)
        .expect("there is room");
    let writing = lap();
    (
        [pts.summary().states, quotient.summary().states],
        [generating, numbering + minimising, numbering + writing],
    )
}

fn main() {
    println!(
        "| model | states | classes | generating | minimising | writing `aut` |\n|---|---|---|---|---|---|"
    );
    for (model, sizes) in MODELS {
        let [small, large] = sizes.map(|size| {
            let mut runs: Vec<_> = (0..RUNS).map(|_| measure(model, size)).collect();
            let [generating, minimising, writing] = [0, 1, 2].map(|phase| {
                runs.sort_by(|left, right| left.1[phase].total_cmp(&right.1[phase]));
                runs[RUNS / 2].1[phase]
            });
            let [states, classes] = runs[0].0;
            println!("| `{model} -D N={size}` | {states} | {classes} | {generating:.2} s | {:.2}× | {:.2}× |", minimising / generating, writing / generating);
            [states as f64, generating, minimising, writing]
        });
        let [states, generating, minimising, writing] =
            [0, 1, 2, 3].map(|at| large[at] / small[at]);
        println!(
            "| growth | {states:.1}× | | {generating:.1}× | {minimising:.1}× | {writing:.1}× |"
        );
    }
}
