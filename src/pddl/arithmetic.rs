//! The arithmetic of numeric fluents. NaN stands for an undefined value.

use super::model::{Expression, Fluent, Operation, Relation, Update};
use crate::base::time::{DurationBounds, Time};

/// Values closer than this are equal. It absorbs the error of fractions such as a third.
const ABSOLUTE_TOLERANCE: f64 = 1e-9;
/// The error of a few binary roundings, which passes the absolute tolerance for values in the millions.
const RELATIVE_TOLERANCE: f64 = 1e-15;
/// What VAL allows. Nothing further apart is equal, so VAL accepts a comparison that holds here.
const MOST_TOLERANCE: f64 = 1e-4;

/// The sum without the error of binary fractions, so that three steps of 0.1 have the very bits of 0.3 and a search
/// knows a state that it has seen before.
#[inline]
fn sum(total: f64, amount: f64) -> f64 {
    let plain = total + amount;
    // Most sums are whole, and have no such error.
    if nearest_whole(plain) == plain { plain } else { decimal_sum(total, amount) }
}

/// Only numbers with as few decimals as the larger one can carry are added as decimals, so nothing is rounded away. The
/// `amount` may be a product that is a bit or two off. The `total` may not: its last bits may be earlier tiny amounts.
fn decimal_sum(total: f64, amount: f64) -> f64 {
    let scale = match total.abs().max(amount.abs()) {
        ..1e3 => 1e12,
        1e3..1e6 => 1e9,
        1e6..1e9 => 1e6,
        _ => return total + amount,
    };
    let (total_digits, amount_digits) = (nearest_whole(total * scale), nearest_whole(amount * scale));
    let are_decimals = total_digits / scale == total
        && (amount * scale - amount_digits).abs() <= 2.0 * f64::EPSILON * amount_digits.abs();
    if are_decimals { (total_digits + amount_digits) / scale } else { total + amount }
}

/// For magnitudes below 2⁵¹. `f64::round` would be a library call on baseline x86-64.
#[inline]
fn nearest_whole(number: f64) -> f64 {
    /// Adding this leaves no bits for a fraction.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    number + ROUNDER - ROUNDER
}

impl Operation {
    /// The exponent of a square root.
    pub(crate) const HALF: f64 = 0.5;

    #[inline]
    pub(crate) fn apply(self, left: f64, right: f64) -> f64 {
        let value = match self {
            Self::Add => sum(left, right),
            Self::Subtract => sum(left, -right),
            Self::Multiply => left * right,
            Self::Divide => left / right,
            _ => self.apply_function(left, right),
        };
        // Adding zero turns -0.0 into 0.0.
        if value.is_finite() { value + 0.0 } else { f64::NAN }
    }

    /// Apart from [`Self::apply`] so that the four usual operations can be inlined.
    fn apply_function(self, left: f64, right: f64) -> f64 {
        match self {
            // The library would make a number of `min(NaN, 1)`, and of `NaN` to the power of 0.
            _ if left.is_nan() || right.is_nan() => f64::NAN,
            Self::Minimum => left.min(right),
            Self::Maximum => left.max(right),
            Self::Distance => sum(left, -right).abs(),
            _ if right == Self::HALF => left.sqrt(),
            _ => left.powf(right),
        }
    }

    /// How fast the result grows with each operand, at these values. At a corner it is the slope on one side.
    pub(crate) fn slopes(self, left: f64, right: f64) -> [f64; 2] {
        match self {
            Self::Add => [1.0, 1.0],
            Self::Subtract => [1.0, -1.0],
            Self::Multiply => [right, left],
            Self::Divide => [right.recip(), -left / right.powi(2)],
            Self::Minimum | Self::Maximum if (left <= right) == (self == Self::Minimum) => [1.0, 0.0],
            Self::Minimum | Self::Maximum => [0.0, 1.0],
            Self::Distance if left >= right => [1.0, -1.0],
            Self::Distance => [-1.0, 1.0],
            Self::Power => {
                [right * left.powf(right - 1.0), if left > 0.0 { left.powf(right) * left.ln() } else { 0.0 }]
            }
        }
    }
}

impl Expression {
    /// `time` stands for `?duration` and for `total-time`.
    pub(crate) fn value(&self, of_fluent: &impl Fn(&Fluent) -> f64, time: f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Fluent(fluent) => of_fluent(fluent),
            Self::Duration | Self::TotalTime => time,
            Self::Binary(operation, left, right) => {
                operation.apply(left.value(of_fluent, time), right.value(of_fluent, time))
            }
        }
    }
}

impl Update {
    /// An increase, a decrease or a flow. Only these may change one fluent at one time.
    pub(crate) fn is_shift(self) -> bool {
        matches!(self, Self::Increase | Self::Decrease | Self::Flow)
    }

    /// How it combines the old value with its own. `None` for an assignment. A flow takes a unit of time for it.
    #[inline]
    pub(crate) fn operation(self) -> Option<Operation> {
        match self {
            Self::Assign => None,
            Self::Increase | Self::Flow => Some(Operation::Add),
            Self::Decrease => Some(Operation::Subtract),
            Self::ScaleUp => Some(Operation::Multiply),
            Self::ScaleDown => Some(Operation::Divide),
        }
    }

    /// The fluent's value after the update.
    #[inline]
    pub(crate) fn apply(self, old: f64, value: f64) -> f64 {
        self.operation().map_or(value, |operation| operation.apply(old, value))
    }
}

