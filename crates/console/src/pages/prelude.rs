//! What most pages need: the visitor, the endpoints and the pieces of HTML.

pub(crate) use axum::extract::Path;
pub(crate) use axum::response::IntoResponse;
pub(crate) use maud::{Markup, html};
pub(crate) use scanplane_access::Permission;
pub(crate) use scanplane_api::endpoints::*;
pub(crate) use scanplane_client::Unvalidated;
pub(crate) use scanplane_core::page::Page;
pub(crate) use serde_json::json;

pub(crate) use crate::backend::{PageError, filter, with_query};
pub(crate) use crate::fields::Fields;
pub(crate) use crate::gate::{PageContext, SignedInPage};
pub(crate) use crate::html::{
    Form, Tone, Toned, action, badge, brief, code, count, facts, gaps, hidden, joined, link,
    listing, nothing, number, posting, state, table, table_or, text, value, when, words,
};
pub(crate) use crate::refusal::if_allowed;
pub(crate) use crate::screen::{FormResult, PageResult, Screen, go, go_or_show};

pub(crate) type Result<T, E = PageError> = std::result::Result<T, E>;
