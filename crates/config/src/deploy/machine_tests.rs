//! The state machine under random acts and random rulings, held to what users are promised.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};
use proptest::prelude::*;
use proptest::test_runner::{Config as Cases, TestRunner};
use serde_json::json;

use super::machine::{
    DeploymentAction, Halt, Participant, PolicyRuling, SideEffect, StepInput, StepResult, step,
};
use super::{ApprovalStatus, Ballot, Deployment, DeploymentStatus, Strategy as Rollout};
use crate::model::{Canary, EnvironmentState, NewSet, RuleEffect, SetRecord, SetStatus};
use crate::policy::PolicyDecision;

const PEOPLE: [&str; 4] = ["author", "AUTHOR ", "first", "second"];
const HOUR: SignedDuration = SignedDuration::from_hours(1);

/// What policy would say if it were asked during this move.
#[derive(Clone, Debug)]
struct Terms {
    denies: bool,
    approvals: u32,
    requires_canary: bool,
    is_frozen: bool,
}

#[derive(Clone, Debug)]
enum Move {
    Request { snapshot: u32, rollout: Rollout, breaks_glass: bool },
    Vote { by: usize, approves: bool },
    Cancel,
    Promote,
    Revert,
    WaitAndRelease,
    ToggleArchive,
}

fn moves() -> impl Strategy<Value = Vec<(Move, usize, Terms)>> {
    let rollouts =
        prop::sample::select(&[Rollout::Direct, Rollout::Canary, Rollout::BlueGreen][..]);
    let request = (1..5u32, rollouts, prop::bool::weighted(0.1)).prop_map(
        |(snapshot, rollout, breaks_glass)| Move::Request {
            snapshot,
            rollout: if breaks_glass { Rollout::Direct } else { rollout },
            breaks_glass,
        },
    );
    let vote = (0..PEOPLE.len(), prop::bool::weighted(0.85))
        .prop_map(|(by, approves)| Move::Vote { by, approves });
    let one = prop_oneof![
        8 => request, 10 => vote, 2 => Just(Move::Cancel), 6 => Just(Move::Promote),
        4 => Just(Move::Revert), 4 => Just(Move::WaitAndRelease), 1 => Just(Move::ToggleArchive),
    ];
    let seldom = prop::bool::weighted;
    let terms = (seldom(0.1), prop::sample::select(&[0, 0, 1, 2][..]), seldom(0.2), seldom(0.2))
        .prop_map(|(denies, approvals, requires_canary, is_frozen)| Terms {
            denies,
            approvals,
            requires_canary,
            is_frozen,
        });
    prop::collection::vec((one, 0..3usize, terms), 1..40)
}

/// One environment of one set, and every deployment that has been asked for there.
struct Model {
    set: SetRecord,
    deployments: Vec<Deployment>,
    now: Timestamp,
}

impl Model {
    fn new() -> Self {
        let (id, now) = ("cs-a".parse().unwrap(), Timestamp::UNIX_EPOCH);
        Self {
            set: SetRecord::new(id, &Default::default(), NewSet::default(), now),
            deployments: Vec::new(),
            now,
        }
    }

    fn live(&self) -> EnvironmentState {
        self.set.view.environments.values().next().cloned().unwrap_or_default()
    }

    /// Break-glass passes over all but a denial.
    fn decision(&self, terms: &Terms, breaks_glass: bool) -> PolicyDecision {
        let obligations = json!({
            "approvals": {"required": if breaks_glass { 0 } else { terms.approvals }},
            "require_canary": terms.requires_canary && !breaks_glass,
            "schedule_after": (terms.is_frozen && !breaks_glass).then(|| self.now + HOUR),
        });
        let decision = json!({
            "effect": if terms.denies { "deny" } else { "allow" }, "code": terms.denies.then_some("policy_denied"),
            "obligations": obligations, "explanation": [], "risk": {"score": 0, "findings": []},
            "change": {"breaking": 0, "additive": 0, "neutral": 0},
        });
        serde_json::from_value(decision).unwrap()
    }

