"""Where a study is kept: its stored form, the project file, and the app's store of studies."""
