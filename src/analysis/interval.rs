//! Interval arithmetic that covers the rounding of sums and the tolerance of comparisons.

use crate::pddl::model::{Operation, Relation};

/// Far more than one operation's rounding, relative to its operands.
const ROUNDING: f64 = 1e-11;
/// More than the distance at which [`Relation::holds`] takes two small values to be equal.
const TOLERANCE: f64 = 1e-8;
/// Below this, whole numbers are added, multiplied and compared exactly.
const EXACT_BELOW: f64 = 1e14;

/// Holds every value that something may have when it is defined. So an empty one belongs to what is never defined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub(crate) least: f64,
    pub(crate) most: f64,
    /// Whether all the values are whole numbers. It is what makes a counter above 0 at least 1.
    is_whole: bool,
}

impl Interval {
    pub(crate) const EMPTY: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY, is_whole: true };
    pub(crate) const ALL: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY);
    pub(crate) const NOT_NEGATIVE: Self = Self::between(0.0, f64::INFINITY);

    pub(crate) const fn between(least: f64, most: f64) -> Self {
        Self { least, most, is_whole: false }
    }

    /// NaN gives the empty interval.
    pub(crate) fn point(value: f64) -> Self {
        if value.is_nan() { Self::EMPTY } else { Self { least: value, most: value, is_whole: value.fract() == 0.0 } }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.least > self.most
    }

    pub(crate) fn is_point(self) -> bool {
        self.least == self.most
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        let is_whole = self.is_whole && other.is_whole;
        Self { least: self.least.min(other.least), most: self.most.max(other.most), is_whole }
    }

    pub(super) fn intersection(self, other: Self) -> Self {
        let is_whole = self.is_whole || other.is_whole;
        let (least, most) = (self.least.max(other.least), self.most.min(other.most));
        let (least, most) = if is_whole { (least.ceil() + 0.0, most.floor()) } else { (least, most) };
        if least > most { Self::EMPTY } else { Self { least, most, is_whole } }
    }

    /// Without the bounds on the chosen sides.
    pub(super) fn opened(self, below: bool, above: bool) -> Self {
        let least = if below { f64::NEG_INFINITY } else { self.least };
        Self { least, most: if above { f64::INFINITY } else { self.most }, ..self }
    }

    pub(super) fn negated(self) -> Self {
        Self { least: -self.most, most: -self.least, ..self }
    }

    /// The results of `self OPERATION other`.
    pub(crate) fn apply(self, operation: Operation, other: Self) -> Self {
        if self.is_point() && other.is_point() {
            return Self::point(operation.apply(self.least, other.least));
        }
        match operation {
            Operation::Add => self.plus(other),
            Operation::Subtract => self.plus(other.negated()),
            Operation::Multiply => self.times(other),
            Operation::Divide if other == Self::point(0.0) => Self::EMPTY,
            Operation::Divide => self.divided_by(other),
            _ if self.is_empty() || other.is_empty() => Self::EMPTY,
            Operation::Minimum => Self { most: self.most.min(other.most), ..self.hull(other) },
            Operation::Maximum => Self { least: self.least.max(other.least), ..self.hull(other) },
            Operation::Distance if other == Self::point(0.0) => self.magnitudes(),
            Operation::Distance => self.plus(other.negated()).magnitudes(),
            Operation::Power => self.to_the(other),
        }
    }

    fn magnitudes(self) -> Self {
        Self { least: self.least.max(-self.most).max(0.0) + 0.0, most: self.most.max(-self.least) + 0.0, ..self }
    }

    /// The power of a base that is not negative is monotone in each operand. A negative base has one only for a whole
    /// exponent, which decides its sign.
    fn to_the(self, exponents: Self) -> Self {
        let powers = |bases: Self| {
            let bases = bases.intersection(Self::NOT_NEGATIVE);
            let power = |base: f64, exponent| base.abs().powf(exponent);
            bases.between_corners(exponents, false, power)
        };
        let of_negative = if self.least < 0.0 { powers(self.negated()) } else { Self::EMPTY };
        let of_negative = match exponents.is_point().then(|| exponents.least.abs() % 2.0) {
            Some(0.0) => of_negative,
            Some(1.0) => of_negative.negated(),
            Some(_) => Self::EMPTY,
            None => of_negative.hull(of_negative.negated()),
        };
        powers(self).hull(of_negative)
    }

    /// As [`Self::apply`], for one operation of one plan on finite bounds. Rounding keeps the order of numbers, so the bounds
    /// need no allowance for it, and adding an amount and taking it away again gives the interval back.
    pub(crate) fn apply_once(self, operation: Operation, other: Self) -> Self {
        if self.is_empty() || other.is_empty() || self.is_point() && other.is_point() {
            return self.apply(operation, other);
        }
        let may_have_no_root = operation == Operation::Power && self.least < 0.0 && other.least.fract() != 0.0;
        if matches!(operation, Operation::Distance | Operation::Power) && !may_have_no_root {
            let results = self.apply(operation, other);
            return Self::between(results.least.max(f64::MIN), results.most.min(f64::MAX));
        }
        let corners = [self.least, self.most].map(|left| [other.least, other.most].map(|it| operation.apply(left, it)));
        let may_divide_by_zero = operation == Operation::Divide && (other.least..=other.most).contains(&0.0);
        if may_divide_by_zero || corners.as_flattened().iter().any(|corner| corner.is_nan()) {
            return Self::between(f64::MIN, f64::MAX);
        }
        let corners = corners.as_flattened().iter().copied();
        Self::between(corners.clone().fold(f64::MAX, f64::min), corners.fold(f64::MIN, f64::max))
    }

    /// The part within `other`, unless there is none.
    pub(crate) fn narrowed_to(self, other: Self) -> Self {
        Some(self.intersection(other)).filter(|part| !part.is_empty()).unwrap_or(self)
    }

    pub(super) fn plus(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let is_whole = self.is_whole && other.is_whole;
        let error = |left: f64, right: f64| {
            let size = left.abs().max(right.abs());
            if size == 0.0 || is_whole && size < EXACT_BELOW { 0.0 } else { ROUNDING * size.max(1.0) }
        };
        let least = self.least + other.least - error(self.least, other.least);
        let most = self.most + other.most + error(self.most, other.most);
        Self { least: least.min(f64::MAX), most: most.max(f64::MIN), is_whole }
    }

    pub(super) fn times(self, other: Self) -> Self {
        // An infinite bound stands for finite values, whose product with zero is zero.
        let product = |left: f64, right: f64| if left == 0.0 || right == 0.0 { 0.0 } else { left * right };
        self.between_corners(other, self.is_whole && other.is_whole, product)
    }

    /// Anything, if the divisor may be zero.
    pub(super) fn divided_by(self, divisor: Self) -> Self {
        if !self.is_empty() && divisor.least <= 0.0 && divisor.most >= 0.0 {
            return Self::ALL;
        }
        self.between_corners(divisor, false, |left, right| left / right)
    }

    fn between_corners(self, other: Self, is_whole: bool, operation: impl Fn(f64, f64) -> f64) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let corners = [self.least, self.most].map(|left| [other.least, other.most].map(|right| operation(left, right)));
        let least = corners.as_flattened().iter().copied().fold(f64::MAX, f64::min);
        let most = corners.as_flattened().iter().copied().fold(f64::MIN, f64::max);
        let error = |bound: f64| if is_whole && bound.abs() < EXACT_BELOW { 0.0 } else { ROUNDING * bound.abs() };
        Self { least: least - error(least), most: most + error(most), is_whole }
    }

    /// Whether `self RELATION other` holds for some two values.
    pub(crate) fn may_be(self, relation: Relation, other: Self) -> bool {
        if self.is_empty() || other.is_empty() {
            return false;
        }
        match relation {
            Relation::Less | Relation::AtMost => relation.holds(self.least, other.most),
            Relation::Greater | Relation::AtLeast => relation.holds(self.most, other.least),
            Relation::Equal => self.may_be(Relation::AtMost, other) && self.may_be(Relation::AtLeast, other),
            Relation::Unequal => self.may_be(Relation::Less, other) || self.may_be(Relation::Greater, other),
        }
    }

    /// The bounds that `self RELATION other` puts on the left side. They do not depend on the bounds that it has now.
    pub(crate) fn allowed_by(self, relation: Relation, other: Self) -> Self {
        let up_to = |most| Self::between(f64::NEG_INFINITY, most);
        let is_exact = self.is_whole && other.is_whole && other.most.abs() < EXACT_BELOW;
        match relation {
            _ if other.is_empty() => Self::EMPTY,
            Relation::Less if is_exact => up_to(other.most.floor() - 1.0),
            Relation::Less => up_to(other.most),
            Relation::AtMost => up_to(other.most + TOLERANCE + ROUNDING * other.most.abs()),
            Relation::Greater => self.allowed_by(Relation::Less, other.negated()).negated(),
            Relation::AtLeast => self.allowed_by(Relation::AtMost, other.negated()).negated(),
            Relation::Equal => {
                self.allowed_by(Relation::AtMost, other).intersection(self.allowed_by(Relation::AtLeast, other))
            }
            Relation::Unequal => Self::ALL,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VALUES: [f64; 12] = [-1e15, -7.0, -0.3, 0.0, 1e-13, 0.1, 1.0 / 3.0, 1.0 - 5e-10, 1.0, 2.0, 5e7 + 0.1, 1e15];

    /// Each value, with intervals that hold it.
    fn samples() -> Vec<(f64, Interval)> {
        let around = |value: f64| {
            let point = Interval::point(value);
            let hulls = VALUES.map(|other| point.hull(Interval::point(other)));
            hulls.into_iter().chain([point.opened(true, false), point.opened(false, true)]).map(move |it| (value, it))
        };
        VALUES.into_iter().flat_map(around).collect()
    }

    fn contains(interval: Interval, value: f64) -> bool {
        interval.least <= value && value <= interval.most && (!interval.is_whole || value.fract() == 0.0)
    }

    #[test]
    fn intervals_hold_what_the_arithmetic_gives() {
        use Operation::{Add, Distance, Divide, Maximum, Minimum, Multiply, Power, Subtract};
        use Relation::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        let samples = samples();
        for &(left, lefts) in &samples {
            for &(right, rights) in &samples {
                for operation in [Add, Subtract, Multiply, Divide, Minimum, Maximum, Distance, Power] {
                    let value = operation.apply(left, right);
                    let results = lefts.apply(operation, rights);
                    assert!(value.is_nan() || contains(results, value), "{left} {operation:?} {right}: {results:?}");
                }
                for relation in [Less, AtMost, Equal, Unequal, AtLeast, Greater] {
                    let is_covered =
                        lefts.may_be(relation, rights) && contains(lefts.allowed_by(relation, rights), left);
                    assert!(is_covered || !relation.holds(left, right), "{left} {relation:?} {right}");
                }
            }
        }
    }
}
