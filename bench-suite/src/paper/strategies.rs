//! The experiments of section 3 on competition tasks: Tables 1 and 5.

use anyhow::Result;

use super::published::{Published, published};
use super::{Laboratory, beside, failure_mark, nodes_to_plan};
use crate::planner::COMPETITION_RANKING;
use crate::runner::Run;
use crate::statistics::{mean, relative_deviation};
use crate::suite::Task;
use crate::table::{figure, optional_figure};

/// Table 5 has 2,100 runs, of which about half reach the limit.
const PRECONDITION_ORDER_NODE_LIMIT: u64 = 50_000;

fn tasks(lab: &Laboratory, paper: &Published) -> Result<Vec<Task>> {
    paper.rows.iter().map(|row| lab.strips_task(row.0)).collect()
}

pub fn reuse(lab: &Laboratory) -> Result<()> {
    let paper = published!("table-1");
    let columns = paper.columns().iter().filter_map(|column| column.split_once(' '));
    let planner = |(name, key)| lab.strategy(name, lab.node_limit(), &format!("{key}/{key}_WORK/BUC/LIFO"));
    let grid = lab.grid(&tasks(lab, &paper)?, &columns.map(planner).collect::<Vec<_>>())?;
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
    println!("## Table 1: reuse\n\nSeconds, ours (the paper's), with at most {} nodes.\n\n{table}", lab.node_limit());
    Ok(())
}

pub fn precondition_order(lab: &Laboratory) -> Result<()> {
    let paper = published!("table-5");
    let (orders, limit) = (lab.arguments.orders, lab.arguments.node_limit.unwrap_or(PRECONDITION_ORDER_NODE_LIMIT));
    let mut planners = Vec::new();
    for name in paper.columns() {
        let strategy = lab.strategy(name, limit, COMPETITION_RANKING);
        planners.extend((0..orders).map(|seed| strategy.with(&["--shuffle-conditions", "--seed", &seed.to_string()])));
    }
    let spread = |runs: &[Run]| {
        let counts: Vec<f64> = runs.iter().filter_map(nodes_to_plan).map(|nodes| nodes as f64).collect();
        (relative_deviation(&counts), counts.len())
    };
    let grid = lab.grid(&tasks(lab, &paper)?, &planners)?;
    let spreads: Vec<Vec<_>> = grid.iter().map(|runs| runs.chunks(orders as usize).map(spread).collect()).collect();

    let mut table = paper.table();
    for ((problem, cells), spreads) in paper.rows.iter().zip(&spreads) {
        let cell = |(theirs, &(deviation, solved)): (&&str, &(Option<f64>, usize))| {
            beside(format!("{}/{solved}", deviation.map_or("-".to_owned(), |it| format!("{it:.2}"))), theirs)
        };
        table.push_named(problem, cells.iter().zip(spreads).map(cell));
    }
    let mean_deviation = |column: usize| {
        let theirs = mean(paper.rows.iter().filter_map(|row| row.1[column].split('/').next()?.parse().ok()));
        beside(optional_figure(mean(spreads.iter().filter_map(|row| row[column].0))), &optional_figure(theirs))
    };
    table.push_named("mean deviation", (0..paper.columns().len()).map(mean_deviation));
    println!("## Table 5: the order of preconditions\n");
    println!(
        "Relative deviation of generated plans/solved of {orders}, ours (the paper's), with at most {limit} nodes."
    );
    println!("\n{table}");
    Ok(())
}
