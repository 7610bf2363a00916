//! The parts of PDDL that are known by name, and refused.

use super::code::Code;
use super::findings::Findings;
use super::token::{Symbols, Token};

/// The part of PDDL that a section or operator belongs to, if it is one that we know and do not support.
fn unsupported_feature(word: &str) -> Option<&'static str> {
    Some(match word {
        ":process" | ":event" => "PDDL+",
        "#t" => "a continuous effect",
        ":constraints" | "preference" | "is-violated" => "PDDL3",
        ":task" | ":method" | ":htn" | ":tasks" => "HDDL, hierarchical planning",
        ":expansion" | ":only-in-expansions" | ":maintain" => "hierarchical planning in PDDL 1.2",
        ":axiom" | ":safety" | ":extends" | ":situation" | ":domain-variables" => "a part of PDDL 1.2 that 2.1 dropped",
        "oneof" | "unknown" | ":observe" => "nondeterministic planning",
        "probabilistic" | ":goal-reward" => "PPDDL, probabilistic planning",
        ":agent" | ":private" => "MA-PDDL, multi-agent planning",
        _ => return None,
    })
}

/// Reports the token if it names an unsupported feature, and says whether it did.
pub(super) fn refuse(token: Token, symbols: &Symbols<'_>, findings: &mut Findings<'_>) -> bool {
    let word = &symbols[token];
    let feature = unsupported_feature(word);
    if let Some(feature) = feature {
        findings.report(Code::Unsupported, token.span, format!("`{word}` ({feature}) is not supported"));
    }
    feature.is_some()
}

pub(super) fn refuse_timed_fluent(operator: Token, findings: &mut Findings<'_>) {
    let message = "timed initial fluents (a value that changes at a later time) are not supported";
    findings.report(Code::Unsupported, operator.span, message);
}
