//! Makes a worker of three searches that take turns: one for plans, a series of short ones, and one for a proof.

use super::closed::Trust;
use super::priorities::priorities;
use super::schedule::Spacing;
use super::search::{SnapSearch, Step, Target};
use super::space::{Purpose, SnapSpace};
use crate::base::luby::luby;
use crate::base::prices;
use crate::base::scramble::scramble;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::{COMPETITION_TOLERANCE, Time};
use crate::base::work::{Counts, Meter};
use crate::plan::PartialOrder;
use crate::space::StateId;
use crate::task::Condition;
use crate::temporal::TemporalTask;
use crate::temporal::bounded_metric::least_gain;
use crate::temporal::gaps::HEAD_START;
use crate::worker::{Incumbent, RunLimits, Signals, Worker, WorkerResult};

/// Any goal that the search for a proof reaches ends all hope of one. It goes on until so many have had no schedule, since now
/// and then it comes upon a plan with no gap to spare. A guess.
const MOST_FALSE_GOALS: usize = 20;

/// The states of the shortest runs: so many, and so many more for each event of the first estimate. Their lengths follow Luby's
/// sequence. The first is tuned, and the second a guess.
const SHORTEST_RUN: u64 = 250;
const STATES_PER_EVENT: u64 = 10;

/// What a search is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plans,
    ShortRuns,
    Proof,
}

impl Role {
    /// Guesses.
    fn share(self) -> u64 {
        match self {
            Self::Plans => 2,
            Self::ShortRuns => 2,
            Self::Proof => 1,
        }
    }
}

/// A search that has not ended.
struct Strand<'task> {
    role: Role,
    search: SnapSearch<'task>,
    work: u64,
}

/// Finds a first temporal plan or a proof that there is none or, given an incumbent, ever better plans.
pub(crate) struct CompleteWorker<'task> {
    task: TemporalTask<'task>,
    seed: u64,
    /// Only with a task that has a bound on its metric.
    incumbent: Option<&'task Incumbent>,
    /// The incumbent's bound when the searches were started. `None` until they have been.
    bound: Option<f64>,
    strands: Vec<Strand<'task>>,
    /// That of the present short run, counted from 1.
    run_number: u64,
    /// The goals that the search for a proof has reached.
    false_goals: usize,
    meter: Meter,
}

impl<'task> CompleteWorker<'task> {
    pub(crate) fn new(task: TemporalTask<'task>, seed: u64, incumbent: Option<&'task Incumbent>) -> Self {
        Self {
            task,
            seed,
            incumbent,
            bound: None,
            strands: Vec::new(),
            run_number: 1,
            false_goals: 0,
            meter: Meter::default(),
        }
    }

