//! Object fluents (PDDL 3.1), which the model states with atoms: `(= (place atlas) low)` is one, with the value as its
//! last argument.
//!
//! A fluent that is written as an argument is a *lookup*: a new variable, and the atom that gives it its value. An
//! assignment deletes every atom of the fluent and adds one, so it is mutex with any reading of the fluent.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::misuses::EffectLookups;
use super::scope::TaskPart;
use crate::pddl::MAX_NESTING;
use crate::pddl::code::Code;
use crate::pddl::model::{Atom, Change, Effect, Formula, PredicateId, Term, Variable, VariableId};
use crate::pddl::print::Printer;
use crate::pddl::syntax::{self, Expression};
use crate::pddl::token::{Symbol, Token};

/// The functions whose values are objects, and what has been seen of their uses.
#[derive(Default)]
pub(super) struct ObjectFunctions {
    pub(super) by_name: FxHashMap<Symbol, PredicateId>,
    /// Those that something assigns `undefined`.
    pub(super) ever_undefined: FxHashSet<PredicateId>,
    pub(super) effect_lookups: Vec<EffectLookups>,
}

impl ObjectFunctions {
    pub(super) fn find(&self, name: Token) -> Option<PredicateId> {
        self.by_name.get(&name.symbol).copied()
    }
}

/// A variable for the value of an object fluent.
#[derive(Clone)]
pub(super) struct Lookup {
    pub(super) variable: VariableId,
    /// It ends in the variable.
    pub(super) atom: Atom,
}

impl Lookup {
    pub(super) fn literal(&self, positive: bool) -> Formula {
        Formula::Literal { atom: self.atom.clone(), positive }
    }
}

/// What an object fluent is given, or is compared with.
pub(super) enum Value {
    Term(Term),
    Undefined,
}

/// The changes of `(assign FLUENT VALUE)`.
pub(super) struct Assignment {
    /// To be made for each object that `old_value` can be.
    pub(super) deletion: Change,
    pub(super) old_value: VariableId,
    /// The fluent's own lookups come before those of the value.
    pub(super) target_lookup_count: usize,
    pub(super) addition: Option<Change>,
}

/// Holds if the lookups have values and `rest` holds of them. Unless `needs_values`, it also holds if one has none.
pub(super) fn quantified(lookups: &[Lookup], rest: Option<Formula>, needs_values: bool) -> Formula {
    let variables = lookups.iter().map(|lookup| lookup.variable).collect();
    let parts = lookups.iter().map(|lookup| lookup.literal(needs_values)).chain(rest).collect();
    if needs_values {
        Formula::Exists(variables, Box::new(Formula::And(parts)))
    } else {
        Formula::Forall(variables, Box::new(Formula::Or(parts)))
    }
}

/// The effect for the values that the lookups have when it happens.
pub(super) fn under_lookups(mut effect: Effect, lookups: &[Lookup]) -> Effect {
    effect.quantified.extend(lookups.iter().map(|lookup| lookup.variable));
    effect.conditions.extend(lookups.iter().map(|lookup| (effect.at.when(), lookup.literal(true))));
    effect
}

fn with_value(mut fluent: Atom, value: Term) -> Atom {
    fluent.terms.push(value);
    fluent
}

impl Checker<'_, '_> {
    /// Whether a word is a function without its parentheses.
    pub(super) fn is_bare_object_fluent(&self, word: Token) -> bool {
        self.object_functions.find(word).is_some_and(|function| self.model.predicates[function].arity == 1)
            && !self.objects.contains_key(&word.symbol)
    }

