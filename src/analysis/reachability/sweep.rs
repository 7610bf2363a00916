//! Reaches the nodes of the graph in the order of time, and lets the bounds of the fluents grow on the way.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::FxHashMap;

use super::bounds::{Bounds, may_hold};
use super::graph::{ChangeId, Graph, NodeId, Role, literal_node};
use super::premises::Premises;
use super::windows::{Timing, Windows};
use super::{Defect, Reachability};
use crate::analysis::interval::Interval;
use crate::base::ids::{Id, IdVec};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::task::{ActionId, FluentId, Literal, NO_DURATION, Task};

/// A bound that still moves after its fluent's readers have been looked at this often is given up. That ends cycles of
/// assignments, and keeps a sweep linear. A guess.
const MOST_REVISIONS: u32 = 24;

pub(super) fn sweep(task: &Task, premises: &Premises, stop: &Stop) -> Result<Reachability, Stopped> {
    let graph = Graph::new(task, premises, stop)?;
    let mut sweep = Sweep {
        graph: &graph,
        premises,
        windows: Windows::new(task, premises, stop)?,
        now: Time::ZERO,
        times: IdVec::filled(Time::INFINITE, graph.roles.len()),
        awaited: graph.awaited.clone(),
        due_now: Vec::new(),
        due_later: BinaryHeap::new(),
        bounds: bounds_without_steps(task),
        grown: VecDeque::new(),
        has_grown: IdVec::filled(false, task.initial_values.len()),
        revisions: IdVec::filled(0, task.initial_values.len()),
        defects: premises.defects.clone(),
    };
    sweep.start(stop)?;
    sweep.run(stop)?;
    Ok(sweep.finish())
}

/// The values of timed fluents count from time 0 on.
fn bounds_without_steps(task: &Task) -> Bounds {
    let mut bounds: Bounds = task.initial_values.iter().map(|&value| Interval::point(value)).collect();
    for (_, change) in &task.timed_fluents {
        let old = bounds[change.fluent];
        bounds[change.fluent] = match change.fixed_shift() {
            // It also shifts whatever steps have made of the fluent.
            Some(shift) => old.hull(old.plus(Interval::point(shift))).opened(shift < 0.0, shift > 0.0),
            None => old.hull(Interval::point(change.value.value(&task.initial_values, NO_DURATION))),
        };
    }
    bounds
}

/// Covers all that can happen before `now`.
struct Sweep<'a, 'task> {
    graph: &'a Graph<'task>,
    premises: &'a Premises,
    windows: Windows,
    now: Time,
    /// When each node was reached, or [`Time::INFINITE`].
    times: IdVec<NodeId, Time>,
    /// How many more predecessors each node waits for.
    awaited: IdVec<NodeId, u32>,
    due_now: Vec<NodeId>,
    due_later: BinaryHeap<Reverse<(Time, NodeId)>>,
    bounds: Bounds,
    /// The fluents whose readers have not seen their present bounds.
    grown: VecDeque<FluentId>,
    has_grown: IdVec<FluentId, bool>,
    revisions: IdVec<FluentId, u32>,
    defects: FxHashMap<ActionId, Defect>,
}

impl Sweep<'_, '_> {
    fn start(&mut self, stop: &Stop) -> Result<(), Stopped> {
        let (graph, task) = (self.graph, self.graph.task);
        let mut is_true = self.premises.is_always_derived.clone();
        task.initial_atoms.iter().for_each(|&atom| is_true[atom] = true);
        self.due_now.extend(is_true.enumerate().map(|(atom, &is_true)| literal_node(Literal::of(atom, is_true))));
        for &(time, literal) in &task.timed_literals {
            self.schedule(literal_node(literal), time);
        }
        let defined = self.bounds.enumerate().filter(|(_, bounds)| !bounds.is_empty());
        self.due_now.extend(defined.map(|(fluent, _)| graph.value_node(fluent)));
        for id in task.comparisons.ids() {
            stop.check()?;
            self.test(graph.comparison_node(id));
        }
        for node in graph.awaited.ids().filter(|&node| graph.awaited[node] == 0) {
            self.release(node);
        }
        Ok(())
    }

