//! Derivation throughput of `ptss run` on the six models, for criterion to track from change to
//! change. Every sample is a whole process, and its counts are checked.

use std::process::Command;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};

/// Each model with its arguments, states and transitions.
const MODELS: [(&str, &str, u64, u64); 6] = [
    ("consensus", "-D N=6", 1_258_240, 5_008_128),
    ("scheduler", "-D N=16", 1_572_864, 13_369_344),
    ("herman", "-D N=13", 8192, 8192),
    ("jobs", "-D N=9", 262_144, 2_025_129),
    ("terms", "--universe --depth 1 -D SIZE=10", 6_063_463, 6_335_003),
    ("chain", "-D N=100000", 100_001, 100_000),
];

fn main() {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(1));
    let mut criterion = criterion.configure_from_args();
    for (name, arguments, states, transitions) in MODELS {
        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(transitions));
        for (way, flags) in [("all cores", &[][..]), ("one worker", &["--workers", "1"])] {
            let mut command = Command::new(env!("CARGO_BIN_EXE_ptss"));
            command.args(["run", &format!("specs/{name}.ptss"), "--format", "summary"]);
            command.args(arguments.split(' ')).args(flags);
            let counts = format!("states: {states}\ntransitions: {transitions}\n");
            let mut run = || {
                assert!(command.output().expect("it runs").stdout.starts_with(counts.as_bytes()))
            };
            group.bench_function(way, |bencher| bencher.iter(&mut run));
        }
        group.finish();
    }
}
