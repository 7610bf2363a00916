//! A sequence of steps with the state after each, which grows at its end and is cut back.

use rustc_hash::FxHashMap;

use super::scored::{Node, ScoredTask};
use crate::base::stop::Stop;
use crate::base::work::Meter;
use crate::task::ActionId;
use crate::worker::beats;

/// A path from the initial state. It need not meet the goal.
pub(super) struct Draft<'task> {
    scored: &'task ScoredTask,
    steps: Vec<ActionId>,
    /// One before each step and one after the last. Any further ones are spare memory.
    nodes: Vec<Node>,
}

impl<'task> Draft<'task> {
    pub(super) fn new(scored: &'task ScoredTask) -> Self {
        Self { scored, steps: Vec::new(), nodes: vec![scored.root()] }
    }

    pub(super) fn steps(&self) -> &[ActionId] {
        &self.steps
    }

    /// The node after so many steps.
    pub(super) fn node(&self, length: usize) -> &Node {
        &self.nodes[length]
    }

    pub(super) fn end(&self) -> &Node {
        &self.nodes[self.steps.len()]
    }

    pub(super) fn value(&self) -> f64 {
        self.scored.value(self.end())
    }

    pub(super) fn is_plan(&self) -> bool {
        self.scored.space().is_goal(&self.end().state)
    }

    /// Appends the step if it applies, and tells whether it does.
    pub(super) fn push(&mut self, action: ActionId, meter: &mut Meter) -> bool {
        let length = self.steps.len();
        if self.nodes.len() == length + 1 {
            self.nodes.push(self.nodes[length].clone());
        }
        let (earlier, later) = self.nodes.split_at_mut(length + 1);
        let applies = self.scored.step(action, &earlier[length], &mut later[0], meter);
        self.steps.extend(applies.then_some(action));
        applies
    }

    /// Appends those of the steps that apply.
    pub(super) fn extend(&mut self, steps: &[ActionId], meter: &mut Meter) {
        for &action in steps {
            self.push(action, meter);
        }
    }

    pub(super) fn truncate(&mut self, length: usize) {
        self.steps.truncate(length);
    }

    /// Becomes those of the steps that apply. What it shares with their start is not run again.
    pub(super) fn set(&mut self, steps: &[ActionId], meter: &mut Meter) {
        let shared = self.steps.iter().zip(steps).take_while(|(own, other)| own == other).count();
        self.truncate(shared);
        self.extend(&steps[shared..], meter);
    }

    /// Cuts out the parts that come back to a state at no gain, and the end if the plan is no worse without it.
    pub(super) fn cut_detours(&mut self, meter: &mut Meter) {
        let scored = self.scored;
        let nodes = &self.nodes[..=self.steps.len()];
        let mut length = self.steps.len();
        for (shorter, node) in nodes.iter().enumerate().rev() {
            if !beats(scored.value(&nodes[length]), scored.value(node)) && scored.space().is_goal(&node.state) {
                length = shorter;
            }
        }
        let fingerprints: Vec<_> = nodes[..=length].iter().map(|node| scored.fingerprint(node)).collect();
        let last_visits: FxHashMap<_, _> = fingerprints.iter().zip(0..).collect();
        let (mut kept, mut position) = (Vec::new(), 0);
        loop {
            let last: usize = last_visits[&fingerprints[position]];
            if !beats(scored.value(&nodes[last]), scored.value(&nodes[position])) {
                position = last;
            }
            if position == length {
                break;
            }
            kept.push(self.steps[position]);
            position += 1;
        }
        self.set(&kept, meter);
    }

    /// Leaves out each step in turn, with up to `most_dependents` that then fail, if that leaves a plan that is no worse.
    pub(super) fn eliminate_steps(&mut self, most_dependents: usize, meter: &mut Meter, stop: &Stop) {
        let (mut node, mut next) = (self.end().clone(), self.end().clone());
        let (mut position, mut kept) = (0, Vec::new());
        while position < self.steps.len() && !stop.is_requested() {
            node.copy_from(&self.nodes[position]);
            kept.clear();
            let mut dependents = 0;
            for &action in &self.steps[position + 1..] {
                if self.scored.step(action, &node, &mut next, meter) {
                    std::mem::swap(&mut node, &mut next);
                    kept.push(action);
                } else {
                    dependents += 1;
                    if dependents > most_dependents {
                        break;
                    }
                }
            }
            if self.scored.space().is_goal(&node.state) && !beats(self.value(), self.scored.value(&node)) {
                self.truncate(position);
                self.extend(&kept, meter);
            } else {
                position += 1;
            }
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.nodes.len() * self.end().memory_bytes()
    }
}
