//! Drops needless steps from a finished plan, whichever worker found it.
//!
//! This is action elimination (Nakhost and Müller, 2010) with the validator as the judge. That is slower than the forward
//! searches' own, but it knows the true metric and the schedule, and needs no ground task.

use std::sync::Arc;

use crate::base::prices;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::pddl::model::Model;
use crate::solver::certify::{Uncertified, tolerance_for};
use crate::solver::models::Models;
use crate::validate::{PlanStep, validate_unless_stopped};
use crate::worker::{Best, beats};

/// The most work for one plan. It covers every trial on a plan of a few dozen steps.
const ALLOWANCE: u64 = 50_000;

/// A plan with some of the steps of `best`, and a value that is no worse.
pub(super) fn without_needless_steps(
    models: &Models<'_>,
    mut best: Arc<Best>,
    epsilon: Time,
    meter: &mut Meter,
    stop: &Stop,
) -> Result<Arc<Best>, Stopped> {
    let (limit, tolerance) = (meter.work() + ALLOWANCE, tolerance_for(epsilon));
    let (model, mut position) = (models.user, 0);
    while position < best.plan.steps.len() && meter.work() < limit {
        let share = (limit - meter.work()) / (best.plan.steps.len() - position) as u64;
        let mut steps = best.plan.written();
        steps.remove(position);
        position += 1;
        let Some(steps) = working_part(model, steps, tolerance, meter.work() + share, meter, stop)? else { continue };
        match models.certify_steps(&steps, best.order.narrowed_epsilon, epsilon, stop) {
            Ok(shorter) if !beats(best.value, shorter.value) && shorter.objections.len() <= best.objections.len() => {
                // An earlier step may have been there for the dropped ones alone.
                (best, position) = (Arc::new(shorter), 0);
            }
            Ok(_) | Err(Uncertified::Invalid(_)) => {}
            Err(Uncertified::Stopped) => return Err(Stopped),
        }
    }
    Ok(best)
}

/// The steps without those that fail, if they reach the goal and that is found out before `work_limit`.
fn working_part(
    model: &Model,
    mut steps: Vec<PlanStep>,
    tolerance: f64,
    work_limit: u64,
    meter: &mut Meter,
    stop: &Stop,
) -> Result<Option<Vec<PlanStep>>, Stopped> {
    loop {
        meter.charge(prices::VALIDATE_PLAN, steps.len() + model.initial_atoms.len());
        let verdict = validate_unless_stopped(model, &steps, tolerance, stop)?;
        let Some(failure) = verdict.failure() else { return Ok(Some(steps)) };
        let Some(number) = failure.step().filter(|_| meter.work() < work_limit) else { return Ok(None) };
        steps.remove(number - 1);
    }
}
