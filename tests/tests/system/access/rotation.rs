//! While one of the operator's secrets is being replaced, the new and the old both work.

use scanplane_tests::mock::Mock;
use scanplane_tests::process::{NOWHERE, Server, scanplane};
use scanplane_tests::shell::Shell;
use scanplane_tests::{eventually, signatures};
use serde_json::{Value, json};

const SECRETS: [&str; 3] = ["the-new-long-secret", "the-old-long-secret", "another-long-secret"];

#[tokio::test]
async fn the_operators_token_exports_and_webhooks_each_have_two_secrets() {
    let ([new, old, _], host, receiver) = (SECRETS, Shell::new(), Mock::start().await);
    let settings = format!(
        "[rescans]\nexport_secret_env = 'NEW'\nprevious_export_secret_env = 'OLD'\n\
        [[webhooks]]\nurl = '{}'\nsecret_env = 'NEW'\nprevious_secret_env = 'OLD'",
        receiver.url
    );
    host.write("settings.toml", settings);
    let mut command = scanplane(host.home.path(), NOWHERE);
    command.envs([
        ("NEW", new),
        ("OLD", old),
        ("SCANPLANE_OPERATOR_TOKEN", &format!("{new} {old}")),
    ]);
    let Server { api, .. } = &Server::start_as(&mut command, host.home.path()).await;

    for (secret, is_known) in SECRETS.into_iter().zip([true, true, false]) {
        let reply = api.token(secret).send("GET", "/tenants", Value::Null).await;
        assert_eq!(reply.status, if is_known { 200 } else { 401 });

        let export = json!({"exportId": secret, "changedProductKeys": []});
        let now = jiff::Timestamp::now().as_second().to_string();
        let signed = signatures::of_export(secret, &format!("{now}.{export}"));
        let sender = api.token(new).with("x-scheduler-timestamp", &now);
        let sender = sender.with("x-scheduler-signature", &format!("sha256={signed}"));
        let reply = sender.send("POST", "/scheduler/events/feedser-export", export).await;
        assert_eq!(reply.status, if is_known { 202 } else { 401 });
    }

    let post = eventually("an event is posted", async || receiver.take().pop()).await;
    let both = [new, old].map(|own| signatures::of_webhook(own, &post));
    assert_eq!(post.headers["webhook-signature"], both.join(" "));
}
