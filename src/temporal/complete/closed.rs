//! Finds the states that can do nothing that a stored one cannot.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::state::{RunningStep, SnapState};
use crate::analysis::interval::Interval;
use crate::base::prices;
use crate::base::work::Meter;
use crate::space::StateId;
use crate::task::hash_value;

/// Whether a state with an interval can be a duplicate. Intervals say less than a linear program, so such a state may have a
/// plan that the stored one lacks. A proof never asks a linear program, and loses nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    Given,
    Withheld,
}

/// The stored states, by all that two must share for one to dominate the other.
pub(super) struct ClosedList {
    trust: Trust,
    buckets: FxHashMap<u64, SmallVec<[StateId; 2]>>,
    /// Whether a state with an interval has been called a duplicate.
    pub(super) has_trusted_intervals: bool,
}

impl ClosedList {
    pub(super) fn new(trust: Trust) -> Self {
        Self { trust, buckets: FxHashMap::default(), has_trusted_intervals: false }
    }

    /// Whether a stored state dominates this one.
    pub(super) fn covers<'a>(
        &mut self,
        state: &SnapState,
        stored: impl Fn(StateId) -> &'a SnapState,
        meter: &mut Meter,
    ) -> bool {
        let has_intervals = state.has_intervals();
        if has_intervals && self.trust == Trust::Withheld {
            return false;
        }
        let bucket = self.buckets.get(&fingerprint(state)).map_or(&[][..], SmallVec::as_slice);
        meter.charge(prices::COMPARE_ZONES, bucket.len());
        let is_covered = bucket.iter().any(|&other| dominates(stored(other), state));
        self.has_trusted_intervals |= is_covered && has_intervals;
        is_covered
    }

    /// Adds a state, in the place of those that it dominates.
    pub(super) fn insert<'a>(&mut self, id: StateId, stored: impl Fn(StateId) -> &'a SnapState) {
        if stored(id).has_intervals() && self.trust == Trust::Withheld {
            return;
        }
        let bucket = self.buckets.entry(fingerprint(stored(id))).or_default();
        bucket.retain(|other| !dominates(stored(id), stored(*other)));
        bucket.push(id);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.buckets.capacity() * size_of::<(u64, SmallVec<[StateId; 2]>)>()
    }
}

fn fingerprint(state: &SnapState) -> u64 {
    let mut hasher = FxHasher::default();
    (&state.atoms.words, &state.crowds, state.next_timed, state.unsettled > 0).hash(&mut hasher);
    state.running.iter().for_each(|step| step.action.hash(&mut hasher));
    for value in state.values.iter() {
        hash_value(if value.is_point() { value.least } else { f64::NAN }, &mut hasher);
    }
    hasher.finish()
}

/// The batches may differ. That can cost `state` a plan with no gap to spare, but not a proof, which leaves no gaps.
fn dominates(stored: &SnapState, state: &SnapState) -> bool {
    let covers_step = |(own, other): (&RunningStep, &RunningStep)| {
        own.action == other.action
            && own.armed == other.armed
            && own.least_left <= other.least_left
            && includes(own.duration, other.duration)
    };
    let (own_events, other_events) = (stored.open_happening(), state.open_happening());
    stored.running.len() == state.running.len()
        && stored.zone.includes(&state.zone)
        && stored.values.iter().zip(state.values.iter()).all(|(&own, &other)| includes(own, other))
        && stored.running.iter().zip(&state.running).all(covers_step)
        && (&stored.atoms, &stored.crowds, stored.next_timed) == (&state.atoms, &state.crowds, state.next_timed)
        && own_events.is_empty() == other_events.is_empty()
        && own_events.iter().all(|snap| other_events.contains(snap))
}

fn includes(outer: Interval, inner: Interval) -> bool {
    outer.is_empty() == inner.is_empty() && outer.least <= inner.least && inner.most <= outer.most
}
