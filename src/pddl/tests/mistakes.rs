//! Each mistake gets one diagnostic, with its code, its place and a hint. In the texts, `^` marks the place.

use super::{codes, diagnostics};
use crate::pddl::Diagnostic;
use crate::pddl::samples::{domain, problem};

/// Checks that there is one diagnostic at each mark, and no other.
#[track_caller]
fn at_marks(marked: &str) -> Vec<Diagnostic> {
    let mut places = Vec::new();
    for (number, line) in marked.lines().enumerate() {
        let columns = line.match_indices('^').enumerate().map(|(earlier, (offset, _))| offset - earlier + 1);
        places.extend(columns.map(|column| (Some(number + 1), Some(column))));
    }
    let found = diagnostics(&marked.replace('^', ""));
    assert_eq!(
        found.iter().map(|found| (found.line(), found.column())).collect::<Vec<_>>(),
        places,
        "{marked}\n{found:#?}"
    );
    found
}

/// Each row is `TEXT => CODE: WORDS`, where the words are in the message or the hint.
#[track_caller]
fn assert_table(wrap: impl Fn(&str) -> String, table: &str) {
    for row in table.lines().map(str::trim).filter(|row| !row.is_empty()) {
        let (text, expected) = row.split_once(" => ").unwrap();
        let (code, words) = expected.split_once(": ").unwrap();
        let found = at_marks(&wrap(text));
        assert!(codes(&found) == [code] && found[0].to_string().contains(words), "{row}\n{found:#?}");
    }
}

