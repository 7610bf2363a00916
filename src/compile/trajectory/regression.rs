//! What must hold before a step for a formula to hold after it.

use super::formulas::{all_of, any_of, exists, for_all};
use super::observers::is_derived;
use crate::pddl::model::{Atom, Change, Formula, Model, Schema};

/// `formula` has the variables of `schema`. `None` if it reads numbers or derived atoms, or an atom that the schema changes
/// under a condition or a quantifier.
pub(super) fn regress(model: &Model, schema: &Schema, formula: &Formula) -> Option<Formula> {
    let all = |parts: &[Formula]| parts.iter().map(|part| regress(model, schema, part)).collect::<Option<Vec<_>>>();
    Some(match formula {
        Formula::Literal { atom, .. } if is_derived(model, atom.predicate) => return None,
        Formula::Literal { atom, positive } => {
            let (added, deleted) = (written(schema, atom, true)?, written(schema, atom, false)?);
            let same = |others: &[&Atom]| others.iter().map(|other| compare(atom, other, true)).collect::<Vec<_>>();
            let differs = |others: &[&Atom]| others.iter().map(|other| compare(atom, other, false)).collect::<Vec<_>>();
            // An add wins over a delete.
            if *positive {
                any_of(same(&added).into_iter().chain([all_of(differs(&deleted).into_iter().chain([formula.clone()]))]))
            } else {
                all_of(differs(&added).into_iter().chain([any_of(same(&deleted).into_iter().chain([formula.clone()]))]))
            }
        }
        Formula::Equality { .. } => formula.clone(),
        Formula::Comparison { .. } => return None,
        Formula::And(parts) => all_of(all(parts)?),
        Formula::Or(parts) => any_of(all(parts)?),
        Formula::Exists(quantified, body) => exists(quantified.clone(), regress(model, schema, body)?),
        Formula::Forall(quantified, body) => for_all(quantified.clone(), regress(model, schema, body)?),
    })
}

/// The atoms of the same predicate that the schema gives this sign, if it does so plainly.
fn written<'a>(schema: &'a Schema, read: &Atom, sign: bool) -> Option<Vec<&'a Atom>> {
    let atoms = schema.effects.iter().filter_map(|effect| match &effect.change {
        Change::Literal { atom, positive } if atom.predicate == read.predicate && *positive == sign => {
            Some(effect.is_plain().then_some(atom))
        }
        _ => None,
    });
    atoms.collect()
}

/// That two atoms of one predicate are the same, or that they are not.
fn compare(first: &Atom, second: &Atom, positive: bool) -> Formula {
    let pairs = first.terms.iter().zip(&second.terms).filter(|(left, right)| left != right);
    let tests = pairs.map(|(&left, &right)| Formula::Equality { left, right, positive });
    if positive { all_of(tests) } else { any_of(tests) }
}
