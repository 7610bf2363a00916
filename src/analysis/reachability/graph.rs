//! A task as an and-or graph: what each literal, each end of an action and each effect waits for.

use smallvec::SmallVec;

use super::TOLERANCE;
use super::bounds::Change;
use super::premises::Premises;
use crate::analysis::interval::Interval;
use crate::base::ids::{Id, IdVec, Lists, define_id};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::{Endpoint, Update, When};
use crate::task::{ActionId, Comparison, ComparisonId, Condition, FluentId, Literal, NumericEffect, Task};

define_id!(
    /// The literals come first, then the comparisons, then for each fluent that it has a value.
    NodeId
);
define_id!(
    /// One [`Change`].
    ChangeId
);

/// What a node stands for, where a sweep has to do more than pass it on.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Plain,
    /// An instantaneous action, or the start of a durative one.
    Start(ActionId),
    /// It comes a duration after `running`, at which the action has started and its `over all` conditions hold.
    End {
        action: ActionId,
        running: NodeId,
    },
    Change(ChangeId),
}

/// The graph of the actions that the premises allow.
pub(super) struct Graph<'task> {
    pub(super) task: &'task Task,
    pub(super) roles: IdVec<NodeId, Role>,
    /// How many of its predecessors each node waits for: all, or one.
    pub(super) awaited: IdVec<NodeId, u32>,
    pub(super) successors: Lists<NodeId, NodeId>,
    pub(super) changes: IdVec<ChangeId, Change<'task>>,
    /// The comparisons and changes that must be looked at again when a fluent's bounds have grown.
    pub(super) readers: Lists<FluentId, NodeId>,
}

pub(super) fn literal_node(literal: Literal) -> NodeId {
    NodeId::new(literal.index())
}

impl<'task> Graph<'task> {
    pub(super) fn new(task: &'task Task, premises: &Premises, stop: &Stop) -> Result<Self, Stopped> {
        let given = 2 * task.atom_count() + task.comparisons.len() + task.initial_values.len();
        let graph = Self {
            task,
            roles: IdVec::filled(Role::Plain, given),
            awaited: IdVec::filled(1, given),
            successors: Lists::default(),
            changes: IdVec::default(),
            readers: Lists::default(),
        };
        let may_come_with_start = literals_that_may_come_with_a_start(task, premises);
        let mut builder = Builder { graph, premises, may_come_with_start, edges: Vec::new(), readings: Vec::new() };
        for (id, comparison) in task.comparisons.enumerate() {
            let node = builder.graph.comparison_node(id);
            comparison.for_each_fluent(&mut |fluent| builder.readings.push((fluent, node)));
        }
        for axiom in &task.axioms {
            stop.check()?;
            let body = builder.condition(&axiom.body);
            builder.edges.push((body, literal_node(Literal::of(axiom.head, true))));
        }
        for action in task.actions().filter(|&action| premises.is_allowed[action]) {
            stop.check()?;
            builder.add_action(action);
        }
        let Builder { mut graph, edges, readings, .. } = builder;
        graph.successors = Lists::grouped(graph.roles.len(), edges.iter().copied());
        graph.readers = Lists::grouped(task.initial_values.len(), readings.iter().copied());
        Ok(graph)
    }

    pub(super) fn comparison_node(&self, comparison: ComparisonId) -> NodeId {
        NodeId::new(2 * self.task.atom_count() + comparison.index())
    }

    /// The comparison of a node that has one.
    pub(super) fn comparison_at(&self, node: NodeId) -> &'task Comparison {
        &self.task.comparisons[ComparisonId::new(node.index() - 2 * self.task.atom_count())]
    }

    pub(super) fn value_node(&self, fluent: FluentId) -> NodeId {
        NodeId::new(2 * self.task.atom_count() + self.task.comparisons.len() + fluent.index())
    }
}

