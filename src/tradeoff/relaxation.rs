//! Relaxed plans to any condition, under weights that may differ from one call to the next.
//!
//! The graph of `heuristic/relaxed/` has its weights factored into its rules, and so cannot serve here.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::scored::ScoredTask;
use crate::base::ids::{Id, IdVec, Lists, define_id};
use crate::base::prices;
use crate::base::work::Meter;
use crate::task::directions::{Directions, helpful_directions};
use crate::task::{ActionId, AtomId, ComparisonId, Condition, FluentId, Literal, State, Task};

define_id!(
    /// A literal, a comparison, a rise or a fall of a fluent, or a disjunction, numbered in that order.
    FactId
);
define_id!(
    /// An action, one of its conditional effects, or a step in the meaning of a formula.
    OperatorId
);

/// The task without deletes and without the monitors of its preferences.
#[derive(Default)]
pub(super) struct RelaxedTask {
    first_comparison: usize,
    first_change: usize,
    fact_count: usize,
    actions: IdVec<OperatorId, Option<ActionId>>,
    needs: Lists<OperatorId, FactId>,
    gives: Lists<OperatorId, FactId>,
    users: Lists<FactId, OperatorId>,
    /// The literals and comparisons that some operator needs.
    tests: Vec<(Condition, FactId)>,
    /// For each operator, the number of its needs, and no cost yet.
    unstarted: IdVec<OperatorId, (u32, f32)>,
    unconditional: Vec<OperatorId>,
}

impl RelaxedTask {
    pub(super) fn new(scored: &ScoredTask) -> Self {
        let task = &scored.task;
        let first_comparison = 2 * task.atom_count();
        let first_change = first_comparison + task.comparisons.len();
        let fact_count = first_change + 2 * task.initial_values.len();
        let mut relaxed = Self { first_comparison, first_change, fact_count, ..Self::default() };
        for &action in &scored.space().relevance().actions {
            relaxed.add_action(task, action);
        }
        relaxed.add_axioms(task);
        for (id, comparison) in task.comparisons.enumerate() {
            helpful_directions(comparison, &mut |fluent, directions| {
                for change in relaxed.changes(fluent, directions) {
                    relaxed.push(None, &[change], [relaxed.comparison(id)]);
                }
            });
        }
        relaxed.index();
        relaxed
    }

    fn add_action(&mut self, task: &Task, action: ActionId) {
        let mut needs: Vec<_> = task.preconditions(action).iter().map(|&literal| fact_of(literal)).collect();
        for (_, condition) in task.extras(action).iter().flat_map(|extras| &extras.conditions) {
            self.add_needs(condition, true, &mut needs);
        }
        self.push(Some(action), &needs, task.start_effects(action).iter().map(|&literal| fact_of(literal)));
        let precondition_count = needs.len();
        for effect in task.conditional_effects(action) {
            let mut gives: Vec<_> = effect.literals.iter().map(|&literal| fact_of(literal)).collect();
            if !task.comparisons.is_empty() {
                gives.extend(effect.numeric.iter().flat_map(|it| self.changes(it.fluent, Directions::of_effect(it))));
            }
            if !gives.is_empty() {
                needs.truncate(precondition_count);
                effect.conditions.iter().for_each(|(_, condition)| self.add_needs(condition, true, &mut needs));
                self.push(Some(action), &needs, gives);
            }
        }
    }

    fn add_axioms(&mut self, task: &Task) {
        let bodies: Lists<AtomId, _> =
            Lists::grouped(task.atom_count(), task.axioms.iter().map(|it| (it.head, &it.body)));
        for atom in (0..task.atom_count()).map(AtomId::new).filter(|&atom| !bodies[atom].is_empty()) {
            let mut needs_of_negation = Vec::new();
            for body in &bodies[atom] {
                let mut needs = Vec::new();
                self.add_needs(body, true, &mut needs);
                self.push(None, &needs, [fact_of(Literal::of(atom, true))]);
                self.add_needs(body, false, &mut needs_of_negation);
            }
            self.push(None, &needs_of_negation, [fact_of(Literal::of(atom, false))]);
        }
    }

    /// Appends the facts that make `condition` true, or false if not `holds`. A false comparison is taken for granted.
    fn add_needs(&mut self, condition: &Condition, holds: bool, needs: &mut Vec<FactId>) {
        match (condition, holds) {
            (Condition::Literal(literal), _) => needs.push(fact_of(if holds { *literal } else { !*literal })),
            (Condition::Comparison(id), _) => needs.extend(holds.then(|| self.comparison(*id))),
            (Condition::And(parts), true) | (Condition::Or(parts), false) => {
                parts.iter().for_each(|part| self.add_needs(part, holds, needs));
            }
            (Condition::Or(parts), true) | (Condition::And(parts), false) => {
                let disjunction = FactId::new(self.fact_count);
                self.fact_count += 1;
                for part in parts {
                    let mut own = Vec::new();
                    self.add_needs(part, holds, &mut own);
                    self.push(None, &own, [disjunction]);
                }
                needs.push(disjunction);
            }
        }
    }

