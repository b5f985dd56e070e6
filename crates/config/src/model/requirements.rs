//! What a rule can demand of a deployment.

use scanplane_access::Role;
use scanplane_core::input::joined;
use scanplane_core::wording::count;
use scanplane_platform::prelude::*;

const MAX_APPROVALS: u32 = 10;
const MAX_NAMES: usize = 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename = "Demands", default, deny_unknown_fields)]
pub struct RuleRequirements {
    pub approvals: u32,
    pub require_canary: bool,
    /// Only members of these groups count.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub approver_groups: BTreeSet<String>,
    /// Each of these roles must be held by another of the approvers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub required_roles: Vec<Role>,
    /// No approver may share a group with the requester, or with another approver.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub separate_groups: bool,
    /// The identity providers that approvers must come from. An API key is from none.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub issuers: BTreeSet<String>,
    /// Those that the requester may also come from, such as a pipeline's.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub requester_issuers: BTreeSet<String>,
    /// Approvers must have signed in with a second factor.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub require_mfa: bool,
}

impl RuleRequirements {
    pub(crate) fn plain(approvals: u32, require_canary: bool) -> Self {
        Self { approvals, require_canary, ..Self::default() }
    }

    /// Whether it matters who the approvers are.
    pub(crate) fn names_approvers(&self) -> bool {
        *self != Self::plain(self.approvals, self.require_canary)
    }

    /// Such as `2 approvals from sre; with a second factor`.
    pub fn approvals_in_words(&self) -> String {
        let parts = [
            Some(count(self.approvals.max(1) as usize, "approval", "approvals")),
            (!self.approver_groups.is_empty())
                .then(|| format!(" from {}", joined(&self.approver_groups))),
            self.separate_groups
                .then(|| "; no two from one group, and none from the requester's".into()),
            (!self.required_roles.is_empty())
                .then(|| format!("; with the roles {}", joined(&self.required_roles))),
            (!self.issuers.is_empty())
                .then(|| format!("; signed in through {}", joined(&self.issuers))),
            self.require_mfa.then(|| "; with a second factor".into()),
        ];
        parts.into_iter().flatten().collect()
    }

    pub(crate) fn check(&self) -> Result<(), Violations> {
        let mut violations = Violations::default();
        violations.check_range("approvals", self.approvals, 0..=MAX_APPROVALS);
        let needed = self.required_roles.len().max(self.names_approvers().into());
        if (self.approvals as usize) < needed {
            violations.add("approvals", format!("must be at least {needed}, for such approvers"));
        }
        if self.issuers.is_empty() && !self.requester_issuers.is_empty() {
            violations.add("requester_issuers", "go with `issuers`");
        }
        for (field, names) in [
            ("approver_groups", &self.approver_groups),
            ("issuers", &self.issuers),
            ("requester_issuers", &self.requester_issuers),
        ] {
            names.iter().for_each(|name| violations.check_name(field, name));
            if names.len() > MAX_NAMES {
                violations.add(field, format!("can be at most {MAX_NAMES}"));
            }
        }
        let groups = self.approver_groups.len();
        if self.separate_groups && (1..self.approvals as usize).contains(&groups) {
            violations.add("approver_groups", "must be as many as `approvals`, to be separate");
        }
        violations.finish().map_err(|violations| violations.under("obligations"))
    }
}