impl Relation {
    /// False if either side is undefined.
    #[inline]
    pub(crate) fn holds(self, left: f64, right: f64) -> bool {
        let tolerance = (RELATIVE_TOLERANCE * left.abs().min(right.abs())).clamp(ABSOLUTE_TOLERANCE, MOST_TOLERANCE);
        let equal = left == right || (left - right).abs() < tolerance;
        match self {
            Self::Less => left < right && !equal,
            Self::AtMost => left < right || equal,
            Self::Equal => equal,
            Self::Unequal => !equal && !left.is_nan() && !right.is_nan(),
            Self::AtLeast => left > right || equal,
            Self::Greater => left > right && !equal,
        }
    }

    /// What is left of `bounds` under the constraint `?duration RELATION value`, if anything.
    #[inline]
    pub(crate) fn narrow(self, mut bounds: DurationBounds, value: f64) -> Option<DurationBounds> {
        let time = Time::from_units(value);
        if self != Self::AtMost {
            bounds.least = bounds.least.max(time);
        }
        if self != Self::AtLeast {
            bounds.most = bounds.most.min(time);
        }
        (!value.is_nan() && bounds.least <= bounds.most).then_some(bounds)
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

#[cfg(test)]
mod tests {
    use super::*;
    use Operation::{Add, Divide, Multiply, Subtract};
    use Relation::{AtLeast, AtMost, Equal, Greater, Less, Unequal};

    #[test]
    fn sums_of_decimals_are_exact() {
        assert_eq!((0..3).fold(0.0, |total, _| Add.apply(total, 0.1)), 0.3);
        assert_eq!((0..3).fold(0.3, |total, _| Subtract.apply(total, 0.1)).to_bits(), 0);
        assert_eq!((0..100_000).fold(0.0, |total, _| Add.apply(total, 0.07)), 7000.0);
        assert_eq!(Subtract.apply(50_000_000.1, 50_000_000.0), 0.1);
        assert_eq!(Add.apply(1e15, 1.0), 1_000_000_000_000_001.0);
    }

    #[test]
    fn a_product_adds_up_as_the_decimal_that_it_stands_for() {
        assert_eq!(Subtract.apply(0.3, Multiply.apply(0.1, 3.0)).to_bits(), 0);
    }

    #[test]
    fn no_amount_is_lost_that_floating_point_keeps() {
        for start in (-3..16).map(|exponent| 10f64.powi(exponent)) {
            for amount in (-20..0).flat_map(|exponent| [1.0, 4.0, -1.0004].map(|digits| digits * 10f64.powi(exponent)))
            {
                let ours = (0..1000).fold(start, |total, _| Add.apply(total, amount));
                let plain = (0..1000).fold(start, |total, _| total + amount);
                let error = |total: f64| (total - start - 1000.0 * amount).abs();
                let noise = 100.0 * f64::EPSILON * start.max(plain.abs());
                assert!(error(ours) <= error(plain) + noise, "{start} and {amount}: {ours}, not {plain}");
                assert!(ours != start || plain == start, "{amount} is lost on {start}");
            }
        }
    }

    #[test]
    fn a_tiny_amount_outlasts_a_round_one() {
        let total = Add.apply(1e6, 1e-10);
        assert!(total > 1e6);
        assert_eq!(Subtract.apply(Add.apply(total, 0.5), 0.5), total);
    }

    #[test]
    fn thirds_and_products_compare_as_on_paper() {
        let third = Divide.apply(1.0, 3.0);
        let rest = (0..3).fold(1.0, |total, _| Subtract.apply(total, third));
        assert!(Equal.holds(rest, 0.0) && !Greater.holds(rest, 0.0));
        assert!(AtMost.holds(Multiply.apply(0.1, 3.0), 0.3));
        assert!(Equal.holds(Multiply.apply(1.1, 1e8), 1.1e8));
        assert!(Equal.holds(Multiply.apply(Divide.apply(1.0, 3e6), 3e9), 1000.0));
        assert!(Less.holds(1.0, 1.000_000_01) && Less.holds(1e14, 1e14 + 1.0));
        assert!(Less.holds(3e15, 3e15 + 2.0) && Less.holds(1e12, 1e12 + 0.0005));
    }

    #[test]
    fn functions_are_undefined_where_an_operand_or_the_result_is() {
        use Operation::{Distance, Maximum, Minimum, Power};
        let values = [Minimum, Maximum, Distance, Power].map(|operation| operation.apply(-2.0, 3.0));
        assert_eq!(values, [-2.0, 3.0, 5.0, -8.0]);
        for operation in [Minimum, Maximum, Distance, Power] {
            assert!(operation.apply(f64::NAN, 0.0).is_nan() && operation.apply(1.0, f64::NAN).is_nan());
        }
        assert!(Power.apply(-1.0, Operation::HALF).is_nan() && Power.apply(0.0, -1.0).is_nan());
    }

    #[test]
    fn nothing_holds_of_an_undefined_value() {
        for undefined in [Divide.apply(1.0, 0.0), Multiply.apply(1e300, 1e300), Add.apply(f64::NAN, 1.0)] {
            assert!(
                [Less, AtMost, Equal, Unequal, AtLeast, Greater].iter().all(|relation| !relation.holds(undefined, 1.0))
            );
        }
    }
}
