//! What the portfolio knows of a search.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

use crate::plan::{PartialOrder, Plan};
use crate::stop::Stop;

/// A resumable search. Its course depends only on its task, settings and seed: never on where it was paused.
pub(crate) trait Worker: Send {
    /// Searches until `counts().work` reaches `work_limit`, `counts().generated` reaches `node_limit`, or `stop` is
    /// requested. It always finishes the expansion that it is in.
    fn run(&mut self, work_limit: u64, node_limit: u64, stop: &Stop) -> Progress;

    fn counts(&self) -> Counts;

    /// Roughly the bytes that dropping this worker would free.
    fn memory_bytes(&self) -> usize;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(crate) generated: u64,
    pub(crate) explored: u64,
    /// What round-robin budgets are measured in. For the paper's strategies it equals `generated`. Other workers count
    /// deterministic effort, scaled so that one unit takes about a microsecond.
    pub(crate) work: u64,
}

#[derive(Debug)]
pub(crate) enum Progress {
    /// A limit was reached or a stop requested. `run` may be called again.
    Paused,
    Found(PartialOrder),
    /// A complete search ran out of nodes.
    Unsolvable,
    /// An incomplete search ran out of nodes, which proves nothing.
    Exhausted,
}

/// A validated plan.
#[derive(Debug)]
pub(crate) struct Best {
    pub(crate) order: PartialOrder,
    pub(crate) plan: Plan,
    /// Lower is better: the metric, negated if it is maximised; with no metric the makespan, or else the steps.
    pub(crate) value: f64,
}

/// The best plan so far, which the workers of an anytime search share.
///
/// A worker that is given one may return [`Progress::Found`] any number of times, and is run again afterwards. A plan
/// that is no better is ignored. [`Progress::Unsolvable`] then means that no better plan exists.
#[derive(Debug)]
pub(crate) struct Incumbent {
    best: Mutex<Arc<Best>>,
    /// The bits of the best value, so that polling takes no lock.
    bound: AtomicU64,
}

impl Incumbent {
    pub(crate) fn new(first: Arc<Best>) -> Self {
        Self { bound: AtomicU64::new(first.value.to_bits()), best: Mutex::new(first) }
    }

    /// The value to beat.
    #[inline]
    pub(crate) fn bound(&self) -> f64 {
        f64::from_bits(self.bound.load(Ordering::Relaxed))
    }

    pub(crate) fn best(&self) -> Arc<Best> {
        self.best.lock().clone()
    }

    /// Keeps `offered` if it is better by more than rounding could explain, and says whether it was.
    pub(crate) fn offer(&self, offered: Arc<Best>) -> bool {
        let mut best = self.best.lock();
        let is_better = offered.value + 1e-9 * offered.value.abs().max(1.0) < best.value;
        if is_better {
            self.bound.store(offered.value.to_bits(), Ordering::Relaxed);
            *best = offered;
        }
        is_better
    }
}
