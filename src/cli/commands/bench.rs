//! `ptss bench`.

use std::fmt::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::{HumanBytes, HumanCount};
use ptss_core::Summary;
use ptss_dataflow::Options;
use ptss_frontend::{Edit, Place, Report, Settings, Specification, Text};
use ptss_session::Session;
use serde::Serialize;

use crate::options;
use crate::process::exit::{self, Exit, say};
use crate::process::output::{Destination, TextOrJson};
use crate::process::watchdog::Watchdog;

/// Without a rule the system may be infinite, so its removal gets this many runs' time, and a second.
const PATIENCE: u32 = 10;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss bench specs/consensus.ptss -D N=4")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// How often to repeat each run
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Do not remove and restore each rule, which may take as long as two runs for each
    #[arg(long)]
    no_edits: bool,
    #[command(flatten)]
    destination: Destination<TextOrJson>,
    #[command(flatten)]
    system: options::System,
}

#[derive(Serialize)]
struct Results {
    states: i64,
    transitions: i64,
    branches: i64,
    undefined: i64,
    instances: u64,
    runs: usize,
    peak_bytes: u64,
    scaling: Vec<Timing>,
    /// The costliest first.
    rules: Vec<Rule>,
}

#[derive(Serialize)]
struct Timing {
    workers: usize,
    median_seconds: f64,
    min_seconds: f64,
    max_seconds: f64,
    transitions_per_second: f64,
    instances_per_second: f64,
    speedup: f64,
}

#[derive(Serialize)]
struct Rule {
    name: String,
    keyword: &'static str,
    place: Option<Place>,
    tries: u64,
    instances: u64,
    /// Its part of the time spent in rules, from 0 to 1.
    share: f64,
    remove_seconds: Option<f64>,
    restore_seconds: Option<f64>,
    /// Why it could not be removed.
    error: Option<String>,
}

struct Bench<'a> {
    text: Text,
    settings: Settings,
    options: Options,
    watchdog: &'a Watchdog,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let (format, output) = arguments.destination.open()?;
    let settings = arguments.system.settings();
    let options = arguments.system.options();
    if settings.terms_file.as_deref() == Some(Path::new("-")) {
        return Err(Report::error(
            "`bench` reads the terms more than once, so give --terms a file",
        ));
    }
    let text = match arguments.spec.is_file() {
        true => Text::File(arguments.spec.clone()),
        false => Text::Buffer(
            arguments.spec.clone(),
            ptss_frontend::read_specification(&arguments.spec)?.1,
        ),
    };
    let watchdog = arguments.system.evaluation.watchdog(&settings);
    let bench = Bench { text, settings, options, watchdog: &watchdog };
    let (summary, mut results) = bench.measure(arguments.runs.into())?;
    if !arguments.no_edits {
        let slowest =
            results.scaling.iter().map(|timing| timing.median_seconds).fold(0.0, f64::max);
        bench.edit(
            &mut results.rules,
            Duration::from_secs_f64(slowest) * PATIENCE + Duration::from_secs(1),
        )?;
    }
    output.text(&match format {
        TextOrJson::Text => table(&results),
        TextOrJson::Json => format!("{:#}\n", serde_json::json!(results)),
    })?;
    Ok(exit::conclude(summary))
}

impl Bench<'_> {
    /// Reads and evaluates the specification, and gives the seconds that this took.
    fn once(
        &self,
        workers: NonZeroUsize,
        keeps_costs: bool,
    ) -> Result<(Specification, Summary, f64), Report> {
        self.watchdog.run(|| {
            let started = Instant::now();
            let settings = Settings { workers, ..self.settings.clone() };
            let (specification, inputs) = Specification::load(&self.text, settings)?;
            specification.require_roots()?;
            if keeps_costs {
                specification.runtime().keep_costs();
            }
            let summary = ptss_session::evaluate(
                &specification,
                inputs,
                Options { workers, ..self.options },
            )?
            .summary();
            Ok((specification, summary, started.elapsed().as_secs_f64()))
        })
    }

    fn measure(&self, runs: usize) -> Result<(Summary, Results), Report> {
        // The first run has the heap to itself.
        let (mut first, summary, _) = self.once(self.options.workers, false)?;
        let peak_bytes = self.watchdog.peak();
        say(&first.take_warnings().text());
        drop(first);
        let rules = costs(&self.once(NonZeroUsize::MIN, true)?.0);
        let instances = rules.iter().map(|rule| rule.instances).sum();
        let mut scaling: Vec<Timing> = Vec::new();
        let doubling =
            std::iter::successors(Some(NonZeroUsize::MIN), |count| count.checked_add(count.get()));
        for workers in
            doubling.take_while(|&count| count < self.options.workers).chain([self.options.workers])
        {
            let times = (0..runs).map(|_| Ok(self.once(workers, false)?.2));
            let mut times = times.collect::<Result<Vec<_>, Report>>()?;
            times.sort_by(f64::total_cmp);
            let median = times[runs / 2];
            scaling.push(Timing {
                workers: workers.get(),
                median_seconds: median,
                min_seconds: times[0],
                max_seconds: times[runs - 1],
                transitions_per_second: summary.transitions as f64 / median,
                instances_per_second: instances as f64 / median,
                speedup: scaling.first().map_or(1.0, |one| one.median_seconds / median),
            });
        }
        let Summary { states, transitions, branches, undefined, .. } = summary;
        let results = Results {
            states,
            transitions,
            branches,
            undefined,
            instances,
            runs,
            peak_bytes,
            scaling,
            rules,
        };
        Ok((summary, results))
    }

    /// A `def` is left out, since the terms that use it would lose their meaning.
    fn edit(&self, rules: &mut [Rule], patience: Duration) -> Result<(), Report> {
        let mut session = Session::new(&self.text, self.settings.clone(), self.options, None);
        self.watchdog.run(|| session.reload(|_| Ok(())))?;
        session.keep_history();
        for rule in rules.iter_mut().filter(|rule| rule.keyword == "rule") {
            self.watchdog.run(|| session.tidy())?;
            let edit = Edit { add: Vec::new(), remove: vec![format!("rule {}", rule.name)] };
            let started = Instant::now();
            if let Err(report) =
                self.watchdog.request_within(patience, || session.apply(&edit, |_| Ok(())))
            {
                rule.error = report
                    .uncoloured()
                    .lines()
                    .next()
                    .map(|line| line.trim_start_matches("error: ").to_owned());
                continue;
            }
            rule.remove_seconds = Some(started.elapsed().as_secs_f64());
            let started = Instant::now();
            self.watchdog.run(|| session.undo(|_| Ok(())))?;
            rule.restore_seconds = Some(started.elapsed().as_secs_f64());
        }
        std::mem::forget(session);
        Ok(())
    }
}

