//! Restarting weighted A*: each run must beat the best plan, and trusts the estimate less than the run before.
//!
//! Only the bound and dead ends prune, so a run that empties its open lists proves that no plan costs less.

use super::budget::{Budget, cost, just_below};
use super::sequence::Sequence;
use super::{Improver, Setting, is_sum_of_costs};
use crate::forward::driver::Run;
use crate::forward::effort::Effort;
use crate::forward::greedy::Greedy;
use crate::forward::relaxed::Bias;
use crate::forward::tree::Tree;
use crate::ground::task::ActionId;
use crate::plan::lift_sequence;
use crate::stop::Stop;
use crate::time::Time;
use crate::worker::Progress;

/// The last is kept for all further runs.
const WEIGHTS: [f64; 4] = [3.0, 2.0, 1.5, 1.0];

pub(super) struct Weighted<'task> {
    setting: Setting<'task>,
    seed: u64,
    runs: usize,
    run: Option<Run<'task>>,
    /// The incumbent's value when the run began.
    bound: f64,
    /// The cost of the cheapest plan seen, which is not the best one under every metric.
    cheapest: Time,
}

impl<'task> Weighted<'task> {
    pub(super) fn new(setting: Setting<'task>, seed: u64) -> Self {
        Self { setting, seed, runs: 0, run: None, bound: f64::INFINITY, cheapest: Time::INFINITE }
    }

    fn start(&mut self) -> Run<'task> {
        let Setting { shared, incumbent, tools, cost_per_weight } = self.setting;
        let best = incumbent.best();
        self.bound = best.value;
        self.cheapest = self.cheapest.min(cost(shared.task, &Sequence::new(shared.task, &best.order).actions));
        let finish = move |plan: &[ActionId]| Some(lift_sequence(shared.model, shared.task, plan));
        let hook = Budget::new(shared.task, just_below(self.cheapest), finish);
        let tree = Tree::new(tools, tools.space.initial().clone(), Box::new(hook));
        let weight = WEIGHTS[self.runs.min(WEIGHTS.len() - 1)];
        self.runs += 1;
        Run { search: Box::new(Greedy::weighted(tools, &tree, weight * cost_per_weight, Bias::plain(self.seed))), tree }
    }
}

impl Improver for Weighted<'_> {
    fn resume(&mut self, effort: &mut Effort, limit: u64, stop: &Stop) -> Progress {
        let Setting { shared, incumbent, .. } = self.setting;
        let mut run = self.run.take().filter(|_| incumbent.bound() >= self.bound).unwrap_or_else(|| self.start());
        match run.resume(effort, limit, u64::MAX, stop) {
            Progress::Paused => {
                self.run = Some(run);
                Progress::Paused
            }
            Progress::Found(order) => {
                self.cheapest = cost(shared.task, &Sequence::new(shared.task, &order).actions);
                Progress::Found(order)
            }
            _ if is_sum_of_costs(shared.model) => Progress::Unsolvable,
            _ => Progress::Exhausted,
        }
    }

    fn memory_bytes(&self) -> usize {
        self.run.as_ref().map_or(0, Run::memory_bytes)
    }
}
