//! What each command writes.

use serde_json::{Value, json};

use crate::support::Folder;

/// The plans in these tests do not depend on how `auto` is tuned.
const FIXED: &str = "--strategies MW-Loc";

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn a_clean_run_writes_the_plan_and_nothing_else() {
    let folder = Folder::tea();
    let run = folder.run("TASK plan").exits(0);
    assert_eq!(sorted_lines(&run.stdout), ["(boil)", "(brew)", "(measure)", "; cost = 3 (unit cost)"]);
    assert!(run.stdout.ends_with("(brew)\n; cost = 3 (unit cost)\n"));
    assert_eq!((run.stderr.as_str(), folder.read("plan")), ("", run.stdout));
    assert_eq!(folder.files(), ["domain.pddl", "plan", "problem.pddl"]);
}

#[test]
fn action_costs_are_general() {
    assert!(Folder::copy_of("tests/cases/zero-cost-actions").run("TASK").stdout.ends_with(" (general cost)\n"));
}

#[test]
fn unordered_steps_share_a_parallel_time_step() {
    let plan = Folder::tea().run("--format parallel TASK").stdout;
    assert_eq!(sorted_lines(&plan), ["1: (boil)", "1: (measure)", "2: (brew)", "; cost = 3 (unit cost)"]);
}

#[test]
fn temporal_plans_have_as_many_decimals_as_they_need() {
    let plan = Folder::toast().run(&format!("{FIXED} --epsilon 0.25 TASK")).stdout;
    let start = plan.split(':').next().unwrap();
    let eaten = start.parse::<f64>().unwrap() + 2.2505;
    assert_eq!(plan, format!("{start}: (heat) [2.0005]\n{eaten:.4}: (eat)\n"));
}

#[test]
fn popf_has_its_markers_first_and_a_duration_on_every_step() {
    for folder in [Folder::tea(), Folder::toast()] {
        let text = folder.run("--format popf TASK plan").exits(0).stdout;
        let lines: Vec<_> = text.lines().collect();
        for (line, start) in lines.iter().zip([";;;; Solution Found", "; States evaluated: ", "; Cost: ", "; Time "]) {
            assert!(line.starts_with(start), "{text}");
        }
        assert!(lines[4..].iter().all(|line| line.contains(": (") && line.ends_with(']')), "{text}");
        folder.run("validate TASK plan").exits(0);
    }
}

#[test]
fn json_holds_the_partial_order_and_the_search() {
    let report = Folder::tea().run("--strategies mw-loc,LCFR --format json TASK").exits(0).json();
    let (plan, search) = (&report["plan"], &report["search"]);
    assert_eq!(plan["steps"][2], json!({"id": 3, "action": "brew", "args": [], "start": 2, "duration": 0}));
    assert_eq!(plan["orderings"], json!([{"before": 1, "after": 3}, {"before": 2, "after": 3}]));
    assert_eq!(plan["links"][2], json!({"from": 3, "to": "goal", "condition": "(tea)"}));
    assert_eq!([&plan["cost"], &plan["makespan"], &plan["flexibility"]], [&json!(3), &json!(2), &json!(1.0 / 3.0)]);
    assert_eq!([&report["strategy"], &report["schedule"]], ["MW-Loc", "round-robin"]);
    assert_eq!(search["strategies"][0]["rounds"], json!([search["generated"]]));
    assert_eq!(search["strategies"][1]["rounds"], json!([]));
}

#[test]
fn round_robin_reports_are_the_same_for_any_threads() {
    let outside_run = |folder: &Folder, options: &str, threads: usize| {
        let text = folder.run(&format!("{options} --threads {threads} --format json TASK")).stdout;
        text[..text.find("\"run\":").unwrap()].to_owned()
    };
    let couriers = || Folder::copy_of("examples/couriers");
    let table = [
        (couriers(), "--heuristic S+OC --strategies UCPOP:2500,DSep-FIFO:2500,LCFR:2500,Greedy"),
        (couriers(), "--portfolio plan-space"),
        (Folder::pigeons(), "--strategies MW-Loc:2500,LCFR:1200,Novelty:3000"),
        (Folder::copy_of("examples/dinner"), ""),
    ];
    for (folder, options) in table {
        let alone = outside_run(&folder, options, 1);
        assert!(alone.contains("\"reproducible\": true"), "{alone}");
        for threads in [2, 4, 8] {
            assert_eq!(outside_run(&folder, options, threads), alone, "{options}");
        }
    }
}

#[test]
fn a_race_is_not_reproducible() {
    let report = Folder::tea().run("--schedule race --format json TASK").exits(0).json();
    assert_eq!([&report["schedule"], &report["reproducible"]], [&json!("race"), &json!(false)]);
}

#[test]
fn one_file_or_stdin_may_hold_both_definitions() {
    let folder = Folder::tea();
    let expected = folder.run("TASK").stdout;
    for script in ["cat TASK > both; popfolio both", "cat TASK | popfolio -", "popfolio domain.pddl - < problem.pddl"] {
        assert_eq!(folder.shell(script).exits(0).stdout, expected);
    }
    for command in ["validate", "explain"] {
        let from_two_files = folder.shell(&format!("popfolio TASK | popfolio {command} TASK -")).exits(0).stdout;
        assert_eq!(folder.shell(&format!("popfolio both | popfolio {command} both -")).exits(0).stdout, from_two_files);
    }
}

