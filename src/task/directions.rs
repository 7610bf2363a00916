//! Which way an effect moves a fluent, and which way a comparison needs its fluents to move.

use super::{Comparison, Expression, FluentId, NumericEffect};
use crate::pddl::model::{Operation, Relation, Update};

/// Which of up and down a fluent moves in, or should move in. A fluent that helps in only one is monotone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Directions {
    pub(crate) up: bool,
    pub(crate) down: bool,
}

impl Directions {
    pub(crate) const UP: Self = Self { up: true, down: false };
    pub(crate) const DOWN: Self = Self { up: false, down: true };
    pub(crate) const BOTH: Self = Self { up: true, down: true };

    pub(crate) fn of_effect(effect: &NumericEffect) -> Self {
        match (effect.update, &effect.value) {
            (Update::Increase, Expression::Number(amount)) => Self::UP.times(*amount),
            (Update::Decrease, Expression::Number(amount)) => Self::DOWN.times(*amount),
            _ => Self::BOTH,
        }
    }

    pub(crate) fn overlap(self, other: Self) -> bool {
        self.up && other.up || self.down && other.down
    }

    pub(crate) fn with(self, other: Self) -> Self {
        Self { up: self.up || other.up, down: self.down || other.down }
    }

    /// Whether a fluent that helps in these directions is as good at `value` as at `other`.
    #[inline]
    pub(crate) fn is_no_worse(self, value: f64, other: f64) -> bool {
        value.to_bits() == other.to_bits() || (!self.up || value > other) && (!self.down || value < other)
    }

    fn times(self, factor: f64) -> Self {
        if factor < 0.0 { Self { up: self.down, down: self.up } } else { self }
    }
}

/// Visits each mention of a fluent, with the directions in which it may help the comparison to hold.
pub(crate) fn helpful_directions(comparison: &Comparison, visit: &mut impl FnMut(FluentId, Directions)) {
    let left = match comparison.relation {
        Relation::Less | Relation::AtMost => Directions::DOWN,
        Relation::Greater | Relation::AtLeast => Directions::UP,
        Relation::Equal | Relation::Unequal => Directions::BOTH,
    };
    directions_in(&comparison.left, left, visit);
    directions_in(&comparison.right, left.times(-1.0), visit);
}

/// Visits each mention of a fluent, with the directions in which it may move the expression as `wanted`.
pub(crate) fn directions_in(expression: &Expression, wanted: Directions, visit: &mut impl FnMut(FluentId, Directions)) {
    match expression {
        Expression::Number(_) | Expression::Duration => {}
        Expression::Fluent(fluent) => visit(*fluent, wanted),
        Expression::AsTime(inner) => directions_in(inner, wanted, visit),
        Expression::Binary(operation, left, right) => {
            let (of_left, of_right) = match (operation, &**left, &**right) {
                (Operation::Add | Operation::Minimum | Operation::Maximum, ..) => (wanted, wanted),
                (Operation::Subtract, ..) => (wanted, wanted.times(-1.0)),
                (Operation::Multiply | Operation::Divide, _, Expression::Number(factor))
                | (Operation::Multiply, Expression::Number(factor), _) => {
                    (wanted.times(*factor), wanted.times(*factor))
                }
                _ => (Directions::BOTH, Directions::BOTH),
            };
            directions_in(left, of_left, visit);
            directions_in(right, of_right, visit);
        }
    }
}
