//! Connecting every two processes, and checking that they are set to the same job.
//!
//! Timely can connect them too, but it waits for ever, and takes any caller for a peer.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::Transitions;
use socket2::{Domain, Socket, Type};

const PAUSE: Duration = Duration::from_millis(5);

/// How long one attempt to connect may take, and a caller to say who it is.
const ATTEMPT: Duration = Duration::from_secs(2);

const LONGEST_GREETING: u64 = 4096;

/// What a process says of itself, as a line of JSON. Every version keeps these fields, so that any
/// two can tell that they differ.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Greeting {
    /// The version of the program.
    pub ptss: String,
    /// The number of the process.
    pub process: usize,
    /// How many it expects.
    pub processes: usize,
    /// A hash of all that decides the result.
    pub job: u64,
    /// Whether it needs the transitions. Only that of process 0 counts.
    pub gathers: bool,
    /// Whether they can stay with the owners of their states all the same.
    #[serde(default)]
    pub keeps: bool,
}

/// Why the processes did not meet.
#[derive(Debug)]
pub enum Refusal {
    /// One is not there.
    Missing(String),
    /// One has another job.
    Different(String),
}

/// Processes that agree.
pub struct Meeting {
    pub(crate) process: usize,
    /// For each process but this one.
    pub(crate) sockets: Vec<Option<TcpStream>>,
    /// What process 0 said.
    pub transitions: Transitions,
}

/// Calls the processes before this one and waits for those after it, for at most `patience`.
/// `absence` may tell of one that will not come.
pub fn meet(
    listener: &TcpListener,
    addresses: &[String],
    ours: &Greeting,
    patience: Duration,
    mut absence: impl FnMut() -> Option<String>,
) -> Result<Meeting, Refusal> {
    let started = Instant::now();
    let mut peers: Vec<Option<(TcpStream, Greeting)>> = addresses.iter().map(|_| None).collect();
    listener
        .set_nonblocking(true)
        .map_err(|error| Refusal::Missing(format!("cannot listen: {error}")))?;
    let mut cause = String::new();
    while let Some(next) =
        (0..peers.len()).find(|&peer| peer != ours.process && peers[peer].is_none())
    {
        let left = patience.saturating_sub(started.elapsed());
        if let Some(message) = absence() {
            return Err(Refusal::Missing(message));
        } else if left.is_zero() {
            compare(ours, &peers)?;
            let address = &addresses[next];
            let seconds = patience.as_secs_f64();
            if let Some(reason) = unreachable(listener, addresses, ours.process) {
                cause += &format!("; {reason}");
            }
            let message =
                format!("process {next} ({address}) did not come within {seconds} s{cause}");
            return Err(Refusal::Missing(message));
        }
        let met = match next < ours.process {
            true => {
                call(&addresses[next], ours, left).inspect_err(|error| cause = format!(": {error}"))
            }
            false => answer(listener, ours),
        };
        let Ok((socket, theirs)) = met else {
            std::thread::sleep(PAUSE);
            continue;
        };
        let process = theirs.process;
        let count = theirs.processes;
        let is_expected =
            if next < ours.process { process == next } else { process > ours.process };
        match peers.get_mut(process) {
            Some(place @ None) if is_expected && count == ours.processes => {
                *place = Some((socket, theirs));
            }
            _ => {
                return Err(Refusal::Different(format!(
                    "this is process {} of {}, and it was met by process {process} of {count}; give \
                     all the same hosts file, and each its own --process",
                    ours.process, ours.processes
                )));
            }
        }
        cause.clear();
    }
    // Only now, so that every process hears of a difference.
    compare(ours, &peers)?;
    let transitions = match peers[0].as_ref().map_or(ours, |(_, first)| first) {
        Greeting { gathers: false, .. } => Transitions::Counted,
        Greeting { keeps: true, .. } => Transitions::Kept,
        _ => Transitions::Gathered,
    };
    let sockets = peers.into_iter().map(|peer| Some(peer?.0)).collect();
    Ok(Meeting { process: ours.process, sockets, transitions })
}

