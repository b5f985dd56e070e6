//! From what a program left behind to a listing, or to the reason that there is none.

use std::path::{Path, PathBuf};
use std::time::Duration;

use scanplane_core::input::{self, Violations, excerpt};
use scanplane_core::json::{self, JsonLimit, JsonSize};
use scanplane_inventory::Category;
use scanplane_platform::process::ProcessExit;
use scanplane_scans::connector::{ListingPage, TaskMemory};
use scanplane_scans::external::{CategoryReport, Graph, HoldsGraphs};
use scanplane_scans::model::{ErrorClass, Fault};
use scanplane_secrets::Secret;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;
use serde_json::value::RawValue;

const MAX_RESULTS_BYTES: u64 = 1 << 20;
const MAX_GRAPH_BYTES: u64 = 64 << 20;
const STDERR_CHARS: usize = 280;
const RESULTS: &str = "--category-results-out";
const GRAPH: &str = "--graph-json";

pub(super) struct Files {
    pub results: PathBuf,
    pub graph: PathBuf,
}

impl Files {
    pub fn within(folder: &Path) -> Self {
        Self { results: folder.join("results.json"), graph: folder.join("graph.json") }
    }

    /// Resolves if a file passes its limit, so that a runaway program cannot fill the disk.
    pub async fn outgrown(&self) -> Fault {
        loop {
            tokio::time::sleep(Duration::from_millis(250)).await;
            if let Err(fault) = self.check_sizes().await {
                return fault;
            }
        }
    }

    async fn check_sizes(&self) -> Result<(), Fault> {
        for (flag, file, limit) in
            [(RESULTS, &self.results, MAX_RESULTS_BYTES), (GRAPH, &self.graph, MAX_GRAPH_BYTES)]
        {
            if tokio::fs::metadata(file).await.is_ok_and(|file| file.len() > limit) {
                let message = format!("The {flag} file is larger than {limit} bytes.");
                return Err(Fault::new(
                    ErrorClass::DataError,
                    "OutputTooLarge",
                    &message,
                    "Split the category, or its target.",
                ));
            }
        }
        Ok(())
    }

    pub async fn read(
        &self,
        category: &Category,
        ended: &ProcessExit,
        (secret, memory): (&Secret, &TaskMemory),
        remarks: &mut Vec<String>,
    ) -> Result<ListingPage, Fault> {
        self.check_sizes().await?;
        if secret.is_in(&ended.stderr) || secret.is_in(&ended.stdout) {
            remarks.push("It prints its credentials.".to_owned());
        }
        if !ended.stdout.trim().is_empty() {
            remarks.push(
                "It writes to standard output, which is thrown away. Results go in the two files."
                    .to_owned(),
            );
        }
        let with_stderr = |fault: Fault| {
            let message =
                format!("{}{}", excerpt(&fault.message, 200), tail(&secret.redact(&ended.stderr)));
            Fault::new(fault.class, &fault.code, &message, &fault.remedy)
        };

        let read = |text: &str, _| {
            let mut results =
                serde_json::from_str(text).map_err(|error| not_json(RESULTS, &error))?;
            note_leak(RESULTS, secret.redact_json(&mut results), remarks);
            Ok::<Value, _>(results)
        };
        let report = load(RESULTS, &self.results, memory, read).await.and_then(|results| {
            match results.get(category.as_str()) {
                Some(own) => input::decode_object::<CategoryReport>(category.as_str(), own)
                    .map_err(|cause| malformed(RESULTS, &cause)),
                None => Err(malformed(RESULTS, &Violations::of(category, "is missing"))),
            }
        });
        // Its own account of a failure says more than its exit status.
        if let Some(fault) = report.as_ref().ok().and_then(CategoryReport::fault) {
            return Err(fault);
        }
        exit_fault(ended).map_or(Ok(()), Err).map_err(with_stderr)?;
        let report = report.map_err(with_stderr)?;
        let read = |text: &str, size| {
            let too_large = || memory.exceeded_by(&format!("The {GRAPH} file"));
            if Graph::parsing_footprint(size) > memory.limit() {
                return Err(too_large());
            }
            let graph = read_graph(text, secret, remarks)?;
            if graph.footprint(size) > memory.limit() {
                return Err(too_large());
            }
            report.page(graph).map_err(|cause| malformed(GRAPH, &cause))
        };
        let page = load(GRAPH, &self.graph, memory, read).await;
        let page = page.map_err(with_stderr)?;
        let found = page.listing.entities.len();
        if let Some(claimed) = report.items_scanned.filter(|claimed| *claimed != found) {
            remarks.push(format!("Its items_scanned is {claimed}, but its graph has {found} nodes, which is what a run reports."));
        }
        Ok(page)
    }
}

