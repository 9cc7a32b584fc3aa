"""Usage: has_fields_of.py OLD NEW

Fails unless the JSON file NEW has each field of OLD, with a value of the same kind.
"""

import json
import sys


def kind_of(value):
    return float if type(value) is int else type(value)


def differences(old, new, where):
    if old is None:
        return
    if kind_of(old) is not kind_of(new):
        yield f"{where} was {json.dumps(old)[:40]}, and is {json.dumps(new)[:40]}"
    elif isinstance(old, dict):
        for name, value in old.items():
            if name in new:
                yield from differences(value, new[name], f"{where}.{name}")
            else:
                yield f"{where}.{name} is missing"
    elif isinstance(old, list) and old:
        yield from min((list(differences(old[0], item, f"{where}[]")) for item in new or [None]),
                       key=len)


def main():
    with open(sys.argv[1]) as old, open(sys.argv[2]) as new:
        found = list(differences(json.load(old), json.load(new), ""))
    print(*found, sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
