//! Small tasks over one fixed vocabulary, and their PDDL text.

use std::fmt::{self, Display};

/// Names and arities. `s` is static. `d` and `e` are derived, and `e` may negate `d`.
pub const PREDICATES: [(&str, usize); 9] =
    [("p", 0), ("q", 0), ("w", 0), ("f", 1), ("g", 1), ("r", 2), ("s", 2), ("d", 1), ("e", 0)];
pub const STATIC_PREDICATE: usize = 6;
pub const DERIVED_PREDICATES: [usize; 2] = [7, 8];
/// `k` is static.
pub const FUNCTIONS: [(&str, usize); 3] = [("x", 0), ("y", 1), ("k", 1)];
pub const STATIC_FUNCTION: usize = 2;
/// Their values are things. `m` is static.
pub const OBJECT_FUNCTIONS: [(&str, usize); 3] = [("h", 0), ("n", 1), ("m", 1)];
pub const STATIC_OBJECT_FUNCTION: usize = 2;

/// Every object is a `thing`, and all but the last are `special`.
#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Thing,
    Special,
}

/// A variable is a position in the list of parameters and enclosing quantifiers.
#[derive(Clone, PartialEq)]
pub enum Term {
    Variable(usize),
    Object(usize),
    Fluent(Call),
    Undefined,
}

/// A position in [`PREDICATES`], [`FUNCTIONS`] or [`OBJECT_FUNCTIONS`], with arguments.
#[derive(Clone, PartialEq)]
pub struct Call(pub usize, pub Vec<Term>);

