//! The `limits` command: how closely time and memory limits hold in each phase, and how reading scales.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::generate::{Generator, problem, write_task};
use crate::output::print;
use crate::record::{Outcome, Record};
use crate::runner::{Options, Popfolio, Runner};
use crate::suite::Task;
use crate::table::{Table, figure};

const DOMAINS: [&str; 4] = [
    include_str!("../../domains/pigeons.pddl"),
    include_str!("../../domains/pigeons-durative.pddl"),
    include_str!("../../domains/odd-cycle.pddl"),
    include_str!("../../domains/tuples.pddl"),
];
/// The size of the Gripper problem that is read.
const BALLS: u32 = 500_000;
const LATENESS_ALLOWED_SECONDS: f64 = 0.1;
/// The next two are shares of the memory limit.
const NEAR_LIMIT: f64 = 0.75;
const EXCESS_ALLOWED: f64 = 1.1;
/// A run that ignores its limit is killed after this long.
const PATIENCE_SECONDS: f64 = 30.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// The memory limit to hold
    #[arg(long, value_name = "MIB", default_value_t = 100)]
    memory_limit: u64,
    #[command(flatten)]
    popfolio: Popfolio,
}

/// Tasks that keep the planner in one phase.
struct Tasks {
    long_to_read: Task,
    long_to_ground: Task,
    large_when_ground: Task,
    long_to_search: Task,
    long_to_search_in_time: Task,
}

impl Tasks {
    fn write(directory: &Path) -> Result<Self> {
        let [pigeons, durative_pigeons, odd_cycle, tuples] = DOMAINS;
        let names = |prefix: &str, count: u32| (0..count).map(|index| format!("{prefix}{index}")).collect::<Vec<_>>();
        let facts = |predicate: &str, names: &[String]| names.iter().map(|it| format!("({predicate} {it})")).collect();
        let done = ["(done)".to_owned()];

        // One pigeon too many: no relaxation sees that there is no plan.
        let (birds, holes) = (names("pigeon", 31), names("hole", 30));
        let objects = [birds.join(" ") + " - pigeon", holes.join(" ") + " - hole"];
        let initial: [Vec<String>; 2] = [facts("outside", &birds), facts("empty", &holes)];
        let goals: Vec<String> = facts("housed", &birds);
        let crowded = problem("pigeons", &objects, &initial.concat(), &goals);

        // A bipartite graph has no odd cycle, but a join finds that out only at each path's last edge.
        let (left, right) = (names("left", 40), names("right", 40));
        let edges = left
            .iter()
            .flat_map(|one| right.iter().map(move |other| format!("(edge {one} {other}) (edge {other} {one})")));
        let bipartite = problem("odd-cycle", &[&left[..], &right].concat(), &edges.collect::<Vec<_>>(), &done);

        let many = problem("tuples", &names("object", 40), &[], &done);
        Ok(Self {
            long_to_read: Generator::Gripper.write(BALLS, 0, directory)?,
            long_to_ground: write_task(directory, "odd-cycle", 40, odd_cycle, &bipartite)?,
            large_when_ground: write_task(directory, "tuples", 40, tuples, &many)?,
            long_to_search: write_task(directory, "pigeons", 30, pigeons, &crowded)?,
            long_to_search_in_time: write_task(directory, "pigeons-durative", 30, durative_pigeons, &crowded)?,
        })
    }

    /// Each phase, with a task and the arguments that keep the planner in it.
    fn phases<'a>(&'a self, grounding: &'a Task) -> [(&'static str, &'a Task, &'static str); 8] {
        [
            ("reading", &self.long_to_read, ""),
            ("grounding", grounding, "--portfolio ipc3"),
            ("plan-space search", &self.long_to_search, "--portfolio ipc3"),
            ("lifted search", &self.long_to_search, "--lifted --strategies UCPOP --heuristic FIFO"),
            ("temporal plan-space search", &self.long_to_search_in_time, "--portfolio ipc3"),
            ("default portfolio", &self.long_to_search, ""),
            ("default portfolio, temporal", &self.long_to_search_in_time, ""),
            ("default portfolio, race", &self.long_to_search, "--schedule race"),
        ]
    }
}

