//! Pins what scripts rely on. Lines may be added to `tests/surface.txt`, and never changed or taken from it.

use clap::{Arg, CommandFactory};

use crate::planner::peer_names;
use crate::suite::suite_names;

fn describe(argument: &Arg) -> String {
    let mut words = Vec::from_iter(argument.get_long().map(|long| format!("--{long}")));
    words.extend(argument.get_short().map(|short| format!("-{short}")));
    if argument.get_action().takes_values() {
        words.extend(argument.get_value_names().into_iter().flatten().map(|name| format!("<{name}>")));
        words.extend(argument.get_possible_values().iter().map(|value| value.get_name().to_owned()));
        words.extend(argument.get_default_values().iter().map(|value| format!("default={}", value.display())));
    }
    words.extend(argument.get_env().map(|name| format!("${}", name.display())));
    words.join(" ")
}

#[test]
fn commands_flags_suites_and_peers_are_as_pinned() {
    let mut program = crate::Command::command().disable_help_subcommand(true);
    program.build();
    let mut lines = Vec::new();
    for command in program.get_subcommands().filter(|command| !command.is_hide_set()) {
        for argument in command.get_arguments().filter(|argument| argument.get_id() != "help") {
            assert!(argument.get_help().is_some(), "{argument} of {command} has no help");
            lines.push(format!("{command} {}\n", describe(argument)));
        }
    }
    lines.extend(suite_names().iter().map(|name| format!("suite {name}\n")));
    lines.extend(peer_names().map(|name| format!("peer {name}\n")));
    let surface = lines.concat();
    assert!(surface == include_str!("../tests/surface.txt"), "the surface is now:\n{surface}");
}

#[test]
fn the_manual_names_every_command_flag_suite_and_peer() {
    let manual = include_str!("../../docs/benchmarks.md");
    let words: Vec<&str> = manual.split(|letter: char| !letter.is_alphanumeric() && letter != '-').collect();
    for line in include_str!("../tests/surface.txt").lines() {
        for name in line.split(' ').take(2).filter(|name| !name.starts_with('<')) {
            assert!(words.contains(&name), "{name}");
        }
    }
}
