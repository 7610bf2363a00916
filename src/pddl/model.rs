//! A domain and a problem after checking: names resolved to ids, formulas in negation normal form.
//!
//! Numbers and time mean what they do in PDDL 2.1 (Fox and Long, 2003).

use std::collections::BTreeSet;
use std::sync::Arc;

use super::source::{Lines, Span};
use super::trajectory::{Constraint, Family, FamilyId, StepPreference};
use crate::base::ids::{IdVec, define_id};
use crate::base::time::Time;

define_id!(
    /// A declared type, or an `either` of several.
    TypeId
);
define_id!(
    /// A constant of the domain or an object of the problem.
    ObjectId
);
define_id!(
    /// A declared predicate, derived or not.
    PredicateId
);
define_id!(
    /// A declared numeric function.
    FunctionId
);
define_id!(
    /// An action schema, in written order.
    SchemaId
);
define_id!(
    /// Numbered within one schema, one axiom or the goal. Parameters come first, and each quantifier binds fresh ids.
    VariableId
);

/// The lifted task that every later stage reads. It has passed all checks: each id is in range, each atom has the right
/// number of arguments, and the axioms are stratified. Names are in lower case.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub(crate) domain_name: String,
    pub(crate) problem_name: String,
    pub(crate) types: IdVec<TypeId, Type>,
    /// The domain's constants, then the problem's objects, each in written order.
    pub(crate) objects: IdVec<ObjectId, String>,
    pub(crate) predicates: IdVec<PredicateId, Predicate>,
    pub(crate) functions: IdVec<FunctionId, Function>,
    /// The predicates that stand for functions whose values are objects. The last argument is the value, so at most one
    /// atom is true for each choice of the others, and none where the fluent is undefined.
    pub(crate) object_functions: Vec<PredicateId>,
    /// Functions that stand for misuses of object fluents, and whose names describe those. An effect that changes one by
    /// an undefined amount keeps its action from being applied where the effect's conditions hold.
    pub(crate) misuses: Vec<FunctionId>,
    pub(crate) schemas: IdVec<SchemaId, Schema>,
    /// Sorted by stratum.
    pub(crate) axioms: Vec<Axiom>,
    /// In written order, without repeats.
    pub(crate) initial_atoms: Vec<GroundAtom>,
    /// A fluent that is not listed is undefined.
    pub(crate) initial_values: Vec<(GroundFluent, f64)>,
    /// Sorted by time.
    pub(crate) timed_literals: Vec<TimedLiteral>,
    /// Sorted by time. No fluent has two at one time, and one that is increased or decreased has a value by then.
    pub(crate) timed_fluents: Vec<TimedFluent>,
    pub(crate) goal_variables: IdVec<VariableId, Variable>,
    /// Always an `And`, of which no member is itself an `And`.
    pub(crate) goal: Formula,
    /// The hard constraints, and the preferences that are not an action's.
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) families: IdVec<FamilyId, Family>,
    pub(crate) metric: Option<Metric>,
    /// The numbers that were written without a decimal point and do not fit 32 bits, which matters only for VAL. One
    /// that does not fit 64 stands as the nearest that does.
    pub(crate) long_integers: BTreeSet<i64>,
    /// Whether the text uses what VAL cannot read, so that there is no telling what it would make of a plan.
    pub(crate) is_beyond_val: bool,
    pub(crate) places: Places,
}

/// Where parts of the model were written, for the messages of later stages.
#[derive(Clone, Debug, Default)]
pub(crate) struct Places {
    pub(crate) lines: Arc<Lines>,
    pub(crate) schemas: IdVec<SchemaId, Span>,
    /// One for each condition of each schema.
    pub(crate) conditions: IdVec<SchemaId, Vec<Span>>,
    pub(crate) init: Option<Span>,
    pub(crate) timed_literals: Vec<(Time, GroundAtom, Span)>,
    pub(crate) goal: Span,
    /// One for each member of the goal.
    pub(crate) goal_conjuncts: Vec<Span>,
}

impl Model {
    /// Whether plans have times and durations.
    pub(crate) fn is_temporal(&self) -> bool {
        self.has_timed_changes() || self.schemas.iter().any(|schema| schema.duration.is_some())
    }

    pub(crate) fn has_timed_changes(&self) -> bool {
        !self.timed_literals.is_empty() || !self.timed_fluents.is_empty()
    }
}

/// A declared type or an `either` of several.
#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub(crate) name: String,
    /// Sorted. Includes the objects of subtypes.
    pub(crate) objects: Vec<ObjectId>,
}

/// A predicate's declaration, and what can change its atoms.
#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub(crate) name: String,
    pub(crate) arity: usize,
    pub(crate) kind: PredicateKind,
}

/// What decides the truth of the atoms of a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PredicateKind {
    /// No effect and no timed literal mentions it.
    Static,
    Changing,
    Derived,
}

/// A numeric function's declaration, and what the task does with it.
#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub(crate) name: String,
    pub(crate) arity: usize,
    pub(crate) kind: FunctionKind,
}

/// Whether a state has to hold the values of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FunctionKind {
    /// No effect and no timed fluent changes it.
    Static,
    /// Effects increase or decrease it, and only the metric reads it, like `total-cost`. No search's state holds it.
    MetricOnly,
    /// Any other function that changes.
    Changing,
}

/// A parameter or a quantified variable. It ranges over the objects of its type.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// With its question mark, or the text of the term whose value it is: see [`Variable::is_lookup`].
    pub(crate) name: String,
    pub(crate) type_id: TypeId,
}

/// An argument of an atom or a fluent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Variable(VariableId),
    Object(ObjectId),
}

/// A predicate applied to terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Atom {
    pub(crate) predicate: PredicateId,
    pub(crate) terms: Vec<Term>,
}