/// Steps that start together can supply each other's `over all` conditions, so no start may wait for one of these.
fn literals_that_may_come_with_a_start(task: &Task, premises: &Premises) -> IdVec<Literal, bool> {
    let mut literals: IdVec<Literal, bool> = premises.is_derived.iter().flat_map(|&it| [it; 2]).collect();
    for action in task.actions().filter(|&action| task.duration(action).is_some()) {
        let conditional = task.conditional_effects(action).iter().filter(|effect| effect.at == Endpoint::Start);
        for &literal in task.start_effects(action).iter().chain(conditional.flat_map(|effect| &effect.literals)) {
            literals[literal] = true;
        }
    }
    literals
}

/// A numeric effect, with the conditional effect that it is part of.
#[derive(Clone, Copy)]
struct PlacedUpdate<'task> {
    update: &'task NumericEffect,
    node: NodeId,
    conditions: &'task [(When, Condition)],
}

/// A graph whose edges are still being collected.
struct Builder<'task, 'premises> {
    graph: Graph<'task>,
    premises: &'premises Premises,
    may_come_with_start: IdVec<Literal, bool>,
    edges: Vec<(NodeId, NodeId)>,
    readings: Vec<(FluentId, NodeId)>,
}

impl<'task> Builder<'task, '_> {
    /// Leaving a guard out is sound, and this keeps a quantified action from taking quadratic time. A guess.
    const MOST_GUARDS: usize = 16;

    fn node(&mut self, role: Role, awaited: u32) -> NodeId {
        self.graph.awaited.push(awaited);
        self.graph.roles.push(role)
    }

    fn require(&mut self, node: NodeId, needed: NodeId) {
        self.graph.awaited[node] += 1;
        self.edges.push((needed, node));
    }

    fn condition(&mut self, condition: &Condition) -> NodeId {
        let (parts, awaited) = match condition {
            Condition::Literal(literal) => return literal_node(*literal),
            Condition::Comparison(comparison) => return self.graph.comparison_node(*comparison),
            Condition::And(parts) => (parts, parts.len() as u32),
            Condition::Or(parts) => (parts, 1),
        };
        let node = self.node(Role::Plain, awaited);
        for part in parts {
            let part = self.condition(part);
            self.edges.push((part, node));
        }
        node
    }

    fn add_action(&mut self, action: ActionId) {
        let task = self.graph.task;
        let start = self.node(Role::Start(action), 0);
        self.require_conditions(start, action, When::AtStart);
        for (_, bound) in task.extras(action).iter().flat_map(|extras| &extras.duration) {
            bound.for_each_fluent(&mut |fluent| self.require(start, self.graph.value_node(fluent)));
        }
        self.add_effects(start, action, Endpoint::Start);
        if task.duration(action).is_none() {
            return;
        }
        let running = self.node(Role::Plain, 0);
        self.require(running, start);
        if self.premises.takes_time(task, action) {
            self.require_conditions(running, action, When::OverAll);
            for &literal in task.conditions(action, When::OverAll) {
                if !self.may_come_with_start[literal] {
                    self.require(start, literal_node(literal));
                }
            }
        }
        let end = self.node(Role::End { action, running }, 0);
        self.require(end, running);
        self.require_conditions(end, action, When::AtEnd);
        self.add_effects(end, action, Endpoint::End);
    }

    fn require_conditions(&mut self, node: NodeId, action: ActionId, when: When) {
        let task = self.graph.task;
        for &literal in task.conditions(action, when) {
            self.require(node, literal_node(literal));
        }
        for (_, condition) in compound_conditions(task, action).iter().filter(|(time, _)| *time == when) {
            let needed = self.condition(condition);
            self.require(node, needed);
        }
    }

    fn add_effects(&mut self, endpoint: NodeId, action: ActionId, at: Endpoint) {
        let task = self.graph.task;
        self.edges.extend(task.effects(action, at).iter().map(|&literal| (endpoint, literal_node(literal))));
        let mut updates = SmallVec::<[PlacedUpdate; 4]>::new();
        for effect in task.conditional_effects(action).iter().filter(|effect| effect.at == at) {
            let node = if effect.conditions.is_empty() {
                endpoint
            } else {
                self.trigger(endpoint, action, &effect.conditions)
            };
            self.edges.extend(effect.literals.iter().map(|&literal| (node, literal_node(literal))));
            for update in &effect.numeric {
                // A flow begins after its start, which may give it its values and leave its guards behind.
                if update.is_flow() {
                    self.add_change(action, at, &[PlacedUpdate { update, node, conditions: &[] }], &[]);
                    continue;
                }
                update.value.for_each_fluent(&mut |fluent| self.require(node, self.graph.value_node(fluent)));
                if update.update != Update::Assign {
                    self.require(node, self.graph.value_node(update.fluent));
                }
                updates.push(PlacedUpdate { update, node, conditions: &effect.conditions });
            }
        }
        if updates.is_empty() {
            return;
        }
        let guards: SmallVec<[_; 4]> = self.guards(compound_conditions(task, action), at).collect();
        updates.sort_by_key(|placed| (placed.update.fluent, placed.update.update.is_shift()));
        let add_up = |first: &PlacedUpdate, second: &PlacedUpdate| {
            first.update.fluent == second.update.fluent && first.update.update.is_shift()
        };
        for together in updates.chunk_by(add_up) {
            self.add_change(action, at, together, &guards);
        }
    }

    /// The node of a conditional effect.
    fn trigger(&mut self, endpoint: NodeId, action: ActionId, conditions: &[(When, Condition)]) -> NodeId {
        let node = self.node(Role::Plain, 0);
        self.require(node, endpoint);
        let takes_time = self.premises.takes_time(self.graph.task, action);
        for (_, condition) in conditions.iter().filter(|(when, _)| *when != When::OverAll || takes_time) {
            let needed = self.condition(condition);
            self.require(node, needed);
        }
        node
    }

    fn guards(&self, conditions: &'task [(When, Condition)], at: Endpoint) -> impl Iterator<Item = &'task Comparison> {
        let task = self.graph.task;
        let comparisons = conditions.iter().filter_map(move |(when, condition)| match condition {
            Condition::Comparison(id) if *when == at.when() => Some(&task.comparisons[*id]),
            _ => None,
        });
        comparisons.take(Self::MOST_GUARDS)
    }

    fn add_change(
        &mut self,
        action: ActionId,
        at: Endpoint,
        updates: &[PlacedUpdate<'task>],
        guards: &[&'task Comparison],
    ) {
        let is_piecemeal = updates.iter().any(|placed| placed.node != updates[0].node);
        let shared_conditions = if is_piecemeal { &[] } else { updates[0].conditions };
        let duration = self.premises.duration(self.graph.task, action).unwrap_or_default();
        let most = if duration.most < Time::INFINITE { (duration.most + TOLERANCE).units() } else { f64::INFINITY };
        let change = Change {
            updates: updates.iter().map(|placed| placed.update).collect(),
            is_piecemeal,
            guards: guards.iter().copied().chain(self.guards(shared_conditions, at)).collect(),
            duration: Interval::between((duration.least - TOLERANCE).units().max(0.0), most),
        };
        let node = self.node(Role::Change(self.graph.changes.next_id()), 1);
        self.edges.extend(updates.iter().map(|placed| (placed.node, node)));
        let mut inputs = SmallVec::<[FluentId; 8]>::new();
        change.for_each_input(&mut |fluent| inputs.push(fluent));
        inputs.sort_unstable();
        inputs.dedup();
        self.readings.extend(inputs.into_iter().map(|fluent| (fluent, node)));
        self.graph.changes.push(change);
    }
}

fn compound_conditions(task: &Task, action: ActionId) -> &[(When, Condition)] {
    task.extras(action).map_or(&[], |extras| &extras.conditions)
}
