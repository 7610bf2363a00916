//! How far rounding to 64 bits may have taken a value from VAL's, which has more digits within an expression.
//!
//! Each operation adds the error that it really made, so large values that stay exact raise no doubt.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::reading::{VAL_EQUALITY_MARGIN, ValReading};
use crate::pddl::model::{Expression, Operation, Update};
use crate::validate::state::State;
use crate::validate::substitution::{FluentKey, Substitution};

/// A smaller error disappears in VAL's margin.
const NOTABLE_ERROR: f64 = VAL_EQUALITY_MARGIN / 10.0;

/// A value, and a bound on its distance from what exact arithmetic gives.
#[derive(Clone, Copy)]
struct Rounded {
    value: f64,
    error: f64,
}

impl Rounded {
    /// VAL too reads a written number to 64 bits.
    fn given(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    fn operate(operation: Operation, left: Self, right: Self) -> Self {
        let value = ValReading::operate(operation, left.value, right.value);
        let error = match operation {
            Operation::Add => left.error + right.error + lost_in_sum(left.value, right.value),
            Operation::Subtract => left.error + right.error + lost_in_sum(left.value, -right.value),
            Operation::Multiply => {
                let lost = left.value.mul_add(right.value, -value).abs();
                left.error * right.value.abs() + right.error * left.value.abs() + lost
            }
            Operation::Divide => {
                let remainder = value.mul_add(right.value, -left.value).abs();
                (left.error + right.error * value.abs() + remainder) / right.value.abs()
            }
            // VAL has none of the others.
            _ => 0.0,
        };
        Self { value, error }
    }
}

fn lost_in_sum(one: f64, other: f64) -> f64 {
    let (large, small) = if one.abs() >= other.abs() { (one, other) } else { (other, one) };
    (small - ((large + small) - large)).abs()
}

/// For each fluent that may differ from VAL's, the greatest error that it has had.
#[derive(Default)]
pub(super) struct RoundingErrors(RefCell<FxHashMap<FluentKey, f64>>);

impl RoundingErrors {
    /// To be called before the update changes the state.
    pub(super) fn note_update(
        &self,
        state: &State<'_>,
        (update, fluent, value): (Update, FluentKey, &Expression),
        bindings: &Substitution<'_>,
    ) {
        let (old, value) = (self.fluent(state, &fluent), self.evaluate(state, value, bindings));
        // VAL too rounds what it stores, so equal operands leave equal values.
        if old.error == 0.0 && value.error == 0.0 {
            return;
        }
        let new = match update {
            Update::Assign => value,
            Update::Increase | Update::Flow => Rounded::operate(Operation::Add, old, value),
            Update::Decrease => Rounded::operate(Operation::Subtract, old, value),
            Update::ScaleUp => Rounded::operate(Operation::Multiply, old, value),
            Update::ScaleDown => Rounded::operate(Operation::Divide, old, value),
        };
        self.0.borrow_mut().insert(fluent, old.error.max(new.error));
    }

    /// Whether rounding may have decided how the two sides compare.
    pub(super) fn may_decide(&self, state: &State<'_>, sides: [&Expression; 2], bindings: &Substitution<'_>) -> bool {
        let [left, right] = sides.map(|side| self.evaluate(state, side, bindings));
        let (distance, error) = ((left.value - right.value).abs(), left.error + right.error);
        distance.is_finite() && error >= NOTABLE_ERROR && distance <= error + VAL_EQUALITY_MARGIN
    }

    fn fluent(&self, state: &State<'_>, fluent: &FluentKey) -> Rounded {
        Rounded { value: state.value_of(fluent), error: self.0.borrow().get(fluent).copied().unwrap_or(0.0) }
    }

    fn evaluate(&self, state: &State<'_>, expression: &Expression, bindings: &Substitution<'_>) -> Rounded {
        match expression {
            Expression::Fluent(fluent) => self.fluent(state, &bindings.fluent(fluent)),
            Expression::Binary(operation, left, right) => {
                let [left, right] = [left, right].map(|operand| self.evaluate(state, operand, bindings));
                Rounded::operate(*operation, left, right)
            }
            Expression::Number(_) | Expression::Duration | Expression::TotalTime => {
                Rounded::given(state.value(expression, bindings))
            }
        }
    }
}
