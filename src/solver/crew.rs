//! Builds the workers that the members of a portfolio name, and checks what they find.

use std::sync::Arc;

use crate::ground::Task;
use crate::pddl::model::Model;
use crate::plan::{self, PartialOrder, Plan};
use crate::portfolio::members::Method;
use crate::time::Time;
use crate::validate::{Failure, validate};
use crate::worker::{Best, Incumbent, Worker};
use crate::{forward, pocl};

/// What the workers of one run share. Its tables are built when a worker first asks for them.
pub(super) struct Crew<'task> {
    plan_space: pocl::Shared<'task>,
    forward: Option<forward::Shared<'task>>,
    seed: u64,
}

impl<'task> Crew<'task> {
    pub(super) fn new(model: &'task Model, task: Option<&'task Task>, defaults: &pocl::Settings) -> Self {
        let forward = task.map(|task| forward::Shared::new(model, task, defaults.epsilon));
        Self { plan_space: pocl::Shared::new(model, task), forward, seed: defaults.seed }
    }

    pub(super) fn worker<'a>(
        &'a self,
        method: &Method,
        incumbent: Option<&'a Incumbent>,
        trace: Option<pocl::Trace<'a>>,
    ) -> Box<dyn Worker + 'a> {
        match method {
            Method::PlanSpace(settings) => pocl::worker(&self.plan_space, settings, trace),
            Method::Forward(settings) => {
                let shared = self.forward.as_ref().expect("a member that needs the task runs only when there is one");
                forward::worker(shared, settings, self.seed, incumbent)
            }
        }
    }
}

/// Schedules a partial order and has the validator judge it.
pub(super) fn certify(model: &Model, order: PartialOrder, epsilon: Time, tolerance: f64) -> Result<Arc<Best>, Failure> {
    let mut plan = plan::finish(model, order.clone(), epsilon);
    let verdict = validate(model, &plan.written(), tolerance);
    if let Some(failure) = verdict.failure() {
        return Err(failure.clone());
    }
    (plan.cost, plan.metric) = (verdict.cost(), verdict.metric());
    let value = match &model.metric {
        None => shown_value(&plan),
        Some(metric) => plan.metric.map_or(f64::INFINITY, |value| if metric.maximize { -value } else { value }),
    };
    Ok(Arc::new(Best { order, plan, value }))
}

/// What an anytime search improves, with the sign that the user gave it.
pub(super) fn shown_value(plan: &Plan) -> f64 {
    plan.metric.unwrap_or(if plan.temporal { plan.makespan } else { plan.steps.len() as f64 })
}
