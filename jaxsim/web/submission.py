"""From a scenario and the changes made in the form, to settings whose files all lie in the served folder."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from jaxsim.core.errors import InputError
from jaxsim.formats.draft import Draft
from jaxsim.formats.models import MODELS
from jaxsim.formats.named_files import expand_pattern
from jaxsim.formats.origins import Origin
from jaxsim.formats.scenario_source import BUILT_IN
from jaxsim.formats.text import read_text
from jaxsim.formats.toml_scenario import TomlScenario, set_dotted
from jaxsim.web.root import Root

FOLDER_SETTING = "output.folder"


@dataclass(frozen=True)
class Base:
    """The scenario that a form starts from. No file that it names has been opened."""

    model: str
    draft: Draft
    folder: Path  # where its relative paths are tried first
    cautions: list[str]  # what a stored run had that its settings do not hold

    @classmethod
    def read(cls, root: Root, name: str) -> "Base":
        path = BUILT_IN.get(name) or root.find(name)
        # Other programs' files are not taken, since merely reading one opens further files.
        if path.suffix != ".toml" or not path.is_file():
            raise InputError(f"{name}: is not a TOML file; make one from it with jaxsim convert")
        toml = TomlScenario.parse(replace(read_text(path), path=Path(name)), MODELS)
        draft = Draft(MODELS[toml.model].settings, Path(name))
        toml.fill(draft)
        draft.set(FOLDER_SETTING, None, None)  # the form's name takes its place
        return cls(
            toml.model, draft, root.path if name in BUILT_IN else path.parent, _cautions(toml.file.text)
        )

    def changed(self, root: Root, changes: Mapping[str, str]) -> Any:
        """Validated settings, in which every path is absolute."""
        draft = self.draft.copy()
        try:
            for key, text in changes.items():
                set_dotted(draft, text, Origin(key))
            if draft.get(FOLDER_SETTING) is not None:
                raise InputError(f"{FOLDER_SETTING}: a run's folder is named after the run; leave this out")
            for pattern in MODELS[self.model].files:
                for setting in expand_pattern(draft, pattern.removesuffix("?")):
                    if (name := draft.get(setting)) is not None and (name or not pattern.endswith("?")):
                        draft.store(setting, str(self._confined(root, setting, name)))
            return draft.validate()
        except InputError as error:
            raise InputError(str(error).replace("--set ", "")) from None

    def _confined(self, root: Root, setting: str, name: str) -> Path:
        for folder in (self.folder, root.path):
            for path in (folder / name, folder / f"{name}.zip"):
                if name.strip() and root.holds_all(path) and os.path.exists(path):  # noqa: PTH110 (it can raise)
                    return path.resolve()
        raise InputError(
            f"{setting}: {name or 'an empty path'} is not in the served folder, and nothing outside "
            "that is read; copy it there, and give its path from there"
        )


def _cautions(text: str) -> list[str]:
    """A stored scenario opens with a comment for each option that repeating its run would need."""
    comments = takewhile(lambda line: line.startswith("#"), text.splitlines())
    missing = (match[1] for line in comments if (match := re.search(r"also give (--\w+)", line)))
    return [
        f"this scenario was run with {option}, which a run started here goes without" for option in missing
    ]
