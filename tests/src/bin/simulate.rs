//! `simulate FIRST..END` runs those seeds' histories. `simulate SEED` prints one, write by write.

use std::process::ExitCode;

use scanplane_tests::simulation::{run, run_all};

fn main() -> ExitCode {
    let argument = std::env::args().nth(1).unwrap_or_default();
    let summary =
        match argument.split("..").map(str::parse).collect::<Result<Vec<_>, _>>().as_deref() {
            Ok(&[seed]) => run(seed, None, true),
            Ok(&[first, end]) => run_all(first..end),
            _ => {
                eprintln!("usage: simulate FIRST..END, or simulate SEED");
                return ExitCode::from(2);
            }
        };
    summary.failures.iter().for_each(|failure| println!("{failure}"));
    println!(
        "runs: {:?}\nhazards: {:?}\nfailures: {}",
        summary.runs,
        summary.hazards,
        summary.failures.len()
    );
    ExitCode::from(u8::from(!summary.failures.is_empty()))
}
