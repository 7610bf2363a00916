//! Makes a worker of a search: sets it up on its first turn, and runs it step by step within the limits.

use super::compiled::Compiled;
use super::effort::Effort;
use super::hook::Hook;
use super::method::Method;
use super::relaxed::Bias;
use super::tree::Tree;
use crate::ground::task::Task;
use crate::stop::Stop;
use crate::worker::{Counts, Progress, Worker};

/// A way to choose which node of a tree to extend next.
pub(super) trait Search: Send {
    /// Does a small piece of work, about one expansion. `None` if there is nothing to report.
    fn step(&mut self, tree: &mut Tree<'_>, effort: &mut Effort, stop: &Stop) -> Option<Progress>;

    /// Without the tree.
    fn memory_bytes(&self) -> usize;
}

/// A search with its tree.
pub(super) struct Run<'task> {
    pub(super) tree: Tree<'task>,
    pub(super) search: Box<dyn Search + 'task>,
}

impl Run<'_> {
    /// Searches until it has something to report or a limit is reached.
    pub(super) fn resume(&mut self, effort: &mut Effort, work_limit: u64, node_limit: u64, stop: &Stop) -> Progress {
        while effort.work() < work_limit && effort.generated < node_limit && !stop.is_requested() {
            if let Some(progress) = self.search.step(&mut self.tree, effort, stop) {
                return progress;
            }
        }
        Progress::Paused
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.tree.memory_bytes() + self.search.memory_bytes()
    }
}

pub(super) struct Driver<'task> {
    task: &'task Task,
    compiled: &'task Compiled,
    method: Method,
    seed: u64,
    /// Until the search is set up.
    hook: Option<Box<dyn Hook + 'task>>,
    /// From set-up until the search has ended.
    run: Option<Run<'task>>,
    effort: Effort,
}

impl<'task> Driver<'task> {
    pub(super) fn new(
        task: &'task Task,
        compiled: &'task Compiled,
        method: Method,
        seed: u64,
        hook: Box<dyn Hook + 'task>,
    ) -> Self {
        Self { task, compiled, method, seed, hook: Some(hook), run: None, effort: Effort::default() }
    }

    /// `None` if stopped, or if more work must be allowed first.
    fn set_up(&mut self, work_limit: u64, stop: &Stop) -> Option<Run<'task>> {
        let space = self.compiled.space(self.task, stop)?;
        // The work of an optional table is counted before it is done. So a task that another worker solves quickly
        // never pays for the table.
        let price = self.method.price(self.compiled, space, stop)?;
        self.effort.spend_work(price.min(work_limit).saturating_sub(self.effort.work()));
        if price > work_limit {
            return None;
        }
        let tools = self.method.tools(self.compiled, space, stop)?;
        let tree = Tree::new(tools, space.initial().clone(), self.hook.take()?);
        Some(Run { search: self.method.start(tools, &tree, Bias::plain(self.seed)), tree })
    }
}

impl Worker for Driver<'_> {
    fn run(&mut self, work_limit: u64, node_limit: u64, stop: &Stop) -> Progress {
        if self.hook.is_some() {
            self.run = self.set_up(work_limit, stop);
        }
        let Some(run) = &mut self.run else {
            return if self.hook.is_some() { Progress::Paused } else { Progress::Exhausted };
        };
        let progress = run.resume(&mut self.effort, work_limit, node_limit, stop);
        if !matches!(progress, Progress::Paused) {
            self.run = None;
        }
        progress
    }

    fn counts(&self) -> Counts {
        self.effort.counts()
    }

    fn memory_bytes(&self) -> usize {
        self.run.as_ref().map_or(0, Run::memory_bytes)
    }
}
