//! Builds the actions and the time windows that the compilation makes up.

use crate::base::time::Time;
use crate::compile::trajectory::formulas::{Renaming, Variables, add_predicate, conjuncts};
use crate::pddl::Span;
use crate::pddl::model::{
    Atom, Change, Effect, Endpoint, Expression, Formula, GroundAtom, Model, PredicateKind, Relation, Schema, Term,
    TimedLiteral, VariableId, When,
};

/// An action under construction. What it is given has the variables of a constraint.
pub(super) struct MadeUpAction {
    schema: Schema,
    renaming: Renaming,
    place: Span,
}

impl MadeUpAction {
    pub(super) fn new(variables: &Variables, parameters: &[VariableId], place: Span) -> Self {
        let mut own = Variables::default();
        let bound: Vec<_> =
            parameters.iter().map(|&it| (it, Term::Variable(own.push(variables[it].clone())))).collect();
        let renaming = Renaming::new(variables, &mut own, &bound);
        let (name, conditions, preferences, effects) = Default::default();
        let parameter_count = parameters.len();
        let schema = Schema { name, variables: own, parameter_count, duration: None, conditions, preferences, effects };
        Self { schema, renaming, place }
    }

    pub(super) fn lasting_at_most(mut self, time: Time) -> Self {
        self.schema.duration = Some(vec![(Relation::AtMost, Expression::Number(time.units()))]);
        self
    }

    pub(super) fn needing(mut self, when: When, formula: &Formula) -> Self {
        self.schema.conditions.extend(conjuncts(self.renaming.formula(formula)).into_iter().map(|it| (when, it)));
        self
    }

    /// For each value of those of the atom's variables that are no parameters.
    pub(super) fn setting(self, at: Endpoint, atom: &Atom, positive: bool) -> Self {
        let variables: Vec<_> = atom.terms.iter().filter_map(Term::variable).collect();
        let (quantified, atom) = (self.renaming.unbound(&variables), self.renaming.atom(atom));
        self.with_effect(quantified, at, Change::Literal { atom, positive })
    }

    /// The change must have no variables.
    pub(super) fn causing(self, change: Change) -> Self {
        self.with_effect(Vec::new(), Endpoint::Start, change)
    }

    fn with_effect(mut self, quantified: Vec<VariableId>, at: Endpoint, change: Change) -> Self {
        self.schema.effects.push(Effect { quantified, conditions: Vec::new(), when_place: None, at, change });
        self
    }

    pub(super) fn add_to(self, model: &mut Model) {
        model.places.schemas.push(self.place);
        model.places.conditions.push(vec![self.place; self.schema.conditions.len()]);
        // No user's name has a space.
        model.schemas.push(Schema { name: format!("made-up action {}", model.schemas.len()), ..self.schema });
    }
}

/// A new atom over these variables, which is false at first.
pub(super) fn flag(model: &mut Model, variables: &[VariableId]) -> Atom {
    let predicate = add_predicate(model, "made-up flag", variables.len(), PredicateKind::Changing);
    Atom { predicate, terms: variables.iter().copied().map(Term::Variable).collect() }
}

/// A new atom that holds between two times.
pub(super) fn window(model: &mut Model, from: Time, until: Time) -> Formula {
    let atom = flag(model, &[]);
    let ground = GroundAtom { predicate: atom.predicate, objects: Vec::new() };
    for (time, positive) in [(from, true), (until, false)] {
        if time <= Time::ZERO {
            model.initial_atoms.push(ground.clone());
        } else if time < Time::INFINITE {
            let position = model.timed_literals.partition_point(|other| other.time <= time);
            model.timed_literals.insert(position, TimedLiteral { time, atom: ground.clone(), positive });
        }
    }
    Formula::Literal { atom, positive: true }
}
