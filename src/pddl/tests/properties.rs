//! Properties of reading, on seeded random tasks.

use rand::RngExt;

use super::{codes, diagnostics};
use crate::pddl::samples::{Generator, model_in, write};
use crate::pddl::{Severity, Source, read};

#[test]
fn a_printed_model_reads_back_the_same() {
    for seed in 0..150 {
        let printed = write(&model_in(Source::new("first", Generator::new(seed).task())));
        assert_eq!(write(&model_in(Source::new("second", &printed))), printed, "seed {seed}");
    }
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

#[test]
fn a_mutated_file_gives_a_model_or_a_reason_and_never_a_panic() {
    for seed in 0..600 {
        let mut generator = Generator::new(seed);
        let task = generator.task();
        let (model, diagnostics) = read(&[Source::decode("task", &generator.mutate(&task))]);
        assert_eq!(model.is_some(), diagnostics.iter().all(|found| found.severity() == Severity::Warning));
        for diagnostic in diagnostics {
            assert!(diagnostic.render(false).contains(diagnostic.code()));
            assert_eq!(diagnostic.to_string().lines().count(), 1);
        }
    }
}
