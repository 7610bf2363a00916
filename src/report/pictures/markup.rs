//! What the SVG and HTML pictures share: escaping, text sizes, axes and the SVG frame.

use std::fmt::{self, Display, Formatter, Write};

use unicode_width::UnicodeWidthStr;

use crate::plan::Step;

const STYLE: &str = include_str!("picture.css");
/// The advance of a monospaced character, as a share of the font size. Common fonts stay just below it.
const CHARACTER_WIDTH: f64 = 0.61;
/// The font sizes of `picture.css`.
pub(super) const NORMAL: f64 = 13.0;
pub(super) const SMALL: f64 = 11.0;
pub(super) const MARGIN: f64 = 16.0;

/// Text that stays text in XML and HTML, in an element or in a quoted attribute.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            // XML has no way to write these.
            '\0'..='\x08' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}' => out.write_char(char::REPLACEMENT_CHARACTER),
            _ => out.write_char(character),
        })
    }
}

pub(super) fn text_width(text: &str, font_size: f64) -> f64 {
    text.width() as f64 * CHARACTER_WIDTH * font_size
}

/// At most `length` characters of a text.
pub(super) fn shortened(text: &str, length: usize) -> String {
    if text.chars().count() <= length {
        text.to_owned()
    } else {
        text.chars().take(length - 1).chain(['…']).collect()
    }
}

/// A step's action and arguments.
pub(super) fn step_name(step: &Step) -> String {
    step.args.iter().fold(step.action.clone(), |name, argument| name + " " + argument)
}

/// A number without the noise of binary fractions.
pub(super) fn rounded(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}

pub(super) fn text(out: &mut Formatter<'_>, class: &str, (x, y): (f64, f64), content: &str) -> fmt::Result {
    writeln!(out, r#"<text class="{class}" x="{x:.1}" y="{y:.1}">{}</text>"#, Escaped(content))
}

/// A rectangle from its top left corner.
pub(super) fn rectangle(out: &mut Formatter<'_>, class: &str, [x, y, width, height]: [f64; 4]) -> fmt::Result {
    writeln!(out, r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="3"/>"#)
}

/// Opens the group of a step. The page's script finds it by its id.
pub(super) fn open_step(out: &mut Formatter<'_>, step: &Step) -> fmt::Result {
    writeln!(out, r#"<g class="step" data-step="{}"><title>{}</title>"#, step.id, Escaped(&step.to_string()))
}

/// A linear scale from zero.
pub(super) struct Axis {
    pub(super) left: f64,
    pub(super) width: f64,
    /// The value at the right end. It is positive.
    pub(super) extent: f64,
}

impl Axis {
    pub(super) fn x(&self, value: f64) -> f64 {
        self.left + self.width * value / self.extent
    }

    /// Up to eleven round values, at least `least_stride` apart.
    fn ticks(&self, least_stride: f64) -> impl Iterator<Item = f64> {
        let least = (self.extent / 10.0).max(least_stride);
        let power = 10_f64.powf(least.log10().floor());
        let stride = [1.0, 2.0, 5.0].map(|it| it * power).into_iter().find(|&it| it >= least).unwrap_or(10.0 * power);
        (0..=10).map(move |index| f64::from(index) * stride).take_while(|&value| rounded(value) <= self.extent)
    }

    /// Grid lines from `top` to `bottom`, labelled at both ends.
    pub(super) fn draw(&self, out: &mut Formatter<'_>, top: f64, bottom: f64, least_stride: f64) -> fmt::Result {
        for value in self.ticks(least_stride) {
            let (x, label) = (self.x(value), rounded(value).to_string());
            writeln!(out, r#"<path class="grid" d="M{x:.1} {top:.1}V{bottom:.1}"/>"#)?;
            text(out, "small muted middle", (x, top - 6.0), &label)?;
            text(out, "small muted middle", (x, bottom + 14.0), &label)?;
        }
        Ok(())
    }
}

/// What each kind of stroke means: pairs of a class and a few words.
pub(super) type Legend<'a> = &'a [(&'a str, &'a str)];

/// A whole SVG element: a title, a body of the given size, and a legend.
pub(super) fn frame(
    title: &str,
    (width, height): (f64, f64),
    legend: Legend,
    body: impl Fn(&mut Formatter<'_>) -> fmt::Result,
) -> String {
    const SAMPLE: f64 = 30.0;
    let entry_width = |words| SAMPLE + text_width(words, SMALL) + 20.0;
    let legend_width: f64 = legend.iter().map(|entry| entry_width(entry.1)).sum();
    let (top, indent) = (MARGIN + 28.0, ((legend_width - width) / 2.0).max(0.0));
    let full_width = (width.max(legend_width).max(text_width(title, NORMAL)) + 2.0 * MARGIN).ceil();
    let full_height = (top + height + 28.0 + MARGIN).ceil();
    let picture = fmt::from_fn(|out| {
        write!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" class="picture" width="{full_width}" "#)?;
        writeln!(out, r#"height="{full_height}" viewBox="0 0 {full_width} {full_height}">"#)?;
        writeln!(out, "<style>\n{STYLE}</style>")?;
        rectangle(out, "paper", [0.0, 0.0, full_width, full_height])?;
        text(out, "strong", (MARGIN, MARGIN + 10.0), title)?;
        writeln!(out, r#"<g transform="translate({:.1} {top})">"#, MARGIN + indent)?;
        body(out)?;
        writeln!(out, "</g>")?;
        let (mut x, y) = (MARGIN, full_height - MARGIN - 4.0);
        for (class, words) in legend {
            writeln!(out, r#"<path class="sample {class}" d="M{x:.1} {y}h{}"/>"#, SAMPLE - 6.0)?;
            text(out, "small muted", (x + SAMPLE, y + 4.0), words)?;
            x += entry_width(words);
        }
        writeln!(out, "</svg>")
    });
    picture.to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_stay_on_the_axis() {
        let ticks =
            |extent, least| Axis { left: 0.0, width: 1.0, extent }.ticks(least).map(rounded).collect::<Vec<_>>();
        assert_eq!(ticks(3.0, 1.0), [0.0, 1.0, 2.0, 3.0]);
        assert_eq!(ticks(0.11, 0.0), [0.0, 0.02, 0.04, 0.06, 0.08, 0.1]);
        assert_eq!(ticks(2100.0, 0.0), [0.0, 500.0, 1000.0, 1500.0, 2000.0]);
    }
}
