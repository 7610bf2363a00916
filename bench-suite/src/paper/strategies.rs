//! The experiments of section 3 on competition tasks: Tables 1 and 5.

use anyhow::Result;

use super::published::{Published, published};
use super::{Laboratory, beside, count_timeouts, failure_mark, nodes_to_plan};
use crate::output::print;
use crate::planner::COMPETITION_RANKING;
use crate::runner::Run;
use crate::statistics::{mean, relative_deviation};
use crate::suite::Task;
use crate::table::{figure, optional_figure};

/// Table 5 has 2,100 runs, of which about half reach the limit.
const PRECONDITION_ORDER_NODE_LIMIT: u64 = 50_000;

fn tasks(laboratory: &Laboratory, paper: &Published) -> Result<Vec<Task>> {
    paper.rows.iter().map(|row| laboratory.strips_task(row.0)).collect()
}

pub fn reuse(laboratory: &Laboratory) -> Result<()> {
    let paper = published!("table-1");
    let columns = paper.columns().iter().filter_map(|column| column.split_once(' '));
    let planner =
        |(name, key)| laboratory.strategy(name, laboratory.node_limit(), &format!("{key}/{key}_WORK/BUC/LIFO"));
    let grid = laboratory.grid(&tasks(laboratory, &paper)?, &columns.map(planner).collect::<Vec<_>>())?;
    let mut table = paper.table();
    for ((problem, cells), runs) in paper.rows.iter().zip(&grid) {
        let time = |run: &Run| if run.record.is_solved() { figure(run.record.seconds) } else { failure_mark(run) };
        table.push_named(problem, cells.iter().zip(runs).map(|(theirs, run)| beside(time(run), theirs)));
    }
    let solved = |column: usize| {
        let theirs = paper.rows.iter().filter(|row| row.1[column].parse::<f64>().is_ok()).count();
        beside(grid.iter().filter(|runs| runs[column].record.is_solved()).count(), &theirs.to_string())
    };
    table.push_named("solved", (0..paper.columns().len()).map(solved));
    print(format!(
        "## Table 1: reuse\n\nSeconds, ours (the paper's), with at most {} nodes.\n\n{table}",
        laboratory.node_limit()
    ))
}

/// How the nodes that a strategy needs on a task vary with the order of preconditions.
#[derive(Clone, Copy)]
struct Spread {
    /// The relative standard deviation, over the orders that are solved.
    deviation: Option<f64>,
    solved: usize,
}

impl Spread {
    fn new(runs: &[Run]) -> Self {
        let counts: Vec<f64> = runs.iter().filter_map(nodes_to_plan).map(|nodes| nodes as f64).collect();
        Self { deviation: relative_deviation(&counts), solved: counts.len() }
    }

    /// Reads a published cell, such as `0.20/19` or `-/0`.
    fn parse(cell: &str) -> Self {
        let (deviation, solved) = cell.split_once('/').unwrap_or_default();
        Self { deviation: deviation.parse().ok(), solved: solved.parse().unwrap_or_default() }
    }

    /// A single solved order has a deviation of 0, which says nothing.
    fn telling_deviation(self) -> Option<f64> {
        self.deviation.filter(|_| self.solved > 1)
    }

    /// The paper's caption names the deviation, but its figures have the size of this, also beside runs of VHPOP 3.0.
    fn standard_error(self) -> Option<f64> {
        Some(self.telling_deviation()? / (self.solved as f64).sqrt())
    }
}

/// The mean of our statistic beside that of the published figures, both over the tasks that have both.
fn paired_means(pairs: impl Iterator<Item = [Spread; 2]>, statistic: fn(Spread) -> Option<f64>) -> String {
    let (ours, theirs): (Vec<_>, Vec<_>) =
        pairs.filter_map(|[ours, theirs]| statistic(ours).zip(theirs.telling_deviation())).unzip();
    mean(ours).map_or_else(|| "-".to_owned(), |ours| beside(figure(ours), &optional_figure(mean(theirs))))
}

pub fn precondition_order(laboratory: &Laboratory) -> Result<()> {
    let paper = published!("table-5");
    let (orders, limit) =
        (laboratory.arguments.orders, laboratory.arguments.node_limit.unwrap_or(PRECONDITION_ORDER_NODE_LIMIT));
    let mut planners = Vec::new();
    for name in paper.columns() {
        let strategy = laboratory.strategy(name, limit, COMPETITION_RANKING);
        planners.extend((0..orders).map(|seed| strategy.with(&["--shuffle-conditions", "--seed", &seed.to_string()])));
    }
    let grid = laboratory.grid(&tasks(laboratory, &paper)?, &planners)?;
    let spreads: Vec<Vec<_>> =
        grid.iter().map(|runs| runs.chunks(orders as usize).map(Spread::new).collect()).collect();
    let rows = || paper.rows.iter().zip(&spreads);

    let mut table = paper.table();
    for ((problem, cells), spreads) in rows() {
        let cell = |(theirs, Spread { deviation, solved }): (&&str, &Spread)| {
            beside(format!("{}/{solved}", deviation.map_or("-".to_owned(), |it| format!("{it:.2}"))), theirs)
        };
        table.push_named(problem, cells.iter().zip(spreads).map(cell));
    }
    let pairs = |column: usize| rows().map(move |((_, cells), ours)| [ours[column], Spread::parse(cells[column])]);
    let means = |statistic| (0..paper.columns().len()).map(move |column| paired_means(pairs(column), statistic));
    table.push_named("mean deviation", means(Spread::telling_deviation));
    table.push_named("mean deviation/√solved", means(Spread::standard_error));
    print(format!(
        "## Table 5: the order of preconditions\n\n\
         Relative deviation of generated plans/solved of {orders}, ours (the paper's), with at most {limit} nodes.\n\
         Means are over the tasks on which both solve two orders or more.\n\n{table}"
    ))?;
    laboratory.warn_of_timeouts(count_timeouts(grid.iter().flatten()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_are_over_the_tasks_where_both_have_a_spread() {
        let cells = [["0.8/4", "0.2/20"], ["1.6/16", "0.4/9"], ["0.00/1", "0.9/20"], ["2.0/20", "-/0"]];
        let means = |statistic| paired_means(cells.into_iter().map(|pair| pair.map(Spread::parse)), statistic);
        assert_eq!(means(Spread::telling_deviation), "1.20 (0.300)");
        assert_eq!(means(Spread::standard_error), "0.400 (0.300)");
    }
}
