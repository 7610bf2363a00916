//! Random constraints and preferences, and what they mean by the definitions. It shares nothing with the validator.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::brute_force::{TimedStep, states_of, ticks};
use super::generate::Generator;
use super::syntax::{Change, Formula, Moment, Task, Term, Type, spaced};
use super::world::State;

/// Each with its number of times and of formulas. VAL cannot judge the last.
const OPERATORS: [(&str, usize, usize); 10] = [
    ("at end", 0, 1),
    ("always", 0, 1),
    ("sometime", 0, 1),
    ("within", 1, 1),
    ("at-most-once", 0, 1),
    ("sometime-after", 0, 2),
    ("sometime-before", 0, 2),
    ("always-within", 1, 2),
    ("hold-during", 2, 1),
    ("hold-after", 1, 1),
];
/// Each with its weight in the metric. The metric does not name the last.
const NAMES: [(&str, u32); 4] = [("a", 1), ("b", 10), ("c", 100), ("d", 0)];

/// How often the preferences of each name are violated.
pub type Violated = BTreeMap<String, usize>;

#[derive(Clone)]
pub struct Constraint {
    /// `None` if it is hard.
    pub name: Option<&'static str>,
    /// The type of a `forall` around it, or with `true` inside the preference.
    quantified: Option<(Type, bool)>,
    operator: &'static str,
    times: Vec<f64>,
    formulas: Vec<Formula>,
}

#[derive(Clone)]
struct StepPreference {
    action: usize,
    name: &'static str,
    moment: Moment,
    formula: Formula,
}

/// A task with constraints and preferences.
#[derive(Clone)]
pub struct Constrained {
    pub task: Task,
    pub constraints: Vec<Constraint>,
    step_preferences: Vec<StepPreference>,
}

impl Constraint {
    fn text(&self) -> String {
        let quantify = |text: String, is_inside: bool| match self.quantified {
            Some((kind, inside)) if inside == is_inside => format!("(forall ({} - {kind}) {text})", Term::Variable(0)),
            _ => text,
        };
        let text = quantify(format!("({} {} {})", self.operator, spaced(&self.times), spaced(&self.formulas)), true);
        quantify(self.name.map_or(text.clone(), |name| format!("(preference {name} {text})")), false)
    }

    fn is_met(&self, task: &Task, objects: &[usize], states: &[(i64, State)]) -> bool {
        let holds = |formula: usize, at: usize| task.holds(&self.formulas[formula], objects, &states[at].1);
        let (time, bound) = (|at: usize| states[at].0, |position: usize| ticks(self.times[position]));
        let (count, mut all) = (states.len(), 0..states.len());
        match self.operator {
            "at end" => holds(0, count - 1),
            "always" => all.all(|at| holds(0, at)),
            "sometime" => all.any(|at| holds(0, at)),
            "within" => all.any(|at| holds(0, at) && time(at) <= bound(0)),
            "at-most-once" => all.filter(|&at| holds(0, at) && (at == 0 || !holds(0, at - 1))).count() <= 1,
            "sometime-after" => all.all(|at| !holds(0, at) || (at..count).any(|later| holds(1, later))),
            "sometime-before" => all.all(|at| !holds(0, at) || (0..at).any(|earlier| holds(1, earlier))),
            "always-within" => {
                all.all(|at| !holds(0, at) || (at..count).any(|it| holds(1, it) && time(it) - time(at) <= bound(0)))
            }
            "hold-during" => all.all(|at| holds(0, at) || !(bound(0)..bound(1)).contains(&time(at))),
            _ => all.all(|at| holds(0, at) || (time(at) <= bound(0) && at < count - 1)),
        }
    }

    pub fn violations(&self, task: &Task, states: &[(i64, State)]) -> usize {
        let tuples = task.tuples(&Vec::from_iter(self.quantified.map(|(kind, _)| kind)));
        let count = tuples.iter().filter(|objects| !self.is_met(task, objects, states)).count();
        if self.quantified.is_some_and(|(_, is_inside)| is_inside) { count.min(1) } else { count }
    }
}

impl Constrained {
    pub fn draw(task: Task, generator: &mut Generator, seed: u64, is_for_val: bool) -> Self {
        Self::draw_from(&OPERATORS[..OPERATORS.len() - usize::from(is_for_val)], task, generator, seed)
    }

    pub fn draw_untimed(task: Task, generator: &mut Generator, seed: u64) -> Self {
        let untimed: Vec<_> = OPERATORS.into_iter().filter(|&(_, time_count, _)| time_count == 0).collect();
        Self::draw_from(&untimed, task, generator, seed)
    }

