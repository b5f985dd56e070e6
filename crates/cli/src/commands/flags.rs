//! Flags and values that several commands share.

pub use scanplane_core::input::joined;
use serde::Serialize;

use crate::commands::prelude::*;

/// Which of a list to show, and in what order.
#[derive(clap::Args, Serialize)]
pub struct ListArgs {
    /// Only those with this status, such as archived
    #[arg(long)]
    status: Option<String>,
    /// Such as "name like 'prod%' and status eq 'active'"
    #[arg(long, value_name = "EXPRESSION")]
    filter: Option<String>,
    #[arg(long, value_parser = ["name", "created_at", "updated_at"])]
    sort: Option<String>,
    #[arg(long, value_parser = ["asc", "desc"])]
    order: Option<String>,
    /// The most to show [default: all]
    #[arg(long)]
    #[serde(skip)]
    limit: Option<NonZeroUsize>,
}

impl ListArgs {
    pub fn query(&self) -> Value {
        json!(self)
    }

    pub fn limit(&self) -> Option<usize> {
        self.limit.map(NonZeroUsize::get)
    }
}

pub fn json_value(text: &str) -> Result<Value, String> {
    serde_json::from_str(text).map_err(|error| format!("not JSON: {error}"))
}

/// An item of a list that may be typed with spaces after its commas.
pub fn word(text: &str) -> Result<String, std::convert::Infallible> {
    Ok(text.trim().to_owned())
}

pub fn unless_empty<T>(list: Vec<T>) -> Option<Vec<T>> {
    Some(list).filter(|list| !list.is_empty())
}
