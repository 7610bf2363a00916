//! Jobs that share counted resources: plans are valid in every schedule, and as parallel as brute force can make them.

use std::num::NonZeroUsize;
use std::time::Duration;

use popfolio::{Options, Plan, Problem, Solver, Source};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::schedules::{allowed_by, plan_file};
use super::seeds;
use super::val::{is_objection, value_by_val};

const JOBS: usize = 5;
const RESOURCES: usize = 2;
const CAPACITY: u32 = 4;
const LONGEST: usize = 4;

struct Job {
    duration: usize,
    amounts: [u32; RESOURCES],
}

/// The ways to write that a job holds `N` units of the fluent `F`: its initial value, a condition and the effects.
const STYLES: [(u32, &str, &str); 4] = [
    (CAPACITY, "(at start (>= F N))", "(at start (decrease F N)) (at end (increase F N))"),
    (CAPACITY, "(over all (>= F 0))", "(at start (decrease F N)) (at end (increase F N))"),
    (0, "(at start (<= (+ F N) (capacity)))", "(at start (increase F N)) (at end (decrease F N))"),
    (0, "(over all (< (- F 1) (capacity)))", "(at start (increase F N)) (at end (decrease F N))"),
];

/// Each action is a duration, conditions and effects. It runs once, and the goal needs it.
pub(super) fn problem(actions: &[(String, String, String)], initial: &str, goal: &str) -> [String; 2] {
    let action = |(number, (duration, conditions, effects)): (usize, &(String, String, String))| {
        format!(
            "(:durative-action a{number} :parameters () :duration {duration}
               :condition (and (at start (not (begun j{number}))) (over all (open)) {conditions})
               :effect (and (at start (begun j{number})) {effects}))"
        )
    };
    let domain = format!(
        "(define (domain shop) (:requirements :adl :fluents :durative-actions :duration-inequalities :timed-initial-literals)
           (:constants {}) (:predicates (open) (begun ?job)) (:functions (f0) (f1) (capacity)) {})",
        (0..actions.len()).map(|number| format!("j{number} ")).collect::<String>(),
        actions.iter().enumerate().map(action).collect::<String>()
    );
    let problem = format!(
        "(define (problem day) (:domain shop) (:init (open) (= (capacity) {CAPACITY}) {initial})
           (:goal (and (forall (?job) (begun ?job)) {goal})))"
    );
    [domain, problem]
}

/// The plan of these workers, after every sampled schedule of it has passed the validator.
pub(super) fn checked_plan(texts: &[String; 2], strategies: Option<&str>, seed: u64) -> Option<Plan> {
    let problem = &Problem::parse(&texts[0], &texts[1]).unwrap();
    let mut options = Options::default();
    options.strategies = strategies.map(str::to_owned);
    options.threads = NonZeroUsize::new(1);
    // It only turns a hang into a failure.
    options.time_limit = Some(Duration::from_secs(120));
    let report = Solver::new(&options).unwrap().solve(problem);
    assert!(
        !report.warnings.iter().any(|warning| warning.contains("validation")),
        "seed {seed}: {:?}",
        report.warnings
    );
    let plan = report.plan?;
    for steps in allowed_by(&plan, &mut ChaCha8Rng::seed_from_u64(seed)) {
        let text = plan_file(&steps);
        let verdict = problem.validate(&Source::new("plan", text.clone()), 0.001).unwrap();
        assert!(verdict.is_valid(), "seed {seed}: {:?}\n{text}", verdict.failure());
        let is_foreseen = report.warnings.iter().any(|warning| is_objection(warning));
        assert!(
            is_foreseen || value_by_val([&texts[0], &texts[1], &text]) != Some(None),
            "seed {seed}: VAL\n{texts:#?}\n{text}"
        );
    }
    Some(plan)
}

/// Tries every order of the jobs, each at the first whole time with room for it.
fn least_makespan(jobs: &[&Job], in_use: [[u32; RESOURCES]; JOBS * LONGEST]) -> usize {
    let makespan_from = |first: usize| {
        let (mut others, mut in_use) = (jobs.to_vec(), in_use);
        let job = others.remove(first);
        let has_room =
            |used: &[u32; RESOURCES]| used.iter().zip(job.amounts).all(|(used, more)| used + more <= CAPACITY);
        let start = in_use.windows(job.duration).position(|span| span.iter().all(has_room)).unwrap();
        for used in &mut in_use[start..start + job.duration] {
            used.iter_mut().zip(job.amounts).for_each(|(used, more)| *used += more);
        }
        least_makespan(&others, in_use).max(start + job.duration)
    };
    (0..jobs.len()).map(makespan_from).min().unwrap_or(0)
}

