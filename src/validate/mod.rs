//! Judges a plan against the model. Shares no code with grounding or search.
//!
//! A plan is a series of happenings: the starts, ends and timed literals that share a time. A classical plan is the
//! case with only starts. The rules are those of PDDL 2.1, as the validator VAL applies them.
//!
//! Lifting reads a plan against the model too, and borrows the handling of quantifiers and patterns from here.

mod atom_set;
mod candidates;
mod derived;
mod effects;
mod execution;
mod flows;
mod initial_state;
mod interference;
mod patterns;
mod plan_file;
mod preferences;
mod quantifiers;
mod reads;
mod state;
mod step;
mod substitution;
#[cfg(test)]
mod tests;
mod timeline;
mod trajectory;
mod val;
mod verdict;
mod written;

pub(crate) use self::atom_set::AtomSet;
pub(crate) use self::candidates::Knowledge;
use self::execution::Execution;
pub(crate) use self::initial_state::InitialState;
pub(crate) use self::patterns::{Mentions, Pattern, PatternMap, Symbol};
pub(crate) use self::plan_file::read_plan;
pub(crate) use self::quantifiers::{Instances, MOST_NARROW_TUPLES, uses_variable};
pub(crate) use self::substitution::{AtomKey, FluentKey, Substitution};
pub(crate) use self::val::{
    VAL_EQUALITY_MARGIN, is_deferred, is_negated_comparison, is_quantified_comparison, lone_points,
    may_have_lone_points, val_objections, val_remarks,
};
pub use self::verdict::{Failure, Verdict};
pub(crate) use self::written::PlanStep;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Model, ObjectId};

/// Times within a tenth of `tolerance` are one happening, and a duration may be off by `tolerance`.
pub(crate) fn validate(model: &Model, plan: &[PlanStep], tolerance: f64) -> Verdict {
    validate_unless_stopped(model, plan, tolerance, &Stop::default()).expect("nobody else has the flag")
}

/// As [`validate`], for a run that has a time limit to keep.
pub(crate) fn validate_unless_stopped(
    model: &Model,
    plan: &[PlanStep],
    tolerance: f64,
    stop: &Stop,
) -> Result<Verdict, Stopped> {
    // Below zero, or as NaN, it would part even steps that have the same time, and hide their interference.
    let tolerance = tolerance.max(0.0);
    let outcome =
        step::resolve(model, plan, stop).and_then(|steps| Execution::new(model, &steps, tolerance, stop).run());
    // Every loop ends early once the flag is set, and the outcome then means nothing.
    stop.check()?;
    Ok(Verdict::new(plan, outcome))
}

/// For each step of a valid plan, the values of the object fluents that its duration looks up.
pub(crate) fn looked_up_arguments(model: &Model, plan: &[PlanStep]) -> Vec<Vec<ObjectId>> {
    let (stop, none) = (Stop::default(), vec![Vec::new(); plan.len()]);
    if model.schemas.iter().all(|schema| schema.written_parameter_count() == schema.parameter_count) {
        return none;
    }
    let Ok(steps) = step::resolve(model, plan, &stop) else { return none };
    // Points that some tolerance makes simultaneous do not interfere, so they may as well come one by one.
    let mut execution = Execution::new(model, &steps, 0.0, &stop);
    execution.all_arguments = Some(none.into());
    _ = execution.run();
    let all = execution.all_arguments.unwrap_or_default();
    all.iter().zip(plan).map(|(all, step)| all.iter().skip(step.arguments.len()).copied().collect()).collect()
}
