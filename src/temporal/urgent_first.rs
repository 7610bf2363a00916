//! Looks for a plan that is never late: an [`UrgentSearch`] meets the deadlines, and list scheduling does the rest.
//!
//! Annealing comes from the other side, with a whole plan whose lateness it wears down. That suits many goals with loose
//! windows, but seldom hits on the one way to meet a tight deadline. So the two share a worker.

use super::MoveSpace;
use super::forecast::Forecast;
use super::list_scheduling::{ListScheduling, Perturbation};
use super::move_timings::MoveTimings;
use super::scheduled_path::ScheduledPath;
use super::timed_relaxation::TimedRelaxation;
use super::urgent_search::{Style, UrgentSearch};
use crate::base::luby::luby;
use crate::base::prices;
use crate::base::scramble::scramble;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::search::SearchStatus;
use crate::transform::moves::MoveId;

/// The runs of one round, each with the states that it may visit. Rounds multiply those by Luby's sequence. Tuned.
const ROUND: [(Style, usize); 5] = [
    (Style::Probing, 200),
    (Style::Probing, 200),
    (Style::Probing, 200),
    (Style::Probing, 200),
    (Style::BestFirst, 1000),
];

/// The style of a run, and how many states it may visit.
fn settings_of(run: usize) -> (Style, usize) {
    let (style, visits) = ROUND[run % ROUND.len()];
    (style, visits * luby((run / ROUND.len()) as u64 + 1) as usize)
}

/// One run of the two searches after another, each with other random choices.
pub(super) struct UrgentFirst<'task> {
    path: ScheduledPath<'task>,
    relaxation: &'task TimedRelaxation,
    forecast: Forecast,
    seed: u64,
    run: usize,
    search: UrgentSearch,
    /// `None` until this run has met the urgent goals.
    completion: Option<ListScheduling<'task>>,
}

impl<'task> UrgentFirst<'task> {
    /// About the least work in which it could find a plan. It makes a forecast over all moves for each step.
    pub(super) fn least_work(moves: MoveSpace) -> u64 {
        let move_count = moves.encoding.moves.len();
        let mut meter = Meter::default();
        meter.charge(prices::TIME_MOVES, move_count);
        meter.charge(prices::FORECAST_GOALS, move_count * moves.states.goal_atoms().iter().count());
        meter.work()
    }

    pub(super) fn new(moves: MoveSpace<'task>, seed: u64, meter: &mut Meter, stop: &Stop) -> Result<Self, Stopped> {
        let relaxation = moves.relaxation(stop)?;
        let mut forecast = Forecast::new(MoveTimings::new(moves, stop)?);
        meter.charge(prices::TIME_MOVES, moves.encoding.moves.len());
        let mut path = ScheduledPath::new(moves);
        let search = UrgentSearch::new(&mut path, &mut forecast, relaxation.average_duration, settings_of(0).0, seed);
        Ok(Self { path, relaxation, forecast, seed, run: 0, search, completion: None })
    }

    /// Visits one state, and returns the plan if that ends one.
    pub(super) fn step(&mut self, meter: &mut Meter) -> Option<Vec<MoveId>> {
        let (status, visit_count) = match &mut self.completion {
            None => (self.search.step(&mut self.path, &mut self.forecast, meter), self.search.visit_count()),
            Some(completion) => (completion.step(&mut self.path, meter), completion.visit_count()),
        };
        match status {
            SearchStatus::InProgress if visit_count < settings_of(self.run).1 => {}
            SearchStatus::InProgress | SearchStatus::OutOfNodes => self.restart(meter),
            SearchStatus::Goal(_) if self.completion.is_none() => {
                let perturbation = Perturbation { most_lateness: Time::ZERO, ..Perturbation::none(self.seed_of_run()) };
                self.completion = Some(ListScheduling::new(&self.path, self.relaxation, perturbation));
            }
            SearchStatus::Goal(_) => {
                let plan = self.path.moves().to_vec();
                self.restart(meter);
                return Some(plan);
            }
        }
        None
    }

    fn seed_of_run(&self) -> u64 {
        scramble(self.seed, self.run as u64)
    }

    fn restart(&mut self, meter: &mut Meter) {
        self.run += 1;
        meter.charge(prices::DRAW_TOLLS, self.forecast.tolls.len());
        let (style, seed) = (settings_of(self.run).0, self.seed_of_run());
        self.search =
            UrgentSearch::new(&mut self.path, &mut self.forecast, self.relaxation.average_duration, style, seed);
        self.completion = None;
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let completion = self.completion.as_ref().map_or(0, ListScheduling::memory_bytes);
        self.path.memory_bytes() + self.forecast.memory_bytes() + self.search.memory_bytes() + completion
    }
}
