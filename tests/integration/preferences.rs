//! Constraints and preferences in tasks without time.

use crate::support::Folder;

/// A corridor of `rooms`, each of which may be painted at a cost of 1. A step costs 2.
fn corridor(rooms: usize, rest: &str) -> Folder {
    let names: Vec<_> = (0..rooms).map(|room| format!("r{room}")).collect();
    let doors: Vec<_> = names.windows(2).map(|it| format!("(door {0} {1}) (door {1} {0})", it[0], it[1])).collect();
    Folder::with(
        "(define (domain corridor) (:requirements :adl :constraints :preferences :action-costs) (:types room)
           (:predicates (in ?r - room) (door ?a ?b - room) (painted ?r - room)) (:functions (total-cost))
           (:action go :parameters (?a ?b - room) :precondition (and (in ?a) (door ?a ?b))
             :effect (and (not (in ?a)) (in ?b) (increase (total-cost) 2)))
           (:action paint :parameters (?r - room) :precondition (in ?r)
             :effect (and (painted ?r) (increase (total-cost) 1))))",
        &format!(
            "(define (problem p) (:domain corridor) (:objects {} - room) (:init (in r0) {}) {rest})",
            names.join(" "),
            doors.join(" ")
        ),
    )
}

#[test]
fn a_first_plan_meets_the_preferences_that_pay_and_no_others() {
    let folder = corridor(
        12,
        "(:goal (and (in r2) (preference near (painted r1)) (preference far (painted r11))))
         (:metric minimize (+ (total-cost) (* 5 (is-violated near)) (* 20 (is-violated far))))",
    );
    let plan = &folder.run("--format json TASK").exits(0).json()["plan"];
    assert_eq!((&plan["metric"], &plan["violated"]), (&25.into(), &serde_json::json!({"far": 1})));
}

#[test]
fn a_wide_preference_with_few_instances_that_matter_is_traded_exactly() {
    // Of 729 instances, those with three rooms in a row can be violated. So the best plan skips every third room.
    let folder = corridor(
        9,
        "(:goal (and (in r8) (forall (?r - room) (preference fresh (painted ?r)))))
         (:constraints (forall (?a ?b ?c - room) (preference airy (always
           (not (and (door ?a ?b) (door ?b ?c) (not (= ?a ?c)) (painted ?a) (painted ?b) (painted ?c)))))))
         (:metric minimize (+ (total-cost) (* 3 (is-violated fresh)) (* 50 (is-violated airy))))",
    );
    let plan = &folder.run("--anytime --good-enough 31 --time-limit 60 --format json TASK").exits(0).json()["plan"];
    assert_eq!((&plan["metric"], &plan["violated"]), (&31.into(), &serde_json::json!({"fresh": 3})));
}

#[test]
fn a_task_that_only_its_constraints_make_unsolvable_says_so() {
    let folder = corridor(3, "(:goal (in r2)) (:constraints (always (not (in r1)))) (:metric minimize (total-cost))");
    folder.run("TASK").exits(11).says("no sequence of actions meets the goal and the constraints together");
}

#[test]
fn a_reward_for_a_violation_is_named_without_the_step_that_pays_it() {
    let folder =
        corridor(2, "(:goal (preference p (in r0))) (:metric minimize (- (total-cost) (* 9 (is-violated p))))");
    folder.run("--optimal --strategies LMCut TASK").exits(34).says("violating a preference can make the metric better");
    assert_eq!(folder.run("--format json TASK").exits(0).json()["plan"]["metric"], -7);
}

#[test]
fn ground_calls_no_action_irrelevant_that_a_preference_may_need() {
    let folder = corridor(2, "(:goal (preference p (painted r1))) (:metric minimize (is-violated p))");
    let report = folder.run("ground --format json TASK").exits(0).json();
    assert!(report["schemas"].as_array().unwrap().iter().all(|schema| schema["kept"] == 2), "{report}");
}
