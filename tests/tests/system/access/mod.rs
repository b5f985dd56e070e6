//! Who is let in, and with what.

mod browsers;
mod grants;
mod issuers;
mod keys;
mod oidc;
mod rotation;
mod sessions;
mod tenant_status;
