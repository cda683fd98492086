"""Tell an OPeNDAP address from a plain file's."""

from atlas._support.redaction import public_url

FETCH_FIRST = (
    "Data behind OPeNDAP are downloaded first: name the address under a recipe's `files`, and run "
    "`atlas build RECIPE --fetch --data DIR`."
)


def is_thredds(url: str) -> bool:
    """Whether a URL is a THREDDS server's OPeNDAP address. Others need `opendap: true`."""
    return url.startswith(("http://", "https://")) and "/dodsC/" in public_url(url)
