//! The nodes that a search has made, and the states that it has stored.

use super::path::{NodeId, PathTracker};
use crate::analysis::dead_ends::DeadEnds;
use crate::base::cost::Cost;
use crate::base::ids::{Id, IdVec};
use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::base::work::Meter;
use crate::heuristic::Guidance;
use crate::pddl::model::Model;
use crate::space::{GoalsSeen, PathLabel, StateId, StateRegistry, StateSpace};
use crate::task::{ActionId, AtomSet, State};

/// The end of a path that is being extended, with its state unpacked.
#[derive(Clone)]
pub(super) struct Cursor {
    pub(super) state: State,
    /// The state before the last action.
    pub(super) previous: State,
    pub(super) node: NodeId,
    /// The last stored state on the path. `None` until the root has been stored.
    pub(super) stored: Option<StateId>,
    label: PathLabel,
}

impl Cursor {
    /// The g-value of the path, if it has just been advanced and the tracker keeps one.
    pub(super) fn cost(&self) -> Cost {
        self.label.cost
    }
}

#[derive(Clone, Copy, Default)]
struct Edge {
    parent: NodeId,
    action: ActionId,
}

/// The paths that one search has tried, and its closed list.
///
/// Every node is a parent and an action. Only the nodes that a search stops at have their states stored, so the many
/// steps of a lookahead cost eight bytes each. All pruning other than a heuristic's dead ends happens here.
pub(crate) struct SearchTree<'task> {
    pub(super) space: StateSpace<'task>,
    pub(super) root: State,
    /// Where searches begin: at the root, or at the end of a path that is kept.
    start: Cursor,
    /// Atoms that no action may change. Whoever sets them must not take running out of nodes for a proof.
    pub(super) frozen: Option<AtomSet>,
    dead_ends: Option<&'task DeadEnds>,
    model: Option<&'task Model>,
    tracker: Box<dyn PathTracker + 'task>,
    edges: IdVec<NodeId, Edge>,
    states: StateRegistry<'task>,
    node_of: IdVec<StateId, NodeId>,
    pub(super) guarantees: Guarantees,
    /// Also in states that have been cleared since.
    pub(super) goals_seen: GoalsSeen<'task>,
}

impl<'task> SearchTree<'task> {
    pub(crate) fn new(guidance: Guidance<'task>, root: State, tracker: Box<dyn PathTracker + 'task>) -> Self {
        let (state, previous) = (root.clone(), root.clone());
        Self {
            space: guidance.space,
            root,
            start: Cursor { state, previous, node: NodeId::new(0), stored: None, label: PathLabel::default() },
            frozen: None,
            dead_ends: guidance.dead_ends,
            model: guidance.model,
            guarantees: guidance.guarantees().then(tracker.guarantees()),
            tracker,
            edges: vec![Edge::default()].into(),
            states: StateRegistry::new(guidance.space),
            node_of: IdVec::default(),
            goals_seen: GoalsSeen::new(guidance.space),
        }
    }

    /// Makes later searches begin at `start`, and forgets all nodes that were made after it.
    pub(super) fn restart_from(&mut self, start: &Cursor) {
        self.start = Cursor { stored: None, ..start.clone() };
        self.clear();
    }

    /// Forgets all that was made after the start.
    pub(super) fn clear(&mut self) {
        self.truncate(self.start.node.index() + 1);
        self.states = StateRegistry::new(self.space);
        self.node_of.truncate(0);
    }

    /// Makes the states take less memory if there are many. The search goes the same way afterwards.
    pub(super) fn pack_if_large(&mut self, stop: &Stop) -> Result<(), Stopped> {
        self.model.map_or(Ok(()), |model| self.states.pack_if_large(model, stop))
    }

    fn truncate(&mut self, node_count: usize) {
        self.edges.truncate(node_count);
        self.tracker.truncate(node_count);
    }

    pub(super) fn cursor_at_start(&self) -> Cursor {
        self.start.clone()
    }

    /// Moves the cursor to a stored state.
    #[inline]
    pub(super) fn load(&self, id: StateId, cursor: &mut Cursor) {
        cursor.node = self.node_of[id];
        cursor.stored = Some(id);
        self.states.load(id, &mut cursor.state);
    }

    /// As [`StateSpace::apply`], but false if it changes a frozen atom. It is for a search that looks at a successor
    /// before it makes a node of it.
    #[inline]
    #[must_use]
    pub(super) fn apply(&mut self, action: ActionId, before: &State, after: &mut State, meter: &mut Meter) -> bool {
        let is_defined = self.space.apply(action, before, after, meter);
        // Relevance and dominance take more of a monotone fluent to be no worse, which fails where it overflows.
        if !is_defined && self.space.may_overflow(action, before) {
            self.guarantees = Guarantees::Nothing;
        }
        is_defined && self.frozen.as_ref().is_none_or(|frozen| after.atoms.agrees_on(frozen, &before.atoms))
    }

    /// Moves the cursor along an action whose preconditions hold. False if an effect is undefined, the successor is a
    /// known dead end, or the tracker forbids the path.
    #[must_use]
    pub(super) fn advance(&mut self, cursor: &mut Cursor, action: ActionId, meter: &mut Meter) -> bool {
        let successor = &mut cursor.previous;
        if !self.apply(action, &cursor.state, successor, meter) {
            return false;
        }
        if self.dead_ends.is_some_and(|dead_ends| dead_ends.is_entered(&cursor.state.atoms, &successor.atoms)) {
            return false;
        }
        let Some(label) = self.tracker.extend(cursor.node, action, meter) else { return false };
        std::mem::swap(&mut cursor.state, successor);
        cursor.node = self.edges.push(Edge { parent: cursor.node, action });
        cursor.label = label;
        true
    }

    /// Stores the cursor's state. If it is a duplicate, the nodes made since the last stored state are forgotten instead.
    pub(super) fn store(&mut self, cursor: &Cursor, meter: &mut Meter) -> Option<StateId> {
        let id = self.states.insert(&cursor.state, cursor.label, meter);
        match id {
            Some(_) => {
                self.node_of.push(cursor.node);
                self.goals_seen.note(&cursor.state);
            }
            None => self.truncate(self.node_of.last().map_or(1, |node| node.index() + 1)),
        }
        id
    }

    /// The actions from the root to `node`.
    pub(super) fn path_to(&self, node: NodeId) -> Vec<ActionId> {
        self.path_between(NodeId::new(0), node)
    }

    /// The actions that lead to `node` from one of its ancestors.
    pub(super) fn path_between(&self, ancestor: NodeId, mut node: NodeId) -> Vec<ActionId> {
        let mut path = Vec::new();
        while node != ancestor {
            path.push(self.edges[node].action);
            node = self.edges[node].parent;
        }
        path.reverse();
        path
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let nodes = size_of_val(&*self.edges) + size_of_val(&*self.node_of);
        nodes + self.states.memory_bytes() + self.tracker.memory_bytes()
    }
}
