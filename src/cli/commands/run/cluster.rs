//! `ptss run` on several processes: finding or starting the others, and ending together.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use ptss_cluster::{Greeting, Link, Refusal, Transitions, Trouble};
use ptss_core::{Failure, Fault, Limit};
use ptss_dataflow::Options;
use ptss_eval::System;
use ptss_frontend::{Changes, Report, Severity, Specification};
use ptss_systems::formats::spread::Spread;

use crate::options;
use crate::process::exit::say;

/// Each two processes have a connection, with two threads at either end.
const PROCESSES: u64 = 256;

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
#[group(skip)]
pub(crate) struct Arguments {
    /// Start N processes on this machine, and share the search among them
    #[arg(long, value_name = "N", conflicts_with = "hosts", value_parser = RangedU64ValueParser::<usize>::new().range(1..=PROCESSES))]
    processes: Option<usize>,
    /// Share the search with the processes in FILE, one HOST:PORT to a line. The network must be trusted
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,
    /// Which of those this one is, from 0. Process 0 writes the result
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
    /// How long to wait for the others to start
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = options::seconds)]
    wait: Duration,
    /// Say when the processes have met, and how much each has sent
    #[arg(long)]
    traffic: bool,
    /// Its number, in a process that `--processes` has started
    #[arg(long, hide = true, requires = "processes")]
    started_as: Option<usize>,
}

/// A process that listens for the others.
pub(crate) struct Member<'a> {
    arguments: &'a Arguments,
    listener: TcpListener,
    addresses: Vec<String>,
    children: Vec<Child>,
}

impl Arguments {
    pub(crate) fn process(&self) -> usize {
        self.process.or(self.started_as).unwrap_or(0)
    }

    /// How many processes divide this machine's cores and memory.
    pub(crate) fn sharers(&self) -> usize {
        self.processes.unwrap_or(1)
    }

    /// Takes this process's address, if it has others to work with.
    pub(crate) fn listen(&self) -> Result<Option<Member<'_>>, Report> {
        let bind = |address: &str| {
            let listener = TcpListener::bind(address);
            listener
                .map_err(|cause| Report::error(format!("cannot listen on `{address}`: {cause}")))
        };
        let (listener, addresses) = match (&self.hosts, self.processes) {
            (Some(file), _) => {
                let addresses = hosts(file, self.process())?;
                let listener = bind(&addresses[self.process()])?;
                if let Some(reason) =
                    ptss_cluster::unreachable(&listener, &addresses, self.process())
                {
                    crate::process::exit::say(&Report::plain(Severity::Warning, reason).text());
                }
                (listener, addresses)
            }
            (None, Some(2..)) => {
                let listener = bind(&format!("{}:0", Ipv4Addr::LOCALHOST))?;
                let own = listener.local_addr().map_err(unstarted)?.to_string();
                let all =
                    self.started_as.map(|_| ask_parent(&own)).transpose().map_err(unstarted)?;
                (listener, all.unwrap_or(vec![own]))
            }
            _ => return Ok(None),
        };
        Ok(Some(Member { arguments: self, listener, addresses, children: Vec::new() }))
    }
}

fn hosts(file: &Path, process: usize) -> Result<Vec<String>, Report> {
    let (name, text) = ptss_frontend::read(file)?;
    let mut addresses: Vec<String> = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let address = line.split('#').next().unwrap_or("").trim();
        let (host, port) = address.rsplit_once(':').unwrap_or_default();
        let flaw = match port.parse::<u16>() {
            _ if address.is_empty() => continue,
            _ if addresses.iter().any(|known| known == address) => {
                "is there twice; give each process its own port"
            }
            Ok(1..) if !host.is_empty() && !host.contains(char::is_whitespace) => {
                addresses.push(address.to_owned());
                if addresses.len() as u64 <= PROCESSES {
                    continue;
                } else {
                    "is one more than the 256 processes allowed"
                }
            }
            _ => "is not an address; write HOST:PORT, such as 10.0.0.1:2101",
        };
        return Err(Report::error(format!("{name}:{number}: `{address:.80}` {flaw}")));
    }
    if process >= addresses.len() {
        let count = addresses.len();
        return Err(Report::error(format!(
            "there is no process {process}: `{name}` lists {count}, from 0"
        )));
    }
    Ok(addresses)
}

/// A started process says where it listens, and is told where all do.
fn ask_parent(own: &str) -> io::Result<Vec<String>> {
    writeln!(io::stdout(), "{own}")?;
    Ok(serde_json::from_str(&line(&mut io::stdin().lock())?)?)
}

fn line(reader: &mut impl BufRead) -> io::Result<String> {
    reader.lines().next().unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into()))
}

fn is_limit(failure: &Failure) -> bool {
    matches!(failure, Failure::Faults(faults) if faults.iter().any(Fault::is_limit))
}

fn unstarted(cause: io::Error) -> Report {
    Report::plain(Severity::Limit, format!("cannot start the processes: {cause}"))
}

struct Peers {
    link: Link,
    transitions: Transitions,
}

impl ptss_cluster::Cluster for Peers {
    fn place(&self) -> (usize, usize) {
        self.link.place()
    }

    fn transitions(&self) -> Transitions {
        self.transitions
    }

    fn swap(&self, letters: Vec<Vec<u8>>, is_stopped: &dyn Fn() -> bool) -> Option<Vec<Vec<u8>>> {
        self.link.swap(letters, is_stopped)
    }
}

