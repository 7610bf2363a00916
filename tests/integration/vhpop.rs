//! `popfolio vhpop`. The expected shapes are those that VHPOP 3.0 prints.

use crate::support::Folder;

/// With each `Time: N` cut to `Time`.
fn timeless(output: &str) -> Vec<&str> {
    let is_time = |line: &str| line.strip_prefix("Time: ").is_some_and(|count| count.parse::<u64>().is_ok());
    output.lines().map(|line| if is_time(line) { "Time" } else { line }).collect()
}

#[test]
fn solves_every_problem_in_the_files_or_on_stdin() {
    let folder = Folder::tea();
    folder.write(
        "more.pddl",
        "(define (problem warm) (:domain tea) (:init) (:goal (hot)))
         (define (problem cold) (:domain tea) (:init (hot)) (:goal (not (hot))))",
    );
    for script in ["popfolio vhpop -W0 domain.pddl more.pddl", "cat domain.pddl more.pddl | popfolio vhpop -W0"] {
        let run = folder.shell(script).exits(0);
        let expected = [";warm", "1:(boil)", "Time", ";cold", "no plan", ";Problem has no solution.", "Time"];
        assert_eq!(timeless(&run.stdout), expected);
        assert_eq!(run.stderr, "Makespan: 1\n");
    }
}

#[test]
fn temporal_steps_have_durations() {
    let run = Folder::toast().run("vhpop -g -t 0.5 TASK").exits(0);
    assert_eq!(timeless(&run.stdout), [";slice", "0.5:(heat)[2.0005]", "3.0005:(eat)", "Time"]);
}

#[test]
fn the_last_limit_repeats_and_reaching_it_is_no_error() {
    let run =
        Folder::tea().run("vhpop -v -g -f UCPOP -f LCFR -f MW -l 3 -l 2 TASK").exits(0).says("Plans generated: 7\n");
    assert_eq!(timeless(&run.stdout), [";cup", "no plan", ";Search limit reached.", "Time"]);
}

#[test]
fn takes_every_flag_as_getopt_would() {
    let folder = Folder::tea();
    let table = [
        "-g -h ADDR/ADDR_WORK/BUC/LIFO -f {n,s}LR/{l}MW_add -l 10000 -f {n,s,l}LR -l unlimited",
        "-grv1 -S 7 -w2 -sIDA -a duration -T 1",
        "-d -s hc",
        "-d0 -W2",
        "--domain-constraints=0 --verbose=1 --warnings --flaw-order ZLIFO* --heuristic=S+OC",
        "--ground --random --seed=-1 --search A --time-limit 0.5 --tolerance 1 --weight 1.5 -h ADD -h MAX",
    ];
    for flags in table {
        assert!(folder.run(&format!("vhpop {flags} TASK")).exits(0).stdout.contains("2:(brew)\n"), "{flags}");
    }
    folder.run("vhpop TASK -v").says("Plans visited: ").says("Number of steps: 3\n");
    assert!(folder.run("vhpop -H").exits(0).stdout.contains("--flaw-order"));
    assert!(folder.run("vhpop -V").exits(0).stdout.contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn warnings_are_hidden_shown_or_fatal() {
    let folder = Folder::copy_of("tests/cases/domain-name-mismatch");
    assert!(!folder.run("vhpop -W0 TASK").exits(0).stderr.contains("warning"));
    folder.run("vhpop TASK").exits(0).says("warning");
    assert_eq!(folder.run("vhpop -W2 TASK").exits(31).stdout, "");
}
