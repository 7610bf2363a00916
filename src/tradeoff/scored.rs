//! A ground task with its preferences, in which each state knows the metric of a plan that would end there.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::watchers::Watchers;
use crate::analysis::relevance::Relevance;
use crate::base::ids::{Id, IdVec, define_id};
use crate::base::stop::{Stop, Stopped};
use crate::base::work::Meter;
use crate::base::{bits, prices};
use crate::compile::trajectory::preferences::Penalties;
use crate::ground::{self, GroundingError};
use crate::optimal::LinearMetric;
use crate::pddl::model::{FunctionId, FunctionKind, GroundFluent, Model, PredicateKind, SchemaId};
use crate::space::{SpaceTables, StateSpace};
use crate::task::{
    ActionId, AtomId, AtomSet, Comparison, Comparisons, Condition, ConditionalEffect, FluentId, Literal, NO_DURATION,
    NumericEffect, State, Task, Valuation, hash_value,
};

define_id!(
    /// One instance of a preference that is judged at the end of the plan, and that some plan may violate.
    WishId
);
define_id!(
    /// One instance of a monitor's rule.
    RuleId
);

/// What the metric would like of the last state. Under a negative weight, that is to violate the preference.
pub(super) struct Wish {
    violation: Condition,
    wants_violation: bool,
    /// What to search for. It may fail on an undefined value although the wish is met.
    pub(super) wanted: Condition,
    /// What it costs to miss it. Positive.
    pub(super) weight: f64,
}

/// Changes a monitor's memory in each state in which the condition holds.
pub(super) struct Rule {
    pub(super) condition: Condition,
    pub(super) literal: Literal,
}

/// A state that the monitors have observed, with what the path to it has come to.
#[derive(Clone, Default)]
pub(super) struct Node {
    pub(super) state: State,
    /// One bit for each wish.
    missed: Vec<u64>,
    /// The weight of the missed wishes, and what the number of steps adds to the metric.
    penalty: f64,
}

impl Node {
    #[inline]
    pub(super) fn misses(&self, wish: WishId) -> bool {
        bits::contains(&self.missed, wish.index())
    }

    pub(super) fn missed_wishes(&self) -> impl Iterator<Item = WishId> {
        bits::ones(self.missed.iter().copied()).map(WishId::new)
    }

    #[inline]
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.state.copy_from(&other.state);
        self.missed.copy_from_slice(&other.missed);
        self.penalty = other.penalty;
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.state.atoms.words) + size_of_val(&*self.state.values) + size_of_val(&*self.missed)
    }
}

/// The task with every action, since any may serve a preference. Only the rules and wishes that a step disturbs are tested.
pub(super) struct ScoredTask {
    pub(super) task: Task,
    relevance: Relevance,
    tables: SpaceTables,
    pub(super) hard_goal: Condition,
    pub(super) wishes: IdVec<WishId, Wish>,
    pub(super) wish_watchers: Watchers<WishId>,
    pub(super) rules: IdVec<RuleId, Rule>,
    rule_watchers: Watchers<RuleId>,
    /// The atoms that only rules change.
    pub(super) memory: AtomSet,
    /// What one more of a fluent adds to the metric.
    weights: Vec<(FluentId, f64)>,
    /// The fluents that more than the metric reads.
    telling_fluents: Vec<FluentId>,
    per_step: f64,
    /// The part of the metric that no step changes.
    constant: f64,
}

