//! The flag that ends long computations early.

use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam::utils::CachePadded;

/// Set by one thread and polled by others. Polling is one relaxed load.
#[derive(Debug, Default)]
pub(crate) struct Stop(CachePadded<AtomicBool>);

impl Stop {
    pub(crate) fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
