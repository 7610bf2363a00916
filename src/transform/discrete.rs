//! Restates continuous effects as if each made its whole change when its step starts.
//!
//! That is right where no other step uses the fluent meanwhile, as when each vehicle drains a battery of its own. So the fast
//! temporal workers can take such a task. It has plans that the real one lacks, which the validator turns down, and lacks those
//! in which a step needs the value that another's flow has reached so far.

use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, Operation, Update, When};
use crate::task::{ActionId, Condition, ConditionalEffect, Expression, Extras, NumericEffect, Task};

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
    let mut at_end = Vec::new();
    for change in extras.effects.iter_mut().flat_map(|effect| &mut effect.numeric).filter(|it| it.is_flow()) {
        change.update = Update::Increase;
        change.value = Expression::binary(Operation::Multiply, change.value.clone(), duration.clone());
        // It changes nothing, but keeps the fluent's later users until the step is over.
        at_end.push(NumericEffect { value: Expression::Number(0.0), ..*change });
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
    extras.conditions.extend(at_start);
    extras.effects.push(ConditionalEffect {
        conditions: Vec::new(),
        at: Endpoint::End,
        literals: Vec::new(),
        numeric: at_end,
    });
    extras
}
