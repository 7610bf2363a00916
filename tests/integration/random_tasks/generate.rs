//! Random tasks, dense enough in interactions that a few steps show a planner's mistakes.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::syntax::{
    Action, Call, Change, DERIVED_PREDICATES, Duration, Effect, Expression, FUNCTIONS, Formula, Moment,
    OBJECT_FUNCTIONS, PREDICATES, STATIC_FUNCTION, STATIC_OBJECT_FUNCTION, STATIC_PREDICATE, Task, Term, Type,
};
use super::world::State;

#[derive(Clone, Copy, Debug)]
pub struct Features {
    pub adl: bool,
    pub time: bool,
    pub numbers: bool,
    pub derived: bool,
    /// What a reading of PDDL easily gets wrong: steps of no duration, undefined values under negation, tiny amounts,
    /// and the cases in which VAL is stricter than the validator.
    pub corners: bool,
    /// With numbers: `abs` and its like, and with time too, timed fluents and duration constraints `at end`.
    pub extensions: bool,
    pub object_fluents: bool,
}

// The fractions are powers of two, so that brute force adds them exactly.
const LARGE: f64 = 1e6;
/// Below a millionth.
const TINY: f64 = 1.0 / (1 << 21) as f64;
/// VAL takes values this close to be equal, and the validator does not.
const NEAR: f64 = 1.0 / (1 << 14) as f64;

pub struct Generator {
    random: ChaCha8Rng,
    features: Features,
    object_count: usize,
    /// The predicates that actions change.
    changing: Vec<usize>,
    /// The derived predicates that may be mentioned, even under a negation.
    derived: Vec<usize>,
}

impl Generator {
    pub fn new(seed: u64, features: Features) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut changing: Vec<usize> = (0..STATIC_PREDICATE).collect();
        changing.shuffle(&mut random);
        changing.truncate(random.random_range(3..=STATIC_PREDICATE));
        let object_count = if features.time || random.random_bool(0.6) { 2 } else { 3 };
        Self { random, features, object_count, changing, derived: Vec::new() }
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// Draws no random number unless corners are asked for.
    fn corner(&mut self, probability: f64) -> bool {
        self.features.corners && self.chance(probability)
    }

    /// Likewise.
    fn extension(&mut self, probability: f64) -> bool {
        self.features.extensions && self.features.numbers && self.chance(probability)
    }

    /// Likewise.
    fn object_fluent(&mut self, probability: f64) -> bool {
        self.features.object_fluents && self.chance(probability)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items.choose(&mut self.random).unwrap().clone()
    }

