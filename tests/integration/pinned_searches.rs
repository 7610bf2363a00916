//! Tuning must change no node count and no plan, so both are pinned for a spread of tasks and plan-space workers.
//!
//! After a change that is meant to alter a search, run this test with `UPDATE_PINS=1` and review the difference.

use std::fmt::Write;

use crate::support::{Folder, repository};

const TASKS: [&str; 6] = [
    "examples/couriers",
    "examples/greenhouse",
    "examples/dinner",
    "tests/cases/durative-conditional-effects",
    "tests/cases/duration-must-stretch",
    "tests/cases/timed-window-met",
];

const WORKERS: [&str; 13] = [
    "MW-Loc",
    "MW-Loc-Conf[weight=2,action-cost=duration]",
    "LCFR-Loc[heuristic=ADD/ADD_WORK/FIFO,weight=3]",
    "LCFR-Loc-Conf[shuffle-conditions,seed=5]",
    "ZLIFO[heuristic=UCPOP,weight=2]",
    "DUnf[heuristic=MAXR/UC/MAKESPAN]",
    "{n,s,o}R[seed=1]",
    "MC-Loc[search=ida]",
    "UCPOP[search=hill-climbing]",
    "Static-First[lifted]",
    "LCFR-DSep[lifted,domain-constraints]",
    "MW-Loc[mutexes,propagate,heuristic=ADDC/ADDC_WORK,restarts=100]",
    "LCFR-Loc[mutexes,propagate,heuristic=GOALS/ADDC/ADDC_WORK,goal-order,milestones]",
];

/// FNV-1a, which unlike the standard hasher is the same in every version of Rust.
fn digest(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

#[test]
fn node_counts_and_plans_are_unchanged() {
    let mut found = String::new();
    for task in TASKS {
        let folder = Folder::copy_of(task);
        writeln!(found, "{task}").unwrap();
        for worker in WORKERS {
            let report = folder.run(&format!("--format json --strategies {worker}:3000 TASK")).json();
            let (search, plan) = (&report["search"], &report["plan"]);
            let steps = plan["steps"].as_array().map_or(0, Vec::len);
            let digest = digest(&format!("{}{}{}", plan["steps"], plan["orderings"], plan["links"]));
            writeln!(
                found,
                "  {:>5} {:>5} {steps:>3} {digest:08x} {worker}",
                search["generated"].as_u64().unwrap(),
                search["explored"].as_u64().unwrap()
            )
            .unwrap();
        }
    }
    let pins = repository().join("tests/integration/pinned_searches.txt");
    if std::env::var_os("UPDATE_PINS").is_some() {
        std::fs::write(&pins, &found).unwrap();
    }
    let pinned = std::fs::read_to_string(pins).unwrap();
    assert_eq!(found.lines().count(), pinned.lines().count());
    found.lines().zip(pinned.lines()).for_each(|(found, pinned)| assert_eq!(found, pinned));
}
