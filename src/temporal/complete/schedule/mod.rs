//! Gives times to a sequence of events.
//!
//! The [`network`] of a sequence is a set of least distances between its time points. Where no number depends on the
//! times, their earliest solution is the schedule. Otherwise [`numbers`] follows each fluent as a [`linear`] function of the
//! times, and a [`program`] meets the conditions on those as well.

mod linear;
mod network;
mod numbers;
mod program;

use self::linear::Care;
use self::network::Network;
pub(super) use self::network::Spacing;
use self::numbers::Numbers;
use self::program::{Margin, Program};
use super::flows::Intervals;
use super::search::Target;
use super::snaps::{Snap, SnapTask};
use super::state::{Event, EventId};
use crate::base::ids::IdVec;
use crate::base::prices;
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::plan::Occurrence;
use crate::task::{Condition, Task};
use crate::temporal::earliest_times::PointId;

/// Where values are not linear in the times, these shares of the durations' ranges are the first guesses, and each is improved
/// at most so many times. A range counts for no more than the third figure. All are guesses.
const FIRST_GUESSES: [f64; 4] = [0.5, 0.1, 0.9, 0.01];
const MOST_TANGENTS: usize = 16;
const WIDEST_GUESSED_RANGE: f64 = 1000.0;

/// The events of a path, of which some steps may still be running.
pub(super) struct Sequence<'a> {
    pub(super) source: &'a Task,
    pub(super) task: &'a SnapTask,
    pub(super) target: Option<Target<'a>>,
    pub(super) events: IdVec<EventId, &'a Event>,
}

impl Sequence<'_> {
    /// Narrows intervals to what some schedule gives: the `present` ones at the last event, and any `projected` ones to the
    /// ends of the flows. False if there is no schedule.
    pub(super) fn narrow(
        &self,
        spacing: Spacing,
        present: &mut Intervals,
        projected: Option<&mut Intervals>,
        meter: &mut Meter,
    ) -> bool {
        meter.charge(prices::FOLLOW_EVENTS, self.events.len());
        let network = Network::new(self, spacing);
        let numbers = Numbers::new(self, &network, None);
        let projected_forms = projected.is_some().then(|| numbers.projected());
        let tables = [(present, &numbers.values)].into_iter().chain(projected.zip(projected_forms.as_ref()));
        let pairs = tables.flat_map(|(intervals, forms)| intervals.iter_mut().zip(forms.iter()));
        let loose = pairs.filter(|(interval, _)| interval.least < interval.most);
        let (intervals, forms): (Vec<_>, Vec<_>) =
            loose.filter_map(|(interval, form)| Some((interval, form.as_ref()?))).unzip();
        let Some(ranges) = Program::new(&network, &numbers.constraints).ranges(&forms, meter) else { return false };
        for (interval, range) in intervals.into_iter().zip(ranges) {
            *interval = interval.narrowed_to(range);
        }
        true
    }

    /// Schedules that meet what is left of the goal. Rounding may spoil one, so they differ in the margins that they leave for it.
    pub(super) fn schedules(&self, spacing: Spacing, goal: &Condition, meter: &mut Meter) -> Vec<Vec<Occurrence>> {
        meter.charge(prices::FOLLOW_EVENTS, self.events.len());
        let network = Network::new(self, spacing);
        let Some(earliest) = network.earliest_times() else { return Vec::new() };
        let mut numbers = Numbers::new(self, &network, None);
        let objective = numbers.finish(goal);
        let solutions = if numbers.is_curved.get() {
            let solve = |share| self.solve_by_tangents(&network, goal, self.guess(&network, &earliest, share), meter);
            FIRST_GUESSES.into_iter().filter_map(solve).collect()
        } else if numbers.constraints.is_empty() {
            vec![earliest]
        } else {
            let program = Program::new(&network, &numbers.constraints);
            let solve = |margin| program.solve(objective.as_ref(), margin, meter);
            let margins = [Margin::From(Care::Exact), Margin::From(Care::Usual), Margin::None];
            let mut solutions: Vec<_> = margins.into_iter().filter_map(solve).collect();
            solutions.dedup();
            solutions
        };
        solutions.iter().map(|times| self.occurrences(&network, times)).collect()
    }

    /// Times at which each duration is this share of the way from its least to its greatest. They need not be a schedule.
    fn guess(&self, network: &Network, earliest: &IdVec<PointId, Time>, share: f64) -> IdVec<PointId, Time> {
        let mut times = earliest.clone();
        for (id, event) in self.events.enumerate() {
            if let (Some(bounds), Some(end)) = (event.duration, network.ends[id]) {
                let range = (bounds.most - bounds.least).units().min(WIDEST_GUESSED_RANGE);
                times[end] = times[network.points[id]] + bounds.least + Time::from_units(share * range);
            }
        }
        times
    }

    /// Solves the program of the tangents at a guess, and takes its solution for the next guess, until that stands still.
    fn solve_by_tangents(
        &self,
        network: &Network,
        goal: &Condition,
        mut guess: IdVec<PointId, Time>,
        meter: &mut Meter,
    ) -> Option<IdVec<PointId, Time>> {
        for _ in 0..MOST_TANGENTS {
            let mut numbers = Numbers::new(self, network, Some(&guess));
            let objective = numbers.finish(goal);
            let times = Program::new(network, &numbers.constraints).solve(
                objective.as_ref(),
                Margin::From(Care::Usual),
                meter,
            )?;
            if times == guess {
                break;
            }
            guess = times;
        }
        Some(guess)
    }

    fn occurrences(&self, network: &Network, times: &IdVec<PointId, Time>) -> Vec<Occurrence> {
        let occurrence = |(id, event): (EventId, &&Event)| {
            let Snap::Start(action) = self.task.snaps.kinds[event.snap] else { return None };
            let start = times[network.points[id]];
            Some(Occurrence::of(self.source, action, start, network.ends[id].map(|end| times[end] - start)))
        };
        self.events.enumerate().filter_map(occurrence).collect()
    }
}
