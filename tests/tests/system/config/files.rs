//! Import and export.

use proptest::prelude::*;
use scanplane_config::content::StrictJson;
use scanplane_config::files::FileFormat;
use scanplane_tests::world::World;
use serde_json::{Value, json};

fn read(format: FileFormat, text: &str) -> Value {
    format.read(text).unwrap_or_else(|cause| panic!("{cause}\n{text}")).content.into()
}

#[test]
fn yaml_that_readers_disagree_about_stays_text_with_a_warning() {
    let parsed = FileFormat::Yaml.read("country: NO\nversion: 1.10\nzip: 01234\nport: 80\nratio: 0.5\nok: true\nquoted: '1.10'").unwrap();
    assert_eq!(
        json!(parsed.content),
        json!({"country": "NO", "version": "1.10", "zip": "01234", "port": 80, "ratio": 0.5, "ok": true, "quoted": "1.10"})
    );
    assert_eq!(
        Vec::from_iter(parsed.warnings.iter().map(|warning| &warning[..6])),
        ["line 1", "line 2", "line 3"]
    );
}

#[test]
fn a_commit_hash_that_yaml_takes_for_a_number_stays_text_with_a_warning() {
    for hash in [
        "73e8201",
        "7312e45",
        "4e-9999",
        "-5e999",
        "0e00000",
        ".inf",
        ".NaN",
        &"1234567890".repeat(4),
    ] {
        let parsed = FileFormat::Yaml.read(&format!("a: &a {hash}\nb: [*a]\nc: '{hash}'")).unwrap();
        assert_eq!(json!(parsed.content), json!({"a": hash, "b": [hash], "c": hash}));
        assert_eq!(parsed.warnings.len(), 2, "{hash}: {:?}", parsed.warnings);
        assert!(parsed.warnings[0].contains(&format!("`{hash}` is kept as text")));
    }
}

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    for (format, text) in [
        (FileFormat::Json, "// the database\n{\"a\": \"x // y\", /* and */ \"b\": \"é\",\n}\n"),
        (FileFormat::Yaml, "---\n# the database\na: x // y\nb: é  \n"),
        (FileFormat::Toml, "# the database\na = 'x // y'\nb = \"é\"\n"),
        (FileFormat::Env, "# the database\n\nexport a=\"x // y\" # and\n b = é \n"),
    ] {
        for saved in [
            text.to_owned(),
            format!("\u{feff}{}", text.replace('\n', "\r\n")),
            text.trim_end().replace('\n', "\r"),
        ] {
            assert_eq!(read(format, &saved), json!({"a": "x // y", "b": "é"}));
        }
    }
}

#[test]
fn a_file_that_would_lose_something_is_refused_with_its_place() {
    let laughs =
        String::from_iter((1..12).map(|level| {
            format!("a{level}: &a{level} [{}]\n", format!("*a{},", level - 1).repeat(9))
        }));
    for (format, text, cause) in [
        (FileFormat::Yaml, "a: 1\nb: 2\na: 3", "line 3"),
        (FileFormat::Yaml, "a: 1\n---\nb: 2", "document"),
        (FileFormat::Yaml, "- 1", "top level"),
        (FileFormat::Yaml, &format!("a0: &a0 x\n{laughs}"), "too large"),
        (FileFormat::Json, "{\"a\": 1,\n\"a\": 2}", "line 2: the key `a` is there twice"),
        (FileFormat::Json, "{\"id\": 123456789012345678901}", "would be rounded"),
        (FileFormat::Json, &"[".repeat(100_000), "recursion"),
        (FileFormat::Toml, "a = 1\na = 2", "line 2"),
        (FileFormat::Toml, "a = nan", "JSON has no"),
        (FileFormat::Env, "A=1\nA=2", "line 2: the key `A` is there twice"),
        (FileFormat::Env, "A=1\nB='open", "line 2: a quote is never closed"),
        (FileFormat::Env, " \n", "empty"),
        (FileFormat::Env, "# nothing", "empty"),
        (FileFormat::Toml, "a\u{a0}= 1", "line 1 has a no-break space"),
    ] {
        let refusal = format.read(text).unwrap_err();
        assert!(refusal.contains(cause), "{cause}: {refusal}");
    }
}

