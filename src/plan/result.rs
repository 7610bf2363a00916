//! The plan as users see it, in Rust and in JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

/// A partial-order plan with causal links, and one schedule of it.
///
/// In a classical plan, every order that respects the orderings is valid. In a temporal plan, so is every schedule that
/// meets the orderings, the duration bounds, and the steps' release times and deadlines.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// Sorted by start, which is a valid order.
    pub steps: Vec<Step>,
    /// Those that the others do not imply, sorted.
    pub orderings: Vec<StepOrdering>,
    /// Sorted by consumer. Conditions that no action changes have no link.
    pub links: Vec<CausalLink>,
    /// The total of the action costs, or the number of steps in a task without any.
    #[serde(serialize_with = "number")]
    pub cost: f64,
    /// When the last step ends. In a classical plan, the number of time steps.
    #[serde(serialize_with = "number")]
    pub makespan: f64,
    /// The value of the task's `:metric`, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub metric: Option<f64>,
    /// If the task has preferences, how often the plan violates those of each name. Those that it meets are left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub violated: Option<BTreeMap<String, usize>>,
    /// The share of step pairs in which neither step must end before the other starts; 0 if there is no pair.
    pub flexibility: f64,
    /// Whether the task has durative actions or timed initial literals.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub temporal: bool,
}

impl Plan {
    /// The step with this id.
    pub fn step(&self, id: usize) -> Option<&Step> {
        self.steps.get(id.checked_sub(1)?)
    }
}

/// One application of an action. It displays as `(action arg ...)`. The optional fields belong to temporal plans.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The position in [`Plan::steps`], from 1.
    pub id: usize,
    /// The action's name, in lower case.
    pub action: String,
    /// The objects that the action's parameters stand for.
    pub args: Vec<String>,
    /// The start in the earliest schedule. In a classical plan, a time step from 1; steps that share one are not mutex.
    #[serde(serialize_with = "number")]
    pub start: f64,
    /// The duration in that schedule; 0 for an instantaneous action.
    #[serde(serialize_with = "number")]
    pub duration: f64,
    /// No schedule starts the step sooner.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub earliest_start: Option<f64>,
    /// No schedule with the plan's makespan starts the step later.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub latest_start: Option<f64>,
    /// The least duration. Every durative step has one.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub min_duration: Option<f64>,
    /// The greatest duration, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub max_duration: Option<f64>,
    /// The step must not start before this time.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub release: Option<f64>,
    /// The step must not end after this time.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub deadline: Option<f64>,
    /// The step must not start after this time. Only a step whose duration may vary has one.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub start_deadline: Option<f64>,
    /// The step must not end before this time. Only a step whose duration may vary has one.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub end_release: Option<f64>,
}

impl Step {
    /// Whether the step applies a durative action.
    pub fn is_durative(&self) -> bool {
        self.min_duration.is_some()
    }
}

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "({}", self.action)?;
        self.args.iter().try_for_each(|argument| write!(formatter, " {argument}"))?;
        formatter.write_str(")")
    }
}

/// One step comes before another. The optional fields belong to temporal plans.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepOrdering {
    /// The id of the earlier step.
    pub before: usize,
    /// The id of the later step.
    pub after: usize,
    /// The earlier step's time point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before_point: Option<Point>,
    /// The later step's time point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after_point: Option<Point>,
    /// The least time between the two points.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub gap: Option<f64>,
}

/// One of a step's two time points. An instantaneous step has only a start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Point {
    /// When the step starts.
    Start,
    /// When the step ends.
    End,
}

/// A condition, who needs it, and who achieves it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CausalLink {
    /// The producer: a step, or [`LinkEnd::Init`].
    pub from: LinkEnd,
    /// The consumer: a step, or [`LinkEnd::Goal`].
    pub to: LinkEnd,
    /// A literal in PDDL, such as `(free left)` or `(not (lit lamp))`.
    pub condition: String,
    /// When the producer is a timed initial literal, its time.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "optional_number")]
    pub time: Option<f64>,
}

/// An end of a causal link. In JSON it is `"init"`, `"goal"` or a step's id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LinkEnd {
    /// The initial state, or a timed initial literal.
    Init,
    /// The task's goal.
    Goal,
    /// The step with this id.
    #[serde(untagged)]
    Step(usize),
}

/// Writes a whole number without a fraction, so that readers may take counts and time steps as integers.
fn number<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    const LARGEST_EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    if value.fract() == 0.0 && value.abs() < LARGEST_EXACT {
        serializer.serialize_i64(*value as i64)
    } else {
        serializer.serialize_f64(*value)
    }
}

fn optional_number<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(value) => number(value, serializer),
        None => serializer.serialize_none(),
    }
}
