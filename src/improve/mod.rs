//! Workers that look for a better plan than the best so far. [`temporal`](crate::temporal) has its own.

mod bandit;
mod cost_bound;
mod fresh;
mod metric;
mod needs;
mod neighbourhood;
mod planners;
mod sequence;
mod shortcuts;
#[cfg(test)]
mod tests;
mod walk;
mod weighted_a_star;
mod window;

pub(crate) use self::cost_bound::is_sum_of_costs;
use self::metric::MetricSearch;
pub(crate) use self::metric::{BoundedTasks, TemporalMetricWorker};
use self::neighbourhood::NeighbourhoodSearch;
pub(crate) use self::sequence::actions_of;
use self::weighted_a_star::RestartingWeightedAStar;
use crate::base::stop::{Stop, Stopped};
use crate::base::work::{Counts, Meter};
use crate::heuristic::Guidance;
use crate::heuristic::relaxed::weights::Weighting;
use crate::pddl::model::Model;
use crate::search::{DeadEndPolicy, SequentialTask};
use crate::worker::{Incumbent, RunLimits, Signals, Worker, WorkerResult};

/// The work between two looks at the best plan. A millisecond is too short to lose much on an outdated bound.
const WORK_BETWEEN_LOOKS: u64 = 1000;

/// A way to improve a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Improver {
    /// Replans parts of the plan: the strategy `Windows`.
    Neighbourhood,
    /// Searches below the best cost: the strategy `Weighted`.
    WeightedAStar,
    /// Searches with a better metric as a goal: the strategy `Target`. It alone also works on a temporal task.
    MetricBound,
}

impl Improver {
    /// The one that can prove a plan optimal under the task's metric.
    pub(crate) fn for_metric(model: &Model) -> Self {
        if is_sum_of_costs(model) { Self::WeightedAStar } else { Self::MetricBound }
    }
}

/// What every improver is given.
#[derive(Clone, Copy)]
pub(crate) struct Assignment<'task> {
    pub(crate) task: SequentialTask<'task>,
    pub(crate) incumbent: &'task Incumbent,
    pub(crate) bounded_tasks: &'task BoundedTasks,
    pub(crate) dead_ends: DeadEndPolicy,
    pub(crate) seed: u64,
}

/// A search that may return any number of plans, and is resumed after each.
trait ImprovingSearch: Send {
    /// Looks at the incumbent, and searches until it has a result or for no more than a short while past a limit.
    fn resume(&mut self, meter: &mut Meter, limits: RunLimits<'_>) -> WorkerResult;

    /// A plan that it has kept back until the end of the turn, because making a partial order of each would cost too much.
    fn hand_in(&mut self, _: &mut Meter, _: &Signals) -> WorkerResult {
        WorkerResult::Paused
    }

    fn memory_bytes(&self) -> usize;
}

/// The tables of the improvers that follow action costs.
#[derive(Clone, Copy)]
struct CostGuidance<'task> {
    guidance: Guidance<'task>,
    /// The cost that one unit of a relaxed plan's weight stands for.
    cost_per_weight: f64,
}

impl<'task> CostGuidance<'task> {
    fn new(assignment: Assignment<'task>, stop: &Stop) -> Result<Self, Stopped> {
        let task = assignment.task;
        let space = task.prepared.space(stop)?;
        let weighting = Weighting::for_costs(space);
        let guidance = task.prepared.guidance(weighting, assignment.dead_ends.first_allowance(), stop)?;
        let guidance = Guidance { model: Some(task.model), ..guidance };
        Ok(Self { guidance, cost_per_weight: weighting.cost_per_weight(space) })
    }
}

/// Runs one [`Improver`], which it sets up on its first turn.
pub(crate) struct ImprovingWorker<'task> {
    improver: Improver,
    assignment: Assignment<'task>,
    search: Option<Box<dyn ImprovingSearch + 'task>>,
    meter: Meter,
}

impl<'task> ImprovingWorker<'task> {
    pub(crate) fn new(improver: Improver, assignment: Assignment<'task>) -> Self {
        Self { improver, assignment, search: None, meter: Meter::default() }
    }

    fn set_up(&self, stop: &Stop) -> Result<Box<dyn ImprovingSearch + 'task>, Stopped> {
        let assignment = self.assignment;
        Ok(match self.improver {
            Improver::Neighbourhood => {
                Box::new(NeighbourhoodSearch::new(assignment, CostGuidance::new(assignment, stop)?))
            }
            Improver::WeightedAStar => {
                Box::new(RestartingWeightedAStar::new(assignment, CostGuidance::new(assignment, stop)?))
            }
            Improver::MetricBound => Box::new(MetricSearch::new(assignment)),
        })
    }
}

impl Worker for ImprovingWorker<'_> {
    fn run(&mut self, limits: RunLimits<'_>) -> WorkerResult {
        if self.search.is_none() {
            self.search = self.set_up(limits.stop()).ok();
        }
        let Some(search) = &mut self.search else { return WorkerResult::Paused };
        while !limits.are_reached(self.meter.counts()) {
            let work = limits.work.min(self.meter.work() + WORK_BETWEEN_LOOKS);
            match search.resume(&mut self.meter, RunLimits { work, ..limits }) {
                WorkerResult::Paused => {}
                result => return result,
            }
        }
        search.hand_in(&mut self.meter, limits.signals)
    }

    fn counts(&self) -> Counts {
        self.meter.counts()
    }

    fn memory_bytes(&self) -> usize {
        self.search.as_ref().map_or(0, |search| search.memory_bytes())
    }
}
