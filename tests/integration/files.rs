//! Files as people save them, and files at the limits of nesting, from reading to a validated plan.

use std::fs;

use crate::support::Folder;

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
