//! The immutable Task that every ground worker searches.

use std::ops::Not;

use crate::ids::{Id, IdVec, Lists, define_id};
use crate::pddl::model::{Endpoint, FunctionId, ObjectId, Operation, PredicateId, Relation, SchemaId, Update, When};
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

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expression {
    /// NaN is an undefined value.
    Number(f64),
    Fluent(FluentId),
    Duration,
    Binary(Operation, Box<Expression>, Box<Expression>),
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

#[derive(Clone, Debug)]
pub(crate) struct Axiom {
    pub(crate) head: AtomId,
    pub(crate) body: Condition,
    pub(crate) stratum: u32,
}

/// Actions are in the order of their schemas, then of their arguments.
#[derive(Debug, Default)]
pub(crate) struct Task {
    pub(super) atom_predicates: IdVec<AtomId, PredicateId>,
    pub(super) atom_objects: Lists<AtomId, ObjectId>,
    pub(super) fluent_functions: IdVec<FluentId, FunctionId>,
    pub(super) fluent_objects: Lists<FluentId, ObjectId>,
    pub(super) schemas: IdVec<ActionId, SchemaId>,
    pub(super) arguments: Lists<ActionId, ObjectId>,
    /// Indexed by `When`. A classical task leaves all but the first without any list.
    pub(super) conditions: [Lists<ActionId, Literal>; 3],
    /// Indexed by `Endpoint`. A classical task leaves the second without any list.
    pub(super) effects: [Lists<ActionId, Literal>; 2],
    /// Empty in a classical task.
    pub(super) durations: IdVec<ActionId, Option<DurationBounds>>,
    pub(super) extras: IdVec<ActionId, Option<Box<Extras>>>,
    pub(super) costs: IdVec<ActionId, f64>,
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
    /// Sorted by stratum.
    pub(crate) axioms: Vec<Axiom>,
}

impl Task {
    pub(crate) fn atom_count(&self) -> usize {
        self.atom_predicates.len()
    }

    pub(crate) fn action_count(&self) -> usize {
        self.schemas.len()
    }

    pub(crate) fn actions(&self) -> impl DoubleEndedIterator<Item = ActionId> + ExactSizeIterator + Clone + use<> {
        self.schemas.ids()
    }

    pub(crate) fn atom(&self, atom: AtomId) -> (PredicateId, &[ObjectId]) {
        (self.atom_predicates[atom], &self.atom_objects[atom])
    }

    pub(crate) fn fluent(&self, fluent: FluentId) -> (FunctionId, &[ObjectId]) {
        (self.fluent_functions[fluent], &self.fluent_objects[fluent])
    }

    pub(crate) fn schema(&self, action: ActionId) -> SchemaId {
        self.schemas[action]
    }

    pub(crate) fn arguments(&self, action: ActionId) -> &[ObjectId] {
        &self.arguments[action]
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
        if self.is_temporal { self.durations[action] } else { None }
    }

    #[inline]
    pub(crate) fn extras(&self, action: ActionId) -> Option<&Extras> {
        self.extras[action].as_deref()
    }

    /// What the action adds to the metric, as far as that is known without a state and not negative; 1 if the metric
    /// mentions no fluent. It guides search. The validator computes a plan's true metric.
    #[inline]
    pub(crate) fn cost(&self, action: ActionId) -> f64 {
        self.costs[action]
    }
}
