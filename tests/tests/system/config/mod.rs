mod deployments;
mod files;
mod flags;
mod limits;
mod policy;
mod registry;
mod resolve;
mod versions;
