//! Restates continuous effects as if each made its whole change when its step starts.
//!
//! That is right where no other step uses the fluent meanwhile, as when each vehicle drains a battery of its own. So the fast
//! temporal workers can take such a task. It has plans that the real one lacks, which the validator turns down, and lacks those
//! in which a step needs the value that another's flow has reached so far.

use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, Operation, Relation, Update, When};
use crate::task::{ActionId, Comparison, Condition, ConditionalEffect, Expression, Extras, NumericEffect, Task};

pub(crate) fn without_flows(source: &Task, stop: &Stop) -> Result<Task, Stopped> {
    let mut task = source.clone();
    task.guarantees = Guarantees::Nothing;
    for action in source.actions().filter(|&action| source.flows(action).next().is_some()) {
        stop.check()?;
        task.replace_extras(action, discrete_extras(source, action));
    }
    Ok(task)
}

fn discrete_extras(source: &Task, action: ActionId) -> Extras {
    let mut extras = source.extras(action).cloned().unwrap_or_default();
    let fixed = source.duration(action).filter(|bounds| bounds.is_fixed());
    let duration = fixed.map_or(Expression::Duration, |bounds| Expression::Number(bounds.least.units()));
    let is_reset = |fluent| {
        let at_start = source.conditional_effects(action).iter().filter(|effect| effect.at == Endpoint::Start);
        at_start.flat_map(|effect| &effect.numeric).any(|change| change.fluent == fluent && !change.update.is_shift())
    };
    let (mut at_end, mut after_reset) = (Vec::new(), Vec::new());
    for effect in &mut extras.effects {
        for flow in effect.numeric.extract_if(.., |change| change.is_flow()).collect::<Vec<_>>() {
            let (update, rate) = match flow.value {
                Expression::Number(rate) if rate < 0.0 => (Update::Decrease, Expression::Number(-rate)),
                rate => (Update::Increase, rate),
            };
            let value = Expression::binary(Operation::Multiply, rate, duration.clone());
            let whole = NumericEffect { update, fluent: flow.fluent, value };
            if is_reset(flow.fluent) {
                // The start has changed the fluent in another way, so this change must wait for the end.
                after_reset.push(whole);
            } else {
                effect.numeric.push(whole);
                // It changes nothing, but keeps the fluent's later users until the step is over.
                at_end.push(NumericEffect {
                    update: Update::Increase,
                    fluent: flow.fluent,
                    value: Expression::Number(0.0),
                });
            }
        }
    }

    // An `over all` comparison now sees only the last value. A line that meets it at both ends meets it throughout.
    let reads_flow = |condition: &Condition| {
        let Condition::Comparison(id) = condition else { return false };
        let mut reads = false;
        source.comparisons[*id].for_each_fluent(&mut |fluent| reads |= at_end.iter().any(|it| it.fluent == fluent));
        reads
    };
    let watching = extras.conditions.iter().filter(|(when, condition)| *when == When::OverAll && reads_flow(condition));
    let at_start: Vec<_> = watching.map(|(_, condition)| (When::AtStart, condition.clone())).collect();
    if fixed.is_none() {
        extras.duration.extend(at_start.iter().filter_map(|(_, condition)| time_to_brim(source, action, condition)));
    }
    extras.conditions.extend(at_start);
    at_end.extend(after_reset);
    extras.effects.push(ConditionalEffect {
        conditions: Vec::new(),
        at: Endpoint::End,
        literals: Vec::new(),
        numeric: at_end,
    });
    extras
}

/// If the condition caps a fluent that the action fills at a fixed rate, the bound that this puts on the duration.
fn time_to_brim(source: &Task, action: ActionId, condition: &Condition) -> Option<(Relation, Expression)> {
    /// Keeps a strict cap unmet, whichever way the duration is rounded.
    const MARGIN: f64 = 1e-3;
    let Condition::Comparison(id) = condition else { return None };
    let (level, cap) = match &source.comparisons[*id] {
        Comparison { relation: Relation::Less | Relation::AtMost, left, right } => (left, right),
        Comparison { relation: Relation::Greater | Relation::AtLeast, left, right } => (right, left),
        _ => return None,
    };
    let flow = source.flows(action).find(|flow| *level == Expression::Fluent(flow.fluent))?;
    let Expression::Number(rate @ f64::MIN_POSITIVE..) = flow.value else { return None };
    let room = Expression::binary(Operation::Subtract, cap.clone(), level.clone());
    let time = Expression::binary(Operation::Divide, room, Expression::Number(rate));
    Some((Relation::AtMost, Expression::binary(Operation::Subtract, time, Expression::Number(MARGIN))))
}
