//! Reads a comparison as bounds on one fluent.

use super::{Comparison, Expression, FluentId};
use crate::pddl::model::{Operation, Relation};

/// Less than the distance at which [`Relation::holds`] takes two values to be equal.
const SURELY_EQUAL: f64 = 1e-12;
/// More than that distance, relative to values above 1.
const SURELY_UNEQUAL: f64 = 1e-7;

/// The values from `least` to `most`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) least: f64,
    pub(crate) most: f64,
}

impl Bounds {
    pub(crate) const ANY: Self = Self { least: f64::NEG_INFINITY, most: f64::INFINITY };

    /// False for an undefined value.
    pub(crate) fn contains(self, value: f64) -> bool {
        (self.least..=self.most).contains(&value)
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self { least: self.least.max(other.least), most: self.most.min(other.most) }
    }
}

impl Comparison {
    /// The one fluent that a linear comparison reads, and the values of it that meet the comparison beyond doubt.
    pub(crate) fn as_bounds(&self) -> Option<(FluentId, Bounds)> {
        let mut fluent = None;
        let (left, right) = (Line::of(&self.left, &mut fluent)?, Line::of(&self.right, &mut fluent)?);
        let slope = left.slope - right.slope;
        let root = Some((right.intercept - left.intercept) / slope).filter(|root| root.is_finite())?;
        let is_strict = matches!(self.relation, Relation::Less | Relation::Greater);
        let margin = if is_strict { SURELY_UNEQUAL * root.abs().max(1.0) } else { -SURELY_EQUAL };
        let (above, below) =
            (Bounds { least: root + margin, ..Bounds::ANY }, Bounds { most: root - margin, ..Bounds::ANY });
        let bounds = match (self.relation, slope > 0.0) {
            (Relation::Unequal, _) => return None,
            (Relation::Equal, _) => above.intersection(below),
            (Relation::AtLeast | Relation::Greater, true) | (Relation::AtMost | Relation::Less, false) => above,
            _ => below,
        };
        Some((fluent?, bounds))
    }
}

/// A linear function of one fluent.
struct Line {
    slope: f64,
    intercept: f64,
}

impl Line {
    /// `only` is the fluent that has been met so far.
    fn of(expression: &Expression, only: &mut Option<FluentId>) -> Option<Self> {
        let (slope, intercept) = match expression {
            Expression::Number(number) => (0.0, *number),
            Expression::Fluent(fluent) if only.get_or_insert(*fluent) == fluent => (1.0, 0.0),
            Expression::Binary(operation, left, right) => {
                let (left, right) = (Self::of(left, only)?, Self::of(right, only)?);
                let slope = match operation {
                    Operation::Add | Operation::Subtract => operation.apply(left.slope, right.slope),
                    Operation::Multiply | Operation::Divide if right.slope == 0.0 => {
                        operation.apply(left.slope, right.intercept)
                    }
                    Operation::Multiply if left.slope == 0.0 => left.intercept * right.slope,
                    _ => return None,
                };
                (slope, operation.apply(left.intercept, right.intercept))
            }
            _ => return None,
        };
        Some(Self { slope, intercept })
    }
}
