//! The tables that sum up records: coverage by domain, ratios between planners, and faults.

use std::path::PathBuf;

use anyhow::Result;

use crate::column::{Column, EQUAL_WITHIN};
use crate::output::print;
use crate::record::{Outcome, Record, distinct, split_task};
use crate::statistics::geometric_mean;

use crate::table::{Table, figure, optional_figure};

#[derive(clap::Args)]
pub struct View {
    /// Compare with the planners in saved JSON or CSV records, and with the best of them on each task
    #[arg(short, long, value_name = "FILE")]
    against: Vec<PathBuf>,
    /// Give the ratios of each domain too
    #[arg(long)]
    by_domain: bool,
    /// List every run too
    #[arg(long)]
    each: bool,
}

type Measure = fn(&Record) -> Option<f64>;

/// What planners are compared by, and whether to count the tasks on which one is worse.
const MEASURES: [(&str, Measure, bool); 6] = [
    ("time", |record| Some(record.seconds), false),
    ("memory", |record| Some(record.peak_mb), false),
    ("nodes", |record| record.generated.map(|nodes| nodes as f64), false),
    ("steps", |record| record.steps.map(|steps| steps as f64), true),
    ("makespan", |record| record.makespan, true),
    ("metric", |record| record.metric, true),
];

/// Tasks under a heading: those of a domain, or of a suite.
struct Group<'a> {
    name: String,
    tasks: Vec<&'a str>,
    is_suite: bool,
}

impl View {
    pub fn load_saved(&self) -> Result<Vec<Column>> {
        Column::load(&self.against)
    }

    pub fn print(&self, records: &[Record], mut saved: Vec<Column>) -> Result<()> {
        let measured = Column::split(records);
        saved.retain(|column| records.iter().any(|record| column.has(&record.task)));
        for column in &mut saved {
            if measured.iter().any(|other| other.name == column.name) {
                column.name += " (saved)";
            }
        }
        if saved.len() > 1 {
            saved.push(Column::best_of(&saved));
        }
        let groups = groups(records);
        if self.each {
            print(each_run(records))?;
        }
        print(coverage(&groups, &measured, &saved))?;
        print(totals(&measured))?;
        let groups: Vec<_> = groups.iter().filter(|group| group.is_suite || self.by_domain).collect();
        let ratios = ratios(&groups, &measured, &saved);
        if !ratios.is_empty() {
            print("Geometric means of ratios, on the tasks that both solve. Below 1 the first planner is better.\n")?;
            print(ratios)?;
        }
        for Record { planner, task, result, message, .. } in records {
            if result.is_fault() {
                print(format!("- {} {planner} {task}: {}", result.name(), message.as_deref().unwrap_or_default()))?;
            }
        }
        Ok(())
    }
}

/// Each suite's domains, then the suite as a whole.
fn groups(records: &[Record]) -> Vec<Group<'_>> {
    let mut groups = Vec::new();
    for suite in distinct(records.iter().map(|record| &record.suite)) {
        let tasks = distinct(records.iter().filter(|record| record.suite == *suite).map(|record| record.task.as_str()));
        let domains = distinct(tasks.iter().map(|task| split_task(task).0));
        for &domain in domains.iter().filter(|&&domain| domains.len() > 1 || domain != suite) {
            let tasks = tasks.iter().copied().filter(|task| split_task(task).0 == domain).collect();
            groups.push(Group { name: domain.to_owned(), tasks, is_suite: false });
        }
        groups.push(Group { name: format!("**{suite}**"), tasks, is_suite: true });
    }
    groups
}

fn coverage(groups: &[Group], measured: &[Column], saved: &[Column]) -> Table {
    let names = measured.iter().chain(saved).map(|column| column.name.as_str());
    let mut table = Table::new(["solved (unsolved)", "of"].into_iter().chain(names));
    for Group { name, tasks, is_suite } in groups {
        let cell = |column: &Column, lists_unsolved: bool| {
            let (solved, unsolved): (Vec<_>, Vec<_>) = column.among(tasks).partition(|record| record.is_solved());
            match (solved.len(), unsolved.len()) {
                (0, 0) => String::new(),
                (count, 1..) if lists_unsolved => format!("{count} ({})", list_unsolved(&unsolved)),
                (count, _) => count.to_string(),
            }
        };
        let is_one_domain = !is_suite || tasks.iter().all(|task| name.trim_matches('*') == split_task(task).0);
        let cells = measured.iter().map(|it| cell(it, is_one_domain)).chain(saved.iter().map(|it| cell(it, false)));
        table.push_named(name, [tasks.len().to_string()].into_iter().chain(cells));
    }
    table
}