    fn new_search(&self, role: Role, trust: Trust, stop: &Stop) -> Result<SnapSearch<'task>, Stopped> {
        let target = self.task.metric.zip(self.incumbent).map(|(metric, incumbent)| {
            let bound = incumbent.bound().min(f64::MAX);
            Target { metric, bound: bound - least_gain(bound) }
        });
        let horizon = target.and_then(|Target { metric, bound }| metric.latest_makespan(bound));
        // A plan begins after a gap, which only a deadline can take away.
        let lead = if self.task.model.has_timed_changes() { Time::ZERO } else { self.task.epsilon };
        let horizon = horizon.map(|horizon| if horizon < Time::INFINITE { horizon - lead } else { horizon });
        let purpose = if role == Role::Proof { Purpose::Proof } else { Purpose::Plans { gap: self.task.gaps().least } };
        let space = SnapSpace { source: self.task.source, task: self.task.snaps(stop)?, purpose, horizon };
        if role != Role::ShortRuns {
            let search = SnapSearch::new(space, target, trust, self.seed, stop)?;
            let Some(incumbent) = self.incumbent else { return Ok(search) };
            // With other durations, the best plan's own steps may do better.
            let steps = incumbent.best().occurrences(self.task.model);
            return Ok(search.trying_first(space.task.snaps.of_steps(space.source, &steps)));
        }
        let seed = scramble(self.seed, self.run_number);
        let search = SnapSearch::new(space, target, trust, seed, stop)?;
        Ok(search.following(priorities(space.source, &space.task.snaps, seed)))
    }

    /// Starts the searches, and does so again whenever there is a new bound to beat.
    fn keep_up(&mut self, stop: &Stop) -> Result<(), Stopped> {
        let bound = self.incumbent.map_or(f64::INFINITY, Incumbent::bound);
        if self.bound.is_some_and(|known| known <= bound) {
            return Ok(());
        }
        let mut roles = vec![Role::Plans, Role::ShortRuns];
        // A worker that narrows gaps runs beside one that does not, and would only repeat its proof.
        if self.incumbent.is_none() && !self.task.may_narrow_gaps {
            roles.push(Role::Proof);
        }
        let start = |role| Ok(Strand { role, search: self.new_search(role, Trust::Given, stop)?, work: 0 });
        self.strands = roles.into_iter().map(start).collect::<Result<_, _>>()?;
        self.bound = Some(bound);
        Ok(())
    }

    fn search(&mut self, limits: RunLimits<'_>) -> Result<WorkerResult, Stopped> {
        self.keep_up(limits.stop())?;
        while !limits.are_reached(self.meter.counts()) {
            let behind = self.strands.iter().enumerate().min_by_key(|(_, strand)| strand.work / strand.role.share());
            let Some((position, _)) = behind else { return Ok(WorkerResult::Exhausted) };
            if let Some(result) = self.step(position, limits)? {
                return Ok(result);
            }
        }
        Ok(WorkerResult::Paused)
    }

    fn step(&mut self, position: usize, limits: RunLimits<'_>) -> Result<Option<WorkerResult>, Stopped> {
        let (Strand { role, search, work }, work_before) = (&mut self.strands[position], self.meter.work());
        let step = search.step(&mut self.meter);
        let mut plan = None;
        if let Step::Goal(state, goal) = &step {
            plan = plan_at(self.task, search, *state, goal, &mut self.meter, limits.signals)?;
            self.false_goals += usize::from(*role == Role::Proof);
        }
        *work += self.meter.work() - work_before;
        let is_out_of_states = matches!(step, Step::OutOfStates);
        match *role {
            Role::Plans if is_out_of_states && search.has_trusted_intervals() => {
                self.strands[position].search = self.new_search(Role::Plans, Trust::Withheld, limits.stop())?;
            }
            Role::Plans if is_out_of_states => self.strands.retain(|strand| strand.role == Role::Proof),
            Role::ShortRuns
                if is_out_of_states || search.state_count() as u64 >= shortest_run(search) * luby(self.run_number) =>
            {
                self.run_number += 1;
                self.meter.charge(prices::START_SHORT_RUN, self.task.source.action_count());
                self.strands[position].search = self.new_search(Role::ShortRuns, Trust::Given, limits.stop())?;
            }
            Role::Proof if is_out_of_states || !search.is_complete() || self.false_goals >= MOST_FALSE_GOALS => {
                let is_proof = self.false_goals == 0 && search.is_complete();
                self.strands.remove(position);
                if let Some(proof) = self.task.snaps(limits.stop())?.guarantees.proof().filter(|_| is_proof) {
                    return Ok(Some(WorkerResult::Proved(proof)));
                }
            }
            Role::Plans | Role::ShortRuns | Role::Proof => {}
        }
        Ok(plan.map(WorkerResult::Found))
    }

    /// What a worker lets go by before it builds its tables, so that an easy task does not pay for them.
    fn work_before_start(&self) -> u64 {
        let head_start = if self.task.may_narrow_gaps { HEAD_START } else { 0 };
        head_start + prices::PREPARE_SNAPS.work(self.task.source.action_count())
    }
}

fn shortest_run(search: &SnapSearch<'_>) -> u64 {
    SHORTEST_RUN + STATES_PER_EVENT * u64::from(search.first_estimate())
}

/// The plan of the path to a goal, if it has a schedule. Its gaps are as wide as there is time for.
fn plan_at(
    task: TemporalTask<'_>,
    search: &SnapSearch<'_>,
    state: StateId,
    goal: &Condition,
    meter: &mut Meter,
    signals: &Signals,
) -> Result<Option<PartialOrder>, Stopped> {
    let Some(sequence) = search.exact_sequence_to(state) else { return Ok(None) };
    signals.set_plan_in_hand(true);
    let tolerance = Some(COMPETITION_TOLERANCE.min(task.epsilon.units()));
    for gap in task.gaps().widest_first() {
        for is_roomy in [true, false] {
            for steps in sequence.schedules(Spacing { gap, is_roomy }, goal, meter) {
                meter.charge(prices::CHECK_SCHEDULE, steps.len());
                if let Some(order) = task.gaps().deorder(task.model, &steps, gap, tolerance, &signals.stop_finishing)? {
                    return Ok(Some(order));
                }
            }
        }
    }
    signals.set_plan_in_hand(false);
    Ok(None)
}

impl Worker for CompleteWorker<'_> {
    fn run(&mut self, limits: RunLimits<'_>) -> WorkerResult {
        let waiting = self.work_before_start();
        self.meter.add_work(waiting.min(limits.work).saturating_sub(self.meter.work()));
        if limits.work <= waiting {
            return WorkerResult::Paused;
        }
        self.search(limits).unwrap_or(WorkerResult::Paused)
    }

    fn counts(&self) -> Counts {
        self.meter.counts()
    }

    fn memory_bytes(&self) -> usize {
        self.strands.iter().map(|strand| strand.search.memory_bytes()).sum()
    }
}
