//! Makes a worker of a search for a first plan.

use super::{PathTracker, Recipe, SearchRun, SearchTree, Untracked};
use crate::base::stop::{Stop, Stopped};
use crate::base::work::{Counts, Meter};
use crate::heuristic::features::Features;
use crate::heuristic::relaxed::Bias;
use crate::heuristic::{Guidance, PreparedTask};
use crate::pddl::model::Model;
use crate::transform::{Deordering, PlanMap};
use crate::worker::{RunLimits, Worker, WorkerResult};

/// A search pays for dead ends that were too dear at first when it has done this many times their work. It starts again
/// then, so it loses what it has done; a guess at where that loss and the wait balance.
const WORK_PER_POSTPONED_WORK: u64 = 4;

/// A task without time that stands for the user's task. Every forward search can run on one.
///
/// It is the grounder's task or the result of a transformation. Each method may build shared tables, and be stopped.
pub(crate) trait SearchableTask<'task>: Send {
    fn prepared(&self, stop: &Stop) -> Result<&'task PreparedTask, Stopped>;

    /// The model that names its atoms, if it may be used to guess invariants.
    fn model(&self) -> Option<&'task Model> {
        None
    }

    /// What one search must keep for each path.
    fn path_tracker(&self, stop: &Stop) -> Result<Box<dyn PathTracker + 'task>, Stopped>;

    /// The way back from that search's plans.
    fn plan_map(&self, stop: &Stop) -> Result<Box<dyn PlanMap + 'task>, Stopped>;
}

/// A task whose actions are those of the model, so that every path to a goal is a plan as it stands.
#[derive(Clone, Copy)]
pub(crate) struct SequentialTask<'task> {
    pub(crate) model: &'task Model,
    pub(crate) prepared: &'task PreparedTask,
}

impl<'task> SequentialTask<'task> {
    pub(crate) fn deordering(self) -> Deordering<'task> {
        Deordering { model: self.model, task: self.prepared.task() }
    }
}

impl<'task> SearchableTask<'task> for SequentialTask<'task> {
    fn prepared(&self, _: &Stop) -> Result<&'task PreparedTask, Stopped> {
        Ok(self.prepared)
    }

    fn model(&self) -> Option<&'task Model> {
        Some(self.model)
    }

    fn path_tracker(&self, _: &Stop) -> Result<Box<dyn PathTracker + 'task>, Stopped> {
        Ok(Box::new(Untracked))
    }

    fn plan_map(&self, _: &Stop) -> Result<Box<dyn PlanMap + 'task>, Stopped> {
        Ok(Box::new(self.deordering()))
    }
}

/// Runs one [`Recipe`] until it has a plan or a proof.
///
/// It pays for landmarks and dead ends before it asks for them, out of as many rounds as that takes. So a task that
/// another worker solves quickly never waits for those tables.
pub(crate) struct FirstPlanWorker<'task, Searched> {
    task: Searched,
    recipe: Recipe,
    seed: u64,
    meter: Meter,
    status: WorkerStatus<'task>,
}

enum WorkerStatus<'task> {
    /// The tables are paid for when the meter has gone on by their work from `since`.
    Paying {
        since: u64,
        dead_end_allowance: u64,
    },
    Searching {
        run: Box<SearchRun<'task>>,
        dead_end_allowance: u64,
        /// That of the dead ends, if the search is doing without them for now.
        postponed_work: Option<u64>,
        /// The work at which the search starts again, to judge novelty on features.
        postponed_features: Option<u64>,
    },
    Ended,
}

