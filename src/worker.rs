//! What the portfolio knows of a search.

use crate::plan::PartialOrder;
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
