//! A plan's steps, matched with the model's actions and objects.

use rustc_hash::FxHashMap;

use super::substitution::Substitution;
use super::verdict::Fault;
use super::written::{PlanStep, StepId};
use crate::base::ids::{Id, IdVec};
use crate::base::stop::Stop;
use crate::pddl::model::{Model, ObjectId, Schema, VariableId};
use crate::pddl::wording::{counted, did_you_mean};

pub(super) struct Step<'a> {
    pub(super) written: &'a PlanStep,
    pub(super) schema: &'a Schema,
    /// Binds the parameters that the user wrote.
    pub(super) bindings: Substitution<'a>,
    pub(super) start: f64,
}

/// Leaves out the rest of the plan once `stop` is requested.
pub(super) fn resolve<'a>(
    model: &'a Model,
    plan: &'a [PlanStep],
    stop: &Stop,
) -> Result<IdVec<StepId, Step<'a>>, Fault> {
    let schemas: FxHashMap<_, _> = model.schemas.iter().map(|schema| (&*schema.name, schema)).collect();
    let objects: FxHashMap<_, _> = model.objects.enumerate().map(|(id, name)| (&**name, id)).collect();
    let resolve_step = |id: StepId, written: &'a PlanStep| {
        let schema = look_up(&schemas, "action", &written.action)?;
        let start = written.time.unwrap_or(id.number() as f64);
        let duration = match (&schema.duration, written.duration) {
            (None, _) => None,
            (Some(_), None) => return Err("the action is durative, so the step needs a `[DURATION]`".to_owned()),
            (Some(_), duration) => duration,
        };
        if !(start >= 0.0 && duration.is_none_or(|duration| duration >= 0.0 && (start + duration).is_finite())) {
            return Err("its time or duration is negative or too large".to_owned());
        }
        let objects = bind(model, schema, &written.arguments, &objects)?;
        Ok(Step { written, schema, bindings: Substitution { variables: &schema.variables, objects, duration }, start })
    };
    let steps = (0..).map(StepId::new).zip(plan).take_while(|_| !stop.is_requested());
    steps.map(|(id, step)| resolve_step(id, step).map_err(|reason| Fault::in_step(id, reason))).collect()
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
    if names.len() != schema.written_parameter_count() {
        let needed = counted(schema.written_parameter_count(), "argument");
        return Err(format!("the action takes {needed}, but is given {}", names.len()));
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
