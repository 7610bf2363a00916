//! `--no-self-overlap` under every kind of worker. Brute force never lets an action overlap itself, so it is the judge.

use std::num::NonZeroUsize;
use std::time::Duration;

use popfolio::{Format, Options, Problem, Report, Solver, Status};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::brute_force::{TimedStep, ticks};
use super::schedules::{allowed_by, plan_file};
use super::{Case, EVERYTHING, TEMPORAL, TEMPORAL_CORNERS, Truth, random_task, seeds};

/// The report, after a check that no sampled schedule of its plans has a self-overlap, and that no lock shows.
fn solve(problem: &Problem, adjust: impl FnOnce(&mut Options)) -> Report {
    let mut options = Options::default();
    options.no_self_overlap = true;
    options.threads = NonZeroUsize::new(1);
    // It only turns a hang into a failure.
    options.time_limit = Some(Duration::from_secs(120));
    adjust(&mut options);
    let report = Solver::new(&options).unwrap().solve(problem);
    let text = report.render(Format::Json);
    assert!(!text.contains("running") && !text.contains("validation") && !text.contains("retired"), "{text}");
    for plan in report.plan.iter().chain(report.alternatives.iter().flatten()).filter(|plan| plan.temporal) {
        for steps in allowed_by(plan, &mut ChaCha8Rng::seed_from_u64(0)) {
            let precedes = |one: &TimedStep, other: &TimedStep| {
                ticks(one.start + one.duration.unwrap_or(0.0)) < ticks(other.start)
            };
            for (position, one) in steps.iter().enumerate() {
                let mut copies = steps[..position]
                    .iter()
                    .filter(|other| other.instance.0 == one.instance.0 && other.instance.1 == one.instance.1);
                assert!(copies.all(|other| precedes(one, other) || precedes(other, one)), "{}", plan_file(&steps));
            }
        }
    }
    report
}

fn with(strategies: &str) -> impl FnOnce(&mut Options) {
    move |options| options.strategies = Some(strategies.to_owned())
}

fn problem(actions: &str, rest: &str) -> Problem {
    let domain = format!("(define (domain d) (:predicates (p) (q) (r) (s)) (:functions (x) (y)) {actions})");
    Problem::parse(&domain, &format!("(define (problem t) (:domain d) {rest})")).unwrap()
}

#[test]
fn random_tasks_keep_the_plans_of_brute_force() {
    for features in [TEMPORAL, TEMPORAL_CORNERS, EVERYTHING] {
        for seed in seeds(6) {
            let task = random_task(seed, features);
            let case = Case::new(&task);
            let members =
                ["Dispatch:200", "Overlap:200", "Lookahead:200", "Refute:200", "MW-Loc:200", "MW-Loc[lifted]:200"];
            let mut reports: Vec<_> = members.iter().map(|member| solve(&case.problem, with(member))).collect();
            // Under the option, a step of a free duration cannot choose to take no time.
            if matches!(&case.truth, Truth::Solvable(plan) if plan.iter().all(|step| step.duration != Some(0.0))) {
                reports.push(solve(&case.problem, |_| {}));
                assert_eq!(
                    reports[members.len()].status,
                    Status::Solved,
                    "seed {seed}\n{}{}",
                    task.domain(),
                    task.problem()
                );
            }
            for report in reports {
                let has_plan = matches!(case.truth, Truth::Solvable(_) | Truth::BarelySolvable(_));
                assert!(!has_plan || report.status != Status::Unsolvable, "seed {seed}: {:?}", report.reason);
                for steps in report.plan.iter().flat_map(|it| allowed_by(it, &mut ChaCha8Rng::seed_from_u64(seed))) {
                    assert_eq!(case.check_schedule(&steps), Ok(()), "seed {seed}");
                }
            }
        }
    }
}

#[test]
fn copies_take_turns_in_first_better_and_further_plans() {
    let actions = "(:durative-action a0 :duration (= ?duration 10) :effect (at end (increase (x) 1)))
        (:durative-action a1 :duration (= ?duration 25) :effect (at end (increase (x) 1)))";
    let problem = problem(actions, "(:init (= (x) 0)) (:goal (>= (x) 4))");
    let ways: [fn(&mut Options); 3] = [
        |_| {},
        |options| (options.anytime, options.good_enough) = (true, Some(31.0)),
        |options| options.plans = NonZeroUsize::new(2),
    ];
    for way in ways {
        assert!(solve(&problem, way).plan.unwrap().makespan > 30.0);
    }
}

#[test]
fn plan_space_workers_keep_copies_apart() {
    let actions = "(:durative-action a0 :duration (= ?duration 10) :effect (at end (p)))
        (:action a1 :precondition (p) :effect (and (not (p)) (q)))
        (:action a2 :precondition (p) :effect (and (not (p)) (r)))";
    let problem = problem(actions, "(:init) (:goal (and (q) (r)))");
    for strategy in ["MW-Loc", "MW-Loc[lifted]"] {
        assert!(solve(&problem, with(strategy)).plan.unwrap().makespan > 20.0);
    }
}

#[test]
fn steps_that_take_no_time_are_kept_and_do_not_coincide() {
    for action in [
        "(:action a0 :effect (increase (x) 1))",
        "(:durative-action a0 :duration (= ?duration 0) :effect (at end (increase (x) 1)))",
        "(:durative-action a0 :duration (= ?duration (y)) :effect (at end (increase (x) 1)))",
    ] {
        let problem = problem(action, "(:init (= (x) 0) (= (y) 0) (at 9 (s))) (:goal (>= (x) 3))");
        assert_eq!(solve(&problem, |_| {}).plan.unwrap().steps.len(), 3, "{action}");
    }
}

#[test]
fn a_verdict_of_unsolvable_says_which_plans_it_is_about() {
    let actions = "(:durative-action a0 :duration (= ?duration 1) :condition (at start (q)) :effect (at end (p)))";
    let report = solve(&problem(actions, "(:init) (:goal (p))"), |_| {});
    assert_eq!(report.status, Status::Unsolvable);
    assert!(report.reason.unwrap().contains("--no-self-overlap"));
}

#[test]
fn a_plan_that_chooses_to_take_no_time_is_not_ruled_out() {
    let actions = "(:durative-action a0 :duration (<= ?duration 1) :condition (over all (q)) :effect (at end (p)))";
    assert_ne!(solve(&problem(actions, "(:init) (:goal (p))"), |_| {}).status, Status::Unsolvable);
}
