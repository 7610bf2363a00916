//! Keeps an action from being applied where an effect would read an undefined object fluent, or give one two values.

use rustc_hash::FxHashMap;

use super::Checker;
use super::object_fluents::{Lookup, quantified};
use crate::base::ids::IdVec;
use crate::pddl::code::Code;
use crate::pddl::model::{
    Atom, Change, Effect, Expression, Fluent, Formula, Function, FunctionKind, GroundFluent, Model, PredicateId,
    PredicateKind, SchemaId, Term, Update, Variable, VariableId,
};
use crate::pddl::source::Span;

/// The lookups that must have values wherever an effect happens.
pub(super) struct EffectLookups {
    schema: SchemaId,
    /// As it was written, without the lookups.
    effect: Effect,
    lookups: Vec<Lookup>,
    span: Span,
}

impl Checker<'_, '_> {
    /// For an effect of the schema that is being checked.
    pub(super) fn note_lookups(&mut self, effect: &Effect, lookups: &[Lookup], span: Span) {
        if !lookups.is_empty() {
            let (schema, effect, lookups) = (self.model.schemas.next_id(), effect.clone(), lookups.to_vec());
            self.object_functions.effect_lookups.push(EffectLookups { schema, effect, lookups, span });
        }
    }

    pub(super) fn forbid_misuses(&mut self) {
        let functions = self.model.object_functions.iter().copied();
        let total: Vec<PredicateId> = functions.filter(|&function| self.is_total(function)).collect();
        for used in std::mem::take(&mut self.object_functions.effect_lookups) {
            let changes = |lookup: &Lookup| self.model.predicates[lookup.atom.predicate].kind != PredicateKind::Static;
            if used.effect.flow().is_some() && used.lookups.iter().any(changes) {
                let message = "a changing object fluent in a continuous effect is not supported";
                self.findings.report(Code::Unsupported, used.span, message);
            }
            let may_fail = |lookup: &Lookup| !total.contains(&lookup.atom.predicate) || !self.fits(used.schema, lookup);
            if used.lookups.iter().any(may_fail) {
                self.require_values(used);
            }
        }
        for schema in self.model.schemas.ids() {
            self.forbid_two_values(schema);
        }
    }

    /// Whether the function has a value for all arguments of its types, in every state.
    fn is_total(&self, function: PredicateId) -> bool {
        let sizes = self.object_signature(function).0.into_iter().map(|it| self.model.types[it].objects.len());
        let given = self.model.initial_atoms.iter().filter(|atom| atom.predicate == function).count();
        given == sizes.fold(1, usize::saturating_mul) && !self.object_functions.ever_undefined.contains(&function)
    }

    /// Whether the arguments are sure to have the types of the function's parameters.
    fn fits(&self, schema: SchemaId, lookup: &Lookup) -> bool {
        let model = &self.model;
        let mut arguments = lookup.atom.terms.iter().zip(self.object_signature(lookup.atom.predicate).0);
        arguments.all(|(term, expected)| {
            term.variable().is_none_or(|variable| {
                let objects = &model.types[model.schemas[schema].variables[variable].type_id].objects;
                objects.iter().all(|object| model.types[expected].objects.binary_search(object).is_ok())
            })
        })
    }

    fn require_values(&mut self, EffectLookups { schema: id, effect, lookups, span }: EffectLookups) {
        let (schema, when) = (&mut self.model.schemas[id], effect.at.when());
        let mut copier = Copier::new(&mut schema.variables);
        if effect.is_plain() {
            // A condition tells a search more than an effect that fails.
            schema.conditions.push((when, copier.formula(&quantified(&lookups, None, true))));
            return self.model.places.conditions[id].push(span);
        }
        let mut misuse = copier.surroundings(&effect);
        misuse.conditions.push((when, copier.formula(&quantified(&lookups, None, false))));
        let fault = "one of its effects reads an object fluent that is undefined".to_owned();
        forbid(&mut self.model, id, misuse, fault);
    }

    fn forbid_two_values(&mut self, id: SchemaId) {
        let is_assignment = |effect: &&Effect| {
            effect.added_atom().is_some_and(|it| self.model.object_functions.contains(&it.predicate))
        };
        let assignments: Vec<Effect> = self.model.schemas[id].effects.iter().filter(is_assignment).cloned().collect();
        for (position, first) in assignments.iter().enumerate() {
            let is_single = sets_each_fluent_once(first, &self.model.schemas[id].variables);
            for second in &assignments[position + usize::from(is_single)..] {
                let size = size_of::<Effect>() * (1 + first.conditions.len() + second.conditions.len());
                if !self.may_copy(size, self.model.places.schemas[id]) {
                    return;
                }
                if let Some((misuse, function)) = clash(first, second, &mut self.model.schemas[id].variables) {
                    let fault = format!("it gives `{}` two values at once", self.model.predicates[function].name);
                    forbid(&mut self.model, id, misuse, fault);
                }
            }
        }
    }
}

/// Whether the fluent's arguments decide every variable that the assignment quantifies.
fn sets_each_fluent_once(assignment: &Effect, variables: &IdVec<VariableId, Variable>) -> bool {
    let arguments = assignment.added_atom().and_then(|atom| atom.terms.split_last()).map_or(&[][..], |(_, rest)| rest);
    assignment.quantified.iter().all(|&it| variables[it].is_lookup() || arguments.contains(&Term::Variable(it)))
}

