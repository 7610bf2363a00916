//! The least distances between the time points of a sequence of events.

use rustc_hash::FxHashMap;

use super::Sequence;
use crate::base::ids::{Id, IdVec};
use crate::base::time::Time;
use crate::task::Access;
use crate::temporal::complete::accesses::{Cell, Extent};
use crate::temporal::complete::durations::PLAY;
use crate::temporal::complete::snaps::Snap;
use crate::temporal::complete::state::EventId;
use crate::temporal::earliest_times::{EarliestTimes, PointId, admit_all};

/// The gaps of a schedule.
#[derive(Clone, Copy)]
pub(in crate::temporal::complete) struct Spacing {
    /// Between mutex events.
    pub(in crate::temporal::complete) gap: Time,
    /// Whether it is also left where PDDL asks for none: around `over all` conditions, and before the first step despite a deadline.
    pub(in crate::temporal::complete) is_roomy: bool,
}

impl Spacing {
    pub(in crate::temporal::complete) fn least(gap: Time) -> Self {
        Self { gap, is_roomy: false }
    }
}

/// `to` is at least `gap` after `from`.
#[derive(Clone, Copy)]
pub(super) struct Distance {
    pub(super) from: PointId,
    pub(super) to: PointId,
    pub(super) gap: Time,
}

/// The latest uses of a cell. Events keep their order, so the last of each batch stands for all.
struct LatestUses {
    access: Access,
    event: EventId,
    /// The last one that does not commute with it.
    before: Option<EventId>,
}

/// Its points are time zero, the events, and the ends of the steps that are still running.
pub(super) struct Network {
    pub(super) point_count: usize,
    pub(super) points: IdVec<EventId, PointId>,
    /// For the start of a durative step, its end.
    pub(super) ends: IdVec<EventId, Option<PointId>>,
    /// The last start or end, or else time zero.
    pub(super) makespan: PointId,
    pub(super) distances: Vec<Distance>,
    /// The starts and ends of the steps whose durations have only a little [play](PLAY).
    pub(super) nearly_fixed: Vec<(PointId, PointId)>,
}

impl Network {
    pub(super) fn origin() -> PointId {
        PointId::new(0)
    }

    pub(super) fn new(sequence: &Sequence<'_>, spacing: Spacing) -> Self {
        let count = sequence.events.len();
        let mut network = Self {
            point_count: count + 1,
            points: (1..=count).map(PointId::new).collect(),
            ends: IdVec::filled(None, count),
            makespan: Self::origin(),
            distances: Vec::new(),
            nearly_fixed: Vec::new(),
        };
        network.keep_order(sequence, spacing);
        network.add_durations(sequence, spacing.gap);
        network.separate_mutex_events(sequence, spacing);
        network
    }

    fn require(&mut self, from: PointId, to: PointId, gap: Time) {
        self.distances.push(Distance { from, to, gap });
    }

    fn keep_order(&mut self, sequence: &Sequence<'_>, spacing: Spacing) {
        let (snaps, origin) = (&sequence.task.snaps, Self::origin());
        let (mut previous, mut timed_count) = (origin, 0);
        for (id, event) in sequence.events.enumerate() {
            let point = self.points[id];
            self.require(previous, point, Time::ZERO);
            if event.is_simultaneous {
                self.require(point, previous, Time::ZERO);
            }
            if let Snap::Timed(timed) = snaps.kinds[event.snap] {
                self.require(origin, point, snaps.time_of(timed));
                self.require(point, origin, -snaps.time_of(timed));
                timed_count += 1;
            } else {
                if (spacing.is_roomy || snaps.timed.is_empty()) && self.makespan == origin {
                    self.require(origin, point, spacing.gap);
                }
                self.makespan = point;
            }
            previous = point;
        }
        if let Some(next) = snaps.timed.get(timed_count) {
            self.require(previous, origin, -next.time);
        }
    }

    fn add_durations(&mut self, sequence: &Sequence<'_>, gap: Time) {
        for (id, event) in sequence.events.enumerate() {
            if let Some(start) = event.start.filter(|&start| start != id) {
                self.ends[start] = Some(self.points[id]);
            }
        }
        let last = PointId::new(sequence.events.len());
        for (id, event) in sequence.events.enumerate() {
            let Some(bounds) = event.duration.map(|bounds| bounds.lasting(gap)) else { continue };
            let end = self.ends[id].unwrap_or(PointId::new(self.point_count));
            if self.ends[id].replace(end).is_none() {
                self.point_count += 1;
                self.require(last, end, Time::ZERO);
            }
            self.require(self.points[id], end, bounds.least);
            if !bounds.is_fixed() && bounds.most - bounds.least <= PLAY + PLAY {
                self.nearly_fixed.push((self.points[id], end));
            }
            if bounds.most < Time::INFINITE {
                self.require(end, self.points[id], -bounds.most);
            }
        }
    }

    fn separate_mutex_events(&mut self, sequence: &Sequence<'_>, spacing: Spacing) {
        let Sequence { source, task, events, .. } = sequence;
        let is_timed = |id: EventId| task.snaps.kinds[events[id].snap].endpoint().is_none();
        let mut latest = FxHashMap::<Cell, LatestUses>::default();
        let mut first_simultaneous = EventId::default();
        for (id, event) in events.enumerate() {
            if !event.is_simultaneous {
                first_simultaneous = id;
            }
            let with_invariants =
                || task.accesses.of(source, &task.snaps, task.snaps.kinds[event.snap], Extent::WithInvariants);
            let roomy = spacing.is_roomy.then(with_invariants);
            let mut rival = None;
            for &(cell, access) in roomy.as_deref().unwrap_or(&task.footprints[event.snap]) {
                let last_mutex =
                    |it: &LatestUses| if it.access.commutes_with(access) { it.before } else { Some(it.event) };
                let before = latest.get(&cell).and_then(last_mutex);
                latest.insert(cell, LatestUses { access, event: id, before });
                let needs_gap = |&other: &EventId| {
                    other < first_simultaneous && Some(other) != event.start && !(is_timed(id) && is_timed(other))
                };
                rival = rival.max(before.filter(needs_gap));
            }
            if let Some(rival) = rival {
                self.require(self.points[rival], self.points[id], spacing.gap);
            }
        }
    }

    /// `None` if no times meet all distances.
    pub(super) fn earliest_times(&self) -> Option<IdVec<PointId, Time>> {
        let mut network = EarliestTimes::default();
        network.add_fixed_point(Time::ZERO);
        for _ in 1..self.point_count {
            network.add_point(Time::ZERO);
        }
        // In this order a delay seldom has far to spread.
        let mut distances = self.distances.clone();
        distances.sort_by_key(|distance| distance.from.max(distance.to));
        for Distance { from, to, gap } in distances {
            network.constrain(from, to, gap, admit_all).ok()?;
        }
        Some((0..self.point_count).map(|point| network.time(PointId::new(point))).collect())
    }
}
