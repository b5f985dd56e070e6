//! What a key or an identity mapping gives, and the rules that both follow.

use scanplane_platform::prelude::*;

use crate::{Grant, Grants, Role};

const MAX_GRANTS: usize = 50;
const MAX_SUPPORT_HOURS: i64 = 8;

pub(crate) struct Entitlement<'a> {
    pub roles: &'a BTreeSet<Role>,
    pub grants: &'a [Grant],
    pub ticket: Option<&'a str>,
    pub expires_at: Option<Timestamp>,
}

impl Entitlement<'_> {
    pub fn check(&self, violations: &mut Violations, now: Timestamp) {
        if self.roles.is_empty() && self.grants.is_empty() {
            let roles = "viewer, editor, approver, admin, auditor and support";
            violations.add("roles", format!("must name at least one of {roles}, or give `grants`"));
        }
        if self.grants.len() > MAX_GRANTS {
            violations.add("grants", format!("can be at most {MAX_GRANTS}"));
        }
        for (index, grant) in self.grants.iter().enumerate().take(MAX_GRANTS) {
            violations.absorb(grant.check().map_err(|own| own.under(format!("grants[{index}]"))));
            // Whoever writes both believes that the grant narrows the role.
            let wider = self.roles.iter().find(|role| role.has(grant.permission));
            if let Some(role) = wider.filter(|_| grant.is_limited()) {
                let name = grant.permission;
                let cause = format!("limits nothing, as the role `{role}` has all of `{name}`");
                violations.add(format_args!("grants[{index}]"), cause);
            }
        }
        if self.expires_at.is_some_and(|expiry| expiry <= now) {
            violations.add("expires_at", "must be in the future");
        }
        self.ticket.iter().for_each(|ticket| violations.check_name("ticket", ticket));
        if self.roles.contains(&Role::Support) {
            self.check_time_box(violations, now);
        }
    }

    fn check_time_box(&self, violations: &mut Violations, now: Timestamp) {
        if self.ticket.is_none() {
            violations.add("ticket", "is needed for the role `support`");
        }
        if !ends_within(self.expires_at, now, SignedDuration::from_hours(MAX_SUPPORT_HOURS)) {
            let cause = format!("must be within {MAX_SUPPORT_HOURS} hours for the role `support`");
            violations.add("expires_at", cause);
        }
    }

    pub fn effective(&self) -> Grants {
        Grants::of(self.roles, self.grants)
    }
}

/// A caller works its expiry out by its own clock, which may run a minute ahead.
pub fn ends_within(expiry: Option<Timestamp>, now: Timestamp, longest: SignedDuration) -> bool {
    expiry.is_some_and(|end| end.duration_since(now) <= longest + SignedDuration::from_mins(1))
}