    fn push(&mut self, action: Option<ActionId>, needs: &[FactId], gives: impl IntoIterator<Item = FactId>) {
        self.actions.push(action);
        self.needs.push(needs.iter().copied());
        self.gives.push(gives);
    }

    fn index(&mut self) {
        let needs = &self.needs;
        let uses = self.actions.ids().flat_map(|operator| needs[operator].iter().map(move |&fact| (fact, operator)));
        self.users = Lists::grouped(self.fact_count, uses);
        self.unstarted = self.actions.ids().map(|operator| (needs[operator].len() as u32, 0.0)).collect();
        self.unconditional = self.actions.ids().filter(|&operator| needs[operator].is_empty()).collect();
        for fact in (0..self.first_change).map(FactId::new).filter(|&fact| !self.users[fact].is_empty()) {
            let test = match fact.index().checked_sub(self.first_comparison) {
                Some(comparison) => Condition::Comparison(ComparisonId::new(comparison)),
                None => Condition::Literal(Literal::new(fact.index())),
            };
            self.tests.push((test, fact));
        }
    }

    fn comparison(&self, id: ComparisonId) -> FactId {
        FactId::new(self.first_comparison + id.index())
    }

    fn changes(&self, fluent: FluentId, directions: Directions) -> impl Iterator<Item = FactId> + use<> {
        let rise = self.first_change + 2 * fluent.index();
        [directions.up.then_some(rise), directions.down.then_some(rise + 1)].into_iter().flatten().map(FactId::new)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let lists = self.needs.memory_bytes() + self.gives.memory_bytes() + self.users.memory_bytes();
        lists + size_of_val(&*self.actions) + size_of_val(&*self.unstarted)
    }
}

#[inline]
fn fact_of(literal: Literal) -> FactId {
    FactId::new(literal.index())
}

/// Finds additive costs by Dijkstra's algorithm, and a relaxed plan from those.
pub(super) struct RelaxedPlanner<'task> {
    task: &'task Task,
    relaxed: &'task RelaxedTask,
    costs: IdVec<FactId, f32>,
    /// `None` for a fact of the state, and for one that the plan already has.
    supporters: IdVec<FactId, Option<OperatorId>>,
    /// For each operator, how many needs are open, and the cost of the others.
    progress: IdVec<OperatorId, (u32, f32)>,
    is_in_target: IdVec<FactId, bool>,
    /// The bits of a cost are ordered as it is.
    queue: BinaryHeap<Reverse<(u32, FactId)>>,
    /// Each step comes after those that it needs.
    pub(super) plan: Vec<ActionId>,
}

impl<'task> RelaxedPlanner<'task> {
    pub(super) fn new(task: &'task Task, relaxed: &'task RelaxedTask) -> Self {
        Self {
            task,
            relaxed,
            costs: IdVec::filled(f32::INFINITY, relaxed.fact_count),
            supporters: IdVec::filled(None, relaxed.fact_count),
            progress: relaxed.unstarted.clone(),
            is_in_target: IdVec::filled(false, relaxed.fact_count),
            queue: BinaryHeap::new(),
            plan: Vec::new(),
        }
    }

    /// Fills `plan`, and tells whether the target is in reach.
    pub(super) fn plan_to(
        &mut self,
        target: &Condition,
        state: &State,
        weight: &impl Fn(ActionId) -> f32,
        meter: &mut Meter,
    ) -> bool {
        self.costs.fill(f32::INFINITY);
        self.progress.copy_from_slice(&self.relaxed.unstarted);
        self.is_in_target.fill(false);
        self.queue.clear();
        self.plan.clear();
        meter.charge(prices::RESET_WISH_EXPLORATION, self.costs.len() + self.progress.len());
        for (test, fact) in &self.relaxed.tests {
            if state.satisfies(self.task, test) {
                self.give(*fact, 0.0, None);
            }
        }
        self.mark(target, state);
        let is_reached = self.explore(target, weight, meter);
        if is_reached {
            self.extract(target);
        }
        is_reached
    }

    fn mark(&mut self, target: &Condition, state: &State) {
        let fact = match target {
            Condition::Literal(literal) => fact_of(*literal),
            Condition::Comparison(id) => self.relaxed.comparison(*id),
            Condition::And(parts) | Condition::Or(parts) => {
                return parts.iter().for_each(|part| self.mark(part, state));
            }
        };
        self.is_in_target[fact] = true;
        if state.satisfies(self.task, target) {
            self.give(fact, 0.0, None);
        }
    }

