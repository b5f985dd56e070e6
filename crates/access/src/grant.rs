//! Grants: a permission, and how far it reaches.

use std::fmt;
use std::str::FromStr;

use scanplane_core::allowed::matches;
use scanplane_core::ids::is_slug;
use scanplane_core::input::{excerpt, joined};
use scanplane_platform::prelude::*;

use crate::{Dimension, Permission, Role};

const MAX_NAMES: usize = 100;
const MAX_NAME_BYTES: usize = 255;

type Names = Option<BTreeSet<String>>;

/// A list that is left out does not limit it. A set or a repository may end in `*`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    pub permission: Permission,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub environments: Names,
    /// Their names, in any case, or their ids.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sets: Names,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accounts: Names,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repositories: Names,
}

impl From<Permission> for Grant {
    fn from(permission: Permission) -> Self {
        Self { permission, environments: None, sets: None, accounts: None, repositories: None }
    }
}

impl Grant {
    pub fn names(&self, dimension: Dimension) -> &Names {
        match dimension {
            Dimension::Environments => &self.environments,
            Dimension::Sets => &self.sets,
            Dimension::Accounts => &self.accounts,
            Dimension::Repositories => &self.repositories,
        }
    }

    pub fn is_limited(&self) -> bool {
        Dimension::ALL.iter().any(|dimension| self.names(*dimension).is_some())
    }

    /// Environments and sets limit the same things, so one may be left open. Otherwise a limited
    /// grant reaches only the kinds of thing that it names.
    fn allowed(&self, dimension: Dimension) -> Allowed {
        let is_about_config = matches!(dimension, Dimension::Environments | Dimension::Sets)
            && (self.environments.is_some() || self.sets.is_some());
        match self.names(dimension) {
            Some(names) => Allowed::Only(names.clone()),
            None if is_about_config || !self.is_limited() => Allowed::All,
            None => Allowed::NONE,
        }
    }

    fn includes_set(&self, set: SetName<'_>) -> bool {
        match &self.sets {
            Some(sets) => sets.iter().any(|own| own == set.id || matches(own, set.lower_case)),
            None => self.environments.is_some() || !self.is_limited(),
        }
    }

    fn covers(&self, other: &Self) -> bool {
        self.permission == other.permission
            && Dimension::ALL.iter().all(|own| self.allowed(*own).covers(&other.allowed(*own)))
    }

    pub(crate) fn check(&self) -> Result<(), Violations> {
        let (permission, mut violations) = (self.permission, Violations::default());
        for dimension in Dimension::ALL {
            let Some(names) = self.names(dimension) else { continue };
            if !permission.dimensions().contains(&dimension) {
                let cause = match permission.dimensions() {
                    [] => format!("`{permission}` cannot be limited"),
                    own => format!("`{permission}` can be limited only by {}", joined(own)),
                };
                violations.add(dimension, cause);
            } else if !(1..=MAX_NAMES).contains(&names.len()) {
                violations.add(dimension, format!("must name 1 to {MAX_NAMES}, or be left out"));
            }
            for name in names {
                if let Err(cause) = check_name(dimension, name) {
                    violations.add(dimension, format!("`{}` {cause}", excerpt(name, 80)));
                }
            }
        }
        violations.finish()
    }

    /// Such as `environments dev, qa; sets billing`, or nothing.
    pub fn limits(&self) -> String {
        let each = Dimension::ALL.into_iter().filter_map(|dimension| {
            Some(format!("{dimension} {}", joined(self.names(dimension).as_ref()?)))
        });
        Vec::from_iter(each).join("; ")
    }

