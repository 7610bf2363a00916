//! The experiments that count nodes: Tables 2, 8 and 9, and lifted search beside VHPOP 3.0.

use anyhow::{Context, Result};

use super::published::published;
use super::{Laboratory, beside, failure_mark, nodes_to_plan};
use crate::output::print;
use crate::planner::{COMPETITION_RANKING, COMPETITION_SCHEDULE};
use crate::runner::Run;
use crate::statistics::geometric_mean;
use crate::table::{Table, optional_figure};

const EFFORT_NODE_LIMIT: u64 = 100_000;
/// The Satellite task of Table 9. VHPOP's own versions disagree on it, so it is left out of Table 8's agreement.
const ROUNDS_TASK: &str = "15";

/// How many of our counts are near the published ones.
#[derive(Default)]
struct Agreement {
    near: usize,
    all: usize,
}

impl Agreement {
    /// Counts a cell whose published figure is a plain number, and marks ours if it is not within a factor of 2.
    fn mark(&mut self, ours: Option<u64>, theirs: &str) -> &'static str {
        let Ok(theirs) = theirs.parse::<u64>() else { return "" };
        let is_near = ours.is_some_and(|ours| ours <= 2 * theirs && theirs <= 2 * ours);
        self.all += 1;
        self.near += usize::from(is_near);
        if is_near { "" } else { " !" }
    }

    fn sentence(&self) -> String {
        format!("Within a factor of 2: {} of {} counts. `!` marks the others.", self.near, self.all)
    }
}

fn generated(run: &Run) -> String {
    nodes_to_plan(run).map_or_else(|| failure_mark(run), |nodes| nodes.to_string())
}

pub fn effort(laboratory: &Laboratory) -> Result<()> {
    let paper = published!("table-2");
    let task = |problem: &str| laboratory.ucpop_task(problem.split('-').next().unwrap_or_default(), problem);
    let tasks = paper.rows.iter().map(|row| task(row.0)).collect::<Result<Vec<_>>>()?;
    let planners: Vec<_> =
        paper.columns().iter().map(|it| laboratory.strategy("UCPOP", EFFORT_NODE_LIMIT, it)).collect();
    let (mut table, mut agreement) = (paper.table(), Agreement::default());
    for ((problem, cells), runs) in paper.rows.iter().zip(laboratory.grid(&tasks, &planners)?) {
        let cell = |(theirs, run): (&&str, &Run)| {
            let counts = nodes_to_plan(run).zip(run.record.explored);
            let ours = counts.map_or_else(|| failure_mark(run), |(nodes, explored)| format!("{nodes}/{explored}"));
            beside(ours, theirs) + agreement.mark(nodes_to_plan(run), theirs.split('/').next().unwrap_or_default())
        };
        table.push_named(problem, cells.iter().zip(&runs).map(cell));
    }
    print(format!("## Table 2: estimated effort\n\nGenerated/explored plans, ours (the paper's).\n\n{table}"))?;
    print(format!("{}\n", agreement.sentence()))
}

pub fn satellite(laboratory: &Laboratory) -> Result<()> {
    let paper = published!("table-8");
    let tasks = paper.rows.iter().map(|row| laboratory.strips_task(&format!("Satellite{}", row.0)));
    let tasks = tasks.collect::<Result<Vec<_>>>()?;
    let mut planners =
        COMPETITION_SCHEDULE.map(|it| laboratory.strategy(it.0, laboratory.node_limit(), COMPETITION_RANKING)).to_vec();
    planners.push(laboratory.competition_schedule(false));
    let (mut table, mut agreement) = (paper.table(), Agreement::default());
    for ((problem, cells), runs) in paper.rows.iter().zip(laboratory.grid(&tasks, &planners)?) {
        let cell = |(column, (theirs, run)): (usize, (&&str, &Run))| {
            let is_counted = column < COMPETITION_SCHEDULE.len() && *problem != ROUNDS_TASK;
            beside(generated(run), theirs) + if is_counted { agreement.mark(nodes_to_plan(run), theirs) } else { "" }
        };
        table.push_named(problem, cells.iter().zip(&runs).enumerate().map(cell));
    }
    print(format!(
        "## Table 8: the competition strategies on Satellite\n\nGenerated plans, ours (the paper's).\n\n{table}"
    ))?;
    print(format!(
        "{} Task {ROUNDS_TASK}, the last column and counts with a dagger are left out.\n",
        agreement.sentence()
    ))
}

