"""Compiles the given files with slang, and fails on any error or default warning."""

import shlex
import sys

from pyslang.driver import Driver

driver = Driver()
driver.addStandardArgs()
accepted = (
    driver.parseCommandLine(shlex.join(["slang", "-Werror", *sys.argv[1:]]))
    and driver.processOptions()
    and driver.parseAllSources()
    and driver.runFullCompilation(quiet=True)
)
sys.exit(0 if accepted else 1)
