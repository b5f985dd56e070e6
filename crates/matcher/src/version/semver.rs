//! Semantic Versioning, with a `v` allowed and any number of numbers, as Go and NuGet write it.

use std::cmp::Ordering;

use super::{Number, is_digit, padded, take};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Identifier<'a> {
    Number(Number<'a>),
    Text(&'a str),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Stage<'a> {
    Before(Vec<Identifier<'a>>),
    Release,
}

pub(super) fn compare(a: &str, b: &str) -> Ordering {
    let (a, b) = (parse(a), parse(b));
    padded(&a.0, &b.0, &Number::ZERO).then(a.1.cmp(&b.1))
}

fn parse(text: &str) -> (Vec<Number<'_>>, Stage<'_>) {
    let mut rest = text.trim_start_matches('v').split('+').next().unwrap_or_default();
    let numbers =
        take(&mut rest, |letter| is_digit(letter) || letter == '.').split('.').map(Number::of);
    let identifier = |text| Number::parse(text).map_or(Identifier::Text(text), Identifier::Number);
    let stage = match rest.strip_prefix('-').unwrap_or(rest) {
        "" => Stage::Release,
        before => Stage::Before(before.split('.').map(identifier).collect()),
    };
    (numbers.collect(), stage)
}
