//! Configuration files, in and out. No value changes its meaning on the way without a word.

mod dotenv;
mod json;
mod toml;
mod typed;
mod yaml;

use scanplane_core::input::excerpt;
use scanplane_platform::prelude::*;

pub(crate) use self::json::as_written;
pub use self::typed::{read_typed, read_typed_for, write_typed, write_typed_for};
use crate::blocking::spawn_with_large_stack;
use crate::content::{self, AsWritten, ContentSize};

/// Room for the largest set, indented and with comments.
pub const MAX_FILE_BYTES: usize = 4 * content::MAX_BYTES;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "FileFormat")]
pub enum FileFormat {
    #[default]
    Json,
    #[serde(alias = "yml")]
    Yaml,
    Toml,
    #[serde(alias = "dotenv")]
    Env,
}

serde_plain::derive_display_from_serialize!(FileFormat);
serde_plain::derive_fromstr_from_deserialize!(FileFormat);

#[derive(Debug, Default, PartialEq)]
pub struct ParsedFile {
    pub content: Map<String, Value>,
    /// Where another reader of the file might have seen something else.
    pub warnings: Vec<String>,
}

impl FileFormat {
    /// Also of `.env.production` and `app.yaml.example`.
    pub fn of_file_name(name: &str) -> Option<Self> {
        name.to_lowercase().split('.').skip(1).collect::<Vec<_>>().into_iter().rev().find_map(
            |part| match part {
                "jsonc" => Some(Self::Json),
                _ => part.parse().ok(),
            },
        )
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Yaml => "application/yaml",
            Self::Toml => "application/toml",
            Self::Env => "text/plain; charset=utf-8",
        }
    }

    pub fn read(self, text: &str) -> Result<ParsedFile, String> {
        if text.len() > MAX_FILE_BYTES {
            return Err(format!(
                "it is larger than {} MiB, which is the limit",
                MAX_FILE_BYTES >> 20
            ));
        }
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        if text.trim().is_empty() {
            // Taken at its word it would remove every key, and it is far more often an accident.
            return Err("the file is empty".to_owned());
        }
        let mut warnings = Vec::new();
        let value = match self {
            Self::Json => json::read(&text),
            Self::Yaml => yaml::read(&text, &mut warnings),
            Self::Toml => toml::read(&text),
            Self::Env => dotenv::read(&text, &mut warnings),
        };
        // Text that is pasted from a page often has one, and nobody can see it.
        let value =
            value.map_err(|cause| match text.lines().position(|line| line.contains('\u{a0}')) {
                Some(line) => format!("{cause} (line {} has a no-break space)", line + 1),
                None => cause,
            })?;
        ContentSize::of(&value).check(ContentSize::default())?;
        match scanplane_core::input::decode("", value) {
            Ok(AsWritten(Value::Object(content)))
                if content.is_empty() && matches!(self, Self::Toml | Self::Env) =>
            {
                Err("the file is empty but for comments".to_owned())
            }
            Ok(AsWritten(Value::Object(content))) => Ok(ParsedFile { content, warnings }),
            Ok(_) => Err("its top level must be keys with values".to_owned()),
            Err(violations) => Err(violations.to_string()),
        }
    }

    /// Like [`read`](Self::read), for a server, whose other requests must not wait for it.
    pub async fn read_blocking(self, text: String) -> Result<ParsedFile, String> {
        spawn_with_large_stack(move || self.read(&text)).await.map_err(|error| error.to_string())?
    }

    /// JSON comes in its RFC 8785 form.
    pub fn write(self, value: &Value) -> Result<Vec<u8>, String> {
        match self {
            Self::Json => content::canonical(value).map_err(|error| error.to_string()),
            Self::Yaml => yaml::write(value).map(String::into_bytes),
            Self::Toml => toml::write(value).map(String::into_bytes),
            Self::Env => dotenv::write(value).map(String::into_bytes),
        }
    }

    /// Like [`write`](Self::write), for a server.
    pub async fn write_blocking(self, value: Arc<Value>) -> Result<Vec<u8>> {
        Ok(spawn_with_large_stack(move || self.write(&value))
            .await?
            .map_err(|cause| Violations::of("format", cause))?)
    }

    /// Like [`write_for_people`](Self::write_for_people), for a server.
    pub async fn write_for_people_blocking(self, value: Arc<Value>) -> Result<String> {
        let written = spawn_with_large_stack(move || self.write_for_people(&value)).await?;
        Ok(written.map_err(|cause| Violations::of("format", cause))?)
    }

    /// Like [`write`](Self::write), but a flag's `1.0` stays so, which RFC 8785 would write as `1`.
    pub fn write_as_typed(self, value: &Value) -> Result<Vec<u8>, String> {
        match self {
            Self::Json => Ok(value.to_string().into_bytes()),
            _ => self.write(value),
        }
    }

    pub fn write_for_people(self, value: &Value) -> Result<String, String> {
        match self {
            Self::Json => Ok(format!("{value:#}\n")),
            _ => self.write(value).map(|text| String::from_utf8_lossy(&text).into_owned()),
        }
    }
}

fn at_line(line: impl std::fmt::Display, cause: &str) -> String {
    format!("line {line}: {}", excerpt(cause, 300))
}
