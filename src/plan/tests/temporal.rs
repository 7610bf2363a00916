use serde_json::json;

use super::{explain, model, orderings, starts, widened};
use crate::base::ids::IdVec;
use crate::base::time::Time;
use crate::pddl::model::Endpoint;
use crate::plan::interference::clashes;
use crate::plan::partial_order::Step;

fn durative(name: &str, duration: &str, condition: &str, effect: &str) -> String {
    format!("(:durative-action {name} :duration {duration} :condition (and {condition}) :effect (and {effect}))")
}

#[test]
fn the_schedule_is_the_earliest_and_slack_shows_in_the_latest_starts() {
    let actions = durative("long", "(= ?duration 10)", "", "(at end (p))")
        + &durative("short", "(= ?duration 3)", "", "(at end (q))")
        + &durative("last", "(= ?duration 1)", "(at start (p)) (at start (q))", "(at end (r))");
    let plan = explain(&actions, "(:init) (:goal (r))", "5: (long) [10]\n20: (short) [3]\n40: (last) [1]");
    assert_eq!((starts(&plan), plan.makespan), (vec![0.01, 0.01, 10.02], 11.02));
    assert_eq!(plan.steps.iter().map(|step| step.latest_start.unwrap()).collect::<Vec<_>>(), [0.01, 7.01, 10.02]);
    assert_eq!(
        serde_json::to_value(&plan.orderings[0]).unwrap(),
        json!({"before": 1, "after": 3, "before_point": "end", "after_point": "start", "gap": 0.01})
    );
}

#[test]
fn a_duration_is_stretched_only_as_far_as_needed() {
    let actions = durative("hold", "(<= ?duration 12)", "", "(at start (p)) (at end (not (p)))")
        + &durative("work", "(= ?duration 4)", "(over all (p))", "(at end (q))");
    let plan = explain(&actions, "(:init) (:goal (q))", "0: (hold) [11]\n3: (work) [4]");
    assert_eq!((plan.steps[0].duration, plan.steps[0].max_duration), (4.02, Some(12.0)));
    assert_eq!(orderings(&plan), ["hold<work", "work<hold"]);
}

#[test]
fn gaps_narrower_than_epsilon_are_kept() {
    let actions = durative("hold", "(= ?duration 4)", "", "(at start (p)) (at end (not (p)))")
        + &durative("work", "(= ?duration 4)", "(over all (p))", "(at end (q))")
        + &durative("next", "(= ?duration 1)", "(at start (q))", "(at end (r))");
    let plan = explain(&actions, "(:init) (:goal (r))", "0: (hold) [4]\n0: (work) [4]\n4.001: (next) [1]");
    assert_eq!(starts(&plan), [0.01, 0.01, 4.011]);
}

#[test]
fn timed_literals_become_release_times_and_deadlines() {
    let actions = durative("work", "(= ?duration 4)", "(at start (p)) (over all (p))", "(at end (q))");
    let plan = explain(&actions, "(:init (at 10 (p)) (at 20 (not (p)))) (:goal (q))", "13: (work) [4]");
    assert_eq!((plan.steps[0].start, plan.steps[0].release, plan.steps[0].deadline), (10.01, Some(10.01), Some(19.99)));
    assert_eq!(plan.links[0].time, Some(10.0));
}

#[test]
fn a_deadline_that_leaves_no_room_moves_the_first_start_to_zero() {
    let actions = durative("work", "(= ?duration 4)", "(over all (p))", "(at end (q))");
    assert_eq!(starts(&explain(&actions, "(:init (p) (at 4 (not (p)))) (:goal (q))", "0: (work) [4]")), [0.0]);
}

#[test]
fn effects_that_clash_are_ordered_though_nothing_needs_them() {
    let actions = durative("up", "(= ?duration 5)", "", "(at end (p)) (at end (q))")
        + &durative("down", "(= ?duration 5)", "", "(at end (not (p))) (at end (r))");
    let problem = "(:init (at 30 (p))) (:goal (and (q) (r)))";
    assert_eq!(starts(&explain(&actions, problem, "0: (up) [5]\n9: (down) [5]")), [0.01, 0.02]);

    let model = model(&actions, problem);
    let steps: IdVec<_, _> =
        model.schemas.ids().map(|schema| Step { schema, arguments: vec![], duration: None }).collect();
    let clashes = clashes(&model, &steps);
    let [(up, down)] = clashes.pairs[..] else { panic!("{clashes:?}") };
    assert_eq!((up.endpoint, down.endpoint), (Endpoint::End, Endpoint::End));
    assert_eq!(clashes.timed, [(down, Time::from_units(30.0))]);
}

#[test]
fn changes_within_a_numeric_invariant_keep_their_order() {
    let actions = durative("watch", "(= ?duration 9)", "(over all (>= (x) 0))", "(at end (p))")
        + "(:action add :effect (increase (x) 1)) (:action take :effect (decrease (x) 1))";
    let plan = explain(&actions, "(:init (= (x) 0)) (:goal (p))", "0: (watch) [9]\n2: (add)\n4: (take)");
    assert_eq!(orderings(&plan), ["watch<add", "add<take", "take<watch"]);
}

#[test]
fn a_widened_point_does_not_rest_on_what_is_undone_before_it() {
    let actions = durative("set", "(= ?duration 3)", "", "(at start (q))")
        + "(:action look :precondition (or (not (q)) (not (r))) :effect (p)) (:action never :precondition (s) :effect (r))";
    let plan = widened(&actions, "(:init) (:goal (and (p) (q)))", "1: (set) [3]\n1: (look)").unwrap();
    assert_eq!((orderings(&plan), starts(&plan)), (vec!["set<look".to_owned()], vec![0.01, 0.02]));
    assert!(plan.links.iter().all(|link| link.condition != "(not (q))"));
}

#[test]
fn a_schedule_with_no_room_to_widen_is_refused() {
    let actions = durative("inner", "(= ?duration 3)", "(over all (p))", "(at end (q)) (at end (not (r)))")
        + &durative("outer", "(= ?duration 3)", "", "(at start (p)) (at end (not (p))) (at end (r))");
    assert_eq!(widened(&actions, "(:init) (:goal (q))", "1: (inner) [3]\n1: (outer) [3]"), None);
}

#[test]
fn steps_that_share_a_watched_resource_are_not_tied_to_each_other() {
    let actions = "(:durative-action use :duration (= ?duration 5) :condition (over all (>= (x) 0))
        :effect (and (at start (decrease (x) 1)) (at end (increase (x) 1))))";
    let explained = |steps| explain(actions, "(:init (= (x) 2)) (:goal (and))", steps);
    let together = explained("1: (use) [5]\n1: (use) [5]");
    assert!(together.orderings.iter().all(|it| it.before_point != it.after_point), "{:?}", together.orderings);
    assert_eq!(starts(&explained("1: (use) [5]\n2: (use) [5]\n9: (use) [5]")), [0.01, 0.01, 5.02]);
}
