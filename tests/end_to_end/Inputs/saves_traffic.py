"""Usage: saves_traffic.py FILE COLUMN TITLE ROW SHARE

Fails unless, in the table that has the title, the row's figure is at most that share of the first
row's. The column counts from the right.
"""

import sys

path, column, title, label, share = sys.argv[1:]
with open(path) as file:
    table = next(part for part in file.read().strip().split("\n\n") if part.startswith(title))
rows = [line.strip() for line in table.splitlines()[2:]]
baseline, figure = (float(row.split()[-int(column)].replace(",", ""))
                    for row in (rows[0], next(row for row in rows if row.startswith(label))))
print(f"{title}: {figure} against {baseline}")
sys.exit(not (0 < baseline and figure <= float(share) * baseline))
