//! `record-format FOLDER` makes the fixture of a new stored format.

#[tokio::main]
async fn main() {
    let folder = std::env::args_os().nth(1).expect("usage: record-format FOLDER");
    scanplane_tests::formats::record(folder.as_ref()).await;
}
