//! Lists of tasks: the built-in suites, suite files, and the choice of a part of them.

use std::collections::HashMap;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use tempfile::TempDir;

use crate::generate::Generator;
use crate::record::split_task;

macro_rules! suites {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../suites/", $name, ".txt")))),*] };
}

/// Suites of competition tasks, as paths in a checkout of potassco/pddl-instances.
const COMPETITION_SUITES: [(&str, &str); 10] = suites!(
    "ipc3-strips",
    "ipc3-simple-time",
    "ipc3-time",
    "ipc3-numeric",
    "ipc2011-classical",
    "ipc2011-temporal",
    "adl",
    "derived",
    "timed-literals",
    "large"
);

pub fn suite_names() -> Vec<&'static str> {
    let generated = Generator::value_variants().iter().map(|generator| generator.name());
    COMPETITION_SUITES.iter().map(|&(name, _)| name).chain(generated).collect()
}

#[derive(Clone)]
pub struct Task {
    pub suite: String,
    /// `DOMAIN/INSTANCE`.
    pub name: String,
    pub domain: PathBuf,
    pub problem: PathBuf,
    pub is_temporal: bool,
}

impl Task {
    /// The task is named after the problem's folder and file: `depots/instances/instance-3.pddl` is `depots/3`.
    pub fn new(suite: &str, domain: &Path, problem: &Path) -> Result<Self> {
        let text = fs::read(domain).with_context(|| format!("cannot read {}", domain.display()))?;
        ensure!(problem.is_file(), "cannot find {}", problem.display());
        let (domain, problem) = (std::path::absolute(domain)?, std::path::absolute(problem)?);
        let mut folders = problem.ancestors().skip(1).filter_map(Path::file_name);
        let folder = folders.find(|&name| name != "instances").unwrap_or_default().to_string_lossy();
        let stem = problem.file_stem().unwrap_or_default().to_string_lossy();
        let name = format!("{folder}/{}", stem.trim_start_matches("instance-"));
        let is_temporal = String::from_utf8_lossy(&text).to_lowercase().contains("(:durative-action");
        Ok(Self { suite: suite.to_owned(), name, domain, problem, is_temporal })
    }
}

/// Where tasks come from.
pub struct Sources<'a> {
    /// A checkout of the competition tasks.
    checkout: Option<&'a Path>,
    /// Generated tasks are written here, and last as long as this does.
    scratch: TempDir,
    seed: u64,
}

impl<'a> Sources<'a> {
    pub fn new(checkout: Option<&'a Path>, seed: u64) -> Result<Self> {
        Ok(Self { checkout, scratch: tempfile::tempdir()?, seed })
    }

    pub fn load_all(&self, suites: &[String]) -> Result<Vec<Task>> {
        let tasks = suites.iter().map(|suite| self.load(suite)).collect::<Result<Vec<_>>>()?.concat();
        // Records are matched by the task's name, so one of two namesakes would be counted for both.
        let mut problems = HashMap::new();
        for Task { name, problem, .. } in &tasks {
            if let Some(other) = problems.insert(name, problem) {
                bail!("two tasks are named {name}: {} and {}", other.display(), problem.display());
            }
        }
        Ok(tasks)
    }

    /// The tasks of a built-in suite, a generator or a suite file.
    fn load(&self, suite: &str) -> Result<Vec<Task>> {
        if COMPETITION_SUITES.iter().any(|known| known.0 == suite) {
            return competition_suite(suite, self.checkout);
        }
        if let Ok(generator) = Generator::from_str(suite, false) {
            return generator.sizes().map(|size| generator.write(size, self.seed, self.scratch.path())).collect();
        }
        let path = Path::new(suite);
        let list = fs::read_to_string(path)
            .with_context(|| format!("`{suite}` is no readable file, nor one of {}", suite_names().join(", ")))?;
        let roots: Vec<_> = path.parent().into_iter().chain(self.checkout).collect();
        read_list(&path.file_stem().unwrap_or_default().to_string_lossy(), &list, &roots)
    }
}

pub fn competition_suite(suite: &str, checkout: Option<&Path>) -> Result<Vec<Task>> {
    let list = COMPETITION_SUITES.iter().find(|known| known.0 == suite).context("no such suite")?.1;
    read_list(suite, list, &[required(checkout)?])
}

/// A task of the third competition, by its name.
pub fn ipc3_task(name: &str, checkout: Option<&Path>) -> Result<Task> {
    let (domain, instance) = split_task(name);
    let folder = required(checkout)?.join("ipc-2002/domains").join(domain);
    Task::new("ipc3", &folder.join("domain.pddl"), &folder.join(format!("instances/instance-{instance}.pddl")))
}

fn required(checkout: Option<&Path>) -> Result<&Path> {
    checkout.context("competition tasks need --tasks, a checkout of potassco/pddl-instances")
}

/// Reads a domain and a problem from each line. They are in the first of the roots that has the problem.
fn read_list(suite: &str, list: &str, roots: &[&Path]) -> Result<Vec<Task>> {
    let lines = list.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let read_line = |line: &str| {
        let words = shlex::split(line).unwrap_or_default();
        let [domain, problem] = words.as_slice() else { bail!("{suite}: `{line}` is not a domain and a problem") };
        let root = roots.iter().find(|root| root.join(problem).is_file()).or(roots.last()).context("no folder")?;
        Task::new(suite, &root.join(domain), &root.join(problem))
    };
    lines.map(read_line).collect()
}

/// A choice among tasks.
#[derive(clap::Args)]
pub struct Selection {
    /// Keep only these tasks: a part of a domain's name, then perhaps instances (depots, rovers/7, zeno/1-5, /20)
    #[arg(short, long, value_name = "PATTERNS", value_delimiter = ',')]
    filter: Vec<String>,
    /// Leave out these tasks
    #[arg(short = 'x', long, value_name = "PATTERNS", value_delimiter = ',')]
    exclude: Vec<String>,
    /// Of the rest, keep every Nth
    #[arg(long, value_name = "N", default_value = "1")]
    every: NonZeroUsize,
}

impl Selection {
    pub fn apply<T>(&self, items: Vec<T>, name: impl Fn(&T) -> &str) -> Result<Vec<T>> {
        let any = |patterns: &[String], item: &T| patterns.iter().any(|pattern| matches(pattern, name(item)));
        let is_kept = |item: &T| (self.filter.is_empty() || any(&self.filter, item)) && !any(&self.exclude, item);
        let chosen: Vec<T> = items.into_iter().filter(is_kept).step_by(self.every.get()).collect();
        ensure!(!chosen.is_empty(), "no task is chosen");
        Ok(chosen)
    }
}

fn matches(pattern: &str, task: &str) -> bool {
    let (domain, instance) = split_task(task);
    let (part, instances) = split_task(pattern);
    let in_range = || {
        let (first, last) = instances.split_once('-')?;
        Some((first.parse::<u32>().ok()?..=last.parse().ok()?).contains(&instance.parse().ok()?))
    };
    domain.contains(part) && (instances.is_empty() || instances == instance || in_range() == Some(true))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_choose_domains_and_instances() {
        for pattern in ["rovers", "rovers/12", "/12", "strips/9-12"] {
            assert!(matches(pattern, "rovers-strips/12"), "{pattern}");
        }
        for pattern in ["depots", "rovers/1", "/2", "rovers/1-11"] {
            assert!(!matches(pattern, "rovers-strips/12"), "{pattern}");
        }
    }
}
