//! Random orders of preference among snaps, one for each of a series of short searches.
//!
//! A greedy search that has packed its first envelope badly finds that out only in the last, and never gets back. A short
//! run gives up instead. It keeps to one order among schemas and objects, so what has worked in one envelope is repeated in
//! the next.

use super::snaps::{Snap, SnapId, Snaps};
use crate::base::ids::{Id, IdVec};
use crate::base::scramble::scramble;
use crate::pddl::model::Endpoint;
use crate::task::Task;

/// Weights span so many powers of two, so that one of a snap's weights mostly decides. A guess.
const MAGNITUDES: u64 = 24;

/// What has a weight.
#[derive(Clone, Copy)]
enum Feature {
    Start,
    End,
    Object,
}

/// For each snap, the sum of a weight for that endpoint of its schema and one for each argument. Higher goes first.
pub(super) fn priorities(source: &Task, snaps: &Snaps, seed: u64) -> IdVec<SnapId, u64> {
    let weight = |feature: Feature, index: usize| {
        let random = scramble(scramble(seed, feature as u64), index as u64);
        (1 << 8 | random >> 56) << ((random >> 32) % MAGNITUDES)
    };
    // In half of the runs the schema comes first, however many objects there are.
    let schema_shift = if seed >> 63 == 1 { MAGNITUDES } else { 0 };
    let priority = |snap: &Snap| {
        let Some((action, at)) = snap.endpoint() else { return 0 };
        let endpoint = if at == Endpoint::Start { Feature::Start } else { Feature::End };
        let arguments = source.arguments(action).iter().map(|object| weight(Feature::Object, object.index()));
        (weight(endpoint, source.schema(action).index()) << schema_shift) + arguments.sum::<u64>()
    };
    snaps.kinds.iter().map(priority).collect()
}
