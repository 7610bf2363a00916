//! Pins what is promised for good: the Rust items, the flags, and the JSON of format 1.
//!
//! These tests may grow. One that has to be changed in any other way marks a break for users.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fmt::{Debug, Display};
use std::fs;
use std::hash::Hash;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use popfolio::{
    ActionCost, Algorithm, Cancel, Catalogue, CausalLink, Comparison, Diagnostic, DomainConstraints, Event,
    ExplainError, Failure, Format, Grounding, Improvement, InputError, LinkEnd, Listing, Options, OptionsError,
    Outcome, Plan, Point, Portfolio, Problem, Progress, Report, Run, Schedule, Search, Severity, Solver, Source,
    Status, Step, StepOrdering, StrategyReport, Turn, Verdict, check,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::support::{Folder, repository};

/// Compiles only while each field is public and has this type.
macro_rules! fields {
    ($owner:ty { $($field:ident: $type:ty),* $(,)? }) => {
        $(const _: fn($owner) -> $type = |owner| owner.$field;)*
    };
}

fields!(Options {
    strategies: Option<String>, portfolio: Portfolio, schedule: Schedule, threads: Option<NonZeroUsize>,
    heuristic: Option<String>, weight: f64, search: Algorithm, action_cost: ActionCost, lifted: bool,
    domain_constraints: DomainConstraints, epsilon: f64, seed: u64, shuffle_conditions: bool,
    time_limit: Option<Duration>, memory_limit: Option<u64>, anytime: bool, trace: bool, keep_epsilon: bool,
    bound: Option<f64>, good_enough: Option<f64>, patience: Option<Duration>, plans: Option<NonZeroUsize>,
    optimal: bool, no_self_overlap: bool,
});
fields!(Report {
    format: u32, status: Status, reason: Option<String>, domain: Option<String>, problem: Option<String>,
    strategy: Option<String>, schedule: Schedule, reproducible: bool, plan: Option<Plan>, search: Search,
    diagnostics: Vec<Diagnostic>, warnings: Vec<String>, run: Run, optimal: bool, alternatives: Option<Vec<Plan>>,
    lower_bound: Option<f64>,
});
fields!(Plan {
    steps: Vec<Step>, orderings: Vec<StepOrdering>, links: Vec<CausalLink>, cost: f64, makespan: f64,
    metric: Option<f64>, flexibility: f64, temporal: bool,
    violated: Option<std::collections::BTreeMap<String, usize>>,
});
fields!(Step {
    id: usize, action: String, args: Vec<String>, start: f64, duration: f64, earliest_start: Option<f64>,
    latest_start: Option<f64>, min_duration: Option<f64>, max_duration: Option<f64>, release: Option<f64>,
    deadline: Option<f64>, start_deadline: Option<f64>, end_release: Option<f64>,
});
fields!(StepOrdering {
    before: usize, after: usize, before_point: Option<Point>, after_point: Option<Point>, gap: Option<f64>,
});
fields!(CausalLink { from: LinkEnd, to: LinkEnd, condition: String, time: Option<f64> });
fields!(Search { generated: u64, explored: u64, strategies: Vec<StrategyReport> });
fields!(StrategyReport { name: String, generated: u64, explored: u64, rounds: Vec<u64>, outcome: Outcome });
fields!(Run {
    seconds: f64, read_seconds: f64, ground_seconds: f64, search_seconds: f64, finish_seconds: f64,
    cpu_seconds: Option<f64>, peak_mb: Option<u64>, threads: usize, turns: Vec<Turn>, improvements: Vec<Improvement>,
});
fields!(Turn { strategy: usize, round: usize, start: f64, end: f64, busy: f64 });
fields!(Improvement { seconds: f64, strategy: String, value: f64 });
fields!(Progress { seconds: f64, strategies: Vec<StrategyReport>, best: Option<f64> });
fields!(Comparison {
    format: u32, round_robin: Report, race: Vec<Report>, sequential: Report,
    wins: BTreeMap<String, usize>, round_robin_speedup: f64, race_speedup: f64,
});
fields!(Grounding {
    format: u32, status: Option<Status>, reason: Option<String>, atoms: usize, fluents: usize, actions: usize,
    diagnostics: Vec<Diagnostic>,
});
fields!(Catalogue {
    plan_space: Vec<Listing>, forward: Vec<Listing>, ranking_keys: Vec<Listing>, portfolios: Vec<Listing>,
});
fields!(Listing { name: String, meaning: String });

/// Compiles only while each function has this signature, and each variant exists.
const _: fn() = || {
    type Owned = Solver<'static>;
    type Gauge = fn() -> (u64, u64);
    let _: fn(String, String) -> Source = Source::new;
    let _: fn(String, &[u8]) -> Source = Source::decode;
    let _: fn(&Source) -> &str = Source::name;
    let _: usize = Source::MAX_BYTES;
    let _: fn(&str, &str) -> Result<Problem, InputError> = Problem::parse;
    let _: fn(&[Source]) -> Result<Problem, InputError> = Problem::read;
    let _: fn(&[Source]) -> Result<Vec<Problem>, InputError> = Problem::read_all;
    let _: fn(&Problem) -> &str = Problem::name;
    let _: fn(&Problem) -> &[Diagnostic] = Problem::warnings;
    let _: fn(&Problem, &Source, f64) -> Result<Verdict, InputError> = Problem::validate;
    let _: fn(&Problem, &Source, f64) -> Result<Report, ExplainError> = Problem::explain;
    let _: fn(&[Source]) -> Vec<Diagnostic> = check;
    let _: fn(&InputError) -> &[Diagnostic] = InputError::diagnostics;
    let _: fn(&Diagnostic) -> Severity = Diagnostic::severity;
    let _: [fn(&Diagnostic) -> &str; 2] = [Diagnostic::code, Diagnostic::message];
    let _: [fn(&Diagnostic) -> Option<&str>; 2] = [Diagnostic::hint, Diagnostic::file];
    let _: [fn(&Diagnostic) -> Option<usize>; 2] = [Diagnostic::line, Diagnostic::column];
    let _: fn(&Diagnostic, bool) -> String = Diagnostic::render;
    let _: fn(&Options) -> Result<Owned, OptionsError> = Solver::new;
    let _: fn(Owned, &Cancel) -> Owned = Solver::cancel_with;
    let _: fn(Owned, fn(Event<'_>)) -> Owned = Solver::observe;
    let _: fn(Owned, Gauge) -> Owned = Solver::measure_memory;
    let _: fn(Owned, Instant) -> Owned = Solver::started_at;
    let _: fn(&Owned, &Problem) -> Report = Solver::solve;
    let _: fn(&Owned, &Problem) -> Grounding = Solver::ground;
    let _: [fn(&Cancel); 2] = [Cancel::cancel, Cancel::time_out];
    let _: fn(&Report, Format) -> String = Report::render;
    let _: fn(&Plan, usize) -> Option<&Step> = Plan::step;
    let _: fn(&Step) -> bool = Step::is_durative;
    let _: fn(&Verdict) -> bool = Verdict::is_valid;
    let _: fn(&Verdict) -> Option<&Failure> = Verdict::failure;
    let _: fn(&Verdict) -> usize = Verdict::steps;
    let _: [fn(&Verdict) -> f64; 2] = [Verdict::cost, Verdict::makespan];
    let _: fn(&Verdict) -> Option<f64> = Verdict::metric;
    let _: fn(&Verdict) -> &[Diagnostic] = Verdict::warnings;
    let _: [fn(&Failure) -> Option<usize>; 2] = [Failure::step, Failure::line];
    let _: fn(&Failure) -> Option<&str> = Failure::condition;
    let _: [fn(&Comparison) -> String; 2] = [Comparison::to_json, Comparison::to_html];
    let _: fn(Option<&Problem>) -> Catalogue = Catalogue::new;

    let _ = [Portfolio::Auto, Portfolio::PlanSpace, Portfolio::Ipc3];
    let _ = [Algorithm::AStar, Algorithm::IterativeDeepening, Algorithm::HillClimbing];
    let _ = [ActionCost::Unit, ActionCost::Duration, ActionCost::Relative];
    let _ = [DomainConstraints::Off, DomainConstraints::On, DomainConstraints::WithoutStaticConditions];
    let _ = [Format::Ipc, Format::Parallel, Format::Links, Format::Json, Format::Popf];
    let _ = [Format::Dot, Format::Svg, Format::Html];
    let _ = (ExplainError::Input, ExplainError::Invalid);
    let _ = (Event::Progress, Event::Plan, Event::Finished);
    let _: fn(Event<'_>) -> Option<[&str; 2]> = |event| match event {
        Event::Trace { strategy, text, .. } => Some([strategy, text]),
        _ => None,
    };
};

/// Compiles only while each type has these traits.
macro_rules! traits {
    ($([$($bounds:tt)+] $($type:ty),+;)+) => {
        $(const _: fn() = || {
            fn has<T: $($bounds)+>() {}
            $(has::<$type>();)+
        };)+
    };
}

traits! {
    [Debug + Send + Sync] Solver<'static>;
    [Clone + Debug + Send + Sync]
        Source, Problem, Diagnostic, Options, Cancel, Event<'static>, Progress, Catalogue, Listing, Report, Plan, Step,
        StepOrdering, CausalLink, Search, StrategyReport, Run, Turn, Improvement, Comparison, Verdict, Failure;
    [Clone + Error + Send + Sync] InputError, OptionsError, ExplainError;
    [Copy + Debug + Eq + Send + Sync]
        Portfolio, Schedule, Algorithm, ActionCost, DomainConstraints, Format, Status, Outcome, Severity, LinkEnd,
        Point;
    [Serialize + DeserializeOwned]
        Report, Status, Schedule, Plan, Step, StepOrdering, Point, CausalLink, LinkEnd, Search, StrategyReport, Outcome,
        Run, Turn, Improvement, Diagnostic, Severity, Comparison, Verdict, Failure;
    [PartialEq] Plan, Step, StepOrdering, CausalLink, Search, StrategyReport, Diagnostic, Verdict, Failure;
    [Display] Plan, Step, Diagnostic, Comparison, Failure;
    [Default] Options, Cancel, Portfolio, Schedule, Format;
    [Hash] Severity, LinkEnd, Point;
    [Clone + Debug + Display + Send + Sync + Serialize + DeserializeOwned] Grounding;
    [From<InputError>] ExplainError;
}

fn read(path: &str) -> String {
    fs::read_to_string(repository().join(path)).unwrap()
}

#[test]
fn every_exported_name_is_pinned_here() {
    fn names<'a>(source: &'a str, opening: &str) -> BTreeSet<&'a str> {
        let statements = source.split(opening).skip(1).map(|rest| rest.split(';').next().unwrap());
        let lists = statements.map(|statement| statement.rsplit("::").next().unwrap());
        lists.flat_map(|list| list.split(['{', ',', '}'])).map(str::trim).filter(|name| !name.is_empty()).collect()
    }
    assert_eq!(names(&read("src/lib.rs"), "\npub "), names(&read(file!()), "\nuse popfolio"));
}

#[test]
fn enums_keep_their_names_in_json() {
    fn names(variants: impl Serialize) -> String {
        serde_json::to_string(&variants).unwrap().replace(['"', '[', ']'], "")
    }
    let searched = [Status::Solved, Status::Unsolvable, Status::NodeLimit, Status::TimeLimit, Status::MemoryLimit];
    assert_eq!(names(searched), "solved,unsolvable,node-limit,time-limit,memory-limit");
    let refused = [Status::Interrupted, Status::InvalidInput, Status::Unsupported, Status::InternalError];
    assert_eq!(names(refused), "interrupted,invalid-input,unsupported,internal-error");
    let by_itself = [Outcome::Solved, Outcome::Unsolvable, Outcome::Optimal, Outcome::Exhausted, Outcome::Failed];
    assert_eq!(names(by_itself), "solved,unsolvable,optimal,exhausted,failed");
    let otherwise = [Outcome::Searching, Outcome::NodeLimit, Outcome::MemoryLimit, Outcome::Stopped];
    assert_eq!(names(otherwise), "searching,node-limit,memory-limit,stopped");
    assert_eq!(names([Schedule::RoundRobin, Schedule::Race]), "round-robin,race");
    assert_eq!(names([Severity::Error, Severity::Unsupported, Severity::Warning]), "error,unsupported,warning");
    assert_eq!(names([LinkEnd::Init, LinkEnd::Step(7), LinkEnd::Goal]), "init,7,goal");
    assert_eq!(names([Point::Start, Point::End]), "start,end");
}

#[test]
fn commands_have_exactly_these_flags_and_the_manual_names_them() {
    const SEARCH: &str = "--quiet --verbose --help --strategies --portfolio --threads --time-limit --memory-limit \
        --epsilon --seed --heuristic --weight --search --action-cost --lifted --domain-constraints \
        --shuffle-conditions --no-self-overlap";
    const QUALITY: &str = "--optimal --anytime --stream --good-enough --patience --bound --plans";
    const VHPOP: &str = "--action-cost --domain-constraints --flaw-order --ground-actions --heuristic --limit \
        --random-open-conditions --seed --search-algorithm --time-limit --tolerance --verbose --warnings --weight \
        --help --version";
    let table = [
        ("", format!("--format --schedule --trace --version {QUALITY} {SEARCH}")),
        ("compare", format!("--runs --format {SEARCH}")),
        ("validate", "--tolerance --format --help".to_owned()),
        ("explain", "--tolerance --format --help".to_owned()),
        ("check", "--format --help".to_owned()),
        ("ground", "--format --time-limit --memory-limit --help".to_owned()),
        ("strategies", "--help".to_owned()),
        ("completions", "--help".to_owned()),
        ("man", "--help".to_owned()),
        ("vhpop", VHPOP.to_owned()),
    ];
    let manual = read("docs/command-line.md");
    let help = Folder::empty().run("--help").stdout;
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().map_while(|line| line.split_whitespace().next());
    let pinned = table.iter().skip(1).map(|(command, _)| *command).chain(["help"]);
    assert_eq!(listed.collect::<BTreeSet<_>>(), pinned.collect());
    for (command, flags) in table {
        let help = Folder::empty().run(&format!("{command} --help")).exits(0).stdout;
        let definitions = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
        let long_flags = definitions.filter_map(|line| line.split([' ', '[']).take(2).find(|it| it.starts_with("--")));
        let (mut found, mut pinned): (Vec<_>, Vec<_>) = (long_flags.collect(), flags.split(' ').collect());
        found.sort_unstable();
        pinned.sort_unstable();
        assert_eq!(found, pinned, "{command}");
        assert_eq!(pinned.iter().find(|flag| !manual.contains(**flag)), None);
    }
}

#[test]
fn flags_keep_their_letters_and_their_values() {
    const FORMATS: &str = "[possible values: ipc, parallel, links, json, dot, svg, html, popf]";
    let table: [(&str, &[&str]); 7] = [
        (
            "",
            &["-q, --quiet", "-v, --verbose", "-V, --version", FORMATS, "auto, plan-space, ipc3", "round-robin, race"],
        ),
        ("compare", &["text, json, html", "astar, ida, hill-climbing", "unit, duration, relative"]),
        ("validate", &["-t, --tolerance", "text, json"]),
        ("explain", &["-t, --tolerance", FORMATS]),
        ("check", &["text, line, json"]),
        ("ground", &["text, json"]),
        ("completions", &["bash, elvish, fish, powershell, zsh"]),
    ];
    for (command, phrases) in table {
        let help = Folder::empty().run(&format!("{command} -h")).exits(0).stdout;
        let help = help.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(phrases.iter().find(|phrase| !help.contains(**phrase)), None, "{help}");
    }
}

/// Each saved report with its status. They are never written again.
const REPORTS: [(&str, Status); 9] = [
    ("classical.json", Status::Solved),
    ("temporal.json", Status::Solved),
    ("windows.json", Status::Solved),
    ("anytime.json", Status::Solved),
    ("alternatives.json", Status::Solved),
    ("optimal.json", Status::Solved),
    ("left-out.json", Status::Solved),
    ("node-limit.json", Status::NodeLimit),
    ("invalid-input.json", Status::InvalidInput),
];

fn saved(name: &str) -> Value {
    serde_json::from_str(&read(&format!("tests/reports/{name}"))).unwrap()
}

/// Whether every value in `old` is still in `new`, which may have more keys.
fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(key, old)| new.get(key).is_some_and(|new| is_kept(old, new))),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_kept(old, new))
        }
        // Parsing may move a number by its last bit.
        (Value::Number(old), Value::Number(new)) => (old.as_f64().unwrap() - new.as_f64().unwrap()).abs() < 1e-12,
        _ => old == new,
    }
}

