use aws_sdk_iam::Client;
use aws_sdk_iam::types::{
    AttachedPolicy, EntityType, GroupDetail, ManagedPolicyDetail, PolicyDetail, RoleDetail, Tag,
    UserDetail,
};
use serde_json::json;

use super::*;
use crate::aws::policy::IamPolicy;
use crate::aws::reader::{CellReader, Detail};

/// Policies that AWS manages are not the account's, and appear only as `attached` ARNs.
pub async fn page(aws: &CellReader<'_>, marker: Option<String>) -> Result<ListingPage, Fault> {
    use EntityType::{Group, LocalManagedPolicy, Role, User};
    let iam = Client::new(&aws.config());
    let request = iam.get_account_authorization_details().set_marker(marker);
    let request = request.set_filter(Some(vec![User, Group, Role, LocalManagedPolicy]));
    let reply = aws.list("iam:GetAccountAuthorizationDetails", || request.clone().send()).await?;

    let mut entities =
        describe_all(reply.user_detail_list().iter().map(|one| user(aws, &iam, one))).await?;
    entities.extend(
        describe_all(reply.role_detail_list().iter().map(|one| role(aws, &iam, one))).await?,
    );
    entities.extend(describe_all(reply.policies().iter().map(|one| policy(aws, &iam, one))).await?);
    for one in reply.group_detail_list() {
        entities.push(group(one)?);
    }
    let next = reply.is_truncated().then(|| required(reply.marker(), "a marker for the next page"));
    Ok(page_of(entities, next.transpose()?))
}

async fn user(aws: &CellReader<'_>, iam: &Client, user: &UserDetail) -> Described {
    let name = required(user.user_name(), "a user name")?;
    let keys = aws.detail_all(
        "iam:ListAccessKeys",
        |marker| iam.list_access_keys().user_name(name).set_marker(marker).send(),
        |page| (Some(page.access_key_metadata), page.marker),
    );
    let keys = keys.await?;
    if keys.is_absent() {
        return Ok(None);
    }
    let devices = aws.detail_all(
        "iam:ListMFADevices",
        |marker| iam.list_mfa_devices().user_name(name).set_marker(marker).send(),
        |page| (Some(page.mfa_devices), page.marker),
    );
    let devices = devices.await?;
    let login = aws
        .detail("iam:GetLoginProfile", || iam.get_login_profile().user_name(name).send())
        .await?;
    // The listing names a user's groups, but their ARNs also hold a path.
    let groups = match user.group_list() {
        [] => Detail::Absent,
        _ => {
            let send =
                |marker| iam.list_groups_for_user().user_name(name).set_marker(marker).send();
            aws.detail_all("iam:ListGroupsForUser", send, |page| (Some(page.groups), page.marker))
                .await?
        }
    };

    let access_keys = keys.attribute(|keys| {
        let keys = sorted(
            keys.iter().map(|key| (time(key.create_date()), key.status().map(|s| s.as_str()))),
        );
        Vec::from_iter(
            keys.into_iter()
                .map(|(created, status)| json!({"created_at": created, "status": status})),
        )
    });
    let attributes = json!({
        "path": user.path(),
        "created_at": time(user.create_date()),
        "access_keys": access_keys,
        "mfa_enabled": devices.attribute(|devices| !devices.is_empty()),
        "console_access": if login.is_absent() { json!(false) } else { login.attribute(|_| true) },
        "groups": sorted(user.group_list()),
        "inline_policies": inline(user.user_policy_list()),
        "permissions_boundary": user.permissions_boundary().and_then(|b| b.permissions_boundary_arn()),
        "tags": tags(user.tags(), Tag::key, Tag::value),
    });
    let entity = Entity::new("aws_iam_user", required(user.arn(), "an ARN")?, name, attributes)
        .related("member_of", groups.found().into_iter().flatten().map(|group| group.arn()))
        .related("attached", attached(user.attached_managed_policies()));
    Ok(Some(groups.source_of(&["member_of"], entity)))
}

fn group(group: &GroupDetail) -> Result<Entity, Fault> {
    let attributes = json!({
        "path": group.path(),
        "created_at": time(group.create_date()),
        "inline_policies": inline(group.group_policy_list()),
    });
    let (arn, name) =
        (required(group.arn(), "an ARN")?, required(group.group_name(), "a group name")?);
    let entity = Entity::new("aws_iam_group", arn, name, attributes);
    Ok(entity.related("attached", attached(group.attached_managed_policies())))
}

async fn role(aws: &CellReader<'_>, iam: &Client, role: &RoleDetail) -> Described {
    let name = required(role.role_name(), "a role name")?;
    let more = aws.detail("iam:GetRole", || iam.get_role().role_name(name).send()).await?;
    if more.is_absent() {
        return Ok(None);
    }

    let more = more.and_then(|reply| reply.role);
    let trust = role.assume_role_policy_document().map(IamPolicy::decode);
    let trust = trust.map_or(Detail::Unknown, Detail::Found);
    let attributes = json!({
        "path": role.path(),
        "created_at": time(role.create_date()),
        "description": more.attribute(|role| role.description()),
        "max_session_seconds": more.attribute(|role| role.max_session_duration()),
        "trust_policy": trust.document(),
        "exposure": trust.exposure(),
        "inline_policies": inline(role.role_policy_list()),
        "permissions_boundary": role.permissions_boundary().and_then(|b| b.permissions_boundary_arn()),
        "instance_profiles": sorted(role.instance_profile_list().iter().map(|profile| profile.arn())),
        "tags": tags(role.tags(), Tag::key, Tag::value),
    });
    let used = role.role_last_used();
    let activity = json!({
        "last_used_at": used.and_then(|used| time(used.last_used_date())),
        "last_used_region": used.and_then(|used| used.region()),
    });
    let entity = Entity::new("aws_iam_role", required(role.arn(), "an ARN")?, name, attributes)
        .related("trusts", trust.found().into_iter().flat_map(IamPolicy::allowed_principals))
        .related("attached", attached(role.attached_managed_policies()));
    Ok(Some(entity.with_activity(activity)))
}

async fn policy(aws: &CellReader<'_>, iam: &Client, policy: &ManagedPolicyDetail) -> Described {
    let arn = required(policy.arn(), "an ARN")?;
    let send = |marker| iam.list_policy_tags().policy_arn(arn).set_marker(marker).send();
    let tagged =
        aws.detail_all("iam:ListPolicyTags", send, |page| (Some(page.tags), page.marker)).await?;
    if tagged.is_absent() {
        return Ok(None);
    }

    let version = policy.policy_version_list().iter().find(|version| version.is_default_version());
    let document = version.and_then(|version| version.document()).map(IamPolicy::decode);
    let attributes = json!({
        "path": policy.path(),
        "description": policy.description(),
        "created_at": time(policy.create_date()),
        "default_version": policy.default_version_id(),
        "document": document.map_or(Detail::Unknown, Detail::Found).document(),
        "tags": tagged.attribute(|list| tags(list, Tag::key, Tag::value)),
    });
    let name = required(policy.policy_name(), "a policy name")?;
    Ok(Some(Entity::new("aws_iam_policy", arn, name, attributes)))
}

fn inline(policies: &[PolicyDetail]) -> BTreeMap<&str, Option<IamPolicy>> {
    let named = policies.iter().filter_map(|policy| Some((policy.policy_name()?, policy)));
    named.map(|(name, policy)| (name, policy.policy_document().map(IamPolicy::decode))).collect()
}

fn attached(policies: &[AttachedPolicy]) -> impl Iterator<Item = &str> {
    policies.iter().filter_map(AttachedPolicy::policy_arn)
}
