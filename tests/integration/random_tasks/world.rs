//! What a task means, straight from the definitions. It shares nothing with the planner.

use std::cmp::Ordering;
use std::ops::Not;

use super::syntax::{
    Call, Change, DERIVED_PREDICATES, Duration, Effect, Expression, Formula, Moment, PREDICATES, Task, Term, Type,
};

const MOST_OBJECTS: usize = 3;
/// The place of each predicate's atoms in a bit set, and of each function's fluents in an array.
const FIRST_ATOMS: [usize; 9] = [0, 1, 2, 3, 6, 9, 18, 27, 30];
const FIRST_FLUENTS: [usize; 3] = [0, 1, 4];
const FIRST_OBJECT_FLUENTS: [usize; 3] = [0, 1, 4];
const DERIVED_ATOMS: u64 = 0b1111 << 27;
/// In a set of what is read or written, the fluents follow the atoms from this bit on.
const FIRST_FLUENT_BIT: usize = 32;
/// One bit stands for all object fluents, and any call that has one as an argument may use anything.
const OBJECT_FLUENTS: u64 = 1 << 48;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct State {
    atoms: u64,
    /// The bits of each defined value.
    values: [Option<u64>; 7],
    objects: [Option<u8>; 7],
}

/// An action's number and its arguments.
#[derive(Clone)]
pub struct Instance(pub usize, pub Vec<usize>);

