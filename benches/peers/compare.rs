//! `ptss` beside other tools, on the same systems.

use crate::support::sample::{Contestant, Running, Sample, command, figure, ours, process, race};

pub(crate) const MODELS: &str = "benches/peers/models";

/// The sizes at which the slower peers take some seconds.
const SCHEDULER: u32 = 14;
const JOBS: u32 = 8;

struct Peer {
    name: &'static str,
    /// A command that succeeds if it is installed, and how to install it.
    needs: Option<(String, &'static str, &'static str)>,
    rounds: usize,
    /// Each workload, with us on all cores and on one worker, and the peer.
    contests: Vec<(String, [Contestant<'static>; 2], Contestant<'static>)>,
}

/// Where `tests/peers/run` installs Storm, or else the system's.
fn interpreter() -> &'static str {
    Some("target/peers/bin/python")
        .filter(|path| std::fs::exists(path).unwrap_or(false))
        .unwrap_or("python3")
}

/// A Python that has Storm, if there is one.
pub(crate) fn python() -> Option<&'static str> {
    let ran = command(interpreter(), "-c __import__('stormpy')").output();
    let is_installed = ran.is_ok_and(|ran| ran.status.success());
    if !is_installed {
        println!("Storm is missing: pip install stormpy");
    }
    is_installed.then(interpreter)
}

fn peers() -> Vec<Peer> {
    let own = std::env::current_exe().expect("it has a path");
    let contest = |model: &str, peer| (format!("`{model}`"), ours(model), peer);
    let scheduler = format!("scheduler -D N={SCHEDULER}");
    let swipl = Some(("swipl".to_owned(), "--version", "apt install swi-prolog-nox"));
    let prolog = |name, tabled, sizes: [u32; 2]| Peer {
        name,
        needs: swipl.clone(),
        rounds: 3,
        contests: Vec::from_iter(["scheduler", "jobs"].into_iter().zip(sizes).map(|(model, n)| {
            contest(
                &format!("{model} -D N={n}"),
                process("swipl", format!("{MODELS}/{model}.pl {n} {tabled}")),
            )
        })),
    };
    let built_in =
        |arguments| process(&own.to_string_lossy(), format!("{} {arguments}", crate::BUILT_IN));
    let by_hand = |name, prefix| Peer {
        name,
        needs: None,
        rounds: 7,
        contests: Vec::from([("consensus", 6), ("scheduler", 16)].map(|(model, n)| {
            contest(&format!("{model} -D N={n}"), built_in(format!("{prefix}{model} {n}")))
        })),
    };
    vec![
        prolog("SWI-Prolog, all tabled", "steps", [11, JOBS]),
        prolog("SWI-Prolog, search tabled", "search", [SCHEDULER, JOBS]),
        Peer {
            name: "Maude",
            needs: Some(("maude".to_owned(), "--version", "apt install maude")),
            rounds: 3,
            contests: vec![contest(&scheduler, Box::new(maude))],
        },
        Peer {
            name: "Ascent",
            needs: None,
            rounds: 3,
            contests: vec![
                contest(&scheduler, built_in(format!("ascent-scheduler {SCHEDULER}"))),
                contest(
                    "terms --universe --depth 1 -D SIZE=10",
                    built_in("ascent-terms 10".to_owned()),
                ),
            ],
        },
        by_hand("Rust by hand, on terms", ""),
        by_hand("Rust by hand, on bit vectors", "packed-"),
    ]
}

fn maude() -> Sample {
    let phase = |i| if i == 0 { "go" } else { "wait" };
    let ring: String = (0..SCHEDULER)
        .map(|i| format!("cycler({}, {i}, {}) ", phase(i), (i + 1) % SCHEDULER))
        .collect();
    let mut maude = command("maude", &format!("-no-banner -batch {MODELS}/scheduler.maude"));
    let (sample, output) =
        Running::start(&mut maude, &format!("search {ring} =>! R:Ring .\nquit\n")).finish();
    Sample { counts: [sample.counts[0], figure(&output, "rewrites"), None], ..sample }
}

/// Prints the rows of the peers that are `wanted`, and gives each row's name and how many times as fast we are.
pub(crate) fn table(wanted: impl Fn(&str) -> bool) -> Vec<(String, f64)> {
    let (mut bars, mut notes) = (Vec::new(), Vec::new());
    let peers = Vec::from_iter(peers().into_iter().filter(|peer| wanted(peer.name)));
    if peers.is_empty() {
        return bars;
    }
    println!(
        "| peer | workload | peer's run | ours | speed | on one worker | memory |\n|---|---|---|---|---|---|---|"
    );
    for Peer { name, needs, rounds, contests } in peers {
        if let Some((program, arguments, installing)) = needs
            && !command(program, arguments).output().is_ok_and(|output| output.status.success())
        {
            notes.push(format!("Skipped {name}, which is missing. To install it: {installing}"));
            continue;
        }
        for (workload, [all, one], peer) in contests {
            let [peer, all, one] = race(rounds, [&peer, &all, &one]);
            for ours in [all, one].iter() {
                ours.assert_agrees(&peer);
            }
            let [speed, alone] = [all, one].map(|ours| peer.seconds / ours.seconds);
            let cells = [
                peer.cell(),
                all.cell(),
                times(speed),
                times(alone),
                times(all.bytes / peer.bytes),
            ];
            println!("| {name} | {workload} | {} |", cells.join(" | "));
            bars.push((
                format!("{name}: {}", workload.split(" -").next().unwrap_or("").replace('`', "")),
                speed,
            ));
        }
    }
    println!("\n{}", notes.join("\n"));
    bars
}

/// A ratio, to two or three digits.
pub(crate) fn times(ratio: f64) -> String {
    format!("{ratio:.*}×", if ratio < 3.0 { 2 } else { usize::from(ratio < 20.0) })
}