/// An effect that happens where two assignments give one fluent different values, unless they plainly never do.
fn clash(
    first: &Effect,
    second: &Effect,
    variables: &mut IdVec<VariableId, Variable>,
) -> Option<(Effect, PredicateId)> {
    let (one, other) = (first.added_atom()?, second.added_atom()?);
    if one.predicate != other.predicate || first.at != second.at {
        return None;
    }
    let mut pairs = one.terms.iter().zip(&other.terms);
    let (value, other_value) = pairs.next_back()?;
    let is_same_value = value == other_value && value.variable().is_none_or(|it| !first.quantified.contains(&it));
    if is_same_value || pairs.any(|pair| matches!(pair, (Term::Object(left), Term::Object(right)) if left != right)) {
        return None;
    }
    let [(mut both, left), (rest, right)] = [(first, one), (second, other)].map(|(effect, atom)| {
        let mut copier = Copier::new(variables);
        (copier.surroundings(effect), copier.terms(&atom.terms))
    });
    both.quantified.extend(rest.quantified);
    both.conditions.extend(rest.conditions);
    for (position, (left, right)) in left.into_iter().zip(right).enumerate().filter(|(_, (left, right))| left != right)
    {
        let is_argument = position + 1 < one.terms.len();
        both.conditions.push((first.at.when(), Formula::Equality { left, right, positive: is_argument }));
    }
    Some((both, one.predicate))
}

/// Makes the action inapplicable wherever `misuse` would happen. Its own change does not matter.
fn forbid(model: &mut Model, schema: SchemaId, misuse: Effect, fault: String) {
    let known = model.misuses.iter().copied().find(|&function| model.functions[function].name == fault);
    let function = known.unwrap_or_else(|| {
        let function = model.functions.push(Function { name: fault, arity: 0, kind: FunctionKind::MetricOnly });
        model.initial_values.push((GroundFluent { function, objects: Vec::new() }, 0.0));
        model.misuses.push(function);
        function
    });
    let (fluent, value) = (Fluent { function, terms: Vec::new() }, Expression::Number(f64::NAN));
    let change = Change::Numeric { update: Update::Increase, fluent, value };
    model.schemas[schema].effects.push(Effect { change, when_place: None, ..misuse });
}

/// Copies formulas within a schema, with fresh ids for the variables that they bind.
struct Copier<'a> {
    variables: &'a mut IdVec<VariableId, Variable>,
    fresh: FxHashMap<VariableId, VariableId>,
}

impl<'a> Copier<'a> {
    fn new(variables: &'a mut IdVec<VariableId, Variable>) -> Self {
        Self { variables, fresh: FxHashMap::default() }
    }

    fn bind(&mut self, quantified: &[VariableId]) -> Vec<VariableId> {
        for &variable in quantified {
            self.fresh.insert(variable, self.variables.push(self.variables[variable].clone()));
        }
        quantified.iter().map(|variable| self.fresh[variable]).collect()
    }

    /// Copies the quantifiers and the conditions, but not the change.
    fn surroundings(&mut self, effect: &Effect) -> Effect {
        let quantified = self.bind(&effect.quantified);
        let conditions = effect.conditions.iter().map(|(when, formula)| (*when, self.formula(formula))).collect();
        Effect { quantified, conditions, change: effect.change.clone(), ..*effect }
    }

    fn term(&self, term: Term) -> Term {
        term.variable().and_then(|variable| self.fresh.get(&variable)).map_or(term, |&fresh| Term::Variable(fresh))
    }

    fn terms(&self, terms: &[Term]) -> Vec<Term> {
        terms.iter().map(|&term| self.term(term)).collect()
    }

    fn expression(&self, expression: &Expression) -> Expression {
        match expression {
            Expression::Fluent(fluent) => Expression::Fluent(Fluent { terms: self.terms(&fluent.terms), ..*fluent }),
            Expression::Binary(operation, left, right) => {
                Expression::Binary(*operation, self.expression(left).into(), self.expression(right).into())
            }
            _ => expression.clone(),
        }
    }

    fn formula(&mut self, formula: &Formula) -> Formula {
        match *formula {
            Formula::Literal { ref atom, positive } => {
                Formula::Literal { atom: Atom { terms: self.terms(&atom.terms), ..*atom }, positive }
            }
            Formula::Equality { left, right, positive } => {
                Formula::Equality { left: self.term(left), right: self.term(right), positive }
            }
            Formula::Comparison { relation, ref left, ref right, written } => {
                Formula::Comparison { relation, left: self.expression(left), right: self.expression(right), written }
            }
            Formula::And(ref parts) => Formula::And(parts.iter().map(|part| self.formula(part)).collect()),
            Formula::Or(ref parts) => Formula::Or(parts.iter().map(|part| self.formula(part)).collect()),
            Formula::Exists(ref bound, ref body) => Formula::Exists(self.bind(bound), self.formula(body).into()),
            Formula::Forall(ref bound, ref body) => Formula::Forall(self.bind(bound), self.formula(body).into()),
        }
    }
}
