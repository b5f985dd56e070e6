//! Signing in through a real OpenID provider, and with Cognito's tokens.

use std::io::Read;
use std::process::Stdio;
use std::time::Duration;

use scanplane_access::oidc::unverified_claims;
use scanplane_tests::deployed::{Deployed, SERVICE_ACCOUNT};
use scanplane_tests::emulator::Emulator;
use scanplane_tests::http::{OPERATOR_TOKEN, loopback_client};
use scanplane_tests::process::{NOWHERE, Server, scanplane};
use scanplane_tests::provider::Provider;
use scanplane_tests::shell::Shell;
use scanplane_tests::world::US;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};

const BROWSER_TESTS: [&str; 2] = ["sign-in.test.js", "dpop.test.js"];

async fn serve(settings: &str) -> (Server, Shell) {
    let host = Shell::new();
    host.write("settings.toml", settings);
    (Server::start(host.home.path(), NOWHERE).await, host)
}

#[tokio::test]
async fn chromium_and_a_dpop_client_are_let_in_by_serve() {
    let provider = Provider::start().await;
    let (server, _host) = serve(&provider.settings()).await;
    provider.test(&server.url, OPERATOR_TOKEN, &BROWSER_TESTS).await;
}

#[tokio::test]
async fn chromium_and_a_dpop_client_are_let_in_by_the_stack() {
    let provider = Provider::start().await;
    let Deployed { url, token, api, .. } = &Deployed::with_settings(&provider.settings()).await;
    provider.test(url, token, &BROWSER_TESTS).await;

    // A compressed reply has to cross the gateway as Base64.
    let request = loopback_client().get(format!("{url}/api/v1/audit/events")).bearer_auth(token);
    let request = request.header("x-tenant-id", "default").header("accept-encoding", "gzip");
    let (reply, mut text) = (request.send().await.unwrap(), String::new());
    assert_eq!(reply.headers()["content-encoding"], "gzip");
    flate2::read::GzDecoder::new(&*reply.bytes().await.unwrap()).read_to_string(&mut text).unwrap();
    assert!(text.contains("SignedIn"));

    let set = api.config_set("billing", json!({"a": 1})).await;
    set.release("dev", json!({"a": 2})).await;
    let reader = set.by(&api.holder("web", &["config.read:env=dev"]).await);
    assert_eq!(reader.resolve("env=dev&path=a").await, 2);
    reader.ask("env=prod").await.refused(403, "forbidden");
}

/// Runs `scanplane login`, and opens the link that it prints.
async fn log_in(shell: &Shell, provider: &Provider, login: &str, flags: &[&str]) -> (bool, String) {
    let mut command = scanplane(shell.home.path(), NOWHERE);
    command.envs(shell.variables.clone()).arg("login").args(flags);
    let mut process = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut notes, mut text) = (BufReader::new(process.stderr.take().unwrap()), String::new());
    notes.read_line(&mut text).await.unwrap();
    let link = text.split_whitespace().find(|word| word.starts_with("http"));
    provider.follow(link.unwrap_or_else(|| panic!("{text}")), login).await;
    notes.read_to_string(&mut text).await.unwrap();
    (process.wait().await.unwrap().success(), text)
}

#[tokio::test]
async fn the_command_logs_in_stays_logged_in_and_logs_out() {
    let provider = Provider::start().await;
    let (server, host) = serve(&provider.settings()).await;
    host.text("mapping put dev --issuer corp --group payments-dev --grant config.read:env=dev")
        .await;
    provider.control("lifetime", json!({"seconds": 3})).await;

    for flags in [&[][..], &["--device"], &["--dpop"]] {
        let shell =
            Shell { variables: vec![("SCANPLANE_URL", server.url.clone())], ..Shell::new() };
        let (is_in, notes) = log_in(&shell, &provider, "bo", flags).await;
        assert!(is_in, "{flags:?}: {notes}");
        // Its first token ends, and the next is signed by another key.
        provider.control("rollover", json!({})).await;
        tokio::time::sleep(Duration::from_secs(3)).await;

        let me = shell.json("whoami").await;
        assert_eq!(
            (&me["subject"], &me["credential"]),
            (&json!("bo@example.com"), &json!("oidc:corp"))
        );
        assert_eq!(me["grants"], json!([{"permission": "config.read", "environments": ["dev"]}]));
        assert!(shell.error("key list").await.contains("`access.read`"));
        shell.text("logout").await;
        assert!(shell.run("whoami").await.stderr.contains("scanplane login"));
    }

    let shell = Shell { variables: vec![("SCANPLANE_URL", server.url.clone())], ..Shell::new() };
    let (is_in, notes) = log_in(&shell, &provider, "cy", &[]).await;
    assert!(!is_in && notes.contains("no identity mapping matches"), "{notes}");
}

#[tokio::test]
async fn cognitos_access_and_id_tokens_are_credentials() {
    let emulator = Emulator::start().await;
    let call = async |name: &str, input: Value| {
        emulator.call(SERVICE_ACCOUNT, US, &format!("cognito-idp:{name}"), input).await
    };
    let pool = call("CreateUserPool", json!({"PoolName": "staff"})).await["UserPool"]["Id"].take();
    let (user, password) = ("ada", "A-long-passw0rd");
    call("AdminCreateUser", json!({"UserPoolId": pool, "Username": user})).await;
    let set =
        json!({"UserPoolId": pool, "Username": user, "Password": password, "Permanent": true});
    call("AdminSetUserPassword", set).await;
    call("CreateGroup", json!({"UserPoolId": pool, "GroupName": "platform"})).await;
    let join = json!({"UserPoolId": pool, "Username": user, "GroupName": "platform"});
    call("AdminAddUserToGroup", join).await;
    let tokens_of_a_new_client = async || {
        let flows = ["ALLOW_USER_PASSWORD_AUTH", "ALLOW_REFRESH_TOKEN_AUTH"];
        let new = json!({"UserPoolId": pool, "ClientName": "app", "ExplicitAuthFlows": flows});
        let client = call("CreateUserPoolClient", new).await["UserPoolClient"]["ClientId"].take();
        let given = json!({"USERNAME": user, "PASSWORD": password});
        let input =
            json!({"ClientId": client, "AuthFlow": "USER_PASSWORD_AUTH", "AuthParameters": given});
        let result = call("InitiateAuth", input).await["AuthenticationResult"].take();
        (client, ["AccessToken", "IdToken"].map(|it| result[it].as_str().unwrap().to_owned()))
    };
    let ((client, own), (_, foreign)) =
        (tokens_of_a_new_client().await, tokens_of_a_new_client().await);

    let issuer = unverified_claims(&own[0]).unwrap()["iss"].take();
    let keys = format!("{}/{}/.well-known/jwks.json", emulator.url, pool.as_str().unwrap());
    let (server, host) = serve(&format!(
        "[[issuers]]\nname = 'pool'\npreset = 'cognito'\ntenant = 'default'\n\
        issuer = {issuer}\naudience = {client}\njwks_url = '{keys}'"
    ))
    .await;
    host.text("mapping put platform --issuer pool --group platform --roles editor").await;

    for (own, foreign) in own.iter().zip(&foreign) {
        assert_eq!(server.api.token(own).get("/me").await["roles"], json!(["editor"]));
        let reply = server.api.token(foreign).send("GET", "/me", Value::Null).await;
        assert!(reply.refused(401, "unauthenticated").contains("another audience"));
    }
}
