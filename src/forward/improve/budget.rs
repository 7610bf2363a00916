//! The hook of a search for a plan, or a part of one, that stays within a cost.

use crate::forward::hook::{Hook, NodeId, Timing};
use crate::ground::task::{ActionId, Task};
use crate::ids::IdVec;
use crate::plan::PartialOrder;
use crate::time::Time;

/// Costs are counted as times: their sums are exact, and a state that is reached more cheaply is searched again.
pub(super) fn cost(task: &Task, actions: &[ActionId]) -> Time {
    actions.iter().fold(Time::ZERO, |sum, &action| (sum + Time::from_units(task.cost(action))).min(Time::INFINITE))
}

/// The highest cost that is lower than `cost`.
pub(super) fn just_below(cost: Time) -> Time {
    cost - Time::from_ticks(1)
}

pub(super) struct Budget<'task, Finish> {
    task: &'task Task,
    most: Time,
    spent: IdVec<NodeId, Time>,
    finish: Finish,
}

impl<'task, Finish: FnMut(&[ActionId]) -> Option<PartialOrder> + Send> Budget<'task, Finish> {
    pub(super) fn new(task: &'task Task, most: Time, finish: Finish) -> Self {
        Self { task, most, spent: vec![Time::ZERO].into(), finish }
    }
}

impl<Finish: FnMut(&[ActionId]) -> Option<PartialOrder> + Send> Hook for Budget<'_, Finish> {
    fn extend(&mut self, parent: NodeId, action: ActionId, _values: &[f64]) -> Option<Timing> {
        let time = self.spent[parent] + cost(self.task, &[action]);
        (time <= self.most).then(|| {
            self.spent.push(time);
            Timing { time, signature: 0 }
        })
    }

    fn truncate(&mut self, node_count: usize) {
        self.spent.truncate(node_count);
    }

    fn finish(&mut self, plan: &[ActionId]) -> Option<PartialOrder> {
        // The empty plan has not passed through `extend`.
        if self.most < Time::ZERO { None } else { (self.finish)(plan) }
    }

    fn memory_bytes(&self) -> usize {
        size_of_val(&*self.spent)
    }
}
