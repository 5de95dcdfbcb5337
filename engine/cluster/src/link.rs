//! A timely dataflow with one worker in each process, which exchanges their messages.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::Thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{AllocatorBuilder, ProcessBuilder};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Exchange, Input, Operator};
use timely::worker::Worker;

use crate::Meeting;
use crate::socket::Socket;

/// The time between two looks at whether the caller has stopped.
const TICK: Duration = Duration::from_millis(10);

/// How long a process that gives up waits for the others to hear why.
const GRACE: Duration = Duration::from_secs(3);

/// Why the processes cannot go on.
#[derive(Clone, Debug)]
pub enum Trouble {
    /// The connection to this one ended.
    Lost(usize),
    /// One gave up, and would tell the user this.
    Left(String),
}

#[derive(Clone, Serialize, Deserialize)]
enum Content {
    Letter(#[serde(with = "serde_bytes")] Vec<u8>),
    /// The sender needs nothing more.
    Goodbye(Option<String>),
}

/// The recipient, the sender, and what it sends.
type Envelope = (usize, usize, Content);

#[derive(Default)]
struct Inbox {
    /// For each process, its messages in order, and whether it has finished.
    messages: Vec<VecDeque<Vec<u8>>>,
    finished: Vec<bool>,
    trouble: Option<Trouble>,
    /// Once this process needs nothing more, the end of another is no trouble.
    is_closing: bool,
    /// The messages sent, and their bytes.
    sent: (u64, u64),
}

struct Shared {
    inbox: Mutex<Inbox>,
    changed: Condvar,
    on_trouble: Box<dyn Fn() + Send + Sync>,
}

impl Shared {
    fn inbox(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn finish(&self, process: usize, trouble: Option<Trouble>) {
        let mut inbox = self.inbox();
        inbox.finished[process] = true;
        if trouble.is_some() && inbox.trouble.is_none() && !inbox.is_closing {
            inbox.trouble = trouble;
            (self.on_trouble)();
        }
        self.changed.notify_all();
    }

    fn deliver(&self, (_, sender, content): Envelope) {
        match content {
            Content::Letter(message) => self.inbox().messages[sender].push_back(message),
            Content::Goodbye(why) => self.finish(sender, why.map(Trouble::Left)),
        }
        self.changed.notify_all();
    }
}

/// One process's connection to the others. Its threads last until the process ends.
pub struct Link {
    place: (usize, usize),
    shared: Arc<Shared>,
    outbox: Sender<Vec<Envelope>>,
    worker: Thread,
}

impl Link {
    /// Starts the dataflow. `on_trouble` is called, on any thread, when there first is some.
    pub fn new(
        meeting: Meeting,
        on_trouble: impl Fn() + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let process = meeting.process;
        let processes = meeting.sockets.len();
        let inbox = Inbox {
            messages: vec![VecDeque::new(); processes],
            finished: (0..processes).map(|other| other == process).collect(),
            ..Inbox::default()
        };
        let inbox = Mutex::new(inbox);
        let on_trouble = Box::new(on_trouble);
        let shared = Arc::new(Shared { inbox, changed: Condvar::new(), on_trouble });
        let sockets = meeting.sockets.into_iter().enumerate().map(|(peer, stream)| {
            let shared = shared.clone();
            let on_end = move || shared.finish(peer, Some(Trouble::Lost(peer)));
            stream.map(|stream| Socket::new(stream, on_end)).transpose()
        });
        let sockets = sockets.collect::<io::Result<_>>()?;
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (builders, threads) =
            initialize_networking_from_sockets(local, sockets, process, 1, hooks)?;
        let (outbox, envelopes) = channel();
        let inside = shared.clone();
        let envelopes = Mutex::new(envelopes);
        let guards = timely::execute::execute_from(
            builders.into_iter().map(AllocatorBuilder::Tcp).collect(),
            Box::new(threads),
            timely::WorkerConfig::default(),
            move |worker| {
                carry(
                    worker,
                    &envelopes.lock().unwrap_or_else(PoisonError::into_inner),
                    inside.clone(),
                );
            },
        );
        // Dropping them would wait for threads that never end.
        let guards = std::mem::ManuallyDrop::new(guards.map_err(io::Error::other)?);
        let worker = guards.guards()[0].thread().clone();
        Ok(Self { place: (process, processes), shared, outbox, worker })
    }

    /// This process's number, and how many there are.
    pub fn place(&self) -> (usize, usize) {
        self.place
    }

    fn send(&self, contents: impl Iterator<Item = Content>) {
        let envelopes = contents.enumerate().map(|(to, content)| (to, self.place.0, content));
        // The worker outlives this handle.
        self.outbox.send(envelopes.filter(|envelope| envelope.0 != self.place.0).collect()).ok();
        self.worker.unpark();
    }

    /// Sends each other process its message, and waits for one from each. `None` in trouble, or
    /// once `is_stopped` says so.
    pub fn swap(
        &self,
        messages: Vec<Vec<u8>>,
        is_stopped: &dyn Fn() -> bool,
    ) -> Option<Vec<Vec<u8>>> {
        let others = (0..self.place.1).filter(|&other| other != self.place.0);
        let bytes: usize = others.clone().map(|other| messages[other].len()).sum();
        self.send(messages.into_iter().map(Content::Letter));
        let mut inbox = self.shared.inbox();
        inbox.sent = (inbox.sent.0 + self.place.1 as u64 - 1, inbox.sent.1 + bytes as u64);
        while others.clone().any(|other| inbox.messages[other].is_empty()) {
            if inbox.trouble.is_some() || is_stopped() {
                return None;
            }
            let woken = self.shared.changed.wait_timeout(inbox, TICK);
            inbox = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        others.map(|other| inbox.messages[other].pop_front()).collect()
    }

    /// What went wrong in another process, if anything did.
    pub fn trouble(&self) -> Option<Trouble> {
        self.shared.inbox().trouble.clone()
    }

    /// The number of messages sent so far, and their bytes.
    pub fn sent(&self) -> (u64, u64) {
        self.shared.inbox().sent
    }

    /// Tells the others that this process needs nothing more, and why if it has given up. Returns
    /// when they need nothing more either, so the process may end.
    pub fn close(&self, why: Option<String>) {
        let patience = if why.is_some() { GRACE } else { Duration::MAX };
        self.shared.inbox().is_closing = true;
        self.send(std::iter::repeat_n(Content::Goodbye(why), self.place.1));
        let is_needed = |inbox: &mut Inbox| inbox.finished.contains(&false);
        drop(self.shared.changed.wait_timeout_while(self.shared.inbox(), patience, is_needed));
    }
}

fn carry(worker: &mut Worker, envelopes: &Receiver<Vec<Envelope>>, shared: Arc<Shared>) {
    let mut input = worker.dataflow::<u64, _, _>(|scope| {
        let (input, stream) = scope.new_input::<Vec<Envelope>>();
        stream.exchange(|envelope| envelope.0 as u64).sink(
            Pipeline,
            "Deliver",
            move |(input, _)| {
                input.for_each(|_, batch| {
                    batch.drain(..).for_each(|envelope| shared.deliver(envelope))
                });
            },
        );
        input
    });
    loop {
        for mut batch in envelopes.try_iter() {
            input.send_batch(&mut batch);
            input.advance_to(input.time() + 1);
        }
        worker.step_or_park(None);
    }
}