#[test]
fn in_an_action() {
    assert_table(
        |fields| domain(&format!("(:action a :parameters (?b - box ?l - place) {fields})\n(:action b :effect (p))")),
        "
        :precondition (^opne ?b) => undeclared-predicate: did you mean `open`?
        :precondition (^f) => undeclared-predicate: is a function
        :precondition (< (^wieght ?b) 1) => undeclared-function: did you mean `weight`?
        :precondition (open ^b) => undeclared-object: did you mean `?b`?
        :precondition (in ?b ^hoem) => undeclared-object: did you mean `home`?
        :precondition (and (exists (?x - box) (p)) (open ^?x)) => undeclared-variable: `?x`
        :precondition (forall (?x - ^bxo) (open ?x)) => undeclared-type: did you mean `box`?
        :precondition (forall (^x - box) (open ?x)) => syntax: write `?x`
        :precondition (forall (?x ^?x) (p)) => duplicate: twice
        :precondition ^(in ?b) => wrong-arity: (in box place)
        :precondition (open ^?l) => wrong-type: needs `box`
        :precondition (< ^?b 2) => wrong-type: a number is needed
        :precondition (< ^(/ 1 2 3) 2) => wrong-arity: takes 2
        :precondition (< ^1e999 2) => bad-number: too large
        :precondition (< ^?duration 2) => misplaced: durative action
        :precondition (< ^(total-time) 2) => misplaced: :metric
        :precondition ^(at start (p)) => misplaced: :durative-action
        :precondition (p) ^(q) => syntax: (and ...)
        :precondition (^nto (p)) => syntax: did you mean `not`?
        :precondition (not (p) ^(q)) => syntax: expected `(not (...))`
        :precondition (not ^open ?b) => syntax: expected `(not (...))`
        :precondition (imply (p)^) => syntax: PREMISE CONCLUSION
        :precondition (in ?b^, ?l) => syntax: no commas
        :precondition (^!= ?b ?l) => syntax: (not (= A B))
        :precondition (open ?b ^- box) => syntax: only where a name is declared
        :precondition (and (p) ^(increase (f) 1)) => syntax: only be part of an effect
        :effect (and (p) ^(or (q) (r))) => syntax: only be part of a condition
        :effect (^set (f) 1) => syntax: write `(assign (FUNCTION
        :effect (^set f 1) => undeclared-predicate: write `(assign (FUNCTION
        :effect (^+= (f) 1) => syntax: did you mean `increase`?
        :effect (^if (p) (q)) => syntax: write `when`
        :effect ^(= (f) 1) => syntax: `(assign
        :effect (^weight ?b 4) => undeclared-predicate: `(assign (weight ?b) 4)`
        :precondition (^implies (p) (q)) => syntax: did you mean `imply`?
        :precondition (^equal ?b ?l) => undeclared-predicate: did you mean `=`?
        :precondition (open^? b) => syntax: cannot end a name
        :precondition (p) ^// why => syntax: starts with `;`
        :precondition (< (^exp (f)) 1) => unsupported: arithmetic beyond
        :precondition (< ^(abs (f) 2) 1) => wrong-arity: takes 1 argument
        :effect (p) ^:effect (q) => duplicate: second `:effect`
        ^:effects (p) => syntax: did you mean `:effect`?
        ^effect (p) => syntax: did you mean `:effect`?
        ^:duration (= ?duration 1) => misplaced: :durative-action
        :precondition (and ^(open ?b (p) (q)) :effect (r) => unclosed-parenthesis: never closed
        :precondition (and ^(not (open ?b) (p)) :effect (r) => unclosed-parenthesis: never closed
        :precondition ^(and (p) (q) :effect (r) => unclosed-parenthesis: never closed
        :precondition (and (p)) (q)^) :effect (r) => extra-parenthesis: too many
        :precondition (or (q) ^(preference tidy (p))) => misplaced: only `and` and `forall` around it
        :precondition (preference tidy ^(preference (p))) => misplaced: a preference cannot stand here
        :effect (when ^(preference tidy (p)) (q)) => misplaced: a preference cannot stand here
        :precondition ^(always (p)) => misplaced: `always` belongs in `:constraints`
        :precondition (> ^(is-violated tidy) 0) => misplaced: only in the `:metric`
        :effect (^oneof (p) (q)) => unsupported: nondeterministic
        ",
    );
}

#[test]
fn in_a_durative_action() {
    assert_table(
        |fields| domain(&format!("(:durative-action {fields})")),
        "
        ^a :effect (at end (p)) => bad-duration: no `:duration`
        a :duration ^(< ?duration 2) => bad-duration: bounds with
        a :duration (and (<= ?duration 1e20) ^(>= ?duration (* 2 1e12))) => bad-number: at most 1e12
        a :duration (= ?duration (+ 1 ^?duration)) => misplaced: `?duration`
        a :duration ^(over all (<= ?duration 2)) => unsupported: over all
        a :duration () :condition (and (at start (p)) ^(q)) => missing-time-specifier: at start
        a :duration () :condition (not ^(at start (p))) => misplaced: may stand around
        a :duration () :condition (^at all (p)) => syntax: write `over all`
        a :duration () :condition (at noon ^(p)) => syntax: the time specifiers are
        a :duration () :condition (^overall (p)) => syntax: `overall` is not a time specifier; write `over all`
        a :duration () :condition (and (^over_all (and (p) (q)))) => syntax: write `over all`
        a :duration () :condition (^at-start (< (f) 1)) => syntax: write `at start`
        a :duration () :condition (^at strat (not (p))) => syntax: write `at start`
        a :duration () :effect (^at_end (increase (f) 1)) => syntax: write `at end`
        a :duration () :effect (when (^start (p)) (at end (q))) => syntax: write `at start`
        a :duration () :effect ^(p) => missing-time-specifier: at end
        a :duration () :effect ^(over all (p)) => misplaced: not `over all`
        a :duration () :effect (when (at end (p)) (at start ^(q))) => misplaced: later condition
        a :duration () :effect (at end (increase (f) (* ^#t 2))) => misplaced: continuous effect
        a :duration () :effect (assign (f) (* ^#t 2)) => misplaced: continuous effect
        a :duration () :effect ^(increase (f) (* #t #t)) => unsupported: non-linear continuous change
        a :duration () :effect ^(increase (f) (+ #t 1)) => unsupported: non-linear continuous change
        ^a :duration () :effect (increase (f) (* #t (f))) => unsupported: a rate that itself changes
        ^a :duration () :condition (over all (< (* (f) (f)) 4)) :effect (increase (f) #t) => unsupported: not linear
        a :duration () :effect (when (over all (> 1 0)) ^(increase (f) #t)) => unsupported: not `at start`
        ",
    );
}

#[test]
fn in_a_domain() {
    assert_table(
        domain,
        "
        ^(:acton a :effect (p)) => syntax: did you mean `:action`?
        ^(:action a :effect (p) (:action b :effect (q)) => unclosed-parenthesis: never closed
        (:action a :effect (p))^) (:action b :effect (q)) => extra-parenthesis: too many
        (:action a) (:action ^A) => duplicate: second action
        (:predicates (^p ?x)) => duplicate: another number of arguments
        (:predicates (s ?x^, ?y)) (:action a :effect (s home home)) => syntax: no commas
        (:constants c - ^plaec) (:action a :effect (open c)) => undeclared-type: `place`
        (:functions (h) - ^numbr) => undeclared-type: `number`
        ^(:goal (p)) => misplaced: belongs in the problem
        (:derived (p) (q)) (:derived (q) (not ^(p))) => negation-cycle: own negation
        (:derived (p) (q)) (:action a :effect ^(p)) => derived-predicate-set: only its rules
        ^(:event e :precondition (p) :effect (q)) => unsupported: PDDL+
        (:constraints (always ^(sometime (p)))) => unsupported: `sometime` inside another trajectory operator
        (:constraints (or ^(always (p)) (always (q)))) => unsupported: `always` under `or`
        (:constraints ^(p)) => missing-time-specifier: put `(always ...)`
        (:constraints ^(over all (p))) => misplaced: `(always ...)`
        (:constraints ^(within (p))) => wrong-arity: expected `(within NUMBER CONDITION)`
        (:constraints ^(sometime-after (p))) => wrong-arity: CONDITION CONDITION
        (:constraints (within ^soon (p))) => syntax: expected `(within NUMBER CONDITION)`
        (:constraints (within ^-1 (p))) => bad-number: between 0 and
        (:constraints (forall (?b - box) (always (open ^?c)))) => undeclared-variable: `?c`
        ^(:constraint c :parameters () :condition (p)) => unsupported: state constraint
        ^(:task t :parameters ()) => unsupported: HDDL
        (:functions (top) - box) (:action a :precondition (< (^top) 1)) => wrong-type: a number is needed
        (:functions (top) - box) (:action a :effect (assign (^top) 1)) => wrong-type: not a number
        (:functions (top) - box) (:action a :effect (^top)) => undeclared-predicate: not a predicate
        ",
    );
}

#[test]
fn in_a_problem() {
    assert_table(
        |sections| domain("") + "\n" + &problem(&format!("(:goal (p)) {sections}")),
        "
        (:init (open ^home)) => wrong-type: has the type `place`
        (:init (open ^b3) (in b3 home)) => undeclared-object: `b3`
        (:init (p) (not ^(p))) => contradictory-init: both true and false
        (:init (at 1 (p)) (at 1 (not ^(p)))) => contradictory-init: at time 1
        (:init (^opne b1)) => undeclared-predicate: did you mean `open`?
        (:init (^is-open b1)) => undeclared-predicate: did you mean `open`?
        (:init (= (^wieght b1) 1)) => undeclared-function: did you mean `weight`?
        (:init (^weight b1 4)) => undeclared-predicate: `(= (weight b1) 4)`
        (:init (^wieght b1 4)) => undeclared-predicate: `(= (weight ...) 4)`
        (:init (^set f 4)) => undeclared-predicate: `(= (f ...) 4)`
        (:init (^set (weight b1) 4)) => syntax: `(= (weight b1) 4)`
        (:init ^(assign (weight b1) 4)) => syntax: `(= (weight b1) 4)`
        (:init (p) (weight b1) ^4 (q)) => syntax: `(= (weight b1) 4)`
        (:init (weight b1 ^= 4)) => syntax: `(= (weight b1) 4)`
        (:init (^(weight b1) 4)) => syntax: `(= (weight b1) 4)`
        (:init (= (weight b1 4)^)) => syntax: `(= (weight b1) 4)`
        (:init (= ^4 (weight b1))) => syntax: `(= (weight b1) 4)`
        (:init ^(open b1 4)) => wrong-arity: takes 1 argument
        (:init ^(forall (?b - box) (open ?b))) => syntax: lists each fact
        (:init (and ^(or (p) (q)))) => unsupported: nondeterministic
        (:init (= ^(f) (g))) => bad-number: must be a number
        (:init (= (f) 1^,5)) => syntax: decimals follow a point
        (:init ^(< (f) 1)) => syntax: with `=`
        (:init (at ^-1e13 (p))) => bad-number: from 0
        (:init (at 1e12 (q)) (at ^1.1e12 (p))) => bad-number: to 1e12
        (:init (at 1 (= (f) 2)) (at 1 (= ^(f) 3))) => contradictory-init: two ways
        (:init (= (f) 1) (at 1 (scale-up ^(f) 2))) => unsupported: scaling
        (:init (at 1.0 (increase ^(f) 2))) => bad-number: no value by time 1
        (:init ^(open b1 (open b2)) => unclosed-parenthesis: never closed
        ^(:goal (q)) => duplicate: second `:goal`
        (:metric ^minimze (f)) => syntax: did you mean `minimize`?
        (:metric minimize (is-violated ^tidy)) => undeclared-name: never violated
        (:metric minimize ^(is-violated)) => wrong-arity: the name of one preference
        (:constraints (preference tidiness (always (p)))) (:metric minimize (is-violated ^tidyness)) => undeclared-preference: `tidiness`
        ^(:htn :subtasks (t)) => unsupported: HDDL
        ",
    );
}

#[test]
fn outside_any_definition() {
    assert_table(
        str::to_owned,
        "
        ^A title (with words) (define (domain d)) => syntax: expected `(define
        ^(defin (domain d)) => syntax: expected `(define
        (define (^domian d)) => syntax: did you mean `domain`?
        ^(define (domain d) (:predicates (p)) => unclosed-parenthesis: never closed
        (define (domain d))^\x1B => syntax: unexpected `\\u{1b}`
        (define (domain d))^) => extra-parenthesis: too many
        ",
    );
}

#[test]
fn one_run_reports_every_independent_error() {
    let actions =
        "(:action a :parameters (?b - box) ^:precondtion (and (not ^p) (^shut ?b) (or (q) ^3)) :effect ^(in ?b))
        ^(:action b :effect (open ^?c)
        (:action c :effect (increase (^h) 1))";
    at_marks(&(domain(actions) + "\n" + &problem("(:init (open ^b9) (p ^(q))) (:goal (in ^home ^b1))")));
}

#[test]
fn a_diagnostic_shows_its_line_and_hint() {
    let found = diagnostics("(define (domain d) (:predicates (café))\r\n  (:action à :effect (cafe)))");
    let expected = "\
error[undeclared-predicate]: undeclared predicate `cafe`
 --> task.pddl:2:23
  |
2 |   (:action à :effect (cafe)))
  |                       ^^^^
  |
  = help: did you mean `café`?";
    assert_eq!(found[0].render(false), expected);
    assert_eq!(found[0].to_string(), "task.pddl:2:23: error: undeclared predicate `cafe`; did you mean `café`?");
}

#[test]
fn the_manual_lists_every_code() {
    let manual = include_str!("../../../docs/pddl.md");
    for code in crate::pddl::Code::ALL {
        assert!(manual.contains(&format!("`{}`", code.name())), "{code:?}");
    }
}
