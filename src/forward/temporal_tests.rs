//! Small tasks, one for each way in which time bears on a search.

use super::tests::{settings, until};
use crate::fixtures::Fixture;
use crate::plan::Plan;
use crate::worker::{Signals, WorkerResult};

/// Runs a strategy `stride` units of work at a time. Whatever it finds must be valid, and it must never claim a proof.
fn plan_in_strides(strategy: &str, actions: &str, problem: &str, stride: u64) -> Option<Plan> {
    let declarations = "(:types agent job) (:functions (x) (y) (length ?j - job))
        (:predicates (p) (q) (r) (d) (free ?a - agent) (new ?a - agent) (lit ?a - agent) (done ?j - job) (open ?j - job))";
    let fixture = Fixture::new(
        &format!("{declarations} {actions}"),
        &format!("(:objects a b - agent j1 j2 j3 j4 - job) {problem}"),
    );
    let workers = fixture.workers();
    let mut worker = workers.build(&settings(strategy), None);
    for limit in (1..).map(|turn| turn * stride).take_while(|&limit| limit <= 50_000) {
        match worker.run(until(limit, &Signals::default())) {
            WorkerResult::Paused => {}
            WorkerResult::Exhausted => break,
            WorkerResult::Proved(_) => panic!("{strategy} is not complete"),
            WorkerResult::Found(order) => return Some(fixture.certify(order).plan.clone()),
        }
    }
    None
}

fn plan(strategy: &str, actions: &str, problem: &str) -> Option<Plan> {
    plan_in_strides(strategy, actions, problem, 10_000)
}

/// The plan of `Dispatch`, after the other kinds of worker have found one too.
fn solved_by_all(actions: &str, problem: &str) -> Plan {
    ["Overlap", "Lookahead", "Dispatch"]
        .map(|strategy| plan(strategy, actions, problem).unwrap_or_else(|| panic!("{strategy} found no plan")))
        .into_iter()
        .next_back()
        .unwrap()
}

fn solved_by_none(actions: &str, problem: &str) {
    for strategy in ["Overlap", "Lookahead", "Dispatch"] {
        assert_eq!(plan(strategy, actions, problem), None);
    }
}

pub(super) fn durative(head: &str, duration: &str, condition: &str, effect: &str) -> String {
    format!("(:durative-action {head} :duration {duration} :condition (and {condition}) :effect (and {effect}))")
}

fn work(duration: &str, condition: &str) -> String {
    let condition = format!("(at start (free ?a)) {condition}");
    let effect = "(at start (not (free ?a))) (at end (free ?a)) (at end (done ?j))";
    durative("work :parameters (?a - agent ?j - job)", duration, &condition, effect)
}

const ALL_DONE: &str = "(:goal (forall (?j - job) (done ?j)))";

#[test]
fn jobs_are_spread_over_the_agents_wherever_the_worker_is_paused() {
    let (actions, problem) = (work("(= ?duration 5)", ""), format!("(:init (free a) (free b)) {ALL_DONE}"));
    let plan = solved_by_all(&actions, &problem);
    assert_eq!(plan.makespan, 10.02);
    assert_eq!(plan_in_strides("Dispatch", &actions, &problem, 7), Some(plan));
}

#[test]
fn envelopes_are_filled_before_the_next_is_used_up() {
    let light = "(at start (not (new ?a))) (at start (lit ?a)) (at end (not (lit ?a)))";
    let actions = durative("light :parameters (?a - agent)", "(= ?duration 5)", "(at start (new ?a))", light)
        + &durative(
            "mend :parameters (?a - agent ?j - job)",
            "(= ?duration 2)",
            "(at start (p)) (over all (lit ?a))",
            "(at start (not (p))) (at end (p)) (at end (done ?j))",
        );
    for strategy in ["Lookahead", "Dispatch"] {
        let plan = plan(strategy, &actions, &format!("(:init (p) (new a) (new b)) {ALL_DONE}")).unwrap();
        assert_eq!(plan.steps.len(), 6);
    }
    solved_by_none(&actions, &format!("(:init (p) (new a)) {ALL_DONE}"));
}

#[test]
fn a_new_envelope_is_opened_though_that_changes_no_atom() {
    let actions = durative("fire", "(= ?duration 6)", "", "(at start (p)) (at end (not (p)))")
        + &work("(= ?duration 5)", "(over all (p))");
    let plan = plan("Dispatch", &actions, &format!("(:init (free a)) {ALL_DONE}")).unwrap();
    assert_eq!(plan.steps.iter().filter(|step| step.action == "fire").count(), 4);
}

#[test]
fn gaps_around_an_invariant_are_dropped_only_for_an_exact_fit() {
    let gaps = |length: u32| -> Vec<f64> {
        let actions = durative("hold", &format!("(= ?duration {length})"), "", "(at start (p)) (at end (not (p)))")
            + &durative("pass", "(= ?duration 4)", "(over all (p))", "(at end (q))");
        solved_by_all(&actions, "(:init) (:goal (q))").orderings.iter().map(|it| it.gap.unwrap()).collect()
    };
    assert_eq!((gaps(5), gaps(4)), (vec![0.01; 2], vec![0.0; 2]));
}

