"""What `diode` and `bandgap` find, with no options, in one device's measured files.

python benchmarks/extraction_measured.py FILE...
"""

import sys

import thermiv


def show(label, result):
    values = ", ".join(f"{k} {v.value:.5g} ± {v.sigma:.2g}" for k, v in result.values.items())
    print(f"{label}: {result.status}; {values or result.messages[0]}")


def main(paths):
    curves = [curve for path in paths for curve in thermiv.read(path)]
    for curve in curves:
        show(f"{curve.temperature:.0f} K", thermiv.extract("diode", curve))
    show("bandgap", thermiv.extract("bandgap", curves))


if __name__ == "__main__":
    main(sys.argv[1:])
