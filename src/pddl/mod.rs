//! Text to a syntax tree with spans, and that to a checked, typed model.

mod check;
mod diagnostic;
mod findings;
pub(crate) mod model;
mod parse;
pub(crate) mod print;
mod source;
mod syntax;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

pub use self::diagnostic::{Diagnostic, Severity};
pub(crate) use self::findings::{Code, Findings, arguments, did_you_mean};
use self::model::Model;
use self::parse::token::Symbols;
pub use self::source::Source;
pub(crate) use self::source::Span;
use self::syntax::{Body, Definition};

/// The deepest nesting of lists, and the most variables in scope. Later stages recurse over both and rely on it.
const MAX_NESTING: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    OneTask,
    EveryTask,
    Check,
}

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

/// The model of a task that a test knows to be correct.
#[cfg(test)]
pub(crate) fn model_of(domain: &str, problem: &str) -> Model {
    let (model, diagnostics) = read(&[Source::new("domain", domain), Source::new("problem", problem)]);
    model
        .unwrap_or_else(|| panic!("{}", diagnostics.iter().map(|found| found.render(false) + "\n").collect::<String>()))
}

fn read_for(purpose: Purpose, sources: &[Source]) -> (Vec<Model>, Vec<Diagnostic>) {
    let mut findings = Findings::new(sources);
    let mut models = Vec::new();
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
    (models, findings.finish())
}

#[derive(Default)]
struct Definitions<'a> {
    domains: Vec<&'a Definition>,
    problems: Vec<&'a Definition>,
}

impl<'a> Definitions<'a> {
    fn sort(files: &'a [Vec<Definition>], symbols: &Symbols<'_>, findings: &mut Findings<'_>) -> Self {
        let mut definitions = Self::default();
        for definition in files.iter().flatten() {
            match &symbols[definition.kind] {
                "domain" => definitions.domains.push(definition),
                "problem" => definitions.problems.push(definition),
                word => findings.report_with(
                    Code::Syntax,
                    definition.kind.span,
                    format!("expected `domain` or `problem`, not `{word}`"),
                    || did_you_mean(word, ["domain", "problem"]),
                ),
            }
        }
        definitions
    }

    /// Reports definitions that are missing, too many or out of order.
    fn review(&self, purpose: Purpose, sources: &[Source], files: &[Vec<Definition>], findings: &mut Findings<'_>) {
        for (source, _) in sources.iter().zip(files).filter(|(_, definitions)| definitions.is_empty()) {
            let message = "the file is empty: it has no `(define ...)`".to_owned();
            findings.report_general(Code::MissingDefinition, Some(source), message);
        }
        if findings.failure_count() > 0 {
            return;
        }
        let needs_problem = purpose == Purpose::OneTask || (purpose == Purpose::Check && sources.len() > 1);
        match (&self.domains[..], &self.problems[..]) {
            ([], []) => findings.report_general(Code::MissingDefinition, None, "there is no input".to_owned()),
            ([], [problem, ..]) => {
                let message = "this is a problem, and no domain was given";
                findings.report_hint(Code::MissingDefinition, problem.kind.span, message, "name the domain file too");
            }
            ([.., domain], []) if needs_problem => {
                let message = "this is a domain, and no problem was given";
                findings.report_hint(Code::MissingDefinition, domain.kind.span, message, "name the problem file too");
            }
            (_, [_, second, ..]) if purpose == Purpose::OneTask => {
                let hint = "give one problem at a time";
                findings.report_hint(Code::AmbiguousDefinition, second.name.span, "a second problem", hint);
            }
            ([domain], [problem])
                if purpose != Purpose::EveryTask && files.len() == 2 && problem.span < domain.span =>
            {
                let message = "the problem was given before the domain; they are read the other way round";
                findings.report(Code::SwappedFiles, problem.kind.span, message);
            }
            _ => {}
        }
    }

    /// Each problem with its domain, then each domain that has no problem.
    fn pairs(
        &self,
        symbols: &Symbols<'_>,
        findings: &mut Findings<'_>,
    ) -> Vec<(&'a Definition, Option<&'a Definition>)> {
        let mut by_name = FxHashMap::default();
        for (index, domain) in self.domains.iter().enumerate() {
            if by_name.insert(domain.name.symbol, index).is_some() {
                let message = format!("a second domain is called `{}`", &symbols[domain.name]);
                findings.report(Code::AmbiguousDefinition, domain.name.span, message);
            }
        }
        let mut unpaired: Vec<_> = self.domains.iter().copied().map(Some).collect();
        let mut pairs = Vec::new();
        for &problem in &self.problems {
            let wanted = problem.sections.iter().find_map(|section| match section.body {
                Body::Domain(name) => Some(name),
                _ => None,
            });
            let index = match (wanted.and_then(|name| by_name.get(&name.symbol)), &self.domains[..]) {
                (Some(&index), _) => index,
                (None, []) => continue,
                (None, [domain]) => {
                    if let Some(name) = wanted {
                        let (named, given) = (&symbols[name], &symbols[domain.name]);
                        let message = format!("the problem is for the domain `{named}`, but is read with `{given}`");
                        findings.report(Code::DomainMismatch, name.span, message);
                    }
                    0
                }
                (None, _) => {
                    let name = wanted.unwrap_or(problem.name);
                    let hint = || did_you_mean(&symbols[name], self.domains.iter().map(|domain| &symbols[domain.name]));
                    let message = "the problem names none of the domains that were given";
                    findings.report_with(Code::AmbiguousDefinition, name.span, message, hint);
                    continue;
                }
            };
            unpaired[index] = None;
            pairs.push((self.domains[index], Some(problem)));
        }
        pairs.extend(unpaired.into_iter().flatten().map(|domain| (domain, None)));
        pairs
    }
}
