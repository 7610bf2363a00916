//! A readable account of each expansion, for people who are learning how the search works.

use std::fmt::Write;

use crate::base::ids::Id;
use crate::pddl::model::{Model, ObjectId, Schema, When};
use crate::pddl::print::{atom_text, list};
use crate::pocl::bindings::{Bindings, StepLiteral};
use crate::pocl::operators::{LiteralKey, OperatorId};
use crate::pocl::orderings::{Orderings, StepId};
use crate::pocl::partial_plan::refinement::{Flaw, Refinement};
use crate::pocl::partial_plan::threats::Threat;
use crate::pocl::partial_plan::{OpenCondition, PartialPlan};
use crate::pocl::settings::strategy::Criterion;

/// Receives the text of each expansion, as whole lines.
pub(crate) type Trace<'a> = Box<dyn FnMut(&str) + Send + 'a>;

/// Collects the text of one expansion, and hands it on in one piece.
pub(in crate::pocl) struct Tracer<'a> {
    model: &'a Model,
    sink: Trace<'a>,
    text: String,
}

impl<'a> Tracer<'a> {
    pub(in crate::pocl) fn new(model: &'a Model, sink: Trace<'a>) -> Self {
        Self { model, sink, text: String::new() }
    }

    #[cold]
    pub(in crate::pocl) fn expansion<O: Orderings, B: Bindings>(
        &mut self,
        number: u64,
        plan: &PartialPlan<'_, O, B>,
        threats: &[Threat],
        selected: Option<(Flaw, Criterion)>,
    ) {
        let names = Names { model: self.model, plan };
        let steps =
            plan.steps.ids().skip(plan.goal.index() + 1).map(|it| format!("{} {}", names.step(it), names.action(it)));
        let orderings = plan.constraints.iter().map(|it| (names.step(it.before.step()), names.step(it.after.step())));
        let links = plan.links.since(0).map(|(_, it)| (names.step(it.producer.step()), names.condition(it.condition)));
        self.line(format_args!("plan {number}"));
        self.list("steps", steps);
        self.list("orderings", orderings.map(|(before, after)| format!("{before} < {after}")));
        self.list("links", links.map(|(producer, condition)| format!("{producer} gives {condition}")));
        self.list("open conditions", plan.open.iter().rev().map(|&it| names.condition(it)));
        self.list("threats", threats.iter().rev().map(|it| names.threat(it)));
        match selected {
            Some((Flaw::Open(position), criterion)) => {
                let condition = names.condition(plan.open[position as usize]);
                self.line(format_args!("  flaw: open condition {condition}, chosen by {criterion}"));
            }
            Some((Flaw::Threat(threat), criterion)) => {
                self.line(format_args!("  flaw: {}, chosen by {criterion}", names.threat(&threat)));
            }
            _ => self.line(format_args!("  no flaw is left")),
        }
    }

    /// `rank` is `None` for a child that was dropped.
    #[cold]
    pub(in crate::pocl) fn refinement<O: Orderings, B: Bindings>(
        &mut self,
        plan: &PartialPlan<'_, O, B>,
        refinement: Refinement,
        rank: Option<String>,
    ) {
        let names = Names { model: self.model, plan };
        let what = match refinement {
            Refinement::OpenGoal => "open the goal".to_owned(),
            Refinement::NewStep(effect) => format!("add {}", names.operator(plan.operators.effects[effect].operator)),
            Refinement::Reuse(effect) => format!("link from {}", names.step(plan.effects[effect].point.step())),
            Refinement::ClosedWorld => "link from init, where the atom is false".to_owned(),
            Refinement::Disjunct(index) => format!("take disjunct {}", index + 1),
            Refinement::Separation(position) => format!("separate at argument {}", position + 1),
            Refinement::Confrontation(_) => "make the effect's condition false".to_owned(),
            Refinement::Promotion => "promote".to_owned(),
            Refinement::Demotion => "demote".to_owned(),
        };
        match rank {
            Some(rank) => self.line(format_args!("    {what}: rank {rank}")),
            None => self.line(format_args!("    {what}: dead end")),
        }
    }

    #[cold]
    pub(in crate::pocl) fn flush(&mut self) {
        if !self.text.is_empty() {
            (self.sink)(&self.text);
            self.text.clear();
        }
    }

    /// Drops the text since the last flush.
    #[cold]
    pub(in crate::pocl) fn discard(&mut self) {
        self.text.clear();
    }

    fn list(&mut self, title: &str, items: impl Iterator<Item = String>) {
        let items: Vec<_> = items.collect();
        if !items.is_empty() {
            self.line(format_args!("  {title}: {}", items.join(", ")));
        }
    }

    fn line(&mut self, line: std::fmt::Arguments<'_>) {
        // Writing to a String cannot fail.
        let _ = writeln!(self.text, "{line}");
    }
}

/// Writes the parts of a plan as a user knows them.
struct Names<'a, O, B> {
    model: &'a Model,
    plan: &'a PartialPlan<'a, O, B>,
}

impl<O: Orderings, B: Bindings> Names<'_, O, B> {
    fn step(&self, step: StepId) -> String {
        match step.index().checked_sub(self.plan.goal.index()) {
            _ if step == StepId::INITIAL => "init".to_owned(),
            None => format!("time {}", self.plan.operators.times[step.index() - 1]),
            Some(0) => "goal".to_owned(),
            Some(number) => format!("#{number}"),
        }
    }

    /// A variable that is still free prints as `?`.
    fn argument(&self, argument: Option<ObjectId>) -> &str {
        argument.map_or("?", |object| &self.model.objects[object])
    }

    fn applied(&self, schema: &Schema, arguments: &[Option<ObjectId>]) -> String {
        list(&schema.name, arguments.iter().take(schema.written_parameter_count()).map(|&it| self.argument(it)))
    }

    fn action(&self, step: StepId) -> String {
        let (schema, arguments) = self.plan.bindings.action(step, self.plan.steps[step]);
        self.applied(&self.model.schemas[schema], &arguments)
    }

    fn operator(&self, operator: OperatorId) -> String {
        let (schema, arguments) = match self.plan.operators.signatures.get(operator.index()) {
            Some(it) => (it.schema, vec![None; self.model.schemas[it.schema].parameter_count]),
            None => self.plan.bindings.action(self.plan.steps.next_id(), operator),
        };
        self.applied(&self.model.schemas[schema], &arguments)
    }

    fn literal(&self, instance: StepLiteral, key: LiteralKey) -> String {
        if key == LiteralKey::NONE {
            return "(or ...)".to_owned();
        }
        let (predicate, arguments) = self.plan.bindings.atom(instance, key);
        let atom = atom_text(self.model, predicate, arguments.iter().map(|&it| self.argument(it)));
        if key.is_positive() { atom } else { format!("(not {atom})") }
    }

    fn condition(&self, condition: OpenCondition) -> String {
        let when = match condition.precondition.when {
            When::AtStart => "",
            When::OverAll => " over all",
            When::AtEnd => " at end",
        };
        format!(
            "{} for {}{when}",
            self.literal(condition.instance(), condition.precondition.key),
            self.step(condition.step)
        )
    }

    fn threat(&self, threat: &Threat) -> String {
        let condition = self.condition(self.plan.links[threat.link].condition);
        format!("{} threatens {condition}", self.step(threat.point.step()))
    }
}
