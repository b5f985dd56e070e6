//! `serve` with TLS, called by curl and by the command. OpenSSL makes the certificates.

use scanplane_tests::eventually;
use scanplane_tests::http::OPERATOR_TOKEN;
use scanplane_tests::process::{Finished, NOWHERE, Server, scanplane, sealed};
use scanplane_tests::shell::Shell;
use serde_json::Value;

async fn run(shell: &Shell, line: &str) -> Finished {
    let words = shlex::split(line).unwrap();
    let mut command = sealed(&words[0], shell.home.path(), NOWHERE);
    Finished::running(command.args(&words[1..]).current_dir(shell.home.path())).await
}

/// Writes `NAME.pem` and `NAME.key`. Without an authority it is one itself.
async fn certify(shell: &Shell, name: &str, authority: Option<&str>) {
    let signed = authority.map_or(String::new(), |by| {
        format!(
            "-CA {by}.pem -CAkey {by}.key -addext basicConstraints=CA:FALSE \
            -addext subjectAltName=IP:127.0.0.1"
        )
    });
    let line = format!(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
        -subj /CN={name} -keyout {name}.key -out {name}.pem {signed}"
    );
    run(shell, &line).await.expect(0);
}

#[tokio::test]
async fn a_key_that_is_bound_to_a_certificate_works_only_with_that_one() {
    let mut host = Shell::new();
    let authorities = [("ca", None), ("other-ca", None), ("stranger", Some("other-ca"))];
    let signed = ["server", "ci", "colleague"].map(|name| (name, Some("ca")));
    for (name, authority) in authorities.into_iter().chain(signed) {
        certify(&host, name, authority).await;
    }
    let mut command = scanplane(host.home.path(), NOWHERE);
    command.current_dir(host.home.path()).env("SCANPLANE_OPERATOR_TOKEN", OPERATOR_TOKEN);
    let flags = ["--tls-cert=server.pem", "--tls-key=server.key", "--client-ca=ca.pem"];
    let Server { url, log, .. } = &Server::start_with(&mut command, host.home.path(), &flags).await;
    let key = host.json("key create --name ci --roles viewer --bind-certificate ci.pem").await;
    let token = key["token"].as_str().unwrap();
    let curl = async |token: &str, holder: Option<&str>| {
        let shown = holder.map_or(String::new(), |it| format!("--cert {it}.pem --key {it}.key"));
        let headers = format!("-H 'Authorization: Bearer {token}' -H 'X-Tenant-Id: default'");
        let line = format!("curl -sS --cacert ca.pem {shown} {headers} {url}/api/v1/me");
        serde_json::from_str::<Value>(&run(&host, &line).await.stdout).ok()
    };

    assert_eq!(curl(token, Some("ci")).await.unwrap()["subject"], "ci");
    assert_eq!(curl(OPERATOR_TOKEN, None).await.unwrap()["subject"], "operator");
    assert_eq!(curl(token, Some("stranger")).await, None);
    eventually("the refused certificate is logged", async || {
        let said = std::fs::read_to_string(log).unwrap();
        said.contains("a client certificate was refused").then_some(())
    })
    .await;
    for (holder, reason) in [(None, "none was shown"), (Some("colleague"), "another client")] {
        let problem = curl(token, holder).await.unwrap();
        assert!(problem["status"] == 401 && problem.to_string().contains(reason), "{problem}");
        eventually("the refusal is audited", async || {
            host.json("audit list").await.to_string().contains(reason).then_some(())
        })
        .await;
    }

    host.variables.push(("SCANPLANE_TOKEN", token.to_owned()));
    let remote = format!("whoami --url {url} --ca-cert ca.pem");
    let me = host.json(&format!("{remote} --client-cert ci.pem --client-key ci.key")).await;
    assert_eq!(me["subject"], "ci");
    assert!(host.error(&remote).await.contains("none was shown"));
    for (files, cause) in [
        ("stranger.pem --client-key stranger.key", "may not trust the client certificate"),
        ("ci.pem --client-key colleague.key", "cannot use ci.pem"),
    ] {
        let error = host.error(&format!("{remote} --client-cert {files}")).await;
        assert!(error.contains(cause), "{error}");
    }
}

#[tokio::test]
async fn serve_names_the_file_that_it_cannot_use() {
    let host = Shell::new();
    certify(&host, "one", None).await;
    certify(&host, "two", None).await;
    for (flags, cause) in [
        ("--tls-cert one.pem --tls-key two.key", "two.key: it is not the key of one.pem"),
        ("--tls-cert one.key --tls-key one.key", "one.key: it has no certificate"),
        ("--tls-cert one.pem --tls-key one.pem", "one.pem: it has no unencrypted private key"),
        ("--tls-cert one.pem --tls-key one.key --client-ca absent.pem", "absent.pem"),
    ] {
        let error = host.error(&format!("serve --listen 127.0.0.1:0 {flags}")).await;
        assert!(error.contains(cause), "{error}");
    }
}
