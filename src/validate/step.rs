//! A plan's steps as they are written, and matched with the model's actions and objects.

use std::fmt;

use rustc_hash::FxHashMap;

use super::state::Bindings;
use super::verdict::Fault;
use crate::ids::IdVec;
use crate::pddl::model::{Model, ObjectId, Schema, VariableId};
use crate::pddl::print::list;
use crate::pddl::{arguments, did_you_mean};

/// Names are in lower case.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PlanStep {
    /// Without one, a step's time is its position, counted from 1.
    pub(crate) time: Option<f64>,
    pub(crate) action: String,
    pub(crate) arguments: Vec<String>,
    /// An instantaneous action ignores it.
    pub(crate) duration: Option<f64>,
    pub(crate) line: Option<usize>,
}

impl fmt::Display for PlanStep {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&list(&self.action, &self.arguments))
    }
}

pub(super) struct Step<'a> {
    pub(super) written: &'a PlanStep,
    pub(super) schema: &'a Schema,
    /// Binds the parameters.
    pub(super) bindings: Bindings<'a>,
    pub(super) start: f64,
}

pub(super) fn resolve<'a>(model: &'a Model, plan: &'a [PlanStep]) -> Result<Vec<Step<'a>>, Fault> {
    let schemas: FxHashMap<_, _> = model.schemas.iter().map(|schema| (&*schema.name, schema)).collect();
    let objects: FxHashMap<_, _> = model.objects.enumerate().map(|(id, name)| (&**name, id)).collect();
    let resolve_step = |index: usize, written: &'a PlanStep| {
        let schema = look_up(&schemas, "action", &written.action)?;
        let start = written.time.unwrap_or(index as f64 + 1.0);
        let duration = match (&schema.duration, written.duration) {
            (None, _) => None,
            (Some(_), None) => return Err("the action is durative, so the step needs a `[DURATION]`".to_owned()),
            (Some(_), duration) => duration,
        };
        if !(start >= 0.0 && duration.is_none_or(|duration| duration >= 0.0 && (start + duration).is_finite())) {
            return Err("its time or duration is negative or too large".to_owned());
        }
        let objects = bind(model, schema, &written.arguments, &objects)?;
        Ok(Step { written, schema, bindings: Bindings { variables: &schema.variables, objects, duration }, start })
    };
    let steps = plan.iter().enumerate();
    steps.map(|(index, step)| resolve_step(index, step).map_err(|reason| Fault::in_step(index, reason))).collect()
}

fn look_up<T: Copy>(table: &FxHashMap<&str, T>, what: &str, name: &str) -> Result<T, String> {
    table.get(name).copied().ok_or_else(|| {
        let hint = did_you_mean(name, table.keys().copied()).map(|hint| format!("; {hint}"));
        format!("there is no {what} `{name}`{}", hint.unwrap_or_default())
    })
}

fn bind(
    model: &Model,
    schema: &Schema,
    names: &[String],
    objects: &FxHashMap<&str, ObjectId>,
) -> Result<IdVec<VariableId, Option<ObjectId>>, String> {
    if names.len() != schema.parameter_count {
        return Err(format!("the action takes {}, but is given {}", arguments(schema.parameter_count), names.len()));
    }
    let mut bindings = IdVec::filled(None, schema.variables.len());
    for ((id, parameter), name) in schema.variables.enumerate().zip(names) {
        let object = look_up(objects, "object", name)?;
        let needed = &model.types[parameter.type_id];
        if needed.objects.binary_search(&object).is_err() {
            return Err(format!("`{name}` is not of the type `{}`, which `{}` needs", needed.name, parameter.name));
        }
        bindings[id] = Some(object);
    }
    Ok(bindings)
}