pub fn rounds(laboratory: &Laboratory) -> Result<()> {
    let paper = published!("table-9");
    let task = laboratory.strips_task(&format!("Satellite{ROUNDS_TASK}"))?;
    let run = laboratory.run_all(&[(&task, &laboratory.competition_schedule(false))])?.remove(0);
    let workers = run.report().search.context("the run gave no node counts")?.strategies;
    let count = workers.iter().map(|worker| worker.rounds.len()).fold(paper.rows.len() - 1, usize::max);
    let mut table = paper.table();
    let mut push = |name: &str, ours: Vec<Option<u64>>| {
        let theirs = paper.rows.iter().find(|row| row.0 == name);
        let total = ours.iter().flatten().copied().reduce(|sum, nodes| sum + nodes);
        let cell = |(column, nodes): (usize, Option<u64>)| {
            beside(nodes.map_or("-".to_owned(), |nodes| nodes.to_string()), theirs.map_or("-", |row| row.1[column]))
        };
        table.push_named(name, ours.into_iter().chain([total]).enumerate().map(cell));
    };
    for round in 0..count {
        push(&(round + 1).to_string(), workers.iter().map(|worker| worker.rounds.get(round).copied()).collect());
    }
    push("Total", workers.iter().map(|worker| Some(worker.rounds.iter().sum())).collect());
    print(format!(
        "## Table 9: the rounds on Satellite {ROUNDS_TASK}\n\nGenerated plans, ours (the paper's).\n\n{table}"
    ))?;
    print(format!("The plan is found by {}.\n", run.record.strategy.as_deref().unwrap_or("no strategy")))
}

pub fn lifted(laboratory: &Laboratory) -> Result<()> {
    let vhpop = published!("vhpop-lifted");
    let tasks = vhpop.rows.iter().map(|(problem, cells)| laboratory.ucpop_task(cells[0], problem));
    let planner = laboratory.popfolio.with(&["--lifted", "--strategies", "Static-First:100000,LCFR-DSep:100000"]);
    let runs: Vec<Run> =
        laboratory.grid(&tasks.collect::<Result<Vec<_>>>()?, &[planner])?.into_iter().flatten().collect();
    let mut table = Table::new(["problem", "generated", "VHPOP 3.0"]);
    let mut ratios = Vec::new();
    for ((problem, cells), run) in vhpop.rows.iter().zip(&runs) {
        table.push([problem, generated(run).as_str(), cells[1]]);
        ratios.extend(nodes_to_plan(run).zip(cells[1].parse::<f64>().ok()).map(|(ours, theirs)| ours as f64 / theirs));
    }
    print(format!("## Lifted search\n\n{table}"))?;
    let (solved, mean) = (ratios.len(), optional_figure(geometric_mean(ratios)));
    print(format!("Solved: {solved} of {}, with {mean} times VHPOP's nodes as a geometric mean.\n", runs.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agreement_counts_only_plain_published_numbers() {
        let mut agreement = Agreement::default();
        let cells = [(Some(50), "100"), (Some(200), "100"), (Some(201), "100"), (None, "100"), (Some(1), "7000†")];
        assert_eq!(cells.map(|(ours, theirs)| agreement.mark(ours, theirs)), ["", "", " !", " !", ""]);
        assert_eq!((agreement.near, agreement.all), (2, 4));
    }
}
