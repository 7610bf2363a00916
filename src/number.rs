//! The arithmetic of numeric fluents. NaN stands for an undefined value.

use crate::pddl::model::{Operation, Relation, Update};

/// Rounds away the error of binary fractions, so that three steps of 0.1 reach exactly 0.3 and equal values have equal
/// bits. Values too large to carry nine decimals stay as they are.
#[inline]
fn rounded(value: f64) -> f64 {
    const SCALE: f64 = 1e9;
    const LARGEST_WITH_NINE_DECIMALS: f64 = 1e6;
    if value.abs() < LARGEST_WITH_NINE_DECIMALS {
        // Adding zero turns -0.0 into 0.0.
        (value * SCALE).round_ties_even() / SCALE + 0.0
    } else if value.is_finite() {
        value
    } else {
        f64::NAN
    }
}

impl Operation {
    #[inline]
    pub(crate) fn apply(self, left: f64, right: f64) -> f64 {
        rounded(match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
        })
    }
}

impl Update {
    /// The fluent's value after the update.
    #[inline]
    pub(crate) fn apply(self, old: f64, value: f64) -> f64 {
        match self {
            Self::Assign => value,
            Self::Increase => Operation::Add.apply(old, value),
            Self::Decrease => Operation::Subtract.apply(old, value),
            Self::ScaleUp => Operation::Multiply.apply(old, value),
            Self::ScaleDown => Operation::Divide.apply(old, value),
        }
    }
}

impl Relation {
    /// False if either side is undefined.
    #[inline]
    pub(crate) fn holds(self, left: f64, right: f64) -> bool {
        left.partial_cmp(&right).is_some_and(|order| match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        })
    }

    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
        }
    }
}