impl<'task, Searched: SearchableTask<'task>> FirstPlanWorker<'task, Searched> {
    pub(crate) fn new(task: Searched, recipe: Recipe, seed: u64) -> Self {
        let status = WorkerStatus::Paying { since: 0, dead_end_allowance: recipe.dead_ends.first_allowance() };
        Self { task, recipe, seed, meter: Meter::default(), status }
    }

    /// Pays what the limit allows, and starts the search if that is all.
    fn pay(&mut self, since: u64, dead_end_allowance: u64, limits: RunLimits<'_>) -> Result<(), Stopped> {
        let stop = limits.stop();
        let prepared = self.task.prepared(stop)?;
        let paid_at = since + self.recipe.set_up_work(prepared, dead_end_allowance, stop)?;
        self.meter.add_work(paid_at.min(limits.work).saturating_sub(self.meter.work()));
        if paid_at > limits.work {
            return Ok(());
        }
        let features_from = self.recipe.features_from;
        let postponed_features = features_from.filter(|&work| work > since);
        let features = if features_from.is_some_and(|work| work <= since) { self.features(stop)? } else { None };
        let guidance = Guidance {
            model: self.task.model(),
            features,
            ..self.recipe.guidance(prepared, dead_end_allowance, stop)?
        };
        let tree = SearchTree::new(guidance, guidance.space.initial().clone(), self.task.path_tracker(stop)?);
        let search = self.recipe.start(guidance, &tree, Bias::plain(self.seed));
        let run = Box::new(SearchRun { search, tree, plan_map: self.task.plan_map(stop)? });
        let postponed_work = self.recipe.postponed_work(prepared.task()).filter(|&work| work > dead_end_allowance);
        self.status = WorkerStatus::Searching { run, dead_end_allowance, postponed_work, postponed_features };
        Ok(())
    }

    /// `None` if they would make no difference.
    fn features(&self, stop: &Stop) -> Result<Option<&'task Features>, Stopped> {
        let Some(model) = self.task.model() else { return Ok(None) };
        Ok(Some(self.task.prepared(stop)?.features(model, stop)?).filter(|features| features.differ_from_atoms()))
    }

    /// Starts the search again if the task has features, and otherwise lets it go on.
    fn try_features(&mut self, dead_end_allowance: u64, stop: &Stop) -> Result<(), Stopped> {
        if self.features(stop)?.is_some() {
            self.status = WorkerStatus::Paying { since: self.meter.work(), dead_end_allowance };
        } else if let WorkerStatus::Searching { postponed_features, .. } = &mut self.status {
            *postponed_features = None;
        }
        Ok(())
    }

    /// Allows the dead ends as much work as the search has done. If they are found, the search starts again with them.
    fn try_dead_ends(&mut self, work_done: u64, stop: &Stop) -> Result<(), Stopped> {
        if self.task.prepared(stop)?.analysed.dead_ends(work_done, stop)?.is_some() {
            self.status = WorkerStatus::Paying { since: self.meter.work(), dead_end_allowance: work_done };
        } else if let WorkerStatus::Searching { postponed_work, .. } = &mut self.status {
            *postponed_work = postponed_work.map(|work| work.saturating_mul(2));
        }
        Ok(())
    }
}

impl<'task, Searched: SearchableTask<'task>> Worker for FirstPlanWorker<'task, Searched> {
    fn run(&mut self, limits: RunLimits<'_>) -> WorkerResult {
        while !limits.are_reached(self.meter.counts()) {
            match &mut self.status {
                WorkerStatus::Ended => return WorkerResult::Exhausted,
                &mut WorkerStatus::Paying { since, dead_end_allowance } => {
                    if self.pay(since, dead_end_allowance, limits).is_err() {
                        break;
                    }
                }
                &mut WorkerStatus::Searching {
                    ref mut run,
                    dead_end_allowance,
                    postponed_work,
                    postponed_features,
                } => {
                    let dead_ends_at =
                        postponed_work.map_or(u64::MAX, |work| work.saturating_mul(WORK_PER_POSTPONED_WORK));
                    let features_at = postponed_features.unwrap_or(u64::MAX);
                    let work = limits.work.min(dead_ends_at).min(features_at);
                    let result = run.resume(&mut self.meter, RunLimits { work, ..limits });
                    if !matches!(result, WorkerResult::Paused) {
                        self.status = WorkerStatus::Ended;
                        return result;
                    }
                    let tried = match self.meter.work() {
                        work if work >= dead_ends_at => self.try_dead_ends(dead_ends_at, limits.stop()),
                        work if work >= features_at => self.try_features(dead_end_allowance, limits.stop()),
                        _ => Ok(()),
                    };
                    if tried.is_err() {
                        break;
                    }
                }
            }
        }
        WorkerResult::Paused
    }

    fn counts(&self) -> Counts {
        self.meter.counts()
    }

    fn memory_bytes(&self) -> usize {
        match &self.status {
            WorkerStatus::Searching { run, .. } => run.memory_bytes(),
            WorkerStatus::Paying { .. } | WorkerStatus::Ended => 0,
        }
    }

    fn unseen_goals(&self) -> Option<Vec<usize>> {
        match &self.status {
            WorkerStatus::Searching { run, .. } => Some(run.tree.goals_seen.unseen()),
            WorkerStatus::Paying { .. } | WorkerStatus::Ended => None,
        }
    }
}
