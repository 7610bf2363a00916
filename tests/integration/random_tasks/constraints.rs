//! The validator, `explain` and the planner on random tasks with constraints and preferences.
//!
//! `POPFOLIO_VAL=Validate` has VAL judge each plan as well, and compares the values.

use std::num::NonZeroUsize;
use std::process::Command;
use std::time::Duration;

use popfolio::{Options, Plan, Problem, Solver, Source, Status, Verdict};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::brute_force::{Spacing, TimedStep, explore};
use super::generate::{Features, Generator};
use super::schedules::{allowed_by, plan_file};
use super::trajectories::{Constrained, metric_of};
use super::{ADL, DERIVED, EVERYTHING, NUMERIC, TEMPORAL, TEMPORAL_ADL, random_task, seeds};

/// A task without a goal, and some of its plans, the longest first.
fn random_case(seed: u64, features: Features, spacing: Spacing) -> (Constrained, Vec<Vec<TimedStep>>) {
    const PLANS: usize = 4;
    let mut generator = Generator::new(seed, features);
    loop {
        let task = generator.task();
        let endings = explore(&task, spacing).endings;
        if endings.len() >= PLANS && !endings.iter().any(|(state, _)| state.has_huge_value()) {
            let plans = endings.iter().rev().step_by(endings.len() / PLANS).map(|(_, plan)| plan.clone()).collect();
            return (Constrained::draw(task, &mut generator, seed, std::env::var_os("POPFOLIO_VAL").is_some()), plans);
        }
    }
}

fn parse(case: &Constrained) -> Problem {
    Problem::parse(&case.domain(), &case.problem()).unwrap_or_else(|error| panic!("{error}\n{}", shown(case, &[])))
}

fn shown(case: &Constrained, steps: &[TimedStep]) -> String {
    format!("{}{}{}", case.domain(), case.problem(), plan_file(steps))
}

fn validate(problem: &Problem, steps: &[TimedStep]) -> Verdict {
    problem.validate(&Source::new("plan", plan_file(steps)), 0.001).unwrap()
}

/// The value, or `Some(None)` for an invalid plan. `None` if VAL is not to be asked.
fn ask_val(case: &Constrained, steps: &[TimedStep]) -> Option<Option<f64>> {
    let (program, folder) = (std::env::var_os("POPFOLIO_VAL")?, tempfile::tempdir().unwrap());
    let files = [("domain", case.domain()), ("problem", case.problem()), ("plan", plan_file(steps))];
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let run = Command::new(program).args(["-t", "0.001"]).args(files.map(|it| it.0)).current_dir(&folder).output();
    let output = String::from_utf8_lossy(&run.unwrap().stdout).into_owned();
    let value = output.lines().find_map(|line| line.strip_prefix("Final value:")?.trim().parse().ok());
    Some(value.filter(|_| output.contains("Plan valid")))
}

/// Every schedule that the plan allows must be valid, and violate just what the plan says.
fn check_promise(case: &Constrained, problem: &Problem, plan: &Plan) {
    let promised = plan.violated.clone().unwrap_or_default();
    assert_eq!(plan.metric, Some(metric_of(&promised)));
    for steps in allowed_by(plan, &mut ChaCha8Rng::seed_from_u64(0)).into_iter().filter(|it| !case.has_huge_value(it)) {
        assert_eq!(validate(problem, &steps).failure(), None, "{}", shown(case, &steps));
        assert_eq!(case.judge(&steps).as_ref(), Some(&promised), "{}\n{plan}", shown(case, &steps));
    }
}