    fn draw_from(operators: &[(&'static str, usize, usize)], task: Task, generator: &mut Generator, seed: u64) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let name = |random: &mut ChaCha8Rng| NAMES.choose(random).unwrap().0;
        let mut constraints = Vec::new();
        for _ in 0..random.random_range(1..=4) {
            let &(operator, time_count, formula_count) = operators.choose(random).unwrap();
            let quantified = random.random_bool(0.4).then(|| (generator.kind(), random.random_bool(0.3)));
            let mut times: Vec<f64> = (0..time_count).map(|_| f64::from(random.random_range(0..14)) / 2.0).collect();
            times.sort_by(f64::total_cmp);
            let formulas = (0..formula_count).map(|_| generator.condition(usize::from(quantified.is_some()))).collect();
            let name = random.random_bool(0.6).then(|| name(random));
            constraints.push(Constraint { name, quantified, operator, times, formulas });
        }
        let mut step_preferences = Vec::new();
        for (action, details) in task.actions.iter().enumerate() {
            let moments = [Moment::Start, Moment::During, Moment::End];
            let moment = if details.duration.is_some() { *moments.choose(random).unwrap() } else { Moment::Start };
            let formula = generator.condition(details.parameters.len());
            step_preferences.extend(random.random_bool(0.15).then(|| StepPreference {
                action,
                name: name(random),
                moment,
                formula,
            }));
        }
        Self { task, constraints, step_preferences }
    }

    pub fn domain(&self) -> String {
        let mut text = self.task.domain().replace(":adl", ":adl :constraints :preferences");
        for StepPreference { action, name, moment, formula } in &self.step_preferences {
            let timed = match (&self.task.actions[*action].duration, moment) {
                (None, _) => formula.to_string(),
                (_, Moment::Start) => format!("(at start {formula})"),
                (_, Moment::During) => format!("(over all {formula})"),
                (_, Moment::End) => format!("(at end {formula})"),
            };
            let start = text.find(&format!("action a{action} ")).unwrap();
            let place = start + text[start..].find("condition (and ").unwrap() + "condition (and ".len();
            text.insert_str(place, &format!("(preference {name} {timed}) "));
        }
        text
    }

    pub fn problem(&self) -> String {
        let is_used = |name| {
            self.constraints.iter().any(|it| it.name == Some(name))
                || self.step_preferences.iter().any(|it| it.name == name)
        };
        let weighed = NAMES.iter().filter(|&&(name, weight)| weight > 0 && is_used(name));
        let metric =
            weighed.fold("0".to_owned(), |sum, (name, weight)| format!("(+ {sum} (* {weight} (is-violated {name})))"));
        let (text, constraints) = (self.task.problem(), spaced(self.constraints.iter().map(Constraint::text)));
        format!(
            "{}\n(:constraints (and {constraints}))\n(:metric minimize {metric}))\n",
            text.trim_end().strip_suffix(')').unwrap()
        )
    }

    /// Whether a `hold-during` fails only after the first state of its window, which is all that VAL tests.
    pub fn has_lapse_that_val_misses(&self, steps: &[TimedStep]) -> bool {
        let Some(states) = states_of(&self.task, steps) else { return false };
        self.constraints.iter().filter(|it| it.operator == "hold-during").any(|it| {
            let first = states.iter().position(|&(time, _)| time >= ticks(it.times[0]));
            first
                .is_some_and(|first| it.violations(&self.task, &states[..=first]) != it.violations(&self.task, &states))
        })
    }

    /// Whether a point may add an atom twice, which VAL can take for interference if anything else happens then.
    pub fn may_have_lone_points(&self) -> bool {
        self.task.actions.iter().any(|action| {
            let added = action.effects.iter().filter_map(|effect| match &effect.change {
                Change::Literal(atom, true) => Some((effect.at, atom.0)),
                _ => None,
            });
            added.clone().enumerate().any(|(position, one)| added.clone().take(position).any(|other| one == other))
        })
    }

    /// Brute force follows no plan beyond one.
    pub fn has_huge_value(&self, steps: &[TimedStep]) -> bool {
        states_of(&self.task, steps).is_some_and(|states| states.iter().any(|(_, state)| state.has_huge_value()))
    }

    /// Keeps only the hard constraints that a plan meets.
    pub fn fit_to(&mut self, steps: &[TimedStep]) {
        let states = states_of(&self.task, steps).unwrap();
        self.constraints.retain(|it| it.name.is_some() || it.violations(&self.task, &states) == 0);
    }

    /// Whether a plan may be valid only because nothing happens in a window.
    pub fn has_hard_window(&self) -> bool {
        self.constraints.iter().any(|it| it.name.is_none() && it.operator.starts_with("hold"))
    }

    /// `None` if the plan is invalid. Whether simultaneous events interfere is left to the validator.
    pub fn judge(&self, steps: &[TimedStep]) -> Option<Violated> {
        let states = states_of(&self.task, steps).filter(|states| self.task.is_goal(&states[states.len() - 1].1))?;
        let mut violated = Violated::new();
        for constraint in &self.constraints {
            let count = constraint.violations(&self.task, &states);
            if count > 0 {
                *violated.entry(constraint.name?.to_owned()).or_default() += count;
            }
        }
        for StepPreference { action, name, moment, formula } in &self.step_preferences {
            for step in steps.iter().filter(|step| step.instance.0 == *action) {
                let after = |time| 1 + states[1..].iter().position(|&(other, _)| other == time).unwrap();
                let (start, end) =
                    (after(ticks(step.start)), after(ticks(step.start) + ticks(step.duration.unwrap_or(0.0))));
                let tested = match moment {
                    Moment::Start => start - 1..start,
                    Moment::During => start..end,
                    Moment::End => end - 1..end,
                };
                for _ in states[tested].iter().filter(|(_, state)| !self.task.holds(formula, &step.instance.1, state)) {
                    *violated.entry((*name).to_owned()).or_default() += 1;
                }
            }
        }
        Some(violated)
    }
}

pub fn metric_of(violated: &Violated) -> f64 {
    NAMES.iter().map(|(name, weight)| f64::from(*weight) * violated.get(*name).map_or(0.0, |&it| it as f64)).sum()
}
