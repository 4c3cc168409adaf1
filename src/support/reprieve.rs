//! Putting off death by a signal until the process has removed its temporary files.

use std::ffi::c_int;
use std::io;
use std::mem::MaybeUninit;
use std::sync::Once;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicUsize};

use nix::libc::{self, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};

/// The signals with which users, schedulers and limits end a process.
const SIGNALS: [c_int; 7] = [SIGTERM, SIGINT, SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ];
const NO_SIGNAL: c_int = 0;

/// The number of reprieves that are in force.
static REPRIEVES: AtomicUsize = AtomicUsize::new(0);
/// The signal by which the process is to die.
static PENDING: AtomicI32 = AtomicI32::new(NO_SIGNAL);

/// While one of these exists, a signal that would kill the process is only noted. Dropping the last lets it act.
///
/// A signal that is ignored, as under `nohup`, or that has another handler, as during a run, is left alone.
pub struct Reprieve(());

impl Reprieve {
    pub fn begin() -> Self {
        static CATCH: Once = Once::new();
        CATCH.call_once(|| SIGNALS.into_iter().for_each(catch_if_deadly));
        REPRIEVES.fetch_add(1, SeqCst);
        Self(())
    }

    /// Fails once a signal is waiting, so that long work is given up.
    pub fn check(&self) -> io::Result<()> {
        match PENDING.load(SeqCst) {
            NO_SIGNAL => Ok(()),
            signal => Err(io::Error::other(format!("interrupted by signal {signal}"))),
        }
    }
}

impl Drop for Reprieve {
    fn drop(&mut self) {
        let was_last = REPRIEVES.fetch_sub(1, SeqCst) == 1;
        let signal = PENDING.load(SeqCst);
        if was_last && signal != NO_SIGNAL {
            die_by(signal);
        }
    }
}

extern "C" fn handle(signal: c_int) {
    PENDING.store(signal, SeqCst);
    if REPRIEVES.load(SeqCst) == 0 {
        die_by(signal);
    }
}

fn catch_if_deadly(signal: c_int) {
    let mut current = MaybeUninit::<libc::sigaction>::zeroed();
    #[expect(unsafe_code)]
    // SAFETY: zeros are a valid `sigaction`, and `handle` uses only atomics and async-signal-safe calls.
    unsafe {
        let is_known = libc::sigaction(signal, std::ptr::null(), current.as_mut_ptr()) == 0;
        if is_known && current.assume_init().sa_sigaction == libc::SIG_DFL {
            libc::signal(signal, handle as extern "C" fn(c_int) as libc::sighandler_t);
        }
    }
}

/// Ends the process as the signal would have, so that its parent sees the true cause.
fn die_by(signal: c_int) {
    #[expect(unsafe_code)]
    // SAFETY: these calls have no conditions, and both are async-signal-safe.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
