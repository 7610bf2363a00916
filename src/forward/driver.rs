//! Makes a worker of a search: sets it up on its first turn, and runs it step by step within the limits.

use super::Method;
use super::compiled::Compiled;
use super::effort::Effort;
use super::frontier::ListKind;
use super::greedy::{Greedy, Key};
use super::hook::Hook;
use super::relaxed::Landmarks;
use super::tree::Tree;
use super::tuning::knob;
use super::weights::Weighting;
use super::width::Width;
use crate::ground::task::Task;
use crate::stop::Stop;
use crate::worker::{Counts, Progress, Worker};

pub(super) trait Search: Send {
    /// Does a small piece of work, about one expansion. `None` if there is nothing to report.
    fn step(&mut self, effort: &mut Effort, stop: &Stop) -> Option<Progress>;

    fn memory_bytes(&self) -> usize;
}

pub(super) struct Driver<'task> {
    task: &'task Task,
    compiled: &'task Compiled,
    method: Method,
    seed: u64,
    /// Until the search is set up.
    hook: Option<Box<dyn Hook + 'task>>,
    /// From set-up until it has ended.
    search: Option<Box<dyn Search + 'task>>,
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
        Self { task, compiled, method, seed, hook: Some(hook), search: None, effort: Effort::default() }
    }

    /// Counts the work of a table before it is built, and tells whether the limit has allowed all of it. So a task that
    /// another worker solves quickly never pays for the table.
    fn save_up(&mut self, price: u64, work_limit: u64) -> bool {
        self.effort.spend_work(price.min(work_limit).saturating_sub(self.effort.work()));
        price < work_limit
    }

    /// `None` if stopped, or if more work must be allowed first.
    fn set_up(&mut self, work_limit: u64, stop: &Stop) -> Option<Box<dyn Search + 'task>> {
        let space = self.compiled.space(self.task, stop)?;
        let graph = self.compiled.graph(
            space,
            if knob!("cost", 0) == 1 {
                Weighting::Cost
            } else if knob!("dead", 0) == 1 {
                Weighting::Useful
            } else {
                Weighting::Unit
            },
            stop,
        )?;
        let mut landmarks = None;
        if self.method == Method::Greedy && knob!("glm", 1) == 1
            || self.method == Method::Lookahead && knob!("llm", 0) == 1
        {
            self.save_up(Landmarks::work(graph), work_limit).then_some(())?;
            landmarks = Some(self.compiled.landmarks(space, stop)?);
        }
        let dead_ends = if knob!("dead", 0) == 1 { Some(self.compiled.dead_ends(space, stop)?) } else { None };
        let mut tree = Tree::new(space, self.hook.take()?);
        tree.dead_ends = dead_ends;
        let text = super::tuning::LISTS
            .with(|lists| lists.borrow().clone())
            .unwrap_or(if self.method == Method::Greedy { "FfLln" } else { "Ffn" }.to_string());
        let lists: Vec<_> = text
            .chars()
            .map(|c| {
                (
                    if c == 't' {
                        ListKind::Random
                    } else if c.is_uppercase() {
                        ListKind::Preferred
                    } else {
                        ListKind::All
                    },
                    match c.to_ascii_lowercase() {
                        'f' => Key::RelaxedPlan,
                        'l' => Key::Landmarks,
                        'n' => Key::Novelty,
                        'm' => Key::NoveltyPlan,
                        _ => Key::Type,
                    },
                )
            })
            .collect();
        Some(match self.method {
            Method::Novelty => Box::new(Width::new(space, tree, graph)),
            _ => Box::new(Greedy::new(
                space,
                tree,
                graph,
                landmarks,
                &lists,
                self.method == Method::Lookahead,
                self.seed,
            )),
        })
    }
}

impl Worker for Driver<'_> {
    fn run(&mut self, work_limit: u64, node_limit: u64, stop: &Stop) -> Progress {
        if self.hook.is_some() {
            self.search = self.set_up(work_limit, stop);
        }
        let Some(search) = &mut self.search else {
            return if self.hook.is_some() { Progress::Paused } else { Progress::Exhausted };
        };
        while self.effort.work() < work_limit && self.effort.generated < node_limit && !stop.is_requested() {
            if let Some(progress) = search.step(&mut self.effort, stop) {
                self.search = None;
                return progress;
            }
        }
        Progress::Paused
    }

    fn counts(&self) -> Counts {
        self.effort.counts()
    }

    fn memory_bytes(&self) -> usize {
        self.search.as_ref().map_or(0, |search| search.memory_bytes())
    }
}
