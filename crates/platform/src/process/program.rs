//! Finding a program on a search path.

use std::ffi::OsStr;

use tokio::process::Command;

/// `search_path` is the `PATH` that the program will be given.
///
/// To start a bare name under another `PATH`, the standard library forks. That copies this
/// process's page tables, and stops all its threads meanwhile. A full path needs no fork.
#[cfg(unix)]
pub fn command(name: &str, search_path: &OsStr) -> Command {
    use std::io::Read;
    use std::path::PathBuf;

    use rustix::fs::{Access, access};

    let is_program = |file: &PathBuf| file.is_file() && access(file, Access::EXEC_OK).is_ok();
    // A script without `#!` runs only by its bare name, for which the C library tries the shell.
    let loads_by_itself = |file: &PathBuf| {
        let mut start = [0; 4];
        std::fs::File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && (start.starts_with(b"#!") || &start == b"\x7fELF")
    };
    let found = std::env::split_paths(search_path)
        .filter(|_| !name.contains('/'))
        .map(|folder| folder.join(name))
        .find(is_program)
        .filter(loads_by_itself);
    let mut command = Command::new(found.unwrap_or_else(|| name.into()));
    command.arg0(name);
    command
}

#[cfg(not(unix))]
pub fn command(name: &str, _: &OsStr) -> Command {
    Command::new(name)
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs::Permissions;
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_name_stands_for_the_file_that_the_c_library_would_run() {
        let home = tempfile::TempDir::new().unwrap();
        let folders = ["first", "second"].map(|name| home.path().join(name));
        let [first, second] = &folders;
        for (folder, name, text, mode) in [
            (first, "both", "#!/bin/sh", 0o755),
            (second, "both", "#!/bin/sh", 0o755),
            (first, "hidden", "#!/bin/sh", 0o644),
            (second, "hidden", "\x7fELF", 0o755),
            (first, "plain", "echo first", 0o755),
            (second, "plain", "#!/bin/sh", 0o755),
        ] {
            std::fs::create_dir_all(folder).unwrap();
            std::fs::write(folder.join(name), text).unwrap();
            std::fs::set_permissions(folder.join(name), Permissions::from_mode(mode)).unwrap();
        }
        let search_path = std::env::join_paths(&folders).unwrap();

        for (name, program) in [
            ("both", first.join("both")),
            ("hidden", second.join("hidden")),
            ("plain", "plain".into()),
            ("missing", "missing".into()),
            ("./both", "./both".into()),
        ] {
            assert_eq!(command(name, &search_path).as_std().get_program(), program, "{name}");
        }
    }
}
