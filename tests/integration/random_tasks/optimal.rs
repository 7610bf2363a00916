//! Every prover against brute force, under costs that are fixed, conditional or read from the state.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::time::Duration;

use popfolio::{Options, Problem, Report, Solver, Status};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::syntax::{Call, Expression, Formula, Moment, Task};
use super::world::{Event, Instance, State};
use super::{ADL, DERIVED, Features, NUMERIC, NUMERIC_CORNERS, STRIPS, random_task, seeds};
use crate::support::provers;

const INITIAL_COST: f64 = 5.0;
const ROUNDING: f64 = 1e-9;

/// A plan's value is `sign` times the sum of `offset` and of these weights times the total cost, the steps and `(x)`.
struct Metric {
    text: &'static str,
    sign: f64,
    offset: f64,
    weights: [f64; 3],
}

const fn minimised(text: &'static str, weights: [f64; 3]) -> Metric {
    Metric { text, sign: 1.0, offset: 0.0, weights }
}

/// The last one needs numbers.
const METRICS: [Metric; 8] = [
    minimised("(:metric minimize (total-cost))", [1.0, 0.0, 0.0]),
    minimised("(:metric minimize (total-cost))", [1.0, 0.0, 0.0]),
    minimised("(:metric minimize (total-cost))", [1.0, 0.0, 0.0]),
    minimised("", [0.0, 1.0, 0.0]),
    minimised("(:metric minimize (+ (* 2 (total-cost)) (total-time)))", [2.0, 1.0, 0.0]),
    minimised("(:metric minimize (/ (total-cost) 3))", [1.0 / 3.0, 0.0, 0.0]),
    Metric { text: "(:metric maximize (- 7 (total-cost)))", sign: -1.0, offset: -7.0, weights: [1.0, 0.0, 0.0] },
    minimised("(:metric minimize (+ (x) (+ (total-cost) (* 4 (total-time)))))", [1.0, 4.0, 1.0]),
];

/// What an action adds to the total cost under a condition.
struct Charge {
    condition: Option<Formula>,
    amount: Expression,
}

struct CostedTask {
    task: Task,
    metric: &'static Metric,
    charges: Vec<Vec<Charge>>,
    problem: Problem,
    files: String,
}

/// What brute force has found, in values of which lower is better.
struct Known {
    best: f64,
    /// Whether it has seen every state, and no step in them that lowers the value.
    is_exact: bool,
}

fn x() -> Expression {
    Expression::Fluent(Call(0, Vec::new()))
}

fn random_charges(task: &Task, may_vary: bool, has_x: bool, random: &mut ChaCha8Rng) -> Vec<Charge> {
    let fixed = *[0.0, 0.0, 0.1, 1.0, 1.0, 3.0, 10.0].choose(random).unwrap();
    let mut charges = vec![Charge { condition: None, amount: Expression::Number(fixed) }];
    if may_vary && random.random_bool(0.3) {
        let amount = Expression::Number(*[4.0, 0.5, -fixed / 2.0, -0.5].choose(random).unwrap());
        let goal = task.goal.choose(random).unwrap().clone();
        let condition = if random.random_bool(0.5) { goal } else { Formula::Not(Box::new(goal)) };
        charges.push(Charge { condition: Some(condition), amount });
    }
    if may_vary && has_x && random.random_bool(0.3) {
        let amount = if random.random_bool(0.5) { x() } else { Expression::Binary('*', Box::new([x(), x()])) };
        charges.push(Charge { condition: None, amount });
    }
    charges
}

impl CostedTask {
    fn new(seed: u64, features: Features) -> Self {
        let (task, mut random) = (random_task(seed, features), ChaCha8Rng::seed_from_u64(seed));
        let has_x = task.initial_state().value(&x(), &[]).is_some();
        let metric = METRICS[..METRICS.len() - usize::from(!has_x)].choose(&mut random).unwrap();
        let may_vary = random.random_bool(0.5);
        let charges: Vec<_> =
            task.actions.iter().map(|_| random_charges(&task, may_vary, has_x, &mut random)).collect();
        let plain = task.domain().replace("(:functions", "(:functions (total-cost)");
        let mut parts = plain.split(":effect (and");
        let mut domain = parts.next().unwrap().to_owned();
        for (rest, charges) in parts.zip(&charges) {
            domain += ":effect (and";
            for Charge { condition, amount } in charges {
                let increase = format!("(increase (total-cost) {amount})");
                domain += &condition.as_ref().map_or(format!(" {increase}"), |it| format!(" (when {it} {increase})"));
            }
            domain += rest;
        }
        let plain = task.problem().replace("(:init", &format!("(:init (= (total-cost) {INITIAL_COST})"));
        let problem = format!("{} {})", plain.trim_end().strip_suffix(')').unwrap(), metric.text);
        let files = format!("seed {seed} of {features:?}\n{domain}{problem}");
        Self { problem: Problem::parse(&domain, &problem).unwrap(), task, metric, charges, files }
    }

