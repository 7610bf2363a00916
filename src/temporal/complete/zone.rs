//! The times that a state leaves open, as a difference bound matrix (Dill, 1989).

use crate::base::time::Time;
use crate::temporal::earliest_times::Inconsistent;

/// A time point of a zone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Point {
    /// The latest event, or the next one once the zone has waited.
    Now,
    /// Time zero.
    Origin,
    /// The end of the running step at this position.
    End(usize),
}

impl Point {
    fn index(self) -> usize {
        match self {
            Self::Now => 0,
            Self::Origin => 1,
            Self::End(position) => 2 + position,
        }
    }
}

/// The tightest bound on the distance between any two points. It is a simple temporal network from which the past has been
/// projected away, so its size depends only on the number of running steps.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Zone {
    size: usize,
    /// How much later the point of the column can be than that of the row.
    bounds: Vec<Time>,
}

fn sum(first: Time, second: Time) -> Time {
    if first.max(second) >= Time::INFINITE { Time::INFINITE } else { (first + second).max(-Time::INFINITE) }
}

impl Zone {
    /// Now is time zero, and nothing is running.
    pub(super) fn initial() -> Self {
        Self { size: 2, bounds: vec![Time::ZERO; 4] }
    }

    fn bound(&self, from: usize, to: usize) -> Time {
        self.bounds[from * self.size + to]
    }

    /// The earliest time that now can be. Zero once the origin has been forgotten.
    pub(super) fn earliest_now(&self) -> Time {
        (-self.bound(Point::Now.index(), Point::Origin.index())).max(Time::ZERO)
    }

    /// How long the running step at a position may go on from now.
    pub(super) fn most_left(&self, position: usize) -> Time {
        self.bound(Point::Now.index(), Point::End(position).index())
    }

    /// How long it must. That is known only until the zone waits.
    pub(super) fn least_left(&self, position: usize) -> Time {
        (-self.bound(Point::End(position).index(), Point::Now.index())).max(Time::ZERO)
    }

    /// Puts `to` at most `distance` after `from`.
    pub(super) fn limit(&mut self, from: Point, to: Point, distance: Time) -> Result<(), Inconsistent> {
        let (from, to) = (from.index(), to.index());
        if distance >= self.bound(from, to) {
            return Ok(());
        }
        if sum(distance, self.bound(to, from)) < Time::ZERO {
            return Err(Inconsistent);
        }
        for row in 0..self.size {
            self.shorten_row(row, to, sum(self.bound(row, from), distance));
        }
        Ok(())
    }

    /// Puts `earlier` no later than `later`.
    pub(super) fn order(&mut self, earlier: Point, later: Point) -> Result<(), Inconsistent> {
        self.limit(later, earlier, Time::ZERO)
    }

    /// Takes in a path of length `distance` from `row` to `via`.
    fn shorten_row(&mut self, row: usize, via: usize, distance: Time) {
        if distance >= self.bound(row, via) {
            return;
        }
        for column in 0..self.size {
            let through = sum(distance, self.bound(via, column));
            let bound = &mut self.bounds[row * self.size + column];
            *bound = through.min(*bound);
        }
    }

    /// Lets at least `gap` pass, but not the end of a running step, nor the time `deadline`.
    pub(super) fn wait(&mut self, gap: Time, deadline: Time) -> Result<(), Inconsistent> {
        let now = Point::Now.index();
        for other in 1..self.size {
            self.bounds[other * self.size + now] = Time::INFINITE;
            self.bounds[now * self.size + other] = sum(self.bound(now, other), -gap);
        }
        let latest_now = |zone: &Self, row: usize| {
            let ends = (Point::End(0).index()..zone.size).map(|end| zone.bound(row, end));
            ends.fold(sum(zone.bound(row, Point::Origin.index()), deadline), Time::min)
        };
        if latest_now(self, now) < Time::ZERO {
            return Err(Inconsistent);
        }
        for row in 1..self.size {
            self.shorten_row(row, now, latest_now(self, row));
        }
        Ok(())
    }

    /// Adds an end that may be at any time. Those from `position` on move up by one.
    pub(super) fn insert_end(&mut self, position: usize) {
        let new = Point::End(position).index();
        let old = |index: usize| (index != new).then(|| index - usize::from(index > new));
        *self = self.rearranged(self.size + 1, old);
    }

    pub(super) fn remove_end(&mut self, position: usize) {
        let removed = Point::End(position).index();
        *self = self.rearranged(self.size - 1, |index| Some(index + usize::from(index >= removed)));
    }

    /// From here on, states may be duplicates whatever the time.
    pub(super) fn forget_origin(&mut self) {
        let origin = Point::Origin.index();
        for other in (0..self.size).filter(|&other| other != origin) {
            self.bounds[other * self.size + origin] = Time::INFINITE;
            self.bounds[origin * self.size + other] = Time::INFINITE;
        }
    }

    /// `old` gives the index that each point has had, if it is not new.
    fn rearranged(&self, size: usize, old: impl Fn(usize) -> Option<usize>) -> Self {
        let mut bounds = Vec::with_capacity(size * size);
        for row in 0..size {
            bounds.extend((0..size).map(|column| match (old(row), old(column)) {
                (Some(from), Some(to)) => self.bound(from, to),
                _ if row == column => Time::ZERO,
                _ => Time::INFINITE,
            }));
        }
        Self { size, bounds }
    }

    /// Whether all the times of `other`, which has the same points, are possible here too.
    pub(super) fn includes(&self, other: &Self) -> bool {
        self.bounds.iter().zip(&other.bounds).all(|(own, other)| own >= other)
    }

    pub(super) fn entry_count(&self) -> usize {
        self.bounds.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn units(units: f64) -> Time {
        Time::from_units(units)
    }

    fn start(zone: &mut Zone, position: usize, duration: f64) {
        zone.insert_end(position);
        zone.limit(Point::Now, Point::End(position), units(duration)).unwrap();
        zone.limit(Point::End(position), Point::Now, -units(duration)).unwrap();
        zone.wait(Time::ZERO, Time::INFINITE).unwrap();
    }

    #[test]
    fn a_step_within_another_must_start_in_time() {
        for (wait, fits) in [(3.0, true), (3.01, false)] {
            let mut zone = Zone::initial();
            start(&mut zone, 0, 5.0);
            zone.wait(units(wait), Time::INFINITE).unwrap();
            start(&mut zone, 0, 2.0);
            assert_eq!(zone.order(Point::End(0), Point::End(1)).is_ok(), fits);
        }
    }

    #[test]
    fn a_zone_includes_its_own_future_and_time_stops_at_a_deadline() {
        let mut zone = Zone::initial();
        start(&mut zone, 0, 5.0);
        let mut later = zone.clone();
        later.wait(units(2.0), Time::INFINITE).unwrap();
        assert!(zone.includes(&later) && !later.includes(&zone));
        assert_eq!(later.earliest_now(), units(2.0));
        assert_eq!(later.clone().wait(units(1.0), units(2.5)), Err(Inconsistent));
        assert_eq!(later.wait(units(3.5), Time::INFINITE), Err(Inconsistent));
    }
}
