//! Each Lambda binary, started as Lambda would start it, against a stack on the emulator.

use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::extract::Path;
use axum::routing::{get, post};
use scanplane_tests::deployed::{Deployed, STACK};
use scanplane_tests::emulator::repository;
use scanplane_tests::process::{binary, sealed};
use serde_json::Value;

use crate::report::{figure, median};
use crate::usage::megabytes;

pub async fn each_function() {
    let deployed = Deployed::start().await;
    // The emulator puts punctuation in the token.
    let bearer = Value::from(format!("Bearer {}", deployed.token)).to_string();
    for (event, name) in [
        ("planner", "planner"),
        ("executor", "executor"),
        ("finalizer", "finalizer"),
        ("api", "api-function"),
    ] {
        let (program, mut samples) = (binary(&format!("scanplane-{name}")), Vec::new());
        let sample =
            std::fs::read_to_string(repository().join(format!("events/{event}.json"))).unwrap();
        for _ in 0..5 {
            samples.push(
                first_event(
                    &deployed,
                    &program,
                    sample.replace(r#""Bearer OPERATOR_TOKEN""#, &bearer),
                )
                .await,
            );
        }
        let (millis, memory) =
            (median(samples.iter().map(|one| one.0)), median(samples.iter().map(|one| one.1)));
        let size = program.metadata().unwrap().len() as f64 / 1e6;
        figure(
            &format!("The {event} function, from start to first answer"),
            format!("{millis:.0} ms, {memory:.0} MB; a binary of {size:.1} MB"),
        );
    }
}

/// Milliseconds and peak megabytes.
async fn first_event(deployed: &Deployed, program: &std::path::Path, event: String) -> (f64, f64) {
    let (event, (answer, mut answers)) =
        (Arc::new(Mutex::new(Some(event))), tokio::sync::mpsc::unbounded_channel());
    let next = async move || {
        let Some(event) = event.lock().unwrap().take() else { return std::future::pending().await };
        let deadline = (jiff::Timestamp::now().as_millisecond() + 60_000).to_string();
        (
            [
                ("lambda-runtime-aws-request-id", "1".to_owned()),
                ("lambda-runtime-deadline-ms", deadline),
            ],
            event,
        )
    };
    let answered =
        async move |Path(kind): Path<String>, body: String| answer.send((kind, body)).unwrap();
    let runtime = (axum::Router::new().route("/2018-06-01/runtime/invocation/next", get(next)))
        .route("/2018-06-01/runtime/invocation/1/{kind}", post(answered));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();

    let (emulator, outputs) = (&deployed.emulator, &deployed.outputs);
    let queue = |name| format!("{}/000000000000/{STACK}-{name}", emulator.url);
    let mut function = sealed(program, emulator.home.path(), &emulator.url);
    function.stdout(Stdio::null()).envs([
        ("AWS_LAMBDA_RUNTIME_API", &*listener.local_addr().unwrap().to_string()),
        ("AWS_LAMBDA_FUNCTION_NAME", "measured"),
        ("AWS_LAMBDA_FUNCTION_VERSION", "1"),
        ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "1024"),
        ("SCANPLANE_STACK", STACK),
        ("SCANPLANE_TABLE", &outputs["TableName"]),
        ("SCANPLANE_BUCKET", &outputs["BucketName"]),
        ("SCANPLANE_BUS", &outputs["EventBusName"]),
        ("SCANPLANE_TASK_QUEUE", &queue("tasks")),
        ("SCANPLANE_FINALIZE_QUEUE", &queue("finalize")),
        ("SCANPLANE_SETTINGS_PARAMETER", &format!("/scanplane/{STACK}/settings")),
        ("SCANPLANE_OPERATOR_TOKEN_SECRET", &outputs["OperatorTokenSecret"]),
    ]);
    let server = tokio::spawn(axum::serve(listener, runtime).into_future());

    let (began, mut process) = (Instant::now(), function.spawn().unwrap());
    let (kind, body) = tokio::select! {
        answer = answers.recv() => answer.unwrap(),
        status = process.wait() => panic!("it ended with {status:?}"),
    };
    let millis = began.elapsed().as_secs_f64() * 1e3;
    let reply: Value = serde_json::from_str(&body).unwrap();
    let is_sound = reply["batchItemFailures"][0].is_null()
        && reply.get("statusCode").is_none_or(|code| code == 200);
    assert!(kind == "response" && is_sound, "{body}");
    let status =
        std::fs::read_to_string(format!("/proc/{}/status", process.id().unwrap())).unwrap();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok());
    server.abort();
    (millis, megabytes(peak.unwrap()))
}
