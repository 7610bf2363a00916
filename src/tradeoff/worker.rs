//! Makes a worker of the annealing, which trades plans with the incumbent.

use super::annealing::Annealing;
use super::relaxation::RelaxedTask;
use super::scored::ScoredTask;
use crate::base::lazy::Lazy;
use crate::base::prices;
use crate::base::stop::{Stop, Stopped};
use crate::base::work::{Counts, Meter};
use crate::ground;
use crate::improve::actions_of;
use crate::pddl::model::Model;
use crate::plan::lift_sequence;
use crate::worker::{Incumbent, RunLimits, Worker, WorkerResult, beats};

/// The task with its preferences, which the first worker to need it grounds for all.
pub(crate) struct TradeoffTasks {
    limits: ground::Limits,
    /// `None` if the metric is not linear, or the task is too large.
    grounded: Lazy<Option<(ScoredTask, RelaxedTask)>>,
}

impl TradeoffTasks {
    pub(crate) fn new(limits: ground::Limits) -> Self {
        Self { limits, grounded: Lazy::default() }
    }

    fn get(&self, model: &Model, stop: &Stop) -> Result<&Option<(ScoredTask, RelaxedTask)>, Stopped> {
        self.grounded.get_or_build(|| {
            Ok(ScoredTask::new(model, &self.limits, stop)?.map(|scored| {
                let relaxed = RelaxedTask::new(&scored);
                (scored, relaxed)
            }))
        })
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        let built = self.grounded.if_built().and_then(Option::as_ref);
        built.map_or(0, |(scored, relaxed)| scored.memory_bytes() + relaxed.memory_bytes())
    }
}

/// Looks for better plans until it is stopped. It proves nothing.
pub(crate) struct TradeoffWorker<'task> {
    model: &'task Model,
    tasks: &'task TradeoffTasks,
    incumbent: &'task Incumbent,
    seed: u64,
    annealing: Option<Annealing<'task>>,
    /// The least value of a plan that it has taken from the incumbent or handed in.
    shared_value: Option<f64>,
    meter: Meter,
}

impl<'task> TradeoffWorker<'task> {
    pub(crate) fn new(
        model: &'task Model,
        tasks: &'task TradeoffTasks,
        incumbent: &'task Incumbent,
        seed: u64,
    ) -> Self {
        Self { model, tasks, incumbent, seed, annealing: None, shared_value: None, meter: Meter::default() }
    }

    fn resume(&mut self, limits: RunLimits<'_>) -> Result<WorkerResult, Stopped> {
        let Self { model, meter, shared_value, .. } = self;
        let Some((scored, relaxed)) = self.tasks.get(model, limits.stop())? else { return Ok(WorkerResult::Exhausted) };
        let annealing = self.annealing.get_or_insert_with(|| Annealing::new(model, scored, relaxed, self.seed));
        let best = self.incumbent.best();
        if shared_value.is_none_or(|shared| beats(best.value, shared.min(annealing.best_value))) {
            annealing.adopt(&actions_of(&scored.task, &best.order), meter);
            *shared_value = Some(best.value.min(annealing.best_value));
        }
        while !limits.are_reached(meter.counts()) {
            annealing.step(meter, limits.stop());
        }
        // A plan waits for the end of the turn, since to deorder and validate each would cost too much.
        if !beats(annealing.best_value, shared_value.unwrap_or(f64::INFINITY).min(best.value)) {
            return Ok(WorkerResult::Paused);
        }
        *shared_value = Some(annealing.best_value);
        limits.signals.set_plan_in_hand(true);
        meter.charge(prices::LIFT_SEQUENCE, annealing.best.len());
        lift_sequence(model, &scored.task, &annealing.best, &limits.signals.stop_finishing).map(WorkerResult::Found)
    }
}

impl Worker for TradeoffWorker<'_> {
    fn run(&mut self, limits: RunLimits<'_>) -> WorkerResult {
        self.resume(limits).unwrap_or(WorkerResult::Paused)
    }

    fn counts(&self) -> Counts {
        self.meter.counts()
    }

    fn memory_bytes(&self) -> usize {
        self.annealing.as_ref().map_or(0, Annealing::memory_bytes)
    }
}
