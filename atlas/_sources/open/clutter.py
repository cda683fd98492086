"""What a name in a folder says: that the folder is a Zarr store, or that a file is no data."""

ZARR_MARKERS = (".zmetadata", ".zgroup", "zarr.json")
_NOT_DATA = (
    *(".idx", ".part", ".tmp", ".lock", ".log", ".md", ".xml", ".json", ".yaml", ".yml"),
    *(".py", ".sh", ".ipynb", ".png", ".pdf", ".html", ".md5", ".sha256", "readme", "readme.txt"),
)


def is_clutter(name: str) -> bool:
    """Whether a file is passed over when a pattern or a folder takes it in."""
    return name.startswith(".") or name.lower().endswith(_NOT_DATA)
