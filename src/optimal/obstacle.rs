//! What can keep the provers from a task.

use std::fmt;

use crate::compile::trajectory::preferences::CLOSING_STEP;
use crate::pddl::model::Model;
use crate::pddl::print::list;
use crate::task::{ActionId, Task};

/// Why no plan of a task can be proved best. It is displayed as the name of a feature.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    DurativeActions,
    TimedLiterals,
    NonLinearMetric,
    UndefinedMetric,
    /// With a step that has one, as a plan would show it.
    NegativeCost(String),
    /// See [`AnalysedTask::sequence_guarantees`](crate::analysis::AnalysedTask::sequence_guarantees).
    SimultaneousSteps,
    /// The task cannot be grounded with the fluents of its metric.
    TooLarge,
}

impl Obstacle {
    pub(super) fn negative_cost(model: &Model, task: &Task, action: ActionId) -> Self {
        let arguments = task.arguments(action).iter().map(|&object| &model.objects[object]);
        let name = &model.schemas[task.schema(action)].name;
        Self::NegativeCost(if name == CLOSING_STEP { name.clone() } else { list(name, arguments) })
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::DurativeActions => "durative actions",
            Self::TimedLiterals => "timed initial literals or fluents",
            Self::NonLinearMetric => "a metric that is not linear",
            Self::UndefinedMetric => "a metric that has no value in the initial state",
            Self::NegativeCost(step) => return write!(formatter, "negative costs: {step} can make the metric better"),
            Self::SimultaneousSteps => {
                "conditional effects that steps can escape by sharing a time, which may beat every sequence of steps"
            }
            Self::TooLarge => "a task that is too large to ground with the fluents of its metric",
        })
    }
}
