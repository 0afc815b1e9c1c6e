"""The benchmark's results as text."""

from benchmarking.programs import Timing
from benchmarking.results import PEAK_BYTES_TARGET, Results


def format_results(results: Results) -> str:
    options, large, county = results.options, results.large["jaxsim"], results.ensemble["jaxsim"]
    return "\n".join(
        [
            f"Machine: {results.machine}",
            f"jaxsim's device: {large.details['device']}",
            "",
            f"Large run: {large.details['agents']:,} people, {options.days} days, empty compilation cache",
            *_timings(results.large),
            "",
            f"Ensemble: {options.replicates} x {county.details['agents']:,} people, {options.days} days, "
            "warm compilation cache",
            *_timings(results.ensemble),
            "",
            *_comparisons(results),
            "",
            *_notes(results),
        ]
    )


def _timings(timings: dict[str, Timing]) -> list[str]:
    rows = [["", "simulation s", "whole command s", "CPU s", "peak memory MB", "attack rate"]]
    rows += [
        [
            program,
            f"{timing.simulate_seconds:,.2f}",
            f"{timing.whole_seconds:,.2f}",
            f"{timing.cpu_seconds:,.2f}",
            f"{timing.peak_bytes / 1e6:,.0f}",
            f"{timing.attack_rate:.1%}",
        ]
        for program, timing in timings.items()
    ]
    return _align(rows)


def _comparisons(results: Results) -> list[str]:
    def verdict(target: str, is_met: bool) -> list[str]:
        return [target, "met" if is_met else "MISSED"] if results.options.is_standard else []

    rows = [["", "measured", *(["target"] if results.options.is_standard else [])]]
    for ratio in results.ratios():
        against_target = verdict(f"{ratio.target}x", ratio.value >= ratio.target) if ratio.target else []
        rows.append([f"{ratio.program} / jaxsim: {ratio.quantity}", f"{ratio.value:,.1f}x", *against_target])
    peak = results.large["jaxsim"].peak_bytes
    against_target = verdict(f"under {PEAK_BYTES_TARGET / 1e9:g} GB", peak < PEAK_BYTES_TARGET)
    rows.append(["jaxsim: large run, peak memory", f"{peak / 1e9:.2f} GB", *against_target])
    return _align(rows)


def _notes(results: Results) -> list[str]:
    options = results.options
    notes = []
    if options.fred is None:
        notes.append("No FRED ratio was measured: give the program with --fred.")
    else:
        notes.append("FRED ran on one thread, one run after another; jaxsim may use every core (see CPU s).")
        if options.fred_runs < options.replicates:
            notes.append(
                f"FRED's ensemble is scaled up from {options.fred_runs} of {options.replicates} runs."
            )
    if "Covasim" in results.large:
        version = results.large["Covasim"].details["version"]
        notes.append(f"Covasim {version} ran its own disease and population, with as many agents and seeds.")
        notes.append("Its whole command includes making that population and a small run that compiles it.")
    if not options.is_standard:
        notes.append(
            "Targets are not shown: they hold for the default population, copies, days and replicates."
        )
    return notes


def _align(rows: list[list[str]]) -> list[str]:
    """Pad the first column on the right and the others on the left. Rows may end early."""
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))]
    return ["   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
