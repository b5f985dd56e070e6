use super::*;

const FILE: &str = "\
x-nightly: &nightly {cron_expression: 0 2 * * *, timezone: Europe/Sofia}
instances:
  - display_name: 1.10
    source_system_targets:
      - {account_id: 012345678901, external_id: 1e3}
      - {account_id: 111122223333, note: NO}
    scopes:
      - display_name: Süd
        scope_keys: {account_ids: [000000000017, 111122223333]}
        schedule: 6h
        budget: {max_runtime_seconds: 1d, max_concurrent_runs: 2}
      - schedule: {<<: *nightly, jitter_seconds: 300.0}
        paused: true
        budget:
";

fn refusal(text: &str) -> String {
    ManifestFile::parse(text.as_bytes()).err().unwrap()
}

#[test]
fn ids_and_names_keep_their_spelling_and_durations_become_seconds() {
    let expected = json!({"instances": [{
        "display_name": "1.10",
        "source_system_targets": [
            {"account_id": "012345678901", "external_id": "1e3"},
            {"account_id": "111122223333", "note": "NO"},
        ],
        "scopes": [
            {
                "display_name": "Süd",
                "scope_keys": {"account_ids": ["000000000017", "111122223333"]},
                "schedule": {"cadence": "interval", "interval_seconds": 21_600},
                "budget": {"max_runtime_seconds": 86_400, "max_concurrent_runs": 2},
            },
            {
                "schedule": {"cadence": "cron", "cron_expression": "0 2 * * *", "timezone": "Europe/Sofia", "jitter_seconds": 300},
                "paused": true,
            },
        ],
    }]});
    let windows = format!("\u{feff}{}", FILE.replace('\n', "\r\n"));
    let tabbed_json = format!("{expected:#}").replace("  ", "\t");
    for file in [
        FILE.as_bytes().to_vec(),
        windows.as_bytes().to_vec(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("---\n{FILE}...\n").into_bytes(),
        tabbed_json.into_bytes(),
    ] {
        assert_eq!(ManifestFile::parse(&file).unwrap().document, expected);
    }
}

#[test]
fn a_violation_gets_the_line_of_its_field_or_of_what_should_hold_it() {
    let manifest = ManifestFile::parse(FILE.as_bytes()).unwrap();
    for (field, line) in [
        ("instances[0].source_system_targets[1].note", 6),
        ("instances[0].scopes[1].display_name", 12),
    ] {
        let violation = Violation {
            field: field.to_owned(),
            message: "is wrong at line 1 column 9".to_owned(),
        };
        assert_eq!(manifest.locate(&violation), format!("line {line}: {field}: is wrong"));
    }
}

#[test]
fn a_file_that_cannot_be_read_is_refused_with_line_and_cause() {
    for (text, line, cause) in [
        ("", 1, "no `instances`"),
        ("instances:\n", 1, "no `instances`"),
        ("instances: []\ninstances: []", 2, "duplicate"),
        ("instances: []\nprune: true", 2, "is a flag"),
        ("instances:\n  - schedule: soon", 2, "a duration such as 6h"),
        ("instances:\n  - jitter_seconds: 1 month", 2, "whole seconds"),
        ("// a note\n{\"instances\": []}", 1, "starts with #"),
        ("name: a\ninstances:\u{a0}[]", 2, "no-break space"),
        ("instances:\n\t- a: 1", 2, "tab"),
        ("instances: []\n---\ninstances: []", 3, "document"),
    ] {
        let refusal = refusal(text);
        assert!(
            refusal.starts_with(&format!("line {line}: ")) && refusal.contains(cause),
            "{refusal}"
        );
    }
    assert!(
        ManifestFile::parse(b"instances:\n  - S\xfcd")
            .err()
            .unwrap()
            .starts_with("line 2: the text is neither")
    );
}

#[test]
fn a_file_cannot_nest_or_expand_without_bound() {
    let doubling = (1..40).map(|n| format!("x-{n}: &a{n} [*a{0}, *a{0}]\n", n - 1));
    let bomb = format!("x-0: &a0 [x]\n{}instances: []", String::from_iter(doubling));
    for text in [format!("instances: {}{}", "[".repeat(100), "]".repeat(100)), bomb] {
        let refusal = refusal(&text);
        assert!(refusal.ends_with("32 levels and 250000 keys and values"), "{refusal}");
    }
}
