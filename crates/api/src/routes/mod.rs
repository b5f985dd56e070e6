mod access;
mod config_sets;
mod deployments;
mod drafts;
mod flags;
mod health;
mod images;
mod instances;
mod intelligence;
mod inventory;
mod journal;
mod outside;
mod overview;
mod policies;
mod resolve;
mod runs;
mod scheduler;
mod scopes;
mod snapshots;
mod stream;
mod survey;
mod tenants;

use std::sync::Arc;

use scanplane_access::{Access, Role};

pub use self::access::Me;
pub use self::config_sets::PathMayBeCut;
pub use self::drafts::Exported;
pub use self::inventory::EntityPage;
pub use self::overview::{CoverageReply, OverviewRebuilt};
pub use self::runs::HeldReleased;
pub use self::stream::BufferedReply;
use crate::Api;
use crate::problem::Problem;
use crate::route_table::RouteTable;

type Reply<T> = Result<T, Problem>;

const OPERATOR: Access = Access::Operator;
const ADMIN: Access = Access::Tenant(Role::Admin);
const APPROVER: Access = Access::Tenant(Role::Approver);
const READER: Access = Access::Reader;
const EDITOR: Access = Access::Tenant(Role::Editor);
const VIEWER: Access = Access::Tenant(Role::Viewer);

