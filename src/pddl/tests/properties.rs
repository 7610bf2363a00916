//! Properties of reading, on seeded random tasks.

use rand::RngExt;

use super::random::{ACTIONS, Generator};
use super::writer::write;
use super::{codes, diagnostics};
use crate::pddl::model::Model;
use crate::pddl::{Severity, Source, check, read};
use crate::validate::{read_plan, validate};

fn model_in(source: Source) -> Model {
    let (model, diagnostics) = read(std::slice::from_ref(&source));
    model.unwrap_or_else(|| panic!("{diagnostics:?} in {}", source.text()))
}

fn random_plan(generator: &mut Generator) -> String {
    let count = generator.random.random_range(0..3);
    let step = |_| {
        format!(
            "{}: ({} {}) [2]\n",
            generator.pick(&[0, 1, 2, 5]),
            generator.pick(&ACTIONS),
            generator.pick(&["b1", "b2"])
        )
    };
    (0..count).map(step).collect()
}

#[test]
fn a_printed_model_reads_back_the_same() {
    let mut valid_plans = 0;
    for seed in 0..150 {
        let mut generator = Generator::new(seed);
        let first = model_in(Source::new("first", generator.task()));
        let printed = write(&first);
        let second = model_in(Source::new("second", &printed));
        assert_eq!(write(&second), printed, "seed {seed}");
        // Equal text would also follow from a printer that leaves things out.
        for _ in 0..5 {
            let plan = read_plan(&Source::new("plan", random_plan(&mut generator))).0.unwrap();
            let [one, other] = [&first, &second].map(|model| validate(model, &plan, 0.001));
            assert_eq!(one, other, "seed {seed}");
            valid_plans += usize::from(one.is_valid() && !plan.is_empty());
        }
    }
    assert!(valid_plans > 20, "{valid_plans}");
}

#[test]
fn layout_case_and_encoding_make_no_difference() {
    for seed in 0..40 {
        let mut generator = Generator::new(seed);
        let text = generator.task().replace("b1", "bœuf-à-1");
        let mut respelt = String::new();
        for character in text.chars() {
            match character {
                ' ' | '\n' => respelt += generator.pick(&[" ", "\t", "\r\n", "\r", "\u{A0}", " ; é :-) ((\r"]),
                _ if generator.random.random_bool(0.5) => respelt.extend(character.to_uppercase()),
                _ => respelt.push(character),
            }
        }
        let marked = format!("\u{FEFF}{respelt}");
        let windows_1252 = |character| match character {
            'œ' => 0x9C,
            'Œ' => 0x8C,
            _ => character as u8,
        };
        let encodings: [Vec<u8>; 7] = [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            respelt.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
            respelt.chars().map(windows_1252).collect(),
            respelt.replace('à', "a\u{300}").into_bytes(),
        ];
        let expected = write(&model_in(Source::new("plain", text)));
        for bytes in encodings {
            assert_eq!(write(&model_in(Source::decode("saved", &bytes))), expected, "seed {seed}");
        }
    }
}

#[test]
fn one_lost_or_extra_parenthesis_is_named() {
    for seed in 0..200 {
        let mut generator = Generator::new(seed);
        let mut text = generator.task();
        let (at, _) = generator.pick(&text.match_indices(')').collect::<Vec<_>>());
        let (replacement, code) = generator.pick(&[(" ", "unclosed-parenthesis"), ("))", "extra-parenthesis")]);
        text.replace_range(at..=at, replacement);
        let found = diagnostics(&text);
        assert_eq!(
            codes(&found).iter().filter(|found| found.ends_with("parenthesis")).collect::<Vec<_>>(),
            [&code],
            "{text}"
        );
    }
}

fn mutate(text: &str, generator: &mut Generator) -> Vec<u8> {
    const SPLINTERS: &str =
        "( ) () - ? : ; \" é \0 \n 1e999 #t (and (either (define (:action :effect (at ?duration [ ] ,";
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..generator.random.random_range(1..4) {
        let start = generator.random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + generator.pick(&[0, 1, 3, 20, 5000]));
        let replacement = match generator.random.random_range(0..4) {
            0 => Vec::new(),
            1 => vec![generator.random.random()],
            2 => bytes[start / 2..end / 2].to_vec(),
            _ => generator.pick(&SPLINTERS.split(' ').collect::<Vec<_>>()).into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

#[test]
fn a_mutated_file_gives_a_model_or_a_reason_and_never_a_panic() {
    for seed in 0..600 {
        let mut generator = Generator::new(seed);
        let (task, plan) = (generator.task(), random_plan(&mut generator));
        let (model, task_diagnostics) = read(&[Source::decode("task", &mutate(&task, &mut generator))]);
        let (steps, plan_diagnostics) = read_plan(&Source::decode("plan", &mutate(&plan, &mut generator)));
        assert_eq!(model.is_some(), task_diagnostics.iter().all(|found| found.severity() == Severity::Warning));
        assert_eq!(steps.is_some(), plan_diagnostics.is_empty());
        for diagnostic in task_diagnostics.iter().chain(&plan_diagnostics) {
            assert!(diagnostic.render(false).contains(diagnostic.code()));
            assert_eq!(diagnostic.to_string().lines().count(), 1);
        }
        if let Some(steps) = steps {
            let model = model.or_else(|| check(&[Source::new("task", task)]).0.pop()).unwrap();
            assert_eq!(validate(&model, &steps, 0.001).steps(), steps.len());
        }
    }
}