pub fn command(arguments: &Arguments) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let tasks = Tasks::write(scratch.path())?;
    let options = &Options::plain(arguments.popfolio.clone());
    let holds = [time(options, &tasks)?, memory(options, &tasks, arguments.memory_limit as f64)?];
    reading(options, &tasks, scratch.path())?;
    ensure!(holds == [true; 2], "a limit did not hold, or was not reached");
    Ok(())
}

fn run(options: &Options, task: &Task, arguments: &str) -> Result<Record> {
    let run = Runner::new(options, PATIENCE_SECONDS).run_all(&[(task, &options.planner(arguments)?)])?.remove(0);
    Ok(run.record)
}

/// Adds a row that ends in whether the run stopped for the right reason and within the margin, and returns that.
fn add_verdict(
    table: &mut Table,
    phase: &str,
    figures: [f64; 2],
    [outcome, expected]: [Outcome; 2],
    is_within: bool,
) -> bool {
    let verdict = match (outcome == expected, is_within) {
        (false, _) => format!("NO: {}", outcome.name()),
        (true, false) => "NO".to_owned(),
        (true, true) => "yes".to_owned(),
    };
    let holds = verdict == "yes";
    table.push_named(phase, figures.map(figure).into_iter().chain([verdict]));
    holds
}

fn time(options: &Options, tasks: &Tasks) -> Result<bool> {
    let (mut table, mut holds) = (Table::new(["time limit in", "limit s", "late by ms", "within 100 ms"]), true);
    for (phase, task, settings) in tasks.phases(&tasks.long_to_ground) {
        let limit = if phase == "reading" { 0.1 } else { 1.0 };
        let record = run(options, task, &format!("--time-limit {limit} {settings}"))?;
        let lateness = record.seconds - limit;
        let is_within = lateness <= LATENESS_ALLOWED_SECONDS;
        holds &=
            add_verdict(&mut table, phase, [limit, lateness * 1000.0], [record.result, Outcome::Timeout], is_within);
    }
    print(table)?;
    Ok(holds)
}

fn memory(options: &Options, tasks: &Tasks, limit: f64) -> Result<bool> {
    let (mut table, mut holds) = (Table::new(["memory limit in", "limit MiB", "peak MiB", "within 10%"]), true);
    for (phase, task, settings) in tasks.phases(&tasks.large_when_ground) {
        let record = run(options, task, &format!("--memory-limit {limit} {settings}"))?;
        let is_within = record.peak_mb <= limit * EXCESS_ALLOWED;
        // Near the limit the largest workers are retired, and those that need little memory may go on for ever.
        let went_on = record.result == Outcome::Timeout && record.peak_mb >= limit * NEAR_LIMIT;
        let expected = if went_on { Outcome::Timeout } else { Outcome::OutOfMemory };
        holds &= add_verdict(&mut table, phase, [limit, record.peak_mb], [record.result, expected], is_within);
    }
    print(table)?;
    Ok(holds)
}

fn reading(options: &Options, tasks: &Tasks, directory: &Path) -> Result<()> {
    let small = Generator::Gripper.write(BALLS / 10, 0, directory)?;
    let mut rows = Vec::new();
    for task in [&small, &tasks.long_to_read] {
        // One node of a lifted search under this ranking needs no grounding, so the run is all reading.
        let record = run(options, task, "--lifted --strategies UCPOP:1 --heuristic UCPOP")?;
        ensure!(record.result == Outcome::NoPlan, "{} was not read: {}", task.name, record.result.name());
        rows.push([task.problem.metadata()?.len() as f64 / f64::from(1 << 20), record.seconds, record.peak_mb]);
    }
    let mut table = Table::new(["reading", "file MiB", "s", "peak MiB"]);
    table.push_named("small", rows[0].map(figure));
    table.push_named("large", rows[1].map(figure));
    table.push_named("ratio", rows[0].iter().zip(rows[1]).map(|(small, large)| figure(large / small)));
    print(table)
}
