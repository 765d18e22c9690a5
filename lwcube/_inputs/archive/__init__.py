"""NASA's archive: which files a build will read, and getting them."""
