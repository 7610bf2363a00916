//! The variables of one schema, one axiom or the goal, with the objects that some of them stand for.

use smallvec::SmallVec;

use crate::base::ids::IdVec;
use crate::pddl::model::{Model, ObjectId, SchemaId, Term, Variable, VariableId};
use crate::pddl::print::{Printer, list};

pub(super) type Objects = SmallVec<[ObjectId; 4]>;

/// The part of the model that some variables belong to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Goal,
    Axiom,
    Schema(SchemaId),
}

/// A partial binding.
#[derive(Clone)]
pub(super) struct Scope<'a> {
    model: &'a Model,
    pub(super) owner: Owner,
    variables: &'a IdVec<VariableId, Variable>,
    pub(super) objects: IdVec<VariableId, Option<ObjectId>>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(model: &'a Model, owner: Owner, variables: &'a IdVec<VariableId, Variable>) -> Self {
        Self { model, owner, variables, objects: IdVec::filled(None, variables.len()) }
    }

    pub(super) fn domain(&self, variable: VariableId) -> &'a [ObjectId] {
        &self.model.types[self.variables[variable].type_id].objects
    }

    pub(super) fn type_name(&self, variable: VariableId) -> &'a str {
        &self.model.types[self.variables[variable].type_id].name
    }

    pub(super) fn object(&self, term: Term) -> Option<ObjectId> {
        match term {
            Term::Variable(variable) => self.objects[variable],
            Term::Object(object) => Some(object),
        }
    }

    /// The terms' variables must all be bound.
    pub(super) fn tuple(&self, terms: &[Term]) -> impl Iterator<Item = ObjectId> + Clone {
        terms.iter().map(|&term| self.object(term).expect("a formula is read only once its variables are bound"))
    }

    /// Whether the term stands for the object, or could.
    pub(super) fn admits(&self, term: Term, object: ObjectId) -> bool {
        match (self.object(term), term) {
            (None, Term::Variable(variable)) => self.domain(variable).binary_search(&object).is_ok(),
            (bound, _) => bound == Some(object),
        }
    }

    /// With `terms` standing for `objects`, if they can.
    pub(super) fn unified(mut self, terms: &[Term], objects: &[ObjectId]) -> Option<Self> {
        for (&term, &object) in terms.iter().zip(objects) {
            if !self.admits(term, object) {
                return None;
            }
            if let Term::Variable(variable) = term {
                self.objects[variable] = Some(object);
            }
        }
        Some(self)
    }

    pub(super) fn without(&self, variables: &[VariableId]) -> Self {
        let mut scope = self.clone();
        variables.iter().for_each(|&variable| scope.objects[variable] = None);
        scope
    }

    pub(super) fn repeats_an_object(&self) -> bool {
        let objects: Objects = self.objects.iter().flatten().copied().collect();
        (1..objects.len()).any(|position| objects[..position].contains(&objects[position]))
    }

    pub(super) fn printer(&self) -> Printer<'_> {
        Printer { model: self.model, variables: self.variables, bindings: &self.objects }
    }

    /// The action with its arguments, if these are the variables of one.
    pub(super) fn step(&self) -> Option<String> {
        let Owner::Schema(schema) = self.owner else { return None };
        let schema = &self.model.schemas[schema];
        let argument = |(variable, object): (&'a Variable, &Option<ObjectId>)| {
            object.map_or(&variable.name, |object| &self.model.objects[object])
        };
        Some(list(
            &schema.name,
            self.variables.iter().zip(self.objects.iter()).take(schema.written_parameter_count()).map(argument),
        ))
    }
}
