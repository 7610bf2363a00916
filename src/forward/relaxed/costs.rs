//! The additive cost and the cheapest rule of each fact, by Dijkstra's algorithm.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::factor::Rule;
use super::{FactId, Graph};
use crate::forward::effort::Effort;
use crate::forward::space::state::{State, compare};
use crate::ground::task::{ActionId, AtomId, Task};
use crate::ids::IdVec;
use crate::forward::tuning::knob;
use crate::ground::task::Expression;
use crate::pddl::model::Relation;

/// Three of these and a weight still fit in 32 bits.
const UNREACHED: u32 = 1 << 30;
/// Additive costs can grow exponentially. They stop here, so that no sum looks unreached.
const HIGHEST: u32 = 1 << 28;
/// In place of a rule, for a fact of the state.
const GIVEN: u32 = u32::MAX;

/// An atom that is delayed this long is used only if the relaxation has no other way, and may be achieved anew.
pub(in crate::forward) const LAST_RESORT: u32 = 1 << 20;

pub(super) struct Costs<'task> {
    graph: &'task Graph,
    costs: IdVec<FactId, u32>,
    /// Valid for the facts that were reached.
    supporters: IdVec<FactId, u32>,
    /// The part of each cost that is spent waiting. Empty until an exploration has delays.
    delays: IdVec<FactId, u32>,
    queue: Queue,
}

impl<'task> Costs<'task> {
    pub(super) fn new(graph: &'task Graph) -> Self {
        let count = graph.rules.facts().len();
        Self {
            graph,
            costs: IdVec::filled(UNREACHED, count),
            supporters: IdVec::filled(GIVEN, count),
            delays: IdVec::default(),
            queue: Queue::default(),
        }
    }

    /// Whether every goal is reached. Unless `exhaustive`, it stops as soon as their costs are final.
    pub(super) fn explore(&mut self, task: &Task, state: &State, exhaustive: bool, effort: &mut Effort) -> bool {
        self.start(task, state);
        self.spread::<false>(exhaustive, effort)
    }

    /// As [`Self::explore`], but each true atom is only available after its `delay`. Delays run side by side: a fact
    /// costs the longest that it depends on, plus the usual sum.
    pub(super) fn explore_with_delays(
        &mut self,
        task: &Task,
        state: &State,
        delay: impl Fn(AtomId) -> u32,
        exhaustive: bool,
        effort: &mut Effort,
    ) -> bool {
        self.start(task, state);
        if self.delays.is_empty() {
            self.delays = IdVec::filled(0, self.costs.len());
        }
        self.delays.fill(0);
        for atom in state.atoms.iter() {
            let (fact, delay) = (FactId::of(atom), delay(atom));
            if delay > 0 {
                (self.costs[fact], self.delays[fact]) = (delay, delay);
                self.queue.push(delay, fact);
            }
            effort.spend(30);
        }
        self.spread::<true>(exhaustive, effort)
    }

    fn spread<const HAS_DELAYS: bool>(&mut self, exhaustive: bool, effort: &mut Effort) -> bool {
        let Self { graph, costs, supporters, delays, queue } = self;
        let mut open_goals = graph.facts.goals.len();
        let (mut tried, mut queued) = (0, 0);
        while let Some((cost, fact)) = queue.pop() {
            queued += 1;
            if costs[fact] != cost {
                continue;
            }
            open_goals -= usize::from(graph.is_goal[fact]);
            if open_goals == 0 && !exhaustive {
                break;
            }
            let triggers = &graph.triggers[fact];
            tried += triggers.len();
            for trigger in triggers {
                // The other facts' costs need not be final: if one falls, its own trigger tries the rule again.
                let mut sum = cost + trigger.weight + costs[trigger.others[0]] + costs[trigger.others[1]];
                let mut delay = 0;
                if HAS_DELAYS {
                    let parts = [fact, trigger.others[0], trigger.others[1]].map(|part| delays[part]);
                    delay = parts[0].max(parts[1]).max(parts[2]);
                    sum -= parts[0] + parts[1] + parts[2] - delay;
                }
                if sum < costs[trigger.head] && costs[trigger.head] != HIGHEST {
                    if HAS_DELAYS {
                        if supporters[trigger.head] == GIVEN && costs[trigger.head] < LAST_RESORT {
                            continue;
                        }
                        delays[trigger.head] = delay;
                    }
                    costs[trigger.head] = sum.min(HIGHEST);
                    supporters[trigger.head] = trigger.rule;
                    queue.push(sum.min(HIGHEST), trigger.head);
                }
            }
        }
        effort.spend(
            100 + costs.len() / 4
                + graph.facts.comparisons.len() * 6
                + tried * (2 + usize::from(HAS_DELAYS))
                + queued * 22,
        );
        open_goals == 0
    }

