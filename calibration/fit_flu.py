"""Fit the four contact rates of the built-in `flu` to the 30-70 rule on the built-in town."""

from fitting_script import HERE, arguments, exit_with, finish

import jaxsim


def main() -> int:
    options = arguments(__doc__, "flu")
    fit = jaxsim.calibrate(
        HERE / "scenarios/flu_town.toml", HERE / "targets/thirty_seventy.toml", replicates=256
    )
    return finish(fit, options)


if __name__ == "__main__":
    exit_with(main)