/// The instances, in ranges. Those that did not time out come after their outcome.
fn list_unsolved(records: &[&Record]) -> String {
    let list = |outcome: Outcome| {
        let instances = records.iter().filter(|it| it.result == outcome).map(|it| split_task(&it.task).1);
        let instances: Vec<&str> = instances.collect();
        let follows = |first: &&str, next: &&str| first.parse().is_ok_and(|number: u64| next.parse() == Ok(number + 1));
        let ranges = instances.chunk_by(follows).map(|range| match range {
            [first, .., last] => format!("{first}-{last}"),
            _ => range.concat(),
        });
        let ranges = ranges.collect::<Vec<_>>().join(" ");
        if outcome == Outcome::Timeout { ranges } else { format!("{} {ranges}", outcome.name()) }
    };
    distinct(records.iter().map(|record| record.result)).into_iter().map(list).collect::<Vec<_>>().join("; ")
}

fn totals(measured: &[Column]) -> Table {
    let header =
        ["planner", "solved", "VAL accepts", "popfolio accepts", "typical s", "slowest s", "CPU s", "peak MiB"];
    let mut table = Table::new(header);
    for column in measured {
        let all = || column.all();
        let solved = || all().filter(|record| record.is_solved());
        let accepted = |judge| solved().filter(|it| it.accepted_by.iter().any(|name| name == judge)).count();
        let counts = [solved().count(), accepted("VAL"), accepted("popfolio")].map(|count| count.to_string());
        let figures = [
            geometric_mean(solved().map(|record| record.seconds)),
            solved().map(|record| record.seconds).reduce(f64::max),
            all().map(|record| record.cpu_seconds).sum(),
            all().map(|record| record.peak_mb).reduce(f64::max),
        ];
        table.push_named(&column.name, counts.into_iter().chain(figures.map(optional_figure)));
    }
    table
}

fn ratios(groups: &[&Group], measured: &[Column], saved: &[Column]) -> Table {
    let mut table = Table::new(["planners", "tasks", "both"].into_iter().chain(MEASURES.map(|measure| measure.0)));
    for (index, first) in measured.iter().enumerate() {
        for second in measured[index + 1..].iter().chain(saved) {
            for group in groups {
                let pairs: Vec<_> =
                    group.tasks.iter().filter_map(|it| first.solved(it).zip(second.solved(it))).collect();
                if !pairs.is_empty() {
                    let cells = MEASURES.map(|(_, measure, counts_worse)| ratio(&pairs, measure, counts_worse));
                    let cells = [group.name.clone(), pairs.len().to_string()].into_iter().chain(cells);
                    table.push_named(format!("{} / {}", first.name, second.name), cells);
                }
            }
        }
    }
    table
}

fn ratio(pairs: &[(&Record, &Record)], measure: Measure, counts_worse: bool) -> String {
    let positive = |record| measure(record).filter(|&value| value > 0.0);
    let ratios: Vec<f64> =
        pairs.iter().filter_map(|(first, second)| Some(positive(first)? / positive(second)?)).collect();
    let worse = ratios.iter().filter(|&&ratio| ratio > EQUAL_WITHIN).count();
    let mean = optional_figure(geometric_mean(ratios));
    if counts_worse && worse > 0 { format!("{mean} ({worse} worse)") } else { mean }
}

fn each_run(records: &[Record]) -> Table {
    let header = ["task", "planner", "result", "s", "MiB", "steps", "makespan", "metric", "generated", "strategy"];
    let mut table = Table::new(header);
    let count = |count: Option<u64>| count.map_or_else(String::new, |count| count.to_string());
    for record in records {
        table.push([
            record.task.clone(),
            record.planner.clone(),
            record.result.name().to_owned(),
            figure(record.seconds),
            figure(record.peak_mb),
            count(record.steps),
            optional_figure(record.makespan),
            optional_figure(record.metric),
            count(record.generated),
            record.strategy.clone().unwrap_or_default(),
        ]);
    }
    table
}