    fn start(&mut self, task: &Task, state: &State) {
        self.costs.fill(UNREACHED);
        self.queue.clear();
        let facts = &self.graph.facts;
        let mut give = |fact: FactId| {
            self.costs[fact] = 0;
            self.supporters[fact] = GIVEN;
            self.queue.push(0, fact);
        };
        give(facts.truth);
        state.atoms.iter().for_each(|atom| give(FactId::of(atom)));
        facts.negations.iter().filter(|(atom, _)| !state.atoms.contains(*atom)).for_each(|&(_, fact)| give(fact));
        for &(comparison, fact) in &facts.comparisons {
            let comparison = &task.comparisons[comparison];
            if compare(comparison, &state.values) {
                let mut cost = 0;
                if let (Relation::AtLeast | Relation::Greater, Expression::Fluent(fluent), Expression::Number(amount)) = (comparison.relation, &comparison.left, &comparison.right) && *amount > 0.0 && (facts.changes[*fluent].is_empty() || knob!("allprice", 0) == 1) {
                    cost = (knob!("price", 0) as f64 * amount / state.values[*fluent]) as u32;
                }
                self.costs[fact] = cost;
                self.supporters[fact] = GIVEN;
                self.queue.push(cost, fact);
            }
        }
    }

    #[inline]
    pub(super) fn cost(&self, fact: FactId) -> Option<u32> {
        Some(self.costs[fact]).filter(|&cost| cost != UNREACHED)
    }

    /// The cheapest rule of a reached fact, or `None` if the state has the fact.
    #[inline]
    pub(super) fn supporter(&self, fact: FactId) -> Option<&'task Rule> {
        Some(self.supporters[fact]).filter(|&rule| rule != GIVEN).map(|rule| self.graph.rules.get(rule))
    }

    /// The action behind the cheapest rule of a reached fact that is not auxiliary.
    #[inline]
    pub(super) fn achiever(&self, fact: FactId) -> Option<ActionId> {
        let mut rule = self.supporter(fact)?;
        let mut position = rule.offset;
        while rule.has_tail {
            rule = self.supporter(rule.body[0])?;
            position += rule.offset;
        }
        self.graph.rules.actions[position as usize]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        2 * size_of_val(&*self.costs)
    }
}

/// A monotone priority queue: buckets for the usual small costs, and a heap for the rest.
#[derive(Default)]
struct Queue {
    buckets: Vec<Vec<FactId>>,
    current: usize,
    /// No bucket from here on holds anything.
    end: usize,
    heap: BinaryHeap<Reverse<(u32, FactId)>>,
}

impl Queue {
    const BUCKETS: usize = 2048;

    fn clear(&mut self) {
        self.buckets[self.current..self.end].iter_mut().for_each(Vec::clear);
        (self.current, self.end) = (0, 0);
        self.heap.clear();
    }

    #[inline]
    fn push(&mut self, cost: u32, fact: FactId) {
        let index = cost as usize;
        if index >= self.end {
            if index >= Self::BUCKETS {
                return self.heap.push(Reverse((cost, fact)));
            }
            self.end = index + 1;
            if self.buckets.len() < self.end {
                self.buckets.resize_with(self.end, Vec::new);
            }
        }
        self.buckets[index].push(fact);
    }

    #[inline]
    fn pop(&mut self) -> Option<(u32, FactId)> {
        while self.current < self.end {
            if let Some(fact) = self.buckets[self.current].pop() {
                return Some((self.current as u32, fact));
            }
            self.current += 1;
        }
        self.heap.pop().map(|Reverse(entry)| entry)
    }
}
