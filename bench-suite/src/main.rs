//! Measures popfolio, and the planners it is compared with, as whole processes.

mod generate;
mod judge;
mod plan;
mod planner;
mod process;
mod record;
mod run;
mod runner;
mod statistics;
mod suite;
mod summary;
mod table;

use std::process::ExitCode;

use clap::Parser;

/// Runs popfolio and its peers on suites of planning tasks. Tables go to stdout, as Markdown.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Run planners side by side on suites of tasks, and validate their plans
    Run(run::Arguments),
    /// Print the tables of saved records
    Report(summary::Arguments),
    /// Write a generated task
    Generate(generate::Arguments),
    #[command(hide = true)]
    Launch(process::Launch),
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Run(arguments) => run::command(&arguments),
        Command::Report(arguments) => summary::command(&arguments),
        Command::Generate(arguments) => generate::command(&arguments),
        Command::Launch(launch) => launch.supervise(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