    fn blank(
        &self,
        snapshot: u32,
        rollout: Rollout,
        breaks_glass: bool,
        terms: &Terms,
    ) -> Deployment {
        let requester = json!({"subject": PEOPLE[0], "roles": [], "break_glass": breaks_glass.then_some("outage")});
        let deployment = json!({
            "id": format!("dp-{}", self.deployments.len()), "tenant_id": "default", "config_set_id": "cs-a", "set_name": "a",
            "environment": "prod", "snapshot_id": format!("sn-a-{snapshot:08}"), "version": format!("v{snapshot}.0.0"),
            "hash": crate::content::Hash::of(&[snapshot as u8]), "status": "awaiting_approval", "operation": "config.publish",
            "strategy": rollout, "canary": (rollout == Rollout::Canary).then(|| json!({"percent": 1})), "is_promoted": false,
            "affected_services": 0, "policy_eval": self.decision(terms, breaks_glass), "votes": [], "authors": [PEOPLE[0]],
            "requested_by": requester, "started_at": self.now,
        });
        serde_json::from_value(deployment).unwrap()
    }

    fn run(
        &self,
        deployment: &Deployment,
        act: &DeploymentAction,
        subject: &str,
        terms: &Terms,
    ) -> Option<StepResult> {
        let by = &Participant { subject: subject.to_owned(), ..Participant::default() };
        let input = StepInput { set: &self.set, deployment, act, by, now: self.now };
        let Err(Halt::NeedsRuling(snapshot)) = step(&input, None) else {
            return step(&input, None).ok();
        };
        let ruling = PolicyRuling {
            decision: self.decision(terms, deployment.requested_by.break_glass.is_some()),
            canary: Some(Canary { percent: 50, ..Canary::default() }),
            is_live_already: self.set.live(&deployment.environment) == Some(&snapshot),
        };
        step(&input, Some(&ruling)).ok()
    }

    fn store(&mut self, next: &StepResult) {
        self.set.view.environments.insert(next.deployment.environment.clone(), next.live.clone());
        match self.deployments.iter_mut().find(|own| own.id == next.deployment.id) {
            Some(own) => *own = next.deployment.clone(),
            None => self.deployments.push(next.deployment.clone()),
        }
    }

    /// `back` counts from the newest deployment.
    fn play(&mut self, (one, back, terms): &(Move, usize, Terms)) {
        let chosen = self.deployments.iter().rev().nth(*back).or(self.deployments.last()).cloned();
        let (before, act, subject) = match (one, chosen) {
            (Move::ToggleArchive, _) => {
                let is_active = self.set.check_active().is_ok();
                self.set.view.status =
                    if is_active { SetStatus::Archived } else { SetStatus::Active };
                return;
            }
            // A request is refused before the machine sees it.
            (Move::Request { .. }, _) if terms.denies || self.set.check_active().is_err() => return,
            (&Move::Request { snapshot, rollout, breaks_glass }, _) => (
                self.blank(snapshot, rollout, breaks_glass, terms),
                DeploymentAction::Request,
                PEOPLE[0],
            ),
            (_, None) => return,
            (&Move::Vote { by, approves: true }, Some(own)) => {
                (own, DeploymentAction::Approve(Ballot::default()), PEOPLE[by])
            }
            (&Move::Vote { by, .. }, Some(own)) => {
                (own, DeploymentAction::Reject(Ballot::default()), PEOPLE[by])
            }
            (Move::Cancel, Some(own)) => (own, DeploymentAction::Cancel, PEOPLE[0]),
            (Move::Promote, Some(own)) => (own, DeploymentAction::Promote, PEOPLE[0]),
            (Move::Revert, Some(own)) => (own, DeploymentAction::Revert, PEOPLE[0]),
            (Move::WaitAndRelease, Some(own)) => {
                self.now += HOUR;
                (own, DeploymentAction::Release, "system")
            }
        };
        let Some(next) = self.run(&before, &act, subject, terms) else { return };
        self.check_transition(&before, &act, terms, &next);
        self.store(&next);
        for effect in &next.effects {
            if let SideEffect::Supersede(id) = effect {
                let other = self.deployments.iter().find(|own| own.id == *id).unwrap();
                assert!(other.status.is_open(), "only an open deployment is superseded");
                self.store(&self.run(other, &DeploymentAction::Supersede, subject, terms).unwrap());
            }
        }
        if !matches!(act, DeploymentAction::Request) {
            let again = self.run(&next.deployment, &act, subject, terms);
            assert!(again.is_none_or(|again| again.effects.is_empty()), "a repeat does nothing");
        }
        self.check_state();
    }