fn costs(specification: &Specification) -> Vec<Rule> {
    let (runtime, plans): (_, Vec<_>) = (specification.runtime(), specification.plans().collect());
    let total: Duration = plans.iter().map(|&(_, plan)| runtime.cost(plan).time).sum();
    let origins: Vec<_> = plans.iter().map(|&(_, plan)| runtime.plan(plan).origin()).collect();
    let rules =
        plans.into_iter().zip(specification.places(&origins)).map(|((keyword, plan), place)| {
            let cost = runtime.cost(plan);
            Rule {
                name: runtime.plan(plan).name().to_owned(),
                keyword,
                place,
                tries: cost.tries,
                instances: cost.instances,
                share: cost.time.div_duration_f64(total.max(Duration::from_nanos(1))),
                remove_seconds: None,
                restore_seconds: None,
                error: None,
            }
        });
    let mut rules: Vec<_> = rules.collect();
    rules.sort_by(|left, right| right.share.total_cmp(&left.share));
    rules
}

fn table(results: &Results) -> String {
    let count = |number: f64| HumanCount(number as u64).to_string();
    let time = |seconds: f64| format!("{:.1?}", Duration::from_secs_f64(seconds));
    let Results { states, transitions, instances, runs, peak_bytes, .. } = *results;
    let [states, transitions, instances] =
        [states as f64, transitions as f64, instances as f64].map(count);
    let mut out = format!(
        "{states} states, {transitions} transitions, {instances} rule instances; peak memory {}\n\n",
        HumanBytes(peak_bytes)
    );
    let median = format!("median of {runs}");
    let timings = results.scaling.iter().map(|timing| {
        [
            timing.workers.to_string(),
            time(timing.median_seconds),
            time(timing.min_seconds),
            time(timing.max_seconds),
            count(timing.transitions_per_second),
            count(timing.instances_per_second),
            format!("{:.2}×", timing.speedup),
        ]
    });
    columns(
        ["workers", &median, "fastest", "slowest", "transitions/s", "instances/s", "speed-up"],
        timings,
        &mut out,
    );
    out.push('\n');
    let rules = results.rules.iter().map(|rule| {
        let [remove, restore] = [rule.remove_seconds, rule.restore_seconds]
            .map(|seconds| seconds.map_or("-".to_owned(), time));
        let share = format!("{:.1}%", 100.0 * rule.share);
        [
            format!("{} {}", rule.keyword, rule.name),
            share,
            count(rule.tries as f64),
            count(rule.instances as f64),
            remove,
            restore,
        ]
    });
    columns(
        ["costliest first", "time", "tries", "instances", "remove", "restore"],
        rules,
        &mut out,
    );
    for (name, error) in
        results.rules.iter().filter_map(|rule| Some((&rule.name, rule.error.as_ref()?)))
    {
        writeln!(out, "without rule {name}: {error}").expect("a string takes any text");
    }
    out
}

/// The first column is set to the left, and the others to the right.
fn columns<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    out: &mut String,
) {
    let rows: Vec<_> = [header.map(str::to_owned)].into_iter().chain(rows).collect();
    let widths: [_; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    for row in rows {
        out.extend(row.iter().zip(widths).enumerate().map(|(at, (cell, width))| match at {
            0 => format!("{cell:<width$}"),
            _ => format!("  {cell:>width$}"),
        }));
        out.push('\n');
    }
}
