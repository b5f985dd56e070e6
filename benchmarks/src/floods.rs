//! Another tenant's reads, while one floods a `serve` that has 1 GiB.

use std::future::Future;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use futures::future::join_all;
use scanplane_tests::external::declared_scope;
use scanplane_tests::floods::{
    GRAPHS, OPEN_FIELDS, bystander, capped_server, graph, half_a_body, half_a_head, repeated,
    stalled, was_stored,
};
use scanplane_tests::http::{Client, loopback_client, scope_request};
use scanplane_tests::process::Server;
use scanplane_tests::world::{A, US};
use serde_json::json;
use tempfile::TempDir;
use tokio::io::AsyncReadExt;

use crate::report::against;

const SETTINGS: &str = r#"
[connectors.slow]
driver = "command"
categories = ["things"]
command = ["sh", "-c", """
grep -q slowly && sleep 10
echo '{"things": {"status": "succeeded"}}' > ${10}; echo '{"nodes": []}' > ${12}""", "slow"]
"#;

pub async fn all() {
    let aws = endless_aws().await;
    during("Bodies of 5 KB that expand to 56 MiB of values, four at a time", &aws, expanding).await;
    during("Twenty graphs of 59 MB at once", &aws, graphs).await;
    during("Two loops of a search through 60,000 entities", &aws, searches).await;
    during("A run of 96 ten-second tasks", &aws, wide_run).await;
    during("5,000 half-sent requests and twenty stalled bodies", &aws, stalling).await;
    during("Four cells that never end", &aws, endless_cells).await;
}

/// Each flood has a new server, and says how it fared itself.
async fn during(name: &str, aws: &str, flood: impl AsyncFnOnce(&Server) -> String) {
    let home = TempDir::new().unwrap();
    std::fs::write(home.path().join("settings.toml"), SETTINGS).unwrap();
    let server = capped_server(home.path(), aws).await;
    bystander(&server.api).await;
    let token = server.api.tenant("bystander").issue("viewer").await;
    let (url, is_over) =
        (format!("{}/api/v1/resolve?set=small&env=dev", server.url), Arc::default());
    let reading = on_its_own_thread(read_until(url, token, Arc::clone(&is_over)));

    let outcome = flood(&server).await;
    is_over.store(true, SeqCst);
    let mut times = reading.join().unwrap();
    times.sort_by(f64::total_cmp);
    let (p99, slowest) = (times[times.len() * 99 / 100], times[times.len() - 1]);
    let measured = format!(
        "{p99:.0} ms at the 99th percentile and {slowest:.0} ms at most, of {} reads; {:.0} MB. {outcome}",
        times.len(),
        server.peak_megabytes()
    );
    against(name, measured, "50 ms", slowest < 50.0);
    server.terminate().await;
}

/// So that making a flood's bodies does not count as the server's time.
fn on_its_own_thread<T: Send + 'static>(
    work: impl Future<Output = T> + Send + 'static,
) -> std::thread::JoinHandle<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    std::thread::spawn(move || runtime.block_on(work))
}

