"""The sample in each real format. Each `write` fills a folder, by a catalog's `sample` keys."""