#[tokio::test]
async fn an_import_keeps_the_drafts_edits_and_stops_where_both_have_changed() {
    let world = World::new().await;
    let set = world.config_set("billing", json!({"own": 1})).await;
    let import = async |content: &str, dry_run: bool, prefer: Option<&str>| {
        set.send(
            "POST",
            "/imports",
            json!({"source": "app.yaml", "content": content, "dry_run": dry_run, "prefer": prefer}),
        )
        .await
    };
    import("db: {both: 1, draft: 1, file: 1, gone: 1, same: 1}", false, None).await.expect(200);
    set.put(json!({"db/both": 2, "db/draft": 2})).await;

    let (next, before) = ("db: {both: 3, draft: 1, file: 3, new: 3, same: 1}", set.draft().await);
    let plan = import(next, true, None).await.expect(200);
    assert_eq!(
        scanplane_tests::pluck(plan["steps"].as_array().unwrap(), "action"),
        ["conflict", "keep", "update", "remove", "add"]
    );
    assert!(import(next, false, None).await.refused(409, "import_conflict").contains("db/both"));
    assert_eq!(set.draft().await, before);

    import(next, false, Some("file")).await.expect(200);
    assert_eq!(
        set.draft().await,
        json!({"own": 1, "db": {"both": 3, "draft": 2, "file": 3, "new": 3, "same": 1}})
    );
    let exported = set.get("/export?format=toml").await;
    assert_eq!(read(FileFormat::Toml, exported["content"].as_str().unwrap()), set.draft().await);
}

fn text() -> impl Strategy<Value = String> {
    prop_oneof!["[ -~\n\r\té😀]{0,12}", "NO|on|null|~|1\\.10|0x1F|01234|1e3|2027-01-01|<<|"]
}

fn content() -> impl Strategy<Value = Value> {
    let object =
        |values| prop::collection::btree_map(text(), values, 1..4).prop_map(Value::from_iter);
    let leaf = prop_oneof![
        any::<bool>().prop_map(Value::from),
        any::<i32>().prop_map(Value::from),
        prop::num::f64::NORMAL.prop_map(Value::from),
        text().prop_map(Value::from)
    ];
    object(
        leaf.prop_recursive(3, 20, 4, move |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                object(inner)
            ]
        })
        .boxed(),
    )
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1000))]

    #[test]
    fn an_export_imports_as_what_it_was(content in content()) {
        let StrictJson(content) = serde_json::from_value(content).unwrap();
        for format in [FileFormat::Json, FileFormat::Yaml, FileFormat::Toml] {
            let file = format.write_for_people(&content).unwrap();
            prop_assert_eq!(&read(format, &file), &content, "{}", file);
        }
    }

    #[test]
    fn variables_survive_a_dotenv_file(variables in prop::collection::btree_map("[A-Z_]{1,4}", text(), 1..4)) {
        let content = json!(variables);
        prop_assert_eq!(read(FileFormat::Env, &FileFormat::Env.write_for_people(&content).unwrap()), content);
    }

    #[test]
    fn no_text_panics_a_reader(text in "[-a1e.:=,#/*&!?\\[\\]{}'\"\\\\ \né]{0,30}") {
        for format in [FileFormat::Json, FileFormat::Yaml, FileFormat::Toml, FileFormat::Env] {
            prop_assert!(format.read(&text).err().is_none_or(|cause| !cause.is_empty()));
        }
    }
}

#[test]
fn dotted_keys_and_inline_tables_count_together_towards_the_depth_of_toml() {
    let nested = |parts: usize, tables: usize| {
        let key = vec!["a"; parts].join(".");
        format!("{key} = {}1{}", format!("{{{key} = ").repeat(tables), "}".repeat(tables))
    };
    assert!(FileFormat::Toml.read(&nested(16, 1)).is_ok());
    for (parts, tables) in [(11, 2), (79, 78)] {
        let refusal = FileFormat::Toml.read(&nested(parts, tables)).unwrap_err();
        assert!(refusal.contains("deeper than 32"), "{refusal}");
    }
}
