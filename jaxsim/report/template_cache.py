"""Keeping compiled templates on disk, since compiling them takes longer than drawing a report."""

from contextlib import suppress
from pathlib import Path

from jinja2.bccache import Bucket, FileSystemBytecodeCache
from platformdirs import user_cache_path

from jaxsim._version import __version__


class TemplateCache(FileSystemBytecodeCache):
    """With a damaged file, or no room for one, the template is only compiled again."""

    def __init__(self) -> None:
        super().__init__(str(user_cache_path("jaxsim") / "templates"), f"{__version__}-%s")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)
