//! What a task means, straight from the definitions. It shares nothing with the planner.

use std::cmp::Ordering;

use super::syntax::{
    Call, Change, DERIVED_PREDICATES, Duration, Effect, Expression, Formula, Moment, PREDICATES, Task, Term, Type,
};

const MOST_OBJECTS: usize = 3;
/// The place of each predicate's atoms in a bit set, and of each function's fluents in an array.
const FIRST_ATOMS: [usize; 9] = [0, 1, 2, 3, 6, 9, 18, 27, 30];
const FIRST_FLUENTS: [usize; 3] = [0, 1, 4];
const DERIVED_ATOMS: u64 = 0b1111 << 27;
/// Stands for all fluents in a set of what is read or written.
const NUMBERS: u64 = 1 << 63;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct State {
    atoms: u64,
    /// The bits of each defined value.
    values: [Option<u64>; 7],
}

/// An action's number and its arguments.
#[derive(Clone)]
pub struct Instance(pub usize, pub Vec<usize>);

#[derive(Clone, Copy)]
pub enum Event<'a> {
    Start(&'a Instance),
    /// With what [`Task::armed_effects`] gave at the start.
    End(&'a Instance, u64),
    TimedLiteral(&'a Call, bool),
}

fn offset(call: &Call, objects: &[usize]) -> usize {
    call.1.iter().fold(0, |offset, &term| offset * MOST_OBJECTS + object(term, objects))
}

fn object(term: Term, objects: &[usize]) -> usize {
    match term {
        Term::Variable(position) => objects[position],
        Term::Object(object) => object,
    }
}

fn bit(atom: &Call, objects: &[usize]) -> u64 {
    1 << (FIRST_ATOMS[atom.0] + offset(atom, objects))
}

fn slot(fluent: &Call, objects: &[usize]) -> usize {
    FIRST_FLUENTS[fluent.0] + offset(fluent, objects)
}

fn extended(objects: &[usize], object: usize) -> Vec<usize> {
    [objects, &[object]].concat()
}

impl State {
    /// Whether a value is so large that the planner's tolerance in comparisons may show.
    pub fn has_huge_value(&self) -> bool {
        self.values.iter().flatten().any(|&bits| f64::from_bits(bits).abs() > 1e9)
    }

    pub fn value(&self, expression: &Expression, objects: &[usize]) -> Option<f64> {
        match expression {
            Expression::Number(number) => Some(*number),
            Expression::Fluent(fluent) => self.values[slot(fluent, objects)].map(f64::from_bits),
            Expression::Binary(operator, sides) => {
                let (left, right) = (self.value(&sides[0], objects)?, self.value(&sides[1], objects)?);
                match operator {
                    '+' => Some(left + right),
                    '-' => Some(left - right),
                    '*' => Some(left * right),
                    _ => (right != 0.0).then(|| left / right),
                }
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
        self.initial_atoms.iter().for_each(|atom| state.atoms |= bit(atom, &[]));
        self.initial_values.iter().for_each(|(fluent, value)| state.values[slot(fluent, &[])] = Some(value.to_bits()));
        self.derive(state)
    }

    fn derive(&self, mut state: State) -> State {
        state.atoms &= !DERIVED_ATOMS;
        for (predicate, body) in DERIVED_PREDICATES.into_iter().zip(&self.rules) {
            let heads = self.calls(predicate, PREDICATES[predicate].1);
            let is_new = |head: &&Call, state: &State| {
                let objects: Vec<usize> = head.1.iter().map(|&term| object(term, &[])).collect();
                state.atoms & bit(head, &[]) == 0 && self.holds(body, &objects, state)
            };
            while let Some(head) = heads.iter().find(|head| is_new(head, &state)) {
                state.atoms |= bit(head, &[]);
            }
        }
        state
    }

    /// Comparisons are never under a negation, where PDDL leaves the meaning of an undefined value open.
    pub fn holds(&self, formula: &Formula, objects: &[usize], state: &State) -> bool {
        let holds_with = |body, object| self.holds(body, &extended(objects, object), state);
        match formula {
            Formula::Atom(atom) => state.atoms & bit(atom, objects) != 0,
            Formula::Equal(left, right) => object(*left, objects) == object(*right, objects),
            Formula::Compare(relation, left, right) => {
                let sides = state.value(left, objects).zip(state.value(right, objects));
                sides.is_some_and(|(left, right)| match left.partial_cmp(&right) {
                    Some(Ordering::Less) => relation.contains('<'),
                    Some(Ordering::Greater) => relation.contains('>'),
                    _ => relation.contains('='),
                })
            }
            Formula::Not(inner) => !self.holds(inner, objects, state),
            Formula::And(parts) => parts.iter().all(|part| self.holds(part, objects, state)),
            Formula::Or(parts) => parts.iter().any(|part| self.holds(part, objects, state)),
            Formula::Imply(sides) => !self.holds(&sides[0], objects, state) || self.holds(&sides[1], objects, state),
            Formula::Exists(_, kind, body) => self.objects(*kind).any(|object| holds_with(body, object)),
            Formula::Forall(_, kind, body) => self.objects(*kind).all(|object| holds_with(body, object)),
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
            Some(Duration::Exactly(value)) => Some(state.value(value, objects).map(|value| (value, value))?),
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
        let mut change = |change: &Change, objects: &[usize]| match change {
            Change::Literal(atom, true) => adds |= bit(atom, objects),
            Change::Literal(atom, false) => next.atoms &= !bit(atom, objects),
            Change::Update(update, fluent, value) => {
                let target = &mut next.values[slot(fluent, objects)];
                let new = state.value(value, objects).and_then(|value| match *update {
                    "assign" => Some(value),
                    "increase" => Some(f64::from_bits((*target)?) + value),
                    "decrease" => Some(f64::from_bits((*target)?) - value),
                    _ => Some(f64::from_bits((*target)?) * value),
                });
                let adds_up = update.ends_with("crease");
                let earlier = is_additive[slot(fluent, objects)].replace(adds_up);
                is_defined &= new.is_some() && earlier.is_none_or(|earlier| earlier && adds_up);
                *target = new.map(|new| (new + 0.0).to_bits());
            }
        };
        for &event in events {
            let (instance, moment, armed) = match event {
                Event::Start(instance) => (instance, Moment::Start, 0),
                Event::End(instance, armed) => (instance, Moment::End, armed),
                Event::TimedLiteral(atom, truth) => {
                    change(&Change::Literal(atom.clone(), truth), &[]);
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

    /// Errs towards yes: it counts every effect, whether or not it fires, and all fluents as one.
    pub fn may_interfere(&self, first: Event, second: Event) -> bool {
        let (first, second) = (self.footprint(first), self.footprint(second));
        let disturbs = |[_, adds, deletes]: [u64; 3], [reads, other_adds, _]: [u64; 3]| {
            (adds | deletes) & reads != 0 || deletes & other_adds != 0
        };
        disturbs(first, second) || disturbs(second, first)
    }

    /// What the event may read, add and delete.
    fn footprint(&self, event: Event) -> [u64; 3] {
        let (instance, moment) = match event {
            Event::Start(instance) => (instance, Moment::Start),
            Event::End(instance, _) => (instance, Moment::End),
            Event::TimedLiteral(atom, true) => return [0, bit(atom, &[]), 0],
            Event::TimedLiteral(atom, false) => return [0, 0, bit(atom, &[])],
        };
        let conditions = self.actions[instance.0].conditions.iter().filter(|(at, _)| *at == moment);
        let mut reads = conditions.fold(NUMBERS, |reads, (_, formula)| reads | self.reads(formula, &instance.1));
        let (mut adds, mut deletes) = (0, 0);
        self.for_each_effect(instance, |effect, objects, _| {
            reads |= effect.condition.as_ref().map_or(0, |(_, condition)| self.reads(condition, objects));
            match &effect.change {
                _ if effect.at != moment => {}
                Change::Literal(atom, true) => adds |= bit(atom, objects),
                Change::Literal(atom, false) => deletes |= bit(atom, objects),
                Change::Update(..) => adds |= NUMBERS,
            }
        });
        [reads, adds, deletes]
    }

    fn reads(&self, formula: &Formula, objects: &[usize]) -> u64 {
        let union = |parts: &[Formula]| parts.iter().fold(0, |reads, part| reads | self.reads(part, objects));
        match formula {
            Formula::Atom(atom) if DERIVED_PREDICATES.contains(&atom.0) => u64::MAX,
            Formula::Atom(atom) => bit(atom, objects),
            Formula::Equal(..) | Formula::Compare(..) => 0,
            Formula::Not(inner) => self.reads(inner, objects),
            Formula::And(parts) | Formula::Or(parts) => union(parts),
            Formula::Imply(sides) => union(&sides[..]),
            Formula::Exists(_, kind, body) | Formula::Forall(_, kind, body) => {
                self.objects(*kind).fold(0, |reads, object| reads | self.reads(body, &extended(objects, object)))
            }
        }
    }
}