fn compare(ours: &Greeting, peers: &[Option<(TcpStream, Greeting)>]) -> Result<(), Refusal> {
    for (_, Greeting { ptss, process, job, .. }) in peers.iter().flatten() {
        let difference = if *ptss != ours.ptss {
            format!("runs ptss {ptss}, and this one {}; install one version everywhere", ours.ptss)
        } else if *job != ours.job {
            "has another specification; give all the same files, -D, roots and --depth".to_owned()
        } else {
            continue;
        };
        return Err(Refusal::Different(format!("process {process} {difference}")));
    }
    Ok(())
}

fn call(address: &str, ours: &Greeting, left: Duration) -> io::Result<(TcpStream, Greeting)> {
    let mut socket = Err(io::Error::other("the name has no address"));
    for address in address.to_socket_addrs()? {
        socket = socket.or_else(|_| connect(address));
    }
    let socket = socket?;
    greet(&socket, ours)?;
    // It answers once it has reached those before it.
    hear(&socket, left).map(|theirs| (socket, theirs))
}

fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    // The port that the system picks may be one that a peer is about to listen on.
    #[cfg(unix)]
    socket.set_reuse_address(true)?;
    socket.connect_timeout(&address.into(), ATTEMPT)?;
    refuse_echo(socket)
}

/// If nobody listens on a local port and the system picks that same port to call from, TCP connects
/// the socket to itself.
fn refuse_echo(socket: Socket) -> io::Result<TcpStream> {
    if socket.local_addr()? == socket.peer_addr()? {
        // A reset frees the port at once.
        socket.set_linger(Some(Duration::ZERO))?;
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    Ok(socket.into())
}

/// Why processes on other machines cannot reach this one, if its own name leads to loopback.
pub fn unreachable(listener: &TcpListener, addresses: &[String], process: usize) -> Option<String> {
    let own = listener.local_addr().ok()?.ip();
    let is_elsewhere = |address: &&String| {
        address.to_socket_addrs().is_ok_and(|mut all| {
            all.all(|peer| !peer.ip().is_loopback() && !peer.ip().is_unspecified())
        })
    };
    let caller =
        addresses[process + 1..].iter().filter(|_| own.is_loopback()).find(is_elsewhere)?;
    Some(format!(
        "here `{}` is the loopback address {own}, which `{caller}` cannot reach from another \
         machine; write this machine's IP address in the hosts file, or mend /etc/hosts",
        addresses[process]
    ))
}

fn answer(listener: &TcpListener, ours: &Greeting) -> io::Result<(TcpStream, Greeting)> {
    let (socket, _) = listener.accept()?;
    socket.set_nonblocking(false)?;
    let theirs = hear(&socket, ATTEMPT)?;
    greet(&socket, ours).map(|()| (socket, theirs))
}

fn greet(mut socket: &TcpStream, ours: &Greeting) -> io::Result<()> {
    socket.write_all((serde_json::to_string(ours)? + "\n").as_bytes())
}

fn hear(socket: &TcpStream, patience: Duration) -> io::Result<Greeting> {
    socket.set_read_timeout(Some(patience))?;
    let mut line = Vec::new();
    // A byte at a time, since what follows the line is timely's.
    BufReader::with_capacity(1, socket.take(LONGEST_GREETING)).read_until(b'\n', &mut line)?;
    socket.set_read_timeout(None)?;
    serde_json::from_slice(&line).map_err(|_| io::Error::other("what answers there is not ptss"))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_socket_that_reaches_itself_is_no_peer_and_leaves_the_port_free() {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        let own = socket.local_addr().unwrap();
        socket.connect(&own).unwrap();
        assert_eq!(refuse_echo(socket).unwrap_err().kind(), io::ErrorKind::ConnectionRefused);
        TcpListener::bind(own.as_socket().unwrap()).unwrap();
    }
}