fn reopened<T: Serialize + DeserializeOwned>(name: &str) -> T {
    let value: T = serde_json::from_value(saved(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
    assert!(is_kept(&saved(name), &serde_json::to_value(&value).unwrap()), "{name}");
    value
}

#[test]
fn saved_reports_of_format_1_still_open_and_lose_nothing() {
    for (name, status) in REPORTS {
        let report: Report = reopened(name);
        assert_eq!(report.status, status);
        assert_eq!(report.render(Format::Ipc).is_empty(), status != Status::Solved);
        assert!(report.render(Format::Html).ends_with("</html>\n"));
    }
    assert_eq!(reopened::<Comparison>("comparison.json").race.len(), 1);
    assert_eq!(reopened::<Verdict>("verdict.json").failure().and_then(Failure::step), Some(1));
    assert_eq!(reopened::<Grounding>("grounding.json").status, None);
}

/// The keys at every depth, but for the names of workers under `wins`.
fn keys(value: &Value) -> BTreeSet<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(keys).collect(),
        Value::Object(object) => {
            let inner = object.iter().filter(|(key, _)| *key != "wins").flat_map(|(_, value)| keys(value));
            inner.chain(object.keys().cloned()).collect()
        }
        _ => BTreeSet::new(),
    }
}

#[test]
fn every_key_that_is_written_is_in_a_saved_file_and_in_the_manual() {
    let names = REPORTS.map(|(name, _)| name).into_iter().chain(["comparison.json", "verdict.json", "grounding.json"]);
    let pinned = keys(&names.map(saved).collect());
    let manual = read("docs/output.md");
    assert_eq!(pinned.iter().find(|key| !manual.contains(&format!("`{key}`"))), None);

    let folder = Folder::toast();
    folder.write("plan", "0: (heat) [2.0005]\n3: (eat)\n");
    folder.write("bad", "0: (eat)\n");
    for command in [
        "--anytime --time-limit 5 TASK",
        "--plans 2 TASK",
        "compare --runs 1 TASK",
        "explain TASK plan",
        "validate TASK bad",
        "check bad",
        "ground TASK",
    ] {
        let written = folder.run(&format!("{command} --format json")).json();
        assert_eq!(written["format"], 1, "{command}");
        assert_eq!(keys(&written).difference(&pinned).next(), None, "{command}");
    }
}