#[test]
fn a_deadline_is_met_if_any_schedule_meets_it() {
    for seed in seeds(20) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let styles = [(); RESOURCES].map(|()| *STYLES.choose(&mut random).unwrap());
        let jobs = [(); JOBS].map(|()| Job {
            duration: random.random_range(1..=LONGEST),
            amounts: [(); RESOURCES].map(|()| random.random_range(0..CAPACITY)),
        });
        let actions = jobs.each_ref().map(|job| {
            let (mut conditions, mut effects) = (String::new(), String::new());
            for (resource, (_, condition, effect)) in styles.iter().enumerate().filter(|(it, _)| job.amounts[*it] > 0) {
                let fill = |text: &str| {
                    text.replace('F', &format!("(f{resource})")).replace('N', &job.amounts[resource].to_string())
                };
                conditions += &fill(condition);
                effects += &fill(effect);
            }
            (format!("(= ?duration {})", job.duration), conditions, effects)
        });
        let least = least_makespan(&jobs.each_ref(), Default::default());
        let initial = format!("(= (f0) {}) (= (f1) {}) (at {least}.5 (not (open)))", styles[0].0, styles[1].0);
        assert!(
            checked_plan(&problem(&actions, &initial, ""), None, seed).is_some(),
            "seed {seed}: {actions:?} {initial}"
        );
    }
}

#[test]
fn other_uses_of_a_resource_stay_valid_in_every_schedule() {
    const CONDITIONS: [&str; 9] = [
        "",
        "(at start (>= (f0) 1))",
        "(at start (> (f0) 2))",
        "(at start (<= (f0) 3))",
        "(at end (>= (f0) 2))",
        "(over all (>= (f0) 1))",
        "(over all (>= (f0) 0))",
        "(over all (<= (f0) 4))",
        "(over all (>= (f0) (f1)))",
    ];
    const EFFECTS: [&str; 10] = [
        "(at start (decrease (f0) 1)) (at end (increase (f0) 1))",
        "(at start (decrease (f0) 2)) (at end (increase (f0) 2))",
        "(at start (decrease (f0) 2)) (at end (increase (f0) 1))",
        "(at start (increase (f0) 1)) (at end (decrease (f0) 1))",
        "(at start (decrease (f0) 1))",
        "(at end (decrease (f0) 1))",
        "(at end (increase (f0) 2))",
        "(at end (assign (f0) 3))",
        "(at end (increase (f1) 1))",
        "",
    ];
    const DURATIONS: [&str; 4] =
        ["(= ?duration 1)", "(= ?duration 2)", "(= ?duration 5)", "(and (>= ?duration 2) (<= ?duration 4))"];
    let (mut solved, mut solved_in_plan_space) = (0, 0);
    for seed in seeds(40) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut pick = |choices: &[&str]| (*choices.choose(&mut random).unwrap()).to_owned();
        let mut action = |number| {
            let effects = if number < JOBS / 2 { &EFFECTS[..3] } else { &EFFECTS };
            (pick(&DURATIONS), pick(&CONDITIONS), pick(effects))
        };
        let problem = problem(&(0..=JOBS).map(&mut action).collect::<Vec<_>>(), "(= (f0) 4) (= (f1) 1)", "");
        // Without a deadline, the timeline must lose no plan of whole steps, which `Lookahead` finds by exhaustion.
        let [quick, exhaustive] = ["Dispatch:2000", "Lookahead"].map(|it| checked_plan(&problem, Some(it), seed));
        assert_eq!(quick.is_some(), exhaustive.is_some(), "seed {seed}");
        solved += usize::from(quick.is_some());
        solved_in_plan_space += usize::from(checked_plan(&problem, Some("MW-Loc-Conf[numbers]:200"), seed).is_some());
    }
    assert!(2 * solved > seeds(40).count(), "the tasks have become trivial");
    assert!(4 * solved_in_plan_space > 3 * solved, "plan space solves {solved_in_plan_space} of {solved}");
}
