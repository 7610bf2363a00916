//! Turns SIGINT, SIGTERM and SIGXCPU into a cancellation, so that the best plan or a report still comes out.

use std::sync::atomic::{AtomicI32, Ordering};

use libc::{SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};
use popfolio::Cancel;

/// After a signal, SIGALRM kills a process that is still there, such as one whose stdout nobody reads.
const GRACE_SECONDS: u32 = 3;

/// The first signal, or 0.
static RECEIVED: AtomicI32 = AtomicI32::new(0);

pub(super) fn forward_to(cancel: &Cancel) {
    for signal in [SIGINT, SIGTERM, SIGXCPU] {
        let cancel = cancel.clone();
        let handler = move || {
            if RECEIVED.compare_exchange(0, signal, Ordering::SeqCst, Ordering::SeqCst).is_ok() {
                if signal == SIGXCPU {
                    cancel.time_out()
                } else {
                    cancel.cancel()
                }
                // SAFETY: `alarm` has no preconditions.
                unsafe { libc::alarm(GRACE_SECONDS) };
            }
        };
        // SAFETY: the handler only stores atomics and calls `alarm`, which are both safe in a signal handler.
        // If it cannot be installed, the signal keeps its default effect.
        let _ = unsafe { signal_hook::low_level::register(signal, handler) };
    }
    // A file past `ulimit -f` then fails to write, like one on a full disk, and does not kill the process.
    // SAFETY: ignoring a signal installs no code.
    unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
}

pub(super) fn was_received() -> bool {
    RECEIVED.load(Ordering::SeqCst) != 0
}

pub(super) fn ran_out_of_time() -> bool {
    RECEIVED.load(Ordering::SeqCst) == SIGXCPU
}

pub(super) fn was_terminated() -> bool {
    RECEIVED.load(Ordering::SeqCst) == SIGTERM
}
