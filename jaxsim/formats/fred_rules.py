"""FRED keys whose meaning depends on other keys, or on the form of their value."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from jaxsim.community.settings import MOST_DISEASES
from jaxsim.formats.draft import Draft
from jaxsim.formats.fred_keys import DISEASE, FLAG, RULED_KEYS, unless_minus_one
from jaxsim.formats.fred_seeding import read_primary_cases
from jaxsim.formats.fred_syntax import FRED_HOME, Entry, age_bands, expand_home, parse_number
from jaxsim.formats.origins import Origin
from jaxsim.formats.text import find_path

Entries = Mapping[str, Entry]

NUMBER = "#"  # in the entries of a further disease: its number. No key can have this name

_DEFAULT_DIRECTORY = "$FRED_HOME/populations"
_DEFAULT_VERSION = "2010_ver1"
_DEFAULT_POPULATION = "2010_ver1_42003"


def _given(entries: Entries, key: str, default: str) -> Entry | None:
    """The entry, unless it is absent or only restates the default."""
    entry = entries.get(key)
    return entry if entry and default not in (entry.word(), str(parse_number(entry.word()))) else None


def _meant(entries: Entries, key: str, default: str) -> Entry | None:
    """Like `_given`, but an override counts even at the default: only files restate those in bulk."""
    entry = entries.get(key)
    return entry if entry and entry.origin.file is None else _given(entries, key, default)


def _sidelined(draft: Draft, entry: Entry | None, cause: object) -> None:
    if entry:
        draft.warnings.append(f"{entry.origin} has no effect, given {cause}")


def set_population(entries: Entries, draft: Draft) -> None:
    fips = _given(entries, "fips", "none")
    version = _meant(entries, "synthetic_population_version", _DEFAULT_VERSION)
    chosen = fips or entries.get("synthetic_population_id")
    ids = chosen.word().split() if chosen else [_DEFAULT_POPULATION]
    if fips:
        if not all(re.fullmatch("[0-9]{1,2}|[0-9]{4,5}", code) for code in ids):
            raise fips.error(f"{fips.text} is not a FIPS code; give 5 digits for a county or 2 for a state")
        ids = [code.zfill(2 if len(code) <= 2 else 5) for code in ids]
        ids = [f"{version.word() if version else _DEFAULT_VERSION}_{code}" for code in ids]
        named = _meant(entries, "synthetic_population_id", _DEFAULT_POPULATION)
        _sidelined(draft, named if named and named.word().split() != ids else None, fips)
    elif version and not all(name.startswith(version.word()) for name in ids):
        _sidelined(draft, version, "fips = none")
    if chosen or "population.paths" not in draft.kept:
        origin = chosen.origin if chosen else Origin("synthetic_population_id (FRED's default)", draft.file)
        directory = _given(entries, "synthetic_population_directory", _DEFAULT_DIRECTORY)
        draft.set("population.paths", [_population_path(name, directory, origin) for name in ids], origin)
    else:
        draft.revert("population.paths")
        directory = _meant(entries, "synthetic_population_directory", _DEFAULT_DIRECTORY)
        _sidelined(draft, directory, draft.origin("population.paths"))
    # In FRED, a metropolitan area outranks a FIPS code, which outranks the other names.
    for key in ("msa",) if fips else ("msa", "city", "county", "state"):
        if place := _given(entries, key, "none"):
            draft.unmet["population.paths"] = (
                f"{place.origin}: jaxsim cannot look up a place by name; "
                "give its population with --population, or use fips or synthetic_population_id instead"
            )
    for key in ("city", "county", "state") if fips else ():
        _sidelined(draft, _given(entries, key, "none"), fips)


def _population_path(name: str, directory: Entry | None, origin: Origin) -> str:
    """Where the population is. One that is not there keeps its id, to be looked for when it is loaded."""
    folder = expand_home(directory.word() if directory else _DEFAULT_DIRECTORY)
    path = str(Path(folder) / name)
    if found := find_path(path, (directory.origin if directory else origin).folder, ("", ".zip")):
        return str(found)
    return path if directory and not FRED_HOME.search(folder) else name


def _output_folder(entries: Entries, draft: Draft) -> None:
    entry = entries["outdir"]
    folder = expand_home(entry.word())
    if FRED_HOME.search(folder):
        raise entry.error(f"{folder} needs the environment variable FRED_HOME; set it, or write the path out")
    draft.set("output.folder", folder, entry.origin)


def disease_names(entries: Entries) -> list[str]:
    """The first `diseases` of those listed; without that key, all of them."""
    listed, count = entries.get("disease_names"), entries.get("diseases")
    names = listed.items() if listed else [DISEASE]
    if listed and (not 0 < len(names) <= MOST_DISEASES or len(set(names)) < len(names)):
        raise listed.error(f"must list 1 to {MOST_DISEASES} different names, as in 1 influenza")
    if count and count.number() not in range(1, len(names) + 1):
        raise count.error(f"is {count.text}, but disease_names lists {len(names)}; name each disease there")
    return names[: int(count.number())] if count else names


def _disease_name(entries: Entries, draft: Draft) -> None:
    if entry := entries.get("disease_names"):
        draft.set("disease.name", disease_names(entries)[disease_number(entries)], entry.origin)


def disease_number(entries: Entries) -> int:
    """Of the disease whose entries these are."""
    return int(entries[NUMBER].text) if NUMBER in entries else 0


def _seeding_schedule(entries: Entries, draft: Draft) -> None:
    read_primary_cases(
        entries["primary_cases_file"], draft, disease_number(entries), len(disease_names(entries))
    )


def _age_map(name: str, entries: Entries, draft: Draft) -> None:
    ages_entry, values_entry = entries.get(f"{name}_ages"), entries.get(f"{name}_values")
    path = RULED_KEYS[f"{name}_ages"]
    draft.revert(path)
    last = values_entry or ages_entry
    if last is None:
        return
    before = draft.get(path)
    ages = (
        ages_entry.vector()
        if ages_entry
        else [band.get(end) for band in before for end in ("min_age", "max_age")]
    )
    values = values_entry.vector() if values_entry else [band.get("value") for band in before]
    bands = age_bands(ages, values, ages_entry, last)
    draft.set(path, bands, last.origin)
    for index in range(len(bands)):
        if ages_entry:
            draft.origins[f"{path}.{index}"] = ages_entry.origin
        if values_entry:
            draft.origins[f"{path}.{index}.value"] = values_entry.origin


def _prior_immunity(entries: Entries, draft: Draft) -> None:
    _age_map("influenza_residual_immunity", entries, draft)
    entry = entries.get("Immunization")
    if entry is None or entry.number() < 0:
        return
    if entry.number() > 1:
        raise entry.error(f"must be at most 1, not {entry.text}")
    youngest = [
        index for index, band in enumerate(draft.get("disease.prior_immunity")) if band.get("min_age") == 0
    ]
    if youngest:
        draft.set(f"disease.prior_immunity.{youngest[0]}.value", entry.number(), entry.origin)
    else:
        _sidelined(draft, entry, "that no band of the residual immunity ages holds age 0")


def _inner_contacts(place: str, multiple: str, entries: Entries, draft: Draft) -> None:
    entry = entries[f"influenza_{place}_contacts"]
    contacts, table = entry.number(), f"transmission.{place}"
    if contacts < 0:
        draft.set(f"{table}.{multiple}", 1 - contacts, entry.origin)
    else:
        draft.revert(f"{table}.{multiple}")
    draft.set(f"{table}.contacts_per_day", None if contacts < 0 else contacts, entry.origin)


def _closure_setting(key: str, default: str, alias: str, factor: int, entries: Entries, draft: Draft) -> None:
    """`Weeks` and `Cases` replace the key that they abbreviate, unless they are negative."""
    path = RULED_KEYS[key]
    if alias in entries and entries[alias].number() >= 0:
        if not isinstance(entries[alias].number(), int):
            raise entries[alias].error(f"must be a whole number, not {entries[alias].text}")
        draft.set(path, factor * entries[alias].number(), entries[alias].origin)
        _sidelined(draft, _meant(entries, key, default), entries[alias])
    elif key in entries:
        value = unless_minus_one(entries[key]) if default == "-1" else entries[key].number()
        draft.set(path, value, entries[key].origin)
    else:
        draft.revert(path)


def _seed_ages(entries: Entries, draft: Draft) -> None:
    by_age = "seed_by_age" in entries and FLAG(entries["seed_by_age"])
    for key in ("seed_age_lower_bound", "seed_age_upper_bound"):
        path = RULED_KEYS[key]
        if by_age and key in entries:
            draft.set(path, entries[key].number(), entries[key].origin)
        else:
            draft.revert(path)
            _sidelined(draft, _meant(entries, key, str(draft.default(path))), "seed_by_age = 0")


def _seed_stage(entries: Entries, draft: Draft) -> None:
    entry = entries["advanced_seeding"]
    stage = entry.word()
    draft.revert("seeding.infectious_share")
    if stage not in ("exposed", "infectious", "random"):
        mix = re.fullmatch(r"exposed:(.+);infectious:(.+)", stage.replace(" ", ""))
        exposed, share = map(parse_number, mix.groups()) if mix else (None, None)
        if exposed is None or share is None or abs(exposed + share - 1) > 1e-6:
            raise entry.error(
                f"{stage!r} is not a stage; use exposed, infectious, random, "
                "or shares that add up to 1, as in exposed:0.25;infectious:0.75"
            )
        stage = "mixed"
        draft.set("seeding.infectious_share", share, entry.origin)
    draft.set("seeding.stage", stage, entry.origin)


# These say how to read other keys, and hold no value of their own that a dotted path could replace.
QUALIFIERS = ("synthetic_population_directory", "synthetic_population_version", "seed_by_age")

# The rule for each path of RULED_KEYS. It runs when any key of that path is given.
RULES: dict[str, Callable[[Entries, Draft], None]] = {
    "population.paths": set_population,
    "output.folder": _output_folder,
    "disease.name": _disease_name,
    "disease.prior_immunity": _prior_immunity,
    "disease.fatality.age_factor": partial(_age_map, "influenza_case_fatality_age_factor"),
    "transmission.classroom.contacts_per_day": partial(_inner_contacts, "classroom", "times_school"),
    "transmission.office.contacts_per_day": partial(_inner_contacts, "office", "times_workplace"),
    "school_closure.duration_days": partial(_closure_setting, "school_closure_period", "10", "Weeks", 7),
    "school_closure.cases": partial(_closure_setting, "school_closure_cases", "-1", "Cases", 1),
    "seeding.schedule": _seeding_schedule,
    "seeding.min_age": _seed_ages,
    "seeding.max_age": _seed_ages,
    "seeding.stage": _seed_stage,
}
