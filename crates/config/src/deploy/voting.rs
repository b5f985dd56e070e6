//! Whether a vote may be cast, and what it asks for. Pure.

use scanplane_platform::prelude::*;

use super::machine::{Participant, is_same};
use super::model::{Ballot, Deployment, Strategy, Vote};
use crate::model::{Canary, check_note};
use crate::policy::{self, Approvals, Approver, ApproverRule};

impl Ballot {
    pub(super) fn check(&self, may_set_terms: bool) -> Result<(), Violations> {
        let mut violations = Violations::default();
        check_note(&mut violations, "note", self.note.as_deref());
        violations.absorb(policy::check_time("not_before", self.not_before));
        violations.absorb(self.canary.iter().try_for_each(Canary::check));
        if !may_set_terms && (self.not_before.is_some() || self.canary.is_some()) {
            violations.add("body", "`not_before` and `canary` go with approving what still waits");
        }
        violations.finish()
    }
}

impl Participant {
    /// A delegate's vote is two people's, and neither may vote again or be an author.
    fn names(&self) -> impl Iterator<Item = &String> {
        [&self.subject].into_iter().chain(&self.delegate)
    }

    pub(super) fn vote(&self, ballot: &Ballot, approves: bool, at: Timestamp) -> Vote {
        let Self { subject, roles, identity, delegate } = self.clone();
        Vote { subject, approves, note: ballot.note.clone(), at, roles, identity, delegate }
    }
}

impl Vote {
    fn approver(&self) -> Approver<'_> {
        Approver { roles: &self.roles, identity: &self.identity }
    }
}

impl Deployment {
    fn approvers(&self) -> Vec<Approver<'_>> {
        self.votes.iter().filter(|vote| vote.approves).map(Vote::approver).collect()
    }

    /// How many more people must approve, at least.
    pub(super) fn approvals_missing(&self, approvals: &Approvals) -> usize {
        approvals.missing(&self.approvers(), &self.requested_by.identity)
    }

    /// The rules whose approvers it still waits for.
    pub fn unmet_rules(&self) -> impl Iterator<Item = &ApproverRule> {
        let approvals = &self.policy_eval.obligations.approvals;
        approvals.unmet(&self.approvers(), &self.requested_by.identity)
    }

    pub(super) fn check_is_no_author(&self, voter: &Participant) -> Result<()> {
        let is_author = |name: &&String| self.authors.iter().any(|author| is_same(author, name));
        voter.names().find(is_author).map_or(Ok(()), |name| {
            let reason = "is an author of this change, so someone else must approve it";
            Err(Error::denied("sod_violation", name, reason))
        })
    }

    /// Whether this is a repeat. Voting once for oneself and once for another is refused.
    pub(super) fn has_vote_of(&self, voter: &Participant, approves: bool) -> Result<bool> {
        for vote in self.votes.iter().filter(|vote| vote.approves == approves) {
            let is_behind_it = |name: &&String| {
                [&vote.subject].into_iter().chain(&vote.delegate).any(|own| is_same(own, name))
            };
            if is_same(&vote.subject, &voter.subject) {
                return Ok(true);
            } else if let Some(name) = voter.names().find(is_behind_it) {
                return Err(Error::denied("sod_violation", name, "has had a part in another vote"));
            }
        }
        Ok(false)
    }

    pub(super) fn check_counts(&self, vote: &Vote, approvals: &Approvals) -> Result<()> {
        let requester = &self.requested_by.identity;
        let checked = match self.requested_by.break_glass {
            Some(_) => approvals.check_reviewer(vote.approver(), requester),
            None => approvals.check_counts(vote.approver(), &self.approvers(), requester),
        };
        checked.map_err(|violations| Error::Denied { code: "not_an_approver", violations })
    }

    /// An approver can only put it off, or narrow who gets it first.
    pub(super) fn accept_terms(&mut self, ballot: &Ballot) -> Result<()> {
        if ballot.canary.is_some() && ballot.canary != self.canary {
            if self.strategy != Strategy::Direct {
                bail_invalid!("canary", "this deployment already says who gets it first");
            }
            (self.strategy, self.canary) = (Strategy::Canary, ballot.canary.clone());
        }
        self.not_before = self.not_before.max(ballot.not_before);
        Ok(())
    }
}
