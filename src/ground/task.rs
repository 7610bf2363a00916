//! The immutable Task that every ground worker searches.

use std::ops::Not;

use super::mutex::{LazyMutexes, Mutexes};
use super::names::Names;
use crate::ids::{Id, IdVec, Lists, define_id};
use crate::pddl::model::{Endpoint, FunctionId, ObjectId, Operation, PredicateId, Relation, SchemaId, Update, When};
use crate::stop::Stop;
use crate::time::{DurationBounds, Time};

define_id!(
    /// A reachable atom of a changing or derived predicate. Static atoms are evaluated away.
    AtomId
);
define_id!(
    /// A reachable ground action.
    ActionId
);
define_id!(
    /// A ground fluent of a changing function. Static fluents are folded into numbers.
    FluentId
);
define_id!(ComparisonId);
define_id!(
    /// An atom or its negation. As an id it indexes tables of twice the number of atoms.
    Literal
);

impl Literal {
    #[inline]
    pub(crate) fn of(atom: AtomId, positive: bool) -> Self {
        Self::new(atom.index() * 2 + usize::from(!positive))
    }

    #[inline]
    pub(crate) fn atom(self) -> AtomId {
        AtomId::new(self.index() / 2)
    }

    #[inline]
    pub(crate) fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }
}

impl Not for Literal {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Simplified: nothing nested is constant. At the top, an empty `And` is true and an empty `Or` is false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    Literal(Literal),
    Comparison(ComparisonId),
    And(Box<[Condition]>),
    Or(Box<[Condition]>),
}

impl Condition {
    pub(crate) fn constant(truth: bool) -> Self {
        if truth { Self::And(Box::default()) } else { Self::Or(Box::default()) }
    }

    /// A conjunction or a disjunction, with its constants folded.
    pub(crate) fn junction(is_conjunction: bool, mut parts: Vec<Self>) -> Self {
        parts.retain(|part| part.truth() != Some(is_conjunction));
        match parts.iter().position(|part| parts.len() == 1 || part.truth().is_some()) {
            Some(decisive) => parts.swap_remove(decisive),
            None if is_conjunction => Self::And(parts.into()),
            None => Self::Or(parts.into()),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::And(parts) | Self::Or(parts) => size_of::<Self>() + parts.iter().map(Self::bytes).sum::<usize>(),
            Self::Literal(_) | Self::Comparison(_) => size_of::<Self>(),
        }
    }

