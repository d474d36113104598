"""Compiles the given files with slang, and fails on an error or a warning."""

import shlex
import sys

from pyslang.driver import Driver

# In the smallest geometries the RTL shifts by a whole width, and means the 0 that it gets.
FLAGS = ["-Werror", "-Wno-shift-count-overflow"]

driver = Driver()
driver.addStandardArgs()
accepted = (
    driver.parseCommandLine(shlex.join(["slang", *FLAGS, *sys.argv[1:]]))
    and driver.processOptions()
    and driver.parseAllSources()
    and driver.runFullCompilation(quiet=True)
)
sys.exit(0 if accepted else 1)