impl ScoredTask {
    /// `None` if the metric is not linear, or the task is too large.
    pub(super) fn new(model: &Model, limits: &ground::Limits, stop: &Stop) -> Result<Option<Self>, Stopped> {
        let Ok(metric) = LinearMetric::of(model) else { return Ok(None) };
        let weight_of = |function: FunctionId, objects: &[_]| {
            metric.weights.get(&GroundFluent { function, objects: objects.to_vec() }).copied().unwrap_or(0.0)
        };
        let mut penalties =
            Penalties::new(model, |family| model.families[family].counter.map_or(0.0, |it| weight_of(it, &[])));
        for fluent in metric.weights.keys() {
            penalties.model.functions[fluent.function].kind = FunctionKind::Changing;
        }
        let mut task = match ground::ground(&penalties.model, limits, stop) {
            Ok(task) => task,
            Err(GroundingError::Stopped { .. }) => return Err(Stopped),
            Err(GroundingError::TooLarge { .. }) => return Ok(None),
        };

        let (mut weights, mut telling_fluents) = (Vec::new(), Vec::new());
        for fluent in task.initial_values.ids() {
            let (function, objects) = task.fluent(fluent);
            let weight = if function == penalties.penalty { 1.0 } else { weight_of(function, objects) };
            weights.extend((weight != 0.0).then_some((fluent, weight)));
            let is_telling = function != penalties.penalty && model.functions[function].kind == FunctionKind::Changing;
            telling_fluents.extend(is_telling.then_some(fluent));
        }
        let mut memory = AtomSet::empty(&task);
        for atom in (0..task.atom_count()).map(AtomId::new) {
            let predicate = task.atom(atom).0;
            let is_made_up = predicate.index() >= model.predicates.len();
            if is_made_up && penalties.model.predicates[predicate].kind != PredicateKind::Derived {
                memory.insert(atom);
            }
        }
        let (rules, wishes) = (rules(&task, penalties.observing), wishes(&mut task, penalties.closing));
        let rewards: f64 = wishes.iter().filter(|wish| wish.wants_violation).map(|wish| wish.weight).sum();
        let at_first: f64 = weights.iter().map(|&(fluent, weight)| weight * task.initial_values[fluent]).sum();
        let actions = task.actions().filter(|&action| task.schema(action).index() < model.schemas.len()).collect();
        let relevance = Relevance::of_everything(&task, actions);
        Ok(Some(Self {
            tables: SpaceTables::without_analyses(&task, &relevance, stop)?,
            hard_goal: Condition::junction(true, task.goal.clone()),
            wish_watchers: Watchers::new(&task, wishes.iter().map(|wish| &wish.violation)),
            rule_watchers: Watchers::new(&task, rules.iter().map(|rule| &rule.condition)),
            per_step: metric.per_step,
            constant: metric.initial - at_first - rewards,
            task,
            relevance,
            wishes,
            rules,
            memory,
            weights,
            telling_fluents,
        }))
    }

    #[inline]
    pub(super) fn space(&self) -> StateSpace<'_> {
        StateSpace::new(&self.task, &self.relevance, &self.tables)
    }

    pub(super) fn root(&self) -> Node {
        let initial = self.space().initial();
        let mut root = Node { state: initial.clone(), missed: vec![0; self.wishes.len().div_ceil(64)], penalty: 0.0 };
        for rule in self.rules.iter().filter(|rule| initial.satisfies(&self.task, &rule.condition)) {
            root.state.atoms.make_true(rule.literal);
        }
        for wish in self.wishes.ids().filter(|&wish| self.is_missed(wish, &root.state)) {
            bits::insert(&mut root.missed, wish.index());
            root.penalty += self.wishes[wish].weight;
        }
        root
    }

    /// Makes `after` the successor of `before`. False if the action does not apply.
    #[must_use]
    pub(super) fn step(&self, action: ActionId, before: &Node, after: &mut Node, meter: &mut Meter) -> bool {
        let space = self.space();
        meter.charge(prices::COMPOUND_PRECONDITIONS, 1);
        if !space.is_applicable(action, &before.state) || !space.apply(action, &before.state, &mut after.state, meter) {
            return false;
        }
        let mut tested = 0;
        let mut noted = smallvec::SmallVec::<[Literal; 8]>::new();
        self.rule_watchers.for_each_disturbed(&before.state, &after.state, |rule| {
            let Rule { condition, literal } = &self.rules[rule];
            tested += 1;
            if !after.state.atoms.satisfies(*literal) && after.state.satisfies(&self.task, condition) {
                noted.push(*literal);
            }
        });
        noted.into_iter().for_each(|literal| after.state.atoms.make_true(literal));
        let Node { state, missed, penalty } = after;
        missed.copy_from_slice(&before.missed);
        *penalty = before.penalty + self.per_step;
        self.wish_watchers.for_each_disturbed(&before.state, state, |wish| {
            tested += 1;
            match (bits::contains(missed, wish.index()), self.is_missed(wish, state)) {
                (false, true) => {
                    bits::insert(missed, wish.index());
                    *penalty += self.wishes[wish].weight;
                }
                (true, false) => {
                    bits::remove(missed, wish.index());
                    *penalty -= self.wishes[wish].weight;
                }
                _ => {}
            }
        });
        meter.charge(prices::TEST_WISHES, tested);
        true
    }

    #[inline]
    pub(super) fn is_missed(&self, wish: WishId, state: &impl Valuation) -> bool {
        let wish = &self.wishes[wish];
        wish.violation.holds(state, &self.task.comparisons, NO_DURATION) != wish.wants_violation
    }

    /// The metric of a plan that ends here, with the sign that makes lower better.
    pub(super) fn value(&self, node: &Node) -> f64 {
        let of_fluents: f64 = self.weights.iter().map(|&(fluent, weight)| weight * node.state.values[fluent]).sum();
        self.constant + node.penalty + of_fluents
    }

    /// What a step adds to the metric, as far as that is fixed and not negative.
    pub(super) fn cost(&self, action: ActionId) -> f64 {
        self.task.cost(action) + self.per_step.max(0.0)
    }

    /// Equal for nodes that differ only in what they have cost.
    pub(super) fn fingerprint(&self, node: &Node) -> u64 {
        let mut hasher = FxHasher::default();
        node.state.atoms.words.iter().for_each(|&word| hasher.write_u64(word ^ word >> 32));
        self.telling_fluents.iter().for_each(|&fluent| hash_value(node.state.values[fluent], &mut hasher));
        hasher.finish()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        // A wish or a rule has a few literals, and is in the task as well.
        let conditions = 12 * size_of::<Condition>() * (self.wishes.len() + self.rules.len());
        let watchers = self.wish_watchers.memory_bytes() + self.rule_watchers.memory_bytes();
        self.task.memory_bytes() + self.tables.memory_bytes() + watchers + conditions
    }
}

