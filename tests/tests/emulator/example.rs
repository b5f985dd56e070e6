//! The example connector, against a stand-in for GitHub. It is here because it needs Python.

use scanplane_tests::emulator::repository;
use scanplane_tests::mock::Mock;
use scanplane_tests::process::{Finished, NOWHERE, scanplane};
use serde_json::json;

#[tokio::test]
async fn the_example_connector_passes_its_check_and_classes_a_refusal() {
    let (home, github) = (tempfile::TempDir::new().unwrap(), Mock::start().await);
    let source =
        std::fs::read_to_string(repository().join("examples/github_connector.py")).unwrap();
    let declaration = source.split("\n\n").nth(1).unwrap();
    let (settings, token) = (home.path().join("settings.toml"), home.path().join("token"));
    std::fs::write(&settings, format!("{declaration}\nenv.GITHUB_API_URL = '{}'", github.url))
        .unwrap();
    std::fs::write(&token, "github-token\n").unwrap();
    let check = async || {
        let mut check = scanplane(home.path(), NOWHERE);
        // The connector's own HOME is empty, so a version manager's shim would not find Python.
        let python = scanplane_tests::emulator::tool("emulator", "python3");
        check
            .current_dir(repository())
            .env("PATH", python.parent().unwrap())
            .env("SCANPLANE_SETTINGS", &settings);
        check.args([
            "connector",
            "check",
            "github",
            "--scope-keys",
            r#"{"organization": "a/b"}"#,
            "--credentials-file",
        ]);
        Finished::running(check.arg(&token)).await
    };

    github.answer(200, json!([{"id": 1, "login": "first", "full_name": "a/site"}]));
    assert_eq!(check().await.expect(0).stdout, "✓ members: 1 entity\n✓ repositories: 1 entity\n");
    let request = github.take().remove(0);
    assert_eq!(
        (&*request.path, request.headers["authorization"].as_bytes()),
        ("/orgs/a%2Fb/members", &b"Bearer github-token"[..])
    );
    github.answer(401, json!({}));
    assert!(check().await.expect(1).stdout.contains("(auth): GitHub answered 401."));
}
