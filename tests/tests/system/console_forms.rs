//! What holds for every form of the console.

use axum::http::Method;
use scanplane_api::is_read_only;
use scanplane_tests::console::{Visitor, attributes, shown, text};
use scanplane_tests::emulator::repository;
use scanplane_tests::external::declared_scope;
use scanplane_tests::http::OPERATOR_TOKEN;
use scanplane_tests::id;
use scanplane_tests::world::{A, US, World};
use serde_json::json;

const SECRET: &str = "hunter2";

async fn signed_in() -> (World, Visitor) {
    let settings = "[connectors.remote]\ndriver = 'callback'\ncategories = ['users']";
    let world = World::with_settings(Default::default(), settings).await;
    let operator = Visitor::sign_in(&world, OPERATOR_TOKEN).await;
    (world, operator)
}

/// The names of the controls that are marked as at fault.
fn marked(page: &str) -> Vec<&str> {
    let tags = page.split('<').filter(|tag| tag.contains(r#"aria-invalid="true""#));
    let mut names = Vec::from_iter(tags.map(|tag| attributes(tag, "name")[0]));
    names.dedup();
    names
}

#[tokio::test]
async fn a_refused_secret_reaches_no_url() {
    let (world, operator) = signed_in().await;
    world.config_set("billing", json!({"a": 1, "b": 2})).await;
    let typed = [("key", "db/password"), ("value", SECRET), ("is_secret", "yes")];
    let refused = operator.post("/config/billing", &typed).await;
    assert!(refused.status >= 400 && refused.headers.get("location").is_none());

    let page = refused.body.as_str().unwrap();
    let urls = ["href", "action", "formaction", "src"].map(|name| attributes(page, name)).concat();
    assert!(urls.contains(&"/config/billing?edit=a#editor"), "{urls:?}");
    assert!(!urls.concat().contains(SECRET), "{urls:?}");
    assert_eq!(marked(page), ["value"]);
}

#[tokio::test]
async fn the_next_page_of_a_list_beside_a_refused_form_holds_nothing_posted() {
    let (world, operator) = signed_in().await;
    for _ in 0..51 {
        world.issue("viewer").await;
    }
    let page = shown(operator.post("/keys", &[("name", SECRET)]).await, 422);
    let links = attributes(&page, "href");
    assert!(links.iter().any(|link| link.starts_with("/keys?cursor=")), "{links:?}");
    assert!(!links.concat().contains(SECRET), "{links:?}");
}

#[tokio::test]
async fn reloading_issue_the_key_makes_no_second_key() {
    let (world, operator) = signed_in().await;
    let (form, typed) =
        (operator.page("/keys").await, [("name", "ci"), ("lifetime", "365d"), ("role", "viewer")]);
    assert!(shown(operator.submit(&form, "/keys", &typed).await, 200).contains("spk_"));

    let reloaded = shown(operator.submit(&form, "/keys", &typed).await, 200);
    assert!(reloaded.contains("has already issued") && !reloaded.contains("spk_"));
    assert_eq!(world.list("/api-keys").await.len(), 1);

    // Other values, or the form opened anew, ask for another.
    operator.submit(&form, "/keys", &[("name", "cd"), ("role", "viewer")]).await.expect(200);
    operator.submit(&reloaded, "/keys", &typed).await.expect(200);
    assert_eq!(world.list("/api-keys").await.len(), 3);
}

#[tokio::test]
async fn a_form_that_is_sent_twice_starts_one_run_or_rollback() {
    let (world, operator) = signed_in().await;
    let scope = world.manual(&[A], &[US], &["sns"]).await;
    let set = world.config_set("billing", json!({"a": 1})).await;
    set.publish("dev").await;
    set.release("dev", json!({"a": 2})).await;
    let of_scope = format!("/scopes/{}", id(&scope));
    let versions = "/config/billing/versions";

    for (page, action, typed) in [
        (&*of_scope, &*format!("{of_scope}/scan"), &[][..]),
        (versions, versions, &[("environment", "dev"), ("to", "v1.0.0")]),
    ] {
        let form = operator.page(page).await;
        let first = operator.submit(&form, action, typed).await;
        world.settle().await;
        assert_eq!(operator.submit(&form, action, typed).await.location(), first.location());
    }
    assert_eq!((world.runs_of(&scope).await.len(), world.list("/deployments").await.len()), (1, 3));
}

#[tokio::test]
async fn a_scope_with_a_misspelt_region_says_so_on_its_page() {
    let (world, operator) = signed_in().await;
    let scope = world.manual(&[A], &[US, "eu-wset-1"], &["sns"]).await;
    let warning = "AWS has no region eu-wset-1; check its spelling";
    assert_eq!(scope["key_warnings"], json!([warning]));
    let page = operator.page(&format!("/scopes/{}", id(&scope))).await;
    assert!(text(&page).contains(warning), "{page}");
}

#[tokio::test]
async fn a_post_counts_as_a_question_exactly_if_it_is_a_viewers_or_a_preview() {
    let world = World::new().await;
    let document = world.send_bytes("GET", "/openapi.json", Vec::new()).await.expect(200);
    let paths = document["paths"].as_object().unwrap();
    assert!(paths["/api/v1/scan-runs"]["post"].is_object());
    for (path, operations) in paths.iter().filter(|(_, operations)| operations["post"].is_object())
    {
        assert_eq!(
            is_read_only(&Method::POST, path.trim_start_matches("/api/v1")),
            // A delegate needs no more than to read, but a vote is no question.
            (operations["post"]["x-role"] == "viewer" && !path.contains("/delegations/"))
                || path.ends_with("-previews"),
            "{path}"
        );
    }
}

#[tokio::test]
async fn a_refusal_marks_its_field_in_plain_words_and_opens_its_section() {
    let (world, operator) = signed_in().await;
    let taken = world.manual(&[A], &[US], &["sns"]).await;
    let valid = [
        ("instance_id", taken["instance_id"].as_str().unwrap()),
        ("display_name", "new"),
        ("account_ids", A),
        ("regions", US),
        ("category", "iam"),
        ("cadence", "interval"),
        ("interval", "1h"),
    ];
    for (name, value, said, is_in_section) in [
        ("regions", "virginia", "Regions : ", false),
        ("account_ids", "12", "Accounts : ", false),
        ("category", "", "Categories : ", false),
        ("cadence", "often", "Cadence : `often` is not one of", false),
        ("interval", "soon", "Interval : ", false),
        ("display_name", taken["display_name"].as_str().unwrap(), "Name : ", false),
        ("max_runtime", "48h", "Longest run : must be from 1 to 86400 seconds", true),
        ("max_concurrent_runs", "few", "Runs at once : must be a whole number", true),
    ] {
        let typed = valid.into_iter().filter(|(own, _)| *own != name).chain([(name, value)]);
        let refused = operator.post("/scopes/new", &Vec::from_iter(typed)).await;
        let page = refused.body.as_str().unwrap();
        assert_eq!(marked(page), [name], "{}", text(page));
        assert!(text(page).contains(said) && !page.contains(" at line "), "{}", text(page));
        assert_eq!(page.contains("<details open>"), is_in_section, "{name}");
    }
}

#[tokio::test]
async fn no_form_speaks_of_lines_and_columns_that_nobody_typed() {
    let (world, operator) = signed_in().await;
    world.config_set("billing", json!({"a": 1})).await;
    let remote = declared_scope(&world, "remote", json!({}), &["users"]).await;
    let keys = [("instance_id", remote["instance_id"].as_str().unwrap()), ("scope_keys", "{")];
    let bench = "/config/billing/bench?environment";

    for (reply, name, said) in [
        (operator.post("/tenants", &[("id", "Not An Id")]).await, "id", "Id : "),
        (operator.post("/keys", &[("name", "ci"), ("role", "boss")]).await, "role", "Roles : "),
        (operator.post("/scopes/new", &keys).await, "scope_keys", "never closed"),
        (operator.get(&format!("{bench}=a+b")).await, "environment", "Environment : "),
        (operator.get(&format!("{bench}=dev&time=noon")).await, "time", "must be a time such as"),
        (operator.get(&format!("{bench}=dev&rule=1%2B")).await, "rule", "it ends too soon"),
        (
            operator.post("/config/billing/policies", &[("policy", "kind: rule")]).await,
            "policy",
            "expression: is required",
        ),
    ] {
        let page = shown(reply, 422);
        assert_eq!(marked(&page), [name], "{}", text(&page));
        assert!(text(&page).contains(said) && !page.contains(" column "), "{}", text(&page));
    }
}

#[tokio::test]
async fn the_address_of_a_button_leads_to_the_page_that_has_it() {
    let (_world, operator) = signed_in().await;
    for (address, page) in [
        ("/scopes/ss-1/scan", "/scopes/ss-1"),
        ("/runs/sr-1/cancel", "/runs/sr-1"),
        ("/keys/ak-1/revoke", "/keys"),
        ("/tenants/default/switch", "/tenants"),
        ("/sign-out", "/"),
    ] {
        assert_eq!(operator.get(address).await.location(), page);
    }
}

#[test]
fn every_class_that_a_page_names_is_in_a_style_sheet_or_the_script() {
    let read = |path: std::path::PathBuf| std::fs::read_to_string(path).unwrap();
    let console = repository().join("crates/console");
    let assets = ["base.css", "parts.css", "console.js"];
    let styled = assets.map(|name| read(console.join("assets").join(name))).concat();
    let mut classes = std::collections::BTreeSet::new();
    for folder in ["src", "src/html", "src/pages", "src/pages/config"] {
        let files = std::fs::read_dir(console.join(folder)).unwrap().map(|it| it.unwrap().path());
        for source in files.filter(|path| path.is_file()).map(read) {
            // In maud, `div .card` has the class `card`.
            let words = source.lines().flat_map(|line| line.split_whitespace().skip(1));
            let is_name = |name: &&str| name.chars().all(|c| c.is_ascii_lowercase() || c == '-');
            classes.extend(
                words.filter_map(|it| it.strip_prefix('.')).filter(is_name).map(String::from),
            );
        }
    }
    assert!(classes.contains("card"));
    classes.retain(|class| !styled.contains(&format!(".{class}")));
    assert!(classes.is_empty(), "nothing styles {classes:?}");
}
