//! Tight deadlines are met with little search. The bounds on nodes are a few times what is needed.

use crate::support::{Folder, Run, repository, run_in};

fn nodes(run: Run) -> u64 {
    run.exits(0).json()["search"]["generated"].as_u64().unwrap()
}

#[test]
fn urgent_goals_are_seen_to_first() {
    let cases = [
        ("one-urgent-parcel-needs-a-relay", 1500),
        ("two-urgent-parcels-among-ten", 8000),
        ("deadline-on-an-intermediate-step", 2000),
    ];
    for (case, most_nodes) in cases {
        let folder = repository().join("tests/cases").join(case);
        for seed in 0..2 {
            let nodes = nodes(run_in(&folder, &format!("--strategies Dispatch --seed {seed} --format json TASK")));
            assert!(nodes <= most_nodes, "{case}, seed {seed}: {nodes} nodes");
        }
    }
}

/// Each dock has room for exactly five loads, and a relaxed plan gives them all to one dock.
#[test]
fn work_is_spread_over_the_windows_of_like_resources() {
    const DOCKS: usize = 12;
    let each = |count, text: &dyn Fn(usize) -> String| (0..count).map(text).collect::<String>();
    let folder = Folder::with(
        "(define (domain harbour) (:types dock load)
           (:predicates (staffed ?d - dock) (free ?d - dock) (shipped ?l - load))
           (:durative-action ship :parameters (?l - load ?d - dock) :duration (= ?duration 2)
             :condition (and (at start (free ?d)) (over all (staffed ?d)))
             :effect (and (at start (not (free ?d))) (at end (free ?d)) (at end (shipped ?l)))))",
        &format!(
            "(define (problem shift) (:domain harbour) (:objects {} - dock {} - load) (:init {}) (:goal (and {})))",
            each(DOCKS, &|dock| format!("d{dock} ")),
            each(5 * DOCKS, &|load| format!("l{load} ")),
            each(DOCKS, &|dock| {
                format!("(free d{dock}) (at {} (staffed d{dock})) (at {} (not (staffed d{dock})))", dock + 1, dock + 12)
            }),
            each(5 * DOCKS, &|load| format!("(shipped l{load})")),
        ),
    );
    let nodes = nodes(folder.run("--strategies Dispatch:100 --format json TASK"));
    assert!(nodes <= 1000, "{nodes} nodes");
}
