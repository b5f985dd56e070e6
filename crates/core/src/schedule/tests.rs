use serde_json::json;

use super::*;

fn at(time: &str) -> Timestamp {
    time.parse().unwrap()
}

fn cron(expression: &str, zone: &str, after: &str) -> Result<SchedulePreview, Violations> {
    let schedule = json!({"cadence": "cron", "cron_expression": expression, "timezone": zone});
    let request = json!({"schedule": schedule, "after": after, "count": 3});
    preview(&serde_json::from_value(request).unwrap(), Timestamp::UNIX_EPOCH)
}

#[track_caller]
fn assert_fires(expression: &str, zone: &str, after: &str, expected: [&str; 3]) {
    assert_eq!(cron(expression, zone, after).unwrap().times, expected.map(at), "{expression}");
}

#[test]
fn a_time_that_the_clocks_skip_fires_once_when_they_have_changed() {
    let times = ["2027-03-13T07:30Z", "2027-03-14T07:00Z", "2027-03-15T06:30Z"];
    assert_fires("30 2 * * *", "America/New_York", "2027-03-13T00:00Z", times);
}

#[test]
fn a_time_that_the_clocks_repeat_fires_once() {
    let times = ["2027-11-06T05:30Z", "2027-11-07T05:30Z", "2027-11-08T06:30Z"];
    assert_fires("30 1 * * *", "America/New_York", "2027-11-06T00:00Z", times);
    // A planner that wakes during the repeated hour must not fire it again.
    let next = cron("30 1 * * *", "America/New_York", "2027-11-07T06:10Z").unwrap().times[0];
    assert_eq!(next, at("2027-11-08T06:30Z"));
}

#[test]
fn day_fields_are_ored_and_the_preview_says_so() {
    let times = ["2027-06-07T18:00Z", "2027-06-08T18:00Z", "2027-06-15T18:00Z"];
    assert_fires("0 18 1-7,15-21 * TUE", "UTC", "2027-06-07T00:00Z", times);
    let warnings = |expression| cron(expression, "UTC", "2027-06-07T00:00Z").unwrap().warnings;
    assert!(warnings("0 18 1-7,15-21 * TUE")[0].contains("either"));
    assert!(warnings("0 18 * * TUE").is_empty());
}

#[test]
fn a_starred_day_field_is_anded_as_in_vixie_cron() {
    let times = ["2027-06-01T00:00Z", "2027-06-15T00:00Z", "2027-06-29T00:00Z"];
    assert_fires("0 0 */2 * TUE", "UTC", "2027-05-31T00:00Z", times);
}

#[test]
fn names_seven_last_and_nth_are_understood() {
    let sundays = ["2027-01-03T00:00Z", "2027-01-10T00:00Z", "2027-01-17T00:00Z"];
    assert_fires("0 0 * jan 7", "UTC", "2027-01-01T00:00Z", sundays);
    assert_fires("@weekly", "UTC", "2027-01-01T00:00Z", sundays);
    let last_days = ["2027-01-31T00:00Z", "2027-02-28T00:00Z", "2027-03-31T00:00Z"];
    assert_fires("0 0 L * *", "UTC", "2027-01-01T00:00Z", last_days);
    let second_fridays = ["2027-01-08T00:00Z", "2027-02-12T00:00Z", "2027-03-12T00:00Z"];
    assert_fires("0 0 * * FRI#2", "UTC", "2027-01-01T00:00Z", second_fridays);
}

#[test]
fn eventbridge_spellings_mean_what_aws_means() {
    let friday = "2027-01-01T00:00Z";
    let weekdays = ["2027-01-01T02:00Z", "2027-01-04T02:00Z", "2027-01-05T02:00Z"];
    assert_fires("cron(0 2 ? * MON-FRI *)", "UTC", friday, weekdays);
    assert_fires("cron(0 2 ? * 2-6 *)", "UTC", friday, weekdays);
    let sundays = ["2027-01-03T00:00Z", "2027-01-10T00:00Z", "2027-01-17T00:00Z"];
    assert_fires("cron(0 0 ? * 1 *)", "UTC", friday, sundays);
    let saturdays = ["2027-01-02T00:00Z", "2027-01-09T00:00Z", "2027-01-16T00:00Z"];
    assert_fires("cron(0 0 ? * L *)", "UTC", friday, saturdays);
    let last_fridays = ["2028-01-28T00:00Z", "2028-02-25T00:00Z", "2028-03-31T00:00Z"];
    assert_fires("cron(0 0 ? * 6L 2028)", "UTC", friday, last_fridays);
    let quarters = ["2027-01-01T00:15Z", "2027-01-01T00:30Z", "2027-01-01T00:45Z"];
    assert_fires("cron(0/15 * * * ? *)", "UTC", friday, quarters);
    assert_fires(
        "rate(6 hours)",
        "UTC",
        friday,
        [friday, "2027-01-01T06:00Z", "2027-01-01T12:00Z"],
    );
}

