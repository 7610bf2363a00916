//! Exact times and durations.

use std::fmt;
use std::ops::{Add, AddAssign, Neg, Sub};

/// The latest time and the longest duration that can be planned with, in units. It is a little below [`Time::INFINITE`].
pub(crate) const MAX_TIME: f64 = 1e12;

/// The tolerance that the planning competitions give VAL, and at which every plan is judged here.
pub(crate) const COMPETITION_TOLERANCE: f64 = 0.001;

/// A time or a duration in millionths of a time unit, so that sums are exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Time(i64);

impl Time {
    pub(crate) const ZERO: Self = Self(0);
    /// Later than any schedule, yet small enough that a few can be added without overflow.
    pub(crate) const INFINITE: Self = Self(i64::MAX / 8);
    /// The ends of a shorter step are one happening at the competitions' tolerance of 0.001.
    pub(crate) const SHORTEST_STEP: Self = Self(101);
    pub(crate) const DECIMALS: usize = 6;
    const TICKS_PER_UNIT: i64 = 1_000_000;

    pub(crate) const fn from_ticks(ticks: i64) -> Self {
        Self(ticks)
    }

    pub(crate) const fn ticks(self) -> i64 {
        self.0
    }

    /// The nearest time, saturating at plus or minus [`Time::INFINITE`].
    pub(crate) fn from_units(units: f64) -> Self {
        Self((units * Self::TICKS_PER_UNIT as f64).round() as i64).clamp(-Self::INFINITE, Self::INFINITE)
    }

    pub(crate) fn units(self) -> f64 {
        self.0 as f64 / Self::TICKS_PER_UNIT as f64
    }

    /// Whether a time is in range and has no more decimals than are kept.
    pub(crate) fn can_hold(units: f64) -> bool {
        units.abs() <= MAX_TIME && Self::from_units(units).units() == units
    }

    /// The fewest decimals that print this time exactly.
    pub(crate) fn decimals(self) -> usize {
        let unit_at = |decimals: usize| 10i64.pow((Self::DECIMALS - decimals) as u32);
        (0..Self::DECIMALS).find(|&decimals| self.0 % unit_at(decimals) == 0).unwrap_or(Self::DECIMALS)
    }
}

/// Always exact. A precision, as in `{:.3}`, is the least number of decimals.
impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        write!(formatter, "{sign}{}", self.0.abs() / Self::TICKS_PER_UNIT)?;
        let decimals = self.decimals().max(formatter.precision().unwrap_or(0)).min(Self::DECIMALS);
        if decimals == 0 {
            return Ok(());
        }
        let fraction = self.0.abs() % Self::TICKS_PER_UNIT / 10i64.pow((Self::DECIMALS - decimals) as u32);
        write!(formatter, ".{fraction:0decimals$}")
    }
}

impl Add for Time {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Time {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Neg for Time {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

/// The durations that a step may take. `most` is [`Time::INFINITE`] where there is no upper bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct DurationBounds {
    pub(crate) least: Time,
    pub(crate) most: Time,
}

impl DurationBounds {
    pub(crate) const ANY: Self = Self { least: Time::ZERO, most: Time::INFINITE };

    pub(crate) const fn exactly(duration: Time) -> Self {
        Self { least: duration, most: duration }
    }

    pub(crate) fn is_too_long(self) -> bool {
        self.least.units() > MAX_TIME
    }

    /// Without the durations below `gap`, if there are others.
    pub(crate) fn lasting(self, gap: Time) -> Self {
        Self { least: self.least.max(gap.min(self.most)), ..self }
    }

    pub(crate) fn is_fixed(self) -> bool {
        self.least == self.most
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_print_exactly() {
        assert_eq!((Time::from_units(100000.5) + Time::from_units(0.01)).to_string(), "100000.51");
        assert_eq!(format!("{:.3}", Time::from_units(2.0)), "2.000");
        assert_eq!(format!("{:.3}", Time::from_units(10.0 / 3.0)), "3.333333");
        assert_eq!(Time::from_units(-0.005).to_string(), "-0.005");
    }
}
