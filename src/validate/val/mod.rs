//! Foresees where VAL, the competitions' validator, would turn down a plan that is valid here.
//!
//! The plan is run once more, with conditions and effects read as VAL reads them. All that is known here of VAL comes
//! from trying it on small tasks, and `docs/pddl.md` lists it. Where VAL's answer depends on a nesting of forms that the
//! model does not keep, the less lenient answer is taken.

mod reading;
mod rounding;
mod rules;
mod screening;
mod self_interference;
mod trajectory;

pub(super) use self::reading::ValReading;
pub(crate) use self::reading::{VAL_EQUALITY_MARGIN, is_negated_comparison, is_quantified_comparison};
pub(super) use self::rules::look_ahead;
pub(crate) use self::screening::may_have_lone_points;
pub(crate) use self::self_interference::is_deferred;
pub(super) use self::self_interference::{SelfClash, clash_at_start, clash_of_effects, clashes_of_renewals};
pub(crate) use self::trajectory::val_remarks;
use super::execution::Execution;
use super::step::resolve;
use super::verdict::Fault;
use super::written::{PlanStep, StepId};
use crate::base::ids::Id;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, Model};

/// More would only repeat themselves.
const MOST_OBJECTIONS: usize = 3;

/// A start or an end of a step that VAL accepts only if nothing else happens at its time.
#[derive(Clone, Copy)]
pub(crate) struct LonePoint {
    /// The step's position in the plan, counted from 0.
    pub(crate) position: usize,
    pub(crate) endpoint: Endpoint,
}

/// For a valid plan, a sentence for each reason why VAL would reject it or stop. Empty if VAL would accept it.
pub(crate) fn val_objections(
    model: &Model,
    plan: &[PlanStep],
    tolerance: f64,
    stop: &Stop,
) -> Result<Vec<String>, Stopped> {
    if model.is_beyond_val {
        return Ok(Vec::new());
    }
    let steps = resolve(model, plan, stop);
    stop.check()?;
    let Ok(steps) = steps else { return Ok(Vec::new()) };
    let bound_schemas = steps.iter().map(|step| (step.schema, step.bindings.clone()));
    if !screening::may_read_numbers_differently(model)
        && !trajectory::watches_numbers(model)
        && !screening::may_read_more_of_rules(model, &steps, tolerance)
        && !may_have_lone_points(model, bound_schemas)
    {
        return Ok(Vec::new());
    }
    let mut execution = Execution::as_val(model, &steps, tolerance.max(0.0), stop);
    let outcome = execution.run();
    stop.check()?;

    let fatal_clashes = execution.self_clashes.iter().filter(|clash| clash.is_fatal());
    let mut objections: Vec<_> = fatal_clashes.take(MOST_OBJECTIONS).map(|clash| clash.sentence(plan)).collect();
    if let (Err(fault), Some(reading)) = (outcome, &execution.state.val) {
        objections.push(sentence(fault, reading, plan));
    }
    objections.extend(execution.state.val.as_ref().and_then(ValReading::doubt).map(str::to_owned));
    Ok(objections)
}

/// The lone points of a plan, whether or not they are alone in it.
pub(crate) fn lone_points(model: &Model, plan: &[PlanStep], stop: &Stop) -> Result<Vec<LonePoint>, Stopped> {
    let steps = resolve(model, plan, stop).unwrap_or_default();
    let mut execution = Execution::as_val(model, &steps, 0.0, stop);
    // If VAL would not get to the end, no schedule will change its mind.
    _ = execution.run();
    stop.check()?;
    let avoidable = execution.self_clashes.iter().filter(|clash| clash.needs_company);
    Ok(avoidable.map(|clash| LonePoint { position: clash.step.index(), endpoint: clash.endpoint }).collect())
}

fn step_name(id: StepId, plan: &[PlanStep]) -> String {
    format!("step {}, {}", id.number(), plan[id.index()])
}

fn sentence(fault: Fault, reading: &ValReading, plan: &[PlanStep]) -> String {
    let step = fault.step.map(|id| step_name(id, plan));
    if let Some(error) = reading.error() {
        let place = step.unwrap_or_else(|| "the end of the plan".to_owned());
        return format!("VAL would stop with an error at {place}: {error}.");
    }
    let owner = step.unwrap_or_else(|| "the goal".to_owned());
    match (reading.latest_difference(), fault.condition) {
        (Some(difference), Some(condition)) => {
            format!("VAL would reject this plan for the condition {condition} of {owner}: {difference}.")
        }
        (Some(difference), None) => {
            format!("VAL would reject this plan at {owner}: {difference}, and {}.", fault.reason)
        }
        (None, _) => format!("VAL would reject this plan at {owner}: {}.", fault.reason),
    }
}
