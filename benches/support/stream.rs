//! Timing the requests to a `ptss stream`.
//!
//! A latency is the time from writing a request to the end of any work that it causes: the reply
//! is followed by a trivial request, and the usual time for that is taken off.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use serde_json::{Value, json};

use super::sample::PTSS;

pub(crate) struct Stream {
    child: Child,
    out: Lines<BufReader<ChildStdout>>,
    /// The seconds that a trivial request takes.
    idle: f64,
    /// The seconds until the first reply, and that reply.
    pub(crate) loading: (f64, Value),
}

pub(crate) fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let result = work();
    (started.elapsed().as_secs_f64(), result)
}

pub(crate) fn quantile(seconds: &[f64], fraction: f64) -> f64 {
    let mut sorted = seconds.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * fraction).round() as usize]
}

impl Stream {
    pub(crate) fn start(file: &Path, flags: &[&str]) -> Self {
        let started = Instant::now();
        let mut command = Command::new(PTSS);
        let mut child = command
            .arg("stream")
            .arg(file)
            .arg("--summary")
            .args(flags)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("it starts");
        let mut stream = Self {
            out: BufReader::new(child.stdout.take().expect("it is piped")).lines(),
            child,
            idle: 0.0,
            loading: Default::default(),
        };
        let first = stream.reply();
        stream.loading = (started.elapsed().as_secs_f64(), first);
        stream.idle = quantile(&[(); 21].map(|()| timed(|| stream.ping()).0), 0.5);
        stream
    }

    pub(crate) fn reply(&mut self) -> Value {
        serde_json::from_str(&self.out.next().expect("it answers").expect("it writes text"))
            .expect("it writes JSON")
    }

    fn send(&mut self, request: &Value) -> Value {
        self.child
            .stdin
            .as_mut()
            .expect("it is piped")
            .write_all(format!("{request}\n").as_bytes())
            .expect("it reads");
        self.reply()
    }

    /// A request that is refused unread, so it waits only for earlier work.
    fn ping(&mut self) {
        self.send(&json!(0));
    }

    pub(crate) fn ask(&mut self, request: &Value) -> Value {
        let reply = self.send(request);
        assert!(reply.get("error").is_none(), "{request}: {reply}");
        reply
    }

    /// The seconds until the reply, and until the stream is idle again.
    pub(crate) fn edit(&mut self, verb: &str, statement: &str) -> [f64; 2] {
        let replied = timed(|| self.ask(&json!({ verb: [statement] }))).0;
        [replied, replied + (timed(|| self.ping()).0 - self.idle).max(0.0)]
    }

    pub(crate) fn resident(&self) -> u64 {
        let mut system = sysinfo::System::new();
        let process = sysinfo::Pid::from_u32(self.child.id());
        system.refresh_processes(sysinfo::ProcessesToUpdate::Some(&[process]), false);
        system.process(process).expect("it is running").memory()
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