    fn check_transition(
        &self,
        before: &Deployment,
        act: &DeploymentAction,
        terms: &Terms,
        next: &StepResult,
    ) {
        let (after, old, new) = (&next.deployment, self.live(), &next.live);
        if next.effects.is_empty() {
            assert_eq!((json!(before), &old), (json!(after), new), "every change is reported");
        }
        let is_revert = (before.status, after.status)
            == (DeploymentStatus::Succeeded, DeploymentStatus::Reverted);
        assert!(
            before.status.is_open() || before.status == after.status || is_revert,
            "an end is final"
        );

        let is_published =
            next.effects.iter().any(|effect| matches!(effect, SideEffect::Publish(_)));
        assert!(
            is_published || old.current == new.current,
            "a change to what is live is published"
        );
        if is_published || (new.next.is_some() && new.next != old.next) {
            assert!(
                !terms.denies && self.set.check_active().is_ok(),
                "nothing goes out that is denied now"
            );
            assert!(after.policy_eval.effect != RuleEffect::Deny);
            if !is_revert && after.requested_by.break_glass.is_none() {
                let approvers =
                    after.votes.iter().filter(|vote| vote.approves).map(|vote| &*vote.subject);
                let others =
                    BTreeSet::from_iter(approvers.filter(|name| PEOPLE[2..].contains(name)));
                assert!(
                    others.len() >= terms.approvals as usize,
                    "it has the approvals that it needs now"
                );
                assert!(!terms.is_frozen, "nothing goes out in a freeze");
                let is_no_change =
                    old.current.as_ref().is_some_and(|pin| pin.snapshot_id == after.snapshot_id);
                assert!(
                    !(is_published && terms.requires_canary) || after.is_promoted || is_no_change,
                    "a canary comes first"
                );
            }
        }
        let snapshot = |live: &EnvironmentState| live.current.clone().map(|pin| pin.snapshot_id);
        assert!(
            snapshot(new) >= snapshot(&old) || matches!(act, DeploymentAction::Revert),
            "only a revert goes back"
        );
    }

    fn check_state(&self) {
        let live = self.live();
        let staged = live.next.as_ref().map(|pin| &pin.deployment_id);
        assert!(live.canary.is_none() || staged.is_some(), "a canary has something to get");
        for Deployment { id, status, scheduled_for, approval_status, requested_by, .. } in
            &self.deployments
        {
            assert!(
                *status != DeploymentStatus::Staged || staged == Some(id),
                "what says it is staged is"
            );
            assert!(
                status.is_open() || staged != Some(id),
                "what has ended is served to no canary"
            );
            assert_eq!(
                scheduled_for.is_some(),
                *status == DeploymentStatus::Scheduled,
                "a wait has an end"
            );
            let is_in_inbox = *approval_status == Some(ApprovalStatus::Pending);
            assert!(
                is_in_inbox == (*status == DeploymentStatus::AwaitingApproval)
                    || requested_by.break_glass.is_some()
            );
        }
    }
}

#[test]
fn no_history_of_deployments_breaks_a_promise() {
    let reached = std::cell::RefCell::new(BTreeSet::new());
    let mut runner =
        TestRunner::new(Cases { cases: 2000, failure_persistence: None, ..Cases::default() });
    let outcome = runner.run(&moves(), |moves| {
        let mut model = Model::new();
        moves.iter().for_each(|one| model.play(one));
        reached.borrow_mut().extend(model.deployments.iter().map(|own| own.status.to_string()));
        Ok(())
    });
    outcome.unwrap();
    assert_eq!(reached.into_inner().len(), 9, "the histories reach every status");
}

#[test]
fn an_older_deployment_that_policy_makes_a_canary_leaves_a_newer_one_staged() {
    let terms = |approvals, requires_canary| Terms {
        denies: false,
        approvals,
        requires_canary,
        is_frozen: false,
    };
    let request = |snapshot, rollout| Move::Request { snapshot, rollout, breaks_glass: false };
    let mut model = Model::new();
    model.play(&(request(3, Rollout::Canary), 0, terms(0, false)));
    model.play(&(request(1, Rollout::Direct), 0, terms(1, false)));
    model.play(&(Move::Vote { by: 2, approves: true }, 0, terms(1, true)));
    model.play(&(request(2, Rollout::Direct), 0, terms(0, true)));

    let statuses = Vec::from_iter(model.deployments.iter().map(|own| own.status));
    assert_eq!(statuses, [DeploymentStatus::Staged, DeploymentStatus::Superseded]);
}
