//! The initial state, and what changes it at fixed times.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Checker;
use super::expression::constant;
use super::object_fluents::Value;
use super::undeclared::Category;
use crate::base::time::{MAX_TIME, Time};
use crate::pddl::code::Code;
use crate::pddl::model::{Expression, GroundAtom, GroundFluent, ObjectId, Term, TimedFluent, TimedLiteral, Update};
use crate::pddl::source::Span;
use crate::pddl::syntax::{self, Body, Fact, Section};
use crate::pddl::token::{Kind, Token};

/// A timed literal this little before 0 is simultaneous with a step at 0, for VAL at its usual tolerance of 0.001.
const SIMULTANEOUS: f64 = 0.0001;

/// Finds repeats and contradictions among the facts. The tables hold positions in the model's lists.
#[derive(Default)]
struct Facts {
    atoms: HashTable<usize>,
    values: HashTable<usize>,
    negated: Vec<(GroundAtom, Span)>,
    timed: FxHashMap<(Time, GroundAtom), bool>,
    /// For each object fluent, as an atom without the value, the position of its initial atom.
    objects: FxHashMap<GroundAtom, usize>,
    timed_fluents: Vec<(TimedFluent, Span)>,
}

/// No variable is in scope in `:init`, so every term that was resolved is an object.
fn objects(terms: Vec<Term>) -> Vec<ObjectId> {
    let object = |term| match term {
        Term::Object(object) => Some(object),
        Term::Variable(_) => None,
    };
    terms.into_iter().filter_map(object).collect()
}