fn only_action_of(task: &Task, schema: SchemaId) -> Option<ActionId> {
    task.actions().rev().find(|&action| task.schema(action) == schema)
}

fn condition_of(effect: &ConditionalEffect) -> Condition {
    Condition::junction(true, effect.conditions.iter().map(|(_, condition)| condition.clone()).collect())
}

fn rules(task: &Task, observing: SchemaId) -> IdVec<RuleId, Rule> {
    let Some(action) = only_action_of(task, observing) else { return IdVec::default() };
    let certain =
        task.start_effects(action).iter().map(|&literal| Rule { condition: Condition::constant(true), literal });
    let conditional = (task.conditional_effects(action).iter())
        .flat_map(|effect| effect.literals.iter().map(|&literal| Rule { condition: condition_of(effect), literal }));
    certain.chain(conditional).collect()
}

fn wishes(task: &mut Task, closing: SchemaId) -> IdVec<WishId, Wish> {
    let Some(action) = only_action_of(task, closing) else { return IdVec::default() };
    let mut comparisons = std::mem::take(&mut task.comparisons);
    let wish = |effect: &ConditionalEffect| {
        let (violation, weight) = (condition_of(effect), effect.numeric.iter().filter_map(NumericEffect::fixed_shift));
        let weight: f64 = weight.sum();
        let wants_violation = weight < 0.0;
        let wanted = if wants_violation { violation.clone() } else { opposite(&violation, &mut comparisons) };
        Wish { violation, wants_violation, wanted, weight: weight.abs() }
    };
    let wishes = task.conditional_effects(action).iter().map(wish).filter(|wish| wish.weight > 0.0).collect();
    task.comparisons = comparisons;
    wishes
}

/// Adds the opposite of each comparison to `comparisons`.
fn opposite(condition: &Condition, comparisons: &mut Comparisons) -> Condition {
    match condition {
        Condition::Literal(literal) => Condition::Literal(!*literal),
        Condition::Comparison(id) => {
            let comparison = comparisons[*id].clone();
            Condition::Comparison(
                comparisons.push(Comparison { relation: comparison.relation.opposite(), ..comparison }),
            )
        }
        Condition::And(parts) => Condition::Or(parts.iter().map(|part| opposite(part, comparisons)).collect()),
        Condition::Or(parts) => Condition::And(parts.iter().map(|part| opposite(part, comparisons)).collect()),
    }
}