#[test]
fn what_cannot_be_read_for_certain_is_refused_with_the_reason() {
    for (expression, zone, reason) in [
        ("0 2 ? * MON-FRI *", "UTC", "cron_expression: has six fields"),
        ("0 0 30 2 *", "UTC", "cron_expression: never fires"),
        ("cron(0 0 1 1 ? 2020)", "UTC", "cron_expression: never fires"),
        ("0 0 * * *", "Europe/Sophia", "timezone: `Europe/Sophia` is not an IANA time zone"),
        ("cron(0 2 * * * *)", "UTC", "`?` in exactly one"),
        ("cron(0 2 ? * 0 *)", "UTC", "cron_expression"),
        ("61 * * * *", "UTC", "cron_expression"),
        ("*/0 * * * *", "UTC", "cron_expression"),
        ("@reboot", "UTC", "cron_expression"),
        ("", "UTC", "needs five fields"),
        ("rate(30 seconds)", "UTC", "minutes, hours or days"),
        ("rate(0 minutes)", "UTC", "must be from 60"),
        ("rate(99999999 days)", "UTC", "minutes, hours or days"),
    ] {
        let refusal = cron(expression, zone, "2027-01-01T00:00Z").unwrap_err().to_string();
        assert!(refusal.contains(reason), "{expression}: {refusal}");
    }
}

#[test]
fn an_interval_keeps_its_phase_until_an_outage() {
    let hourly = Schedule::every(3600).timetable(None).unwrap();
    let due = at("2027-01-01T10:00Z");
    let on_time = ScheduleAdvance { next: Some(at("2027-01-01T11:00Z")), after_outage: false };
    assert_eq!(hourly.advance(due, at("2027-01-01T10:59Z")), on_time);
    let after_outage = ScheduleAdvance { next: Some(at("2027-01-01T12:30Z")), after_outage: true };
    assert_eq!(hourly.advance(due, at("2027-01-01T11:30Z")), after_outage);
}

#[test]
fn jitter_is_one_fixed_delay_per_scope() {
    let schedule =
        json!({"cadence": "cron", "cron_expression": "0 * * * *", "jitter_seconds": 600});
    let schedule: Schedule = serde_json::from_value(schedule).unwrap();
    let delays = |scope: &str| {
        let timetable = schedule.timetable(Some(&scope.parse().unwrap())).unwrap();
        let first = timetable.first(at("2027-01-01T00:30Z")).unwrap().unwrap();
        let second = timetable.advance(first, first).next.unwrap();
        [first, second].map(|time| time.as_second() % 3600)
    };
    let ([one, again], [other, _]) = (delays("ss-one"), delays("ss-other"));
    assert_eq!(one, again);
    assert_ne!(one, other);
    assert!(one < 600 && other < 600);
}

#[test]
fn an_eventbridge_range_may_pass_the_end_of_its_field() {
    let tuesday_night = ["2027-02-02T23:40Z", "2027-02-03T00:00Z", "2027-02-03T00:20Z"];
    assert_fires("cron(0/20 22-1 ? * TUE-THU *)", "UTC", "2027-02-02T23:30Z", tuesday_night);
    let every_third_hour = ["2027-01-01T21:00Z", "2027-01-02T00:00Z", "2027-01-02T03:00Z"];
    assert_fires("cron(0 21-4/3 * * ? *)", "UTC", "2027-01-01T03:30Z", every_third_hour);
    let minutes = ["2027-01-01T00:30Z", "2027-01-01T00:59Z", "2027-01-01T01:00Z"];
    assert_fires("cron(30,59-0 * * * ? *)", "UTC", "2027-01-01T00:10Z", minutes);
    let turn_of_the_month = ["2027-01-31T00:00Z", "2027-02-01T00:00Z", "2027-03-01T00:00Z"];
    assert_fires("cron(0 0 31-1 * ? *)", "UTC", "2027-01-02T00:00Z", turn_of_the_month);
    let winter = ["2027-12-01T00:00Z", "2028-01-01T00:00Z", "2028-12-01T00:00Z"];
    assert_fires("cron(0 0 1 DEC-JAN ? *)", "UTC", "2027-01-02T00:00Z", winter);
    let weekend = ["2027-01-02T00:00Z", "2027-01-03T00:00Z", "2027-01-09T00:00Z"];
    assert_fires("cron(0 0 ? * SAT-SUN *)", "UTC", "2027-01-01T12:00Z", weekend);

    for refused in ["cron(0 24-2 * * ? *)", "cron(0 22-2/0 * * ? *)", "cron(0 0 5-0 * ? *)"] {
        cron(refused, "UTC", "2027-01-01T00:00Z").unwrap_err();
    }
}

#[test]
fn a_step_that_cannot_keep_its_pace_gets_a_warning() {
    let warnings = |expression| cron(expression, "UTC", "2027-01-01T00:00Z").unwrap().warnings;
    for (expression, warning) in [
        ("*/90 * * * *", "`*/90` does not mean every 90 minutes"),
        ("cron(0/90 * * * ? *)", "matches only one minute of each hour"),
        ("0 */36 * * *", "matches only one hour of each day"),
        ("0 0 */45 * *", "matches only one day of each month"),
        ("0 0 1 */18 *", "matches only one month of each year"),
        ("0 0 * * */14", "matches only one day of each week"),
        ("*/45 * * * *", "a gap of another length once in each hour"),
        ("0 */5 * * *", "a gap of another length once in each day"),
    ] {
        let [only] = &warnings(expression)[..] else { panic!("one warning for {expression}") };
        assert!(only.contains(warning), "{only}");
    }
    for expression in ["*/15 */6 * */3 *", "*/60 * * * *", "0 9-19/5 */2 * *", "@hourly"] {
        assert_eq!(warnings(expression), [""; 0], "{expression}");
    }
}