impl Checker<'_, '_> {
    pub(super) fn check_init<'s>(&mut self, sections: impl Iterator<Item = &'s Section>) {
        let mut facts = Facts::default();
        for section in sections {
            if let Body::Init(written) = &section.body {
                self.model.places.init = Some(section.head.span);
                written.iter().for_each(|fact| self.fact(fact, None, &mut facts));
            }
        }
        for (atom, span) in &facts.negated {
            let is_same = |&index: &usize| self.model.initial_atoms[index] == *atom;
            if facts.atoms.find(FxBuildHasher.hash_one(atom), is_same).is_some() {
                self.findings.report(Code::ContradictoryInit, *span, "this fact is listed as both true and false");
            }
        }
        self.model.timed_literals.sort_by_key(|literal| literal.time);
        self.apply_past_literals();
        self.start_total_cost_at_zero();
        self.add_timed_fluents(facts.timed_fluents);
    }

    /// Timed literals from before time 0 have taken place, in their order, when the plan starts.
    fn apply_past_literals(&mut self) {
        let model = &mut self.model;
        let count = model.timed_literals.partition_point(|literal| literal.time < Time::ZERO);
        if count == 0 {
            return;
        }
        let mut last_values = BTreeMap::new();
        for literal in model.timed_literals.drain(..count) {
            last_values.insert(literal.atom, literal.positive);
        }
        model.initial_atoms.retain(|atom| !last_values.contains_key(atom));
        model.initial_atoms.extend(last_values.into_iter().filter(|&(_, is_true)| is_true).map(|(atom, _)| atom));
    }

    fn fact(&mut self, fact: &Fact, time: Option<Time>, facts: &mut Facts) {
        match fact {
            Fact::And(parts) => parts.iter().for_each(|part| self.fact(part, time, facts)),
            Fact::Literal(atom, positive) => self.initial_literal(atom, *positive, time, facts),
            Fact::Value(sign, _) if sign.kind == Kind::Comparison && self.word(*sign) != "=" => {
                let hint = "give the fluent a value with `=`";
                self.findings.report_hint(Code::Syntax, sign.span, "a comparison cannot be an initial fact", hint);
            }
            Fact::Value(sign, sides)
                if self.update(*sign) == Update::Assign && self.object_functions.find(sides.0.name).is_some() =>
            {
                self.initial_object(&sides.0, &sides.1, time, facts);
            }
            Fact::Value(sign, sides) => {
                let (written, update) = (&sides.0, self.update(*sign));
                self.model.is_beyond_val |= sign.kind == Kind::Update;
                match (self.given_value(written, &sides.1, time.is_some()), time) {
                    (Some((fluent, value)), None) => self.initial_value(fluent, value, written.span, facts),
                    (Some((fluent, value)), Some(time)) => {
                        facts.timed_fluents.push((TimedFluent { time, fluent, update, value }, written.span));
                    }
                    (None, _) => {}
                }
            }
            Fact::Timed(number, inner) => {
                if time.is_some() {
                    self.findings.report(Code::Misplaced, number.span, "this fact already has a time");
                }
                let time = self.time_of_fact(*number);
                self.fact(inner, Some(time), facts);
            }
        }
    }

    fn time_of_fact(&mut self, number: Token) -> Time {
        let at = self.number(number).unwrap_or_default();
        if at.abs() > MAX_TIME {
            let message = format!("the time of a fact must be from 0 to {MAX_TIME:e}");
            self.findings.report(Code::BadNumber, number.span, message);
        } else if at < -SIMULTANEOUS {
            let message = "this time is negative, so the change has been made when the plan starts";
            self.findings.report(Code::Nonstandard, number.span, message);
        } else if at < 0.0 {
            self.findings.report(Code::Nonstandard, number.span, "this time is negative, and is read as 0");
            return Time::ZERO;
        }
        Time::from_units(at)
    }

    fn initial_literal(&mut self, written: &syntax::Atom, positive: bool, time: Option<Time>, facts: &mut Facts) {
        if self.predicates.find(written.name).is_none() && self.leaves_out(written, Category::Predicate) {
            return;
        }
        let Some(atom) = self.atom(written) else { return };
        let atom = GroundAtom { predicate: atom.predicate, objects: objects(atom.terms) };
        if let Some(time) = time {
            if !self.add_timed_literal(TimedLiteral { time, atom, positive }, written.span, facts) {
                let message = format!("this fact becomes both true and false at time {time}");
                self.findings.report(Code::ContradictoryInit, written.span, message);
            }
        } else if !positive {
            facts.negated.push((atom, written.span));
        } else if self.may_set(atom.predicate, written.span) {
            let atoms = &mut self.model.initial_atoms;
            let hash = FxBuildHasher.hash_one(&atom);
            if facts.atoms.find(hash, |&index| atoms[index] == atom).is_none() {
                facts.atoms.insert_unique(hash, atoms.len(), |&index| FxBuildHasher.hash_one(&atoms[index]));
                atoms.push(atom);
            }
        }
    }

    /// Returns whether it agrees with the earlier ones.
    fn add_timed_literal(&mut self, literal: TimedLiteral, span: Span, facts: &mut Facts) -> bool {
        self.note_change(literal.atom.predicate, span);
        self.model.places.timed_literals.push((literal.time, literal.atom.clone(), span));
        let Some(earlier) = facts.timed.insert((literal.time, literal.atom.clone()), literal.positive) else {
            self.model.timed_literals.push(literal);
            return true;
        };
        earlier == literal.positive
    }

    fn initial_object(
        &mut self,
        written: &syntax::Atom,
        value: &syntax::Expression,
        time: Option<Time>,
        facts: &mut Facts,
    ) {
        let Some(fluent) = self.object_fluent(written) else { return };
        let fluent = GroundAtom { predicate: fluent.predicate, objects: objects(fluent.terms) };
        let value = match self.object_value(value, fluent.predicate, written.name) {
            Some(Value::Term(Term::Object(object))) => Some(object),
            Some(Value::Undefined) => None,
            _ => return,
        };
        let with_value = |value| GroundAtom { objects: [&fluent.objects[..], &[value]].concat(), ..fluent };
        if let Some(time) = time {
            if value.is_none() {
                self.object_functions.ever_undefined.insert(fluent.predicate);
            }
            let values = self.model.types[self.object_signature(fluent.predicate).1].objects.clone();
            if !self.may_copy(values.len() * size_of::<TimedLiteral>(), written.span) {
                return;
            }
            let literal = |object| TimedLiteral { time, atom: with_value(object), positive: Some(object) == value };
            if !values.into_iter().all(|object| self.add_timed_literal(literal(object), written.span, facts)) {
                let message = format!("this fluent is changed in two ways at time {time}");
                self.findings.report(Code::ContradictoryInit, written.span, message);
            }
        } else if let Some(atom) = value.map(with_value) {
            let atoms = &mut self.model.initial_atoms;
            let position = *facts.objects.entry(fluent).or_insert(atoms.len());
            if position == atoms.len() {
                atoms.push(atom);
            } else if atoms[position] != atom {
                atoms[position] = atom;
                self.findings.report(
                    Code::RepeatedValue,
                    written.span,
                    "this fluent is given two values; the last counts",
                );
            }
        }
    }

    fn given_value(
        &mut self,
        written: &syntax::Atom,
        value: &syntax::Expression,
        is_timed: bool,
    ) -> Option<(GroundFluent, f64)> {
        if self.leaves_out(written, Category::Function) {
            return None;
        }
        let (Some(fluent), Some(value)) = (self.fluent(written), self.expression(value)) else { return None };
        if is_timed && value.has_operand(&mut |operand| matches!(operand, Expression::Fluent(_))) {
            let message = "a timed initial fluent whose value depends on a fluent is not supported";
            self.findings.report(Code::Unsupported, written.span, message);
            return None;
        }
        let (fluent, value) =
            (GroundFluent { function: fluent.function, objects: objects(fluent.terms) }, constant(&value));
        if value.is_nan() {
            self.findings.report(Code::BadNumber, written.span, "the initial value of a fluent must be a number");
            return None;
        }
        Some((fluent, value))
    }

    fn initial_value(&mut self, fluent: GroundFluent, value: f64, span: Span, facts: &mut Facts) {
        let values = &mut self.model.initial_values;
        let hash = FxBuildHasher.hash_one(&fluent);
        match facts.values.find(hash, |&index| values[index].0 == fluent).copied() {
            None => {
                facts.values.insert_unique(hash, values.len(), |&index| FxBuildHasher.hash_one(&values[index].0));
                values.push((fluent, value));
            }
            Some(index) if values[index].1 == value => {}
            Some(index) => {
                let message =
                    format!("this fluent is given two values, {} and {value}; the last counts", values[index].1);
                self.findings.report(Code::RepeatedValue, span, message);
                values[index].1 = value;
            }
        }
    }

    /// Without a value it would make every action that has a cost inapplicable, which no author means.
    fn start_total_cost_at_zero(&mut self) {
        let model = &mut self.model;
        let total_cost =
            model.functions.enumerate().find(|(_, function)| function.name == "total-cost" && function.arity == 0);
        if let Some((function, _)) = total_cost
            && !model.initial_values.iter().any(|(fluent, _)| fluent.function == function)
        {
            model.initial_values.push((GroundFluent { function, objects: Vec::new() }, 0.0));
        }
    }
}
