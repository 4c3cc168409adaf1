//! The driver's threads, and how they report to the one that decides.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::job::runner::decisions::protocol::Event;
use crate::support::threads;

pub enum News<E = Event> {
    Event(E),
    /// A thread has panicked, and has said why.
    Panic,
}

pub struct Reporter<E = Event>(Sender<News<E>>);

impl<E> Clone for Reporter<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<E> Reporter<E> {
    pub fn channel() -> (Self, Receiver<News<E>>) {
        let (sender, receiver) = channel();
        (Self(sender), receiver)
    }

    /// Once the launch has ended, nobody listens.
    pub fn tell(&self, event: E) {
        _ = self.0.send(News::Event(event));
    }

    /// Does some work, and tells whether it ended without a panic.
    pub fn guard(&self, work: impl FnOnce()) -> bool {
        let is_sound = catch_unwind(AssertUnwindSafe(work)).is_ok();
        if !is_sound {
            _ = self.0.send(News::Panic);
        }
        is_sound
    }
}

pub fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    threads::builder().spawn(work).map_err(|error| Error::failure(format!("cannot start a thread: {error}")))
}

/// Waits for the other end of a channel to be dropped, and tells whether it was.
pub fn is_cut_off(channel: &Receiver<()>, patience: Duration) -> bool {
    channel.recv_timeout(patience) == Err(RecvTimeoutError::Disconnected)
}

/// A thread that does errands in turn, any of which may hang.
pub struct Helper<T> {
    errands: Sender<T>,
    /// Nothing is ever sent. It is cut off when the thread ends.
    has_ended: Receiver<()>,
}

impl<T: Send + 'static> Helper<T> {
    pub fn start<E: Send + 'static>(
        reporter: Reporter<E>,
        serve: impl FnMut(T) + Send + 'static,
    ) -> Result<Self> {
        let (errands, queue) = channel();
        let (is_running, has_ended) = channel();
        spawn(move || {
            reporter.guard(|| queue.into_iter().for_each(serve));
            drop(is_running);
        })?;
        Ok(Self { errands, has_ended })
    }

    pub fn send(&self, errand: T) {
        _ = self.errands.send(errand);
    }

    /// Waits a while for the errands to be done, and for the thread to drop what it holds.
    pub fn close(self, patience: Duration) {
        drop(self.errands);
        is_cut_off(&self.has_ended, patience);
    }
}
