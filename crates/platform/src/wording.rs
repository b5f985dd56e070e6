//! Numbers in sentences, the same on a page and in a terminal.

/// With commas between thousands.
pub fn number(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", self::number(number / 1000), number % 1000),
    }
}

/// Such as `1 image` or `2 images`.
pub fn count(count: usize, one: &str, many: &str) -> String {
    format!("{} {}", number(count), if count == 1 { one } else { many })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_agrees_with_its_noun() {
        let counted = [0, 1, 1_000_001].map(|entities| count(entities, "entity", "entities"));
        assert_eq!(counted, ["0 entities", "1 entity", "1,000,001 entities"]);
    }
}
