//! Whose approvals count. Pure.

use scanplane_access::{Principal, Role};
use scanplane_core::input::joined;
use scanplane_platform::prelude::*;

use crate::model::RuleRequirements;

/// What was known of someone when they asked or voted. A later change of groups does not alter it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct IdentityFacts {
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub groups: BTreeSet<String>,
    /// The identity provider that vouched for them, if one did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub issuer: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub mfa: bool,
}

impl IdentityFacts {
    pub fn of(caller: &Principal) -> Self {
        let issuer = caller.actor.credential.issuer().map(str::to_owned);
        Self { groups: caller.groups.clone(), issuer, mfa: caller.used_mfa }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Approver<'a> {
    pub roles: &'a [Role],
    pub identity: &'a IdentityFacts,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Approvals {
    /// From different people, none of them an author.
    pub required: u32,
    /// The rules that also say who they must be. Each must be met.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub approvers: Vec<ApproverRule>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ApproverRule {
    /// The policy's name.
    pub source: String,
    pub demands: RuleRequirements,
}

impl ApproverRule {
    /// What it asks of every approver, whichever rule they count for.
    fn check_identity(&self, identity: &IdentityFacts) -> Result<(), String> {
        let RuleRequirements { issuers, require_mfa, .. } = &self.demands;
        if !issuers.is_empty() && identity.issuer.as_ref().is_none_or(|it| !issuers.contains(it)) {
            Err(format!("approvers must have signed in through {}", joined(issuers)))
        } else if *require_mfa && !identity.mfa {
            Err("approvers must have signed in with a second factor".to_owned())
        } else {
            Ok(())
        }
    }

    /// Where the rule names groups, the others are ignored: most companies have one that everyone is in.
    fn groups_of<'a>(&self, identity: &'a IdentityFacts) -> BTreeSet<&'a String> {
        let named = &self.demands.approver_groups;
        identity.groups.iter().filter(|own| named.is_empty() || named.contains(*own)).collect()
    }

    /// Whether each approval that is still needed can come from another of the named groups.
    fn has_groups_left(&self, taken: usize, given: usize) -> bool {
        let RuleRequirements { approvals, approver_groups: named, .. } = &self.demands;
        named.is_empty() || named.len() - taken >= (*approvals as usize).saturating_sub(given)
    }

    /// Whether the requester's own groups leave enough others.
    pub(crate) fn can_be_met(&self, requester: &IdentityFacts) -> bool {
        !self.demands.separate_groups || self.has_groups_left(self.groups_of(requester).len(), 0)
    }

    fn counted<'a>(&self, votes: &[Approver<'a>], requester: &IdentityFacts) -> Vec<Approver<'a>> {
        let RuleRequirements { approver_groups, separate_groups, .. } = &self.demands;
        let (mut taken, mut counted) = (self.groups_of(requester), Vec::new());
        for vote in votes {
            let groups = self.groups_of(vote.identity);
            let is_member = !groups.is_empty() || (approver_groups.is_empty() && !separate_groups);
            // Someone who is in several must not use up the groups that later approvers need.
            let is_apart = taken.is_disjoint(&groups)
                && self.has_groups_left(taken.len() + groups.len(), counted.len() + 1);
            if is_member && (!separate_groups || is_apart) {
                taken.extend(groups);
                counted.push(*vote);
            }
        }
        counted
    }

    /// How many more people must approve, at least.
    fn shortfall(&self, votes: &[Approver<'_>], requester: &IdentityFacts) -> usize {
        let mut counted = self.counted(votes, requester);
        let too_few = (self.demands.approvals as usize).saturating_sub(counted.len());
        // An admin can stand in for any role, and so is used last.
        counted.sort_by_key(|vote| vote.roles.contains(&Role::Admin));
        let mut is_unfilled = |needed: &&Role| {
            let holds = |vote: &Approver<'_>| vote.roles.iter().any(|role| role.includes(**needed));
            counted.iter().position(holds).map(|position| counted.remove(position)).is_none()
        };
        let mut roles = Vec::from_iter(&self.demands.required_roles);
        roles.sort_by_key(|role| std::cmp::Reverse(role.permissions().count()));
        too_few.max(roles.into_iter().filter(&mut is_unfilled).count())
    }

    fn refusal(&self) -> Violations {
        let needed = self.demands.approvals_in_words();
        Violations::of(&self.source, format!("yours would not count: it takes {needed}"))
    }
}

impl Approvals {
    fn check_identity(&self, identity: &IdentityFacts) -> Result<(), Violations> {
        self.approvers.iter().try_for_each(|rule| {
            rule.check_identity(identity).map_err(|cause| Violations::of(&rule.source, cause))
        })
    }

