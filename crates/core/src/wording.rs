//! Numbers and lists in sentences, the same on a page and in a terminal.

use crate::input::joined;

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

/// Such as `a, b and others`, where there are `total` in all.
pub fn some_of<T: ToString>(named: impl ExactSizeIterator<Item = T>, total: usize) -> String {
    let rest = if total > named.len() { " and others" } else { "" };
    joined(named) + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_agrees_with_its_noun() {
        let counted = [0, 1, 1_000_001].map(|entities| count(entities, "entity", "entities"));
        assert_eq!(counted, ["0 entities", "1 entity", "1,000,001 entities"]);
    }

    #[test]
    fn a_list_says_when_it_is_not_whole() {
        let lists = [2, 3].map(|total| some_of(["a", "b"].iter(), total));
        assert_eq!(lists, ["a, b", "a, b and others"]);
    }
}