#[test]
fn an_end_may_wait_for_what_its_own_start_allows() {
    let actions = durative("outer", "(= ?duration 5)", "(at end (q))", "(at start (p)) (at end (r))")
        + &durative("inner", "(= ?duration 2)", "(at start (p))", "(at end (q))");
    assert_eq!(plan("Dispatch", &actions, "(:init) (:goal (r))"), None);
    assert_eq!(plan("Overlap", &actions, "(:init) (:goal (r))").unwrap().makespan, 5.01);
}

#[test]
fn a_number_can_be_raised_for_a_while_and_is_watched_throughout() {
    let supply = "(at start (not (p))) (at start (increase (x) 3)) (at end (decrease (x) 3))";
    let actions = |length: u32| {
        durative("supply", &format!("(= ?duration {length})"), "(at start (p))", supply)
            + &durative("run", "(= ?duration 4)", "(over all (>= (x) 2))", "(at end (q))")
    };
    let problem = "(:init (p) (= (x) 0)) (:goal (q))";
    assert_eq!(plan("Overlap", &actions(6), problem).unwrap().steps.len(), 2);
    solved_by_none(&actions(3), problem);
}

#[test]
fn a_step_waits_for_a_window_that_is_long_enough() {
    let actions = durative("pass", "(= ?duration 4)", "(over all (p))", "(at end (q))");
    let windows = "(at 2 (p)) (at 5 (not (p))) (at 10 (p))";
    assert_eq!(
        solved_by_all(&actions, &format!("(:init {windows} (at 20 (not (p)))) (:goal (q))")).steps[0].start,
        10.01
    );
    solved_by_none(&actions, &format!("(:init {windows} (at 13 (not (p)))) (:goal (q))"));
}

#[test]
fn deadlines_decide_the_order_of_jobs() {
    let deadlines = (1..=4).map(|job| format!("(open j{job}) (at {} (not (open j{job})))", 26 - 5 * job));
    let problem = format!("(:init (free a) {}) {ALL_DONE}", deadlines.collect::<String>());
    let plan = solved_by_all(&work("(= ?duration 5)", "(at end (open ?j))"), &problem);
    assert_eq!(plan.steps.iter().map(|step| step.args[1].as_str()).collect::<Vec<_>>(), ["j4", "j3", "j2", "j1"]);
}

#[test]
fn a_goal_that_a_timed_literal_undoes_is_achieved_after_it() {
    let actions = durative("clear", "(= ?duration 2)", "", "(at end (p))");
    assert_eq!(solved_by_all(&actions, "(:init (p) (at 10 (not (p)))) (:goal (p))").makespan, 10.01);
}

#[test]
fn an_effect_reads_the_duration_that_is_printed() {
    let actions = durative("charge", "(= ?duration (/ (- 10 (x)) 3))", "", "(at end (increase (x) (* 3 ?duration)))")
        + &durative("use", "(= ?duration 1)", "(at start (> (x) 9))", "(at start (assign (y) (x))) (at end (p))");
    let plan = solved_by_all(&actions, "(:init (= (x) 0) (= (y) 0)) (:goal (and (p) (< (y) 10)))");
    assert_eq!(plan.steps[0].duration, 3.333333);
}

#[test]
fn a_duration_that_an_effect_reads_takes_a_bound() {
    let actions = durative(
        "pump",
        "(<= ?duration 7)",
        "(at start (p))",
        "(at start (not (p))) (at end (increase (x) ?duration))",
    );
    assert_eq!(solved_by_all(&actions, "(:init (p) (= (x) 0)) (:goal (>= (x) 5))").steps[0].duration, 7.0);
}

#[test]
fn an_end_sees_what_its_start_did() {
    let effects = "(at start (increase (x) 1)) (at end (scale-up (x) 3)) (at end (assign (y) (x)))";
    let actions = durative("grow", "(= ?duration 1)", "(at end (= (x) 2))", effects);
    assert_eq!(solved_by_all(&actions, "(:init (= (x) 1) (= (y) 0)) (:goal (and (= (x) 6) (= (y) 2)))").steps.len(), 1);

    let actions = "(:derived (d) (q))".to_owned()
        + &durative("act", "(= ?duration 1)", "(over all (d))", "(when (at start (p)) (at start (q))) (at end (r))")
        + &durative("prepare", "(= ?duration 1)", "", "(at end (p))");
    assert_eq!(solved_by_all(&actions, "(:init) (:goal (r))").steps.len(), 2);
}

