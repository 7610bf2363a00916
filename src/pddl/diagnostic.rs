//! What the user is told about a file, and the ways to show it.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde::{Deserialize, Serialize};

use super::code::{Code, Severity};

/// One error, refusal or warning about an input file.
///
/// `Display` gives one line for editors, `FILE:LINE:COLUMN: error: MESSAGE`. [`Diagnostic::render`] gives the form for
/// people.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    severity: Severity,
    code: String,
    message: String,
    hint: Option<String>,
    file: Option<String>,
    #[serde(flatten)]
    excerpt: Option<Excerpt>,
}

/// The place of a diagnostic within its file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Excerpt {
    line: usize,
    column: usize,
    /// The source line, or the part of a long one around the place.
    #[serde(skip)]
    text: String,
    #[serde(skip)]
    marked: Range<usize>,
    /// Whether `text` starts where the line does.
    #[serde(skip)]
    from_line_start: bool,
}

impl Excerpt {
    /// Generated files may be one line of many megabytes.
    const CONTEXT_BYTES: usize = 160;

    /// `range` counts bytes from the start of `rest`, which is a file from the start of the given line onward.
    pub(super) fn new(line: usize, rest: &str, range: Range<usize>) -> Self {
        let first = rest.floor_char_boundary(range.start.saturating_sub(Self::CONTEXT_BYTES));
        let window = &rest[first..rest.floor_char_boundary(range.start + Self::CONTEXT_BYTES)];
        let text = window.split('\n').next().unwrap_or_default();
        Self {
            line,
            column: rest[..range.start].chars().count() + 1,
            text: text.to_owned(),
            marked: range.start - first..(range.end - first).min(text.len()),
            from_line_start: first == 0,
        }
    }
}

impl Diagnostic {
    pub(super) fn new(code: Code, message: String, hint: Option<String>) -> Self {
        let (message, hint) = (printable(&message), hint.as_deref().map(printable));
        Self { severity: code.severity(), code: code.name().to_owned(), message, hint, file: None, excerpt: None }
    }

    pub(super) fn located(self, file: &str, excerpt: Option<Excerpt>) -> Self {
        Self { file: Some(file.to_owned()), excerpt, ..self }
    }

    /// The error for a file that could not be opened or read.
    #[doc(hidden)]
    pub fn unreadable(file: &str, error: &std::io::Error) -> Self {
        Self::new(Code::UnreadableFile, format!("cannot read the file: {error}"), None).located(file, None)
    }

    /// Whether this is an error, a refusal or a warning.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// A name for this kind of diagnostic that never changes, such as `undeclared-predicate`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// What is wrong. The wording may change between versions.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// How it might be put right.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// The name of the source, unless the diagnostic is about the input as a whole.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line in the file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// The column in the line, counted from 1, in characters.
    pub fn column(&self) -> Option<usize> {
        self.excerpt.as_ref().map(|excerpt| excerpt.column)
    }

    /// Several lines, with the source line and the hint, and with terminal colours if asked. No newline ends them.
    pub fn render(&self, colour: bool) -> String {
        let level = if self.severity == Severity::Warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&self.message).id(&self.code));
        if let Some(file) = &self.file {
            group = match &self.excerpt {
                Some(excerpt) => {
                    let mark = AnnotationKind::Primary.span(excerpt.marked.clone());
                    let snippet = Snippet::source(&excerpt.text).line_start(excerpt.line).annotation(mark);
                    if excerpt.from_line_start {
                        group.element(snippet.path(file))
                    } else {
                        // The renderer would count the column within the excerpt.
                        group
                            .element(Origin::path(file).line(excerpt.line).char_column(excerpt.column))
                            .elements((!excerpt.text.is_empty()).then_some(snippet.path("part of a long line")))
                    }
                }
                None => group.element(Origin::path(file)),
            };
        }
        let group = group.elements(self.hint.iter().map(|hint| Level::HELP.message(hint)));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// Messages quote the file, whose control characters a terminal would obey.
fn printable(text: &str) -> String {
    let show = |character: char| {
        if character.is_control() { character.escape_default().collect() } else { character.to_string() }
    };
    text.chars().map(show).collect()
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, &self.excerpt) {
            (Some(file), Some(Excerpt { line, column, .. })) => write!(formatter, "{file}:{line}:{column}: ")?,
            (Some(file), None) => write!(formatter, "{file}: ")?,
            (None, _) => {}
        }
        let level = if self.severity == Severity::Warning { "warning" } else { "error" };
        write!(formatter, "{level}: {}", self.message)?;
        self.hint.iter().try_for_each(|hint| write!(formatter, "; {hint}"))
    }
}