#[rustfmt::skip]
pub(crate) fn all(api: &Arc<Api>) -> RouteTable<'_> {
    let mut routes = RouteTable::new(api);
    routes.add_open("/health/live", health::live, "Answers while the process runs");
    routes.add_open("/health/ready", health::ready, "Answers while the table does");

    routes.add("POST /tenants", OPERATOR, tenants::create, "Create a tenant");
    routes.add("GET /tenants", OPERATOR, tenants::list, "List tenants");
    routes.add("GET /tenants/{id}", OPERATOR, tenants::get, "Read a tenant");
    routes.add("PATCH /tenants/{id}", OPERATOR, tenants::update, "Edit a tenant");

    routes.add("GET /me", VIEWER, access::me, "Read the caller, and its tenant with the external id");
    routes.add("POST /api-keys", ADMIN, access::create_key, "Issue an API key");
    routes.add("GET /api-keys", ADMIN, access::list_keys, "List API keys");
    routes.add("GET /api-keys/{id}", ADMIN, access::get_key, "Read an API key");
    routes.add("DELETE /api-keys/{id}", ADMIN, access::revoke_key, "Revoke an API key");

    routes.add("GET /overview", VIEWER, overview::list, "List each instance's health, freshness and next action");
    routes.add("GET /health-ranking", VIEWER, overview::ranking, "List instances worst first, with counts by health");
    routes.add("GET /coverage", VIEWER, overview::coverage, "Say whether all is clear, and if not what could not be read");
    routes.add("GET /overview/{id}", VIEWER, overview::deep, "Read an instance's health, scope by scope");
    routes.add("GET /overview/{id}/accounts", VIEWER, overview::accounts, "List an instance's freshness by account and category");
    routes.add("POST /overview/{id}/rebuild", EDITOR, overview::rebuild, "Make an instance's evidence anew");

    routes.add("POST /connector-instances", EDITOR, instances::create, "Create an instance");
    routes.add("GET /connector-instances", VIEWER, instances::list, "List instances");
    routes.add("GET /connector-instances/{id}", VIEWER, instances::get, "Read an instance");
    routes.add("PATCH /connector-instances/{id}", EDITOR, instances::update, "Edit an instance");
    routes.add("DELETE /connector-instances/{id}", EDITOR, instances::archive, "Archive an instance and its scopes");
    routes.add("POST /connector-instances/{id}/removal-previews", EDITOR, instances::preview_removal, "Say what an edit of an instance would remove");
    routes.add("POST /connector-instances/{id}/pause", EDITOR, instances::pause, "Pause an instance");
    routes.add("POST /connector-instances/{id}/resume", EDITOR, instances::resume, "Resume an instance");
    routes.add("POST /connector-instances/{id}/discover", EDITOR, survey::discover, "Have an instance's accounts and regions found now");
    routes.add("GET /connector-instances/{id}/accounts", VIEWER, survey::accounts, "List an instance's accounts, listed and found");
    routes.add("POST /connector-instances/{id}/checks", EDITOR, survey::check, "Have an instance's access tried");
    routes.add("GET /connector-instances/{id}/checks", VIEWER, survey::checks, "List what could not be read in each account");
    routes.add("POST /apply", EDITOR, instances::apply, "Make instances and scopes match a manifest");

    routes.add("POST /scan-scopes", EDITOR, scopes::create, "Create a scope");
    routes.add("GET /scan-scopes", VIEWER, scopes::list, "List scopes");
    routes.add("GET /scan-scopes/{id}", VIEWER, scopes::get, "Read a scope");
    routes.add("PATCH /scan-scopes/{id}", EDITOR, scopes::update, "Edit a scope");
    routes.add("DELETE /scan-scopes/{id}", EDITOR, scopes::archive, "Archive a scope and cancel its runs");
    routes.add("POST /scan-scopes/{id}/pause", EDITOR, scopes::pause, "Pause a scope");
    routes.add("POST /scan-scopes/{id}/resume", EDITOR, scopes::resume, "Resume a scope");
    routes.add("POST /schedule-previews", Access::Anyone, scopes::preview, "Preview a schedule's next times");

    routes.add("POST /scan-runs", EDITOR, runs::trigger, "Start a run now");
    routes.add("GET /scan-runs", VIEWER, runs::list, "List runs");
    routes.add("GET /scan-runs/{id}", VIEWER, runs::get, "Read a run, with its results so far");
    routes.add("POST /scan-runs/{id}/cancel", EDITOR, runs::cancel, "Cancel a run");
    routes.add("POST /scan-runs/{id}/retry", EDITOR, runs::retry, "Scan again the cells that a run did not list");
    routes.add("GET /scan-runs/{id}/tasks", VIEWER, runs::tasks, "List a run's tasks");
    routes.add("GET /scan-runs/{id}/changes", VIEWER, runs::changes, "List what a run added, changed and removed");
    routes.add("POST /scan-runs/{id}/release-deletions", EDITOR, runs::release_deletions, "Apply a run's held deletions");

    routes.add("POST /task-claims", EDITOR, outside::claim, "Take a task that waits for a worker");
    routes.add("POST /scan-runs/{id}/category", Access::Worker, outside::category, "Report one category's result");
    routes.add("POST /scan-runs/{id}/complete", Access::Worker, outside::complete, "Fail what has not been reported");
    routes.add("POST /ingest/normalized-graph", EDITOR, outside::graph, "Ingest a graph");
    routes.add("POST /ingest/connector-report", EDITOR, outside::report, "Wrap a connector's report into a run");
    routes.add("POST /ingest/change-event", EDITOR, survey::change, "Have the cell that an event names scanned soon");
    routes.add("GET /syncs", VIEWER, outside::syncs, "List ingested graphs");
    routes.add("GET /syncs/{id}", VIEWER, outside::sync, "Read what an ingested graph did");

    routes.add("GET /entities", VIEWER, inventory::entities, "Search the inventory");
    routes.add("GET /entity-changes", VIEWER, inventory::changes, "List what runs have found of one entity");
    routes.add("POST /connector-instances/{id}/prune", EDITOR, inventory::prune, "Remove the entities that no scope scans any longer");
    routes.add("GET /recent-use", VIEWER, inventory::recent_use, "List evidence of use");
    routes.add("GET /cells", VIEWER, inventory::cells, "List cells, with when each was last listed");

    routes.add("GET /images", VIEWER, images::list, "List images");
    routes.add("GET /images/{id}", VIEWER, images::get, "Read an image, with counts of its findings");
    routes.add("DELETE /images/{id}", EDITOR, images::remove, "Remove an image and its findings");
    routes.add("PUT /images/{id}/sbom", EDITOR, images::put_sbom, "Add an image or replace its SBOM, and have it evaluated");
    routes.add("PUT /images/{id}/usage", EDITOR, images::put_usage, "Say which packages an image's entry point uses");
    routes.add("GET /images/{id}/findings", VIEWER, images::findings, "List an image's findings");
    routes.add("GET /affected-images", VIEWER, images::affected, "List the images with a vulnerability or a package");

    routes.add("POST /advisories", OPERATOR, intelligence::import, "Import OSV records for all tenants");
    routes.add("GET /advisories", Access::Anyone, intelligence::holdings, "Count the advisories, and read the feeds' state");
    routes.add("PUT /kev", OPERATOR, intelligence::replace_kev, "Replace CISA's catalog of exploited vulnerabilities");
    routes.add("POST /vex", EDITOR, intelligence::import_vex, "Import VEX statements");
    routes.add("POST /scheduler/events/feedser-export", EDITOR, intelligence::feedser, "Say which packages' advisories have changed");
    routes.add("POST /scheduler/events/vexer-export", EDITOR, intelligence::vexer, "Say which VEX claims have changed");

    routes.add("POST /scheduler/schedules", EDITOR, scheduler::create, "Create a rescan schedule");
    routes.add("GET /scheduler/schedules", VIEWER, scheduler::list, "List rescan schedules");
    routes.add("GET /scheduler/schedules/{id}", VIEWER, scheduler::get, "Read a rescan schedule");
    routes.add("PATCH /scheduler/schedules/{id}", EDITOR, scheduler::update, "Edit, pause or resume a rescan schedule");
    routes.add("DELETE /scheduler/schedules/{id}", EDITOR, scheduler::archive, "Archive a rescan schedule");
    routes.add("POST /scheduler/run", EDITOR, scheduler::run_now, "Start a rescan now");
    routes.add("GET /scheduler/runs", VIEWER, scheduler::runs, "List rescans");
    routes.add("GET /scheduler/runs/{id}", VIEWER, scheduler::run, "Read a rescan, with its stats");
    routes.add("POST /scheduler/runs/{id}/cancel", EDITOR, scheduler::cancel, "Cancel a rescan");
    routes.add("POST /scheduler/preview/impact", VIEWER, scheduler::preview, "Count the images that a change would touch");

    routes.add("POST /config-sets", EDITOR, config_sets::create, "Create a config set");
    routes.add("GET /config-sets", VIEWER, config_sets::list, "List config sets");
    routes.add("GET /config-sets/{id}", VIEWER, config_sets::get, "Read a config set, with what is live");
    routes.add("PATCH /config-sets/{id}", EDITOR, config_sets::update, "Edit or restore a config set");
    routes.add("DELETE /config-sets/{id}", EDITOR, config_sets::archive, "Archive a config set");
    routes.add("GET /config-defaults/{id}", OPERATOR, config_sets::defaults, "Read the layers beneath every set of a name");
    routes.add("PUT /config-defaults/{id}", OPERATOR, config_sets::put_defaults, "Replace the layers beneath every set of a name");

    routes.add("GET /config-sets/{id}/items", VIEWER, drafts::list, "List a draft's items");
    routes.add("GET /config-sets/{id}/items/{*key}", VIEWER, drafts::get, "Read an item");
    routes.add("PUT /config-sets/{id}/items/{*key}", EDITOR, drafts::put, "Add or replace an item");
    routes.add("DELETE /config-sets/{id}/items/{*key}", EDITOR, drafts::delete, "Delete an item");
    routes.add("POST /config-sets/{id}/items:batch", EDITOR, drafts::batch, "Change many items, all or none");
    routes.add("POST /config-sets/{id}/imports", EDITOR, drafts::import, "Plan or apply the import of a file");
    routes.add("GET /config-sets/{id}/export", VIEWER, drafts::export, "Export a draft or a snapshot as a file");

    routes.add("POST /config-sets/{id}/snapshots", EDITOR, snapshots::take, "Freeze the draft");
    routes.add("GET /config-sets/{id}/snapshots", VIEWER, snapshots::list, "List snapshots, newest first");
    routes.add("GET /config-sets/{id}/snapshots/{key}", VIEWER, snapshots::get, "Read a snapshot's provenance");
    routes.add("GET /config-sets/{id}/snapshots/{key}/content", VIEWER, snapshots::content, "Read a snapshot's content");
    routes.add("POST /config-sets/{id}/diff", VIEWER, snapshots::diff, "Compare two versions");
    routes.add("POST /config-sets/{id}/tags", EDITOR, snapshots::tag, "Add or move a SemVer tag");
    routes.add("GET /config-sets/{id}/tags", VIEWER, snapshots::tags, "List tags");
    routes.add("GET /config-sets/{id}/aliases", VIEWER, snapshots::aliases, "List aliases");
    routes.add("GET /config-sets/{id}/aliases/{key}", VIEWER, snapshots::alias, "Read an alias");
    routes.add("PUT /config-sets/{id}/aliases/{key}", EDITOR, snapshots::put_alias, "Add or move an alias");
    routes.add("DELETE /config-sets/{id}/aliases/{key}", EDITOR, snapshots::delete_alias, "Delete an alias");

    routes.add("POST /config-sets/{id}/policies", ADMIN, policies::create, "Add a schema, rule, window, freeze or canary");
    routes.add("GET /config-sets/{id}/policies", VIEWER, policies::list, "List a set's policies");
    routes.add("GET /config-sets/{id}/policies/{key}", VIEWER, policies::get, "Read a policy");
    routes.add("PUT /config-sets/{id}/policies/{key}", ADMIN, policies::replace, "Replace a policy");
    routes.add("DELETE /config-sets/{id}/policies/{key}", ADMIN, policies::delete, "Delete a policy");
    routes.add("POST /config-sets/{id}/validate", VIEWER, policies::validate, "Check content against a set's schemas");
    routes.add("POST /config-sets/{id}/decide", VIEWER, policies::decide, "Simulate a deployment's decision and risk");

    routes.add("POST /deployments", EDITOR, deployments::create, "Ask for a snapshot to go out");
    routes.add("POST /config-sets/{id}/rollback", EDITOR, deployments::roll_back, "Ask for earlier content to go out as a new version");
    routes.add("DELETE /config-sets/{id}/environments/{env}", EDITOR, deployments::remove_environment, "Take a set out of an environment");
    routes.add("GET /deployments", VIEWER, deployments::list, "List deployments, newest first");
    routes.add("GET /deployments/{id}", VIEWER, deployments::get, "Read a deployment");
    routes.add("POST /deployments/{id}/cancel", EDITOR, deployments::cancel, "Withdraw a deployment that has not gone to everyone");
    routes.add("POST /deployments/{id}/promote", EDITOR, deployments::promote, "Let a staged deployment go to everyone");
    routes.add("POST /deployments/{id}/revert", EDITOR, deployments::revert, "Flip back from a promoted deployment");
    routes.add("GET /approvals", VIEWER, deployments::approvals, "List approvals, newest first");
    routes.add("GET /approvals/{id}", VIEWER, deployments::approval, "Read an approval");
    routes.add("POST /approvals/{id}/approve", APPROVER, deployments::approve, "Approve a deployment");
    routes.add("POST /approvals/{id}/reject", APPROVER, deployments::reject, "Reject a deployment");

    routes.add("GET /resolve", READER, resolve::one, "Read configuration, or wait for it to change");
    routes.add("POST /resolve:batch", READER, resolve::batch, "Read several configurations");
    routes.add("GET /sse/refresh", READER, stream::subscribe, "Follow configuration as server-sent events");
    routes.add("POST /refresh", EDITOR, resolve::refresh, "Tell a set's streams to read again");
    routes.add("POST /flags/{id}/{env}/ofrep/v1/evaluate/flags", READER, flags::all, "Evaluate every flag");
    routes.add("POST /flags/{id}/{env}/ofrep/v1/evaluate/flags/{key}", READER, flags::one, "Evaluate a flag");

    routes.add("GET /events", VIEWER, journal::events, "List CloudEvents, oldest first");
    routes.add("GET /undelivered-events", VIEWER, journal::undelivered, "List the events that a webhook or the bus refused");
    routes.add("POST /undelivered-events/resend", EDITOR, journal::resend, "Have refused events sent again");
    routes.add("POST /undelivered-events/discard", ADMIN, journal::discard, "Give refused events up");
    routes.add("GET /audit/events", VIEWER, journal::audit_trail, "List audit records");
    routes.add("GET /audit/verification", VIEWER, journal::verify, "Check the audit trail's hash chain");
    routes
}
