//! The commands that describe the program: `strategies`, `completions` and `man`.

use std::fmt::Write;
use std::path::PathBuf;

use clap::CommandFactory;
use clap_mangen::Man;
use popfolio::Catalogue;

use super::arguments::Arguments;
use super::exit::Exit;
use super::input::read_problem;
use super::messages::{Verbosity, fail, refuse};
use super::output::print;

pub(super) fn strategies(files: &[PathBuf]) -> Result<Exit, Exit> {
    let problem = (!files.is_empty()).then(|| read_problem(files)).transpose();
    let problem = problem.map_err(|diagnostics| refuse(&diagnostics, Verbosity::default()))?;
    let catalogue = Catalogue::new(problem.as_ref());
    let sections = [
        ("Plan-space strategies (--strategies)", &catalogue.plan_space),
        ("Forward strategies (--strategies)", &catalogue.forward),
        ("Ranking keys (--heuristic KEY/KEY/...)", &catalogue.ranking_keys),
        ("Portfolios (--portfolio), as lists for --strategies", &catalogue.portfolios),
    ];
    let written = sections.map(|(title, listings)| {
        let width = listings.iter().map(|listing| listing.name.len()).max().unwrap_or(0);
        listings.iter().fold(format!("{title}:\n"), |mut text, listing| {
            let _ = writeln!(text, "  {:width$}  {}", listing.name, listing.meaning);
            text
        })
    });
    print(&written.join("\n")).map(|()| Exit::Success)
}

pub(super) fn completions(shell: clap_complete::Shell) -> Result<Exit, Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "popfolio", &mut script);
    print(&String::from_utf8_lossy(&script)).map(|()| Exit::Success)
}

pub(super) fn manual() -> Result<Exit, Exit> {
    print(&manual_page().map_err(|error| fail(Exit::InternalError, error))?).map(|()| Exit::Success)
}

/// One page for everything, with a section for each command.
fn manual_page() -> std::io::Result<String> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let mut roff = Vec::new();
    Man::new(command.clone().mut_subcommands(|subcommand| subcommand.hide(true))).render(&mut roff)?;
    let mut page = String::from_utf8_lossy(&roff).into_owned();
    for subcommand in command.get_subcommands() {
        let (man, mut roff) = (Man::new(subcommand.clone()), Vec::new());
        man.render_description_section(&mut roff)?;
        man.render_synopsis_section(&mut roff)?;
        man.render_options_section(&mut roff)?;
        let sections = String::from_utf8_lossy(&roff).replace(".SH ", ".SS ");
        let _ = write!(page, ".SH \"POPFOLIO {}\"\n{sections}", subcommand.get_name().to_uppercase());
    }
    Ok(page)
}
