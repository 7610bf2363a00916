//! Makes a plan of the user's model of one that a search has found under compiled constraints and preferences.

use crate::base::ids::{Id, IdVec};
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::Model;
use crate::plan::partial_order::{Ordering, StepId, TimePoint};
use crate::plan::{PartialOrder, lift_calls};

/// Drops the closing step of a plan without time, and deorders one order of the others anew on the user's `model`. So no link
/// serves a monitor, and every order violates the same preferences, even if the finder knew nothing of them.
pub(super) fn lift_again(model: &Model, found: &PartialOrder, stop: &Stop) -> Result<PartialOrder, Stopped> {
    let mut sequence = found.first_order();
    sequence.retain(|&step| found.steps[step].schema.index() < model.schemas.len());
    let calls: Vec<_> = sequence.iter().map(|&step| found.steps[step].call()).collect();
    let mut order = lift_calls(model, &calls, stop)?;

    // The finder may have had reasons of its own, such as margins for VAL.
    let mut new_ids = IdVec::filled(None, found.steps.len());
    sequence.iter().enumerate().for_each(|(position, &step)| new_ids[step] = Some(StepId::new(position)));
    let renumbered = |point: TimePoint| Some(TimePoint { step: new_ids[point.step]?, ..point });
    let renumbered =
        |it: &Ordering| Some(Ordering { before: renumbered(it.before)?, after: renumbered(it.after)?, ..*it });
    order.orderings.extend(found.orderings.iter().filter_map(renumbered));
    Ok(order)
}
