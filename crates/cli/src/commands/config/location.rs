//! Where an imported file is, in terms that stay the same from one run to the next.

use std::path::Path;

#[derive(Default)]
pub struct FileLocation {
    /// From the root of its Git repository, or else from the current folder if it is inside that.
    pub path: Option<String>,
    /// The current folder, if `path` starts from there.
    pub folder: Option<String>,
}

impl FileLocation {
    pub fn of(file: &Path) -> std::io::Result<Self> {
        let absolute = std::path::absolute(file)?;
        // Only the folder is resolved: a link to a file is known by its own name.
        let parent = absolute.parent().unwrap_or(&absolute).canonicalize()?;
        let file = parent.join(absolute.file_name().unwrap_or_default());
        let here = std::env::current_dir()?.canonicalize()?;
        let repository = parent.ancestors().find(|folder| folder.join(".git").exists());
        let (path, folder) = match (repository, file.strip_prefix(&here)) {
            (Some(root), _) => (file.strip_prefix(root).unwrap_or(&file), None),
            (None, Ok(inside)) => (inside, Some(here.as_path())),
            (None, Err(_)) => (file.as_path(), None),
        };
        Ok(Self { path: Some(with_slashes(path)), folder: folder.map(with_slashes) })
    }
}

fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}
