//! What people write in place of PDDL's operators and time specifiers.

use super::wording::closest;

/// Each operator, with the words that other languages have for it.
const OPERATORS: [(&str, &str); 15] = [
    ("define", ""),
    ("and", "&"),
    ("or", "|"),
    ("not", "! ~ neg negate del delete remove"),
    ("imply", "implies"),
    ("exists", "some any"),
    ("forall", "all every foreach for-each"),
    ("when", ""),
    ("assign", "set setq setf set! set-value set-to update reset :="),
    ("increase", "add inc incr increment +="),
    ("decrease", "subtract sub dec decr decrement reduce -="),
    ("scale-up", "multiply *="),
    ("scale-down", "divide /="),
    ("=", "eq equal equals"),
    ("not (= A B)", "neq not-equal not-equals <>"),
];

/// The same for the time specifiers, with only the letters of each word.
const TIME_SPECIFIERS: [(&str, &str); 3] = [
    ("at start", "atstart start atbegin atbeginning begin onstart"),
    ("over all", "overall over atall atoverall during throughout invariant"),
    ("at end", "atend end atfinish finish onend"),
];

fn spelt_as(table: &[(&'static str, &str)], word: &str) -> Option<&'static str> {
    let entry = table.iter().find(|(_, others)| others.split_whitespace().any(|other| other == word));
    entry.map(|&(name, _)| name)
}

/// A hint for a word that is another language's name for an operator.
pub(super) fn hint_for_synonym(word: &str) -> Option<String> {
    match (word, spelt_as(&OPERATORS, word)) {
        ("if", _) => Some("write `when` in an effect, and `imply` in a condition".to_owned()),
        (_, Some("assign")) => {
            Some("write `(assign (FUNCTION ...) VALUE)`; a fact is made true by naming it alone".to_owned())
        }
        (_, Some(operator)) if operator.contains(' ') => Some(format!("write `({operator})`")),
        (_, operator) => operator.map(|operator| format!("did you mean `{operator}`?")),
    }
}

/// A hint for a word that stands where only an operator can.
pub(super) fn hint_for_operator(word: &str) -> Option<String> {
    let misspelt = || closest(word, OPERATORS.map(|(name, _)| name)).map(|name| format!("did you mean `{name}`?"));
    hint_for_synonym(word).or_else(misspelt)
}

/// The time specifier that these words stand for, however they are joined or misspelt.
pub(super) fn intended_time_specifier(words: &str) -> Option<&'static str> {
    let letters = words.replace([' ', '-', '_', ':'], "");
    let misspelt = || spelt_as(&TIME_SPECIFIERS, closest(&letters, ["atstart", "overall", "atend"])?);
    spelt_as(&TIME_SPECIFIERS, &letters).or_else(misspelt)
}

/// What follows a trajectory operator, if the word is one.
pub(super) fn trajectory_operands(word: &str) -> Option<&'static str> {
    Some(match word {
        "always" | "sometime" | "at-most-once" => "CONDITION",
        "sometime-after" | "sometime-before" => "CONDITION CONDITION",
        "within" | "hold-after" => "NUMBER CONDITION",
        "always-within" => "NUMBER CONDITION CONDITION",
        "hold-during" => "NUMBER NUMBER CONDITION",
        _ => return None,
    })
}
