"""USDOS configs, turned into the livestock model's settings. Written from the USDOS 2.1 manual alone."""

import copy
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from jaxsim.core.errors import InputError
from jaxsim.formats.draft import Draft
from jaxsim.formats.origins import Origin, Origins
from jaxsim.formats.text import TextFile
from jaxsim.formats.toml_scenario import set_dotted, toml_value
from jaxsim.formats.usdos_lines import MEANINGS, SETTINGS, UNUSED, Line, Translation, meaning, read_lines
from jaxsim.formats.usdos_rules import CONDITIONS, STAGES, SWITCHES

_OUTPUT_LINES = 10
_NUMBERED = re.compile(r"(?:line|setting)? *\(?([0-9]{1,9})\)?", re.IGNORECASE)


def _setting_number(key: object) -> int | None:
    match = _NUMBERED.fullmatch(str(key).strip())
    return int(match[1]) if match else None


@dataclass(frozen=True)
class UsdosConfig:
    """The lines in force. One line changes what others mean, so an override reads them all again."""

    lines: Mapping[int, Line]
    overrides: Mapping[int | str, tuple[object, Origin]]  # by number or dotted path, oldest first

    @staticmethod
    def recognises(file: TextFile) -> bool:
        """A config opens with a name, and then nine flags or stars."""
        opening = [text.strip("\"',; \t") for _, text in islice(file.statements(), _OUTPUT_LINES + 1)]
        flags = sum(text in ("0", "1", UNUSED) for text in opening)
        return flags >= 4 and not any("=" in text for text in opening[:_OUTPUT_LINES])

    @classmethod
    def read(cls, file: TextFile, draft: Draft, overrides: Mapping[str, object]) -> "UsdosConfig":
        config = cls(read_lines(file), {})._with(draft, overrides)
        config._translate(draft)
        return config

    def override(self, draft: Draft, overrides: Mapping[str, object]) -> "UsdosConfig":
        config = self._with(draft, overrides)
        if not any(_setting_number(key) for key in overrides):
            before = copy.deepcopy([draft.get(path) for path in SWITCHES])
            for key, value in overrides.items():
                set_dotted(draft, value, Origin(key))
            if before == [draft.get(path) for path in SWITCHES]:
                return config
        config._translate(draft)
        return config

    def key_for(self, path: str) -> str:
        holding = [
            (len(target), -setting)
            for setting, (_, target) in MEANINGS.items()
            if re.match(re.escape(f"{target}.").replace(r"\*", r"\w+"), f"{path}.")
        ]
        return f"setting {-max(holding)[1]}" if holding else path

    def path_for(self, key: str) -> str:
        """The setting or table behind a number. A * in it stands for each species, control or trigger."""
        setting = _setting_number(key)
        return MEANINGS[setting][1] if setting in MEANINGS else key

    def describe(self, draft: Draft, path: str) -> str:
        origins = draft.origins.within(path).values()
        for line in self.lines.values():
            if list(origins) == [line.origin]:
                return f"setting {line.setting} = {line.text}"
        return f"{path} = {toml_value(draft.get(path))}"

    def _with(self, draft: Draft, overrides: Mapping[str, object]) -> "UsdosConfig":
        lines, known = dict(self.lines), dict(self.overrides)
        for path, origin in draft.origins.items():
            if origin.key.startswith("--"):  # an option of its own, such as --population
                known.pop(path, None)
                known[path] = draft.get(path), origin
        for key, value in overrides.items():
            setting = _setting_number(key)
            if setting is not None and not 1 <= setting <= SETTINGS:
                raise InputError(f"--set {key}: is not a setting; their numbers run from 1 to {SETTINGS}")
            if setting:
                lines[setting] = Line.overriding(setting, value)
            known.pop(setting or key, None)
            known[setting or key] = value, Origin(str(key))
        return UsdosConfig(lines, known)

    def _translate(self, draft: Draft) -> None:
        draft.values, draft.origins, draft.unmet = Draft(draft.settings, draft.file).values, Origins(), {}
        config = Translation(self.lines, draft)
        for stage in STAGES:
            for rule in stage:
                rule(config)
            for key in self.overrides:
                # A path may point into a list that a later stage fills.
                with suppress(*([] if stage is STAGES[-1] else [InputError])):
                    self._apply(config, key)
        for key in self.overrides:
            if isinstance(key, int) and key not in config.read:
                reason = f"unless {CONDITIONS[key]}" if key in CONDITIONS else "in jaxsim"
                draft.warnings.append(f"--set {key} ({meaning(key)}) has no effect {reason}")

    def _apply(self, config: Translation, key: int | str) -> None:
        """A line is set once more in its turn, so that the last of two overrides wins."""
        value, origin = self.overrides[key]
        if isinstance(key, int):
            for line, path, assigned in config.assigned:
                if line.setting == key:
                    config.draft.set(path, assigned, line.origin)
        elif origin.key == key:
            set_dotted(config.draft, value, origin)
        else:
            config.draft.set(key, value, origin)