/// VAL is asked only about the `features` that it reads as the validator does.
fn judge_random_plans(features: Features, count: u64, suits_val: bool) {
    let (mut valid, mut invalid, mut asked) = (0, 0, 0);
    for seed in seeds(count) {
        let spacing = if features.time && seed % 2 == 0 { Spacing::MayCoincide } else { Spacing::Apart };
        let (case, plans) = random_case(seed, features, spacing);
        let problem = parse(&case);
        for steps in plans {
            let (verdict, expected) = (validate(&problem, &steps), case.judge(&steps));
            if suits_val
                && !case.has_lapse_that_val_misses(&steps)
                && !(spacing == Spacing::MayCoincide && case.may_have_lone_points())
                && let Some(value) = ask_val(&case, &steps)
            {
                assert_eq!(verdict.metric(), value, "seed {seed}: {verdict:?}\n{}", shown(&case, &steps));
                asked += 1;
            }
            // A preference is read like any condition, so a simultaneous change of it interferes.
            if spacing == Spacing::MayCoincide && verdict.failure().is_some_and(|it| it.to_string().contains(" while "))
            {
                continue;
            }
            let found = verdict.is_valid().then(|| verdict.violated().cloned().unwrap_or_default());
            assert_eq!(found, expected, "seed {seed}: {verdict:?}\n{}", shown(&case, &steps));
            assert_eq!(verdict.metric(), expected.as_ref().map(metric_of));
            *(if verdict.is_valid() { &mut valid } else { &mut invalid }) += 1;
            if verdict.is_valid() && (case.task.is_temporal() || !features.time) {
                let report = problem.explain(&Source::new("plan", plan_file(&steps)), 0.001).unwrap();
                assert_eq!(report.status, Status::Solved, "seed {seed}: {:?}\n{}", report.reason, shown(&case, &steps));
                let plan = report.plan.unwrap();
                assert_eq!(plan.violated.as_ref(), verdict.violated(), "seed {seed}\n{}", shown(&case, &steps));
                check_promise(&case, &problem, &plan);
            }
        }
    }
    eprintln!("{features:?}: {valid} valid plans, {invalid} invalid ones, and VAL agrees on {asked}");
    assert!(valid > 0 && invalid > 0);
}

#[test]
fn sequences_are_judged_by_the_definitions_and_explained_faithfully() {
    judge_random_plans(ADL, 15, true);
    judge_random_plans(DERIVED, 8, true);
    judge_random_plans(NUMERIC, 8, false);
}

#[test]
fn schedules_are_judged_by_the_definitions_and_explained_faithfully() {
    judge_random_plans(TEMPORAL, 12, true);
    judge_random_plans(TEMPORAL_ADL, 5, false);
    judge_random_plans(EVERYTHING, 5, false);
}

/// Most tasks keep only the hard constraints that a plan of brute force meets, and so are known to have a plan.
fn plan_for_random_tasks(features: Features, count: u64) {
    /// Only keeps an endless search from hanging the test.
    const TIME_LIMIT: Duration = Duration::from_secs(10);
    let mut solved = 0;
    for seed in seeds(count) {
        let task = random_task(seed, features);
        let mut plans: Vec<_> = explore(&task, Spacing::Apart)
            .endings
            .into_iter()
            .filter(|it| task.is_goal(&it.0))
            .map(|it| it.1)
            .collect();
        let Some(planted) = plans.last() else { continue };
        let mut case = Constrained::draw(task, &mut Generator::new(seed, features), seed, false);
        if seed % 4 != 0 {
            case.fit_to(planted);
        }
        let problem = parse(&case);
        plans.retain(|steps| {
            !case.has_huge_value(steps) && case.judge(steps).is_some() && validate(&problem, steps).is_valid()
        });
        let mut options = Options::default();
        (options.threads, options.no_self_overlap) = (Some(NonZeroUsize::MIN), seed % 7 == 0);
        options.time_limit = Some(if plans.is_empty() { TIME_LIMIT / 20 } else { TIME_LIMIT });
        let report = Solver::new(&options).unwrap().solve(&problem);
        let details = format!(
            "seed {seed}: {:?} {:?}\n{}",
            report.reason,
            report.warnings,
            shown(&case, plans.first().map_or(&[], |it| it))
        );
        assert!(
            report.status != Status::InternalError && !details.contains("made-up") && !details.contains("report this"),
            "{details}"
        );
        match &report.plan {
            Some(plan) => check_promise(&case, &problem, plan),
            None => assert!(
                plans.is_empty() || (case.has_hard_window() && report.status != Status::Unsolvable),
                "{details}"
            ),
        }
        solved += usize::from(report.plan.is_some());
    }
    eprintln!("{features:?}: {solved} solved");
    assert!(solved > 0);
}

#[test]
fn temporal_tasks_are_solved_if_brute_force_solves_them() {
    plan_for_random_tasks(TEMPORAL, 12);
    plan_for_random_tasks(TEMPORAL_ADL, 6);
    plan_for_random_tasks(EVERYTHING, 6);
}

#[test]
fn timed_operators_count_steps_in_a_task_without_time() {
    plan_for_random_tasks(ADL, 20);
}
