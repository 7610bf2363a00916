//! The partial order as a Graphviz graph.

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};

use super::arrows::arrows;
use super::markup::{Escaped, rounded};
use crate::plan::{LinkEnd, Plan};

pub(in crate::report) fn dot(plan: &Plan) -> String {
    fmt::from_fn(|out| write_graph(out, plan)).to_string()
}

fn write_graph(out: &mut Formatter<'_>, plan: &Plan) -> fmt::Result {
    writeln!(out, "digraph plan {{")?;
    writeln!(out, "  node [shape=box, style=rounded, fontname=monospace, fontsize=12];")?;
    writeln!(out, "  edge [fontname=monospace, fontsize=10];")?;
    writeln!(out, "  init [shape=ellipse];\n  goal [shape=ellipse];")?;
    for step in &plan.steps {
        let mut lines = vec![format!("{}. {step}", step.id)];
        lines.extend(plan.temporal.then(|| format!("{} to {}", step.start, rounded(step.start + step.duration))));
        writeln!(out, "  {} [{}];", step.id, label(&lines))?;
    }
    for arrow in arrows(plan) {
        let style = if arrow.conditions.is_empty() { "style=dashed".to_owned() } else { label(&arrow.conditions) };
        writeln!(out, "  {} -> {} [{style}];", arrow.from.id, arrow.to.id)?;
    }
    let mut outer_links: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for link in plan.links.iter().filter(|link| link.from == LinkEnd::Init || link.to == LinkEnd::Goal) {
        let condition =
            link.time.map_or_else(|| link.condition.clone(), |time| format!("{} at {time}", link.condition));
        outer_links.entry(format!("{} -> {}", node(link.from), node(link.to))).or_default().push(condition);
    }
    for (edge, conditions) in &outer_links {
        writeln!(out, "  {edge} [{}, color=gray50, fontcolor=gray40];", label(conditions))?;
    }
    writeln!(out, "}}")
}

fn node(end: LinkEnd) -> String {
    match end {
        LinkEnd::Init => "init".to_owned(),
        LinkEnd::Goal => "goal".to_owned(),
        LinkEnd::Step(id) => id.to_string(),
    }
}

/// The `label` attribute. Graphviz reads both entities and backslashes in it.
fn label(lines: &[impl AsRef<str>]) -> String {
    let lines: Vec<_> = lines.iter().map(|line| Escaped(line.as_ref()).to_string().replace('\\', r"\\")).collect();
    format!("label=\"{}\"", lines.join(r"\n"))
}
