"""Between the name of a run and that of its folder."""

import re

_LONGEST_FOLDER_NAME = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def folder_name(name: str) -> str:
    plain = re.sub(r"\W+", "-", name).strip("-")[:_LONGEST_FOLDER_NAME] or "run"
    return f"{plain}-run" if _WINDOWS_DEVICE.fullmatch(plain) else plain


def title_of(name: str, folder: str) -> str:
    """Many runs bear one scenario's name, so the folder tells them apart, unless it says no more."""
    return name if folder in (folder_name(name), ".") else folder
