//! Seeded generators of tasks, so that the suite runs with no download.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::output::print;
use crate::suite::Task;

const GRIPPER_DOMAIN: &str = include_str!("../domains/gripper.pddl");
const LOGISTICS_DOMAIN: &str = include_str!("../domains/logistics.pddl");

#[derive(clap::Args)]
pub struct Arguments {
    /// The kind of task
    generator: Generator,
    /// The number of balls, packages or links
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    size: u32,
    /// The files go in a folder inside this one
    #[arg(short, long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// The seed of the random choices
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub fn command(arguments: &Arguments) -> Result<()> {
    let task = arguments.generator.write(arguments.size, arguments.seed, &arguments.output)?;
    print(format!("{} {}", task.domain.display(), task.problem.display()))
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Generator {
    Gripper,
    Logistics,
    LinkChain,
}

impl Generator {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gripper => "gripper",
            Self::Logistics => "logistics",
            Self::LinkChain => "link-chain",
        }
    }

    /// The sizes in the suite of this name.
    pub fn sizes(self) -> impl Iterator<Item = u32> {
        let stride = match self {
            Self::Gripper | Self::Logistics => 4,
            Self::LinkChain => 2,
        };
        (1..=10).map(move |index| index * stride)
    }

    pub fn write(self, size: u32, seed: u64, directory: &Path) -> Result<Task> {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (domain, problem) = match self {
            Self::Gripper => (GRIPPER_DOMAIN.to_owned(), gripper(size, random)),
            Self::Logistics => (LOGISTICS_DOMAIN.to_owned(), logistics(size, random)),
            Self::LinkChain => (link_chain_domain(size), link_chain(size, random)),
        };
        write_task(directory, self.name(), size, &domain, &problem)
    }
}

pub fn write_task(directory: &Path, name: &str, size: u32, domain: &str, problem: &str) -> Result<Task> {
    let folder = directory.join(name);
    let [domain_file, problem_file] = ["domain", "instance"].map(|kind| folder.join(format!("{kind}-{size}.pddl")));
    fs::create_dir_all(&folder)
        .and_then(|()| fs::write(&domain_file, domain))
        .and_then(|()| fs::write(&problem_file, problem))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    Task::new(name, &domain_file, &problem_file)
}

pub fn problem(domain: &str, objects: &[String], initial: &[String], goals: &[String]) -> String {
    let [objects, initial, goals] = [objects, initial, goals].map(|items| items.join("\n    "));
    let objects = if objects.is_empty() { objects } else { format!("\n  (:objects\n    {objects})") };
    format!(
        "(define (problem generated) (:domain {domain}){objects}\n  (:init\n    {initial})\n  (:goal (and\n    {goals})))\n"
    )
}

/// Every ball must go to the other room. The seed orders the goals.
fn gripper(balls: u32, random: &mut ChaCha8Rng) -> String {
    let mut objects = ["here there - room", "left right - gripper"].map(String::from).to_vec();
    let mut initial = ["(robot-in here)", "(free left)", "(free right)"].map(String::from).to_vec();
    let mut goals = Vec::new();
    for ball in 1..=balls {
        objects.push(format!("ball{ball} - ball"));
        initial.push(format!("(in ball{ball} here)"));
        goals.push(format!("(in ball{ball} there)"));
    }
    goals.shuffle(random);
    problem("gripper", &objects, &initial, &goals)
}

/// A city, with its airport, depot and truck, for every three packages, and an airplane for every four cities.
fn logistics(packages: u32, random: &mut ChaCha8Rng) -> String {
    let cities = packages.div_ceil(3).max(2);
    let (mut objects, mut initial, mut goals) = (Vec::new(), Vec::new(), Vec::new());
    for city in 1..=cities {
        objects.push(format!("city{city} - city airport{city} - airport depot{city} - place truck{city} - truck"));
        initial.push(format!("(in-city airport{city} city{city}) (in-city depot{city} city{city})"));
        initial.push(format!("(at truck{city} depot{city})"));
    }
    for airplane in 1..=cities.div_ceil(4) {
        objects.push(format!("airplane{airplane} - airplane"));
        initial.push(format!("(at airplane{airplane} airport{})", random.random_range(1..=cities)));
    }
    for package in 1..=packages {
        objects.push(format!("package{package} - package"));
        for facts in [&mut initial, &mut goals] {
            let kind = if random.random() { "airport" } else { "depot" };
            facts.push(format!("(at package{package} {kind}{})", random.random_range(1..=cities)));
        }
    }
    problem("logistics", &objects, &initial, &goals)
}

/// The links from `last` down to the first.
fn links(last: u32) -> Vec<String> {
    (1..=last).rev().map(|link| format!("(g{link})")).collect()
}

/// Veloso and Blythe's domain: action i needs every earlier link, deletes the one before it and adds all the others.
fn link_chain_domain(size: u32) -> String {
    let mut text =
        format!("(define (domain link-chain)\n  (:requirements :strips)\n  (:predicates {})", links(size).join(" "));
    for link in 1..=size {
        let mut effects = vec![format!("(g{link})")];
        effects.extend(links(link.saturating_sub(2)));
        effects.extend((link > 1).then(|| format!("(not (g{}))", link - 1)));
        let (needs, effects) = (links(link - 1).join(" "), effects.join(" "));
        text += &format!("\n  (:action a{link} :parameters () :precondition (and {needs}) :effect (and {effects}))");
    }
    text + ")\n"
}

fn link_chain(size: u32, random: &mut ChaCha8Rng) -> String {
    let mut goals = links(size);
    goals.shuffle(random);
    problem("link-chain", &[], &links(size - 1), &goals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_needs_all_before_it_and_deletes_the_last() {
        let action = "(:action a4 :parameters () :precondition (and (g3) (g2) (g1)) \
                      :effect (and (g4) (g2) (g1) (not (g3))))";
        assert!(link_chain_domain(4).contains(action));
    }

    #[test]
    fn the_seed_alone_decides_the_task() {
        for generate in [gripper, logistics, link_chain] {
            let text = |seed| generate(12, &mut ChaCha8Rng::seed_from_u64(seed));
            assert_eq!(text(1), text(1));
            assert_ne!(text(1), text(2));
        }
    }
}