    /// Reads `config.read,config.write:environments=dev,qa:sets=billing`.
    pub fn parse_each(text: &str) -> Result<Vec<Self>, String> {
        let (permissions, limits) = text.split_once(':').unwrap_or((text, ""));
        let mut named: Vec<(&str, String)> = Vec::new();
        for part in limits.split(':').filter(|_| !limits.is_empty()) {
            match (part.split_once('='), named.last_mut()) {
                (Some((dimension, names)), _) => named.push((dimension.trim(), names.to_owned())),
                // A registry's port.
                (None, Some((_, names))) => *names = format!("{names}:{part}"),
                (None, None) => return Err(format!("expected such as sets=a,b, not `{part}`")),
            }
        }
        let mut limited = Self::from(Permission::TenantAdmin);
        for (dimension, names) in named {
            let list = match dimension {
                "environments" | "environment" | "env" => &mut limited.environments,
                "sets" | "set" => &mut limited.sets,
                "accounts" | "account" => &mut limited.accounts,
                "repositories" | "repository" => &mut limited.repositories,
                other => {
                    return Err(format!("`{other}` is not one of: {}", joined(Dimension::ALL)));
                }
            };
            list.get_or_insert_default().extend(names.split(',').map(|name| name.trim().into()));
        }
        let grant = |name: &str| {
            Ok(Self { permission: Permission::from_str(name.trim())?, ..limited.clone() })
        };
        permissions.split(',').map(grant).collect()
    }
}

fn check_name(dimension: Dimension, name: &str) -> Result<(), &'static str> {
    let takes_patterns = matches!(dimension, Dimension::Sets | Dimension::Repositories);
    let stem = name.strip_suffix('*').filter(|_| takes_patterns).unwrap_or(name);
    Err(match dimension {
        Dimension::Environments if !is_slug(name) => "is not an environment's name",
        _ if stem.contains('*') && takes_patterns => "can have a `*` only at its end",
        _ if stem.contains('*') => "cannot have a `*`",
        Dimension::Repositories if stem == name && has_tag_or_digest(name) => {
            "must be a repository, without a tag or a digest"
        }
        _ if stem.is_empty() => "names nothing; to allow all, leave the list out",
        _ if name.len() > MAX_NAME_BYTES => "is too long",
        _ if name.trim() != name || name.contains(char::is_control) => "has stray characters",
        _ => return Ok(()),
    })
}

fn has_tag_or_digest(repository: &str) -> bool {
    repository.rsplit('/').next().is_some_and(|last| last.contains([':', '@']))
}

impl fmt::Display for Grant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_limited() {
            true => write!(formatter, "{} ({})", self.permission, self.limits()),
            false => self.permission.fmt(formatter),
        }
    }
}

/// What a grant knows a config set by.
#[derive(Clone, Copy)]
pub struct SetName<'a> {
    pub id: &'a str,
    pub lower_case: &'a str,
}

/// All that one caller holds. None of them is covered by another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Grants(Vec<Grant>);

impl Grants {
    pub fn of<'a>(
        roles: impl IntoIterator<Item = &'a Role>,
        grants: impl IntoIterator<Item = &'a Grant>,
    ) -> Self {
        let of_roles = roles.into_iter().flat_map(|role| role.permissions()).map(Grant::from);
        let in_lower_case = |grant: &Grant| Grant {
            sets: grant.sets.as_ref().map(|sets| sets.iter().map(|it| it.to_lowercase()).collect()),
            ..grant.clone()
        };
        let mut kept: Vec<Grant> = Vec::new();
        for grant in BTreeSet::from_iter(of_roles.chain(grants.into_iter().map(in_lower_case))) {
            if !kept.iter().any(|own| own.covers(&grant)) {
                kept.retain(|own| !grant.covers(own));
                kept.push(grant);
            }
        }
        Self(kept)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Grant> {
        self.0.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it is held at all, however limited.
    pub fn has(&self, permission: Permission) -> bool {
        self.iter().any(|grant| grant.permission == permission)
    }

    pub fn reach(&self, permission: Permission) -> Reach {
        let own = self.iter().filter(|grant| grant.permission == permission);
        Reach { permission, grants: own.cloned().collect() }
    }

    /// Nobody can give what they do not hold.
    pub fn check_may_give(&self, wanted: &Self) -> Result<()> {
        match wanted.iter().find(|wanted| !self.iter().any(|own| own.covers(wanted))) {
            None => Ok(()),
            Some(beyond) => Err(Error::Forbidden(Violations::of(
                "grants",
                format!("this credential does not hold {beyond}, so it cannot give it"),
            ))),
        }
    }
}

/// How far one permission reaches for one caller.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    permission: Permission,
    grants: Vec<Grant>,
}

impl Reach {
    pub fn whole(permission: Permission) -> Self {
        Self { permission, grants: vec![permission.into()] }
    }

    pub fn is_whole(&self) -> bool {
        self.grants.iter().any(|grant| !grant.is_limited())
    }