impl Member<'_> {
    /// Computes a system together with the others. What process 0 wants of its `transitions` counts.
    /// If they end up spread, `write` gets them, and says whether the reader took all.
    pub(crate) fn evaluate(
        mut self,
        specification: &Specification,
        inputs: Changes,
        options: Options,
        transitions: Transitions,
        write: impl FnOnce(&Spread) -> Result<bool, Report>,
    ) -> Result<System, Report> {
        if self.addresses.len() < self.arguments.sharers() {
            let is_private = |path: &&Path| {
                *path != Path::new("-")
                    && (!path.is_file()
                        || path.starts_with("/dev/fd")
                        || *path == Path::new("/dev/stdin"))
            };
            if let Some(path) = specification.paths().find(is_private) {
                let path = path.display();
                return Err(Report::error(format!(
                    "the other processes cannot read `{path}` again; give a file, or - for standard input"
                )));
            }
            self.start_children(specification.standard_input()).map_err(unstarted)?;
        }
        let peers = Arc::new(self.meet(specification, options, transitions)?);
        let note = |what: String| {
            if self.arguments.traffic {
                say(&format!("note: process {} {what}\n", self.arguments.process()));
            }
        };
        note(format!("has met the other {}", self.addresses.len() - 1));
        let outcome =
            ptss_dataflow::evaluate(specification.runtime(), options, inputs, Some(peers.clone()));
        let mut outcome = outcome.map_err(|failure| match peers.link.trouble() {
            // A fault is the same in every process, so each reports it as its own.
            Some(trouble) if is_limit(&failure) => self.explain(trouble, specification),
            _ => specification.report_failure(failure),
        });
        let limit = outcome.as_ref().err().filter(|report| report.severity == Severity::Limit);
        let excuse = |report: &Report| serde_json::to_string(&report.diagnostics).ok();
        let mut why = limit.and_then(excuse);
        // Until a message is sent, every process has the whole system.
        let is_spread = peers.transitions == Transitions::Kept && peers.link.sent().0 > 0;
        if let Some(system) = outcome.as_ref().ok().filter(|_| is_spread) {
            match write(&Spread { specification, system, cluster: &*peers }) {
                Ok(true) => {}
                Ok(false) => why = Some("the reader of process 0 has left".to_owned()),
                Err(report) => {
                    let trouble = peers.link.trouble();
                    let report =
                        trouble.map_or(report, |trouble| self.explain(trouble, specification));
                    why = excuse(&report);
                    outcome = Err(report);
                }
            }
        }
        peers.link.close(why);
        let (letters, bytes) = peers.link.sent();
        note(format!("sent {bytes} bytes in {letters} messages"));
        if outcome.is_ok() {
            for child in &mut self.children {
                let said = child.stderr.take().and_then(|pipe| io::read_to_string(pipe).ok());
                say(&said.filter(|_| self.arguments.traffic).unwrap_or_default());
            }
        }
        outcome
    }

    fn start_children(&mut self, input: &str) -> io::Result<()> {
        let given: Vec<_> = std::env::args_os().collect();
        for process in 1..self.arguments.sharers() {
            let mut command = Command::new(std::env::current_exe()?);
            command.args(["run", "--started-as", &process.to_string()]).args(&given[2..]);
            let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
            self.children.push(child.spawn()?);
        }
        for out in self.children.iter_mut().filter_map(|child| child.stdout.take()) {
            self.addresses.push(line(&mut BufReader::new(out))?);
        }
        let addresses = serde_json::to_string(&self.addresses)?;
        let mut inputs = self.children.iter_mut().filter_map(|child| child.stdin.take());
        inputs.try_for_each(|mut pipe| write!(pipe, "{addresses}\n{input}"))
    }

    fn meet(
        &mut self,
        specification: &Specification,
        options: Options,
        transitions: Transitions,
    ) -> Result<Peers, Report> {
        let ours = Greeting {
            ptss: env!("CARGO_PKG_VERSION").to_owned(),
            process: self.arguments.process(),
            processes: self.addresses.len(),
            job: specification.fingerprint(options.depth),
            gathers: transitions != Transitions::Counted,
            keeps: transitions == Transitions::Kept,
        };
        let absence = || {
            (1..).zip(&mut self.children).find_map(|(process, child)| {
                child.try_wait().ok()??;
                let said = io::read_to_string(child.stderr.take()?).unwrap_or_default();
                Some(format!("process {process} ended as it started\n{}", said.trim_end()))
            })
        };
        let meeting = ptss_cluster::meet(
            &self.listener,
            &self.addresses,
            &ours,
            self.arguments.wait,
            absence,
        );
        let meeting = meeting.map_err(|refusal| match refusal {
            Refusal::Missing(message) => Report::plain(Severity::Limit, message),
            Refusal::Different(message) => Report::error(message),
        })?;
        let transitions = meeting.transitions;
        let monitor = specification.settings().monitor.clone();
        let link = Link::new(meeting, move || monitor.stop(Limit::Peer)).map_err(unstarted)?;
        Ok(Peers { link, transitions })
    }

    fn explain(&self, trouble: Trouble, specification: &Specification) -> Report {
        match trouble {
            Trouble::Lost(process) => Report::plain(
                Severity::Limit,
                format!(
                    "process {process} ({}) has died or cannot be reached",
                    self.addresses[process]
                ),
            ),
            // All processes have read the same texts, so its places are ours too.
            Trouble::Left(sent) => match serde_json::from_str(&sent) {
                Ok(diagnostics) => specification.report(diagnostics),
                Err(_) => Report::plain(Severity::Limit, sent),
            },
        }
    }
}

impl Drop for Member<'_> {
    fn drop(&mut self) {
        // One that has ended needs no killing.
        for child in self.children.iter_mut() {
            _ = child.kill().and_then(|()| child.wait());
        }
    }
}
