//! Every exit code that input can cause, with the status and the words that go with it. `limits.rs` has the signals.

use crate::support::Folder;

#[test]
fn planning_ends_with_the_code_and_status_of_its_outcome() {
    let case = |name: &str| Folder::copy_of(&format!("tests/cases/{name}"));
    let table = [
        (Folder::tea(), "", 0, "solved", ""),
        (case("goal-already-true"), "", 0, "solved", ""),
        (case("false-static-goal"), "", 11, "unsolvable", "goal"),
        (case("one-resource-two-goals"), "--strategies LCFR", 11, "unsolvable", ""),
        (Folder::pigeons(), "--strategies MW-Loc:50,LCFR:50", 12, "node-limit", "higher limits"),
        (Folder::pigeons(), "--strategies MW-Loc --search hill-climbing", 12, "node-limit", "incomplete"),
        (Folder::pigeons(), "--memory-limit 1M", 22, "memory-limit", "--memory-limit"),
        (Folder::ungroundable(), "--portfolio ipc3 --memory-limit 50M", 22, "memory-limit", "join"),
        (Folder::pigeons(), "--time-limit 50ms", 23, "time-limit", "--time-limit"),
        (Folder::tea(), "--time-limit 0", 23, "time-limit", "--time-limit"),
        (case("wrong-arity"), "", 31, "invalid-input", "domain.pddl:11:"),
        (case("unsupported-process"), "", 34, "unsupported", "process"),
        (case("counter-goal"), "--strategies MW-Loc,LCFR", 34, "unsupported", "numeric"),
    ];
    for (folder, options, code, status, words) in table {
        let report = folder.run(&format!("--format json {options} TASK")).exits(code).says(words).json();
        assert_eq!(report["status"], status);
        assert_eq!(report["plan"].is_null(), code != 0);
        assert_eq!(report["reason"].is_string(), code != 0);
        assert_eq!(report["reproducible"], !matches!(code, 22 | 23), "{report}");
    }
}

#[test]
fn times_too_long_or_too_fine_are_unsupported_and_prove_nothing() {
    let domain = "(define (domain d) (:predicates (at ?x) (open ?x) (done)) (:functions (length ?x))
        (:durative-action go :parameters (?x) :duration (= ?duration (length ?x))
            :condition (at start (open ?x)) :effect (at end (at ?x)))
        (:action finish :parameters (?x) :precondition (at ?x) :effect (done)))";
    let with_open = |place: &str| {
        let init = format!("(:init (= (length near) 1) (= (length far) 1e13) {place})");
        Folder::with(domain, &format!("(define (problem p) (:domain d) (:objects near far) {init} (:goal (done)))"))
    };
    with_open("(open far)").run("TASK").exits(34).says("1e12");
    let third = "(define (domain d) (:predicates (done)) (:durative-action go :duration (= ?duration (/ 20 3))
        :condition (at start (<= (* 3 ?duration) 20)) :effect (at end (done))))";
    Folder::with(third, "(define (problem p) (:domain d) (:goal (done)))").run("TASK").exits(34).says("decimals");
    let folder = with_open("(open far) (open near)");
    folder.run("TASK").exits(0);
    for plan in ["0: (go far) [1e13]\n2e13: (finish far)", "0: (go near) [1]\n1.0000001: (finish near)"] {
        folder.write("plan", plan);
        folder.run("validate -t 0.00000001 TASK plan").exits(0);
        folder.run("explain -t 0.00000001 TASK plan").exits(34).says("1e12");
    }
}

#[test]
fn wrong_usage_exits_with_2_before_any_file_is_read() {
    let table = [
        ("", "Usage"),
        ("--frobnicate absent", "--frobnicate"),
        ("--strategies MW-Lok absent", "MW-Loc"),
        ("--strategies {o}LIFO absent", "{o}LIFO"),
        ("--strategies MW:many absent", "limit"),
        ("--strategies MW --portfolio ipc3 absent", "--portfolio"),
        ("--heuristic ADDR/WRK absent", "WRK"),
        ("--threads 0 absent", "--threads"),
        ("--time-limit soon absent", "200ms"),
        ("--memory-limit lots absent", "512M"),
        ("--epsilon 0 absent", "epsilon"),
        ("--weight nan absent", "weight"),
        ("--stream absent", "--anytime"),
        ("--trace absent", "--strategies"),
        ("compare --strategies MW-Lok absent", "MW-Loc"),
        ("validate TASK", "PLAN"),
        ("explain TASK", "PLAN"),
        ("validate domain.pddl - -", "stdin"),
        ("chek TASK", "did you mean `check`?"),
        ("validat TASK plan", "did you mean `validate`?"),
        ("--quiet validate TASK plan", "`validate` must come before"),
        ("solve TASK", "leave out `solve`"),
        ("TASK plan more", "`more` is one file too many"),
        ("vhpop -f MW-Lok absent", "MW-Loc"),
    ];
    let folder = Folder::tea();
    for (arguments, words) in table {
        assert_eq!(folder.run(arguments).exits(2).says(words).stdout, "");
    }
}

#[test]
fn other_commands_have_their_codes() {
    let folder = Folder::tea();
    folder.write("good", "(measure)\n(boil)\n(brew)\n");
    folder.write("bad", "(boil)\n(brew)\n");
    folder.write("garbled", "(boil\n");
    let table = [
        ("validate TASK good", 0),
        ("validate TASK bad", 1),
        ("validate TASK garbled", 31),
        ("validate TASK absent", 31),
        ("explain TASK good", 0),
        ("explain TASK bad", 1),
        ("explain TASK garbled", 31),
        ("check domain.pddl", 0),
        ("check TASK", 0),
        ("check garbled", 31),
        ("absent problem.pddl", 31),
        (". problem.pddl", 31),
        ("domain.pddl", 31),
        ("compare absent problem.pddl", 31),
        ("strategies", 0),
        ("--help", 0),
        ("--version", 0),
    ];
    for (arguments, code) in table {
        assert_eq!(folder.run(arguments).code, code, "{arguments}");
    }
    let verdict = folder.run("validate TASK bad").stdout;
    assert!(verdict.contains("(brew)") && verdict.contains("(leaves)"), "{verdict}");
}

#[test]
fn a_refusal_names_a_strategy_that_can_plan() {
    let folder = Folder::copy_of("tests/cases/counter-goal");
    let refusal = folder.run("--portfolio ipc3 TASK").exits(34).stderr;
    let able = refusal.split("The strategy ").nth(1).unwrap().split(' ').next().unwrap();
    folder.run(&format!("--strategies MW-Loc,{able} TASK")).exits(0).says("MW-Loc is left out");
}
