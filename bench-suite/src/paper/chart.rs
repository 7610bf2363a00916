//! Line charts with a logarithmic scale, side by side in one SVG.

const PANEL_WIDTH: f64 = 420.0;
const PLOT_WIDTH: f64 = 330.0;
const PLOT_HEIGHT: f64 = 240.0;
const LEFT: f64 = 70.0;
const TOP: f64 = 40.0;
/// A colour and a dash pattern for each curve, so that curves that coincide both show.
const STROKES: [(&str, &str); 5] =
    [("#0072b2", "none"), ("#e69f00", "6 6"), ("#009e73", "none"), ("#cc79a7", "none"), ("#d55e00", "none")];

pub struct Panel {
    pub title: &'static str,
    /// Points with positive values.
    pub curves: Vec<Vec<(u32, f64)>>,
}

/// `names` has a name for each curve of a panel.
pub fn draw(panels: &[Panel], names: &[&str], horizontal_axis: &str) -> String {
    let (width, height) = (PANEL_WIDTH * panels.len() as f64, TOP + PLOT_HEIGHT + 80.0);
    let mut lines = vec![
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}""#),
        r##" font-family="sans-serif" font-size="12" fill="#222"><rect width="100%" height="100%" fill="#fff"/>"##
            .into(),
    ];
    for (index, panel) in panels.iter().enumerate() {
        lines.push(format!(r#"<g transform="translate({} {TOP})">"#, LEFT + PANEL_WIDTH * index as f64));
        lines.extend(panel.elements(horizontal_axis));
        lines.push("</g>".to_owned());
    }
    for (index, name) in names.iter().enumerate() {
        let (x, y) = (LEFT + (width - LEFT) * index as f64 / names.len() as f64, height - 18.0);
        lines.push(polyline(index, &format!("{x:.0},{y} {:.0},{y}", x + 30.0)));
        lines.push(text(x + 36.0, y + 4.0, "start", name));
    }
    lines.join("\n") + "\n</svg>\n"
}

impl Panel {
    fn elements(&self, horizontal_axis: &str) -> Vec<String> {
        let points = || self.curves.iter().flatten();
        let last = points().map(|point| point.0).fold(1, u32::max);
        let lowest = points().map(|point| point.1.log10().floor() as i32).min().unwrap_or(0);
        let highest = points().map(|point| point.1.log10().ceil() as i32).fold(lowest + 1, i32::max);
        let x = |value: u32| PLOT_WIDTH * f64::from(value) / f64::from(last);
        let y = |exponent: f64| PLOT_HEIGHT * (f64::from(highest) - exponent) / f64::from(highest - lowest);

        let mut elements = vec![
            text(PLOT_WIDTH / 2.0, -16.0, "middle", self.title),
            text(PLOT_WIDTH / 2.0, PLOT_HEIGHT + 36.0, "middle", horizontal_axis),
        ];
        for exponent in lowest..=highest {
            let y = y(f64::from(exponent));
            elements.push(format!(r##"<path d="M0 {y:.1}h{PLOT_WIDTH}" stroke="#ddd"/>"##));
            elements.push(text(-8.0, y + 4.0, "end", &10_f64.powi(exponent).to_string()));
        }
        elements.extend((0..=last).step_by(2).map(|it| text(x(it), PLOT_HEIGHT + 18.0, "middle", &it.to_string())));
        for (index, curve) in self.curves.iter().enumerate() {
            let points: Vec<_> =
                curve.iter().map(|point| format!("{:.1},{:.1}", x(point.0), y(point.1.log10()))).collect();
            elements.push(polyline(index, &points.join(" ")));
        }
        elements
    }
}

fn polyline(curve: usize, points: &str) -> String {
    let (colour, dashes) = STROKES[curve % STROKES.len()];
    format!(
        r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"/>"#
    )
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{content}</text>"#)
}
