//! Improves any metric, by searching the [task with a bound on it](crate::compile::metric_bound).

use super::{Assignment, ImprovingSearch};
use crate::base::lazy::Lazy;
use crate::base::stop::{Stop, Stopped};
use crate::base::work::Meter;
use crate::compile::metric_bound;
use crate::compile::trajectory::preferences;
use crate::ground::{self, GroundingError};
use crate::heuristic::PreparedTask;
use crate::heuristic::relaxed::Bias;
use crate::pddl::model::Model;
use crate::search::{Algorithm, Recipe, SearchRun, SearchTree, SearchableTask, SequentialTask};
use crate::task::FluentId;
use crate::temporal::{BoundedMetric, Encodings, TemporalTask};
use crate::worker::{Counts, RunLimits, Worker, WorkerResult};

/// The share by which a plan must be better, so that rounding does not pass for progress. It is ten times what
/// [`Incumbent::offer`](crate::worker::Incumbent::offer) asks.
const LEAST_GAIN: f64 = 1e-11;

/// The task with a bound on its metric, which the first worker to need it grounds for all.
pub(crate) struct BoundedTasks {
    limits: ground::Limits,
    grounded: Lazy<Result<BoundedTask, TooLarge>>,
}

/// The bounded model cannot be grounded within the limits.
struct TooLarge;

struct BoundedTask {
    /// The model in which steps count the violations of preferences, if the metric weighs any.
    counting: Option<Model>,
    prepared: PreparedTask,
    encodings: Encodings,
    /// Holds the bound. `None` if grounding has found that the goal cannot be reached.
    bound: Option<FluentId>,
    /// `None` in the same case.
    metric: Option<BoundedMetric>,
}

impl BoundedTasks {
    pub(crate) fn new(limits: ground::Limits) -> Self {
        Self { limits, grounded: Lazy::default() }
    }

    fn get(&self, model: &Model, bound: f64, stop: &Stop) -> Result<&Result<BoundedTask, TooLarge>, Stopped> {
        self.grounded.get_or_build(|| {
            let counting = preferences::compile_for_metric(model);
            let (compiled, functions) = metric_bound::compile(counting.as_ref().unwrap_or(model), bound);
            let mut task = match ground::ground(&compiled.model, &self.limits, stop) {
                Ok(task) => task,
                Err(GroundingError::Stopped { .. }) => return Err(Stopped),
                Err(GroundingError::TooLarge { .. }) => return Ok(Err(TooLarge)),
            };
            task.guarantees = compiled.guarantees.then(task.guarantees);
            let (bound, metric) = (task.only_fluent_of(functions.bound), BoundedMetric::of(&task, functions));
            Ok(Ok(BoundedTask {
                counting,
                prepared: PreparedTask::new(task),
                encodings: Encodings::default(),
                bound,
                metric,
            }))
        })
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        match self.grounded.if_built() {
            Some(Ok(bounded)) => bounded.prepared.memory_bytes() + bounded.encodings.memory_bytes(),
            Some(Err(TooLarge)) | None => 0,
        }
    }
}

/// Runs restarts on a bounded task without time, again for each better plan. Where it has no plan, the best plan is optimal.
pub(super) struct MetricSearch<'task> {
    assignment: Assignment<'task>,
    run: Option<SearchRun<'task>>,
    /// The bound of the last run.
    bound: f64,
}

impl<'task> MetricSearch<'task> {
    pub(super) fn new(assignment: Assignment<'task>) -> Self {
        Self { assignment, run: None, bound: f64::INFINITY }
    }

    /// A search for a plan that beats the incumbent. `None` if the bounded task is too large.
    fn start(&mut self, stop: &Stop) -> Result<Option<SearchRun<'task>>, Stopped> {
        let Assignment { task: SequentialTask { model, .. }, incumbent, bounded_tasks, seed, .. } = self.assignment;
        // A plan that was too little better for the portfolio to keep must not be found again.
        let best = incumbent.bound().min(self.bound).min(f64::MAX);
        let bound = best - LEAST_GAIN * best.abs().max(1.0);
        let Ok(bounded) = bounded_tasks.get(model, bound, stop)? else { return Ok(None) };
        let model = bounded.counting.as_ref().unwrap_or(model);
        let searched = SequentialTask { model, prepared: &bounded.prepared };
        let recipe = Recipe::of(Algorithm::Restarts);
        let mut guidance = recipe.guidance(searched.prepared(stop)?, recipe.dead_ends.first_allowance(), stop)?;
        guidance.model = Some(model);
        let mut root = guidance.space.initial().clone();
        if let Some(fluent) = bounded.bound {
            root.values[fluent] = bound;
        }
        let tree = SearchTree::new(guidance, root, searched.path_tracker(stop)?);
        let plan_map = searched.plan_map(stop)?;
        self.bound = bound;
        Ok(Some(SearchRun { search: recipe.start(guidance, &tree, Bias::plain(seed)), tree, plan_map }))
    }
}

impl ImprovingSearch for MetricSearch<'_> {
    fn resume(&mut self, meter: &mut Meter, limits: RunLimits<'_>) -> WorkerResult {
        if self.run.is_none() || self.assignment.incumbent.bound() < self.bound {
            self.run = None;
            let Ok(run) = self.start(limits.stop()) else { return WorkerResult::Paused };
            self.run = run;
        }
        let Some(run) = &mut self.run else { return WorkerResult::Exhausted };
        let result = run.resume(meter, limits);
        if !matches!(result, WorkerResult::Paused) {
            self.run = None;
        }
        result
    }

    fn memory_bytes(&self) -> usize {
        self.run.as_ref().map_or(0, SearchRun::memory_bytes)
    }
}

/// Runs a worker on a bounded temporal task, which it grounds on its first turn.
pub(crate) struct TemporalMetricWorker<'task, Inner, Build> {
    /// The user's.
    task: TemporalTask<'task>,
    bounded_tasks: &'task BoundedTasks,
    build: Build,
    worker: Option<Inner>,
}

impl<'task, Inner, Build: Fn(TemporalTask<'task>) -> Inner> TemporalMetricWorker<'task, Inner, Build> {
    pub(crate) fn new(task: TemporalTask<'task>, bounded_tasks: &'task BoundedTasks, build: Build) -> Self {
        Self { task, bounded_tasks, build, worker: None }
    }
}

impl<'task, Inner, Build> Worker for TemporalMetricWorker<'task, Inner, Build>
where
    Inner: Worker,
    Build: Fn(TemporalTask<'task>) -> Inner + Send,
{
    fn run(&mut self, limits: RunLimits<'_>) -> WorkerResult {
        let worker = match &mut self.worker {
            Some(worker) => worker,
            None => match self.bounded_tasks.get(self.task.model, f64::MAX, limits.stop()) {
                Ok(Ok(BoundedTask { prepared, encodings, metric: Some(metric), .. })) => {
                    let task = TemporalTask { source: prepared.task(), encodings, metric: Some(metric), ..self.task };
                    self.worker.insert((self.build)(task))
                }
                Ok(_) => return WorkerResult::Exhausted,
                Err(Stopped) => return WorkerResult::Paused,
            },
        };
        worker.run(limits)
    }

    fn counts(&self) -> Counts {
        self.worker.as_ref().map(Worker::counts).unwrap_or_default()
    }

    fn memory_bytes(&self) -> usize {
        self.worker.as_ref().map_or(0, Worker::memory_bytes)
    }
}