    fn run(&mut self, stop: &Stop) -> Result<(), Stopped> {
        loop {
            stop.check()?;
            if let Some(node) = self.due_now.pop() {
                self.reach(node);
            } else if let Some(fluent) = self.grown.pop_front() {
                self.revise_readers(fluent, stop)?;
            } else if let Some(Reverse((time, node))) = self.due_later.pop() {
                self.now = time;
                self.due_now.push(node);
                while let Some(&Reverse((_, next))) = self.due_later.peek().filter(|Reverse((due, _))| *due == time) {
                    self.due_later.pop();
                    self.due_now.push(next);
                }
            } else {
                return Ok(());
            }
        }
    }

    fn is_reached(&self, node: NodeId) -> bool {
        self.times[node] < Time::INFINITE
    }

    fn schedule(&mut self, node: NodeId, time: Time) {
        if time <= self.now { self.due_now.push(node) } else { self.due_later.push(Reverse((time, node))) }
    }

    fn reach(&mut self, node: NodeId) {
        if self.is_reached(node) {
            return;
        }
        self.times[node] = self.now;
        if let Role::Change(change) = self.graph.roles[node] {
            self.apply(change);
        }
        for &successor in &self.graph.successors[node] {
            if self.awaited[successor] > 0 {
                self.awaited[successor] -= 1;
                if self.awaited[successor] == 0 {
                    self.release(successor);
                }
            }
        }
    }

    /// Schedules a node that waits for no other any more.
    fn release(&mut self, node: NodeId) {
        let fit =
            |action, start| self.windows.fit(self.graph.task, self.premises, action, Timing { start, end: self.now });
        let (action, time) = match self.graph.roles[node] {
            Role::Plain | Role::Change(_) => return self.due_now.push(node),
            Role::Start(action) => (action, fit(action, self.now).map(|timing| timing.start)),
            Role::End { action, running } => (action, fit(action, self.times[running]).map(|timing| timing.end)),
        };
        match time {
            Ok(time) => self.schedule(node, time),
            Err(lateness) => _ = self.defects.insert(action, Defect::Late(lateness)),
        }
    }

    fn test(&mut self, comparison: NodeId) {
        if !self.is_reached(comparison) && may_hold(self.graph.comparison_at(comparison), &self.bounds) {
            self.due_now.push(comparison);
        }
    }

    fn apply(&mut self, change: ChangeId) {
        let change = &self.graph.changes[change];
        let fluent = change.fluent();
        let old = self.bounds[fluent];
        let mut new = old.hull(change.results(&self.bounds));
        if self.revisions[fluent] >= MOST_REVISIONS {
            new = new.opened(new.least < old.least, new.most > old.most);
        }
        new = old.hull(new.intersection(self.premises.limits[fluent]));
        if new == old {
            return;
        }
        self.bounds[fluent] = new;
        if old.is_empty() {
            self.due_now.push(self.graph.value_node(fluent));
        }
        if !self.has_grown[fluent] {
            self.has_grown[fluent] = true;
            self.grown.push_back(fluent);
        }
    }

    fn revise_readers(&mut self, fluent: FluentId, stop: &Stop) -> Result<(), Stopped> {
        self.has_grown[fluent] = false;
        self.revisions[fluent] += 1;
        for &reader in &self.graph.readers[fluent] {
            stop.check()?;
            match self.graph.roles[reader] {
                Role::Change(change) if self.is_reached(reader) => self.apply(change),
                Role::Change(_) => {}
                _ => self.test(reader),
            }
        }
        Ok(())
    }

    fn finish(self) -> Reachability {
        let task = self.graph.task;
        let mut can_start = IdVec::filled(false, task.action_count());
        let mut can_end = can_start.clone();
        for (_, role) in self.graph.roles.enumerate().filter(|&(node, _)| self.is_reached(node)) {
            match *role {
                Role::Start(action) => {
                    can_start[action] = true;
                    can_end[action] |= task.duration(action).is_none();
                }
                Role::End { action, .. } => can_end[action] = true,
                Role::Plain | Role::Change(_) => {}
            }
        }
        Reachability {
            earliest: (0..2 * task.atom_count()).map(|index| self.times[literal_node(Literal::new(index))]).collect(),
            comparisons: task.comparisons.ids().map(|id| self.is_reached(self.graph.comparison_node(id))).collect(),
            bounds: self.bounds,
            can_start,
            can_end,
            defects: self.defects,
            windows: self.windows,
        }
    }
}
