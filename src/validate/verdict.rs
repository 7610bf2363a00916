//! The answer of the validator.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::written::{PlanStep, StepId};
use crate::base::ids::Id;
use crate::base::version::JSON_VERSION;
use crate::pddl::Diagnostic;

/// Whether a plan is valid, with its measures if it is and the reason if it is not. Its serde form is the JSON of
/// `popfolio validate`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    format: u32,
    valid: bool,
    steps: usize,
    cost: f64,
    makespan: f64,
    metric: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    violated: Option<BTreeMap<String, usize>>,
    /// Whether a constraint or a preference might be judged otherwise if any step at all had another time.
    #[serde(skip)]
    pub(crate) rests_on_every_time: bool,
    failure: Option<Failure>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// The first thing that goes wrong in a plan. `Display` says it in a sentence.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    step: Option<usize>,
    line: Option<usize>,
    condition: Option<String>,
    message: String,
}

/// What a valid plan comes to.
#[derive(Default)]
pub(super) struct Measures {
    pub(super) cost: f64,
    pub(super) makespan: f64,
    pub(super) metric: Option<f64>,
    pub(super) violated: Option<BTreeMap<String, usize>>,
    pub(super) rests_on_every_time: bool,
}

/// A failure, before the step is named.
pub(super) struct Fault {
    /// `None` for the goal, and for timed literals.
    pub(super) step: Option<StepId>,
    pub(super) time: Option<f64>,
    pub(super) condition: Option<String>,
    pub(super) reason: String,
}

impl Fault {
    pub(super) fn in_step(step: StepId, reason: String) -> Self {
        Self { step: Some(step), time: None, condition: None, reason }
    }

    fn describe(self, plan: &[PlanStep]) -> Failure {
        let Some(id) = self.step else {
            return Failure { step: None, line: None, condition: self.condition, message: self.reason };
        };
        let step = &plan[id.index()];
        let line = step.line.map(|line| format!(" on line {line}")).unwrap_or_default();
        let time = step.time.and(self.time).map(|time| format!(" at time {time}")).unwrap_or_default();
        let message = format!("step {}{line}, {step}, fails{time}: {}", id.number(), self.reason);
        Failure { step: Some(id.number()), line: step.line, condition: self.condition, message }
    }
}

impl Verdict {
    pub(super) fn new(plan: &[PlanStep], outcome: Result<Measures, Fault>) -> Self {
        let (Measures { cost, makespan, metric, violated, rests_on_every_time }, failure) = match outcome {
            Ok(measures) => (measures, None),
            Err(fault) => (Measures::default(), Some(fault.describe(plan))),
        };
        let (valid, steps) = (failure.is_none(), plan.len());
        Self {
            format: JSON_VERSION,
            valid,
            steps,
            cost,
            makespan,
            metric,
            violated,
            rests_on_every_time,
            failure,
            diagnostics: Vec::new(),
        }
    }

    /// Whether every step can be taken and the goal holds at the end.
    pub fn is_valid(&self) -> bool {
        self.valid
    }

    /// Why the plan is invalid.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The value of the metric if it is to be minimised and does not involve time, and otherwise the number of steps.
    /// Zero for an invalid plan.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The time at which the last step ends. Steps without times take place at 1, 2, 3 and so on. Zero for an invalid
    /// plan.
    pub fn makespan(&self) -> f64 {
        self.makespan
    }

    /// The value of the problem's `:metric`, if the plan is valid and there is one with a defined value.
    pub fn metric(&self) -> Option<f64> {
        self.metric
    }

    /// How often the plan violates the preferences of each name, if it is valid and the task has preferences. Those that
    /// it meets are left out.
    pub fn violated(&self) -> Option<&BTreeMap<String, usize>> {
        self.violated.as_ref()
    }

    /// What was accepted in the plan's text, but may not be what the author meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl Failure {
    /// The step's position in the plan, counted from 1. `None` if no step is to blame, as when the goal is not met.
    pub fn step(&self) -> Option<usize> {
        self.step
    }

    /// The step's line in the plan file.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The condition that does not hold, in PDDL, if that is what is wrong.
    pub fn condition(&self) -> Option<&str> {
        self.condition.as_deref()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}
