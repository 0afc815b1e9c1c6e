"""Writing a file that appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxsim.core.errors import InputError
from jaxsim.formats.result_folder import writing_to


def require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; choose another name with --out, or move it away")


@contextmanager
def new_file(path: Path, replace: bool = False) -> Iterator[Path]:
    """Yield a scratch path, which takes the name `path` if the block ends well."""
    if not replace:
        require_new(path)
    with writing_to(path, "choose another place with --out"):
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_name(f".unfinished-{secrets.token_hex(8)}")
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