/// In milliseconds, each on a new connection.
async fn read_until(url: String, token: String, is_over: Arc<AtomicBool>) -> Vec<f64> {
    let (client, mut times) = (loopback_client(), Vec::new());
    while !is_over.load(SeqCst) {
        let (request, began) = (client.get(&url).bearer_auth(&token), Instant::now());
        let reply = request.header("connection", "close").send().await.unwrap();
        reply.error_for_status().unwrap().bytes().await.unwrap();
        times.push(began.elapsed().as_secs_f64() * 1e3);
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    times
}

async fn expanding(server: &Server) -> String {
    server.api.config_set("shop", json!({})).await;
    let mut slowest = Duration::ZERO;
    for (path, template) in OPEN_FIELDS {
        let (body, began) = (repeated(template, r#"{"a":0}"#, 7_340_000), Instant::now());
        for reply in
            join_all((0..4).map(|_| server.api.send_bytes("POST", path, body.clone()))).await
        {
            reply.expect(413);
        }
        slowest = slowest.max(began.elapsed());
    }
    format!("Four are refused in {:.1} s", slowest.as_secs_f64())
}

async fn graphs(server: &Server) -> String {
    let bodies = Vec::from_iter((0..20).map(|sync| graph(&format!("{sync:02}"), 300_000, 204)));
    assert!(bodies[0].len() / 1_000_000 == 59, "{}", bodies[0].len());
    let replies =
        join_all(bodies.into_iter().map(|body| server.api.send_bytes("POST", GRAPHS, body)));
    let stored = replies.await.iter().filter(|reply| was_stored(reply)).count();
    format!("{stored} are stored, and the rest told to come again")
}

async fn searches(server: &Server) -> String {
    server.api.send_bytes("POST", GRAPHS, graph("1", 60_000, 500)).await.expect(200);
    let (began, done) = (Instant::now(), AtomicUsize::new(0));
    let search = async || {
        while began.elapsed() < Duration::from_secs(15) {
            server.api.get("/entities?q=nothing").await;
            done.fetch_add(1, SeqCst);
        }
    };
    tokio::join!(search(), search());
    format!("A search takes {:.2} s", 30.0 / done.into_inner() as f64)
}

async fn wide_run(server: &Server) -> String {
    let start = async |api: &Client, instance| {
        api.trigger(&declared_scope(api, "slow", instance, &["things"]).await).await
    };
    let targets = Vec::from_iter((0..96).map(|n| json!({"id": format!("slowly-{n}")})));
    let wide = start(&server.api, json!({"source_system_targets": targets})).await;
    tokio::time::sleep(Duration::from_secs(2)).await;

    let (other, began) = (server.api.tenant("bystander"), Instant::now());
    assert_eq!(other.ended(&start(&other, json!({})).await).await["status"], "succeeded");
    let took = began.elapsed().as_secs_f64();
    assert_eq!(server.api.ended(&wide).await["status"], "succeeded");
    format!("The other tenant's short run takes {took:.1} s")
}

async fn stalling(server: &Server) -> String {
    let (head, body, began) = (half_a_head(), half_a_body(GRAPHS, 59_000_000), Instant::now());
    let mut streams = Vec::new();
    for text in std::iter::repeat_n(&body, 20).chain(std::iter::repeat_n(&head, 5000)) {
        streams.push(stalled(server, text).await);
    }
    for mut stream in streams {
        let _ = stream.read_to_end(&mut Vec::new()).await;
    }
    format!("All are closed after {:.0} s", began.elapsed().as_secs_f64())
}

async fn endless_cells(server: &Server) -> String {
    let mut runs = Vec::new();
    // Calls are paced by account, so one for each cell makes the fastest flood.
    for account in ["1", "2", "3", "4"].map(|digit| digit.repeat(12)) {
        let instance = server.api.instance(&account, &[&account]).await;
        let scope =
            server.api.create("/scan-scopes", scope_request(&instance, &[US], &["iam"])).await;
        runs.push(server.api.trigger(&scope).await);
    }
    for run in runs {
        let run = server.api.ended(&run).await;
        assert_eq!(run["category_results"]["iam"]["errors"][0]["code"], "ListingTooLarge", "{run}");
    }
    "Each fails with its cause".to_owned()
}

/// Accounts with no last page of IAM groups. Each page is as long as IAM allows.
async fn endless_aws() -> String {
    static PAGES: AtomicUsize = AtomicUsize::new(0);
    let answer = async |form: String| {
        let action = form.split('&').find_map(|pair| pair.strip_prefix("Action=")).unwrap_or("");
        let result = match action {
            "GetCallerIdentity" => format!("<Account>{A}</Account>"),
            "AssumeRole" => "<Credentials><AccessKeyId>a</AccessKeyId><SecretAccessKey>a</SecretAccessKey>\
                 <SessionToken>a</SessionToken><Expiration>2999-01-01T00:00:00Z</Expiration></Credentials>"
                .to_owned(),
            _ => {
                let page = PAGES.fetch_add(1, SeqCst);
                let group = |n| format!("<member><GroupName>{page}-{n}</GroupName><Arn>arn:aws:iam::{A}:group/{page}-{n}</Arn></member>");
                let groups = String::from_iter((0..1000).map(group));
                format!("<GroupDetailList>{groups}</GroupDetailList><IsTruncated>true</IsTruncated><Marker>{page}</Marker>")
            }
        };
        format!("<{action}Response><{action}Result>{result}</{action}Result></{action}Response>")
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
    url
}
