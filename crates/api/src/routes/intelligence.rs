use scanplane_matcher::{kev, osv, vex};
use scanplane_rescans::advisories::{self, AdvisoriesImported, AdvisoryStatus, KevReplaced};
use scanplane_rescans::exports::{ExportReceived, FeedserExport, VexerExport};
use scanplane_rescans::vex::VexImported;

use super::Reply;
use crate::State;
use crate::extract::Caller;
use crate::reply::{ACCEPTED, Json};
use crate::upload::{FileBody, SignedBody, refusal};

pub(super) async fn import(api: State, file: FileBody) -> Reply<Json<AdvisoriesImported>> {
    let records = file.read(osv::read_each).await?;
    let has_any = records.check_has_any();
    // A refused record leaves its gap even if it came alone.
    let imported = advisories::import(api.platform(), records).await?;
    has_any.map_err(refusal)?;
    Ok(Json(imported))
}

pub(super) async fn holdings(api: State) -> Reply<Json<AdvisoryStatus>> {
    Ok(Json(api.rescans.holdings().await?))
}

pub(super) async fn replace_kev(api: State, file: FileBody) -> Reply<Json<KevReplaced>> {
    Ok(Json(advisories::replace_kev(api.platform(), file.read(kev::read).await?).await?))
}

pub(super) async fn import_vex(
    api: State,
    Caller(actor): Caller,
    file: FileBody,
) -> Reply<Json<VexImported>> {
    let now = api.platform().now();
    Ok(Json(
        api.rescans
            .import_vex(&actor, file.read(move |bytes| vex::read(bytes, now)).await?)
            .await?,
    ))
}

pub(super) async fn feedser(
    api: State,
    Caller(actor): Caller,
    SignedBody(export): SignedBody<FeedserExport>,
) -> Reply<Json<ExportReceived, ACCEPTED>> {
    Ok(Json(api.rescans.receive_feedser(&actor.tenant, export).await?))
}

pub(super) async fn vexer(
    api: State,
    Caller(actor): Caller,
    SignedBody(export): SignedBody<VexerExport>,
) -> Reply<Json<ExportReceived, ACCEPTED>> {
    Ok(Json(api.rescans.receive_vexer(&actor.tenant, export).await?))
}
