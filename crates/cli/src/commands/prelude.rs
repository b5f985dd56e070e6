//! What most commands need: the client, the endpoints and the terminal.

pub(crate) use std::num::NonZeroUsize;
pub(crate) use std::path::PathBuf;
pub(crate) use std::process::ExitCode;

pub(crate) use anyhow::{Context, Result, bail};
pub(crate) use jiff::Timestamp;
pub(crate) use scanplane_access::Permission;
pub(crate) use scanplane_api::endpoints::*;
pub(crate) use scanplane_client::Unvalidated;
pub(crate) use scanplane_core::coverage::Coverage;
pub(crate) use scanplane_core::ids::InstanceId;
pub(crate) use scanplane_core::page::Page;
pub(crate) use scanplane_core::wording::count;
pub(crate) use scanplane_core::{Actor, TenantId};
pub(crate) use serde_json::{Value, json};

pub(crate) use crate::client::{Client, ClientCommand, refusal};
pub(crate) use crate::terminal::{self, inert, note, print_page, print_table, relative, say};