#[derive(Clone, Copy)]
pub enum Event<'a> {
    Start(&'a Instance),
    /// With what [`Task::armed_effects`] gave at the start.
    End(&'a Instance, u64),
    Timed(&'a Change),
}

/// In any state.
fn atom_bits(atom: &Call, objects: &[usize]) -> u64 {
    State::default().bit(atom, objects).unwrap_or(u64::MAX)
}

/// In any state.
fn fluent_bits(fluent: &Call, objects: &[usize]) -> u64 {
    State::default().slot(fluent, objects).map_or(u64::MAX, |slot| 1 << (FIRST_FLUENT_BIT + slot))
}

/// What a change may read, add and delete.
fn footprint_of(change: &Change, objects: &[usize]) -> [u64; 3] {
    let nested = |bits: u64| if bits == u64::MAX { OBJECT_FLUENTS } else { 0 };
    match change {
        Change::Literal(atom, true) => [nested(atom_bits(atom, objects)), atom_bits(atom, objects), 0],
        Change::Literal(atom, false) => [nested(atom_bits(atom, objects)), 0, atom_bits(atom, objects)],
        Change::Update(_, fluent, value) => {
            [fluent_bits(fluent, objects) | fluents_in(value, objects), fluent_bits(fluent, objects), 0]
        }
        Change::Assign(..) => [OBJECT_FLUENTS, OBJECT_FLUENTS, 0],
    }
}

fn fluents_in(expression: &Expression, objects: &[usize]) -> u64 {
    match expression {
        Expression::Number(_) => 0,
        Expression::Fluent(fluent) => fluent_bits(fluent, objects),
        Expression::Function(_, operands) => operands.iter().fold(0, |all, it| all | fluents_in(it, objects)),
        Expression::Binary(_, sides) => fluents_in(&sides[0], objects) | fluents_in(&sides[1], objects),
    }
}

/// With the tolerance that the manual gives.
fn compare(left: f64, right: f64) -> Ordering {
    let tolerance = (1e-15 * left.abs().min(right.abs())).clamp(1e-9, 1e-4);
    if (left - right).abs() < tolerance { Ordering::Equal } else { left.total_cmp(&right) }
}

/// A disjunction if one true part is `decisive`, and a conjunction if one false part is.
fn junction(decisive: bool, parts: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut whole = Some(!decisive);
    for part in parts {
        match part {
            Some(truth) if truth == decisive => return part,
            Some(_) => {}
            None => whole = None,
        }
    }
    whole
}

fn extended(objects: &[usize], object: usize) -> Vec<usize> {
    [objects, &[object]].concat()
}

impl State {
    /// `None` if it is undefined, as for the next three.
    fn object(&self, term: &Term, objects: &[usize]) -> Option<usize> {
        match term {
            Term::Variable(position) => Some(objects[*position]),
            Term::Object(object) => Some(*object),
            Term::Fluent(fluent) => {
                self.objects[self.place(FIRST_OBJECT_FLUENTS[fluent.0], fluent, objects)?].map(usize::from)
            }
            Term::Undefined => None,
        }
    }

    fn place(&self, first: usize, call: &Call, objects: &[usize]) -> Option<usize> {
        let offset =
            call.1.iter().try_fold(0, |offset, term| Some(offset * MOST_OBJECTS + self.object(term, objects)?));
        Some(first + offset?)
    }

    fn bit(&self, atom: &Call, objects: &[usize]) -> Option<u64> {
        Some(1 << self.place(FIRST_ATOMS[atom.0], atom, objects)?)
    }

    fn slot(&self, fluent: &Call, objects: &[usize]) -> Option<usize> {
        self.place(FIRST_FLUENTS[fluent.0], fluent, objects)
    }

    /// Whether a value is so large that the planner's tolerance in comparisons may show.
    pub fn has_huge_value(&self) -> bool {
        self.values.iter().flatten().any(|&bits| f64::from_bits(bits).abs() > 1e9)
    }

    pub fn value(&self, expression: &Expression, objects: &[usize]) -> Option<f64> {
        match expression {
            Expression::Number(number) => Some(*number),
            Expression::Fluent(fluent) => self.values[self.slot(fluent, objects)?].map(f64::from_bits),
            Expression::Function(name, operands) => {
                let operands: Vec<f64> = operands.iter().map(|it| self.value(it, objects)).collect::<Option<_>>()?;
                let value = match *name {
                    "abs" => operands[0].abs(),
                    "sqrt" => operands[0].sqrt(),
                    "min" => operands[0].min(operands[1]),
                    "max" => operands[0].max(operands[1]),
                    _ => operands[0].powf(operands[1]),
                };
                value.is_finite().then_some(value)
            }
            Expression::Binary(operator, sides) => {
                let (left, right) = (self.value(&sides[0], objects)?, self.value(&sides[1], objects)?);
                let value = match operator {
                    '+' => left + right,
                    '-' => left - right,
                    '*' => left * right,
                    _ => left / right,
                };
                value.is_finite().then_some(value)
            }
        }
    }
}

impl Task {
    pub fn tuples(&self, types: &[Type]) -> Vec<Vec<usize>> {
        types.iter().fold(vec![Vec::new()], |tuples, &kind| {
            tuples.iter().flat_map(|tuple| self.objects(kind).map(|object| extended(tuple, object))).collect()
        })
    }

    /// Every ground atom of a predicate, or fluent of a function.
    pub fn calls(&self, symbol: usize, arity: usize) -> Vec<Call> {
        let call = |tuple: Vec<usize>| Call(symbol, tuple.into_iter().map(Term::Object).collect());
        self.tuples(&vec![Type::Thing; arity]).into_iter().map(call).collect()
    }

    pub fn initial_state(&self) -> State {
        let mut state = State::default();
        self.initial_atoms.iter().for_each(|atom| state.atoms |= atom_bits(atom, &[]));
        for (fluent, value) in &self.initial_values {
            state.values[state.slot(fluent, &[]).unwrap()] = Some(value.to_bits());
        }
        for (fluent, value) in &self.initial_objects {
            let place = state.place(FIRST_OBJECT_FLUENTS[fluent.0], fluent, &[]).unwrap();
            state.objects[place] = state.object(value, &[]).map(|object| object as u8);
        }
        self.derive(state)
    }

    fn derive(&self, mut state: State) -> State {
        state.atoms &= !DERIVED_ATOMS;
        for (predicate, body) in DERIVED_PREDICATES.into_iter().zip(&self.rules) {
            let heads = self.calls(predicate, PREDICATES[predicate].1);
            let is_new = |head: &&Call, state: &State| {
                let objects: Vec<usize> = head.1.iter().filter_map(|term| state.object(term, &[])).collect();
                state.atoms & atom_bits(head, &[]) == 0 && self.holds(body, &objects, state)
            };
            while let Some(head) = heads.iter().find(|head| is_new(head, &state)) {
                state.atoms |= atom_bits(head, &[]);
            }
        }
        state
    }

    pub fn holds(&self, formula: &Formula, objects: &[usize], state: &State) -> bool {
        self.truth(formula, objects, state) == Some(true)
    }

    /// Kleene's three-valued logic: a comparison with an undefined value is neither true nor false.
    fn truth(&self, formula: &Formula, objects: &[usize], state: &State) -> Option<bool> {
        let truth = |part| self.truth(part, objects, state);
        let truth_with = |body, object| self.truth(body, &extended(objects, object), state);
        match formula {
            Formula::Atom(atom) => Some(state.bit(atom, objects).is_some_and(|bit| state.atoms & bit != 0)),
            Formula::Equal(left, right) => {
                let value = state.object(left, objects);
                Some(value == state.object(right, objects) && (value.is_some() || *right == Term::Undefined))
            }
            Formula::Compare(relation, left, right) => {
                Some(relation.contains(match compare(state.value(left, objects)?, state.value(right, objects)?) {
                    Ordering::Less => '<',
                    Ordering::Equal => '=',
                    Ordering::Greater => '>',
                }))
            }
            Formula::Not(inner) => truth(inner).map(bool::not),
            Formula::And(parts) => junction(false, parts.iter().map(truth)),
            Formula::Or(parts) => junction(true, parts.iter().map(truth)),
            Formula::Imply(sides) => junction(true, [truth(&sides[0]).map(bool::not), truth(&sides[1])]),
            Formula::Exists(_, kind, body) => junction(true, self.objects(*kind).map(|it| truth_with(body, it))),
            Formula::Forall(_, kind, body) => junction(false, self.objects(*kind).map(|it| truth_with(body, it))),
        }
    }

    pub fn is_goal(&self, state: &State) -> bool {
        self.goal.iter().all(|goal| self.holds(goal, &[], state))
    }

    pub fn allows(&self, Instance(action, objects): &Instance, moment: Moment, state: &State) -> bool {
        self.actions[*action]
            .conditions
            .iter()
            .all(|(at, formula)| *at != moment || self.holds(formula, objects, state))
    }

    /// The least and greatest duration, if they are defined. `Some(None)` for an instantaneous action.
    pub fn durations(&self, Instance(action, objects): &Instance, state: &State) -> Option<Option<(f64, f64)>> {
        Some(match &self.actions[*action].duration {
            None => None,
            Some(Duration::Between(least, most)) => Some((f64::from(*least), f64::from(*most))),
            Some(Duration::AtEnd(..)) => Some((1.0, 3.0)),
            Some(Duration::Exactly(value)) => Some(state.value(value, objects).map(|value| (value, value))?),
        })
    }

    /// Whether a step of this duration may end after this state.
    pub fn may_end(&self, Instance(action, objects): &Instance, duration: f64, state: &State) -> bool {
        let Some(Duration::AtEnd(relation, bound)) = &self.actions[*action].duration else { return true };
        state.value(bound, objects).is_some_and(|bound| {
            (*relation == ">=" || duration <= bound + 1e-6) && (*relation == "<=" || duration >= bound - 1e-6)
        })
    }

    /// Calls `visit` with each effect under each object of its quantifier, and a bit that stands for the two.
    fn for_each_effect(&self, instance: &Instance, mut visit: impl FnMut(&Effect, &[usize], u64)) {
        for (position, effect) in self.actions[instance.0].effects.iter().enumerate() {
            match effect.quantified {
                None => visit(effect, &instance.1, 1 << (position * MOST_OBJECTS)),
                Some(kind) => self.objects(kind).for_each(|object| {
                    visit(effect, &extended(&instance.1, object), 1 << (position * MOST_OBJECTS + object));
                }),
            }
        }
    }

    /// The end effects whose `at start` conditions hold.
    pub fn armed_effects(&self, instance: &Instance, state: &State) -> u64 {
        let mut armed = 0;
        self.for_each_effect(instance, |effect, objects, bit| {
            if let (Some((Moment::Start, condition)), Moment::End) = (&effect.condition, effect.at) {
                armed |= if self.holds(condition, objects, state) { bit } else { 0 };
            }
        });
        armed
    }

    /// The state after simultaneous events: all read the old state, then deletes apply, then adds.
    pub fn happen(&self, events: &[Event], state: &State) -> Option<State> {
        let (mut next, mut adds, mut is_defined) = (*state, 0, true);
        // Only increases and decreases may share a fluent.
        let mut is_additive = [None; 7];
        let mut assigned = [None; 7];
        let mut change = |change: &Change, objects: &[usize]| match change {
            Change::Literal(atom, truth) => match state.bit(atom, objects) {
                Some(bit) if *truth => adds |= bit,
                Some(bit) => next.atoms &= !bit,
                None => is_defined = false,
            },
            Change::Assign(fluent, term) => {
                let Some(place) = state.place(FIRST_OBJECT_FLUENTS[fluent.0], fluent, objects) else {
                    return is_defined = false;
                };
                // An object wins over `undefined`.
                let (earlier, value) = (assigned[place], state.object(term, objects).map(|object| object as u8));
                is_defined &= *term == Term::Undefined || value.is_some() && earlier.is_none_or(|it| Some(it) == value);
                assigned[place] = earlier.or(value);
                next.objects[place] = assigned[place];
            }
            Change::Update(update, fluent, value) => {
                let Some(slot) = state.slot(fluent, objects) else { return is_defined = false };
                let target = &mut next.values[slot];
                let new = state.value(value, objects).and_then(|value| match *update {
                    "assign" => Some(value),
                    "increase" => Some(f64::from_bits((*target)?) + value),
                    "decrease" => Some(f64::from_bits((*target)?) - value),
                    _ => Some(f64::from_bits((*target)?) * value),
                });
                let adds_up = update.ends_with("crease");
                let earlier = is_additive[slot].replace(adds_up);
                is_defined &= new.is_some_and(f64::is_finite) && earlier.is_none_or(|earlier| earlier && adds_up);
                *target = new.map(|new| (new + 0.0).to_bits());
            }
        };
        for &event in events {
            let (instance, moment, armed) = match event {
                Event::Start(instance) => (instance, Moment::Start, 0),
                Event::End(instance, armed) => (instance, Moment::End, armed),
                Event::Timed(timed) => {
                    change(timed, &[]);
                    continue;
                }
            };
            self.allows(instance, moment, state).then_some(())?;
            self.for_each_effect(instance, |effect, objects, bit| {
                let fires = |(at, condition): &(Moment, Formula)| {
                    if *at == moment { self.holds(condition, objects, state) } else { armed & bit != 0 }
                };
                if effect.at == moment && effect.condition.as_ref().is_none_or(fires) {
                    change(&effect.change, objects);
                }
            });
        }
        next.atoms |= adds;
        is_defined.then(|| self.derive(next))
    }

    /// Errs towards yes, since no two updates of a fluent commute. An effect whose condition is false in `state` neither
    /// reads nor writes. Without a state, every effect counts.
    pub fn may_interfere(&self, first: Event, second: Event, state: Option<&State>) -> bool {
        let (first, second) = (self.footprint(first, state), self.footprint(second, state));
        let disturbs = |[_, adds, deletes]: [u64; 3], [reads, other_adds, _]: [u64; 3]| {
            (adds | deletes) & reads != 0 || deletes & other_adds != 0
        };
        disturbs(first, second) || disturbs(second, first)
    }

    /// What the event may read, add and delete.
    fn footprint(&self, event: Event, state: Option<&State>) -> [u64; 3] {
        let (instance, moment) = match event {
            Event::Start(instance) => (instance, Moment::Start),
            Event::End(instance, _) => (instance, Moment::End),
            Event::Timed(change) => return footprint_of(change, &[]),
        };
        let conditions = self.actions[instance.0].conditions.iter().filter(|(at, _)| *at == moment);
        let mut reads = conditions.fold(0, |reads, (_, formula)| reads | self.reads(formula, &instance.1));
        if let (Some(Duration::Exactly(value)), Moment::Start) | (Some(Duration::AtEnd(_, value)), Moment::End) =
            (&self.actions[instance.0].duration, moment)
        {
            reads |= fluents_in(value, &instance.1);
        }
        let (mut adds, mut deletes) = (0, 0);
        self.for_each_effect(instance, |effect, objects, _| {
            if let Some((at, condition)) = &effect.condition {
                if *at == moment && state.is_some_and(|state| !self.holds(condition, objects, state)) {
                    return;
                }
                reads |= self.reads(condition, objects);
            }
            if effect.at == moment {
                let [read, added, deleted] = footprint_of(&effect.change, objects);
                (reads, adds, deletes) = (reads | read, adds | added, deletes | deleted);
            }
        });
        [reads, adds, deletes]
    }

    fn reads(&self, formula: &Formula, objects: &[usize]) -> u64 {
        let union = |parts: &[Formula]| parts.iter().fold(0, |reads, part| reads | self.reads(part, objects));
        match formula {
            Formula::Atom(atom) if DERIVED_PREDICATES.contains(&atom.0) => u64::MAX,
            Formula::Atom(atom) => atom_bits(atom, objects),
            Formula::Equal(Term::Fluent(_), _) | Formula::Equal(_, Term::Fluent(_)) => OBJECT_FLUENTS,
            Formula::Equal(..) => 0,
            Formula::Compare(_, left, right) => fluents_in(left, objects) | fluents_in(right, objects),
            Formula::Not(inner) => self.reads(inner, objects),
            Formula::And(parts) | Formula::Or(parts) => union(parts),
            Formula::Imply(sides) => union(&sides[..]),
            Formula::Exists(_, kind, body) | Formula::Forall(_, kind, body) => {
                self.objects(*kind).fold(0, |reads, object| reads | self.reads(body, &extended(objects, object)))
            }
        }
    }
}
