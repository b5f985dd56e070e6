//! While one of the operator's secrets is being replaced, the new and the old both work.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use scanplane_tests::eventually;
use scanplane_tests::mock::Mock;
use scanplane_tests::process::{NOWHERE, Server, scanplane};
use scanplane_tests::shell::Shell;
use serde_json::{Value, json};

const SECRETS: [&str; 3] = ["the-new-long-secret", "the-old-long-secret", "another-long-secret"];

fn signature(secret: &str, message: &[u8]) -> Vec<u8> {
    let signer = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    signer.chain_update(message).finalize().into_bytes().to_vec()
}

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
        let signed = signature(secret, format!("{now}.{export}").as_bytes());
        let signed = String::from_iter(signed.iter().map(|byte| format!("{byte:02x}")));
        let sender = api.token(new).with("x-scheduler-timestamp", &now);
        let sender = sender.with("x-scheduler-signature", &format!("sha256={signed}"));
        let reply = sender.send("POST", "/scheduler/events/feedser-export", export).await;
        assert_eq!(reply.status, if is_known { 202 } else { 401 });
    }

    let post = eventually("an event is posted", async || receiver.take().pop()).await;
    let header = |name: &str| post.headers[name].to_str().unwrap();
    let start = format!("{}.{}.", header("webhook-id"), header("webhook-timestamp"));
    let message = [start.as_bytes(), &post.body].concat();
    let both = [new, old].map(|own| format!("v1,{}", STANDARD.encode(signature(own, &message))));
    assert_eq!(header("webhook-signature"), both.join(" "));
}
