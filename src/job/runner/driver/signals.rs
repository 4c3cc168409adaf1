//! The signals that make a run save and stop.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicI32, Ordering};

use nix::libc;
use nix::sys::signal::Signal::{self, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, sigaction};

use crate::error::{Error, Result};

static LATEST: AtomicI32 = AtomicI32::new(0);

/// The handler. It takes only the signal's number, because that is all that MPICH passes on to it.
extern "C" fn note(signal: c_int) {
    LATEST.store(signal, Ordering::Relaxed);
}

/// Sets a signal's handler, and returns whether the signal was being ignored.
fn set(signal: Signal, handler: SigHandler) -> Result<bool> {
    #[expect(unsafe_code)]
    // SAFETY: `note` only stores to an atomic, and the former handler is never called.
    let former = unsafe { sigaction(signal, &SigAction::new(handler, SaFlags::SA_RESTART, SigSet::empty())) };
    let former = former.map_err(|error| Error::failure(format!("cannot catch {signal}: {error}")))?;
    Ok(matches!(former.handler(), SigHandler::SigIgn))
}

/// The UCX library, which MPICH may link, takes HUP before `main` starts. That hides `nohup`.
fn take_hangup_back_from_ucx() {
    #[expect(unsafe_code)]
    // SAFETY: where this symbol exists, it is UCX's `void ucs_debug_disable_signal(int)`.
    unsafe {
        let found = libc::dlsym(libc::RTLD_DEFAULT, c"ucs_debug_disable_signal".as_ptr());
        if let Some(disable) = std::mem::transmute::<*mut c_void, Option<extern "C" fn(c_int)>>(found) {
            disable(SIGHUP as c_int);
        }
    }
}

pub struct Signals {
    ignore_hangup: bool,
}

impl Signals {
    pub fn install() -> Result<Self> {
        take_hangup_back_from_ucx();
        let signals = Self { ignore_hangup: set(SIGHUP, SigHandler::SigIgn)? };
        signals.reinstall()?;
        Ok(signals)
    }

    /// Call this after starting MPI, which may have replaced some handlers.
    pub fn reinstall(&self) -> Result<()> {
        for signal in [SIGTERM, SIGINT, SIGUSR1, SIGUSR2, SIGXCPU] {
            set(signal, SigHandler::Handler(note))?;
        }
        set(SIGHUP, if self.ignore_hangup { SigHandler::SigIgn } else { SigHandler::Handler(note) })?;
        // A file size limit then shows as a write error.
        set(SIGXFSZ, SigHandler::SigIgn).map(drop)
    }
}

/// The latest signal that has asked this process to stop since the last call.
pub fn take() -> Option<Signal> {
    Signal::try_from(LATEST.swap(0, Ordering::Relaxed)).ok()
}
