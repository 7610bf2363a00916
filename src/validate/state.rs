//! A state of the world, and the truth of formulas in it.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::atom_set::AtomSet;
use super::candidates::Knowledge;
use super::derived::Derivations;
use super::quantifiers::Instances;
use super::substitution::{FluentKey, Substitution};
use super::val::ValReading;
use crate::base::stop::Stop;
use crate::pddl::model::{Expression, Formula, Model, PredicateKind, Schema, Term, Update};

/// `Unknown` arises only inside a rule's body, from a derived atom that has not been looked into yet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Truth {
    False,
    Unknown,
    True,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl Truth {
    /// Adds a part to a conjunction or a disjunction, and breaks once that is decided.
    fn absorb(&mut self, part: Self, conjunctive: bool) -> ControlFlow<()> {
        *self = if conjunctive { part.min(*self) } else { part.max(*self) };
        if *self == Self::from(!conjunctive) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// The true atoms and the values of the fluents. Its answers mean nothing once `stop` is requested.
pub(super) struct State<'a> {
    pub(super) model: &'a Model,
    pub(super) stop: &'a Stop,
    pub(super) atoms: AtomSet<'a>,
    pub(super) values: FxHashMap<FluentKey, f64>,
    /// If set, the state answers as VAL would.
    pub(super) val: Option<ValReading>,
}

impl<'a> State<'a> {
    pub(super) fn initial(model: &'a Model, stop: &'a Stop) -> Self {
        let values =
            model.initial_values.iter().map(|(fluent, value)| ((fluent.function, fluent.objects[..].into()), *value));
        Self { model, stop, atoms: AtomSet::initial(model), values: values.collect(), val: None }
    }

    /// Binds the next instance that may matter in this state, if there is one.
    pub(super) fn next_instance<'f>(&self, instances: &mut Instances<'f>, bindings: &mut Substitution<'_>) -> bool
    where
        'a: 'f,
    {
        instances.advance(&self.atoms, Knowledge::PresentState, bindings, self.stop)
    }

    /// Binds the parameters that stand for the object fluents in a duration. Fails with a fluent that is undefined.
    pub(super) fn look_up_parameters(&self, schema: &Schema, bindings: &mut Substitution<'_>) -> Result<(), String> {
        let count = schema.parameter_count - schema.written_parameter_count();
        // Their atoms are the first conditions.
        for (_, condition) in schema.conditions.iter().take(count) {
            let Formula::Literal { atom, .. } = condition else { continue };
            let Some(variable) = atom.terms.last().and_then(Term::variable) else { continue };
            let is_defined = bindings.domain(self.model, variable).iter().any(|&value| {
                bindings.objects[variable] = Some(value);
                self.atoms.contains(&bindings.atom(atom))
            });
            if !is_defined {
                return Err(bindings.printer(self.model).object_fluent(atom));
            }
        }
        Ok(())
    }

    /// NaN if the fluent is undefined.
    pub(super) fn value_of(&self, fluent: &FluentKey) -> f64 {
        self.values.get(fluent).copied().unwrap_or(f64::NAN)
    }

    pub(super) fn value(&self, expression: &Expression, bindings: &Substitution<'_>) -> f64 {
        match expression {
            Expression::Number(value) => self.val.as_ref().map_or(*value, |val| val.number(self.model, *value)),
            Expression::Fluent(fluent) => self.value_of(&bindings.fluent(fluent)),
            Expression::Duration | Expression::TotalTime => bindings.duration.unwrap_or(f64::NAN),
            Expression::Binary(operation, left, right) => {
                let (left, right) = (self.value(left, bindings), self.value(right, bindings));
                if self.val.is_some() {
                    ValReading::operate(*operation, left, right)
                } else {
                    operation.apply(left, right)
                }
            }
        }
    }

    /// The value that a fluent would have after an update.
    pub(super) fn updated(&self, fluent: &FluentKey, update: Update, value: f64) -> f64 {
        let old = self.value_of(fluent);
        if self.val.is_some() { ValReading::update(update, old, value) } else { update.apply(old, value) }
    }

    pub(super) fn holds(
        &self,
        formula: &Formula,
        bindings: &mut Substitution<'_>,
        derived: &mut Derivations<'a>,
    ) -> bool {
        self.truth(formula, bindings, derived) == Truth::True
    }

    pub(super) fn truth(
        &self,
        formula: &Formula,
        bindings: &mut Substitution<'_>,
        derived: &mut Derivations<'a>,
    ) -> Truth {
        let conjunctive = matches!(formula, Formula::And(_) | Formula::Forall(..));
        let mut truth = Truth::from(conjunctive);
        match formula {
            Formula::Literal { atom, positive }
                if self.model.predicates[atom.predicate].kind == PredicateKind::Derived =>
            {
                truth = derived.literal(self, bindings.atom(atom), *positive);
            }
            Formula::Literal { atom, positive } => {
                truth = (self.atoms.contains(&bindings.atom(atom)) == *positive).into()
            }
            Formula::Equality { left, right, positive } => {
                truth = ((bindings.object(*left) == bindings.object(*right)) == *positive).into();
            }
            Formula::Comparison { relation, left, right, .. } => {
                truth = Truth::from(match &self.val {
                    None => relation.holds(self.value(left, bindings), self.value(right, bindings)),
                    Some(val) => val.compare(self, formula, bindings),
                });
            }
            Formula::And(parts)
                if self.val.is_some() && ValReading::fails_early(self, parts.iter(), bindings, derived) =>
            {
                truth = Truth::False;
            }
            Formula::And(parts) | Formula::Or(parts) => {
                _ = parts.iter().try_for_each(|part| truth.absorb(self.truth(part, bindings, derived), conjunctive));
            }
            Formula::Exists(quantified, body) | Formula::Forall(quantified, body) => {
                let mut instances = Instances::new(self.model, bindings, quantified, [&**body], !conjunctive);
                if self.val.is_some() {
                    instances.skip_only_if_wide();
                }
                while self.next_instance(&mut instances, bindings) {
                    if truth.absorb(self.truth(body, bindings, derived), conjunctive).is_break() {
                        instances.abandon(bindings);
                        break;
                    }
                }
            }
        }
        truth
    }

    /// The smallest part of a false formula that is to blame, and a clause that says how it fails.
    pub(super) fn blame(
        &self,
        formula: &Formula,
        bindings: &mut Substitution<'_>,
        derived: &mut Derivations<'a>,
    ) -> (String, String) {
        let mut blame_if_false =
            |part: &Formula, bindings: &mut Substitution<'_>| match self.holds(part, bindings, derived) {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(self.blame(part, bindings, derived)),
            };
        let within = match formula {
            Formula::And(parts) => parts.iter().try_for_each(|part| blame_if_false(part, bindings)),
            Formula::Forall(quantified, body) if !quantified.iter().any(|&it| bindings.variables[it].is_lookup()) => {
                let mut instances = Instances::new(self.model, bindings, quantified, [&**body], false);
                let mut flow = ControlFlow::Continue(());
                while flow.is_continue() && self.next_instance(&mut instances, bindings) {
                    flow = blame_if_false(body, bindings);
                }
                instances.abandon(bindings);
                flow
            }
            _ => ControlFlow::Continue(()),
        };
        within.break_value().unwrap_or_else(|| {
            let how = match formula {
                Formula::Comparison { left, right, .. } => {
                    let [left, right] = [left, right].map(|side| shown(self.value(side, bindings)));
                    format!("is false: the sides are {left} and {right}")
                }
                _ => "is false".to_owned(),
            };
            (bindings.printer(self.model).formula(formula), how)
        })
    }
}

/// A value for a message.
pub(super) fn shown(value: f64) -> String {
    if value.is_nan() { "undefined".to_owned() } else { value.to_string() }
}
