//! The parts of PDDL that are known by name, and refused.

use super::code::Code;
use super::findings::Findings;
use super::token::{Symbols, Token};

const NONDETERMINISTIC: &str = "nondeterministic planning";

/// The part of PDDL that a section or operator belongs to, if it is one that we know and do not support.
fn unsupported_feature(word: &str) -> Option<&'static str> {
    Some(match word {
        ":process" | ":event" => "PDDL+",
        ":constraint" => "a state constraint",
        ":expansion" | ":only-in-expansions" | ":maintain" => "hierarchical planning in PDDL 1.2",
        ":axiom" | ":safety" | ":extends" | ":situation" | ":domain-variables" => "a part of PDDL 1.2 that 2.1 dropped",
        _ => return None,
    })
}

/// The same for the languages that grew out of PDDL, whose grammars differ from it in many places.
fn dialect(word: &str) -> Option<&'static str> {
    Some(match word {
        ":task" | ":method" | ":durative-method" | ":htn" | ":tasks" => "HDDL, hierarchical planning",
        "oneof" | "unknown" | ":observe" | ":sensor" | ":sense" | ":hidden" => NONDETERMINISTIC,
        "probabilistic" | ":goal-reward" => "PPDDL, probabilistic planning",
        ":agent" | ":private" => "MA-PDDL, multi-agent planning",
        ":modules" => "semantic attachments",
        ":utility" | ":bound" => "oversubscription planning",
        _ => return None,
    })
}

/// The same for words that are also likely names of predicates and functions.
fn feature_of_operator(word: &str) -> Option<&'static str> {
    Some(match word {
        "mod" | "pow" | "exp" | "log" | "sin" | "cos" | "tan" => {
            "arithmetic beyond `+`, `-`, `*`, `/`, `^`, `abs`, `min`, `max` and `sqrt`"
        }
        _ => return None,
    })
}

fn refusal(word: &str, feature: &str) -> String {
    format!("`{word}` ({feature}) is not supported")
}

/// Reports the token if it names an unsupported feature, and says whether it did.
pub(super) fn refuse(token: Token, symbols: &Symbols<'_>, findings: &mut Findings<'_>) -> bool {
    let word = &symbols[token];
    match (dialect(word), unsupported_feature(word)) {
        (Some(dialect), _) => findings.refuse_everything(token.span, refusal(word, dialect)),
        (None, Some(feature)) => findings.report(Code::Unsupported, token.span, refusal(word, feature)),
        (None, None) => return false,
    }
    true
}

/// Like [`refuse`], for a word that heads a list which cannot be an atom or a fluent.
pub(super) fn refuse_operator(token: Token, symbols: &Symbols<'_>, findings: &mut Findings<'_>) -> bool {
    let word = &symbols[token];
    let feature = feature_of_operator(word);
    if let Some(feature) = feature {
        findings.report(Code::Unsupported, token.span, refusal(word, feature));
    }
    feature.is_some()
}

pub(super) fn refuse_uncertain_init(or: Token, findings: &mut Findings<'_>) {
    findings.report(Code::Unsupported, or.span, format!("`or` in `:init` ({NONDETERMINISTIC}) is not supported"));
}
