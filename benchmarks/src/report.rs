use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

static MISSED: AtomicBool = AtomicBool::new(false);

pub fn header() {
    println!("| Work | Measured | Target | Met |\n|---|---|---|---|");
}

pub fn figure(work: &str, measured: String) {
    println!("| {work} | {measured} | | |");
}

pub fn against(work: &str, measured: String, target: &str, is_met: bool) {
    MISSED.fetch_or(!is_met, SeqCst);
    println!("| {work} | {measured} | {target} | {} |", if is_met { "Yes" } else { "**No**" });
}

pub fn missed() -> bool {
    MISSED.load(SeqCst)
}

/// The median of `times` runs, in milliseconds.
pub async fn milliseconds(times: usize, work: impl AsyncFn()) -> f64 {
    let mut samples = Vec::new();
    for _ in 0..times {
        let began = std::time::Instant::now();
        work().await;
        samples.push(began.elapsed().as_secs_f64() * 1e3);
    }
    median(samples)
}

pub fn median(samples: impl IntoIterator<Item = f64>) -> f64 {
    let mut samples = Vec::from_iter(samples);
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}
