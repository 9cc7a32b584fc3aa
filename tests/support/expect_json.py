"""Usage: expect_json.py FILE CONDITION...

Fails unless each condition, a Python expression over the file's fields, holds.
"""

import json
import sys


def main():
    path, *conditions = sys.argv[1:]
    with open(path) as file:
        fields = json.load(file)
    failed = [text for text in conditions if not eval(text, {"MiB": 1 << 20}, fields)]
    for text in failed:
        print(f"not true of {path}: {text}")
    if failed:
        print(json.dumps(fields, indent=2))
    return 1 if failed or not conditions else 0


if __name__ == "__main__":
    sys.exit(main())