    pub(super) fn is_object_fluent(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Word(word) => self.is_bare_object_fluent(*word),
            Expression::Fluent(fluent) => self.object_functions.find(fluent.name).is_some(),
            _ => false,
        }
    }

    /// The variable for the value of an object fluent. The lookup is left in the scope.
    pub(super) fn look_up(&mut self, written: &syntax::Atom) -> Option<Term> {
        if matches!(self.scope.part, TaskPart::Init | TaskPart::Metric) {
            let message = "an object fluent as an argument or a value in `:init` or the `:metric` is not supported";
            self.findings.report(Code::Unsupported, written.span, message);
            return None;
        }
        let fluent = self.object_fluent(written)?;
        if self.scope.lookups.len() == MAX_NESTING {
            let message = format!("more than {MAX_NESTING} object fluents are arguments in one place");
            self.findings.report(Code::TooDeep, written.span, message);
            return None;
        }
        Some(Term::Variable(self.variable_for(fluent)))
    }

    fn variable_for(&mut self, fluent: Atom) -> VariableId {
        let is_same = |atom: &Atom| atom.predicate == fluent.predicate && atom.terms.starts_with(&fluent.terms);
        if let Some(known) = self.scope.lookups.iter().find(|lookup| is_same(&lookup.atom)) {
            return known.variable;
        }
        let name =
            Printer { model: &self.model, variables: &self.scope.variables, bindings: &[] }.object_fluent(&fluent);
        let type_id = self.object_signature(fluent.predicate).1;
        let variable = self.scope.variables.push(Variable { name, type_id });
        self.scope.lookups.push(Lookup { variable, atom: with_value(fluent, Term::Variable(variable)) });
        variable
    }

    /// Binds the lookups of a literal or a comparison that has just been checked. An atom about an undefined fluent is
    /// false, so its negation is true. A comparison of numbers is false either way.
    pub(super) fn with_lookups(&mut self, leaf: Formula) -> Formula {
        if self.scope.lookups.is_empty() {
            return leaf;
        }
        let is_negated = matches!(leaf, Formula::Literal { positive: false, .. });
        quantified(&std::mem::take(&mut self.scope.lookups), Some(leaf), !is_negated)
    }

    /// `owner` is the name of the `function`, where it was written.
    pub(super) fn object_value(&mut self, value: &Expression, function: PredicateId, owner: Token) -> Option<Value> {
        let expected = self.object_signature(function).1;
        let term = match value {
            Expression::Word(word) if self.word(*word) == "undefined" && !self.objects.contains_key(&word.symbol) => {
                return Some(Value::Undefined);
            }
            Expression::Word(word) if !self.is_numeric_word(*word) => self.typed_argument(*word, None, expected, owner),
            Expression::Fluent(fluent) if self.is_object_fluent(value) => {
                self.typed_argument(fluent.name, Some(fluent), expected, owner)
            }
            _ => {
                self.expression(value)?;
                let message = format!("the value of `{}` is an object, not a number", self.word(owner));
                self.findings.report(Code::WrongType, owner.span, message);
                None
            }
        };
        term.map(Value::Term)
    }

    /// `(= FLUENT VALUE)`, or its negation unless `positive`.
    pub(super) fn has_value(&mut self, written: &Expression, value: &Expression, positive: bool) -> Option<Formula> {
        let written = match written {
            Expression::Fluent(fluent) => fluent,
            Expression::Word(word) => &syntax::Atom::bare(*word),
            _ => return None,
        };
        let fluent = self.object_fluent(written)?;
        Some(match self.object_value(value, fluent.predicate, written.name)? {
            Value::Term(value) => Formula::Literal { atom: with_value(fluent, value), positive },
            Value::Undefined => {
                self.variable_for(fluent);
                quantified(&std::mem::take(&mut self.scope.lookups), None, !positive)
            }
        })
    }

    pub(super) fn assignment(&mut self, written: &syntax::Atom, value: &Expression) -> Option<Assignment> {
        let fluent = self.object_fluent(written)?;
        let (function, target_lookup_count) = (fluent.predicate, self.scope.lookups.len());
        self.note_change(function, written.span);
        let addition = match self.object_value(value, function, written.name)? {
            Value::Term(value) => {
                self.require_values_of(function, value, written.name);
                Some(Change::Literal { atom: with_value(fluent.clone(), value), positive: true })
            }
            Value::Undefined => {
                self.object_functions.ever_undefined.insert(function);
                None
            }
        };
        let type_id = self.object_signature(function).1;
        let old_value = self.scope.variables.push(Variable { name: "?value".to_owned(), type_id });
        let deletion = Change::Literal { atom: with_value(fluent, Term::Variable(old_value)), positive: false };
        Some(Assignment { deletion, old_value, target_lookup_count, addition })
    }

    /// Unlike an argument, a value that is assigned may not have a wider type: no lookup would find it.
    fn require_values_of(&mut self, function: PredicateId, value: Term, owner: Token) {
        let Term::Variable(variable) = value else { return };
        let (Variable { name, type_id }, result) = (&self.scope.variables[variable], self.object_signature(function).1);
        let [given, allowed] = [*type_id, result].map(|type_id| &self.model.types[type_id]);
        let fits = |object| allowed.objects.binary_search(object).is_ok();
        // A type that has none of the values is reported as any other argument is.
        if given.objects.iter().any(fits) && !given.objects.iter().all(fits) {
            let (given, allowed, word) = (&given.name, &allowed.name, self.word(owner));
            let message =
                format!("`{name}` has the type `{given}`, but the values of `{word}` have the type `{allowed}`");
            self.findings.report(Code::WrongType, owner.span, message);
        }
    }
}
