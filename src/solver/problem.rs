//! A checked domain and problem, and what can be asked of one without a search.

use std::fmt;

use super::certify::{Uncertified, certify};
use crate::base::stop::Stop;
use crate::base::time::{MAX_TIME, Time};
use crate::pddl::model::Model;
use crate::pddl::{self, Diagnostic, Severity, Source};
use crate::portfolio::options::Options;
use crate::report::{Report, Status};
use crate::validate::{self, Failure, PlanStep, Verdict};
use crate::{diagnosis, plan};

/// A PDDL problem with its domain, parsed and type-checked.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(super) model: Model,
    warnings: Vec<Diagnostic>,
}

/// Text that is not correct PDDL or not a plan, or that uses what this planner does not support.
#[derive(Clone, Debug, thiserror::Error)]
pub struct InputError {
    diagnostics: Vec<Diagnostic>,
}

impl InputError {
    /// Every error that was found, and the warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// One line for each error.
impl fmt::Display for InputError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.diagnostics.iter().filter(|diagnostic| diagnostic.severity() != Severity::Warning);
        formatter.write_str(&errors.map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
    }
}

/// Why a plan could not be explained.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExplainError {
    /// The text is not a plan.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The plan does not work.
    #[error("the plan is invalid: {0}")]
    Invalid(Failure),
}

impl Problem {
    /// Reads a domain and a problem from strings.
    ///
    /// # Errors
    ///
    /// If either is not correct PDDL, or is not supported.
    pub fn parse(domain: &str, problem: &str) -> Result<Self, InputError> {
        Self::read(&[Source::new("domain", domain), Source::new("problem", problem)])
    }

    /// Reads one domain and one problem from named texts, in any order.
    ///
    /// # Errors
    ///
    /// As for [`Problem::parse`].
    pub fn read(sources: &[Source]) -> Result<Self, InputError> {
        match pddl::read(sources) {
            (Some(model), warnings) => Ok(Self { model, warnings }),
            (None, diagnostics) => Err(InputError { diagnostics }),
        }
    }

    /// Reads any number of domains and problems. Each problem carries the warnings of all.
    ///
    /// # Errors
    ///
    /// If any of them is not correct PDDL, or is not supported.
    pub fn read_all(sources: &[Source]) -> Result<Vec<Self>, InputError> {
        let (models, diagnostics) = pddl::read_all(sources);
        if Status::of_diagnostics(&diagnostics).is_some() {
            return Err(InputError { diagnostics });
        }
        Ok(models.into_iter().map(|model| Self { model, warnings: diagnostics.clone() }).collect())
    }

    /// The problem's name, in lower case.
    pub fn name(&self) -> &str {
        &self.model.problem_name
    }

    /// What was accepted, but may not be what the author meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Judges the text of any planner's plan. `tolerance` means what VAL's `-t` does.
    ///
    /// # Errors
    ///
    /// If the text is not a plan. A plan that does not work is no error, but a negative verdict.
    pub fn validate(&self, plan: &Source, tolerance: f64) -> Result<Verdict, InputError> {
        let (steps, warnings) = read_plan(plan)?;
        let mut verdict = validate::validate(&self.model, &steps, tolerance);
        verdict.diagnostics = warnings;
        Ok(verdict)
    }

    /// Turns any planner's valid plan into a partial order with causal links, with no search and no grounding. Ordered
    /// time points are 0.01 apart, or as far as in the given plan if that is less. The report's diagnostics are the
    /// problem's warnings, and then those about the plan's text.
    ///
    /// # Errors
    ///
    /// If the text is not a plan, or the plan is not valid at `tolerance`.
    pub fn explain(&self, plan: &Source, tolerance: f64) -> Result<Report, ExplainError> {
        let (model, (steps, warnings)) = (&self.model, read_plan(plan)?);
        let (verdict, stop) = (validate::validate(model, &steps, tolerance), Stop::default());
        if let Some(failure) = verdict.failure() {
            return Err(ExplainError::Invalid(failure.clone()));
        }
        let epsilon = Time::from_units(Options::default().epsilon);
        let gaps = [epsilon, Time::from_units(tolerance)];
        let order = plan::lift_judged(model, &plan::occurrences(model, &steps), &verdict, gaps, &stop);
        let certified = order.map_err(Uncertified::from).and_then(|it| certify(model, it, epsilon, tolerance, &stop));
        let is_judged_alike = certified.as_ref().is_ok_and(|best| best.plan.violated.as_ref() == verdict.violated());
        let mut report = match certified {
            _ if !is_judged_alike
                && !model.is_temporal()
                && model.has_constraints_or_preferences()
                && has_times(&steps) =>
            {
                let reason = "The plan is valid, but its constraints or preferences rest on the times of its steps. A \
                              partial order of a task without durations has no times.";
                Report { reason: Some(reason.to_owned()), ..self.report(Status::Unsupported) }
            }
            Ok(best) => {
                let mut report = self.report(Status::Solved);
                report.warnings.extend(best.warnings());
                Report { plan: Some(best.plan), ..report }
            }
            Err(_) if !steps.iter().flat_map(|step| step.time.into_iter().chain(step.duration)).all(Time::can_hold) => {
                let reason = format!(
                    "The plan is valid, but a partial order cannot hold times above {MAX_TIME:e} or finer than 0.000001."
                );
                Report { reason: Some(reason), ..self.report(Status::Unsupported) }
            }
            Err(Uncertified::Stopped) => unreachable!("nobody else has the stop flag"),
            Err(Uncertified::Invalid(failure)) => {
                let reason = format!("The plan is valid, but its partial order is not: {failure}");
                Report { reason: Some(reason), ..self.report(Status::InternalError) }
            }
        };
        report.diagnostics.extend(warnings);
        Ok(report)
    }

    /// A report that names this problem and holds its warnings.
    pub(super) fn report(&self, status: Status) -> Report {
        Report {
            domain: Some(self.model.domain_name.clone()),
            problem: Some(self.model.problem_name.clone()),
            diagnostics: self.warnings.clone(),
            ..Report::new(status)
        }
    }
}

fn has_times(steps: &[PlanStep]) -> bool {
    steps.iter().any(|step| step.time.is_some())
}

/// The steps, and the warnings about their text.
fn read_plan(plan: &Source) -> Result<(Vec<PlanStep>, Vec<Diagnostic>), InputError> {
    match validate::read_plan(plan) {
        (Some(steps), warnings) => Ok((steps, warnings)),
        (None, diagnostics) => Err(InputError { diagnostics }),
    }
}

/// Every error in some domains and problems, and warnings of what is legal but likely wrong. A domain may stand alone.
pub fn check(sources: &[Source]) -> Vec<Diagnostic> {
    let (models, mut diagnostics) = pddl::check(sources);
    let mut findings = pddl::Findings::new(sources);
    models.iter().for_each(|model| diagnosis::report_useless_parts(model, &mut findings));
    diagnostics.extend(findings.finish());
    diagnostics
}
