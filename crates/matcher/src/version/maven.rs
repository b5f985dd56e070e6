//! Maven's version order specification.

use std::cmp::Ordering;

use super::{Number, is_digit, padded, runs};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Token<'a> {
    Alpha,
    Beta,
    Milestone,
    Candidate,
    Snapshot,
    Release,
    ServicePack,
    /// With whether it follows a hyphen, which OSV's own matcher puts above a dot.
    /// Maven 3.9 makes no difference.
    Qualifier(&'a str, bool),
    AfterHyphen(Number<'a>),
    AfterDot(Number<'a>),
}

pub(super) fn compare(a: &str, b: &str) -> Ordering {
    padded(&tokens(a), &tokens(b), &Token::Release)
}

fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    for (group, between_hyphens) in text.split('-').enumerate() {
        for (place, between_dots) in between_hyphens.split('.').enumerate() {
            let pieces: Vec<_> =
                runs(if between_dots.is_empty() { "0" } else { between_dots }).collect();
            for (at, piece) in pieces.iter().enumerate() {
                // A change between digits and letters counts as a hyphen.
                let follows_hyphen = at > 0 || (place == 0 && group > 0);
                if follows_hyphen || !piece.starts_with(is_digit) {
                    trim(&mut tokens);
                }
                tokens.push(match Number::parse(piece) {
                    Some(number) if follows_hyphen => Token::AfterHyphen(number),
                    Some(number) => Token::AfterDot(number),
                    None => known_qualifier(piece, pieces.get(at + 1))
                        .unwrap_or(Token::Qualifier(piece, follows_hyphen)),
                });
            }
        }
    }
    trim(&mut tokens);
    tokens
}

fn known_qualifier(word: &str, number: Option<&&str>) -> Option<Token<'static>> {
    Some(match (word, number) {
        ("alpha", _) | ("a", Some(_)) => Token::Alpha,
        ("beta", _) | ("b", Some(_)) => Token::Beta,
        ("milestone", _) | ("m", Some(_)) => Token::Milestone,
        ("rc" | "cr", _) => Token::Candidate,
        ("snapshot", _) => Token::Snapshot,
        ("ga" | "final" | "release", _) => Token::Release,
        ("sp", _) => Token::ServicePack,
        _ => return None,
    })
}

/// Drops what counts for nothing, but for the first number.
fn trim(tokens: &mut Vec<Token<'_>>) {
    const NULLS: [Token; 3] =
        [Token::Release, Token::AfterDot(Number::ZERO), Token::AfterHyphen(Number::ZERO)];
    while tokens.len() > 1 && tokens.pop_if(|last| NULLS.contains(last)).is_some() {}
}
