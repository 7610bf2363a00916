//! The `threads` and `growth` commands: how search scales with threads and with nodes.

use anyhow::{Result, ensure};

use super::{chosen_tasks, limited_search};
use crate::planner::{COMPETITION_SCHEDULE, Planner};
use crate::record::Outcome;
use crate::runner::{Options, Run, Runner, parse_seconds};
use crate::suite::Selection;
use crate::table::{Table, figure};

/// Tasks on which the competition strategies run to their limits.
const TASKS: [&str; 4] = [
    "depots-strips-automatic/12",
    "driverlog-strips-automatic/20",
    "zenotravel-strips-automatic/20",
    "driverlog-time-simple-automatic/20",
];

#[derive(clap::Args)]
pub struct Common {
    /// The node limit of each strategy
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    nodes: u64,
    /// The wall time of a run
    #[arg(short, long, value_name = "SECONDS", default_value = "120", value_parser = parse_seconds)]
    time_limit: f64,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    selection: Selection,
}

#[derive(clap::Args)]
pub struct Threads {
    /// The numbers of threads. Speed-ups are over the first
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "1,2")]
    threads: Vec<usize>,
    #[command(flatten)]
    common: Common,
}

impl Common {
    fn grid(&self, planners: &[Planner]) -> Result<Vec<Vec<Run>>> {
        let tasks = chosen_tasks(&TASKS, &self.selection, &self.options)?;
        let grid = Runner::new(&self.options, self.time_limit).grid(&tasks, planners)?;
        for Run { record, .. } in grid.iter().flatten() {
            let outcome = record.result.name();
            ensure!(record.result == Outcome::NoPlan, "{} did not run to the node limit: {outcome}", record.task);
        }
        Ok(grid)
    }
}

pub fn threads(Threads { threads, common }: &Threads) -> Result<()> {
    ensure!(common.options.jobs.get() == 1, "each run needs the machine to itself, so --jobs must be 1");
    let strategies = COMPETITION_SCHEDULE.map(|member| member.0);
    let planners = threads.iter().map(|&count| limited_search(&common.options, &strategies, common.nodes, count));
    let mut table = Table::new(["task", "threads", "nodes", "s", "CPU s", "MiB", "speed-up"]);
    for runs in common.grid(&planners.collect::<Result<Vec<_>>>()?)? {
        for (count, run) in threads.iter().zip(&runs) {
            let record = &run.record;
            let speed_up = runs[0].record.seconds / record.seconds;
            let figures =
                [record.seconds, record.cpu_seconds.unwrap_or_default(), record.peak_mb, speed_up].map(figure);
            table
                .push_named(&record.task, [count.to_string(), run.generated()?.to_string()].into_iter().chain(figures));
        }
    }
    println!("{table}");
    Ok(())
}

pub fn growth(common: &Common) -> Result<()> {
    let planner = |nodes| limited_search(&common.options, &["MW-Loc"], nodes, 1);
    let (few, many) = (common.nodes / 10, common.nodes);
    let mut table = Table::new(["task", "s", "s at ten times", "ratio", "MiB", "MiB at ten times", "ratio"]);
    for runs in common.grid(&[planner(few)?, planner(many)?])? {
        let (first, second) = (&runs[0].record, &runs[1].record);
        let pairs = [(first.seconds, second.seconds), (first.peak_mb, second.peak_mb)];
        table.push_named(&first.task, pairs.into_iter().flat_map(|(few, many)| [few, many, many / few].map(figure)));
    }
    println!("MW-Loc, to {few} and to {many} nodes.\n\n{table}");
    Ok(())
}
