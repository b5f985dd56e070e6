//! Finding the SBOM in a JSON file, which may be an attestation, or several of them.

use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};
use serde_json::value::RawValue;

use super::listing::PackageList;
use super::{cyclonedx, spdx, spdx3, syft};
use crate::Unreadable;
use crate::file::FileBudget;

const MAX_DEPTH: usize = 8;

/// `None` if it holds no SBOM. The packages of several are put together. `inner` counts all that
/// its envelopes hold.
pub(super) fn open(
    text: &str,
    depth: usize,
    inner: &mut FileBudget,
) -> Result<Option<PackageList>, Unreadable> {
    let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    open_all(values.collect::<Result<_, _>>()?, depth, inner)
}

fn open_all(
    values: Vec<&RawValue>,
    depth: usize,
    inner: &mut FileBudget,
) -> Result<Option<PackageList>, Unreadable> {
    if depth > MAX_DEPTH {
        return Err(Unreadable::because(format_args!(
            "its envelopes nest more than {MAX_DEPTH} deep"
        )));
    }
    let mut all: Option<PackageList> = None;
    for value in values {
        if let Some(found) = open_one(value.get(), depth + 1, inner)? {
            all.get_or_insert_default().append(found);
        }
    }
    Ok(all)
}

fn open_one(
    json: &str,
    depth: usize,
    inner: &mut FileBudget,
) -> Result<Option<PackageList>, Unreadable> {
    match json.as_bytes() {
        [b'[', ..] => return open_all(serde_json::from_str(json)?, depth, inner),
        [b'"', ..] => {
            // Escapes may have hidden its elements from the count of the file around it.
            let text: String = serde_json::from_str(json)?;
            inner.count(&text)?;
            return open_text(text.trim_start(), depth, inner);
        }
        [b'{', ..] => {}
        _ => return Ok(None),
    }
    let fields: HashMap<String, &RawValue> = serde_json::from_str(json)?;
    let has = |name| fields.contains_key(name);
    if has("bomFormat") {
        cyclonedx::from_json(json).map(Some)
    } else if has("spdxVersion") {
        spdx::from_json(json).map(Some)
    } else if fields.get("@context").is_some_and(|context| spdx3::is_context(context)) {
        spdx3::from_json(json).map(Some)
    } else if has("artifacts") && (has("descriptor") || has("schema")) {
        syft::from_json(json).map(Some)
    } else if let Some(payload) = fields.get("payload").filter(|_| has("payloadType")) {
        let encoded: String = serde_json::from_str(payload.get())?;
        let encoded = encoded.replace(|letter: char| letter == '=' || letter.is_whitespace(), "");
        let bytes = STANDARD_NO_PAD.decode(&encoded).or_else(|_| URL_SAFE_NO_PAD.decode(&encoded));
        let bytes =
            bytes.map_err(|_| Unreadable::because("the envelope's payload is not base64"))?;
        open_text(&inner.text(&bytes)?, depth, inner)
    } else {
        // A Sigstore bundle, an in-toto statement, cosign's predicate, GitHub's and buildx's replies.
        let contents = ["dsseEnvelope", "predicate", "Data", "sbom", "SPDX"]
            .iter()
            .filter_map(|name| fields.get(*name));
        open_all(contents.copied().collect(), depth, inner)
    }
}

fn open_text(
    text: &str,
    depth: usize,
    inner: &mut FileBudget,
) -> Result<Option<PackageList>, Unreadable> {
    match text.as_bytes() {
        [b'{', ..] => open(text, depth, inner),
        [b'<', ..] => cyclonedx::from_xml(text),
        _ => spdx::from_tag_value(text),
    }
}
