//! Files as people save them, files at the limits of nesting, plan files, and output that cannot be written.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::support::{Folder, Run};

const DOMAIN: &str = "(define (domain crêperie) ; Fermé le lundi
  (:predicates (pâte ?c) (prête ?c))
  (:action mélanger :parameters (?c) :effect (pâte ?c))
  (:action cuire :parameters (?c) :precondition (pâte ?c) :effect (prête ?c)))
";
const PROBLEM: &str = "(define (problem goûter) (:domain crêperie)\n  (:objects sucrée)\n  (:goal (prête sucrée)))\n";
const PLAN: &str = "(mélanger sucrée)\n(cuire sucrée)\n; cost = 2 (unit cost)\n";

#[test]
fn every_way_of_saving_gives_the_same_plan() {
    let ways: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into_bytes(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace(' ', "\u{A0}").chars().map(|character| character as u8).collect(),
        |text| text.replace('\n', "\r").replace(' ', "\t").into_bytes(),
        |text| text.to_uppercase().into_bytes(),
    ];
    for save in ways {
        // Only one of the two is saved the other way, so their names must still agree.
        let folder = Folder::with(DOMAIN, PROBLEM);
        fs::write(folder.path("my domain.pddl"), save(DOMAIN)).unwrap();
        fs::write(folder.path("my plan.txt"), save(PLAN)).unwrap();
        assert_eq!(folder.shell("popfolio 'my domain.pddl' problem.pddl").exits(0).stdout, PLAN);
        folder.shell("popfolio validate TASK 'my plan.txt'").exits(0);
    }
}

#[test]
fn swapped_arguments_are_recognised() {
    let run = Folder::with(DOMAIN, PROBLEM).run("problem.pddl domain.pddl").exits(0).says("the other way round");
    assert_eq!(run.stdout, PLAN);
}

#[test]
fn no_stage_overflows_its_stack_at_the_limits() {
    let nested = |opening: &str, innermost: &str, lists: usize| {
        let depth = 250 / lists;
        opening.repeat(depth) + innermost + &")".repeat(depth * lists)
    };
    let each = |pattern: &str| (0..256).map(|index| pattern.replace('N', &index.to_string())).collect::<String>();
    let plan_space = ["--strategies MW-Loc,LCFR", "--lifted --strategies LCFR,MW-Loc"];
    for (fields, is_numeric) in [
        (format!(":precondition {} :effect (done)", nested("(and (p) (or (q) ", "(p)", 2)), false),
        (format!(":precondition {} :effect (done)", nested("(exists (?x) (and (u ?x) ", "(p)", 2)), false),
        (format!(":precondition {} :effect (done)", nested("(forall (?x) ", "(u ?x)", 1)), false),
        (format!(":effect {}", nested("(forall (?x) (when (u ?x) ", "(done)", 2)), false),
        (format!(":parameters ({}) :precondition (and {}) :effect (done)", each("?vN "), each("(u ?vN)")), false),
        (format!(":precondition (< 0 {}) :effect (and (done) (increase (f) 1))", nested("(+ (f) ", "1", 1)), true),
    ] {
        let folder = Folder::with(
            &format!(
                "(define (domain deep) (:predicates (p) (q) (u ?x) (done)) (:functions (f)) (:action dive {fields})
                   (:action stir :parameters (?x) :precondition (done) :effect (and (q) (not (p)) (not (u ?x)))))"
            ),
            "(define (problem one) (:domain deep) (:objects c) (:init (p) (u c) (= (f) 1)) (:goal (done)))",
        );
        folder.run("check TASK").exits(0);
        for options in ["--format json"].iter().chain(plan_space.iter().filter(|_| !is_numeric)) {
            folder.run(&format!("TASK --threads 2 --time-limit 60 {options}")).exits(0);
        }
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = Folder::tea();
    for arguments in ["TASK", "--anytime --stream TASK", "strategies", "compare TASK", "man", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(Run::from(folder.command(arguments).stdout(writer).output().unwrap()).exits(0).stderr, "");
    }
}

#[test]
fn the_plan_reaches_stdout_when_its_file_cannot_be_written() {
    let folder = Folder::tea();
    folder.write("old", "(old plan)\n");
    for script in ["popfolio TASK absent/plan", "popfolio TASK .", "ulimit -f 0; popfolio TASK old"] {
        assert!(folder.shell(script).exits(31).says("cannot write the plan to").stdout.contains("(brew)"));
    }
    assert_eq!(folder.read("old"), "(old plan)\n");
    assert_eq!(folder.files(), ["domain.pddl", "old", "problem.pddl"]);
}

#[test]
fn stdout_that_cannot_be_written_is_an_error() {
    Folder::tea().shell("ulimit -f 0; popfolio TASK > out").exits(31).says("cannot write to stdout");
}

#[test]
fn a_second_problem_is_not_taken_for_the_plan_file() {
    let folder = Folder::tea();
    let second = format!("; Another cup.\n{}", folder.read("problem.pddl"));
    folder.write("second.pddl", &second);
    folder.run("TASK second.pddl").exits(2).says("holds PDDL");
    assert_eq!(folder.read("second.pddl"), second);
}

#[test]
fn a_plan_file_that_is_a_link_stays_one() {
    for preparation in ["touch target; ln -s target link", "mkdir in; ln -s ../target in/link; ln -s in/link link"] {
        let folder = Folder::tea();
        let run = folder.shell(&format!("{preparation}; popfolio TASK link")).exits(0);
        assert!(folder.path("link").is_symlink());
        assert_eq!(folder.read("target"), run.stdout);
    }
    Folder::tea().shell("ln -s loop loop; popfolio TASK loop").exits(31).says("cannot write the plan");
}

#[test]
fn a_plan_file_keeps_its_permissions() {
    let folder = Folder::tea();
    let run = folder.shell("touch plan; chmod 600 plan; popfolio TASK plan").exits(0);
    assert_eq!(folder.read("plan"), run.stdout);
    assert_eq!(folder.path("plan").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_plan_file_that_names_a_stream_replaces_no_file() {
    let folder = Folder::tea();
    let plan = folder.run("TASK -").exits(0).stdout;
    assert_eq!(folder.files(), ["domain.pddl", "problem.pddl"]);
    folder.shell("echo before > log; popfolio TASK /dev/stderr 2>> log").exits(0);
    assert_eq!(folder.read("log"), format!("before\n{plan}"));
}
