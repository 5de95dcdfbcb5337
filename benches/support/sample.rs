//! Timing whole processes, side by side.

use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

/// One run.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub(crate) seconds: f64,
    /// The peak of resident memory.
    pub(crate) bytes: f64,
    /// States, transitions and branches, as far as it says.
    pub(crate) counts: [Option<f64>; 3],
}

/// Something to run again and again.
pub(crate) type Contestant<'a> = Box<dyn Fn() -> Sample + 'a>;

/// The number after `name:` in some output.
pub(crate) fn figure(output: &str, name: &str) -> Option<f64> {
    output.split_once(&format!("{name}: "))?.1.split_whitespace().next()?.parse().ok()
}

/// A process that has been started.
pub(crate) struct Running(Child, Instant, String);

impl Running {
    pub(crate) fn start(command: &mut Command, input: &str) -> Self {
        let started = Instant::now();
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().expect("it starts");
        child.stdin.take().expect("it is piped").write_all(input.as_bytes()).expect("it reads");
        Self(child, started, format!("{command:?}"))
    }

    /// Gives all that it printed too. A time or a size that it prints counts in place of the process's.
    pub(crate) fn finish(self) -> (Sample, String) {
        let Self(mut child, started, name) = self;
        let out = std::io::read_to_string(child.stdout.take().expect("it is piped"));
        let errors = std::io::read_to_string(child.stderr.take().expect("it is piped"));
        let output = out.expect("it writes text") + &errors.expect("it writes text");
        let end = child.wait4().expect("it ends");
        // Exit code 1 is for undefined transitions.
        let is_incomplete = end.status.code() == Some(1) && figure(&output, "undefined").is_some();
        assert!(end.status.success() || is_incomplete, "{name}: {}\n{output}", end.status);
        let sample = Sample {
            seconds: figure(&output, "seconds").unwrap_or(started.elapsed().as_secs_f64()),
            bytes: figure(&output, "bytes").unwrap_or(end.rusage.maxrss as f64),
            counts: ["states", "transitions", "branches"].map(|name| figure(&output, name)),
        };
        (sample, output)
    }
}

/// A program with arguments that have spaces between them.
pub(crate) fn command(program: impl AsRef<std::ffi::OsStr>, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace());
    command
}

pub(crate) fn process(program: &str, arguments: String) -> Contestant<'static> {
    let program = program.to_owned();
    Box::new(move || Running::start(&mut command(&program, &arguments), "").finish().0)
}

pub(crate) const PTSS: &str = env!("CARGO_BIN_EXE_ptss");

/// The arguments that count the system of a model, which is a name and its flags.
pub(crate) fn counting(model: &str) -> String {
    let (name, flags) = model.split_once(' ').unwrap_or((model, ""));
    format!("run specs/{name}.ptss {flags} --format summary")
}

/// `ptss run` on all cores, and on one worker.
pub(crate) fn ours(model: &str) -> [Contestant<'static>; 2] {
    ["", " --workers 1"].map(|workers| process(PTSS, counting(model) + workers))
}

/// A virtual machine's host takes free memory back, and the first process to touch it again pays for
/// that. So a short run is made twice, and the second counts.
fn warm(run: &Contestant) -> Sample {
    let started = Instant::now();
    let first = run();
    if started.elapsed().as_secs() < 5 { run() } else { first }
}

/// Runs the contestants in turn, `rounds` times over. Gives each one's median time and highest peak.
pub(crate) fn race<const N: usize>(rounds: usize, contestants: [&Contestant; N]) -> [Sample; N] {
    let rounds: Vec<_> = (0..rounds).map(|_| contestants.map(warm)).collect();
    std::array::from_fn(|contestant| {
        let mut samples: Vec<_> = rounds.iter().map(|round| round[contestant]).collect();
        assert!(samples.iter().all(|sample| sample.counts == samples[0].counts), "the counts vary");
        samples.sort_by(|left, right| left.seconds.total_cmp(&right.seconds));
        Sample {
            bytes: samples.iter().map(|sample| sample.bytes).fold(0.0, f64::max),
            ..samples[samples.len() / 2]
        }
    })
}

impl Sample {
    /// Its time and memory, as a cell.
    pub(crate) fn cell(&self) -> String {
        let time = if self.seconds < 0.1 {
            format!("{:.1} ms", self.seconds * 1e3)
        } else {
            format!("{:.2} s", self.seconds)
        };
        format!("{time}, {:.0} MB", self.bytes / 1e6)
    }

    /// Both must give the states and the transitions.
    #[track_caller]
    pub(crate) fn assert_agrees(&self, other: &Self) {
        let [ours, theirs] = [self, other].map(|sample| sample.counts);
        let has_same_branches = ours[2].zip(theirs[2]).is_none_or(|(ours, theirs)| ours == theirs);
        assert!(
            ours[1].is_some() && ours[..2] == theirs[..2] && has_same_branches,
            "{ours:?} against {theirs:?}"
        );
    }
}
