//! Reading one list of a blob an element at a time.

use std::fmt;
use std::io::Read;
use std::marker::PhantomData;

use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor,
};

use super::FORMAT;

/// Returns the blob's format. The content of a newer one is passed over.
pub(super) fn for_each<T: DeserializeOwned>(
    json: impl Read,
    list: &str,
    take: impl FnMut(T),
) -> serde_json::Result<u32> {
    let (mut source, mut format) = (serde_json::Deserializer::from_reader(json), FORMAT);
    PathVisitor { path: &["content", list], format: &mut format, take, element: PhantomData }
        .deserialize(&mut source)?;
    source.end().map(|()| format)
}

/// Follows `path` through objects to a list.
struct PathVisitor<'a, T, F> {
    path: &'a [&'a str],
    format: &'a mut u32,
    take: F,
    element: PhantomData<T>,
}

impl<'de, T: DeserializeOwned, F: FnMut(T)> DeserializeSeed<'de> for &mut PathVisitor<'_, T, F> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<(), D::Error> {
        if self.path.is_empty() {
            source.deserialize_seq(self)
        } else {
            source.deserialize_map(self)
        }
    }
}

impl<'de, T: DeserializeOwned, F: FnMut(T)> Visitor<'de> for &mut PathVisitor<'_, T, F> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a blob with a list")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        let path = self.path;
        while let Some(name) = fields.next_key::<String>()? {
            match path {
                ["content", ..] if name == "format" => *self.format = fields.next_value()?,
                [next, rest @ ..] if name == *next && *self.format <= FORMAT => {
                    self.path = rest;
                    fields.next_value_seed(&mut *self)?;
                }
                _ => _ = fields.next_value::<IgnoredAny>()?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
        while let Some(element) = elements.next_element()? {
            (self.take)(element);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_list_of_a_known_format_is_read() {
        for (format, expected) in [(1, &[1, 2][..]), (2, &[])] {
            let json = format!(
                r#"{{"format": {format}, "content": {{"a": [0], "b": [1, 2], "c": [3]}}}}"#
            );
            let mut taken = Vec::new();
            assert_eq!(for_each(json.as_bytes(), "b", |one: u8| taken.push(one)).unwrap(), format);
            assert_eq!(taken, expected);
        }
    }
}
