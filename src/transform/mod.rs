//! Transformations from one ground task to another, and the way back from their plans.
//!
//! A transformation makes a new [`Task`], whose `guarantees` say which of the user's plans it keeps. A [`PlanMap`] takes
//! the new task's plans back. Searches know of neither the original task nor the model.

pub(crate) mod discrete;
pub(crate) mod moves;
pub(crate) mod timed_comparisons;
pub(crate) mod untimed;

use crate::base::stop::Stopped;
use crate::base::work::Meter;
use crate::pddl::model::Model;
use crate::plan::{PartialOrder, lift_sequence};
use crate::task::{ActionId, Task};
use crate::worker::Signals;

/// The way back from a path in the task that was searched to a plan of the user's model.
pub(crate) trait PlanMap: Send {
    /// The plan that a path from the root to a goal stands for. `None` rejects the path, and the search goes on.
    fn map_back(
        &mut self,
        path: &[ActionId],
        meter: &mut Meter,
        signals: &Signals,
    ) -> Result<Option<PartialOrder>, Stopped>;
}

/// The way back from a task whose actions are those of the model: the sequence only loses its needless orderings.
#[derive(Clone, Copy)]
pub(crate) struct Deordering<'task> {
    /// The user's, even if `task` was grounded from a compiled one.
    pub(crate) model: &'task Model,
    pub(crate) task: &'task Task,
}

impl PlanMap for Deordering<'_> {
    fn map_back(
        &mut self,
        path: &[ActionId],
        _: &mut Meter,
        signals: &Signals,
    ) -> Result<Option<PartialOrder>, Stopped> {
        lift_sequence(self.model, self.task, path, &signals.stop_finishing).map(Some)
    }
}
