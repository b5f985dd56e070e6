//! YAML, whose readers disagree about what a bare word is. One that they disagree about stays text.

use scanplane_core::input::excerpt;
use scanplane_core::yaml::{self, YamlNode, YamlValue};
use serde_json::{Map, Value};

use super::at_line;

pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Value, String> {
    YamlReader { text, warnings }.read(&yaml::parse(text)?, "")
}

pub(super) fn write(value: &Value) -> Result<String, String> {
    let options = serde_saphyr::ser_options! { quote_all: true, prefer_block_scalars: false };
    serde_saphyr::to_string_with_options(value, options).map_err(|error| error.to_string())
}

struct YamlReader<'a> {
    text: &'a str,
    warnings: &'a mut Vec<String>,
}

impl YamlReader<'_> {
    fn read(&mut self, node: &YamlNode, key: &str) -> Result<Value, String> {
        match &node.value {
            YamlValue::Scalar(scalar) => Ok(self.scalar(node, scalar, key)),
            YamlValue::List(items) => items.iter().map(|item| self.read(item, key)).collect(),
            YamlValue::Map(entries) => {
                let mut members = Map::new();
                for (name, member) in entries {
                    if members.insert(name.value.clone(), self.read(member, &name.value)?).is_some()
                    {
                        return Err(at_line(
                            name.referenced.line(),
                            &format!("the key `{}` is there twice", name.value),
                        ));
                    }
                }
                Ok(members.into())
            }
        }
    }

    fn scalar(&mut self, node: &YamlNode, scalar: &Value, key: &str) -> Value {
        let Some(spelt) = yaml::spelling(node, self.text) else { return scalar.clone() };
        let is_doubtful = match scalar {
            Value::Number(number) => {
                let plainly = number
                    .as_f64()
                    .filter(|_| number.is_f64())
                    .map_or_else(|| number.to_string(), |float| float.to_string());
                let is_version = key.to_lowercase().ends_with("version");
                spelt != plainly && (is_version || spelt != number.to_string())
            }
            Value::String(text) if text == spelt => {
                let is_padded =
                    text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit());
                is_padded
                    || yaml::is_not_finite(text)
                    || ["yes", "no", "on", "off"].contains(&text.to_lowercase().as_str())
            }
            _ => false,
        };
        if !is_doubtful {
            return scalar.clone();
        }
        let advice = format!(
            "{key}: `{}` is kept as text; quote it, or write it as a plain number, true or false",
            excerpt(spelt, 40)
        );
        self.warnings.push(at_line(node.referenced.line(), &advice));
        spelt.into()
    }
}
