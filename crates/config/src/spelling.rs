//! Telling a mistyped environment from one that is named after another.

use scanplane_core::spelling::{nearest, suggestion};

/// The known environment that `name` spells wrongly or at another length.
pub(crate) fn environment_meant_by<'a>(
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    nearest(name, known.into_iter().filter(|own| has_the_words_of(name, own)))
}

/// The end of a message: ``; did you mean `prod`?``, or nothing.
pub fn environment_suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    suggestion(name, environment_meant_by(name, known))
}

/// Another word or number makes another environment, as in `prod-eu`, `prod2` and `preprod`.
fn has_the_words_of(name: &str, other: &str) -> bool {
    let words = |name| Vec::from_iter(str::split(name, |letter: char| !letter.is_alphanumeric()));
    let digits = |word: &str| String::from_iter(word.chars().filter(char::is_ascii_digit));
    let has_prefix =
        |long: &str, short: &str| long.len() > short.len() + 1 && long.ends_with(short);
    let (ours, theirs) = (words(name), words(other));
    ours.len() == theirs.len()
        && ours.into_iter().zip(theirs).all(|(one, other)| {
            digits(one) == digits(other)
                && !(has_prefix(one, other) || has_prefix(other, one))
                && nearest(one, [other]).is_some()
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_finds_its_environment_and_a_related_name_finds_none() {
        let known = ["prod", "staging", "test-eu", "dev1"];
        for (typed, meant) in [
            ("prd", Some("prod")),
            ("production", Some("prod")),
            ("stage", Some("staging")),
            ("test_eu", Some("test-eu")),
            ("tset-eu", Some("test-eu")),
            ("preprod", None),
            ("prod-eu", None),
            ("prod2", None),
            ("test-us", None),
            ("dev2", None),
        ] {
            assert_eq!(environment_meant_by(typed, known), meant, "{typed}");
        }
    }
}
