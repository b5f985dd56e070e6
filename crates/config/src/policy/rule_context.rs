//! The names that a rule may use, and how long it may take.

use std::time::Duration;

use scanplane_expr::Variable;

pub(crate) const TIME_FOR_RULES: Duration = Duration::from_secs(2);
/// What `PolicyFacts::variables` gives a rule.
pub(crate) const VARIABLES: [Variable; 15] = [
    Variable::plain("op"),
    Variable::plain("env"),
    Variable::plain("protected"),
    Variable::plain("tenant_id"),
    Variable::plain("edition"),
    Variable::plain("set"),
    Variable::plain("app_id"),
    Variable::plain("labels"),
    Variable::with_fields(
        "actor",
        &["subject", "roles", "groups", "issuer", "mfa", "break_glass", "ticket"],
    ),
    Variable::with_fields(
        "change",
        &[
            "breaking",
            "additive",
            "neutral",
            "secrets",
            "plaintext_secrets",
            "affected_services",
            "paths",
        ],
    ),
    Variable::with_any_fields("config"),
    Variable::plain("tests_passed"),
    Variable::plain("risk"),
    Variable::plain("in_window"),
    Variable::plain("now"),
];