#[derive(Clone)]
pub enum Expression {
    Number(f64),
    Fluent(Call),
    Binary(char, Box<[Expression; 2]>),
    /// Such as `abs` or `min`.
    Function(&'static str, Vec<Expression>),
}

#[derive(Clone)]
pub enum Formula {
    Atom(Call),
    Equal(Term, Term),
    Compare(&'static str, Expression, Expression),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Imply(Box<[Formula; 2]>),
    Exists(usize, Type, Box<Formula>),
    Forall(usize, Type, Box<Formula>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    Start,
    During,
    End,
}

#[derive(Clone)]
pub enum Change {
    Literal(Call, bool),
    Update(&'static str, Call, Expression),
    Assign(Call, Term),
}

#[derive(Clone)]
pub struct Effect {
    pub quantified: Option<Type>,
    pub condition: Option<(Moment, Formula)>,
    pub at: Moment,
    pub change: Change,
}

#[derive(Clone)]
pub enum Duration {
    Exactly(Expression),
    Between(u32, u32),
    /// From 1 to 3, and in this relation to the value before the end.
    AtEnd(&'static str, Expression),
}

/// Everything in an instantaneous action is at its start.
#[derive(Clone)]
pub struct Action {
    pub parameters: Vec<Type>,
    pub duration: Option<Duration>,
    pub conditions: Vec<(Moment, Formula)>,
    pub effects: Vec<Effect>,
}

#[derive(Clone, Default)]
pub struct Task {
    pub object_count: usize,
    pub actions: Vec<Action>,
    /// Empty, or the bodies of the derived predicates.
    pub rules: Vec<Formula>,
    pub initial_atoms: Vec<Call>,
    pub initial_values: Vec<(Call, f64)>,
    /// A value for each object fluent, unless the task declares none.
    pub initial_objects: Vec<(Call, Term)>,
    /// Timed literals and fluents.
    pub timed_changes: Vec<(u32, Change)>,
    pub goal: Vec<Formula>,
}

impl Task {
    pub fn objects(&self, kind: Type) -> std::ops::Range<usize> {
        0..self.object_count - usize::from(kind == Type::Special)
    }

    pub fn is_temporal(&self) -> bool {
        !self.timed_changes.is_empty() || self.actions.iter().any(|action| action.duration.is_some())
    }

    pub fn has_conditional_effects(&self) -> bool {
        self.actions.iter().flat_map(|action| &action.effects).any(|effect| effect.condition.is_some())
    }

    /// The task with each of its parts left out in turn.
    pub fn without_one_part(&self) -> Vec<Self> {
        fn thin<T>(task: &Task, smaller: &mut Vec<Task>, parts: impl Fn(&mut Task) -> &mut Vec<T>) {
            for position in 0..parts(&mut task.clone()).len() {
                smaller.push(task.clone());
                parts(smaller.last_mut().unwrap()).remove(position);
            }
        }
        let mut smaller = Vec::new();
        thin(self, &mut smaller, |task| &mut task.actions);
        thin(self, &mut smaller, |task| &mut task.goal);
        thin(self, &mut smaller, |task| &mut task.timed_changes);
        for action in 0..self.actions.len() {
            thin(self, &mut smaller, |task| &mut task.actions[action].effects);
            thin(self, &mut smaller, |task| &mut task.actions[action].conditions);
        }
        thin(self, &mut smaller, |task| &mut task.initial_atoms);
        thin(self, &mut smaller, |task| &mut task.initial_values);
        smaller
    }

    pub fn domain(&self) -> String {
        let declare = |&(name, arity): &(&str, usize)| format!("({name} {})", parameters(&vec![Type::Thing; arity]));
        let special = spaced(self.objects(Type::Special).map(Term::Object));
        let object_functions = match self.initial_objects[..] {
            [] => String::new(),
            _ => format!(" - number {} - thing", spaced(OBJECT_FUNCTIONS.iter().map(declare))),
        };
        let mut text = format!(
            "(define (domain random)\n\
             (:requirements :adl :fluents :durative-actions :duration-inequalities :timed-initial-literals \
             :derived-predicates)\n(:types special - thing)\n(:constants {special} - special {} - thing)\n\
             (:predicates {})\n(:functions {}{object_functions})\n",
            Term::Object(self.object_count - 1),
            spaced(PREDICATES.iter().map(declare)),
            spaced(FUNCTIONS.iter().map(declare)),
        );
        for (predicate, body) in DERIVED_PREDICATES.into_iter().zip(&self.rules) {
            text += &format!("(:derived {} {body})\n", declare(&PREDICATES[predicate]));
        }
        for (number, action) in self.actions.iter().enumerate() {
            text += &action.text(number);
        }
        text + ")\n"
    }

    pub fn problem(&self) -> String {
        let values =
            self.initial_values.iter().map(|(fluent, value)| format!("(= {} {value})", fluent.text(&FUNCTIONS)));
        let defined = self.initial_objects.iter().filter(|(_, value)| *value != Term::Undefined);
        let values =
            values.chain(defined.map(|(fluent, value)| format!("(= {} {value})", fluent.text(&OBJECT_FUNCTIONS))));
        let timed = self.timed_changes.iter().map(|(time, change)| format!("(at {time} {})", change.text("=")));
        let facts = self.initial_atoms.iter().map(|atom| literal(atom, true)).chain(values).chain(timed);
        format!(
            "(define (problem random) (:domain random)\n(:init {})\n(:goal (and {})))\n",
            spaced(facts),
            spaced(&self.goal)
        )
    }
}

impl Action {
    fn text(&self, number: usize) -> String {
        let timed = |moment: Moment, text: String| match (&self.duration, moment) {
            (None, _) => text,
            (_, Moment::Start) => format!("(at start {text})"),
            (_, Moment::During) => format!("(over all {text})"),
            (_, Moment::End) => format!("(at end {text})"),
        };
        let conditions = spaced(self.conditions.iter().map(|(moment, formula)| timed(*moment, formula.to_string())));
        let effects = spaced(self.effects.iter().map(|effect| {
            let mut text = timed(effect.at, effect.change.text("assign"));
            if let Some((moment, condition)) = &effect.condition {
                text = format!("(when {} {text})", timed(*moment, condition.to_string()));
            }
            match effect.quantified {
                Some(kind) => format!("(forall ({} - {kind}) {text})", Term::Variable(self.parameters.len())),
                None => text,
            }
        }));
        let (keyword, middle) = match &self.duration {
            None => (":action", ":precondition".to_owned()),
            Some(Duration::Exactly(value)) => {
                (":durative-action", format!(":duration (= ?duration {value}) :condition"))
            }
            Some(Duration::AtEnd(relation, bound)) => {
                let constraints =
                    format!("(at start (>= ?duration 1)) (<= ?duration 3) (at end ({relation} ?duration {bound}))");
                (":durative-action", format!(":duration (and {constraints}) :condition"))
            }
            Some(Duration::Between(least, most)) => {
                (":durative-action", format!(":duration (and (>= ?duration {least}) (<= ?duration {most})) :condition"))
            }
        };
        let parameters = parameters(&self.parameters);
        format!(
            "({keyword} a{number} :parameters ({parameters})\n {middle} (and {conditions})\n :effect (and {effects}))\n"
        )
    }
}

impl Change {
    /// `assign` is the word for an assignment.
    fn text(&self, assign: &str) -> String {
        match self {
            Self::Literal(atom, truth) => literal(atom, *truth),
            Self::Update("assign", fluent, value) => format!("({assign} {} {value})", fluent.text(&FUNCTIONS)),
            Self::Update(update, fluent, value) => format!("({update} {} {value})", fluent.text(&FUNCTIONS)),
            Self::Assign(fluent, value) => format!("({assign} {} {value})", fluent.text(&OBJECT_FUNCTIONS)),
        }
    }
}

impl Call {
    fn text(&self, names: &[(&str, usize)]) -> String {
        format!("({})", format!("{} {}", names[self.0].0, spaced(&self.1)).trim_end())
    }
}

pub fn spaced(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

fn parameters(types: &[Type]) -> String {
    spaced(types.iter().enumerate().map(|(position, kind)| format!("{} - {kind}", Term::Variable(position))))
}

fn literal(atom: &Call, truth: bool) -> String {
    if truth { atom.text(&PREDICATES) } else { format!("(not {})", atom.text(&PREDICATES)) }
}

impl Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if *self == Self::Thing { "thing" } else { "special" })
    }
}

impl Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(position) => write!(formatter, "?v{position}"),
            Self::Object(number) => write!(formatter, "o{number}"),
            Self::Fluent(fluent) => formatter.write_str(&fluent.text(&OBJECT_FUNCTIONS)),
            Self::Undefined => formatter.write_str("undefined"),
        }
    }
}

impl Display for Expression {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "{number}"),
            Self::Fluent(fluent) => formatter.write_str(&fluent.text(&FUNCTIONS)),
            Self::Function(name, operands) => write!(formatter, "({name} {})", spaced(operands)),
            Self::Binary(operator, sides) => write!(formatter, "({operator} {} {})", sides[0], sides[1]),
        }
    }
}

impl Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Atom(atom) => formatter.write_str(&atom.text(&PREDICATES)),
            Self::Equal(left, right) => write!(formatter, "(= {left} {right})"),
            Self::Compare(relation, left, right) => write!(formatter, "({relation} {left} {right})"),
            Self::Not(inner) => write!(formatter, "(not {inner})"),
            Self::And(parts) => write!(formatter, "(and {})", spaced(parts)),
            Self::Or(parts) => write!(formatter, "(or {})", spaced(parts)),
            Self::Imply(sides) => write!(formatter, "(imply {} {})", sides[0], sides[1]),
            Self::Exists(variable, kind, body) => {
                write!(formatter, "(exists ({} - {kind}) {body})", Term::Variable(*variable))
            }
            Self::Forall(variable, kind, body) => {
                write!(formatter, "(forall ({} - {kind}) {body})", Term::Variable(*variable))
            }
        }
    }
}