/// A numeric function applied to terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fluent {
    pub(crate) function: FunctionId,
    pub(crate) terms: Vec<Term>,
}

/// A predicate applied to objects.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct GroundAtom {
    pub(crate) predicate: PredicateId,
    pub(crate) objects: Vec<ObjectId>,
}

/// A numeric function applied to objects: one numeric state variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct GroundFluent {
    pub(crate) function: FunctionId,
    pub(crate) objects: Vec<ObjectId>,
}

/// A condition in negation normal form: only atoms and equalities carry a sign. Conjuncts and disjuncts are in written
/// order. An empty `And` is true and an empty `Or` is false.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Formula {
    Literal {
        atom: Atom,
        positive: bool,
    },
    Equality {
        left: Term,
        right: Term,
        positive: bool,
    },
    /// False if either side is undefined. A negated comparison has the opposite relation.
    Comparison {
        relation: Relation,
        left: Expression,
        right: Expression,
        written: Nesting,
    },
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Exists(Vec<VariableId>, Box<Formula>),
    Forall(Vec<VariableId>, Box<Formula>),
}

impl Default for Formula {
    fn default() -> Self {
        Self::And(Vec::new())
    }
}

/// The forms that a comparison was written under. They change nothing here, but they do for VAL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Nesting {
    /// Its relation is the opposite of the written one.
    pub(crate) is_negated: bool,
    /// A conjunction around it was a negated `or` or `imply`.
    pub(crate) is_in_negated_disjunction: bool,
    /// An `exists` or a `forall` of the same condition or rule stands around it.
    pub(crate) is_quantified: bool,
    /// A written `or` stands around such a quantifier.
    pub(crate) is_quantified_within_or: bool,
    /// It is a constraint `at end` of a `:duration`, which a validator lets a step miss by its tolerance.
    pub(crate) is_duration_constraint: bool,
}

/// How the left side of a comparison must stand to the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

/// An arithmetic operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Minimum,
    Maximum,
    /// The absolute value of the difference. `(abs x)` is the distance of `x` from 0.
    Distance,
    /// `(sqrt x)` is `x` to the power of a half.
    Power,
}

/// A numeric expression. Its value is NaN where it is undefined.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expression {
    Number(f64),
    Fluent(Fluent),
    /// `?duration`.
    Duration,
    /// Only in a metric.
    TotalTime,
    Binary(Operation, Box<Expression>, Box<Expression>),
}

/// When a condition must hold. An instantaneous action's conditions are all `AtStart`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum When {
    AtStart,
    OverAll,
    AtEnd,
}

/// One of a step's two time points. An instantaneous action's effects are all at its `Start`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Endpoint {
    Start,
    End,
}

/// An action schema, instantaneous or durative.
#[derive(Clone, Debug)]
pub(crate) struct Schema {
    pub(crate) name: String,
    pub(crate) variables: IdVec<VariableId, Variable>,
    /// Those that the user wrote, and after them the object fluents that the duration looks up at the start.
    pub(crate) parameter_count: usize,
    /// `None` for an instantaneous action. Each constraint reads `?duration RELATION expression`, in the state before
    /// the start, with the relation `AtMost`, `Equal` or `AtLeast`.
    pub(crate) duration: Option<Vec<(Relation, Expression)>>,
    /// A conjunction, in written order. No member is itself an `And`.
    pub(crate) conditions: Vec<(When, Formula)>,
    pub(crate) preferences: Vec<StepPreference>,
    pub(crate) effects: Vec<Effect>,
}

/// One change, with the `forall` and `when` forms around it flattened.
#[derive(Clone, Debug)]
pub(crate) struct Effect {
    pub(crate) quantified: Vec<VariableId>,
    /// A conjunction, empty for an unconditional effect.
    pub(crate) conditions: Vec<(When, Formula)>,
    /// The place of the innermost `when` around it. VAL tells two apart even if their conditions are equal.
    pub(crate) when_place: Option<Span>,
    pub(crate) at: Endpoint,
    pub(crate) change: Change,
}

/// What an effect does: it sets the truth of an atom, or updates a fluent.
#[derive(Clone, Debug)]
pub(crate) enum Change {
    Literal { atom: Atom, positive: bool },
    Numeric { update: Update, fluent: Fluent, value: Expression },
}

/// How a numeric effect combines the old value of its fluent with its own value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Update {
    Assign,
    Increase,
    Decrease,
    ScaleUp,
    ScaleDown,
    /// A continuous effect, which is listed at the start. It changes nothing there, but adds its value in each unit of time
    /// until the step ends.
    Flow,
}

/// A rule of a derived predicate. The head's arguments are the first variables, in order.
#[derive(Clone, Debug)]
pub(crate) struct Axiom {
    pub(crate) predicate: PredicateId,
    pub(crate) variables: IdVec<VariableId, Variable>,
    pub(crate) body: Formula,
    /// A body negates only derived predicates of lower strata.
    pub(crate) stratum: u32,
}

/// A timed initial literal: the atom becomes true or false at that time, whatever the plan does.
#[derive(Clone, Debug)]
pub(crate) struct TimedLiteral {
    pub(crate) time: Time,
    pub(crate) atom: GroundAtom,
    pub(crate) positive: bool,
}

/// A timed initial fluent: the fluent is assigned, increased or decreased at that time, whatever the plan does.
#[derive(Clone, Debug)]
pub(crate) struct TimedFluent {
    pub(crate) time: Time,
    pub(crate) fluent: GroundFluent,
    pub(crate) update: Update,
    pub(crate) value: f64,
}

/// The problem's measure of a plan, evaluated in its final state.
#[derive(Clone, Debug)]
pub(crate) struct Metric {
    pub(crate) maximize: bool,
    pub(crate) expression: Expression,
}
