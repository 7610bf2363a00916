//! The metric of a [task with a bound on it](crate::compile::metric_bound), whose states tell a plan's true value.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::base::time::Time;
use crate::compile::metric_bound::BoundFunctions;
use crate::pddl::model::Operation;
use crate::task::{Expression, FluentId, NO_DURATION, State, Task};

/// The two sides of the goal's comparison "the value is below the bound". No move changes the bound or the makespan: a
/// [`ScheduledPath`](super::scheduled_path::ScheduledPath) writes them into its states.
pub(crate) struct BoundedMetric {
    pub(super) value: Expression,
    pub(super) bound: FluentId,
    /// `None` if the metric does not mention it.
    pub(super) makespan: Option<FluentId>,
}

impl BoundedMetric {
    /// The bound that every value is below.
    pub(super) const NO_BOUND: f64 = f64::MAX;

    /// `None` if grounding has found that the goal cannot be reached.
    pub(crate) fn of(task: &Task, functions: BoundFunctions) -> Option<Self> {
        let bound = task.only_fluent_of(functions.bound)?;
        let comparison = task.comparisons.iter().find(|comparison| comparison.right == Expression::Fluent(bound))?;
        Some(Self { value: comparison.left.clone(), bound, makespan: task.only_fluent_of(functions.total_time) })
    }

    /// The value of a plan that ends in `state`. Lower is better.
    pub(super) fn value(&self, state: &State) -> f64 {
        self.value.value(&state.values, NO_DURATION)
    }

    /// When a plan must be over to beat `bound`, as far as that is plain. `None` if the time does not matter.
    pub(super) fn latest_makespan(&self, bound: f64) -> Option<Time> {
        let makespan = Expression::Fluent(self.makespan?);
        let times_one = Expression::binary(Operation::Multiply, Expression::Number(1.0), makespan.clone());
        Some(if [makespan, times_one].contains(&self.value) { Time::from_units(bound) } else { Time::INFINITE })
    }

    pub(super) fn set_bound(&self, state: &mut State, bound: f64) {
        state.values[self.bound] = bound;
    }

    pub(super) fn set_makespan(&self, state: &mut State, makespan: Time) {
        if let Some(fluent) = self.makespan {
            state.values[fluent] = makespan.units();
        }
    }
}

/// Decides which iterations of annealing get a bound.
///
/// Only a bound makes a search pursue what the goal does not ask for. But where nothing of the kind is left, such an
/// iteration mostly runs to its limit in vain, so they become rarer as they fail.
#[derive(Default)]
pub(super) struct BoundPolicy {
    tries: u64,
    successes: u64,
    has_bound: bool,
}

impl BoundPolicy {
    /// The bound for the next iteration: none, or just below one of the `values`.
    pub(super) fn draw(&mut self, values: [f64; 2], random: &mut ChaCha8Rng) -> f64 {
        /// The least and the greatest chance of a bound. Both are guesses.
        const CHANCES: (f64, f64) = (0.1, 0.5);
        let success_rate = (self.successes + 1) as f64 / (self.tries + 1) as f64;
        self.has_bound = random.random_bool(success_rate.clamp(CHANCES.0, CHANCES.1));
        if !self.has_bound {
            return BoundedMetric::NO_BOUND;
        }
        self.tries += 1;
        let value = values[random.random_range(0..values.len())].min(BoundedMetric::NO_BOUND);
        value - least_gain(value)
    }

    /// The running iteration has reached a goal.
    pub(super) fn note_success(&mut self) {
        self.successes += u64::from(std::mem::take(&mut self.has_bound));
    }
}

/// The least change of a value that cannot be mere rounding.
pub(super) fn least_gain(value: f64) -> f64 {
    const SHARE: f64 = 1e-8;
    SHARE * value.abs().max(1.0)
}
