//! The durations that a move may take, where the search must choose one.

use smallvec::{SmallVec, smallvec};

use super::{Encoder, Splitting};
use crate::base::time::{DurationBounds, Time};
use crate::pddl::model::{Operation, Relation, Update};
use crate::task::footprint::{clashes_with_itself, reads_duration};
use crate::task::{ActionId, Condition, Expression, Extras};

/// What [`Splitting::Everywhere`] tries above the least duration, where none is the greatest. A guess that spans
/// the durations of most models.
const EXTENSIONS: [f64; 3] = [1.0, 10.0, 100.0];
/// Added before rounding, these round up and down.
const HALF_TICKS: [f64; 2] = [4.99e-7, -4.99e-7];

/// One way to fix an action's duration, and the conditions under which that meets all its constraints.
#[derive(Default)]
pub(super) struct DurationChoice {
    pub(super) value: Option<Expression>,
    pub(super) conditions: Vec<Condition>,
}

impl Encoder<'_> {
    /// The timeline is free to stretch a duration that neither depends on the state nor bears on it. Any other takes
    /// one of its bounds.
    pub(super) fn duration_choices(&mut self, action: ActionId) -> SmallVec<[DurationChoice; 1]> {
        let extras = self.source.extras(action);
        let constraints = extras.map_or(&[][..], |extras| &extras.duration);
        let is_read = reads_duration(self.source, action);
        let is_dynamic = is_read || !constraints.is_empty();
        let needs_choice = |bounds: &DurationBounds| is_dynamic || bounds.most < Time::SHORTEST_STEP;
        let Some(DurationBounds { mut least, most }) = self.source.duration(action).filter(needs_choice) else {
            return smallvec![DurationChoice::default()];
        };
        if least < Time::SHORTEST_STEP && clashes_with_itself(self.source, action) {
            // Its ends must be two happenings, if possible also at a tolerance of epsilon.
            least = Time::from_ticks(self.epsilon.ticks() / 10 + 1).min(most).max(Time::SHORTEST_STEP);
        }
        if least > most || !is_dynamic {
            return (least <= most).then(DurationChoice::default).into_iter().collect();
        }
        let mut bounds = constraints.to_vec();
        bounds.push((Relation::AtLeast, Expression::Number(least.units())));
        bounds.extend((most < Time::INFINITE).then(|| (Relation::AtMost, Expression::Number(most.units()))));
        let exact = bounds.iter().position(|(relation, _)| *relation == Relation::Equal);
        let is_thorough = is_read && self.splitting == Splitting::Everywhere;
        let is_unbounded = bounds.iter().all(|(relation, _)| *relation == Relation::AtLeast);
        // A step that fills something is tried up to the brim. Its least duration would make plans of a hundred sips.
        let has_brim = constraints.iter().any(|(relation, _)| *relation == Relation::AtMost);
        let skips_least = has_brim && is_read && !is_thorough && extras.is_some_and(only_fills);
        let is_tried =
            |&index: &usize| exact.map_or(!(skips_least && bounds[index].0 == Relation::AtLeast), |it| it == index);
        let mut choices = SmallVec::new();
        for chosen in (0..bounds.len()).filter(is_tried) {
            let bound = &bounds[chosen].1;
            let plus = |amount: &f64| Expression::binary(Operation::Add, bound.clone(), Expression::Number(*amount));
            let mut values = vec![bound.clone()];
            if is_thorough && is_unbounded {
                values.extend(EXTENSIONS.iter().map(plus));
            } else if is_thorough && !matches!(bound, Expression::Number(_)) {
                // A charge to the brim must not end a millionth short of it, or over it.
                values.extend(HALF_TICKS.iter().map(plus));
            }
            for value in values {
                let others = bounds.iter().enumerate().filter(|&(index, _)| index != chosen);
                let conditions =
                    others.map(|(_, (relation, bound))| self.compare(value.clone(), *relation, bound.clone()));
                let mut conditions: Vec<_> = conditions.collect();
                if most == Time::INFINITE && extras.is_some_and(|extras| depends_on_others(bound, extras)) {
                    // This makes the moves relevant that only shorten the action.
                    let longest = Expression::Number(Time::INFINITE.units());
                    conditions.push(self.compare(value.clone(), Relation::Less, longest));
                }
                // An effect must read the very duration that is printed.
                choices.push(DurationChoice { conditions, value: Some(Expression::as_time(value)) });
            }
        }
        choices
    }
}

/// Whether a duration reads a fluent that the action leaves alone, such as a speed. A level that it fills is no such fluent.
fn depends_on_others(duration: &Expression, extras: &Extras) -> bool {
    let changes = extras.effects.iter().flat_map(|effect| &effect.numeric);
    let mut depends = false;
    duration.for_each_fluent(&mut |fluent| depends |= changes.clone().all(|change| change.fluent != fluent));
    depends
}

/// Whether `?duration` is the amount of some effects, and all of those are increases.
fn only_fills(extras: &Extras) -> bool {
    let changes = extras.effects.iter().flat_map(|effect| &effect.numeric);
    let mut by_duration = changes.filter(|change| change.value.reads_duration()).peekable();
    by_duration.peek().is_some() && by_duration.all(|change| change.update == Update::Increase)
}