    /// Each successor, with what its step adds to the value.
    fn successors(&self, state: &State) -> Vec<(State, f64)> {
        let (task, [per_cost, per_step, per_x]) = (&self.task, self.metric.weights);
        let of_action = |action: usize| {
            task.tuples(&task.actions[action].parameters).into_iter().map(move |objects| Instance(action, objects))
        };
        let follow = |instance: Instance| {
            let next = task.happen(&[Event::Start(&instance)], state)?;
            let is_due = |charge: &&Charge| charge.condition.iter().all(|it| task.holds(it, &[], state));
            let amounts = self.charges[instance.0].iter().filter(is_due).map(|it| state.value(&it.amount, &[]));
            let cost = amounts.sum::<Option<f64>>()?;
            let rise = next.value(&x(), &[]).zip(state.value(&x(), &[])).map_or(0.0, |(new, old)| new - old);
            Some((next, per_cost * cost + per_step + per_x * rise))
        };
        let allowed = (0..task.actions.len()).flat_map(of_action).filter(|it| task.allows(it, Moment::Start, state));
        allowed.filter_map(follow).collect()
    }

    /// Bellman and Ford's algorithm on the first states, since steps may have negative costs.
    fn brute_force(&self) -> Known {
        const MOST_EXPANSIONS: usize = 200;
        const MOST_PASSES: usize = 30;
        let initial = self.task.initial_state();
        let (mut states, mut numbers, mut edges) = (vec![initial], HashMap::from([(initial, 0)]), Vec::new());
        let mut expanded = 0;
        while expanded < states.len().min(MOST_EXPANSIONS) {
            for (next, cost) in self.successors(&states[expanded]).into_iter().filter(|it| !it.0.has_huge_value()) {
                let number = *numbers.entry(next).or_insert(states.len());
                states.extend((number == states.len()).then_some(next));
                edges.push((expanded, number, cost));
            }
            expanded += 1;
        }
        let [per_cost, _, per_x] = self.metric.weights;
        let mut values = vec![f64::INFINITY; states.len()];
        values[0] = self.metric.offset + per_cost * INITIAL_COST + per_x * initial.value(&x(), &[]).unwrap_or(0.0);
        for &(from, to, cost) in edges.iter().cycle().take(MOST_PASSES * edges.len()) {
            values[to] = values[to].min(values[from] + cost);
        }
        let of_goals = states.iter().zip(values).filter(|(state, _)| self.task.is_goal(state)).map(|(_, value)| value);
        let may_grow = |state: &State| self.successors(state).iter().any(|it| it.0.has_huge_value());
        let is_exact = expanded == states.len() && edges.iter().all(|it| it.2 >= 0.0) && !states.iter().any(may_grow);
        Known { best: of_goals.fold(f64::INFINITY, f64::min), is_exact }
    }

