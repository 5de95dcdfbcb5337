//! How time and memory go with workers, size, cycles and processes.

use std::cell::Cell;
use std::net::TcpListener;

use crate::compare::times;
use crate::support::sample::{
    Contestant, PTSS, Running, Sample, command, counting, ours, process, race,
};

/// Each model at a small and at a large size, about ten times as large.
const MODELS: [(&str, [u32; 2]); 6] = [
    ("consensus -D N=", [5, 6]),
    ("scheduler -D N=", [13, 16]),
    ("herman -D N=", [13, 15]),
    ("jobs -D N=", [8, 9]),
    ("terms --universe --depth 1 -D SIZE=", [9, 10]),
    ("chain -D N=", [100_000, 1_000_000]),
];

/// Growth is in branches, since the work for one transition of `herman` grows with its support.
pub(crate) fn growth() {
    println!(
        "| model | transitions | all cores | speed-up over one worker | branches, against the smaller size | time for 10× | memory for 10× |\n|---|---|---|---|---|---|---|"
    );
    for (model, [less, more]) in MODELS {
        let [small, _] = ours(&format!("{model}{less}"));
        let [all, one] = ours(&format!("{model}{more}"));
        let [small, all, one] = race(5, [&small, &all, &one]);
        all.assert_agrees(&one);
        let growth =
            all.counts[2].zip(small.counts[2]).map(|(all, small)| all / small).expect("it counts");
        let tenfold = |ratio: f64| ratio.powf(1.0 / growth.log10());
        let ratios = [
            one.seconds / all.seconds,
            growth,
            tenfold(all.seconds / small.seconds),
            tenfold(all.bytes / small.bytes),
        ];
        let transitions = all.counts[1].expect("it counts");
        println!(
            "| `{model}{more}` | {transitions} | {} | {} |",
            all.cell(),
            ratios.map(times).join(" | ")
        );
    }
}

pub(crate) fn large() {
    for model in ["terms --universe --depth 1 -D SIZE=11", "consensus -D N=7 -D K=3"] {
        let [run] = race(1, [&ours(model)[0]]);
        println!("`{model}`: {} states, {}", run.counts[0].expect("it counts"), run.cell());
    }
}

pub(crate) fn unguarded() {
    let model = include_str!("../../specs/scheduler.ptss")
        .replace("= restrict[{turn}](", "= restrict[{turn}](Idle || ");
    let contestant = |body: &str| -> Contestant {
        let text = format!("{model}\nlabel idle  def Idle = {body}");
        Box::new(move || {
            Running::start(&mut command(PTSS, "run - -D N=15 --format summary"), &text).finish().0
        })
    };
    let [guarded, unguarded] = race(7, [&contestant("idle.Idle"), &contestant("Idle + idle.Idle")]);
    guarded.assert_agrees(&unguarded);
    println!(
        "An unguarded `def` in every state of `scheduler -D N=15`: {} the time",
        times(unguarded.seconds / guarded.seconds)
    );
}

pub(crate) fn small() {
    let [version, run] = race(101, [&process(PTSS, "--version".to_owned()), &ours("die")[0]]);
    println!(
        "`die`: {}, which is {} the time of `ptss --version`",
        run.cell(),
        times(run.seconds / version.seconds)
    );
}

/// Runs so many processes with a worker each. Gives process 0's sample with the highest peak, and
/// the bytes that all have sent.
fn together(arguments: &str, count: usize) -> (Sample, f64) {
    let ports = Vec::from_iter(
        (0..count).map(|_| TcpListener::bind("127.0.0.1:0").expect("there is a port")),
    );
    let hosts: String = ports
        .into_iter()
        .map(|port| format!("{}\n", port.local_addr().expect("it is bound")))
        .collect();
    let file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
    std::fs::write(&file, hosts).expect("it has room");
    let start = |process| {
        let flags = format!("{arguments} --workers 1 --traffic --process {process} --hosts");
        Running::start(command(PTSS, &flags).arg(file.path()), "")
    };
    let ends =
        Vec::from_iter(Vec::from_iter((0..count).map(start)).into_iter().map(Running::finish));
    let sent =
        |said: &str| said.split_once(" bytes")?.0.split_whitespace().last()?.parse::<f64>().ok();
    let bytes = ends.iter().map(|end| end.0.bytes).fold(0.0, f64::max);
    let sent = ends.iter().map(|end| sent(&end.1).expect("it reports its traffic")).sum();
    (Sample { bytes, ..ends[0].0 }, sent)
}

pub(crate) fn cluster() {
    println!(
        "| model | format | processes | time and highest peak | against one process | bytes sent a state |\n|---|---|---|---|---|---|"
    );
    for model in ["consensus -D N=6", "scheduler -D N=15"] {
        let counted = ours(model)[0]();
        for (format, count) in [("summary", 2), ("summary", 8), ("aut", 2), ("text", 2)] {
            let arguments = match format {
                "summary" => counting(model),
                _ => counting(model).replace("summary", &format!("{format} -o /dev/null")),
            };
            let sent = Cell::new(0.0);
            let spread: Contestant = Box::new(|| {
                let (sample, bytes) = together(&arguments, count);
                sent.set(bytes);
                sample
            });
            let [alone, run] = race(3, [&process(PTSS, arguments.clone()), &spread]);
            assert_eq!(run.counts, alone.counts);
            println!(
                "| `{model}` | `{format}` | {count} | {} | {}, {:.0}% | {:.0} |",
                run.cell(),
                times(run.seconds / alone.seconds),
                100.0 * run.bytes / alone.bytes,
                sent.get() / counted.counts[0].expect("it counts")
            );
        }
    }
}
