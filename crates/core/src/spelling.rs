//! Finding the name that was meant.

/// Longer than any name that the service knows, and short enough to compare at once.
const MAX_CHARS: usize = 200;

/// The known name closest to `name`, unless none is close enough to be a slip.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = String::from_iter(name.chars().take(MAX_CHARS)).to_lowercase();
    let distance = |own: &str| {
        let own = own.to_lowercase();
        let edits = strsim::damerau_levenshtein(&name, &own);
        let is_slip = edits <= name.len().max(own.len()).div_ceil(3);
        let is_short_form = name.len().min(own.len()) >= 3
            && (own.contains(name.as_str()) || name.contains(own.as_str()));
        (is_slip || is_short_form).then_some(edits)
    };
    known.into_iter().filter_map(|own| Some((distance(own)?, own))).min().map(|(_, own)| own)
}

/// The end of a message about an unknown name: ``; did you mean `maven`?``, or nothing.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, known).map(|own| format!("; did you mean `{own}`?")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_or_a_longer_form_finds_its_name_and_another_word_finds_none() {
        let known = ["maven", "npm", "context", "env", "aws_s3_bucket", "prod"];
        for (typed, meant) in [
            ("mvn", Some("maven")),
            ("contxt", Some("context")),
            ("environment", Some("env")),
            ("AWS_S3_BUCKETS", Some("aws_s3_bucket")),
            ("prd", Some("prod")),
            ("rds", None),
            ("", None),
        ] {
            assert_eq!(nearest(typed, known), meant, "{typed}");
        }
    }
}
