//! PEP 440. What it rejects comes before all that it accepts, in the order that setuptools gave it.

use std::cmp::Ordering;

use super::{Number, runs};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Version<'a> {
    Legacy(Vec<Part<'a>>),
    Standard(pep440_rs::Version),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part<'a> {
    Word(&'a str),
    Number(Number<'a>),
}

const END: &str = "final";
const HYPHEN: &str = "final-";

pub(super) fn compare(a: &str, b: &str) -> Ordering {
    let parse =
        |text| str::parse(text).map_or_else(|_| Version::Legacy(legacy(text)), Version::Standard);
    parse(a).cmp(&parse(b))
}

fn legacy(text: &str) -> Vec<Part<'_>> {
    let hyphenated = text.split('-').flat_map(|piece| [HYPHEN, piece]).skip(1);
    let mut parts = Vec::new();
    for piece in hyphenated.flat_map(|piece| piece.split('.')).flat_map(runs).chain([END]) {
        if let Some(number) = Number::parse(piece) {
            parts.push(Part::Number(number));
            continue;
        }
        let word = match piece {
            "pre" | "preview" | "rc" => "c",
            "dev" => "@",
            word => word,
        };
        while parts.pop_if(|last| word < END && *last == Part::Word(HYPHEN)).is_some() {}
        while parts.pop_if(|last| *last == Part::Number(Number::ZERO)).is_some() {}
        parts.push(Part::Word(word));
    }
    parts
}
