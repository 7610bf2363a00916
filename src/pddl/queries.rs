//! What later stages ask about the parts of a model.

use super::model::{
    Atom, Change, Effect, Endpoint, Expression, Fluent, Formula, Model, Relation, Schema, Term, Update, Variable,
    VariableId, When,
};

impl When {
    pub(crate) const ALL: [Self; 3] = [Self::AtStart, Self::OverAll, Self::AtEnd];
}

impl Endpoint {
    /// The conditions that are tested at this point.
    pub(crate) fn when(self) -> When {
        match self {
            Self::Start => When::AtStart,
            Self::End => When::AtEnd,
        }
    }
}

impl Term {
    pub(crate) fn variable(&self) -> Option<VariableId> {
        match *self {
            Self::Variable(variable) => Some(variable),
            Self::Object(_) => None,
        }
    }
}

impl Model {
    /// Whether it has a continuous effect.
    pub(crate) fn has_flows(&self) -> bool {
        self.schemas.iter().flat_map(|schema| &schema.effects).any(|effect| effect.flow().is_some())
    }
}

impl Variable {
    /// Whether it is the value of an object fluent that was written as an argument. The first atom that has it says which.
    pub(crate) fn is_lookup(&self) -> bool {
        self.name.starts_with('(')
    }
}

impl Schema {
    /// Whether it has a continuous effect, or an effect that reads a duration which a plan may choose.
    pub(crate) fn may_gain_by_its_duration(&self) -> bool {
        let is_free = self.duration.iter().flatten().all(|(relation, _)| *relation != Relation::Equal);
        self.effects.iter().any(|effect| match &effect.change {
            Change::Numeric { update, value, .. } => {
                *update == Update::Flow || is_free && value.has_operand(&mut |it| *it == Expression::Duration)
            }
            _ => false,
        })
    }

    /// The number of arguments that a step has in a plan.
    pub(crate) fn written_parameter_count(&self) -> usize {
        self.variables.iter().take(self.parameter_count).take_while(|variable| !variable.is_lookup()).count()
    }

    /// Whether one of its conditions, or of its effects', reads `?duration`.
    pub(crate) fn tests_duration(&self) -> bool {
        let mut reads = false;
        for (_, condition) in self.conditions.iter().chain(self.effects.iter().flat_map(|effect| &effect.conditions)) {
            condition.for_each_expression(&mut |side| reads |= side.has_operand(&mut |it| *it == Expression::Duration));
        }
        reads
    }
}

impl Effect {
    /// Neither conditional nor quantified.
    pub(crate) fn is_plain(&self) -> bool {
        self.quantified.is_empty() && self.conditions.is_empty()
    }

    /// The fluent and the rate of a continuous effect.
    pub(crate) fn flow(&self) -> Option<(&Fluent, &Expression)> {
        match &self.change {
            Change::Numeric { update: Update::Flow, fluent, value } => Some((fluent, value)),
            _ => None,
        }
    }

    pub(crate) fn added_atom(&self) -> Option<&Atom> {
        match &self.change {
            Change::Literal { atom, positive: true } => Some(atom),
            _ => None,
        }
    }
}

impl Expression {
    /// Whether `test` holds of some number, fluent or time in it.
    pub(crate) fn has_operand(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        match self {
            Self::Binary(_, left, right) => left.has_operand(test) || right.has_operand(test),
            _ => test(self),
        }
    }

    /// A variable may come more than once.
    pub(crate) fn add_variables(&self, variables: &mut impl Extend<VariableId>) {
        match self {
            Self::Fluent(fluent) => variables.extend(fluent.terms.iter().filter_map(Term::variable)),
            Self::Binary(_, left, right) => {
                left.add_variables(variables);
                right.add_variables(variables);
            }
            Self::Number(_) | Self::Duration | Self::TotalTime => {}
        }
    }
}

impl Formula {
    pub(crate) fn conjuncts(&self) -> &[Self] {
        if let Self::And(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    /// Visits both sides of each comparison.
    pub(crate) fn for_each_expression(&self, visit: &mut impl FnMut(&Expression)) {
        match self {
            Self::Literal { .. } | Self::Equality { .. } => {}
            Self::Comparison { left, right, .. } => [left, right].into_iter().for_each(visit),
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.for_each_expression(visit)),
            Self::Exists(_, body) | Self::Forall(_, body) => body.for_each_expression(visit),
        }
    }
}