    #[inline]
    fn give(&mut self, fact: FactId, cost: f32, supporter: Option<OperatorId>) {
        if cost < self.costs[fact] {
            (self.costs[fact], self.supporters[fact]) = (cost, supporter);
            if self.is_in_target[fact] || !self.relaxed.users[fact].is_empty() {
                self.queue.push(Reverse((cost.to_bits(), fact)));
            }
        }
    }

    /// Ends as soon as the facts whose costs are final meet the target.
    fn explore(&mut self, target: &Condition, weight: &impl Fn(ActionId) -> f32, meter: &mut Meter) -> bool {
        let relaxed = self.relaxed;
        let (mut visited, mut fired, mut queued) = (0, 0, relaxed.tests.len());
        let mut fire = |planner: &mut Self, operator: OperatorId, of_needs: f32| {
            let cost = of_needs + relaxed.actions[operator].map_or(0.0, weight);
            relaxed.gives[operator].iter().for_each(|&fact| planner.give(fact, cost, Some(operator)));
            fired += 1;
        };
        relaxed.unconditional.iter().for_each(|&operator| fire(self, operator, 0.0));
        let mut is_reached = false;
        while let Some(Reverse((bits, fact))) = self.queue.pop() {
            let cost = f32::from_bits(bits);
            queued += 1;
            if cost > self.costs[fact] {
                continue;
            }
            is_reached = self.is_in_target[fact] && cost > 0.0 && self.cost_of(target, cost).is_finite();
            if is_reached {
                break;
            }
            visited += relaxed.users[fact].len();
            for &operator in &relaxed.users[fact] {
                let (open, sum) = &mut self.progress[operator];
                (*open, *sum) = (*open - 1, *sum + cost);
                if *open == 0 {
                    let of_needs = *sum;
                    fire(self, operator, of_needs);
                }
            }
        }
        meter.charge(prices::VISIT_OPERATORS, visited);
        meter.charge(prices::WEIGH_OPERATORS, fired);
        meter.charge(prices::QUEUE_FACTS, queued);
        is_reached || self.cost_of(target, f32::MAX).is_finite()
    }

    /// Facts that cost more than `highest` count as unreached.
    fn cost_of(&self, target: &Condition, highest: f32) -> f32 {
        let cost = match target {
            Condition::Literal(literal) => self.costs[fact_of(*literal)],
            Condition::Comparison(id) => self.costs[self.relaxed.comparison(*id)],
            Condition::And(parts) => {
                let add = |sum: f32, part| Some(sum + self.cost_of(part, highest)).filter(|sum| sum.is_finite());
                return parts.iter().try_fold(0.0, add).unwrap_or(f32::INFINITY);
            }
            Condition::Or(parts) => {
                return parts.iter().map(|part| self.cost_of(part, highest)).fold(f32::INFINITY, f32::min);
            }
        };
        if cost <= highest { cost } else { f32::INFINITY }
    }

    fn extract(&mut self, target: &Condition) {
        let cost = |part: &Condition| self.cost_of(part, f32::MAX);
        match target {
            Condition::Literal(literal) => self.support(fact_of(*literal)),
            Condition::Comparison(id) => self.support(self.relaxed.comparison(*id)),
            Condition::And(parts) => {
                let mut nearest_first: Vec<_> = parts.iter().map(|part| (cost(part), part)).collect();
                nearest_first.sort_by(|left, right| left.0.total_cmp(&right.0));
                nearest_first.into_iter().for_each(|(_, part)| self.extract(part));
            }
            Condition::Or(parts) => {
                if let Some(cheapest) = parts.iter().min_by(|left, right| cost(left).total_cmp(&cost(right))) {
                    self.extract(cheapest);
                }
            }
        }
    }

    /// Adds the steps that lead to a fact, depth first and the dearest need first.
    fn support(&mut self, fact: FactId) {
        enum Visit {
            Enter(FactId),
            Leave(OperatorId),
        }
        let mut stack = vec![Visit::Enter(fact)];
        while let Some(visit) = stack.pop() {
            match visit {
                Visit::Enter(fact) => {
                    let Some(operator) = self.supporters[fact].take() else { continue };
                    let mut needs = smallvec::SmallVec::<[FactId; 8]>::from_slice(&self.relaxed.needs[operator]);
                    needs.sort_by(|&left, &right| self.costs[left].total_cmp(&self.costs[right]));
                    stack.push(Visit::Leave(operator));
                    stack.extend(needs.into_iter().map(Visit::Enter));
                }
                Visit::Leave(operator) => {
                    let action = self.relaxed.actions[operator].filter(|action| !self.plan.contains(action));
                    self.plan.extend(action);
                }
            }
        }
    }
}