#[test]
fn verbose_and_quiet_change_only_stderr() {
    let folder = Folder::copy_of("tests/cases/domain-name-mismatch");
    let plan = folder.run("TASK").says("warning").stdout;
    assert_eq!(folder.run("--verbose TASK").says("generated").says("grounding").stdout, plan);
    let quiet = folder.run("--quiet TASK");
    assert_eq!((quiet.stdout, quiet.stderr), (plan, String::new()));
}

#[test]
fn a_trace_goes_to_stderr_and_changes_no_plan() {
    let folder = Folder::tea();
    let traced = folder.run(&format!("{FIXED} --trace TASK")).says("MW-Loc: plan 1").says("chosen by");
    assert_eq!(traced.stdout, folder.run(&format!("{FIXED} TASK")).stdout);
}

#[test]
fn explain_says_what_each_step_needs() {
    let folder = Folder::tea();
    folder.write("plan", "(boil)\n(measure)\n(brew)\n");
    let expected = "1: (boil)\n1: (measure)\n2: (brew)\n\
        ;   needs (hot) from (boil)\n;   needs (leaves) from (measure)\n\
        ;   comes after (boil)\n;   comes after (measure)\n\
        ; the goal\n;   needs (tea) from (brew)\n";
    assert_eq!(folder.run("explain TASK plan").stdout, expected);
    assert_eq!(folder.run("explain --format json TASK plan").json()["plan"]["makespan"], 2);
}

#[test]
fn check_writes_lines_for_editors_and_codes_for_programs() {
    let folder = Folder::copy_of("tests/cases/undeclared-predicate");
    let lines = folder.run("check --format line TASK").exits(31).stdout;
    assert!(lines.lines().any(|line| line.starts_with("domain.pddl:15:") && line.contains(": error: ")), "{lines}");
    for arguments in ["check --format json TASK", "--format json TASK"] {
        let report = folder.run(arguments).exits(31).json();
        assert_eq!([&report["status"], &report["diagnostics"][0]["code"]], ["invalid-input", "undeclared-predicate"]);
    }
}

#[test]
fn json_and_html_are_written_for_bad_input_too() {
    let folder = Folder::tea();
    folder.write("garbled", "(boil");
    folder.write("bad", "(brew)");
    for command in ["absent", "compare absent", "explain TASK absent", "explain TASK garbled"] {
        assert_eq!(folder.run(&format!("{command} --format json")).exits(31).json()["status"], "invalid-input");
        assert!(folder.run(&format!("{command} --format html")).exits(31).stdout.contains("invalid-input"));
    }
    assert_eq!(folder.run("validate TASK garbled --format json").exits(31).json()["status"], "invalid-input");
    for command in ["validate", "explain"] {
        assert_eq!(folder.run(&format!("{command} TASK bad --format json")).exits(1).json()["valid"], false);
    }
}

#[test]
fn compare_sets_the_schedules_side_by_side() {
    let folder = Folder::tea();
    let table = folder.run("compare --strategies MW-Loc,LCFR --runs 3 TASK").exits(0).stdout;
    for words in ["race, 3 runs", "winner", "plan length", "  LCFR", "wall time", "CPU time", "speed-up"] {
        assert!(table.contains(words), "{table}");
    }
    let comparison = folder.run("compare --runs 3 --threads 2 --format json TASK").exits(0).json();
    assert_eq!(comparison["race"].as_array().unwrap().len(), 3);
    assert_eq!(comparison["wins"].as_object().unwrap().values().filter_map(Value::as_u64).sum::<u64>(), 3);
    assert_eq!(comparison["sequential"]["search"], comparison["round_robin"]["search"]);
    assert_eq!([&comparison["sequential"]["run"]["threads"], &comparison["round_robin"]["run"]["threads"]], [1, 2]);
}

#[test]
fn every_listed_portfolio_can_be_pasted_back() {
    for folder in [Folder::tea(), Folder::toast()] {
        let listing = folder.run("strategies TASK").exits(0).stdout;
        let portfolios: Vec<_> = listing.split("Portfolios").nth(1).unwrap().lines().skip(1).collect();
        assert_eq!(portfolios.len(), 3);
        for (name, list) in portfolios.iter().map(|line| line.trim().split_once(' ').unwrap()) {
            let search = |option: String| folder.run(&format!("{option} --format json TASK")).json()["search"].clone();
            assert_eq!(search(format!("--strategies {list}")), search(format!("--portfolio {name}")));
        }
    }
}

#[test]
fn completions_and_the_manual_know_the_options() {
    let folder = Folder::tea();
    for command in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = folder.run(command).exits(0).stdout.replace('\\', "");
        assert!(text.contains("memory-limit") && text.contains("flaw-order"), "{command}");
    }
    assert!(folder.run("validate --help").stdout.starts_with("Judge any planner's plan"));
}
