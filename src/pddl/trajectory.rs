//! PDDL3's part of the model: constraints on the states that a plan passes through, and preferences.

use super::model::{Formula, FunctionId, Model, Variable, VariableId, When};
use super::source::Span;
use crate::base::ids::{IdVec, define_id};
use crate::base::time::Time;

define_id!(
    /// The preferences that share a name. Those without a name are one family too.
    FamilyId
);

/// The preferences of one name, whose violations are counted together.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    pub(crate) name: String,
    /// The function that stands for `(is-violated NAME)`, if the metric reads that. It has no arguments, starts at 0 and
    /// is `MetricOnly`, though no effect of the user's changes it.
    pub(crate) counter: Option<FunctionId>,
}

/// One hard constraint, or one preference of the goal or of `:constraints`, for each binding of `quantified`.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    /// `None` if it is hard. Otherwise each binding under which some clause fails is one violation.
    pub(crate) family: Option<FamilyId>,
    /// Its own numbering, which starts with `quantified`.
    pub(crate) variables: IdVec<VariableId, Variable>,
    pub(crate) quantified: Vec<VariableId>,
    /// A conjunction. There are several only for a `forall` inside a preference. A preference of the goal is `AtEnd`.
    pub(crate) clauses: Vec<Clause>,
    pub(crate) place: Span,
}

/// An operator that must hold for each binding of `quantified`.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    /// From each `forall` inside a preference, so empty in a hard constraint.
    pub(crate) quantified: Vec<VariableId>,
    pub(crate) operator: Operator,
}

/// What the states of a plan must be like, the initial one included.
#[derive(Clone, Debug)]
pub(crate) enum Operator {
    AtEnd(Formula),
    Always(Formula),
    Sometime(Formula),
    Within(Time, Formula),
    /// The states in which it holds follow one another.
    AtMostOnce(Formula),
    /// Whenever `trigger` holds, `response` holds then or later.
    SometimeAfter {
        trigger: Formula,
        response: Formula,
    },
    /// Whenever `trigger` holds, `earlier` has held in an earlier state.
    SometimeBefore {
        trigger: Formula,
        earlier: Formula,
    },
    /// Whenever `trigger` holds, `response` holds then or at most `delay` later.
    AlwaysWithin {
        delay: Time,
        trigger: Formula,
        response: Formula,
    },
    HoldDuring {
        from: Time,
        until: Time,
        formula: Formula,
    },
    HoldAfter(Time, Formula),
}

/// A preference among an action's conditions. It has the variables of its schema.
#[derive(Clone, Debug)]
pub(crate) struct StepPreference {
    pub(crate) family: FamilyId,
    /// For each step, each binding under which some condition fails is one violation.
    pub(crate) quantified: Vec<VariableId>,
    pub(crate) conditions: Vec<(When, Formula)>,
}

impl Operator {
    /// Its name in PDDL.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::AtEnd(_) => "at end",
            Self::Always(_) => "always",
            Self::Sometime(_) => "sometime",
            Self::Within(..) => "within",
            Self::AtMostOnce(_) => "at-most-once",
            Self::SometimeAfter { .. } => "sometime-after",
            Self::SometimeBefore { .. } => "sometime-before",
            Self::AlwaysWithin { .. } => "always-within",
            Self::HoldDuring { .. } => "hold-during",
            Self::HoldAfter(..) => "hold-after",
        }
    }

    /// In written order. An operator that has none looks only at the order of states.
    pub(crate) fn times(&self) -> Vec<Time> {
        match *self {
            Self::Within(time, _) | Self::HoldAfter(time, _) | Self::AlwaysWithin { delay: time, .. } => vec![time],
            Self::HoldDuring { from, until, .. } => vec![from, until],
            _ => Vec::new(),
        }
    }

    /// One or two, in written order.
    pub(crate) fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::AtEnd(formula)
            | Self::Always(formula)
            | Self::Sometime(formula)
            | Self::Within(_, formula)
            | Self::AtMostOnce(formula)
            | Self::HoldDuring { formula, .. }
            | Self::HoldAfter(_, formula) => vec![formula],
            Self::SometimeAfter { trigger, response: other }
            | Self::SometimeBefore { trigger, earlier: other }
            | Self::AlwaysWithin { trigger, response: other, .. } => vec![trigger, other],
        }
    }
}

impl Model {
    pub(crate) fn has_constraints_or_preferences(&self) -> bool {
        !self.constraints.is_empty() || !self.families.is_empty()
    }

    pub(crate) fn operators(&self) -> impl Iterator<Item = &Operator> {
        self.constraints.iter().flat_map(|constraint| &constraint.clauses).map(|clause| &clause.operator)
    }

    pub(crate) fn has_timed_operators(&self) -> bool {
        self.operators().any(|operator| !operator.times().is_empty())
    }

    /// Whether the metric reads `is-violated`.
    pub(crate) fn weighs_preferences(&self) -> bool {
        self.families.iter().any(|family| family.counter.is_some())
    }

    /// Every formula of a constraint or a preference.
    pub(crate) fn watched_formulas(&self) -> impl Iterator<Item = &Formula> {
        let conditions = self.schemas.iter().flat_map(|schema| &schema.preferences).flat_map(|it| &it.conditions);
        self.operators().flat_map(Operator::formulas).chain(conditions.map(|(_, formula)| formula))
    }
}
