//! Debian Policy, section 5.6.12.

use std::cmp::Ordering;

use super::{Number, is_digit, padded, take};

pub(super) fn compare(a: &str, b: &str) -> Ordering {
    let orders = parts(a).into_iter().zip(parts(b)).map(|(a, b)| compare_part(a, b));
    orders.fold(Ordering::Equal, Ordering::then)
}

fn parts(text: &str) -> [&str; 3] {
    let (epoch, rest) = text.split_once(':').unwrap_or(("", text));
    let (upstream, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
    [epoch, upstream, revision]
}

fn compare_part(mut a: &str, mut b: &str) -> Ordering {
    let mut order = Ordering::Equal;
    while order.is_eq() && !(a.is_empty() && b.is_empty()) {
        order = padded(&weights(&mut a), &weights(&mut b), &0)
            .then(Number::take(&mut a).cmp(&Number::take(&mut b)));
    }
    order
}

/// A tilde comes before the end, and the end before letters, and letters before the rest.
fn weights(text: &mut &str) -> Vec<i32> {
    let weight = |byte: u8| match byte {
        b'~' => -1,
        _ if byte.is_ascii_alphabetic() => i32::from(byte),
        _ => i32::from(byte) + 256,
    };
    take(text, |letter| !is_digit(letter)).bytes().map(weight).collect()
}
