//! A socket that reports its end, where timely's own would panic.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use timely::communication::allocator::zero_copy::stream::Stream;

/// A machine that has answered nothing for this long is taken to be gone.
const SILENCE: Duration = Duration::from_secs(30);

pub(crate) struct Socket {
    stream: TcpStream,
    on_end: Arc<dyn Fn() + Send + Sync>,
}

impl Socket {
    pub(crate) fn new(
        stream: TcpStream,
        on_end: impl Fn() + Send + Sync + 'static,
    ) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let probes = TcpKeepalive::new().with_time(SILENCE / 3).with_interval(SILENCE / 15);
        SockRef::from(&stream).set_tcp_keepalive(&probes)?;
        #[cfg(target_os = "linux")]
        SockRef::from(&stream).set_tcp_user_timeout(Some(SILENCE))?;
        Ok(Self { stream, on_end: Arc::new(on_end) })
    }

    /// Moves some bytes, or else never returns: the thread has no more work, and the process ends soon.
    fn transfer(&mut self, mut transfer: impl FnMut(&mut TcpStream) -> io::Result<usize>) -> usize {
        loop {
            match transfer(&mut self.stream) {
                Ok(count @ 1..) => return count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                _ => break,
            }
        }
        (self.on_end)();
        loop {
            std::thread::park();
        }
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.transfer(|stream| stream.read(buffer)))
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(if bytes.is_empty() { 0 } else { self.transfer(|stream| stream.write(bytes)) })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self { stream: self.stream.try_clone()?, on_end: self.on_end.clone() })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.stream.shutdown(how)
    }
}
