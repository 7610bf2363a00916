//! What the provers of one run share. The first to need a table builds it.

use super::abstraction::IndexedTask;
use super::pricing::StepCosts;
use super::{LinearMetric, Obstacle};
use crate::analysis::invariants::MutexGroups;
use crate::analysis::relevance::Relevance;
use crate::base::lazy::Lazy;
use crate::base::proof::{Guarantees, Proof};
use crate::base::stop::{Stop, Stopped};
use crate::compile::trajectory::preferences;
use crate::finite::FiniteTask;
use crate::ground;
use crate::heuristic::PreparedTask;
use crate::improve::is_sum_of_costs;
use crate::pddl::model::Model;
use crate::search::SequentialTask;

/// The most work that pruning by h² may take. A guess at where it stops paying for itself in a run of ten seconds.
pub(super) const PRUNING_ALLOWANCE: u64 = 2_000_000;

/// The tables of one task.
#[derive(Default)]
pub(crate) struct ProofTables {
    finite: Lazy<IndexedTask>,
}

impl ProofTables {
    /// About the work of [`Self::finite`]. A worker pays that before it asks.
    pub(crate) fn set_up_work(task: SequentialTask<'_>) -> u64 {
        FiniteTask::estimated_work(task.prepared.task(), PRUNING_ALLOWANCE)
    }

    pub(crate) fn finite(&self, task: SequentialTask<'_>, stop: &Stop) -> Result<&IndexedTask, Stopped> {
        self.finite.get_or_build(|| {
            let groups = MutexGroups::new(task.model, task.prepared.task(), stop)?;
            Ok(IndexedTask::new(FiniteTask::new(&task.prepared.analysed, &groups, PRUNING_ALLOWANCE, stop)?))
        })
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.finite.if_built().map_or(0, IndexedTask::memory_bytes)
    }
}

/// A task whose [`Task::cost`](crate::task::Task::cost) is never more than what a step adds to a plan's value.
#[derive(Clone, Copy)]
pub(crate) struct ProofTask<'task> {
    pub(crate) sequential: SequentialTask<'task>,
    pub(crate) tables: &'task ProofTables,
    /// `None` if the task's own costs are exact.
    pub(super) costs: Option<&'task StepCosts>,
}

impl<'task> ProofTask<'task> {
    /// The user's task with the grounder's costs, which are exact only for some metrics.
    pub(crate) fn new(sequential: SequentialTask<'task>, tables: &'task ProofTables) -> Self {
        Self { sequential, tables, costs: None }
    }

    /// Whether every reachable state must be visited to rule out negative costs.
    pub(crate) fn needs_audit(self) -> bool {
        self.costs.is_some_and(|costs| costs.may_be_negative)
    }
}

/// The task with exact costs, for a metric that the grounder's costs do not follow.
pub(crate) struct PricedTasks {
    limits: ground::Limits,
    /// The model in which steps pay for preferences, if the metric weighs any.
    counting: Lazy<Option<Model>>,
    grounded: Lazy<Result<PricedTask, Obstacle>>,
    /// Whether a plan is best if no *sequence* of steps is better, as in classical planning.
    pub(crate) compares_only_sequences: bool,
}

struct PricedTask {
    prepared: PreparedTask,
    tables: ProofTables,
    costs: StepCosts,
}

impl PricedTasks {
    pub(crate) fn new(limits: ground::Limits) -> Self {
        Self { limits, counting: Lazy::default(), grounded: Lazy::default(), compares_only_sequences: false }
    }

    /// The task whose cheapest plans are best plans of the user's, and the value of a plan that costs nothing.
    pub(crate) fn for_proofs<'task>(
        &'task self,
        users: ProofTask<'task>,
        stop: &Stop,
    ) -> Result<Result<(ProofTask<'task>, f64), Obstacle>, Stopped> {
        let counting = self.counting.get_or_build(|| Ok(preferences::compile_for_metric(users.sequential.model)))?;
        let model = counting.as_ref().unwrap_or(users.sequential.model);
        let metric = match LinearMetric::of(model) {
            Ok(metric) => metric,
            Err(obstacle) => return Ok(Err(obstacle)),
        };
        let build = || {
            Ok(StepCosts::ground(model, &metric, &self.limits, stop)?.map(|(task, costs)| PricedTask {
                prepared: PreparedTask::new(task),
                tables: ProofTables::default(),
                costs,
            }))
        };
        // Under a metric that no action changes, the grounder lets each cost 1.
        let is_constant = metric.per_step == 0.0 && metric.weights.is_empty();
        let task = if is_sum_of_costs(model) && !is_constant {
            users
        } else {
            match self.grounded.get_or_build(build)? {
                Ok(PricedTask { prepared, tables, costs }) => {
                    let costs = Some(costs).filter(|costs| !costs.are_plain);
                    ProofTask { sequential: SequentialTask { model, prepared }, tables, costs }
                }
                Err(obstacle) => return Ok(Err(obstacle.clone())),
            }
        };
        let keeps_a_best_plan = self.guarantees_below_a_bound(task, stop)?.proof() == Some(Proof::Optimal);
        Ok(if keeps_a_best_plan { Ok((task, metric.initial)) } else { Err(Obstacle::SimultaneousSteps) })
    }

    /// Which plans a search of `task` keeps if it looks only for better ones.
    pub(super) fn guarantees_below_a_bound(&self, task: ProofTask<'_>, stop: &Stop) -> Result<Guarantees, Stopped> {
        let prepared = task.sequential.prepared;
        let of_sequences = prepared.task().guarantees.then(Relevance::GUARANTEES);
        let kept = if self.compares_only_sequences { of_sequences } else { prepared.space(stop)?.guarantees() };
        Ok(kept.then(Guarantees::BetterPlan))
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        match self.grounded.if_built() {
            Some(Ok(task)) => task.prepared.memory_bytes() + task.tables.memory_bytes() + task.costs.memory_bytes(),
            Some(Err(_)) | None => 0,
        }
    }
}
