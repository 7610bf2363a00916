//! Deterministic measures of what a search has done.

use crate::worker::Counts;

/// Each part of a search charges what its steps usually cost, in nanoseconds. No clock is read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    nanoseconds: u64,
    pub(super) generated: u64,
    pub(super) explored: u64,
}

impl Effort {
    #[inline]
    pub(super) fn spend(&mut self, nanoseconds: usize) {
        self.nanoseconds += nanoseconds as u64;
    }

    pub(super) fn spend_work(&mut self, work: u64) {
        self.nanoseconds = self.nanoseconds.saturating_add(work.saturating_mul(1000));
    }

    #[inline]
    pub(super) fn work(&self) -> u64 {
        self.nanoseconds / 1000
    }

    pub(super) fn counts(&self) -> Counts {
        Counts { generated: self.generated, explored: self.explored, work: self.work() }
    }
}