    /// The truth value, if the condition is a constant.
    #[inline]
    pub(crate) fn truth(&self) -> Option<bool> {
        match self {
            Self::And(parts) if parts.is_empty() => Some(true),
            Self::Or(parts) if parts.is_empty() => Some(false),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expression {
    /// NaN is an undefined value.
    Number(f64),
    Fluent(FluentId),
    Duration,
    Binary(Operation, Box<Expression>, Box<Expression>),
}

impl Expression {
    pub(super) fn is_undefined(&self) -> bool {
        matches!(self, Self::Number(number) if number.is_nan())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Comparison {
    pub(crate) relation: Relation,
    pub(crate) left: Expression,
    pub(crate) right: Expression,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NumericEffect {
    pub(crate) update: Update,
    pub(crate) fluent: FluentId,
    pub(crate) value: Expression,
}

/// Changes that happen together if all of `conditions` hold. With no conditions they are all numeric.
#[derive(Clone, Debug)]
pub(crate) struct ConditionalEffect {
    pub(crate) conditions: Vec<(When, Condition)>,
    pub(crate) at: Endpoint,
    pub(crate) literals: Vec<Literal>,
    pub(crate) numeric: Vec<NumericEffect>,
}

/// The parts of an action that most actions lack.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    /// Conjuncts that are disjunctions or comparisons.
    pub(crate) conditions: Vec<(When, Condition)>,
    pub(crate) effects: Vec<ConditionalEffect>,
    /// Duration constraints that read changing fluents, in the state before the start.
    pub(crate) duration: Vec<(Relation, Expression)>,
}

impl Extras {
    fn is_empty(&self) -> bool {
        self.conditions.is_empty() && self.effects.is_empty() && self.duration.is_empty()
    }
}

/// An action on its way into a Task. One value serves for many actions, so that plain ones allocate nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct ActionParts {
    /// Indexed by `When`.
    pub(crate) conditions: [Vec<Literal>; 3],
    /// Indexed by `Endpoint`.
    pub(crate) effects: [Vec<Literal>; 2],
    pub(crate) duration: Option<DurationBounds>,
    pub(crate) extras: Extras,
    pub(crate) cost: f64,
}

impl ActionParts {
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.conditions.iter_mut().for_each(Vec::clear);
        self.effects.iter_mut().for_each(Vec::clear);
        self.duration = None;
        if !self.extras.is_empty() {
            self.extras = Extras::default();
        }
    }

    /// Roughly what the action takes in a Task, without its arguments and the insides of its formulas.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let count = |lists: &[Vec<Literal>]| lists.iter().map(Vec::len).sum::<usize>();
        let literals = count(&self.conditions) + count(&self.effects);
        let timing = if self.duration.is_some() { 36 } else { 0 };
        16 + 4 * literals + timing + if self.extras.is_empty() { 0 } else { 4 * size_of::<Extras>() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Axiom {
    pub(crate) head: AtomId,
    pub(crate) body: Condition,
}

/// Actions are in the order of their schemas, then of their arguments.
#[derive(Debug, Default)]
pub(crate) struct Task {
    atom_predicates: IdVec<AtomId, PredicateId>,
    atom_objects: Lists<AtomId, ObjectId>,
    fluent_functions: IdVec<FluentId, FunctionId>,
    fluent_objects: Lists<FluentId, ObjectId>,
    pub(super) names: Names,
    /// Indexed by `When`. A classical task leaves all but the first without any list.
    conditions: [Lists<ActionId, Literal>; 3],
    /// Indexed by `Endpoint`. A classical task leaves the second without any list.
    effects: [Lists<ActionId, Literal>; 2],
    /// Empty in a classical task.
    durations: Vec<Option<DurationBounds>>,
    /// Ends at the last action that has any.
    extras: Vec<Option<Box<Extras>>>,
    /// Ends at the last action that does not cost 1.
    costs: Vec<f64>,
    pub(crate) is_temporal: bool,
    /// Without derived atoms.
    pub(crate) initial_atoms: Vec<AtomId>,
    /// NaN is an undefined value.
    pub(crate) initial_values: IdVec<FluentId, f64>,
    /// Sorted by time.
    pub(crate) timed_literals: Vec<(Time, Literal)>,
    /// A conjunction, in written order. It holds an empty `Or` if grounding found the goal unreachable.
    pub(crate) goal: Vec<Condition>,
    pub(crate) comparisons: IdVec<ComparisonId, Comparison>,
    /// Sorted by stratum, so a body negates only atoms whose axioms all come earlier.
    pub(crate) axioms: Vec<Axiom>,
    mutexes: LazyMutexes,
}

impl Task {
    pub(crate) fn new(is_temporal: bool) -> Self {
        Self { is_temporal, ..Self::default() }
    }

    pub(crate) fn push_atom(&mut self, predicate: PredicateId, objects: &[ObjectId]) -> AtomId {
        self.atom_objects.push(objects.iter().copied());
        self.atom_predicates.push(predicate)
    }

    pub(crate) fn push_fluent(&mut self, function: FunctionId, objects: &[ObjectId], initial_value: f64) -> FluentId {
        self.fluent_functions.push(function);
        self.fluent_objects.push(objects.iter().copied());
        self.initial_values.push(initial_value)
    }

    /// Copies the parts' literals and takes their extras.
    #[inline]
    pub(crate) fn push_action(
        &mut self,
        schema: SchemaId,
        arguments: &[ObjectId],
        parts: &mut ActionParts,
    ) -> ActionId {
        self.names.push(schema, arguments);
        self.push_unnamed_action(parts)
    }

    #[inline]
    pub(super) fn push_unnamed_action(&mut self, parts: &mut ActionParts) -> ActionId {
        let action = self.conditions[0].push(parts.conditions[0].iter().copied());
        self.effects[0].push(parts.effects[0].iter().copied());
        if self.is_temporal {
            self.conditions[1].push(parts.conditions[1].iter().copied());
            self.conditions[2].push(parts.conditions[2].iter().copied());
            self.effects[1].push(parts.effects[1].iter().copied());
            self.durations.push(parts.duration);
        }
        if !parts.extras.is_empty() {
            self.extras.resize(action.index(), None);
            self.extras.push(Some(Box::new(std::mem::take(&mut parts.extras))));
        }
        if parts.cost != 1.0 {
            self.costs.resize(action.index(), 1.0);
            self.costs.push(parts.cost);
        }
        action
    }

    /// Makes room for actions with this many literals in all, by `When` and by `Endpoint`. Touching fresh memory is the
    /// largest cost of grounding, and vectors that grow by doubling touch twice as much.
    pub(super) fn reserve(&mut self, actions: usize, conditions: [usize; 3], effects: [usize; 2]) {
        let (moments, endpoints) = if self.is_temporal { (3, 2) } else { (1, 1) };
        let conditions = self.conditions.iter_mut().zip(conditions).take(moments);
        for (lists, literals) in conditions.chain(self.effects.iter_mut().zip(effects).take(endpoints)) {
            lists.reserve(actions, literals);
        }
        self.durations.reserve_exact(if self.is_temporal { actions } else { 0 });
    }

    /// Whether the goal cannot be reached even with deletes and time ignored.
    pub(crate) fn goal_is_unreachable(&self) -> bool {
        self.goal.iter().any(|conjunct| conjunct.truth() == Some(false))
    }

    /// Computed on first use. `None` if `stop` was requested first; the next call goes on from there.
    pub(crate) fn mutexes(&self, stop: &Stop) -> Option<&Mutexes> {
        self.mutexes.get(self, stop)
    }

    pub(crate) fn atom_count(&self) -> usize {
        self.atom_predicates.len()
    }

    pub(crate) fn action_count(&self) -> usize {
        self.conditions[0].len()
    }

    pub(crate) fn actions(&self) -> impl DoubleEndedIterator<Item = ActionId> + ExactSizeIterator + Clone + use<> {
        (0..self.action_count()).map(ActionId::new)
    }

    pub(crate) fn atom(&self, atom: AtomId) -> (PredicateId, &[ObjectId]) {
        (self.atom_predicates[atom], &self.atom_objects[atom])
    }

    pub(crate) fn fluent(&self, fluent: FluentId) -> (FunctionId, &[ObjectId]) {
        (self.fluent_functions[fluent], &self.fluent_objects[fluent])
    }

    pub(crate) fn schema(&self, action: ActionId) -> SchemaId {
        self.names.get(action).0
    }

    pub(crate) fn arguments(&self, action: ActionId) -> &[ObjectId] {
        self.names.get(action).1
    }

    /// The conjuncts that are literals, in written order and without repeats.
    #[inline]
    pub(crate) fn conditions(&self, action: ActionId, when: When) -> &[Literal] {
        if self.is_temporal || when == When::AtStart { &self.conditions[when as usize][action] } else { &[] }
    }

    /// The unconditional adds and deletes, without repeats. A delete that an unconditional add of the same atom at the
    /// same endpoint overrides is left out.
    #[inline]
    pub(crate) fn effects(&self, action: ActionId, at: Endpoint) -> &[Literal] {
        if self.is_temporal || at == Endpoint::Start { &self.effects[at as usize][action] } else { &[] }
    }

    /// `None` for an instantaneous action. [`Extras::duration`] may narrow the bounds.
    #[inline]
    pub(crate) fn duration(&self, action: ActionId) -> Option<DurationBounds> {
        if self.is_temporal { self.durations[action.index()] } else { None }
    }

    #[inline]
    pub(crate) fn extras(&self, action: ActionId) -> Option<&Extras> {
        self.extras.get(action.index())?.as_deref()
    }

    /// What the action adds to the metric, as far as that is known without a state and not negative; 1 if the metric
    /// mentions no fluent. It guides search. The validator computes a plan's true metric.
    #[inline]
    pub(crate) fn cost(&self, action: ActionId) -> f64 {
        self.costs.get(action.index()).copied().unwrap_or(1.0)
    }
}
