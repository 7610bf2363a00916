//! Where VAL reads constraints and preferences in its own way.

use super::super::execution::Execution;
use super::super::step::resolve;
use super::super::written::PlanStep;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Model, Relation};
use crate::pddl::trajectory::Operator;

pub(super) fn watches_numbers(model: &Model) -> bool {
    let mut compares = false;
    model.watched_formulas().for_each(|formula| formula.for_each_expression(&mut |_| compares = true));
    compares
}

/// For a valid plan whose metric is `metric`, a sentence on each difference that no other plan would avoid, or that
/// bears only on its value.
pub(crate) fn val_remarks(
    model: &Model,
    plan: &[PlanStep],
    metric: Option<f64>,
    tolerance: f64,
    stop: &Stop,
) -> Result<Vec<String>, Stopped> {
    let mut remarks = Vec::new();
    let has_window = model.operators().any(|operator| matches!(operator, Operator::HoldDuring { .. }));
    if model.operators().any(|operator| matches!(operator, Operator::HoldAfter(..))) {
        remarks.push("VAL reads `hold-after` as `always`, or crashes on it, so it cannot judge this plan.".to_owned());
    } else if let Some(metric) = metric.filter(|_| !model.families.is_empty() && (has_window || watches_numbers(model)))
        && let Ok(steps) = resolve(model, plan, stop)
        && let Ok(measures) = Execution::as_val(model, &steps, tolerance, stop).run()
        && let Some(value) = measures.metric.filter(|&value| !Relation::Equal.holds(value, metric))
    {
        let habits = [
            watches_numbers(model).then_some("lets every comparison of two equal values hold"),
            has_window.then_some("tests `hold-during` only in the first state of its window"),
        ];
        let habits = habits.into_iter().flatten().collect::<Vec<_>>().join(", and ");
        remarks.push(format!("VAL would give this plan the value {value}, since it {habits}."));
    }
    stop.check()?;
    Ok(remarks)
}
