//! The search through plan space (the paper's Algorithm 1), for every kind of ordering and binding store.

mod expansion;
mod frontier;
mod goal_agenda;
mod milestones;
mod selection;
pub(super) mod trace;
mod tree;

use self::expansion::Expander;
use self::frontier::PlanFrontier;
use self::goal_agenda::{GoalAgenda, has_mutex_goals};
use self::trace::Trace;
use crate::analysis::AnalysedTask;
use crate::base::luby::luby;
use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::Model;
use crate::plan::PartialOrder;
use crate::pocl::bindings::Bindings;
use crate::pocl::bound::ValueBound;
use crate::pocl::orderings::Orderings;
use crate::pocl::partial_plan::PartialPlan;
use crate::pocl::partial_plan::step_mutexes::StepMutexes;
use crate::pocl::rank::heuristic::CostTables;
use crate::pocl::settings::{Algorithm, Settings};
use crate::worker::{Counts, RunLimits, Worker, WorkerResult};

/// One search of the space of partial plans: take the best plan, select one of its flaws, and queue a child for each
/// refinement. It can be paused anywhere without changing its course, and reports that there is no plan only if it was
/// complete.
pub(in crate::pocl) struct PlanSpaceSearch<'a, O: Orderings, B: Bindings> {
    settings: Settings,
    expander: Expander<'a, O, B>,
    frontier: PlanFrontier,
    /// Which plans lie in the search space, and so what an empty frontier proves.
    guarantees: Guarantees,
    restarts: u64,
    next_restart: u64,
}

impl<'a, O: Orderings, B: Bindings> PlanSpaceSearch<'a, O, B> {
    /// A search whose frontier holds the initial plan. `plan` has only the dummy steps.
    pub(in crate::pocl) fn new(
        model: &'a Model,
        task: Option<&'a AnalysedTask>,
        plan: PartialPlan<'a, O, B>,
        tables: CostTables<'a, B>,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        // With time, a plan whose gaps are below epsilon is outside the search space.
        let is_complete = !O::IS_TEMPORAL && settings.algorithm != Algorithm::HillClimbing;
        let mut frontier = PlanFrontier::new(settings);
        let mut search = Self {
            settings: settings.clone(),
            expander: Expander::new(model, plan, tables, settings, &mut frontier, stop)?,
            frontier,
            guarantees: if is_complete { sequence_guarantees(model, task, stop)? } else { Guarantees::Nothing },
            restarts: 0,
            next_restart: settings.restarts.unwrap_or(u64::MAX),
        };
        search.expander.numbers = task.filter(|_| settings.numbers && O::IS_TEMPORAL).map(|analysed| &analysed.task);
        if let Some(task) = task.filter(|_| settings.mutexes || settings.goal_order) {
            search.use_mutexes(task, stop)?;
        }
        Ok(search)
    }

    pub(in crate::pocl) fn trace_to(&mut self, trace: Trace<'a>) {
        self.expander.trace_to(trace);
    }

    pub(in crate::pocl) fn keep_below(&mut self, bound: ValueBound<'a>) {
        self.guarantees = self.guarantees.then(bound.guarantees());
        self.expander.bound = Some(bound);
    }

    fn use_mutexes(&mut self, analysed: &'a AnalysedTask, stop: &Stop) -> Result<(), Stopped> {
        let (operators, mutexes) = (self.expander.plan.operators, analysed.mutexes(stop)?);
        if self.settings.mutexes {
            self.expander.plan.step_mutexes = Some(StepMutexes::new(&analysed.task, operators, mutexes));
        }
        if self.settings.goal_order {
            self.expander.selector.goal_agenda = GoalAgenda::new(operators, mutexes, stop)?;
        }
        if has_mutex_goals(operators, mutexes, stop)? {
            self.frontier = PlanFrontier::new(&self.settings);
            self.guarantees = if mutexes.cover_every_schedule() { Guarantees::AllPlans } else { Guarantees::Nothing };
        }
        Ok(())
    }

    fn search(&mut self, limits: RunLimits<'_>) -> Result<WorkerResult, Stopped> {
        let stop = limits.stop();
        if let Some(solution) = self.expander.resume(&mut self.frontier, stop)? {
            return Ok(self.found(solution));
        }
        while !limits.are_reached(self.counts()) {
            let Some(node) = self.frontier.pop() else {
                return Ok(WorkerResult::out_of_nodes(self.guarantees));
            };
            if let Some(unit) = self.settings.restarts.filter(|_| self.expander.generated > self.next_restart) {
                self.restart(unit, stop)?;
            } else if let Some(solution) = self.expander.expand(node, &mut self.frontier, stop)? {
                return Ok(self.found(solution));
            }
        }
        Ok(WorkerResult::Paused)
    }

    fn found(&mut self, solution: PartialOrder) -> WorkerResult {
        if self.expander.bound.is_none() {
            // The search may be asked to go on for a better plan. Running out then is no proof.
            self.guarantees = Guarantees::Nothing;
        }
        WorkerResult::Found(solution)
    }

    /// Starts again with conditions in another order. Run lengths follow the sequence of Luby, Sinclair and Zuckerman
    /// (1993), so they grow without bound and the search stays complete.
    fn restart(&mut self, unit: u64, stop: &Stop) -> Result<(), Stopped> {
        self.restarts += 1;
        self.next_restart = self.expander.generated.saturating_add(unit.saturating_mul(luby(self.restarts + 1)));
        self.frontier = PlanFrontier::new(&self.settings);
        self.expander.plan.shuffle = Some(self.settings.seed.wrapping_add(self.restarts));
        self.expander.start(&mut self.frontier, stop)
    }
}

/// A partial plan stands for sequences. Steps that share a time can do more only through conditional effects.
fn sequence_guarantees(model: &Model, task: Option<&AnalysedTask>, stop: &Stop) -> Result<Guarantees, Stopped> {
    if model.schemas.iter().flat_map(|schema| &schema.effects).all(|effect| effect.conditions.is_empty()) {
        return Ok(Guarantees::AllPlans);
    }
    task.map_or(Ok(Guarantees::Nothing), |task| task.sequence_guarantees(stop))
}

impl<O: Orderings, B: Bindings> Worker for PlanSpaceSearch<'_, O, B> {
    fn run(&mut self, limits: RunLimits<'_>) -> WorkerResult {
        let result = self.search(limits).unwrap_or(WorkerResult::Paused);
        if matches!(result, WorkerResult::Found(_)) {
            limits.signals.set_plan_in_hand(true);
        }
        result
    }

    fn counts(&self) -> Counts {
        Counts { generated: self.expander.generated, explored: self.expander.explored, work: self.expander.work() }
    }

    fn memory_bytes(&self) -> usize {
        self.expander.memory_bytes() + self.frontier.memory_bytes()
    }
}
