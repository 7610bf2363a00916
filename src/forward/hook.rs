//! How a search is tied to the task behind the instantaneous one that it sees.

use crate::ground::task::ActionId;
use crate::ids::define_id;
use crate::plan::PartialOrder;
use crate::time::Time;

define_id!(
    /// A sequence of actions from the initial state. The empty sequence is node 0.
    NodeId
);

/// What tells two nodes with equal states apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Timing {
    /// A state that is reached again at an earlier time is searched again.
    pub(crate) time: Time,
    /// Nodes with different signatures are never duplicates.
    pub(crate) signature: u64,
}

/// Follows a search node by node, and turns the sequence that it finds into a result.
pub(crate) trait Hook: Send {
    /// Appends `action` to `parent`, in whose state the fluents have `values`. `None` prunes the successor; otherwise it
    /// becomes the node with the next id.
    fn extend(&mut self, _parent: NodeId, _action: ActionId, _values: &[f64]) -> Option<Timing> {
        Some(Timing::default())
    }

    /// Forgets all but the first `node_count` nodes.
    fn truncate(&mut self, _node_count: usize) {}

    /// `None` rejects the plan, and the search goes on.
    fn finish(&mut self, plan: &[ActionId]) -> Option<PartialOrder>;

    /// The effort since the last call, in units of about a microsecond.
    fn take_work(&mut self) -> u64 {
        0
    }

    fn memory_bytes(&self) -> usize {
        0
    }
}
