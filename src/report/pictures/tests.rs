//! The pictures as text. `python/tests/test_page.py` tries them in a browser.

use serde_json::{Value, json};

use crate::report::{Comparison, Format, Report};

const MARKUP: &str = "</script><b>\"&\\\u{1}";

fn report(name: &str, plan: Value) -> Report {
    let worker = json!({"name": name, "generated": 9, "explored": 4, "rounds": [9]});
    let turn = json!({"strategy": 0, "round": 1, "start": 0.0, "end": 0.5, "busy": 0.5});
    let report = json!({
        "format": 1, "status": "solved", "domain": name, "problem": name, "strategy": name, "warnings": [name],
        "schedule": "round-robin", "reproducible": true, "plan": plan,
        "search": {"generated": 9, "explored": 4, "strategies": [worker]}, "run": {"seconds": 1.0, "turns": [turn]},
    });
    serde_json::from_value(report).unwrap()
}

/// Each step gives a condition to the next, and to the one after that.
fn chain(name: &str, length: usize) -> Value {
    let steps = (1..=length).map(|id| json!({"id": id, "action": name, "args": [name], "start": id, "duration": 0}));
    let link = |from: Value, to: Value| json!({"from": from, "to": to, "condition": name});
    let pairs = (1..=length).flat_map(|from| (from + 1..=length.min(from + 2)).map(move |to| (from, to)));
    let mut links: Vec<_> = pairs.map(|(from, to)| link(json!(from), json!(to))).collect();
    links.extend([link(json!("init"), json!(1)), link(json!(length), json!("goal"))]);
    let orderings: Vec<_> = (1..length).map(|id| json!({"before": id, "after": id + 1})).collect();
    let steps: Vec<_> = steps.collect();
    json!({"steps": steps, "orderings": orderings, "links": links, "cost": length, "makespan": length, "flexibility": 0})
}

#[test]
fn names_stay_text() {
    for length in [3, 300] {
        let report = report(MARKUP, chain(MARKUP, length));
        let mut pictures = [Format::Dot, Format::Svg, Format::Html].map(|format| report.render(format)).to_vec();
        assert!(pictures[0].contains(r#"[label="&lt;/script&gt;&lt;b&gt;&quot;&amp;\\�"]"#));
        pictures.push(Comparison::new(report.clone(), report.clone(), vec![report]).to_html());
        for picture in pictures {
            assert!(picture.contains("&lt;/script&gt;&lt;b&gt;&quot;&amp;"));
            assert!(!picture.contains("<b>") && !picture.contains('\u{1}'));
        }
    }
}

#[test]
fn a_classical_picture_has_every_step_and_link_at_any_size() {
    for (length, shape) in [(1, "card"), (8, "card"), (300, "bar")] {
        let report = report("go", chain("go", length));
        let svg = report.render(Format::Svg);
        assert_eq!(svg.matches(&format!(r#"<rect class="{shape}""#)).count(), length);
        assert_eq!(svg.matches(r#"class="arrow link"#).count(), (2 * length).saturating_sub(3));
        assert_eq!(svg, report.render(Format::Svg));
    }
}

#[test]
fn a_chart_marks_slack_and_the_critical_path() {
    fn step(id: usize, start: f64, duration: f64, latest: f64) -> Value {
        json!({"id": id, "action": "do", "args": [], "start": start, "duration": duration, "latest_start": latest})
    }
    let ordering = |id| json!({"before": id, "after": 3, "before_point": "end", "after_point": "start", "gap": 0.1});
    let plan = json!({
        "steps": [step(1, 0.1, 0.1, 0.1), step(2, 0.1, 0.05, 0.15), step(3, 0.3, 2.0, 0.3)],
        "orderings": [ordering(1), ordering(2)],
        "links": [], "cost": 3, "makespan": 2.3, "flexibility": 0.33, "temporal": true,
    });
    let svg = report("go", plan).render(Format::Svg);
    assert_eq!(svg.matches(r#"<rect class="bar critical""#).count(), 2);
    assert_eq!(svg.matches(r#"<path class="slack""#).count(), 1);
    assert!(svg.contains(r#"critical" data-from="1" data-to="3""#));
    assert!(svg.contains(r#"on-selection" data-from="2" data-to="3""#));
}

#[test]
fn odd_plans_from_a_file_are_drawn_too() {
    let mut tangled = chain("go", 3);
    tangled["orderings"] = json!([{"before": 3, "after": 1}, {"before": 2, "after": 2}, {"before": 0, "after": 99}]);
    for plan in [tangled, chain("go", 0)] {
        let svg = report("go", plan).render(Format::Svg);
        assert!(svg.ends_with("</svg>\n") && !svg.contains("NaN"));
    }
}
