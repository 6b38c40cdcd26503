"""Repeat the five papers' experiments, and print each result beside the published one.

    python benchmarks/papers [song-lee] [belinska] [wu] [peltola] [peltola-fusion] [peltola-real]

Tables on real recordings are added when POS_FILTER_DATA names their folder.
"""

import argparse

import belinska
import peltola
import peltola_fusion
import peltola_real
import song_lee
import wu

EXPERIMENTS = {
    "song-lee": song_lee,
    "belinska": belinska,
    "wu": wu,
    "peltola": peltola,
    "peltola-fusion": peltola_fusion,
    "peltola-real": peltola_real,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("papers", nargs="*", help="by default, all")
    names = parser.parse_args().papers or list(EXPERIMENTS)
    if unknown := set(names) - set(EXPERIMENTS):
        parser.error(f"unknown paper {min(unknown)}; choose from {', '.join(EXPERIMENTS)}")
    for name in names:
        EXPERIMENTS[name].run()


if __name__ == "__main__":
    main()
