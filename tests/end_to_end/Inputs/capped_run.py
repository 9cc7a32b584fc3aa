"""Gives the suite a workload that cannot finish. Takes the build folder and one to work in."""

import sys
from pathlib import Path

from columns import BUFFERED, IN_CORE, PLAIN, Comparison
from report import Findings, as_tables
from runner import Bench
from workloads import cgm

bench = Bench(Path(sys.argv[1]), Path(sys.argv[2]))
endless = cgm("S", 1400, 56, 10 ** 9)
result = Comparison(bench, endless, 1).run((IN_CORE, PLAIN, BUFFERED), 3)
print("runs", len(result.columns[BUFFERED].runs))
print(as_tables(Findings(usual=[result])))