    /// Checks every claim of a run, and that it decides where it must.
    fn solve(&self, known: &Known, must_decide: bool, adjust: impl FnOnce(&mut Options)) -> Report {
        let mut options = Options::default();
        options.optimal = true;
        options.threads = NonZeroUsize::new(1);
        // Only turns a hang into a failure.
        options.time_limit = Some(Duration::from_secs(120));
        adjust(&mut options);
        let report = Solver::new(&options).unwrap().solve(&self.problem);
        let Report { status, lower_bound, reason, warnings, .. } = &report;
        let (sign, best) = (self.metric.sign, known.best);
        let run = format!("{:?} below {:?}", options.strategies, options.bound);
        let text = format!("{run}: {status:?} {lower_bound:?} {reason:?} {warnings:?}, not {best}\n{}", self.files);
        let ceiling = options.bound.map_or(f64::INFINITY, |bound| sign * bound);
        assert!(lower_bound.is_none_or(|least| sign * least <= best + ROUNDING), "{text}");
        assert!(!warnings.iter().any(|it| it.contains("report this") || it.contains("retired")), "{text}");
        assert_eq!(report.plan.is_some(), *status == Status::Solved, "{text}");
        match (status, &report.plan) {
            (_, Some(plan)) => {
                let value = plan.metric.unwrap_or(plan.steps.len() as f64);
                assert!(report.optimal && *lower_bound == Some(value) && sign * value < ceiling, "{text}");
                assert!(!known.is_exact || (sign * value - best).abs() < ROUNDING, "{text}");
            }
            (Status::Unsolvable, _) => assert!(best >= ceiling - ROUNDING, "{text}"),
            // Bounds alone cannot tell whether an action with a fixed cost is ever applicable.
            (Status::Unsupported, _) if text.contains("negative costs") => {
                assert!(!known.is_exact || self.may_have_negative_fixed_cost(), "{text}");
            }
            // "No sequence is a plan" is not "no plan".
            (Status::NodeLimit, _) if best.is_infinite() && text.contains("share a time") => {}
            _ => assert!(*status == Status::NodeLimit && !(must_decide && known.is_exact), "{text}"),
        }
        report
    }

    fn may_have_negative_fixed_cost(&self) -> bool {
        let may_be_negative = |charge: &Charge| !matches!(charge.amount, Expression::Number(0.0..));
        self.metric.weights[2] != 0.0 || self.charges.iter().flatten().any(may_be_negative)
    }
}

/// Returns how many tasks were proved to have a best plan, and how many to have none.
fn check_provers(features: Features, count: u64) -> [usize; 2] {
    let mut proofs = [0, 0];
    for seed in seeds(count) {
        let costed = CostedTask::new(seed, features);
        let known = costed.brute_force();
        let mut statuses = Vec::new();
        for prover in provers().into_iter().chain(["Symbolic".to_owned()]) {
            let patient = Some(format!("{prover}:{}", if known.is_exact { 1_000_000 } else { 500 }));
            let must_decide = prover != "Symbolic";
            let report = costed.solve(&known, must_decide, |options| options.strategies.clone_from(&patient));
            statuses.push(report.status);
            if report.status != Status::Solved {
                continue;
            }
            costed.solve(&known, false, |options| options.strategies = Some(format!("{prover}:3")));
            let least = report.lower_bound.unwrap();
            for (margin, status) in [(0.0, Status::Unsolvable), (1e-6 * least.abs().max(1.0), Status::Solved)] {
                let bounded = costed.solve(&known, true, |options| {
                    options.strategies.clone_from(&patient);
                    options.bound = Some(least + costed.metric.sign * margin);
                });
                assert!(bounded.status == status || !known.is_exact, "{prover} at {margin}\n{}", costed.files);
            }
        }
        if known.is_exact {
            costed.solve(&known, true, |options| options.anytime = seed % 2 == 1);
        }
        proofs[0] += usize::from(statuses.contains(&Status::Solved));
        proofs[1] += usize::from(statuses.contains(&Status::Unsolvable));
        assert!(!(statuses.contains(&Status::Solved) && statuses.contains(&Status::Unsolvable)), "{}", costed.files);
    }
    proofs
}

fn agree_with_brute_force(features: Features, count: u64) {
    let [optimal, unsolvable] = check_provers(features, count);
    eprintln!("{features:?}: {optimal} optimal, {unsolvable} unsolvable");
    assert!(optimal >= count as usize / 3 && unsolvable > 0 || seeds(1) != (0..1), "{optimal} and {unsolvable}");
}

#[test]
fn provers_on_strips_tasks() {
    agree_with_brute_force(STRIPS, 40);
}

#[test]
fn provers_on_adl_tasks() {
    agree_with_brute_force(ADL, 40);
}

#[test]
fn provers_on_derived_tasks() {
    agree_with_brute_force(DERIVED, 30);
}

#[test]
fn provers_on_object_fluents_and_numeric_functions() {
    agree_with_brute_force(Features { object_fluents: true, ..ADL }, 15);
    agree_with_brute_force(Features { extensions: true, ..NUMERIC }, 10);
}

#[test]
fn provers_on_numeric_tasks() {
    agree_with_brute_force(NUMERIC, 30);
    agree_with_brute_force(NUMERIC_CORNERS, 15);
}
