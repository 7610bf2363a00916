//! Makes a worker of list scheduling and annealing.

use rustc_hash::FxHashMap;

use super::annealing::Annealing;
use super::gaps::HEAD_START;
use super::scheduled_path::{ScheduledPath, Score};
use super::urgent_first::UrgentFirst;
use super::{MoveSpace, TemporalTask};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::base::work::{Counts, Meter};
use crate::pddl::model::{ObjectId, SchemaId};
use crate::transform::moves::{Move, MoveId, Splitting};
use crate::worker::{Best, Incumbent, RunLimits, Worker, WorkerResult};

/// Lifting and validating a plan costs far more than an iteration, so better plans pile up for this much work before the
/// best of them is handed in, unless the turn ends sooner. A guess.
const HANDING_INTERVAL: u64 = 30_000;

/// Annealing has at least this much work to itself before [`UrgentFirst`] joins in. Loose deadlines need no more. A guess.
const ANNEALING_LEAD: u64 = 2000;

/// Finds a first temporal plan or, given an incumbent, ever better ones. It never proves anything.
pub(crate) struct SchedulingWorker<'task> {
    task: TemporalTask<'task>,
    splitting: Splitting,
    seed: u64,
    incumbent: Option<&'task Incumbent>,
    /// `None` until the task has been encoded.
    annealing: Option<Annealing<'task>>,
    /// `None` until it has had its first turn.
    urgent_first: Option<UrgentFirst<'task>>,
    /// The part of the work that went to it.
    urgent_work: u64,
    meter: Meter,
    /// The work at which a plan better than the last one handed in was found.
    waiting_since: Option<u64>,
    /// The score of the last plan that was handed in, or that came from others and has gained nothing here.
    handed_in: Option<Score>,
    /// The incumbent's value when it was last looked at. `None` if it is likely to be this worker's own.
    known_bound: Option<f64>,
}

impl<'task> SchedulingWorker<'task> {
    pub(crate) fn new(
        task: TemporalTask<'task>,
        splitting: Splitting,
        seed: u64,
        incumbent: Option<&'task Incumbent>,
    ) -> Self {
        Self {
            task,
            splitting,
            seed,
            incumbent,
            annealing: None,
            urgent_first: None,
            urgent_work: 0,
            meter: Meter::default(),
            waiting_since: None,
            handed_in: None,
            known_bound: Some(f64::INFINITY),
        }
    }

    /// The incumbent's moves and makespan, if another worker has improved it since the last look.
    fn news_from_others(&mut self, stop: &Stop) -> Result<Option<(Vec<MoveId>, Time)>, Stopped> {
        let Some(incumbent) = self.incumbent else { return Ok(None) };
        let moves = self.task.encoded(self.splitting, stop)?;
        let best = incumbent.best();
        let is_news = self.known_bound.is_some_and(|known| best.value < known);
        self.known_bound = Some(best.value);
        Ok(is_news.then(|| (moves_of(&best, moves), Time::from_units(best.plan.makespan))))
    }

