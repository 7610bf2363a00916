//! The problem's sections, with its goal and its metric.

use super::Checker;
use super::formula::conjuncts;
use super::scope::{Scope, TaskPart};
use crate::pddl::code::Code;
use crate::pddl::model::{Formula, Function, FunctionKind, Metric};
use crate::pddl::syntax::{self, Body, Definition, FormulaKind, Section};
use crate::pddl::token::Token;
use crate::pddl::wording::did_you_mean;

/// Whether actions change it, and it is `total-cost` or is called a cost and serves nothing but a metric.
fn is_cost(function: &Function) -> bool {
    match function.kind {
        FunctionKind::Static => false,
        FunctionKind::Changing => function.name == "total-cost",
        FunctionKind::MetricOnly => function.arity == 0 && function.name.contains("cost"),
    }
}

impl Checker<'_, '_> {
    pub(super) fn check_problem(&mut self, domain: &[Section], problem: Option<&Definition>) {
        let sections = problem.map_or(&[][..], |problem| &problem.sections);
        self.scope = Scope::new(TaskPart::Init);
        self.check_init(domain.iter().chain(sections));
        self.check_constraints(sections, TaskPart::Goal);
        // The metric may come before the preferences that it names.
        for section in sections {
            if let Body::Goal(goal) = &section.body {
                self.take_goal_preferences(goal);
            }
        }
        let (mut has_goal, mut has_metric) = (false, false);
        let mut goals = Vec::new();
        for section in sections {
            let seen = match &section.body {
                Body::Goal(goal) => {
                    self.model.places.goal = section.head.span;
                    self.goal(goal, &mut goals);
                    &mut has_goal
                }
                Body::Metric(direction, expression) => {
                    self.model.metric = self.metric(*direction, expression);
                    &mut has_metric
                }
                _ => continue,
            };
            if *seen {
                let message = format!("the problem has a second `{}`", self.word(section.head));
                self.findings.report(Code::Duplicate, section.head.span, message);
            }
            *seen = true;
        }
        self.model.goal = Formula::And(goals);
        self.model.goal_variables = std::mem::take(&mut self.scope.variables);
        self.judge_unknown_preferences();
    }

    pub(super) fn warn_of_missing_sections(&mut self, problem: &Definition) {
        let has_goal = problem.sections.iter().any(|section| matches!(section.body, Body::Goal(_)));
        if !has_goal && self.model.constraints.is_empty() {
            let message = "the problem has no `:goal`, so the empty plan solves it";
            self.findings.report(Code::MissingGoal, problem.name.span, message);
        } else if let (None, Some(cost)) = (&self.model.metric, self.model.functions.iter().find(|it| is_cost(it))) {
            let message =
                format!("actions add to `{}`, but the problem has no `:metric` that asks for a low one", cost.name);
            let hint = format!("add `(:metric minimize ({}))`", cost.name);
            self.findings.report_hint(Code::MissingMetric, problem.name.span, message, hint);
        }
    }

    fn goal(&mut self, goal: &syntax::Formula, goals: &mut Vec<Formula>) {
        if let FormulaKind::And(parts) = &goal.kind {
            return parts.iter().for_each(|part| self.goal(part, goals));
        }
        goals.extend(conjuncts(self.formula(goal, true)));
        self.model.places.goal_conjuncts.resize(goals.len(), goal.span);
    }

    fn metric(&mut self, direction: Token, expression: &syntax::Expression) -> Option<Metric> {
        let word = self.word(direction);
        if !matches!(word, "minimize" | "maximize" | "minimise" | "maximise") {
            let message = format!("expected `minimize` or `maximize`, not `{word}`");
            self.findings
                .report_with(Code::Syntax, direction.span, message, || did_you_mean(word, ["minimize", "maximize"]));
        }
        self.scope.part = TaskPart::Metric;
        let expression = self.expression(expression);
        self.scope.part = TaskPart::Goal;
        Some(Metric { maximize: word.starts_with("max"), expression: expression? })
    }
}