    /// That of each rule, and last that of the plain count, unless a rule already asks for as many.
    fn shortfalls(&self, votes: &[Approver<'_>], requester: &IdentityFacts) -> Vec<usize> {
        let mut votes = votes.to_vec();
        votes.retain(|vote| self.check_identity(vote.identity).is_ok());
        let is_implied = self.approvers.iter().any(|rule| rule.demands.approvals >= self.required);
        let plain = (!is_implied).then(|| (self.required as usize).saturating_sub(votes.len()));
        self.approvers.iter().map(|rule| rule.shortfall(&votes, requester)).chain(plain).collect()
    }

    /// How many more people must approve, at least.
    pub(crate) fn missing(&self, votes: &[Approver<'_>], requester: &IdentityFacts) -> usize {
        self.shortfalls(votes, requester).into_iter().max().unwrap_or(0)
    }

    pub(crate) fn unmet(
        &self,
        votes: &[Approver<'_>],
        requester: &IdentityFacts,
    ) -> impl Iterator<Item = &ApproverRule> + use<'_> {
        let rules = self.approvers.iter().zip(self.shortfalls(votes, requester));
        rules.filter(|(_, shortfall)| *shortfall > 0).map(|(rule, _)| rule)
    }

    /// Refuses an approval that would bring the deployment no nearer, so that nobody believes it has.
    pub(crate) fn check_counts(
        &self,
        new: Approver<'_>,
        earlier: &[Approver<'_>],
        requester: &IdentityFacts,
    ) -> Result<(), Violations> {
        self.check_identity(new.identity)?;
        let after = self.shortfalls(&[earlier, &[new]].concat(), requester);
        let is_useless = after == self.shortfalls(earlier, requester);
        let unmet = self.unmet(earlier, requester).next().filter(|_| is_useless);
        unmet.map_or(Ok(()), |rule| Err(rule.refusal()))
    }

    /// Of a break-glass deployment, which takes one of the people who could have approved it.
    pub(crate) fn check_reviewer(
        &self,
        reviewer: Approver<'_>,
        requester: &IdentityFacts,
    ) -> Result<(), Violations> {
        self.check_identity(reviewer.identity)?;
        let counts = |rule: &ApproverRule| !rule.counted(&[reviewer], requester).is_empty();
        let first = self.approvers.first().filter(|_| !self.approvers.iter().any(counts));
        first.map_or(Ok(()), |rule| Err(rule.refusal()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn member_of(groups: &[&str]) -> IdentityFacts {
        IdentityFacts {
            groups: groups.iter().map(|it| it.to_string()).collect(),
            ..Default::default()
        }
    }

    /// For a requester in `dev`.
    fn missing(demands: Value, votes: &[(Role, &[&str])]) -> usize {
        let demands: RuleRequirements = serde_json::from_value(demands).unwrap();
        let required = demands.approvals;
        let approvals =
            Approvals { required, approvers: vec![ApproverRule { source: "r".into(), demands }] };
        let votes = Vec::from_iter(votes.iter().map(|(role, groups)| ([*role], member_of(groups))));
        let votes =
            Vec::from_iter(votes.iter().map(|(roles, identity)| Approver { roles, identity }));
        approvals.missing(&votes, &member_of(&["dev", "staff"]))
    }

    #[test]
    fn one_admin_cannot_fill_two_roles() {
        let both = json!({"approvals": 2, "required_roles": ["approver", "admin"]});
        let (admin, approver) = ((Role::Admin, &[][..]), (Role::Approver, &[][..]));
        assert_eq!(missing(both.clone(), &[admin]), 1);
        assert_eq!(missing(both.clone(), &[approver, approver]), 1);
        assert_eq!(missing(both.clone(), &[admin, approver]), 0);
        assert_eq!(missing(both, &[admin, admin]), 0);
    }

    #[test]
    fn separate_groups_are_judged_among_those_that_the_rule_names() {
        let rule = json!({"approvals": 2, "approver_groups": ["dev", "sre", "security"], "separate_groups": true});
        let of = |group: &'static [&'static str]| (Role::Approver, group);
        assert_eq!(missing(rule.clone(), &[of(&["dev", "staff"]), of(&["staff"])]), 2);
        assert_eq!(missing(rule.clone(), &[of(&["sre", "staff"]), of(&["sre"])]), 1);
        assert_eq!(missing(rule.clone(), &[of(&["sre", "staff"]), of(&["security", "staff"])]), 0);
        assert_eq!(missing(rule, &[of(&["sre", "security"]), of(&["sre"]), of(&["security"])]), 0);
    }
}