#[test]
fn a_step_of_no_duration_must_not_clash_with_itself() {
    let lengths = "(= (length j1) 0) (= (length j2) 1)";
    let actions = work("(= ?duration (length ?j))", "");
    solved_by_none(&actions, &format!("(:init (free a) {lengths}) (:goal (done j1))"));
    let actions = durative("note :parameters (?j - job)", "(= ?duration (length ?j))", "", "(at end (done ?j))");
    assert_eq!(solved_by_all(&actions, &format!("(:init {lengths}) (:goal (done j1))")).steps[0].duration, 0.0);
}

#[test]
fn the_metric_weighs_time_against_cost() {
    let actions = durative("fast", "(= ?duration 1)", "", "(at end (p)) (at end (increase (x) 10))")
        + &durative("slow", "(= ?duration 5)", "", "(at end (p)) (at end (increase (x) 1))");
    let choice = |price: f64| {
        let problem = format!("(:init (= (x) 0)) (:goal (p)) (:metric minimize (+ (total-time) (* {price} (x))))");
        solved_by_all(&actions, &problem).steps.remove(0).action
    };
    assert_eq!([choice(0.1), choice(2.0)], ["fast", "slow"]);
}

#[test]
fn a_charge_is_rounded_to_the_side_that_the_goal_needs() {
    let actions = durative("charge", "(= ?duration (/ (- 80 (x)) 3))", "", "(at end (increase (x) (* 3 ?duration)))");
    let duration = |problem| plan("Overlap", &actions, problem).unwrap().steps[0].duration;
    assert_eq!(duration("(:init (= (x) 10)) (:goal (>= (x) 80))"), 23.333334);
    assert_eq!(duration("(:init (= (x) 9)) (:goal (and (> (x) 79) (<= (x) 80)))"), 23.666666);
}

#[test]
fn a_duration_with_no_upper_bound_may_pass_its_lower_one() {
    let actions = durative("charge", "(>= ?duration 0)", "", "(at end (increase (x) ?duration))");
    let plan = plan("Overlap", &actions, "(:init (= (x) 0)) (:goal (>= (x) 5))").unwrap();
    assert!(plan.steps.iter().map(|step| step.duration).sum::<f64>() >= 5.0);
}

#[test]
fn the_ends_of_a_step_that_clashes_with_itself_are_apart_at_a_tolerance_of_epsilon() {
    let actions = durative(
        "flash",
        "(<= ?duration (x))",
        "(over all (q))",
        "(at start (p)) (at end (not (p))) (at end (decrease (x) 1))",
    );
    let plan = solved_by_all(&actions, "(:init (q) (at 100 (not (q))) (= (x) 5)) (:goal (< (x) 5))");
    assert!(plan.steps[0].duration > 0.001);
}

#[test]
fn a_deadline_goes_with_the_move_that_set_it() {
    let flash = durative(
        "flash :parameters (?a - agent)",
        "(= ?duration 2)",
        "(at start (new ?a))",
        "(at start (p)) (at end (not (p)))",
    );
    let actions = format!("(:action prime :parameters (?a - agent) :effect (and (new ?a) (not (p)))) {flash}");
    for strategy in ["Careful", "Lookahead", "Windows", "Dispatch"] {
        assert_eq!(plan(strategy, &actions, "(:init (p) (at 3 (not (p)))) (:goal (p))"), None);
    }
}

/// Pouring changes no atom, so by atoms alone it waits behind every way to open some of the taps.
#[test]
fn novelty_turns_to_the_values_of_fluents() {
    let step = |head: &str, condition: &str, effect: &str| durative(head, "(= ?duration 1)", condition, effect);
    let pour = |name: &str, condition: &str, effect: &str| {
        step(&format!("{name} :parameters (?t)"), &format!("(at start (open ?t)) (at start {condition})"), effect)
    };
    let actions = [
        step("open :parameters (?t)", "", "(at end (open ?t))"),
        pour("fill", "(= (x) 0)", "(at end (assign (x) 7))"),
        pour("drain", "(= (y) 11)", "(at end (assign (y) 0))"),
        pour("empty", "(<= (+ (x) (y)) 11)", "(at end (increase (y) (x))) (at end (assign (x) 0))"),
        pour("top-up", "(> (+ (x) (y)) 11)", "(at end (decrease (x) (- 11 (y)))) (at end (assign (y) 11))"),
    ];
    let taps: String = (0..30).map(|tap| format!(" tap{tap}")).collect();
    let fixture = Fixture::new(
        &format!("(:predicates (open ?t)) (:functions (x) (y)) {}", actions.concat()),
        &format!("(:objects {taps}) (:init (= (x) 0) (= (y) 0)) (:goal (and (= (x) 0) (= (y) 1)))"),
    );
    let workers = fixture.workers();
    let result = workers.build(&settings("Novelty"), None).run(until(150_000, &Signals::default()));
    let WorkerResult::Found(order) = result else { panic!("no plan: {result:?}") };
    fixture.certify(order);
}
