//! The real binary, driving shell scripts that stand in for planners and validators.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder that is the working directory, and comes first on `PATH`.
struct Bench(TempDir);

impl Bench {
    fn new(scripts: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        // A shell writes the scripts: a file that one of our threads has open for writing cannot be run by another.
        for (name, body) in [("Validate", "echo Plan valid")].iter().chain(scripts) {
            let path = folder.path().join(name);
            let write = r#"printf '#!/bin/sh\n%s\n' "$1" > "$0""#;
            assert!(Command::new("sh").args(["-c", write]).arg(&path).arg(body).status().unwrap().success());
            fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        }
        Self(folder)
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let path = format!("{}:{}", self.0.path().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(env!("CARGO_BIN_EXE_bench-suite"));
        command.args(arguments).current_dir(&self.0).env("PATH", path).env_remove("BENCH_SUITE_TASKS");
        command
    }

    /// Whether it succeeded, and its output with single spaces.
    fn call(&self, arguments: &[&str]) -> (bool, String) {
        let output = self.command(arguments).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.success(), text.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "))
    }

    /// Runs on one generated task, and returns the success and the first record.
    fn run(&self, arguments: &[&str]) -> (bool, Value) {
        let usual = ["run", "gripper", "--filter", "/4", "--popfolio", "./planner", "--output", "records.json"];
        let (has_succeeded, text) = self.call(&[&usual, arguments].concat());
        let records = fs::read(self.0.path().join("records.json")).expect(&text);
        (has_succeeded, serde_json::from_slice::<Value>(&records).unwrap()["runs"][0].take())
    }
}

#[test]
fn exit_codes_become_outcomes() {
    let table = [(0, "solved"), (11, "unsolvable"), (12, "no-plan"), (22, "out-of-memory"), (23, "timeout")];
    for (code, outcome) in table.into_iter().chain([(34, "unsupported"), (32, "error")]) {
        let (has_succeeded, record) = Bench::new(&[("planner", &format!("exit {code}"))]).run(&[]);
        assert_eq!((has_succeeded, record["result"].as_str()), (outcome != "error", Some(outcome)));
    }
}

#[test]
fn either_validator_can_reject_a_plan() {
    let planner = |verdict| format!("[ $1 = validate ] && exit {verdict}; echo '(a)'; echo '(b c)'");
    let (_, record) = Bench::new(&[("planner", &planner(0))]).run(&[]);
    assert_eq!((&record["steps"], &record["accepted_by"]), (&2.into(), &["popfolio", "VAL"].into()));
    for (verdict, val) in [(1, "echo Plan valid"), (0, "echo Bad plan description!")] {
        let (has_succeeded, record) = Bench::new(&[("planner", &planner(verdict)), ("Validate", val)]).run(&[]);
        assert_eq!((has_succeeded, record["result"].as_str()), (false, Some("invalid")));
    }
}

#[test]
fn an_unreadable_plan_is_invalid_and_an_unreadable_task_gives_no_verdict() {
    for (code, outcome) in [("plan-syntax", "invalid"), ("undeclared-predicate", "solved")] {
        let planner = format!("[ $1 = validate ] && echo 'error[{code}]' >&2 && exit 31; true");
        let (_, record) = Bench::new(&[("planner", &planner), ("Validate", "true")]).run(&[]);
        assert_eq!((record["result"].as_str(), &record["accepted_by"]), (Some(outcome), &Value::Array(Vec::new())));
    }
}

#[test]
fn val_gives_no_verdict_on_a_domain_that_it_misreads() {
    for (errors, outcome) in [(2, "solved"), (0, "invalid")] {
        let val = format!("echo 'Error: Bad operator in plan!'; echo 'Errors: {errors}, warnings: 2'");
        let (_, record) = Bench::new(&[("planner", "true"), ("Validate", &val)]).run(&[]);
        assert_eq!((record["result"].as_str(), &record["accepted_by"]), (Some(outcome), &["popfolio"].into()));
    }
}

#[test]
fn a_planner_that_ignores_the_time_limit_is_killed() {
    let (_, record) = Bench::new(&[("planner", "sleep 1000")]).run(&["--time-limit", "0.05"]);
    assert_eq!(record["result"], "timeout");
}

#[test]
fn peak_memory_is_the_planners_own() {
    let peak = |body| Bench::new(&[("planner", body)]).run(&["--no-validate"]).1["peak_mb"].as_f64().unwrap();
    assert!(peak("true") < 10.0);
    assert!(peak("dd if=/dev/zero of=/dev/null bs=50000000 count=1") > 45.0);
}

#[test]
fn any_program_can_be_a_peer() {
    let bench = Bench::new(&[("planner", "true"), ("peer", r#"grep -q ball4 "$2" && echo '0: (A) [1]' > "$3""#)]);
    let (_, record) = bench.run(&["--planner", "other=peer {domain} {problem} {plan}"]);
    assert_eq!((record["planner"].as_str(), record["steps"].as_u64()), (Some("other"), Some(1)));
}

#[test]
fn unsolved_tasks_are_listed() {
    let bench = Bench::new(&[("planner", "case $* in *-8.pddl) exit 12;; *-2?.pddl) exit 23;; esac")]);
    let (_, text) = bench.call(&["run", "gripper", "-j2", "--planner", "./planner", "--no-validate"]);
    assert!(text.contains("| **gripper** | 10 | 6 (no-plan 8; 20 24 28) |"), "{text}");
}

fn saved(name: &str) -> String {
    format!("{}/tests/records/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn faults_are_listed_and_give_no_ratios() {
    let (_, text) = Bench::new(&[]).call(&["report", &saved("faults.json")]);
    assert!(text.contains("- ERROR broken gripper/4: internal error") && !text.contains("ratios"), "{text}");
}

#[test]
fn records_of_format_1_are_read() {
    let (_, text) = Bench::new(&[]).call(&["report", &saved("format-1.json"), "--against", &saved("peers.csv")]);
    assert!(text.contains("| rovers-time-simple-automatic | 1 | 1 | 0 (1) |"), "{text}");
    // The best peer has the steps of one and the makespan of the other.
    let best = text.lines().find(|line| line.starts_with("| kairos / best |")).expect(&text);
    assert!(best.contains("| 2.00 (1 worse) | 0.500 |"), "{best}");
}

#[test]
fn a_later_record_replaces_an_earlier_one() {
    let bench = Bench::new(&[]);
    let header = "planner,suite,task,result,seconds,peak_mb,steps,makespan";
    fs::write(bench.0.path().join("earlier"), format!("{header}\nours,suite,domain/1,error,1,1,,\n")).unwrap();
    fs::write(bench.0.path().join("later"), format!("{header}\nours,suite,domain/1,solved,1,1,7,\n")).unwrap();
    let (_, text) = bench.call(&["report", "earlier", "later", "--each"]);
    assert!(text.contains("| domain/1 | ours | solved |") && !text.contains("ERROR"), "{text}");
}

#[test]
fn a_closed_pipe_changes_neither_the_files_nor_the_exit_code() {
    for (planner, code) in [("true", 0), ("exit 32", 1)] {
        let bench = Bench::new(&[("planner", planner)]);
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let exit_code = |arguments: &str| {
            let mut command = bench.command(&arguments.split(' ').collect::<Vec<_>>());
            let closed = || Stdio::from(writer.try_clone().unwrap());
            command.stdout(closed()).stderr(closed()).status().unwrap().code()
        };
        assert_eq!(exit_code("run gripper --filter /4 --verbose --popfolio ./planner --output records"), Some(code));
        assert_eq!([exit_code("report records"), exit_code("generate gripper 1")], [Some(0); 2]);
    }
}

#[test]
fn an_experiment_says_when_the_time_limit_decided_it() {
    let arguments = ["paper", "figure-1", "--popfolio", "./planner"];
    let (_, text) = Bench::new(&[("planner", "exit 23")]).call(&arguments);
    assert!(text.contains("50 of our runs ended at the time limit"), "{text}");
    let (has_succeeded, text) = Bench::new(&[("planner", "exit 12")]).call(&arguments);
    assert!(has_succeeded && !text.contains("time limit"), "{text}");
}

#[test]
fn mistakes_are_named() {
    let bench = Bench::new(&[("planner", "true")]);
    fs::write(bench.0.path().join("later.json"), r#"{"format": 2}"#).unwrap();
    let table: [(&[&str], &str); 6] = [
        (&["run", "gripper", "gripper"], "two tasks are named gripper/4"),
        (&["report", "later.json"], "format 2"),
        (&["run", "adl"], "--tasks"),
        (&["run", "nonsense"], "ipc3-strips"),
        (&["run", "--planner", "absent"], "`absent`"),
        (&["run", "--filter", "absent"], "no task"),
    ];
    for (arguments, words) in table {
        let (has_succeeded, text) = bench.call(arguments);
        assert!(!has_succeeded && text.contains(words), "{text}");
    }
}
