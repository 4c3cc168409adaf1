//! Finding out beforehand whether threads fit within a limit on memory, such as `ulimit -v`.
//!
//! It is not enough to start them until one is refused. A thread that gets its stack and nothing more
//! aborts the process, and so does any other thread that then asks for a few bytes.

use std::ffi::c_int;
use std::io::{self, ErrorKind};
use std::thread::Builder;

use nix::libc::{self, MAP_ANON, MAP_NORESERVE, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};

const MEGABYTE: usize = 1 << 20;
/// The size of a thread's stack, which is Rust's default.
const STACK: usize = 2 * MEGABYTE;
/// What a thread needs whatever its work: its stack, a second one for signals, and small allocations.
const THREAD: usize = STACK + MEGABYTE;
/// The most work of one thread that is reckoned with. A larger request that fails leaves enough behind to report that.
const MOST_WORK: usize = 32 * MEGABYTE;
/// What must be left for the rest of the process.
const MARGIN: usize = 16 * MEGABYTE;
/// The addresses that glibc's allocator takes to give a thread a heap of its own. It gives half of them back.
const HEAP: usize = 128 * MEGABYTE;

/// A builder of threads whose stacks have the size that is reckoned with here.
pub fn builder() -> Builder {
    Builder::new().stack_size(STACK)
}

/// Whether so many bytes can be mapped. No memory is touched.
fn can_map(bytes: usize, protection: c_int) -> bool {
    let flags = MAP_PRIVATE | MAP_ANON | MAP_NORESERVE;
    #[expect(unsafe_code)]
    // SAFETY: the system chooses a free address, and only that new mapping is removed.
    unsafe {
        let address = libc::mmap(std::ptr::null_mut(), bytes, protection, flags, -1, 0);
        address != libc::MAP_FAILED && libc::munmap(address, bytes) == 0
    }
}

/// The bytes that must be free for so many threads, if the work of each takes `work` bytes.
fn memory_for(threads: usize, work: usize) -> usize {
    threads.saturating_mul(THREAD + work.min(MOST_WORK)).saturating_add(MARGIN)
}

/// Whether there is room for so many more bytes, and for so many more heaps.
fn fit(memory: usize, heaps: usize) -> bool {
    // `ulimit -d` counts only what can be written, and `ulimit -v` counts every address.
    let addresses = heaps.saturating_mul(HEAP).saturating_add(memory);
    can_map(memory, PROT_READ | PROT_WRITE) && can_map(addresses, PROT_NONE)
}

/// The largest number up to `most` that `is_allowed` accepts, or 0. It must accept all smaller ones too.
fn largest(most: usize, is_allowed: impl Fn(usize) -> bool) -> usize {
    (1..=most).rev().find(|&count| is_allowed(count)).unwrap_or(0)
}

/// How many of these threads fit with a heap each. This is for work that can do with fewer.
pub fn how_many_fit(wanted: usize) -> usize {
    largest(wanted, |count| fit(memory_for(count, 0), count))
}

/// Checks that so many threads fit, with `work` bytes each, and keeps their heaps from crowding out their stacks.
pub fn make_room(threads: usize, work: usize) -> io::Result<()> {
    let memory = memory_for(threads, work);
    if !fit(memory, 0) {
        let megabytes = memory / MEGABYTE;
        let message =
            format!("they need at least {megabytes} MB, which is more than this process may still use");
        return Err(io::Error::new(ErrorKind::OutOfMemory, message));
    }
    let heaps = largest(threads, |heaps| fit(memory, heaps));
    if heaps < threads {
        // The main thread's heap counts too.
        share_heaps(heaps + 1);
    }
    Ok(())
}

/// Makes the threads share heaps, once the process has so many.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn share_heaps(most: usize) {
    #[expect(unsafe_code)]
    // SAFETY: this sets one number of the allocator's, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, c_int::try_from(most).unwrap_or(c_int::MAX));
    }
}

/// Other allocators take no addresses in advance.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn share_heaps(_most: usize) {}