    fn several<T>(&mut self, counts: &[usize], mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.pick(counts)).map(|_| make(self)).collect()
    }

    /// A task without a goal.
    pub fn task(&mut self) -> Task {
        let mut task = Task { object_count: self.object_count, ..Task::default() };
        self.derived.clear();
        if self.features.derived {
            let [recursive, upper] = DERIVED_PREDICATES;
            let step = [self.literal(2), Formula::Atom(Call(recursive, vec![Term::Variable(1)]))];
            let step = Formula::Exists(1, Type::Thing, Box::new(Formula::And(step.into())));
            task.rules.push(Formula::Or(vec![self.formula(1, 1), step]));
            self.derived.push(recursive);
            task.rules.push(self.formula(0, 2));
            self.derived.push(upper);
        }
        task.actions = self.several(&[3, 4, 5], Self::action);
        for (predicate, &(_, arity)) in PREDICATES.iter().enumerate().take(STATIC_PREDICATE + 1) {
            let density = if predicate == STATIC_PREDICATE { 0.7 } else { 0.45 };
            let atoms = task.calls(predicate, arity);
            task.initial_atoms.extend(atoms.into_iter().filter(|_| self.chance(density)));
        }
        if self.features.numbers || self.features.time || self.features.corners {
            let fluents = FUNCTIONS.iter().enumerate().flat_map(|(function, &(_, arity))| task.calls(function, arity));
            let values = fluents.map(|fluent| (fluent.clone(), self.initial_value(&fluent)));
            task.initial_values = values.filter(|(_, value)| !value.is_nan()).collect();
        }
        if self.features.time {
            let times: Vec<u32> = [2, 3, 5].into_iter().filter(|_| self.chance(0.15)).collect();
            task.timed_changes = times.into_iter().map(|time| (time, self.timed_literal())).collect();
            if self.corner(0.15) {
                task.timed_changes.insert(0, (0, self.timed_literal()));
            }
            for time in [1, 2, 4, 6] {
                if self.extension(0.45) {
                    let change = self.timed_fluent(&task);
                    task.timed_changes.push((time, change));
                } else if self.object_fluent(0.1) {
                    let value = self.plain_term(0);
                    task.timed_changes.push((time, Change::Assign(Call(0, Vec::new()), value)));
                }
            }
        }
        if self.features.object_fluents {
            let undefined = self.pick(&[0.0, 0.25]);
            for (function, &(_, arity)) in OBJECT_FUNCTIONS.iter().enumerate() {
                for fluent in task.calls(function, arity) {
                    let value = if self.chance(undefined) { Term::Undefined } else { self.plain_term(0) };
                    task.initial_objects.push((fluent, value));
                }
            }
        }
        task
    }

    fn timed_literal(&mut self) -> Change {
        let predicate = self.pick(&self.changing.clone());
        Change::Literal(self.plain_call(predicate, PREDICATES[predicate].1, 0), self.chance(0.5))
    }

    /// It may change `k`, which no action does.
    fn timed_fluent(&mut self, task: &Task) -> Change {
        let function = self.random.random_range(0..FUNCTIONS.len());
        let fluent = self.plain_call(function, FUNCTIONS[function].1, 0);
        let is_defined = task.initial_values.iter().any(|(other, _)| *other == fluent);
        let update = if is_defined { self.pick(&["assign", "assign", "increase", "decrease"]) } else { "assign" };
        Change::Update(update, fluent, Expression::Number(self.pick(&[0.0, 0.5, 1.0, 2.0, 3.0])))
    }

    /// NaN leaves the fluent undefined.
    fn initial_value(&mut self, fluent: &Call) -> f64 {
        if fluent.0 != STATIC_FUNCTION && self.corner(0.3) {
            LARGE
        } else if self.corner(0.3) {
            self.pick(&[0.0, 0.0, f64::NAN])
        } else {
            self.pick(&[0.0, 1.0, 1.0, 2.0, 2.0, 4.0, f64::NAN])
        }
    }

    /// A goal that mostly describes a late one of `endings`, and is sometimes spoilt.
    pub fn goal(&mut self, task: &Task, endings: &[State]) -> Vec<Formula> {
        let initial = task.initial_state();
        let target = self.pick(&endings[endings.len() / 2..]);
        let mut candidates: Vec<Formula> = (0..24).map(|_| self.condition(0)).collect();
        candidates.retain(|candidate| task.holds(candidate, &[], &target));
        let (mut goal, mut lasting): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|it| !task.holds(it, &[], &initial));
        goal.truncate(3);
        lasting.truncate(self.pick(&[0, 1, 2]));
        goal.append(&mut lasting);
        if goal.is_empty() || self.chance(0.35) {
            goal.push(self.condition(0));
        }
        goal.shuffle(&mut self.random);
        goal
    }

    fn action(&mut self) -> Action {
        let parameters = self.several(if self.features.time { &[0, 0, 1, 1, 2] } else { &[0, 1, 1, 2, 2] }, Self::kind);
        let scope = parameters.len();
        let duration = (self.features.time && self.chance(0.85)).then(|| self.duration(scope));
        let (moments, endpoints): (&[Moment], &[Moment]) = match duration {
            Some(_) => (
                &[Moment::Start, Moment::Start, Moment::During, Moment::During, Moment::End],
                &[Moment::Start, Moment::End],
            ),
            None => (&[Moment::Start], &[Moment::Start]),
        };
        let mut conditions = self.several(&[0, 1, 1, 1, 2, 2, 3], |this| (this.pick(moments), this.condition(scope)));
        if duration.is_some() && self.corner(0.4) {
            conditions.push((Moment::During, self.condition(scope)));
        }
        let mut changes = self.several(&[1, 2, 2, 3], |this| {
            let quantified = (this.features.adl && this.chance(0.15)).then(|| this.kind());
            let atom = this.changing_atom(scope + usize::from(quantified.is_some()));
            (quantified, Change::Literal(atom, this.chance(0.7)))
        });
        for (function, chance) in [(0, 0.4), (1, 0.35), (1, 0.1)] {
            if self.features.numbers && self.chance(chance) {
                let update = self.pick(&["increase", "increase", "decrease", "decrease", "assign", "scale-up"]);
                let value = match update {
                    "scale-up" => Expression::Number(2.0),
                    "increase" | "decrease" if self.corner(0.4) => Expression::Number(TINY),
                    _ => self.expression(scope, 1),
                };
                changes.push((None, Change::Update(update, self.call(function, FUNCTIONS[function].1, scope), value)));
            }
        }
        for chance in [0.7, 0.3] {
            if self.object_fluent(chance) {
                let quantified = self.chance(0.15).then(|| self.kind());
                let scope = scope + usize::from(quantified.is_some());
                let function = self.random.random_range(0..STATIC_OBJECT_FUNCTION);
                let fluent = self.call(function, OBJECT_FUNCTIONS[function].1, scope);
                changes.push((quantified, Change::Assign(fluent, self.object_value(scope))));
            }
        }
        let mut effects: Vec<Effect> = Vec::new();
        for (quantified, change) in changes {
            let at = self.pick(endpoints);
            let condition = (self.features.adl && self.chance(0.3))
                .then(|| (self.pick(&[Moment::Start, at]), self.condition(scope + usize::from(quantified.is_some()))));
            effects.push(Effect { quantified, condition, at, change });
        }
        let plain = |at, atom: &Call, truth| Effect {
            quantified: None,
            condition: None,
            at,
            change: Change::Literal(atom.clone(), truth),
        };
        // Using up a condition makes mutex pairs, and giving it back at the end makes a lock.
        for (_, condition) in &conditions {
            if let Formula::Atom(atom) = condition
                && self.changing.contains(&atom.0)
                && self.chance(0.6)
            {
                effects.push(plain(self.pick(endpoints), atom, false));
                effects.extend((duration.is_some() && self.chance(0.3)).then(|| plain(Moment::End, atom, true)));
            }
        }
        // An atom that holds only during a step makes others run inside it.
        if duration.is_some() && self.chance(0.25) {
            let atom = self.changing_atom(scope);
            effects.extend([plain(Moment::Start, &atom, true), plain(Moment::End, &atom, false)]);
        }
        let mut action = Action { parameters, duration, conditions, effects };
        if self.corner(0.25) {
            self.add_needed_atom_twice(&mut action, endpoints);
        }
        if self.features.adl && action.duration.is_some() && self.corner(0.25) {
            self.change_used_atom_conditionally(&mut action, endpoints);
        }
        action
    }

    /// The second add is the same atom, one that may coincide with it, or a conditional effect.
    fn add_needed_atom_twice(&mut self, action: &mut Action, endpoints: &[Moment]) {
        let scope = action.parameters.len();
        let (at, atom) = (self.pick(endpoints), self.changing_atom(scope));
        let again = if self.chance(0.5) { atom.clone() } else { self.call(atom.0, atom.1.len(), scope) };
        let condition = (self.features.adl && self.chance(0.4)).then(|| (at, self.condition(scope)));
        action.conditions.push((at, Formula::Atom(atom.clone())));
        action.effects.push(Effect { quantified: None, condition: None, at, change: Change::Literal(atom, true) });
        action.effects.push(Effect { quantified: None, condition, at, change: Change::Literal(again, true) });
    }

    /// The step uses the atom at the same endpoint, in a condition or in an effect.
    fn change_used_atom_conditionally(&mut self, action: &mut Action, endpoints: &[Moment]) {
        let scope = action.parameters.len();
        let (at, atom) = (self.pick(endpoints), self.changing_atom(scope));
        if self.chance(0.5) {
            action.conditions.push((at, Formula::Atom(atom.clone())));
        } else {
            let change = Change::Literal(atom.clone(), self.chance(0.5));
            action.effects.push(Effect { quantified: None, condition: None, at, change });
        }
        let condition = Some((self.pick(&[Moment::Start, at]), self.condition(scope)));
        action.effects.push(Effect {
            quantified: None,
            condition,
            at,
            change: Change::Literal(atom, self.chance(0.5)),
        });
    }

    /// Fixed, bounded, computed or dependent on the state.
    fn duration_that_may_be_zero(&mut self, scope: usize) -> Duration {
        match self.random.random_range(0..4) {
            0 => Duration::Exactly(Expression::Number(0.0)),
            1 => Duration::Between(0, 2),
            _ => Duration::Exactly(self.fluent(scope)),
        }
    }

    fn duration(&mut self, scope: usize) -> Duration {
        if self.corner(0.45) {
            return self.duration_that_may_be_zero(scope);
        }
        if self.extension(0.2) {
            return Duration::AtEnd(self.pick(&["<=", "<=", "=", ">="]), self.fluent(scope));
        }
        if self.object_fluent(0.25) {
            let fluent = Expression::Fluent(Call(STATIC_FUNCTION, vec![self.nested_term(scope)]));
            return Duration::Exactly(Expression::Binary('+', Box::new([Expression::Number(1.0), fluent])));
        }
        let one_more =
            |fluent| Expression::Binary('+', Box::new([Expression::Number(1.0), Expression::Fluent(fluent)]));
        match self.random.random_range(0..10) {
            0 => Duration::Between(1, 4),
            1 => Duration::Exactly(one_more(self.call(STATIC_FUNCTION, 1, scope))),
            2 if self.features.numbers => {
                let square =
                    Expression::Binary('*', Box::new([0, 0].map(|it| Expression::Fluent(Call(it, Vec::new())))));
                Duration::Exactly(Expression::Binary('+', Box::new([Expression::Number(1.0), square])))
            }
            _ => Duration::Exactly(Expression::Number(self.pick(&[1.0, 1.0, 2.0, 3.0, 4.0]))),
        }
    }

    pub fn kind(&mut self) -> Type {
        self.pick(&[Type::Thing, Type::Thing, Type::Special])
    }

    fn term(&mut self, scope: usize) -> Term {
        if self.object_fluent(0.12) { self.nested_term(scope) } else { self.plain_term(scope) }
    }

    fn nested_term(&mut self, scope: usize) -> Term {
        let function = self.random.random_range(0..OBJECT_FUNCTIONS.len());
        Term::Fluent(self.call(function, OBJECT_FUNCTIONS[function].1, scope))
    }

    fn object_value(&mut self, scope: usize) -> Term {
        if self.chance(0.1) { Term::Undefined } else { self.term(scope) }
    }

    fn plain_call(&mut self, symbol: usize, arity: usize, scope: usize) -> Call {
        Call(symbol, (0..arity).map(|_| self.plain_term(scope)).collect())
    }

    fn plain_term(&mut self, scope: usize) -> Term {
        if scope == 0 || self.chance(0.15) {
            Term::Object(self.random.random_range(0..self.object_count))
        } else {
            Term::Variable(self.random.random_range(0..scope))
        }
    }

    fn call(&mut self, symbol: usize, arity: usize, scope: usize) -> Call {
        Call(symbol, (0..arity).map(|_| self.term(scope)).collect())
    }

    fn changing_atom(&mut self, scope: usize) -> Call {
        let predicate = self.pick(&self.changing.clone());
        self.call(predicate, PREDICATES[predicate].1, scope)
    }

    /// A static one, unless the task has numbers.
    fn fluent(&mut self, scope: usize) -> Expression {
        let function =
            if self.features.numbers { self.random.random_range(0..FUNCTIONS.len()) } else { STATIC_FUNCTION };
        Expression::Fluent(self.call(function, FUNCTIONS[function].1, scope))
    }

    /// Its sides are often equal, nearly equal or undefined, and it is often negated.
    fn close_comparison(&mut self, scope: usize) -> Formula {
        let right = match self.random.random_range(0..6) {
            0 => self.fluent(scope),
            1 => Expression::Binary('/', Box::new([Expression::Number(2.0), self.fluent(scope)])),
            2 | 3 if self.features.numbers => Expression::Number(LARGE + self.pick(&[-1.0, 0.0, 1.0, 2.0]) * TINY),
            _ => Expression::Number(self.pick(&[0.0, 1.0, 2.0]) + self.pick(&[0.0, 0.0, NEAR, -NEAR])),
        };
        let comparison = Formula::Compare(self.pick(&["<", "<=", "=", ">=", ">"]), self.fluent(scope), right);
        if self.chance(0.5) { Formula::Not(Box::new(comparison)) } else { comparison }
    }

    fn literal(&mut self, scope: usize) -> Formula {
        if self.corner(if self.features.numbers { 0.3 } else { 0.06 }) {
            return self.close_comparison(scope);
        }
        let atom = match self.random.random_range(0..12) {
            _ if self.object_fluent(0.35) => Formula::Equal(self.nested_term(scope), self.object_value(scope)),
            0 => Formula::Atom(self.call(STATIC_PREDICATE, 2, scope)),
            1 if self.features.adl && scope > 0 => Formula::Equal(self.term(scope), self.term(scope)),
            2..=6 if !self.derived.is_empty() => {
                let predicate = self.pick(&self.derived.clone());
                Formula::Atom(self.call(predicate, PREDICATES[predicate].1, scope))
            }
            _ => Formula::Atom(self.changing_atom(scope)),
        };
        if self.features.adl && self.chance(0.3) { Formula::Not(Box::new(atom)) } else { atom }
    }

    pub fn condition(&mut self, scope: usize) -> Formula {
        if self.features.numbers && self.chance(0.35) {
            let function = self.random.random_range(0..FUNCTIONS.len());
            let left = Expression::Fluent(self.call(function, FUNCTIONS[function].1, scope));
            let comparison = Formula::Compare(self.pick(&["<", "<=", "=", ">=", ">"]), left, self.expression(scope, 1));
            return if self.features.adl && self.chance(0.2) {
                Formula::Or(vec![comparison, self.literal(scope)])
            } else {
                comparison
            };
        }
        let depth = if self.features.adl { self.pick(&[0, 0, 0, 0, 1, 2]) } else { 0 };
        self.formula(scope, depth)
    }

    fn formula(&mut self, scope: usize, depth: usize) -> Formula {
        let Some(depth) = depth.checked_sub(1) else { return self.literal(scope) };
        match self.random.random_range(0..7) {
            0 => Formula::Not(Box::new(self.formula(scope, depth))),
            1 => Formula::And(self.several(&[2], |this| this.formula(scope, depth))),
            2 | 3 => Formula::Or(self.several(&[2, 3], |this| this.formula(scope, depth))),
            4 => Formula::Imply(Box::new([self.formula(scope, depth), self.formula(scope, depth)])),
            5 => Formula::Exists(scope, self.kind(), Box::new(self.formula(scope + 1, depth))),
            _ => Formula::Forall(scope, self.kind(), Box::new(self.formula(scope + 1, depth))),
        }
    }

    fn expression(&mut self, scope: usize, depth: usize) -> Expression {
        if depth > 0 && self.extension(0.35) {
            let name = self.pick(&["abs", "sqrt", "min", "max", "^"]);
            let difference = Expression::Binary('-', Box::new([self.fluent(scope), self.expression(scope, 0)]));
            let second = matches!(name, "min" | "max" | "^").then(|| self.expression(scope, 0));
            return Expression::Function(name, [difference].into_iter().chain(second).collect());
        }
        match self.random.random_range(0..10) {
            0..=2 => {
                let function = self.random.random_range(0..FUNCTIONS.len());
                Expression::Fluent(self.call(function, FUNCTIONS[function].1, scope))
            }
            3 if depth > 0 => {
                let sides = [self.expression(scope, depth - 1), self.expression(scope, depth - 1)];
                Expression::Binary(self.pick(&['+', '-']), Box::new(sides))
            }
            4 if depth > 0 && self.corner(0.5) => {
                Expression::Binary('/', Box::new([self.expression(scope, depth - 1), self.fluent(scope)]))
            }
            4 if depth > 0 => {
                let sides =
                    [self.expression(scope, depth - 1), Expression::Fluent(self.call(STATIC_FUNCTION, 1, scope))];
                Expression::Binary(self.pick(&['*', '/']), Box::new(sides))
            }
            _ => Expression::Number(self.pick(&[1.0, 1.0, 2.0, 3.0, 0.5])),
        }
    }
}
