//! Objects that the task does not tell apart, such as the stones of a puzzle that may go on any free mark.
//!
//! Two objects are interchangeable here if they have the same types, no action, rule or compound goal names them, and the
//! goal, the timed literals and all that never changes say the same of both. Where they start does not matter.

use rustc_hash::FxHashMap;

use crate::base::ids::{Id, IdVec};
use crate::base::scramble::scramble;
use crate::pddl::model::{Change, Expression, Formula, FunctionKind, Model, ObjectId, PredicateKind, Term};

/// What a model can say of some objects.
#[derive(Clone, Copy)]
enum Statement {
    HasType,
    Holds,
    HasValue,
    IsWanted,
    IsTimed,
    IsNamed,
}

/// For each object, the first that is interchangeable with it. They are compared by hashes, so this is only for guidance.
pub(crate) fn representatives(model: &Model) -> IdVec<ObjectId, ObjectId> {
    let mut descriptions = Descriptions(IdVec::filled(0, model.objects.len()));
    for (type_id, declared) in model.types.enumerate() {
        for &object in &declared.objects {
            descriptions.note(Statement::HasType, type_id.index(), 0, &[object]);
        }
    }
    for atom in model.initial_atoms.iter().filter(|atom| model.predicates[atom.predicate].kind == PredicateKind::Static)
    {
        descriptions.note(Statement::Holds, atom.predicate.index(), 0, &atom.objects);
    }
    for (fluent, value) in &model.initial_values {
        if model.functions[fluent.function].kind == FunctionKind::Static {
            descriptions.note(Statement::HasValue, fluent.function.index(), value.to_bits(), &fluent.objects);
        }
    }
    for literal in &model.timed_literals {
        let detail = (literal.time.ticks() as u64) << 1 | u64::from(literal.positive);
        descriptions.note(Statement::IsTimed, literal.atom.predicate.index(), detail, &literal.atom.objects);
    }
    for timed in &model.timed_fluents {
        let detail = scramble(timed.time.ticks() as u64, timed.value.to_bits());
        descriptions.note(Statement::HasValue, timed.fluent.function.index(), detail, &timed.fluent.objects);
    }
    for goal in model.goal.conjuncts() {
        match goal {
            Formula::Literal { atom, positive } => {
                let objects: Vec<_> = objects_among(&atom.terms).collect();
                descriptions.note(Statement::IsWanted, atom.predicate.index(), u64::from(*positive), &objects);
            }
            _ => descriptions.single_out_in_formula(goal),
        }
    }
    descriptions.single_out_constants(model);

    let mut first_with = FxHashMap::default();
    descriptions.0.enumerate().map(|(object, &description)| *first_with.entry(description).or_insert(object)).collect()
}

fn objects_among(terms: &[Term]) -> impl Iterator<Item = ObjectId> {
    terms.iter().filter_map(|term| if let Term::Object(object) = term { Some(*object) } else { None })
}

/// For each object, a hash of all that is said of it, with a blank in its own place.
struct Descriptions(IdVec<ObjectId, u64>);

impl Descriptions {
    fn note(&mut self, statement: Statement, name: usize, detail: u64, objects: &[ObjectId]) {
        let head = [statement as u64, name as u64, detail.swap_bytes()].into_iter().fold(1, scramble);
        for &subject in objects {
            let arguments = objects.iter().map(|&object| if object == subject { 0 } else { object.index() as u64 + 1 });
            self.0[subject] = self.0[subject].wrapping_add(arguments.fold(head, scramble));
        }
    }

    fn single_out(&mut self, terms: &[Term]) {
        objects_among(terms).for_each(|object| self.note(Statement::IsNamed, object.index(), 0, &[object]));
    }

    fn single_out_constants(&mut self, model: &Model) {
        model.axioms.iter().for_each(|axiom| self.single_out_in_formula(&axiom.body));
        for schema in model.schemas.iter() {
            schema.duration.iter().flatten().for_each(|(_, bound)| self.single_out_in_expression(bound));
            schema.conditions.iter().for_each(|(_, condition)| self.single_out_in_formula(condition));
            for effect in &schema.effects {
                effect.conditions.iter().for_each(|(_, condition)| self.single_out_in_formula(condition));
                match &effect.change {
                    Change::Literal { atom, .. } => self.single_out(&atom.terms),
                    Change::Numeric { fluent, value, .. } => {
                        self.single_out(&fluent.terms);
                        self.single_out_in_expression(value);
                    }
                }
            }
        }
    }

    fn single_out_in_formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Literal { atom, .. } => self.single_out(&atom.terms),
            Formula::Equality { left, right, .. } => self.single_out(&[*left, *right]),
            Formula::Comparison { left, right, .. } => {
                self.single_out_in_expression(left);
                self.single_out_in_expression(right);
            }
            Formula::And(parts) | Formula::Or(parts) => parts.iter().for_each(|part| self.single_out_in_formula(part)),
            Formula::Exists(_, body) | Formula::Forall(_, body) => self.single_out_in_formula(body),
        }
    }

    fn single_out_in_expression(&mut self, expression: &Expression) {
        match expression {
            Expression::Fluent(fluent) => self.single_out(&fluent.terms),
            Expression::Binary(_, left, right) => {
                self.single_out_in_expression(left);
                self.single_out_in_expression(right);
            }
            Expression::Number(_) | Expression::Duration | Expression::TotalTime => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::Fixture;

    #[test]
    fn objects_differ_by_types_lasting_facts_goals_and_being_named() {
        let domain = "(:types crate place) (:constants dock - place)
            (:predicates (at ?c - crate ?p - place) (light ?c - crate) (sent ?c - crate))
            (:action carry :parameters (?c - crate ?p ?q - place) :precondition (and (at ?c ?p) (light ?c))
              :effect (and (at ?c ?q) (not (at ?c ?p))))
            (:action send :parameters (?c - crate) :precondition (at ?c dock) :effect (sent ?c))";
        let problem = "(:objects yard shed - place a b heavy spare - crate)
            (:init (at a yard) (at b shed) (at heavy dock) (at spare yard) (light a) (light b) (light spare))
            (:goal (and (sent a) (sent b) (sent heavy)))";
        let model = Fixture::new(domain, problem).model;
        let names: Vec<_> = representatives(&model).iter().map(|&object| model.objects[object].as_str()).collect();
        assert_eq!(names, ["dock", "yard", "yard", "a", "a", "heavy", "spare"]);
    }
}