    pub fn is_empty(&self) -> bool {
        self.grants.is_empty()
    }

    pub fn accounts(&self) -> Allowed {
        Allowed::union(self.grants.iter().map(|grant| grant.allowed(Dimension::Accounts)))
    }

    pub fn repositories(&self) -> Allowed {
        Allowed::union(self.grants.iter().map(|grant| grant.allowed(Dimension::Repositories)))
    }

    /// Where it holds for any set.
    pub fn environments(&self) -> Allowed {
        Allowed::union(self.grants.iter().map(|grant| grant.allowed(Dimension::Environments)))
    }

    /// Where it holds for one set.
    pub fn environments_of(&self, set: SetName<'_>) -> Allowed {
        let own = self.grants.iter().filter(|grant| grant.includes_set(set));
        Allowed::union(own.map(|grant| grant.allowed(Dimension::Environments)))
    }

    /// Where it holds for every set.
    pub fn environments_of_all_sets(&self) -> Allowed {
        let own = self.grants.iter().filter(|grant| grant.sets.is_none());
        Allowed::union(own.map(|grant| grant.allowed(Dimension::Environments)))
    }

    pub fn is_limited_by(&self, dimension: Dimension) -> bool {
        self.grants.iter().any(|grant| grant.names(dimension).is_some())
    }

    /// `None` stands for all of the set's environments. It allocates nothing, for readers' sake.
    pub fn includes(&self, set: SetName<'_>, environment: Option<&str>) -> bool {
        self.grants.iter().filter(|grant| grant.includes_set(set)).any(|grant| {
            let own = grant.environments.as_ref();
            own.is_none_or(|own| environment.is_some_and(|name| own.contains(name)))
        })
    }

    /// Such as `environments dev, and for sets billing`.
    pub fn limits(&self) -> String {
        Vec::from_iter(self.grants.iter().map(Grant::limits)).join(", and for ")
    }

    /// The refusal of something beyond it. It names only the caller's own limits, so it is the
    /// same whether or not that thing exists.
    pub fn refusal(&self) -> Error {
        let cause = match self.is_empty() {
            true => "this credential does not have this permission".to_owned(),
            false => format!("this credential has it only for {}", self.limits()),
        };
        Error::Forbidden(Violations::of(self.permission, cause))
    }

    pub fn require(&self, is_within: bool) -> Result<()> {
        if is_within { Ok(()) } else { Err(self.refusal()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grants(texts: &[&str]) -> Grants {
        let all = Vec::from_iter(texts.iter().flat_map(|text| Grant::parse_each(text).unwrap()));
        Grants::of([], &all)
    }

    fn set(name: &str) -> SetName<'_> {
        SetName { id: "cs-1", lower_case: name }
    }

    #[test]
    fn two_grants_do_not_lend_each_other_their_limits() {
        let held = grants(&["config.read:env=dev:sets=Billing", "config.read:env=prod:sets=web*"]);
        let reach = held.reach(Permission::ConfigRead);
        assert!(reach.includes(set("billing"), Some("dev")));
        assert!(reach.includes(set("web-shop"), Some("prod")));
        assert!(!reach.includes(set("billing"), Some("prod")));
        assert!(!reach.includes(set("billing"), None));
    }

    #[test]
    fn a_pattern_is_not_matched_against_ids() {
        let reach = grants(&["config.read:sets=c*"]).reach(Permission::ConfigRead);
        assert!(!reach.includes(set("billing"), None));
    }

    #[test]
    fn a_limited_grant_reaches_only_the_kinds_of_thing_that_it_names() {
        let held = grants(&["audit.read:accounts=1"]);
        let reach = held.reach(Permission::AuditRead);
        assert!(reach.repositories().is_none() && reach.environments_of(set("a")).is_none());
        held.check_may_give(&grants(&["audit.read:accounts=1:env=dev"])).unwrap_err();
        held.check_may_give(&grants(&["audit.read:accounts=1"])).unwrap();
    }

    #[test]
    fn a_repository_keeps_its_registrys_port() {
        let read = Grant::parse_each("images.read:repositories=localhost:5000/a,b").unwrap();
        assert_eq!(read[0].limits(), "repositories b, localhost:5000/a");
    }
}