/// What `read` makes of the file's JSON object, once there is memory for it.
async fn load<T>(
    flag: &str,
    file: &Path,
    memory: &TaskMemory,
    read: impl FnOnce(&str, JsonSize) -> Result<T, Fault>,
) -> Result<T, Fault> {
    // Reading a pipe or a device might never end.
    let Some(facts) = tokio::fs::metadata(file).await.ok().filter(|file| file.is_file()) else {
        return Err(bug("MissingOutput", &format!("The connector did not write the {flag} file.")));
    };
    memory.cover((facts.len() as usize).saturating_mul(json::MAX_GROWTH)).await;
    let bytes = tokio::fs::read(file).await.map_err(|error| malformed(flag, &error))?;
    let measure_and_read = || {
        let text = input::decode_text(&bytes).map_err(|cause| malformed(flag, &cause))?;
        let size = JsonSize::of(text.as_bytes()).within(JsonLimit::DOCUMENT);
        let size = size.map_err(|cause| malformed(flag, &cause))?;
        serde_json::from_str::<IgnoredAny>(&text).map_err(|error| not_json(flag, &error))?;
        match text.trim_start().starts_with('{') {
            true => read(&text, size),
            false => Err(malformed(flag, &"it must be a JSON object")),
        }
    };
    memory.compute(measure_and_read).await
}

/// The secret is taken out a node at a time, so that the graph is never a tree in memory.
fn read_graph(text: &str, secret: &Secret, remarks: &mut Vec<String>) -> Result<Graph, Fault> {
    #[derive(Deserialize)]
    struct Unread<'a> {
        #[serde(borrow)]
        nodes: Vec<&'a RawValue>,
        #[serde(borrow, default)]
        edges: Vec<&'a RawValue>,
    }

    fn each<T: DeserializeOwned>(
        list: &str,
        texts: Vec<&RawValue>,
        mut redact: impl FnMut(&mut Value),
    ) -> Result<Vec<T>, Violations> {
        let one = |(index, text): (usize, &RawValue)| {
            let field = format!("{list}[{index}]");
            let mut value = json::bounded(text).map_err(|error| Violations::of(&field, error))?;
            redact(&mut value);
            input::decode(&field, value)
        };
        texts.into_iter().enumerate().map(one).collect()
    }

    let mut has_leaked = secret.is_in(text);
    let mut redact = |value: &mut Value| has_leaked |= secret.redact_json(value);
    let unread = input::decode("", &mut serde_json::Deserializer::from_str(text));
    let graph = unread.and_then(|Unread { nodes, edges }| {
        let nodes = each("nodes", nodes, &mut redact)?;
        Ok(Graph { nodes, edges: each("edges", edges, &mut redact)? })
    });
    note_leak(GRAPH, has_leaked, remarks);
    graph.map_err(|cause| malformed(GRAPH, &secret.redact(&cause.to_string())))
}

fn note_leak(flag: &str, has_leaked: bool, remarks: &mut Vec<String>) {
    remarks.extend(has_leaked.then(|| format!("It writes its credentials into the {flag} file.")));
}

fn not_json(flag: &str, error: &serde_json::Error) -> Fault {
    malformed(flag, &format_args!("it is not JSON: {error}"))
}

fn exit_fault(ended: &ProcessExit) -> Option<Fault> {
    let remedy = "Look at its source system; `scanplane connector check` tries it by itself.";
    match ended.status.code() {
        Some(0) => None,
        // It may well have been its source system that failed, so this is tried once more.
        Some(code) => Some(Fault::new(
            ErrorClass::ApiError,
            "NonZeroExit",
            &format!("The connector exited with status {code}."),
            remedy,
        )),
        None => Some(bug("Crashed", &format!("The connector crashed ({}).", ended.status))),
    }
}

fn malformed(flag: &str, cause: &impl std::fmt::Display) -> Fault {
    bug("MalformedOutput", &format!("The {flag} file cannot be used: {cause}."))
}

fn bug(code: &str, message: &str) -> Fault {
    Fault::new(
        ErrorClass::DataError,
        code,
        message,
        "Mend the connector; `scanplane connector check` tries it by itself.",
    )
}

fn tail(stderr: &str) -> String {
    let text = stderr.split_whitespace().collect::<Vec<_>>().join(" ");
    match text.char_indices().nth_back(STDERR_CHARS) {
        _ if text.is_empty() => text,
        Some((start, _)) => format!(" stderr: …{}", &text[start..]),
        None => format!(" stderr: {text}"),
    }
}
