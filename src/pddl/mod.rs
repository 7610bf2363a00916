//! Text to a syntax tree with spans, and that to a checked, typed model.

mod arithmetic;
mod check;
mod code;
mod definitions;
mod diagnostic;
mod findings;
pub(crate) mod model;
mod operators;
mod parse;
pub(crate) mod print;
mod queries;
#[cfg(test)]
pub(crate) mod samples;
mod source;
mod syntax;
#[cfg(test)]
mod tests;
mod token;
pub(crate) mod trajectory;
mod unsupported;
pub(crate) mod wording;

pub(crate) use self::code::Code;
pub use self::code::Severity;
use self::definitions::{Definitions, Purpose};
pub use self::diagnostic::Diagnostic;
pub(crate) use self::findings::Findings;
use self::model::Model;
#[cfg(test)]
pub(crate) use self::samples::model_of;
pub use self::source::Source;
pub(crate) use self::source::Span;
use self::token::Symbols;

/// The deepest nesting of lists, and the most variables in scope. Later stages recurse over both and rely on it.
pub(crate) const MAX_NESTING: usize = 256;

/// Reads one problem and its domain, from any files in any order. There is a model unless there is an error or a
/// refusal.
pub(crate) fn read(sources: &[Source]) -> (Option<Model>, Vec<Diagnostic>) {
    let (mut models, diagnostics) = read_for(Purpose::OneTask, sources);
    (models.pop(), diagnostics)
}

/// Reads any number of domains and problems. There is a model for each problem, unless anything is wrong.
pub(crate) fn read_all(sources: &[Source]) -> (Vec<Model>, Vec<Diagnostic>) {
    read_for(Purpose::EveryTask, sources)
}

/// Like [`read_all`], and also warns of what is legal but likely wrong.
pub(crate) fn check(sources: &[Source]) -> (Vec<Model>, Vec<Diagnostic>) {
    read_for(Purpose::Check, sources)
}

fn read_for(purpose: Purpose, sources: &[Source]) -> (Vec<Model>, Vec<Diagnostic>) {
    let mut findings = Findings::new(sources);
    let mut models: Vec<Model> = Vec::new();
    if findings.admit_size() {
        let mut symbols = Symbols::new();
        let files = parse::parse(sources, &mut symbols, &mut findings);
        let definitions = Definitions::sort(&files, &symbols, &mut findings);
        if findings.failure_count() == 0 {
            definitions.review(purpose, sources, &files, &mut findings);
        }
        let mut domain_bytes = 0;
        for (domain, problem) in definitions.pairs(&symbols, &mut findings) {
            // Each model has its own copy of the domain.
            domain_bytes += domain.span.range().len();
            if domain_bytes > Source::MAX_BYTES {
                let (span, hint) = (problem.unwrap_or(domain).name.span, "give fewer problems at a time");
                findings.report_hint(Code::TooLarge, span, "too many problems for a domain of this size", hint);
                break;
            }
            let model = check::check(domain, problem, &symbols, purpose == Purpose::Check, &mut findings);
            models.extend(problem.map(|_| model));
        }
    }
    if findings.failure_count() > 0 {
        models.clear();
    }
    if !models.is_empty() {
        let lines = std::sync::Arc::new(source::Lines::new(sources));
        models.iter_mut().for_each(|model| model.places.lines = lines.clone());
    }
    (models, findings.finish())
}