    fn search(&mut self, limits: RunLimits<'_>) -> Result<WorkerResult, Stopped> {
        let news = self.news_from_others(limits.stop())?;
        let annealing = match &mut self.annealing {
            Some(annealing) => annealing,
            None => {
                let moves = self.task.encoded(self.splitting, limits.stop())?;
                self.annealing.insert(Annealing::new(
                    ScheduledPath::new(moves),
                    moves.relaxation(limits.stop())?,
                    self.seed,
                ))
            }
        };
        let meter = &mut self.meter;
        if let Some((moves, makespan)) = news {
            self.handed_in = annealing
                .adopt(moves, meter)
                .filter(|score| score.makespan >= makespan && score.lateness == Time::ZERO)
                .or(self.handed_in);
        }
        annealing.bound = self.incumbent.map_or(f64::INFINITY, Incumbent::bound);
        let moves = self.task.encoded(self.splitting, limits.stop())?;
        let may_put_urgent_first = !moves.source.timed_literals.is_empty()
            && self.splitting == Splitting::WhereNeeded
            && self.incumbent.is_none();
        // Annealing goes first, and then they share the work evenly.
        let lead = may_put_urgent_first.then(|| ANNEALING_LEAD + UrgentFirst::least_work(moves));
        while !limits.are_reached(meter.counts()) {
            let before = meter.work();
            if lead.is_some_and(|lead| lead + 2 * self.urgent_work < before) && annealing.punctual_score().is_none() {
                let search = match &mut self.urgent_first {
                    Some(search) => search,
                    None => self.urgent_first.insert(UrgentFirst::new(moves, self.seed, meter, limits.stop())?),
                };
                let plan = search.step(meter);
                self.urgent_work += meter.work() - before;
                let Some(plan) = plan else { continue };
                annealing.adopt(plan, meter);
            }
            let has_ended = !annealing.step(meter, limits.stop());
            let is_news = |score: Score| self.handed_in.is_none_or(|known| score.value < known.value);
            if !annealing.punctual_score().is_some_and(is_news) {
                if has_ended {
                    return Ok(WorkerResult::Exhausted);
                }
                continue;
            }
            limits.signals.set_plan_in_hand(true);
            if self.incumbent.is_none() {
                annealing.polish(meter.work(), meter, limits.stop());
            }
            let waited = meter.work() - *self.waiting_since.get_or_insert(meter.work());
            if self.incumbent.is_none() || has_ended || waited >= HANDING_INTERVAL || limits.are_reached(meter.counts())
            {
                self.waiting_since = None;
                match annealing.best_plan(meter, &limits.signals.stop_finishing)? {
                    Some(plan) => {
                        self.handed_in = annealing.punctual_score();
                        self.known_bound = None;
                        return Ok(WorkerResult::Found(plan));
                    }
                    None => annealing.discard_best(),
                }
            }
        }
        Ok(WorkerResult::Paused)
    }
}

impl Worker for SchedulingWorker<'_> {
    fn run(&mut self, limits: RunLimits<'_>) -> WorkerResult {
        if self.task.may_narrow_gaps {
            self.meter.add_work(HEAD_START.min(limits.work).saturating_sub(self.meter.work()));
            if limits.work <= HEAD_START {
                return WorkerResult::Paused;
            }
        }
        self.search(limits).unwrap_or(WorkerResult::Paused)
    }

    fn counts(&self) -> Counts {
        self.meter.counts()
    }

    fn memory_bytes(&self) -> usize {
        self.annealing.as_ref().map_or(0, Annealing::memory_bytes)
            + self.urgent_first.as_ref().map_or(0, UrgentFirst::memory_bytes)
    }

    fn unseen_goals(&self) -> Option<Vec<usize>> {
        self.annealing.as_ref().map(Annealing::unseen_goals)
    }
}

/// The moves of a plan's steps and of the timed literals, in the order of time.
fn moves_of(best: &Best, moves: MoveSpace) -> Vec<MoveId> {
    let MoveSpace { model, source, encoding, .. } = moves;
    let steps = best.occurrences(model);
    let mut steps_by_name = FxHashMap::<(SchemaId, &[ObjectId]), Vec<_>>::default();
    for step in &steps {
        steps_by_name.entry((step.schema, &step.arguments)).or_default().push(step);
    }
    let mut timed: Vec<(Time, MoveId)> = Vec::new();
    for (id, &kind) in encoding.moves.enumerate() {
        match kind {
            Move::TimedLiteral(index) => timed.push((source.timed_literals[index as usize].0, id)),
            Move::TimedFluent(index) => timed.push((source.timed_fluents[index as usize].0, id)),
            Move::Whole(action) | Move::Start(action) | Move::End(action) => {
                let name = (source.schema(action), source.arguments(action));
                for step in steps_by_name.get(&name).into_iter().flatten() {
                    let offset = if kind == Move::End(action) { step.duration.unwrap_or_default() } else { Time::ZERO };
                    timed.push((step.start + offset, id));
                }
            }
        }
    }
    timed.sort_unstable();
    timed.into_iter().map(|(_, id)| id).collect()
}
