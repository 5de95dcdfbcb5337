//! Derivation throughput of `ptss run` on the six models, beside hand-written explorers.
//!
//! Every sample is a whole process, from start to exit, and its counts are checked. After
//! criterion's own report comes a table of the medians and of the ratios between them.

mod explorer;

use std::collections::BTreeMap;
use std::process::Command;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

struct Model {
    name: &'static str,
    arguments: &'static str,
    counts: explorer::Counts,
    by_hand: Option<fn() -> explorer::Counts>,
}

const MODELS: [Model; 6] = [
    Model {
        name: "consensus",
        arguments: "-D N=6",
        counts: [1_258_240, 5_008_128, 6_236_736],
        by_hand: Some(|| explorer::consensus(6)),
    },
    Model {
        name: "scheduler",
        arguments: "-D N=16",
        counts: [1_572_864, 13_369_344, 13_369_344],
        by_hand: Some(|| explorer::scheduler(16)),
    },
    Model { name: "herman", arguments: "-D N=13", counts: [8192, 8192, 1_594_324], by_hand: None },
    Model {
        name: "jobs",
        arguments: "-D N=9",
        counts: [262_144, 2_025_129, 2_614_953],
        by_hand: None,
    },
    Model {
        name: "terms",
        arguments: "--universe --depth 1 -D SIZE=10",
        counts: [6_063_463, 6_335_003, 6_461_277],
        by_hand: None,
    },
    Model {
        name: "chain",
        arguments: "-D N=100000",
        counts: [100_001, 100_000, 200_000],
        by_hand: None,
    },
];

const ALL_CORES: &str = "all cores";
const ONE_WORKER: &str = "one worker";
const BY_HAND: &str = "by hand";

/// Makes this program run one explorer, so that it too starts with an empty heap.
const EXPLORE: &str = "--explore";

/// Wall time, and peak resident memory in bytes.
type Sample = (Duration, u64);

fn main() {
    if let [_, flag, name] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == EXPLORE
    {
        let explore =
            MODELS.iter().find(|model| model.name == name).and_then(|model| model.by_hand);
        return print!("{}", summary(explore.expect("the model has an explorer")()));
    }
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(1))
        .configure_from_args();
    let mut samples: BTreeMap<(&str, &str), Vec<Sample>> = BTreeMap::new();
    for model in &MODELS {
        let mut group = criterion.benchmark_group(model.name);
        group
            .sampling_mode(SamplingMode::Flat)
            .throughput(Throughput::Elements(model.counts[1] as u64));
        for contestant in [ALL_CORES, ONE_WORKER].into_iter().chain(model.by_hand.map(|_| BY_HAND))
        {
            group.bench_function(contestant, |bencher| {
                bencher.iter_custom(|runs| {
                    let new: Vec<Sample> = (0..runs).map(|_| measure(model, contestant)).collect();
                    samples.entry((model.name, contestant)).or_default().extend(&new);
                    new.iter().map(|sample| sample.0).sum()
                });
            });
        }
        group.finish();
    }
    print_table(samples);
}

fn summary([states, transitions, branches]: explorer::Counts) -> String {
    format!("states: {states}\ntransitions: {transitions}\nbranches: {branches}\nundefined: 0\n")
}

fn measure(model: &Model, contestant: &str) -> Sample {
    let mut command;
    if contestant == BY_HAND {
        command = Command::new(std::env::current_exe().expect("the benchmark has a path"));
        command.args([EXPLORE, model.name]);
    } else {
        command = Command::new(env!("CARGO_BIN_EXE_ptss"));
        command.args([
            "run",
            &format!("tests/cases/models/{}.ptss", model.name),
            "--format",
            "summary",
        ]);
        command.args(model.arguments.split(' ')).args(if contestant == ONE_WORKER {
            &["--workers", "1"][..]
        } else {
            &[]
        });
    }
    let started = Instant::now();
    let mut child = command
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::null())
        .spawn()
        .expect("it starts");
    let output =
        std::io::read_to_string(child.stdout.take().expect("it is piped")).expect("it writes text");
    let usage = wait4::Wait4::wait4(&mut child).expect("it ends").rusage;
    assert_eq!(output, summary(model.counts), "{}, {contestant}", model.name);
    (started.elapsed(), usage.maxrss)
}

fn print_table(mut samples: BTreeMap<(&'static str, &'static str), Vec<Sample>>) {
    samples.values_mut().for_each(|samples| samples.sort_unstable());
    let seconds = |name, contestant| {
        samples.get(&(name, contestant)).map(|it| it[it.len() / 2].0.as_secs_f64())
    };
    let show = |number: Option<f64>, unit: &str| {
        number.map_or_else(String::new, |number| format!("{number:.2}{unit}"))
    };
    println!(
        "\n| model | all cores | transitions/s | peak memory | one worker | by hand | all cores / by hand | one worker / by hand |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for model in &MODELS {
        let [Some(all), one, hand] =
            [ALL_CORES, ONE_WORKER, BY_HAND].map(|it| seconds(model.name, it))
        else {
            continue;
        };
        let peak =
            samples[&(model.name, ALL_CORES)].iter().map(|sample| sample.1).max().unwrap_or(0);
        let ratios =
            [Some(all), one].map(|time| show(time.zip(hand).map(|(time, hand)| time / hand), "×"));
        println!(
            "| `{} {}` | {all:.2} s | {:.1} M | {} MB | {} | {} | {} |",
            model.name,
            model.arguments,
            model.counts[1] as f64 / all / 1e6,
            peak / 1_000_000,
            show(one, " s"),
            show(hand, " s"),
            ratios.join(" | "),
        );
    }
    if let (Some(chain), Some(consensus)) =
        (seconds("chain", ALL_CORES), seconds("consensus", ALL_CORES))
    {
        println!("\nchain / consensus: {:.2}×", chain / consensus);
    }
}
