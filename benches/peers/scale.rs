//! How time and memory go with workers, size, cycles and processes.

use std::net::TcpListener;

use crate::compare::times;
use crate::support::sample::{Contestant, PTSS, Running, command, counting, ours, process, race};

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

pub(crate) fn cluster() {
    println!(
        "| model | processes | time and highest peak | against one process | bytes sent a state | messages |\n|---|---|---|---|---|---|"
    );
    for model in ["consensus -D N=6", "scheduler -D N=16"] {
        let [alone] = race(3, [&ours(model)[0]]);
        for count in [2, 4, 8] {
            let ports: Vec<_> = (0..count)
                .map(|_| TcpListener::bind("127.0.0.1:0").expect("there is a port"))
                .collect();
            let hosts: String = ports
                .into_iter()
                .map(|port| format!("{}\n", port.local_addr().expect("it is bound")))
                .collect();
            let file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
            std::fs::write(&file, hosts).expect("it has room");
            let start = |process| {
                let flags = format!(
                    "{} --workers 1 --traffic --process {process} --hosts",
                    counting(model)
                );
                Running::start(command(PTSS, &flags).arg(file.path()), "")
            };
            let ends: Vec<_> =
                Vec::from_iter((0..count).map(start)).into_iter().map(Running::finish).collect();
            let mut run = ends[0].0;
            run.assert_agrees(&alone);
            run.bytes = ends.iter().map(|end| end.0.bytes).fold(0.0, f64::max);
            let before = |unit| -> f64 {
                let number = |said: &str| {
                    said.split_once(unit)?.0.split_whitespace().last()?.parse::<f64>().ok()
                };
                ends.iter().map(|end| number(&end.1).expect("it reports its traffic")).sum()
            };
            let bytes = before(" bytes") / run.counts[0].expect("it counts");
            let messages = before(" messages");
            let time = times(run.seconds / alone.seconds);
            let memory = 100.0 * run.bytes / alone.bytes;
            println!(
                "| `{model}` | {count} | {} | {time}, {memory:.0}% | {bytes:.0} | {messages} |",
                run.cell()
            );
        }
    }
}
